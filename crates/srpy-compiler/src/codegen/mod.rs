//! Turns the syntax tree into bytecode.

mod call;
mod comprehension;
mod control;
mod definition;
mod exception;
mod expression;
mod finish;
mod literal;
mod pattern;
mod statement;
mod string;
mod typing;
mod unit;
mod variable;

use ruff_python_ast::{self as ast, Mod};
use ruff_text_size::{Ranged, TextRange};

use self::unit::{Label, UNSEEN, Unit};
use crate::scope::{MODULE, ScopeId, Scopes};
use crate::source::Source;
use crate::{
    Code, CodeKind, CompileError, Constant, ErrorKind, Intrinsic, Mode, Opcode, Options, Span, flags, future,
    with_stack,
};

type Result<T = ()> = std::result::Result<T, CompileError>;

struct Generator<'a> {
    source: &'a Source<'a>,
    scopes: &'a Scopes<'a>,
    options: Options,
    future_statements: Vec<&'a ast::StmtImportFrom>,
    scope: ScopeId,
    unit: Unit<'a>,
}

pub(crate) fn generate(tree: &Mod, scopes: &Scopes, source: &Source, options: Options) -> Result<Code> {
    let start = Span { line: 1, column: 0, end_line: 1, end_column: 0 };
    let kind = if scopes[MODULE].awaits { CodeKind::Coroutine } else { CodeKind::Module };
    let mut unit = Unit::new("<module>", "<module>".into(), kind, start);
    unit.code.flags = options.flags & flags::FUTURES;
    let future_statements = future::statements(tree).collect();
    let mut generator = Generator { source, scopes, options, future_statements, scope: MODULE, unit };
    generator.declare_namespace();
    generator.prologue();
    match tree {
        Mod::Module(module) => {
            generator.prepare_annotations()?;
            let is_interactive = options.mode == Mode::Single;
            let body = if is_interactive { &module.body } else { generator.store_docstring(&module.body) };
            generator.body(body)?;
            generator.unit.span = UNSEEN;
            generator.constant(Constant::None);
        }
        Mod::Expression(expression) => generator.expression(&expression.body)?,
    }
    generator.unit.span = UNSEEN;
    generator.op(Opcode::Return);
    finish(generator.unit, source, tree.range())
}

fn finish(unit: Unit, source: &Source, range: TextRange) -> Result<Code> {
    let code = unit.finish();
    if code.locals.len() + code.stack_size as usize > Code::MAX_SLOTS {
        return Err(source.error(range, format!("more than {} variables and temporary values", Code::MAX_SLOTS)));
    }
    Ok(code)
}

impl Generator<'_> {
    fn op(&mut self, op: Opcode) {
        self.unit.emit(op, 0);
    }

    fn op_with(&mut self, op: Opcode, count: usize) {
        self.unit.emit(op, count as u32);
    }

    fn copy(&mut self, from_top: usize) {
        self.op_with(Opcode::Copy, from_top);
    }

    fn jump(&mut self, target: Label) {
        self.unit.jump(Opcode::Jump, target);
    }

    /// A jump that only ends a branch, and so belongs to the line before it.
    fn jump_unseen(&mut self, target: Label) {
        self.with_span(UNSEEN, |this| this.jump(target));
    }

    fn with_span<R>(&mut self, span: Span, emit: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.unit.span, span);
        let result = emit(self);
        self.unit.span = outer;
        result
    }

    /// Moves the top of the stack below the next `count` entries.
    fn bury(&mut self, count: usize) {
        (2..=count + 1).rev().for_each(|distance| self.op_with(Opcode::Swap, distance));
    }

    fn constant(&mut self, constant: Constant) {
        let index = self.unit.constant_index(constant);
        self.unit.emit(Opcode::LoadConst, index);
    }

    fn text(&mut self, text: &str) {
        self.constant(Constant::text(text));
    }

    fn mangled_text(&mut self, name: &str) {
        self.text(&self.scopes[self.scope].mangle(name));
    }

    /// Pushes a name for an intrinsic. Tools look for it in `co_names`, like that of any other operation.
    fn name_operand(&mut self, name: &str) {
        self.unit.name_index(&self.scopes[self.scope].mangle(name));
        self.mangled_text(name);
    }

    fn named_op(&mut self, op: Opcode, name: &str) {
        let index = self.unit.name_index(&self.scopes[self.scope].mangle(name));
        self.unit.emit(op, index);
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, operands: usize) {
        self.unit.emit(Opcode::Intrinsic, intrinsic.encode(operands));
    }

    /// Calls an intrinsic for its effect.
    fn perform(&mut self, intrinsic: Intrinsic, operands: usize) {
        self.intrinsic(intrinsic, operands);
        self.op(Opcode::PopTop);
    }

    /// Attributes the instructions that `emit` adds to `range`.
    fn at<R>(&mut self, range: TextRange, emit: impl FnOnce(&mut Self) -> R) -> R {
        self.with_span(self.source.span(range), |this| with_stack(|| emit(this)))
    }

    /// An error at what is being compiled.
    fn error<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(CompileError::new(ErrorKind::Syntax, message, self.unit.span))
    }
}
