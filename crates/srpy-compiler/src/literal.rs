//! The values of literals, and of the operations on them that are safe to do ahead of time.

use ruff_python_ast::{self as ast, Expr, Number, Operator, UnaryOp};
use ruff_text_size::{Ranged, TextRange};

use crate::Constant;
use crate::source::Source;

/// Operations and tuples that nest more deeply are left for run time, which keeps folding linear.
const MAX_FOLDED_DEPTH: usize = 16;

fn integer(literal: &ast::Int) -> Constant {
    literal.as_i64().map_or_else(
        || {
            let text = literal.to_string().to_ascii_lowercase();
            let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
                .into_iter()
                .find_map(|(prefix, radix)| Some((text.strip_prefix(prefix)?, radix)));
            let (digits, radix) = prefixed.unwrap_or((&text, 10));
            Constant::BigInt { radix, digits: digits.into() }
        },
        Constant::Int,
    )
}

impl Source<'_> {
    /// The value of what Python's syntax trees call a `Constant`.
    pub fn literal(&self, expression: &Expr) -> Option<Constant> {
        if let Some(given) = self.given_constant(expression.range()).filter(|_| expression.is_literal_expr()) {
            return Some(given);
        }
        Some(match expression {
            Expr::NoneLiteral(_) => Constant::None,
            Expr::EllipsisLiteral(_) => Constant::Ellipsis,
            Expr::BooleanLiteral(literal) => Constant::Bool(literal.value),
            Expr::NumberLiteral(literal) => match &literal.value {
                Number::Int(value) => integer(value),
                Number::Float(value) => Constant::Float(value.to_bits()),
                Number::Complex { imag, .. } => Constant::Imaginary(imag.to_bits()),
            },
            Expr::StringLiteral(literal) => Constant::text(literal.value.to_str()),
            Expr::BytesLiteral(literal) => Constant::Bytes(literal.value.bytes().collect()),
            _ => return None,
        })
    }

    /// The value of an expression that is made of literals.
    pub fn fold(&self, expression: &Expr) -> Option<Constant> {
        self.fold_within(expression, MAX_FOLDED_DEPTH)
    }

    pub fn fold_all(&self, items: &[Expr]) -> Option<Box<[Constant]>> {
        items.iter().map(|item| self.fold(item)).collect()
    }

    fn fold_within(&self, expression: &Expr, depth: usize) -> Option<Constant> {
        let inner = |expression: &Expr| self.fold_within(expression, depth.checked_sub(1)?);
        match expression {
            Expr::UnaryOp(unary) => fold_unary(unary.op, inner(&unary.operand)?),
            Expr::BinOp(binary) => {
                let right = inner(&binary.right)?;
                fold_binary(inner(&binary.left)?, binary.op, right)
            }
            Expr::Tuple(tuple) => Some(Constant::Tuple(tuple.iter().map(inner).collect::<Option<_>>()?)),
            _ => self.literal(expression),
        }
    }

    /// The parts of an f-string.
    pub fn formatted_pieces<'a>(&self, string: &'a ast::ExprFString) -> Vec<Piece<'a>> {
        self.pieces(string.value.elements())
    }

    /// The parts of a t-string.
    pub fn template_pieces<'a>(&self, string: &'a ast::ExprTString) -> Vec<Piece<'a>> {
        self.pieces(string.value.elements())
    }

    pub fn specification_pieces<'a>(&self, specification: &'a ast::InterpolatedStringFormatSpec) -> Vec<Piece<'a>> {
        self.pieces(specification.elements.iter())
    }

    fn pieces<'a>(&self, elements: impl Iterator<Item = &'a ast::InterpolatedStringElement>) -> Vec<Piece<'a>> {
        let mut pieces = Vec::new();
        for element in elements {
            match element {
                ast::InterpolatedStringElement::Literal(literal) => match self.given_constant(literal.range) {
                    Some(Constant::Str(given)) => push_text(&mut pieces, given.into(), literal.range),
                    _ => push_text(&mut pieces, literal.value.as_bytes().into(), literal.range),
                },
                ast::InterpolatedStringElement::Interpolation(field) => pieces.push(Piece::Field(field)),
            }
        }
        pieces
    }

    /// The text that an interpolation of a t-string reports as its expression.
    pub fn interpolation_text(&self, field: &ast::InterpolatedElement) -> Constant {
        self.given_constant(field.range).unwrap_or_else(|| Constant::text(""))
    }
}

