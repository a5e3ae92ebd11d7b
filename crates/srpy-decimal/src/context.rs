//! The parameters of arithmetic, and the conditions that it reports.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use crate::natural::{Natural, Rest};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Up,
    Down,
    Ceiling,
    Floor,
    HalfUp,
    HalfDown,
    HalfEven,
    /// Away from zero if the last digit would be 0 or 5.
    ZeroFiveUp,
}

impl Rounding {
    /// Whether the digits that are `kept` grow by one.
    #[inline]
    pub(crate) fn increments(self, is_negative: bool, kept: &Natural, rest: Rest) -> bool {
        match self {
            Rounding::HalfEven => rest > Rest::Half || (rest == Rest::Half && kept.is_odd()),
            Rounding::HalfUp => rest >= Rest::Half,
            Rounding::HalfDown => rest > Rest::Half,
            _ if rest == Rest::Zero => false,
            Rounding::Up => true,
            Rounding::Down => false,
            Rounding::Ceiling => !is_negative,
            Rounding::Floor => is_negative,
            Rounding::ZeroFiveUp => kept.remainder_by(5) == 0,
        }
    }
}

/// Its numbers must be within the limits here, so that no sum of a few exponents overflows.
#[derive(Clone, Copy, Debug)]
pub struct Context {
    pub precision: i64,
    pub min_exponent: i64,
    pub max_exponent: i64,
    pub rounding: Rounding,
    /// No exponent may exceed [`Context::top_exponent`], as in the formats of IEEE 754.
    pub clamps: bool,
}

impl Context {
    pub const MAX_PRECISION: i64 = 999_999_999_999_999_999;
    pub const MAX_EXPONENT: i64 = 999_999_999_999_999_999;

    pub const WIDEST: Context = Context {
        precision: Context::MAX_PRECISION,
        min_exponent: -Context::MAX_EXPONENT,
        max_exponent: Context::MAX_EXPONENT,
        rounding: Rounding::HalfEven,
        clamps: false,
    };

    /// The exponent of the smallest subnormal number.
    #[inline]
    pub const fn tiny_exponent(&self) -> i64 {
        self.min_exponent - self.precision + 1
    }

    /// The exponent of the largest number.
    #[inline]
    pub const fn top_exponent(&self) -> i64 {
        self.max_exponent - self.precision + 1
    }
}

/// A set of exceptional conditions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Conditions(pub u16);

impl Conditions {
    pub const NONE: Conditions = Conditions(0);
    pub const CLAMPED: Conditions = Conditions(1);
    pub const CONVERSION_SYNTAX: Conditions = Conditions(1 << 1);
    pub const DIVISION_BY_ZERO: Conditions = Conditions(1 << 2);
    pub const DIVISION_IMPOSSIBLE: Conditions = Conditions(1 << 3);
    pub const DIVISION_UNDEFINED: Conditions = Conditions(1 << 4);
    pub const INEXACT: Conditions = Conditions(1 << 5);
    pub const INVALID_CONTEXT: Conditions = Conditions(1 << 6);
    pub const INVALID_OPERATION: Conditions = Conditions(1 << 7);
    /// Not in the specification: a binary float was mixed in.
    pub const FLOAT_OPERATION: Conditions = Conditions(1 << 8);
    pub const OVERFLOW: Conditions = Conditions(1 << 9);
    pub const ROUNDED: Conditions = Conditions(1 << 10);
    pub const SUBNORMAL: Conditions = Conditions(1 << 11);
    pub const UNDERFLOW: Conditions = Conditions(1 << 12);

    /// The conditions that give the signal *invalid operation*.
    pub const ANY_INVALID: Conditions = Conditions(
        Conditions::CONVERSION_SYNTAX.0
            | Conditions::DIVISION_IMPOSSIBLE.0
            | Conditions::DIVISION_UNDEFINED.0
            | Conditions::INVALID_CONTEXT.0
            | Conditions::INVALID_OPERATION.0,
    );

    #[inline]
    pub fn meets(self, other: Conditions) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Conditions {
    type Output = Conditions;
    #[inline]
    fn bitor(self, other: Conditions) -> Conditions {
        Conditions(self.0 | other.0)
    }
}

impl BitAnd for Conditions {
    type Output = Conditions;
    #[inline]
    fn bitand(self, other: Conditions) -> Conditions {
        Conditions(self.0 & other.0)
    }
}

impl BitOrAssign for Conditions {
    #[inline]
    fn bitor_assign(&mut self, other: Conditions) {
        self.0 |= other.0;
    }
}
