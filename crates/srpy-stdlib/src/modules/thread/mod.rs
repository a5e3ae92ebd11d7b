//! `_thread`

mod excepthook;
mod handle;
mod local;
mod locks;

use std::ffi::CString;
use std::os::unix::thread::JoinHandleExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU64, AtomicUsize};

use parking_lot::Mutex;
use srpy_runtime::base::alloc::mapping_limit;
use srpy_runtime::core::state::limits::LimitGuard;
use srpy_runtime::core::state::thread_state::ThreadCaches;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use stackref::Handle;

use self::handle::{Life, ThreadHandle};
use crate::ffi;
use crate::modules::imp::Imports;
use crate::support::finalizing::is_finalizing;
use crate::support::lock::current_ident;

const DEFAULT_STACK_BYTES: usize = 8 << 20;
const MIN_STACK_BYTES: usize = 32 << 10;
/// Added to the size that a program asks for: the interpreter keeps a part of every stack in reserve.
const EXTRA_STACK_BYTES: usize = 512 << 10;
/// Address space for a thread's Python frames. Only what is used takes memory.
const FRAME_BYTES: usize = 16 << 20;
/// How many ended threads leave their lowered code and their caches to later ones.
const MAX_IDLE_CACHES: usize = 16;

/// The caches of threads that have ended, each with the size of its frame stack.
type IdleCaches = Vec<(usize, ThreadCaches)>;

#[derive(Object, Default)]
pub(crate) struct Threads {
    pub main: AtomicU64,
    main_kernel_id: AtomicI64,
    /// How many that the program started are running its code.
    pub running: AtomicUsize,
    stack_bytes: AtomicUsize,
    unfinished: Leaf<Mutex<Vec<Unfinished>>>,
    /// Nobody waits for this lock, so a fork may inherit it held.
    idle_caches: Leaf<Arc<Mutex<IdleCaches>>>,
}

/// A thread that has not finished, and whether it is a daemon.
type Unfinished = (Arc<Life>, bool);

impl Threads {
    pub fn make_this_thread_main(&self) {
        self.main.store(current_ident(), Relaxed);
        self.main_kernel_id.store(ffi::kernel_thread_id(), Relaxed);
    }

    fn add(&self, life: &Arc<Life>, is_daemon: bool) {
        let mut unfinished = self.unfinished.lock();
        if unfinished.len() == unfinished.capacity() {
            unfinished.retain(|(life, _)| !life.is_done());
        }
        unfinished.push((life.clone(), is_daemon));
    }

    fn next_to_join(&self) -> Option<Arc<Life>> {
        let unfinished = self.unfinished.lock();
        let is_awaited = |life: &Life| !life.is_done() && life.ident() != current_ident();
        unfinished.iter().find(|(life, is_daemon)| !is_daemon && is_awaited(life)).map(|(life, _)| life.clone())
    }
}

/// Drops what this thread has put in `threading.local` objects.
pub fn forget_thread(vm: &mut Vm) {
    local::forget_thread(vm);
}

pub(crate) fn is_main_thread(vm: &mut Vm) -> bool {
    vm.interpreter_state::<Threads>().main.load(Relaxed) == current_ident()
}

pub(crate) fn has_other_threads(vm: &mut Vm) -> bool {
    !is_main_thread(vm) || vm.interpreter_state::<Threads>().running.load(Relaxed) > 0
}

/// The kernel's number for a thread that has not finished.
pub(crate) fn kernel_id_of(vm: &mut Vm, ident: u64) -> Option<i64> {
    let threads = vm.interpreter_state::<Threads>();
    if ident == current_ident() {
        return Some(ffi::kernel_thread_id());
    }
    if ident == threads.main.load(Relaxed) {
        return Some(threads.main_kernel_id.load(Relaxed));
    }
    let unfinished = threads.unfinished.lock();
    let found = unfinished.iter().find(|(life, _)| life.ident() == ident && !life.is_done());
    found.map(|(life, _)| life.kernel_id.load(Relaxed))
}

/// Makes the one thread of a forked child its main thread, and marks the others as finished.
pub(crate) fn after_fork_in_child(vm: &mut Vm) {
    let (threads, imports) = (vm.interpreter_state::<Threads>(), vm.interpreter_state::<Imports>());
    threads.running.store((threads.main.load(Relaxed) != current_ident()).into(), Relaxed);
    threads.make_this_thread_main();
    vm.forget_other_threads();
    let unfinished = threads.unfinished.lock();
    unfinished.iter().filter(|(life, _)| life.ident() != current_ident()).for_each(|(life, _)| life.abandon());
    if !imports.lock.is_owned() {
        imports.lock.reset();
    }
}

