//! What the compiler says about source, as exceptions and warnings.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use srpy_compiler::{CompileError, ErrorKind, Span, Stage};

use crate::base::text::utf8::count_characters;
use crate::prelude::*;

/// The text that is being compiled, and its name.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub text: &'a str,
    pub filename: Ref<'a, Str>,
}

fn line_of(mut text: &str, number: u32) -> Option<&str> {
    for _ in 1..number {
        let end = &text[text.find(['\r', '\n'])?..];
        text = end.strip_prefix("\r\n").unwrap_or(&end[1..]);
    }
    text.split(['\r', '\n']).next()
}

/// The column in characters, from one. Python counts both ends of an error in its first line.
fn offset(line: &str, column: u32) -> i64 {
    let Ok(column) = usize::try_from(column as i32) else { return i64::from(column as i32) + 1 };
    count_characters(&line.as_bytes()[..line.len().min(column)]) as i64 + 1
}

impl Origin<'_> {
    /// The exception for `error`.
    pub fn error(&self, vm: &mut Vm, error: &CompileError) -> PyErr {
        let class = match error.kind {
            ErrorKind::Syntax => exc::SyntaxError::class(),
            ErrorKind::Indentation => exc::IndentationError::class(),
            ErrorKind::Tab => exc::TabError::class(),
            ErrorKind::Incomplete => exc::IncompleteInputError::class(),
            ErrorKind::TooDeep => return error!(RecursionError, "{}", error.message),
            ErrorKind::TooComplex => return error!(MemoryError, "{}", error.message),
            ErrorKind::Value => return error!(ValueError, "{}", error.message),
        };
        let made = self.arguments(vm, error).and_then(|arguments| {
            let exception = vm.raise(class, Owned::view_all(&arguments));
            let (line, column) = error.last_compound.unwrap_or_default();
            let context = (error.stage != Stage::Tree).then_some((line, column, self.text)).into_value()?;
            vm.set_attr(exception.0.any(), name!("_metadata"), context.view()).map(|()| exception)
        });
        made.unwrap_or_else(|failure| failure)
    }

    /// The line as Python quotes it. Once there is a tree, it quotes only what it can read again from a file.
    fn quote(&self, vm: &mut Vm, error: &CompileError) -> Option<String> {
        let path = Path::new(OsStr::from_bytes(self.filename.as_bytes()));
        let may_be_file =
            error.stage != Stage::Tokens && !error.has_line_end && !self.filename.as_bytes().starts_with(b"<");
        let is_file = may_be_file && vm.blocking(|| path.is_file());
        if error.stage == Stage::Tree && self.text.is_empty() && is_file {
            let text = vm.blocking(|| std::fs::read_to_string(path)).ok()?;
            return line_of(&text, error.span.line).map(|line| format!("{line}\n"));
        }
        let line = line_of(self.text, error.span.line).filter(|_| is_file || error.stage != Stage::Tree)?;
        Some(if is_file || error.has_line_end { format!("{line}\n") } else { line.into() })
    }

    fn arguments(&self, vm: &mut Vm, error: &CompileError) -> PyResult<Vec<Value>> {
        let Span { line, column, end_line, end_column } = error.span;
        let message = error.message.as_str().into_value()?;
        if error.span == Span::default() {
            return Ok(vec![message]);
        }
        let quote = self.quote(vm, error);
        let [start, end] = [column, end_column].map(|column| match &quote {
            Some(quote) if error.stage != Stage::Tree => offset(quote, column),
            // Past the parser, Python counts bytes.
            _ => i64::from(column as i32) + 1,
        });
        let details = [
            self.filename.any().own(),
            int(line.into()),
            int(start),
            quote.into_value()?,
            int(end_line.into()),
            int(end),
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
