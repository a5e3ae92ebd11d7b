//! Structures and unions. `ctypes._layout` decides where their fields go.

use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::prelude::*;

use super::data::CData;
use super::field::CField;
use super::info::{Info, Kind};
use super::metaclass::{CType, begin_class, borrow_attribute};
use crate::ffi::foreign::Shape;

fn fields_of(info: &Info) -> impl Iterator<Item = Ref<'_, CField>> {
    let fields = if let Kind::Record(fields) = &info.kind { &fields[..] } else { &[] };
    fields.iter().filter_map(|field| field.view().downcast())
}

fn info_for(fields: Vec<Value>, size: usize, align: usize, format: String) -> Info {
    let (mut shape, mut has_pointer) = (Shape::aggregate(size, align), false);
    for field in fields.iter().filter_map(|field| field.view().downcast::<CField>()) {
        has_pointer |= field.info.has_pointer;
        match *field.bits {
            // Its bytes alone, since a bit field need not be aligned.
            Some(bits) => (bits.offset / 8..(bits.offset + bits.width).div_ceil(8))
                .for_each(|byte| shape.add(field.offset + byte as usize, Shape::integer(1, false))),
            None => shape.add(field.offset, *field.info.shape),
        }
    }
    let len = fields.len();
    Info { has_pointer, ..Info::new(Kind::Record(fields), shape, len, Some(format)) }
}

fn inherited_fields(base: Option<&Info>) -> Vec<Value> {
    base.into_iter().flat_map(fields_of).map(|field| field.any().own()).collect()
}

