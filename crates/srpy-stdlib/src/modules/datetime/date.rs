//! `date`

use srpy_runtime::base::hash;
use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::protocol::ordering_satisfies;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::prelude::*;

use super::arguments::{Component, Parameters, pickled_state};
use super::calendar::{Clock, Day, Moment, weekday};
use super::format::{self, Subject, Text};
use super::local::{self, Timestamp};
use super::tzinfo::Zone;
use super::{DateTime, Delta, call_subclass, immortal, iso};
use crate::modules::time::StructTime;
use crate::support::nanoseconds::scaled;

const PARAMETERS: Parameters<3> = Parameters { names: ["year", "month", "day"], required: 3, positional: 3 };

#[derive(Object)]
pub struct Date(pub Day);

/// A `date` or a `datetime`.
#[derive(Clone, Copy)]
pub struct AnyDate<'a> {
    object: ValueRef<'a>,
    pub day: Day,
}

impl<'a> AnyDate<'a> {
    #[inline]
    pub fn of(object: ValueRef<'a>) -> Option<AnyDate<'a>> {
        let day = Date::of(object).or_else(|| Some(object.downcast::<DateTime>()?.moment.day))?;
        Some(AnyDate { object, day })
    }
}

impl<'a> FromValue<'a> for AnyDate<'a> {
    #[inline]
    fn from_value(_: &mut Vm, object: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        AnyDate::of(object).ok_or_else(|| place.wrong_type("datetime.date", object))
    }
}

impl Date {
    /// The day of a `date` that is no `datetime`.
    #[inline]
    fn of(object: ValueRef<'_>) -> Option<Day> {
        Some(object.downcast::<Date>()?.0)
    }

    /// `class(year, month, day)`
    #[inline]
    fn make(vm: &mut Vm, class: Ref<'_, Type>, day: Day) -> PyResult {
        if class.is(Date::class()) {
            Date(day).into_object().into_value()
        } else {
            call_subclass(vm, class, &day.fields(), None)
        }
    }
}

/// A `time.struct_time`.
pub fn timetuple(vm: &mut Vm, Moment { day, clock }: Moment, is_dst: i64) -> PyResult {
    let ([year, month, date], [hour, minute, second, _]) = (day.fields().map(i64::from), clock.fields().map(i64::from));
    let items = [year, month, date, hour, minute, second, weekday(day.ordinal()), day.day_of_year(), is_dst];
    StructTime::build(vm, &items.map(int))
}

fn compare(_: &mut Vm, op: CompareOp, this: AnyDate<'_>, other: ValueRef<'_>) -> PyResult {
    let days = Date::of(this.object).zip(Date::of(other));
    Ok(days.map_or_else(not_implemented, |(this, other)| boolean(ordering_satisfies(this.cmp(&other), op))))
}

