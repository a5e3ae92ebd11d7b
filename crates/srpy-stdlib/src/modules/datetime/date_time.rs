//! `datetime`

use srpy_runtime::base::hash;
use srpy_runtime::core::protocol::ordering_satisfies;
use srpy_runtime::prelude::*;
use stackref::{Blueprint, Immortal};

use super::arguments::{Component, Parameters, check_fold, expect, pickled_state, wrong_type};
use super::calendar::{Clock, Day, MICROSECONDS, Moment};
use super::date::{AnyDate, Date, timetuple};
use super::delta::ratio;
use super::format::{self, Text};
use super::local::{self, Timestamp};
use super::time::{FOLD_BIT, Time, compare_naive_with_aware};
use super::timezone::TimeZone;
use super::tzinfo::Zone;
use super::{Delta, call_subclass, iso};

const PARAMETERS: Parameters<9> = Parameters {
    names: ["year", "month", "day", "hour", "minute", "second", "microsecond", "tzinfo", "fold"],
    required: 3,
    positional: 8,
};

#[derive(Object)]
pub struct DateTime {
    pub moment: Moment,
    pub fold: bool,
    pub tzinfo: Value,
}

impl DateTime {
    pub(super) fn zone(&self) -> Zone<'_> {
        Zone(self.tzinfo.view())
    }

    fn naive(moment: Moment) -> DateTime {
        DateTime { moment, fold: false, tzinfo: none() }
    }

    /// An instance of `class`, for which no Python runs. An exact one needs no slot, although its class has a base.
    #[inline]
    pub fn allocate(self, thread: &Thread, class: Ref<'_, Type>) -> PyResult<Owned<DateTime>> {
        if class.is(DateTime::class()) {
            Ok(Blueprint::of_class(class).build(self))
        } else {
            self.into_instance_of(thread, class)
        }
    }

    /// `class(year, …, tzinfo, fold=fold)`
    #[inline]
    fn make(self, vm: &mut Vm, class: Ref<'_, Type>) -> PyResult {
        if class.is(DateTime::class()) {
            return self.allocate(vm, class).into_value();
        }
        let fields = [&self.moment.day.fields()[..], &self.moment.clock.fields()].concat();
        call_subclass(vm, class, &fields, Some((self.tzinfo.view(), self.fold)))
    }

    /// `this + timedelta(days, microseconds=microseconds)`
    #[inline]
    pub fn shifted(this: Ref<'_, DateTime>, vm: &mut Vm, days: i64, microseconds: i64) -> PyResult {
        let moment = this.moment.plus(days, microseconds)?;
        DateTime { moment, fold: false, tzinfo: this.tzinfo.clone() }.make(vm, this.class())
    }

    /// The time in `zone` when it is `utc` in UTC.
    fn from_utc(vm: &mut Vm, class: Ref<'_, Type>, utc: Moment, zone: Zone<'_>) -> PyResult {
        let at = |moment| DateTime { moment, fold: false, tzinfo: zone.0.own() };
        if let Some(fixed) = zone.0.downcast::<TimeZone>() {
            return at(utc.plus(0, fixed.microseconds)?).make(vm, class);
        }
        let unconverted = at(utc).make(vm, class)?;
        vm.call_method(zone.0, name!("fromutc"), &[unconverted.view()])
    }

    /// Without a zone, it is the local time.
    fn at(vm: &mut Vm, class: Ref<'_, Type>, timestamp: Timestamp, zone: Option<Zone<'_>>) -> PyResult {
        if let Some(zone) = zone {
            let utc = timestamp.in_utc(vm)?;
            return DateTime::from_utc(vm, class, utc, zone);
        }
        let (moment, fold) = timestamp.in_local_zone(vm)?;
        DateTime { moment, fold, tzinfo: none() }.make(vm, class)
    }

    #[inline]
    fn offset(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult<Option<i64>> {
        this.zone().offset(vm, this.any())
    }

    /// The offset that it would have with this `fold`.
    fn offset_with_fold(this: Ref<'_, DateTime>, vm: &mut Vm, fold: bool) -> PyResult<Option<i64>> {
        if fold == this.fold || this.tzinfo.view().is_none() || this.tzinfo.view().downcast::<TimeZone>().is_some() {
            return DateTime::offset(this, vm);
        }
        let twin = DateTime { moment: this.moment, fold, tzinfo: this.tzinfo.clone() }.allocate(vm, this.class())?;
        DateTime::offset(twin.view(), vm)
    }

    /// The offsets that comparing or subtracting two times takes into account. Within one zone there are none.
    #[inline]
    fn offsets(vm: &mut Vm, left: Ref<'_, DateTime>, right: Ref<'_, DateTime>) -> PyResult<[Option<i64>; 2]> {
        if left.tzinfo.view().is(right.tzinfo.view()) {
            return Ok([None; 2]);
        }
        Ok([DateTime::offset(left, vm)?, DateTime::offset(right, vm)?])
    }

    fn state(&self) -> [u8; 10] {
        let mut state = [0; 10];
        state[..4].copy_from_slice(&self.moment.day.state());
        state[4..].copy_from_slice(&self.moment.clock.state());
        state
    }

    fn constant(day: Day, clock: Clock) -> Ref<'static, DateTime> {
        Immortal::freeze(Blueprint::of_class(DateTime::class()).build(DateTime::naive(Moment { day, clock }))).view()
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, DateTime>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<DateTime>() else { return Ok(not_implemented()) };
    let [ours, theirs] = DateTime::offsets(vm, this, other)?;
    let order = match (ours, theirs) {
        (None, None) => return Ok(boolean(ordering_satisfies(this.moment.cmp(&other.moment), op))),
        (Some(ours), Some(theirs)) => (this.moment.microseconds() - ours).cmp(&(other.moment.microseconds() - theirs)),
        _ => return compare_naive_with_aware(op, "datetimes"),
    };
    // The hash ignores `fold`, so a time whose offset depends on that equals none in another zone (PEP 495).
    if order.is_eq()
        && matches!(op, CompareOp::Equal | CompareOp::NotEqual)
        && (DateTime::offset_with_fold(this, vm, !this.fold)? != ours
            || DateTime::offset_with_fold(other, vm, !other.fold)? != theirs)
    {
        return Ok(boolean(op == CompareOp::NotEqual));
    }
    Ok(boolean(ordering_satisfies(order, op)))
}

