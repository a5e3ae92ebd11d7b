//! The start and the end of an interpreter.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use srpy_runtime::core::state::limits::{LimitGuard, Limits};
use srpy_runtime::core::types::function::Function;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::native::NativeFunction;
use srpy_runtime::core::types::weakref::WeakRef;
use srpy_runtime::prelude::*;
use stackref::Weak;

use crate::ffi;
use crate::modules::atexit::AtExit;
use crate::modules::builtins::Builtins;
use crate::modules::imp::{Imports, import};
use crate::modules::sys::Sys;
use crate::modules::thread::Threads;
use crate::support::config::{Config, choose, config};
use crate::support::finalizing::begin_finalizing;

/// The attributes of `sys` through which a program's objects would outlive its modules.
const HIDING_PLACES: &[&str] = &[
    "path",
    "argv",
    "ps1",
    "ps2",
    "last_exc",
    "last_type",
    "last_value",
    "last_traceback",
    "path_hooks",
    "path_importer_cache",
    "meta_path",
    "__interactivehook__",
];

/// Makes `builtins`, `sys` and `__main__`, and returns the last. It runs no Python code.
pub fn initialize(vm: &mut Vm, config: Config) -> PyResult<Owned<Module>> {
    vm.interpreter().optimize.store(config.optimize.min(2), Relaxed);
    vm.interpreter().hides_columns.store(config.no_debug_ranges, Relaxed);
    config.int_max_str_digits.inspect(|&limit| Int::set_max_str_digits(vm, limit as usize));
    choose(vm, config);
    vm.interpreter_state::<Threads>().make_this_thread_main();
    let interpreter = vm.interpreter();
    let sys = Module::from_definition(vm, &Sys::MODULE, interpreter.sys.clone())?;
    let builtins = Module::from_definition(vm, &Builtins::MODULE, interpreter.builtins.clone())?;
    interpreter.modules.set_str(vm, name!("sys"), sys.into_any())?;
    interpreter.modules.set_str(vm, name!("builtins"), builtins.clone().into_any())?;
    let original_import = vm.get_attr(builtins.any(), name!("__import__"))?;
    vm.interpreter_state::<Imports>().original_import.set(vm, original_import);
    let main = import::add_module(vm, name!("__main__"))?;
    main.add(vm, "__builtins__", builtins)?;
    Ok(main)
}

/// Sets up what a program of its own expects: imports, the standard streams, Ctrl-C, warnings and `site`.
pub fn start_as_command(vm: &mut Vm) -> PyResult<()> {
    let config = config(vm);
    crate::modules::imp::timing::start(config.import_time);
    crate::modules::signal::install_signal_handlers(vm);
    crate::modules::io::open_standard_streams(vm)?;
    let importlib = import::importlib(vm)?;
    let (main, loader) = (vm.import("__main__")?, vm.get_attr(importlib.view(), name!("BuiltinImporter"))?);
    vm.set_attr(main.view(), name!("__loader__"), loader.view())?;
    if config.fault_handler {
        let enable = vm.import_attr("faulthandler", name!("enable"))?;
        vm.call(enable.view(), &[])?;
    }
    if !config.warn_options.is_empty() {
        vm.import("warnings")?;
    }
    if !config.no_site {
        vm.import("site")?;
    }
    Ok(())
}

/// Ends the process with `SIGINT`. If that is blocked, it returns the status by which shells show it.
pub fn die_of_interrupt() -> i32 {
    ffi::die_of(libc::SIGINT);
    128 + libc::SIGINT
}

/// Flushes `sys.stdout` and `sys.stderr`. Returns false if that fails.
pub fn flush_standard_streams(vm: &mut Vm, reports: bool) -> bool {
    let mut flush = |name| {
        let Some(stream) = vm.sys_attr(name).filter(|stream| !stream.view().is_none()) else { return Ok(none()) };
        let closed = vm.get_attr(stream.view(), name!("closed")).and_then(|closed| vm.is_true(closed.view()));
        if closed.unwrap_or(false) { Ok(none()) } else { vm.call_method(stream.view(), name!("flush"), &[]) }
    };
    let (output, errors) = (flush(name!("stdout")), flush(name!("stderr")));
    let flushed = output.is_ok() && errors.is_ok();
    if let (Err(error), true) = (output, reports) {
        vm.report_unraisable(error, "Exception ignored while flushing sys.stdout", None);
    }
    flushed
}

/// Waits for the threads that are no daemons, calls the `atexit` functions, and finalizes the program's objects.
/// Returns false if output was lost.
pub fn finalize(vm: &mut Vm) -> bool {
    end_program(vm);
    if !has_finalizers(vm) {
        return flush_standard_streams(vm, true);
    }
    let is_flushed = finalize_objects(vm);
    crate::modules::io::flush_surviving_streams(vm);
    is_flushed
}

