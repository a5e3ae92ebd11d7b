//! `timedelta`

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};
use srpy_runtime::core::protocol::ordering_satisfies;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::float::arithmetic::division_by_zero;
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::prelude::*;

use super::calendar::{DAY, MICROSECONDS};
use super::immortal;

const MAX_DAYS: i32 = 999_999_999;
const DAY_MICROSECONDS: i64 = DAY * MICROSECONDS;

/// Only `days` can be negative.
#[derive(Object, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Delta {
    pub days: i32,
    pub seconds: i32,
    pub microseconds: i32,
}

fn too_large() -> PyErr {
    error!(OverflowError, "Python int too large to convert to C int")
}

impl Delta {
    pub const ZERO: Delta = Delta { days: 0, seconds: 0, microseconds: 0 };

    #[inline]
    pub fn of(value: ValueRef<'_>) -> Option<Delta> {
        value.downcast::<Delta>().map(|delta| *delta)
    }

    /// Any `i64` is in range.
    #[inline]
    pub fn from_microseconds(total: i64) -> Delta {
        let (days, rest) = (total.div_euclid(DAY_MICROSECONDS), total.rem_euclid(DAY_MICROSECONDS));
        Delta { days: days as i32, seconds: (rest / MICROSECONDS) as i32, microseconds: (rest % MICROSECONDS) as i32 }
    }

    #[inline]
    fn from_total(total: i128) -> PyResult<Delta> {
        if let Ok(total) = i64::try_from(total) {
            return Ok(Delta::from_microseconds(total));
        }
        let (days, rest) = total.div_mod_floor(&DAY_MICROSECONDS.into());
        let days = i32::try_from(days).map_err(|_| too_large())?;
        if !(-MAX_DAYS..=MAX_DAYS).contains(&days) {
            return Err(error!(OverflowError, "days={days}; must have magnitude <= {MAX_DAYS}"));
        }
        Ok(Delta { days, ..Delta::from_microseconds(rest as i64) })
    }

    fn from_big(total: &BigInt) -> PyResult<Delta> {
        Delta::from_total(total.to_i128().ok_or_else(too_large)?)
    }

    /// The microseconds beyond the days.
    #[inline]
    pub fn within_day(self) -> i64 {
        i64::from(self.seconds) * MICROSECONDS + i64::from(self.microseconds)
    }

    /// In microseconds.
    #[inline]
    pub fn total(self) -> i128 {
        i128::from(self.days) * i128::from(DAY_MICROSECONDS) + i128::from(self.within_day())
    }

    /// In microseconds, if it is less than a day either way.
    #[inline]
    pub fn as_offset(self) -> Option<i64> {
        (self.days == 0 || self.days == -1 && self.within_day() != 0).then(|| self.total() as i64)
    }

    fn items(self) -> [Value; 3] {
        [self.days, self.seconds, self.microseconds].map(|field| int(field.into()))
    }

    pub fn hash(self, vm: &mut Vm) -> PyResult<i64> {
        Tuple::hash_items(vm, Owned::view_all(&self.items()))
    }

    /// `self * numerator / denominator`, with a half rounded to even.
    fn scaled(self, numerator: &BigInt, denominator: &BigInt) -> PyResult<Delta> {
        if denominator.is_zero() {
            return Err(division_by_zero());
        }
        let (quotient, remainder) = (numerator * self.total()).div_mod_floor(denominator);
        let excess = (remainder.abs() * 2_u8).cmp(&denominator.abs());
        let rounds_up = excess.is_gt() || excess.is_eq() && quotient.is_odd();
        Delta::from_big(&(quotient + u8::from(rounds_up)))
    }

    /// The floor of `self / divisor`, and the remainder.
    fn divided(self, divisor: Delta) -> PyResult<(Value, Delta)> {
        if divisor == Delta::ZERO {
            return Err(division_by_zero());
        }
        let (quotient, remainder) = self.total().div_mod_floor(&divisor.total());
        Ok((Int::from_i128(quotient), Delta::from_total(remainder)?))
    }
}

impl IntoValue for Delta {
    #[inline]
    fn into_value(self) -> PyResult {
        Ok(self.into_object().into_any())
    }
}

/// `numerator / denominator`, correctly rounded.
pub fn ratio(vm: &mut Vm, numerator: i128, denominator: i128) -> PyResult {
    vm.binary(BinaryOp::Divide, Int::from_i128(numerator).view(), Int::from_i128(denominator).view())
}

