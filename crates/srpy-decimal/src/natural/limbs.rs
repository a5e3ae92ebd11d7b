//! Slices of limbs, least significant first. A limb has 18 digits, so hundreds of products fit in one `u128`.

use std::cmp::Ordering;

pub(super) const LIMB_DIGITS: i64 = 18;
pub(super) const BASE: u64 = 10_u64.pow(LIMB_DIGITS as u32);

/// Divides by multiplying, as in Möller and Granlund's "Improved division by invariant integers".
#[derive(Clone, Copy)]
pub(super) struct Divisor {
    normalised: u64,
    shift: u32,
    reciprocal: u64,
}

impl Divisor {
    pub const fn new(divisor: u64) -> Divisor {
        let shift = divisor.leading_zeros();
        Divisor { normalised: divisor << shift, shift, reciprocal: (u128::MAX / (divisor << shift) as u128) as u64 }
    }

    /// The quotient must fit in 64 bits.
    #[inline(always)]
    pub fn divide(self, dividend: u128) -> (u64, u64) {
        let dividend = dividend << self.shift;
        let estimate = (u128::from(self.reciprocal) * (dividend >> 64)).wrapping_add(dividend);
        let mut quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let mut remainder = (dividend as u64).wrapping_sub(quotient.wrapping_mul(self.normalised));
        if remainder > estimate as u64 {
            (quotient, remainder) = (quotient.wrapping_sub(1), remainder.wrapping_add(self.normalised));
        }
        if remainder >= self.normalised {
            (quotient, remainder) = (quotient + 1, remainder - self.normalised);
        }
        (quotient, remainder >> self.shift)
    }
}

/// The carry and the limb. The carry must fit in 64 bits.
#[inline(always)]
pub(super) fn split(value: u128) -> (u64, u64) {
    const { Divisor::new(BASE) }.divide(value)
}

#[inline(always)]
pub(super) fn split_wide(value: u128) -> (u128, u64) {
    let high = (value >> 64) as u64;
    let (low, limb) = split(u128::from(high % BASE) << 64 | u128::from(value as u64));
    (u128::from(high / BASE) << 64 | u128::from(low), limb)
}

pub(super) fn trimmed(limbs: &[u64]) -> &[u64] {
    &limbs[..limbs.iter().rposition(|&limb| limb != 0).map_or(0, |last| last + 1)]
}

pub(super) fn compare(left: &[u64], right: &[u64]) -> Ordering {
    let (left, right) = (trimmed(left), trimmed(right));
    left.len().cmp(&right.len()).then_with(|| left.iter().rev().cmp(right.iter().rev()))
}

/// Returns whether a carry is left over. `sum` is at least as long as `term`.
pub(super) fn add_to(sum: &mut [u64], term: &[u64]) -> bool {
    let (low, high) = sum.split_at_mut(term.len());
    let mut carry = false;
    for (limb, &other) in low.iter_mut().zip(term) {
        let total = *limb + other + u64::from(carry);
        carry = total >= BASE;
        *limb = if carry { total - BASE } else { total };
    }
    carry
        && high.iter_mut().all(|limb| {
            *limb = if *limb == BASE - 1 { 0 } else { *limb + 1 };
            *limb == 0
        })
}

/// Returns whether a borrow is left over. `difference` is at least as long as `term`.
pub(super) fn subtract_from(difference: &mut [u64], term: &[u64]) -> bool {
    let (low, high) = difference.split_at_mut(term.len());
    let mut borrow = false;
    for (limb, &other) in low.iter_mut().zip(term) {
        let taken = other + u64::from(borrow);
        borrow = *limb < taken;
        *limb = if borrow { *limb + BASE - taken } else { *limb - taken };
    }
    borrow
        && high.iter_mut().all(|limb| {
            *limb = limb.checked_sub(1).unwrap_or(BASE - 1);
            *limb == BASE - 1
        })
}

pub(super) fn sum(left: &[u64], right: &[u64]) -> Vec<u64> {
    let (long, short) = if left.len() >= right.len() { (left, right) } else { (right, left) };
    let mut sum = [long, &[0]].concat();
    add_to(&mut sum, short);
    sum
}

/// Appends the product with one limb, which is one limb longer.
pub(super) fn extend_scaled(out: &mut Vec<u64>, limbs: &[u64], factor: u64) {
    let mut carry = 0;
    out.reserve(limbs.len() + 1);
    out.extend(limbs.iter().map(|&limb| {
        let low;
        (carry, low) = split(u128::from(limb) * u128::from(factor) + u128::from(carry));
        low
    }));
    out.push(carry);
}

/// Returns the remainder.
pub(super) fn divide_in_place(limbs: &mut [u64], divisor: Divisor) -> u64 {
    limbs.iter_mut().rfold(0, |mut remainder, limb| {
        (*limb, remainder) = divisor.divide(u128::from(remainder) * u128::from(BASE) + u128::from(*limb));
        remainder
    })
}
