//! `isinstance` and `issubclass`.

use crate::prelude::*;

impl Vm {
    /// `isinstance(object, classes)`
    pub fn is_instance(&mut self, object: Obj<'_>, classes: Obj<'_>) -> PyResult<bool> {
        if object.class().is(classes) {
            return Ok(true);
        }
        match classes.downcast::<Type>().filter(|class| class.is_exactly::<Type>()) {
            Some(class) => self.is_plain_instance(object, class),
            None => self.check_with_hook(
                object,
                classes,
                name!("__instancecheck__"),
                Vm::is_instance,
                "isinstance() arg 2 must be a type, a tuple of types, or a union",
            ),
        }
    }

    /// `type.__instancecheck__`
    pub fn is_plain_instance(&mut self, object: Obj<'_>, class: Ref<'_, Type>) -> PyResult<bool> {
        if object.class().is_subclass(self, class) {
            return Ok(true);
        }
        // Only an object with slots can be of a class that overrides `__class__`.
        let claimed = if object.slot_count() == 0 { None } else { self.find_attr(object, name!("__class__"))? };
        Ok(claimed.is_some_and(|claimed| {
            claimed.view().downcast::<Type>().is_some_and(|claimed| claimed.is_subclass(self, class))
        }))
    }

    /// `issubclass(class, classes)`
    pub fn is_subclass(&mut self, class: Obj<'_>, classes: Obj<'_>) -> PyResult<bool> {
        self.check_with_hook(
            class,
            classes,
            name!("__subclasscheck__"),
            Vm::is_subclass,
            "issubclass() arg 2 must be a class, a tuple of classes, or a union",
        )
    }

    fn check_with_hook(
        &mut self,
        subject: Obj<'_>,
        classes: Obj<'_>,
        hook: Ref<'_, Str>,
        check: fn(&mut Vm, Obj<'_>, Obj<'_>) -> PyResult<bool>,
        complaint: &str,
    ) -> PyResult<bool> {
        if let Some(classes) = classes.downcast::<Tuple>() {
            self.check_stack()?;
            return classes
                .iter()
                .map(|class| check(self, subject, class))
                .find(|result| !matches!(result, Ok(false)))
                .unwrap_or(Ok(false));
        }
        let verdict = self.call_special(hook, &[classes, subject])?.ok_or_else(|| error!(TypeError, "{complaint}"))?;
        self.is_true(verdict.view())
    }
}
