//! The values of numeric literals, whose form the lexer has checked.

use std::borrow::Cow;

use ruff_python_ast::{Expr, Int, Number};

use super::parser::{Parser, require};
use super::{Result, Stop, make};
use crate::lexer::TokenKind;

impl Parser<'_> {
    pub fn number(&mut self) -> Result<Expr> {
        require(self.kind() == TokenKind::Number)?;
        let range = self.take();
        let mut text = Cow::Borrowed(&self.text[range]);
        if text.contains('_') {
            self.require_version(6, "Underscores in numeric literals are")?;
            text = text.replace('_', "").into();
        }
        let radix = match text.as_bytes().get(1).map(u8::to_ascii_lowercase) {
            Some(b'x') => 16,
            Some(b'o') => 8,
            Some(b'b') => 2,
            _ => 10,
        };
        let limit = self.options.max_digits;
        let value = if radix != 10 {
            Int::from_str_radix(&text[2..], radix, &text).ok().map(Number::Int)
        } else if let Some(imaginary) = text.strip_suffix(['j', 'J']) {
            imaginary.parse().ok().map(|imag| Number::Complex { real: 0.0, imag })
        } else if text.contains(['.', 'e', 'E']) {
            text.parse().ok().map(Number::Float)
        } else if limit > 0 && text.trim_start_matches('0').len() > limit {
            // Converting it would take quadratic time.
            let message = format!(
                "Exceeds the limit ({limit} digits) for integer string conversion: value has {} digits; use \
                 sys.set_int_max_str_digits() to increase the limit - Consider hexadecimal for huge integer literals \
                 to avoid decimal conversion limits.",
                text.len()
            );
            return self.refuse_line(range, message);
        } else {
            Int::from_str_radix(&text, radix, &text).ok().map(Number::Int)
        };
        Ok(make!(ExprNumberLiteral, range; value: value.ok_or(Stop::Invalid)?).into())
    }
}
