//! The functions that the library calls back.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::io::Write;

use super::api::*;
use super::bytes;
use super::connection::Call;
use super::context::Password;

/// What the program decides or sees during a transfer. It may use the connection, but not for another transfer.
pub trait Callbacks {
    /// Judges the name that a client asks for. Returns `None` if it has no opinion, and for a refusal its alert.
    fn server_name(&mut self, name: Option<&[u8]>) -> Option<Result<(), i32>>;
    fn message(&mut self, is_outgoing: bool, version: i32, content_type: i32, message: &[u8]);
    /// A client's identity and pre-shared key.
    fn client_key(&mut self, hint: Option<&[u8]>) -> Option<(Vec<u8>, Vec<u8>)>;
    /// The key that a server shares with `identity`.
    fn server_key(&mut self, identity: Option<&[u8]>) -> Option<Vec<u8>>;
}

const ACCEPTED: c_int = 0;
const FATAL: c_int = 2;
const UNANSWERED: c_int = 3;

/// # Safety
/// The library is calling back about `ssl`, and the result is dropped before the callback returns.
unsafe fn call_on<'a>(ssl: *const Ssl) -> Option<&'a mut Call<'a>> {
    // SAFETY: the data is null or the call, which by rule 5 nothing else uses meanwhile.
    unsafe { SSL_get_ex_data(ssl, 0).cast::<Call<'a>>().as_mut() }
}

/// # Safety
/// `text` is null, or a C string that lasts for `'a`.
unsafe fn unless_empty<'a>(text: *const c_char) -> Option<&'a [u8]> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_bytes()).filter(|text| !text.is_empty())
}

/// Returns the length of `bytes`, or zero if they do not fit.
///
/// # Safety
/// `room` has space for `limit` bytes.
unsafe fn hand_over(bytes: &[u8], room: *mut u8, limit: c_uint) -> c_uint {
    if bytes.len() > limit as usize {
        return 0;
    }
    // SAFETY: the caller's promise.
    unsafe { room.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    bytes.len() as c_uint
}

pub(super) unsafe extern "C" fn server_name(ssl: *mut Ssl, alert: *mut c_int, _: *mut c_void) -> c_int {
    // SAFETY: the library gives its connection, which lends the name.
    let (call, name) = unsafe { (call_on(ssl), unless_empty(SSL_get_servername(ssl, 0)).map(<[u8]>::to_vec)) };
    let Some(call) = call else { return UNANSWERED };
    call.connection.is_choosing_context.set(true);
    let answer = call.ask(|callbacks| callbacks.server_name(name.as_deref()));
    call.connection.is_choosing_context.set(false);
    match answer {
        None => UNANSWERED,
        Some(Ok(())) => ACCEPTED,
        Some(Err(code)) => {
            // SAFETY: the library gives a place for the alert.
            unsafe { alert.write(code) };
            FATAL
        }
    }
}

pub(super) unsafe extern "C" fn message(
    is_outgoing: c_int,
    version: c_int,
    content_type: c_int,
    start: *const u8,
    len: usize,
    ssl: *mut Ssl,
    _: *mut c_void,
) {
    // SAFETY: the library gives its connection, and `len` bytes.
    if let (Some(call), message) = unsafe { (call_on(ssl), bytes(start, len)) } {
        call.ask(|callbacks| {
            callbacks.message(is_outgoing != 0, version, content_type, message);
            Some(())
        });
    }
}

pub(super) unsafe extern "C" fn client_key(
    ssl: *mut Ssl,
    hint: *const c_char,
    identity_room: *mut u8,
    identity_limit: c_uint,
    key_room: *mut u8,
    key_limit: c_uint,
) -> c_uint {
    // SAFETY: the library gives its connection, a hint or null, and room as large as it says.
    unsafe {
        let answer = call_on(ssl).and_then(|call| call.ask(|callbacks| callbacks.client_key(unless_empty(hint))));
        let Some((mut identity, key)) = answer else { return 0 };
        identity.push(0);
        if hand_over(&identity, identity_room, identity_limit) == 0 { 0 } else { hand_over(&key, key_room, key_limit) }
    }
}

pub(super) unsafe extern "C" fn server_key(
    ssl: *mut Ssl,
    identity: *const c_char,
    room: *mut u8,
    limit: c_uint,
) -> c_uint {
    // SAFETY: the library gives its connection, an identity or null, and room as large as it says.
    unsafe {
        let key = call_on(ssl).and_then(|call| call.ask(|callbacks| callbacks.server_key(unless_empty(identity))));
        key.map_or(0, |key| hand_over(&key, room, limit))
    }
}

/// The names in a list of ALPN, where each follows its length.
fn protocol_names(mut list: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (&len, rest) = list.split_first()?;
        let name;
        (name, list) = rest.split_at_checked(len.into())?;
        Some(name)
    })
}

/// Chooses the first of the server's protocols that the client offers.
pub(super) unsafe extern "C" fn choose_protocol(
    ssl: *mut Ssl,
    chosen: *mut *const u8,
    chosen_len: *mut u8,
    offer: *const u8,
    offer_len: c_uint,
    _: *mut c_void,
) -> c_int {
    // SAFETY: the library gives its connection, and the offer with its length.
    let (Some(call), offer) = (unsafe { (call_on(ssl), bytes(offer, offer_len)) }) else { return UNANSWERED };
    let ours = call.settings().map_or(&[][..], |settings| &settings.protocols);
    let Some(name) = protocol_names(ours).find_map(|ours| protocol_names(offer).find(|&offered| offered == ours))
    else {
        return UNANSWERED;
    };
    // SAFETY: the library gives places for both, and the name lies in its own offer.
    unsafe {
        chosen.write(name.as_ptr());
        chosen_len.write(name.len() as u8);
    }
    ACCEPTED
}

pub(super) unsafe extern "C" fn log_key(ssl: *const Ssl, line: *const c_char) {
    // SAFETY: the library gives its connection, and a line.
    if let (Some(call), Some(line)) = unsafe { (call_on(ssl), unless_empty(line)) }
        && let Some(mut file) = call.settings().and_then(|settings| settings.key_log.as_ref())
    {
        // One write keeps the line whole. A log that fails is no reason to end the connection.
        drop(file.write_all(&[line, b"\n"].concat()));
    }
}

pub(super) unsafe extern "C" fn password(room: *mut u8, limit: c_int, _: c_int, data: *mut c_void) -> c_int {
    // SAFETY: the data is the `Password` that the load under way has lent.
    let password = unsafe { &mut *data.cast::<Password<'_>>() };
    password.room = Some(limit.max(0) as usize);
    match password.bytes.filter(|bytes| Some(bytes.len()) <= password.room) {
        // SAFETY: the library gives room as large as it says.
        Some(bytes) => (unsafe { hand_over(bytes, room, limit as c_uint) }) as c_int,
        None => -1,
    }
}

/// Keeps the library from asking at the terminal.
pub(super) extern "C" fn no_password(_: *mut u8, _: c_int, _: c_int, _: *mut c_void) -> c_int {
    -1
}
