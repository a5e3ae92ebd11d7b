//! F-strings and t-strings.

use ruff_python_ast as ast;

use super::literal::MAX_ITEMS_ON_STACK;
use super::{Generator, Result};
use crate::literal::Piece;
use crate::{Constant, Intrinsic, Opcode};

impl<'a> Generator<'a> {
    pub(super) fn formatted_string(&mut self, pieces: Vec<Piece<'a>>) -> Result {
        let depth = self.unit.depth;
        let count = |this: &Self| (this.unit.depth - depth) as usize;
        for piece in pieces {
            if count(self) >= MAX_ITEMS_ON_STACK {
                self.intrinsic(Intrinsic::BuildString, count(self));
            }
            match piece {
                Piece::Text(text, _) => self.constant(Constant::Str(text.into())),
                Piece::Field(field) => self.at(field.range, |this| this.replacement_field(field))?,
            }
        }
        match count(self) {
            0 => self.text(""),
            1 => {}
            count => self.intrinsic(Intrinsic::BuildString, count),
        }
        Ok(())
    }

    fn replacement_field(&mut self, field: &'a ast::InterpolatedElement) -> Result {
        self.expression(&field.expression)?;
        match field.conversion.to_char() {
            Some('s') => self.intrinsic(Intrinsic::Str, 1),
            Some('a') => self.intrinsic(Intrinsic::Ascii, 1),
            Some(_) => self.intrinsic(Intrinsic::Repr, 1),
            None => {}
        }
        if let Some(specification) = &field.format_spec {
            self.formatted_string(self.source.specification_pieces(specification))?;
        }
        self.intrinsic(Intrinsic::Format, 1 + usize::from(field.format_spec.is_some()));
        Ok(())
    }

    pub(super) fn template_string(&mut self, string: &'a ast::ExprTString) -> Result {
        let mut strings = vec![Constant::text("")];
        self.op_with(Opcode::BuildList, 0);
        for piece in self.source.template_pieces(string) {
            match piece {
                Piece::Text(text, _) => {
                    strings.pop();
                    strings.push(Constant::Str(text.into()));
                }
                Piece::Field(field) => {
                    strings.push(Constant::text(""));
                    self.copy(1);
                    self.at(field.range, |this| this.interpolation(field))?;
                    self.op(Opcode::ListAppend);
                }
            }
        }
        self.intrinsic(Intrinsic::ListToTuple, 1);
        self.constant(Constant::Tuple(strings.into()));
        self.intrinsic(Intrinsic::BuildTemplate, 2);
        Ok(())
    }

    fn interpolation(&mut self, field: &'a ast::InterpolatedElement) -> Result {
        self.expression(&field.expression)?;
        self.constant(self.source.interpolation_text(field));
        self.constant(field.conversion.to_char().map_or(Constant::None, |letter| Constant::text(&letter.to_string())));
        self.formatted_string(
            field.format_spec.as_ref().map(|it| self.source.specification_pieces(it)).unwrap_or_default(),
        )?;
        self.intrinsic(Intrinsic::BuildInterpolation, 4);
        Ok(())
    }
}