comparisons!(Date, AnyDate<'_>, compare);

fn subtract(vm: &mut Vm, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    match (Date::of(left), Date::of(right), Delta::of(right)) {
        (Some(left), Some(right), _) => {
            Delta { days: (left.ordinal() - right.ordinal()) as i32, ..Delta::ZERO }.into_value()
        }
        (Some(day), _, Some(delta)) => Date::make(vm, left.class(), day.plus(-i64::from(delta.days))?),
        _ => Ok(not_implemented()),
    }
}

/// A day of the Gregorian calendar.
///
/// date(year, month, day)
#[class(name = "date", module = "datetime", subclassable, with(Date::COMPARISONS))]
impl Date {
    #[new]
    #[parameters = "/, year, month, day"]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Date>> {
        if let &[state] = args.positional()
            && let Some(state) = pickled_state(state, "date", (2, |month| (1..=12).contains(&month)))?
        {
            return Date(Day::from_state(state)).into_instance_of(vm, class);
        }
        Date(Day::new(Component::all(vm, PARAMETERS.bind(args)?)?)?).into_instance_of(vm, class)
    }

    #[constant]
    fn min() -> Ref<'static, Date> {
        immortal(Date(Day::MIN))
    }

    #[constant]
    fn max() -> Ref<'static, Date> {
        immortal(Date(Day::MAX))
    }

    #[constant]
    fn resolution() -> Ref<'static, Delta> {
        immortal(Delta { days: 1, ..Delta::ZERO })
    }

    /// Return the present local date.
    #[classmethod]
    fn today(class: Ref<'_, Type>, vm: &mut Vm) -> PyResult {
        if class.is(Date::class()) {
            return Date(local::wall_time(vm, Timestamp::now().seconds)?.day).into_object().into_value();
        }
        let clock = vm.import_attr("time", name!("time"))?;
        let now = vm.call(clock.view(), &[])?;
        vm.call_method(class.any(), name!("fromtimestamp"), &[now.view()])
    }

    /// Return the local date at a number of seconds since the epoch.
    #[classmethod]
    fn fromtimestamp(class: Ref<'_, Type>, vm: &mut Vm, timestamp: ValueRef<'_>) -> PyResult {
        let number = if Float::value_of(timestamp).is_some() { timestamp.own() } else { vm.index(timestamp)? };
        let seconds = scaled(vm, number.view(), 1, f64::floor)?;
        let day = local::wall_time(vm, seconds)?.day;
        Date::make(vm, class, day)
    }

    /// Return the date with this number, where 0001-01-01 is 1.
    #[classmethod]
    fn fromordinal(class: Ref<'_, Type>, vm: &mut Vm, ordinal: Component) -> PyResult {
        if ordinal.0 < 1 {
            return Err(error!(ValueError, "ordinal must be >= 1"));
        }
        Date::make(vm, class, Day::from_ordinal(ordinal.0.into())?)
    }

    /// Return the date that a string gives in ISO 8601.
    #[classmethod]
    fn fromisoformat(class: Ref<'_, Type>, vm: &mut Vm, string: ValueRef<'_>) -> PyResult {
        let day = iso::date(vm, string)?;
        Date::make(vm, class, day)
    }

    /// Return the date with this ISO year, week and weekday.
    #[classmethod]
    fn fromisocalendar(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] year: ValueRef<'_>,
        #[named] week: ValueRef<'_>,
        #[named] day: ValueRef<'_>,
    ) -> PyResult {
        let fields = Component::all(vm, [year, week, day].map(Some)).catch::<exc::OverflowError>(vm)?;
        let [year, week, day] = fields.ok_or_else(|| error!(ValueError, "ISO calendar component out of range"))?;
        Date::make(vm, class, Day::from_iso_week(year, week, day)?)
    }

    /// Return the date that a string gives in a format of % codes.
    #[classmethod]
    fn strptime(class: ValueRef<'_>, vm: &mut Vm, string: Ref<'_, Str>, format: Ref<'_, Str>) -> PyResult {
        super::strptime(vm, name!("_strptime_datetime_date"), class, [string, format])
    }

    #[getter]
    fn year(this: AnyDate<'_>) -> i32 {
        this.day.year.into()
    }

    #[getter]
    fn month(this: AnyDate<'_>) -> u8 {
        this.day.month
    }

    #[getter]
    fn day(this: AnyDate<'_>) -> u8 {
        this.day.day
    }

    /// Return a copy in which the given fields have new values.
    #[name = "replace"]
    #[name = "__replace__"]
    fn replace(
        this: AnyDate<'_>,
        vm: &mut Vm,
        #[named] year: Option<Component>,
        #[named] month: Option<Component>,
        #[named] day: Option<Component>,
    ) -> PyResult {
        Date::make(vm, this.object.class(), Day::new(Component::replacing(this.day.fields(), [year, month, day]))?)
    }

    /// Return the number of the day, where 0001-01-01 is 1.
    fn toordinal(this: AnyDate<'_>) -> i64 {
        this.day.ordinal()
    }

    /// Return the day of the week, from 0 for Monday.
    fn weekday(this: AnyDate<'_>) -> i64 {
        weekday(this.day.ordinal())
    }

    /// Return the day of the week, from 1 for Monday.
    fn isoweekday(this: AnyDate<'_>) -> i64 {
        weekday(this.day.ordinal()) + 1
    }

    /// Return the ISO year, week and weekday as a named tuple.
    fn isocalendar(this: AnyDate<'_>) -> PyResult<Owned<Tuple>> {
        IsoCalendarDate::build(this.day.iso_week())
    }

    /// Return a time.struct_time for the start of the day.
    fn timetuple(this: AnyDate<'_>, vm: &mut Vm) -> PyResult {
        timetuple(vm, Moment { day: this.day, clock: Clock::default() }, -1)
    }

    /// Write it as YYYY-MM-DD.
    fn isoformat(this: AnyDate<'_>) -> PyResult<Owned<Str>> {
        let mut text = Text::default();
        text.day(this.day);
        text.finish()
    }

    /// Write it as time.ctime() does.
    fn ctime(this: AnyDate<'_>) -> String {
        format::ctime(this.day, Clock::default())
    }

    /// Write it by a format of % codes.
    fn strftime(this: AnyDate<'_>, vm: &mut Vm, #[named] format: ValueRef<'_>) -> PyResult {
        let AnyDate { object, day } = this;
        let (mut moment, zone) = match object.downcast::<DateTime>().map(Ref::payload) {
            Some(time) => (time.moment, time.zone()),
            None => (Moment { day, clock: Clock::default() }, Zone::naive()),
        };
        let ask = |vm: &mut Vm| vm.call_method(object, name!("timetuple"), &[]);
        // A subclass may have a `timetuple` of its own, and then that is what counts.
        let given = object.class().builtin_definition().is_none().then(|| ask(vm)).transpose()?;
        if let Some(items) = given.as_ref().and_then(|given| given.view().downcast::<Tuple>()) {
            let [year, month, day, hour, minute, second] = Component::all(vm, std::array::from_fn(|at| items.get(at)))?;
            let clock = Clock::new([hour, minute, second, moment.clock.microsecond as i32])?;
            moment = Moment { day: Day::new([year, month, day])?, clock };
        }
        Subject { moment, zone, time: object }.strftime(vm, format, |vm| given.map_or_else(|| ask(vm), Ok))
    }

    /// Return strftime(format), or str() for an empty format.
    fn __format__(this: AnyDate<'_>, vm: &mut Vm, format: ValueRef<'_>) -> PyResult {
        format::format(vm, this.object, format)
    }

    fn __repr__(this: AnyDate<'_>) -> PyResult<Owned<Str>> {
        let mut text = format::call_with_fields(this.object, Some(this.day), None)?;
        text.push(")")?;
        text.finish()
    }

    fn __str__(this: AnyDate<'_>, vm: &mut Vm) -> PyResult {
        vm.call_method(this.object, name!("isoformat"), &[])
    }

    fn __hash__(this: AnyDate<'_>) -> i64 {
        hash::of_bytes(&this.day.state())
    }

    /// Tell pickle how to rebuild it.
    fn __reduce__(this: AnyDate<'_>) -> PyResult {
        (this.object.class(), (&this.day.state()[..],)).into_value()
    }

    #[name = "__add__"]
    #[name = "__radd__"]
    fn add(this: AnyDate<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some((day, delta)) = Date::of(this.object).zip(Delta::of(other)) else { return Ok(not_implemented()) };
        Date::make(vm, this.object.class(), day.plus(delta.days.into())?)
    }

    fn __sub__(this: AnyDate<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        subtract(vm, this.object, other)
    }

    fn __rsub__(this: AnyDate<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        subtract(vm, other, this.object)
    }
}

