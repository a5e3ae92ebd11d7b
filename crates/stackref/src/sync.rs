//! All that the protocols use to synchronise. The feature `shuttle` swaps in the stand-ins of `schedule`.
#![forbid(unsafe_code)]

#[cfg(feature = "shuttle")]
pub(crate) use crate::schedule::stand_ins::*;
#[cfg(not(feature = "shuttle"))]
pub(crate) use real::*;

#[cfg(not(feature = "shuttle"))]
mod real {
    pub use std::alloc::dealloc;
    pub use std::hint::spin_loop;
    pub use std::sync::atomic::{
        AtomicBool, AtomicI32, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize,
    };
    pub use std::thread::{sleep, yield_now};
    pub use std::thread_local as per_thread;

    pub use parking_lot::Mutex;

    pub fn lock(mutex: &std::sync::Mutex<()>) -> std::sync::MutexGuard<'_, ()> {
        mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

/// Whether a test has broken this step of a protocol, to see that it is caught. It can only under `shuttle`.
macro_rules! weakened {
    ($weakness:ident) => {
        cfg_select! {
            feature = "shuttle" => crate::schedule::is_weakened(crate::schedule::Weakness::$weakness),
            _ => false,
        }
    };
}
pub(crate) use weakened;
