//! What the metaclasses of all ctypes classes have in common.

use srpy_runtime::core::protocol::buffer::{ReadableBuffer, flags};
use srpy_runtime::core::types::memoryview::MemoryView;
use srpy_runtime::prelude::*;

use super::argument::{self, Converted};
use super::data::CData;
use super::info::Info;
use super::{array, library};

/// What the `__init__` of each metaclass begins with.
pub(super) fn begin_class(vm: &mut Vm, class: Ref<'_, Type>, args: Args<'_>) -> PyResult<()> {
    if args.positional().len() != 3 {
        return Err(error!(TypeError, "type.__init__() takes 1 or 3 arguments"));
    }
    Info::check_absent(vm, class)
}

/// Gives a class one of the methods or attributes of `donor`.
pub(super) fn borrow_attribute(thread: &Thread, donor: Ref<'_, Type>, name: Ref<'_, Str>) -> Value {
    donor.own_attribute(thread, name).expect("a built-in class has its members").own()
}

fn info_of(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<Owned<Info>> {
    match Info::of(vm, class) {
        Some(info) => Ok(info),
        None => Err(error!(TypeError, "{} must have storage info", *vm.repr(class.any())?)),
    }
}

/// The offset of an instance in a buffer of `len` bytes.
fn check_room(info: &Info, len: usize, offset: isize) -> PyResult<usize> {
    let offset = usize::try_from(offset).map_err(|_| error!(ValueError, "offset cannot be negative"))?;
    match info.size().saturating_add(offset) {
        end if end > len => Err(error!(ValueError, "Buffer size too small ({len} instead of at least {end} bytes)")),
        _ => Ok(offset),
    }
}

fn at_address(vm: &mut Vm, class: Ref<'_, Type>, address: usize) -> PyResult<Owned<CData>> {
    vm.audit("ctypes.cdata", &[address.into_value()?.view()])?;
    CData::at(vm, class, address)
}

pub(super) struct CType;

/// The base of the metaclasses of ctypes.
#[class(name = "CType_Type", module = "_ctypes", base = Type, subclassable, shares_payload, slots("_storage_info_"))]
impl CType {
    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn __mul__(class: Ref<'_, Type>, vm: &mut Vm, len: ValueRef<'_>) -> PyResult {
        if vm.try_index(len)?.is_none() {
            return Ok(not_implemented());
        }
        let len: isize = vm.to_integer(len, "ssize_t")?;
        let len = usize::try_from(len).map_err(|_| error!(ValueError, "Array length must be >= 0, not {len}"))?;
        array::class_of(vm, class, len).into_value()
    }

    /// The class of pointers to this one.
    #[getter]
    fn __pointer_type__(class: Ref<'_, Type>, vm: &mut Vm) -> PyResult {
        match info_of(vm, class)?.pointer_type.load(vm) {
            Some(pointer) => Ok(pointer),
            None => Err(error!(AttributeError, "{} has no attribute '__pointer_type__'", *vm.repr(class.any())?)),
        }
    }

    #[setter]
    fn __set_pointer_type__(class: Ref<'_, Type>, vm: &mut Vm, pointer: Option<ValueRef<'_>>) -> PyResult<()> {
        info_of(vm, class)?.pointer_type.set(vm, pointer.map(Ref::own));
        Ok(())
    }

    /// Convert a value to what a foreign function takes for a parameter of this type.
    fn from_param(class: Ref<'_, Type>, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        match argument::convert(vm, class, value)? {
            Converted::Object(object) => Ok(object),
            Converted::Ready(argument) => argument.into_object().into_value(),
        }
    }

    /// Return an instance that uses the memory at an address.
    fn from_address(class: Ref<'_, Type>, vm: &mut Vm, address: ValueRef<'_>) -> PyResult<Owned<CData>> {
        at_address(vm, class, super::to_address(address).ok_or_else(|| error!(TypeError, "integer expected"))?)
    }

    /// Return an instance that shares the memory of a writable buffer.
    fn from_buffer(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        buffer: ValueRef<'_>,
        #[default(0)] offset: isize,
    ) -> PyResult<Owned<CData>> {
        let info = Info::in_use(vm, class)?;
        let wrong = || error!(TypeError, "memoryview: a bytes-like object is required, not '{}'", buffer.type_name());
        let view = vm.try_view(buffer, flags::FULL_READONLY)?.ok_or_else(wrong)?;
        if view.is_readonly {
            return Err(error!(TypeError, "underlying buffer is not writable"));
        }
        let range = view.contiguous().ok_or_else(|| error!(TypeError, "underlying buffer is not C contiguous"))?;
        let (offset, start) = (check_room(&info, range.len(), offset)?, view.memory.address(vm)? + range.start);
        vm.audit(
            "ctypes.cdata/buffer",
            &[start, range.len(), offset].map(|number| int(number as i64)).each_ref().map(Owned::view),
        )?;
        let data = at_address(vm, class, start + offset)?;
        // A view of its own, which the program cannot release.
        data.source.set(vm, MemoryView::new(view.clone()).into_any());
        CData::keep(data.view(), vm, -1, Some(MemoryView::new(view).into_any()))?;
        Ok(data)
    }

    /// Return an instance with a copy of the bytes of a buffer.
    fn from_buffer_copy(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        buffer: ReadableBuffer<'_>,
        #[default(0)] offset: isize,
    ) -> PyResult<Owned<CData>> {
        let info = Info::in_use(vm, class)?;
        let offset = check_room(&info, buffer.len(), offset)?;
        let bytes = buffer.part(vm, offset..offset + info.size())?;
        let event = [bytes.as_ptr().addr(), buffer.len(), offset].map(|number| int(number as i64));
        vm.audit("ctypes.cdata/buffer", Owned::view_all(&event))?;
        CData::holding(vm, class, &bytes)
    }

    /// Return an instance that uses the memory of a variable in a library.
    fn in_dll(class: Ref<'_, Type>, vm: &mut Vm, dll: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<Owned<CData>> {
        let address = library::find_in(vm, dll, name.any(), exc::ValueError::class(), "symbol")?;
        at_address(vm, class, address)
    }
}
