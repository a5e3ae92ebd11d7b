//! `-X contention`: which lines of a program make its threads wait, or write the same memory.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use parking_lot::Mutex;
use stackref::Contention;

use crate::prelude::*;

const LINES_SHOWN: usize = 10;
/// About what it costs to take a cache line from another core. It only serves to rank events against waits.
const NANOS_PER_EVENT: u64 = 50;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cause {
    Heap(Contention),
    Lock,
}

#[derive(PartialEq, Eq, Hash)]
struct Place {
    file: String,
    line: u32,
    function: String,
    cause: Cause,
    class: Option<String>,
}

/// The events and the nanoseconds at each place.
#[derive(Default)]
pub(crate) struct Profile {
    is_on: AtomicBool,
    places: Mutex<HashMap<Place, (u64, u64)>>,
}

/// A file's name is the program's own text, which must not drive the terminal.
fn printable(text: &str) -> String {
    text.chars().flat_map(|each| if each.is_control() { each.escape_default().collect() } else { vec![each] }).collect()
}

impl Vm {
    pub fn start_contention_profile(&mut self) {
        self.interpreter.contention.is_on.store(true, Relaxed);
        stackref::set_contention_sampling(true);
    }

    fn note_contention(&mut self, cause: Cause, class: Option<String>, events: u64, nanos: u64) {
        // The line that matters is the program's, and not that in the library which it has called.
        let is_library =
            |globals: &Dict| globals.get_str(self, name!("__name__")).is_some_and(|name| name.is(name!("threading")));
        let frames = (0..).map_while(|depth| self.frame_at(depth));
        let Some(frame) = frames.into_iter().find(|frame| !is_library(&frame.function.globals)) else { return };
        let (file, function) = (frame.code.filename.to_string(), frame.code.compiled.qualified_name.to_string());
        let place = Place { file, line: frame.line(self), function, cause, class };
        let mut places = self.interpreter.contention.places.lock();
        let totals = places.entry(place).or_default();
        *totals = (totals.0 + events, totals.1 + nanos);
    }

    pub(crate) fn note_samples(&mut self) {
        for sample in self.take_samples() {
            let class = sample.class.and_then(|class| Some(class.view().downcast::<Type>()?.qualified_name()));
            let events = u64::from(sample.events);
            self.note_contention(Cause::Heap(sample.kind), class, events, events * NANOS_PER_EVENT);
        }
    }

    /// Notes a wait for a lock. Waiting for a condition is idling, which is no contention.
    pub fn note_lock_wait(&mut self, time: Duration) {
        let is_idle = || self.current_code().is_some_and(|code| &*code.compiled.qualified_name == "Condition.wait");
        if self.interpreter.contention.is_on.load(Relaxed) && !is_idle() {
            self.note_contention(Cause::Lock, None, 1, time.as_nanos() as u64);
        }
    }

    /// The costliest lines so far, with what to do about each.
    pub fn contention_report(&mut self) -> String {
        let places = self.interpreter.contention.places.lock();
        let mut ranked: Vec<_> = places.iter().collect();
        ranked.sort_by_key(|&(place, &(_, nanos))| (std::cmp::Reverse(nanos), &place.file, place.line));
        let mut report =
            String::from(if ranked.is_empty() { "contention: none seen\n" } else { "contention, worst first:\n" });
        for (place, &(events, nanos)) in ranked.into_iter().take(LINES_SHOWN) {
            let class = printable(place.class.as_deref().unwrap_or("shared"));
            let (what, advice) = match place.cause {
                Cause::Lock => (
                    format!("{events} waits for a lock, {:.1} ms in all", nanos as f64 / 1e6),
                    "hold the lock for less, or split what it guards",
                ),
                Cause::Heap(Contention::AtomicCounts) => (
                    format!("about {events} atomic counts of other threads' {class} objects"),
                    "make objects on the thread that uses them, or hand over fewer and larger ones",
                ),
                Cause::Heap(Contention::Waits) => (
                    format!("{events} waits while another thread changed the same object"),
                    "give each thread its own, and merge them at the end",
                ),
                Cause::Heap(_) => (
                    format!("about {events} writes to shared objects"),
                    "gather results in a local variable, and store them once",
                ),
            };
            let (file, function) = (printable(&place.file), printable(&place.function));
            let _ = writeln!(report, "  {file}:{} in {function}: {what}\n      {advice}", place.line);
        }
        report
    }
}