fn extent(vm: &mut Vm, layout: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<usize> {
    let value = vm.get_attr(layout, name)?;
    let value = usize::try_from(vm.to_integer::<isize>(value.view(), "ssize_t")?);
    value.map_err(|_| error!(ValueError, "{} must be a non-negative integer", *name))
}

/// Makes the fields of an anonymous field, and of those that are anonymous in it, attributes of `class`.
fn lift_fields(vm: &mut Vm, class: Ref<'_, Type>, outer: &CField) -> PyResult<()> {
    vm.check_stack()?;
    if !matches!(outer.info.kind, Kind::Record(_)) {
        return vm.get_attr(outer.class.any(), name!("_fields_")).map(drop);
    }
    fields_of(&outer.info).map(|inner| inner.within(outer)).try_for_each(|field| {
        if field.is_anonymous.load(Relaxed) {
            return lift_fields(vm, class, &field);
        }
        let field = field.into_object();
        vm.set_attr(class.any(), field.name.view(), field.any())
    })
}

fn lift_anonymous_fields(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<()> {
    let Some(names) = vm.find_attr(class.any(), name!("_anonymous_"))? else { return Ok(()) };
    if !vm.is_iterable(names.view()) {
        return Err(error!(TypeError, "_anonymous_ must be a sequence"));
    }
    for name in vm.collect(names.view())? {
        let wrong = || error!(TypeError, "attribute name must be string, not '{}'", name.view().type_name());
        let name = name.view().downcast::<Str>().ok_or_else(wrong)?;
        let field = vm.get_attr(class.any(), name)?.downcast::<CField>();
        let field =
            field.map_err(|_| error!(AttributeError, "'{}' is specified in _anonymous_ but not in _fields_", *name))?;
        field.is_anonymous.store(true, Relaxed);
        lift_fields(vm, class, &field)?;
    }
    Ok(())
}

/// Lays out the `_fields_` of a class, which is then final.
fn complete(vm: &mut Vm, class: Ref<'_, Type>, declared: ValueRef<'_>, is_structure: bool) -> PyResult<()> {
    let incomplete = Info::of(vm, class).ok_or_else(|| error!(TypeError, "ctypes state is not initialized"))?;
    if incomplete.is_final.load(Relaxed) {
        return Err(error!(AttributeError, "_fields_ is final"));
    }
    let of_base = class.base().and_then(|base| Info::of(vm, base));
    let base = class.base().filter(|_| of_base.is_some()).map_or(Ref::none(), Ref::any);
    let get_layout = vm.import_attr("ctypes._layout", name!("get_layout"))?;
    let layout = vm.call(get_layout.view(), &[class.any(), declared, Ref::bool(is_structure), base])?;
    let (size, align) = (extent(vm, layout.view(), name!("size"))?, extent(vm, layout.view(), name!("align"))?);
    let format = vm.get_attr(layout.view(), name!("format_spec"))?;
    let format = vm.str(format.view())?.to_str()?.to_owned();
    let (own, mut fields) = (vm.get_attr(layout.view(), name!("fields"))?, inherited_fields(of_base.as_deref()));
    for field in vm.collect(own.view())? {
        let wrong = || error!(TypeError, "fields must be of type CField, got {}", field.view().type_name());
        let known = field.view().downcast::<CField>().ok_or_else(wrong)?;
        known.info.finalize();
        known.defer(vm);
        vm.set_attr(class.any(), known.name.view(), known.any())?;
        fields.push(field);
    }
    if incomplete.is_final.swap(true, Relaxed) {
        return Err(error!(AttributeError, "Structure or union cannot contain itself"));
    }
    Info { is_final: true.into(), ..info_for(fields, size, align, format) }.install(vm, class)?;
    lift_anonymous_fields(vm, class)
}

fn initialize_class(vm: &mut Vm, class: Ref<'_, Type>, args: Args<'_>) -> PyResult<()> {
    begin_class(vm, class, args)?;
    if class.own_attribute(vm, name!("_abstract_")).is_some() {
        return Ok(());
    }
    let base = class.base().and_then(|base| Info::of(vm, base));
    let (size, align) = base.as_ref().map_or((0, 0), |base| (base.size(), base.shape.align));
    let format = base.as_ref().and_then(|base| base.format.clone()).unwrap_or_else(|| "B".into());
    base.iter().for_each(|base| base.finalize());
    info_for(inherited_fields(base.as_deref()), size, align, format).install(vm, class)?;
    let declared = class.own_attribute(vm, name!("_fields_")).map(Ref::own);
    declared.map_or(Ok(()), |declared| vm.set_attr(class.any(), name!("_fields_"), declared.view()))
}

struct RecordType;

#[methods(MEMBERS)]
impl RecordType {
    fn __init__(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        initialize_class(vm, class, args)
    }

    fn __setattr__(class: Ref<'_, Type>, vm: &mut Vm, name: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        if name.downcast::<Str>().is_some_and(|name| *name == *"_fields_") {
            let is_structure = class.class().is_subclass(vm, StructureType::class());
            complete(vm, class, value, is_structure)?;
        }
        let plain = borrow_attribute(vm, Type::class(), name!("__setattr__"));
        vm.call_unbound(plain.view(), &[class.any(), name, value]).map(drop)
    }
}

pub(super) struct StructureType;

/// The metaclass of structures.
#[class(name = "PyCStructType", module = "_ctypes", base = CType, subclassable, shares_payload, with(RecordType::MEMBERS))]
impl StructureType {}

pub(super) struct UnionType;

/// The metaclass of unions.
#[class(name = "UnionType", module = "_ctypes", base = CType, subclassable, shares_payload, with(RecordType::MEMBERS))]
impl UnionType {}

struct Record;

#[methods(MEMBERS)]
impl Record {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<CData>> {
        CData::zeroed(vm, class)
    }

    fn __init__(this: Ref<'_, CData>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let info = CData::info(this, vm)?;
        for (field, &value) in fields_of(&info).zip(args.positional()) {
            if args.keywords().iter().any(|(name, _)| *name == *field.name) {
                return Err(error!(TypeError, "duplicate values for field {}", *vm.repr(field.name.any())?));
            }
            vm.set_attr(this.any(), field.name.view(), value)?;
        }
        if args.positional().len() > info.len {
            return Err(error!(TypeError, "too many initializers"));
        }
        args.keywords().iter().try_for_each(|(name, value)| vm.set_attr(this.any(), name, value))
    }
}

pub(super) struct Structure;

/// The base of structures, whose _fields_ lie one after another.
#[class(
    name = "Structure", module = "_ctypes", base = CData, metaclass = StructureType, subclassable, shares_payload,
    with(Record::MEMBERS)
)]
impl Structure {}

pub(super) struct Union;

/// The base of unions, whose _fields_ share their memory.
#[class(
    name = "Union", module = "_ctypes", base = CData, metaclass = UnionType, subclassable, shares_payload,
    with(Record::MEMBERS)
)]
impl Union {}
