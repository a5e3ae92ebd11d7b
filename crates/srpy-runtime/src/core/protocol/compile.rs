//! Compiling source, and what the compiler says about it as exceptions and warnings.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::{self as compiler, CompileError, ErrorKind, Mode, Options, Span, Stage};

use crate::core::types::code::Code;
use crate::core::types::int::Int;
use crate::prelude::*;

/// The text that is being compiled, and its name.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub text: &'a str,
    pub filename: Ref<'a, Str>,
}

impl Origin<'_> {
    fn line(&self, number: u32) -> Option<&str> {
        let mut rest = self.text;
        for _ in 0..number.checked_sub(1)? {
            let end = &rest[rest.find(['\r', '\n'])?..];
            rest = end.strip_prefix("\r\n").unwrap_or(&end[1..]);
        }
        rest.split(['\r', '\n']).next()
    }

    /// The column in characters, from one.
    fn offset(&self, line: u32, column: u32) -> i64 {
        let Some(text) = self.line(line).filter(|_| column != Span::UNKNOWN) else {
            return i64::from(column as i32) + 1;
        };
        let before = &text.as_bytes()[..text.len().min(column as usize)];
        (crate::base::text::utf8::count_characters(before) + column as usize - before.len() + 1) as i64
    }

    /// What `traceback` searches for misspelt keywords: a statement that starts a little before `line`, and the text.
    fn context(&self, line: u32) -> Option<(usize, u32, &str)> {
        /// `traceback` gives up on more than this.
        const SHORT_TEXT: usize = 1024;
        let earlier = self.text.lines().take(line.checked_sub(1)? as usize).zip(1..);
        let starts_statement = |text: &str| {
            text.starts_with(char::is_alphabetic) && !["el", "except", "finally"].iter().any(|it| text.starts_with(it))
        };
        let start = earlier
            .filter(|(text, _)| starts_statement(text))
            .last()
            .filter(|_| self.text.len() > SHORT_TEXT)
            .map_or(0, |(_, number)| number);
        (!self.text.is_empty()).then_some((start, 0, self.text))
    }

    /// The exception for `error`.
    pub fn error(&self, vm: &mut Vm, error: &CompileError) -> PyErr {
        let class = match error.kind {
            ErrorKind::Syntax => exc::SyntaxError::class(),
            ErrorKind::Indentation => exc::IndentationError::class(),
            ErrorKind::Tab => exc::TabError::class(),
            ErrorKind::Incomplete => exc::IncompleteInputError::class(),
            ErrorKind::TooDeep => return error!(RecursionError, "{}", error.message),
            ErrorKind::TooComplex => return error!(MemoryError, "{}", error.message),
        };
        let made = self.arguments(error).and_then(|arguments| {
            let exception = vm.raise(class, Owned::view_all(&arguments));
            let context = self.context(error.span.line).filter(|_| error.stage == Stage::Parsing).into_value()?;
            vm.set_attr(exception.0.any(), name!("_metadata"), context.view()).map(|()| exception)
        });
        made.unwrap_or_else(|failure| failure)
    }

    fn arguments(&self, error: &CompileError) -> PyResult<Vec<Value>> {
        let Span { line, column, end_line, end_column } = error.span;
        let message = error.message.as_str().into_value()?;
        if line == 0 {
            return Ok(vec![message]);
        }
        let is_quoted =
            error.stage != Stage::Tree || !(self.text.is_empty() || self.filename.as_bytes().starts_with(b"<"));
        let line_end = if error.stage == Stage::Tokens { "" } else { "\n" };
        let details = [
            self.filename.any().own(),
            int(line.into()),
            int(self.offset(line, column)),
            self.line(line).filter(|_| is_quoted).map(|text| format!("{text}{line_end}")).into_value()?,
            int(end_line.into()),
            int(self.offset(end_line, end_column)),
        ];
        Ok(vec![message, Tuple::new(details)?.into_any()])
    }

    /// Issues the warnings, and then turns any error into an exception.
    pub fn report<T>(&self, vm: &mut Vm, warnings: &[CompileError], result: Result<T, CompileError>) -> PyResult<T> {
        for warning in warnings {
            let warn = vm.import_attr("_warnings", name!("warn_explicit"))?;
            let (message, line) = (Str::new(&warning.message)?, int(warning.span.line.into()));
            let arguments = [message.any(), exc::SyntaxWarning::class().any(), self.filename.any(), line.view()];
            if vm.call(warn.view(), &arguments).catch::<exc::SyntaxWarning>(vm)?.is_none() {
                let message = warning.message.replace("Such sequences will not work in the future. ", "");
                return Err(self.error(vm, &CompileError { message, ..warning.clone() }));
            }
        }
        result.map_err(|error| self.error(vm, &error))
    }
}

