//! The code of one function, class body or module while it is being built.

use foldhash::HashMap;

use super::control::Block;
use crate::scope::Variable;
use crate::{Code, CodeKind, Constant, Instruction, Local, LocalKind, Opcode, Signature, Span};

/// For an instruction that is no step of the program. It ends up with the span of the one that runs before it.
pub(super) const UNSEEN: Span = Span { line: u32::MAX, column: 0, end_line: 0, end_column: 0 };

/// For an instruction that only an exception leads to, and that no tracer should stop at.
pub(super) const NO_LINE: Span = Span { line: 0, column: 0, end_line: 0, end_column: 0 };

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(pub u32);

/// Where an exception goes, and the depth of the stack that it keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Catch {
    pub target: Label,
    pub depth: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub position: u32,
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
    pub catches: Vec<Option<Catch>>,
    pub labels: Vec<Place>,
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
            docstring: Default::default(),
            first_line: span.line,
            kind,
            is_nested: false,
            has_namespace: false,
            flags: 0,
            signature: Signature::default(),
            locals: Vec::new(),
            names: Default::default(),
            constants: Vec::new(),
            instructions: Default::default(),
            spans: Default::default(),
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

    pub fn emit(&mut self, op: Opcode, arg: u32) {
        let instruction = Instruction { op, arg };
        let effect = instruction.effect();
        self.depth = self.depth - effect.pops + effect.pushes;
        self.code.instructions.push(instruction);
        self.code.spans.push(self.span);
        self.catches.push(self.catch);
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(Place::default());
        Label(self.labels.len() as u32 - 1)
    }

    pub fn jump(&mut self, op: Opcode, target: Label) {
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
}