/// A part of an f-string or a t-string. No text is empty, or follows another.
pub(crate) enum Piece<'a> {
    Text(Vec<u8>, TextRange),
    Field(&'a ast::InterpolatedElement),
}

fn push_text(pieces: &mut Vec<Piece>, text: Vec<u8>, range: TextRange) {
    match pieces.last_mut() {
        Some(Piece::Text(last, last_range)) => {
            last.extend(text);
            *last_range = last_range.cover(range);
        }
        _ if text.is_empty() => {}
        _ => pieces.push(Piece::Text(text, range)),
    }
}

pub(crate) fn fold_unary(operator: UnaryOp, operand: Constant) -> Option<Constant> {
    Some(match (operator, operand) {
        (UnaryOp::USub, Constant::Int(value)) => Constant::Int(value.checked_neg()?),
        (UnaryOp::USub, Constant::Float(bits)) => Constant::Float((-f64::from_bits(bits)).to_bits()),
        (UnaryOp::USub, Constant::Imaginary(bits)) => {
            Constant::Complex((-0.0_f64).to_bits(), (-f64::from_bits(bits)).to_bits())
        }
        (UnaryOp::UAdd, number @ (Constant::Int(_) | Constant::Float(_))) => number,
        (UnaryOp::Invert, Constant::Int(value)) => Constant::Int(!value),
        (UnaryOp::Not, operand) => Constant::Bool(!operand.truth()?),
        _ => return None,
    })
}

pub(crate) fn fold_binary(left: Constant, operator: Operator, right: Constant) -> Option<Constant> {
    let real = |constant: &Constant| match *constant {
        Constant::Float(bits) => Some(f64::from_bits(bits)),
        Constant::Int(value) => i32::try_from(value).ok().map(f64::from),
        _ => None,
    };
    match (&left, operator, &right) {
        (&Constant::Int(left), _, &Constant::Int(right)) if operator != Operator::Div => {
            fold_integers(left, operator, right).map(Constant::Int)
        }
        (_, Operator::Add | Operator::Sub, &Constant::Imaginary(bits)) => {
            let sign = if operator == Operator::Add { 1.0 } else { -1.0 };
            Some(Constant::Complex((real(&left)? + sign * 0.0).to_bits(), (sign * f64::from_bits(bits)).to_bits()))
        }
        (Constant::Str(left), Operator::Add, Constant::Str(right)) => {
            Some(Constant::Str([&**left, right].concat().into()))
        }
        _ => {
            let (left, right) = (real(&left)?, real(&right)?);
            let result = match operator {
                Operator::Add => left + right,
                Operator::Sub => left - right,
                Operator::Mult => left * right,
                Operator::Div => left / right,
                _ => return None,
            };
            result.is_finite().then(|| Constant::Float(result.to_bits()))
        }
    }
}

fn fold_integers(left: i64, operator: Operator, right: i64) -> Option<i64> {
    let count = u32::try_from(right).ok();
    match operator {
        Operator::Add => left.checked_add(right),
        Operator::Sub => left.checked_sub(right),
        Operator::Mult => left.checked_mul(right),
        Operator::FloorDiv => (right > 0).then(|| left.div_euclid(right)),
        Operator::Mod => (right > 0).then(|| left.rem_euclid(right)),
        Operator::Pow => left.checked_pow(count?),
        Operator::LShift => left.checked_mul(2_i64.checked_pow(count?)?),
        Operator::RShift => left.checked_shr(count?),
        Operator::BitAnd => Some(left & right),
        Operator::BitOr => Some(left | right),
        Operator::BitXor => Some(left ^ right),
        Operator::Div | Operator::MatMult => None,
    }
}
