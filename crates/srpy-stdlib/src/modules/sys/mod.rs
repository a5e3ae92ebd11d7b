//! `sys`

mod coroutines;
pub(crate) mod facts;
mod hooks;
mod monitoring;
mod references;
mod tracing;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicU64};

use srpy_runtime::core::types::frame::Frame;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::support::config::config;
use crate::support::finalizing::is_finalizing;

/// In microseconds. Threads run at once, so nothing acts on it.
#[derive(Object)]
struct SwitchInterval(AtomicU64);

impl Default for SwitchInterval {
    fn default() -> SwitchInterval {
        SwitchInterval(5000.into())
    }
}

/// The flags for `dlopen` of extension modules.
#[derive(Object)]
struct LoaderFlags(AtomicI32);

impl Default for LoaderFlags {
    fn default() -> LoaderFlags {
        LoaderFlags(libc::RTLD_NOW.into())
    }
}

struct Jit;

/// Whether code is compiled to machine code while it runs.
#[module(name = "sys._jit")]
impl Jit {
    /// Return False: all code is interpreted.
    #[name = "is_available"]
    #[name = "is_enabled"]
    #[name = "is_active"]
    fn is_available() -> bool {
        false
    }
}

pub struct Sys;

/// The state of the interpreter, and the functions that work closely with it.
#[module(name = "sys", with(Sys::FACTS, Sys::HOOKS, Sys::TRACING, Sys::REFERENCES, Sys::COROUTINES,))]
impl Sys {
    #[init]
    fn add_jit(sys: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let jit = Module::from_definition(vm, &Jit::MODULE, Dict::new())?;
        sys.add(vm, "_jit", jit)
    }

    /// Raise SystemExit. A status that is neither an integer nor None is printed, and counts as 1.
    fn exit(vm: &mut Vm, #[or_none] status: Option<ValueRef<'_>>) -> PyResult<()> {
        let args =
            status.and_then(Ref::downcast::<Tuple>).map_or(status.as_slice(), |items| items.payload().as_slice());
        Err(vm.raise(exc::SystemExit::class(), args))
    }

    /// Return the exception that is being handled, or None.
    fn exception(vm: &Vm) -> Option<Owned<Exception>> {
        vm.handled_exception()
    }

    /// Return the class, the value and the traceback of the exception that is being handled, or three Nones.
    fn exc_info(vm: &Vm) -> PyResult {
        match vm.handled_exception() {
            Some(exception) => (exception.view().class(), exception.view(), exception.traceback.load(vm)).into_value(),
            None => ((), (), ()).into_value(),
        }
    }

    /// Return the frame that is depth calls above the current one.
    fn _getframe(vm: &mut Vm, #[default(0)] depth: i32) -> PyResult<Owned<Frame>> {
        let frame =
            vm.frame_at(depth.max(0) as usize).ok_or_else(|| error!(ValueError, "call stack is not deep enough"))?;
        vm.audit("sys._getframe", &[frame.any()])?;
        Ok(frame)
    }

    /// Return the name of the module of the frame that is depth calls above the current one, or None.
    fn _getframemodulename(
        vm: &mut Vm,
        #[named]
        #[default(0)]
        depth: i32,
    ) -> PyResult<Option<Value>> {
        vm.audit("sys._getframemodulename", &[int(depth.into()).view()])?;
        let Some(frame) = vm.frame_at(depth.max(0) as usize) else { return Ok(None) };
        vm.find_attr(frame.function.any(), name!("__module__"))
    }

    /// Return how deeply Python calls may nest.
    fn getrecursionlimit(vm: &Vm) -> u32 {
        vm.recursion_limit()
    }

    /// Set how deeply Python calls may nest.
    fn setrecursionlimit(vm: &mut Vm, limit: i32) -> PyResult<()> {
        let limit = u32::try_from(limit).ok().filter(|&limit| limit > 0);
        let limit = limit.ok_or_else(|| error!(ValueError, "recursion limit must be greater or equal than 1"))?;
        let depth = vm.frame_depth();
        if depth >= limit {
            return Err(error!(
                RecursionError,
                "cannot set the recursion limit to {limit} at the recursion depth {depth}: the limit is too low"
            ));
        }
        vm.set_recursion_limit(limit);
        Ok(())
    }

