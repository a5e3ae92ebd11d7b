//! String literals, and the fields of f-strings and t-strings.
//!
//! A run of literals becomes one node. In an f-string or a t-string, no text is empty or follows another, and
//! `{x=}` has become the text `x=` and the field `{x!r}`.

use ruff_python_ast::str_prefix::StringLiteralPrefix;
use ruff_python_ast::{
    self as ast, ConversionFlag, Expr, InterpolatedStringElement as Element, InterpolatedStringElements,
};
use ruff_text_size::{TextRange, TextSize};

use super::escape::unescape;
use super::parser::Parser;
use super::{Result, Stop, make};
use crate::Constant;
use crate::lexer::TokenKind;

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Text,
    Bytes,
    Template,
}

/// The elements so far, and then the text that the next literal may go on with.
#[derive(Default)]
struct Pieces {
    elements: Vec<Element>,
    text: Vec<u8>,
    text_range: Option<TextRange>,
}

impl Pieces {
    fn cover(&mut self, range: TextRange) {
        self.text_range = Some(self.text_range.map_or(range, |earlier| earlier.cover(range)));
    }
}

/// The f-string or t-string that is being read.
#[derive(Clone, Copy)]
struct Style {
    is_raw: bool,
    is_template: bool,
}

impl Style {
    fn noun(self) -> &'static str {
        if self.is_template { "t-string" } else { "f-string" }
    }
}

