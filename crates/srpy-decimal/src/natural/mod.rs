//! Natural numbers in base ten. Each operation has an inline case for short numbers, and a general one on limbs.

mod convert;
mod divide;
mod limbs;
mod multiply;

use std::cmp::Ordering;
use std::ops::Deref;

use limbs::{BASE, Divisor, LIMB_DIGITS, split_wide};

pub(crate) const INLINE_DIGITS: i64 = 38;
const MAX_DIGITS: i64 = 4_000_000_000;

pub(crate) static POWERS: [u128; INLINE_DIGITS as usize + 1] = {
    let (mut powers, mut index) = ([1; _], 1);
    while index < powers.len() {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

static LIMB_DIVISORS: [Divisor; LIMB_DIGITS as usize + 1] = {
    let (mut divisors, mut index) = ([Divisor::new(1); _], 1);
    while index < divisors.len() {
        divisors[index] = Divisor::new(POWERS[index] as u64);
        index += 1;
    }
    divisors
};

/// There is no memory for a result.
#[derive(Debug)]
pub struct TooLarge;

/// Call it before computing a number of this many digits: a `Vec` aborts when it runs out of memory.
#[inline]
pub(crate) fn reserve(digits: i64) -> Result<(), TooLarge> {
    #[cold]
    fn probe(digits: i64) -> Result<(), TooLarge> {
        /// A transform takes about this much, with its tables.
        const BYTES_PER_DIGIT: usize = 8;
        let mut room = Vec::<u8>::new();
        let is_there = digits <= MAX_DIGITS && room.try_reserve_exact(digits as usize * BYTES_PER_DIGIT).is_ok();
        std::hint::black_box(&room);
        is_there.then_some(()).ok_or(TooLarge)
    }
    if digits < 1 << 22 { Ok(()) } else { probe(digits) }
}

/// The digits that were dropped, as a fraction of the last place that was kept.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rest {
    Zero,
    BelowHalf,
    Half,
    AboveHalf,
}

impl Rest {
    #[inline]
    fn of(dropped: u128, unit: u128) -> Rest {
        match (2 * dropped).cmp(&unit) {
            _ if dropped == 0 => Rest::Zero,
            Ordering::Less => Rest::BelowHalf,
            Ordering::Equal => Rest::Half,
            Ordering::Greater => Rest::AboveHalf,
        }
    }

    /// With further digits behind it, if `has_more`.
    #[inline]
    pub fn followed(self, has_more: bool) -> Rest {
        match self {
            Rest::Zero if has_more => Rest::BelowHalf,
            Rest::Half if has_more => Rest::AboveHalf,
            rest => rest,
        }
    }
}

#[inline(always)]
pub(crate) fn count_digits(value: u128) -> i64 {
    // 1233 / 4096 is just under log10(2).
    let guess = ((128 - (value | 1).leading_zeros()) * 1233) >> 12;
    i64::from(guess) + i64::from(value | 1 >= POWERS[guess as usize])
}

#[inline(always)]
pub(crate) fn divide_inline(dividend: u128, divisor: u128) -> (u128, u128) {
    let quotient =
        if (dividend | divisor) >> 64 == 0 { u128::from(dividend as u64 / divisor as u64) } else { dividend / divisor };
    (quotient, dividend - quotient * divisor)
}

/// `value` times a power of ten, if that is still short.
#[inline(always)]
pub(crate) fn shift_inline(value: u128, places: i64) -> Option<u128> {
    let room = POWERS.get(INLINE_DIGITS.wrapping_sub(places) as usize)?;
    (value < *room).then(|| value * POWERS[places as usize])
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Digits {
    /// Below 10^38. A `u128` would make its holders align to 16 bytes.
    Inline { low: u64, high: u64 },
    /// At least 10^38. The last limb is not zero.
    Limbs(Vec<u64>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Natural(Digits);

enum Limbs<'a> {
    Own([u64; 3]),
    Borrowed(&'a [u64]),
}

impl Deref for Limbs<'_> {
    type Target = [u64];
    fn deref(&self) -> &[u64] {
        match self {
            Limbs::Own(limbs) => limbs::trimmed(limbs),
            Limbs::Borrowed(limbs) => limbs,
        }
    }
}

fn three_limbs(value: u128) -> [u64; 3] {
    let (rest, low) = split_wide(value);
    let (high, middle) = limbs::split(rest);
    [low, middle, high]
}

impl From<u128> for Natural {
    #[inline(always)]
    fn from(value: u128) -> Natural {
        #[cold]
        fn spill(value: u128) -> Natural {
            Natural(Digits::Limbs(three_limbs(value).into()))
        }
        if value < POWERS[INLINE_DIGITS as usize] { Natural::short(value) } else { spill(value) }
    }
}

impl Ord for Natural {
    #[inline]
    fn cmp(&self, other: &Natural) -> Ordering {
        match self.inline().zip(other.inline()) {
            Some((left, right)) => left.cmp(&right),
            None => limbs::compare(&self.limbs(), &other.limbs()),
        }
    }
}

impl PartialOrd for Natural {
    fn partial_cmp(&self, other: &Natural) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Natural {
    pub const ZERO: Natural = Natural::short(0);
    pub const ONE: Natural = Natural::short(1);

    /// `value` is below 10^38.
    #[inline(always)]
    pub(crate) const fn short(value: u128) -> Natural {
        Natural(Digits::Inline { low: value as u64, high: (value >> 64) as u64 })
    }

    fn from_limbs(mut limbs: Vec<u64>) -> Natural {
        limbs.truncate(limbs::trimmed(&limbs).len());
        match limbs[..] {
            [] | [_] | [_, _] | [_, _, ..100] => {
                Natural::short(limbs.iter().rfold(0, |value, &limb| value * u128::from(BASE) + u128::from(limb)))
            }
            _ => Natural(Digits::Limbs(limbs)),
        }
    }

    /// The value, if it has at most 38 digits.
    #[inline(always)]
    pub fn inline(&self) -> Option<u128> {
        match self.0 {
            Digits::Inline { low, high } => Some(u128::from(high) << 64 | u128::from(low)),
            Digits::Limbs(_) => None,
        }
    }

    fn limbs(&self) -> Limbs<'_> {
        match &self.0 {
            Digits::Limbs(limbs) => Limbs::Borrowed(limbs),
            Digits::Inline { .. } => Limbs::Own(three_limbs(self.inline().unwrap_or(0))),
        }
    }

    fn into_limbs(self) -> Vec<u64> {
        if let Digits::Limbs(limbs) = self.0 { limbs } else { self.limbs().to_vec() }
    }

    /// How many bytes it has outside itself.
    pub fn heap_size(&self) -> usize {
        if let Digits::Limbs(limbs) = &self.0 { size_of_val(&limbs[..]) } else { 0 }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.inline() == Some(0)
    }

    #[inline]
    pub fn is_odd(&self) -> bool {
        match &self.0 {
            Digits::Inline { low, .. } => low & 1 == 1,
            Digits::Limbs(limbs) => limbs[0] & 1 == 1,
        }
    }

    /// Zero has one.
    #[inline]
    pub fn digits(&self) -> i64 {
        match &self.0 {
            Digits::Inline { .. } => count_digits(self.inline().unwrap_or(0)),
            Digits::Limbs(limbs) => {
                (limbs.len() as i64 - 1) * LIMB_DIGITS + count_digits(limbs[limbs.len() - 1].into())
            }
        }
    }

    /// Zero has none.
    pub fn trailing_zeros(&self) -> i64 {
        let limbs = self.limbs();
        let Some(index) = limbs.iter().position(|&limb| limb != 0) else { return 0 };
        let (mut limb, mut zeros) = (limbs[index], index as i64 * LIMB_DIGITS);
        for step in [16, 8, 4, 2, 1] {
            if limb % 10_u64.pow(step) == 0 {
                (limb, zeros) = (limb / 10_u64.pow(step), zeros + i64::from(step));
            }
        }
        zeros
    }

    #[inline]
    pub fn plus(&self, other: &Natural) -> Natural {
        match self.inline().zip(other.inline()) {
            Some((left, right)) => Natural::from(left + right),
            None => Natural::from_limbs(limbs::sum(&self.limbs(), &other.limbs())),
        }
    }

    /// `other` is not larger.
    #[inline]
    pub fn minus(self, other: &Natural) -> Natural {
        if let Some((left, right)) = self.inline().zip(other.inline()) {
            return Natural::short(left - right);
        }
        let mut difference = self.into_limbs();
        limbs::subtract_from(&mut difference, &other.limbs());
        Natural::from_limbs(difference)
    }

    #[inline]
    pub fn times(&self, other: &Natural) -> Natural {
        match self.inline().zip(other.inline()).and_then(|(left, right)| left.checked_mul(right)) {
            Some(product) => Natural::from(product),
            None => Natural::from_limbs(multiply::multiply(&self.limbs(), &other.limbs())),
        }
    }

    /// The quotient and the remainder. The divisor is not zero.
    pub fn divided_by(&self, divisor: &Natural) -> (Natural, Natural) {
        if let Some((dividend, divisor)) = self.inline().zip(divisor.inline()) {
            let (quotient, remainder) = divide_inline(dividend, divisor);
            return (Natural::short(quotient), Natural::short(remainder));
        }
        let (quotient, remainder) = divide::divide(&self.limbs(), &divisor.limbs());
        (Natural::from_limbs(quotient), Natural::from_limbs(remainder))
    }

    pub fn remainder_by(&self, divisor: u64) -> u64 {
        let next = |rest: u128, &limb: &u64| (rest * u128::from(BASE) + u128::from(limb)) % u128::from(divisor);
        self.inline().map_or_else(|| self.limbs().iter().rfold(0, next), |value| value % u128::from(divisor)) as u64
    }

    pub fn power(&self, exponent: u64) -> Natural {
        (0..u64::BITS - exponent.leading_zeros()).rfold(Natural::ONE, |result, bit| {
            let square = result.times(&result);
            if exponent >> bit & 1 == 1 { square.times(self) } else { square }
        })
    }

    /// Rounded down.
    pub fn square_root(&self) -> Natural {
        if let Some(value) = self.inline() {
            return Natural::short(value.isqrt());
        }
        // One step of Newton's method from the root of the upper half is at most a few units too large.
        let places = self.digits() / 4 - 1;
        let above = self.clone().without_digits(2 * places).square_root().plus(&Natural::ONE).padded(places);
        let mut root = above.plus(&self.divided_by(&above).0).divided_by(&Natural::short(2)).0;
        while root.times(&root) > *self {
            root = root.minus(&Natural::ONE);
        }
        root
    }

    /// With zeros after it, where the program chooses how many.
    #[inline]
    pub fn shifted_left(&self, places: i64) -> Result<Natural, TooLarge> {
        if !self.is_zero() {
            reserve(places)?;
        }
        Ok(self.padded(places))
    }

    /// With zeros after it, about as many as some other number has digits.
    #[inline]
    pub(crate) fn padded(&self, places: i64) -> Natural {
        match self.inline().and_then(|value| shift_inline(value, places)) {
            Some(value) => Natural::short(value),
            None => self.padded_limbs(places),
        }
    }

    fn padded_limbs(&self, places: i64) -> Natural {
        if places == 0 || self.is_zero() {
            return self.clone();
        }
        let (limbs, zeros) = (self.limbs(), (places / LIMB_DIGITS) as usize);
        let mut padded = Vec::with_capacity(zeros + limbs.len() + 1);
        padded.resize(zeros, 0);
        limbs::extend_scaled(&mut padded, &limbs, POWERS[(places % LIMB_DIGITS) as usize] as u64);
        Natural::from_limbs(padded)
    }

    /// Drops the last digits.
    #[inline]
    pub(crate) fn shifted_right(self, places: i64) -> (Natural, Rest) {
        match (self.inline(), POWERS.get(places as usize)) {
            (Some(value), Some(&unit)) => {
                let (kept, dropped) = divide_inline(value, unit);
                (Natural::short(kept), Rest::of(dropped, unit))
            }
            _ => self.shifted_limbs(places),
        }
    }

    fn shifted_limbs(self, places: i64) -> (Natural, Rest) {
        if places == 0 {
            return (self, Rest::Zero);
        } else if places > self.digits() {
            return (Natural::ZERO, Rest::Zero.followed(!self.is_zero()));
        }
        let (whole, part) = (((places - 1) / LIMB_DIGITS) as usize, ((places - 1) % LIMB_DIGITS + 1) as usize);
        let mut limbs = self.into_limbs();
        let has_more = limbs[..whole].iter().any(|&limb| limb != 0);
        let (divisor, scale) = (LIMB_DIVISORS[part], POWERS[LIMB_DIGITS as usize - part] as u64);
        let (mut carried, dropped) = divisor.divide(limbs[whole].into());
        let len = limbs.len() - whole;
        for index in 0..len - 1 {
            let (high, low) = divisor.divide(limbs[whole + index + 1].into());
            (limbs[index], carried) = (carried + low * scale, high);
        }
        limbs[len - 1] = carried;
        limbs.truncate(len);
        (Natural::from_limbs(limbs), Rest::of(dropped.into(), POWERS[part]).followed(has_more))
    }

    #[inline]
    pub fn without_digits(self, places: i64) -> Natural {
        self.shifted_right(places).0
    }

    /// Only the last digits.
    pub fn last_digits(&self, count: i64) -> Natural {
        if count >= self.digits() {
            self.clone()
        } else {
            self.clone().minus(&self.clone().without_digits(count).padded(count))
        }
    }
}
