//! Getting, setting and deleting attributes.

use crate::core::object::class::instance;
use crate::core::state::method_cache::Access;
use crate::core::types::descriptor::{ClassMethod, Property, StaticMethod};
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::module::Module;
use crate::core::types::native::{NativeMethod, NativeProperty};
use crate::prelude::*;

impl Vm {
    /// `object.name`
    pub fn get_attr(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult {
        match self.try_attr_fast(object, name).map_or_else(|| self.search_attr(object, name), |found| found.map(Some)) {
            Ok(found) => found.ok_or_else(|| self.no_attribute(object, name)),
            Err(error) => Err(self.name_the_attribute(error, object, name)),
        }
    }

    /// Gives an `AttributeError` the `name` and `obj` from which suggestions are made, unless it has them.
    #[cold]
    fn name_the_attribute(&mut self, error: PyErr, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyErr {
        let is_bare =
            error.is::<exc::AttributeError>(self) && (1..=2).all(|slot| error.0.view().slot(self, slot).is_none());
        if is_bare { error.with_slots(self, &[name.any(), object]) } else { error }
    }

    /// Whether `class` finds for `name` just what `ancestor` does.
    #[inline]
    pub fn inherits(&mut self, class: &Type, ancestor: Ref<'_, Type>, name: Ref<'_, Str>) -> bool {
        self.resolve(class, name).value.uncounted() == self.resolve(&ancestor, name).value.uncounted()
    }

    /// `getattr(object, name, None)`, but it tells `None` from absence.
    pub fn find_attr(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
        let found =
            self.try_attr_fast(object, name).map_or_else(|| self.search_attr(object, name), |found| found.map(Some));
        Ok(found.catch::<exc::AttributeError>(self)?.flatten())
    }

    /// Gives `None` where no code of the program has made an exception of the absence.
    #[inline(never)]
    fn search_attr(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
        let found = match self.resolve(&object.class(), name).access {
            Access::Custom | Access::OfClass => self.custom_attr(object, name),
            _ => self.generic_attr(object, name),
        };
        let is_absent = found.as_ref().map_or_else(|error| error.is::<exc::AttributeError>(self), Option::is_none);
        if is_absent && let Some(value) = self.call_special(name!("__getattr__"), &[object, name.any()])? {
            return Ok(Some(value));
        }
        found
    }

    fn custom_attr(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
        let Some(getter) = self.special(object, name!("__getattribute__")) else { return Ok(None) };
        let native = getter.view().downcast::<NativeMethod>().filter(|method| method.def.name == "__getattribute__");
        let is_from = |class: Ref<'_, Type>| native.is_some_and(|method| method.owner.view().is(class));
        match (object.downcast::<Type>(), object.downcast::<Module>()) {
            (Some(class), _) if is_from(Type::class()) => self.class_attr(class, name),
            (_, Some(module)) if is_from(Module::class()) => Module::find_attribute(module, self, name),
            _ => self.call_unbound(getter.view(), &[object, name.any()]).map(Some),
        }
    }

    pub fn is_data_descriptor(&mut self, value: ValueRef<'_>) -> bool {
        let mut has = |name| self.has_special(value, name);
        has(name!("__get__")) && (has(name!("__set__")) || has(name!("__delete__")))
    }

    /// `object.__getattribute__`, with `None` for absence.
    pub fn generic_attr(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
        let class = object.class();
        let (inherited, resolution) = self.lookup_with_access(&class, name);
        let instance_comes_first = match resolution.access {
            Access::Inline | Access::Method | Access::Plain => true,
            Access::Member | Access::Property | Access::Getter | Access::Native => false,
            Access::Custom | Access::OfClass | Access::General => !resolution.is_data_descriptor,
        };
        if instance_comes_first
            && class.layout.has_dict
            && let Some(value) = instance::get(self, object, name, resolution.slot)
        {
            return Ok(Some(value.own()));
        }
        inherited.map(|value| self.bind(value.view(), Some(object), class)).transpose()
    }

    /// `type.__getattribute__`, with `None` for absence.
    pub fn class_attr(&mut self, class: Ref<'_, Type>, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
        let (of_metaclass, resolution) = self.lookup_with_access(&class.class(), name);
        if !resolution.is_data_descriptor
            && let Some(value) = self.lookup(&class, name)
        {
            return self.bind(value.view(), None, class).map(Some);
        }
        of_metaclass.map(|value| self.bind(value.view(), Some(class.any()), class.class())).transpose()
    }

    /// Runs `value.__get__(instance, class)`, if `value` is a descriptor.
    pub fn bind(&mut self, value: ValueRef<'_>, instance: Option<ValueRef<'_>>, class: Ref<'_, Type>) -> PyResult {
        if value.downcast::<Function>().is_some() {
            return Ok(instance.map_or_else(|| value.own(), |instance| BoundMethod::bind(value, instance)));
        }
        if let Some(wrapper) = value.downcast::<StaticMethod>().filter(|_| value.is_exactly::<StaticMethod>())
            && let Some(function) = wrapper.function.load(self)
        {
            return Ok(function);
        }
        if let Some(wrapper) = value.downcast::<ClassMethod>().filter(|_| value.is_exactly::<ClassMethod>())
            && let Some(function) = wrapper.function.get(self)
        {
            return Ok(BoundMethod::bind(function, class.any()));
        }
        if let (Some(instance), Some(property)) = (instance, value.downcast_slotless::<Property>()) {
            return property.get(self, instance);
        }
        // `__get__` could not tell that the instance is `None`.
        match (instance, value.downcast::<NativeMethod>(), value.downcast::<NativeProperty>()) {
            (Some(instance), Some(method), _) => NativeMethod::bind(method, self, instance),
            (Some(instance), _, Some(property)) => property.get(self, instance),
            _ => {
                let Some(getter) = self.special(value, name!("__get__")) else { return Ok(value.own()) };
                self.call(getter.view(), &[value, instance.unwrap_or(Ref::none()), class.any()])
            }
        }
    }

    #[cold]
    pub fn no_attribute(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyErr {
        let error = match (object.downcast::<Type>(), object.downcast::<Module>()) {
            (Some(class), _) => {
                error!(AttributeError, "type object '{}' has no attribute '{}'", class.display_name(), *name)
            }
            (_, Some(module)) => module.no_attribute(self, name).unwrap_or_else(|error| error),
            _ => return self.no_plain_attribute(object, name),
        };
        self.name_the_attribute(error, object, name)
    }

    /// The error of `object.__getattribute__`, which knows nothing of classes and modules.
    #[cold]
    pub fn no_plain_attribute(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyErr {
        error!(AttributeError, "'{}' object has no attribute '{}'", object.type_name(), *name)
            .with_slots(self, &[name.any(), object])
    }

    /// `dir(object)`
    pub fn dir(&mut self, object: ValueRef<'_>) -> PyResult<Owned<List>> {
        let names = self.call_special(name!("__dir__"), &[object])?;
        let names = names.ok_or_else(|| error!(TypeError, "object does not provide __dir__"))?;
        let names = List::new(self.collect(names.view())?)?;
        names.sort(self, None, false).map(|()| names)
    }

    /// `object.name = value`
    pub fn set_attr(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>, value: ValueRef<'_>) -> PyResult<()> {
        let resolution = self.resolve(&object.class(), name);
        if resolution.stores_plainly {
            let is_unclaimed = resolution.value == stackref::raw::Word::NULL && object.class().layout.has_dict;
            if let Some(dict) = instance::existing_dict(self, object).filter(|_| is_unclaimed).map(Ref::own) {
                return dict.set_str(self, name, value.own()).map(drop);
            }
            return self.generic_replace_attr(object, name, Some(value));
        }
        self.call_special(name!("__setattr__"), &[object, name.any(), value]).map(drop)
    }

    /// `del object.name`
    pub fn del_attr(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<()> {
        self.call_special(name!("__delattr__"), &[object, name.any()]).map(drop)
    }

    /// Stores or deletes through a data descriptor. Returns false if `descriptor` is none.
    pub fn replace_through_descriptor(
        &mut self,
        descriptor: ValueRef<'_>,
        object: ValueRef<'_>,
        value: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        let (done, wanted, other) = match value {
            Some(value) => {
                (self.call_special(name!("__set__"), &[descriptor, object, value])?, "__set__", name!("__delete__"))
            }
            None => (self.call_special(name!("__delete__"), &[descriptor, object])?, "__delete__", name!("__set__")),
        };
        if done.is_none() && self.special(descriptor, other).is_some() {
            return Err(error!(AttributeError, "{wanted}"));
        }
        Ok(done.is_some())
    }

    /// `object.__setattr__`, or `object.__delattr__` if there is no value.
    pub fn generic_replace_attr(
        &mut self,
        object: ValueRef<'_>,
        name: Ref<'_, Str>,
        value: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let class = object.class();
        let (inherited, resolution) = self.lookup_with_access(&class, name);
        if let Some(descriptor) = inherited.as_ref().filter(|_| resolution.access != Access::Inline)
            && self.replace_through_descriptor(descriptor.view(), object, value)?
        {
            return Ok(());
        }
        if !class.layout.has_dict {
            let class = class.display_name();
            return Err(match inherited {
                Some(_) => error!(AttributeError, "'{class}' object attribute '{}' is read-only", *name),
                None if !resolution.stores_plainly => self.no_plain_attribute(object, name),
                None => error!(
                    AttributeError,
                    "'{class}' object has no attribute '{}' and no __dict__ for setting new attributes", *name
                )
                .with_slots(self, &[name.any(), object]),
            });
        }
        let old = instance::replace(self, object, name, resolution.slot, value)?;
        if old.is_none() && value.is_none() { Err(self.no_plain_attribute(object, name)) } else { Ok(()) }
    }
}
