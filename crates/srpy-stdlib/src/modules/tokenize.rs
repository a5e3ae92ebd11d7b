//! `_tokenize`

use parking_lot::Mutex;
use srpy_compiler::lexer::{Lexer, Problem, Token, TokenKind};
use srpy_compiler::{CompileError, Span, Stage};
use srpy_runtime::core::protocol::Origin;
use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

pub struct Tokenize;

/// The tokenizer behind the tokenize module.
#[module(name = "_tokenize", classes(TokenizerIter))]
impl Tokenize {}

/// The operators, in the order of their numbers in the `token` module.
const OPERATORS: &str = "( ) [ ] : , ; + - * / | & < > = . % { } == != <= >= ~ ^ << >> ** += -= *= /= %= &= |= ^= \
                         <<= >>= **= // //= @ @= -> ... := !";
const FIRST_OPERATOR: usize = 7;
const ANY_OPERATOR: usize = 55;

/// Its number in the `token` module.
fn token_number(kind: TokenKind, text: &str, is_exact: bool) -> usize {
    match kind {
        TokenKind::End => 0,
        TokenKind::Name => 1,
        TokenKind::Number => 2,
        TokenKind::String => 3,
        TokenKind::Newline => 4,
        TokenKind::Indent => 5,
        TokenKind::Dedent => 6,
        TokenKind::Operator => {
            let index = OPERATORS.split(' ').position(|operator| operator == text).filter(|_| is_exact);
            index.map_or(ANY_OPERATOR, |index| FIRST_OPERATOR + index)
        }
        TokenKind::StringStart { is_template } => 59 + 3 * usize::from(is_template),
        TokenKind::StringMiddle { is_template } => 60 + 3 * usize::from(is_template),
        TokenKind::StringEnd { is_template } => 61 + 3 * usize::from(is_template),
        TokenKind::Comment => 65,
        TokenKind::BlankLine => 66,
    }
}

fn is_line_end(kind: TokenKind) -> bool {
    matches!(kind, TokenKind::Newline | TokenKind::BlankLine)
}

/// The lines that have been read, and how far they have been split.
#[derive(Default)]
struct Input {
    lexer: Lexer,
    text: String,
    line_starts: Vec<usize>,
    is_complete: bool,
    has_ended: bool,
}

impl Input {
    fn add_line(&mut self, line: &str) -> PyResult<()> {
        self.is_complete |= line.is_empty();
        if i32::try_from(self.text.len() + line.len() + 1).is_err() {
            return Err(error!(OverflowError, "source code is longer than 2 GiB"));
        }
        if !line.is_empty() {
            self.text.make_room(line.len() + 1)?;
            // Each piece that is read counts as a line, whether or not it ends like one.
            if !self.text.is_empty() && !self.text.ends_with('\n') {
                self.text.push('\n');
            }
            self.line_starts.push(self.text.len());
            self.text.push_str(line);
        }
        Ok(())
    }

    /// The next token, unless more lines must be read to know it.
    fn next(&mut self) -> Option<Result<Token, Problem>> {
        let mut lexer = self.lexer.clone();
        let result = lexer.next(&self.text);
        let needs_more = match &result {
            Ok(token) => usize::from(token.range.start()) == self.text.len() && !is_line_end(token.kind),
            Err(problem) => problem.is_at_end,
        };
        if needs_more && !self.is_complete {
            return None;
        }
        self.lexer = lexer;
        self.lexer.warnings.clear();
        self.has_ended = !result.as_ref().is_ok_and(|token| token.kind != TokenKind::End);
        Some(result)
    }

    fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    fn line_start(&self, number: usize) -> usize {
        self.line_starts.get(number.wrapping_sub(1)).copied().unwrap_or(self.text.len())
    }

    /// The line and the column in characters.
    fn place(&self, line: usize, offset: usize) -> (usize, i64) {
        (line, self.text[self.line_start(line)..offset].chars().count() as i64)
    }