struct IsoCalendarDate;

impl IsoCalendarDate {
    fn build(fields: [i64; 3]) -> PyResult<Owned<Tuple>> {
        Tuple::build(IsoCalendarDate::class().instance_blueprint(), Owned::view_all(&fields.map(int)))
    }
}

/// What date.isocalendar() returns.
#[class(name = "IsoCalendarDate", module = "datetime", base = Tuple, shares_payload)]
impl IsoCalendarDate {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        #[named] year: i32,
        #[named] week: i32,
        #[named] weekday: i32,
    ) -> PyResult<Owned<Tuple>> {
        IsoCalendarDate::build([year, week, weekday].map(i64::from))
    }

    #[getter]
    fn year(this: Ref<'_, Tuple>) -> Option<Value> {
        this.get(0).map(Ref::own)
    }

    #[getter]
    fn week(this: Ref<'_, Tuple>) -> Option<Value> {
        this.get(1).map(Ref::own)
    }

    #[getter]
    fn weekday(this: Ref<'_, Tuple>) -> Option<Value> {
        this.get(2).map(Ref::own)
    }

    fn __repr__(this: Ref<'_, Tuple>) -> String {
        let [year, week, weekday] = [0, 1, 2].map(|index| this.get(index).and_then(Ref::as_int).unwrap_or(0));
        format!("{}(year={year}, week={week}, weekday={weekday})", this.type_name())
    }

    /// Tell pickle to make a plain tuple, since the class has no public name.
    fn __reduce__(this: Ref<'_, Tuple>) -> PyResult {
        (Tuple::class(), (Tuple::from_slice(this.as_slice()),)).into_value()
    }
}
