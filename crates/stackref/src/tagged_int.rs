//! Arithmetic on integers that stay tagged.

use crate::reference::Ref;
use crate::word::Word;

/// A word that is known to be a tagged integer. They are ordered as their values are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct TaggedInt(i64);

const TAG_BITS: u32 = 2;

impl TaggedInt {
    /// `word`, if it is an integer.
    #[inline(always)]
    pub fn of(word: Word) -> Option<TaggedInt> {
        word.is_int().then_some(TaggedInt(word.0 as i64))
    }

    /// Both words, if both are integers. That takes one test.
    #[inline(always)]
    pub fn pair(left: Word, right: Word) -> Option<(TaggedInt, TaggedInt)> {
        left.both_int(right).then_some((TaggedInt(left.0 as i64), TaggedInt(right.0 as i64)))
    }

    /// The integer itself.
    #[inline(always)]
    pub fn value(self) -> i64 {
        self.0 >> TAG_BITS
    }

    /// The value as an index. A negative one is beyond every length.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize >> TAG_BITS
    }

    /// The tagged word.
    #[inline(always)]
    pub fn word(self) -> Word {
        Word(self.0 as usize)
    }

    /// The integer as a reference.
    #[inline(always)]
    pub fn view(self) -> Ref<'static> {
        // SAFETY: an immediate refers to nothing.
        unsafe { Ref::from_word(self.word()) }
    }

    /// The sum, if it fits in a word.
    #[inline(always)]
    pub fn checked_add(self, other: TaggedInt) -> Option<TaggedInt> {
        self.word().add_ints(other.word()).map(|sum| TaggedInt(sum.0 as i64))
    }

    /// The difference, if it fits in a word.
    #[inline(always)]
    pub fn checked_sub(self, other: TaggedInt) -> Option<TaggedInt> {
        self.word().subtract_ints(other.word()).map(|difference| TaggedInt(difference.0 as i64))
    }

    /// One more. After the largest comes the smallest.
    #[inline(always)]
    pub fn wrapping_increment(self) -> TaggedInt {
        TaggedInt(self.0.wrapping_add(1 << TAG_BITS))
    }
}

impl std::ops::BitAnd for TaggedInt {
    type Output = TaggedInt;

    #[inline(always)]
    fn bitand(self, other: TaggedInt) -> TaggedInt {
        TaggedInt(self.0 & other.0)
    }
}

impl std::ops::BitOr for TaggedInt {
    type Output = TaggedInt;

    #[inline(always)]
    fn bitor(self, other: TaggedInt) -> TaggedInt {
        TaggedInt(self.0 | other.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_agree_with_those_on_plain_integers() {
        const MAX: i64 = (1 << 61) - 1;
        let tagged = |value| Word::int(value).and_then(TaggedInt::of);
        let samples = [0, 1, -1, 6, -13, MAX, -MAX - 1];
        for (left, right) in samples.into_iter().flat_map(|left| samples.map(|right| (left, right))) {
            let (one, other) = TaggedInt::pair(Word::int(left).unwrap(), Word::int(right).unwrap()).unwrap();
            assert_eq!((one.value(), one.cmp(&other)), (left, left.cmp(&right)));
            assert_eq!((one.checked_add(other), one.checked_sub(other)), (tagged(left + right), tagged(left - right)));
            assert_eq!((Some(one & other), Some(one | other)), (tagged(left & right), tagged(left | right)));
        }
        assert_eq!(tagged(MAX).map(TaggedInt::wrapping_increment), tagged(-MAX - 1));
        assert!(tagged(-1).unwrap().index() > MAX as usize);
        assert_eq!(TaggedInt::pair(Word::int(1).unwrap(), Word::float(1.0).unwrap()), None);
    }
}
