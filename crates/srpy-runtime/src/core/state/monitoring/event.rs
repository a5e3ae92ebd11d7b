//! The events of `sys.monitoring`.

use smallvec::{SmallVec, smallvec};

use crate::core::types::code::Code;
use crate::prelude::*;

macro_rules! event_kinds {
    ($($kind:ident $name:literal)*) => {
        /// In the order of their bits in `sys.monitoring.events`.
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub enum EventKind { $($kind,)* }

        impl EventKind {
            pub const ALL: &[EventKind] = &[$(EventKind::$kind,)*];

            pub fn name(self) -> &'static str {
                match self { $(EventKind::$kind => $name,)* }
            }
        }
    };
}

event_kinds! {
    Start "PY_START" Resume "PY_RESUME" Return "PY_RETURN" Yield "PY_YIELD" Call "CALL" Line "LINE"
    Instruction "INSTRUCTION" Jump "JUMP" BranchLeft "BRANCH_LEFT" BranchRight "BRANCH_RIGHT"
    StopIteration "STOP_ITERATION" Raise "RAISE" Handled "EXCEPTION_HANDLED" Unwind "PY_UNWIND" Throw "PY_THROW"
    Reraise "RERAISE" NativeReturn "C_RETURN" NativeRaise "C_RAISE"
}

impl EventKind {
    pub const fn bit(self) -> u32 {
        1 << self as u32
    }

    /// Whether it can be asked of one code object, and disabled at one place.
    pub fn is_local(self) -> bool {
        self as u32 <= EventKind::StopIteration as u32
    }

    /// The event that a tool must ask for to get this one.
    pub(crate) fn enabled_by(self) -> EventKind {
        if matches!(self, EventKind::NativeReturn | EventKind::NativeRaise) { EventKind::Call } else { self }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// `Start`, `Resume`, `Line` or `Instruction`.
    Plain(EventKind),
    /// A jump backwards within a line, which only a tracer hears of.
    SameLine,
    /// `Return`, `Yield`, or `StopIteration` with the value that a generator has returned.
    Value(EventKind, ValueRef<'a>),
    /// `Jump` or a branch, with the position that it leads to.
    Jump(EventKind, u32),
    /// `Call` or the end of a native one, with the callable and its first argument.
    Call(EventKind, ValueRef<'a>, Option<ValueRef<'a>>),
    /// `Raise`, `Reraise`, `Handled`, `Unwind` or `Throw`.
    Exception(EventKind, Ref<'a, Exception>),
}

impl Event<'_> {
    pub fn kind(self) -> EventKind {
        match self {
            Event::SameLine => EventKind::Line,
            Event::Plain(kind) | Event::Value(kind, _) | Event::Jump(kind, _) => kind,
            Event::Call(kind, ..) | Event::Exception(kind, _) => kind,
        }
    }

    /// What a tool's callback is called with.
    pub(super) fn arguments(
        self,
        vm: &mut Vm,
        code: Ref<'_, Code>,
        position: u32,
        missing: Value,
    ) -> PyResult<SmallVec<[Value; 4]>> {
        let offset = |position: u32| int(i64::from(position) * 2);
        let mut arguments = smallvec![code.any().own(), offset(position)];
        match self {
            Event::Plain(EventKind::Line) => arguments[1] = code.compiled.spans[position as usize].line.into_value()?,
            Event::Plain(_) | Event::SameLine => {}
            Event::Value(EventKind::StopIteration, value) => {
                arguments.push(PyErr::stop_iteration_with(vm, value).0.into_any())
            }
            Event::Value(_, value) => arguments.push(value.own()),
            Event::Jump(_, to) => arguments.push(offset(to)),
            Event::Call(_, callable, first) => arguments.extend([callable.own(), first.map_or(missing, Ref::own)]),
            Event::Exception(_, exception) => arguments.push(exception.any().own()),
        }
        Ok(arguments)
    }
}
