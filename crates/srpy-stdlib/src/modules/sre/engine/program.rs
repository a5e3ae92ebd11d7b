//! Turns a tree into instructions.
//!
//! Each choice knows which bytes its ways on can start with. So the matcher tries no hopeless way, and remembers
//! none to come back to: most patterns run with an empty stack.

use std::sync::Arc;

use memchr::memmem::Finder;
use srpy_runtime::prelude::*;

use super::Alphabet;
use super::decode::{Greed, Node, Times, decode};
use super::set::{Case, Guard, Set};
use super::text::Anchor;

/// With this many alternatives, a table finds the first that can match.
const DISPATCH_THRESHOLD: usize = 4;

pub struct Run {
    pub set: Arc<Set>,
    pub times: Times,
    pub follow: Guard,
}

/// A repetition that counts, or whose body can match nothing.
pub struct Loop {
    /// The registers for the count, and for where the last optional round started.
    pub registers: u32,
    pub times: Times,
    pub body: Guard,
    pub follow: Guard,
    pub exit: u32,
}

/// Registers come in pairs, each named by the index of its first.
pub enum Op {
    Match,
    Fail,
    Byte(u8),
    Literal(Box<[u8]>),
    Set(Arc<Set>),
    Run(Box<Run>),
    Anchor(Anchor),
    Mark(u32),
    Backreference(u32, Case),
    Jump(u32),
    JumpUnlessSet {
        group: u32,
        target: u32,
    },
    /// Goes to the target for the next byte.
    Dispatch(Box<[u32; Guard::END + 1]>),
    /// Tries two targets in turn.
    Split([u32; 2], Box<[Guard; 2]>),
    StartLoop(u32),
    /// Decides on one more round, which starts at the next instruction.
    Loop(Box<Loop>),
    /// Notes the height of the stack and the position in a pair of registers.
    Enter(u32),
    /// Forgets the choices made since then.
    Commit(u32),
    /// Goes back to that position.
    Rewind(u32),
    StepBack(usize),
}

/// How a search finds the places that are worth trying.
pub enum Start {
    OfText,
    OfLine,
    Prefix(Box<Finder<'static>>),
    Byte(Box<[bool; 256]>),
    Anywhere,
}

pub struct Program {
    pub(super) ops: Vec<Op>,
    /// The marks of the groups come first.
    pub(super) registers: u32,
    pub(super) first: Guard,
    pub(super) start: Start,
    /// The set of an unbounded run that the pattern starts with. What fails at a run's start fails all along it.
    pub(super) leading_run: Option<Arc<Set>>,
    pub groups: usize,
}

/// What a part of a pattern starts with.
#[derive(Clone, Copy)]
struct Opening {
    first: Guard,
    /// What follows the part may come first instead.
    is_open: bool,
    may_be_empty: bool,
}

impl Opening {
    const EMPTY: Opening = Opening { first: Guard::NOTHING, is_open: true, may_be_empty: true };

    fn solid(first: Guard) -> Opening {
        Opening { first, is_open: false, may_be_empty: false }
    }

    fn or(self, other: Opening) -> Opening {
        Opening {
            first: self.first | other.first,
            is_open: self.is_open || other.is_open,
            may_be_empty: self.may_be_empty || other.may_be_empty,
        }
    }

    fn repeated(self, times: Times) -> Opening {
        if times.least == 0 { self.or(Opening::EMPTY) } else { self }
    }

    fn before(self, follow: Guard) -> Guard {
        if self.is_open { self.first | follow } else { self.first }
    }

    fn of_sequence(vm: &Vm, nodes: &[Node]) -> Opening {
        let mut whole = Opening::EMPTY;
        for next in nodes.iter().map(|node| Opening::of(vm, node)) {
            let is_open = whole.is_open && next.is_open;
            whole = Opening { first: whole.before(next.first), is_open, may_be_empty: next.may_be_empty };
            if !whole.may_be_empty {
                break;
            }
        }
        whole
    }

