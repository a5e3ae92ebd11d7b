//! Function pointers.

use srpy_runtime::prelude::*;

use super::callback::Callback;
use super::data::CData;
use super::directions::Directions;
use super::info::{Info, Kind};
use super::library;
use super::metaclass::{CType, begin_class};
use super::prototype::{Parameters, Prototype, Returns};
use crate::ffi::foreign::Shape;

pub(super) struct FunctionType;

/// The metaclass of function pointers.
#[class(name = "PyCFuncPtrType", module = "_ctypes", base = CType, subclassable, shares_payload)]
impl FunctionType {
    fn __init__(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        begin_class(vm, class, args)?;
        let [flags, parameters, returns] = [name!("_flags_"), name!("_argtypes_"), name!("_restype_")]
            .map(|name| class.own_attribute(vm, name).map(Ref::own));
        let flags = flags.and_then(|flags| super::to_address(flags.view()));
        let prototype = Prototype {
            flags: flags.ok_or_else(|| error!(TypeError, "class must define _flags_ which must be an integer"))? as i64,
            parameters: parameters.map(|declared| Parameters::new(vm, declared.view())).transpose()?,
            returns: returns.map(|declared| Returns::new(vm, declared.view(), "_restype_")).transpose()?,
        };
        Info::new(Kind::Function(Owned::new(prototype)), Shape::pointer(), 1, Some("X{}".into())).install(vm, class)
    }
}

/// What has been set on one function pointer. A change replaces it, so that a call sees one consistent state.
#[derive(Object, Clone)]
pub(super) struct Settings {
    prototype: Owned<Prototype>,
    directions: Option<Directions>,
    errcheck: Option<Value>,
}

fn prototype_of(thread: &Thread, class: Ref<'_, Type>) -> PyResult<Owned<Prototype>> {
    match &Info::in_use(thread, class)?.kind {
        Kind::Function(prototype) => Ok(prototype.clone()),
        _ => Err(error!(TypeError, "abstract class")),
    }
}

impl Settings {
    fn of(thread: &mut Thread, function: Ref<'_, CData>) -> PyResult<Owned<Settings>> {
        if let Some(settings) = function.function.load(thread) {
            return Ok(settings);
        }
        let settings =
            Settings { prototype: prototype_of(thread, function.class())?, directions: None, errcheck: None };
        Ok(function.function.get_or_set(thread, Owned::new(settings)))
    }

    fn change(thread: &mut Thread, function: Ref<'_, CData>, change: impl FnOnce(&mut Settings)) -> PyResult<()> {
        let mut settings = Settings::clone(&*Settings::of(thread, function)?);
        change(&mut settings);
        if let Some((directions, parameters)) = settings.directions.as_ref().zip(settings.prototype.parameters.as_ref())
        {
            directions.check(thread, &parameters.types)?;
        }
        function.function.set(thread, Owned::new(settings));
        Ok(())
    }

    fn change_prototype(&mut self, change: impl FnOnce(&mut Prototype)) {
        let mut prototype = Prototype::clone(&self.prototype);
        change(&mut prototype);
        self.prototype = Owned::new(prototype);
    }
}

/// `class((name, library), paramflags)`
fn from_library(vm: &mut Vm, class: Ref<'_, Type>, place: &Tuple, rest: &[ValueRef<'_>]) -> PyResult<Owned<CData>> {
    let (&[name, dll], [] | [_]) = (place.as_slice(), rest) else {
        return Err(error!(TypeError, "illegal func_spec argument"));
    };
    let address = library::find_in(vm, dll, name, exc::AttributeError::class(), "function")?;
    let function = CData::holding(vm, class, &address.to_ne_bytes())?;
    CData::keep(function.view(), vm, 0, Some(dll.own()))?;
    if let Some(&declared) = rest.first().filter(|declared| !declared.is_none()) {
        let directions = Directions::new(declared)?;
        Settings::change(vm, function.view(), |settings| settings.directions = Some(directions))?;
    }
    Ok(function)
}

pub(super) struct Function;

