//! The class `bool`.

use super::methods::operate;
use super::{Bool, Int};
use crate::core::protocol::operators;
use crate::prelude::*;

fn combine(vm: &mut Vm, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    let result = operate(vm, op, left, right)?;
    let are_bools = left.as_bool().and(right.as_bool()).is_some();
    Ok(if are_bools { boolean(result.view().as_int() == Some(1)) } else { result })
}

operators!(Bool, combine; And __and__ __rand__, Or __or__ __ror__, Xor __xor__ __rxor__);

/// The truth of a value: True or False, which are also the integers 1 and 0.
#[class(name = "bool", base = Int, shares_payload, with(Bool::OPERATORS))]
impl Bool {
    #[parameters = "object=False, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<bool> {
        Type::check_instantiable(vm, class, Bool::class())?;
        match (args.values, args.names) {
            (_, Some(_)) => Err(error!(TypeError, "bool() takes no keyword arguments")),
            ([], _) => Ok(false),
            ([object], _) => vm.is_true(*object),
            (values, _) => Err(error!(TypeError, "bool expected at most 1 argument, got {}", values.len())),
        }
    }

    fn __repr__(this: bool) -> Ref<'static, Str> {
        if this { name!("True") } else { name!("False") }
    }

    fn __invert__(this: bool, vm: &mut Vm) -> PyResult<i64> {
        let message = "Bitwise inversion '~' on bool is deprecated and will be removed in Python 3.16. \
            This returns the bitwise inversion of the underlying int object and is usually not what you expect from \
            negating a bool. Use the 'not' operator for boolean negation or ~int(x) if you really want the bitwise \
            inversion of the underlying int.";
        vm.warn(exc::DeprecationWarning::class(), message)?;
        Ok(!i64::from(this))
    }
}
