//! `property`, `classmethod` and `staticmethod`.

use crate::prelude::*;

#[derive(Object, Default)]
pub struct Property {
    pub getter: Field,
}

#[class(name = "property", subclassable)]
impl Property {}

#[derive(Object, Default)]
pub struct ClassMethod {
    pub function: Field,
}

impl ClassMethod {
    pub fn wrap(function: Value) -> Owned<ClassMethod> {
        ClassMethod { function: Field::new(function) }.into_object()
    }

    pub fn function(&self, thread: &Thread) -> Value {
        self.function.load(thread).unwrap_or_else(none)
    }
}

#[class(name = "classmethod", subclassable, dict)]
impl ClassMethod {}

#[derive(Object, Default)]
pub struct StaticMethod {
    pub function: Field,
}

impl StaticMethod {
    pub fn wrap(function: Value) -> Owned<StaticMethod> {
        StaticMethod { function: Field::new(function) }.into_object()
    }

    pub fn function(&self, thread: &Thread) -> Value {
        self.function.load(thread).unwrap_or_else(none)
    }
}

#[class(name = "staticmethod", subclassable, dict)]
impl StaticMethod {}
