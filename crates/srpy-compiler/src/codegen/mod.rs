//! Turns the syntax tree into bytecode.

mod call;
mod comprehension;
mod control;
mod definition;
mod expression;
mod literal;
mod statement;
mod unit;
mod variable;

use ruff_python_ast::Mod;
use ruff_text_size::{Ranged, TextRange};

use self::unit::{Label, Unit};
use crate::scope::{MODULE, ScopeId, Scopes};
use crate::source::Source;
use crate::{Code, CodeKind, CompileError, Constant, Intrinsic, Mode, Op, Span};

type Result<T = ()> = std::result::Result<T, CompileError>;

struct Generator<'a> {
    source: &'a Source<'a>,
    scopes: &'a Scopes,
    mode: Mode,
    scope: ScopeId,
    unit: Unit<'a>,
}

/// Runs one level of a recursion over the tree, on a new stack if this one is low.
pub(crate) fn with_stack<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 1 << 20, level)
}

pub(crate) fn generate(tree: &Mod, scopes: &Scopes, source: &Source, mode: Mode) -> Result<Code> {
    let start = Span { line: 1, column: 0, end_line: 1, end_column: 0 };
    let unit = Unit::new("<module>", "<module>".into(), CodeKind::Module, start);
    let mut generator = Generator { source, scopes, mode, scope: MODULE, unit };
    generator.declare_namespace();
    match tree {
        Mod::Module(module) => {
            let body = if mode == Mode::Single { &module.body } else { generator.store_docstring(&module.body) };
            generator.body(body)?;
            generator.constant(Constant::None);
        }
        Mod::Expression(expression) => generator.expression(&expression.body)?,
    }
    generator.op(Op::Return);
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
    fn op(&mut self, op: Op) {
        self.unit.emit(op, 0);
    }

    fn op_with(&mut self, op: Op, count: usize) {
        self.unit.emit(op, count as u32);
    }

    fn copy(&mut self, from_top: usize) {
        self.op_with(Op::Copy, from_top);
    }

    fn jump(&mut self, target: Label) {
        self.unit.jump(Op::Jump, target);
    }

    fn constant(&mut self, constant: Constant) {
        let index = self.unit.constant_index(constant);
        self.unit.emit(Op::LoadConst, index);
    }

    fn text(&mut self, text: &str) {
        self.constant(Constant::text(text));
    }

    fn mangled_text(&mut self, name: &str) {
        self.text(&self.scopes[self.scope].mangle(name));
    }

    fn named_op(&mut self, op: Op, name: &str) {
        let index = self.unit.name_index(&self.scopes[self.scope].mangle(name));
        self.unit.emit(op, index);
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, operands: usize) {
        self.unit.emit(Op::Intrinsic, intrinsic.encode(operands));
    }

    /// Calls an intrinsic for its effect.
    fn perform(&mut self, intrinsic: Intrinsic, operands: usize) {
        self.intrinsic(intrinsic, operands);
        self.op(Op::PopTop);
    }

    /// Attributes the instructions that `emit` adds to `range`.
    fn at<R>(&mut self, range: TextRange, emit: impl FnOnce(&mut Self) -> R) -> R {
        let outer = std::mem::replace(&mut self.unit.span, self.source.span(range));
        let result = with_stack(|| emit(self));
        self.unit.span = outer;
        result
    }

    /// An error at what is being compiled.
    fn error<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(CompileError { span: self.unit.span, ..self.source.error(TextRange::default(), message) })
    }

    fn unsupported<T>(&self, feature: &str) -> Result<T> {
        self.error(format!("srpy does not support {feature} yet"))
    }
}
