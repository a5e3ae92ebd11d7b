//! Checks that lowered code keeps rule 1: on every path, each op finds live just the slots that its site says, reads
//! only those, and leaves none behind. The checked build runs it on all that it lowers.

use std::collections::BTreeSet;

use super::isa::Opcode;
use super::operand::{Decoded, Destination, Input, Slots};
use super::{Lowered, mode};

#[derive(Debug, PartialEq)]
pub(super) struct Flaw {
    pub op: usize,
    pub complaint: &'static str,
}

/// The slots of the stack that own a reference.
type Live = BTreeSet<u16>;

fn require(holds: bool, complaint: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(complaint) }
}

fn each(Slots { first, count }: Slots) -> std::ops::Range<u16> {
    first..first.saturating_add(count)
}

pub(super) fn verify(lowered: &Lowered, header_words: u16) -> Result<(), Flaw> {
    let verifier = Verifier { lowered, slots: lowered.frame_size - header_words };
    verifier.leads_to(0, &Live::new()).map_err(|complaint| Flaw { op: 0, complaint })?;
    (0..lowered.ops.len()).try_for_each(|op| verifier.check(op).map_err(|complaint| Flaw { op, complaint }))
}

struct Verifier<'a> {
    lowered: &'a Lowered,
    slots: u16,
}

impl Verifier<'_> {
    fn live_before(&self, op: usize, end: Option<u16>) -> Live {
        let site = &self.lowered.sites[op];
        site.live(0..end.unwrap_or(site.depth)).map(|entry| self.lowered.locals + entry).collect()
    }

    fn leads_to(&self, op: usize, live: &Live) -> Result<(), &'static str> {
        require(op < self.lowered.ops.len(), "leads outside the code")?;
        require(self.live_before(op, None) == *live, "leaves other slots live than the next op expects")
    }

    fn fill(&self, live: &mut Live, slot: u16) -> Result<(), &'static str> {
        require((self.lowered.locals..self.slots).contains(&slot), "writes outside the stack")?;
        require(live.insert(slot), "overwrites a live slot")
    }

    fn check(&self, index: usize) -> Result<(), &'static str> {
        let (site, fields, locals) =
            (&self.lowered.sites[index], self.lowered.ops[index].get().fields, self.lowered.locals);
        let (operands, before) = (site.opcode.decode(&fields), self.live_before(index, None));
        let (kept, mut live) = (self.live_before(index, Some(site.kept)), before.clone());
        let is_readable = |slot: u16| slot < locals || before.contains(&slot);
        let mut consume = |slot: u16| require(live.remove(&slot), "consumes a slot that is not live");
        for &(_, operand) in &operands {
            match operand {
                Decoded::Input(Input::Borrowed(slot)) => require(is_readable(slot), "borrows from a dead slot")?,
                Decoded::Input(Input::Consumed(slot)) => consume(slot)?,
                Decoded::InPlace(slots) => require(each(slots).all(is_readable), "uses a dead slot")?,
                Decoded::Consumed(slots) => each(slots).try_for_each(&mut consume)?,
                Decoded::Gathered => before.difference(&kept).copied().try_for_each(&mut consume)?,
                _ => {}
            }
        }
        if site.opcode == Opcode::Delegate {
            consume(site.first_slot)?;
        }
        require(live == kept, "consumes other slots than its site says")?;
        if let Some((target, depth)) = site.catch {
            let mut caught = self.live_before(index, Some(depth));
            self.fill(&mut caught, locals + depth)?;
            self.leads_to(target as usize, &caught)?;
        }

        let mut target = None;
        for &(name, operand) in &operands {
            match operand {
                Decoded::Output(_) if site.opcode == Opcode::Delegate => {}
                Decoded::Output(Destination::Stack(slot)) => self.fill(&mut live, slot)?,
                Decoded::Output(Destination::Local(slot)) => require(slot < locals, "stores in no local")?,
                Decoded::Pushed(slots) => each(slots).try_for_each(|slot| self.fill(&mut live, slot))?,
                Decoded::Jump(jump) => target = jump.map(|jump| self.lowered.index_of(jump.to)),
                Decoded::Number(count) if name == "kept" => {
                    require((locals..count as u16).eq(kept.iter().copied()), "suspends with other slots than are live")?
                }
                _ => {}
            }
        }
        match (site.opcode, operands.as_slice()) {
            (Opcode::LoadAttr, _) if fields.mode() & mode::METHOD != 0 => self.fill(&mut live, site.first_slot + 1)?,
            (
                Opcode::Unpack,
                &[_, (_, Decoded::Number(count)), (_, Decoded::Number(stored)), (_, Decoded::Number(at)), _],
            ) => {
                let slots = self.lowered.destinations.get(at as usize..(at + count) as usize);
                let (stored, pushed) =
                    slots.and_then(|it| it.split_at_checked(stored as usize)).ok_or("lacks destinations")?;
                require(stored.iter().all(|&slot| slot < locals), "stores in no local")?;
                pushed.iter().try_for_each(|&slot| self.fill(&mut live, slot))?;
            }
            _ => {}
        }
        if let Some(target) = target {
            require(target > index || fields.mode() & mode::BACK != 0, "jumps backwards without polling")?;
            self.leads_to(target, &live)?;
        }
        match site.opcode {
            Opcode::Return | Opcode::Raise | Opcode::Goto => Ok(()),
            Opcode::ForNext => self.leads_to(index + 1, &self.live_before(index, Some(site.depth - 2))),
            _ => self.leads_to(index + 1, &live),
        }
    }
}
