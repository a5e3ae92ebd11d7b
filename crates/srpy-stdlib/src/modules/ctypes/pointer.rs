//! Typed pointers.

use srpy_runtime::core::types::slice::{Bounds, Slice};
use srpy_runtime::prelude::*;

use super::array::Items;
use super::data::{CData, Part};
use super::info::{Info, Kind};
use super::metaclass::{CType, begin_class};
use crate::ffi::foreign::{Shape, memory};

fn point_to(vm: &mut Vm, class: Ref<'_, Type>, target: ValueRef<'_>) -> PyResult<()> {
    let target = target.downcast::<Type>().ok_or_else(|| error!(TypeError, "_type_ must be a type"))?;
    let Some(of_target) = Info::of(vm, target) else {
        return Err(error!(TypeError, "{} must have storage info", *vm.repr(target.any())?));
    };
    let lengths: Vec<_> = of_target.dimensions.iter().map(usize::to_string).collect();
    let lengths = if lengths.is_empty() { String::new() } else { format!("({})", lengths.join(",")) };
    let format = format!("&{lengths}{}", of_target.format.as_deref().unwrap_or("B"));
    Info::new(Kind::Pointer(Some(target.own())), Shape::pointer(), 1, Some(format)).install(vm, class)?;
    of_target.pointer_type.get_or_set(vm, class.any().own());
    Ok(())
}

pub(super) struct PointerType;

/// The metaclass of pointers.
#[class(name = "PyCPointerType", module = "_ctypes", base = CType, subclassable, shares_payload)]
impl PointerType {
    fn __init__(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        begin_class(vm, class, args)?;
        let namespace = args.positional()[2].downcast::<Dict>();
        match namespace.and_then(|namespace| namespace.payload().get_str(vm, name!("_type_")).map(Ref::own)) {
            Some(target) => point_to(vm, class, target.view()),
            None => Info::new(Kind::Pointer(None), Shape::pointer(), 1, None).install(vm, class),
        }
    }

    /// Say what an incomplete class of pointers points to.
    fn set_type(class: Ref<'_, Type>, vm: &mut Vm, target: ValueRef<'_>) -> PyResult<()> {
        Info::in_use(vm, class)?;
        point_to(vm, class, target)?;
        Type::replace_attribute(class, vm, name!("_type_"), Some(target)).map(drop)
    }
}

fn target_class(info: &Info) -> PyResult<Ref<'_, Type>> {
    info.item().ok_or_else(|| error!(TypeError, "Cannot create instance: has no _type_"))
}

fn items<'a>(thread: &Thread, whole: Ref<'a, CData>) -> PyResult<Items<'a>> {
    let class = target_class(&*CData::info(whole, thread)?)?.own();
    Ok(Items { whole, start: whole.target(), info: Info::in_use(thread, class.view())?, class })
}

fn present_items<'a>(thread: &Thread, whole: Ref<'a, CData>) -> PyResult<Items<'a>> {
    if whole.target() == 0 { Err(error!(ValueError, "NULL pointer access")) } else { items(thread, whole) }
}

/// The first index, the step and the number of items. A pointer has no length that a bound could count back from.
fn slice_of(vm: &mut Vm, slice: &Slice) -> PyResult<(isize, isize, usize)> {
    let step = Bounds::bound(vm, slice.step.view())?.unwrap_or(1);
    if step == 0 {
        return Err(error!(ValueError, "slice step cannot be zero"));
    }
    let start = Bounds::bound(vm, slice.start.view())?.or((step > 0).then_some(0));
    let start = start.ok_or_else(|| error!(ValueError, "slice start is required for step < 0"))?;
    let stop = Bounds::bound(vm, slice.stop.view())?.ok_or_else(|| error!(ValueError, "slice stop is required"))?;
    let distance = if (stop > start) == (step > 0) { stop.abs_diff(start) } else { 0 };
    Ok((start, step, distance.div_ceil(step.unsigned_abs())))
}

pub(super) struct Pointer;

/// The base of the classes that POINTER() makes.
#[class(name = "_Pointer", module = "_ctypes", base = CData, metaclass = PointerType, subclassable, shares_payload)]
impl Pointer {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<CData>> {
        if Info::of(vm, class).is_none_or(|info| info.item().is_none()) {
            return Err(error!(TypeError, "Cannot create instance: has no _type_"));
        }
        CData::zeroed(vm, class)
    }

    fn __init__(
        this: Ref<'_, CData>,
        vm: &mut Vm,
        target: Option<ValueRef<'_>>,
        _keywords: Keywords<'_>,
    ) -> PyResult<()> {
        target.map_or(Ok(()), |target| Pointer::set_contents(this, vm, Some(target)))
    }

    /// The object that it points to.
    #[getter]
    fn contents(this: Ref<'_, CData>, vm: &Vm) -> PyResult {
        let items = present_items(vm, this)?;
        Part { whole: this, index: 0, address: items.start, class: items.class.view() }.instance(vm)
    }

    #[setter]
    fn set_contents(this: Ref<'_, CData>, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = value.ok_or_else(|| error!(TypeError, "Pointer does not support item deletion"))?;
        let info = CData::info(this, vm)?;
        let class = target_class(&info)?;
        let Some(target) = value.downcast::<CData>() else {
            return Err(error!(TypeError, "expected {} instead of {}", class.name(), value.type_name()));
        };
        memory::write(this.address(), &target.address().to_ne_bytes());
        CData::keep(this, vm, 1, Some(value.own()))?;
        let kept = CData::kept(target, vm)?;
        CData::keep(this, vm, 0, kept)
    }

    fn __bool__(this: Ref<'_, CData>) -> bool {
        this.target() != 0
    }

    fn __getitem__(this: Ref<'_, CData>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        if let Some(index) = vm.try_saturated_index(key)? {
            return present_items(vm, this)?.load(vm, index);
        }
        let slice = key.downcast::<Slice>().ok_or_else(|| error!(TypeError, "Pointer indices must be integer"))?;
        let (first, step, len) = slice_of(vm, &slice)?;
        if len == 0 { items(vm, this) } else { present_items(vm, this) }?.load_slice(vm, first, step, len)
    }

    fn __setitem__(this: Ref<'_, CData>, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        let index = vm.try_saturated_index(key)?;
        let index =
            index.ok_or_else(|| error!(TypeError, "sequence index must be integer, not '{}'", key.type_name()))?;
        present_items(vm, this)?.store(vm, index, value)
    }

    fn __delitem__(_this: Ref<'_, CData>, _key: ValueRef<'_>) -> PyResult<()> {
        Err(error!(TypeError, "Pointer does not support item deletion"))
    }
}
