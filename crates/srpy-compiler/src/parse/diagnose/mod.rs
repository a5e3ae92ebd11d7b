//! Says in CPython's words what is wrong with source that the parser has refused.
//!
//! The parser recovers from mistakes for the sake of editors, and words them in its own way. So source that it
//! refuses is read again here, by a recognizer that builds no tree and knows the usual mistakes. It stops at the
//! first. If it knows nothing better, the syntax is invalid at the furthest token that it had to look at.

mod atom;
mod call;
mod compound;
mod expression;
mod parameters;
mod pattern;
mod statement;
mod string;

use ruff_text_size::{TextRange, TextSize};

use crate::lexer::{Lexer, Problem, Token, TokenKind};
use crate::{ErrorKind, Mode, Stage, with_stack};

const KEYWORDS: [&str; 35] = [
    "False", "None", "True", "and", "as", "assert", "async", "await", "break", "class", "continue", "def", "del",
    "elif", "else", "except", "finally", "for", "from", "global", "if", "import", "in", "is", "lambda", "nonlocal",
    "not", "or", "pass", "raise", "return", "try", "while", "with", "yield",
];

enum Stop {
    /// The tokens fit no rule.
    Invalid,
    Known(Problem),
}

type Result<T = ()> = std::result::Result<T, Stop>;

struct Reader<'a> {
    text: &'a str,
    /// The last is an `End`, which stands in for the lexer's problem if it had one.
    tokens: Vec<Token>,
    position: usize,
    furthest: usize,
    /// Like `furthest`, but it also counts what has been looked at only to find a hint.
    furthest_for_hints: usize,
    /// While it looks ahead for a hint, it gives none.
    is_quiet: bool,
    brackets: usize,
    /// Where the parser found a bad escape.
    bad_escape: Option<TextSize>,
}

/// `None` means that nothing wrong was found. `is_at_end` says that the reader came to the end of the text.
pub(super) fn diagnose(text: &str, mode: Mode, bad_escape: Option<TextSize>) -> Option<Problem> {
    let (mut lexer, mut tokens) = (Lexer::default(), Vec::new());
    let lexical = loop {
        match lexer.next(text) {
            Ok(token) if token.kind == TokenKind::End => break None,
            Ok(token) if matches!(token.kind, TokenKind::Comment | TokenKind::BlankLine) => {}
            Ok(token) => tokens.push(token),
            Err(problem) => break Some(problem),
        }
    };
    let last = tokens.len();
    tokens.push(Token { kind: TokenKind::End, range: TextRange::empty(TextSize::of(text)) });
    let mut reader = Reader {
        text,
        tokens,
        position: 0,
        furthest: 0,
        furthest_for_hints: 0,
        is_quiet: false,
        brackets: 0,
        bad_escape,
    };
    let result = if mode == Mode::Eval { reader.lone_expression() } else { reader.module() };
    if lexical.is_some() && reader.furthest_for_hints == last {
        // Only statements are given a last line end, so in an expression nothing follows a last backslash.
        let is_backslash = mode == Mode::Eval && text.ends_with('\\');
        return lexical.map(|problem| match problem.stage {
            Stage::Parsing if is_backslash && problem.is_at_end => {
                Problem { message: crate::lexer::AFTER_BACKSLASH.into(), ..problem }
            }
            _ => problem,
        });
    }
    let culprit = reader.tokens[reader.furthest];
    let is_at_end = culprit.range.start() == TextSize::of(text);
    let problem = match (result.err()?, culprit.kind) {
        (Stop::Known(problem), _) => problem,
        (_, TokenKind::Indent) => return Some(reader.indentation("unexpected indent")),
        (_, TokenKind::Dedent) => return Some(Problem { is_at_end, ..reader.indentation("unexpected unindent") }),
        _ if &text[culprit.range] == "<>" => {
            Problem::new(culprit.range, "invalid syntax.  Maybe you meant '!=' instead of '<>'?")
        }
        _ => Problem::new(reader.visible_range(reader.furthest), "invalid syntax"),
    };
    // A mistake that the lexer finds further on is more likely to be the cause.
    let outranks = |later: &Problem| match lexer.open_bracket() {
        _ if lexer.is_in_string() => false,
        Some((_, opening)) if later.is_at_end => {
            text.get(opening..culprit.range.start().into()).is_some_and(|it| it.contains('\n'))
        }
        _ => later.stage == Stage::Tokens,
    };
    Some(lexical.filter(outranks).map_or(Problem { is_at_end, ..problem }, |later| Problem { is_at_end, ..later }))
}

