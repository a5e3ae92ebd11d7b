//! The tagged word.
//!
//! | low bits | meaning | closing it |
//! | --- | --- | --- |
//! | `00` | pointer, counted | drops one count |
//! | `01` | pointer, uncounted: borrowed, immortal or deferred; also `NULL` and `ERROR` | nothing |
//! | `11` | 62-bit integer | nothing |
//! | `10` | 64-bit float | nothing |
#![forbid(unsafe_code)]

use std::num::NonZeroUsize;

pub(crate) const TAG_MASK: usize = 0b11;
pub(crate) const UNCOUNTED: usize = 0b01;
pub(crate) const IMMEDIATE: usize = 0b10;
pub(crate) const INT: usize = 0b11;
pub(crate) const FLOAT: usize = 0b10;

/// Moves the exponents of everyday floats, of zero and of infinity to where a rotation makes them the tag.
pub(crate) const FLOAT_BIAS: u64 = 5 << 59;
pub(crate) const FLOAT_ROTATION: u32 = 4;

/// The bits of a reference, without its ownership. Making a reference of a pointer word is `unsafe`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(transparent)]
pub struct Word(pub(crate) usize);

impl Word {
    /// No value.
    pub const NULL: Word = Word(UNCOUNTED);

    /// No value, because of an error. Like null, it is an uncounted pointer to where no object is.
    pub const ERROR: Word = Word(8 | UNCOUNTED);

    /// Whether this is neither null nor the error.
    #[inline(always)]
    pub const fn is_value(self) -> bool {
        self.0 | 8 != Word::ERROR.0
    }

    /// The word with these bits.
    #[inline(always)]
    pub const fn from_bits(bits: usize) -> Word {
        Word(bits)
    }

    /// The bits of this word.
    #[inline(always)]
    pub const fn bits(self) -> usize {
        self.0
    }

    /// Tags an integer, if it fits in 62 bits.
    #[inline(always)]
    pub const fn int(value: i64) -> Option<Word> {
        match value.checked_mul(4) {
            Some(shifted) => Some(Word(shifted as usize | INT)),
            None => None,
        }
    }

    /// Tags a float, if it is zero, infinite, or between 5.9e-39 and 6.8e38 in magnitude.
    /// NaN is refused, so that each one keeps an identity.
    #[inline(always)]
    pub const fn float(value: f64) -> Option<Word> {
        let word = Word(value.to_bits().wrapping_add(FLOAT_BIAS).rotate_left(FLOAT_ROTATION) as usize);
        if word.is_float() && !value.is_nan() { Some(word) } else { None }
    }

    /// Whether this is a tagged integer.
    #[inline(always)]
    #[doc(alias = "Py_INT_TAG")]
    pub const fn is_int(self) -> bool {
        self.0.wrapping_add(1) & TAG_MASK == 0
    }

    /// Whether this is a tagged float.
    #[inline(always)]
    pub const fn is_float(self) -> bool {
        self.0.wrapping_sub(FLOAT) & TAG_MASK == 0
    }

    /// The value of a tagged integer.
    #[inline(always)]
    pub const fn as_int(self) -> Option<i64> {
        if self.is_int() { Some(self.0 as i64 >> 2) } else { None }
    }

    /// The value of a tagged float.
    #[inline(always)]
    pub const fn as_float(self) -> Option<f64> {
        let bits = (self.0 as u64).rotate_right(FLOAT_ROTATION).wrapping_sub(FLOAT_BIAS);
        if self.is_float() { Some(f64::from_bits(bits)) } else { None }
    }

    /// Whether both words are tagged integers.
    #[inline(always)]
    pub const fn both_int(self, other: Word) -> bool {
        Word(self.0 & other.0).is_int()
    }

    /// The sum of two tagged integers, if it is one too.
    #[inline(always)]
    pub const fn add_ints(self, other: Word) -> Option<Word> {
        match (self.0 as i64).checked_add((other.0 ^ INT) as i64) {
            Some(sum) => Some(Word(sum as usize)),
            None => None,
        }
    }

