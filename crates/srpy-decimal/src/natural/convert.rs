//! Natural numbers to and from digits and binary.

use num_bigint::BigUint;
use num_traits::ToPrimitive;

use super::limbs::{self, BASE, LIMB_DIGITS};
use super::{INLINE_DIGITS, Natural};

/// In limbs. Longer numbers are converted in halves, which is quicker than quadratic.
const DIRECT_UP_TO: usize = 32;

fn write_limb(out: &mut [u8], mut limb: u64) {
    for digit in out.iter_mut().rev() {
        (*digit, limb) = (b'0' + (limb % 10) as u8, limb / 10);
    }
}

fn to_binary(limbs: &[u64]) -> BigUint {
    if limbs.len() <= DIRECT_UP_TO {
        return limbs.iter().rfold(BigUint::ZERO, |value, &limb| value * BASE + limb);
    }
    let (low, high) = limbs.split_at(limbs.len() / 2);
    to_binary(high) * num_traits::pow(BigUint::from(BASE), low.len()) + to_binary(low)
}

/// `powers[n]` is two to the power of `64 << n`.
fn from_binary(words: &[u64], powers: &[Natural]) -> Natural {
    if words.len() > DIRECT_UP_TO {
        let level = (words.len() - 1).ilog2() as usize;
        let (low, high) = words.split_at(1 << level);
        return from_binary(high, powers).times(&powers[level]).plus(&from_binary(low, powers));
    }
    let mut result = Vec::with_capacity(words.len() + words.len() / 8 + 2);
    for &word in words.iter().rev() {
        let mut carry = word;
        for limb in &mut result {
            (carry, *limb) = limbs::split(u128::from(*limb) << 64 | u128::from(carry));
        }
        while carry != 0 {
            result.push(carry % BASE);
            carry /= BASE;
        }
    }
    Natural::from_limbs(result)
}

impl Natural {
    /// From ASCII digits, in two parts.
    #[inline]
    pub fn from_digits(first: &[u8], second: &[u8]) -> Natural {
        let value =
            |start: u64, digits: &[u8]| digits.iter().fold(start, |value, digit| value * 10 + u64::from(digit - b'0'));
        match (first.len() + second.len()) as i64 {
            len if len <= LIMB_DIGITS => Natural::short(value(value(0, first), second).into()),
            ..=INLINE_DIGITS => {
                Natural::short(first.iter().chain(second).fold(0, |value, digit| value * 10 + u128::from(digit - b'0')))
            }
            _ => Natural::from_limbs(
                [first, second].concat().rchunks(LIMB_DIGITS as usize).map(|limb| value(0, limb)).collect(),
            ),
        }
    }

    /// Fills `out` with the last digits, in ASCII. There are zeros in front if it has fewer.
    #[inline]
    pub fn write_digits(&self, out: &mut [u8]) {
        if let Some(Ok(value)) = self.inline().map(u64::try_from) {
            return write_limb(out, value);
        }
        let limbs = self.limbs();
        for (index, part) in out.rchunks_mut(LIMB_DIGITS as usize).enumerate() {
            write_limb(part, limbs.get(index).copied().unwrap_or(0));
        }
    }

    /// In ASCII.
    pub fn to_digits(&self) -> Vec<u8> {
        let mut digits = vec![0; self.digits() as usize];
        self.write_digits(&mut digits);
        digits
    }

    pub fn to_binary(&self) -> BigUint {
        self.inline().map_or_else(|| to_binary(&self.limbs()), BigUint::from)
    }

    pub fn from_binary(value: &BigUint) -> Natural {
        if let Some(value) = value.to_u128() {
            return Natural::from(value);
        }
        let words = value.to_u64_digits();
        let mut powers = Vec::new();
        while words.len() > DIRECT_UP_TO.max(1 << powers.len()) {
            powers.push(powers.last().map_or(Natural::short(1 << 64), |last: &Natural| last.times(last)));
        }
        from_binary(&words, &powers)
    }
}
