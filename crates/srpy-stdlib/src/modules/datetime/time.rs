//! `time`

use srpy_runtime::base::hash;
use srpy_runtime::core::protocol::ordering_satisfies;
use srpy_runtime::prelude::*;

use super::arguments::{Component, Parameters, check_fold, pickled_state};
use super::calendar::{Clock, Day, Moment};
use super::date::timetuple;
use super::format::{self, Subject, Text};
use super::tzinfo::Zone;
use super::{Delta, call_subclass, immortal, iso};

const PARAMETERS: Parameters<6> =
    Parameters { names: ["hour", "minute", "second", "microsecond", "tzinfo", "fold"], required: 0, positional: 5 };

/// The bit of a pickle's byte that holds `fold`, from protocol 4 on.
pub const FOLD_BIT: u8 = 0x80;

#[derive(Object)]
pub struct Time {
    pub clock: Clock,
    pub fold: bool,
    pub tzinfo: Value,
}

impl Time {
    pub fn zone(&self) -> Zone<'_> {
        Zone(self.tzinfo.view())
    }

    /// `class(hour, minute, second, microsecond, tzinfo, fold=fold)`
    fn make(self, vm: &mut Vm, class: Ref<'_, Type>) -> PyResult {
        if class.is(Time::class()) {
            return self.into_object().into_value();
        }
        call_subclass(vm, class, &self.clock.fields(), Some((self.tzinfo.view(), self.fold)))
    }

    fn offset(&self, vm: &mut Vm) -> PyResult<Option<i64>> {
        self.zone().offset(vm, Ref::none())
    }
}

