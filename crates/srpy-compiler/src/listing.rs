//! Bytecode as text.

use std::fmt;

use crate::instruction::Argument;
use crate::{BinaryOp, Code, CompareOp, Constant, Instruction, Intrinsic, UnaryOp};

/// As `repr` gives it, except that an infinity is written as a literal that overflows.
fn float_text(bits: u64) -> String {
    let text = format!("{:?}", f64::from_bits(bits)).replace("inf", "1e309");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) if exponent != 309 => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}

fn write_quoted(out: &mut fmt::Formatter<'_>, text: &[u8], is_bytes: bool) -> fmt::Result {
    let quote = if text.contains(&b'\'') && !text.contains(&b'"') { '"' } else { '\'' };
    write!(out, "{}{quote}", if is_bytes { "b" } else { "" })?;
    for bytes in text.chunk_by(|_, next| !is_bytes && next & 0xC0 == 0x80) {
        let lead = u32::from(bytes[0]) & if bytes.len() == 1 { 0xFF } else { 0x7F >> bytes.len().min(4) };
        let code = bytes[1..].iter().fold(lead, |code, &byte| code << 6 | u32::from(byte & 0x3F));
        let is_printable =
            |it: &char| *it == ' ' || !(it.is_control() || it.is_whitespace() || is_bytes && code > 0x7F);
        match char::from_u32(code) {
            Some(character @ ('\t' | '\n' | '\r' | '\\')) => write!(out, "{}", character.escape_default())?,
            Some(character) if character == quote => write!(out, "\\{quote}")?,
            Some(character) if is_printable(&character) => write!(out, "{character}")?,
            _ if code < 0x100 => write!(out, "\\x{code:02x}")?,
            _ => write!(out, "\\u{code:04x}")?,
        }
    }
    write!(out, "{quote}")
}

/// Python source for the constant. Only code objects that differ can look alike.
impl fmt::Display for Constant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |items: &[Constant]| items.iter().map(Constant::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Constant::None => write!(out, "None"),
            Constant::Ellipsis => write!(out, "..."),
            Constant::Bool(value) => write!(out, "{}", if *value { "True" } else { "False" }),
            Constant::Int(value) => write!(out, "{value}"),
            Constant::BigInt { radix, digits } => match (radix, u128::from_str_radix(digits, (*radix).into())) {
                (_, Ok(value)) => write!(out, "{value}"),
                (10, _) => write!(out, "{digits}"),
                _ => write!(out, "int('{digits}', {radix})"),
            },
            Constant::Float(bits) => write!(out, "{}", float_text(*bits)),
            Constant::Imaginary(bits) => write!(out, "{}j", float_text(*bits).trim_end_matches(".0")),
            Constant::Complex(real, imaginary) => {
                write!(out, "complex({}, {})", float_text(*real), float_text(*imaginary))
            }
            Constant::Str(text) => write_quoted(out, text, false),
            Constant::Bytes(bytes) => write_quoted(out, bytes, true),
            Constant::Tuple(items) => write!(out, "({}{})", joined(items), if items.len() == 1 { "," } else { "" }),
            Constant::FrozenSet(items) => write!(out, "frozenset({{{}}})", joined(items)),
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
