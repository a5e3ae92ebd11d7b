//! Bounds the depth of a fresh tree, and gives its nodes the positions that Python gives them.

use std::cell::{Cell, RefCell};

use ruff_python_ast::visitor::transformer::{self, Transformer};
use ruff_python_ast::{self as ast, Expr, Mod, Stmt};
use ruff_text_size::{Ranged, TextRange, TextSize};

use crate::source::Source;
use crate::{CompileError, MAX_DEPTH, with_stack};

struct Tidier<'a> {
    text: &'a str,
    depth: Cell<usize>,
    /// The expressions that lay too deep. Only they can nest without brackets or indentation, which are bounded.
    cut: RefCell<Vec<Expr>>,
}

/// A tree that is too deep is left cut short, since even dropping it whole would exhaust the stack.
pub(super) fn tidy(tree: &mut Mod, source: &Source) -> Result<(), CompileError> {
    let tidier = Tidier { text: source.text(), depth: Cell::new(0), cut: RefCell::default() };
    match tree {
        Mod::Module(module) => tidier.visit_body(&mut module.body),
        Mod::Expression(expression) => tidier.visit_expr(&mut expression.body),
    }
    let is_too_deep = !tidier.cut.borrow().is_empty();
    while let Some(mut rest) = { tidier.cut.borrow_mut().pop() } {
        tidier.visit_expr(&mut rest);
        crate::drop_deep(rest);
    }
    if is_too_deep { Err(CompileError::too_deep()) } else { Ok(()) }
}

impl Tidier<'_> {
    /// The parser's range takes in the decorators, but a definition starts at its keyword.
    fn skip_decorators(&self, range: &mut TextRange, decorators: &[ast::Decorator]) {
        let Some(after) = decorators.last().map(Ranged::end).filter(|&after| after <= range.end()) else { return };
        let text = &self.text[TextRange::new(after, range.end())];
        let is_filler = |line: &&str| line.trim_start().is_empty() || line.trim_start().starts_with('#');
        let filler: usize = text.split_inclusive('\n').take_while(is_filler).map(str::len).sum();
        let keyword = text.len() - text[filler..].trim_start().len();
        *range = TextRange::new(after + TextSize::new(keyword as u32), range.end());
    }
}

impl Transformer for Tidier<'_> {
    fn visit_stmt(&self, statement: &mut Stmt) {
        match statement {
            Stmt::FunctionDef(function) => self.skip_decorators(&mut function.range, &function.decorator_list),
            Stmt::ClassDef(class) => self.skip_decorators(&mut class.range, &class.decorator_list),
            _ => {}
        }
        with_stack(|| transformer::walk_stmt(self, statement));
    }

    fn visit_parameter(&self, parameter: &mut ast::Parameter) {
        // It starts after any stars.
        parameter.range = TextRange::new(parameter.name.start().min(parameter.end()), parameter.end());
        transformer::walk_parameter(self, parameter);
    }

    fn visit_pattern(&self, pattern: &mut ast::Pattern) {
        with_stack(|| transformer::walk_pattern(self, pattern));
    }

    fn visit_expr(&self, expression: &mut Expr) {
        if self.depth.get() >= MAX_DEPTH {
            let stump = Expr::NoneLiteral(ast::ExprNoneLiteral::default());
            return self.cut.borrow_mut().push(std::mem::replace(expression, stump));
        }
        if let Expr::Call(call) = expression
            && let [Expr::Generator(only)] = &mut *call.arguments.args
            && !only.parenthesized
        {
            only.range = call.arguments.range;
        }
        self.depth.update(|depth| depth + 1);
        with_stack(|| transformer::walk_expr(self, expression));
        self.depth.update(|depth| depth - 1);
    }
}
