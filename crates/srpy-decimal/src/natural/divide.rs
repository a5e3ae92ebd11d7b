//! Long division: Knuth's algorithm D, and for long operands a recursion that turns it into multiplications.

use super::limbs::{BASE, Divisor, add_to, compare, divide_in_place, extend_scaled, split, subtract_from, trimmed};
use super::multiply::multiply;

/// In limbs of the divisor and of the quotient.
const RECURSIVE_FROM: usize = 48;

/// The quotient and the remainder. The divisor's last limb is not zero.
pub(super) fn divide(dividend: &[u64], divisor: &[u64]) -> (Vec<u64>, Vec<u64>) {
    let dividend = trimmed(dividend);
    let Some(extra) = dividend.len().checked_sub(divisor.len()) else { return (Vec::new(), dividend.to_vec()) };
    if let [limb] = *divisor {
        let mut quotient = dividend.to_vec();
        let remainder = divide_in_place(&mut quotient, Divisor::new(limb));
        (quotient, vec![remainder])
    } else if extra.min(divisor.len()) < RECURSIVE_FROM {
        by_limbs(dividend, divisor)
    } else if divisor.len() > extra + 2 {
        // The low limbs of the divisor can only make the quotient smaller by one.
        let cut = divisor.len() - extra - 2;
        let (mut quotient, _) = divide(&dividend[cut..], &divisor[cut..]);
        let mut product = multiply(&quotient, divisor);
        if compare(&product, dividend).is_gt() {
            subtract_from(&mut quotient, &[1]);
            subtract_from(&mut product, divisor);
        }
        let mut remainder = dividend.to_vec();
        subtract_from(&mut remainder, trimmed(&product));
        (quotient, remainder)
    } else {
        let (low, high) = dividend.split_at(extra / 2);
        let (high_quotient, carried) = divide(high, divisor);
        let (mut quotient, remainder) = divide(&[low, &carried].concat(), divisor);
        quotient.resize(low.len(), 0);
        quotient.extend(high_quotient);
        (quotient, remainder)
    }
}

fn by_limbs(dividend: &[u64], divisor: &[u64]) -> (Vec<u64>, Vec<u64>) {
    let len = divisor.len();
    // With a large first limb in the divisor, an estimate from the first limbs is nearly always right.
    let scale = BASE / (divisor[len - 1] + 1);
    let mut buffer = Vec::with_capacity(dividend.len() + len + 2);
    extend_scaled(&mut buffer, dividend, scale);
    extend_scaled(&mut buffer, divisor, scale);
    let (remainder, divisor) = buffer.split_at_mut(dividend.len() + 1);
    let (divisor, first, second) = (&divisor[..len], divisor[len - 1], u128::from(divisor[len - 2]));
    let (by_first, join) =
        (Divisor::new(first), |high: u64, low: u64| u128::from(high) * u128::from(BASE) + u128::from(low));
    let mut quotient = vec![0; dividend.len() - len + 1];
    for (at, digit) in quotient.iter_mut().enumerate().rev() {
        let window = &mut remainder[at..=at + len];
        let (mut estimate, mut rest) = by_first.divide(join(window[len], window[len - 1]));
        while rest < BASE && (estimate >= BASE || u128::from(estimate) * second > join(rest, window[len - 2])) {
            (estimate, rest) = (estimate - 1, rest + first);
        }
        let mut borrow = 0;
        for (limb, &factor) in window.iter_mut().zip(divisor) {
            // The split does not wait for the borrow, so that successive limbs overlap in the processor.
            let (high, low) = split(u128::from(estimate) * u128::from(factor));
            let left = *limb + 2 * BASE - low - borrow;
            let spare = u64::from(left >= BASE) + u64::from(left >= 2 * BASE);
            (*limb, borrow) = (left - spare * BASE, high + 2 - spare);
        }
        if window[len] < borrow {
            estimate -= 1;
            add_to(&mut window[..len], divisor);
        }
        *digit = estimate;
    }
    buffer.truncate(len);
    divide_in_place(&mut buffer, Divisor::new(scale));
    (quotient, buffer)
}
