//! One end of a TLS connection.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, c_int, c_uint};
use std::io;
use std::net::IpAddr;
use std::ptr::{null, null_mut};
use std::sync::Arc;

use parking_lot::RwLockReadGuard;

use super::api::*;
use super::transport::new_stream;
use super::{Callbacks, Certificate, Cipher, Context, Error, Handle, Settings, Transport};
use super::{bytes, callbacks, succeeds, text};

/// Its methods take `&self` because callbacks use it too. It is not `Sync`, which is half of rule 5.
pub struct Connection {
    handle: Handle<Ssl>,
    /// The handle owns it.
    stream: *mut Bio,
    context: RefCell<Context>,
    is_in_call: Cell<bool>,
    /// Whether the callback for the server's name is running.
    pub(super) is_choosing_context: Cell<bool>,
    /// The library reports an end without a notice only once.
    is_cut_off: Cell<bool>,
}

// SAFETY: a connection belongs to no thread.
unsafe impl Send for Connection {}

/// Why a transfer stopped.
pub enum Failure {
    WantsRead,
    WantsWrite,
    /// The peer has sent its notice of closure.
    Closed,
    /// The transport ended without that notice.
    CutOff(Error),
    Transport(io::Error),
    /// With the code and the description of the certificate's fault.
    Unverified(Error, i64, String),
    Protocol(Error),
    /// A callback tried to start it.
    Reentered,
}

/// Why a connection was not changed.
pub enum Refusal {
    /// It is at a point of its handshake where the library cannot take the change.
    Untimely,
    Failed(Error),
}

/// A shared lock on a context.
struct Reading {
    settings: RwLockReadGuard<'static, Settings>,
    /// After the guard, so that it is dropped later.
    _context: Context,
}

impl Reading {
    fn of(context: Context) -> Reading {
        // SAFETY: the lock stays where it is for as long as `_context` counts on it.
        Reading { settings: unsafe { &*Arc::as_ptr(&context) }.read(), _context: context }
    }
}

/// What a transfer that is under way lends to its stream and to its callbacks.
pub(super) struct Call<'a> {
    pub connection: &'a Connection,
    pub transport: Transport<'a>,
    pub is_at_end: bool,
    pub failure: Option<io::Error>,
    callbacks: Option<&'a mut dyn Callbacks>,
    /// Held whenever the library runs.
    reading: Option<Reading>,
}

impl Call<'_> {
    pub fn settings(&self) -> Option<&Settings> {
        self.reading.as_ref().map(|reading| &*reading.settings)
    }

    /// Runs a callback of the program, which may change the context or choose another.
    pub fn ask<R>(&mut self, question: impl FnOnce(&mut dyn Callbacks) -> Option<R>) -> Option<R> {
        let callbacks = self.callbacks.as_deref_mut()?;
        self.reading = None;
        let answer = question(callbacks);
        self.reading = Some(self.connection.lock_context());
        answer
    }
}

/// The most plain bytes that a record holds, and so that a read returns.
const RECORD: usize = 16 * 1024;
const SENT_SHUTDOWN: c_int = 1;
const RECEIVED_SHUTDOWN: c_int = 2;

impl Connection {
    /// A client announces `host`, unless that is an address, and checks it if the context says so.
    pub fn new(context: &Context, is_server: bool, host: Option<&CStr>) -> Result<Connection, Error> {
        const VERIFY_PEER: c_int = 1;
        const VERIFY_POST_HANDSHAKE: c_int = 8;
        const SESSION_SCOPE: &[u8] = b"Python";
        let (settings, stream) = (context.read(), new_stream()?);
        // SAFETY: rules 1, 3 and 4. The connection is new, and takes over the stream's count.
        unsafe {
            let handle = Handle::new(SSL_new(settings.raw()), SSL_free)?;
            let (ssl, stream) = (handle.raw(), stream.into_raw());
            SSL_set_bio(ssl, stream, stream);
            // The first use of the place allocates it, so no later one can fail.
            succeeds(SSL_set_ex_data(ssl, 0, null_mut()))?;
            SSL_set_msg_callback(ssl, settings.reports_messages.then_some(callbacks::message));
            if is_server {
                SSL_set_accept_state(ssl);
                succeeds(SSL_set_session_id_context(ssl, SESSION_SCOPE.as_ptr(), SESSION_SCOPE.len() as c_uint))?;
                if settings.authenticates_after_handshake && settings.verify_mode() & VERIFY_PEER != 0 {
                    SSL_set_verify(ssl, SSL_get_verify_mode(ssl) | VERIFY_POST_HANDSHAKE, null());
                }
            } else {
                SSL_set_connect_state(ssl);
                SSL_set_post_handshake_auth(ssl, settings.authenticates_after_handshake.into());
            }
            let connection = Connection {
                handle,
                stream,
                context: context.clone().into(),
                is_in_call: false.into(),
                is_choosing_context: false.into(),
                is_cut_off: false.into(),
            };
            host.map_or(Ok(()), |host| connection.set_host(host, settings.checks_host_name)).map(|()| connection)
        }
    }

