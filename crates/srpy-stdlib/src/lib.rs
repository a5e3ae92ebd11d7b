//! The native modules and the embedded Python library. **Internal to `srpy`: nothing here is stable.**

mod asyncio;
mod builtins;
mod containers;
mod io;
mod numbers;
mod objects;
mod os;
mod regex;
mod syntax;
mod system;
mod text;

use srpy_runtime::native::ModuleDef;

pub use self::io::host::set_output;
pub use self::io::open_standard_streams;
pub use self::system::imp::PYC_MAGIC_NUMBER;
pub use self::system::lifecycle::{
    die_of_interrupt, finalize, flush_standard_streams, initialize, start_as_command, tear_down,
};
pub use self::system::sys::facts::version;
pub use self::system::thread::forget_thread;
pub use self::system::{Config, decode_os};

/// The modules that are written in Rust, by name. `builtins` and `sys` are made by [`initialize`].
pub static NATIVE_MODULES: &[&[ModuleDef]] = &[
    &[asyncio::Asyncio::MODULE],
    containers::MODULES,
    numbers::MODULES,
    objects::MODULES,
    os::MODULES,
    &[regex::Sre::MODULE],
    syntax::MODULES,
    system::MODULES,
    text::MODULES,
];
