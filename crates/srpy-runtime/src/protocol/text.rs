//! Values as text.

use crate::prelude::*;
use crate::types::str::StrBuilder;

impl Vm {
    fn text_from(&mut self, method: Ref<'_, Str>, object: Obj<'_>) -> PyResult<Owned<Str>> {
        let text = self.call_special(method, &[object])?.unwrap_or_else(none);
        text.downcast()
            .map_err(|other| error!(TypeError, "{} returned non-string (type {})", *method, other.view().type_name()))
    }

    /// `repr(object)`
    pub fn repr(&mut self, object: Obj<'_>) -> PyResult<Owned<Str>> {
        self.text_from(name!("__repr__"), object)
    }

    /// `str(object)`
    pub fn str(&mut self, object: Obj<'_>) -> PyResult<Owned<Str>> {
        object
            .downcast_slotless::<Str>()
            .map_or_else(|| self.text_from(name!("__str__"), object), |text| Ok(text.own()))
    }

    /// `ascii(object)`
    pub fn ascii(&mut self, object: Obj<'_>) -> PyResult<Owned<Str>> {
        let mut escaped = StrBuilder::default();
        for code in self.repr(object)?.code_points() {
            match code {
                0..0x80 => escaped.push_code_point(code)?,
                0x80..0x100 => escaped.push(&format!("\\x{code:02x}"))?,
                0x100..0x1_0000 => escaped.push(&format!("\\u{code:04x}"))?,
                _ => escaped.push(&format!("\\U{code:08x}"))?,
            }
        }
        escaped.finish()
    }

    /// `format(object, specification)`
    pub fn format(&mut self, object: Obj<'_>, specification: Ref<'_, Str>) -> PyResult<Owned<Str>> {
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
        container: Obj<'_>,
        placeholder: &str,
        describe: impl FnOnce(&mut Vm) -> PyResult<Owned<Str>>,
    ) -> PyResult<Owned<Str>> {
        if self.in_repr.contains(&container.id()) {
            return Str::new(placeholder);
        }
        self.in_repr.push(container.id());
        let text = describe(self);
        self.in_repr.pop();
        text
    }

    /// The `repr`s of `items` with commas between them, after `open` and before `close`.
    pub fn repr_items(&mut self, open: &str, items: &[Obj<'_>], close: &str) -> PyResult<Owned<Str>> {
        let mut text = StrBuilder::default();
        text.push(open)?;
        for (index, &item) in items.iter().enumerate() {
            text.push(if index == 0 { "" } else { ", " })?;
            text.push_str(&*self.repr(item)?)?;
        }
        text.push(close)?;
        text.finish()
    }
}
