//! Waiting with a limit that interruptions do not extend.

use std::time::{Duration, Instant};

/// The end of a wait, if it has one.
#[derive(Clone, Copy)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    /// A negative number stands for no limit.
    pub fn after(nanoseconds: i64) -> Deadline {
        Deadline(nanoseconds.try_into().ok().and_then(|limit| Instant::now().checked_add(Duration::from_nanos(limit))))
    }

    pub fn left(self) -> Option<Duration> {
        self.0.map(|end| end.saturating_duration_since(Instant::now()))
    }

    pub fn timespec(self) -> Option<libc::timespec> {
        self.left().map(|left| libc::timespec { tv_sec: left.as_secs() as i64, tv_nsec: left.subsec_nanos().into() })
    }
}
