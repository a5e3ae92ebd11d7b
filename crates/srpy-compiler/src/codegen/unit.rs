//! The code of one function, class body or module while it is being built.

use foldhash::HashMap;

use super::control::Block;
use crate::analysis;
use crate::scope::Variable;
use crate::{Code, CodeKind, Constant, Handler, Instruction, Local, LocalKind, Op, Signature, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(u32);

/// Where an exception goes, and the depth of the stack that it keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Catch {
    pub target: Label,
    pub depth: u32,
}

#[derive(Clone, Copy, Default)]
struct Place {
    position: u32,
    depth: Option<u32>,
}

pub(super) struct Unit<'a> {
    pub code: Code,
    pub blocks: Vec<Block<'a>>,
    pub catch: Option<Catch>,
    pub span: Span,
    pub depth: u32,
    /// In the scope of type parameters, what precedes the qualified names of the things that are defined.
    pub generic_prefix: Option<String>,
    catches: Vec<Option<Catch>>,
    labels: Vec<Place>,
    slots: HashMap<Variable, u32>,
    name_indices: HashMap<Box<str>, u32>,
    /// By their listing, which tells all constants but code apart.
    constant_indices: HashMap<String, u32>,
}

impl Unit<'_> {
    pub fn new(name: &str, qualified_name: String, kind: CodeKind, span: Span) -> Self {
        let code = Code {
            name: name.into(),
            qualified_name: qualified_name.into(),
            docstring: None,
            first_line: span.line,
            kind,
            is_nested: false,
            has_namespace: false,
            flags: 0,
            signature: Signature::default(),
            locals: Vec::new(),
            names: Vec::new(),
            constants: Vec::new(),
            instructions: Vec::new(),
            spans: Vec::new(),
            handlers: Vec::new(),
            stack_size: 0,
        };
        Unit {
            code,
            blocks: Vec::new(),
            catch: None,
            span,
            depth: 0,
            generic_prefix: None,
            catches: Vec::new(),
            labels: Vec::new(),
            slots: HashMap::default(),
            name_indices: HashMap::default(),
            constant_indices: HashMap::default(),
        }
    }

    pub fn emit(&mut self, op: Op, arg: u32) {
        let instruction = Instruction { op, arg };
        let effect = instruction.effect();
        self.depth = self.depth - effect.pops + effect.pushes;
        self.code.instructions.push(instruction);
        self.code.spans.push(self.span);
        self.catches.push(self.catch);
    }

    /// The span of the last instruction, for those that should not look like a step of their own.
    pub fn last_span(&self) -> Span {
        self.code.spans.last().copied().unwrap_or(self.span)
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(Place::default());
        Label(self.labels.len() as u32 - 1)
    }

    pub fn jump(&mut self, op: Op, target: Label) {
        let effect = Instruction { op, arg: 0 }.jump_effect();
        self.labels[target.0 as usize].depth = Some(self.depth - effect.pops + effect.pushes);
        self.emit(op, target.0);
    }

    /// A handler that keeps `depth` entries of the stack. Bind its target where its code begins.
    pub fn new_catch(&mut self, depth: u32) -> Catch {
        let target = self.label();
        self.labels[target.0 as usize].depth = Some(depth + 1);
        Catch { target, depth }
    }

    /// Puts `label` here. If nothing has jumped to it yet, the stack is taken to be as it is now.
    pub fn bind(&mut self, label: Label) {
        let place = &mut self.labels[label.0 as usize];
        place.position = self.code.instructions.len() as u32;
        self.depth = *place.depth.get_or_insert(self.depth);
    }

    pub fn name_index(&mut self, name: &str) -> u32 {
        *self.name_indices.entry(name.into()).or_insert_with(|| {
            self.code.names.push(name.into());
            self.code.names.len() as u32 - 1
        })
    }

    pub fn constant_index(&mut self, constant: Constant) -> u32 {
        let next = self.code.constants.len() as u32;
        let index = match constant {
            Constant::Code(_) => next,
            _ => *self.constant_indices.entry(constant.to_string()).or_insert(next),
        };
        if index == next {
            self.code.constants.push(constant);
        }
        index
    }

    /// The local that holds `variable`. `kind` matters only the first time.
    pub fn slot(&mut self, variable: Variable, kind: LocalKind) -> u32 {
        *self.slots.entry(variable).or_insert_with_key(|variable| {
            self.code.locals.push(Local { name: variable.name.clone(), kind });
            self.code.locals.len() as u32 - 1
        })
    }

    pub fn finish(mut self) -> Code {
        self.move_free_variables_last();
        self.thread_jumps();
        // Removing an instruction can leave a handler unreachable, so this goes on until nothing is left to remove.
        let depths = loop {
            let unlinked = self.link();
            let (depths, needless) = (analysis::stack_depths(&self.code), analysis::needless_checks(&self.code));
            let keep: Vec<bool> =
                depths.iter().zip(needless).map(|(depth, needless)| depth.is_some() && !needless).collect();
            if !keep.contains(&false) {
                break depths;
            }
            self.code.instructions = unlinked;
            self.retain(&keep);
        };
        self.code.stack_size = depths.iter().flatten().copied().max().unwrap_or(0);
        analysis::borrow_loads(&mut self.code, &depths);
        self.code
    }

    fn move_free_variables_last(&mut self) {
        let mut order: Vec<usize> = (0..self.code.locals.len()).collect();
        order.sort_by_key(|&old| self.code.locals[old].kind == LocalKind::Free);
        let mut renumbered = vec![0; order.len()];
        order.iter().enumerate().for_each(|(new, &old)| renumbered[old] = new as u32);
        self.code.locals = order.iter().map(|&old| self.code.locals[old].clone()).collect();
        for instruction in &mut self.code.instructions {
            if instruction.op.argument() == crate::instruction::Argument::Local {
                instruction.arg = renumbered[instruction.arg as usize];
            }
        }
    }

    fn retain(&mut self, keep: &[bool]) {
        fn filter<T>(items: &mut Vec<T>, keep: &[bool]) {
            let mut keep = keep.iter();
            items.retain(|_| keep.next() == Some(&true));
        }
        let mut kept_before = vec![0];
        keep.iter().for_each(|&kept| kept_before.push(kept_before[kept_before.len() - 1] + u32::from(kept)));
        self.labels.iter_mut().for_each(|place| place.position = kept_before[place.position as usize]);
        filter(&mut self.code.instructions, keep);
        filter(&mut self.code.spans, keep);
        filter(&mut self.catches, keep);
    }

    /// Sends a jump that leads to a jump straight to where that goes.
    fn thread_jumps(&mut self) {
        /// Enough for nested conditionals, and an end to following an endless loop.
        const MAX_HOPS: usize = 8;
        let instructions = &mut self.code.instructions;
        for position in 0..instructions.len() {
            for _ in 0..MAX_HOPS {
                let Some(label) = instructions[position].target() else { break };
                match instructions.get(self.labels[label].position as usize) {
                    Some(&Instruction { op: Op::Jump, arg }) => instructions[position].arg = arg,
                    _ => break,
                }
            }
        }
    }

    /// Turns labels into positions, and returns the instructions as they were.
    fn link(&mut self) -> Vec<Instruction> {
        let unlinked = self.code.instructions.clone();
        let position_of = |label: u32| self.labels[label as usize].position;
        for instruction in self.code.instructions.iter_mut().filter(|instruction| instruction.target().is_some()) {
            instruction.arg = position_of(instruction.arg);
        }
        self.code.handlers.clear();
        let mut start = 0;
        for run in self.catches.chunk_by(|first, second| first == second) {
            let end = start + run.len() as u32;
            let handler =
                run[0].map(|catch| Handler { start, end, target: position_of(catch.target.0), depth: catch.depth });
            self.code.handlers.extend(handler);
            start = end;
        }
        unlinked
    }
}
