//! The attributes that every class has.

use std::sync::atomic::Ordering::Relaxed;

use super::valid_name;
use crate::core::object::class::instance;
use crate::core::types::annotations::{check_annotate, evaluate_annotations};
use crate::core::types::mappingproxy::MappingProxy;
use crate::prelude::*;

/// The bits of `__flags__` that are computed, with CPython's values.
const HEAP: u32 = 1 << 9;
const SUBCLASSABLE: u32 = 1 << 10;
const READY: u32 = 1 << 12;
const COLLECTED: u32 = 1 << 14;

fn stored(thread: &Thread, class: &Type, name: Ref<'_, Str>) -> Option<Value> {
    class.builtin_definition().is_none().then(|| class.own_attribute(thread, name).map(Ref::own))?
}

/// The first of `names` in the class's own namespace, as the class would give it.
fn bound(vm: &mut Vm, class: Ref<'_, Type>, names: &[Ref<'_, Str>]) -> PyResult<Option<Value>> {
    let found = names.iter().find_map(|&name| stored(vm, &class, name));
    found.map(|value| vm.bind(value.view(), None, class)).transpose()
}

fn remove(thread: &mut Thread, class: Ref<'_, Type>, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
    match stored(thread, &class, name) {
        Some(_) => Type::replace_attribute(class, thread, name, None),
        None => Ok(None),
    }
}

/// The new value of an attribute that cannot be deleted.
fn assigned<'a>(vm: &mut Vm, class: Ref<'_, Type>, name: &str, value: Option<ValueRef<'a>>) -> PyResult<ValueRef<'a>> {
    class.check_mutable(name)?;
    let value = value
        .ok_or_else(|| error!(TypeError, "cannot delete '{name}' attribute of immutable type '{}'", class.name()))?;
    vm.audit_assignment(class.any(), name, Some(value)).map(|()| value)
}

fn assigned_text<'a>(
    vm: &mut Vm,
    class: Ref<'_, Type>,
    name: &str,
    value: Option<ValueRef<'a>>,
) -> PyResult<Ref<'a, Str>> {
    let value = assigned(vm, class, name, value)?;
    value.downcast().ok_or_else(|| {
        error!(TypeError, "can only assign string to {}.{name}, not '{}'", class.name(), value.type_name())
    })
}

fn store(vm: &mut Vm, class: Ref<'_, Type>, name: Ref<'_, Str>, value: Option<ValueRef<'_>>) -> PyResult<()> {
    let value = assigned(vm, class, name.to_str()?, value)?;
    Type::replace_attribute(class, vm, name, Some(value)).map(drop)
}

fn require_heap_class(vm: &mut Vm, class: Ref<'_, Type>, name: Ref<'_, Str>) -> PyResult<()> {
    class.builtin_definition().map_or(Ok(()), |_| Err(vm.no_attribute(class.any(), name)))
}

