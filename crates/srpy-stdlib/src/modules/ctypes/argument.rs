//! Turns Python values into the arguments of a foreign function.

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::data::CData;
use super::info::{Info, Kind};
use super::scalar::{Encoded, Scalar};
use crate::ffi::foreign::{Operand, Shape, memory};

/// The tag of a structure or a union. Any other is the code of a simple type.
const RECORD: u8 = b'V';

#[derive(Object, Clone)]
pub(super) struct Argument {
    tag: u8,
    pub shape: Leaf<Shape>,
    pub bytes: Leaf<Operand>,
    /// What any address in the bytes depends on.
    keep: Option<Value>,
}

/// What `from_param` gives.
pub(super) enum Converted {
    Ready(Argument),
    /// For [`Argument::of`].
    Object(Value),
}

impl Argument {
    fn encoded(scalar: Scalar, Encoded { bytes, keep }: Encoded) -> Argument {
        Argument { tag: scalar.code, shape: Leaf(scalar.shape()), bytes: Leaf(bytes), keep }
    }

    fn scalar(vm: &mut Vm, scalar: Scalar, value: ValueRef<'_>) -> PyResult<Argument> {
        Ok(Argument::encoded(scalar, scalar.encode(vm, value)?))
    }

    /// `byref(data, offset)`
    pub fn reference(data: Ref<'_, CData>, offset: isize) -> Argument {
        let address = data.address().wrapping_add_signed(offset);
        Argument::encoded(Scalar::native(b'P'), Encoded::address(address, Some(data.any().own())))
    }

    fn instance(data: Ref<'_, CData>, info: &Info) -> PyResult<Argument> {
        let tag = match &info.kind {
            Kind::Array(_) => return Ok(Argument::reference(data, 0)),
            Kind::Simple(scalar) => scalar.code,
            Kind::Record(_) => RECORD,
            Kind::Pointer(_) | Kind::Function(_) => b'P',
        };
        let mut bytes = Operand::new();
        bytes.try_reserve_exact(info.size()).map_err(|_| stackref::AllocError)?;
        bytes.resize(info.size(), 0);
        memory::read_into(data.address(), &mut bytes);
        Ok(Argument { tag, shape: Leaf(*info.shape), bytes: Leaf(bytes), keep: Some(data.any().own()) })
    }

    /// As a value is passed where no type is declared. `number` counts from 1.
    pub fn of(vm: &mut Vm, value: ValueRef<'_>, number: usize) -> PyResult<Argument> {
        if let Some((data, info)) = CData::of(vm, value) {
            return Argument::instance(data, &info);
        }
        if let Some(argument) = value.downcast::<Argument>() {
            return Ok(argument.payload().clone());
        }
        let code = match (IntRef::of(value), value.downcast::<Str>()) {
            (Some(number), _) if number.to_i64().is_none() && (number.is_negative() || number.bits() > 64) => {
                return Err(error!(OverflowError, "int too long to convert"));
            }
            (Some(_), _) => b'i',
            (_, Some(text)) if text.as_bytes().contains(&0) => {
                return Err(error!(ValueError, "embedded null character"));
            }
            (_, Some(_)) => b'Z',
            _ if value.is_none() || value.downcast::<Bytes>().is_some() => b'z',
            _ => {
                let unknown = || error!(TypeError, "Don't know how to convert parameter {number}");
                let stand_in = stand_in(vm, value)?.ok_or_else(unknown)?;
                return Argument::of(vm, stand_in.view(), number);
            }
        };
        Argument::scalar(vm, Scalar::native(code), value)
    }

