//! Safe wrappers over the C library. They know nothing of Python.
//!
//! Python programs name descriptors by number and may close any, so these take numbers and promise no I/O safety.
//! That is why they go to `libc` and not through a crate of owned descriptors. They rest on two rules:
//!
//! 1. Each pointer comes from a reference or slice that outlives the call, with its true length where the function
//!    takes one, and the function keeps no pointer.
//! 2. A [`Plain`] type is valid with any bits, zeros included.

/// Wraps functions that return -1 and set `errno` on failure. `=> (…)` gives the C arguments where they differ.
macro_rules! calls {
    (@call $name:ident ($($parameter:ident)*)) => { libc::$name($(Argument::raw($parameter)),*) };
    (@call $name:ident ($($parameter:ident)*) ($($argument:tt)*)) => { libc::$name($($argument)*) };
    (@call $name:ident ($($parameter:ident)*) ($($argument:tt)*) $actual:ident) => { libc::$actual($($argument)*) };
    ($($name:ident($($parameter:ident: $type:ty),*) $(=> $($actual:ident)? ($($argument:tt)*))?;)*) => {$(
        pub fn $name($($parameter: $type),*) -> Outcome {
            // SAFETY: rule 1.
            check(unsafe { calls!(@call $name ($($parameter)*) $(($($argument)*) $($actual)?)?) } as i64)
        }
    )*};
}

pub mod compression;
mod control;
pub mod curses;
mod databases;
pub mod faults;
mod files;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub mod foreign;
mod global_state;
pub mod loader;
pub mod mapping;
pub mod math;
pub mod openssl;
mod process;
pub mod semaphore;
mod signals;
mod sockets;
mod spawn;
pub mod sqlite;
pub mod syslog;
mod system;

use std::ffi::{CStr, c_char};
use std::io;

pub use control::*;
pub use databases::*;
pub use files::*;
pub use global_state::{environment, set_variable};
pub use process::*;
pub use signals::*;
pub use sockets::*;
pub use spawn::*;
pub use system::*;

pub type Outcome = io::Result<i64>;

fn check(result: i64) -> Outcome {
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

/// For the functions that return an error number.
fn check_number(errno: i32) -> Outcome {
    if errno == 0 { Ok(0) } else { Err(io::Error::from_raw_os_error(errno)) }
}

/// For the functions whose -1 is a failure only if they set `errno`.
fn check_errno(call: impl FnOnce() -> i64) -> Outcome {
    set_errno(0);
    check(call()).or_else(|error| if error.raw_os_error() == Some(0) { Ok(-1) } else { Err(error) })
}

fn set_errno(value: i32) {
    // SAFETY: the pointer is to this thread's `errno`.
    unsafe { *libc::__errno_location() = value }
}

/// A C type of integers and raw pointers.
///
/// # Safety
/// Rule 2.
pub unsafe trait Plain: Sized {}

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: it is made of integers and raw pointers.
        unsafe impl Plain for $type {}
    )*};
}

plain!(libc::stat, libc::statvfs, libc::utsname, libc::tms, libc::rusage, libc::siginfo_t, libc::winsize);
plain!(libc::itimerspec, libc::itimerval, libc::rlimit, libc::termios, libc::sigset_t, libc::flock);
plain!(libc::sigaction, libc::addrinfo, libc::msghdr, libc::posix_spawn_file_actions_t, libc::posix_spawnattr_t);
plain!(libc::hostent);

pub fn zeroed<T: Plain>() -> T {
    // SAFETY: rule 2.
    unsafe { std::mem::zeroed() }
}

/// The text in a field of a C structure, up to its NUL.
pub fn field_text(field: &[c_char]) -> Vec<u8> {
    field.iter().take_while(|&&byte| byte != 0).map(|byte| byte.to_ne_bytes()[0]).collect()
}

/// A copy of a C string, which is empty for a null pointer.
///
/// # Safety
/// `text` is null or a live C string.
unsafe fn copy_text(text: *const c_char) -> Vec<u8> {
    // SAFETY: the caller's promise.
    if text.is_null() { Vec::new() } else { unsafe { CStr::from_ptr(text) }.to_bytes().to_vec() }
}

/// Lets `fill` write up to `limit` bytes of the spare capacity of `buffer`, and keeps them.
///
/// # Safety
/// Unless it fails, `fill` initializes as many bytes as it returns, or all if it returns more.
unsafe fn append(buffer: &mut Vec<u8>, limit: usize, fill: impl FnOnce(*mut libc::c_void, usize) -> isize) -> Outcome {
    let spare = buffer.spare_capacity_mut();
    let room = spare.len().min(limit);
    let count = check(fill(spare.as_mut_ptr().cast(), room) as i64)?;
    // SAFETY: the caller's promise.
    unsafe { buffer.set_len(buffer.len() + room.min(count as usize)) };
    Ok(count)
}

/// How a Rust argument is passed to C.
trait Argument {
    type Raw;
    fn raw(self) -> Self::Raw;
}

macro_rules! arguments {
    ($([$($generic:ident)?] $rust:ty => $c:ty, |$this:ident| $raw:expr;)*) => {$(
        impl<$($generic)?> Argument for $rust {
            type Raw = $c;
            fn raw(self) -> $c {
                let $this = self;
                $raw
            }
        }
    )*};
}

arguments! {
    [] i32 => i32, |this| this;
    [] u32 => u32, |this| this;
    [] i64 => i64, |this| this;
    [] u64 => u64, |this| this;
    [] usize => usize, |this| this;
    [] &CStr => *const c_char, |this| this.as_ptr();
    [T] &T => *const T, |this| this;
    [T] &mut T => *mut T, |this| this;
    [T] Option<&T> => *const T, |this| this.map_or(std::ptr::null(), std::ptr::from_ref);
    [T] Option<&mut T> => *mut T, |this| this.map_or(std::ptr::null_mut(), std::ptr::from_mut);
}
