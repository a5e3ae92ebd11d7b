//! The lowering that follows from a row of the table: each kind of operand takes its part of the stack.

use srpy_compiler::Opcode as Bytecode;

use super::Lowerer;
use crate::exec::ir::MAX_OPERANDS;
use crate::exec::ir::isa::{self, for_each_op};
use crate::exec::ir::mode::*;
use crate::exec::ir::operand::*;

/// The operands of an op are given `next`, which counts its entries of the stack, in the order of the row.
trait Operand: Kind {
    /// Makes the operand's entries suit it, before the op begins.
    #[inline(always)]
    fn prepare(_: &mut Lowerer<'_>, _next: &mut usize) {}

    /// The op has begun. Only the operands of some instructions are regular.
    fn take(_: &mut Lowerer<'_>, _next: &mut usize) -> Self::Value;
}

impl<const SLOT: usize, const WORD: usize, const TEMP: u16, const CONST: u16> Operand for In<SLOT, WORD, TEMP, CONST> {
    #[inline(always)]
    fn prepare(lowerer: &mut Lowerer<'_>, next: &mut usize) {
        match (TEMP, CONST) {
            (0, _) => return,
            (_, 0) => lowerer.materialize_constant(*next),
            (_, CONST_SECOND) => lowerer.separate_constants(*next),
            _ => {}
        }
        *next += 1;
    }

    #[inline(always)]
    fn take(lowerer: &mut Lowerer<'_>, next: &mut usize) -> Input {
        if TEMP == 0 {
            return Input::Borrowed(lowerer.instruction().arg as u16);
        }
        *next += 1;
        lowerer.sites[lowerer.ops.len()].operands.get(*next - 1)
    }
}

impl Operand for Slot {
    fn take(lowerer: &mut Lowerer<'_>, _: &mut usize) -> u16 {
        lowerer.instruction().arg as u16
    }
}

impl<const MODES: u16> Operand for Out<MODES> {
    fn take(lowerer: &mut Lowerer<'_>, _: &mut usize) -> Destination {
        if MODES & DISCARD != 0 { lowerer.optional_result() } else { lowerer.result() }
    }
}

impl Operand for Run {
    fn prepare(lowerer: &mut Lowerer<'_>, next: &mut usize) {
        lowerer.materialize(*next..lowerer.stack.len());
    }

    fn take(lowerer: &mut Lowerer<'_>, _: &mut usize) -> Slots {
        let site = &lowerer.sites[lowerer.ops.len()];
        Slots { first: site.first_slot, count: site.depth - site.kept }
    }
}

impl Operand for Gathered {
    fn prepare(lowerer: &mut Lowerer<'_>, next: &mut usize) {
        if lowerer.stack.len() - *next > MAX_OPERANDS {
            Run::prepare(lowerer, next);
        }
    }

    fn take(_: &mut Lowerer<'_>, _: &mut usize) {}
}

impl Operand for Flag<NAMESPACE> {
    fn take(lowerer: &mut Lowerer<'_>, _: &mut usize) -> bool {
        matches!(lowerer.instruction().op, Bytecode::LoadName | Bytecode::StoreName)
    }
}

impl Operand for Flag<METHOD> {
    fn take(lowerer: &mut Lowerer<'_>, _: &mut usize) -> bool {
        lowerer.instruction().op == Bytecode::LoadMethod
    }
}

macro_rules! lower_row {
    ($lowerer:ident $pops:ident $name:ident [] $($rest:tt)*) => {};
    ($lowerer:ident $pops:ident $name:ident [$($instruction:ident)+] $($operand:ident: $kind:ty,)*) => {
        if matches!($lowerer.instruction().op, $(Bytecode::$instruction)|+) {
            let _next = &mut ($lowerer.stack.len() - $pops);
            $(<$kind>::prepare($lowerer, _next);)*
            $lowerer.begin($pops);
            let _next = &mut 0;
            let op = isa::$name { $($operand: <$kind>::take($lowerer, _next),)* };
            return $lowerer.emit(op);
        }
    };
}

macro_rules! lower_by_table {
    ($(
        $(#[$doc:meta])* $name:ident $(from $($instruction:ident)*)?
        { $($(#[$operand_doc:meta])* $operand:ident: $kind:ty,)* } $(caches($($cache:ty),*))?;
    )*) => {
        /// The instruction in hand pops `pops` entries.
        pub(super) fn lower(lowerer: &mut Lowerer<'_>, pops: usize) {
            $(lower_row!(lowerer pops $name [$($($instruction)*)?] $($operand: $kind,)*);)*
            unreachable!("no op is made from {}", lowerer.instruction().op.name());
        }
    };
}

for_each_op!(lower_by_table);
