//! `_zoneinfo`

mod cache;
mod history;
mod rule;

use srpy_runtime::prelude::*;

use self::cache::{Cache, new_weak_cache};
use self::history::{History, TimeType};
use crate::modules::datetime::calendar::{DAY, EPOCH, MICROSECONDS};
use crate::modules::datetime::{DateTime, TzInfo, utc_argument};
use crate::modules::pickle::pickling_error;
use crate::support::reentrant_lock::ReentrantLock;

pub struct ZoneInfoModule;

/// The class ZoneInfo of the module zoneinfo.
#[module(name = "_zoneinfo", classes(ZoneInfo))]
impl ZoneInfoModule {
    /// The error makes `zoneinfo` fall back on its Python implementation, as `datetime` has done.
    #[init]
    fn require_native_datetime(_module: ValueRef<'_>, vm: &mut Vm) -> PyResult<()> {
        let is_native = vm.import_attr("datetime", name!("tzinfo"))?.view().is(TzInfo::class());
        if is_native { Ok(()) } else { Err(error!(ImportError, "_zoneinfo needs the native datetime")) }
    }
}

#[derive(Trace)]
enum Source {
    Cached,
    Uncached,
    /// With the `repr` of the file.
    File(Owned<Str>),
}

#[derive(Object)]
pub struct ZoneInfo {
    key: Value,
    source: Source,
    history: History,
}

/// Makes adding a zone to a weak cache one step, so that threads which load a key at once get the same zone.
#[derive(Object, Default)]
struct Registration(ReentrantLock<()>);

impl ZoneInfo {
    fn open(vm: &mut Vm, class: Ref<'_, Type>, key: ValueRef<'_>, source: Source) -> PyResult {
        let find = vm.import_attr("zoneinfo._tzpath", name!("find_tzfile"))?;
        let path = vm.call(find.view(), &[key])?;
        let file = if path.view().is_none() {
            let open_packaged = vm.import_attr("zoneinfo._common", name!("load_tzdata"))?;
            vm.call(open_packaged.view(), &[key])?
        } else {
            let open = vm.import_attr("io", name!("open"))?;
            vm.call(open.view(), &[path.view(), name!("rb").any()])?
        };
        let (history, closed) = (History::load(vm, file.view()), vm.call_method(file.view(), name!("close"), &[]));
        let zone = ZoneInfo { key: key.own(), source, history: history? };
        closed.and_then(|_| zone.into_instance_of(vm, class)).into_value()
    }

    /// The cache with strong references, which only `ZoneInfo` itself has, and the weak one.
    fn caches(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<(Option<Owned<Cache>>, Value)> {
        if !class.is(ZoneInfo::class()) {
            return Ok((None, vm.get_attr(class.any(), name!("_weak_cache"))?));
        }
        let cache = Cache::get(vm);
        let weak = cache.weak(vm)?;
        Ok((Some(cache), weak))
    }

    /// The type in force at the local time `dt`, which may be `None`, or anything that looks like a `datetime`.
    #[inline]
    fn type_at(&self, vm: &mut Vm, dt: ValueRef<'_>) -> PyResult<Option<&TimeType>> {
        let (time, year, fold) = match dt.downcast::<DateTime>() {
            Some(dt) => (dt.moment.unix_seconds(), dt.moment.day.year.into(), dt.fold),
            None if dt.is_none() => return Ok(self.history.fixed()),
            None => local_time_by_attributes(vm, dt)?,
        };
        Ok(Some(self.history.at_wall(time, year, fold)))
    }
}

#[cold]
fn local_time_by_attributes(vm: &mut Vm, dt: ValueRef<'_>) -> PyResult<(i64, i32, bool)> {
    let ordinal = vm.call_method(dt, name!("toordinal"), &[])?;
    let mut time = (i64::from(vm.to_integer::<i32>(ordinal.view(), "int")?) - EPOCH) * DAY;
    let mut field = |name| vm.get_attr(dt, name).and_then(|value| vm.to_integer::<i32>(value.view(), "int"));
    for (name, unit) in [(name!("hour"), 3600), (name!("minute"), 60), (name!("second"), 1)] {
        time += unit * i64::from(field(name)?);
    }
    Ok((time, field(name!("year"))?, field(name!("fold"))? != 0))
}

/// The time zone with a key of the IANA database, such as 'Europe/Paris'.
#[class(name = "ZoneInfo", module = "zoneinfo", base = TzInfo, subclassable, weakref)]
impl ZoneInfo {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, #[named] key: ValueRef<'_>) -> PyResult {
        if class.is(ZoneInfo::class())
            && let Some(zone) = Cache::get(vm).recent.get(vm, key)?
        {
            return Ok(zone);
        }
        let (cache, weak) = ZoneInfo::caches(vm, class)?;
        let mut zone = vm.call_method(weak.view(), name!("get"), &[key, Ref::none()])?;
        if zone.view().is_none() {
            let new = ZoneInfo::open(vm, class, key, Source::Cached)?;
            let register = |vm: &mut Vm| vm.call_method(weak.view(), name!("setdefault"), &[key, new.view()]);
            zone = vm.interpreter_state::<Registration>().0.exclude(vm, register)?;
        }
        if !zone.view().class().is_subclass(vm, class) {
            let (found, class, key) = (vm.full_type_name(zone.view()), class.name(), vm.repr(key)?);
            return Err(error!(RuntimeError, "Unexpected instance of {found} in {class} weak cache for key {}", *key));
        }
        cache.map_or(Ok(()), |cache| cache.keep(vm, key, zone.clone())).map(|()| zone)
    }

