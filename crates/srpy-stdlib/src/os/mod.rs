//! The modules over the operating system.

mod accounts;
pub(crate) mod arguments;
mod deadline;
mod errno;
mod fcntl;
mod locale;
mod posix;
#[allow(unsafe_code)]
pub(crate) mod raw;
mod resource;
mod select;
mod signal;
mod socket;
mod subprocess;
mod termios;

use srpy_runtime::native::ModuleDef;
use srpy_runtime::prelude::*;
use srpy_runtime::types::module::Module;

pub(crate) use self::signal::install_signal_handlers;
pub(crate) use crate::io::open_standard_streams;

pub(crate) const MODULES: &[ModuleDef] = &[
    crate::io::Io::MODULE,
    accounts::Grp::MODULE,
    accounts::Pwd::MODULE,
    errno::Errno::MODULE,
    fcntl::Fcntl::MODULE,
    locale::Locale::MODULE,
    posix::Posix::MODULE,
    resource::Resource::MODULE,
    select::Select::MODULE,
    signal::Signal::MODULE,
    socket::Sockets::MODULE,
    subprocess::Subprocess::MODULE,
    termios::Termios::MODULE,
];

type Constants = &'static [(&'static str, i64)];

/// A table of integers, each either `NAME` from `libc` or `NAME = value`.
macro_rules! constants {
    (@value $name:ident) => { libc::$name };
    (@value $name:ident $value:tt) => { $value };
    ($($name:ident $(= $value:tt)?)*) => {
        &[$((stringify!($name), constants!(@value $name $($value)?) as i64)),*]
    };
}
use constants;

fn add_constants(module: &Module, vm: &mut Vm, constants: Constants) -> PyResult<()> {
    constants.iter().try_for_each(|&(name, value)| module.add(vm, name, value))
}

/// System calls as Python makes them: detached, and again after a signal unless its handler raises.
pub(crate) trait SystemCalls {
    /// An error names `paths`.
    fn system_call_about(&mut self, paths: &[Obj<'_>], call: &mut dyn FnMut() -> raw::Outcome) -> PyResult<i64>;

    #[inline]
    fn system_call(&mut self, mut call: impl FnMut() -> raw::Outcome) -> PyResult<i64> {
        self.system_call_about(&[], &mut call)
    }

    /// For a call that is given `path`, and has no result.
    #[inline]
    fn path_call(&mut self, path: &Value, mut call: impl FnMut() -> raw::Outcome) -> PyResult<()> {
        self.system_call_about(&[path.view()], &mut call).map(drop)
    }

    /// The result of a call that never blocks.
    fn check<T>(&mut self, outcome: std::io::Result<T>) -> PyResult<T>;
}

impl SystemCalls for Vm {
    fn system_call_about(&mut self, paths: &[Obj<'_>], call: &mut dyn FnMut() -> raw::Outcome) -> PyResult<i64> {
        loop {
            match self.blocking(&mut *call) {
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => self.handle_interrupts()?,
                outcome => return outcome.map_err(|error| self.os_error_about(error, paths)),
            }
        }
    }

    #[inline]
    fn check<T>(&mut self, outcome: std::io::Result<T>) -> PyResult<T> {
        outcome.map_err(|error| self.os_error(error))
    }
}

/// The `OSError` for an error number.
#[cold]
pub(crate) fn errno_error(vm: &mut Vm, errno: i32) -> PyErr {
    vm.os_error(std::io::Error::from_raw_os_error(errno))
}

/// An exception of a module's own class, with the number and the description of a system's error.
#[cold]
fn error_of_class(vm: &mut Vm, class: Ref<'_, Type>, error: std::io::Error) -> PyErr {
    let args = vm.os_error(error).0.args.load(vm).unwrap_or_else(Tuple::empty);
    vm.raise(class, args.as_slice())
}

/// An empty vector with room for `len` bytes.
pub(crate) fn room_for(len: usize) -> PyResult<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.make_exact_room(len)?;
    Ok(bytes)
}

pub(crate) fn zeros(len: usize) -> PyResult<Vec<u8>> {
    let mut bytes = room_for(len)?;
    bytes.resize(len, 0);
    Ok(bytes)
}

/// Warns that `source` was left open. This runs in finalizers, so it raises nothing.
pub(crate) fn warn_unclosed(vm: &mut Vm, source: Obj<'_>, description: &str) {
    let mut warn = || {
        let message = Str::new(&format!("unclosed {description}{}", *vm.repr(source)?))?;
        let warn = vm.import_attr("_warnings", name!("warn"))?;
        vm.call(warn.view(), &[message.any(), exc::ResourceWarning::class().any(), int(1).view(), source])
    };
    if let Err(error) = warn()
        && error.is::<exc::Warning>(vm)
    {
        vm.report_unraisable(
            error,
            &format!("Exception ignored while finalizing {}", description.trim()),
            Some(source),
        );
    }
}
