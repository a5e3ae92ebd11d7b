//! `_signal`

use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::set::Set;
use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use crate::ffi;
use crate::ffi::{Disposition, SIGNAL_COUNT};
use crate::modules::thread::{ThreadModule, is_main_thread, kernel_id_of};
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::deadline::Deadline;
use crate::support::nanoseconds::nanoseconds;
use crate::support::path_args::Id;
use crate::support::syscall::{SystemCalls, errno_error, error_of_class};

const CONSTANTS: Constants = constants![
    SIG_DFL SIG_IGN SIG_BLOCK SIG_UNBLOCK SIG_SETMASK NSIG = SIGNAL_COUNT ITIMER_REAL ITIMER_VIRTUAL ITIMER_PROF
    SIGHUP SIGINT SIGQUIT SIGILL SIGTRAP SIGIOT SIGABRT SIGFPE SIGKILL SIGBUS SIGSEGV SIGSYS SIGPIPE SIGALRM SIGTERM
    SIGUSR1 SIGUSR2 SIGCLD = (libc::SIGCHLD) SIGCHLD SIGPWR SIGIO SIGURG SIGWINCH SIGPOLL SIGSTOP SIGTSTP SIGCONT
    SIGTTIN SIGTTOU SIGVTALRM SIGPROF SIGXCPU SIGXFSZ SIGSTKFLT
];

/// What `signal.getsignal` gives, by number.
#[derive(Object)]
struct Handlers([Field; SIGNAL_COUNT as usize]);

impl Default for Handlers {
    fn default() -> Handlers {
        Handlers(std::array::from_fn(|_| Field::default()))
    }
}

fn receive_on_this_thread(vm: &mut Vm) {
    ffi::set_recipient(vm.interrupter());
    vm.signal_handler = Some(run_handlers);
    vm.has_pending_signal = ffi::has_pending_signal;
}

/// Makes Ctrl-C raise `KeyboardInterrupt` on this thread, and makes errors of broken pipes and oversized files.
pub fn install_signal_handlers(vm: &mut Vm) {
    receive_on_this_thread(vm);
    let interrupt =
        (ffi::disposition(libc::SIGINT) == Some(Disposition::Default)).then_some((libc::SIGINT, Disposition::Note));
    for (signal, disposition) in
        [(libc::SIGPIPE, Disposition::Ignore), (libc::SIGXFSZ, Disposition::Ignore)].into_iter().chain(interrupt)
    {
        // It fails only for signals that cannot be caught.
        let _ = ffi::set_disposition(signal, disposition);
    }
}

pub(crate) fn after_fork_in_child(vm: &mut Vm) {
    while ffi::take_signal().is_some() {}
    receive_on_this_thread(vm);
}

fn run_handlers(vm: &mut Vm) -> PyResult<()> {
    crate::modules::faulthandler::serve_requests(vm);
    while let Some(signal) = ffi::take_signal() {
        // The remaining signals are handled soon after.
        run_handler(vm, signal).inspect_err(|_| vm.interrupter().interrupt())?;
    }
    Ok(())
}

#[cold]
fn run_handler(vm: &mut Vm, signal: i32) -> PyResult<()> {
    if let errno @ 1.. = ffi::WAKEUP_ERROR.swap(0, Relaxed) {
        let error = errno_error(vm, errno);
        vm.report_unraisable(error, "Exception ignored while trying to write to the signal wakeup fd", None);
    }
    let handlers = vm.interpreter_state::<Handlers>();
    match handlers.0[signal as usize].load(vm) {
        Some(handler) if vm.is_callable(handler.view()) => {
            let frame = vm.frame_at(0).into_value()?;
            vm.call(handler.view(), &[int(signal.into()).view(), frame.view()]).map(drop)
        }
        // `_signal` has not been imported.
        None if signal == libc::SIGINT => Signal::default_int_handler(signal, Ref::none()),
        _ => Ok(()),
    }
}

fn check_number(signal: i32) -> PyResult<usize> {
    if (1..SIGNAL_COUNT).contains(&signal) {
        Ok(signal as usize)
    } else {
        Err(error!(ValueError, "signal number out of range"))
    }
}

