//! `sum`

use srpy_runtime::core::protocol::Iter;
use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::complex::{C64, Complex};
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::Builtins;

/// A sum of floats that keeps what rounding loses, as Neumaier describes.
struct Compensated {
    sum: f64,
    lost: f64,
}

impl Compensated {
    fn new(start: f64) -> Compensated {
        Compensated { sum: start, lost: 0.0 }
    }

    #[inline(always)]
    fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let (larger, smaller) = if self.sum.abs() >= term.abs() { (self.sum, term) } else { (term, self.sum) };
        self.lost += (larger - sum) + smaller;
        self.sum = sum;
    }

    fn total(&self) -> f64 {
        // Adding nothing would lose the sign of a zero, and an infinite sum has no error to speak of.
        if self.lost != 0.0 && self.lost.is_finite() { self.sum + self.lost } else { self.sum }
    }
}

/// The sum so far, and the item that a loop for one type could not add, unless the items have ended.
type Progress = (Value, Option<Value>);

fn add_integers(vm: &mut Vm, mut sum: i64, items: &mut Iter) -> PyResult<Progress> {
    let add = |sum: &mut i64, item: ValueRef<'_>| {
        let term = item.as_int().or_else(|| item.as_bool().map(i64::from));
        term.and_then(|term| sum.checked_add(term)).map(|next| *sum = next).is_some()
    };
    while let Some(item) = items.next_offering(vm, |_, item| add(&mut sum, item))? {
        if !add(&mut sum, item.view()) {
            return Ok((int(sum), Some(item)));
        }
    }
    Ok((int(sum), None))
}

fn add_floats(vm: &mut Vm, start: f64, items: &mut Iter) -> PyResult<Progress> {
    let mut sum = Compensated::new(start);
    while let Some(item) =
        items.next_offering(vm, |_, item| Float::of_exact(item).map(|term| sum.add(term)).is_some())?
    {
        match Float::of_exact(item.view()) {
            Some(term) => sum.add(term),
            None => match IntRef::of(item.view()) {
                Some(term) => sum.add(term.to_f64()?),
                None => return Ok((float(sum.total()), Some(item))),
            },
        }
    }
    Ok((float(sum.total()), None))
}

fn exact_complex(value: ValueRef<'_>) -> Option<C64> {
    Complex::value_of(value).filter(|_| value.slot_count() == 0)
}

fn add_complex(vm: &mut Vm, start: C64, items: &mut Iter) -> PyResult<Progress> {
    let (mut real, mut imaginary) = (Compensated::new(start.re), Compensated::new(start.im));
    let rest = loop {
        let Some(item) = items.next(vm)? else { break None };
        match (exact_complex(item.view()), Float::value_of(item.view()), IntRef::of(item.view())) {
            (Some(term), ..) => {
                real.add(term.re);
                imaginary.add(term.im);
            }
            (_, Some(term), _) => real.add(term),
            (.., Some(term)) => real.add(term.to_f64()?),
            _ => break Some(item),
        }
    };
    Ok((Complex::new(real.total(), imaginary.total()), rest))
}

fn refuse_text(start: ValueRef<'_>) -> PyResult<()> {
    let (plural, empty) = match () {
        () if start.downcast::<Str>().is_some() => ("strings", "''"),
        () if start.downcast::<Bytes>().is_some() => ("bytes", "b''"),
        () if start.downcast::<ByteArray>().is_some() => ("bytearray", "b''"),
        () => return Ok(()),
    };
    Err(error!(TypeError, "sum() can't sum {plural} [use {empty}.join(seq) instead]"))
}

#[functions(SUM)]
impl Builtins {
    /// Return start, by default 0, plus all the items of an iterable.
    fn sum(vm: &mut Vm, iterable: ValueRef<'_>, #[named] start: Option<ValueRef<'_>>) -> PyResult {
        let mut items = vm.iterate_whole(iterable)?;
        start.map_or(Ok(()), refuse_text)?;
        let mut sum = start.map_or(int(0), Ref::own);
        loop {
            let (so_far, item) = match (sum.view().as_int(), Float::of_exact(sum.view()), exact_complex(sum.view())) {
                (Some(start), ..) => add_integers(vm, start, &mut items)?,
                (_, Some(start), _) => add_floats(vm, start, &mut items)?,
                (.., Some(start)) => add_complex(vm, start, &mut items)?,
                _ => (sum, items.next(vm)?),
            };
            let Some(item) = item else { return Ok(so_far) };
            sum = vm.binary(BinaryOp::Add, so_far.view(), item.view())?;
        }
    }
}
