//! The procedure call standard for AArch64, as Linux has it: variadic arguments travel as the others do.

use std::arch::naked_asm;

use super::Shape;
use super::closure::{HALF, STUB_BYTES, dispatch};
use super::registers::{Place, Register, Registers, Used};
use super::shape::Members;

const REGISTERS: usize = 8;
/// The register that says where a large result goes, and how many registers that takes from the arguments.
pub(super) const RESULT_ADDRESS: (usize, usize) = (8, 0);

/// The size of the members, if the value is up to four floats of one type and nothing else.
fn homogeneous(shape: &Shape) -> Option<usize> {
    match shape.members {
        Members::Floats { size, end } if end == shape.size && end <= 4 * size => Some(size),
        _ => None,
    }
}

/// Whether the caller makes a copy and passes its address.
pub(super) fn goes_by_address(shape: &Shape) -> bool {
    shape.size > 16 && homogeneous(shape).is_none()
}

pub(super) fn place_argument(used: &mut Used, shape: &Shape) -> Place {
    let (next, width, register): (_, _, fn(usize) -> Register) = match homogeneous(shape) {
        Some(size) => (&mut used.vectors, size, Register::Vector),
        None => {
            used.integers = used.integers.next_multiple_of(if shape.align >= 16 { 2 } else { 1 });
            (&mut used.integers, 8, Register::Integer)
        }
    };
    let (first, count) = (*next, shape.size.div_ceil(width));
    *next = REGISTERS.min(first + count);
    if first + count > REGISTERS {
        return used.on_stack(shape.size, shape.align.min(16));
    }
    let piece = |index: usize| (register(first + index), index * width..shape.size.min((index + 1) * width));
    Place::Registers((0..count).map(piece).collect())
}

/// `None` if the caller says where in memory it goes.
pub(super) fn place_result(shape: &Shape) -> Option<Place> {
    (!goes_by_address(shape)).then(|| place_argument(&mut Used::default(), shape))
}

/// Calls `target` with the registers of the block and a copy of its stack, and saves the results in the block.
///
/// # Safety
/// The block's stack has `stack_bytes`, a multiple of 8, and `target` takes what they hold.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn call(registers: *mut Registers, target: usize, stack_bytes: usize) {
    naked_asm!(
        ".cfi_startproc",
        "stp x29, x30, [sp, #-32]!",
        "mov x29, sp",
        ".cfi_def_cfa x29, 32",
        ".cfi_offset x29, -32",
        ".cfi_offset x30, -24",
        "str x19, [sp, #16]",
        ".cfi_offset x19, -16",
        "mov x19, x0",
        "mov x16, x1",
        "sub x9, sp, x2",
        "and sp, x9, #-64",
        "ldr x9, [x19, #248]",
        "b 3f",
        // From the top down, so that an overflow meets the guard page.
        "2: ldr x10, [x9, x2]",
        "str x10, [sp, x2]",
        "3: subs x2, x2, #8",
        "b.pl 2b",
        "ldp x0, x1, [x19]",
        "ldp x2, x3, [x19, #16]",
        "ldp x4, x5, [x19, #32]",
        "ldp x6, x7, [x19, #48]",
        "ldr x8, [x19, #64]",
        "ldp q0, q1, [x19, #80]",
        "ldp q2, q3, [x19, #112]",
        "ldp q4, q5, [x19, #144]",
        "ldp q6, q7, [x19, #176]",
        "blr x16",
        "stp x0, x1, [x19]",
        "stp q0, q1, [x19, #80]",
        "stp q2, q3, [x19, #112]",
        "mov sp, x29",
        "ldr x19, [sp, #16]",
        "ldp x29, x30, [sp], #32",
        "ret",
        ".cfi_endproc",
    )
}

/// Saves its arguments in a block for `dispatch`, and returns the results that it finds there.
///
/// # Safety
/// Only a [`trampoline`] jumps here, with its slot in `x17`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn enter() {
    naked_asm!(
        ".cfi_startproc",
        // bti c
        "hint #34",
        "stp x29, x30, [sp, #-16]!",
        "mov x29, sp",
        ".cfi_def_cfa x29, 16",
        ".cfi_offset x29, -16",
        ".cfi_offset x30, -8",
        "sub sp, sp, #256",
        "stp x0, x1, [sp]",
        "stp x2, x3, [sp, #16]",
        "stp x4, x5, [sp, #32]",
        "stp x6, x7, [sp, #48]",
        "stp x8, xzr, [sp, #64]",
        "stp q0, q1, [sp, #80]",
        "stp q2, q3, [sp, #112]",
        "stp q4, q5, [sp, #144]",
        "stp q6, q7, [sp, #176]",
        "stp xzr, xzr, [sp, #208]",
        "stp xzr, xzr, [sp, #224]",
        "add x9, x29, #16",
        "stp xzr, x9, [sp, #240]",
        "mov x0, sp",
        "mov x1, x17",
        "bl {dispatch}",
        "ldp x0, x1, [sp]",
        "ldp q0, q1, [sp, #80]",
        "ldp q2, q3, [sp, #112]",
        "mov sp, x29",
        "ldp x29, x30, [sp], #16",
        "ret",
        ".cfi_endproc",
        dispatch = sym dispatch,
    )
}

/// Code that finds the slot that lies [`HALF`] after itself, and jumps to the address in its first word.
pub(super) fn trampoline() -> [u8; STUB_BYTES] {
    // adr x17, HALF; ldr x16, [x17]; br x16; brk 0
    let words = [0x1000_0011 | (HALF as u32 / 4) << 5, 0xF940_0230, 0xD61F_0200, 0xD420_0000_u32];
    std::array::from_fn(|index| words[index / 4].to_le_bytes()[index % 4])
}
