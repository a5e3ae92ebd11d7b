//! `faulthandler`

mod fatal;
mod report;
mod requests;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::hint::black_box;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;
use stackref::Handle;

use self::report::Snapshot;
pub(crate) use self::requests::serve_requests;
use crate::ffi;
use crate::ffi::faults::{self, Output};
use crate::support::lock::current_ident;

/// What a file is kept open for.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Purpose {
    Fatal,
    Watchdog,
    Signal(i32),
}

/// Signals belong to the process, so this does too. No safepoint is reached under it.
static FILES: Mutex<BTreeMap<Purpose, Handle>> = Mutex::new(BTreeMap::new());
/// Dropping the sender cancels it.
static WATCHDOG: Mutex<Option<(Sender<()>, JoinHandle<()>)>> = Mutex::new(None);

fn keep_open(thread: &mut Thread, purpose: Purpose, file: Option<Value>) {
    let file = file.map(|file| Handle::new(thread, file));
    let old = match file {
        Some(file) => FILES.lock().insert(purpose, file),
        None => FILES.lock().remove(&purpose),
    };
    drop(old);
}

/// The descriptor of a file, by default of `sys.stderr`, and the object that has it.
fn descriptor_of(vm: &mut Vm, file: Option<ValueRef<'_>>) -> PyResult<(i32, Value)> {
    let file = match file.map(Ref::own).or_else(|| vm.sys_attr(name!("stderr"))) {
        None => return Err(error!(RuntimeError, "lost sys.stderr")),
        Some(file) if file.view().is_none() => return Err(error!(RuntimeError, "sys.stderr is None")),
        Some(file) => file,
    };
    if IntRef::of(file.view()).is_some() {
        crate::support::path_args::warn_if_bool(vm, file.view())?;
        return match vm.to_integer(file.view(), "int")? {
            fd @ 0.. => Ok((fd, file)),
            _ => Err(error!(ValueError, "file is not a valid file descriptor")),
        };
    }
    let fd = vm.call_method(file.view(), name!("fileno"), &[])?;
    let fd = fd.view().as_int().and_then(|fd| i32::try_from(fd).ok()).filter(|&fd| fd >= 0);
    let fd = fd.ok_or_else(|| error!(RuntimeError, "file.fileno() is not a valid file descriptor"))?;
    // A dump is wanted even if what came before it is lost.
    drop(vm.call_method(file.view(), name!("flush"), &[]));
    Ok((fd, file))
}

/// Starts a thread that is sent none of the program's signals.
fn spawn(vm: &mut Vm, body: impl FnOnce() + Send + 'static) -> std::io::Result<JoinHandle<()>> {
    let mut all = ffi::zeroed();
    ffi::sigfillset(&mut all)?;
    vm.detach(|| {
        let mask = ffi::change_mask(libc::SIG_SETMASK, &all)?;
        let thread = std::thread::Builder::new().name("faulthandler".into()).spawn(body);
        ffi::change_mask(libc::SIG_SETMASK, &mask).and(thread)
    })
}

fn check_signal(signal: i32) -> PyResult<i32> {
    if fatal::SIGNALS.iter().any(|&(fatal, _)| fatal == signal) {
        return Err(error!(RuntimeError, "signal {signal} cannot be registered, use enable() instead"));
    }
    (1..ffi::SIGNAL_COUNT)
        .contains(&signal)
        .then_some(signal)
        .ok_or_else(|| error!(ValueError, "signal number out of range"))
}

