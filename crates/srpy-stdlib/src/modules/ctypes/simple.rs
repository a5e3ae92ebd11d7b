//! Numbers, characters and untyped pointers.

use srpy_runtime::core::types::descriptor::ClassMethod;
use srpy_runtime::prelude::*;

use super::data::{CData, Part};
use super::info::{Info, Kind};
use super::metaclass::{CType, begin_class, borrow_attribute};
use super::scalar::{CODES, Scalar};

fn info_for(class: Ref<'_, Type>, scalar: Scalar) -> Info {
    Info {
        has_pointer: b"zZPO".contains(&scalar.code),
        is_fundamental: class.base().is_some_and(|base| base.is(Simple::class())),
        ..Info::new(Kind::Simple(Leaf(scalar)), scalar.shape(), 0, Some(scalar.format()))
    }
}

fn declared_code(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<u8> {
    let code = vm.find_attr(class.any(), name!("_type_"))?;
    let code = code.ok_or_else(|| error!(AttributeError, "class must define a '_type_' attribute"))?;
    let code =
        code.downcast::<Str>().map_err(|_| error!(TypeError, "class must define a '_type_' string attribute"))?;
    match *code.as_bytes() {
        [code] if CODES.as_bytes().contains(&code) => Ok(code),
        [_] => Err(error!(
            AttributeError,
            "class must define a '_type_' attribute which must be\n\
             a single character string containing one of the\nsupported types: '{CODES}'."
        )),
        _ => Err(error!(ValueError, "class must define a '_type_' attribute which must be a string of length 1")),
    }
}

/// Makes the class with the other byte order, and tells each of both.
fn add_swapped_twin(vm: &mut Vm, class: Ref<'_, Type>, code: u8, definition: &[ValueRef<'_>]) -> PyResult<()> {
    let mut orders = [name!("__ctype_le__"), name!("__ctype_be__")];
    let suffix = if cfg!(target_endian = "little") { "_be" } else { "_le" };
    if cfg!(target_endian = "big") {
        orders.reverse();
    }
    let name = vm.binary(BinaryOp::Add, definition[0], Str::new(suffix)?.any())?;
    let new = vm.get_attr(Type::class().any(), name!("__new__"))?;
    let twin = vm.call(new.view(), &[class.class().any(), name.view(), definition[1], definition[2]])?;
    let twin = twin.downcast::<Type>().map_err(|_| error!(TypeError, "Expected a type object"))?;
    info_for(twin.view(), Scalar { code, is_swapped: true }).install(vm, twin.view())?;
    for owner in [class, twin.view()] {
        vm.set_attr(owner.any(), orders[0], class.any())?;
        vm.set_attr(owner.any(), orders[1], twin.any())?;
    }
    Ok(())
}

pub(super) struct SimpleType;

/// The metaclass of the simple types.
#[class(name = "PyCSimpleType", module = "_ctypes", base = CType, subclassable, shares_payload)]
impl SimpleType {
    fn __init__(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        begin_class(vm, class, args)?;
        let scalar = Scalar::native(declared_code(vm, class)?);
        let info = info_for(class, scalar);
        let (is_fundamental, name) = (info.is_fundamental, name!("from_param"));
        info.install(vm, class)?;
        // In the class itself, so that a subclass reaches it through `super()`.
        if is_fundamental && b"zZP".contains(&scalar.code) {
            let function = borrow_attribute(vm, CType::class(), name);
            let method = vm.call(ClassMethod::class().any(), &[function.view()])?;
            Type::replace_attribute(class, vm, name, Some(method.view()))?;
        }
        if class.is_exactly::<SimpleType>() && scalar.has_byte_order() {
            add_swapped_twin(vm, class, scalar.code, args.positional())?;
        }
        Ok(())
    }
}

fn scalar_of(thread: &Thread, this: Ref<'_, CData>) -> PyResult<Scalar> {
    CData::info(this, thread)?.scalar().ok_or_else(|| error!(TypeError, "abstract class"))
}

pub(super) struct Simple;

/// The base of the classes for C's simple types.
#[class(name = "_SimpleCData", module = "_ctypes", base = CData, metaclass = SimpleType, subclassable, shares_payload)]
impl Simple {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<CData>> {
        CData::zeroed(vm, class)
    }

    fn __init__(
        this: Ref<'_, CData>,
        vm: &mut Vm,
        value: Option<ValueRef<'_>>,
        _keywords: Keywords<'_>,
    ) -> PyResult<()> {
        value.map_or(Ok(()), |value| Simple::set_value(this, vm, Some(value)))
    }

    /// The current value.
    #[getter]
    fn value(this: Ref<'_, CData>, vm: &Vm) -> PyResult {
        scalar_of(vm, this)?.load(vm, this.address())
    }

    #[setter]
    fn set_value(this: Ref<'_, CData>, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = value.ok_or_else(|| error!(TypeError, "can't delete attribute"))?;
        let encoded = scalar_of(vm, this)?.encode(vm, value)?;
        Part { whole: this, index: 0, address: this.address(), class: this.class() }.store_encoded(vm, encoded)
    }

    fn __bool__(this: Ref<'_, CData>) -> PyResult<bool> {
        Ok(this.to_bytes()?.as_bytes().iter().any(|&byte| byte != 0))
    }

    fn __ctypes_from_outparam__(this: Ref<'_, CData>, vm: &Vm) -> PyResult {
        if CData::info(this, vm)?.is_fundamental { Simple::value(this, vm) } else { this.into_value() }
    }

    fn __repr__(this: Ref<'_, CData>, vm: &mut Vm) -> PyResult<String> {
        if !CData::info(this, vm)?.is_fundamental {
            return Ok(format!("<{} object at {:#x}>", this.type_name(), this.id()));
        }
        let value = Simple::value(this, vm)?;
        Ok(format!("{}({})", this.type_name(), *vm.repr(value.view())?))
    }
}
