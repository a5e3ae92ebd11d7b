//! The table behind the stack references of one thread.
//!
//! ```text
//! a ticket:  thread: 16 | generation: 16 | index: 29 | 1 | the word's tag: 2
//! ```
//!
//! No address has that `1`, so immediates, immortals and null can stand for themselves.

use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::fmt::{self, Write};
use std::panic::Location;

use super::Ending;
use crate::header::{Header, flag};
use crate::object::payload_name;
use crate::stack_ref::Stored;
use crate::thread::{self, Record};
use crate::word::Word;

const TICKET: usize = 0b100;
/// An entry is reused only after this many others have closed, so that a report can say what became of it.
const CLOSED_ENTRIES_KEPT: usize = 4096;

thread_local! {
    pub(super) static LOCATION: Cell<(&'static str, u32)> = const { Cell::new(("", 0)) };
}

#[derive(Clone, Copy)]
struct Site {
    rust: &'static Location<'static>,
    guest: (&'static str, u32),
}

impl Site {
    #[track_caller]
    fn here() -> Site {
        Site { rust: Location::caller(), guest: LOCATION.get() }
    }
}

impl fmt::Display for Site {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.guest {
            ("", _) => write!(out, "{}", self.rust),
            (source, line) => write!(out, "{}, running {source}, line {line}", self.rust),
        }
    }
}

struct Entry {
    generation: u16,
    word: Word,
    payload: &'static str,
    lender: Option<usize>,
    borrowers: u32,
    frame: usize,
    /// Whether a `StackRef` has it, as opposed to raw memory.
    is_taken: bool,
    made: Site,
    closed: Option<Site>,
}

/// The open references to one object.
#[derive(Clone, Copy, Default)]
struct Claims {
    counted: i64,
    all: usize,
}

#[derive(Default)]
pub(crate) struct Ledger {
    entries: Vec<Entry>,
    closed: VecDeque<usize>,
    /// For each frame, how many of the references that it has made are open.
    frames: Vec<usize>,
    claims: BTreeMap<usize, Claims>,
}

/// Nothing is reported while a report unwinds.
pub(super) fn report(text: &str) {
    assert!(std::thread::panicking(), "{text}");
}

pub(super) fn with_own<R>(work: impl FnOnce(&mut Ledger) -> R) -> R {
    thread::while_attached(|record| work(&mut record.ledger.lock()))
}

/// The thread, the generation and the index of a ticket.
fn parts(stored: Stored) -> Option<(&'static Record, u16, usize)> {
    let bits = stored.0.0;
    let is_ticket = !stored.0.is_immediate() && bits & TICKET != 0;
    Some((Record::with_id((bits >> 48) as u16).filter(|_| is_ticket)?, (bits >> 32) as u16, bits as u32 as usize >> 3))
}

impl Ledger {
    fn ticket(&self, record: &Record, index: usize) -> Stored {
        let Entry { generation, word, .. } = self.entries[index];
        Stored(Word(usize::from(record.id) << 48 | usize::from(generation) << 32 | index << 3 | TICKET | word.0 & 1))
    }

    fn describe(&self, violation: &str, index: usize, now: Site) -> String {
        let entry = &self.entries[index];
        let mut text = format!("{violation}: a reference to the {} at {:#x}", entry.payload, entry.word.address());
        let verb = if entry.lender.is_some() { "lent" } else { "made" };
        let lender = entry.lender.map(|lender| ("its lender was made", self.entries[lender].made));
        let closed = entry.closed.map(|site| ("closed", site));
        for (what, site) in [lender, Some((verb, entry.made)), closed, Some(("found", now))].into_iter().flatten() {
            let _ = write!(text, "\n  {what} at {site}");
        }
        text
    }

    fn open_entry(&self, wanted: impl Fn(&Entry) -> bool) -> Option<usize> {
        self.entries.iter().position(|entry| entry.closed.is_none() && wanted(entry))
    }

    /// The entry of a ticket, or the report that it is not open.
    fn check_open(&self, generation: u16, index: usize, violation: &str, now: Site) -> Result<usize, String> {
        match self.entries.get(index).filter(|entry| entry.generation == generation) {
            Some(entry) if entry.closed.is_none() => Ok(index),
            Some(_) => Err(self.describe(violation, index, now)),
            None => Err(format!("{violation}: a reference that was closed long ago\n  found at {now}")),
        }
    }

    fn count_in_frame(&mut self, frame: usize, change: isize) {
        // Frame zero is outside all frames.
        if let Some(open) = frame.checked_sub(1).and_then(|frame| self.frames.get_mut(frame)) {
            *open = open.saturating_add_signed(change);
        }
    }

    fn open(&mut self, mut entry: Entry) -> usize {
        entry.frame = self.frames.len();
        self.count_in_frame(entry.frame, 1);
        entry.lender.inspect(|&lender| self.entries[lender].borrowers += 1);
        let claims = self.claims.entry(entry.word.address()).or_default();
        *claims = Claims { counted: claims.counted + i64::from(entry.word.is_counted()), all: claims.all + 1 };
        let reused = (self.closed.len() > CLOSED_ENTRIES_KEPT).then(|| self.closed.pop_front()).flatten();
        let Some(index) = reused else {
            self.entries.push(entry);
            return self.entries.len() - 1;
        };
        self.entries[index] = Entry { generation: self.entries[index].generation.wrapping_add(1), ..entry };
        index
    }

    /// Returns the report that is due, if any.
    fn close(&mut self, index: usize, ending: Ending, now: Site) -> Option<String> {
        self.entries[index].closed = Some(now);
        let Entry { word, lender, borrowers, frame, .. } = self.entries[index];
        self.count_in_frame(frame, -1);
        self.closed.push_back(index);
        lender.inspect(|&lender| self.entries[lender].borrowers -= 1);
        let claims = self.claims.entry(word.address()).or_default();
        *claims = Claims { counted: claims.counted - i64::from(word.is_counted()), all: claims.all - 1 };
        if claims.all == 0 {
            self.claims.remove(&word.address());
        }
        let borrower = (borrowers != 0).then(|| self.open_entry(|entry| entry.lender == Some(index)))??;
        let violation = self.describe("lender closed before its borrower", borrower, now);
        self.entries.iter_mut().filter(|entry| entry.lender == Some(index)).for_each(|entry| entry.lender = None);
        (ending != Ending::HandOver).then_some(violation)
    }

    pub(super) fn enter_frame(&mut self) {
        self.frames.push(0);
    }

    /// How many counts of an object this thread's stack references hold.
    pub(super) fn counts_held(&self, object: &Header) -> i64 {
        self.claims.get(&object.address()).map_or(0, |claims| claims.counted)
    }
}

#[track_caller]
pub(crate) fn open(word: Word, lender: Option<Stored>) -> Stored {
    if word.is_immediate() || word == Word::NULL || word == Word::ERROR {
        return Stored(word);
    }
    // SAFETY: a reference is made only to a live object.
    let object = unsafe { Header::at(word.address()) };
    if !word.is_counted() && object.has(flag::IMMORTAL) {
        return Stored(word);
    }
    let (made, payload) = (Site::here(), payload_name(object));
    let lender = lender.and_then(parts).map(|(_, _, index)| index);
    let entry =
        Entry { generation: 0, word, payload, lender, borrowers: 0, frame: 0, is_taken: true, made, closed: None };
    thread::while_attached(|record| {
        let mut ledger = record.ledger.lock();
        // Other threads and tables may hold counts of any other object.
        let is_exact = !object.has(flag::SHARED | flag::DEFERRED | flag::IMMORTAL);
        let is_overdrawn = word.is_counted() && is_exact && ledger.counts_held(object) >= object.count();
        let index = ledger.open(entry);
        if is_overdrawn {
            let violation = ledger.describe("count not held", index, made);
            ledger.close(index, Ending::Close, made);
            report(&violation);
        }
        ledger.ticket(record, index)
    })
}

/// What an open ticket borrows from.
pub(crate) fn lender_of(stored: Stored) -> Option<Stored> {
    let (record, _, index) = parts(stored)?;
    let ledger = record.ledger.lock();
    Some(ledger.ticket(record, ledger.entries.get(index)?.lender?))
}

/// Runs `work` on an open ticket. A closed one is reported, and reads as null if that must stay silent.
#[track_caller]
fn with_open(stored: Stored, violation: &str, work: impl FnOnce(&mut Ledger, usize, Site) -> Option<String>) -> Word {
    let Some((record, generation, index)) = parts(stored) else { return stored.0 };
    let (now, mut ledger) = (Site::here(), record.ledger.lock());
    let (word, violation) = match ledger.check_open(generation, index, violation, now) {
        Ok(index) => (ledger.entries[index].word, work(&mut ledger, index, now)),
        Err(violation) => (Word::NULL, Some(violation)),
    };
    violation.inspect(|violation| report(violation));
    word
}

fn violation_of(ending: Ending) -> &'static str {
    if ending == Ending::Close { "double close" } else { "steal after close" }
}

