//! Runs a program. Choices to come back to, and the old values of registers, go on one stack on the heap.

use std::cell::Cell;
use std::ops::Range;

use srpy_runtime::base::text::utf8::starts_character;
use srpy_runtime::prelude::*;

use super::decode::Greed;
use super::program::{Op, Program, Run, Start};
use super::set::{Case, Guard};
use super::text::Text;

/// A register that holds no position.
pub const UNSET: usize = usize::MAX;

/// A thread keeps a stack of up to this many frames for its next match.
const KEPT_FRAMES: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub enum Anchoring {
    None,
    Start,
    Both,
}

#[derive(Clone, Copy)]
enum Frame {
    Resume {
        pc: u32,
        at: usize,
    },
    /// The greedy run at `pc` ends at `at`, and can shrink down to `floor`.
    Shrink {
        pc: u32,
        at: usize,
        floor: usize,
    },
    /// The lazy run at `pc` ends at `at`, and can take `room` more characters.
    Grow {
        pc: u32,
        at: usize,
        room: usize,
    },
    /// The lazy loop at `pc` can go one more round.
    Again {
        pc: u32,
        at: usize,
    },
    RestorePair {
        registers: u32,
        old: [usize; 2],
    },
    RestoreMark {
        mark: u32,
        old: usize,
        last_group: usize,
    },
}

#[derive(Default)]
struct Scratch {
    registers: Vec<usize>,
    stack: Vec<Frame>,
}

thread_local! {
    static SCRATCH: Cell<Scratch> = Cell::default();
}

pub struct Matcher<'a> {
    program: &'a Program,
    text: Text<'a>,
    scratch: Scratch,
    /// The number of the group that closed last, or zero.
    pub last_group: usize,
}

impl Drop for Matcher<'_> {
    fn drop(&mut self) {
        if self.scratch.stack.capacity() <= KEPT_FRAMES {
            SCRATCH.set(std::mem::take(&mut self.scratch));
        }
    }
}

impl Run {
    /// The last place from `at` down to `floor` where the rest of the pattern can start.
    #[inline(always)]
    fn shrink(&self, text: Text<'_>, mut at: usize, floor: usize) -> Option<usize> {
        while !self.follow.admits(text, at) {
            at = (at > floor).then(|| text.previous(at))?;
        }
        Some(at)
    }

    /// The first such place from `at` on, and the room that is left there.
    #[inline(always)]
    fn grow(&self, text: Text<'_>, mut at: usize, mut room: usize) -> Option<(usize, usize)> {
        while !self.follow.admits(text, at) {
            (room, at) = (room.checked_sub(1)?, self.set.step(text, at)?);
        }
        Some((at, room))
    }
}

