//! The signatures in type comments, such as `(int, *str) -> bool`.

use ruff_python_ast::{self as ast, AtomicNodeIndex, Mod};
use ruff_python_parser::parse_parenthesized_expression_range;
use ruff_text_size::{TextRange, TextSize};

use crate::CompileError;
use crate::lexer::{Lexer, TokenKind};
use crate::source::Source;

/// Gives a module of one statement for each type, of which the last is that of the result.
pub(super) fn parse(source: &Source) -> Result<Mod, CompileError> {
    let invalid = || source.error(TextRange::default(), "invalid syntax");
    let mut body = ast::Suite::new();
    for range in type_ranges(source.text()).ok_or_else(invalid)? {
        let value =
            parse_parenthesized_expression_range(source.text(), range).map_err(|_| invalid())?.into_syntax().body;
        body.push(ast::StmtExpr { node_index: AtomicNodeIndex::NONE, range, value }.into());
    }
    let mut tree = ast::ModModule { node_index: AtomicNodeIndex::NONE, range: TextRange::default(), body }.into();
    super::tidy::tidy(&mut tree, source).map(|()| tree)
}

fn type_ranges(text: &str) -> Option<Vec<TextRange>> {
    let mut lexer = Lexer::default();
    let first = lexer.next(text).ok().filter(|token| &text[token.range] == "(")?;
    let (list, mut ranges, mut start, mut last_stars) = (lexer.open_bracket(), Vec::new(), first.range.end(), None);
    while lexer.open_bracket().is_some() {
        let token = lexer.next(text).ok().filter(|token| token.kind != TokenKind::End)?;
        let is_last = lexer.open_bracket().is_none();
        if is_last || (lexer.open_bracket() == list && &text[token.range] == ",") {
            let item = text[TextRange::new(start, token.range.start())].trim_start();
            let bare = item.trim_start_matches('*');
            // Plain types come first, then one with `*`, then one with `**`.
            let stars = item.len() - bare.len();
            if stars > 2 || (last_stars >= Some(stars) && last_stars != Some(0)) {
                return None;
            }
            if !(is_last && item.is_empty() && ranges.is_empty()) {
                ranges.push(TextRange::new(token.range.start() - TextSize::of(bare), token.range.start()));
            }
            (start, last_stars) = (token.range.end(), Some(stars));
        }
    }
    let arrow = lexer.next(text).ok().filter(|token| &text[token.range] == "->")?;
    ranges.push(TextRange::new(arrow.range.end(), TextSize::of(text)));
    Some(ranges)
}