fn require_main_thread(vm: &mut Vm, what: &str) -> PyResult<()> {
    if is_main_thread(vm) {
        Ok(())
    } else {
        Err(error!(ValueError, "{what} only works in main thread of the main interpreter"))
    }
}

pub(crate) fn signal_set(vm: &mut Vm, signals: ValueRef<'_>) -> PyResult<libc::sigset_t> {
    let mut set = ffi::zeroed();
    for signal in vm.collect(signals)? {
        let index = vm.index(signal.view())?;
        let number = vm.try_saturated_index(index.view())?.map_or(-1, |number| number as i64);
        if !(1..SIGNAL_COUNT.into()).contains(&number) {
            return Err(error!(ValueError, "signal number {number} out of range [1; {}]", SIGNAL_COUNT - 1));
        }
        if ffi::sigaddset(&mut set, number as i32).is_err() {
            vm.warn(
                exc::RuntimeWarning::class(),
                &format!("invalid signal number {number}, please use valid_signals()"),
            )?;
        }
    }
    Ok(set)
}

fn members(vm: &mut Vm, set: &libc::sigset_t) -> PyResult {
    let signals: Vec<_> =
        (1..SIGNAL_COUNT).filter(|&signal| ffi::sigismember(set, signal).is_ok_and(|is| is == 1)).collect();
    vm.call(Set::class().any(), &[signals.into_value()?.view()])
}

/// Takes one of the blocked `signals`, unless `limit` nanoseconds pass first.
fn await_signal(vm: &mut Vm, signals: ValueRef<'_>, limit: i64) -> PyResult<Option<libc::siginfo_t>> {
    let (set, deadline, mut info) = (signal_set(vm, signals)?, Deadline::after(limit), ffi::zeroed());
    let outcome = vm.system_call(|| ffi::sigtimedwait(&set, &mut info, deadline.timespec().as_ref()));
    Ok(outcome.catch::<exc::BlockingIOError>(vm)?.map(|_| info))
}

struct_sequence! {
    /// What is known of a signal that has come.
    SignalInfo: "signal" "struct_siginfo" (si_signo, si_code, si_errno, si_pid, si_uid, si_status, si_band)
}

fn signal_info(vm: &mut Vm, info: libc::siginfo_t) -> PyResult {
    let (process, user, status, band) = ffi::signal_details(&info);
    let [signal, code, errno, process, status] =
        [info.si_signo, info.si_code, info.si_errno, process, status].map(|field| int(field.into()));
    SignalInfo::build(vm, &[signal, code, errno, process, Id(user).into_value()?, status, int(band)])
}

struct ItimerError;

/// An interval timer could not be read or set.
#[class(name = "ItimerError", module = "signal", base = exc::OSError, subclassable, shares_payload)]
impl ItimerError {}

fn timer_seconds(vm: &mut Vm, outcome: ffi::Outcome, timer: libc::itimerval) -> PyResult<(f64, f64)> {
    outcome.map_err(|error| error_of_class(vm, ItimerError::class(), error))?;
    Ok([timer.it_value, timer.it_interval].map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).into())
}

pub struct Signal;

