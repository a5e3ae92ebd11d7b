//! Sums, products and lengths that keep what rounding would lose.

use smallvec::SmallVec;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::Math;

/// The rounded sum, and its exact error.
#[inline(always)]
fn two_sum(left: f64, right: f64) -> (f64, f64) {
    let sum = left + right;
    let (larger, smaller) = if left.abs() >= right.abs() { (left, right) } else { (right, left) };
    (sum, smaller - (sum - larger))
}

/// The rounded product, and its exact error.
#[inline(always)]
fn two_product(left: f64, right: f64) -> (f64, f64) {
    let product = left * right;
    (product, left.mul_add(right, -product))
}

/// Shewchuk's exact sum: floats of rising magnitude whose bits do not overlap.
#[derive(Default)]
struct Expansion(SmallVec<[f64; 16]>);

impl Expansion {
    /// Returns false, and is then of no more use, if the sum overflows.
    #[inline]
    fn add(&mut self, mut term: f64) -> bool {
        let mut kept = 0;
        for index in 0..self.0.len() {
            let (sum, error) = two_sum(term, self.0[index]);
            self.0[kept] = error;
            (term, kept) = (sum, kept + usize::from(error != 0.0));
        }
        self.0.truncate(kept);
        if term != 0.0 {
            self.0.push(term);
        }
        term.is_finite()
    }

    fn rounded(&self) -> f64 {
        let (mut parts, mut total) = (self.0.iter().rev(), 0.0);
        while let Some(&part) = parts.next() {
            let (sum, error) = two_sum(total, part);
            if error != 0.0 {
                // An error of half a unit is no tie if the next part leans the same way.
                let leans = parts.next().is_some_and(|next| next.signum() == error.signum());
                let beyond = sum + 2.0 * error;
                return if leans && beyond - sum == 2.0 * error { beyond } else { sum };
            }
            total = sum;
        }
        total
    }
}

/// The Euclidean length, almost always correctly rounded.
fn length(coordinates: &[f64]) -> f64 {
    let largest = coordinates.iter().fold(0_f64, |largest, coordinate| largest.max(coordinate.abs()));
    if largest.is_finite() && coordinates.iter().any(|coordinate| coordinate.is_nan()) {
        return f64::NAN;
    }
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    // A power of two scales exactly, and keeps the squares in range.
    let scale = libm::scalbn(1.0, -libm::ilogb(largest).clamp(-1000, 1000));
    let (sum, lost) = coordinates.iter().fold((0.0, 0.0), |(sum, lost), coordinate| {
        let (square, square_error) = two_product(coordinate * scale, coordinate * scale);
        let (sum, sum_error) = two_sum(sum, square);
        (sum, lost + (square_error + sum_error))
    });
    let root = sum.sqrt();
    let residual = root.mul_add(-root, sum) + lost;
    (root + residual / (2.0 * root)) / scale
}

/// The factors of a term of `sumprod`, if one is a float and the other a float or an integer.
fn real_factors(left: ValueRef<'_>, right: ValueRef<'_>) -> Option<(f64, f64)> {
    let as_real = |object: ValueRef<'_>| {
        Float::of_exact(object).or_else(|| IntRef::of(object).filter(|_| object.slot_count() == 0)?.to_f64().ok())
    };
    Float::of_exact(left).or(Float::of_exact(right))?;
    as_real(left).zip(as_real(right))
}

/// A sum of products in three times the precision of a float, after Ogita, Rump and Oishi.
#[derive(Clone, Copy, Default)]
struct DotProduct([f64; 3]);

impl DotProduct {
    fn plus(self, (left, right): (f64, f64)) -> Option<DotProduct> {
        let ([high, middle, low], (product, product_error)) = (self.0, two_product(left, right));
        let (high, carry) = two_sum(high, product);
        let (middle, first_error) = two_sum(middle, product_error);
        let (middle, second_error) = two_sum(middle, carry);
        high.is_finite().then_some(DotProduct([high, middle, low + first_error + second_error]))
    }

