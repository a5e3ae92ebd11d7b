//! Values as text.

use super::codec::escape_code_point;
use crate::core::types::str::{StrBuilder, decimal};
use crate::prelude::*;

/// Each level searches all those around it, so the time grows with the square of this.
const MAX_REPR_NESTING: usize = 20_000;

impl Vm {
    fn text_from(&mut self, method: Ref<'_, Str>, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        self.check_interrupts()?;
        let text = self.call_special(method, &[object])?.unwrap_or_else(none);
        text.downcast()
            .map_err(|other| error!(TypeError, "{} returned non-string (type {})", *method, other.view().type_name()))
    }

    /// `repr(object)`
    pub fn repr(&mut self, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        match (object.as_int(), object.downcast_slotless::<Str>()) {
            (Some(value), _) => Str::from_ascii(decimal(value, &mut [0; 20])),
            (_, Some(text)) => text.repr(),
            _ => self.text_from(name!("__repr__"), object),
        }
    }

    /// `str(object)`
    #[inline]
    pub fn str(&mut self, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        match object.downcast_slotless::<Str>() {
            Some(text) => Ok(text.own()),
            None if object.word().is_immediate() => self.repr(object),
            None => self.text_from(name!("__str__"), object),
        }
    }

    /// Writes `str(object)`.
    #[inline]
    pub fn write_str(&mut self, out: &mut StrBuilder, object: ValueRef<'_>) -> PyResult<()> {
        match object.as_int() {
            Some(value) => out.push_int(value),
            None => out.push_str(&*self.str(object)?),
        }
    }

    /// Writes `repr(object)`.
    pub fn write_repr(&mut self, out: &mut StrBuilder, object: ValueRef<'_>) -> PyResult<()> {
        match (object.as_int(), object.downcast_slotless::<Str>()) {
            (Some(value), _) => out.push_int(value),
            (_, Some(text)) => text.write_repr(out),
            _ => out.push_str(&*self.repr(object)?),
        }
    }

    /// `ascii(object)`
    pub fn ascii(&mut self, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        let (text, mut escaped) = (self.repr(object)?, StrBuilder::default());
        if text.is_ascii() {
            return Ok(text);
        }
        for code in text.code_points() {
            if code < 0x80 { escaped.push_code_point(code)? } else { escape_code_point(code, &mut escaped)? }
        }
        escaped.finish()
    }

    /// The qualified name of the class of `object`, after its module unless that is `builtins` or `__main__`.
    #[cold]
    pub fn full_type_name(&mut self, object: ValueRef<'_>) -> String {
        let module = self.get_attr(object.class().any(), name!("__module__")).ok();
        match module.and_then(|module| module.downcast::<Str>().ok()) {
            Some(module) if *module != *"builtins" && *module != *"__main__" => {
                format!("{}.{}", *module, object.class().qualified_name())
            }
            _ => object.class().qualified_name(),
        }
    }

    /// Whether a field of `sys.flags` is true.
    pub fn has_flag(&mut self, name: Ref<'_, Str>) -> PyResult<bool> {
        let Some(flags) = self.interpreter().sys.get_str(self, name!("flags")).map(Ref::own) else { return Ok(false) };
        self.find_attr(flags.view(), name)?.map_or(Ok(false), |flag| self.is_true(flag.view()))
    }

    /// `format(object, specification)`
    pub fn format(&mut self, object: ValueRef<'_>, specification: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        if specification.is_empty() && (object.downcast_slotless::<Str>().is_some() || object.word().is_immediate()) {
            return self.str(object);
        }
        let text = self.call_special(name!("__format__"), &[object, specification.any()])?.unwrap_or_else(none);
        text.downcast()
            .map_err(|other| error!(TypeError, "__format__ must return a str, not {}", other.view().type_name()))
    }

    /// Runs `describe`, or gives `placeholder` if the `repr` of `container` is running already.
    pub fn repr_once(
        &mut self,
        container: ValueRef<'_>,
        placeholder: &str,
        describe: impl FnOnce(&mut Vm) -> PyResult<Owned<Str>>,
    ) -> PyResult<Owned<Str>> {
        if self.in_repr.contains(&container.id()) {
            return Str::new(placeholder);
        }
        if self.in_repr.len() == MAX_REPR_NESTING {
            return Err(error!(RecursionError, "maximum recursion depth exceeded while getting the repr of an object"));
        }
        self.in_repr.push(container.id());
        let text = describe(self);
        self.in_repr.pop();
        text
    }

    /// The `repr`s of `items` with commas between them, after `open` and before `close`.
    pub fn repr_items(&mut self, open: &str, items: &[ValueRef<'_>], close: &str) -> PyResult<Owned<Str>> {
        let mut text = StrBuilder::default();
        text.push(open)?;
        for (index, &item) in items.iter().enumerate() {
            text.push(if index == 0 { "" } else { ", " })?;
            self.write_repr(&mut text, item)?;
        }
        text.push(close)?;
        text.finish()
    }
}
