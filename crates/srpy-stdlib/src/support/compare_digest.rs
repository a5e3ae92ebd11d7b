//! Comparing secrets, in a time that does not tell where they differ.

use ctutils::CtEq;
use srpy_runtime::prelude::*;

/// The time depends only on the length of `b`.
fn equal_in_constant_time(a: &[u8], b: &[u8]) -> bool {
    let is_as_long = a.len() == b.len();
    (if is_as_long { a } else { b }).ct_eq(b).to_bool() & is_as_long
}

/// Takes two ASCII strings, or two bytes-like objects.
pub(crate) fn compare_digest(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult<bool> {
    match (a.downcast::<Str>(), b.downcast::<Str>()) {
        (Some(a), Some(b)) if a.is_ascii() && b.is_ascii() => Ok(equal_in_constant_time(a.as_bytes(), b.as_bytes())),
        (Some(_), Some(_)) => Err(error!(TypeError, "comparing strings with non-ASCII characters is not supported")),
        _ if !vm.has_buffer(a) && !vm.has_buffer(b) => {
            let (a, b) = (a.type_name(), b.type_name());
            Err(error!(TypeError, "unsupported operand types(s) or combination of types: '{a}' and '{b}'"))
        }
        _ => Ok(equal_in_constant_time(&vm.bytes_like(a)?, &vm.bytes_like(b)?)),
    }
}
