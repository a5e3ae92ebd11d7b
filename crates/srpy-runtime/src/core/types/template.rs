//! The values of t-strings.

use crate::core::types::str::StrBuilder;
use crate::prelude::*;

#[derive(Object)]
pub struct Interpolation {
    pub value: Value,
    pub expression: Value,
    pub conversion: Value,
    pub format_spec: Value,
}

impl Interpolation {
    fn parts(&self) -> [ValueRef<'_>; 4] {
        [&self.value, &self.expression, &self.conversion, &self.format_spec].map(Owned::view)
    }
}

/// A replacement field of a template string, and its value.
#[class(name = "Interpolation", module = "string.templatelib")]
impl Interpolation {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        #[named] value: ValueRef<'_>,
        #[named] expression: Option<Ref<'_, Str>>,
        #[named]
        #[or_none]
        conversion: Option<Ref<'_, Str>>,
        #[named] format_spec: Option<Ref<'_, Str>>,
    ) -> PyResult<Owned<Interpolation>> {
        if conversion.is_some_and(|letter| !matches!(letter.as_bytes(), b"s" | b"a" | b"r")) {
            return Err(error!(ValueError, "Interpolation() argument 'conversion' must be one of 's', 'a' or 'r'"));
        }
        let [expression, format_spec] = [expression, format_spec].map(|text| text.unwrap_or(name!("")).any().own());
        Ok(Interpolation { value: value.own(), expression, conversion: conversion.into_value()?, format_spec }
            .into_object())
    }

    #[constant]
    #[name = "__match_args__"]
    fn match_args() -> PyResult<Owned<Tuple>> {
        Tuple::new(["value", "expression", "conversion", "format_spec"].map(|name| Str::intern_text(name).any().own()))
    }

    #[getter]
    fn value(&self) -> Value {
        self.value.clone()
    }

    #[getter]
    fn expression(&self) -> Value {
        self.expression.clone()
    }

    #[getter]
    fn conversion(&self) -> Value {
        self.conversion.clone()
    }

    #[getter]
    fn format_spec(&self) -> Value {
        self.format_spec.clone()
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_items("Interpolation(", &self.parts(), ")")
    }

    fn __reduce__(&self) -> PyResult {
        (Interpolation::class(), Tuple::from_slice(&self.parts())?).into_value()
    }

    #[classmethod]
    fn __class_getitem__(class: ValueRef<'_>, vm: &mut Vm, item: ValueRef<'_>) -> PyResult {
        generic_alias(vm, class, item)
    }
}

fn generic_alias(vm: &mut Vm, class: ValueRef<'_>, item: ValueRef<'_>) -> PyResult {
    let alias = vm.import_attr("types", name!("GenericAlias"))?;
    vm.call(alias.view(), &[class, item])
}

/// There is one more string than there are interpolations.
#[derive(Object)]
pub struct Template {
    pub strings: Owned<Tuple>,
    pub interpolations: Owned<Tuple>,
}

impl Template {
    /// Joins the strings that are next to each other, and puts an empty one between interpolations.
    fn from_parts<'a>(parts: impl Iterator<Item = ValueRef<'a>>) -> PyResult<Owned<Template>> {
        let (mut strings, mut interpolations, mut text) = (Vec::new(), Vec::new(), StrBuilder::default());
        for part in parts {
            if let Some(string) = part.downcast::<Str>() {
                text.push_str(&string)?;
            } else if part.downcast::<Interpolation>().is_some() {
                strings.push(std::mem::take(&mut text).finish()?.into_any());
                interpolations.push(part.own());
            } else {
                let found = part.type_name();
                return Err(error!(
                    TypeError,
                    "Template.__new__ *args need to be of type 'str' or 'Interpolation', got {found}"
                ));
            }
        }
        strings.push(text.finish()?.into_any());
        Ok(Template { strings: Tuple::new(strings)?, interpolations: Tuple::new(interpolations)? }.into_object())
    }

    /// The strings that are not empty, and the interpolations, in order.
    fn parts(&self) -> impl Iterator<Item = ValueRef<'_>> {
        self.strings.iter().enumerate().flat_map(|(index, string)| {
            let is_empty = string.downcast::<Str>().is_some_and(|string| string.is_empty());
            (!is_empty).then_some(string).into_iter().chain(self.interpolations.get(index))
        })
    }
}

/// The strings and interpolations of a template string.
#[class(name = "Template", module = "string.templatelib")]
impl Template {
    #[new]
    fn new(_class: ValueRef<'_>, args: Args<'_>) -> PyResult<Owned<Template>> {
        if !args.keywords().is_empty() {
            return Err(error!(TypeError, "Template.__new__ only accepts *args arguments"));
        }
        Template::from_parts(args.positional().iter().copied())
    }

    #[getter]
    fn strings(&self) -> Owned<Tuple> {
        self.strings.clone()
    }

    #[getter]
    fn interpolations(&self) -> Owned<Tuple> {
        self.interpolations.clone()
    }

    #[getter]
    fn values(&self) -> PyResult<Owned<Tuple>> {
        let fields = self.interpolations.iter().filter_map(Ref::downcast::<Interpolation>);
        Tuple::new(fields.map(|field| field.value.clone()).collect::<Vec<_>>())
    }

    fn __iter__(&self, vm: &mut Vm) -> PyResult<Owned<TemplateIter>> {
        let parts = Tuple::from_slice(&self.parts().collect::<Vec<_>>())?;
        Ok(TemplateIter { parts: vm.iter(parts.any())? }.into_object())
    }

    fn __add__(&self, other: ValueRef<'_>) -> PyResult<Owned<Template>> {
        let Some(other) = other.downcast::<Template>() else {
            let (class, found) = ("string.templatelib.Template", other.type_name());
            return Err(error!(TypeError, "can only concatenate {class} (not \"{found}\") to {class}"));
        };
        Template::from_parts(self.parts().chain(other.payload().parts()))
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<String> {
        let (strings, interpolations) = (vm.repr(self.strings.any())?, vm.repr(self.interpolations.any())?);
        Ok(format!("Template(strings={}, interpolations={})", *strings, *interpolations))
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let rebuild = vm.import_attr("string.templatelib", name!("_template_unpickle"))?;
        (rebuild, (self.strings.clone(), self.interpolations.clone())).into_value()
    }

    #[classmethod]
    fn __class_getitem__(class: ValueRef<'_>, vm: &mut Vm, item: ValueRef<'_>) -> PyResult {
        generic_alias(vm, class, item)
    }
}

#[derive(Object)]
pub struct TemplateIter {
    parts: Value,
}

#[class(name = "TemplateIter", module = "string.templatelib", with(super::iterator::AnyIterator::ITERABLE))]
impl TemplateIter {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        vm.next(self.parts.view())
    }
}