/// Signals of the operating system. Programs use them through the module signal.
#[module(name = "_signal", after_fork = after_fork_in_child, classes(ItimerError, SignalInfo))]
impl Signal {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)?;
        module.add(vm, "SIGRTMIN", libc::SIGRTMIN())?;
        module.add(vm, "SIGRTMAX", libc::SIGRTMAX())?;
        let handlers = vm.interpreter_state::<Handlers>();
        for signal in 1..SIGNAL_COUNT {
            let handler = match ffi::disposition(signal) {
                Some(Disposition::Ignore) => int(libc::SIG_IGN as i64),
                Some(Disposition::Note) if signal == libc::SIGINT => {
                    vm.get_attr(module.any(), name!("default_int_handler"))?
                }
                // Rust's runtime has handlers for these, which only explain an overflow of the stack.
                None if !matches!(signal, libc::SIGSEGV | libc::SIGBUS) => none(),
                _ => int(libc::SIG_DFL as i64),
            };
            handlers.0[signal as usize].get_or_set(vm, handler);
        }
        Ok(())
    }

    /// Raise KeyboardInterrupt. This is the first handler of SIGINT.
    fn default_int_handler(_signalnum: i32, _frame: ValueRef<'_>) -> PyResult<()> {
        Err(PyErr::new(exc::KeyboardInterrupt::class(), &[]))
    }

    /// Set the handler of a signal to SIG_IGN, SIG_DFL or a function of the signal and a frame. Return the old one.
    fn signal(vm: &mut Vm, signalnum: i32, handler: ValueRef<'_>) -> PyResult<Option<Value>> {
        require_main_thread(vm, "signal")?;
        let index = check_number(signalnum)?;
        let disposition = match handler.as_int().map(|number| number as usize) {
            Some(libc::SIG_DFL) => Disposition::Default,
            Some(libc::SIG_IGN) => Disposition::Ignore,
            _ if vm.is_callable(handler) => Disposition::Note,
            _ => {
                return Err(error!(
                    TypeError,
                    "signal handler must be signal.SIG_IGN, signal.SIG_DFL, or a callable object"
                ));
            }
        };
        if vm.signal_handler.is_none() {
            receive_on_this_thread(vm);
        }
        vm.handle_interrupts()?;
        vm.check(ffi::set_disposition(signalnum, disposition))?;
        Ok(vm.interpreter_state::<Handlers>().0[index].replace(vm, handler.own()))
    }

    /// Return the handler of a signal, or None if code outside Python has set it.
    fn getsignal(vm: &mut Vm, signalnum: i32) -> PyResult<Option<Value>> {
        Ok(vm.interpreter_state::<Handlers>().0[check_number(signalnum)?].load(vm))
    }

    /// Return the description of a signal, or None if it has none.
    fn strsignal(signalnum: i32) -> PyResult<Option<Owned<Str>>> {
        let description = ffi::signal_description(check_number(signalnum)? as i32);
        (!description.starts_with(b"Unknown signal")).then(|| Str::fs_decode(&description)).transpose()
    }

    /// Return the set of all signals that a program may use.
    fn valid_signals(vm: &mut Vm) -> PyResult {
        let mut set = ffi::zeroed();
        vm.check(ffi::sigfillset(&mut set))?;
        members(vm, &set)
    }

    /// Set whether a signal makes system calls fail, rather than go on.
    fn siginterrupt(vm: &mut Vm, signalnum: i32, flag: i32) -> PyResult<()> {
        vm.check(ffi::set_restarting(check_number(signalnum)? as i32, flag == 0)).map(drop)
    }

    /// Have each signal's number written to a non-blocking descriptor, or to none for -1. Return the old one.
    fn set_wakeup_fd(vm: &mut Vm, fd: i32, #[keyword] warn_on_full_buffer: Option<bool>) -> PyResult<i32> {
        require_main_thread(vm, "set_wakeup_fd")?;
        if fd != -1 && vm.check(ffi::status_flags(fd))? as i32 & libc::O_NONBLOCK == 0 {
            return Err(error!(ValueError, "the fd {fd} must be in non-blocking mode"));
        }
        ffi::WARNS_OF_FULL_WAKEUP.store(warn_on_full_buffer.unwrap_or(true), Relaxed);
        Ok(ffi::WAKEUP_FD.swap(fd, Relaxed))
    }

    /// Send a signal to this thread.
    fn raise_signal(vm: &mut Vm, signalnum: i32) -> PyResult<()> {
        vm.system_call(|| ffi::raise(signalnum))?;
        vm.handle_interrupts()
    }

    /// Send a signal to a thread.
    fn pthread_kill(vm: &mut Vm, thread_id: u64, signalnum: i32) -> PyResult<()> {
        let thread = kernel_id_of(vm, thread_id).ok_or_else(|| errno_error(vm, libc::ESRCH))?;
        vm.check(ffi::signal_thread(thread, signalnum))?;
        vm.handle_interrupts()
    }

    /// Send a signal to the process that a descriptor stands for.
    fn pidfd_send_signal(
        vm: &mut Vm,
        pidfd: i32,
        signalnum: i32,
        #[or_none] siginfo: Option<ValueRef<'_>>,
        #[default(0)] flags: i32,
    ) -> PyResult<()> {
        if siginfo.is_some() {
            return Err(error!(TypeError, "siginfo must be None"));
        }
        vm.check(ffi::pidfd_send_signal(pidfd, signalnum, flags))?;
        vm.handle_interrupts()
    }

    /// Wait until a signal has been handled.
    fn pause(vm: &mut Vm) -> PyResult<()> {
        // It returns only by being interrupted.
        let _ = vm.blocking(ffi::pause);
        vm.handle_interrupts()
    }

    /// Ask for SIGALRM after some seconds, or not for 0. Return the seconds that were left of an earlier request.
    fn alarm(vm: &mut Vm, seconds: i32) -> PyResult<i64> {
        vm.check(ffi::alarm(seconds as u32))
    }

    /// Make a timer fire after some seconds, and then at each interval. Return its old setting.
    fn setitimer(
        vm: &mut Vm,
        which: i32,
        seconds: ValueRef<'_>,
        interval: Option<ValueRef<'_>>,
    ) -> PyResult<(f64, f64)> {
        let mut convert = |seconds| {
            let microseconds = -(-nanoseconds(vm, seconds)?).div_euclid(1000);
            Ok::<_, PyErr>(libc::timeval {
                tv_sec: microseconds.div_euclid(1_000_000),
                tv_usec: microseconds.rem_euclid(1_000_000),
            })
        };
        let (zero, mut old) = (int(0), ffi::zeroed());
        let new =
            libc::itimerval { it_value: convert(seconds)?, it_interval: convert(interval.unwrap_or(zero.view()))? };
        timer_seconds(vm, ffi::setitimer(which, &new, &mut old), old)
    }

    /// Return the seconds until a timer fires, and its interval.
    fn getitimer(vm: &mut Vm, which: i32) -> PyResult<(f64, f64)> {
        let mut timer = ffi::zeroed();
        timer_seconds(vm, ffi::getitimer(which, &mut timer), timer)
    }

    /// Change the signals that this thread blocks, and return those that it blocked before.
    fn pthread_sigmask(vm: &mut Vm, how: i32, mask: ValueRef<'_>) -> PyResult {
        let mask = signal_set(vm, mask)?;
        let old = vm.check(ffi::change_mask(how, &mask))?;
        vm.handle_interrupts()?;
        members(vm, &old)
    }

    /// Return the signals that have come while they were blocked.
    fn sigpending(vm: &mut Vm) -> PyResult {
        let mut set = ffi::zeroed();
        vm.check(ffi::sigpending(&mut set))?;
        members(vm, &set)
    }

    /// Wait for one of some blocked signals, and return it.
    fn sigwait(vm: &mut Vm, sigset: ValueRef<'_>) -> PyResult<Option<i32>> {
        Ok(await_signal(vm, sigset, -1)?.map(|info| info.si_signo))
    }

    /// Wait for one of some blocked signals, and return what is known of it.
    fn sigwaitinfo(vm: &mut Vm, sigset: ValueRef<'_>) -> PyResult {
        await_signal(vm, sigset, -1)?.map(|info| signal_info(vm, info)).into_value()
    }

    /// Like sigwaitinfo(), but return None after timeout seconds.
    fn sigtimedwait(vm: &mut Vm, sigset: ValueRef<'_>, timeout: ValueRef<'_>) -> PyResult {
        match nanoseconds(vm, timeout)? {
            ..0 => Err(error!(ValueError, "timeout must be non-negative")),
            limit => await_signal(vm, sigset, limit)?.map(|info| signal_info(vm, info)).into_value(),
        }
    }
}

#[functions(INTERRUPTING)]
impl ThreadModule {
    /// Act as if a signal had come to the main thread, if Python handles it.
    fn interrupt_main(vm: &mut Vm, #[default(libc::SIGINT)] signum: i32) -> PyResult<()> {
        let handler = vm.interpreter_state::<Handlers>().0[check_number(signum)?].load(vm);
        if handler.map_or(signum == libc::SIGINT, |handler| vm.is_callable(handler.view())) {
            ffi::note_signal(signum);
        }
        vm.handle_interrupts()
    }
}