fn timeout_heading(timeout: Duration) -> String {
    let (seconds, micros) = (timeout.as_secs(), timeout.subsec_micros());
    let fraction = if micros == 0 { String::new() } else { format!(".{micros:06}") };
    format!("Timeout ({}:{:02}:{:02}{fraction})!\n", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn after_fork_in_child(vm: &mut Vm) {
    // Its thread does not exist here.
    std::mem::forget(WATCHDOG.lock().take());
    requests::after_fork_in_child(vm);
}

fn crash(vm: &mut Vm, detaches: bool, cause: impl FnOnce()) {
    let mut old = ffi::zeroed();
    if ffi::prlimit(0, libc::RLIMIT_CORE as i32, None, &mut old).is_ok() {
        drop(ffi::prlimit(0, libc::RLIMIT_CORE as i32, Some(&libc::rlimit { rlim_cur: 0, ..old }), &mut old));
    }
    if detaches { vm.detach(cause) } else { cause() }
}

pub struct FaultHandler;

/// Tracebacks of the threads: after a crash, on request, on a signal or after a timeout.
#[module(name = "faulthandler", after_fork = after_fork_in_child)]
impl FaultHandler {
    /// Write the traceback to a file when the process gets SIGSEGV, SIGFPE, SIGABRT, SIGBUS or SIGILL.
    fn enable(
        vm: &mut Vm,
        #[named]
        #[or_none]
        file: Option<ValueRef<'_>>,
        #[named]
        #[default(true)]
        all_threads: bool,
        #[named]
        #[default(true)]
        c_stack: bool,
    ) -> PyResult<()> {
        let (fd, file) = descriptor_of(vm, file)?;
        let options = fatal::Options { fd, has_all_threads: all_threads, has_c_stack: c_stack };
        fatal::enable(options).map_err(|error| vm.os_error(error))?;
        keep_open(vm, Purpose::Fatal, Some(file));
        Ok(())
    }

    /// Undo enable(). Return whether it was in force.
    fn disable(vm: &mut Vm) -> bool {
        let was_enabled = fatal::disable();
        keep_open(vm, Purpose::Fatal, None);
        was_enabled
    }

    /// Return whether enable() is in force.
    fn is_enabled() -> bool {
        fatal::is_enabled()
    }

    /// Write the traceback of every thread, or of this one, to a file.
    fn dump_traceback(
        vm: &mut Vm,
        #[named]
        #[or_none]
        file: Option<ValueRef<'_>>,
        #[named]
        #[default(true)]
        all_threads: bool,
    ) -> PyResult<()> {
        let (fd, _open) = descriptor_of(vm, file)?;
        let text = Snapshot { current: Some(current_ident()), has_all_threads: all_threads }.take(vm);
        let _ = vm.blocking(|| Output::new(fd).write_str(&text));
        vm.check_interrupts()
    }

    /// Write the machine's stack for this thread to a file.
    fn dump_c_stack(
        vm: &mut Vm,
        #[named]
        #[or_none]
        file: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let (fd, _open) = descriptor_of(vm, file)?;
        let _ = vm.blocking(|| report::write_c_stack(&mut Output::new(fd)));
        vm.check_interrupts()
    }

    /// Write the tracebacks of all threads after a number of seconds, once or repeatedly, and then perhaps exit.
    fn dump_traceback_later(
        vm: &mut Vm,
        #[named] timeout: f64,
        #[named]
        #[default(false)]
        repeat: bool,
        #[named]
        #[or_none]
        file: Option<ValueRef<'_>>,
        #[named]
        #[default(false)]
        exit: bool,
    ) -> PyResult<()> {
        if timeout <= 0.0 || timeout.is_nan() {
            return Err(error!(ValueError, "timeout must be greater than 0"));
        }
        if timeout * 1e9 >= i64::MAX as f64 {
            return Err(error!(OverflowError, "timeout value is too large"));
        }
        let timeout = Duration::from_micros((timeout * 1e6).ceil() as u64);
        let ((fd, file), interpreter) = (descriptor_of(vm, file)?, vm.interpreter());
        FaultHandler::cancel_dump_traceback_later(vm);
        let (interpreter, (cancel, cancelled)) = (Handle::new(vm, interpreter), mpsc::channel());
        let watch = move || {
            while cancelled.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout) {
                let (out, snapshot) = (&mut Output::new(fd), Snapshot { current: None, has_all_threads: true });
                let written =
                    out.write_str(&timeout_heading(timeout)).and(snapshot.write_from_outside(out, &interpreter));
                if exit {
                    ffi::exit_now(1);
                }
                if !repeat || written.is_err() {
                    return;
                }
            }
        };
        let thread = spawn(vm, watch).map_err(|_| error!(RuntimeError, "unable to start watchdog thread"))?;
        *WATCHDOG.lock() = Some((cancel, thread));
        keep_open(vm, Purpose::Watchdog, Some(file));
        Ok(())
    }

    /// Undo dump_traceback_later().
    fn cancel_dump_traceback_later(vm: &mut Vm) {
        let watchdog = WATCHDOG.lock().take();
        if let Some((cancel, thread)) = watchdog {
            drop(cancel);
            drop(vm.blocking(|| thread.join()));
            keep_open(vm, Purpose::Watchdog, None);
        }
    }

    /// Write the tracebacks when a signal arrives, and then, if chain is true, do what the signal did before.
    fn register(
        vm: &mut Vm,
        #[named] signum: i32,
        #[named]
        #[or_none]
        file: Option<ValueRef<'_>>,
        #[named]
        #[default(true)]
        all_threads: bool,
        #[named]
        #[default(false)]
        chain: bool,
    ) -> PyResult<()> {
        let (signal, (fd, file)) = (check_signal(signum)?, descriptor_of(vm, file)?);
        let options = requests::Options { fd, has_all_threads: all_threads, chains: chain };
        requests::register(vm, signal, options).map_err(|error| vm.os_error(error))?;
        keep_open(vm, Purpose::Signal(signal), Some(file));
        Ok(())
    }

    /// Undo register(). Return whether the signal was registered.
    fn unregister(vm: &mut Vm, signum: i32) -> PyResult<bool> {
        let was_registered = requests::unregister(check_signal(signum)?);
        keep_open(vm, Purpose::Signal(signum), None);
        Ok(was_registered)
    }

    /// Crash by a bad read, without a core dump. This and its neighbours are for trying a set-up out.
    fn _read_null(vm: &mut Vm) {
        crash(vm, false, faults::read_forbidden_page);
    }

    fn _sigsegv(vm: &mut Vm, #[default(false)] release_gil: bool) {
        crash(vm, release_gil, || fatal::raise_fatally(libc::SIGSEGV));
    }

    fn _sigabrt(vm: &mut Vm) {
        crash(vm, false, || std::process::abort());
    }

    fn _sigfpe(vm: &mut Vm) {
        crash(vm, false, || fatal::raise_fatally(libc::SIGFPE));
    }

    fn _stack_overflow(vm: &mut Vm) -> PyResult<()> {
        const PAGE: usize = 4096;
        /// A stack may have no limit.
        const MOST_BYTES: usize = 1 << 30;
        fn descend(pages: usize) {
            let page = black_box([0_u8; PAGE]);
            (pages > 0).then(|| descend(pages - 1));
            black_box(&page);
        }
        crash(vm, false, || descend(MOST_BYTES / PAGE));
        Err(error!(RuntimeError, "unable to raise a stack overflow"))
    }
}