#[track_caller]
pub(crate) fn resolve(stored: Stored) -> Word {
    with_open(stored, "use after close", |_, _, _| None)
}

#[track_caller]
pub(crate) fn resolve_to_end(stored: Stored, ending: Ending) -> Word {
    with_open(stored, violation_of(ending), |_, _, _| None)
}

#[track_caller]
pub(crate) fn end(stored: Stored, ending: Ending) -> Word {
    with_open(stored, violation_of(ending), |ledger, index, now| ledger.close(index, ending, now))
}

/// Moving a closed ticket is no violation yet. What is done with it next says which one it is.
#[track_caller]
pub(crate) fn set_taken(stored: Stored, is_taken: bool) {
    let Some((record, generation, index)) = parts(stored) else { return };
    let (now, mut ledger) = (Site::here(), record.ledger.lock());
    if let Ok(index) = ledger.check_open(generation, index, "", now)
        && std::mem::replace(&mut ledger.entries[index].is_taken, is_taken)
        && is_taken
    {
        report(&ledger.describe("duplicate reference", index, now));
    }
}

#[track_caller]
pub(super) fn exit_frame(result: Option<Stored>) {
    let now = Site::here();
    with_own(|ledger| {
        let frame = ledger.frames.len();
        let result = result
            .and_then(parts)
            .and_then(|(_, generation, index)| ledger.check_open(generation, index, "", now).ok());
        if let Some(index) = result.filter(|&index| frame != 0 && ledger.entries[index].frame == frame) {
            ledger.entries[index].frame -= 1;
            ledger.count_in_frame(frame, -1);
            ledger.count_in_frame(frame - 1, 1);
        }
        if ledger.frames.pop().is_some_and(|open| open != 0) {
            let leak = ledger.open_entry(|entry| entry.frame == frame);
            ledger.entries.iter_mut().filter(|entry| entry.frame == frame).for_each(|entry| entry.frame = 0);
            leak.inspect(|&index| report(&ledger.describe("leak at frame exit", index, now)));
        }
    });
}

/// `object` is about to be freed, so this thread may have no reference to it.
pub(crate) fn check_unreferenced(record: &Record, object: &Header) {
    let mut ledger = record.ledger.lock();
    if !ledger.claims.contains_key(&object.address()) {
        return;
    }
    let (now, mut violations) = (Site::here(), Vec::new());
    while let Some(index) = ledger.open_entry(|entry| entry.word.address() == object.address()) {
        let is_counted = ledger.entries[index].word.is_counted();
        violations.push(ledger.describe(
            if is_counted { "count not held" } else { "lender closed before its borrower" },
            index,
            now,
        ));
        ledger.close(index, Ending::HandOver, now);
    }
    report(&violations.join("\n"));
}