    fn add_to(self, vm: &mut Vm, total: ValueRef<'_>) -> PyResult {
        let (sum, error) = two_sum(self.0[0], self.0[1]);
        vm.binary(BinaryOp::Add, total, float(self.0[2] + error + sum).view())
    }
}

#[functions(SUMS)]
impl Math {
    /// Return the exact sum of some numbers, rounded once to a float.
    fn fsum(vm: &mut Vm, seq: ValueRef<'_>) -> PyResult<f64> {
        let (mut terms, mut exact) = (vm.iterate_whole(seq)?, Expansion::default());
        let (mut infinities, mut nan) = (0_f64, None);
        while let Some(term) = terms.next(vm)? {
            match vm.to_f64(term.view())? {
                term if term.is_nan() => (nan, exact) = (Some(term), Expansion::default()),
                term if term.is_infinite() => (infinities, exact) = (infinities + term, Expansion::default()),
                term if exact.add(term) => {}
                _ => return Err(error!(OverflowError, "intermediate overflow in fsum")),
            }
        }
        if infinities.is_nan() {
            return Err(error!(ValueError, "-inf + inf in fsum"));
        }
        Ok(nan.unwrap_or_else(|| infinities + exact.rounded()))
    }

    /// Return the product of start and the items of an iterable.
    fn prod(vm: &mut Vm, iterable: ValueRef<'_>, #[keyword] start: Option<ValueRef<'_>>) -> PyResult {
        let (mut factors, mut product) = (vm.iterate_whole(iterable)?, start.map_or(int(1), Ref::own));
        while let Some(factor) = factors.next(vm)? {
            product = vm.binary(BinaryOp::Multiply, product.view(), factor.view())?;
        }
        Ok(product)
    }

    /// Return the sum of the products of the items of p and q, pair by pair.
    fn sumprod(vm: &mut Vm, p: ValueRef<'_>, q: ValueRef<'_>) -> PyResult {
        let (mut lefts, mut rights) = (vm.iterate_whole(p)?, vm.iterate_whole(q)?);
        let (mut total, mut pending) = (int(0), None::<DotProduct>);
        loop {
            let pair = match (lefts.next(vm)?, rights.next(vm)?) {
                (Some(left), Some(right)) => Some((left, right)),
                (None, None) => None,
                _ => return Err(error!(ValueError, "Inputs are not the same length")),
            };
            let factors = pair.as_ref().and_then(|(left, right)| real_factors(left.view(), right.view()));
            let extended = factors.and_then(|factors| pending.unwrap_or_default().plus(factors));
            match (std::mem::replace(&mut pending, extended), extended) {
                (_, Some(_)) => continue,
                (Some(finished), None) => total = finished.add_to(vm, total.view())?,
                (None, None) => {}
            }
            let Some((left, right)) = pair else { return Ok(total) };
            let product = vm.binary(BinaryOp::Multiply, left.view(), right.view())?;
            total = vm.binary(BinaryOp::Add, total.view(), product.view())?;
        }
    }

    /// Return the distance of a point from the origin.
    fn hypot(vm: &mut Vm, coordinates: &[ValueRef<'_>]) -> PyResult<f64> {
        let coordinates = coordinates.iter().map(|&coordinate| vm.to_f64(coordinate));
        Ok(length(&coordinates.collect::<PyResult<SmallVec<[f64; 8]>>>()?))
    }

    /// Return the distance between two points, each given as its coordinates.
    fn dist(vm: &mut Vm, p: ValueRef<'_>, q: ValueRef<'_>) -> PyResult<f64> {
        let (p, q) = (Tuple::from_iterable(vm, p)?, Tuple::from_iterable(vm, q)?);
        if p.len() != q.len() {
            return Err(error!(ValueError, "both points must have the same number of dimensions"));
        }
        let differences = p.iter().zip(q.iter()).map(|(from, to)| Ok(vm.to_f64(from)? - vm.to_f64(to)?));
        Ok(length(&differences.collect::<PyResult<SmallVec<[f64; 8]>>>()?))
    }
}