    fn of(vm: &Vm, node: &Node) -> Opening {
        let demanding = |first| Opening { first, is_open: false, may_be_empty: true };
        match node {
            // Too deep to look into, so it is given the benefit of the doubt.
            _ if vm.check_stack().is_err() => demanding(Guard::ANYTHING),
            Node::Fail => Opening::solid(Guard::NOTHING),
            Node::Literal(bytes) => Opening::solid(Guard::of([bytes[0]])),
            Node::Set(set) => Opening::solid(set.first_bytes()),
            Node::Run(set, times) => Opening::solid(set.first_bytes()).repeated(*times),
            Node::Anchor(Anchor::End) => demanding(Guard::AT_END),
            Node::Anchor(Anchor::LineEnd | Anchor::LastLineEnd) => demanding(Guard::AT_END | Guard::of([b'\n'])),
            Node::Anchor(_) | Node::Mark(_) | Node::Look { .. } => Opening::EMPTY,
            Node::Backreference(..) => demanding(Guard::ANYTHING),
            Node::Alternatives(alternatives) => alternatives
                .iter()
                .map(|nodes| Opening::of_sequence(vm, nodes))
                .fold(Opening::solid(Guard::NOTHING), Opening::or),
            Node::Repeat(body, times) => Opening::of_sequence(vm, body).repeated(*times),
            Node::Atomic(body) => Opening::of_sequence(vm, body),
            Node::Conditional { yes, no, .. } => Opening::of_sequence(vm, yes).or(Opening::of_sequence(vm, no)),
        }
    }
}

struct Emitter<'a> {
    vm: &'a Vm,
    ops: Vec<Op>,
    registers: u32,
}

impl Emitter<'_> {
    fn here(&self) -> u32 {
        self.ops.len() as u32
    }

    /// Makes room for an instruction whose targets are not known yet.
    fn reserve(&mut self) -> u32 {
        self.ops.push(Op::Fail);
        self.here() - 1
    }

    fn fill(&mut self, at: u32, op: Op) {
        self.ops[at as usize] = op;
    }

    fn new_registers(&mut self) -> u32 {
        self.registers += 2;
        self.registers - 2
    }

    fn sequence(&mut self, nodes: &[Node], mut follow: Guard) -> PyResult<()> {
        self.vm.check_stack()?;
        let mut follows = Vec::with_capacity(nodes.len());
        for node in nodes.iter().rev() {
            follows.push(follow);
            follow = Opening::of(self.vm, node).before(follow);
        }
        nodes.iter().zip(follows.into_iter().rev()).try_for_each(|(node, follow)| self.node(node, follow))
    }

    fn node(&mut self, node: &Node, follow: Guard) -> PyResult<()> {
        let op = match *node {
            Node::Fail => Op::Fail,
            Node::Literal(ref bytes) if bytes.len() == 1 => Op::Byte(bytes[0]),
            Node::Literal(ref bytes) => Op::Literal(bytes[..].into()),
            Node::Set(ref set) => Op::Set(set.clone()),
            Node::Run(ref set, mut times) => {
                // Then only the longest run can be followed by the rest.
                if !set.first_bytes().overlaps(&follow) || times.least == times.most {
                    times.greed = Greed::Possessive;
                }
                Op::Run(Box::new(Run { set: set.clone(), times, follow }))
            }
            Node::Anchor(anchor) => Op::Anchor(anchor),
            Node::Mark(mark) => Op::Mark(mark),
            Node::Backreference(group, case) => Op::Backreference(group, case),
            Node::Alternatives(ref alternatives) => return self.alternatives(alternatives, follow),
            Node::Repeat(ref body, times) => return self.repeat(body, times, follow),
            Node::Atomic(ref body) => {
                let registers = self.enter();
                self.sequence(body, Guard::ANYTHING)?;
                Op::Commit(registers)
            }
            Node::Look { behind, is_negative, ref body } => return self.look(behind, is_negative, body),
            Node::Conditional { group, ref yes, ref no } => {
                let test = self.reserve();
                self.sequence(yes, follow)?;
                let skip = self.reserve();
                self.fill(test, Op::JumpUnlessSet { group, target: self.here() });
                self.sequence(no, follow)?;
                self.fill(skip, Op::Jump(self.here()));
                return Ok(());
            }
        };
        self.ops.push(op);
        Ok(())
    }

    fn enter(&mut self) -> u32 {
        let registers = self.new_registers();
        self.ops.push(Op::Enter(registers));
        registers
    }

    fn look(&mut self, behind: usize, is_negative: bool, body: &[Node]) -> PyResult<()> {
        let registers = self.enter();
        let split = is_negative.then(|| self.reserve());
        self.ops.extend((behind > 0).then_some(Op::StepBack(behind)));
        self.sequence(body, Guard::ANYTHING)?;
        self.ops.extend([Op::Commit(registers), if is_negative { Op::Fail } else { Op::Rewind(registers) }]);
        if let Some(split) = split {
            let first =
                if behind > 0 { Guard::ANYTHING } else { Opening::of_sequence(self.vm, body).before(Guard::ANYTHING) };
            self.fill(split, Op::Split([split + 1, self.here()], Box::new([first, Guard::ANYTHING])));
        }
        Ok(())
    }

    fn alternatives(&mut self, alternatives: &[Vec<Node>], follow: Guard) -> PyResult<()> {
        let dispatch = (alternatives.len() >= DISPATCH_THRESHOLD).then(|| self.reserve());
        let mut emitted = Vec::new();
        for nodes in alternatives {
            let split = self.reserve();
            self.sequence(nodes, follow)?;
            emitted.push((split, self.reserve(), Opening::of_sequence(self.vm, nodes).before(follow)));
        }
        let (mut next, mut later) = (self.reserve(), Guard::NOTHING);
        let mut targets = Box::new([next; Guard::END + 1]);
        for (split, exit, first) in emitted.into_iter().rev() {
            self.fill(split, Op::Split([split + 1, next], Box::new([first, later])));
            self.fill(exit, Op::Jump(self.here()));
            if dispatch.is_some() {
                (0..=Guard::END).filter(|&symbol| first.contains(symbol)).for_each(|symbol| targets[symbol] = split);
            }
            (next, later) = (split, later | first);
        }
        if let Some(dispatch) = dispatch {
            self.fill(dispatch, Op::Dispatch(targets));
        }
        Ok(())
    }

    fn repeat(&mut self, body: &[Node], times: Times, follow: Guard) -> PyResult<()> {
        let opening = Opening::of_sequence(self.vm, body);
        let after_body = if times.most == 1 { follow } else { opening.first | follow };
        let first = opening.before(follow);
        let split = |again: u32, exit: u32| match times.greed {
            Greed::Lazy => Op::Split([exit, again], Box::new([follow, first])),
            _ => Op::Split([again, exit], Box::new([first, follow])),
        };
        let head = self.reserve();
        match (times.least, times.most) {
            (0, 1) => {
                self.sequence(body, after_body)?;
                self.fill(head, split(head + 1, self.here()));
            }
            (0 | 1, usize::MAX) if !opening.may_be_empty => {
                self.sequence(body, after_body)?;
                self.ops.push(split(head + 1, self.here() + 1));
                self.fill(head, if times.least == 0 { split(head + 1, self.here()) } else { Op::Jump(head + 1) });
            }
            _ => {
                let (registers, decision) = (self.new_registers(), self.reserve());
                self.sequence(body, after_body)?;
                self.ops.push(Op::Jump(decision));
                self.fill(head, Op::StartLoop(registers));
                self.fill(
                    decision,
                    Op::Loop(Box::new(Loop { registers, times, body: first, follow, exit: self.here() })),
                );
            }
        }
        Ok(())
    }
}

