//! `open`, and the standard streams.

use srpy_runtime::core::object::native::Member;
use srpy_runtime::core::protocol::codec::{Builtin, lookup_text};
use srpy_runtime::core::types::native::NativeFunction;
use srpy_runtime::prelude::*;

use super::base::new_stream;
use super::buffered::{BufferedRandom, BufferedReader, BufferedWriter};
use super::file::FileIO;
use super::{DEFAULT_BUFFER_SIZE, Io, Singletons, TextIOWrapper, both};
use crate::ffi;
use crate::support::locale::{COERCION_TARGETS, default_encoding, is_c_locale};
use crate::support::path_args::fspath;

/// A file system's preferred size for transfers is followed up to this.
const LARGEST_BLOCK: usize = 8 << 20;

/// The one function that is both `open` and `_io.open`.
pub(crate) fn open_function(vm: &mut Vm) -> Value {
    let [Member::Function(def)] = Io::OPEN else { unreachable!("the group has one function") };
    let function = NativeFunction { def, receiver: None, home: Some(name!("_io").any().own()) }.into_object();
    function.view().defer(vm);
    vm.interpreter_state::<Singletons>().open.get_or_set(vm, function.into_any())
}

fn open_raw(
    vm: &mut Vm,
    file: ValueRef<'_>,
    mode: &str,
    closefd: bool,
    opener: Option<ValueRef<'_>>,
) -> PyResult<Owned<FileIO>> {
    let raw = new_stream::<FileIO>(vm, FileIO::class())?;
    FileIO::__init__(raw.view(), vm, file, Some(mode), Some(closefd), opener).map(|()| raw)
}

/// `size` is `None` for what suits the file.
fn add_buffer(vm: &mut Vm, raw: Ref<'_, FileIO>, mode: &str, size: Option<usize>) -> PyResult {
    let class = match () {
        () if size == Some(0) => return raw.into_value(),
        () if mode.contains('+') => BufferedRandom::class(),
        () if mode.contains('r') => BufferedReader::class(),
        () => BufferedWriter::class(),
    };
    let size = size.unwrap_or_else(|| raw._blksize().clamp(DEFAULT_BUFFER_SIZE, LARGEST_BLOCK));
    vm.call(class.any(), &[raw.any(), size.into_value()?.view()])
}

/// The arguments of `TextIOWrapper` after the buffer.
pub(crate) struct TextOptions<'a> {
    pub encoding: Option<&'a str>,
    pub errors: Option<&'a str>,
    pub newline: Option<&'a str>,
    pub line_buffering: bool,
    pub write_through: bool,
}

pub(crate) fn add_text(vm: &mut Vm, buffer: ValueRef<'_>, mode: &str, options: TextOptions<'_>) -> PyResult {
    let TextOptions { encoding, errors, newline, line_buffering, write_through } = options;
    let text = new_stream::<TextIOWrapper>(vm, TextIOWrapper::class())?;
    TextIOWrapper::__init__(
        text.view(),
        vm,
        buffer,
        encoding,
        errors,
        newline,
        Some(line_buffering),
        Some(write_through),
    )?;
    vm.set_attr(text.any(), name!("mode"), Str::new(mode)?.any())?;
    text.into_value()
}

fn check_mode(mode: &str, text_options: [(&str, Option<&str>); 3]) -> PyResult<()> {
    if !mode.chars().all(|letter| "xrwa+tb".contains(letter) && mode.matches(letter).count() == 1) {
        return Err(error!(ValueError, "invalid mode: '{mode}'"));
    }
    if mode.contains('t') && mode.contains('b') {
        return Err(error!(ValueError, "can't have text and binary mode at once"));
    }
    if mode.matches(['x', 'r', 'w', 'a']).count() > 1 {
        return Err(error!(ValueError, "must have exactly one of create/read/write/append mode"));
    }
    match text_options.iter().find(|(_, given)| given.is_some() && mode.contains('b')) {
        Some((option, _)) => Err(error!(ValueError, "binary mode doesn't take {option} argument")),
        None => Ok(()),
    }
}