/// The result of comparing a time that has an offset with one that has none.
pub fn compare_naive_with_aware(op: CompareOp, what: &str) -> PyResult {
    match op {
        CompareOp::Equal | CompareOp::NotEqual => Ok(boolean(op == CompareOp::NotEqual)),
        _ => Err(error!(TypeError, "can't compare offset-naive and offset-aware {what}")),
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Time>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<Time>() else { return Ok(not_implemented()) };
    let offsets =
        if this.tzinfo.view().is(other.tzinfo.view()) { (None, None) } else { (this.offset(vm)?, other.offset(vm)?) };
    let order = match offsets {
        (None, None) => this.clock.cmp(&other.clock),
        (Some(ours), Some(theirs)) => (this.clock.microseconds() - ours).cmp(&(other.clock.microseconds() - theirs)),
        _ => return compare_naive_with_aware(op, "times"),
    };
    Ok(boolean(ordering_satisfies(order, op)))
}

comparisons!(Time, Ref<'_, Time>, compare);

/// A time of day, which may have a time zone.
///
/// time(hour=0, minute=0, second=0, microsecond=0, tzinfo=None, *, fold=0)
#[class(name = "time", module = "datetime", subclassable, with(Time::COMPARISONS))]
impl Time {
    #[new]
    #[parameters = "/, hour=0, minute=0, second=0, microsecond=0, tzinfo=None, *, fold=0"]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Time>> {
        if let [state, rest @ ..] = args.positional()
            && rest.len() < 2
            && let Some(mut state) = pickled_state(*state, "time", (0, |hour| hour & 0x7F < 24))?
        {
            let (fold, tzinfo) = (state[0] & FOLD_BIT != 0, Zone::from_state(vm, rest)?.0.own());
            state[0] &= !FOLD_BIT;
            return Time { clock: Clock::from_state(state), fold, tzinfo }.into_instance_of(vm, class);
        }
        let [hour, minute, second, microsecond, tzinfo, fold] = PARAMETERS.bind(args)?;
        let [clock @ .., fold] = Component::all(vm, [hour, minute, second, microsecond, fold])?;
        let (clock, fold) = (Clock::new(clock)?, check_fold(fold)?);
        let tzinfo = Zone::new(vm, tzinfo.unwrap_or(Ref::none()))?.0.own();
        Time { clock, fold, tzinfo }.into_instance_of(vm, class)
    }

    #[constant]
    fn min() -> Ref<'static, Time> {
        immortal(Time { clock: Clock::default(), fold: false, tzinfo: none() })
    }

    #[constant]
    fn max() -> Ref<'static, Time> {
        immortal(Time { clock: Clock::MAX, fold: false, tzinfo: none() })
    }

    #[constant]
    fn resolution() -> Ref<'static, Delta> {
        Delta::resolution()
    }

    /// Return the time that a string gives in ISO 8601.
    #[classmethod]
    fn fromisoformat(class: Ref<'_, Type>, vm: &mut Vm, string: ValueRef<'_>) -> PyResult {
        let (clock, tzinfo) = iso::time(vm, string)?;
        Time { clock, fold: false, tzinfo }.make(vm, class)
    }

    /// Return the time that a string gives in a format of % codes.
    #[classmethod]
    fn strptime(class: ValueRef<'_>, vm: &mut Vm, string: Ref<'_, Str>, format: Ref<'_, Str>) -> PyResult {
        super::strptime(vm, name!("_strptime_datetime_time"), class, [string, format])
    }

    #[getter]
    fn hour(&self) -> u8 {
        self.clock.hour
    }

    #[getter]
    fn minute(&self) -> u8 {
        self.clock.minute
    }

    #[getter]
    fn second(&self) -> u8 {
        self.clock.second
    }

    #[getter]
    fn microsecond(&self) -> u32 {
        self.clock.microsecond
    }

    #[getter]
    fn tzinfo(&self) -> Value {
        self.tzinfo.clone()
    }

    #[getter]
    fn fold(&self) -> u8 {
        self.fold.into()
    }

    /// Return a copy in which the given fields have new values.
    #[name = "replace"]
    #[name = "__replace__"]
    #[expect(clippy::too_many_arguments, reason = "they are Python's")]
    fn replace(
        this: Ref<'_, Time>,
        vm: &mut Vm,
        #[named] hour: Option<Component>,
        #[named] minute: Option<Component>,
        #[named] second: Option<Component>,
        #[named] microsecond: Option<Component>,
        #[named] tzinfo: Option<Zone<'_>>,
        #[keyword] fold: Option<Component>,
    ) -> PyResult {
        let clock = Clock::new(Component::replacing(this.clock.fields(), [hour, minute, second, microsecond]))?;
        let fold = fold.map_or(Ok(this.fold), |fold| check_fold(fold.0))?;
        Time { clock, fold, tzinfo: tzinfo.map_or_else(|| this.tzinfo(), |zone| zone.0.own()) }.make(vm, this.class())
    }

    /// Return tzinfo.utcoffset(None), or None without a zone.
    fn utcoffset(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.zone().utcoffset(vm, Ref::none())
    }

    /// Return tzinfo.dst(None), or None without a zone.
    fn dst(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.zone().dst(vm, Ref::none())
    }

    /// Return tzinfo.tzname(None), or None without a zone.
    fn tzname(&self, vm: &mut Vm) -> PyResult<Option<Owned<Str>>> {
        self.zone().tzname(vm, Ref::none())
    }

    /// Write it as HH:MM:SS.ffffff+HH:MM. timespec names the last part to show, from 'hours' to 'microseconds'.
    #[parameters = "/, timespec='auto'"]
    fn isoformat(&self, vm: &mut Vm, #[named] timespec: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        let mut text = Text::default();
        text.clock(self.clock, format::timespec(timespec, 1)?)?;
        text.offset(self.offset(vm)?, b":");
        text.finish()
    }

    /// Write it by a format of % codes.
    fn strftime(&self, vm: &mut Vm, #[named] format: ValueRef<'_>) -> PyResult {
        let moment = Moment { day: Day { year: 1900, month: 1, day: 1 }, clock: self.clock };
        Subject { moment, zone: self.zone(), time: Ref::none() }.strftime(vm, format, |vm| timetuple(vm, moment, -1))
    }

    /// Return strftime(format), or str() for an empty format.
    fn __format__(this: Ref<'_, Time>, vm: &mut Vm, format: ValueRef<'_>) -> PyResult {
        format::format(vm, this.any(), format)
    }

    fn __repr__(this: Ref<'_, Time>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let mut text = format::call_with_fields(this.any(), None, Some(this.clock))?;
        this.zone().write_keyword(vm, &mut text)?;
        text.push(if this.fold { ", fold=1)" } else { ")" })?;
        text.finish()
    }

    fn __str__(this: Ref<'_, Time>, vm: &mut Vm) -> PyResult {
        vm.call_method(this.any(), name!("isoformat"), &[])
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        match self.offset(vm)? {
            Some(offset) => Delta::from_microseconds(self.clock.microseconds() - offset).hash(vm),
            None => Ok(hash::of_bytes(&self.clock.state())),
        }
    }

    /// Tell pickle how to rebuild it with a given protocol.
    fn __reduce_ex__(this: Ref<'_, Time>, protocol: i32) -> PyResult {
        let mut state = this.clock.state();
        state[0] |= if this.fold && protocol > 3 { FOLD_BIT } else { 0 };
        (this.class(), this.zone().after_state(&state)).into_value()
    }

    /// Tell pickle how to rebuild it.
    fn __reduce__(this: Ref<'_, Time>) -> PyResult {
        Time::__reduce_ex__(this, 2)
    }
}
