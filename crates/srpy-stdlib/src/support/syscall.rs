//! System calls and their errors, as Python makes them.

use srpy_runtime::prelude::*;
use stackref::Generation;

use crate::ffi;

/// System calls as Python makes them: detached, and again after a signal unless its handler raises.
/// One that finds no free descriptor is tried again after a collection, since garbage may hold some.
pub(crate) trait SystemCalls {
    /// An error names `paths`.
    fn system_call_about(&mut self, paths: &[ValueRef<'_>], call: &mut dyn FnMut() -> ffi::Outcome) -> PyResult<i64>;

    #[inline]
    fn system_call(&mut self, mut call: impl FnMut() -> ffi::Outcome) -> PyResult<i64> {
        self.system_call_about(&[], &mut call)
    }

    /// For a call that is given `path`, and has no result.
    #[inline]
    fn path_call(&mut self, path: &Value, mut call: impl FnMut() -> ffi::Outcome) -> PyResult<()> {
        self.system_call_about(&[path.view()], &mut call).map(drop)
    }

    /// The result of a call that never blocks.
    fn check<T>(&mut self, outcome: std::io::Result<T>) -> PyResult<T>;
}

impl SystemCalls for Vm {
    fn system_call_about(&mut self, paths: &[ValueRef<'_>], call: &mut dyn FnMut() -> ffi::Outcome) -> PyResult<i64> {
        let mut collections = [Generation::Middle, Generation::Old].into_iter();
        loop {
            match self.blocking(&mut *call) {
                Err(error)
                    if matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE))
                        && stackref::automatic_collection()
                        && let Some(generation) = collections.next() =>
                {
                    self.collect_generation(generation);
                }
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
pub(crate) fn error_of_class(vm: &mut Vm, class: Ref<'_, Type>, error: std::io::Error) -> PyErr {
    let args = vm.os_error(error).0.args.load(vm).unwrap_or_else(Tuple::empty);
    vm.raise(class, args.as_slice())
}

/// Warns that `source` was left open. This runs in finalizers, so it raises nothing.
pub(crate) fn warn_unclosed(vm: &mut Vm, source: ValueRef<'_>, description: &str) {
    let mut warn = || {
        let message = Str::new(&format!("unclosed {description}{}", *vm.repr(source)?))?;
        let blame = vm.blame_caller(1, &[])?;
        vm.warn_at(message.any(), exc::ResourceWarning::class().any(), &blame, source)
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
