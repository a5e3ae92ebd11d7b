//! The objects through which Python sees native functions, methods and attributes.

mod attribute;
mod function;
mod method;
mod slot_docs;

pub use attribute::{NativeProperty, SlotMember};
pub use function::{MethodWrapper, NativeFunction};
pub(crate) use method::is_slot;
pub use method::{NativeClassMethod, NativeMethod, SlotWrapper};

use crate::core::object::native::{ClassDef, Member, NativeDef, Place};
use crate::prelude::*;

#[inline]
fn check_receiver(
    thread: &Thread,
    name: impl std::fmt::Display,
    owner: Ref<'_, Type>,
    receiver: ValueRef<'_>,
) -> PyResult<()> {
    if receiver.class().is_subclass(thread, owner) {
        return Ok(());
    }
    Err(error!(
        TypeError,
        "descriptor '{name}' for '{}' objects doesn't apply to a '{}' object",
        owner.display_name(),
        receiver.type_name()
    ))
}

/// A `__get__` needs an instance or a class.
pub(crate) fn check_get_arguments(instance: ValueRef<'_>, owner: Option<ValueRef<'_>>) -> PyResult<()> {
    if instance.is_none() && owner.is_none() {
        Err(error!(TypeError, "__get__(None, None) is invalid"))
    } else {
        Ok(())
    }
}

/// The `__reduce__` of what is found again as an attribute of `holder`.
pub(crate) fn reduce_to_getattr(vm: &mut Vm, holder: ValueRef<'_>, name: impl IntoValue) -> PyResult {
    (vm.import_attr("builtins", name!("getattr"))?, (holder, name)).into_value()
}

impl NativeDef {
    /// Its parameters in brackets if they are known, and its docstring.
    fn documentation(&self) -> (Option<&'static str>, Option<&'static str>) {
        let (signature, doc) =
            self.doc.split_once("\n--\n\n").map_or((None, self.doc), |(head, doc)| (Some(head), doc));
        (signature, Some(doc).filter(|doc| !doc.is_empty()).or_else(|| slot_docs::slot_doc(self.name)))
    }
}

pub(crate) fn class_signature(definition: &ClassDef) -> Option<String> {
    if definition.base.is_none() && definition.name == "object" {
        return Some("()".into());
    }
    let constructor = |wanted| {
        definition.all_members().find_map(|member| match member {
            Member::Method(def) | Member::Function(def) if def.name == wanted => Some(def),
            _ => None,
        })
    };
    let (signature, _) = constructor("__init__").or_else(|| constructor("__new__"))?.documentation();
    let after_receiver = Some(signature?.split_once(", ")?.1).filter(|&rest| rest != "/, *args, **kwargs)")?;
    Some(format!("({}", after_receiver.trim_start_matches('/').trim_start_matches(", ")))
}

/// What the descriptors of all kinds say of themselves.
struct Described<'a> {
    name: &'a str,
    owner: Ref<'a, Type>,
    def: Option<&'static NativeDef>,
    noun: &'static str,
}

impl<'a> FromValue<'a> for Described<'a> {
    fn from_value(vm: &mut Vm, object: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        let of = |def: &'static NativeDef, owner: &'a Owned<Type>, noun| {
            Ok(Described { name: def.name, owner: owner.view(), def: Some(def), noun })
        };
        if let Some(method) = object.downcast::<NativeMethod>().map(Ref::payload) {
            of(method.def, &method.owner, if object.is_exactly::<SlotWrapper>() { "slot wrapper" } else { "method" })
        } else if let Some(method) = object.downcast::<NativeClassMethod>().map(Ref::payload) {
            of(method.def, &method.owner, "method")
        } else if let Some(property) = object.downcast::<NativeProperty>().map(Ref::payload) {
            of(property.getter, &property.owner, if object.is_exactly::<SlotMember>() { "member" } else { "attribute" })
        } else {
            let member = Ref::<SlotMember>::from_value(vm, object, place)?.payload();
            Ok(Described { name: member.name.to_str()?, owner: member.owner.view(), def: None, noun: "member" })
        }
    }
}

struct AnyDescriptor;

#[methods(MEMBERS)]
impl AnyDescriptor {
    fn __repr__(this: Described<'_>) -> String {
        format!("<{} '{}' of '{}' objects>", this.noun, this.name, this.owner.display_name())
    }

    #[field]
    fn __name__(this: Described<'_>) -> PyResult {
        this.def.map_or_else(|| this.name.into_value(), |def| Str::intern_text(def.name).into_value())
    }

    #[getter]
    fn __qualname__(this: Described<'_>) -> String {
        format!("{}.{}", this.owner.qualified_name(), this.name)
    }

    #[field]
    fn __objclass__(this: Described<'_>) -> Ref<'_, Type> {
        this.owner
    }

    #[getter]
    fn __doc__(this: Described<'_>) -> Option<&'static str> {
        this.def?.documentation().1
    }
}

#[methods(PICKLING)]
impl AnyDescriptor {
    /// Tell pickle to look the descriptor up again.
    fn __reduce__(this: Described<'_>, vm: &mut Vm) -> PyResult {
        reduce_to_getattr(vm, this.owner.any(), this.name)
    }
}

#[methods(CALLABLE)]
impl AnyDescriptor {
    #[getter]
    fn __text_signature__(this: Described<'_>) -> Option<&'static str> {
        this.def?.documentation().0
    }
}
