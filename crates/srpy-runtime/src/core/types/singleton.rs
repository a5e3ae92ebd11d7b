//! `None`, `NotImplemented` and `Ellipsis`.

use std::sync::OnceLock;

use stackref::Immortal;

use crate::core::types::int::Bool;
use crate::core::types::object::Instance;
use crate::prelude::*;

/// The class of an object that has no class word: one of `stackref`'s singletons, or the runtime's own data.
pub(crate) fn class_of(object: ValueRef<'_>) -> Ref<'static, Type> {
    match object.as_bool() {
        Some(_) => Bool::class(),
        None if object.is_none() => NoneType::class(),
        None => Instance::class(),
    }
}

pub struct NoneType;

/// The class of None, which stands for the absence of a value.
#[class(name = "NoneType")]
impl NoneType {
    #[new]
    #[parameters = "*args, **kwargs"]
    fn new(_class: ValueRef<'_>) {}

    fn __repr__(_this: ValueRef<'_>) -> &'static str {
        "None"
    }

    fn __hash__(_this: ValueRef<'_>) -> i64 {
        crate::base::hash::OF_NONE
    }

    fn __bool__(_this: ValueRef<'_>) -> bool {
        false
    }
}

#[derive(Object)]
pub struct NotImplemented;

impl NotImplemented {
    #[inline]
    pub fn get() -> ValueRef<'static> {
        static OBJECT: OnceLock<Immortal<NotImplemented>> = OnceLock::new();
        OBJECT.get_or_init(|| Immortal::freeze(NotImplemented.into_object())).any()
    }
}

/// The class of NotImplemented, which an operator returns for an operand that it does not know.
#[class(name = "NotImplementedType")]
impl NotImplemented {
    #[new]
    fn new(_class: ValueRef<'_>) -> ValueRef<'static> {
        NotImplemented::get()
    }

    #[name = "__repr__"]
    #[name = "__reduce__"]
    fn name(&self) -> &'static str {
        "NotImplemented"
    }

    fn __bool__(&self) -> PyResult<bool> {
        Err(error!(TypeError, "NotImplemented should not be used in a boolean context"))
    }
}

#[derive(Object)]
pub struct Ellipsis;

impl Ellipsis {
    pub fn get() -> ValueRef<'static> {
        static OBJECT: OnceLock<Immortal<Ellipsis>> = OnceLock::new();
        OBJECT.get_or_init(|| Immortal::freeze(Ellipsis.into_object())).any()
    }
}

/// The class of Ellipsis, which is written as three dots.
#[class(name = "ellipsis")]
impl Ellipsis {
    #[new]
    fn new(_class: ValueRef<'_>) -> ValueRef<'static> {
        Ellipsis::get()
    }

    #[name = "__repr__"]
    #[name = "__reduce__"]
    fn name(&self) -> &'static str {
        "Ellipsis"
    }
}
