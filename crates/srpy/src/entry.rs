//! The entry point. Rust's own would open `/dev/null` on a closed standard descriptor, whose stream must be `None`.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

// SAFETY: under `no_main`, nothing else has this name.
#[unsafe(no_mangle)]
unsafe extern "C" fn main(count: c_int, arguments: *const *const c_char) -> c_int {
    // SAFETY: the C library passes `count` pointers to strings that live as long as the process.
    let argument = |index| unsafe { CStr::from_ptr(*arguments.add(index)) };
    crate::start((0..count as usize).map(|index| OsStr::from_bytes(argument(index).to_bytes()).into()).collect())
}
