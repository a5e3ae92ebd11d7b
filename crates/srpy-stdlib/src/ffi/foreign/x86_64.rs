//! The System V convention for x86-64.

use std::arch::naked_asm;

use smallvec::{SmallVec, smallvec};

use super::Shape;
use super::closure::{HALF, STUB_BYTES, dispatch};
use super::registers::{Place, Register, Registers, Used};

const INTEGER_REGISTERS: usize = 6;
const VECTOR_REGISTERS: usize = 8;
/// The register that says where a large result goes, and how many registers that takes from the arguments.
pub(super) const RESULT_ADDRESS: (usize, usize) = (0, 1);

/// Whether the caller makes a copy and passes its address.
pub(super) fn goes_by_address(_: &Shape) -> bool {
    false
}

/// A register for each eight bytes of the value, if there are enough for all.
fn in_registers(used: &mut Used, shape: &Shape) -> Option<Place> {
    if shape.size > 16 || shape.is_misaligned {
        return None;
    }
    let (mut integers, mut vectors, mut pieces) = (used.integers, used.vectors, SmallVec::new());
    for start in (0..shape.size).step_by(8) {
        let (range, has) = (start..shape.size.min(start + 8), |bytes: u16| (bytes >> start) as u8 != 0);
        if has(shape.integer_bytes) {
            pieces.push((Register::Integer(integers), range));
            integers += 1;
        } else if shape.has_long_double {
            return None;
        } else if has(shape.float_bytes) {
            pieces.push((Register::Vector(vectors), range));
            vectors += 1;
        }
    }
    (integers <= INTEGER_REGISTERS && vectors <= VECTOR_REGISTERS).then(|| {
        (used.integers, used.vectors) = (integers, vectors);
        Place::Registers(pieces)
    })
}

pub(super) fn place_argument(used: &mut Used, shape: &Shape) -> Place {
    in_registers(used, shape).unwrap_or_else(|| used.on_stack(shape.size, shape.align))
}

/// `None` if the caller says where in memory it goes.
pub(super) fn place_result(shape: &Shape) -> Option<Place> {
    let is_x87 = shape.has_long_double && matches!(shape.members, super::shape::Members::Floats { .. });
    match shape.size {
        16 if is_x87 => Some(Place::Registers(smallvec![(Register::X87(0), 0..10)])),
        32 if is_x87 && !shape.is_aggregate => {
            Some(Place::Registers(smallvec![(Register::X87(0), 0..10), (Register::X87(1), 16..26)]))
        }
        _ => in_registers(&mut Used::default(), shape),
    }
}

/// Calls `target` with the registers of the block and a copy of its stack, and saves the results in the block.
///
/// # Safety
/// The block's stack has `stack_bytes`, a multiple of 8, and `target` takes what they hold.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn call(registers: *mut Registers, target: usize, stack_bytes: usize) {
    naked_asm!(
        ".cfi_startproc",
        "push rbp",
        ".cfi_def_cfa_offset 16",
        ".cfi_offset rbp, -16",
        "mov rbp, rsp",
        ".cfi_def_cfa_register rbp",
        "push rbx",
        ".cfi_offset rbx, -24",
        "mov rbx, rdi",
        "mov r11, rsi",
        "sub rsp, rdx",
        "and rsp, -64",
        "mov rsi, [rbx + 248]",
        "jmp 3f",
        // From the top down, so that an overflow meets the guard page.
        "2: mov rax, [rsi + rdx]",
        "mov [rsp + rdx], rax",
        "3: sub rdx, 8",
        "jns 2b",
        "mov rdi, [rbx]",
        "mov rsi, [rbx + 8]",
        "mov rdx, [rbx + 16]",
        "mov rcx, [rbx + 24]",
        "mov r8, [rbx + 32]",
        "mov r9, [rbx + 40]",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
        "movaps xmm\\n, [rbx + 80 + 16 * \\n]",
        ".endr",
        // A variadic function wants an upper bound on the vector registers in use.
        "mov eax, 8",
        "call r11",
        "mov [rbx], rax",
        "mov [rbx + 8], rdx",
        "movaps [rbx + 80], xmm0",
        "movaps [rbx + 96], xmm1",
        "mov rax, [rbx + 240]",
        "cmp rax, 1",
        "jb 4f",
        "fstp tbyte ptr [rbx + 208]",
        "je 4f",
        "fstp tbyte ptr [rbx + 224]",
        "4: mov rbx, [rbp - 8]",
        "leave",
        ".cfi_def_cfa rsp, 8",
        "ret",
        ".cfi_endproc",
    )
}

/// Saves its arguments in a block for `dispatch`, and returns the results that it finds there.
///
/// # Safety
/// Only a [`trampoline`] jumps here, with its slot in `r10`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn enter() {
    naked_asm!(
        ".cfi_startproc",
        "endbr64",
        "sub rsp, 264",
        ".cfi_def_cfa_offset 272",
        "mov [rsp], rdi",
        "mov [rsp + 8], rsi",
        "mov [rsp + 16], rdx",
        "mov [rsp + 24], rcx",
        "mov [rsp + 32], r8",
        "mov [rsp + 40], r9",
        "xor eax, eax",
        ".irp offset, 48, 56, 64, 72, 208, 216, 224, 232, 240",
        "mov [rsp + \\offset], rax",
        ".endr",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
        "movaps [rsp + 80 + 16 * \\n], xmm\\n",
        ".endr",
        "lea rax, [rsp + 272]",
        "mov [rsp + 248], rax",
        "mov rdi, rsp",
        "mov rsi, r10",
        "call {dispatch}",
        "mov rax, [rsp]",
        "mov rdx, [rsp + 8]",
        "movaps xmm0, [rsp + 80]",
        "movaps xmm1, [rsp + 96]",
        "cmp qword ptr [rsp + 240], 1",
        "jb 3f",
        "je 2f",
        "fld tbyte ptr [rsp + 224]",
        "2: fld tbyte ptr [rsp + 208]",
        "3: add rsp, 264",
        ".cfi_def_cfa_offset 8",
        "ret",
        ".cfi_endproc",
        dispatch = sym dispatch,
    )
}

/// Code that finds the slot that lies [`HALF`] after itself, and jumps to the address in its first word.
pub(super) fn trampoline() -> [u8; STUB_BYTES] {
    let [a, b, c, d] = (HALF as u32 - 11).to_le_bytes();
    // endbr64; lea r10, [rip + HALF - 11]; jmp [r10]; int3; int3
    [0xF3, 0x0F, 0x1E, 0xFA, 0x4C, 0x8D, 0x15, a, b, c, d, 0x41, 0xFF, 0x22, 0xCC, 0xCC]
}
