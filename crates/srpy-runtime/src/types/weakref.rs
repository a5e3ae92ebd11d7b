//! Weak references.

use crate::prelude::*;

/// Calls the callback of a weak reference whose target has died.
pub(crate) fn notify(_vm: &mut Vm, _reference: Obj<'_>) {}
