//! The operational semantics of stack references as a program, and the checker tested against it.
//!
//! The state is the set of *live* references, and for each object the counts that are *held* outside them. `held`
//! stands for the semantics' `dead`, under our reading of invariant 7. Borrowing adds a lender to a reference.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::{ManuallyDrop, forget};

use fastrand::Rng;
use stackref::raw::{Stored, Word};
use stackref::{Any, Owned, Ref, StackRef, checker};

use crate::common::{Nodes, try_panic, with_heap};

type Object = usize;
type Name = usize;

#[derive(Clone, Copy, Debug)]
enum Operation {
    Allocate,
    Release(Object),
    NewFrom(Object),
    StealFrom(Object),
    BorrowFrom(Object),
    BorrowTo(Name),
    NewTo(Name),
    StealTo(Name),
    Dup(Name),
    Lend(Name),
    Close(Name),
    /// Copies the bits, as a cast would.
    Cast(Name),
    Call,
    Return(Option<Name>),
}
use Operation::*;

#[derive(Clone, Copy)]
struct Reference {
    object: Object,
    is_counted: bool,
    lender: Option<Name>,
    frame: usize,
}

#[derive(Clone, Default)]
struct Model {
    live: BTreeMap<Name, Reference>,
    held: Vec<usize>,
    names: usize,
    frame: usize,
}

const LENDER_CLOSED: &str = "lender closed before its borrower";

fn require(condition: bool, violation: &'static str) -> Result<(), &'static str> {
    if condition { Ok(()) } else { Err(violation) }
}

impl Model {
    fn count(&self, object: Object) -> usize {
        self.held[object] + self.live.values().filter(|it| it.object == object && it.is_counted).count()
    }

    fn open(&mut self, object: Object, is_counted: bool, lender: Option<Name>) {
        self.live.insert(self.names, Reference { object, is_counted, lender, frame: self.frame });
        self.names += 1;
    }

    fn read(&self, name: Name) -> Result<Reference, &'static str> {
        self.live.get(&name).copied().ok_or("use after close")
    }

    fn end(&mut self, name: Name, violation: &'static str) -> Result<Object, &'static str> {
        let ended = self.live.remove(&name).ok_or(violation)?;
        require(self.live.values().all(|it| it.lender != Some(name)), LENDER_CLOSED).map(|()| ended.object)
    }

    /// The next state, or the violation.
    fn after(mut self, operation: Operation) -> Result<Model, &'static str> {
        match operation {
            Allocate => self.held.push(1),
            Release(object) => self.held[object] -= 1,
            NewFrom(object) => self.open(object, true, None),
            BorrowFrom(object) => self.open(object, false, None),
            StealFrom(object) => {
                self.held[object] = self.held[object].checked_sub(1).ok_or("count not held")?;
                self.open(object, true, None);
            }
            BorrowTo(name) => _ = self.read(name)?,
            NewTo(name) => self.read(name).map(|it| self.held[it.object] += 1)?,
            StealTo(name) => self.end(name, "steal after close").map(|object| self.held[object] += 1)?,
            Dup(name) => self.read(name).map(|it| self.open(it.object, it.is_counted, it.lender))?,
            Lend(name) => self.read(name).map(|it| self.open(it.object, false, Some(name)))?,
            Close(name) => _ = self.end(name, "double close")?,
            Cast(name) => require(!self.live.contains_key(&name), "duplicate reference")?,
            Call => self.frame += 1,
            Return(result) => {
                self.frame -= 1;
                if let Some(result) = result.and_then(|name| self.live.get_mut(&name)) {
                    result.frame = result.frame.min(self.frame);
                }
                require(self.live.values().all(|it| it.frame <= self.frame), "leak at frame exit")?;
            }
        }
        require(self.live.values().all(|it| self.count(it.object) != 0), LENDER_CLOSED).map(|()| self)
    }

    /// Any operation, but one that touches a freed object: no checker could survive that.
    fn random_operation(&self, rng: &mut Rng) -> Option<Operation> {
        let object = rng.choice(0..self.held.len()).filter(|&object| self.count(object) != 0);
        let name = if rng.u8(..4) == 0 { rng.choice(0..self.names) } else { rng.choice(self.live.keys()).copied() };
        Some(match rng.u8(..20) {
            0 => Allocate,
            1 | 2 => Release(object.filter(|&object| self.held[object] != 0)?),
            3..6 => [NewFrom, StealFrom, BorrowFrom][rng.usize(..3)](object?),
            6..13 => [BorrowTo, NewTo, StealTo, Dup, Lend, Cast][rng.usize(..6)](name?),
            13..17 => Close(name?),
            17 => Call,
            _ if self.frame == 0 => return None,
            _ => Return(name.filter(|name| self.live.contains_key(name))),
        })
    }
}