impl<'a> Reader<'a> {
    fn look(&mut self, ahead: usize) -> Token {
        let index = (self.position + ahead).min(self.tokens.len() - 1);
        self.furthest = self.furthest.max(index);
        self.furthest_for_hints = self.furthest_for_hints.max(index);
        self.tokens[index]
    }

    fn kind(&mut self) -> TokenKind {
        self.look(0).kind
    }

    /// The text of a name, a keyword or an operator, and otherwise nothing.
    fn word_at(&mut self, ahead: usize) -> &'a str {
        let token = self.look(ahead);
        if matches!(token.kind, TokenKind::Name | TokenKind::Operator) { &self.text[token.range] } else { "" }
    }

    fn word(&mut self) -> &'a str {
        self.word_at(0)
    }

    fn at(&mut self, word: &str) -> bool {
        self.word() == word
    }

    fn at_name(&mut self) -> bool {
        self.kind() == TokenKind::Name && !KEYWORDS.contains(&self.word())
    }

    fn take(&mut self) -> TextRange {
        match self.word() {
            "(" | "[" | "{" => self.brackets += 1,
            ")" | "]" | "}" => self.brackets = self.brackets.saturating_sub(1),
            _ => {}
        }
        let token = self.look(0);
        self.position += 1;
        token.range
    }

    fn eat(&mut self, word: &str) -> bool {
        self.at(word).then(|| self.take()).is_some()
    }

    fn eat_kind(&mut self, kind: TokenKind) -> bool {
        (self.kind() == kind).then(|| self.take()).is_some()
    }

    fn expect(&mut self, word: &str) -> Result {
        if self.eat(word) { Ok(()) } else { Err(Stop::Invalid) }
    }

    fn name(&mut self) -> Result<TextRange> {
        if self.at_name() { Ok(self.take()) } else { Err(Stop::Invalid) }
    }

    fn here(&mut self) -> TextRange {
        self.look(0);
        self.visible_range(self.position.min(self.tokens.len() - 1))
    }

    /// The end of a line is one column wide, and starts at any comment.
    fn visible_range(&self, index: usize) -> TextRange {
        let Token { kind, range } = self.tokens[index];
        match kind {
            TokenKind::Newline if index > 0 => {
                let gap = TextRange::new(self.tokens[index - 1].range.end(), range.start());
                let start = self.text[gap]
                    .find('#')
                    .map_or(range.start(), |comment| gap.start() + TextSize::new(comment as u32));
                TextRange::new(start, range.start() + TextSize::new(1))
            }
            TokenKind::End | TokenKind::Dedent if range.start() == TextSize::of(self.text) => {
                TextRange::empty(TextSize::of(self.text.strip_suffix('\n').unwrap_or(self.text)))
            }
            _ => range,
        }
    }

    /// From the start of `first` to the end of the last token that was taken.
    fn since(&self, first: TextRange) -> TextRange {
        first.cover(self.tokens[self.position.clamp(1, self.tokens.len()) - 1].range)
    }

    fn fail<T>(&self, range: TextRange, message: impl Into<String>) -> Result<T> {
        Err(if self.is_quiet { Stop::Invalid } else { Stop::Known(Problem::new(range, message)) })
    }

    fn fail_here<T>(&mut self, message: impl Into<String>) -> Result<T> {
        let range = self.here();
        self.fail(range, message)
    }

    fn indentation(&self, message: impl Into<String>) -> Problem {
        let range = self.visible_range(self.furthest);
        let is_indent = self.tokens[self.furthest].kind == TokenKind::Indent;
        let range = if is_indent {
            TextRange::new(range.end() - TextSize::new(1).min(range.len()), range.end())
        } else {
            range
        };
        Problem { kind: ErrorKind::Indentation, ..Problem::new(range, message) }
    }

    fn line_of(&self, range: TextRange) -> usize {
        1 + self.text[..range.start().into()].matches('\n').count()
    }

    /// Reads by `rule` if that fits, and otherwise goes back.
    fn attempt<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let before = (self.position, self.brackets);
        match with_stack(|| rule(self)) {
            Err(Stop::Invalid) => {
                (self.position, self.brackets) = before;
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    /// What `rule` would read from here, to choose a hint by. Nothing is taken.
    fn probe<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        if self.is_quiet {
            return None;
        }
        let before = (self.position, self.brackets, self.furthest);
        self.is_quiet = true;
        let result = rule(self).ok();
        self.is_quiet = false;
        (self.position, self.brackets, self.furthest) = before;
        result
    }

    /// Reads items with commas between them and perhaps after, up to and including `close`.
    fn items_until(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Result) -> Result {
        while !self.at(close) {
            item(self)?;
            if !self.eat(",") {
                break;
            }
        }
        self.expect(close)
    }
}
