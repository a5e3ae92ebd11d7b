//! What the deferred annotations of functions, classes and modules have in common.

use crate::prelude::*;

/// `annotationlib.Format.VALUE`
const VALUE_FORMAT: i64 = 1;

/// What `annotate` returns, or an empty `dict` if it cannot be called.
pub(super) fn evaluate_annotations(vm: &mut Vm, annotate: Option<Value>) -> PyResult {
    let Some(annotate) = annotate.filter(|annotate| vm.is_callable(annotate.view())) else {
        return Dict::new().into_value();
    };
    let annotations = vm.call(annotate.view(), &[int(VALUE_FORMAT).view()])?;
    match annotations.view().downcast::<Dict>() {
        Some(_) => Ok(annotations),
        None => Err(error!(TypeError, "__annotate__ returned non-dict of type '{}'", annotations.view().type_name())),
    }
}

/// Checks what is assigned to `__annotate__`.
pub(super) fn check_annotate<'a>(vm: &mut Vm, annotate: Option<ValueRef<'a>>) -> PyResult<ValueRef<'a>> {
    match annotate {
        Some(annotate) if annotate.is_none() || vm.is_callable(annotate) => Ok(annotate),
        Some(_) => Err(error!(TypeError, "__annotate__ must be callable or None")),
        None => Err(error!(TypeError, "cannot delete __annotate__ attribute")),
    }
}
