//! `_io`
//!
//! A layer calls the one below it directly if that is of exactly the native class, and else through its methods.

mod base;
mod buffered;
mod bytes_io;
mod file;
mod newlines;
mod open;
mod string_io;
mod survivors;
mod text;

pub use open::open_standard_streams;
pub(crate) use open::{TextOptions, add_text, open_function};
use srpy_runtime::core::object::class::instance;
use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
pub(crate) use survivors::flush_surviving_streams;
pub(crate) use text::TextIOWrapper;

const DEFAULT_BUFFER_SIZE: usize = 128 << 10;

pub struct Io;

/// The native classes of streams. Programs use them through the module io.
#[module(
    name = "_io",
    with(Io::OPEN),
    classes(
        base::IOBase,
        base::RawIOBase,
        base::BufferedIOBase,
        base::TextIOBase,
        buffered::BufferedReader,
        buffered::BufferedWriter,
        buffered::BufferedRandom,
        buffered::BufferedRWPair,
        bytes_io::BytesIO,
        exc::BlockingIOError,
        file::FileIO,
        newlines::IncrementalNewlineDecoder,
        string_io::StringIO,
        TextIOWrapper,
    )
)]
impl Io {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let (class, open) = (unsupported_class(vm)?, open::open_function(vm));
        module.add(vm, "UnsupportedOperation", class)?;
        module.add(vm, "open", open)?;
        module.add(vm, "DEFAULT_BUFFER_SIZE", DEFAULT_BUFFER_SIZE)
    }

    /// Open a file of Python code for reading as bytes.
    fn open_code(vm: &mut Vm, #[named] path: Ref<'_, Str>) -> PyResult {
        let open = vm.import_attr("_io", name!("open"))?;
        vm.call(open.view(), &[path.any(), name!("rb").any()])
    }

    /// Return encoding, or for None the name of the default encoding.
    fn text_encoding(vm: &mut Vm, encoding: ValueRef<'_>, #[default(2)] stacklevel: i32) -> PyResult {
        if !encoding.is_none() {
            return Ok(encoding.own());
        }
        warn_of_default_encoding(vm, stacklevel)?;
        if crate::support::config::config(vm).utf8_mode { "utf-8" } else { "locale" }.into_value()
    }
}

fn warn_of_default_encoding(vm: &mut Vm, level: i32) -> PyResult<()> {
    if crate::support::config::config(vm).warn_default_encoding {
        let (warn, message) = (vm.import_attr("warnings", name!("warn"))?, name!("'encoding' argument not specified"));
        vm.call(warn.view(), &[message.any(), exc::EncodingWarning::class().any(), int(level.into()).view()])?;
    }
    Ok(())
}

/// What an interpreter makes once for `_io`.
#[derive(Object, Default)]
struct Singletons {
    unsupported_operation: Field,
    open: Field,
}

/// `UnsupportedOperation` has two bases, which no native class can.
fn unsupported_class(vm: &mut Vm) -> PyResult {
    let singletons = vm.interpreter_state::<Singletons>();
    if let Some(class) = singletons.unsupported_operation.load(vm) {
        return Ok(class);
    }
    let bases = Tuple::from_slice(&[exc::OSError::class().any(), exc::ValueError::class().any()])?;
    let namespace = Dict::from_names([(name!("__module__"), name!("io").any().own())].into_iter())?;
    let class = vm.call(Type::class().any(), &[name!("UnsupportedOperation").any(), bases.any(), namespace.any()])?;
    Ok(singletons.unsupported_operation.get_or_set(vm, class))
}

/// An `io.UnsupportedOperation`.
#[cold]
fn unsupported(vm: &mut Vm, message: &str) -> PyErr {
    match unsupported_class(vm).map(Owned::downcast::<Type>) {
        Ok(Ok(class)) => PyErr::with_message(class.view(), format_args!("{message}")),
        Ok(Err(_)) => error!(OSError, "{message}"),
        Err(error) => error,
    }
}

#[cold]
fn closed_error() -> PyErr {
    error!(ValueError, "I/O operation on closed file.")
}

/// `object`, if calling its `method` would run the native one of `T`.
#[inline]
pub(crate) fn unpatched<'a, T: Payload>(
    thread: &Thread,
    object: ValueRef<'a>,
    method: Ref<'_, Str>,
) -> Option<Ref<'a, T>> {
    let native = object.downcast::<T>().filter(|_| object.is_exactly::<T>())?;
    instance::existing_dict(thread, object).is_none_or(|dict| dict.get_str(thread, method).is_none()).then_some(native)
}

