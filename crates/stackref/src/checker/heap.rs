//! Checks the counts and the sharing rule over the whole heap. Every full collection does it first.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use super::ledger::report;
use crate::header::{Header, flag};
use crate::heap;
use crate::heap_walk::words_in;
use crate::object::payload_name;
use crate::thread::{Record, Thread};
use crate::trace::Pass;
use crate::world::StoppedWorld;

pub(super) static IS_STRESSED: AtomicBool = AtomicBool::new(false);

/// All threads' counts are flushed, and nothing is retired. See [`Thread::check_heap`].
pub(crate) fn check(_: &StoppedWorld) -> usize {
    let (mut edges, mut violation) = (BTreeMap::<usize, i64>::new(), None);
    let name = |object: &Header| format!("the {} at {:#x}", payload_name(object), object.address());
    for record in Record::all() {
        heap::for_each_object(record, |object, _| {
            // SAFETY: the world is stopped, and a counted word keeps its object alive.
            let targets = unsafe {
                words_in(object, Pass::ListCounted)
                    .into_iter()
                    .filter(|word| word.is_counted())
                    .map(|word| Header::at(word.0))
            };
            let counted = targets.inspect(|target| *edges.entry(target.address()).or_default() += 1);
            for target in
                counted.chain(object.class()).filter(|target| object.has(flag::SHARED) && !target.has(flag::SHARED))
            {
                violation = Some(format!("shared object points to a local one: {} to {}", name(object), name(target)));
            }
        });
    }
    let (ledgers, mut outside) = (Record::all().map(|record| record.ledger.lock()).collect::<Vec<_>>(), 0);
    for record in Record::all() {
        heap::for_each_object(record, |object, _| {
            let edges = edges.get(&object.address()).copied().unwrap_or(0);
            let (count, on_stacks) =
                (object.count(), ledgers.iter().map(|ledger| ledger.counts_held(object)).sum::<i64>());
            match usize::try_from(count - edges - on_stacks) {
                _ if object.has(flag::IMMORTAL) => {}
                Ok(others) => outside += others,
                Err(_) => {
                    let claims = format!("{edges} edges and {on_stacks} stack references");
                    violation = Some(format!("count not held: {} has a count of {count}, but {claims}", name(object)));
                }
            }
        });
    }
    drop(ledgers);
    violation.inspect(|violation| report(violation));
    outside
}

impl Thread {
    /// Stops the world, and checks that each count covers the edges and stack references that claim it, and that no
    /// shared object points to a local one. Returns the counts left over, which `Owned`s outside the heap must hold.
    ///
    /// # Panics
    /// With a report, if the check fails.
    pub fn check_heap(&mut self) -> usize {
        check(&self.stop_and_release())
    }
}