fn start(
    vm: &mut Vm,
    life: &Arc<Life>,
    function: ValueRef<'_>,
    args: Owned<Tuple>,
    keywords: Option<Owned<Dict>>,
    is_daemon: bool,
) -> PyResult<u64> {
    if is_finalizing(vm) {
        return Err(error!(PythonFinalizationError, "can't create new thread at interpreter shutdown"));
    }
    let threads = vm.interpreter_state::<Threads>();
    let (stack_bytes, frame_bytes) = match threads.stack_bytes.load(Relaxed) {
        // Together they then take what a thread of CPython does.
        0 if mapping_limit().is_some() => (DEFAULT_STACK_BYTES / 2, DEFAULT_STACK_BYTES / 2),
        0 => (DEFAULT_STACK_BYTES, FRAME_BYTES),
        chosen if mapping_limit().is_some() => {
            (chosen.saturating_add(EXTRA_STACK_BYTES), chosen.max(EXTRA_STACK_BYTES))
        }
        chosen => (chosen.saturating_add(EXTRA_STACK_BYTES), chosen.max(FRAME_BYTES)),
    };
    // The new thread could tell nobody that there is no memory for these.
    let idle_caches = Arc::clone(&threads.idle_caches);
    let idle = idle_caches.try_lock().and_then(|mut idle| idle.pop()).filter(|&(bytes, _)| bytes == frame_bytes);
    let caches = idle.map_or_else(|| ThreadCaches::new(frame_bytes), |(_, caches)| Ok(caches));
    let caches = caches.map_err(|_| error!(RuntimeError, "can't start new thread"))?;
    life.begin()?;
    threads.add(life, is_daemon);
    let interpreter = vm.interpreter();
    let (interpreter, function, args) =
        (Handle::new(vm, interpreter), Handle::new(vm, function.own()), Handle::new(vm, args));
    let (keywords, own_life) = (keywords.map(|keywords| Handle::new(vm, keywords)), life.clone());
    let limit_guard = vm.limit_guard.as_ref().map(LimitGuard::inherit);
    let body = move || {
        own_life.set_ident(current_ident());
        own_life.kernel_id.store(ffi::kernel_thread_id(), Relaxed);
        own_life.finish_at_exit();
        let ((), caches) = Vm::run(Thread::attach(), interpreter.into_owned(), caches, |vm| {
            vm.set_limit_guard(limit_guard);
            run(vm, function.into_owned(), args.into_owned(), keywords.map(Handle::into_owned));
        });
        if let Some(mut idle) = idle_caches.try_lock().filter(|idle| idle.len() < MAX_IDLE_CACHES) {
            idle.push((frame_bytes, caches));
        }
    };
    let Ok(thread) = vm.blocking(|| std::thread::Builder::new().stack_size(stack_bytes).spawn(body)) else {
        life.finish();
        return Err(error!(RuntimeError, "can't start new thread"));
    };
    life.set_ident(thread.as_pthread_t());
    Ok(life.ident())
}

fn run(vm: &mut Vm, function: Value, args: Owned<Tuple>, keywords: Option<Owned<Dict>>) {
    let threads = vm.interpreter_state::<Threads>();
    threads.running.fetch_add(1, Relaxed);
    if let Err(error) = vm.call_with_dict(function.view(), args.as_slice(), keywords.as_deref())
        && !error.is::<exc::SystemExit>(vm)
    {
        vm.report_unraisable(error, "Exception ignored in thread started by", Some(function.view()));
    }
    drop((function, args, keywords));
    local::forget_thread(vm);
    threads.running.fetch_sub(1, Relaxed);
}

pub struct ThreadModule;

