//! From an opcode to its handlers.

use std::sync::LazyLock;

use stackref::raw::Stored;

use super::dispatch::Entry;
use super::handlers::{control, returns};
use crate::exec::frame::Tier;
use crate::exec::ir::isa::{self, Opcode, for_each_op};
use crate::exec::ir::{Fields, Handler, Op, Site, Spare, extern_handler};
use crate::prelude::*;

/// An op that has just been lowered.
pub struct NewOp<'a> {
    pub mode: u16,
    pub fields: &'a Fields,
    pub site: &'a Site,
    /// See [`Lowered::destinations`](crate::exec::ir::Lowered::destinations).
    pub destinations: &'a [u16],
}

/// Each opcode has this, beside its handlers.
pub trait Select: Sized {
    /// The handler that an op starts with. It reads no cache.
    fn select(op: NewOp<'_>) -> Entry<Self>;
}

/// Says which handler each of some opcodes starts with.
macro_rules! select {
    ($($opcode:ident($op:pat) => $handler:expr;)*) => {$(
        impl Select for isa::$opcode {
            fn select($op: NewOp<'_>) -> Entry<Self> {
                $handler
            }
        }
    )*};
}

macro_rules! select_by_opcode {
    ($(
        $(#[$doc:meta])* $name:ident $(from $($instruction:ident)*)?
        { $($(#[$operand_doc:meta])* $operand:ident: $kind:ty,)* } $(caches($($cache:ty),*))?;
    )*) => {
        fn select(fields: &Fields, site: &Site, destinations: &[u16]) -> Handler {
            let op = NewOp { mode: fields.mode(), fields, site, destinations };
            match site.opcode {
                $(Opcode::$name => isa::$name::select(op).raw(),)*
            }
        }
    };
}

for_each_op!(select_by_opcode);

extern_handler! {
    [] fn exit(_: *mut Op, _: *mut Stored, _: *mut Vm, _: Spare) -> bool {
        false
    }
}

pub fn tier() -> &'static Tier {
    static TIER: LazyLock<Tier> = LazyLock::new(|| Tier {
        select,
        traced: control::traced().raw(),
        exit,
        follow_return_address: returns::follow_return_address,
    });
    &TIER
}

/// The return address of an entry frame.
#[inline(always)]
pub fn return_to_rust() -> Handler {
    returns::return_to_rust
}