#[functions(OPEN)]
impl Io {
    /// Open a file by its path, or wrap a descriptor, and return a stream.
    ///
    /// The mode has one of 'r' (read), 'w' (empty, then write), 'x' (create, then write) and 'a' (append). It may
    /// add '+' (both read and write), and 'b' (bytes) or 't' (text, the default). buffering is 0 for none, 1 to
    /// flush text after each line, or a size in bytes. encoding, errors and newline are as for TextIOWrapper.
    /// With closefd false, closing the stream leaves a given descriptor open. opener(file, flags) may supply the
    /// descriptor.
    #[expect(clippy::too_many_arguments, reason = "the signature is Python's")]
    fn open(
        vm: &mut Vm,
        #[named] file: ValueRef<'_>,
        #[named] mode: Option<&str>,
        #[named] buffering: Option<i32>,
        #[named]
        #[or_none]
        encoding: Option<&str>,
        #[named]
        #[or_none]
        errors: Option<&str>,
        #[named]
        #[or_none]
        newline: Option<&str>,
        #[named] closefd: Option<bool>,
        #[named]
        #[or_none]
        opener: Option<ValueRef<'_>>,
    ) -> PyResult {
        let file = if vm.special(file, name!("__index__")).is_some() { file.own() } else { fspath(vm, file)? };
        let (mode, buffering) = (mode.unwrap_or("r"), buffering.unwrap_or(-1));
        check_mode(mode, [("an encoding", encoding), ("an errors", errors), ("a newline", newline)])?;
        let is_binary = mode.contains('b');
        if is_binary && buffering == 1 {
            let warning =
                "line buffering (buffering=1) isn't supported in binary mode, the default buffer size will be used";
            vm.warn(exc::RuntimeWarning::class(), warning)?;
        }
        let raw = open_raw(vm, file.view(), &mode.replace(['t', 'b'], ""), closefd.unwrap_or(true), opener)?;
        let mut outermost = raw.clone().into_any();
        let mut wrap = || {
            if buffering == 0 && !is_binary {
                return Err(error!(ValueError, "can't have unbuffered text I/O"));
            }
            outermost = add_buffer(vm, raw.view(), mode, usize::try_from(buffering).ok().filter(|&size| size != 1))?;
            let line_buffering = buffering == 1 || (buffering < 0 && raw.is_terminal());
            let options = TextOptions { encoding, errors, newline, line_buffering, write_through: false };
            if is_binary { Ok(outermost.clone()) } else { add_text(vm, outermost.view(), mode, options) }
        };
        wrap().or_else(|error| {
            let closed = vm.call_method(outermost.view(), name!("close"), &[]);
            both(vm, Err::<(), _>(error), closed)
        })
    }
}

/// In the locales that say nothing of text, bytes that do not decode pass through the standard streams.
fn default_errors() -> &'static str {
    let name = ffi::setlocale(libc::LC_CTYPE, None).unwrap_or_default();
    let is_coerced = COERCION_TARGETS.iter().any(|target| target.to_bytes() == name);
    if is_coerced || is_c_locale() { "surrogateescape" } else { "strict" }
}

/// The name that `codecs.lookup` gives an encoding.
fn codec_name(vm: &mut Vm, encoding: &str) -> PyResult<String> {
    if let Some(builtin) = Builtin::named(encoding) {
        return Ok(builtin.name().into());
    }
    let info = lookup_text(vm, encoding)?;
    let name = vm.get_attr(info.any(), name!("name"))?;
    Ok(vm.str(name.view())?.to_string())
}

/// Sets `sys.stdin`, `sys.stdout`, `sys.stderr` and their originals. Each is `None` if its descriptor is closed.
pub fn open_standard_streams(vm: &mut Vm) -> PyResult<()> {
    let (config, sys) = (crate::support::config::config(vm), vm.interpreter().sys.clone());
    let chosen = config.io_encoding.as_deref().unwrap_or_default();
    let (encoding, errors) = chosen.split_once(':').unwrap_or((chosen, ""));
    let errors = match (encoding, errors) {
        ("", "") if config.utf8_mode => "surrogateescape",
        ("", "") => default_errors(),
        (_, "") => "strict",
        _ => errors,
    };
    let encoding = if encoding.is_empty() { default_encoding(vm) } else { encoding.into() };
    let encoding = codec_name(vm, &encoding)?;
    let streams = [(0, "stdin", "r", errors), (1, "stdout", "w", errors), (2, "stderr", "w", "backslashreplace")];
    for (fd, name, mode, errors) in streams {
        let mut stream = none();
        if ffi::descriptor_flags(fd).is_ok() {
            let raw = open_raw(vm, int(fd.into()).view(), mode, false, None)?;
            vm.set_attr(raw.any(), name!("name"), Str::new(&format!("<{name}>"))?.any())?;
            let buffer = add_buffer(vm, raw.view(), mode, (config.unbuffered && mode == "w").then_some(0))?;
            let options = TextOptions {
                encoding: Some(&encoding),
                errors: Some(errors),
                newline: Some("\n"),
                line_buffering: !config.unbuffered && (fd == 2 || raw.is_terminal()),
                write_through: config.unbuffered,
            };
            stream = add_text(vm, buffer.view(), mode, options)?;
        }
        sys.set_str(vm, Str::intern_encoded(format!("__{name}__").as_bytes())?, stream.clone())?;
        sys.set_str(vm, Str::intern_text(name), stream)?;
    }
    Ok(())
}