    /// The difference of two tagged integers, if it is one too.
    #[inline(always)]
    pub const fn subtract_ints(self, other: Word) -> Option<Word> {
        match (self.0 as i64).checked_sub((other.0 ^ INT) as i64) {
            Some(difference) => Some(Word(difference as usize)),
            None => None,
        }
    }

    /// Whether this is a number held in the word itself.
    #[inline(always)]
    pub const fn is_immediate(self) -> bool {
        self.0 & IMMEDIATE != 0
    }

    /// Whether closing this word drops a count.
    #[inline(always)]
    #[doc(alias = "Py_TAG_REFCNT", alias = "Py_TAG_DEFERRED")]
    pub const fn is_counted(self) -> bool {
        self.0 & TAG_MASK == 0
    }

    /// Whether this points to an object without counting it. It is internal to `srpy`.
    #[doc(hidden)]
    #[inline(always)]
    pub const fn is_uncounted_object(self) -> bool {
        // With its tag taken off, such a pointer has no low bits, and null has none at all.
        (self.0 ^ UNCOUNTED).rotate_right(2).wrapping_sub(1) < usize::MAX >> 2
    }

    /// The same value without a count. Two words name one value exactly when these are equal.
    #[inline(always)]
    pub const fn uncounted(self) -> Word {
        Word(self.0 | (!self.0 >> 1 & UNCOUNTED))
    }

    /// Whether both are one value: they differ at most in the count bit of a pointer.
    #[inline(always)]
    pub(crate) const fn is_same_value(self, other: Word) -> bool {
        (self.0 ^ other.0) & (!UNCOUNTED | other.0 >> 1) == 0
    }

    /// The address in a pointer word.
    #[inline(always)]
    pub const fn address(self) -> usize {
        self.0 & !UNCOUNTED
    }

    #[inline(always)]
    pub(crate) const fn uncounted_pointer(address: usize) -> Word {
        Word(address | UNCOUNTED)
    }

    #[inline(always)]
    pub(crate) const fn from_nonzero(bits: NonZeroUsize) -> Word {
        Word(bits.get())
    }
}

#[cfg(test)]
mod tests {
    use super::Word;

    #[test]
    fn integers_fill_62_bits() {
        for value in [0, 1, -1, (1 << 61) - 1, -(1 << 61)] {
            assert_eq!(Word::int(value).and_then(Word::as_int), Some(value));
        }
        assert_eq!(Word::int(1 << 61), None);
        assert_eq!(Word::int(-(1 << 61) - 1), None);
    }

    #[test]
    fn tagged_arithmetic_reports_overflow() {
        let int = |value| Word::int(value).unwrap();
        assert_eq!(int(-7).add_ints(int(3)), Some(int(-4)));
        assert_eq!(int(-7).subtract_ints(int(3)), Some(int(-10)));
        assert_eq!(int((1 << 61) - 1).add_ints(int(1)), None);
        assert_eq!(int(-(1 << 61)).subtract_ints(int(1)), None);
    }

    #[test]
    fn floats_lose_no_bit() {
        for value in [0.0, -0.0, 1.5, -1e-38, 6e38, f64::INFINITY, f64::NEG_INFINITY] {
            assert_eq!(Word::float(value).and_then(Word::as_float).map(f64::to_bits), Some(value.to_bits()));
        }
        for value in [f64::NAN, 1e39, 1e-40] {
            assert_eq!(Word::float(value), None);
        }
    }

    #[test]
    fn only_the_two_words_of_one_pointer_name_the_same() {
        for (left, right) in (0x1000..0x1008).flat_map(|left| (0x1000..0x1008).map(move |right| (left, right))) {
            let is_one_pointer = matches!((left ^ right, left & 0b10), (1, 0));
            assert_eq!(Word(left).is_same_value(Word(right)), left == right || is_one_pointer);
        }
    }

    #[test]
    fn only_pointers_have_a_count_bit() {
        assert_eq!(Word(0x1000).uncounted(), Word(0x1001));
        for word in [Word::int(4).unwrap(), Word::float(4.0).unwrap(), Word::NULL] {
            assert_eq!(word.uncounted(), word);
        }
    }
}
