//! `OSError`, and making one from the error of a system call.

use std::io;

use super::*;
use crate::core::types::int::IntRef;

const ERRNO: usize = 1;
const STRERROR: usize = 2;
const FILENAME: usize = 3;
const FILENAME2: usize = 4;
const CHARACTERS_WRITTEN: usize = 5;

/// The subclass of `OSError` that stands for an error number.
pub(crate) fn class_for(errno: i32) -> Ref<'static, Type> {
    match errno {
        libc::EAGAIN | libc::EALREADY | libc::EINPROGRESS => BlockingIOError::class(),
        libc::EPIPE | libc::ESHUTDOWN => BrokenPipeError::class(),
        libc::ECHILD => ChildProcessError::class(),
        libc::ECONNABORTED => ConnectionAbortedError::class(),
        libc::ECONNREFUSED => ConnectionRefusedError::class(),
        libc::ECONNRESET => ConnectionResetError::class(),
        libc::EEXIST => FileExistsError::class(),
        libc::ENOENT => FileNotFoundError::class(),
        libc::EINTR => InterruptedError::class(),
        libc::EISDIR => IsADirectoryError::class(),
        libc::ENOTDIR => NotADirectoryError::class(),
        libc::EACCES | libc::EPERM => PermissionError::class(),
        libc::ESRCH => ProcessLookupError::class(),
        libc::ETIMEDOUT => TimeoutError::class(),
        _ => OSError::class(),
    }
}

/// The system's description of an error number.
pub fn strerror(errno: i32) -> String {
    let mut text = io::Error::from_raw_os_error(errno).to_string();
    text.truncate(text.rfind(" (os error").unwrap_or(text.len()));
    text
}

impl PyErr {
    /// The `errno` of an `OSError`.
    pub fn errno(&self, thread: &Thread) -> Option<i32> {
        self.0.view().slot(thread, ERRNO).filter(|_| self.is::<OSError>(thread))?.as_int()?.try_into().ok()
    }
}

fn slot(this: Ref<'_, Exception>, thread: &Thread, index: usize) -> Option<Value> {
    this.slot(thread, index).map(Ref::own)
}

fn store(this: Ref<'_, Exception>, thread: &mut Thread, index: usize, value: Option<Value>) -> Option<Value> {
    this.edit_slots(thread, |slots| slots.replace(index, value))
}

/// A subclass that has its own `__init__` but not its own `__new__` decides there what the arguments are.
fn initializes_late(vm: &mut Vm, class: Ref<'_, Type>) -> bool {
    let mut overrides = |name| {
        let [own, original] =
            [class, OSError::class()].map(|class| vm.lookup(&class, name).map(|found| found.view().id()));
        own != original
    };
    class.builtin_definition().is_none() && overrides(name!("__init__")) && !overrides(name!("__new__"))
}

/// The arguments are `errno, strerror[, filename[, winerror[, filename2]]]`, or else have no meaning.
fn initialize(this: Ref<'_, Exception>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
    if !args.keywords().is_empty() {
        return Err(error!(TypeError, "{}() takes no keyword arguments", this.type_name()));
    }
    let mut args = args.positional();
    if (2..=5).contains(&args.len()) {
        store(this, vm, ERRNO, Some(args[0].own()));
        store(this, vm, STRERROR, Some(args[1].own()));
        let given = |index: usize| args.get(index).copied().filter(|value| !value.is_none());
        if let Some(third) = given(2) {
            if this.is_exactly::<BlockingIOError>() && vm.try_f64(third).map_or(true, |number| number.is_some()) {
                OSError::set_characters_written(this, vm, Some(third))?;
            } else {
                store(this, vm, FILENAME, Some(third.own()));
                store(this, vm, FILENAME2, given(4).map(Ref::own));
                args = &args[..2];
            }
        }
    }
    this.args.set(vm, Tuple::from_slice(args)?);
    Ok(())
}

pub struct OSError;

/// A failure that the operating system has reported.
#[class(
    name = "OSError",
    base = OrdinaryException,
    subclassable,
    shares_payload,
    slots("errno", "strerror", "filename", "filename2", "characters_written")
)]
impl OSError {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Exception>> {
        Type::check_instantiable(vm, class, OSError::class())?;
        let errno = match args.positional() {
            [errno, _, rest @ ..] if rest.len() <= 3 && class.is(OSError::class()) => IntRef::of(*errno),
            _ => None,
        };
        let class = errno.and_then(|errno| errno.to_i64()?.try_into().ok()).map_or(class, |errno| class_for(errno));
        let this = Exception::allocate(class, Tuple::empty());
        if !initializes_late(vm, class) {
            initialize(this.view(), vm, args)?;
        }
        Ok(this)
    }

    fn __init__(this: Ref<'_, Exception>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        if initializes_late(vm, this.class()) { initialize(this, vm, args) } else { Ok(()) }
    }

    fn __str__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let [errno, message, filename, filename2] =
            [ERRNO, STRERROR, FILENAME, FILENAME2].map(|index| slot(this, vm, index));
        if filename.is_none() && (errno.is_none() || message.is_none()) {
            return Exception::__str__(&this, vm);
        }
        let mut text = crate::core::types::str::StrBuilder::default();
        for (prefix, value) in [("[Errno ", errno), ("] ", message)] {
            text.push(prefix)?;
            text.push_str(&*vm.str(value.unwrap_or_else(none).view())?)?;
        }
        for (prefix, path) in [": ", " -> "].into_iter().zip([filename, filename2].into_iter().map_while(|path| path)) {
            text.push(prefix)?;
            text.push_str(&*vm.repr(path.view())?)?;
        }
        text.finish()
    }

    fn __reduce__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult {
        let mut args: Vec<Value> =
            this.args.load(vm).map(|args| args.iter().map(Ref::own).collect()).unwrap_or_default();
        if let Some(filename) = slot(this, vm, FILENAME).filter(|_| args.len() == 2) {
            args.push(filename);
            args.extend(slot(this, vm, FILENAME2).into_iter().flat_map(|second| [none(), second]));
        }
        let (args, attributes) = (Tuple::new(args)?, crate::core::object::class::instance::dict(vm, this.any())?);
        if attributes.len(vm) == 0 {
            (this.class(), args).into_value()
        } else {
            (this.class(), args, attributes).into_value()
        }
    }

    #[getter]
    fn characters_written(this: Ref<'_, Exception>, vm: &Vm) -> PyResult {
        slot(this, vm, CHARACTERS_WRITTEN).ok_or_else(|| error!(AttributeError, "characters_written"))
    }

    #[setter]
    fn set_characters_written(this: Ref<'_, Exception>, vm: &mut Vm, count: Option<ValueRef<'_>>) -> PyResult<()> {
        let count = count.map(|count| vm.to_integer::<i64>(count, "ssize_t")).transpose()?;
        let old = store(this, vm, CHARACTERS_WRITTEN, count.filter(|&count| count != -1).map(int));
        if old.is_none() && count.is_none() { Err(error!(AttributeError, "characters_written")) } else { Ok(()) }
    }
}
