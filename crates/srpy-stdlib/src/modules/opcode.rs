//! `_opcode`

use srpy_compiler::{Instruction, Intrinsic, Opcode, tables};
use srpy_runtime::core::types::code::Code;
use srpy_runtime::prelude::*;

pub struct OpcodeModule;

/// The instruction set of srpy, which is not CPython's.
#[module(name = "_opcode")]
impl OpcodeModule {
    #[constant]
    #[name = "INSTRUCTION_SIZE"]
    fn instruction_size() -> usize {
        Code::INSTRUCTION_SIZE
    }

    /// Bytecode is never rewritten. What runs is lowered from it.
    #[constant]
    #[name = "ENABLE_SPECIALIZATION"]
    #[name = "ENABLE_SPECIALIZATION_FT"]
    fn is_specialized() -> bool {
        false
    }

    /// Return the name of each operation and the kind of its argument, in the order of their numbers.
    fn get_operations() -> Vec<(&'static str, String)> {
        Opcode::ALL.iter().map(|op| (op.name(), format!("{:?}", op.argument()))).collect()
    }

    /// Return the name and the number of each operation that only co_code has.
    fn get_unit_operations() -> Vec<(&'static str, u8)> {
        vec![
            ("JUMP_FORWARD", tables::JUMP_FORWARD),
            ("JUMP_BACKWARD", tables::JUMP_BACKWARD),
            ("EXTENDED_ARG", tables::TRAILER),
        ]
    }

    /// Return what the arguments of each kind stand for, for the kinds where that is fixed.
    fn get_argument_names() -> Vec<(&'static str, Vec<String>)> {
        vec![
            ("Binary", BinaryOp::ALL.iter().map(|op| op.symbol().into()).collect()),
            ("Unary", UnaryOp::ALL.iter().map(|op| op.symbol().into()).collect()),
            ("Compare", CompareOp::ALL.iter().map(|op| op.symbol().into()).collect()),
            ("Intrinsic", Intrinsic::ALL.iter().map(|intrinsic| format!("{intrinsic:?}")).collect()),
        ]
    }

    /// Return the operation and the argument of each instruction in a co_code.
    fn get_instructions(bytecode: BytesLike<'_>) -> PyResult<Vec<(u8, u32)>> {
        let unpacked = tables::unpack_instructions(&bytecode).map_err(|reason| error!(ValueError, "{reason}"))?;
        Ok(unpacked.instructions.iter().map(|instruction| (instruction.op as u8, instruction.arg)).collect())
    }

    /// Return ((start, end), target, depth) for each exception handler. The first three count instructions.
    fn get_handlers(code: Ref<'_, Code>) -> Vec<((u32, u32), u32, u32)> {
        code.compiled.handlers.iter().map(|it| ((it.start, it.end), it.target, it.depth)).collect()
    }

    /// Return by how much an instruction grows the stack. Unless jump is given, it is the most on either path.
    fn stack_effect(
        opcode: i64,
        #[or_none] argument: Option<u32>,
        #[keyword]
        #[or_none]
        jump: Option<bool>,
    ) -> PyResult<i64> {
        let op = usize::try_from(opcode).ok().and_then(|number| Opcode::ALL.get(number));
        let instruction =
            op.zip(Some(argument.unwrap_or(0)).filter(|&arg| arg < 1 << 30)).map(|(&op, arg)| Instruction { op, arg });
        let instruction = instruction.ok_or_else(|| error!(ValueError, "invalid opcode or oparg"))?;
        let [next, taken] =
            [instruction.effect(), instruction.jump_effect()].map(|it| i64::from(it.pushes) - i64::from(it.pops));
        Ok(jump.map_or(next.max(taken), |jump| if jump { taken } else { next }))
    }
}