fn integer_ratio(vm: &mut Vm, number: ValueRef<'_>) -> PyResult<[BigInt; 2]> {
    let pair = vm.call_method(number, name!("as_integer_ratio"), &[])?.downcast::<Tuple>().map_err(|other| {
        let found = other.view().type_name();
        error!(TypeError, "unexpected return type from as_integer_ratio(): expected tuple, not '{found}'")
    })?;
    let &[numerator, denominator] = pair.as_slice() else {
        return Err(error!(ValueError, "as_integer_ratio() must return a 2-tuple"));
    };
    Ok([vm.to_integer(numerator, "long")?, vm.to_integer(denominator, "long")?])
}

/// The constructor's arguments in microseconds. The whole ones are exact, and the fractions are rounded once.
#[derive(Default)]
struct Sum {
    small: i128,
    big: Option<BigInt>,
    fraction: f64,
}

impl Sum {
    #[inline]
    fn add_whole(&mut self, count: IntRef<'_>, unit: i64) {
        match count {
            IntRef::Small(count) => self.small += i128::from(count) * i128::from(unit),
            IntRef::Big(count) => *self.big.get_or_insert_default() += count * unit,
        }
    }

    #[inline]
    fn add(&mut self, count: Option<ValueRef<'_>>, name: &str, unit: i64) -> PyResult<()> {
        let Some(count) = count else { return Ok(()) };
        if let Some(count) = IntRef::of(count) {
            self.add_whole(count, unit);
            return Ok(());
        }
        let count = Float::value_of(count).ok_or_else(|| {
            error!(TypeError, "unsupported type for timedelta {name} component: {}", count.type_name())
        })?;
        self.add_whole(IntRef::of_index(&Int::from_f64(count)?), unit);
        let rest = count.fract() * unit as f64;
        self.small += i128::from(rest as i64);
        self.fraction += rest.fract();
        Ok(())
    }

    #[inline]
    fn finish(self) -> PyResult<Delta> {
        let whole = self.big.map_or(Some(self.small), |big| (big + self.small).to_i128()).ok_or_else(too_large)?;
        if self.fraction == 0.0 {
            return Delta::from_total(whole);
        }
        let is_tie = self.fraction.fract().abs() == 0.5;
        let rounded = whole.saturating_add(if is_tie { self.fraction.ceil() } else { self.fraction.round() } as i128);
        Delta::from_total(if is_tie { rounded & !1 } else { rounded })
    }
}

fn compare(_: &mut Vm, op: CompareOp, this: Ref<'_, Delta>, other: ValueRef<'_>) -> PyResult {
    Ok(Delta::of(other).map_or_else(not_implemented, |other| boolean(ordering_satisfies((*this).cmp(&other), op))))
}

