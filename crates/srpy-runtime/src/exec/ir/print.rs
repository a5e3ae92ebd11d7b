//! Lowered code as text.
//!
//! A local goes by its name, and `s2` is the third entry of the stack. `&` marks an input that is borrowed, and not
//! consumed. The columns before an op are its index and its line.

use std::fmt::Write;

use srpy_compiler::{Argument, Code};

use super::Lowered;
use super::operand::{Decoded, Destination, Input, Slots};
use crate::prelude::*;

pub(super) fn listing(lowered: &Lowered, code: &Code, constants: &[Value]) -> String {
    let slot = |slot: u16| match code.locals.get(usize::from(slot)) {
        Some(local) => local.name.to_string(),
        None => format!("s{}", slot - lowered.locals),
    };
    let list = |items: Vec<String>| if items.len() == 1 { items.concat() } else { format!("[{}]", items.join(", ")) };
    let slots = |Slots { first, count }| list((first..first + count).map(slot).collect());
    let input = |input: Input| match input {
        Input::Borrowed(lender) => format!("&{}", slot(lender)),
        Input::Consumed(own) => slot(own),
        Input::Constant(word) => {
            let index = constants.iter().position(|constant| constant.view().word().uncounted() == word);
            index.map_or("?".into(), |index| code.constants[index].to_string())
        }
    };
    let mut text = String::new();
    for (index, (op, site)) in lowered.ops.iter().zip(&lowered.sites).enumerate() {
        let arg = site.instruction.arg as usize;
        let mut parts = vec![format!("{:?}", site.opcode)];
        let is_main = lowered.sites.get(index + 1).is_none_or(|next| next.position != site.position);
        parts.extend(match site.instruction.op.argument() {
            _ if !is_main
                || matches!(site.opcode, super::isa::Opcode::Materialize | super::isa::Opcode::MaterializeTwo) =>
            {
                None
            }
            Argument::Name => Some(code.names[arg].to_string()),
            Argument::Binary => Some(BinaryOp::ALL[arg].symbol().into()),
            Argument::Unary => Some(UnaryOp::ALL[arg].symbol().into()),
            Argument::Compare => Some(CompareOp::ALL[arg].symbol().into()),
            Argument::Intrinsic => srpy_compiler::Intrinsic::decode(arg as u32).map(|it| format!("{it:?}")),
            _ => None,
        });
        for (name, operand) in site.opcode.decode(&op.get().fields) {
            let value = match operand {
                Decoded::Input(value) => input(value),
                Decoded::Output(Destination::Stack(to) | Destination::Local(to)) => slot(to),
                Decoded::InPlace(run) | Decoded::Pushed(run) | Decoded::Consumed(run) => slots(run),
                Decoded::Gathered if site.operand_count() > super::MAX_OPERANDS => {
                    slots(Slots { first: site.first_slot, count: site.depth - site.kept })
                }
                Decoded::Gathered => list((0..site.operand_count()).map(|at| input(site.operands.get(at))).collect()),
                Decoded::Jump(Some(jump)) => {
                    format!("@{}{}", lowered.index_of(jump.to), if jump.truth { " if true" } else { "" })
                }
                Decoded::Number(number) if number > u16::MAX.into() => format!("{number:#x}"),
                Decoded::Number(number) => number.to_string(),
                Decoded::Flag(true) => {
                    parts.push(name.into());
                    continue;
                }
                Decoded::Output(Destination::Discard) | Decoded::Jump(None) | Decoded::Flag(false) => continue,
            };
            parts.push(format!("{name}={value}"));
        }
        parts.extend(site.catch.map(|(target, _)| format!("catch=@{target}")));
        let line = code.spans[site.position as usize].line;
        writeln!(text, "{index:4} {line:4}  {}", parts.join(" ")).expect("a string takes any text");
    }
    text
}
