//! Pins which loads borrow. After a change to the compiler, look over and keep the output of
//! `cargo run --example listing tests/golden/borrowing.py`.

use srpy_compiler::{Code, Constant, Mode, Opcode, compile};

fn functions() -> Vec<Code> {
    let module = compile(include_str!("golden/borrowing.py"), Mode::Exec).unwrap();
    module
        .constants
        .iter()
        .filter_map(|it| if let Constant::Code(code) = it { Some((**code).clone()) } else { None })
        .collect()
}

#[test]
fn the_listing_is_unchanged() {
    let module = compile(include_str!("golden/borrowing.py"), Mode::Exec).unwrap();
    assert_eq!(module.to_string(), include_str!("golden/borrowing.txt"));
}

/// The numbers follow from the rule: a load counts if its value is stored in a local, or outlives its own.
#[test]
fn only_the_loads_that_must_count_do() {
    let counting = |code: &Code| code.instructions.iter().filter(|it| it.op == Opcode::LoadFast).count();
    assert_eq!(functions().iter().map(counting).collect::<Vec<_>>(), [0, 1, 1, 2, 1, 0, 1, 1]);
}

#[test]
fn the_verifier_refuses_each_of_those_loads_as_a_borrow() {
    for code in functions() {
        for position in (0..code.instructions.len()).filter(|&it| code.instructions[it].op == Opcode::LoadFast) {
            let mut changed = code.clone();
            changed.instructions[position].op = Opcode::LoadFastBorrow;
            assert_eq!(
                srpy_compiler::analysis::verify(&changed).unwrap_err().position,
                Some(position),
                "{}",
                code.name
            );
        }
    }
}
