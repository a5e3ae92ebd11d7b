//! The signature of a foreign function, and calls through one.

use smallvec::SmallVec;
use srpy_runtime::core::types::function::BoundMethod;
use srpy_runtime::core::types::native::{NativeFunction, NativeMethod};
use srpy_runtime::prelude::*;

use super::argument::{self, Argument, Converted};
use super::data::CData;
use super::info::{Info, Kind};
use super::metaclass::{CType, borrow_attribute};
use super::scalar::Scalar;
use super::{ArgumentError, helpers};
use crate::ffi::foreign::{Call, Shape, memory};

pub(super) const MAX_ARGUMENTS: usize = 1024;

pub(super) mod flags {
    pub const CDECL: i64 = 1;
    /// The function uses the interpreter, so the thread stays attached.
    pub const PYTHON_API: i64 = 4;
    pub const USE_ERRNO: i64 = 8;
    pub const USE_LAST_ERROR: i64 = 16;
}

/// The `from_param` of a parameter's type.
#[derive(Trace, Clone)]
enum Converter {
    /// It is the built-in one, of this class.
    Native(Owned<Type>),
    Callable(Value),
}

impl Converter {
    fn new(thread: &Thread, method: Value) -> Converter {
        let native = borrow_attribute(thread, CType::class(), name!("from_param"));
        let definition = native.view().downcast::<NativeMethod>().map(|native| native.def);
        let class = match (method.view().downcast::<NativeFunction>(), method.view().downcast::<BoundMethod>()) {
            (Some(bound), _) if definition.is_some_and(|def| std::ptr::eq(def, bound.def)) => bound.receiver.clone(),
            (_, Some(bound)) if bound.function.view().is(native.view()) => Some(bound.receiver.clone()),
            _ => None,
        };
        class.and_then(|class| class.downcast().ok()).map_or(Converter::Callable(method), Converter::Native)
    }

    fn convert(&self, vm: &mut Vm, value: ValueRef<'_>, number: usize) -> PyResult<Argument> {
        let object = match self {
            Converter::Callable(method) => vm.call(method.view(), &[value])?,
            Converter::Native(class) => match argument::convert(vm, class.view(), value)? {
                Converted::Ready(argument) => return Ok(argument),
                Converted::Object(object) => object,
            },
        };
        Argument::of(vm, object.view(), number)
    }
}

#[derive(Trace, Clone)]
pub(super) struct Parameters {
    /// `argtypes`, as it was given.
    pub declared: Value,
    pub types: Vec<Value>,
    converters: Vec<Converter>,
}

impl Parameters {
    pub fn new(vm: &mut Vm, declared: ValueRef<'_>) -> PyResult<Parameters> {
        let types = vm.collect(declared).map_err(|_| error!(TypeError, "_argtypes_ must be a sequence of types"))?;
        if types.len() > MAX_ARGUMENTS {
            let message = format!("_argtypes_ has too many arguments ({}), maximum is {MAX_ARGUMENTS}", types.len());
            return Err(ArgumentError::with(&message));
        }
        let converters = (1..).zip(&types).map(|(number, class)| {
            let method = vm.find_attr(class.view(), name!("from_param"))?;
            let missing = || error!(TypeError, "item {number} in _argtypes_ has no from_param method");
            Ok(Converter::new(vm, method.ok_or_else(missing)?))
        });
        Ok(Parameters { declared: declared.own(), converters: converters.collect::<PyResult<_>>()?, types })
    }
}

#[derive(Trace, Clone)]
pub(super) struct Returns {
    /// `restype`: a ctypes class, `None` for `void`, or a callable that is given an `int`.
    pub declared: Value,
    checker: Option<Value>,
}

impl Returns {
    /// `attribute` is for the error.
    pub fn new(vm: &mut Vm, declared: ValueRef<'_>, attribute: &str) -> PyResult<Returns> {
        if !declared.is_none() && !vm.is_callable(declared) {
            return Err(error!(TypeError, "{attribute} must be a type, a callable, or None"));
        }
        Ok(Returns { declared: declared.own(), checker: vm.find_attr(declared, name!("_check_retval_"))? })
    }
}