    /// Return the one string with this text that is never freed.
    fn intern(vm: &mut Vm, string: Ref<'_, Str>) -> PyResult<Ref<'static, Str>> {
        if !string.is_exactly::<Str>() {
            return Err(error!(TypeError, "can't intern subclass of string"));
        }
        Ok(Str::intern_in_place(vm, string))
    }

    /// Return whether a string is interned.
    fn _is_interned(string: Ref<'_, Str>) -> bool {
        string.is_immortal()
    }

    /// Return the size of an object in bytes, or the default if it cannot say.
    fn getsizeof(vm: &mut Vm, #[named] object: ValueRef<'_>, #[named] default: Option<ValueRef<'_>>) -> PyResult {
        let size = vm.call_special(name!("__sizeof__"), &[object]).and_then(|size| {
            let size =
                size.ok_or_else(|| error!(TypeError, "Type {} doesn't define __sizeof__", object.type_name()))?;
            match vm.to_integer::<isize>(size.view(), "ssize_t")? {
                0.. => Ok(size),
                _ => Err(error!(ValueError, "__sizeof__() should return >= 0")),
            }
        });
        match (size, default) {
            (Err(error), Some(default)) if error.is::<exc::TypeError>(vm) => Ok(default.own()),
            (size, _) => size,
        }
    }

    /// Return the most digits that an integer may have when it is converted to or from text, or 0 for no limit.
    fn get_int_max_str_digits(vm: &mut Vm) -> usize {
        Int::max_str_digits(vm)
    }

    /// Set the most digits that an integer may have when it is converted to or from text, or 0 for no limit.
    fn set_int_max_str_digits(vm: &mut Vm, #[named] maxdigits: i32) -> PyResult<()> {
        if maxdigits != 0 && maxdigits < 640 {
            return Err(error!(ValueError, "maxdigits must be >= 640 or 0"));
        }
        Int::set_max_str_digits(vm, maxdigits as usize);
        Ok(())
    }

    /// Return 'utf-8'.
    fn getdefaultencoding() -> &'static str {
        "utf-8"
    }

    /// Return the encoding of the names of files.
    fn getfilesystemencoding() -> &'static str {
        srpy_runtime::core::protocol::codec::file_names::encoding().name()
    }

    /// Return the error handler for the names of files.
    fn getfilesystemencodeerrors() -> &'static str {
        "surrogateescape"
    }

    /// Return what setswitchinterval() was given.
    fn getswitchinterval(vm: &mut Vm) -> f64 {
        vm.interpreter_state::<SwitchInterval>().0.load(Relaxed) as f64 / 1e6
    }

    /// Keep a number of seconds for getswitchinterval(). Threads run at once, so it has no other effect.
    fn setswitchinterval(vm: &mut Vm, interval: f64) -> PyResult<()> {
        if interval <= 0.0 {
            return Err(error!(ValueError, "switch interval must be strictly positive"));
        }
        vm.interpreter_state::<SwitchInterval>().0.store((interval * 1e6) as u64, Relaxed);
        Ok(())
    }

    /// Return what setdlopenflags() was given.
    fn getdlopenflags(vm: &mut Vm) -> i32 {
        vm.interpreter_state::<LoaderFlags>().0.load(Relaxed)
    }

    /// Keep flags for getdlopenflags(). No extension module is loaded, so it has no other effect.
    fn setdlopenflags(vm: &mut Vm, flags: i32) {
        vm.interpreter_state::<LoaderFlags>().0.store(flags, Relaxed);
    }

    /// Return whether the interpreter is shutting down.
    fn is_finalizing(vm: &mut Vm) -> bool {
        is_finalizing(vm)
    }

    /// Return False: there is no global interpreter lock.
    fn _is_gil_enabled() -> bool {
        false
    }

    /// Return False: no other process can make this one run a script.
    fn is_remote_debug_enabled() -> bool {
        false
    }

    /// Return the number of processors that the command was told of, or -1.
    fn _get_cpu_count_config(vm: &mut Vm) -> i64 {
        config(vm).cpu_count.map_or(-1, i64::from)
    }

    /// Read statements from standard input and run them, without editing or history.
    fn _baserepl(vm: &mut Vm) -> PyResult {
        let prompt = vm.import_attr("_srpy_prompt", name!("plain"))?;
        vm.call(prompt.view(), &[])
    }

    /// Take __dict__ and __weakref__ from a class, whose descriptors would keep it alive in a copy of its namespace.
    fn _clear_type_descriptors(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<()> {
        [name!("__dict__"), name!("__weakref__")]
            .into_iter()
            .try_for_each(|name| Type::replace_attribute(class, vm, name, None).map(drop))
    }

    /// Do nothing: the interpreter's caches keep no object alive.
    #[name = "_clear_internal_caches"]
    #[name = "_clear_type_cache"]
    fn clear_caches() {}
}
