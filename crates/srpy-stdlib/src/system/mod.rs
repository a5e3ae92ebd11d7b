//! The modules that expose the interpreter itself.

mod atexit;
mod config;
pub(crate) mod contextvars;
mod faulthandler;
mod frozen;
mod gc;
pub(crate) mod imp;
mod import;
mod library;
pub(crate) mod lifecycle;
pub(crate) mod lock;
mod marshal;
mod references;
pub(crate) mod sys;
pub(crate) mod thread;
pub(crate) mod time;

use srpy_runtime::native::ModuleDef;
use srpy_runtime::prelude::*;

pub use self::config::Config;
pub(crate) use self::config::config;
use crate::os::raw::system as raw;

pub(crate) const MODULES: &[ModuleDef] = &[
    atexit::AtExit::MODULE,
    contextvars::ContextVars::MODULE,
    faulthandler::FaultHandler::MODULE,
    gc::Gc::MODULE,
    imp::Imp::MODULE,
    references::StackRefModule::MODULE,
    marshal::Marshal::MODULE,
    thread::ThreadModule::MODULE,
    time::Time::MODULE,
];

/// A path, an argument or a variable, as `os.fsdecode` gives it.
pub fn decode_os(text: &std::ffi::OsStr) -> PyResult<Owned<Str>> {
    Str::fs_decode(text.as_encoded_bytes())
}