/// What travels for a value of a type. An array decays to a pointer.
pub(super) fn passed_shape(info: &Info) -> Shape {
    if matches!(info.kind, Kind::Array(_)) { Shape::pointer() } else { *info.shape }
}

/// The Python value of what C has passed or returned as a `class`.
pub(super) fn received(vm: &mut Vm, class: Ref<'_, Type>, info: &Info, bytes: &mut [u8]) -> PyResult {
    match &info.kind {
        Kind::Simple(scalar) if info.is_fundamental => scalar.decode(vm, bytes),
        Kind::Array(_) if memory::word(bytes) == 0 => Ok(none()),
        Kind::Array(_) => CData::at(vm, class, memory::word(bytes)).into_value(),
        _ => CData::holding(vm, class, bytes).into_value(),
    }
}

#[derive(Object, Clone, Default)]
pub(super) struct Prototype {
    pub flags: i64,
    pub parameters: Option<Parameters>,
    /// Without it the result is an `int`.
    pub returns: Option<Returns>,
}

impl Prototype {
    fn check_count(&self, given: usize) -> PyResult<()> {
        let wanted = self.parameters.as_ref().map_or(0, |parameters| parameters.types.len());
        let (is_variadic, plural) = (self.flags & flags::CDECL != 0, if wanted == 1 { "" } else { "s" });
        if given < wanted || wanted > 0 && given > wanted && !is_variadic {
            let least = if is_variadic { "at least " } else { "" };
            return Err(error!(TypeError, "this function takes {least}{wanted} argument{plural} ({given} given)"));
        }
        if given > MAX_ARGUMENTS {
            return Err(ArgumentError::with(&format!("too many arguments ({given}), maximum is {MAX_ARGUMENTS}")));
        }
        Ok(())
    }

    pub fn call(&self, vm: &mut Vm, target: usize, values: &[ValueRef<'_>]) -> PyResult {
        self.check_count(values.len())?;
        let declared = self.returns.as_ref().map(|returns| returns.declared.view());
        let typed = declared.and_then(|class| class.downcast::<Type>().zip(Info::of(vm, class)));
        let mut call = Call::new(match &typed {
            Some((_, info)) => passed_shape(info),
            None => Scalar::native(b'i').shape(),
        });
        let converters = self.parameters.as_ref().map_or(&[][..], |parameters| &parameters.converters);
        let mut kept = SmallVec::<[Argument; 4]>::new();
        for (index, &value) in values.iter().enumerate() {
            let argument = match converters.get(index) {
                Some(converter) => converter.convert(vm, value, index + 1),
                None => Argument::of(vm, value, index + 1),
            };
            let prefix = || format!("argument {}: ", index + 1);
            let argument = argument.map_err(|error| super::reworded(vm, error, ArgumentError::class(), &prefix()))?;
            call.push(&argument.shape, &argument.bytes)?;
            kept.push(argument);
        }
        if vm.is_audited() {
            vm.audit("ctypes.call_function", &[target.into_value()?.view(), Tuple::from_slice(values)?.any()])?;
        }
        if target == 0 {
            return Err(error!(ValueError, "NULL pointer access"));
        }
        // C may call back, and that may call C.
        vm.check_stack()?;
        let uses_python = self.flags & flags::PYTHON_API != 0;
        let mut bytes = call.run(vm, target, !uses_python, self.flags & flags::USE_ERRNO != 0)?;
        if let Some(error) = uses_python.then(|| helpers::take_error(vm)).flatten() {
            return Err(error);
        }
        let result = match (typed, declared) {
            (Some((class, info)), _) => {
                let result = received(vm, class, &info, &mut bytes)?;
                if info.is_fundamental && info.code() == Some(b'O') {
                    memory::release_object(vm, result.view());
                }
                result
            }
            (None, Some(void)) if void.is_none() => none(),
            (None, wrap) => {
                let number = Scalar::native(b'i').decode(vm, &mut bytes)?;
                wrap.map_or_else(|| Ok(number.clone()), |wrap| vm.call(wrap, &[number.view()]))?
            }
        };
        match self.returns.as_ref().and_then(|returns| returns.checker.as_ref()) {
            Some(checker) => vm.call(checker.view(), &[result.view()]),
            None => Ok(result),
        }
    }
}
