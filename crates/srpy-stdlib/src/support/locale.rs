//! The encoding of the C library's locale.

use std::borrow::Cow;
use std::ffi::CStr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::prelude::*;

use super::config::config;
use crate::ffi;

const UTF8: &str = "UTF-8";

/// Spares `open` the C library's lock. An embedded interpreter leaves the host's locale alone, so it stays true there.
static IS_UTF8: AtomicBool = AtomicBool::new(true);

/// Sets a part of the locale, and returns its name.
pub(crate) fn set_locale(category: i32, name: &CStr) -> Option<Vec<u8>> {
    let name = ffi::setlocale(category, Some(name))?;
    if [libc::LC_CTYPE, libc::LC_ALL].contains(&category) {
        IS_UTF8.store(ffi::locale_item(libc::CODESET) == UTF8.as_bytes(), Relaxed);
    }
    Some(name)
}

/// As `locale.getencoding` spells it.
pub(crate) fn locale_encoding() -> Cow<'static, str> {
    if IS_UTF8.load(Relaxed) {
        return UTF8.into();
    }
    String::from_utf8(ffi::locale_item(libc::CODESET))
        .ok()
        .filter(|name| !name.is_empty())
        .map_or(UTF8.into(), Cow::from)
}

/// The encoding of text files for which none is asked.
pub(crate) fn default_encoding(vm: &mut Vm) -> Cow<'static, str> {
    if config(vm).utf8_mode { "utf-8".into() } else { locale_encoding() }
}

/// The locales that take the place of `C` (PEP 538).
pub(crate) const COERCION_TARGETS: [&CStr; 3] = [c"C.UTF-8", c"C.utf8", c"UTF-8"];

/// Whether the locale for characters is the one that says nothing of an encoding.
pub(crate) fn is_c_locale() -> bool {
    ffi::setlocale(libc::LC_CTYPE, None).is_some_and(|name| name == b"C" || name == b"POSIX")
}