impl Program {
    pub fn new(vm: &Vm, code: &[u32], groups: u32, alphabet: Alphabet) -> PyResult<Program> {
        let nodes = decode(vm, code, groups, alphabet)?;
        let mut emitter = Emitter { vm, ops: Vec::new(), registers: 2 * groups };
        emitter.sequence(&nodes, Guard::ANYTHING)?;
        let Emitter { mut ops, registers, .. } = emitter;
        ops.push(Op::Match);

        let first = Opening::of_sequence(vm, &nodes).before(Guard::ANYTHING);
        let mut unmarked = nodes.iter().filter(|node| !matches!(node, Node::Mark(_)));
        let start = match (unmarked.clone().next(), unmarked.clone().find(|node| !matches!(node, Node::Anchor(_)))) {
            (Some(Node::Anchor(Anchor::Start)), _) => Start::OfText,
            (_, Some(Node::Literal(bytes))) => Start::Prefix(Box::new(Finder::new(bytes).into_owned())),
            (Some(Node::Anchor(Anchor::LineStart)), _) => Start::OfLine,
            _ if first == Guard::ANYTHING => Start::Anywhere,
            _ => Start::Byte(Box::new(std::array::from_fn(|byte| first.contains(byte)))),
        };
        let reads_groups = ops.iter().any(|op| matches!(op, Op::Backreference(..) | Op::JumpUnlessSet { .. }));
        let leading_run = match unmarked.next() {
            Some(Node::Run(set, Times { most: usize::MAX, .. })) if !reads_groups => Some(set.clone()),
            _ => None,
        };
        Ok(Program { ops, registers, first, start, leading_run, groups: groups as usize })
    }
}