comparisons!(Delta, Ref<'_, Delta>, compare);

/// Runs `operate` if the other operand is a `timedelta` too.
#[inline]
fn with_delta<R: IntoValue>(other: ValueRef<'_>, operate: impl FnOnce(Delta) -> R) -> PyResult {
    Delta::of(other).map_or_else(|| Ok(not_implemented()), |other| operate(other).into_value())
}

/// The difference between two dates or times, to a microsecond.
///
/// timedelta(days=0, seconds=0, microseconds=0, milliseconds=0, minutes=0, hours=0, weeks=0)
#[class(name = "timedelta", module = "datetime", subclassable, with(Delta::COMPARISONS))]
impl Delta {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "they are Python's")]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] days: Option<ValueRef<'_>>,
        #[named] seconds: Option<ValueRef<'_>>,
        #[named] microseconds: Option<ValueRef<'_>>,
        #[named] milliseconds: Option<ValueRef<'_>>,
        #[named] minutes: Option<ValueRef<'_>>,
        #[named] hours: Option<ValueRef<'_>>,
        #[named] weeks: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Delta>> {
        let mut sum = Sum::default();
        sum.add(microseconds, "microseconds", 1)?;
        sum.add(milliseconds, "milliseconds", 1000)?;
        sum.add(seconds, "seconds", MICROSECONDS)?;
        sum.add(minutes, "minutes", 60 * MICROSECONDS)?;
        sum.add(hours, "hours", 3600 * MICROSECONDS)?;
        sum.add(days, "days", DAY_MICROSECONDS)?;
        sum.add(weeks, "weeks", 7 * DAY_MICROSECONDS)?;
        sum.finish()?.into_instance_of(vm, class)
    }

    #[constant]
    #[name = "min"]
    fn least() -> Ref<'static, Delta> {
        immortal(Delta { days: -MAX_DAYS, ..Delta::ZERO })
    }

    #[constant]
    #[name = "max"]
    fn greatest() -> Ref<'static, Delta> {
        immortal(Delta { days: MAX_DAYS, ..Delta::from_microseconds(-1) })
    }

    #[constant]
    pub fn resolution() -> Ref<'static, Delta> {
        immortal(Delta::from_microseconds(1))
    }

    /// The number of days, which may be negative.
    #[field]
    fn days(&self) -> i32 {
        self.days
    }

    /// The seconds beyond the days, from 0 to 86399.
    #[field]
    fn seconds(&self) -> i32 {
        self.seconds
    }

    /// The microseconds beyond the seconds, from 0 to 999999.
    #[field]
    fn microseconds(&self) -> i32 {
        self.microseconds
    }

    /// Return the whole duration in seconds.
    fn total_seconds(&self, vm: &mut Vm) -> PyResult {
        ratio(vm, self.total(), MICROSECONDS.into())
    }

    fn __repr__(this: Ref<'_, Delta>) -> String {
        let fields = [("days", this.days), ("seconds", this.seconds), ("microseconds", this.microseconds)];
        let fields = fields.iter().filter(|(_, value)| *value != 0).map(|(name, value)| format!("{name}={value}"));
        let fields = fields.collect::<Vec<_>>().join(", ");
        format!("{}({})", this.type_name(), if fields.is_empty() { "0" } else { &fields })
    }

    fn __str__(&self) -> String {
        let Delta { days, seconds, microseconds } = *self;
        let days = match days {
            0 => String::new(),
            -1 | 1 => format!("{days} day, "),
            _ => format!("{days} days, "),
        };
        let fraction = if microseconds == 0 { String::new() } else { format!(".{microseconds:06}") };
        format!("{days}{}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        self.hash(vm)
    }

    fn __bool__(&self) -> bool {
        *self != Delta::ZERO
    }

    /// Tell pickle how to rebuild it.
    fn __reduce__(this: Ref<'_, Delta>) -> PyResult {
        (this.class(), Tuple::new(this.items())).into_value()
    }

    fn __neg__(&self) -> PyResult<Delta> {
        Delta::from_total(-self.total())
    }

    fn __pos__(&self) -> Delta {
        *self
    }

    fn __abs__(&self) -> PyResult<Delta> {
        Delta::from_total(self.total().abs())
    }

    #[name = "__add__"]
    #[name = "__radd__"]
    fn add(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| Delta::from_total(self.total() + other.total()))
    }

    fn __sub__(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| Delta::from_total(self.total() - other.total()))
    }

    fn __rsub__(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| Delta::from_total(other.total() - self.total()))
    }

    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn multiply(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let product = match IntRef::of(other) {
            Some(IntRef::Small(factor)) => Delta::from_total(self.total().saturating_mul(factor.into())),
            Some(IntRef::Big(factor)) => Delta::from_big(&(factor * self.total())),
            None if Float::value_of(other).is_some() => {
                let [numerator, denominator] = integer_ratio(vm, other)?;
                self.scaled(&numerator, &denominator)
            }
            None => return Ok(not_implemented()),
        };
        product.into_value()
    }

    fn __truediv__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        match IntRef::of(other) {
            Some(divisor) => self.scaled(&1.into(), &divisor.to_big()).into_value(),
            None if Float::value_of(other).is_some() => {
                let [numerator, denominator] = integer_ratio(vm, other)?;
                self.scaled(&denominator, &numerator).into_value()
            }
            None => with_delta(other, |other| ratio(vm, self.total(), other.total())),
        }
    }

    fn __rtruediv__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| ratio(vm, other.total(), self.total()))
    }

    fn __floordiv__(&self, other: ValueRef<'_>) -> PyResult {
        match IntRef::of(other) {
            Some(IntRef::Small(0)) => Err(division_by_zero()),
            Some(IntRef::Small(divisor)) => {
                Delta::from_total(Integer::div_floor(&self.total(), &divisor.into())).into_value()
            }
            Some(IntRef::Big(divisor)) => Delta::from_big(&BigInt::from(self.total()).div_floor(divisor)).into_value(),
            None => with_delta(other, |other| self.divided(other).map(|(quotient, _)| quotient)),
        }
    }

    fn __rfloordiv__(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| other.divided(*self).map(|(quotient, _)| quotient))
    }

    fn __mod__(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| self.divided(other).map(|(_, remainder)| remainder))
    }

    fn __rmod__(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| other.divided(*self).map(|(_, remainder)| remainder))
    }

    fn __divmod__(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| self.divided(other))
    }

    fn __rdivmod__(&self, other: ValueRef<'_>) -> PyResult {
        with_delta(other, |other| other.divided(*self))
    }
}
