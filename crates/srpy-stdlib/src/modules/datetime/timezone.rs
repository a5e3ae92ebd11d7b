//! `timezone`

use std::sync::OnceLock;

use srpy_runtime::prelude::*;
use stackref::Immortal;

use super::calendar::{DAY, MICROSECONDS};
use super::format::Text;
use super::tzinfo::{offset_out_of_range, utc_argument};
use super::{DateTime, Delta, TzInfo, immortal};

/// The offset of `timezone.max`.
const FURTHEST: i64 = (DAY - 60) * MICROSECONDS;

#[derive(Object)]
pub struct TimeZone {
    offset: Owned<Delta>,
    /// The offset again.
    pub microseconds: i64,
    name: Option<Owned<Str>>,
}

impl TimeZone {
    pub fn with_offset(vm: &mut Vm, offset: Owned<Delta>, name: Option<Owned<Str>>) -> PyResult<Owned<TimeZone>> {
        match offset.as_offset() {
            Some(0) if name.is_none() => Ok(TimeZone::utc().own()),
            Some(microseconds) => Ok(TimeZone { offset, microseconds, name }.into_object()),
            None => Err(offset_out_of_range(vm, offset.any())),
        }
    }

    fn constant(microseconds: i64) -> TimeZone {
        TimeZone { offset: immortal(Delta::from_microseconds(microseconds)).own(), microseconds, name: None }
    }
}

fn check_time(method: &str, time: ValueRef<'_>) -> PyResult<()> {
    if time.is_none() || time.downcast::<DateTime>().is_some() {
        return Ok(());
    }
    Err(error!(TypeError, "{method}(dt) argument must be a datetime instance or None, not {}", time.type_name()))
}

fn compare(_: &mut Vm, op: CompareOp, this: Ref<'_, TimeZone>, other: ValueRef<'_>) -> PyResult {
    Ok(match (op, other.downcast::<TimeZone>()) {
        (CompareOp::Equal, Some(other)) => boolean(this.microseconds == other.microseconds),
        (CompareOp::NotEqual, Some(other)) => boolean(this.microseconds != other.microseconds),
        _ => not_implemented(),
    })
}

comparisons!(TimeZone, Ref<'_, TimeZone>, compare);

/// A time zone with a fixed offset from UTC.
#[class(name = "timezone", module = "datetime", base = TzInfo, with(TimeZone::COMPARISONS))]
impl TimeZone {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named] offset: ValueRef<'_>,
        #[named] name: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<TimeZone>> {
        let offset = super::arguments::expect::<Delta>(offset, "timezone", 1)?;
        let name = name.map(|name| super::arguments::expect::<Str>(name, "timezone", 2)).transpose()?;
        TimeZone::with_offset(vm, offset.own(), name.map(Ref::own))
    }

    #[constant]
    pub fn utc() -> Ref<'static, TimeZone> {
        static UTC: OnceLock<Immortal<TimeZone>> = OnceLock::new();
        UTC.get_or_init(|| Immortal::freeze(TimeZone::constant(0).into_object())).view()
    }

    #[constant]
    fn min() -> Ref<'static, TimeZone> {
        immortal(TimeZone::constant(-FURTHEST))
    }

    #[constant]
    fn max() -> Ref<'static, TimeZone> {
        immortal(TimeZone::constant(FURTHEST))
    }

    /// Return the name that the zone was given, or else one like 'UTC+01:00'.
    fn tzname(&self, dt: ValueRef<'_>) -> PyResult<Owned<Str>> {
        check_time("tzname", dt)?;
        self.__str__()
    }

    /// Return the fixed offset.
    fn utcoffset(&self, dt: ValueRef<'_>) -> PyResult<Owned<Delta>> {
        check_time("utcoffset", dt).map(|()| self.offset.clone())
    }

    /// Return None.
    fn dst(&self, dt: ValueRef<'_>) -> PyResult<()> {
        check_time("dst", dt)
    }

    /// Return the local time for a datetime whose fields are in UTC.
    fn fromutc(this: Ref<'_, TimeZone>, vm: &mut Vm, dt: ValueRef<'_>) -> PyResult {
        DateTime::shifted(utc_argument(this.any(), dt)?, vm, 0, this.microseconds)
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        Delta::hash(*self.offset, vm)
    }

    fn __repr__(this: Ref<'_, TimeZone>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        if this.is(TimeZone::utc()) {
            return Str::new("datetime.timezone.utc");
        }
        vm.repr_items("datetime.timezone(", this.__getinitargs__()?.as_slice(), ")")
    }

    fn __str__(&self) -> PyResult<Owned<Str>> {
        if let Some(name) = &self.name {
            return Ok(name.clone());
        }
        let mut text = Text::default();
        text.push(b"UTC");
        text.offset(Some(self.microseconds).filter(|&offset| offset != 0), b":");
        text.finish()
    }

    /// Return the arguments that rebuild it.
    fn __getinitargs__(&self) -> PyResult<Owned<Tuple>> {
        match &self.name {
            Some(name) => Tuple::from_slice(&[self.offset.any(), name.any()]),
            None => Tuple::from_slice(&[self.offset.any()]),
        }
    }

    /// Accept the state in a pickle of the Python implementation, which repeats the arguments.
    fn __setstate__(&self, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        let name = self.name.as_ref().map_or_else(none, |name| name.any().own());
        let slots = [(name!("_offset"), self.offset.any().own()), (name!("_name"), name)];
        let own = ((), Dict::from_names(slots.into_iter())).into_value()?;
        if vm.equals(own.view(), state)? { Ok(()) } else { Err(error!(TypeError, "a timezone cannot be changed")) }
    }
}
