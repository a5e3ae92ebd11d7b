//! Boolean, comparison and arithmetic operators.

use ruff_python_ast::{BoolOp, CmpOp, Expr, Operator, UnaryOp};
use ruff_text_size::Ranged;

use super::parser::{Parser, require};
use super::{Result, make};
use crate::flags;

/// The precedence of `+` and `-`.
const SUM: u8 = 4;

/// With its precedence. `**` groups to the right, and is not among them.
fn binary_operator(word: &str) -> Option<(Operator, u8)> {
    Some(match word {
        "|" => (Operator::BitOr, 0),
        "^" => (Operator::BitXor, 1),
        "&" => (Operator::BitAnd, 2),
        "<<" => (Operator::LShift, 3),
        ">>" => (Operator::RShift, 3),
        "+" => (Operator::Add, SUM),
        "-" => (Operator::Sub, SUM),
        "*" => (Operator::Mult, SUM + 1),
        "/" => (Operator::Div, SUM + 1),
        "//" => (Operator::FloorDiv, SUM + 1),
        "%" => (Operator::Mod, SUM + 1),
        "@" => (Operator::MatMult, SUM + 1),
        _ => return None,
    })
}

pub(super) fn augmented_operator(word: &str) -> Option<Operator> {
    match word.strip_suffix('=')? {
        "**" => Some(Operator::Pow),
        plain => binary_operator(plain).map(|(operator, _)| operator),
    }
}

impl Parser<'_> {
    pub fn disjunction(&mut self) -> Result<Expr> {
        self.boolean(BoolOp::Or, |this| this.boolean(BoolOp::And, Self::inversion))
    }

    #[inline]
    fn boolean(&mut self, op: BoolOp, operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let (start, first) = (self.start(), operand(self)?);
        let Some(second) = self.after(op.as_str(), operand)? else { return Ok(first) };
        let mut values = vec![first, second];
        while let Some(next) = self.after(op.as_str(), operand)? {
            values.push(next);
        }
        Ok(make!(ExprBoolOp, self.since(start); op, values).into())
    }

    fn unary(&mut self, op: UnaryOp, operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let start = self.take().start();
        if op != UnaryOp::Not {
            self.hint_not_after_operator()?;
        }
        Ok(make!(ExprUnaryOp, self.since(start); op, operand: Box::new(self.nested(operand)?)).into())
    }

    fn inversion(&mut self) -> Result<Expr> {
        if self.at("not") {
            return self.unary(UnaryOp::Not, Self::inversion);
        }
        let (start, left) = (self.start(), self.bitwise_or()?);
        let (mut ops, mut comparators) = (Vec::new(), Vec::new());
        while let Some((op, right)) = self.attempt(|this| Ok((this.comparison_operator()?, this.bitwise_or()?)))? {
            ops.push(op);
            comparators.push(right);
        }
        if ops.is_empty() {
            return Ok(left);
        }
        let (left, ops, comparators) = (Box::new(left), ops.into(), comparators.into());
        Ok(make!(ExprCompare, self.since(start); left, ops, comparators).into())
    }

    #[inline]
    fn comparison_operator(&mut self) -> Result<CmpOp> {
        let word = self.word();
        require(matches!(word, "==" | "!=" | "<>" | "<" | "<=" | ">" | ">=" | "in" | "not" | "is"))?;
        let (range, has_diamond) = (self.take(), self.options.has(flags::BARRY_AS_FLUFL));
        Ok(match word {
            "!=" if has_diamond => return self.refuse(range, "with Barry as BDFL, use '<>' instead of '!='"),
            "<>" if !has_diamond => return self.fail(range, "invalid syntax.  Maybe you meant '!=' instead of '<>'?"),
            "!=" | "<>" => CmpOp::NotEq,
            "==" => CmpOp::Eq,
            "<" => CmpOp::Lt,
            "<=" => CmpOp::LtE,
            ">" => CmpOp::Gt,
            ">=" => CmpOp::GtE,
            "in" => CmpOp::In,
            "not" => self.expect("in").map(|()| CmpOp::NotIn)?,
            _ if self.eat("not") => CmpOp::IsNot,
            _ => CmpOp::Is,
        })
    }

    /// All that binds at least as tightly as `|`.
    pub fn bitwise_or(&mut self) -> Result<Expr> {
        self.binary(0)
    }

    fn binary(&mut self, loosest: u8) -> Result<Expr> {
        self.chain(|this| {
            let (start, mut left) = (this.start(), this.factor()?);
            while let Some((op, precedence)) = binary_operator(this.word())
                && precedence >= loosest
                && this.failed_operator != Some(this.position)
            {
                let right = this.attempt(|this| {
                    this.take();
                    if precedence >= SUM {
                        this.hint_not_after_operator()?;
                    }
                    this.binary(precedence + 1)
                })?;
                let Some(right) = right else {
                    this.failed_operator = Some(this.position);
                    break;
                };
                if op == Operator::MatMult {
                    this.require_version(5, "The '@' operator is")?;
                }
                this.deepen()?;
                left = make!(ExprBinOp, this.since(start); left: Box::new(left), op, right: Box::new(right)).into();
            }
            Ok(left)
        })
    }

    fn hint_not_after_operator(&mut self) -> Result {
        self.probe(|this| {
            require(this.at("not"))?;
            let negation = this.inversion()?;
            this.fail::<()>(negation.range(), "'not' after an operator must be parenthesized")
        })
        .map(drop)
    }

    fn factor(&mut self) -> Result<Expr> {
        let start = self.start();
        let base = match self.word() {
            "+" => return self.unary(UnaryOp::UAdd, Self::factor),
            "-" => return self.unary(UnaryOp::USub, Self::factor),
            "~" => return self.unary(UnaryOp::Invert, Self::factor),
            "await" => {
                self.take();
                let value = Box::new(self.primary()?);
                self.require_version(5, "Await expressions are")?;
                make!(ExprAwait, self.since(start); value).into()
            }
            _ => self.primary()?,
        };
        let Some(exponent) = self.after("**", |this| this.nested(Self::factor))? else { return Ok(base) };
        Ok(make!(ExprBinOp, self.since(start); left: Box::new(base), op: Operator::Pow, right: Box::new(exponent))
            .into())
    }
}
