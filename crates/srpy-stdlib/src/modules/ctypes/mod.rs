//! `_ctypes`

mod argument;
mod array;
mod callback;
mod data;
mod directions;
mod field;
mod function;
mod helpers;
mod info;
mod library;
mod metaclass;
mod pointer;
mod prototype;
mod record;
mod scalar;
mod simple;
mod storage;
mod text;

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::argument::Argument;
use self::data::CData;
use self::info::Info;
use self::prototype::{MAX_ARGUMENTS, Prototype, flags};
use crate::ffi::foreign::{memory, swap_errno};
use crate::support::constants::{add_constants, constants};

struct ArgumentError;

/// A foreign function could not take one of its arguments.
#[class(name = "ArgumentError", module = "ctypes", base = exc::OrdinaryException, subclassable, shares_payload)]
impl ArgumentError {}

impl ArgumentError {
    fn with(message: &str) -> PyErr {
        PyErr::with_message(ArgumentError::class(), format_args!("{message}"))
    }
}

/// An error of `class` that quotes another.
#[cold]
fn reworded(vm: &mut Vm, error: PyErr, class: Ref<'_, Type>, prefix: &str) -> PyErr {
    let text = vm.str(error.0.any()).map_or_else(|_| "???".into(), |text| text.to_string());
    PyErr::with_message(class, format_args!("{prefix}{}: {text}", error.0.view().class().name()))
}

/// The low bits of an `int`.
fn to_address(value: ValueRef<'_>) -> Option<usize> {
    IntRef::of(value).map(|address| address.low_bits() as usize)
}

/// That of a ctypes class or of an instance.
fn info_of(thread: &Thread, value: ValueRef<'_>) -> Option<Owned<Info>> {
    Info::of(thread, value).or_else(|| Info::of(thread, value.class()))
}

pub struct Ctypes;

/// C's types and functions. Programs use the ctypes package.
#[module(
    name = "_ctypes",
    with(Ctypes::LIBRARIES),
    classes(
        ArgumentError,
        array::Array,
        field::CField,
        function::Function,
        pointer::Pointer,
        record::Structure,
        record::Union,
        simple::Simple
    )
)]
impl Ctypes {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let addresses = [
            ("_memmove_addr", memory::address_of_memmove()),
            ("_memset_addr", memory::address_of_memset()),
            ("_string_at_addr", (helpers::string_at as *const ()).expose_provenance()),
            ("_wstring_at_addr", (helpers::wstring_at as *const ()).expose_provenance()),
            ("_memoryview_at_addr", (helpers::memoryview_at as *const ()).expose_provenance()),
            ("_cast_addr", (helpers::cast as *const ()).expose_provenance()),
        ];
        addresses.into_iter().try_for_each(|(name, address)| module.add(vm, name, address))?;
        module.add(vm, "__version__", "1.1.0")?;
        let constants = constants! {
            RTLD_LOCAL RTLD_GLOBAL CTYPES_MAX_ARGCOUNT = MAX_ARGUMENTS SIZEOF_TIME_T = (size_of::<libc::time_t>())
            FUNCFLAG_CDECL = (flags::CDECL) FUNCFLAG_PYTHONAPI = (flags::PYTHON_API)
            FUNCFLAG_USE_ERRNO = (flags::USE_ERRNO) FUNCFLAG_USE_LASTERROR = (flags::USE_LAST_ERROR)
        };
        add_constants(&module, vm, constants)
    }

    /// Return the size in bytes of a ctypes class or instance.
    fn sizeof(vm: &Vm, obj: ValueRef<'_>) -> PyResult<usize> {
        let size = obj.downcast::<CData>().map(|data| data.storage.size());
        size.or_else(|| Some(Info::of(vm, obj)?.size())).ok_or_else(|| error!(TypeError, "this type has no size"))
    }

    /// Return the alignment of a ctypes class or instance.
    fn alignment(vm: &Vm, obj: ValueRef<'_>) -> PyResult<usize> {
        info_of(vm, obj).map(|info| info.shape.align).ok_or_else(|| error!(TypeError, "no alignment info"))
    }

    /// Return the format, the number of dimensions and the shape of the buffers of a ctypes class or instance.
    fn buffer_info(vm: &Vm, obj: ValueRef<'_>) -> PyResult<(Option<String>, usize, Owned<Tuple>)> {
        let info = info_of(vm, obj).ok_or_else(|| error!(TypeError, "not a ctypes type or object"))?;
        let shape = Tuple::new(info.dimensions.iter().map(|&len| int(len as i64)))?;
        Ok((info.format.clone(), shape.len(), shape))
    }

    /// Return a light pointer to an instance, which can only be passed to a foreign function.
    fn byref(obj: Ref<'_, CData>, #[default(0)] offset: isize) -> Owned<Argument> {
        Argument::reference(obj, offset).into_object()
    }

    /// Return the address of the memory of an instance.
    fn addressof(vm: &mut Vm, obj: Ref<'_, CData>) -> PyResult<usize> {
        vm.audit("ctypes.addressof", &[obj.any()]).map(|()| obj.address())
    }

    /// Change the size of the memory of an instance, which may move it.
    fn resize(vm: &Vm, obj: Ref<'_, CData>, size: isize) -> PyResult<()> {
        let info = CData::info(obj, vm)?;
        match usize::try_from(size).ok().filter(|&size| size >= info.size()) {
            None => Err(error!(ValueError, "minimum size is {}", info.size())),
            Some(size) if obj.storage.is_owned => obj.storage.resize(size, info.shape.align),
            Some(_) => Err(error!(ValueError, "Memory cannot be resized because this object doesn't own it")),
        }
    }

    /// Return this thread's copy of errno, which functions with use_errno keep.
    fn get_errno(vm: &mut Vm) -> PyResult<i32> {
        vm.audit("ctypes.get_errno", &[]).map(|()| swap_errno(None))
    }

    /// Set this thread's copy of errno, and return the old value.
    fn set_errno(vm: &mut Vm, value: i32) -> PyResult<i32> {
        vm.audit("ctypes.set_errno", &[int(value.into()).view()]).map(|()| swap_errno(Some(value)))
    }

    /// Call the function at an address, and return its result as an int.
    #[name = "call_function"]
    #[name = "call_cdeclfunction"]
    fn call_function(vm: &mut Vm, address: usize, arguments: Ref<'_, Tuple>) -> PyResult {
        Prototype::default().call(vm, address, arguments.as_slice())
    }

    fn _unpickle(vm: &mut Vm, class: ValueRef<'_>, state: Ref<'_, Tuple>) -> PyResult {
        let instance = vm.call_method(class, name!("__new__"), &[class])?;
        vm.call_method(instance.view(), name!("__setstate__"), state.as_slice()).map(|_| instance)
    }

    /// Return the live object that has an id.
    #[name = "PyObj_FromPtr"]
    fn object_at(vm: &mut Vm, id: usize) -> PyResult {
        let object = memory::object_at(vm, id).ok_or_else(|| error!(ValueError, "PyObject is NULL"))?;
        vm.audit("ctypes.PyObj_FromPtr", &[object.view()]).map(|()| object)
    }

    /// Keep an object alive until Py_DECREF, and return it.
    #[name = "Py_INCREF"]
    fn retain(vm: &mut Vm, object: ValueRef<'_>) -> Value {
        memory::give_object(vm, object.own());
        object.own()
    }

    /// Undo a Py_INCREF, and return the object.
    #[name = "Py_DECREF"]
    fn release(vm: &Vm, object: ValueRef<'_>) -> Value {
        memory::release_object(vm, object);
        object.own()
    }
}
