//! Reports of the signals that end a process.

use std::fmt::Write;

use parking_lot::Mutex;

use super::report;
use crate::ffi;
use crate::ffi::faults::{self, Action, Output};

pub(super) const SIGNALS: [(i32, &str); 5] = [
    (libc::SIGABRT, "Aborted"),
    (libc::SIGBUS, "Bus error"),
    (libc::SIGFPE, "Floating-point exception"),
    (libc::SIGILL, "Illegal instruction"),
    (libc::SIGSEGV, "Segmentation fault"),
];

#[derive(Clone, Copy)]
pub(super) struct Options {
    pub fd: i32,
    pub has_all_threads: bool,
    pub has_c_stack: bool,
}

/// With what each of [`SIGNALS`] did before. The handler only tries to lock it.
static ENABLED: Mutex<Option<(Options, Vec<Action>)>> = Mutex::new(None);

fn write_report(name: &str, Options { fd, has_all_threads, has_c_stack }: Options) -> std::fmt::Result {
    let out = &mut Output::new(fd);
    write!(out, "Fatal Python error: {name}\n\n")?;
    // The others are running, and a thread that has crashed cannot stop them.
    if has_all_threads {
        out.write_str("<Cannot show all threads while the GIL is disabled>\n")?;
    }
    report::write_crashed(out, ffi::pthread_self())?;
    if has_c_stack { out.write_char('\n').and_then(|()| report::write_c_stack(out)) } else { Ok(()) }
}

/// Raises a signal again if it has come back to its default action, as Rust's own handler of `SIGSEGV` leaves it.
pub(super) fn raise_fatally(signal: i32) {
    drop(ffi::raise(signal));
    if ffi::disposition(signal) == Some(ffi::Disposition::Default) {
        drop(ffi::raise(signal));
    }
}

extern "C" fn handle(signal: i32) {
    faults::keeping_errno(|| {
        let index = SIGNALS.iter().position(|&(fatal, _)| fatal == signal).unwrap_or(0);
        // If the lock is held, the report itself has crashed, or another thread is making one.
        let Some(enabled) = ENABLED.try_lock().filter(|enabled| enabled.is_some()) else {
            std::thread::sleep(std::time::Duration::from_millis(500));
            return drop(ffi::set_disposition(signal, ffi::Disposition::Default).and_then(|_| ffi::raise(signal)));
        };
        if let Some((options, earlier)) = &*enabled {
            drop(earlier[index].install(signal));
            // There is nowhere to report a failure to.
            let _ = write_report(SIGNALS[index].1, *options);
        }
        raise_fatally(signal);
    });
}

pub(super) fn enable(options: Options) -> std::io::Result<()> {
    faults::prepare();
    let mut enabled = ENABLED.lock();
    let earlier = match enabled.take() {
        Some((_, earlier)) => earlier,
        None => SIGNALS.iter().map(|&(signal, _)| faults::catch(signal, handle)).collect::<Result<_, _>>()?,
    };
    *enabled = Some((options, earlier));
    Ok(())
}

/// Returns whether it was enabled.
pub(super) fn disable() -> bool {
    let mut enabled = ENABLED.lock();
    let Some((_, earlier)) = enabled.take() else { return false };
    SIGNALS.iter().zip(earlier).for_each(|(&(signal, _), action)| drop(action.install(signal)));
    true
}

pub(super) fn is_enabled() -> bool {
    ENABLED.lock().is_some()
}