/// A limit on how much to read. `None` and negative numbers stand for no limit.
#[derive(Clone, Copy)]
struct Size(isize);

impl Size {
    fn limit(size: Option<Size>) -> usize {
        size.and_then(|size| size.0.try_into().ok()).unwrap_or(usize::MAX)
    }
}

impl FromValue<'_> for Size {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        match obj.as_int() {
            Some(size) => Ok(Size(size as isize)),
            None if obj.is_none() => Ok(Size(-1)),
            None if vm.special(obj, name!("__index__")).is_some() => vm.to_integer(obj, "ssize_t").map(Size),
            None => Err(error!(TypeError, "argument should be integer or None, not '{}'", obj.type_name())),
        }
    }
}

/// Calls a method, and again for as long as it raises `EINTR`.
fn call_retrying(vm: &mut Vm, object: ValueRef<'_>, method: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
    loop {
        match vm.call_method(object, method, args) {
            Err(error) if error.errno(vm) == Some(libc::EINTR) => vm.handle_interrupts()?,
            result => return result,
        }
    }
}

fn is_true_attr(vm: &mut Vm, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<bool> {
    let value = vm.get_attr(object, name)?;
    vm.is_true(value.view())
}

/// Whether a method without arguments returns something true.
fn asks(vm: &mut Vm, object: ValueRef<'_>, method: Ref<'_, Str>) -> PyResult<bool> {
    let answer = vm.call_method(object, method, &[])?;
    vm.is_true(answer.view())
}

/// The outcome of two steps that both have run, as in `try: first` and `finally: second`.
fn both<T>(thread: &mut Thread, first: PyResult<impl Sized>, second: PyResult<T>) -> PyResult<T> {
    match (first, second) {
        (Err(first), Err(second)) if !first.0.view().is(second.0.view()) => {
            second.0.context.set(thread, first.0);
            Err(second)
        }
        (first, second) => first.and(second),
    }
}

/// Runs the part of a `repr` that shows a stream's name, which may be the stream itself.
fn repr_guarded(
    vm: &mut Vm,
    this: ValueRef<'_>,
    describe: &mut dyn FnMut(&mut Vm) -> PyResult<String>,
) -> PyResult<Owned<Str>> {
    let text = vm.repr_once(this, "", |vm| Str::new(&format!("<{}{}>", this.type_name(), describe(vm)?)))?;
    if text.is_empty() {
        Err(error!(RuntimeError, "reentrant call inside {}.__repr__", this.type_name()))
    } else {
        Ok(text)
    }
}

/// ` name=value`, or nothing if the stream lacks the attribute or has been detached.
fn shown_attribute(vm: &mut Vm, this: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<String> {
    let value = vm.find_attr(this, name).catch::<exc::ValueError>(vm)?.flatten();
    value.map_or(Ok(String::new()), |value| Ok(format!(" {}={}", *name, *vm.repr(value.view())?)))
}

/// The attributes of a stream in memory, for pickling.
fn attributes_of(vm: &mut Vm, this: ValueRef<'_>) -> PyResult<Option<Owned<Dict>>> {
    let attributes = instance::dict(vm, this)?;
    (attributes.len(vm) != 0).then(|| attributes.copy(vm)).transpose()
}

fn restore_attributes(vm: &mut Vm, this: ValueRef<'_>, attributes: ValueRef<'_>, ordinal: &str) -> PyResult<()> {
    match attributes.downcast::<Dict>() {
        Some(attributes) => {
            let own = instance::dict(vm, this)?;
            attributes.to_pairs(vm).into_iter().try_for_each(|(name, value)| own.set(vm, name.view(), value))
        }
        None if attributes.is_none() => Ok(()),
        None => Err(error!(TypeError, "{ordinal} item of state should be a dict, got a {}", attributes.type_name())),
    }
}

#[inline]
fn append(bytes: &mut Vec<u8>, more: &[u8]) -> PyResult<()> {
    bytes.make_room(more.len())?;
    bytes.extend_from_slice(more);
    Ok(())
}

/// The length of the first line of `bytes`, if that ends or reaches `limit`.
#[inline]
fn line_length(bytes: &[u8], limit: usize) -> Option<usize> {
    let newline = memchr::memchr(b'\n', &bytes[..bytes.len().min(limit)]);
    newline.map(|newline| newline + 1).or((bytes.len() >= limit).then_some(limit))
}
