//! What can be assigned to, and what messages call the expressions that cannot.

use ruff_python_ast::{self as ast, CmpOp, Expr, ExprContext};
use ruff_text_size::Ranged;

use super::parser::{Parser, require};
use super::{Result, Stop, make};

/// Where a target stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Assignment,
    Deletion,
    /// Read as an expression, it takes in the `in` and the iterable.
    Loop,
}

pub(super) fn describe(expression: &Expr) -> &'static str {
    match expression {
        Expr::Attribute(_) => "attribute",
        Expr::Subscript(_) => "subscript",
        Expr::Starred(_) => "starred",
        Expr::Name(_) => "name",
        Expr::List(_) => "list",
        Expr::Tuple(_) => "tuple",
        Expr::Lambda(_) => "lambda",
        Expr::Call(_) => "function call",
        Expr::Generator(_) => "generator expression",
        Expr::Yield(_) | Expr::YieldFrom(_) => "yield expression",
        Expr::Await(_) => "await expression",
        Expr::ListComp(_) => "list comprehension",
        Expr::SetComp(_) => "set comprehension",
        Expr::DictComp(_) => "dict comprehension",
        Expr::Dict(_) => "dict literal",
        Expr::Set(_) => "set display",
        Expr::FString(_) => "f-string expression",
        Expr::TString(_) => "t-string expression",
        Expr::NoneLiteral(_) => "None",
        Expr::BooleanLiteral(literal) if literal.value => "True",
        Expr::BooleanLiteral(_) => "False",
        Expr::EllipsisLiteral(_) => "ellipsis",
        Expr::StringLiteral(_) | Expr::BytesLiteral(_) | Expr::NumberLiteral(_) => "literal",
        Expr::Compare(_) => "comparison",
        Expr::If(_) => "conditional expression",
        Expr::Named(_) => "named expression",
        _ => "expression",
    }
}

pub(super) fn is_single_target(expression: &Expr) -> bool {
    matches!(expression, Expr::Name(_) | Expr::Attribute(_) | Expr::Subscript(_))
}

pub(super) fn into_target(mut expression: Expr, context: ExprContext) -> Result<Expr> {
    set_context(&mut expression, context).map(|()| expression)
}

/// It recurses only into brackets, of which few can be open.
fn set_context(expression: &mut Expr, context: ExprContext) -> Result {
    match expression {
        Expr::Name(ast::ExprName { ctx, .. })
        | Expr::Attribute(ast::ExprAttribute { ctx, .. })
        | Expr::Subscript(ast::ExprSubscript { ctx, .. }) => *ctx = context,
        Expr::Starred(starred) if context == ExprContext::Store => {
            starred.ctx = context;
            set_context(&mut starred.value, context)?;
        }
        Expr::Tuple(ast::ExprTuple { elts, ctx, .. }) | Expr::List(ast::ExprList { elts, ctx, .. }) => {
            *ctx = context;
            elts.iter_mut().try_for_each(|item| set_context(item, context))?;
        }
        _ => return Err(Stop::Invalid),
    }
    Ok(())
}

/// The first part that cannot be a target.
fn invalid_part(expression: &Expr, place: Place) -> Option<&Expr> {
    match expression {
        Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
            elts.iter().find_map(|item| invalid_part(item, place))
        }
        Expr::Starred(starred) if place != Place::Deletion => invalid_part(&starred.value, place),
        Expr::Compare(compare) if place == Place::Loop => {
            invalid_part(&compare.left, place).filter(|_| compare.ops[0] == CmpOp::In)
        }
        _ => Some(expression).filter(|it| !is_single_target(it)),
    }
}

impl Parser<'_> {
    /// One target, which may have a star.
    pub fn target(&mut self) -> Result<Expr> {
        let start = self.start();
        let is_starred = self.eat("*");
        let target = into_target(self.primary()?, ExprContext::Store)?;
        if !is_starred {
            return Ok(target);
        }
        Ok(make!(ExprStarred, self.since(start); value: Box::new(target), ctx: ExprContext::Store).into())
    }

    pub fn targets(&mut self) -> Result<Expr> {
        into_target(self.bare_tuple(Self::target)?, ExprContext::Store)
    }

    /// The targets of a loop, and the `in` after them.
    pub fn loop_targets(&mut self) -> Result<Expr> {
        self.targets().and_then(|targets| self.expect("in").map(|()| targets))
    }

    pub fn deleted_targets(&mut self) -> Result<Vec<Expr>> {
        let targets = self.attempt(|this| {
            let targets = this.separated(|this| into_target(this.primary()?, ExprContext::Del))?;
            this.eat(",");
            require(this.at_end_of_statement()).map(|()| targets)
        })?;
        targets.map_or_else(|| self.fail_for_targets(Place::Deletion), Ok)
    }

    /// For targets that come next, and that did not fit.
    pub fn fail_for_targets<T>(&mut self, place: Place) -> Result<T> {
        self.probe(|this| this.expressions().and_then(|targets| this.hint_target(&targets, place)))?;
        Err(Stop::Invalid)
    }

    pub fn hint_target(&self, target: &Expr, place: Place) -> Result {
        let Some(part) = invalid_part(target, place) else { return Ok(()) };
        let verb = if place == Place::Deletion { "delete" } else { "assign to" };
        self.fail(part.range(), format!("cannot {verb} {}", describe(part)))
    }
}
