//! `_datetime`
//!
//! Every payload is immutable and keeps its fields unpacked. `datetime` derives from `date` but has a payload of its
//! own, so the methods of `date` take a [`date::AnyDate`].

mod arguments;
pub(super) mod calendar;
mod date;
mod date_time;
mod delta;
mod format;
mod iso;
mod local;
mod time;
mod timezone;
mod tzinfo;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use stackref::Immortal;

pub(super) use self::date_time::DateTime;
pub(super) use self::delta::Delta;
pub(super) use self::tzinfo::{TzInfo, utc_argument};
use self::{date::Date, time::Time, timezone::TimeZone};

/// A value for a class attribute, which all interpreters share.
fn immortal<T: Payload>(payload: T) -> Ref<'static, T> {
    Immortal::freeze(payload.into_object()).view()
}

/// Calls a subclass with some integers, a time zone, and `fold=1` if that is set.
fn call_subclass(vm: &mut Vm, class: Ref<'_, Type>, fields: &[i32], zone: Option<(ValueRef<'_>, bool)>) -> PyResult {
    let mut values: Vec<Value> = fields.iter().map(|&field| int(field.into())).collect();
    values.extend(zone.map(|(tzinfo, _)| tzinfo.own()));
    let names = zone.is_some_and(|(_, fold)| fold).then(|| Tuple::from_slice(&[name!("fold").any()])).transpose()?;
    values.extend(names.as_ref().map(|_| int(1)));
    vm.call_with(class.any(), Args::with_keywords(Owned::view_all(&values), names.as_ref().map(Owned::view)))
}

/// Leaves `class.strptime(text, format)` to a function of `_strptime`.
fn strptime(vm: &mut Vm, function: Ref<'_, Str>, class: ValueRef<'_>, texts: [Ref<'_, Str>; 2]) -> PyResult {
    let parse = vm.import_attr("_strptime", function)?;
    vm.call(parse.view(), &[class, texts[0].any(), texts[1].any()])
}

pub struct DateTimeModule;

/// The classes of the module datetime.
#[module(name = "_datetime", classes(Date, DateTime, Time, Delta, TzInfo, TimeZone))]
impl DateTimeModule {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "MINYEAR", calendar::MIN_YEAR)?;
        module.add(vm, "MAXYEAR", calendar::MAX_YEAR)?;
        module.add(vm, "UTC", TimeZone::utc())
    }
}