/// Whether the program could notice its objects being freed. If not, the process can end without that work.
fn has_finalizers(vm: &mut Vm) -> bool {
    let mut streams = Vec::new();
    for name in [name!("__stdin__"), name!("__stdout__"), name!("__stderr__")] {
        let mut layer = vm.sys_attr(name).filter(|stream| stream.view().class().builtin_definition().is_some());
        for inner in [name!("buffer"), name!("raw"), name!("")] {
            streams.extend(layer.as_ref().map(|layer| layer.view().id()));
            layer = layer.and_then(|layer| vm.find_attr(layer.view(), inner).ok()?);
        }
    }
    let is_redirected =
        |name, original| vm.sys_attr(name).map(|it| it.view().id()) != vm.sys_attr(original).map(|it| it.view().id());
    if is_redirected(name!("stdout"), name!("__stdout__")) || is_redirected(name!("stderr"), name!("__stderr__")) {
        return true;
    }
    let config = config(vm);
    vm.objects().iter().any(|object| {
        let callback = object.view().downcast::<WeakRef>().and_then(|reference| reference.payload().callback.get(vm));
        let is_ours = |callback: ValueRef<'_>| match callback.downcast::<Function>() {
            Some(function) => config.is_library_file(&function.code(vm).filename),
            None => callback.downcast::<NativeFunction>().is_some_and(|function| function.receiver.is_some()),
        };
        (object.view().awaits_finalizer() && !streams.contains(&object.view().id()))
            || callback.is_some_and(|it| !is_ours(it))
    })
}

/// [`finalize`], for a process that goes on: it also stops the daemon threads, and lets go of every object.
pub fn tear_down(vm: &mut Vm, limits: &Arc<Limits>) {
    /// A thread that is blocked in a system call does not notice.
    const MILLISECONDS_FOR_DAEMONS: u32 = 1000;
    end_program(vm);
    limits.cancel();
    vm.set_limit_guard(Some(LimitGuard::start(limits.clone())));
    let threads = vm.interpreter_state::<Threads>();
    for _ in (0..MILLISECONDS_FOR_DAEMONS).take_while(|_| threads.running.load(Relaxed) > 0) {
        vm.blocking(|| std::thread::sleep(Duration::from_millis(1)));
    }
    finalize_objects(vm);
    let interpreter = vm.interpreter();
    interpreter.modules.clear(vm);
    interpreter.sys.clear(vm);
    vm.clear_interpreter_state();
    vm.collect_garbage();
}

fn end_program(vm: &mut Vm) {
    if let Some(threading) = vm.interpreter().modules.get_str(vm, name!("threading")).map(Ref::own)
        && !threading.view().is_none()
        && let Err(error) = vm.call_method(threading.view(), name!("_shutdown"), &[])
    {
        vm.report_unraisable(error, "Exception ignored on threading shutdown", None);
    }
    AtExit::_run_exitfuncs(vm);
    begin_finalizing(vm);
}

fn finalize_objects(vm: &mut Vm) -> bool {
    let flushed = flush_standard_streams(vm, true);
    // What is garbage already is finalized while it can still import, as asyncio's reports of lost exceptions do.
    vm.collect_garbage();
    if let Err(error) = drop_modules(vm) {
        vm.report_unraisable(error, "Exception ignored while finalizing modules", None);
    }
    flush_standard_streams(vm, flushed) && flushed
}

fn drop_modules(vm: &mut Vm) -> PyResult<()> {
    let interpreter = vm.interpreter();
    interpreter.builtins.remove_str(vm, name!("_"));
    for (name, original) in [("stdin", "__stdin__"), ("stdout", "__stdout__"), ("stderr", "__stderr__")] {
        let original = vm.sys_attr(Str::intern_text(original)).unwrap_or_else(none);
        interpreter.sys.set_str(vm, Str::intern_text(name), original)?;
    }
    // Daemon threads run until the process ends, and must not find their modules gone.
    let is_alone = vm.interpreter_state::<Threads>().running.load(Relaxed) == 0;
    if !is_alone {
        interpreter.modules.remove_str(vm, name!("__main__"));
        vm.collect_garbage();
        return Ok(());
    }
    for name in HIDING_PLACES {
        interpreter.sys.set_str(vm, Str::intern_text(name), none())?;
    }
    let mut namespaces = Vec::new();
    for (name, module) in interpreter.modules.to_pairs(vm) {
        let namespace = module.view().downcast::<Module>().map(|module| module.payload().namespace.view());
        let is_core = |namespace: Ref<'_, Dict>| {
            namespace.is(interpreter.sys.view()) || namespace.is(interpreter.builtins.view())
        };
        if !namespace.is_some_and(is_core) {
            namespaces.extend(namespace.and_then(|namespace| Weak::new(vm, namespace)));
            interpreter.modules.remove(vm, name.view())?;
        }
    }
    vm.collect_garbage();
    // A hook or a cache of the library may still reach the main module. Then it is emptied.
    let is_main = |vm: &Vm, namespace: &Dict| {
        namespace.get_str(vm, name!("__name__")).is_some_and(|name| name.is(name!("__main__")))
    };
    let survivor =
        namespaces.iter().filter_map(|namespace| namespace.upgrade(vm)).find(|namespace| is_main(vm, namespace));
    if let Some(namespace) = survivor {
        // Latest first, so that a finalizer still finds the modules and classes that its object was made from.
        for name in vm.collect(namespace.any())?.iter().rev() {
            namespace.set(vm, name.view(), none())?;
            vm.handle_interrupts()?;
        }
        vm.collect_garbage();
    }
    Ok(())
}
