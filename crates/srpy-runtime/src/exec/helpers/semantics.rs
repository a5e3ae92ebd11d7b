//! What the rarer instructions and the rarer cases of variables do, in safe code.

use srpy_compiler::{Instruction, Intrinsic, LocalKind, Opcode};

use super::intrinsics;
use crate::core::types::code::Code;
use crate::core::types::function::{Cell, Function};
use crate::prelude::*;

/// An instruction without a result gives `None`.
#[inline(always)]
pub fn execute(
    vm: &mut Vm,
    function: &Function,
    code: &Code,
    instruction: Instruction,
    operands: &[ValueRef<'_>],
) -> PyResult {
    let arg = instruction.arg as usize;
    let name = || code.names()[arg].view();
    match (instruction.op, operands) {
        (Opcode::LoadName, []) => load_name(vm, function, name()),
        (Opcode::LoadGlobal, []) => load_global(vm, function, name()),
        (Opcode::StoreName, &[value]) => store_name(vm, function, name(), value).into_value(),
        (Opcode::StoreGlobal, &[value]) => store_global(vm, function, name(), value).into_value(),
        (Opcode::CheckFast, []) => Err(unbound(vm, code, arg)),
        (Opcode::LoadDeref, []) => {
            cell(vm, arg).and_then(|cell| cell.value.load(vm)).ok_or_else(|| unbound(vm, code, arg))
        }
        (Opcode::StoreDeref, &[value]) => cell(vm, arg).map(|cell| cell.value.set(vm, value.own())).into_value(),
        (Opcode::DeleteDeref, []) => {
            cell(vm, arg).and_then(|cell| cell.value.replace(vm, None)).ok_or_else(|| unbound(vm, code, arg))
        }
        (Opcode::Intrinsic, _) if let Some(intrinsic) = Intrinsic::decode(instruction.arg) => {
            intrinsics::call_generic(vm, function, intrinsic, operands)
        }
        (op, _) => Err(error!(SystemError, "{} has the wrong operands", op.name())),
    }
}

fn cell(vm: &Vm, local: usize) -> Option<Owned<Cell>> {
    vm.current_local(local)?.downcast().map(Ref::own)
}

/// That of the running module or class body, unless it is the globals.
fn namespace(vm: &Vm) -> Option<Value> {
    vm.current_local(0).filter(|namespace| !namespace.is_none()).map(Ref::own)
}

pub fn store_name(vm: &mut Vm, function: &Function, name: Ref<'_, Str>, value: ValueRef<'_>) -> PyResult<()> {
    match namespace(vm) {
        Some(namespace) => vm.set_item(namespace.view(), name.any(), value),
        None => store_global(vm, function, name, value),
    }
}

pub fn store_global(vm: &mut Vm, function: &Function, name: Ref<'_, Str>, value: ValueRef<'_>) -> PyResult<()> {
    function.globals.set_str(vm, name, value.own()).map(drop)
}

pub fn load_name(vm: &mut Vm, function: &Function, name: Ref<'_, Str>) -> PyResult {
    let found = namespace(vm).map(|namespace| vm.find_item(namespace.view(), name.any())).transpose()?.flatten();
    found.map_or_else(|| load_global(vm, function, name), Ok)
}

pub fn load_global(vm: &mut Vm, function: &Function, name: Ref<'_, Str>) -> PyResult {
    if let Some(value) = vm.find_item(function.globals.any(), name.any())? {
        return Ok(value);
    }
    vm.find_item(function.builtins.any(), name.any())?.ok_or_else(|| undefined(vm, name))
}

#[cold]
pub(super) fn undefined(thread: &mut Thread, name: Ref<'_, Str>) -> PyErr {
    error!(NameError, "name '{}' is not defined", *name).with_slots(thread, &[name.any()])
}

#[cold]
pub(super) fn unbound_free(thread: &mut Thread, name: Ref<'_, Str>) -> PyErr {
    error!(
        NameError,
        "cannot access free variable '{}' where it is not associated with a value in enclosing scope", *name
    )
    .with_slots(thread, &[name.any()])
}

#[cold]
fn unbound(thread: &mut Thread, code: &Code, local: usize) -> PyErr {
    let name = code.local_names()[local].view();
    if code.compiled.locals[local].kind == LocalKind::Free {
        return unbound_free(thread, name);
    }
    error!(UnboundLocalError, "cannot access local variable '{}' where it is not associated with a value", *name)
}

/// The exception of a `raise` statement that has operands.
pub fn raise(vm: &mut Vm, exception: ValueRef<'_>, cause: Option<ValueRef<'_>>) -> PyErr {
    let Some(error) = vm.as_exception(exception) else {
        return error!(TypeError, "exceptions must derive from BaseException");
    };
    match cause.map(|cause| vm.as_cause(cause)) {
        Some(Ok(cause)) => error.0.set_cause(vm, cause),
        Some(Err(failure)) => return failure,
        None => {}
    }
    vm.set_context(error.0.view());
    error
}

/// The arguments of `callable(*positional, **keywords)`.
pub fn unpack_arguments(
    vm: &mut Vm,
    callable: ValueRef<'_>,
    positional: ValueRef<'_>,
    keywords: ValueRef<'_>,
) -> PyResult<crate::core::protocol::UnpackedArgs> {
    if !vm.is_iterable(positional) {
        return Err(error!(
            TypeError,
            "{} argument after * must be an iterable, not {}",
            intrinsics::describe_callable(vm, callable),
            positional.type_name()
        ));
    }
    let values = vm.collect(positional)?;
    crate::core::protocol::UnpackedArgs::new(vm, values, keywords.downcast::<Dict>().map(Ref::payload))
}
