//! Several interpreters on the one heap.
//!
//! A collection finds the garbage of them all. A finalizer or callback that belongs to another interpreter is left
//! to that one, which runs it at its next safepoint.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use parking_lot::Mutex;
use stackref::{Event, Handle};

use super::interpreter_state::InterpreterState;
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::generator::Generator;
use crate::core::types::weakref::WeakRef;
use crate::prelude::*;

/// The interpreters that hosts have made, each with the id of its builtins.
static LISTED: Mutex<Vec<(usize, Handle<InterpreterState>)>> = Mutex::new(Vec::new());
static EVER_LISTED: AtomicUsize = AtomicUsize::new(0);

/// The events that other interpreters have left to one.
#[derive(Trace, Default)]
pub(crate) struct Inbox {
    is_filled: AtomicBool,
    /// Each object, and whether it is to be finalized or else notified.
    events: Guarded<Vec<(Value, bool)>>,
}

/// Whether the heap may hold objects of another interpreter.
pub fn may_exist() -> bool {
    EVER_LISTED.load(Relaxed) > 1
}

/// The id of the builtins that `callable` runs with.
fn builtins_of(callable: ValueRef<'_>) -> Option<usize> {
    let function = callable.downcast::<BoundMethod>().map_or(callable, |method| method.payload().function.view());
    Some(function.downcast::<Function>()?.builtins.view().id())
}

impl Vm {
    /// Makes this interpreter known to the others, which keeps it alive until [`Vm::unlist`].
    pub fn list(&mut self) {
        let interpreter = self.interpreter();
        let entry = (interpreter.builtins.view().id(), Handle::new(self, interpreter));
        LISTED.lock().push(entry);
        EVER_LISTED.fetch_add(1, Relaxed);
    }

    pub fn unlist(&mut self) {
        let own = self.interpreter.builtins.view().id();
        let entries: Vec<_> = LISTED.lock().extract_if(.., |(builtins, _)| *builtins == own).collect();
        drop(entries);
    }

    /// The next event that is this interpreter's to handle.
    pub(crate) fn next_own_event(&mut self) -> Option<Event> {
        while let Some(event) = self.next_event() {
            let Some(home) = may_exist().then(|| self.other_home(&event)).flatten() else { return Some(event) };
            let entry = match event {
                Event::Finalize(object) => (object, true),
                Event::Notify(observer) => (observer, false),
            };
            home.inbox.events.with(self, |events, _| {
                events.push(entry);
                home.inbox.is_filled.store(true, Relaxed);
            });
        }
        let interpreter = self.interpreter.inbox.is_filled.load(Relaxed).then(|| self.interpreter())?;
        let (object, is_finalized) = interpreter.inbox.events.with(self, |events, _| {
            interpreter.inbox.is_filled.store(events.len() > 1, Relaxed);
            events.pop()
        })?;
        Some(if is_finalized { Event::Finalize(object) } else { Event::Notify(object) })
    }

    fn other_home(&mut self, event: &Event) -> Option<Handle<InterpreterState>> {
        let callable = match event {
            Event::Finalize(object) => match object.view().downcast::<Generator>() {
                Some(generator) => generator.function.any().own(),
                None => self.special(object.view(), name!("__del__"))?,
            },
            Event::Notify(observer) => observer.view().downcast::<WeakRef>()?.callback.load(self)?,
        };
        let wanted = builtins_of(callable.view()).filter(|&id| id != self.interpreter.builtins.view().id())?;
        LISTED.lock().iter().find(|(builtins, _)| *builtins == wanted).map(|(_, home)| home.clone())
    }
}
