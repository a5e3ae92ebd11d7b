//! The native modules and the embedded Python library. **Internal to `srpy`: nothing here is stable.**

#[allow(unsafe_code)]
mod ffi;
#[forbid(unsafe_code)]
mod modules;
#[forbid(unsafe_code)]
mod startup;
#[forbid(unsafe_code)]
mod support;

pub use self::modules::NATIVE_MODULES;
pub use self::modules::imp::PYC_MAGIC_NUMBER;
pub use self::modules::io::open_standard_streams;
pub use self::modules::sys::facts::version;
pub use self::modules::thread::forget_thread;
pub use self::startup::host_stream::set_output;
pub use self::startup::library_on_disk::library_on_disk;
pub use self::startup::lifecycle::{
    die_of_interrupt, finalize, flush_standard_streams, initialize, start_as_command, tear_down,
};
pub use self::startup::locale::{Coercion, adopt_locale};
pub use self::support::config::{Config, LIBRARY_FOLDER, decode_os};
