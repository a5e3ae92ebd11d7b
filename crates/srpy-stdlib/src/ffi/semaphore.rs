//! Named semaphores and shared memory, for processes that work together.

use std::ffi::CStr;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{Argument, Outcome, check};

calls! {
    sem_unlink(name: &CStr);
    shm_open(name: &CStr, flags: i32, mode: u32);
    shm_unlink(name: &CStr);
}

pub struct Semaphore(*mut libc::sem_t);

// SAFETY: a semaphore is for any thread.
unsafe impl Send for Semaphore {}
// SAFETY: as for `Send`.
unsafe impl Sync for Semaphore {}

impl Semaphore {
    /// Makes a new one if it is given a `value`.
    pub fn open(name: &CStr, value: Option<u32>) -> io::Result<Semaphore> {
        let flags = if value.is_some() { libc::O_CREAT | libc::O_EXCL } else { 0 };
        // SAFETY: rule 1.
        let handle = unsafe { libc::sem_open(name.as_ptr(), flags, 0o600_u32, value.unwrap_or(0)) };
        if handle == libc::SEM_FAILED { Err(io::Error::last_os_error()) } else { Ok(Semaphore(handle)) }
    }

    pub fn address(&self) -> usize {
        self.0.addr()
    }

    /// Fails with `WouldBlock` if its value is zero.
    pub fn try_wait(&self) -> Outcome {
        // SAFETY: it is open.
        check(unsafe { libc::sem_trywait(self.0) }.into())
    }

    /// Fails with `TimedOut`, or with `Interrupted`.
    pub fn wait(&self, longest: Duration) -> Outcome {
        let end = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default() + longest;
        let end = libc::timespec { tv_sec: end.as_secs() as i64, tv_nsec: end.subsec_nanos().into() };
        // SAFETY: it is open, and rule 1.
        check(unsafe { libc::sem_timedwait(self.0, &end) }.into())
    }

    pub fn post(&self) -> Outcome {
        // SAFETY: it is open.
        check(unsafe { libc::sem_post(self.0) }.into())
    }

    pub fn value(&self) -> Outcome {
        let mut value = 0;
        // SAFETY: it is open, and rule 1.
        check(unsafe { libc::sem_getvalue(self.0, &mut value) }.into()).map(|_| value.max(0).into())
    }
}

impl Drop for Semaphore {
    fn drop(&mut self) {
        // SAFETY: it is open, and the C library counts how often.
        unsafe { libc::sem_close(self.0) };
    }
}