    /// The instance that `byref` was given.
    fn referent(value: ValueRef<'_>) -> Option<ValueRef<'_>> {
        value.downcast::<Argument>()?.payload().keep.as_ref().map(Owned::view)
    }
}

/// The `_as_parameter_` of a value, for a caller that will recurse on it.
fn stand_in(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<Option<Value>> {
    vm.check_stack()?;
    vm.find_attr(value, name!("_as_parameter_"))
}

/// For `c_void_p`, `c_char_p` and `c_wchar_p`.
fn convert_untyped(vm: &mut Vm, code: u8, value: ValueRef<'_>) -> PyResult<Option<Converted>> {
    let direct = match code {
        b'z' | b'P' if value.downcast::<Bytes>().is_some() => Some(b'z'),
        b'Z' | b'P' if value.downcast::<Str>().is_some() => Some(b'Z'),
        b'P' if IntRef::of(value).is_some() => Some(b'P'),
        _ => None,
    };
    if let Some(code) = direct {
        return Ok(Some(Converted::Ready(Argument::scalar(vm, Scalar::native(code), value)?)));
    }
    let (info, character) = (Info::of(vm, value.class()), Some(if code == b'z' { b'c' } else { b'u' }));
    let fits = match (info, value.downcast::<Argument>()) {
        (Some(info), _) if code == b'P' => {
            info.is_address() && info.code() != Some(b'O') || matches!(info.kind, Kind::Array(_))
        }
        (Some(info), _) => info.item_code(vm) == character,
        (_, Some(argument)) if code == b'P' => argument.tag == b'P',
        _ => {
            let referent = Argument::referent(value).and_then(|referent| Info::of(vm, referent.class()));
            value.is_none() || referent.is_some_and(|info| info.code() == character)
        }
    };
    Ok(fits.then(|| Converted::Object(value.own())))
}

fn convert_pointer(vm: &mut Vm, target: Option<Ref<'_, Type>>, value: ValueRef<'_>) -> PyResult<Option<Converted>> {
    if value.is_none() {
        return Ok(Some(Converted::Object(none())));
    }
    let target = target.ok_or_else(|| error!(TypeError, "cannot convert argument: POINTER _type_ type is not set"))?;
    let fits = match (CData::of(vm, value), Argument::referent(value)) {
        (Some((data, _)), _) if vm.is_instance(value, target.any())? => {
            return Ok(Some(Converted::Ready(Argument::reference(data, 0))));
        }
        (Some((_, info)), _) => info.item().map_or(Ok(false), |item| vm.is_subclass(item.any(), target.any()))?,
        (_, Some(referent)) => vm.is_instance(referent, target.any())?,
        _ => false,
    };
    Ok(fits.then(|| Converted::Object(value.own())))
}

fn refusal(class: &Type, info: Option<&Info>, value: ValueRef<'_>) -> PyErr {
    let (wanted, given) = (class.name(), value.type_name());
    let untyped = |name: &str| error!(TypeError, "'{given}' object cannot be interpreted as ctypes.{name}");
    match (info.and_then(Info::code), Argument::referent(value)) {
        (Some(b'z'), _) => untyped("c_char_p"),
        (Some(b'Z'), _) => untyped("c_wchar_p"),
        (Some(b'P'), _) => untyped("c_void_p"),
        (_, Some(to)) => error!(TypeError, "expected {wanted} instance instead of pointer to {}", to.type_name()),
        _ => error!(TypeError, "expected {wanted} instance instead of {given}"),
    }
}

/// `class.from_param(value)`, unless the class has its own.
pub(super) fn convert(vm: &mut Vm, class: Ref<'_, Type>, value: ValueRef<'_>) -> PyResult<Converted> {
    if value.downcast::<CData>().is_some() && vm.is_instance(value, class.any())? {
        return Ok(Converted::Object(value.own()));
    }
    let (info, mut failure) = (Info::of(vm, class), None);
    let converted = match info.as_ref().map(|info| &info.kind) {
        Some(Kind::Simple(scalar)) if b"zZP".contains(&scalar.code) => convert_untyped(vm, scalar.code, value)?,
        Some(Kind::Simple(scalar)) => match Argument::scalar(vm, **scalar, value) {
            Ok(argument) => Some(Converted::Ready(argument)),
            Err(error) => {
                failure = Some(error);
                None
            }
        },
        Some(Kind::Pointer(target)) => convert_pointer(vm, target.as_ref().map(Owned::view), value)?,
        Some(Kind::Array(item)) => match Argument::referent(value) {
            Some(referent) if vm.is_instance(referent, item.any())? => Some(Converted::Object(value.own())),
            _ => None,
        },
        None if !class.class().is_subclass(vm, super::record::StructureType::class()) => {
            return Err(error!(TypeError, "abstract class"));
        }
        _ => None,
    };
    if let Some(converted) = converted {
        return Ok(converted);
    }
    match stand_in(vm, value)? {
        Some(stand_in) => convert(vm, class, stand_in.view()),
        None => Err(failure.unwrap_or_else(|| refusal(&class, info.as_deref(), value))),
    }
}

/// A value that is ready to be passed to a foreign function.
#[class(name = "CArgObject", module = "_ctypes")]
impl Argument {
    /// The object that it refers to.
    #[field]
    fn _obj(&self) -> Option<Value> {
        self.keep.clone()
    }

    fn __repr__(this: Ref<'_, Argument>, vm: &mut Vm) -> PyResult<String> {
        let shown = match (this.tag, this.bytes.first()) {
            (b'z' | b'Z' | b'P', _) if memory::word(&this.bytes) == 0 => "(nil)".into(),
            (b'z' | b'Z' | b'P', _) => format!("{:#x}", memory::word(&this.bytes)),
            (b'c', Some(&byte @ b' '..=b'~')) if !b"\\'".contains(&byte) => format!("'{}'", char::from(byte)),
            (b'c', Some(byte)) => format!("'\\x{byte:02x}'"),
            (code, _) if b"bBhHiIlLqQfd".contains(&code) => {
                let value = Scalar::native(code).decode(vm, &mut this.bytes.0.clone())?;
                vm.repr(value.view())?.to_string()
            }
            (code, _) => return Ok(format!("<cparam '{}' at {:#x}>", char::from(code), this.id())),
        };
        Ok(format!("<cparam '{}' ({shown})>", char::from(this.tag)))
    }
}
