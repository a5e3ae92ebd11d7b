//! `_json`

mod encoder;
mod scanner;

use encoder::{Encoder, write_string};
use scanner::Scanner;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

fn text_of(object: ValueRef<'_>) -> PyResult<Ref<'_, Str>> {
    object.downcast().ok_or_else(|| error!(TypeError, "first argument must be a string, not {}", object.type_name()))
}

fn quote(text: ValueRef<'_>, only_ascii: bool) -> PyResult<Owned<Str>> {
    let mut out = StrBuilder::default();
    write_string(&mut out, &*text_of(text)?, only_ascii)?;
    out.finish()
}

pub struct Json;

/// The fast parts of the package json.
#[module(name = "_json")]
impl Json {
    #[constant]
    fn make_scanner() -> Ref<'static, Type> {
        Scanner::class()
    }

    #[constant]
    fn make_encoder() -> Ref<'static, Type> {
        Encoder::class()
    }

    /// Read a JSON string whose opening quote is just before end. Return it, and where it stops.
    fn scanstring(
        vm: &mut Vm,
        string: ValueRef<'_>,
        end: isize,
        #[default(true)] strict: bool,
    ) -> PyResult<(Owned<Str>, usize)> {
        let text = text_of(string)?;
        let start = usize::try_from(end).ok().filter(|&start| start <= text.len());
        scanner::scan_string(vm, text, start.ok_or_else(|| error!(ValueError, "end is out of bounds"))?, strict)
    }

    /// Return a string as JSON.
    fn encode_basestring(string: ValueRef<'_>) -> PyResult<Owned<Str>> {
        quote(string, false)
    }

    /// Return a string as JSON, with escapes for all that is not ASCII.
    fn encode_basestring_ascii(string: ValueRef<'_>) -> PyResult<Owned<Str>> {
        quote(string, true)
    }
}
