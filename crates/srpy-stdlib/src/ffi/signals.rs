//! Catching signals. The handler only notes them, and Python's handlers run later.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, AtomicU64};

use stackref::Interrupter;

use super::*;

/// One more than the highest signal.
pub const SIGNAL_COUNT: i32 = 65;

/// Bit `n - 1` stands for signal `n`.
static PENDING: AtomicU64 = AtomicU64::new(0);
/// The thread that runs Python's handlers. What this points to is never freed.
static RECIPIENT: AtomicPtr<Interrupter> = AtomicPtr::new(std::ptr::null_mut());
/// Each signal's number is written here, unless it is negative.
pub static WAKEUP_FD: AtomicI32 = AtomicI32::new(-1);
pub static WARNS_OF_FULL_WAKEUP: AtomicBool = AtomicBool::new(true);
/// Why a write to [`WAKEUP_FD`] has failed, or zero.
pub static WAKEUP_ERROR: AtomicI32 = AtomicI32::new(0);

calls! {
    raise(signal: i32);
    pause();
    alarm(seconds: u32);
    setitimer(which: i32, new: &libc::itimerval, old: &mut libc::itimerval)
        => syscall(libc::SYS_setitimer, which, new.raw(), old.raw());
    getitimer(which: i32, timer: &mut libc::itimerval) => syscall(libc::SYS_getitimer, which, timer.raw());
    sigaddset(set: &mut libc::sigset_t, signal: i32);
    sigfillset(set: &mut libc::sigset_t);
    sigismember(set: &libc::sigset_t, signal: i32);
    sigpending(set: &mut libc::sigset_t);
    sigtimedwait(set: &libc::sigset_t, info: &mut libc::siginfo_t, limit: Option<&libc::timespec>);
    pidfd_send_signal(fd: i32, signal: i32, flags: i32)
        => syscall(libc::SYS_pidfd_send_signal, fd, signal, 0_usize, flags);
}

pub fn set_recipient(thread: Interrupter) {
    RECIPIENT.store(Box::into_raw(Box::new(thread)), Release);
}

/// Brings the thread that runs Python's handlers to a safepoint. It is safe in a signal handler.
pub fn interrupt_recipient() {
    // SAFETY: the pointer is null or to a leaked box.
    unsafe { RECIPIENT.load(Acquire).as_ref() }.inspect(|thread| thread.interrupt());
}

/// Acts as if `signal`, which is a valid number, had come. It is safe in a signal handler.
pub extern "C" fn note_signal(signal: i32) {
    let errno = io::Error::last_os_error().raw_os_error();
    PENDING.fetch_or(1 << (signal - 1), SeqCst);
    interrupt_recipient();
    let fd = WAKEUP_FD.load(Relaxed);
    if fd >= 0
        && let Err(error) = write(fd, &[signal as u8])
        && (WARNS_OF_FULL_WAKEUP.load(Relaxed) || error.kind() != io::ErrorKind::WouldBlock)
    {
        WAKEUP_ERROR.store(error.raw_os_error().unwrap_or(0), Relaxed);
    }
    set_errno(errno.unwrap_or(0));
}

pub fn has_pending_signal() -> bool {
    PENDING.load(SeqCst) != 0
}

/// Takes the lowest signal that has been noted.
#[inline]
pub fn take_signal() -> Option<i32> {
    let bit = Some(PENDING.load(Acquire)).filter(|&pending| pending != 0)?.trailing_zeros();
    PENDING.fetch_and(!(1 << bit), SeqCst);
    Some(bit as i32 + 1)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Disposition {
    Default,
    Ignore,
    Note,
}

fn action_of(signal: i32) -> io::Result<libc::sigaction> {
    let mut action = zeroed();
    // SAFETY: rule 1.
    check(unsafe { libc::sigaction(signal, std::ptr::null(), &mut action) }.into()).map(|_| action)
}

fn handler_for(disposition: Disposition) -> usize {
    match disposition {
        Disposition::Default => libc::SIG_DFL,
        Disposition::Ignore => libc::SIG_IGN,
        Disposition::Note => note_signal as extern "C" fn(i32) as usize,
    }
}

/// It is `None` for a handler of other code.
pub fn disposition(signal: i32) -> Option<Disposition> {
    let handler = action_of(signal).ok()?.sa_sigaction;
    [Disposition::Default, Disposition::Ignore, Disposition::Note]
        .into_iter()
        .find(|&known| handler_for(known) == handler)
}

pub fn set_disposition(signal: i32, disposition: Disposition) -> Outcome {
    let action = libc::sigaction { sa_sigaction: handler_for(disposition), sa_flags: libc::SA_ONSTACK, ..zeroed() };
    // SAFETY: rule 1, and the handler is safe in any context.
    check(unsafe { libc::sigaction(signal, &action, std::ptr::null_mut()) }.into())
}

/// Sets whether system calls go on after `signal`, rather than fail with `EINTR`.
pub fn set_restarting(signal: i32, restarts: bool) -> Outcome {
    let mut action = action_of(signal)?;
    action.sa_flags = if restarts { action.sa_flags | libc::SA_RESTART } else { action.sa_flags & !libc::SA_RESTART };
    // SAFETY: rule 1, and the handler is the one that was there.
    check(unsafe { libc::sigaction(signal, &action, std::ptr::null_mut()) }.into())
}

/// Changes the signals that this thread blocks, and returns those that it did.
pub fn change_mask(how: i32, set: &libc::sigset_t) -> io::Result<libc::sigset_t> {
    let mut old = zeroed();
    // SAFETY: rule 1.
    check_number(unsafe { libc::pthread_sigmask(how, set, &mut old) }).map(|_| old)
}

pub fn signal_description(signal: i32) -> Vec<u8> {
    // SAFETY: the text is static or belongs to this thread.
    unsafe { copy_text(libc::strsignal(signal)) }
}

/// Sends a signal to a thread, by the kernel's number for it.
pub fn signal_thread(thread: i64, signal: i32) -> Outcome {
    // SAFETY: it takes no pointer.
    check(unsafe { libc::syscall(libc::SYS_tgkill, getpid()?, thread, signal) })
}