/// Threads of the operating system, and their locks. Programs should prefer the threading module.
#[module(
    name = "_thread", after_fork = after_fork_in_child,
    with(ThreadModule::INTERRUPTING, ThreadModule::REPORTING),
    classes(locks::Lock, locks::RLock, local::Local, ThreadHandle, excepthook::ExceptHookArgs)
)]
impl ThreadModule {
    #[init]
    fn add_aliases(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "LockType", locks::Lock::class())?;
        module.add(vm, "error", exc::RuntimeError::class())
    }

    #[constant]
    #[name = "TIMEOUT_MAX"]
    fn timeout_max() -> f64 {
        locks::MAX_TIMEOUT_SECONDS
    }

    #[constant]
    #[name = "_NAME_MAXLEN"]
    fn longest_name() -> usize {
        15
    }

    /// Call function(*args, **kwargs) in a new thread, and return its identifier.
    #[name = "start_new_thread"]
    #[name = "start_new"]
    fn start_new_thread(
        vm: &mut Vm,
        function: ValueRef<'_>,
        args: ValueRef<'_>,
        kwargs: Option<ValueRef<'_>>,
    ) -> PyResult<u64> {
        if !vm.is_callable(function) {
            return Err(error!(TypeError, "first arg must be callable"));
        }
        let items = args.downcast::<Tuple>().ok_or_else(|| error!(TypeError, "2nd arg must be a tuple"))?;
        let as_dict = |given: ValueRef<'_>| {
            given.downcast().map(Ref::own).ok_or_else(|| error!(TypeError, "optional 3rd arg must be a dictionary"))
        };
        let keywords = kwargs.map(as_dict).transpose()?;
        vm.audit("_thread.start_new_thread", &[function, args, kwargs.unwrap_or(Ref::none())])?;
        start(vm, &Arc::default(), function, items.own(), keywords, true)
    }

    /// Call function() in a new thread, and return a handle that can join it.
    fn start_joinable_thread(
        vm: &mut Vm,
        #[named] function: ValueRef<'_>,
        #[named]
        #[or_none]
        handle: Option<ValueRef<'_>>,
        #[named]
        #[default(true)]
        daemon: bool,
    ) -> PyResult<Owned<ThreadHandle>> {
        if !vm.is_callable(function) {
            return Err(error!(TypeError, "thread function must be callable"));
        }
        vm.audit(
            "_thread.start_joinable_thread",
            &[function, int(daemon.into()).view(), handle.unwrap_or(Ref::none())],
        )?;
        let handle = match handle {
            Some(given) => given
                .downcast::<ThreadHandle>()
                .ok_or_else(|| error!(TypeError, "'handle' must be a _ThreadHandle"))?
                .own(),
            None => ThreadHandle::default().into_object(),
        };
        start(vm, &handle.life, function, Tuple::empty(), None, daemon)?;
        Ok(handle)
    }

    /// Return a handle for a thread that was started by other means.
    fn _make_thread_handle(vm: &mut Vm, ident: ValueRef<'_>) -> PyResult<Owned<ThreadHandle>> {
        let ident = ident.as_int().ok_or_else(|| error!(TypeError, "ident must be an integer"))?;
        let handle = ThreadHandle::default();
        handle.life.begin()?;
        handle.life.set_ident(ident as u64);
        vm.interpreter_state::<Threads>().add(&handle.life, true);
        Ok(handle.into_object())
    }

    /// Wait for every other thread that is no daemon.
    fn _shutdown(vm: &mut Vm) {
        while let Some(life) = vm.interpreter_state::<Threads>().next_to_join() {
            if let Err(error) = life.join(vm, None) {
                return vm.report_unraisable(
                    error,
                    "Exception ignored while joining a thread in _thread._shutdown()",
                    None,
                );
            }
        }
    }

    /// Return a new lock, which is not held.
    #[name = "allocate_lock"]
    #[name = "allocate"]
    fn allocate_lock() -> Owned<locks::Lock> {
        locks::Lock::default().into_object()
    }

    /// End this thread by raising SystemExit.
    #[name = "exit"]
    #[name = "exit_thread"]
    fn exit() -> PyResult<()> {
        Err(PyErr::new(exc::SystemExit::class(), &[]))
    }

    /// Return a number that no other running thread has.
    fn get_ident() -> u64 {
        current_ident()
    }

    /// Return the kernel's number for this thread.
    fn get_native_id() -> i64 {
        ffi::kernel_thread_id()
    }

    fn _get_main_thread_ident(vm: &mut Vm) -> u64 {
        vm.interpreter_state::<Threads>().main.load(Relaxed)
    }

    /// Return True: no interpreter is subordinate to another.
    #[name = "_is_main_interpreter"]
    #[name = "daemon_threads_allowed"]
    fn is_main_interpreter() -> bool {
        true
    }

    /// Return how many of the threads that this module started are running.
    fn _count(vm: &mut Vm) -> usize {
        vm.interpreter_state::<Threads>().running.load(Relaxed)
    }

    /// Set the size of the stacks of new threads, or the default for 0. Return the earlier setting.
    fn stack_size(vm: &mut Vm, #[default(0)] size: isize) -> PyResult<usize> {
        match usize::try_from(size) {
            Err(_) => Err(error!(ValueError, "size must be 0 or a positive value")),
            Ok(1..MIN_STACK_BYTES) => Err(error!(ValueError, "size not valid: {size} bytes")),
            Ok(size) => Ok(vm.interpreter_state::<Threads>().stack_bytes.swap(size, Relaxed)),
        }
    }

    /// Set the name by which the operating system shows this thread.
    fn set_name(vm: &mut Vm, #[named] name: Ref<'_, Str>) -> PyResult<()> {
        let name = vm.encode(name, "utf-8", "replace")?;
        let name: Vec<u8> = name.as_bytes().iter().copied().take_while(|&byte| byte != 0).collect();
        let name = CString::new(name).unwrap_or_default();
        ffi::set_thread_name(&name).map_err(|error| vm.os_error(error))
    }

    fn _get_name(vm: &mut Vm) -> PyResult<Owned<Str>> {
        Str::fs_decode(ffi::thread_name().map_err(|error| vm.os_error(error))?.as_bytes())
    }
}