    /// What `tokenize.TokenInfo` is made from.
    fn describe(&self, token: Token, has_extras: bool) -> PyResult {
        let (start, end) = (usize::from(token.range.start()), usize::from(token.range.end()));
        let is_trailing = matches!(token.kind, TokenKind::End | TokenKind::Dedent) && start == self.text.len();

        let first = self.line_number(start);
        let last = if is_line_end(token.kind) { first } else { self.line_number(end) };
        let (mut from, mut to) = (self.place(first, start), self.place(last, end));
        let (mut text, mut lines) =
            (&self.text[start..end], &self.text[self.line_start(first)..self.line_start(last + 1)]);
        match token.kind {
            _ if is_trailing && has_extras => (from, to, lines) = ((first + 1, 0), (first + 1, 0), ""),
            TokenKind::Newline | TokenKind::BlankLine if has_extras && text.is_empty() => to.1 += 1,
            TokenKind::Newline if !has_extras => (text, to) = ("", from),
            TokenKind::Indent | TokenKind::Dedent | TokenKind::End if !has_extras => {
                (text, from.1, to.1) = ("", -1, -1)
            }
            _ => {}
        }
        let number = token_number(token.kind, text, !has_extras);
        Tuple::new([
            number.into_value()?,
            text.into_value()?,
            from.into_value()?,
            to.into_value()?,
            lines.into_value()?,
        ])
        .into_value()
    }

    fn error(&self, problem: Problem) -> CompileError {
        let is_unclosed = problem.is_at_end && !problem.message.starts_with("unterminated");
        let offset = if is_unclosed { self.line_start(self.line_starts.len()) } else { problem.range.start().into() };
        let line = self.line_number(offset);
        let column = if is_unclosed { Span::UNKNOWN } else { (offset - self.line_start(line)) as u32 };
        let message = if is_unclosed { "unexpected EOF in multi-line statement".into() } else { problem.message };
        let span = Span { line: line as u32, column, end_line: line as u32, end_column: column };
        CompileError { stage: problem.stage, ..CompileError::new(problem.kind, message, span) }
    }
}

#[derive(Object)]
pub struct TokenizerIter {
    readline: Value,
    encoding: Option<Owned<Str>>,
    has_extras: bool,
    /// Never held across a call into Python.
    input: Leaf<Mutex<Input>>,
}

impl TokenizerIter {
    fn read_line(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let Some(line) = vm.call(self.readline.view(), &[]).catch::<exc::StopIteration>(vm)? else {
            return Str::new("");
        };
        let line = match &self.encoding {
            Some(encoding) if line.view().downcast::<Bytes>().is_some() => {
                vm.call_method(line.view(), name!("decode"), &[encoding.any(), name!("replace").any()])?
            }
            Some(_) => return Err(error!(TypeError, "readline() returned a non-bytes object")),
            None => line,
        };
        line.downcast().map_err(|_| error!(TypeError, "readline() returned a non-string object"))
    }
}

/// The tokens of the lines that a function returns. With extra_tokens, comments and blank lines are among them.
#[class(name = "TokenizerIter", module = "_tokenize", with(AnyIterator::ITERABLE))]
impl TokenizerIter {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        readline: ValueRef<'_>,
        #[keyword] extra_tokens: bool,
        #[keyword] encoding: Option<Ref<'_, Str>>,
    ) -> Owned<TokenizerIter> {
        let mut input = Input::default();
        input.lexer.is_lenient = extra_tokens;
        let (readline, encoding) = (readline.own(), encoding.map(Ref::own));
        TokenizerIter { readline, encoding, has_extras: extra_tokens, input: Leaf(input.into()) }.into_object()
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        loop {
            let mut input = self.input.lock();
            if input.has_ended {
                return Ok(None);
            }
            match input.next() {
                Some(Ok(token))
                    if !self.has_extras && matches!(token.kind, TokenKind::Comment | TokenKind::BlankLine) => {}
                Some(Ok(token)) => return input.describe(token, self.has_extras).map(Some),
                Some(Err(problem)) => {
                    let (error, text) = (input.error(problem), input.text.clone());
                    drop(input);
                    let exception = Origin { text: &text, filename: name!("<string>") }.error(vm, &error);
                    for name in
                        [name!("end_lineno"), name!("end_offset")].into_iter().filter(|_| error.stage == Stage::Parsing)
                    {
                        vm.set_attr(exception.0.any(), name, Ref::none())?;
                    }
                    return Err(exception);
                }
                None => {
                    drop(input);
                    let line = self.read_line(vm)?;
                    let line = line.to_str()?;
                    self.input.lock().add_line(line)?;
                }
            }
        }
    }
}
