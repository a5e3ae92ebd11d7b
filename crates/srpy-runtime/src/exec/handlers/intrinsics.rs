//! The intrinsics that programs use most, each with a handler of its own.

use srpy_compiler::Intrinsic;

use super::*;
use crate::exec::intrinsics::call;

pub(in crate::exec) fn for_intrinsic(intrinsic: Option<Intrinsic>, operands: usize) -> Handler {
    macro_rules! by_intrinsic {
        ($($name:ident $($count:literal)*,)*) => {
            match (intrinsic, operands) {
                (Some(Intrinsic::MakeFunction), 4) => make_function,
                $($((Some(Intrinsic::$name), $count) => call_intrinsic::<{ Intrinsic::$name as usize }, $count>,)*)*
                _ => generic,
            }
        };
    }
    by_intrinsic! {
        BindContextMethod 2, BuildDict 0 2 4, BuildString 2 3 4 5, DeleteItem 2, ExceptionMatches 2, Format 1, GetIter 1,
        GetYieldFromIter 1, MergeKeywords 2, SetAdd 2,
    }
}

slow! {
    fn call_intrinsic<const INTRINSIC: usize, const COUNT: usize>(cx, vm) {
        let result = call(vm, &cx.frame.function(), Intrinsic::ALL[INTRINSIC], &operands::<COUNT>(cx))?;
        Ok(complete(cx, StackRef::steal(result)))
    }
}
