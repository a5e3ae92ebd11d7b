//! The encodings of source files (PEP 263).

use std::borrow::Cow;

use srpy_compiler::{CompileError, ErrorKind, Span, Stage};

use super::Origin;
use crate::prelude::*;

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

/// Messages name the file only if it is a script.
pub(super) fn decode<'a>(
    vm: &mut Vm,
    source: &'a [u8],
    filename: Ref<'_, Str>,
    is_script: bool,
) -> PyResult<Cow<'a, str>> {
    let unmarked = source.strip_prefix("\u{FEFF}".as_bytes());
    let source = unmarked.unwrap_or(source);
    let line_at = |position: usize| {
        let lines = source[..position].split(|&byte| byte == b'\n');
        lines.zip(1..).last().map_or((1, 0), |(text, line)| (line, text.len() as u32))
    };
    let (message, span) = match declared_encoding(source).filter(|(_, name)| name != "utf-8") {
        _ if source.contains(&0) => return Ok(Cow::Borrowed("\0")),
        None => match std::str::from_utf8(source) {
            Ok(text) => return Ok(Cow::Borrowed(text)),
            Err(error) => {
                let (byte, (line, column)) = (source[error.valid_up_to()], line_at(error.valid_up_to()));
                let file = if is_script { format!(" in file {}", *filename) } else { String::new() };
                let message = format!(
                    "Non-UTF-8 code starting with '\\x{byte:02x}'{file} on line {line}, but no encoding declared; see \
                     https://peps.python.org/pep-0263/ for details"
                );
                (message, Span { line, column, end_line: line, end_column: column })
            }
        },
        Some((start, encoding)) if unmarked.is_some() => {
            let length = source[start..].iter().take_while(|byte| !b"\r\n".contains(byte)).count() as u32;
            let line = line_at(start).0;
            let span = Span { line, column: Span::UNKNOWN, end_line: line, end_column: length - 1 };
            (format!("encoding problem: {encoding} with BOM"), span)
        }
        Some((_, encoding)) => return decode_as(vm, source, &encoding, filename).map(Cow::Owned),
    };
    let error = CompileError { stage: Stage::Tokens, ..CompileError::new(ErrorKind::Syntax, message, span) };
    Err(Origin { text: &String::from_utf8_lossy(source), filename }.error(vm, &error))
}

fn decode_as(vm: &mut Vm, source: &[u8], encoding: &str, filename: Ref<'_, Str>) -> PyResult<String> {
    match vm.call_method(Bytes::new(source)?.any(), name!("decode"), &[Str::new(encoding)?.any()]) {
        Ok(text) => Ok(vm.str(text.view())?.to_str()?.into()),
        Err(error) if error.is::<exc::LookupError>(vm) || error.is::<exc::ValueError>(vm) => {
            let (message, nowhere) =
                (vm.str(error.0.any())?, Tuple::new([filename.any().own(), int(0), int(-1), none()])?);
            Err(vm.raise(exc::SyntaxError::class(), &[message.any(), nowhere.any()]))
        }
        Err(error) => Err(error),
    }
}
