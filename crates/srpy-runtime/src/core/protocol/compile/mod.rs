//! Compiling source.

mod decode;
mod origin;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub use origin::Origin;
use srpy_compiler::{self as compiler, CompileError, Mode, Options, Span};

use crate::core::types::code::Code;
use crate::core::types::int::Int;
use crate::prelude::*;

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
        self.compile_with(text, filename, options, |_| {})
    }

    fn compile_with(
        &mut self,
        text: &str,
        filename: Ref<'_, Str>,
        options: Options,
        adjust: impl FnOnce(&mut CompileError),
    ) -> PyResult<Owned<Code>> {
        check_room_to_compile(text)?;
        let mut warnings = Vec::new();
        let mut result = self.blocking(|| compiler::compile_with(text, options, &mut warnings));
        if let Err(error) = &mut result {
            adjust(error);
        }
        let compiled = Origin { text, filename }.report(self, &warnings, result)?;
        Code::new(self, Arc::new(compiled), filename)
    }

    /// Compiles the contents of a file.
    pub fn compile_bytes(&mut self, source: &[u8], filename: Ref<'_, Str>, options: Options) -> PyResult<Owned<Code>> {
        let text = decode::decode(self, source, filename, true)?;
        let is_only_backslash = text.lines().next_back().is_some_and(|line| line.trim_ascii_start() == "\\");
        let last_line = text.lines().count() as u32;
        self.compile_with(&text, filename, options, |error| {
            // Reading a script, CPython has no token on such a line to point at.
            if is_only_backslash && error.span.line == last_line {
                error.span.column = Span::UNKNOWN;
            }
        })
    }

    /// The text of bytes that are source, which are UTF-8 unless they say otherwise.
    pub fn decode_source<'a>(
        &mut self,
        source: &'a [u8],
        filename: Ref<'_, Str>,
    ) -> PyResult<std::borrow::Cow<'a, str>> {
        decode::decode(self, source, filename, false)
    }
}