impl Parser<'_> {
    pub fn strings(&mut self) -> Result<Expr> {
        let (start, mut pieces) = (self.start(), Pieces::default());
        let (mut last, mut has_fields, mut is_mixed) = (None::<(Sort, TextRange)>, false, false);
        loop {
            let part_start = self.start();
            let sort = match self.kind() {
                TokenKind::String => self.plain_string(&mut pieces)?,
                TokenKind::StringStart { is_template } => {
                    has_fields = true;
                    self.interpolated_string(is_template, &mut pieces)?
                }
                _ => break,
            };
            let range = self.since(part_start);
            if let Some((earlier, earlier_range)) = last.replace((sort, range)).filter(|last| last.0 != sort) {
                if [earlier, sort].contains(&Sort::Template) {
                    let message = "cannot mix t-string literals with string or bytes literals";
                    return self.refuse(earlier_range.cover(range), message);
                }
                is_mixed = true;
            }
        }
        if is_mixed {
            return self.refuse_at_furthest("cannot mix bytes and nonbytes literals");
        }
        let range = self.since(start);
        Ok(match last.ok_or(Stop::Invalid)?.0 {
            Sort::Bytes => {
                make!(BytesLiteral, range; value: pieces.text.into(), flags: ast::BytesLiteralFlags::empty()).into()
            }
            Sort::Template => {
                make!(TString, range; elements: self.elements(pieces), flags: ast::TStringFlags::empty()).into()
            }
            Sort::Text if has_fields => {
                make!(FString, range; elements: self.elements(pieces), flags: ast::FStringFlags::empty()).into()
            }
            Sort::Text => {
                let value = self.text_value(pieces.text, range);
                let has_prefix = self.text[range].starts_with('u');
                let prefix = if has_prefix { StringLiteralPrefix::Unicode } else { StringLiteralPrefix::Empty };
                make!(StringLiteral, range; value, flags: ast::StringLiteralFlags::empty().with_prefix(prefix)).into()
            }
        })
    }

    /// A node cannot hold a lone surrogate, so such a text goes to the source instead.
    fn text_value(&mut self, text: Vec<u8>, range: TextRange) -> Box<str> {
        String::from_utf8(text).map(Into::into).unwrap_or_else(|error| {
            self.constants.insert(range, Constant::Str(error.into_bytes().into()));
            "".into()
        })
    }

    fn end_text(&mut self, pieces: &mut Pieces) {
        if let Some(range) = pieces.text_range.take().filter(|_| !pieces.text.is_empty()) {
            let value = self.text_value(std::mem::take(&mut pieces.text), range);
            pieces.elements.push(make!(InterpolatedStringLiteralElement, range; value).into());
        }
    }

    fn elements(&mut self, mut pieces: Pieces) -> InterpolatedStringElements {
        self.end_text(&mut pieces);
        pieces.elements.into()
    }

    fn plain_string(&mut self, pieces: &mut Pieces) -> Result<Sort> {
        let range = self.take();
        let (prefix, quoted) = self.text[range].split_at(self.text[range].find(['\'', '"']).unwrap_or(0));
        let quotes = if quoted.starts_with("'''") || quoted.starts_with("\"\"\"") { 3 } else { 1 };
        let (body, is_bytes) = (&quoted[quotes..quoted.len() - quotes], prefix.contains(['b', 'B']));
        if is_bytes && !body.is_ascii() {
            return self.refuse(range, "bytes can only contain ASCII literal characters");
        }
        if prefix.contains(['r', 'R']) {
            pieces.text.extend_from_slice(body.as_bytes());
        } else {
            unescape(body, is_bytes, &mut pieces.text).or_else(|message| self.refuse_at_furthest(message))?;
        }
        pieces.cover(range);
        Ok(if is_bytes { Sort::Bytes } else { Sort::Text })
    }

    fn interpolated_string(&mut self, is_template: bool, pieces: &mut Pieces) -> Result<Sort> {
        let opening = self.take();
        let bad_escape = self.pieces(Style { is_raw: self.text[opening].contains(['r', 'R']), is_template }, pieces)?;
        self.expect_kind(TokenKind::StringEnd { is_template })?;
        if let Some(message) = bad_escape {
            return self.refuse_at_furthest(message);
        }
        if is_template {
            self.require_version(14, "t-strings are")?;
        }
        Ok(if is_template { Sort::Template } else { Sort::Text })
    }

    /// Reads text and fields. Returns the message for the first bad escape, which is blamed on the closing quote.
    fn pieces(&mut self, style: Style, pieces: &mut Pieces) -> Result<Option<String>> {
        let mut bad_escape = None;
        loop {
            if self.at("{") {
                self.nested(|this| this.field(style, pieces))?;
            } else if matches!(self.kind(), TokenKind::StringMiddle { .. }) {
                let (range, length) = (self.take(), pieces.text.len());
                match style.is_raw {
                    true => pieces.text.extend_from_slice(self.text[range].as_bytes()),
                    false => bad_escape = bad_escape.or(unescape(&self.text[range], false, &mut pieces.text).err()),
                }
                if pieces.text.len() > length {
                    // The second of two braces belongs to no token.
                    pieces.cover(range.cover_offset(self.tokens[self.position].range.start()));
                }
            } else {
                return Ok(bad_escape);
            }
        }
    }

    /// Fails unless the next token is one of `allowed`.
    fn field_goes_on(&mut self, style: Style, allowed: &[&str], expected: &str) -> Result {
        match allowed.contains(&self.word()) {
            true => Ok(()),
            false => self.fail_at_next(format!("{}: expecting {expected}", style.noun())),
        }
    }

    fn field(&mut self, style: Style, pieces: &mut Pieces) -> Result {
        let (noun, brace, start) = (style.noun(), self.position, self.take().start());
        if let word @ ("=" | "!" | ":" | "}") = self.word() {
            return self.fail_at_next(format!("{noun}: valid expression required before '{word}'"));
        }
        let Some(expression) = self.attempt(Self::yield_or_expressions)? else {
            return self.fail_at_next(format!("{noun}: expecting a valid expression after '{{'"));
        };
        self.field_goes_on(style, &["=", "!", ":", "}"], "'=', or '!', or ':', or '}'")?;
        let after_expression = self.position;
        let shows_source = self.eat("=");
        if shows_source {
            self.field_goes_on(style, &["!", ":", "}"], "'!', or ':', or '}'")?;
            pieces.text.extend_from_slice(self.text_between(brace, self.position).as_bytes());
            pieces.cover(TextRange::new(start + TextSize::new(1), self.start()));
        }
        let mut conversion = ConversionFlag::None;
        if self.at("!") {
            conversion = self.conversion(style)?;
        } else if shows_source && !self.at(":") {
            conversion = ConversionFlag::Repr;
        }
        let format_spec = if self.at(":") { Some(self.specification(style)?) } else { None };
        self.expect("}")?;
        let range = self.since(start);
        if style.is_template {
            self.constants.insert(range, Constant::text(&self.text_between(brace, after_expression)));
        }
        self.end_text(pieces);
        let expression = Box::new(expression);
        pieces
            .elements
            .push(make!(InterpolatedElement, range; expression, debug_text: None, conversion, format_spec).into());
        Ok(())
    }

    /// The text after the token `first` and before the token `last`, without comments.
    fn text_between(&self, first: usize, last: usize) -> String {
        let mut text = String::new();
        for (index, pair) in self.tokens[first..=last].windows(2).enumerate() {
            text.push_str(if index == 0 { "" } else { &self.text[pair[0].range] });
            for line in self.text[TextRange::new(pair[0].range.end(), pair[1].range.start())].split_inclusive('\n') {
                text.extend(line.split_once('#').map_or([line, ""], |(blanks, _)| [blanks, "\n"]));
            }
        }
        text
    }

    fn conversion(&mut self, style: Style) -> Result<ConversionFlag> {
        let (noun, mark) = (style.noun(), self.take());
        if matches!(self.word(), ":" | "}") {
            return self.fail_at_next(format!("{noun}: missing conversion character"));
        }
        if !self.at_name() {
            return self.fail_at_next(format!("{noun}: invalid conversion character"));
        }
        let letter = self.name()?;
        if letter.range.start() != mark.end() {
            let message = format!("{noun}: conversion type must come right after the exclamation mark");
            return self.refuse(mark.cover(letter.range), message);
        }
        let flag = match letter.as_str() {
            "s" => ConversionFlag::Str,
            "r" => ConversionFlag::Repr,
            "a" => ConversionFlag::Ascii,
            _ => {
                let message = format!("{noun}: invalid conversion character '{letter}': expected 's', 'r', or 'a'");
                return self.refuse(letter.range, message);
            }
        };
        self.field_goes_on(style, &[":", "}"], "':' or '}'").map(|()| flag)
    }

    fn specification(&mut self, style: Style) -> Result<Box<ast::InterpolatedStringFormatSpec>> {
        let (start, mut pieces) = (self.take().start(), Pieces::default());
        if let Some(message) = self.pieces(style, &mut pieces)? {
            return self.refuse_at_furthest(message);
        }
        self.field_goes_on(style, &["}"], "'}', or format specs")?;
        Ok(Box::new(make!(InterpolatedStringFormatSpec, self.since(start); elements: self.elements(pieces))))
    }
}
