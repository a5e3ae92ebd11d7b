//! Dumps on a signal that the program has chosen.
//!
//! A signal may come in the middle of an instruction, when frames cannot be read. So the handler only notes it. The
//! main thread makes the dump at its next safepoint, and if it is slow to get there, a thread of ours does.

use std::fmt::Write;
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use parking_lot::Mutex;
use srpy_runtime::prelude::*;
use stackref::Handle;

use super::report::Snapshot;
use crate::ffi;
use crate::ffi::faults::{self, Action, Output, Semaphore};

const COUNT: usize = ffi::SIGNAL_COUNT as usize;
const GRACE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub(super) struct Options {
    pub fd: i32,
    pub has_all_threads: bool,
    pub chains: bool,
}

/// By signal, with what it did before. No safepoint is reached under it.
static REGISTERED: Mutex<[Option<(Options, Action)>; COUNT]> = Mutex::new([None; COUNT]);
/// Bit `n - 1` stands for signal `n`.
static PENDING: AtomicU64 = AtomicU64::new(0);
static RECIPIENTS: [AtomicU64; COUNT] = [const { AtomicU64::new(0) }; COUNT];
static WAKE: OnceLock<&Semaphore> = OnceLock::new();
static HAS_THREAD: AtomicBool = AtomicBool::new(false);

extern "C" fn note(signal: i32) {
    faults::keeping_errno(|| {
        RECIPIENTS[signal as usize].store(ffi::pthread_self(), Relaxed);
        PENDING.fetch_or(1 << (signal - 1), Release);
        ffi::interrupt_recipient();
        WAKE.get().inspect(|wake| wake.post());
    });
}

fn serve(mut dump: impl FnMut(Snapshot, &mut Output)) {
    let pending = PENDING.swap(0, Acquire);
    for signal in (1..ffi::SIGNAL_COUNT).filter(|signal| pending >> (signal - 1) & 1 != 0) {
        let Some((options, earlier)) = REGISTERED.lock()[signal as usize] else { continue };
        let current = Some(RECIPIENTS[signal as usize].load(Relaxed));
        dump(Snapshot { current, has_all_threads: options.has_all_threads }, &mut Output::new(options.fd));
        if options.chains
            && let Ok(own) = earlier.install(signal)
        {
            let mut only = ffi::zeroed();
            let mask = ffi::sigaddset(&mut only, signal).and_then(|_| ffi::change_mask(libc::SIG_UNBLOCK, &only));
            drop(ffi::raise(signal));
            drop(mask.and_then(|mask| ffi::change_mask(libc::SIG_SETMASK, &mask)));
            drop(own.install(signal));
        }
    }
}

/// Makes the dumps that signals have asked for.
#[inline]
pub(crate) fn serve_requests(vm: &mut Vm) {
    if PENDING.load(Relaxed) != 0 {
        serve(|snapshot, out| {
            let text = snapshot.take(vm);
            let _ = vm.detach(|| out.write_str(&text));
        });
    }
}

fn start_thread(vm: &mut Vm) -> io::Result<()> {
    let (wake, interpreter) = (*WAKE.get_or_init(Semaphore::leak), vm.interpreter());
    let interpreter = Handle::new(vm, interpreter);
    if !HAS_THREAD.swap(true, Relaxed) {
        let started = super::spawn(vm, move || {
            loop {
                wake.wait();
                if PENDING.load(Relaxed) != 0 {
                    std::thread::sleep(GRACE);
                    serve(|snapshot, out| _ = snapshot.write_from_outside(out, &interpreter));
                }
            }
        });
        started.inspect_err(|_| HAS_THREAD.store(false, Relaxed))?;
    }
    Ok(())
}

pub(super) fn register(vm: &mut Vm, signal: i32, options: Options) -> io::Result<()> {
    start_thread(vm)?;
    let entry = &mut REGISTERED.lock()[signal as usize];
    let replaced = faults::catch(signal, note)?;
    *entry = Some((options, entry.map_or(replaced, |(_, earlier)| earlier)));
    Ok(())
}

/// Returns whether it was registered.
pub(super) fn unregister(signal: i32) -> bool {
    REGISTERED.lock()[signal as usize].take().inspect(|(_, earlier)| drop(earlier.install(signal))).is_some()
}

pub(super) fn after_fork_in_child(vm: &mut Vm) {
    PENDING.store(0, Relaxed);
    if HAS_THREAD.swap(false, Relaxed) {
        // Without it, the main thread still makes the dumps.
        drop(start_thread(vm));
    }
}
