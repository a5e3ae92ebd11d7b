//! Arrays.

use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::native::NativeProperty;
use srpy_runtime::core::types::slice::{Bounds, Slice, position};
use srpy_runtime::prelude::*;
use stackref::{AllocError, Weak};

use super::data::{CData, Part};
use super::info::{Info, Kind};
use super::metaclass::{CType, begin_class, borrow_attribute};
use super::text::{self, WIDE};
use crate::ffi::foreign::memory;

/// `item * len`, which is the same class for as long as that lives.
pub(super) fn class_of(vm: &mut Vm, item: Ref<'_, Type>, len: usize) -> PyResult<Owned<Type>> {
    let info = Info::of(vm, item).ok_or_else(|| error!(TypeError, "_type_ must have storage info"))?;
    let find = |arrays: &[(usize, Weak<Type>)], thread: &Thread| {
        arrays[arrays.binary_search_by_key(&len, |entry| entry.0).ok()?].1.upgrade(thread)
    };
    if let Some(known) = info.arrays.with(vm, |arrays, thread| find(arrays, thread)) {
        return Ok(known);
    }
    let (name, bases) =
        (Str::new(&format!("{}_Array_{len}", item.name()))?, Tuple::from_slice(&[Array::class().any()])?);
    let entries = [(name!("_length_"), len.into_value()?), (name!("_type_"), item.any().own())];
    let namespace = Dict::from_names(entries.into_iter())?;
    let made = vm.call(ArrayType::class().any(), &[name.any(), bases.any(), namespace.any()])?;
    let made = made.downcast::<Type>().map_err(|_| error!(TypeError, "Expected a type object"))?;
    Ok(info.arrays.with(vm, |arrays, thread| {
        find(arrays, thread).unwrap_or_else(|| {
            arrays.retain(|(other, class)| *other != len && !class.is_cleared());
            let index = arrays.partition_point(|entry| entry.0 < len);
            arrays.splice(index..index, Weak::new(thread, made.view()).map(|weak| (len, weak)));
            made
        })
    }))
}

