//! Which events each tool wants, of all code and of single code objects.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use hashbrown::HashMap;
use parking_lot::{RwLock, RwLockReadGuard};

use super::EventKind;
use crate::core::types::code::Code;

pub const TOOLS: usize = 6;
/// A thread that has missed more changes than this looks at all its code again.
const MAX_CHANGES: usize = 1024;

/// Names a code object without keeping it alive.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct CodeId {
    pub index: usize,
    pub id: u64,
}

impl CodeId {
    pub fn of(code: &Code) -> CodeId {
        CodeId { index: code.key.index, id: code.key.id }
    }
}

#[derive(Default)]
struct OfCode {
    id: u64,
    events: [u32; TOOLS],
    /// A bit for each tool that has disabled an event at a position.
    disabled: HashMap<(u32, EventKind), u8>,
}

#[derive(Default)]
struct Settings {
    events: [u32; TOOLS],
    /// By the index of a code object, so an entry lasts only until its index is used again.
    of_code: HashMap<usize, OfCode>,
    /// How many of those have events.
    watched_code: usize,
    /// The code that the latest versions have changed, if each has changed only one.
    changes: Vec<CodeId>,
}

/// No lock of it is held at a safepoint.
#[derive(Default)]
pub struct Registry {
    version: AtomicU64,
    settings: RwLock<Settings>,
}

fn union(events: &[u32; TOOLS]) -> u32 {
    events.iter().fold(0, |all, events| all | events)
}

impl Settings {
    fn of(&self, code: CodeId) -> Option<&OfCode> {
        self.of_code.get(&code.index).filter(|known| known.id == code.id)
    }

    fn edit(&mut self, code: CodeId, edit: impl FnOnce(&mut OfCode)) {
        let entry = self.of_code.entry(code.index).or_default();
        self.watched_code -= usize::from(union(&entry.events) != 0);
        if entry.id != code.id {
            *entry = OfCode { id: code.id, ..OfCode::default() };
        }
        edit(entry);
        self.watched_code += usize::from(union(&entry.events) != 0);
    }

    fn tools_for(&self, own: Option<&OfCode>, kind: EventKind, position: u32) -> u8 {
        let wants = |&tool: &usize| (self.events[tool] | own.map_or(0, |own| own.events[tool])) & kind.bit() != 0;
        let tools = (0..TOOLS).filter(wants).fold(0, |tools, tool| tools | 1 << tool);
        tools & !own.filter(|_| tools != 0).and_then(|own| own.disabled.get(&(position, kind))).unwrap_or(&0)
    }
}

impl Registry {
    fn change(&self, code: Option<CodeId>, edit: impl FnOnce(&mut Settings)) {
        let settings = &mut *self.settings.write();
        edit(settings);
        match code.filter(|_| settings.changes.len() < MAX_CHANGES) {
            Some(code) => settings.changes.push(code),
            None => settings.changes.clear(),
        }
        self.version.fetch_add(1, Release);
    }

    pub fn events(&self, tool: usize) -> u32 {
        self.settings.read().events[tool]
    }

    pub fn set_events(&self, tool: usize, events: u32) {
        self.change(None, |settings| settings.events[tool] = events);
    }

    pub fn local_events(&self, tool: usize, code: &Code) -> u32 {
        self.settings.read().of(CodeId::of(code)).map_or(0, |own| own.events[tool])
    }

    pub fn set_local_events(&self, tool: usize, code: &Code, events: u32) {
        let code = CodeId::of(code);
        self.change(Some(code), |settings| {
            settings.edit(code, |own| {
                // An event that is turned off starts afresh.
                let dropped = own.events[tool] & !events;
                own.disabled
                    .iter_mut()
                    .filter(|((_, kind), _)| kind.bit() & dropped != 0)
                    .for_each(|(_, tools)| *tools &= !(1 << tool));
                own.events[tool] = events;
            })
        });
    }

    /// Forgets all that a tool has asked for.
    pub fn clear(&self, tool: usize) {
        self.change(None, |settings| {
            settings.events[tool] = 0;
            for own in settings.of_code.values_mut() {
                own.events[tool] = 0;
                own.disabled.values_mut().for_each(|tools| *tools &= !(1 << tool));
            }
            settings.watched_code = settings.of_code.values().filter(|own| union(&own.events) != 0).count();
        });
    }

    /// Enables all that has been disabled.
    pub fn restart(&self) {
        self.change(None, |settings| settings.of_code.values_mut().for_each(|own| own.disabled.clear()));
    }

    /// Threads need not be told: each finds out when it next meets the event.
    pub(super) fn disable(&self, code: CodeId, kind: EventKind, position: u32, tool: usize) {
        self.settings.write().edit(code, |own| *own.disabled.entry((position, kind)).or_default() |= 1 << tool);
    }

    pub(super) fn tools_for(&self, code: CodeId, kind: EventKind, position: u32) -> u8 {
        let settings = self.settings.read();
        settings.tools_for(settings.of(code), kind, position)
    }

    /// Zero until a tool has asked for something.
    pub(super) fn version(&self) -> u64 {
        self.version.load(Acquire)
    }

    /// The code whose events have changed after the version `seen`, unless that may be all. It updates `seen`.
    pub(super) fn changes_since(&self, seen: &mut u64) -> Option<Vec<CodeId>> {
        let settings = self.settings.read();
        let missed = self.version() - std::mem::replace(seen, self.version());
        Some(settings.changes[settings.changes.len().checked_sub(missed as usize)?..].to_vec())
    }
}

/// All that one thread must report.
#[derive(Clone)]
pub(crate) struct Interest {
    /// What its tracer and its profiler want.
    hooks: u32,
    registry: Arc<Registry>,
}

/// The part of that which concerns one code object. It holds a lock.
pub(crate) struct InterestInCode<'a> {
    hooks: u32,
    code: CodeId,
    settings: RwLockReadGuard<'a, Settings>,
}

impl Interest {
    /// `None` if nothing is wanted.
    pub(super) fn new(hooks: u32, registry: &Arc<Registry>) -> Option<Interest> {
        let settings = registry.settings.read();
        let is_any = hooks | union(&settings.events) != 0 || settings.watched_code != 0;
        is_any.then(|| Interest { hooks, registry: registry.clone() })
    }

    pub fn in_code(&self, code: CodeId) -> InterestInCode<'_> {
        InterestInCode { hooks: self.hooks, code, settings: self.registry.settings.read() }
    }
}

impl InterestInCode<'_> {
    /// A bit for each event that may be wanted somewhere in it.
    pub fn events(&self) -> u32 {
        self.hooks | union(&self.settings.events) | self.settings.of(self.code).map_or(0, |own| union(&own.events))
    }

    pub fn wants(&self, kind: EventKind, position: u32) -> bool {
        self.hooks & kind.bit() != 0 || self.settings.tools_for(self.settings.of(self.code), kind, position) != 0
    }
}