/// The same state in the real heap. It never cleans up, since a run may end in any violation.
#[derive(Default)]
struct Machine {
    objects: Vec<Word>,
    references: Vec<Stored>,
}

impl Machine {
    fn view(&self, object: Object) -> Ref<'_> {
        unsafe { Ref::from_word(self.objects[object]) }
    }

    fn take(&self, name: Name) -> StackRef<'static> {
        unsafe { StackRef::from_stored(self.references[name]) }
    }

    fn peek<R>(&self, name: Name, look: impl FnOnce(&StackRef<'static>) -> R) -> R {
        let reference = ManuallyDrop::new(self.take(name));
        (look(&reference), ManuallyDrop::into_inner(reference).into_stored()).0
    }

    fn run(&mut self, operation: Operation, nodes: &Nodes) {
        let owned = |object: Object| unsafe { Owned::<Any>::from_word(self.objects[object]) };
        match operation {
            Allocate => self.objects.push(nodes.make().into_word()),
            Release(object) => drop(owned(object)),
            NewFrom(object) => self.references.push(StackRef::new(self.view(object)).into_stored()),
            BorrowFrom(object) => self.references.push(StackRef::borrow(self.view(object)).into_stored()),
            StealFrom(object) => self.references.push(StackRef::steal(owned(object)).into_stored()),
            BorrowTo(name) => assert!(self.peek(name, |it| it.view().is_some())),
            NewTo(name) => forget(self.peek(name, StackRef::to_owned)),
            StealTo(name) => forget(self.take(name).into_owned()),
            Dup(name) => self.references.push(self.peek(name, StackRef::dup).into_stored()),
            Lend(name) => self.references.push(self.peek(name, |it| it.lend().into_stored())),
            Close(name) => self.take(name).close(),
            Cast(name) => self.peek(name, |_| forget(self.take(name))),
            Call => checker::enter_frame(),
            Return(None) => checker::exit_frame(None),
            Return(Some(name)) => self.peek(name, |result| checker::exit_frame(Some(result))),
        }
    }
}

#[test]
fn the_checker_agrees_with_the_model() {
    with_heap(|thread, nodes| {
        let mut violations = BTreeSet::new();
        for seed in 0..2000 {
            let (mut rng, mut model, mut machine) = (Rng::with_seed(seed), Model::default(), Machine::default());
            let (leaked, mut history) = (nodes.live(), Vec::new());
            while history.len() < 100 {
                let Some(operation) = model.random_operation(&mut rng) else { continue };
                let next = model.clone().after(operation);
                // A violation ends the run, so most are passed over.
                if next.is_err() && rng.u8(..16) != 0 {
                    continue;
                }
                history.push(operation);
                let report = try_panic(|| machine.run(operation, nodes)).err();
                let answer = report.as_ref().and_then(|report| report.split(':').next());
                assert_eq!(answer, next.as_ref().err().copied(), "seed {seed}: {history:?}");
                match next {
                    Ok(next) => model = next,
                    Err(violation) => {
                        violations.insert(violation);
                        break;
                    }
                }
                let alive: Vec<_> = (0..model.held.len()).filter(|&object| model.count(object) != 0).collect();
                assert!(alive.iter().all(|&object| machine.view(object).count(thread) == Some(model.count(object))));
                assert_eq!(nodes.live() - leaked, alive.len(), "seed {seed}: {history:?}");
            }
            (0..model.frame).for_each(|_| drop(try_panic(|| checker::exit_frame(None))));
        }
        assert_eq!(violations.len(), 7, "{violations:?}");
    });
}
