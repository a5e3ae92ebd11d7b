//! The functions of `math` on integers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use srpy_runtime::core::types::int::long::{compute, divide, multiply};
use srpy_runtime::core::types::int::{Index, Int, IntRef, arithmetic};
use srpy_runtime::prelude::*;

use super::Math;

/// Lehmer's algorithm: it runs Euclid's on the leading words, and applies many of its steps at once.
fn big_gcd(vm: &mut Vm, mut larger: BigInt, mut smaller: BigInt) -> PyResult<BigInt> {
    while smaller.bits() > 63 {
        vm.check_interrupts()?;
        let shift = larger.bits() - 62;
        let [mut high, mut low] = [&larger, &smaller].map(|value| (value >> shift).to_i64().unwrap_or(0));
        let (mut upper, mut lower) = ([1_i64, 0], [0_i64, 1]);
        // The true quotient lies between these two.
        let quotient = |high: i64, low: i64, upper: [i64; 2], lower: [i64; 2]| {
            let [first, second] = [0, 1].map(|side| (high + upper[side]).checked_div(low + lower[side]));
            first.filter(|_| first == second)
        };
        while let Some(quotient) = quotient(high, low, upper, lower) {
            (upper, lower) = (lower, [0, 1].map(|side| upper[side] - quotient * lower[side]));
            (high, low) = (low, high - quotient * low);
        }
        (larger, smaller) = if upper[1] == 0 {
            let remainder = divide(vm, &larger, &smaller)?.1;
            (smaller, remainder)
        } else {
            [upper, lower].map(|[of_larger, of_smaller]| &larger * of_larger + &smaller * of_smaller).into()
        };
    }
    if smaller.is_zero() {
        return Ok(larger);
    }
    let [left, right] = [&(larger % &smaller), &smaller].map(|value| value.to_u64().unwrap_or(0));
    Ok(left.gcd(&right).into())
}

fn gcd(vm: &mut Vm, left: IntRef<'_>, right: IntRef<'_>) -> PyResult {
    if let (IntRef::Small(left), IntRef::Small(right)) = (left, right) {
        return left.unsigned_abs().gcd(&right.unsigned_abs()).into_value();
    }
    let (left, right) = (left.to_big().abs(), right.to_big().abs());
    if left < right { big_gcd(vm, right, left) } else { big_gcd(vm, left, right) }.into_value()
}

fn lcm(vm: &mut Vm, left: IntRef<'_>, right: IntRef<'_>) -> PyResult {
    if left.is_zero() || right.is_zero() {
        return Ok(int(0));
    }
    let divisor = gcd(vm, left, right)?;
    let part = arithmetic::binary(vm, BinaryOp::FloorDivide, left, IntRef::of_index(&divisor))?;
    let product = arithmetic::binary(vm, BinaryOp::Multiply, IntRef::of_index(&part), right)?;
    vm.abs(product.view())
}

fn reduce(
    vm: &mut Vm,
    integers: &[ValueRef<'_>],
    start: i64,
    combine: fn(&mut Vm, IntRef<'_>, IntRef<'_>) -> PyResult,
) -> PyResult {
    integers.iter().try_fold(int(start), |result, &next| {
        let next = Index::new(vm, next)?;
        combine(vm, IntRef::of_index(&result), next.get())
    })
}

/// `top * (top - 1) * …`, of `count` factors. With `is_binomial`, divided by `count!`.
fn falling(vm: &mut Vm, top: &BigInt, count: u64, is_binomial: bool) -> PyResult<BigInt> {
    let step = |product: u128, (top, taken): (u128, u128)| {
        product.checked_mul(top - taken).map(|product| if is_binomial { product / (taken + 1) } else { product })
    };
    let short = top.to_u128().filter(|_| count <= 64);
    if let Some(product) = short.and_then(|top| (0..count.into()).map(|taken| (top, taken)).try_fold(1, step)) {
        return Ok(product.into());
    }
    if count <= 1 {
        return Ok(top.pow(count as u32));
    }
    vm.check_interrupts()?;
    // Halves of like size multiply quickest.
    let half = count / 2;
    let (high, low) = (falling(vm, top, half, is_binomial)?, falling(vm, &(top - half), count - half, is_binomial)?);
    let product = multiply(vm, &high, &low)?;
    if !is_binomial {
        return Ok(product);
    }
    let orders = falling(vm, &count.into(), half, true)?;
    Ok(divide(vm, &product, &orders)?.0)
}

/// `perm` or `comb`.
fn choices(vm: &mut Vm, n: IntRef<'_>, k: IntRef<'_>, is_binomial: bool) -> PyResult<BigInt> {
    if let Some((name, _)) = [("n", n), ("k", k)].into_iter().find(|(_, value)| value.is_negative()) {
        return Err(error!(ValueError, "{name} must be a non-negative integer"));
    }
    if k > n {
        return Ok(BigInt::ZERO);
    }
    let (n, k) = (n.to_big(), k.to_big().into_owned());
    let (count, name) = if is_binomial { ((&*n - &k).min(k), "min(n - k, k)") } else { (k, "k") };
    let count = count.to_i64().ok_or_else(|| error!(OverflowError, "{name} must not exceed {}", i64::MAX))? as u64;
    let bits_each = if is_binomial { n.bits() + 1 - u64::from(u64::BITS - count.leading_zeros()) } else { n.bits() };
    Int::reserve(count.saturating_mul(bits_each))?;
    falling(vm, &n, count, is_binomial)
}

#[functions(INTEGER)]
impl Math {
    /// Return the greatest common divisor.
    fn gcd(vm: &mut Vm, integers: &[ValueRef<'_>]) -> PyResult {
        reduce(vm, integers, 0, gcd)
    }

    /// Return the least common multiple.
    fn lcm(vm: &mut Vm, integers: &[ValueRef<'_>]) -> PyResult {
        reduce(vm, integers, 1, lcm)
    }

    /// Return the greatest integer whose square is not above n.
    fn isqrt(vm: &mut Vm, n: Index) -> PyResult {
        match n.get() {
            n if n.is_negative() => Err(error!(ValueError, "isqrt() argument must be nonnegative")),
            IntRef::Small(n) => Ok(int(n.isqrt())),
            IntRef::Big(n) => compute(vm, n.bits(), n.bits(), || n.sqrt()).into_value(),
        }
    }

    /// Return the product of the integers from 1 to n.
    fn factorial(vm: &mut Vm, n: Index) -> PyResult<BigInt> {
        match n.get() {
            n if n.is_negative() => Err(error!(ValueError, "factorial() not defined for negative values")),
            IntRef::Big(_) => Err(error!(OverflowError, "factorial() argument should not exceed {}", i64::MAX)),
            n => choices(vm, n, n, false),
        }
    }

    /// Return the number of ways to line up k of n things, by default all of them.
    fn perm(vm: &mut Vm, n: Index, #[or_none] k: Option<Index>) -> PyResult<BigInt> {
        match k {
            Some(k) => choices(vm, n.get(), k.get(), false),
            None => Math::factorial(vm, n),
        }
    }

    /// Return the number of ways to choose k of n things, whatever their order.
    fn comb(vm: &mut Vm, n: Index, k: Index) -> PyResult<BigInt> {
        choices(vm, n.get(), k.get(), true)
    }
}