    fn set_host(&self, host: &CStr, is_checked: bool) -> Result<(), Error> {
        const SSL_CTRL_SET_TLSEXT_HOSTNAME: c_int = 55;
        let address = host.to_str().ok().and_then(|host| host.parse().ok()).map(|address| match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        });
        // SAFETY: rules 1 and 3. The command copies the name.
        unsafe {
            if address.is_none() {
                succeeds(SSL_ctrl(self.raw(), SSL_CTRL_SET_TLSEXT_HOSTNAME, 0, host.as_ptr().cast_mut().cast()))?;
            }
            let parameters = SSL_get0_param(self.raw());
            match address {
                _ if !is_checked => Ok(()),
                Some(address) => succeeds(X509_VERIFY_PARAM_set1_ip(parameters, address.as_ptr(), address.len())),
                None => succeeds(X509_VERIFY_PARAM_set1_host(parameters, host.as_ptr(), host.count_bytes())),
            }
        }
    }

    fn raw(&self) -> *mut Ssl {
        self.handle.raw()
    }

    fn lock_context(&self) -> Reading {
        Reading::of(self.context.borrow().clone())
    }

    /// Runs `step`, a function of the library that returns a positive number for success.
    fn transfer(
        &self,
        transport: Transport<'_>,
        callbacks: Option<&mut dyn Callbacks>,
        step: impl FnOnce(*mut Ssl) -> c_int,
    ) -> Result<(), Failure> {
        if self.is_cut_off.get() {
            return Err(Failure::CutOff(Error::default()));
        }
        if self.is_in_call.replace(true) {
            return Err(Failure::Reentered);
        }
        let (callbacks, reading) = (callbacks.map(|callbacks| callbacks as _), Some(self.lock_context()));
        let mut call = Call { connection: self, transport, is_at_end: false, failure: None, callbacks, reading };
        let lend = |call: *mut Call<'_>| {
            // SAFETY: rule 3. The call is taken back before it ends.
            unsafe {
                SSL_set_ex_data(self.raw(), 0, call.cast());
                BIO_set_data(self.stream, call.cast());
            }
        };
        Error::clear();
        lend(&raw mut call);
        let result = step(self.raw());
        lend(null_mut());
        self.is_in_call.set(false);
        if result > 0 { Ok(()) } else { Err(self.diagnose(result, call.failure.take())) }
    }

    fn diagnose(&self, result: c_int, failure: Option<io::Error>) -> Failure {
        const WANT_READ: c_int = 2;
        const WANT_WRITE: c_int = 3;
        const SYSCALL: c_int = 5;
        const ZERO_RETURN: c_int = 6;
        // SAFETY: rule 3.
        let kind = unsafe { SSL_get_error(self.raw(), result) };
        match (kind, Error::take(), failure) {
            (WANT_READ, ..) => Failure::WantsRead,
            (WANT_WRITE, ..) => Failure::WantsWrite,
            (SYSCALL | ZERO_RETURN, _, Some(failure)) => Failure::Transport(failure),
            (ZERO_RETURN, ..) => Failure::Closed,
            (SYSCALL, error, None) if error.is_empty() => Failure::CutOff(error),
            (_, error, _) if error.is_unexpected_eof() => {
                self.is_cut_off.set(true);
                Failure::CutOff(error)
            }
            // SAFETY: rule 3, and the text is static.
            (_, error, _) if error.is_failed_verification() => unsafe {
                let code = SSL_get_verify_result(self.raw());
                Failure::Unverified(error, code, text(X509_verify_cert_error_string(code)).unwrap_or_default())
            },
            (_, error, _) => Failure::Protocol(error),
        }
    }

    pub fn handshake(&self, transport: Transport<'_>, callbacks: Option<&mut dyn Callbacks>) -> Result<(), Failure> {
        // SAFETY: rules 3, 4 and 5.
        self.transfer(transport, callbacks, |ssl| unsafe { SSL_do_handshake(ssl) })
    }

    /// Writes all of `bytes`. After `WantsRead` or `WantsWrite`, the next write must start with the same ones.
    pub fn write(
        &self,
        transport: Transport<'_>,
        callbacks: Option<&mut dyn Callbacks>,
        bytes: &[u8],
    ) -> Result<usize, Failure> {
        let mut count = 0;
        // SAFETY: rules 1, 3, 4 and 5.
        self.transfer(transport, callbacks, |ssl| unsafe {
            SSL_write_ex(ssl, bytes.as_ptr(), bytes.len(), &mut count)
        })?;
        Ok(count)
    }

    /// Reads up to `limit` bytes, which is not zero. None come when the peer has finished and we have not.
    pub fn read(
        &self,
        transport: Transport<'_>,
        callbacks: Option<&mut dyn Callbacks>,
        limit: usize,
    ) -> Result<Vec<u8>, Failure> {
        let (limit, mut count) = (limit.min(RECORD), 0);
        let mut bytes = Vec::with_capacity(limit);
        // SAFETY: rules 1, 3, 4 and 5. A read that succeeds has written `count` bytes.
        unsafe {
            match self.transfer(transport, callbacks, |ssl| SSL_read_ex(ssl, bytes.as_mut_ptr(), limit, &mut count)) {
                Ok(()) => bytes.set_len(count),
                Err(Failure::Closed) if SSL_get_shutdown(self.raw()) == RECEIVED_SHUTDOWN => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(bytes)
    }

    /// Sends the notice of closure, and reads the peer's.
    pub fn shut_down(&self, transport: Transport<'_>, callbacks: Option<&mut dyn Callbacks>) -> Result<(), Failure> {
        // SAFETY: rules 3, 4 and 5.
        self.transfer(transport, callbacks, |ssl| unsafe {
            // Zero says that ours is sent, and that a second call would wait for the peer's.
            match SSL_shutdown(ssl) {
                0 => Some(SSL_shutdown(ssl)).filter(|&result| result != 0).unwrap_or(1),
                result => result,
            }
        })
    }

    /// Makes the next write ask a client of TLS 1.3 for its certificate.
    pub fn request_certificate(&self) -> Result<(), Refusal> {
        if self.is_in_call.get() {
            return Err(Refusal::Untimely);
        }
        let _reading = self.lock_context();
        // SAFETY: rules 3 and 4.
        succeeds(unsafe { SSL_verify_client_post_handshake(self.raw()) }).map_err(Refusal::Failed)
    }

    fn is_unstarted(&self) -> bool {
        // SAFETY: rule 3.
        !self.is_in_call.get() && unsafe { SSL_in_before(self.raw()) != 0 }
    }

    pub fn is_established(&self) -> bool {
        // SAFETY: rule 3.
        unsafe { SSL_is_init_finished(self.raw()) != 0 }
    }

    pub fn set_context(&self, context: &Context) -> Result<(), Refusal> {
        // This frees the connection's keys, which the rest of a handshake points into.
        if !(self.is_choosing_context.get() || self.is_unstarted() || self.is_established() && !self.is_in_call.get()) {
            return Err(Refusal::Untimely);
        }
        let settings = context.read();
        // SAFETY: rules 3 and 4. Of the old context it reads only what never changes.
        unsafe {
            succeeds(!SSL_set_SSL_CTX(self.raw(), settings.raw()).is_null()).map_err(Refusal::Failed)?;
            SSL_set_msg_callback(self.raw(), settings.reports_messages.then_some(callbacks::message));
        }
        self.context.replace(context.clone());
        Ok(())
    }

    pub fn session(&self) -> Option<Session> {
        // SAFETY: rule 3, and the count is new.
        unsafe {
            let raw = Some(SSL_get1_session(self.raw())).filter(|raw| !raw.is_null())?;
            let mut len = 0;
            let id = SSL_SESSION_get_id(raw, &mut len);
            Some(Session {
                id: bytes(id, len).to_vec(),
                time: SSL_SESSION_get_time(raw),
                timeout: SSL_SESSION_get_timeout(raw),
                has_ticket: SSL_SESSION_has_ticket(raw) != 0,
                ticket_lifetime: SSL_SESSION_get_ticket_lifetime_hint(raw),
                handle: Handle::new(raw, SSL_SESSION_free).ok()?,
            })
        }
    }

    pub fn set_session(&self, session: &Session) -> Result<(), Refusal> {
        if !self.is_unstarted() {
            return Err(Refusal::Untimely);
        }
        let _reading = self.lock_context();
        // SAFETY: rules 3 and 4. The connection takes a count of its own.
        succeeds(unsafe { SSL_set_session(self.raw(), session.handle.raw()) }).map_err(Refusal::Failed)
    }

    pub fn is_resumed(&self) -> bool {
        // SAFETY: rule 3.
        unsafe { SSL_session_reused(self.raw()) != 0 }
    }

    fn is_server(&self) -> bool {
        // SAFETY: rule 3.
        unsafe { SSL_is_server(self.raw()) != 0 }
    }

    /// How many bytes are decrypted and not yet read.
    pub fn pending(&self) -> i32 {
        // SAFETY: rule 3.
        unsafe { SSL_pending(self.raw()) }
    }

    pub fn version(&self) -> Option<String> {
        // SAFETY: rule 3, and the text is static.
        unsafe { text(SSL_get_version(self.raw())) }.filter(|version| self.is_established() && version != "unknown")
    }

    pub fn cipher(&self) -> Option<Cipher> {
        // SAFETY: rule 3.
        unsafe { Cipher::new(SSL_get_current_cipher(self.raw())) }
    }

    /// On a server, those of its suites that the client has offered.
    pub fn shared_ciphers(&self) -> Option<Vec<Cipher>> {
        let _reading = self.lock_context();
        // SAFETY: rules 3 and 4.
        let [ours, offered] =
            [SSL_get_ciphers, SSL_get_client_ciphers].map(|get| unsafe { Cipher::list(get(self.raw())) });
        let offered = offered?;
        Some(ours?.into_iter().filter(|cipher| offered.contains(cipher)).collect())
    }

    pub fn is_compressed(&self) -> bool {
        // SAFETY: rule 3.
        self.is_established() && !unsafe { SSL_get_current_compression(self.raw()) }.is_null()
    }

    /// What ALPN has agreed on.
    pub fn protocol(&self) -> Option<Vec<u8>> {
        let (mut name, mut len) = (null(), 0);
        // SAFETY: rules 1 and 3.
        unsafe {
            SSL_get0_alpn_selected(self.raw(), &mut name, &mut len);
            (!name.is_null()).then(|| bytes(name, len).to_vec())
        }
    }

    /// The first `Finished` message of the last handshake, which is `tls-unique` of RFC 5929.
    pub fn first_finished_message(&self) -> Option<Vec<u8>> {
        let mut room = [0; 128];
        // A client's comes first, unless the session is resumed.
        let get = if self.is_server() == self.is_resumed() { SSL_get_finished } else { SSL_get_peer_finished };
        // SAFETY: rules 1 and 3.
        let len = unsafe { get(self.raw(), room.as_mut_ptr(), room.len()) };
        room.get(..len).filter(|message| !message.is_empty()).map(<[u8]>::to_vec)
    }

    /// Whether the handshake fails for a certificate that is not trusted.
    pub fn verifies_peer(&self) -> bool {
        // SAFETY: rule 3.
        unsafe { SSL_get_verify_mode(self.raw()) & 1 != 0 }
    }

    pub fn peer_certificate(&self) -> Option<Certificate> {
        // SAFETY: rule 3.
        unsafe { Certificate::retain(SSL_get0_peer_certificate(self.raw())) }
    }

    /// The certificates as the peer sent them.
    pub fn peer_chain(&self) -> Option<Vec<Certificate>> {
        // SAFETY: rule 3.
        let chain = unsafe { Certificate::chain(SSL_get_peer_cert_chain(self.raw())) }?;
        // A server keeps its client's own certificate apart.
        Some(self.peer_certificate().filter(|_| self.is_server()).into_iter().chain(chain).collect())
    }

    pub fn verified_chain(&self) -> Option<Vec<Certificate>> {
        // SAFETY: rule 3.
        unsafe { Certificate::chain(SSL_get0_verified_chain(self.raw())) }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // SAFETY: rule 3. Without the mark, the library would spoil the session for later connections.
        unsafe { SSL_set_shutdown(self.raw(), SSL_get_shutdown(self.raw()) | SENT_SHUTDOWN) }
    }
}

/// What a client can resume, with its facts as they were when it was taken from its connection.
pub struct Session {
    handle: Handle<SslSession>,
    pub id: Vec<u8>,
    pub time: i64,
    pub timeout: i64,
    pub has_ticket: bool,
    pub ticket_lifetime: u64,
}

// SAFETY: the library shares sessions between the connections of all threads, and we only pass it on.
unsafe impl Send for Session {}
// SAFETY: as above.
unsafe impl Sync for Session {}