fn declared_len(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<usize> {
    let len = vm.find_attr(class.any(), name!("_length_"))?;
    let len = len.ok_or_else(|| error!(AttributeError, "class must define a '_length_' attribute"))?;
    let len = IntRef::of(len.view()).ok_or_else(|| error!(TypeError, "The '_length_' attribute must be an integer"))?;
    if len.is_negative() {
        return Err(error!(ValueError, "The '_length_' attribute must not be negative"));
    }
    len.to_i64().map(|len| len as usize).ok_or_else(|| error!(OverflowError, "The '_length_' attribute is too large"))
}

pub(super) struct ArrayType;

/// The metaclass of arrays.
#[class(name = "PyCArrayType", module = "_ctypes", base = CType, subclassable, shares_payload)]
impl ArrayType {
    fn __init__(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        begin_class(vm, class, args)?;
        let len = declared_len(vm, class)?;
        let item = vm.find_attr(class.any(), name!("_type_"))?;
        let item = item.ok_or_else(|| error!(AttributeError, "class must define a '_type_' attribute"))?;
        let (Some(of_item), Ok(item)) = (Info::of(vm, item.view()), item.downcast::<Type>()) else {
            return Err(error!(TypeError, "_type_ must have storage info"));
        };
        if of_item.size().checked_mul(len).is_none_or(|size| isize::try_from(size).is_err()) {
            return Err(error!(OverflowError, "array too large"));
        }
        // Items that grew afterwards would lie outside the array.
        of_item.finalize();
        let info = Info {
            dimensions: [len].iter().chain(&of_item.dimensions).copied().collect(),
            has_pointer: of_item.has_pointer,
            ..Info::new(Kind::Array(item), of_item.shape.repeated(len), len, of_item.format.clone())
        };
        info.install(vm, class)?;
        let names: &[_] = match of_item.code() {
            Some(b'c') => &[name!("raw"), name!("value")],
            Some(b'u') => &[name!("value")],
            _ => &[],
        };
        for &name in names {
            let model = borrow_attribute(vm, Characters::class(), name);
            let model = model.view().downcast::<NativeProperty>().expect("both are attributes").payload();
            let own = NativeProperty { owner: class.own(), ..*model }.into_object();
            Type::replace_attribute(class, vm, name, Some(own.any()))?;
        }
        Ok(())
    }
}

/// Holds the attributes that are copied to each array of characters.
struct Characters;

#[class(name = "_Characters", module = "_ctypes", base = CData, shares_payload)]
impl Characters {
    /// All the bytes.
    #[getter]
    fn raw(this: Ref<'_, CData>) -> PyResult<Owned<Bytes>> {
        this.to_bytes()
    }

    #[setter]
    fn set_raw(this: Ref<'_, CData>, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let fixed = || error!(AttributeError, "attribute 'raw' of '{}' objects cannot be deleted", this.type_name());
        let bytes = vm.bytes_like(value.ok_or_else(fixed)?)?;
        if bytes.len() > this.storage.size() {
            return Err(error!(ValueError, "byte string too long"));
        }
        memory::write(this.address(), &bytes);
        Ok(())
    }

    /// The string, up to its NUL.
    #[getter]
    fn value(this: Ref<'_, CData>, vm: &Vm) -> PyResult {
        match (CData::info(this, vm)?.item_code(vm), this.storage.size()) {
            (Some(b'u'), size) => text::wide_string_at(this.address(), size / WIDE).into_value(),
            (_, size) => text::string_at(this.address(), size).into_value(),
        }
    }

    #[setter]
    fn set_value(this: Ref<'_, CData>, vm: &Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let (value, size) = (value.ok_or_else(|| error!(TypeError, "can't delete attribute"))?, this.storage.size());
        let wrong = |wanted: &str| error!(TypeError, "{wanted} expected instead of {} instance", value.type_name());
        if CData::info(this, vm)?.item_code(vm) == Some(b'u') {
            let text = value.downcast::<Str>().ok_or_else(|| wrong("unicode string"))?;
            if text.len() > size / WIDE {
                return Err(error!(ValueError, "string too long"));
            }
            return text::store_wide(this.address(), size / WIDE, &text);
        }
        let bytes = value.downcast::<Bytes>().ok_or_else(|| wrong("bytes"))?.payload().as_bytes();
        if bytes.len() > size {
            return Err(error!(ValueError, "byte string too long"));
        }
        text::store_string(this.address(), size, bytes);
        Ok(())
    }
}

/// Items that follow one another in memory, of an array or from a pointer on.
pub(super) struct Items<'a> {
    pub whole: Ref<'a, CData>,
    pub start: usize,
    pub class: Owned<Type>,
    pub info: Owned<Info>,
}

impl<'a> Items<'a> {
    /// With their number.
    #[inline]
    fn of_array(thread: &Thread, whole: Ref<'a, CData>) -> PyResult<(Items<'a>, usize)> {
        let array = CData::info(whole, thread)?;
        let class = array.item().ok_or_else(|| error!(TypeError, "abstract class"))?;
        Ok((Items { whole, start: whole.address(), class: class.own(), info: Info::in_use(thread, class)? }, array.len))
    }

