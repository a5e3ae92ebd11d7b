//! `tzinfo`, and asking any time zone for its offsets.

use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::object::Instance;
use srpy_runtime::prelude::*;

use super::timezone::TimeZone;
use super::{DateTime, Delta};

/// The `tzinfo` of a time: `None`, or an instance of that class.
#[derive(Clone, Copy)]
pub struct Zone<'a>(pub ValueRef<'a>);

impl<'a> FromValue<'a> for Zone<'a> {
    #[inline]
    fn from_value(vm: &mut Vm, value: ValueRef<'a>, _: &Place) -> PyResult<Self> {
        Zone::new(vm, value)
    }
}

#[cold]
pub fn offset_out_of_range(vm: &mut Vm, offset: ValueRef<'_>) -> PyErr {
    const RULE: &str = "offset must be a timedelta strictly between -timedelta(hours=24) and timedelta(hours=24)";
    vm.repr(offset).map_or_else(|error| error, |offset| error!(ValueError, "{RULE}, not {}", *offset))
}

impl<'a> Zone<'a> {
    pub fn naive() -> Zone<'a> {
        Zone(Ref::none())
    }

    #[inline]
    pub fn new(thread: &Thread, value: ValueRef<'a>) -> PyResult<Zone<'a>> {
        if value.is_none() || value.class().is_subclass(thread, TzInfo::class()) {
            return Ok(Zone(value));
        }
        let found = value.type_name();
        Err(error!(TypeError, "tzinfo argument must be None or of a tzinfo subclass, not type '{found}'"))
    }

    /// The zone that follows the bytes in a pickle, if any does.
    pub fn from_state(thread: &Thread, rest: &[ValueRef<'a>]) -> PyResult<Zone<'a>> {
        let value = rest.first().copied().unwrap_or(Ref::none());
        Zone::new(thread, value).map_err(|_| error!(TypeError, "bad tzinfo state arg"))
    }

    /// The arguments that rebuild a time from `state`.
    pub fn after_state(self, state: &[u8]) -> PyResult {
        if self.0.is_none() { (state,).into_value() } else { (state, self.0).into_value() }
    }

    /// What `utcoffset` or `dst` returns for `time`, and that in microseconds.
    fn ask(self, vm: &mut Vm, method: Ref<'_, Str>, time: ValueRef<'_>) -> PyResult<Option<(Value, i64)>> {
        let answer = if self.0.is_none() { none() } else { vm.call_method(self.0, method, &[time])? };
        match Delta::of(answer.view()).map(Delta::as_offset) {
            Some(Some(offset)) => Ok(Some((answer, offset))),
            Some(None) => Err(offset_out_of_range(vm, answer.view())),
            None if answer.view().is_none() => Ok(None),
            None => {
                let found = answer.view().type_name();
                Err(error!(TypeError, "tzinfo.{}() must return None or timedelta, not '{found}'", *method))
            }
        }
    }

    /// `utcoffset` in microseconds.
    #[inline]
    pub fn offset(self, vm: &mut Vm, time: ValueRef<'_>) -> PyResult<Option<i64>> {
        match self.0.downcast::<TimeZone>() {
            Some(fixed) => Ok(Some(fixed.microseconds)),
            None if self.0.is_none() => Ok(None),
            None => Ok(self.ask(vm, name!("utcoffset"), time)?.map(|(_, offset)| offset)),
        }
    }

    /// `dst` in microseconds.
    pub fn saving(self, vm: &mut Vm, time: ValueRef<'_>) -> PyResult<Option<i64>> {
        Ok(self.ask(vm, name!("dst"), time)?.map(|(_, saving)| saving))
    }

    pub fn utcoffset(self, vm: &mut Vm, time: ValueRef<'_>) -> PyResult<Option<Value>> {
        Ok(self.ask(vm, name!("utcoffset"), time)?.map(|(delta, _)| delta))
    }

    pub fn dst(self, vm: &mut Vm, time: ValueRef<'_>) -> PyResult<Option<Value>> {
        Ok(self.ask(vm, name!("dst"), time)?.map(|(delta, _)| delta))
    }

    pub fn tzname(self, vm: &mut Vm, time: ValueRef<'_>) -> PyResult<Option<Owned<Str>>> {
        let name = if self.0.is_none() { none() } else { vm.call_method(self.0, name!("tzname"), &[time])? };
        match name.downcast::<Str>() {
            Ok(name) => Ok(Some(name)),
            Err(other) if other.view().is_none() => Ok(None),
            Err(other) => {
                let found = other.view().type_name();
                Err(error!(TypeError, "tzinfo.tzname() must return None or a string, not '{found}'"))
            }
        }
    }
}

/// The argument of `zone.fromutc`.
pub fn utc_argument<'a>(zone: ValueRef<'_>, value: ValueRef<'a>) -> PyResult<Ref<'a, DateTime>> {
    match value.downcast::<DateTime>() {
        Some(time) if time.tzinfo.view().is(zone) => Ok(time),
        Some(_) => Err(error!(ValueError, "fromutc: dt.tzinfo is not self")),
        None => Err(error!(TypeError, "fromutc: argument must be a datetime")),
    }
}

fn must_implement(method: &str) -> PyResult<()> {
    Err(error!(NotImplementedError, "a tzinfo subclass must implement {method}()"))
}

pub struct TzInfo;

/// The abstract base class of time zones.
#[class(name = "tzinfo", module = "datetime", base = Instance, subclassable, shares_payload)]
impl TzInfo {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, _for_init: Args<'_>) -> PyResult<Owned<Instance>> {
        Instance.into_instance_of(vm, class)
    }

    /// Return the name of the zone at a datetime.
    fn tzname(_this: ValueRef<'_>, _dt: ValueRef<'_>) -> PyResult<()> {
        must_implement("tzname")
    }

    /// Return how far the zone is east of UTC at a datetime, as a timedelta.
    fn utcoffset(_this: ValueRef<'_>, _dt: ValueRef<'_>) -> PyResult<()> {
        must_implement("utcoffset")
    }

    /// Return how much of the offset at a datetime is daylight saving, as a timedelta.
    fn dst(_this: ValueRef<'_>, _dt: ValueRef<'_>) -> PyResult<()> {
        must_implement("dst")
    }

    /// Return the local time for a datetime whose fields are in UTC.
    fn fromutc(this: ValueRef<'_>, vm: &mut Vm, dt: ValueRef<'_>) -> PyResult {
        let (time, zone) = (utc_argument(this, dt)?, Zone(this));
        let required = |method| error!(ValueError, "fromutc: non-None {method}() result required");
        let offset = zone.offset(vm, dt)?.ok_or_else(|| required("utcoffset"))?;
        let saving = zone.saving(vm, dt)?.ok_or_else(|| required("dst"))?;
        let standard = DateTime::shifted(time, vm, 0, offset - saving)?;
        match (zone.saving(vm, standard.view())?, standard.view().downcast::<DateTime>()) {
            (Some(0), _) => Ok(standard),
            (Some(saving), Some(standard)) => DateTime::shifted(standard, vm, 0, saving),
            _ => Err(error!(ValueError, "fromutc: tz.dst() gave inconsistent results; cannot convert")),
        }
    }

    /// Tell pickle how to rebuild it.
    fn __reduce__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        let arguments = match vm.find_attr(this, name!("__getinitargs__"))? {
            Some(method) => vm.call(method.view(), &[])?,
            None => Tuple::empty().into_any(),
        };
        (this.class(), arguments, vm.object_state(this)?).into_value()
    }
}