comparisons!(DateTime, Ref<'_, DateTime>, compare);

fn difference(vm: &mut Vm, left: Ref<'_, DateTime>, right: Ref<'_, DateTime>) -> PyResult {
    let shift = match DateTime::offsets(vm, left, right)? {
        [None, None] => 0,
        [Some(left), Some(right)] => left - right,
        _ => return Err(error!(TypeError, "can't subtract offset-naive and offset-aware datetimes")),
    };
    Delta::from_microseconds(left.moment.microseconds() - right.moment.microseconds() - shift).into_value()
}

fn warn_of_naive_utc(vm: &mut Vm, method: &str, instead: &str) -> PyResult<()> {
    let message = format!(
        "datetime.datetime.{method}() is deprecated and scheduled for removal in a future version. \
         Use timezone-aware objects to represent datetimes in UTC: datetime.datetime.{instead}."
    );
    vm.warn(exc::DeprecationWarning::class(), &message)
}

fn separator(given: ValueRef<'_>) -> PyResult<&[u8]> {
    let found = match given.downcast::<Str>().map(Ref::payload) {
        Some(text) if text.len() == 1 => return Ok(text.as_bytes()),
        Some(text) => format!("a string of length {}", text.len()),
        None if given.is_none() => "None".into(),
        None => given.type_name(),
    };
    Err(error!(TypeError, "isoformat() argument 1 must be a unicode character, not {found}"))
}

/// A date and a time of day, which may have a time zone.
///
/// datetime(year, month, day, hour=0, minute=0, second=0, microsecond=0, tzinfo=None, *, fold=0)
#[class(name = "datetime", module = "datetime", base = Date, subclassable, with(DateTime::COMPARISONS))]
impl DateTime {
    #[new]
    #[parameters = "/, year, month, day, hour=0, minute=0, second=0, microsecond=0, tzinfo=None, *, fold=0"]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<DateTime>> {
        if let [state, rest @ ..] = args.positional()
            && rest.len() < 2
            && let Some(state) =
                pickled_state::<10>(*state, "datetime", (2, |month| (1..=12).contains(&(month & 0x7F))))?
        {
            let [high, low, month, day, clock @ ..] = state;
            let day = Day::from_state([high, low, month & !FOLD_BIT, day]);
            let (moment, tzinfo) =
                (Moment { day, clock: Clock::from_state(clock) }, Zone::from_state(vm, rest)?.0.own());
            return DateTime { moment, fold: month & FOLD_BIT != 0, tzinfo }.allocate(vm, class);
        }
        let [fields @ .., tzinfo, fold] = PARAMETERS.bind(args)?;
        let ([year, month, day, clock @ ..], [fold]) = (Component::all(vm, fields)?, Component::all(vm, [fold])?);
        let moment = Moment { day: Day::new([year, month, day])?, clock: Clock::new(clock)? };
        let (fold, zone) = (check_fold(fold)?, Zone::new(vm, tzinfo.unwrap_or(Ref::none()))?);
        DateTime { moment, fold, tzinfo: zone.0.own() }.allocate(vm, class)
    }

    #[constant]
    fn min() -> Ref<'static, DateTime> {
        DateTime::constant(Day::MIN, Clock::default())
    }

    #[constant]
    fn max() -> Ref<'static, DateTime> {
        DateTime::constant(Day::MAX, Clock::MAX)
    }

    #[constant]
    fn resolution() -> Ref<'static, Delta> {
        Delta::resolution()
    }

    /// Return the present time in a zone, or else the local one.
    #[classmethod]
    fn now(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        tz: Option<Zone<'_>>,
    ) -> PyResult {
        DateTime::at(vm, class, Timestamp::now(), tz)
    }

    /// Return the present time in UTC, without a zone. Deprecated.
    #[classmethod]
    fn utcnow(class: Ref<'_, Type>, vm: &mut Vm) -> PyResult {
        warn_of_naive_utc(vm, "utcnow", "now(datetime.UTC)")?;
        DateTime::naive(Timestamp::now().in_utc(vm)?).make(vm, class)
    }

    /// Return the time at a number of seconds since the epoch in a zone, or else the local one.
    #[classmethod]
    fn fromtimestamp(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] timestamp: ValueRef<'_>,
        #[named]
        #[or_none]
        tz: Option<Zone<'_>>,
    ) -> PyResult {
        let timestamp = Timestamp::of(vm, timestamp)?;
        DateTime::at(vm, class, timestamp, tz)
    }

    /// Return the time in UTC at a number of seconds since the epoch, without a zone. Deprecated.
    #[classmethod]
    fn utcfromtimestamp(class: Ref<'_, Type>, vm: &mut Vm, timestamp: ValueRef<'_>) -> PyResult {
        warn_of_naive_utc(vm, "utcfromtimestamp", "fromtimestamp(timestamp, datetime.UTC)")?;
        DateTime::naive(Timestamp::of(vm, timestamp)?.in_utc(vm)?).make(vm, class)
    }

    /// Return the datetime that a string gives in a format of % codes.
    #[classmethod]
    fn strptime(class: ValueRef<'_>, vm: &mut Vm, string: Ref<'_, Str>, format: Ref<'_, Str>) -> PyResult {
        super::strptime(vm, name!("_strptime_datetime_datetime"), class, [string, format])
    }

    /// Return the datetime of a date and a time. It has the zone of the time, unless another is given.
    #[classmethod]
    fn combine(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] date: ValueRef<'_>,
        #[named] time: ValueRef<'_>,
        #[named] tzinfo: Option<Zone<'_>>,
    ) -> PyResult {
        let day = AnyDate::of(date).ok_or_else(|| wrong_type(date, "combine", 1, Date::class()))?.day;
        let time = expect::<Time>(time, "combine", 2)?;
        let tzinfo = tzinfo.map_or_else(|| time.tzinfo.clone(), |zone| zone.0.own());
        DateTime { moment: Moment { day, clock: time.clock }, fold: time.fold, tzinfo }.make(vm, class)
    }

    /// Return the datetime that a string gives in ISO 8601.
    #[classmethod]
    fn fromisoformat(class: Ref<'_, Type>, vm: &mut Vm, string: ValueRef<'_>) -> PyResult {
        let (moment, tzinfo) = iso::date_time(vm, string)?;
        DateTime { moment, fold: false, tzinfo }.make(vm, class)
    }

    #[getter]
    fn hour(&self) -> u8 {
        self.moment.clock.hour
    }

    #[getter]
    fn minute(&self) -> u8 {
        self.moment.clock.minute
    }

    #[getter]
    fn second(&self) -> u8 {
        self.moment.clock.second
    }

    #[getter]
    fn microsecond(&self) -> u32 {
        self.moment.clock.microsecond
    }

    #[getter]
    fn tzinfo(&self) -> Value {
        self.tzinfo.clone()
    }

    #[getter]
    fn fold(&self) -> u8 {
        self.fold.into()
    }

    /// Return the date alone.
    fn date(&self) -> Owned<Date> {
        Date(self.moment.day).into_object()
    }

    /// Return the time of day, without the zone.
    fn time(&self) -> Owned<Time> {
        Time { clock: self.moment.clock, fold: self.fold, tzinfo: none() }.into_object()
    }

    /// Return the time of day, with the zone.
    fn timetz(&self) -> Owned<Time> {
        Time { clock: self.moment.clock, fold: self.fold, tzinfo: self.tzinfo() }.into_object()
    }

    /// Return a copy in which the given fields have new values.
    #[name = "replace"]
    #[name = "__replace__"]
    #[expect(clippy::too_many_arguments, reason = "they are Python's")]
    fn replace(
        this: Ref<'_, DateTime>,
        vm: &mut Vm,
        #[named] year: Option<Component>,
        #[named] month: Option<Component>,
        #[named] day: Option<Component>,
        #[named] hour: Option<Component>,
        #[named] minute: Option<Component>,
        #[named] second: Option<Component>,
        #[named] microsecond: Option<Component>,
        #[named] tzinfo: Option<Zone<'_>>,
        #[keyword] fold: Option<Component>,
    ) -> PyResult {
        let day = Day::new(Component::replacing(this.moment.day.fields(), [year, month, day]))?;
        let clock = Clock::new(Component::replacing(this.moment.clock.fields(), [hour, minute, second, microsecond]))?;
        let fold = fold.map_or(Ok(this.fold), |fold| check_fold(fold.0))?;
        let tzinfo = tzinfo.map_or_else(|| this.tzinfo(), |zone| zone.0.own());
        DateTime { moment: Moment { day, clock }, fold, tzinfo }.make(vm, this.class())
    }

    /// Return the same instant in another zone, or else in the local one.
    fn astimezone(
        this: Ref<'_, DateTime>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        tz: Option<Zone<'_>>,
    ) -> PyResult {
        if tz.is_some_and(|zone| zone.0.is(this.tzinfo.view())) {
            return this.into_value();
        }
        let offset = DateTime::offset(this, vm)?.map_or_else(|| local::offset_of(vm, this.moment, this.fold), Ok)?;
        let utc = this.moment.plus(0, -offset)?;
        let zone = tz.map_or_else(|| local::zone_at(vm, utc.unix_seconds()).into_value(), |zone| Ok(zone.0.own()))?;
        DateTime::from_utc(vm, this.class(), utc, Zone(zone.view()))
    }

    /// Return the seconds since the epoch. Without a zone, it counts as a local time.
    fn timestamp(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult {
        if this.tzinfo.view().is_none() {
            let seconds = local::timestamp_of(vm, this.moment, this.fold)?;
            return Ok(float(seconds as f64 + f64::from(this.moment.clock.microsecond) / MICROSECONDS as f64));
        }
        let offset = DateTime::offset(this, vm)?
            .ok_or_else(|| error!(TypeError, "can't subtract offset-naive and offset-aware datetimes"))?;
        ratio(vm, (this.moment.microseconds() - offset).into(), MICROSECONDS.into())
    }

    /// Return a time.struct_time with the same fields.
    fn timetuple(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult {
        let is_dst = this.zone().saving(vm, this.any())?.map_or(-1, |saving| (saving != 0).into());
        timetuple(vm, this.moment, is_dst)
    }

    /// Return a time.struct_time in UTC.
    fn utctimetuple(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult {
        let offset = DateTime::offset(this, vm)?.unwrap_or(0);
        timetuple(vm, this.moment.plus(0, -offset)?, 0)
    }

    /// Return tzinfo.utcoffset(self), or None without a zone.
    fn utcoffset(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult<Option<Value>> {
        this.zone().utcoffset(vm, this.any())
    }

    /// Return tzinfo.dst(self), or None without a zone.
    fn dst(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult<Option<Value>> {
        this.zone().dst(vm, this.any())
    }

    /// Return tzinfo.tzname(self), or None without a zone.
    fn tzname(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult<Option<Owned<Str>>> {
        this.zone().tzname(vm, this.any())
    }

    /// Write it as YYYY-MM-DDTHH:MM:SS.ffffff+HH:MM, with sep for the T.
    /// timespec names the last part to show, from 'hours' to 'microseconds'.
    #[parameters = "/, sep='T', timespec='auto'"]
    fn isoformat(
        this: Ref<'_, DateTime>,
        vm: &mut Vm,
        #[named] sep: Option<ValueRef<'_>>,
        #[named] timespec: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Str>> {
        let mut text = Text::default();
        text.day(this.moment.day);
        text.push(sep.map_or(Ok(&b"T"[..]), separator)?);
        text.clock(this.moment.clock, format::timespec(timespec, 2)?)?;
        text.offset(DateTime::offset(this, vm)?, b":");
        text.finish()
    }

    /// Write it as time.ctime() does.
    fn ctime(&self) -> String {
        format::ctime(self.moment.day, self.moment.clock)
    }

    fn __repr__(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let mut text = format::call_with_fields(this.any(), Some(this.moment.day), Some(this.moment.clock))?;
        text.push(if this.fold { ", fold=1" } else { "" })?;
        this.zone().write_keyword(vm, &mut text)?;
        text.push(")")?;
        text.finish()
    }

    fn __str__(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult {
        vm.call_method(this.any(), name!("isoformat"), &[name!(" ").any()])
    }

    fn __hash__(this: Ref<'_, DateTime>, vm: &mut Vm) -> PyResult<i64> {
        let Some(offset) = DateTime::offset_with_fold(this, vm, false)? else {
            return Ok(hash::of_bytes(&this.state()));
        };
        let mut instant = Delta::from_microseconds(this.moment.clock.microseconds() - offset);
        instant.days += this.moment.day.ordinal() as i32;
        instant.hash(vm)
    }

    /// Tell pickle how to rebuild it with a given protocol.
    fn __reduce_ex__(this: Ref<'_, DateTime>, protocol: i32) -> PyResult {
        let mut state = this.state();
        state[2] |= if this.fold && protocol > 3 { FOLD_BIT } else { 0 };
        (this.class(), this.zone().after_state(&state)).into_value()
    }

    /// Tell pickle how to rebuild it.
    fn __reduce__(this: Ref<'_, DateTime>) -> PyResult {
        DateTime::__reduce_ex__(this, 2)
    }

    #[name = "__add__"]
    #[name = "__radd__"]
    fn add(this: Ref<'_, DateTime>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(delta) = Delta::of(other) else { return Ok(not_implemented()) };
        DateTime::shifted(this, vm, delta.days.into(), delta.within_day())
    }

    fn __sub__(this: Ref<'_, DateTime>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        match (other.downcast::<DateTime>(), Delta::of(other)) {
            (Some(other), _) => difference(vm, this, other),
            (_, Some(delta)) => DateTime::shifted(this, vm, -i64::from(delta.days), -delta.within_day()),
            _ => Ok(not_implemented()),
        }
    }

    fn __rsub__(this: Ref<'_, DateTime>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        other.downcast::<DateTime>().map_or_else(|| Ok(not_implemented()), |other| difference(vm, other, this))
    }
}