    #[inline]
    fn part(&self, index: isize) -> Part<'_> {
        let address = self.start.wrapping_add_signed(index.wrapping_mul(self.info.size() as isize));
        Part { whole: self.whole, index, address, class: self.class.view() }
    }

    #[inline]
    pub fn load(&self, thread: &Thread, index: isize) -> PyResult {
        self.part(index).load(thread, &self.info)
    }

    #[inline]
    pub fn store(&self, vm: &mut Vm, index: isize, value: ValueRef<'_>) -> PyResult<()> {
        self.part(index).store(vm, &self.info, value)
    }

    /// A list, or a string if they are characters.
    pub fn load_slice(&self, vm: &mut Vm, first: isize, step: isize, len: usize) -> PyResult {
        let indices = (0..len).map(|count| first.wrapping_add(step.wrapping_mul(count as isize)));
        let Some(code @ (b'c' | b'u')) = self.info.code() else {
            let mut items = Vec::new();
            items.make_exact_room(len)?;
            for index in indices {
                items.push(self.load(vm, index)?);
            }
            return List::from_vec(items).into_value();
        };
        let size = self.info.size();
        let bytes = Bytes::build(len.checked_mul(size).ok_or(AllocError)?, |to| match step {
            1 if len > 0 => memory::read_into(self.part(first).address, to),
            _ => to.chunks_mut(size).zip(indices).for_each(|(to, at)| memory::read_into(self.part(at).address, to)),
        })?;
        if code == b'c' { bytes.into_value() } else { text::from_wide(bytes.as_bytes()).into_value() }
    }
}

fn checked_index(index: isize, len: usize) -> PyResult<isize> {
    position(index, len).map(|index| index as isize).ok_or_else(|| error!(IndexError, "invalid index"))
}

fn bounds_of(vm: &mut Vm, key: ValueRef<'_>, refusal: &str) -> PyResult<Bounds> {
    let slice = key.downcast::<Slice>().ok_or_else(|| error!(TypeError, "{refusal}"))?;
    Bounds::new(vm, slice.start.view(), slice.stop.view(), slice.step.view())
}

pub(super) struct Array;

/// The base of arrays. Multiply a ctypes class by a length to make one, or derive one with _type_ and _length_.
#[class(
    name = "Array", module = "_ctypes", base = CData, metaclass = ArrayType, subclassable, shares_payload,
    with(GenericAlias::SUBSCRIPTABLE)
)]
impl Array {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<CData>> {
        CData::zeroed(vm, class)
    }

    fn __init__(this: Ref<'_, CData>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let is_plain = vm.inherits(&this.class(), Array::class(), name!("__setitem__"));
        let (items, len) = Items::of_array(vm, this)?;
        (0..).zip(args.positional()).try_for_each(|(index, &value)| match is_plain {
            true => items.store(vm, checked_index(index, len)?, value),
            false => vm.set_item(this.any(), int(index as i64).view(), value),
        })
    }

    fn __len__(this: Ref<'_, CData>, vm: &Vm) -> PyResult<usize> {
        Ok(CData::info(this, vm)?.len)
    }

    fn __getitem__(this: Ref<'_, CData>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let (items, len) = Items::of_array(vm, this)?;
        if let Some(index) = vm.try_saturated_index(key)? {
            return items.load(vm, checked_index(index, len)?);
        }
        let selection = bounds_of(vm, key, "indices must be integers")?.select(len);
        items.load_slice(vm, selection.start as isize, selection.step, selection.len)
    }

    fn __setitem__(this: Ref<'_, CData>, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        let (items, len) = Items::of_array(vm, this)?;
        if let Some(index) = vm.try_saturated_index(key)? {
            return items.store(vm, checked_index(index, len)?, value);
        }
        let selection = bounds_of(vm, key, "indices must be integer")?.select(len);
        if vm.try_len(value)? != Some(selection.len) {
            return Err(error!(ValueError, "Can only assign sequence of same size"));
        }
        if let (Some(bytes), Some(b'c' | b'b' | b'B'), 1) =
            (value.downcast_slotless::<Bytes>(), items.info.code(), selection.step)
        {
            memory::write(items.start + selection.start, bytes.as_bytes());
            return Ok(());
        }
        (0..).zip(selection.positions()).try_for_each(|(from, to)| {
            let item = vm.get_item(value, int(from).view())?;
            items.store(vm, to as isize, item.view())
        })
    }

    fn __delitem__(_this: Ref<'_, CData>, _key: ValueRef<'_>) -> PyResult<()> {
        Err(error!(TypeError, "Array does not support item deletion"))
    }
}
