//! Frame objects, which are made on demand, and tracebacks.

use std::sync::atomic::AtomicU32;

use srpy_compiler::Span;

use super::code::Code;
use super::function::Function;
use crate::exec::Whereabouts;
use crate::prelude::*;

/// A view of a frame that is running, or what was left of it when it returned or yielded.
/// Read it through [`Vm::frame_locals`] and its neighbours.
#[derive(Object)]
pub struct Frame {
    pub function: Owned<Function>,
    pub code: Owned<Code>,
    pub(crate) whereabouts: Whereabouts,
    /// The instruction that it was last seen at.
    pub(crate) position: AtomicU32,
    pub(crate) last_locals: Guarded<Vec<Option<Value>>>,
    pub(crate) last_caller: Field<Frame>,
}

#[class(name = "frame")]
impl Frame {}

#[derive(Object)]
pub struct Traceback {
    /// The entry for the frame that this one called.
    pub next: Field<Traceback>,
    pub frame: Owned<Frame>,
    /// The instruction that raised.
    pub position: u32,
}

impl Traceback {
    pub fn span(&self) -> Span {
        self.frame.code.compiled.spans.get(self.position as usize).copied().unwrap_or_default()
    }
}

#[class(name = "traceback")]
impl Traceback {}
