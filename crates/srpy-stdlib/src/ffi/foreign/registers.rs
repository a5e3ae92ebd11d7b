//! The block of registers that the stubs load and save, and where in it a value lies.

use std::ops::Range;

use smallvec::SmallVec;

use super::Shape;

/// A stub moves this many bytes of each vector register, and has room for as many of each other.
const WIDTH: usize = 16;

/// The stubs know these offsets. Results come back in the first registers of each kind.
#[derive(Default)]
#[repr(C, align(16))]
pub(super) struct Registers {
    /// At 0.
    pub integer: [[u8; 8]; 10],
    /// At 80.
    pub vector: [[u8; WIDTH]; 8],
    /// At 208: the top of the x87 stack.
    pub x87: [[u8; WIDTH]; 2],
    /// At 240: how many of those a result takes.
    pub x87_count: usize,
    /// At 248: the address of the arguments that found no register.
    pub stack: usize,
}

const _: () = assert!(size_of::<Registers>() == 256);

#[derive(Clone, Copy)]
pub(super) enum Register {
    Integer(usize),
    Vector(usize),
    #[cfg_attr(target_arch = "aarch64", expect(dead_code))]
    X87(usize),
}

pub(super) enum Place {
    /// Which bytes of the value each register holds.
    Registers(SmallVec<[(Register, Range<usize>); 4]>),
    /// At this offset among the arguments on the stack.
    Stack(usize),
}

/// What the earlier arguments of a call have taken.
#[derive(Default)]
pub(super) struct Used {
    pub integers: usize,
    pub vectors: usize,
    pub stack_bytes: usize,
}

impl Used {
    pub fn on_stack(&mut self, size: usize, align: usize) -> Place {
        let offset = self.stack_bytes.next_multiple_of(align.max(8));
        self.stack_bytes = offset + size.next_multiple_of(8);
        Place::Stack(offset)
    }
}

/// Writes a value to the start of a zeroed register or stack slot. Callees count on a small integer being widened.
pub(super) fn store_widened(to: &mut [u8], shape: &Shape, bytes: &[u8]) {
    if shape.is_signed && bytes.last().is_some_and(|&top| top >= 0x80) {
        to[..8].fill(0xFF);
    }
    to[..bytes.len()].copy_from_slice(bytes);
}

impl Registers {
    fn bytes(&mut self, register: Register) -> &mut [u8] {
        match register {
            Register::Integer(index) => &mut self.integer[index],
            Register::Vector(index) => &mut self.vector[index],
            Register::X87(index) => &mut self.x87[index],
        }
    }

    pub fn store(&mut self, pieces: &[(Register, Range<usize>)], shape: &Shape, value: &[u8]) {
        for (register, range) in pieces {
            let to = self.bytes(*register);
            to.fill(0);
            store_widened(to, shape, &value[range.clone()]);
        }
    }

    pub fn load(&mut self, pieces: &[(Register, Range<usize>)], value: &mut [u8]) {
        for (register, range) in pieces {
            value[range.clone()].copy_from_slice(&self.bytes(*register)[..range.len()]);
        }
    }

    pub fn expect_result(&mut self, pieces: &[(Register, Range<usize>)]) {
        self.x87_count = pieces.iter().filter(|(register, _)| matches!(register, Register::X87(_))).count();
    }
}
