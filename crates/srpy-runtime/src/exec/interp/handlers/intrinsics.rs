//! Ops that map their operands to a result in safe code. The intrinsics that programs use most have handlers of their
//! own.

use srpy_compiler::Intrinsic;

use super::prelude::*;
use crate::core::types::function::Function;
use crate::exec::helpers::{intrinsics, semantics};
use crate::exec::ir::MAX_OPERANDS;

impl Select for isa::Intrinsic {
    fn select(op: NewOp<'_>) -> Entry<Self> {
        macro_rules! by_intrinsic {
            ($($name:ident $($count:literal)*,)*) => {
                match (Intrinsic::decode(op.site.instruction.arg), op.site.operand_count()) {
                    (Some(Intrinsic::MakeFunction), 4) => make_function(),
                    $($((Some(Intrinsic::$name), $count) => call_intrinsic::<{ Intrinsic::$name as usize }, $count>(),)*)*
                    _ => generic(),
                }
            };
        }
        by_intrinsic! {
            BindContextMethod 2, BuildDict 0 2 4, BuildString 2 3 4 5, DeleteItem 2, ExceptionMatches 2, Format 1,
            GetIter 1, GetYieldFromIter 1, MergeKeywords 2, SetAdd 2,
        }
    }
}

impl Select for isa::DeleteCell {
    fn select(_: NewOp<'_>) -> Entry<Self> {
        generic()
    }
}

/// The handler that has [`semantics::execute`] run an op.
#[inline(always)]
pub fn generic<O>() -> Entry<O> {
    execute_generic().narrow()
}

#[handler]
fn execute_generic(cx: Slow<AnyOp>, vm: &mut Vm) -> PyResult<Next> {
    let mut room = [Ref::none(); MAX_OPERANDS];
    let result = semantics::execute(vm, &cx.function(), cx.code(), cx.site().instruction, cx.gather_into(&mut room))?;
    Ok(cx.finish_gathered(vm, result))
}

#[handler]
fn call_intrinsic<const INTRINSIC: usize, const COUNT: usize>(cx: Slow<isa::Intrinsic>, vm: &mut Vm) -> PyResult<Next> {
    let result = intrinsics::call(vm, &cx.function(), Intrinsic::ALL[INTRINSIC], &cx.gather::<COUNT>())?;
    Ok(cx.finish_gathered(vm, result))
}

#[handler]
fn make_function(cx: Slow<isa::Intrinsic>, vm: &mut Vm) -> PyResult<Next> {
    let [code, defaults, keyword_defaults, closure] = cx.gather();
    let code = code.downcast().ok_or_else(|| error!(SystemError, "a function needs code"))?;
    let mut function = Function::within(&cx.function(), code, closure.downcast())?;
    function.defaults = Field::new(defaults.downcast().map(Ref::own));
    function.keyword_defaults = Field::new(keyword_defaults.downcast().map(Ref::own));
    let function = function.finish(vm).into_any();
    Ok(cx.finish_gathered(vm, function))
}
