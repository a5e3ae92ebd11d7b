//! The parser's place among the tokens, and the ways to try a rule.

use foldhash::{HashMap, HashSet};
use ruff_python_ast::Identifier;
use ruff_python_ast::name::Name;
use ruff_text_size::{TextRange, TextSize};
use unicode_normalization::UnicodeNormalization;

use super::{Result, Stop};
use crate::lexer::{Lexer, Problem, TokenKind};
use crate::source::Source;
use crate::{CompileError, Constant, ErrorKind, MAX_DEPTH, Mode, Options, Span, flags};

#[rustfmt::skip]
fn is_keyword(word: &str) -> bool {
    matches!(
        word,
        "False" | "None" | "True" | "and" | "as" | "assert" | "async" | "await" | "break" | "class" | "continue" | "def"
        | "del" | "elif" | "else" | "except" | "finally" | "for" | "from" | "global" | "if" | "import" | "in" | "is"
        | "lambda" | "nonlocal" | "not" | "or" | "pass" | "raise" | "return" | "try" | "while" | "with" | "yield"
    )
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub range: TextRange,
    /// The text of a name, a keyword or an operator, and otherwise nothing.
    pub word: &'a str,
    /// A name that is no keyword.
    pub is_name: bool,
    pub is_in_brackets: bool,
}

/// The rules that give their hints only once at each token, which keeps the second reading polynomial.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Rule {
    Expression,
    Primary,
}

pub(super) struct Parser<'a> {
    pub source: &'a Source<'a>,
    pub text: &'a str,
    pub options: Options,
    /// The last is an `End`, which stands in for `problem` if there is one.
    pub tokens: Vec<Token<'a>>,
    pub lexer: Lexer,
    pub problem: Option<Problem>,
    pub position: usize,
    pub furthest: usize,
    /// The first token of the statement of the module that is being read.
    pub outer_statement: usize,
    /// Where the last complete statement with a block starts. As in CPython, functions do not count.
    pub last_compound: Option<TextSize>,
    /// The last binary operator that had no right operand, so that looser rules do not try it again.
    pub failed_operator: Option<usize>,
    pub gives_hints: bool,
    /// Where rules have started with hints on.
    pub visited: HashSet<(usize, Rule)>,
    /// The levels of recursion.
    depth: usize,
    /// The height of the tallest expression that has been read on this level.
    height: usize,
    pub constants: HashMap<TextRange, Constant>,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, options: Options) -> Self {
        let (text, mut lexer) = (source.text(), Lexer::default());
        let mut tokens = Vec::with_capacity(text.len() / 6);
        let problem = loop {
            let (kind, range) = match lexer.next(text) {
                Ok(token) => (token.kind, token.range),
                Err(problem) => break Some(problem),
            };
            let word = match kind {
                TokenKind::End => break None,
                TokenKind::Comment | TokenKind::BlankLine => continue,
                TokenKind::Name | TokenKind::Operator => &text[range],
                _ => "",
            };
            let is_name = kind == TokenKind::Name && !is_keyword(word);
            tokens.push(Token { kind, range, word, is_name, is_in_brackets: lexer.open_bracket().is_some() });
        };
        end_tokens(&mut tokens, text, options, problem.is_none());
        Parser {
            source,
            text,
            options,
            tokens,
            lexer,
            problem,
            position: 0,
            furthest: 0,
            outer_statement: 0,
            last_compound: None,
            failed_operator: None,
            gives_hints: false,
            visited: HashSet::default(),
            depth: 0,
            height: 0,
            constants: HashMap::default(),
        }
    }

    /// Issues the warnings about the tokens that were read.
    pub fn finish(self) -> HashMap<TextRange, Constant> {
        let end = self.tokens[self.furthest].range.end();
        for Problem { range, message, .. } in self.lexer.warnings.into_iter().filter(|it| it.range.start() < end) {
            self.source.warn_about_token(range, message);
        }
        self.constants
    }

    #[inline]
    pub fn look(&mut self, ahead: usize) -> &Token<'a> {
        let index = (self.position + ahead).min(self.tokens.len() - 1);
        self.furthest = self.furthest.max(index);
        &self.tokens[index]
    }

    #[inline]
    pub fn kind(&mut self) -> TokenKind {
        self.look(0).kind
    }

    #[inline]
    pub fn word(&mut self) -> &'a str {
        self.look(0).word
    }

    #[inline]
    pub fn at(&mut self, word: &str) -> bool {
        self.word() == word
    }

    #[inline]
    pub fn at_name(&mut self) -> bool {
        self.look(0).is_name
    }

    pub fn at_newline(&mut self) -> bool {
        self.kind() == TokenKind::Newline
    }

    /// Whether a name comes next, and then `word`.
    #[inline]
    pub fn at_name_before(&mut self, word: &str) -> bool {
        self.at_name() && self.look(1).word == word
    }

    /// Where the next token starts.
    #[inline]
    pub fn start(&mut self) -> TextSize {
        self.look(0).range.start()
    }

    #[inline]
    pub fn take(&mut self) -> TextRange {
        let range = self.look(0).range;
        self.position += 1;
        range
    }

    #[inline]
    pub fn eat(&mut self, word: &str) -> bool {
        let is_there = self.at(word);
        self.position += usize::from(is_there);
        is_there
    }

    pub fn eat_kind(&mut self, kind: TokenKind) -> bool {
        let is_there = self.kind() == kind;
        self.position += usize::from(is_there);
        is_there
    }

    #[inline]
    pub fn expect(&mut self, word: &str) -> Result {
        require(self.eat(word))
    }

    pub fn expect_kind(&mut self, kind: TokenKind) -> Result {
        require(self.eat_kind(kind))
    }

    /// A name, in the normal form NFKC.
    pub fn name(&mut self) -> Result<Identifier> {
        require(self.at_name())?;
        let (word, range) = (self.word(), self.take());
        if word.is_ascii() {
            return Ok(Identifier::new(Name::new(word), range));
        }
        let normal: String = word.nfkc().collect();
        if matches!(&*normal, "None" | "True" | "False") {
            let message = format!("identifier field can't represent '{normal}' constant");
            return Err(Stop::Error(CompileError::new(ErrorKind::Value, message, Span::default()).into()));
        }
        Ok(Identifier::new(Name::new(normal), range))
    }

    /// From `start` to the end of the last token with text that was taken.
    #[inline]
    pub fn since(&self, start: TextSize) -> TextRange {
        let is_layout = |kind| matches!(kind, TokenKind::Newline | TokenKind::Indent | TokenKind::Dedent);
        let last = self.tokens[..self.position].iter().rfind(|token| !is_layout(token.kind));
        TextRange::new(start, last.map_or(start, |token| token.range.end().max(start)))
    }

    /// Reads by `rule` if that fits, and otherwise goes back.
    #[inline]
    pub fn attempt<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let position = self.position;
        match rule(self) {
            Err(Stop::Invalid) => {
                self.position = position;
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    /// Reads `word` and then by `rule`, if both fit.
    #[inline]
    pub fn after<T>(&mut self, word: &str, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        if !self.at(word) {
            return Ok(None);
        }
        self.attempt(|this| {
            this.take();
            rule(this)
        })
    }

    /// What `rule` would read from here, to choose a hint by. Nothing is taken, and nothing is tried if hints are off.
    #[inline]
    pub fn probe<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.probe_from(self.position, rule)
    }

    #[inline]
    pub fn probe_from<T>(&mut self, first: usize, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        if !self.gives_hints {
            return Ok(None);
        }
        let (position, height) = (std::mem::replace(&mut self.position, first), self.height);
        self.failed_operator = None;
        let result = self.attempt(rule);
        (self.position, self.height) = (position, height);
        result
    }

    pub fn without_hints<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let gave_hints = std::mem::take(&mut self.gives_hints);
        let result = rule(self);
        self.gives_hints = gave_hints;
        result
    }

    #[inline]
    pub fn hinting_once<T>(&mut self, which: Rule, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let gave_hints = self.gives_hints;
        self.gives_hints = gave_hints && self.visited.insert((self.position, which));
        let result = rule(self);
        self.gives_hints = gave_hints;
        result
    }

    /// One level of recursion.
    #[inline]
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_DEPTH {
            let message = "Parser stack overflowed - Python source too complex to parse";
            return Err(Stop::Error(CompileError::new(ErrorKind::TooComplex, message, Span::default()).into()));
        }
        self.depth += 1;
        let result = self.chain(|this| {
            let result = crate::with_room_to_drop(|| rule(this));
            this.height += 1;
            result
        });
        self.depth -= 1;
        result
    }

    /// For a rule that puts what it has read inside a new node again and again, and calls `deepen` each time.
    #[inline]
    pub fn chain<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let siblings = std::mem::take(&mut self.height);
        let result = rule(self);
        self.height = self.height.max(siblings);
        result
    }

    #[inline]
    pub fn deepen(&mut self) -> Result {
        self.height += 1;
        if self.depth + self.height > MAX_DEPTH { Err(Stop::Error(CompileError::too_deep().into())) } else { Ok(()) }
    }

    /// Reads items with commas between them and perhaps after, up to and including `close`.
    #[inline]
    pub fn items_until(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Result) -> Result {
        while !self.at(close) {
            item(self)?;
            if !self.eat(",") {
                break;
            }
        }
        self.expect(close)
    }

    /// One item or more, with commas between them. A comma that no item follows is left.
    pub fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while let Some(next) = self.after(",", &mut item)? {
            items.push(next);
        }
        Ok(items)
    }
}

