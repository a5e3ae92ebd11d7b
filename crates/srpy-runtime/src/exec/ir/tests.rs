//! Pins what `tests/golden/ops.py` lowers to. After a change, look over and keep the file that the failure names.

use std::collections::BTreeSet;

use srpy_compiler::{Code, Constant, Mode, compile};
use stackref::raw::{Stored, Word};

use super::isa::Opcode;
use super::operand::{Destination, First, Input, Jump, Kind, Output, Target};
use super::verify::verify;
use super::{Fields, Lowered, Op, Spare, extern_handler, mode};
use crate::prelude::*;

const HEADER_WORDS: u16 = 10;

extern_handler! {
    [] fn stop(_: *mut Op, _: *mut Stored, _: *mut Vm, _: Spare) -> bool {
        false
    }
}

/// Integers stand for the constants, so that no heap is needed.
fn stand_ins(code: &Code) -> Vec<Value> {
    (0..code.constants.len()).map(|index| int(index as i64)).collect()
}

fn lower(code: &Code) -> Lowered {
    super::lower(Word::NULL, code, &stand_ins(code), HEADER_WORDS, |_, _, _| stop)
}

fn functions(source: &str) -> Vec<Code> {
    fn collect(code: &Code, found: &mut Vec<Code>) {
        found.push(code.clone());
        for constant in &code.constants {
            if let Constant::Code(inner) = constant {
                collect(inner, found);
            }
        }
    }
    let mut found = Vec::new();
    collect(&compile(source, Mode::Exec).unwrap(), &mut found);
    found
}

const SOURCE: &str = include_str!("../../../tests/golden/ops.py");

#[test]
fn the_listing_is_unchanged() {
    let listing =
        |code: &Code| format!("{}:\n{}", code.name, super::print::listing(&lower(code), code, &stand_ins(code)));
    let actual = functions(SOURCE).iter().map(listing).collect::<Vec<_>>().join("\n");
    if actual != include_str!("../../../tests/golden/ops.txt") {
        let path = std::env::temp_dir().join("ops.txt");
        std::fs::write(&path, actual).unwrap();
        panic!("the listing has changed to {}", path.display());
    }
}

#[test]
fn the_sample_has_every_opcode_and_passes_the_verifier() {
    let lowered: Vec<Lowered> = functions(SOURCE).iter().map(lower).collect();
    lowered.iter().for_each(|lowered| assert_eq!(verify(lowered, HEADER_WORDS), Ok(())));
    let seen: BTreeSet<u8> = lowered.iter().flat_map(|it| &it.sites).map(|site| site.opcode as u8).collect();
    let missing: Vec<_> = Opcode::ALL.iter().filter(|&&opcode| !seen.contains(&(opcode as u8))).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn a_stack_that_is_deeper_than_a_site_has_bits_passes_the_verifier() {
    let defaults: String = (0..50).map(|index| format!(", p{index}={}", if index == 23 { "g" } else { "0" })).collect();
    let module = lower(&functions(&format!("def f(*{defaults}): pass"))[0]);
    assert!(module.sites.iter().any(|site| site.depth > 64));
    assert_eq!(verify(&module, HEADER_WORDS), Ok(()));
}

/// The complaint about a function whose last op with this opcode has been changed.
fn complaint(source: &str, opcode: Opcode, damage: impl FnOnce(&mut Fields)) -> &'static str {
    let lowered = lower(&functions(source)[1]);
    let index = lowered.sites.iter().rposition(|site| site.opcode == opcode).unwrap();
    let mut op = lowered.ops[index].get();
    damage(&mut op.fields);
    lowered.ops[index].set(op);
    verify(&lowered, HEADER_WORDS).unwrap_err().complaint
}

#[test]
fn the_verifier_refuses_each_misuse_of_a_slot() {
    // The locals are slots 0 and 1. The product goes to slot 2, from which the sum takes it.
    let sum = |damage: fn(&mut Fields)| complaint("def f(a, b): return a * b + a", Opcode::Binary, damage);
    assert_eq!(sum(|op| op.set_mode_bits(mode::TEMP_FIRST, false)), "consumes other slots than its site says");
    assert_eq!(sum(|op| op.set_mode_bits(mode::TEMP_SECOND, true)), "consumes a slot that is not live");
    assert_eq!(sum(|op| First::write(op, Input::Consumed(3))), "consumes a slot that is not live");
    assert_eq!(sum(|op| Output::write(op, Destination::Stack(40))), "writes outside the stack");
    assert_eq!(sum(|op| Output::write(op, Destination::Local(2))), "stores in no local");
    assert_eq!(sum(|op| Output::write(op, Destination::Local(0))), "leaves other slots live than the next op expects");
    let negation = complaint("def f(a): return -a", Opcode::Unary, |op| First::write(op, Input::Borrowed(1)));
    assert_eq!(negation, "borrows from a dead slot");
}

#[test]
fn the_verifier_refuses_a_wrong_jump() {
    let turn = |damage: fn(&mut Fields)| complaint("def f(a):\n for x in a: a(x)", Opcode::ForNext, damage);
    assert_eq!(turn(|op| op.set_mode_bits(mode::BACK, false)), "jumps backwards without polling");
    assert_eq!(
        turn(|op| Target::write(op, Some(Jump { to: 0, truth: false, is_backward: true }))),
        "leads outside the code"
    );
}

#[test]
fn an_op_that_is_taken_over_twice_gets_its_own_handler_back() {
    extern_handler! {
        [] fn other(_: *mut Op, _: *mut Stored, _: *mut Vm, _: Spare) -> bool {
            true
        }
    }
    let lowered = lower(&functions("pass")[0]);
    let state = || (lowered.ops[0].get().handler as usize, lowered.ops[0].get().fields.mode());
    let before = state();
    lowered.take_over(0, Some(other));
    lowered.take_over(0, Some(other));
    assert!(state().0 != before.0 && state().1 == before.1 | mode::PARKED);
    lowered.take_over(0, None);
    assert_eq!(state(), before);
}
