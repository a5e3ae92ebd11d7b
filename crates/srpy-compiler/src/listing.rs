//! Bytecode as text.

use std::fmt;

use crate::instruction::Argument;
use crate::{BinaryOp, Code, CompareOp, Constant, Instruction, Intrinsic, UnaryOp};

impl fmt::Display for Constant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::None => write!(out, "None"),
            Constant::Ellipsis => write!(out, "..."),
            Constant::Bool(value) => write!(out, "{}", if *value { "True" } else { "False" }),
            Constant::Int(value) => write!(out, "{value}"),
            Constant::BigInt { radix, digits } => write!(out, "int('{digits}', {radix})"),
            Constant::Float(bits) => write!(out, "{:?}", f64::from_bits(*bits)),
            Constant::Imaginary(bits) => write!(out, "{:?}j", f64::from_bits(*bits)),
            Constant::Str(text) => write!(out, "'{}'", text.escape_ascii()),
            Constant::Bytes(bytes) => write!(out, "b'{}'", bytes.escape_ascii()),
            Constant::Tuple(items) => {
                write!(out, "({})", items.iter().map(|item| format!("{item},")).collect::<String>())
            }
            Constant::Code(code) => write!(out, "<code {}>", code.qualified_name),
        }
    }
}

impl Code {
    fn describe_argument(&self, Instruction { op, arg }: Instruction) -> String {
        let index = arg as usize;
        match op.argument() {
            Argument::Unused => String::new(),
            Argument::Number => arg.to_string(),
            Argument::Constant => self.constants[index].to_string(),
            Argument::Local => self.locals[index].name.to_string(),
            Argument::Name => self.names[index].to_string(),
            Argument::Target => format!("to {arg}"),
            Argument::Binary => BinaryOp::ALL[index].symbol().into(),
            Argument::Unary => UnaryOp::ALL[index].symbol().into(),
            Argument::Compare => CompareOp::ALL[index].symbol().into(),
            Argument::Intrinsic => Intrinsic::decode(arg).map(|name| format!("{name:?}")).unwrap_or_default(),
        }
    }
}

/// Lists the code, and then the code nested in it.
impl fmt::Display for Code {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}:", self.qualified_name)?;
        for (position, &instruction) in self.instructions.iter().enumerate() {
            let line = format!("{position:4} {:18} {}", instruction.op.name(), self.describe_argument(instruction));
            writeln!(out, "{}", line.trim_end())?;
        }
        for handler in &self.handlers {
            writeln!(
                out,
                "     {}..{} raises to {}, depth {}",
                handler.start, handler.end, handler.target, handler.depth
            )?;
        }
        self.constants.iter().try_for_each(|constant| match constant {
            Constant::Code(inner) => write!(out, "\n{inner}"),
            _ => Ok(()),
        })
    }
}
