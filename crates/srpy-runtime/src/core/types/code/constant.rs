//! Between the compiler's constants and objects.

use srpy_compiler::Constant;

use super::Code;
use crate::core::types::complex::Complex;
use crate::core::types::float::Float;
use crate::core::types::int::{Int, IntRef};
use crate::core::types::set::FrozenSet;
use crate::core::types::singleton::Ellipsis;
use crate::prelude::*;

impl Code {
    pub fn constant(vm: &mut Vm, constant: &Constant, filename: Ref<'_, Str>) -> PyResult {
        vm.check_stack()?;
        let is_name = |text: &[u8]| text.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let mut all = |items: &[Constant]| {
            items.iter().map(|item| Code::constant(vm, item, filename)).collect::<PyResult<Vec<_>>>()
        };
        match constant {
            Constant::None => Ok(none()),
            Constant::Ellipsis => Ellipsis::get().into_value(),
            Constant::Bool(value) => Ok(boolean(*value)),
            Constant::Int(value) => Ok(int(*value)),
            Constant::BigInt { radix, digits } => Ok(Int::from_big(
                num_bigint::BigInt::parse_bytes(digits.as_bytes(), (*radix).into()).unwrap_or_default(),
            )),
            Constant::Float(bits) => Ok(float(f64::from_bits(*bits))),
            Constant::Imaginary(bits) => Ok(Complex::new(0.0, f64::from_bits(*bits))),
            Constant::Complex(real, imaginary) => Ok(Complex::new(f64::from_bits(*real), f64::from_bits(*imaginary))),
            Constant::Str(text) if is_name(text) => Str::intern_if_cheap(text).into_value(),
            Constant::Str(text) => Str::from_encoded(text).into_value(),
            Constant::Bytes(bytes) => Bytes::new(bytes).into_value(),
            Constant::Tuple(items) => Tuple::new(all(items)?).into_value(),
            Constant::FrozenSet(items) => {
                let items = all(items)?;
                FrozenSet::from_items(vm, Owned::view_all(&items)).into_value()
            }
            Constant::Code(code) => Code::new(vm, code.clone(), filename).into_value(),
        }
    }

    /// The constant for an object that could be written as a literal. Anything else is a `TypeError`.
    pub fn literal(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Constant> {
        vm.check_stack()?;
        let mut all = || -> PyResult<Box<[Constant]>> {
            vm.collect(object)?.iter().map(|item| Code::literal(vm, item.view())).collect()
        };
        let is_builtin = object.class().builtin_definition().is_some_and(|definition| definition.module == "builtins");
        Ok(match () {
            () if object.is_none() => Constant::None,
            () if object.is(Ellipsis::get()) => Constant::Ellipsis,
            () if let Some(truth) = object.as_bool() => Constant::Bool(truth),
            () if object.is_exactly::<Tuple>() => Constant::Tuple(all()?),
            () if object.is_exactly::<FrozenSet>() => Constant::FrozenSet(all()?),
            () if is_builtin && let Some(number) = IntRef::of(object) => match number {
                IntRef::Small(number) => Constant::Int(number),
                IntRef::Big(number) => Constant::BigInt { radix: 16, digits: number.to_str_radix(16).into() },
            },
            () if is_builtin && let Some(number) = Float::value_of(object) => Constant::Float(number.to_bits()),
            () if is_builtin && let Some(number) = Complex::value_of(object) => match number.re.to_bits() {
                0 => Constant::Imaginary(number.im.to_bits()),
                real => Constant::Complex(real, number.im.to_bits()),
            },
            () if is_builtin && let Some(text) = object.downcast::<Str>() => Constant::Str(text.as_bytes().into()),
            () if is_builtin && let Some(bytes) = object.downcast::<Bytes>() => {
                Constant::Bytes(bytes.as_bytes().into())
            }
            () => return Err(error!(TypeError, "got an invalid type in Constant: {}", object.class().name())),
        })
    }
}
