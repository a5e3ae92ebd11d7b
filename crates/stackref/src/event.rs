//! What the heap asks of the runtime.
//!
//! An event waits on the thread that has caused it. If that thread has no token when it detaches, nothing says that
//! it will ever look, so it leaves its events to whichever thread asks next. One that is about to sleep leaves
//! those that detaching itself has caused.
#![forbid(unsafe_code)]

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use crate::handle::Handle;
use crate::reference::Owned;
use crate::sync::{AtomicBool, Mutex};
use crate::thread::{Record, Thread};

/// Work that the heap leaves to the runtime, because it runs the runtime's code.
pub enum Event {
    /// The object asked for a finalizer and has become unreachable. This happens once in its life.
    /// It is freed when this reference is dropped, unless the finalizer has stored it somewhere.
    Finalize(Owned),
    /// What this object was [observing](crate::Weak::observe) has died.
    Notify(Owned),
}

type Abandoned = (fn(Owned) -> Event, Handle);

static ABANDONED: Mutex<VecDeque<Abandoned>> = Mutex::new(VecDeque::new());
static HAS_ABANDONED: AtomicBool = AtomicBool::new(false);

/// Leaves all but the first `kept` of this thread's events to others. The thread is attached.
pub(crate) fn abandon(record: &Record, kept: usize) {
    let abandoned = record.private().events.borrow_mut().split_off(kept);
    for event in abandoned {
        let abandoned: Abandoned = match event {
            Event::Finalize(object) => (Event::Finalize, Handle::share(object)),
            Event::Notify(observer) => (Event::Notify, Handle::share(observer)),
        };
        let mut all = ABANDONED.lock();
        all.push_back(abandoned);
        HAS_ABANDONED.store(true, Relaxed);
    }
}

fn next_abandoned() -> Option<Event> {
    let mut all = HAS_ABANDONED.load(Relaxed).then(|| ABANDONED.lock())?;
    HAS_ABANDONED.store(all.len() > 1, Relaxed);
    all.pop_front().map(|(event, object)| event(object.into_owned()))
}

impl Thread {
    /// The oldest event of this thread that is not yet handled, or else one that a thread without a token has left.
    pub fn next_event(&mut self) -> Option<Event> {
        self.record.private().events.borrow_mut().pop_front().or_else(next_abandoned)
    }
}
