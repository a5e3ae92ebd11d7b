//! `# type:` comments, which `ast.parse` can attach to the nodes that they follow.

use std::cell::Cell;

use ruff_python_ast::Stmt;
use ruff_text_size::{Ranged, TextRange, TextSize};

use crate::CompileError;
use crate::lexer::{Lexer, TokenKind};
use crate::source::Source;

struct Comment<'a> {
    text: &'a str,
    range: TextRange,
    /// Where the code before it ends, apart from a comma.
    follows: TextSize,
    /// Where the code after it starts, if it comes after a colon.
    precedes: Option<TextSize>,
    is_claimed: Cell<bool>,
}

#[derive(Default)]
pub(crate) struct TypeComments<'a> {
    comments: Vec<Comment<'a>>,
    /// The line of each `# type: ignore`, and what comes after that.
    pub ignores: Vec<(u32, &'a str)>,
}

impl<'a> TypeComments<'a> {
    pub fn find(source: &'a Source) -> Self {
        let (text, mut found, mut lexer) = (source.text(), TypeComments::default(), Lexer::default());
        let (mut code_end, mut settled) = (TextSize::new(0), 0);
        while let Some(token) = lexer.next(text).ok().filter(|token| token.kind != TokenKind::End) {
            match (token.kind, &text[token.range]) {
                (TokenKind::Comment, comment) => found.add(source, comment, token.range, code_end),
                (TokenKind::Newline | TokenKind::BlankLine | TokenKind::Indent | TokenKind::Dedent, _) | (_, ",") => {}
                _ => {
                    let is_after_colon = text[..code_end.into()].ends_with(':');
                    found.comments[settled..]
                        .iter_mut()
                        .for_each(|it| it.precedes = is_after_colon.then_some(token.range.start()));
                    (code_end, settled) = (token.range.end(), found.comments.len());
                }
            }
        }
        found
    }

    fn add(&mut self, source: &Source, comment: &'a str, range: TextRange, follows: TextSize) {
        let Some(text) = comment[1..].trim_start().strip_prefix("type:").map(str::trim_start) else { return };
        match text
            .strip_prefix("ignore")
            .filter(|tag| !tag.starts_with(|it: char| it.is_alphanumeric() || !it.is_ascii()))
        {
            Some(tag) => self.ignores.push((source.span(range).line, tag)),
            None => self.comments.push(Comment { text, range, follows, precedes: None, is_claimed: Cell::new(false) }),
        }
    }

    fn claim(comment: &Comment<'a>) -> &'a str {
        comment.is_claimed.set(true);
        comment.text
    }

    pub fn after(&self, range: TextRange) -> Option<&'a str> {
        let next = self.comments.get(self.comments.partition_point(|comment| comment.follows < range.end()));
        next.filter(|comment| comment.follows == range.end()).map(Self::claim)
    }

    /// The comment between a colon and the first statement of its block.
    pub fn before(&self, statement: &Stmt) -> Option<&'a str> {
        let decorators = match statement {
            Stmt::FunctionDef(function) => &function.decorator_list[..],
            Stmt::ClassDef(class) => &class.decorator_list[..],
            _ => &[],
        };
        let start = decorators.first().map_or(statement.start(), Ranged::start);
        let earlier = &self.comments[..self.comments.partition_point(|comment| comment.range.start() < start)];
        earlier.last().filter(|comment| comment.precedes == Some(start)).map(Self::claim)
    }

    /// The error for one that stands where no node can have it.
    pub fn check_claimed(&self, source: &Source) -> Result<(), CompileError> {
        let Some(stray) = self.comments.iter().find(|comment| !comment.is_claimed.get()) else { return Ok(()) };
        let has_twin = self.comments.iter().any(|other| other.is_claimed.get() && other.follows == stray.follows);
        let message = match source.text()[..stray.follows.into()].chars().next_back() {
            Some('*') => "bare * has associated type comment",
            Some(':') if has_twin => "Cannot have two type comments on def",
            _ => "invalid syntax",
        };
        Err(source.error(stray.range, message))
    }
}
