//! The locale at the start of the command: coercion (PEP 538) and UTF-8 mode (PEP 540).

use srpy_runtime::core::protocol::codec::{Builtin, file_names};

use crate::ffi;
use crate::support::locale::{COERCION_TARGETS, is_c_locale, locale_encoding, set_locale};

/// What `PYTHONCOERCECLOCALE` asks for.
#[derive(Clone, Copy, PartialEq)]
pub enum Coercion {
    Off,
    Silent,
    Warning,
}

/// Takes up the user's locale for characters. Returns whether UTF-8 mode is on, which the `C` locale makes the default.
pub fn adopt_locale(coercion: Coercion, utf8_mode: Option<bool>) -> bool {
    // A locale that is not installed counts as `C`.
    if set_locale(libc::LC_CTYPE, c"").is_none() {
        set_locale(libc::LC_CTYPE, c"C");
    }
    let is_legacy = is_c_locale();
    if is_legacy && coercion != Coercion::Off {
        coerce(coercion == Coercion::Warning);
    }
    let utf8_mode = utf8_mode.unwrap_or(is_legacy);
    if !utf8_mode && let Some(encoding) = Builtin::named(&locale_encoding()) {
        file_names::set_encoding(encoding);
    }
    utf8_mode
}

fn coerce(warns: bool) {
    let is_forced = std::env::var_os("LC_ALL").is_some_and(|name| !name.is_empty());
    let target = COERCION_TARGETS.into_iter().find(|target| !is_forced && set_locale(libc::LC_CTYPE, target).is_some());
    if target.is_some() {
        // So that child processes agree.
        ffi::set_variable(c"LC_CTYPE", target);
    }
    match target {
        _ if !warns => {}
        Some(target) => eprintln!(
            "Python detected LC_CTYPE=C: LC_CTYPE coerced to {} (set another locale or PYTHONCOERCECLOCALE=0 to \
             disable this locale coercion behavior).",
            target.to_string_lossy()
        ),
        None => eprintln!(
            "Python runtime initialized with LC_CTYPE=C (a locale with default ASCII encoding), which may cause \
             Unicode compatibility problems. Using C.UTF-8, C.utf8, or UTF-8 (if available) as alternative \
             Unicode-compatible locales is recommended."
        ),
    }
}
