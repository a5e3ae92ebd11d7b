//! The system's log. Its state is guarded as the C library's tables are.

use std::ffi::{CStr, CString};
use std::sync::{Mutex, PoisonError};

use super::global_state::{reading_settings, with_tables};

/// While the log is open: the name that the C library points to, if it has been given one.
static OPEN: Mutex<Option<Option<CString>>> = Mutex::new(None);

fn with_log<R>(work: impl FnOnce(&mut Option<Option<CString>>) -> R) -> R {
    with_tables(|| work(&mut OPEN.lock().unwrap_or_else(PoisonError::into_inner)))
}

pub fn is_open() -> bool {
    with_log(|open| open.is_some())
}

pub fn open(name: Option<CString>, options: i32, facility: i32) {
    with_log(|open| {
        // SAFETY: the new name is kept until the log is closed. Closing first makes the library forget the old one.
        unsafe {
            libc::closelog();
            libc::openlog(name.as_deref().map_or(std::ptr::null(), CStr::as_ptr), options, facility);
        }
        *open = Some(name);
    });
}

pub fn close() {
    with_log(|open| {
        // SAFETY: it has no preconditions.
        unsafe { libc::closelog() };
        *open = None;
    });
}

pub fn write(priority: i32, message: &CStr) {
    // SAFETY: rule 1, and the message is no format. It reads the time zone.
    with_log(|_| reading_settings(|| unsafe { libc::syslog(priority, c"%s".as_ptr(), message.as_ptr()) }));
}

/// Returns the old mask. Zero changes nothing.
pub fn set_mask(mask: i32) -> i32 {
    // SAFETY: it takes no pointer.
    with_log(|_| unsafe { libc::setlogmask(mask) })
}