#[inline]
pub(super) fn require(fits: bool) -> Result {
    if fits { Ok(()) } else { Err(Stop::Invalid) }
}

/// Only a module is given a last line end. Interactive input gets one more, as from a blank line.
fn end_tokens(tokens: &mut Vec<Token>, text: &str, options: Options, is_whole: bool) {
    let range = TextRange::empty(TextSize::of(text));
    let at_end = |kind| Token { kind, range, word: "", is_name: false, is_in_brackets: false };
    if is_whole && options.mode != Mode::Exec {
        let written = tokens.partition_point(|token| token.range.start() < range.start());
        let dedents = tokens[written..].iter().filter(|token| token.kind == TokenKind::Dedent).count();
        let last_line = &text[text.rfind('\n').map_or(0, |end| end + 1)..];
        let margin = last_line.rsplit('\x0C').next().unwrap_or_default();
        let is_blank = last_line.trim_ascii().is_empty();
        let is_at_line_start = is_blank && margin.is_empty();
        tokens.truncate(written + if is_at_line_start { dedents } else { 0 });
        if is_blank && !margin.is_empty() && dedents == 0 && !text[..text.len() - last_line.len()].ends_with("\\\n") {
            tokens.push(Token { range: range.sub_start(TextSize::of(margin)), ..at_end(TokenKind::Indent) });
        }
        if options.mode == Mode::Single && !tokens.is_empty() {
            tokens.push(at_end(TokenKind::Newline));
            if !is_at_line_start && dedents > 0 && !options.has(flags::DONT_IMPLY_DEDENT) {
                tokens.extend(std::iter::repeat_n(at_end(TokenKind::Dedent), dedents));
                tokens.push(at_end(TokenKind::Newline));
            }
        }
    }
    tokens.push(at_end(TokenKind::End));
}
