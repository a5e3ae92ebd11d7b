//! A count that threads add to without sharing a cache line.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

const STRIPES: usize = 64;

#[derive(Default)]
#[repr(align(128))]
struct Stripe(AtomicU64);

#[derive(Default)]
pub(super) struct StripedCounter {
    local: AtomicU64,
    /// Made when a count is first added to a shared counter.
    stripes: OnceLock<Box<[Stripe]>>,
}

/// Threads that start one after the other get different stripes.
fn own_stripe() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static STRIPE: usize = THREADS.fetch_add(1, Relaxed) % STRIPES);
    STRIPE.with(|&stripe| stripe)
}

impl StripedCounter {
    /// `is_shared` says whether other threads can reach the counter.
    #[inline]
    pub fn add_one(&self, is_shared: bool) {
        if is_shared {
            let stripes = self.stripes.get_or_init(|| (0..STRIPES).map(|_| Stripe::default()).collect());
            stripes[own_stripe()].0.fetch_add(1, Relaxed);
        } else {
            self.local.store(self.local.load(Relaxed) + 1, Relaxed);
        }
    }

    fn parts(&self) -> impl Iterator<Item = &AtomicU64> {
        self.stripes.get().into_iter().flatten().map(|stripe| &stripe.0).chain([&self.local])
    }

    pub fn total(&self) -> u64 {
        self.parts().map(|part| part.load(Relaxed)).sum()
    }

    pub fn reset(&self) {
        self.parts().for_each(|part| part.store(0, Relaxed));
    }
}
