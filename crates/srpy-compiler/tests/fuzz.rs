//! Seeded random damage to source and to bytecode. Set `SRPY_FUZZ_ROUNDS` for a longer run.

use srpy_compiler::analysis::{jump_targets, stack_depths, verify};
use srpy_compiler::{Code, Constant, Instruction, LocalKind, Mode, Opcode, Options, compile, tree};

const SEED_SOURCE: &str = include_str!("golden/everything.py");

/// SplitMix64
struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) % limit as u64) as usize
    }
}

fn rounds() -> usize {
    std::env::var("SRPY_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap())
}

fn flatten(code: &Code, all: &mut Vec<Code>) {
    all.push(code.clone());
    for constant in &code.constants {
        if let Constant::Code(inner) = constant {
            flatten(inner, all);
        }
    }
}

/// Whatever the compiler accepts gives verified bytecode, and the same again by way of a tree.
#[test]
fn damaged_source_is_refused_or_compiles_soundly() {
    let pieces: Vec<&str> = SEED_SOURCE.split_inclusive(|it: char| !it.is_alphanumeric()).collect();
    let (mut random, mut accepted) = (Random(1), 0);
    for _ in 0..rounds() {
        let mut damaged = pieces.clone();
        for _ in 0..=random.below(2) {
            let (place, piece) = (random.below(damaged.len()), pieces[random.below(pieces.len())]);
            match random.below(7) {
                0 => damaged.truncate(place + 1),
                1 | 2 => damaged[place] = "",
                3 | 4 => damaged[place] = piece,
                _ => damaged.insert(place, piece),
            }
        }
        let source = damaged.concat();
        let Ok(code) = compile(&source, Mode::Exec) else { continue };
        accepted += 1;
        assert_eq!(verify(&code), Ok(()), "{source}");
        let options = Options::new(Mode::Exec);
        let parsed = tree::parse(&source, options, &mut Vec::new()).unwrap();
        assert!(tree::validate(&parsed).is_ok(), "{source}");
        assert_eq!(tree::compile(&parsed, options, &mut Vec::new()).unwrap().to_string(), code.to_string(), "{source}");
    }
    assert!(accepted > rounds() / 100 && accepted < rounds() / 2, "{accepted} compiled");
}

/// Follows one random path, with exceptions, and panics on what would be undefined in the interpreter.
fn simulate(code: &Code, random: &mut Random) {
    let is_bound = |index: usize| index < code.argument_count() || code.locals[index].kind == LocalKind::Free;
    let mut bound: Vec<bool> = (0..code.locals.len()).map(is_bound).collect();
    // Each entry is the local that it borrows from, if any.
    let (mut stack, mut position): (Vec<Option<u32>>, _) = (Vec::new(), 0);
    for _ in 0..300 {
        let instruction = code.instructions[position];
        let (Instruction { op, arg }, depth) = (instruction, stack.len());
        assert!(depth <= code.stack_size as usize);
        if random.below(30) == 0
            || matches!(op, Opcode::Raise | Opcode::Reraise)
            || (op == Opcode::CheckFast && !bound[arg as usize])
        {
            let Some(handler) = code.handler_at(position) else { return };
            assert!(handler.depth as usize <= depth);
            stack.truncate(handler.depth as usize);
            stack.push(None);
            position = handler.target as usize;
            continue;
        }
        if let Some(local) = instruction.killed_local() {
            assert!(!stack.contains(&Some(local)), "a lender is replaced at {position}");
            assert!(op != Opcode::StoreFast || stack[depth - 1].is_none(), "a borrow is stored at {position}");
            bound[local as usize] = op != Opcode::ClearFast;
        }
        let target = instruction.target().filter(|_| op == Opcode::Jump || random.below(2) == 0);
        let effect = if target.is_some() { instruction.jump_effect() } else { instruction.effect() };
        let receiver = stack.last().copied().flatten();
        stack.truncate(depth.checked_sub(effect.pops as usize).unwrap());
        stack.extend((0..effect.pushes).map(|_| None));
        match op {
            Opcode::LoadFast | Opcode::LoadFastBorrow | Opcode::LoadDeref | Opcode::StoreDeref => {
                assert!(bound[arg as usize])
            }
            Opcode::Swap => stack.swap(depth - 1, depth - arg as usize),
            Opcode::LoadMethod => stack[depth] = receiver,
            Opcode::Return => return,
            _ => {}
        }
        if op == Opcode::LoadFastBorrow {
            stack[depth] = Some(arg);
        }
        position = target.unwrap_or(position + 1);
    }
}

#[test]
fn damaged_bytecode_is_refused_or_runs_soundly() {
    let (mut random, mut accepted, mut originals) = (Random(2), 0, Vec::new());
    flatten(&compile(SEED_SOURCE, Mode::Exec).unwrap(), &mut originals);
    flatten(&compile(include_str!("golden/borrowing.py"), Mode::Exec).unwrap(), &mut originals);
    for _ in 0..10 * rounds() {
        let mut code = originals[random.below(originals.len())].clone();
        let count = code.instructions.len();
        for _ in 0..=random.below(2) {
            let (place, other, handlers) = (random.below(count), random.below(count), code.handlers.len());
            match random.below(7) {
                0 => code.instructions[place].op = Opcode::ALL[random.below(Opcode::ALL.len())],
                1 => code.instructions[place].arg = [random.below(6), other, u32::MAX as usize][random.below(3)] as u32,
                2 => code.instructions.swap(place, other),
                3 => code.instructions[place] = code.instructions[other],
                4 if handlers > 0 => code.handlers[random.below(handlers)].depth = random.below(6) as u32,
                5 if handlers > 0 => code.handlers[random.below(handlers)].target = other as u32,
                _ => code.stack_size = code.stack_size.saturating_sub(1),
            }
        }
        if verify(&code).is_ok() {
            accepted += 1;
            assert!(stack_depths(&code).iter().all(Option::is_some) && jump_targets(&code).len() == count);
            (0..8).for_each(|_| simulate(&code, &mut random));
        }
    }
    assert!(accepted > rounds() / 10 && accepted < 5 * rounds(), "{accepted} passed");
}