/// The base of the classes of foreign functions.
#[class(name = "CFuncPtr", module = "_ctypes", base = CData, metaclass = FunctionType, subclassable, shares_payload)]
impl Function {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<CData>> {
        let Some((&source, rest)) = args.positional().split_first() else { return CData::zeroed(vm, class) };
        if let Some(place) = source.downcast::<Tuple>() {
            return from_library(vm, class, &place, rest);
        }
        if !rest.is_empty() {
            return Err(error!(TypeError, "function takes exactly 1 argument ({} given)", rest.len() + 1));
        }
        if let Some(address) = super::to_address(source) {
            return CData::holding(vm, class, &address.to_ne_bytes());
        }
        if !vm.is_callable(source) {
            return Err(error!(TypeError, "argument must be callable or integer function address"));
        }
        let prototype = prototype_of(vm, class)?;
        let (callback, address) = Callback::make(vm, source, &prototype)?;
        let function = CData::holding(vm, class, &address.to_ne_bytes())?;
        CData::keep(function.view(), vm, 0, Some(callback.into_any()))?;
        Ok(function)
    }

    fn __call__(this: Ref<'_, CData>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let settings = Settings::of(vm, this)?;
        let directed = settings.directions.as_ref().zip(settings.prototype.parameters.as_ref());
        let bound =
            directed.map(|(directions, parameters)| directions.bind(vm, &parameters.types, args)).transpose()?;
        let values = bound.as_deref().map_or(args.positional(), Owned::view_all);
        let result = settings.prototype.call(vm, this.target(), values)?;
        if let Some(errcheck) = &settings.errcheck {
            let values = Tuple::from_slice(values)?;
            let checked = vm.call(errcheck.view(), &[result.view(), this.any(), values.any()])?;
            if !checked.view().is(values.view()) {
                return Ok(checked);
            }
        }
        match directed {
            Some((directions, _)) => directions.outputs(vm, values, result),
            None => Ok(result),
        }
    }

    fn __bool__(this: Ref<'_, CData>) -> bool {
        this.target() != 0
    }

    fn __repr__(this: Ref<'_, CData>) -> String {
        format!("<{} object at {:#x}>", this.type_name(), this.id())
    }

    /// A function that is called with the result, this function and the arguments, and gives the final result.
    #[getter]
    fn errcheck(this: Ref<'_, CData>, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(Settings::of(vm, this)?.errcheck.clone())
    }

    #[setter]
    fn set_errcheck(this: Ref<'_, CData>, vm: &mut Vm, errcheck: Option<ValueRef<'_>>) -> PyResult<()> {
        if errcheck.is_some_and(|errcheck| !vm.is_callable(errcheck)) {
            return Err(error!(TypeError, "the errcheck attribute must be callable"));
        }
        Settings::change(vm, this, |settings| settings.errcheck = errcheck.map(Ref::own))
    }

    /// The type of the result.
    #[getter]
    fn restype(this: Ref<'_, CData>, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(Settings::of(vm, this)?.prototype.returns.as_ref().map(|returns| returns.declared.clone()))
    }

    #[setter]
    fn set_restype(this: Ref<'_, CData>, vm: &mut Vm, declared: Option<ValueRef<'_>>) -> PyResult<()> {
        let returns = match declared {
            Some(declared) => Some(Returns::new(vm, declared, "restype")?),
            None => prototype_of(vm, this.class())?.returns.clone(),
        };
        Settings::change(vm, this, |settings| settings.change_prototype(|prototype| prototype.returns = returns))
    }

    /// The types of the parameters.
    #[getter]
    fn argtypes(this: Ref<'_, CData>, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(Settings::of(vm, this)?.prototype.parameters.as_ref().map(|parameters| parameters.declared.clone()))
    }

    #[setter]
    fn set_argtypes(this: Ref<'_, CData>, vm: &mut Vm, declared: Option<ValueRef<'_>>) -> PyResult<()> {
        let parameters = match declared.filter(|declared| !declared.is_none()) {
            Some(declared) => Some(Parameters::new(vm, declared)?),
            None => prototype_of(vm, this.class())?.parameters.clone(),
        };
        Settings::change(vm, this, |settings| settings.change_prototype(|prototype| prototype.parameters = parameters))
    }
}
