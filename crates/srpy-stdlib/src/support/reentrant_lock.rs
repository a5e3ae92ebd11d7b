//! State that one thread at a time takes away, to use across blocking calls and Python code.
//!
//! A short step uses the state in place, which costs no atomic operation while its object is local. Other threads
//! wait for it detached. If its holder is lost in a fork, the child starts again from the default.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::prelude::*;

use super::lock::current_ident;
use crate::ffi;

/// How many forks lie between this process and the first.
static GENERATION: AtomicU32 = AtomicU32::new(0);

pub(crate) fn after_fork_in_child() {
    GENERATION.fetch_add(1, Relaxed);
}

#[derive(Trace, Default)]
struct Place<T> {
    /// Meaningless while there is a holder.
    state: T,
    /// Its generation and its identifier.
    holder: Option<(u32, u64)>,
    is_awaited: bool,
}

#[derive(Trace, Default)]
pub(crate) struct ReentrantLock<T> {
    place: Guarded<Place<T>>,
    /// Changes when an awaited state comes back.
    returns: AtomicU32,
}

impl<T: Trace + Default> ReentrantLock<T> {
    pub fn new(state: T) -> Self {
        ReentrantLock { place: Guarded::new(Place { state, holder: None, is_awaited: false }), returns: 0.into() }
    }

    /// Runs `step`, which neither blocks nor runs Python, unless the state is away.
    #[inline]
    pub fn try_with<R>(&self, thread: &mut Thread, step: impl FnOnce(&mut T) -> Option<R>) -> Option<R> {
        self.place.with(thread, |place, _| if place.holder.is_none() { step(&mut place.state) } else { None })
    }

    /// Runs `work` with the state, unless this thread holds it already.
    #[inline]
    pub fn hold<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Vm, &mut T) -> R) -> Option<R> {
        let mut state = self.take(vm)?;
        let result = work(vm, &mut state);
        self.give_back(vm, state);
        Some(result)
    }

    /// Runs `work` while other threads are kept out. This one may come in again.
    #[inline]
    pub fn exclude<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Vm) -> R) -> R {
        let state = self.take(vm);
        let result = work(vm);
        state.into_iter().for_each(|state| self.give_back(vm, state));
        result
    }

    #[inline(never)]
    fn take(&self, vm: &mut Vm) -> Option<T> {
        // Finalizers that are due may use this very object, so they run first.
        vm.handle_events();
        let me = (GENERATION.load(Relaxed), current_ident());
        loop {
            let attempt = self.place.with(vm, |place, _| match place.holder {
                Some(holder) if holder == me => Ok(None),
                Some((generation, _)) if generation == me.0 => {
                    place.is_awaited = true;
                    Err(self.returns.load(Relaxed))
                }
                _ => {
                    place.holder = Some(me);
                    Ok(Some(std::mem::take(&mut place.state)))
                }
            });
            match attempt {
                Ok(state) => return state,
                Err(returns) => vm.detach(|| ffi::wait_for_change(&self.returns, returns)),
            }
        }
    }

    #[inline(never)]
    fn give_back(&self, thread: &mut Thread, state: T) {
        let old = self
            .place
            .with(thread, |place, _| std::mem::replace(place, Place { state, holder: None, is_awaited: false }));
        if old.is_awaited {
            self.returns.fetch_add(1, Relaxed);
            ffi::announce_change(&self.returns);
        }
    }
}
