//! Constants, displays and f-strings.

use ruff_python_ast::{self as ast, ConversionFlag, Expr, InterpolatedStringElement, Number};

use super::{Generator, Result, with_stack};
use crate::{Constant, Intrinsic, Op};

/// A longer display is built item by item, so that it does not enlarge its frame.
pub(super) const MAX_ITEMS_ON_STACK: usize = 30;

fn integer(literal: &ast::Int) -> Constant {
    literal.as_i64().map_or_else(
        || {
            let text = literal.to_string().replace('_', "").to_ascii_lowercase();
            let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
                .into_iter()
                .find_map(|(prefix, radix)| Some((text.strip_prefix(prefix)?, radix)));
            let (digits, radix) = prefixed.unwrap_or((&text, 10));
            Constant::BigInt { radix, digits: digits.into() }
        },
        Constant::Int,
    )
}

/// The length of the leading run of `items` that can wait on the stack.
fn plain_prefix(items: &[Expr]) -> usize {
    items.iter().take(MAX_ITEMS_ON_STACK).take_while(|item| !item.is_starred_expr()).count()
}

impl<'a> Generator<'a> {
    pub(super) fn constant_value(&self, expression: &Expr) -> Option<Constant> {
        Some(match expression {
            Expr::NoneLiteral(_) => Constant::None,
            Expr::EllipsisLiteral(_) => Constant::Ellipsis,
            Expr::BooleanLiteral(literal) => Constant::Bool(literal.value),
            Expr::NumberLiteral(literal) => match &literal.value {
                Number::Int(value) => integer(value),
                Number::Float(value) => Constant::Float(value.to_bits()),
                Number::Complex { imag, .. } => Constant::Imaginary(imag.to_bits()),
            },
            Expr::StringLiteral(literal) => {
                Constant::Str(literal.value.iter().flat_map(|part| self.string_value(part)).collect())
            }
            Expr::BytesLiteral(literal) => Constant::Bytes(literal.value.bytes().collect()),
            Expr::UnaryOp(unary) if unary.op == ast::UnaryOp::USub && unary.operand.is_number_literal_expr() => {
                match self.constant_value(&unary.operand)? {
                    Constant::Int(value) => Constant::Int(-value),
                    Constant::Float(bits) => Constant::Float((-f64::from_bits(bits)).to_bits()),
                    _ => return None,
                }
            }
            Expr::Tuple(tuple) => Constant::Tuple(with_stack(|| {
                tuple.iter().map(|item| self.constant_value(item)).collect::<Option<_>>()
            })?),
            _ => return None,
        })
    }

    fn string_value(&self, literal: &ast::StringLiteral) -> Vec<u8> {
        if literal.flags.prefix().is_raw() {
            return literal.value.as_bytes().to_vec();
        }
        self.source.restore_surrogates(&literal.value, literal.range)
    }

    pub(super) fn tuple(&mut self, items: &'a [Expr]) -> Result {
        if plain_prefix(items) == items.len() {
            items.iter().try_for_each(|item| self.expression(item))?;
            self.op_with(Op::BuildTuple, items.len());
        } else {
            self.list(items, 0)?;
            self.intrinsic(Intrinsic::ListToTuple, 1);
        }
        Ok(())
    }

    /// A list of `pushed` entries of the stack, and then of `items`.
    pub(super) fn list(&mut self, items: &'a [Expr], pushed: usize) -> Result {
        let build = |this: &mut Self, count| this.op_with(Op::BuildList, pushed + count);
        self.display(items, build, |this| this.op(Op::ListAppend), Intrinsic::ListExtend)
    }

    pub(super) fn set(&mut self, items: &'a [Expr]) -> Result {
        let build = |this: &mut Self, count| this.intrinsic(Intrinsic::BuildSet, count);
        self.display(items, build, |this| this.perform(Intrinsic::SetAdd, 2), Intrinsic::SetUpdate)
    }

    fn display(
        &mut self,
        items: &'a [Expr],
        build: impl FnOnce(&mut Self, usize),
        add: impl Fn(&mut Self),
        extend: Intrinsic,
    ) -> Result {
        let (first, rest) = items.split_at(plain_prefix(items));
        first.iter().try_for_each(|item| self.expression(item))?;
        build(self, first.len());
        for item in rest {
            self.copy(1);
            if let Expr::Starred(starred) = item {
                self.expression(&starred.value)?;
                self.perform(extend, 2);
            } else {
                self.expression(item)?;
                add(self);
            }
        }
        Ok(())
    }

    pub(super) fn dict(&mut self, items: &'a [ast::DictItem]) -> Result {
        let on_stack = items.iter().take(MAX_ITEMS_ON_STACK / 2).take_while(|item| item.key.is_some()).count();
        let evaluate = |this: &mut Self, item: &'a ast::DictItem| {
            item.key.iter().chain([&item.value]).try_for_each(|part| this.expression(part))
        };
        items[..on_stack].iter().try_for_each(|item| evaluate(self, item))?;
        self.intrinsic(Intrinsic::BuildDict, on_stack * 2);
        for item in &items[on_stack..] {
            self.copy(1);
            evaluate(self, item)?;
            if item.key.is_some() { self.op(Op::UpdateItem) } else { self.perform(Intrinsic::DictUpdate, 2) }
        }
        Ok(())
    }

    pub(super) fn formatted_string(&mut self, string: &'a ast::ExprFString) -> Result {
        let depth = self.unit.depth;
        for part in &string.value {
            match part {
                ast::FStringPart::Literal(literal) => self.constant(Constant::Str(self.string_value(literal).into())),
                ast::FStringPart::FString(part) => self.string_elements(&part.elements, depth)?,
            }
        }
        self.join_strings_above(depth);
        Ok(())
    }

    fn join_strings_above(&mut self, depth: u32) {
        if self.unit.depth != depth + 1 {
            self.intrinsic(Intrinsic::BuildString, (self.unit.depth - depth) as usize);
        }
    }

    fn string_elements(&mut self, elements: &'a [InterpolatedStringElement], depth: u32) -> Result {
        for element in elements {
            match element {
                InterpolatedStringElement::Literal(literal) => {
                    self.constant(Constant::Str(self.source.restore_surrogates(&literal.value, literal.range).into()));
                }
                InterpolatedStringElement::Interpolation(field) => {
                    self.at(field.range, |this| this.replacement_field(field))?
                }
            }
            if (self.unit.depth - depth) as usize > MAX_ITEMS_ON_STACK {
                self.join_strings_above(depth);
            }
        }
        Ok(())
    }

    fn replacement_field(&mut self, field: &'a ast::InterpolatedElement) -> Result {
        if let Some(text) = &field.debug_text {
            self.text(text.as_str());
        }
        self.expression(&field.expression)?;
        match field.conversion {
            ConversionFlag::Str => self.intrinsic(Intrinsic::Str, 1),
            ConversionFlag::Ascii => self.intrinsic(Intrinsic::Ascii, 1),
            ConversionFlag::None if field.debug_text.is_none() || field.format_spec.is_some() => {}
            ConversionFlag::Repr | ConversionFlag::None => self.intrinsic(Intrinsic::Repr, 1),
        }
        if let Some(specification) = &field.format_spec {
            let depth = self.unit.depth;
            self.string_elements(&specification.elements, depth)?;
            self.join_strings_above(depth);
        }
        self.intrinsic(Intrinsic::Format, 1 + usize::from(field.format_spec.is_some()));
        Ok(())
    }
}
