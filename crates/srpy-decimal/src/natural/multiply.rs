//! Long multiplication: by columns, by Karatsuba's method, or by a number-theoretic transform.

use super::limbs::{add_to, extend_scaled, split_wide, subtract_from, sum, trimmed};

/// In limbs of the shorter factor. A column of fewer than 340 products cannot overflow.
const KARATSUBA_FROM: usize = 128;
const TRANSFORM_FROM: usize = 3000;
/// Beyond this, a sum of products of pieces could exceed the prime.
const TRANSFORM_UP_TO: usize = 6_000_000;

/// The product has as many limbs as both factors together.
pub(super) fn multiply(left: &[u64], right: &[u64]) -> Vec<u64> {
    let (long, short) = if left.len() >= right.len() { (left, right) } else { (right, left) };
    let mut product = Vec::with_capacity(long.len() + short.len());
    match short.len() {
        0 => product.resize(long.len(), 0),
        1 => extend_scaled(&mut product, long, short[0]),
        2..KARATSUBA_FROM => by_columns(&mut product, long, short),
        len if 2 * len <= long.len() => {
            product.resize(long.len() + len, 0);
            for (index, part) in long.chunks(len).enumerate() {
                add_to(&mut product[index * len..], &multiply(part, short));
            }
        }
        TRANSFORM_FROM..TRANSFORM_UP_TO => by_transform(&mut product, long, short),
        _ => by_halves(&mut product, long, short),
    }
    product
}

fn by_columns(product: &mut Vec<u64>, long: &[u64], short: &[u64]) {
    let mut carry = 0;
    for column in 0..long.len() + short.len() - 1 {
        let (first, last) = (column.saturating_sub(long.len() - 1), column.min(short.len() - 1));
        let pairs = short[first..=last].iter().zip(long[column - last..=column - first].iter().rev());
        let limb;
        (carry, limb) = split_wide(pairs.fold(carry, |total, (&a, &b)| total + u128::from(a) * u128::from(b)));
        product.push(limb);
    }
    product.push(carry as u64);
}

fn by_halves(product: &mut Vec<u64>, long: &[u64], short: &[u64]) {
    let half = long.len() / 2;
    let ((a, b), (c, d)) = (long.split_at(half), short.split_at(half));
    let (low, high) = (multiply(a, c), multiply(b, d));
    let mut middle = multiply(&sum(a, b), &sum(c, d));
    subtract_from(&mut middle, &low);
    subtract_from(&mut middle, &high);
    product.extend(low.into_iter().chain(high));
    add_to(&mut product[half..], trimmed(&middle));
}

/// 2^64 - 2^32 + 1, which has roots of unity of every order up to 2^32.
const PRIME: u64 = 0xffff_ffff_0000_0001;
const GENERATOR: u64 = 7;
/// A limb is transformed as three of these.
const PIECE: u64 = 1_000_000;

#[inline(always)]
fn minus(a: u64, b: u64) -> u64 {
    let (difference, borrows) = a.overflowing_sub(b);
    difference.wrapping_add(if borrows { PRIME } else { 0 })
}

#[inline(always)]
fn plus(a: u64, b: u64) -> u64 {
    minus(a, PRIME - b)
}

/// Modulo the prime, 2^64 is 2^32 - 1, and 2^96 is -1.
#[inline(always)]
fn times(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    let (low, high) = (product as u64, (product >> 64) as u64);
    plus(minus(low.min(low.wrapping_sub(PRIME)), high >> 32), (high & 0xffff_ffff) * 0xffff_ffff)
}

fn power(base: u64, exponent: u64) -> u64 {
    (0..64).rfold(1, |result, bit| times(times(result, result), if exponent >> bit & 1 == 1 { base } else { 1 }))
}

/// From index `n` on, the first `n` powers of the root of order `2 * n`, for each power of two below `len`.
fn twiddles(root: u64, len: usize) -> Vec<u64> {
    let mut table = vec![1; len];
    (len / 2 + 1..len).for_each(|index| table[index] = times(table[index - 1], root));
    (1..len / 2).rev().for_each(|index| table[index] = table[2 * index]);
    table
}

/// Leaves its result in bit-reversed order, which is what [`backward`] takes.
fn forward(values: &mut [u64], twiddles: &[u64]) {
    let (low, high) = values.split_at_mut(values.len() / 2);
    for ((a, b), &twiddle) in low.iter_mut().zip(high.iter_mut()).zip(&twiddles[twiddles.len() / 2..]) {
        (*a, *b) = (plus(*a, *b), times(minus(*a, *b), twiddle));
    }
    if low.len() > 1 {
        forward(low, &twiddles[..twiddles.len() / 2]);
        forward(high, &twiddles[..twiddles.len() / 2]);
    }
}

fn backward(values: &mut [u64], twiddles: &[u64]) {
    let (low, high) = values.split_at_mut(values.len() / 2);
    if low.len() > 1 {
        backward(low, &twiddles[..twiddles.len() / 2]);
        backward(high, &twiddles[..twiddles.len() / 2]);
    }
    for ((a, b), &twiddle) in low.iter_mut().zip(high).zip(&twiddles[twiddles.len() / 2..]) {
        let turned = times(*b, twiddle);
        (*a, *b) = (plus(*a, turned), minus(*a, turned));
    }
}

fn by_transform(product: &mut Vec<u64>, left: &[u64], right: &[u64]) {
    let limbs = left.len() + right.len();
    let len = (3 * limbs).next_power_of_two();
    let root = power(GENERATOR, (PRIME - 1) / len as u64);
    let table = twiddles(root, len);
    let transform = |limbs: &[u64]| {
        let mut pieces = Vec::with_capacity(len);
        pieces.extend(limbs.iter().flat_map(|limb| [limb % PIECE, limb / PIECE % PIECE, limb / PIECE / PIECE]));
        pieces.resize(len, 0);
        forward(&mut pieces, &table);
        pieces
    };
    let mut values = transform(left);
    let others = if std::ptr::eq(left, right) { values.clone() } else { transform(right) };
    let scale = power(len as u64, PRIME - 2);
    values.iter_mut().zip(others).for_each(|(value, other)| *value = times(times(*value, other), scale));
    backward(&mut values, &twiddles(power(root, PRIME - 2), len));
    let mut carry = 0;
    for pieces in values.chunks_exact(3).take(limbs) {
        let limb;
        (carry, limb) =
            split_wide(carry + pieces.iter().rfold(0, |total, &piece| total * u128::from(PIECE) + u128::from(piece)));
        product.push(limb);
    }
}