impl<'a> Matcher<'a> {
    pub fn new(program: &'a Program, text: Text<'a>) -> Matcher<'a> {
        Matcher { program, text, scratch: SCRATCH.take(), last_group: 0 }
    }

    /// Where a group of the last match lies. The first group is number 0 here.
    #[inline]
    pub fn group(&self, group: usize) -> Option<Range<usize>> {
        let (start, end) = (self.scratch.registers[2 * group], self.scratch.registers[2 * group + 1]);
        (start <= end && end != UNSET).then_some(start..end)
    }

    /// The first match from `from` on. With `must_advance`, an empty match at `from` does not count.
    pub fn find(
        &mut self,
        vm: &mut Vm,
        from: usize,
        anchoring: Anchoring,
        must_advance: bool,
    ) -> PyResult<Option<Range<usize>>> {
        if from > self.text.bytes.len() {
            return Ok(None);
        }
        let Scratch { registers, stack } = &mut self.scratch;
        stack.clear();
        registers.clear();
        registers.make_room(self.program.registers as usize)?;
        registers.resize(self.program.registers as usize, UNSET);
        self.last_group = 0;

        let (text, program) = (self.text, self.program);
        let least_end = from + usize::from(must_advance);
        let least_end = if anchoring == Anchoring::Both { least_end.max(text.bytes.len()) } else { least_end };
        if anchoring != Anchoring::None {
            let end = if program.first.admits(text, from) { self.run(vm, from, least_end)? } else { None };
            return Ok(end.map(|end| from..end));
        }
        let mut next = from;
        while let Some(start) = self.candidate(next) {
            if let Some(end) = self.run(vm, start, least_end)? {
                return Ok(Some(start..end));
            }
            next = text.next(program.leading_run.as_ref().map_or(start, |set| set.run(text, start, usize::MAX)));
        }
        Ok(None)
    }

    #[inline]
    fn candidate(&self, from: usize) -> Option<usize> {
        let (bytes, is_wide) = (self.text.bytes, self.text.is_wide);
        let rest = bytes.get(from..)?;
        let skipped = match &self.program.start {
            Start::Anywhere => Some(0),
            Start::OfText => (from == 0).then_some(0),
            Start::OfLine if from == 0 => Some(0),
            Start::OfLine => memchr::memchr(b'\n', &bytes[from - 1..]),
            Start::Prefix(finder) => finder.find(rest),
            Start::Byte(table) => (rest.iter())
                .position(|&byte| table[usize::from(byte)] && (!is_wide || starts_character(byte)))
                .or_else(|| self.program.first.contains(Guard::END).then_some(rest.len())),
        };
        skipped.map(|skipped| from + skipped)
    }

    #[inline(always)]
    fn push(&mut self, frame: Frame) -> PyResult<()> {
        self.scratch.stack.make_room(1)?;
        self.scratch.stack.push(frame);
        Ok(())
    }

    #[inline(always)]
    fn pair(&mut self, registers: u32) -> &mut [usize; 2] {
        &mut self.scratch.registers.as_chunks_mut().0[registers as usize / 2]
    }

    #[inline(always)]
    fn set_pair(&mut self, registers: u32, new: [usize; 2]) -> PyResult<()> {
        let old = std::mem::replace(self.pair(registers), new);
        self.push(Frame::RestorePair { registers, old })
    }

    /// Where the match that starts at `at` ends. A failure leaves the registers as they were.
    fn run(&mut self, vm: &mut Vm, mut at: usize, least_end: usize) -> PyResult<Option<usize>> {
        let (ops, text, mut pc) = (&self.program.ops[..], self.text, 0);
        loop {
            let this = pc;
            pc += 1;
            let moved = match &ops[this as usize] {
                Op::Match if at >= least_end => return Ok(Some(at)),
                Op::Match | Op::Fail => None,
                Op::Byte(byte) => (text.bytes.get(at) == Some(byte)).then_some(at + 1),
                Op::Literal(literal) => (text.bytes.get(at..at + literal.len()))
                    .is_some_and(|bytes| bytes.iter().zip(literal).all(|(left, right)| left == right))
                    .then_some(at + literal.len()),
                Op::Set(set) => set.step(text, at),
                Op::Run(run) => self.start_run(run, this, at)?,
                Op::Anchor(anchor) => text.is_at(*anchor, at).then_some(at),
                &Op::Mark(mark) => {
                    let old = std::mem::replace(&mut self.scratch.registers[mark as usize], at);
                    self.push(Frame::RestoreMark { mark, old, last_group: self.last_group })?;
                    if mark % 2 == 1 {
                        self.last_group = mark as usize / 2 + 1;
                    }
                    continue;
                }
                &Op::Backreference(group, case) => self.repeat_group(group, case, at),
                &Op::Jump(target) => {
                    pc = target;
                    continue;
                }
                &Op::JumpUnlessSet { group, target } => {
                    pc = if self.group(group as usize).is_some() { pc } else { target };
                    continue;
                }
                Op::Dispatch(targets) => {
                    pc = targets[Guard::symbol(text, at)];
                    continue;
                }
                Op::Split([preferred, other], guards) => {
                    let symbol = Guard::symbol(text, at);
                    let (can_prefer, has_other) = (guards[0].contains(symbol), guards[1].contains(symbol));
                    if can_prefer && has_other {
                        self.push(Frame::Resume { pc: *other, at })?;
                    }
                    pc = if can_prefer { *preferred } else { *other };
                    (can_prefer || has_other).then_some(at)
                }
                &Op::StartLoop(registers) => self.set_pair(registers, [0, UNSET]).map(|()| Some(at))?,
                Op::Loop(repeat) => {
                    vm.check_interrupts()?;
                    let [count, last_start] = *self.pair(repeat.registers);
                    // A round that matched nothing is the last.
                    let can_repeat = count < repeat.times.most && at != last_start && repeat.body.admits(text, at);
                    let can_leave = repeat.follow.admits(text, at);
                    if count < repeat.times.least {
                        self.set_pair(repeat.registers, [count + 1, last_start])?;
                    } else if !can_repeat {
                        pc = repeat.exit;
                    } else if can_leave && repeat.times.greed == Greed::Lazy {
                        self.push(Frame::Again { pc: this, at })?;
                        pc = repeat.exit;
                    } else {
                        if can_leave {
                            self.push(Frame::Resume { pc: repeat.exit, at })?;
                        }
                        self.set_pair(repeat.registers, [count + 1, at])?;
                    }
                    continue;
                }
                &Op::Enter(registers) => self.set_pair(registers, [self.scratch.stack.len(), at]).map(|()| Some(at))?,
                &Op::Commit(registers) => {
                    vm.check_interrupts()?;
                    self.commit(registers);
                    continue;
                }
                &Op::Rewind(registers) => Some(self.pair(registers)[1]),
                &Op::StepBack(count) => text.back(at, count),
            };
            match moved {
                Some(next) => at = next,
                None => match self.backtrack(vm)? {
                    Some(resumed) => (pc, at) = resumed,
                    None => return Ok(None),
                },
            }
        }
    }

    #[inline(always)]
    fn start_run(&mut self, run: &Run, pc: u32, at: usize) -> PyResult<Option<usize>> {
        let (text, room) = (self.text, run.times.most - run.times.least);
        let Some(floor) = (0..run.times.least).try_fold(at, |at, _| run.set.step(text, at)) else { return Ok(None) };
        match run.times.greed {
            Greed::Possessive => Ok(Some(run.set.run(text, floor, room))),
            Greed::Greedy => self.shrink(run, pc, run.set.run(text, floor, room), floor),
            Greed::Lazy => self.grow(run, pc, floor, room),
        }
    }

    #[inline(always)]
    fn shrink(&mut self, run: &Run, pc: u32, at: usize, floor: usize) -> PyResult<Option<usize>> {
        let end = run.shrink(self.text, at, floor);
        if let Some(at) = end.filter(|&end| end > floor) {
            self.push(Frame::Shrink { pc, at, floor })?;
        }
        Ok(end)
    }

    #[inline(always)]
    fn grow(&mut self, run: &Run, pc: u32, at: usize, room: usize) -> PyResult<Option<usize>> {
        let Some((at, room)) = run.grow(self.text, at, room) else { return Ok(None) };
        if room > 0 {
            self.push(Frame::Grow { pc, at, room })?;
        }
        Ok(Some(at))
    }

    /// Undoes all that was done since the latest choice that has another way, and returns where that way starts.
    #[inline]
    fn backtrack(&mut self, vm: &mut Vm) -> PyResult<Option<(u32, usize)>> {
        vm.check_interrupts()?;
        let (ops, text) = (&self.program.ops[..], self.text);
        while let Some(frame) = self.scratch.stack.pop() {
            match frame {
                Frame::Resume { pc, at } => return Ok(Some((pc, at))),
                Frame::RestorePair { registers, old } => *self.pair(registers) = old,
                Frame::RestoreMark { mark, old, last_group } => {
                    (self.scratch.registers[mark as usize], self.last_group) = (old, last_group);
                }
                Frame::Shrink { pc, at, floor } => {
                    if let Op::Run(run) = &ops[pc as usize]
                        && let Some(at) = self.shrink(run, pc, text.previous(at), floor)?
                    {
                        return Ok(Some((pc + 1, at)));
                    }
                }
                Frame::Grow { pc, at, room } => {
                    if let Op::Run(run) = &ops[pc as usize]
                        && let Some(at) = run.set.step(text, at)
                        && let Some(at) = self.grow(run, pc, at, room - 1)?
                    {
                        return Ok(Some((pc + 1, at)));
                    }
                }
                Frame::Again { pc, at } => {
                    if let Op::Loop(repeat) = &ops[pc as usize] {
                        let [count, _] = *self.pair(repeat.registers);
                        self.set_pair(repeat.registers, [count + 1, at])?;
                        return Ok(Some((pc + 1, at)));
                    }
                }
            }
        }
        Ok(None)
    }

    /// Drops the choices above the height in `registers`. The old values stay, for a later failure to restore.
    fn commit(&mut self, registers: u32) {
        let start = self.pair(registers)[0];
        let mut kept = start;
        let stack = &mut self.scratch.stack;
        for index in start..stack.len() {
            if matches!(stack[index], Frame::RestoreMark { .. } | Frame::RestorePair { .. }) {
                stack[kept] = stack[index];
                kept += 1;
            }
        }
        stack.truncate(kept);
    }

    /// The end of a copy of the group's text at `at`.
    fn repeat_group(&self, group: u32, case: Case, mut at: usize) -> Option<usize> {
        let (text, mut group) = (self.text, self.group(group as usize)?);
        if case == Case::Exact {
            return text.bytes[at..].starts_with(&text.bytes[group.clone()]).then_some(at + group.len());
        }
        while !group.is_empty() {
            let (wanted, found) = (text.character(group.start)?, text.character(at)?);
            (group.start, at) = (case.fold(wanted.0) == case.fold(found.0)).then_some((wanted.1, found.1))?;
        }
        Some(at)
    }
}