    /// Give the subclass a cache of its own.
    #[classmethod]
    fn __init_subclass__(class: ValueRef<'_>, vm: &mut Vm, _options: Args<'_>) -> PyResult<()> {
        let cache = new_weak_cache(vm)?;
        vm.set_attr(class, name!("_weak_cache"), cache.view())
    }

    /// Return a new zone, without looking in the cache or adding to it.
    #[classmethod]
    fn no_cache(class: Ref<'_, Type>, vm: &mut Vm, #[named] key: ValueRef<'_>) -> PyResult {
        ZoneInfo::open(vm, class, key, Source::Uncached)
    }

    /// Return a new zone from a binary file in the TZif format.
    #[classmethod]
    fn from_file(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        file_obj: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        key: ValueRef<'_>,
    ) -> PyResult<Owned<ZoneInfo>> {
        let history = History::load(vm, file_obj)?;
        ZoneInfo { key: key.own(), source: Source::File(vm.repr(file_obj)?), history }.into_instance_of(vm, class)
    }

    /// Forget the cached zones with these keys, or all of them.
    #[classmethod]
    fn clear_cache(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[keyword]
        #[or_none]
        only_keys: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let (cache, weak) = ZoneInfo::caches(vm, class)?;
        let Some(keys) = only_keys else {
            cache.inspect(|cache| cache.recent.clear(vm));
            return vm.call_method(weak.view(), name!("clear"), &[]).map(drop);
        };
        for key in vm.collect(keys)? {
            if let Some(cache) = &cache {
                cache.recent.remove(vm, key.view())?;
            }
            vm.call_method(weak.view(), name!("pop"), &[key.view(), Ref::none()])?;
        }
        Ok(())
    }

    #[field]
    fn key(&self) -> Value {
        self.key.clone()
    }

    /// Return how far the zone is east of UTC at a datetime, as a timedelta.
    fn utcoffset(&self, vm: &mut Vm, dt: ValueRef<'_>) -> PyResult {
        self.type_at(vm, dt)?.map(|found| found.utcoffset.view()).into_value()
    }

    /// Return how much of the offset at a datetime is daylight saving, as a timedelta.
    fn dst(&self, vm: &mut Vm, dt: ValueRef<'_>) -> PyResult {
        self.type_at(vm, dt)?.map(|found| found.dst.view()).into_value()
    }

    /// Return the abbreviation in use at a datetime.
    fn tzname(&self, vm: &mut Vm, dt: ValueRef<'_>) -> PyResult {
        self.type_at(vm, dt)?.map(|found| found.name.view()).into_value()
    }

    /// Return the local time for a datetime whose fields are in UTC.
    fn fromutc(this: Ref<'_, ZoneInfo>, vm: &mut Vm, dt: ValueRef<'_>) -> PyResult {
        let utc = utc_argument(this.any(), dt)?.moment;
        let (found, fold) = this.history.at_utc(utc.unix_seconds(), utc.day.year.into());
        if dt.is_exactly::<DateTime>() {
            let moment = utc.plus(0, found.seconds * MICROSECONDS)?;
            return DateTime { moment, fold, tzinfo: this.any().own() }.allocate(vm, dt.class()).into_value();
        }
        let local = vm.binary(BinaryOp::Add, dt, found.utcoffset.any())?;
        if !fold {
            return Ok(local);
        }
        let (one, names) = (int(1), Tuple::from_slice(&[name!("fold").any()])?);
        vm.call_method_with(local.view(), name!("replace"), Args::with_keywords(&[one.view()], Some(names.view())))
    }

    fn __repr__(this: Ref<'_, ZoneInfo>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        match &this.source {
            Source::File(file) if this.key.view().is_none() => {
                Str::new(&format!("{}.from_file({})", this.type_name(), **file))
            }
            _ => vm.repr_items(&format!("{}(key=", this.type_name()), &[this.key.view()], ")"),
        }
    }

    fn __str__(this: Ref<'_, ZoneInfo>, vm: &mut Vm) -> PyResult {
        if this.key.view().is_none() { ZoneInfo::__repr__(this, vm).into_value() } else { Ok(this.key()) }
    }

    /// Tell pickle to load the zone by its key again.
    fn __reduce__(this: Ref<'_, ZoneInfo>, vm: &mut Vm) -> PyResult {
        if let Source::File(_) = this.source {
            return Err(pickling_error("Cannot pickle a ZoneInfo file from a file stream."));
        }
        let is_cached = u8::from(matches!(this.source, Source::Cached));
        (vm.get_attr(this.any(), name!("_unpickle"))?, (this.key(), is_cached)).into_value()
    }

    /// Return the zone that a pickle stands for.
    #[classmethod]
    fn _unpickle(class: Ref<'_, Type>, vm: &mut Vm, key: ValueRef<'_>, from_cache: bool) -> PyResult {
        if from_cache { vm.call(class.any(), &[key]) } else { ZoneInfo::no_cache(class, vm, key) }
    }
}
