//! Attributes through `super()`.

use crate::core::types::descriptor::{Super, bind_found, searched_class};
use crate::core::types::function::Function;
use crate::core::types::native::NativeMethod;
use crate::prelude::*;

impl Vm {
    /// `super(class, receiver).name` as a callable, and whether it still wants `receiver` as its first argument.
    pub fn super_method(
        &mut self,
        class: Ref<'_, Type>,
        receiver: ValueRef<'_>,
        name: Ref<'_, Str>,
    ) -> PyResult<(Value, bool)> {
        let searched = searched_class(self, class, receiver)?;
        let Some(found) = searched.find_after(self, class, name).filter(|_| *name != *"__class__").map(Ref::own) else {
            let proxy = self.call(Super::class().any(), &[class.any(), receiver])?;
            return Ok((self.get_attr(proxy.view(), name)?, false));
        };
        let is_method =
            found.view().downcast::<Function>().is_some() || found.view().downcast::<NativeMethod>().is_some();
        if is_method && receiver.class().is(searched.view()) {
            return Ok((found, true));
        }
        Ok((bind_found(self, found.view(), receiver, searched.view())?, false))
    }

    /// `super(class, receiver).name`
    pub fn super_attr(&mut self, class: Ref<'_, Type>, receiver: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult {
        match self.super_method(class, receiver, name)? {
            (method, true) => self.bind(method.view(), Some(receiver), receiver.class()),
            (value, false) => Ok(value),
        }
    }
}