#[methods(ATTRIBUTES)]
impl Type {
    #[getter]
    fn __name__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        self.name_object(vm, false)
    }

    #[setter]
    fn __set_name__(this: Ref<'_, Type>, vm: &mut Vm, name: Option<ValueRef<'_>>) -> PyResult<()> {
        let name = assigned_text(vm, this, "__name__", name)?;
        valid_name(&name).map(|_| this.rename(vm, false, name))
    }

    #[getter]
    fn __qualname__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        self.name_object(vm, true)
    }

    #[setter]
    fn __set_qualname__(this: Ref<'_, Type>, vm: &mut Vm, name: Option<ValueRef<'_>>) -> PyResult<()> {
        assigned_text(vm, this, "__qualname__", name).map(|name| this.rename(vm, true, name))
    }

    #[getter]
    fn __module__(&self, vm: &Vm) -> PyResult {
        match self.builtin_definition() {
            Some(definition) => Str::intern_text(definition.module).into_value(),
            None => stored(vm, self, name!("__module__")).ok_or_else(|| error!(AttributeError, "__module__")),
        }
    }

    #[setter]
    fn __set_module__(this: Ref<'_, Type>, vm: &mut Vm, module: Option<ValueRef<'_>>) -> PyResult<()> {
        store(vm, this, name!("__module__"), module)?;
        remove(vm, this, name!("__firstlineno__")).map(drop)
    }

    #[getter]
    fn __doc__(this: Ref<'_, Type>, vm: &mut Vm) -> PyResult {
        match this.builtin_definition() {
            Some(definition) => Some(definition.doc).filter(|doc| !doc.is_empty()).map(Str::intern_text).into_value(),
            None => bound(vm, this, &[name!("__doc__")]).into_value(),
        }
    }

    #[setter]
    fn __set_doc__(this: Ref<'_, Type>, vm: &mut Vm, doc: Option<ValueRef<'_>>) -> PyResult<()> {
        store(vm, this, name!("__doc__"), doc)
    }

    /// The parameters of a built-in class, as those of its `__init__` or `__new__`. Another class may give them
    /// at the start of its docstring.
    #[getter]
    fn __text_signature__(this: Ref<'_, Type>, vm: &mut Vm) -> PyResult<Option<String>> {
        if let Some(definition) = this.builtin_definition() {
            return Ok(crate::core::types::native::class_signature(definition));
        }
        let doc = Self::__doc__(this, vm)?;
        let doc = doc.view().downcast::<Str>().map(|doc| doc.to_string()).unwrap_or_default();
        let head = doc.split_once("\n--\n\n").and_then(|(head, _)| head.strip_prefix(&*this.name().to_string()));
        Ok(head.filter(|it| it.starts_with('(') && it.ends_with(')') && !it.contains("\n\n")).map(String::from))
    }

    #[getter]
    fn __dict__(&self) -> Owned<MappingProxy> {
        self.namespace_proxy()
    }

    #[getter]
    fn __bases__(&self, vm: &Vm) -> Owned<Tuple> {
        self.bases(vm).own()
    }

    #[setter]
    fn __set_bases__(this: Ref<'_, Type>, vm: &mut Vm, bases: Option<ValueRef<'_>>) -> PyResult<()> {
        let bases = assigned(vm, this, "__bases__", bases)?;
        crate::core::object::class::change_bases(vm, this, bases)
    }

    #[getter]
    fn __base__(&self, vm: &Vm) -> PyResult<Option<Owned<Type>>> {
        self.base().map(|_| Ok(Type::best_base(vm, self.bases(vm).payload())?.own())).transpose()
    }

    #[getter]
    fn __mro__(&self, vm: &Vm) -> Option<Owned<Tuple>> {
        Some(self.mro(vm)).filter(|mro| !mro.is_empty()).map(Ref::own)
    }

    #[getter]
    fn __flags__(&self) -> u32 {
        let kind = if self.builtin_definition().is_some() { Type::SEALED } else { HEAP | COLLECTED };
        self.flags.load(Relaxed) | kind | READY | if self.is_subclassable() { SUBCLASSABLE } else { 0 }
    }

    #[getter]
    fn __basicsize__(&self) -> usize {
        instance::size_with_slots(self.layout.named_slots.into())
    }

    #[getter]
    fn __itemsize__(&self) -> usize {
        match self.layout.payload.name {
            "tuple" => size_of::<Value>(),
            name => usize::from(name == "bytes"),
        }
    }

    /// Negative if instances have a `__dict__`, which has no fixed offset.
    #[getter]
    fn __dictoffset__(&self) -> i64 {
        -i64::from(self.layout.has_dict)
    }

    /// Negative if instances can be weakly referenced, which takes no room in them.
    #[getter]
    fn __weakrefoffset__(&self) -> i64 {
        -i64::from(self.layout.has_weakref)
    }

    #[getter]
    fn __abstractmethods__(&self, vm: &Vm) -> PyResult {
        stored(vm, self, name!("__abstractmethods__")).ok_or_else(|| error!(AttributeError, "__abstractmethods__"))
    }

    #[setter]
    fn __set_abstractmethods__(this: Ref<'_, Type>, vm: &mut Vm, methods: Option<ValueRef<'_>>) -> PyResult<()> {
        this.check_mutable("__abstractmethods__")?;
        // Before the store, whose new version makes call sites look at the flag again.
        match methods.map(|methods| vm.is_true(methods)).transpose()? {
            Some(true) => this.flags.fetch_or(Type::ABSTRACT, Relaxed),
            _ => this.flags.fetch_and(!Type::ABSTRACT, Relaxed),
        };
        let old = Type::replace_attribute(this, vm, name!("__abstractmethods__"), methods)?;
        if old.is_none() && methods.is_none() { Err(error!(AttributeError, "__abstractmethods__")) } else { Ok(()) }
    }

    #[getter]
    fn __type_params__(&self, vm: &Vm) -> Value {
        stored(vm, self, name!("__type_params__")).unwrap_or_else(|| Tuple::empty().into_any())
    }

    #[setter]
    fn __set_type_params__(this: Ref<'_, Type>, vm: &mut Vm, parameters: Option<ValueRef<'_>>) -> PyResult<()> {
        store(vm, this, name!("__type_params__"), parameters)
    }

    #[getter]
    fn __annotate__(this: Ref<'_, Type>, vm: &mut Vm) -> PyResult<Option<Value>> {
        require_heap_class(vm, this, name!("__annotate__"))?;
        bound(vm, this, &[name!("__annotate__"), name!("__annotate_func__")])
    }

    #[setter]
    fn __set_annotate__(this: Ref<'_, Type>, vm: &mut Vm, annotate: Option<ValueRef<'_>>) -> PyResult<()> {
        this.check_mutable("__annotate__")?;
        let annotate = check_annotate(vm, annotate)?;
        Type::replace_attribute(this, vm, name!("__annotate_func__"), Some(annotate))?;
        if annotate.is_none() { Ok(()) } else { remove(vm, this, name!("__annotations_cache__")).map(drop) }
    }

    #[getter]
    fn __annotations__(this: Ref<'_, Type>, vm: &mut Vm) -> PyResult {
        require_heap_class(vm, this, name!("__annotations__"))?;
        if let Some(known) = bound(vm, this, &[name!("__annotations__"), name!("__annotations_cache__")])? {
            return Ok(known);
        }
        let annotate = vm.get_attr(this.any(), name!("__annotate__"))?;
        let annotations = evaluate_annotations(vm, Some(annotate))?;
        Type::replace_attribute(this, vm, name!("__annotations_cache__"), Some(annotations.view()))?;
        Ok(annotations)
    }

    #[setter]
    fn __set_annotations__(this: Ref<'_, Type>, vm: &mut Vm, annotations: Option<ValueRef<'_>>) -> PyResult<()> {
        this.check_mutable("__annotations__")?;
        let mut key = name!("__annotations_cache__");
        if stored(vm, &this, name!("__annotations__")).is_some() {
            remove(vm, this, std::mem::replace(&mut key, name!("__annotations__")))?;
        }
        if Type::replace_attribute(this, vm, key, annotations)?.is_none() && annotations.is_none() {
            return Err(error!(AttributeError, "__annotations__"));
        }
        remove(vm, this, name!("__annotate_func__"))?;
        remove(vm, this, name!("__annotate__")).map(drop)
    }
}
