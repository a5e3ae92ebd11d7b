//! The `SyntaxWarning`s for code that is valid but surely a mistake.

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, CmpOp, Expr, Mod, Stmt};
use ruff_text_size::Ranged;

use crate::source::Source;
use crate::{Constant, with_stack};

struct Linter<'a> {
    source: &'a Source<'a>,
    /// In a `finally` block of this function.
    is_in_finally: bool,
    /// And in no loop that began inside it.
    is_directly_in_finally: bool,
}

pub(crate) fn lint(tree: &Mod, source: &Source) {
    let mut linter = Linter { source, is_in_finally: false, is_directly_in_finally: false };
    match tree {
        Mod::Module(module) => linter.visit_body(&module.body),
        Mod::Expression(expression) => linter.visit_expr(&expression.body),
    }
}

impl Linter<'_> {
    /// The name of the class of a literal or a display.
    fn class_of(&self, expression: &Expr) -> Option<&'static str> {
        Some(match expression {
            Expr::Tuple(_) => "tuple",
            Expr::List(_) | Expr::ListComp(_) => "list",
            Expr::Dict(_) | Expr::DictComp(_) => "dict",
            Expr::Set(_) | Expr::SetComp(_) => "set",
            Expr::Generator(_) => "generator",
            Expr::Lambda(_) => "function",
            Expr::FString(_) => "str",
            Expr::TString(_) => "string.templatelib.Template",
            _ => class_of_constant(&self.source.literal(expression)?),
        })
    }

    fn block(&mut self, body: &[Stmt], is_in_finally: bool, is_directly_in_finally: bool) {
        Linter { source: self.source, is_in_finally, is_directly_in_finally }.visit_body(body);
    }

    fn statement(&mut self, statement: &Stmt) {
        let leaves = match statement {
            Stmt::Return(_) if self.is_in_finally => "return",
            Stmt::Break(_) if self.is_directly_in_finally => "break",
            Stmt::Continue(_) if self.is_directly_in_finally => "continue",
            _ => "",
        };
        if !leaves.is_empty() {
            self.source.warn(statement.range(), format!("'{leaves}' in a 'finally' block"));
        }
        match statement {
            Stmt::FunctionDef(_) => {
                visitor::walk_stmt(
                    &mut Linter { is_in_finally: false, is_directly_in_finally: false, ..*self },
                    statement,
                );
            }
            Stmt::For(ast::StmtFor { iter: head, body, orelse, .. })
            | Stmt::While(ast::StmtWhile { test: head, body, orelse, .. }) => {
                self.visit_expr(head);
                self.block(body, self.is_in_finally, false);
                self.visit_body(orelse);
            }
            Stmt::Try(it) => {
                self.visit_body(&it.body);
                it.handlers.iter().for_each(|handler| self.visit_except_handler(handler));
                self.visit_body(&it.orelse);
                self.block(&it.finalbody, true, true);
            }
            Stmt::Assert(assert) if assert.test.as_tuple_expr().is_some_and(|tuple| !tuple.is_empty()) => {
                self.source.warn(assert.range, "assertion is always true, perhaps remove parentheses?");
            }
            _ => visitor::walk_stmt(self, statement),
        }
    }

    fn expression(&self, expression: &Expr) -> Option<()> {
        let (culprit, complaint) = match expression {
            Expr::Compare(compare) => return self.comparison(compare),
            Expr::Call(call) => (
                &call.func,
                format!("'{}' object is not callable", self.class_of(&call.func).filter(|&it| it != "function")?),
            ),
            Expr::Subscript(it) if it.ctx.is_load() => match self.class_of(&it.value)? {
                "dict" => return None,
                class @ ("str" | "bytes" | "tuple" | "list") => {
                    let index = self.class_of(&it.slice).filter(|index| !matches!(*index, "int" | "bool"))?;
                    (&it.value, format!("{class} indices must be integers or slices, not {index}"))
                }
                class => (&it.value, format!("'{class}' object is not subscriptable")),
            },
            _ => return None,
        };
        self.source.warn(culprit.range(), format!("{complaint}; perhaps you missed a comma?"));
        Some(())
    }

    fn comparison(&self, compare: &ast::ExprCompare) -> Option<()> {
        let has_no_identity =
            |constant: &Constant| !matches!(constant, Constant::None | Constant::Bool(_) | Constant::Ellipsis);
        let lefts = [&*compare.left].into_iter().chain(&compare.comparators);
        let (operator, literal) =
            compare.ops.iter().zip(lefts.zip(&compare.comparators)).find_map(|(operator, (left, right))| {
                let operands = [left, right].into_iter().filter(|_| matches!(operator, CmpOp::Is | CmpOp::IsNot));
                Some((operator, operands.filter_map(|operand| self.source.fold(operand)).find(has_no_identity)?))
            })?;
        let (class, meant) = (class_of_constant(&literal), if *operator == CmpOp::Is { "==" } else { "!=" });
        self.source.warn(compare.range, format!("\"{operator}\" with '{class}' literal. Did you mean \"{meant}\"?"));
        Some(())
    }
}

fn class_of_constant(constant: &Constant) -> &'static str {
    match constant {
        Constant::None => "NoneType",
        Constant::Ellipsis => "ellipsis",
        Constant::Bool(_) => "bool",
        Constant::Int(_) | Constant::BigInt { .. } => "int",
        Constant::Float(_) => "float",
        Constant::Imaginary(_) | Constant::Complex(..) => "complex",
        Constant::Str(_) => "str",
        Constant::Bytes(_) => "bytes",
        Constant::Tuple(_) => "tuple",
        Constant::FrozenSet(_) => "frozenset",
        Constant::Code(_) => "code",
    }
}

impl<'a> Visitor<'a> for Linter<'_> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        with_stack(|| self.statement(statement));
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        self.expression(expression);
        with_stack(|| visitor::walk_expr(self, expression));
    }

    fn visit_pattern(&mut self, _: &'a ast::Pattern) {}
}
