//! The host's functions and types, as Python sees them.

use std::any::{Any, TypeId};

use srpy_runtime::core::object::native::Class as _;
use srpy_runtime::core::types::descriptor::Property;
use srpy_runtime::core::types::function::BoundMethod;
use srpy_runtime::prelude::{
    Args, Dict, Guarded, IntoValue, Leaf, Object, Owned, Payload, PyResult, Ref, Str, Tuple, Type, Value, ValueRef, Vm,
    class, error, name,
};

use super::panics::{self, Contained};
use crate::{Bound, Python, Result};

/// A function that [`macro@crate::function`] has been put on.
pub trait Function {
    #[doc(hidden)]
    const DEFINITION: &'static Definition;
}

/// A type that [`macro@crate::class`] has been put on.
pub trait Class: Send + Sync + 'static {
    #[doc(hidden)]
    const NAME: &'static str;
    #[doc(hidden)]
    const DOC: &'static str;
    #[doc(hidden)]
    const MEMBERS: &'static [Definition];
}

#[derive(PartialEq, Eq)]
#[doc(hidden)]
pub enum Role {
    Function,
    Constructor,
    Method,
    Getter,
}

#[doc(hidden)]
pub struct Definition {
    pub name: &'static str,
    pub doc: &'static str,
    pub role: Role,
    pub parameters: &'static [&'static str],
    /// Takes an entry for each parameter.
    pub call: for<'py> fn(Python<'py>, &[Option<Bound<'py>>]) -> Result<Bound<'py>>,
}

impl Definition {
    fn bind(&self, args: Args<'_>) -> PyResult<Vec<Option<Value>>> {
        let (name, most, given) = (self.name, self.parameters.len(), args.positional().len());
        if given > most {
            return Err(error!(TypeError, "{name}() takes at most {most} arguments ({given} given)"));
        }
        let mut bound: Vec<_> = (0..most).map(|index| args.positional().get(index).map(|value| value.own())).collect();
        for (keyword, value) in args.keywords().iter() {
            let index = self.parameters.iter().position(|parameter| *keyword == **parameter);
            let index =
                index.ok_or_else(|| error!(TypeError, "{name}() got an unexpected keyword argument '{}'", *keyword))?;
            if bound[index].replace(value.own()).is_some() {
                return Err(error!(TypeError, "{name}() got multiple values for argument '{}'", *keyword));
            }
        }
        Ok(bound)
    }
}

#[derive(Object)]
struct HostFunction(&'static Definition);

#[class(name = "host_function")]
impl HostFunction {
    fn __call__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let arguments = self.0.bind(args)?;
        let call = |py: Python<'_>| {
            let arguments: Vec<_> = arguments.into_iter().map(|argument| Some(py.adopt(argument?))).collect();
            (self.0.call)(py, &arguments).map(|result| result.value)
        };
        match panics::catch(|| Python::lend(vm, call)) {
            Ok(outcome) => outcome.map_err(|error| error.into_python(vm)),
            Err(message) => Err(error!(RuntimeError, "{}() panicked: {message}", self.0.name)),
        }
    }

    fn __get__(this: Ref<'_, HostFunction>, instance: ValueRef<'_>, _owner: Option<ValueRef<'_>>) -> Value {
        let binds = this.0.role == Role::Method && !instance.is_none();
        if binds { BoundMethod::bind(this.any(), instance) } else { this.any().own() }
    }

    fn __repr__(&self) -> String {
        format!("<host function {}>", self.0.name)
    }

    #[getter]
    #[name = "__name__"]
    #[name = "__qualname__"]
    fn name(&self) -> &'static str {
        self.0.name
    }

    #[getter]
    fn __doc__(&self) -> &'static str {
        self.0.doc
    }
}

#[derive(Object)]
struct HostObject(Leaf<Contained<dyn Any + Send + Sync>>);

/// The base of the classes that the embedding program defines.
#[class(name = "host_object", subclassable, weakref)]
impl HostObject {}

/// This interpreter's class for each type of the host.
#[derive(Object, Default)]
struct Classes(Guarded<Vec<(Leaf<TypeId>, Owned<Type>)>>);

fn class_for<T: Class>(vm: &mut Vm) -> PyResult<Owned<Type>> {
    let (classes, id) = (vm.interpreter_state::<Classes>(), Leaf(TypeId::of::<T>()));
    let find = |known: &[(_, Owned<Type>)]| known.iter().find(|(key, _)| *key == id).map(|(_, class)| class.clone());
    if let Some(class) = classes.0.with(vm, |known, _| find(known)) {
        return Ok(class);
    }
    let made = make_class(vm, T::NAME, T::DOC, T::MEMBERS)?;
    Ok(classes.0.with(vm, |known, _| {
        find(known).unwrap_or_else(|| {
            known.push((id, made.clone()));
            made
        })
    }))
}

fn make_class(vm: &mut Vm, name: &str, doc: &str, members: &'static [Definition]) -> PyResult<Owned<Type>> {
    let namespace = Dict::new();
    namespace.set_str(vm, name!("__module__"), name!("builtins").any().own())?;
    namespace.set_str(vm, name!("__doc__"), doc.into_value()?)?;
    namespace.set_str(vm, name!("__slots__"), Tuple::empty().into_any())?;
    for definition in members {
        let mut member = HostFunction(definition).into_object().into_any();
        if definition.role == Role::Getter {
            member = vm.call(Property::class().any(), &[member.view()])?;
        }
        namespace.set_str(vm, Str::intern_text(definition.name), member)?;
    }
    let bases = Tuple::from_slice(&[HostObject::class().any()])?;
    let class = Type::create(vm, Type::class(), name, bases.view(), &namespace, Args::new(&[]).keywords())?;
    class.seal(vm).map(|()| class)
}

#[doc(hidden)]
pub fn instance<T: Class>(py: Python<'_>, value: T) -> Result<Bound<'_>> {
    let object = HostObject(Leaf(Contained::new(Box::new(value))));
    py.make(|vm| class_for::<T>(vm).and_then(|class| object.into_instance_of(vm, class.view())).into_value())
}

impl Bound<'_> {
    /// Makes a [`macro@crate::function`] an attribute of this module.
    pub fn add_function<F: Function>(&self) -> Result<()> {
        self.setattr(F::DEFINITION.name, self.py.adopt(HostFunction(F::DEFINITION).into_object().into_any()))
    }

    /// Makes a [`macro@crate::class`] an attribute of this module.
    pub fn add_class<T: Class>(&self) -> Result<()> {
        self.setattr(T::NAME, self.py.make(|vm| class_for::<T>(vm).into_value())?)
    }

    /// The Rust value inside an instance of a [`macro@crate::class`].
    pub fn downcast<T: Class>(&self) -> Result<&T> {
        let contained = self.value.view().downcast::<HostObject>().and_then(|object| object.payload().0.get());
        contained.and_then(|value| value.downcast_ref()).ok_or_else(|| self.wrong_type(T::NAME))
    }
}