/// The encoding that a comment on the first or second line declares, by its usual name, and where that line starts.
fn declared_encoding(source: &[u8]) -> Option<(usize, String)> {
    let line_end = if source.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = source.split_inclusive(|&byte| byte == line_end).take(2);
    let lines = lines.scan(0, |end, line| Some((std::mem::replace(end, *end + line.len()), line.trim_ascii())));
    let comments = lines.take_while(|(_, line)| line.is_empty() || line[0] == b'#');
    let mut candidates =
        comments.flat_map(|(position, line)| (0..line.len()).map(move |start| (position, &line[start..])));
    let (position, name) = candidates.find_map(|(position, rest)| {
        let rest = rest.strip_prefix(b"coding:").or_else(|| rest.strip_prefix(b"coding="))?.trim_ascii_start();
        let name = rest.split(|byte| !byte.is_ascii_alphanumeric() && !b"-_.".contains(byte)).next()?;
        (!name.is_empty()).then(|| (position, String::from_utf8_lossy(name).into_owned()))
    })?;
    let plain = name.to_ascii_lowercase().replace('_', "-");
    let is = |family: &str| plain.strip_prefix(family).is_some_and(|rest| rest.is_empty() || rest.starts_with('-'));
    let name = match () {
        () if is("utf-8") => "utf-8".into(),
        () if ["latin-1", "iso-8859-1", "iso-latin-1"].into_iter().any(is) => "iso-8859-1".into(),
        () => name,
    };
    Some((position, name))
}

/// The parser aborts when memory runs out. So under a limit, a long source is refused if the most that it may take is not
/// there.
pub fn check_room_to_compile(text: &str) -> PyResult<()> {
    const LONG_SOURCE: usize = 128 << 10;
    const BYTES_PER_SOURCE_BYTE: usize = 64;
    if text.len() > LONG_SOURCE && crate::base::alloc::mapping_limit().is_some() {
        Vec::<u8>::new().make_exact_room(text.len().saturating_mul(BYTES_PER_SOURCE_BYTE))?;
    }
    Ok(())
}

impl Vm {
    /// The options that this interpreter compiles with, unless it is told otherwise.
    pub fn compile_options(&mut self, mode: Mode) -> Options {
        let (optimize, max_digits) = (self.interpreter().optimize.load(Relaxed), Int::max_str_digits(self));
        Options { optimize, max_digits, ..Options::new(mode) }
    }

    pub fn compile(&mut self, text: &str, filename: Ref<'_, Str>, mode: Mode) -> PyResult<Owned<Code>> {
        let options = self.compile_options(mode);
        self.compile_text(text, filename, options)
    }

    pub fn compile_text(&mut self, text: &str, filename: Ref<'_, Str>, options: Options) -> PyResult<Owned<Code>> {
        check_room_to_compile(text)?;
        let mut warnings = Vec::new();
        let result = self.blocking(|| compiler::compile_with(text, options, &mut warnings));
        let compiled = Origin { text, filename }.report(self, &warnings, result)?;
        Code::new(self, Arc::new(compiled), filename)
    }

    /// Compiles the contents of a file.
    pub fn compile_bytes(&mut self, source: &[u8], filename: Ref<'_, Str>, options: Options) -> PyResult<Owned<Code>> {
        let text = self.decode_source(source, filename)?;
        self.compile_text(&text, filename, options)
    }

    /// The text of a file, which is UTF-8 unless it says otherwise.
    pub fn decode_source<'a>(&mut self, source: &'a [u8], filename: Ref<'_, Str>) -> PyResult<Cow<'a, str>> {
        let unmarked = source.strip_prefix("\u{FEFF}".as_bytes());
        let source = unmarked.unwrap_or(source);
        let (declaration, declared) = declared_encoding(source).map_or((0, None), |(line, name)| (line, Some(name)));
        let (message, position) = match declared.as_deref() {
            _ if source.contains(&0) => return Ok(Cow::Borrowed("\0")),
            None | Some("utf-8") => match std::str::from_utf8(source) {
                Ok(text) => return Ok(Cow::Borrowed(text)),
                Err(error) => {
                    let (valid, rest) = source.split_at(error.valid_up_to());
                    let (byte, line) = (rest[0], 1 + valid.iter().filter(|&&byte| byte == b'\n').count());
                    let advice = "but no encoding declared; see https://peps.python.org/pep-0263/ for details";
                    let message = match declared {
                        None => format!("Non-UTF-8 code starting with '\\x{byte:02x}' on line {line}, {advice}"),
                        Some(_) => format!("'utf-8' codec can't decode byte 0x{byte:02x} in position {}", valid.len()),
                    };
                    (message, valid.len())
                }
            },
            Some(encoding) if unmarked.is_some() => (format!("encoding problem: {encoding} with BOM"), declaration),
            Some(encoding) => {
                match self.call_method(Bytes::new(source)?.any(), name!("decode"), &[Str::new(encoding)?.any()]) {
                    Ok(text) => return Ok(Cow::Owned(self.str(text.view())?.to_str()?.into())),
                    Err(error) if error.is::<exc::LookupError>(self) || error.is::<exc::ValueError>(self) => {
                        (self.str(error.0.any())?.to_string(), declaration)
                    }
                    Err(error) => return Err(error),
                }
            }
        };
        let before = source[..position].split(|&byte| byte == b'\n');
        let (line, column) = before.zip(1..).last().map_or((1, 0), |(text, line)| (line, text.len() as u32));
        let span = Span { line, column, end_line: line, end_column: column };
        let error = CompileError { kind: ErrorKind::Syntax, message, span, stage: Stage::Tokens };
        Err(Origin { text: &String::from_utf8_lossy(source), filename }.error(self, &error))
    }
}
