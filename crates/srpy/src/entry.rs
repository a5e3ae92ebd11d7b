//! The entry point. Rust's own would open `/dev/null` on a closed standard descriptor, whose stream must be `None`.

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

/// Makes mimalloc take address space in small steps at first. It starts with 1 GiB, which leaves none under a limit.
#[cfg(not(feature = "system-alloc"))]
fn reserve_less_address_space() {
    use std::ffi::c_long;

    /// `mi_option_arena_reserve`, in KiB, which the crate does not name.
    const ARENA_RESERVE: c_int = 23;
    unsafe extern "C" {
        safe fn mi_option_get(option: c_int) -> c_long;
        safe fn mi_option_set(option: c_int, value: c_long);
    }
    // Any other value is the user's choice.
    if mi_option_get(ARENA_RESERVE) == 1 << 20 {
        mi_option_set(ARENA_RESERVE, 128 << 10);
    }
}

// SAFETY: under `no_main`, nothing else has this name.
#[unsafe(no_mangle)]
unsafe extern "C" fn main(count: c_int, arguments: *const *const c_char) -> c_int {
    #[cfg(not(feature = "system-alloc"))]
    reserve_less_address_space();
    // SAFETY: the C library passes `count` pointers to strings that live as long as the process.
    let argument = |index| unsafe { CStr::from_ptr(*arguments.add(index)) };
    crate::start((0..count as usize).map(|index| OsStr::from_bytes(argument(index).to_bytes()).into()).collect())
}
