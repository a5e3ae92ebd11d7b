//! As much of a C type as a calling convention asks about.

/// No convention passes a larger aggregate in registers, unless it is made of one floating type.
const SMALL: usize = 16;

/// Which types the scalars of an aggregate have.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Members {
    None,
    /// All are floating and of one size. They fill the bytes up to `end`.
    Floats {
        size: usize,
        end: usize,
    },
    Mixed,
}

#[derive(Clone, Copy)]
#[cfg_attr(target_arch = "aarch64", expect(dead_code, reason = "only x86-64 classifies by bytes"))]
pub struct Shape {
    pub size: usize,
    pub align: usize,
    pub(super) is_signed: bool,
    pub(super) is_aggregate: bool,
    pub(super) members: Members,
    /// A bit for each of the first bytes that is part of an integer or a pointer.
    pub(super) integer_bytes: u16,
    pub(super) float_bytes: u16,
    pub(super) has_long_double: bool,
    /// The largest alignment that a scalar in it wants.
    scalar_align: usize,
    pub(super) is_misaligned: bool,
}

fn low_bits(count: usize) -> u16 {
    ((1_u32 << count.min(SMALL)) - 1) as u16
}

impl Shape {
    pub const VOID: Shape = Shape::aggregate(0, 1);

    /// A structure, union or array to which no member has been added yet.
    pub const fn aggregate(size: usize, align: usize) -> Shape {
        Shape {
            size,
            align,
            is_signed: false,
            is_aggregate: true,
            members: Members::None,
            integer_bytes: 0,
            float_bytes: 0,
            has_long_double: false,
            scalar_align: 1,
            is_misaligned: false,
        }
    }

    fn scalar(size: usize, members: Members) -> Shape {
        Shape { is_aggregate: false, members, scalar_align: size, ..Shape::aggregate(size, size) }
    }

    pub fn integer(size: usize, is_signed: bool) -> Shape {
        Shape { is_signed, integer_bytes: low_bits(size), ..Shape::scalar(size, Members::Mixed) }
    }

    pub fn pointer() -> Shape {
        Shape::integer(size_of::<usize>(), false)
    }

    pub fn float(size: usize) -> Shape {
        let members = Members::Floats { size, end: size };
        Shape { float_bytes: low_bits(size), has_long_double: size > 8, ..Shape::scalar(size, members) }
    }

    pub fn complex(part_size: usize) -> Shape {
        Shape { is_aggregate: false, ..Shape::float(part_size).repeated(2) }
    }

    /// An array, whose size does not overflow.
    pub fn repeated(self, count: usize) -> Shape {
        let mut array = Shape::aggregate(self.size * count, self.align);
        (0..count.min(SMALL)).for_each(|index| array.add(index * self.size, self));
        array
    }

    pub fn add(&mut self, offset: usize, member: Shape) {
        if offset < SMALL {
            self.integer_bytes |= member.integer_bytes << offset;
            self.float_bytes |= member.float_bytes << offset;
        }
        self.has_long_double |= member.has_long_double;
        self.is_misaligned |= member.is_misaligned || !offset.is_multiple_of(member.scalar_align);
        self.scalar_align = self.scalar_align.max(member.scalar_align);
        self.members = match (self.members, member.members) {
            (members, Members::None) => members,
            (Members::None, floats @ Members::Floats { .. }) if offset == 0 => floats,
            (Members::Floats { size, end }, Members::Floats { size: other, end: len })
                if size == other && offset <= end =>
            {
                Members::Floats { size, end: end.max(offset + len) }
            }
            _ => Members::Mixed,
        };
    }
}
