//! `classmethod` and `staticmethod`.

use super::{is_abstract, set_cached_function};
use crate::core::object::class::instance;
use crate::core::types::function::BoundMethod;
use crate::core::types::generic_alias::GenericAlias;
use crate::prelude::*;

macro_rules! wrappers {
    ($($wrapper:ident),*) => {$(
        #[derive(Object, Default)]
        pub struct $wrapper {
            pub function: Field,
        }

        impl $wrapper {
            pub fn wrap(function: Value) -> Owned<$wrapper> {
                $wrapper { function: Field::new(function) }.into_object()
            }

            pub fn function(&self, thread: &Thread) -> Value {
                self.function.load(thread).unwrap_or_else(none)
            }
        }
    )*};
}

wrappers!(ClassMethod, StaticMethod);

/// A receiver of either class.
#[derive(Clone, Copy)]
struct Wrapper<'a> {
    object: ValueRef<'a>,
    function: &'a Field,
}

impl<'a> FromValue<'a> for Wrapper<'a> {
    fn from_value(vm: &mut Vm, object: ValueRef<'a>, place: &crate::core::object::native::Place) -> PyResult<Self> {
        let function = match object.downcast::<ClassMethod>() {
            Some(wrapper) => &wrapper.payload().function,
            None => &Ref::<StaticMethod>::from_value(vm, object, place)?.payload().function,
        };
        Ok(Wrapper { object, function })
    }
}

impl Wrapper<'_> {
    fn class_name(self) -> &'static str {
        self.object.class().layout.payload.name
    }

    fn initialized(self, thread: &Thread) -> PyResult {
        self.function.load(thread).ok_or_else(|| error!(RuntimeError, "uninitialized {} object", self.class_name()))
    }

    /// An attribute that is copied from the function when it is first asked for.
    fn copied(self, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        let dict = instance::dict(vm, self.object)?;
        if let Some(known) = dict.get_str(vm, name) {
            return Ok(known.own());
        }
        let function = self.function.load(vm).unwrap_or_else(none);
        let value = vm.get_attr(function.view(), name)?;
        dict.set_str(vm, name, value.clone())?;
        Ok(value)
    }

    fn replace_copied(self, vm: &mut Vm, name: Ref<'_, Str>, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let old = instance::replace(vm, self.object, name, 0, value)?;
        if old.is_none() && value.is_none() { Err(vm.no_attribute(self.object, name)) } else { Ok(()) }
    }
}

struct AnyWrapper;

#[methods(MEMBERS)]
impl AnyWrapper {
    #[parameters = "function, /"]
    fn __init__(this: Wrapper<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let function = match args.values {
            _ if args.names.is_some() => {
                return Err(error!(TypeError, "{}() takes no keyword arguments", this.class_name()));
            }
            &[function] => function,
            all => return Err(error!(TypeError, "{} expected 1 argument, got {}", this.class_name(), all.len())),
        };
        instance::check_mutable(this.object)?;
        set_cached_function(vm, this.function, Some(function));
        for name in [name!("__module__"), name!("__name__"), name!("__qualname__"), name!("__doc__")] {
            if let Some(value) = vm.find_attr(function, name)? {
                vm.set_attr(this.object, name, value.view())?;
            }
        }
        Ok(())
    }

    fn __repr__(this: Wrapper<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let function = this.function.load(vm).unwrap_or_else(none);
        vm.repr_items(&format!("<{}(", this.class_name()), &[function.view()], ")>")
    }

    #[field]
    #[name = "__func__"]
    #[name = "__wrapped__"]
    fn wrapped(this: Wrapper<'_>, vm: &Vm) -> Option<Value> {
        this.function.load(vm)
    }

    #[getter]
    fn __isabstractmethod__(this: Wrapper<'_>, vm: &mut Vm) -> PyResult<bool> {
        is_abstract(vm, this.function)
    }

    #[getter]
    fn __annotations__(this: Wrapper<'_>, vm: &mut Vm) -> PyResult {
        this.copied(vm, name!("__annotations__"))
    }

    #[setter]
    fn __set_annotations__(this: Wrapper<'_>, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        this.replace_copied(vm, name!("__annotations__"), value)
    }

    #[getter]
    fn __annotate__(this: Wrapper<'_>, vm: &mut Vm) -> PyResult {
        this.copied(vm, name!("__annotate__"))
    }

    #[setter]
    fn __set_annotate__(this: Wrapper<'_>, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        this.replace_copied(vm, name!("__annotate__"), value)
    }
}

/// Wraps a function so that it gets the class, and not the instance, as its first argument.
#[class(name = "classmethod", subclassable, dict, with(AnyWrapper::MEMBERS, GenericAlias::SUBSCRIPTABLE))]
impl ClassMethod {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<ClassMethod>> {
        ClassMethod::default().into_instance_of(vm, class)
    }

    fn __get__(this: Wrapper<'_>, vm: &Vm, instance: ValueRef<'_>, #[or_none] owner: Option<ValueRef<'_>>) -> PyResult {
        crate::core::types::native::check_get_arguments(instance, owner)?;
        Ok(BoundMethod::bind(this.initialized(vm)?.view(), owner.unwrap_or(instance.class().any())))
    }
}

/// Wraps a function so that it gets neither the instance nor the class as an argument.
#[class(name = "staticmethod", subclassable, dict, with(AnyWrapper::MEMBERS, GenericAlias::SUBSCRIPTABLE))]
impl StaticMethod {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<StaticMethod>> {
        StaticMethod::default().into_instance_of(vm, class)
    }

    fn __get__(this: Wrapper<'_>, vm: &Vm, _instance: ValueRef<'_>, _owner: Option<ValueRef<'_>>) -> PyResult {
        this.initialized(vm)
    }

    fn __call__(this: Wrapper<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let function = this.initialized(vm)?;
        vm.call_with(function.view(), args)
    }
}
