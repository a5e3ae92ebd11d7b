//! `_SSLSocket`: a TLS connection over a socket or over two `MemoryBIO`s.
//!
//! A step of a transfer never blocks, and has the connection to itself. Waiting for the socket happens between steps.

use std::ffi::CString;

use parking_lot::ReentrantMutex;
use srpy_runtime::core::types::weakref::WeakRef;
use srpy_runtime::prelude::*;

use super::callbacks::Caller;
use super::certificate::{chain_list, export};
use super::context::SslContext;
use super::errors::{OrRaise, explained_error, library_error, plain_error, transfer_error};
use super::memory_bio::MemoryBio;
use super::session::SslSession;
use super::{assigned, tuple_of};
use crate::ffi::openssl::{Callbacks, Cipher, Connection, Error, Failure, Refusal, Role, Transport};
use crate::modules::socket::Socket;
use crate::support::deadline::Deadline;
use crate::support::lock::RawReentrantLock;

#[derive(Trace)]
enum Carrier {
    /// The socket owns the connection, so this is weak.
    Socket(Owned<WeakRef>),
    Memory(Owned<MemoryBio>, Owned<MemoryBio>),
}

#[derive(Object)]
pub struct SslSocket {
    /// A callback comes in again.
    connection: Leaf<ReentrantMutex<Connection>>,
    carrier: Carrier,
    pub context: Field<SslContext>,
    /// The `SSLSocket` or `SSLObject` that callbacks are given.
    owner: Field<WeakRef>,
    is_server: bool,
    host: Leaf<Option<String>>,
    /// Held across waits. A second reader would take what the first is waiting for.
    reader: Leaf<RawReentrantLock>,
    /// Held across waits. A second writer would finish the record that the first has begun, and count it as its own.
    writer: Leaf<RawReentrantLock>,
}

/// One try at a transfer.
type Step<'a, R> = dyn Fn(&Connection, Transport<'_>, Option<&mut dyn Callbacks>) -> Result<R, Failure> + Sync + 'a;

fn timed_out(operation: &str) -> PyErr {
    error!(TimeoutError, "The {operation} operation timed out")
}

fn cipher_tuple(cipher: Cipher) -> PyResult {
    tuple_of([cipher.name().into_value(), cipher.protocol().into_value(), cipher.bits().0.into_value()])
}

fn refused(vm: &mut Vm, refusal: Refusal, untimely: &str) -> PyErr {
    match refusal {
        Refusal::Untimely => error!(ValueError, "{untimely}"),
        Refusal::Failed(cause) => library_error(vm, cause),
    }
}

/// The name of the host that a client wants, in ASCII.
fn host_name(host: ValueRef<'_>, vm: &mut Vm) -> PyResult<String> {
    let text = host.downcast::<Str>();
    let text = text.ok_or_else(|| error!(TypeError, "server_hostname must be str, not {}", host.type_name()))?;
    match vm.encode(text, "ascii", "strict")?.as_bytes() {
        name if name.contains(&0) => {
            Err(error!(TypeError, "argument must be encoded string without null bytes, not str"))
        }
        // OpenSSL would take the first as no check at all, and the second as any name below it.
        [] | [b'.', ..] => {
            Err(error!(ValueError, "server_hostname cannot be an empty string or start with a leading dot."))
        }
        name => Ok(String::from_utf8_lossy(name).into_owned()),
    }
}

impl SslSocket {
    fn open(
        vm: &mut Vm,
        context: Ref<'_, SslContext>,
        carrier: Carrier,
        is_server: bool,
        [host, owner, session]: [Option<ValueRef<'_>>; 3],
    ) -> PyResult<Owned<SslSocket>> {
        let has_host = host.map_or(Ok(false), |host| vm.is_true(host))?;
        if is_server && has_host {
            return Err(error!(ValueError, "server_hostname can only be specified in client mode"));
        }
        if is_server && session.is_some() {
            return Err(error!(ValueError, "session can only be specified in client mode"));
        }
        if !has_host && context.check_hostname(vm) {
            return Err(error!(ValueError, "check_hostname requires server_hostname"));
        }
        let complaint = match (is_server, context.role()) {
            (true, Role::Client) => Some("Cannot create a server socket with a PROTOCOL_TLS_CLIENT context"),
            (false, Role::Server) => Some("Cannot create a client socket with a PROTOCOL_TLS_SERVER context"),
            _ => None,
        };
        complaint.map_or(Ok(()), |complaint| Err(explained_error(vm, Error::default(), complaint)))?;
        let host = host.map(|host| host_name(host, vm)).transpose()?;
        let (shared, c_host) = (&*context.context, host.clone().and_then(|host| CString::new(host).ok()));
        let connection = vm.detach(|| Connection::new(shared, is_server, c_host.as_deref())).or_raise(vm)?;
        let socket = SslSocket {
            connection: Leaf(ReentrantMutex::new(connection)),
            carrier,
            context: Field::new(context.own()),
            owner: Field::new(owner.map(|owner| WeakRef::to(vm, owner, None)).transpose()?),
            is_server,
            host: Leaf(host),
            reader: Leaf::default(),
            writer: Leaf::default(),
        };
        session.map_or(Ok(()), |session| socket.set_session(vm, Some(session)))?;
        socket.into_instance_of(vm, SslSocket::class())
    }

    /// Runs `work`, which calls no Python, when no other thread is in a step.
    fn with<R>(&self, vm: &mut Vm, work: impl FnOnce(&Connection) -> R) -> R {
        let connection = &*self.connection;
        vm.detach(|| work(&connection.lock()))
    }

    fn step<R>(&self, vm: &mut Vm, transport: Transport<'_>, step: &Step<'_, R>) -> PyResult<Result<R, Failure>> {
        if !self.context.get(vm).is_some_and(|context| context.hooks.may_run(vm)) {
            return Ok(self.with(vm, |connection| step(connection, transport, None)));
        }
        let lock = &*self.connection;
        let connection = loop {
            match lock.try_lock() {
                Some(connection) => break connection,
                None => vm.detach(|| drop(lock.lock())),
            }
        };
        let mut caller = Caller { vm, socket: self, error: None };
        let outcome = step(&connection, transport, Some(&mut caller));
        caller.error.map_or(Ok(outcome), Err)
    }

    fn failed(&self, vm: &mut Vm, failure: Failure) -> PyErr {
        transfer_error(vm, failure, self.host.as_deref().unwrap_or_default())
    }

    /// Repeats `step` until it is done, as far as the socket's timeout allows. `turn` keeps others of its kind out.
    fn transfer<R>(
        &self,
        vm: &mut Vm,
        operation: &str,
        turn: Option<&RawReentrantLock>,
        step: &Step<'_, R>,
    ) -> PyResult<R> {
        let socket = match &self.carrier {
            Carrier::Memory(incoming, outgoing) => {
                let transport = Transport::Memory { incoming: &incoming.0, outgoing: &outgoing.0 };
                return self.step(vm, transport, step)?.map_err(|failure| self.failed(vm, failure));
            }
            Carrier::Socket(socket) => socket.target(vm).and_then(|socket| socket.downcast::<Socket>().ok()),
        };
        let socket = socket.ok_or_else(|| plain_error(vm, "Underlying socket connection gone"))?;
        if !socket.getblocking() {
            return self
                .step(vm, Transport::Socket(socket.fileno()), step)?
                .map_err(|failure| self.failed(vm, failure));
        }
        let deadline = socket.deadline().unwrap_or(Deadline::after(-1));
        if !turn.map_or(Ok(true), |turn| turn.acquire(vm, deadline.left()))? {
            return Err(timed_out(operation));
        }
        let mut repeat = || loop {
            let event = match self.step(vm, Transport::Socket(socket.fileno()), step)? {
                Err(Failure::WantsRead) => libc::POLLIN,
                Err(Failure::WantsWrite) => libc::POLLOUT,
                outcome => return outcome.map_err(|failure| self.failed(vm, failure)),
            };
            // A signal that came during the step would not end the wait.
            vm.check_interrupts()?;
            if !socket.wait_for(vm, event, deadline)? {
                return Err(timed_out(operation));
            }
        };
        let outcome = repeat();
        turn.map(RawReentrantLock::release);
        outcome
    }

    fn read_bytes(&self, vm: &mut Vm, limit: usize) -> PyResult<Vec<u8>> {
        if limit == 0 {
            return Ok(Vec::new());
        }
        self.transfer(vm, "read", Some(&self.reader), &|it, transport, callbacks| it.read(transport, callbacks, limit))
    }
}

/// A TLS connection. Programs use it through ssl.SSLSocket and ssl.SSLObject.
#[class(name = "_SSLSocket", module = "_ssl")]
impl SslSocket {
    /// Agree on keys with the peer, and verify it.
    fn do_handshake(&self, vm: &mut Vm) -> PyResult<()> {
        self.transfer(vm, "handshake", None, &Connection::handshake)
    }

    /// Write bytes, and return their number.
    fn write(&self, vm: &mut Vm, b: BytesLike<'_>) -> PyResult<usize> {
        let bytes: &[u8] = &b;
        self.transfer(vm, "write", Some(&self.writer), &|it, transport, callbacks| {
            it.write(transport, callbacks, bytes)
        })
    }

    /// Return up to size bytes. With a buffer, put them there and return their number.
    fn read(&self, vm: &mut Vm, size: isize, buffer: Option<WritableBuffer>) -> PyResult {
        let Some(buffer) = buffer else {
            let limit = size.try_into().map_err(|_| error!(ValueError, "size should not be negative"))?;
            return self.read_bytes(vm, limit)?[..].into_value();
        };
        let bytes = self.read_bytes(vm, if size > 0 { buffer.len().min(size as usize) } else { buffer.len() })?;
        buffer.write_at(vm, 0, &bytes)?;
        bytes.len().into_value()
    }

    /// Close the connection in good order, and return its socket if it has one.
    fn shutdown(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.transfer(vm, "read", Some(&self.writer), &Connection::shut_down)?;
        Ok(if let Carrier::Socket(socket) = &self.carrier { socket.target(vm) } else { None })
    }

    /// Return how many bytes can be read without waiting.
    fn pending(&self, vm: &mut Vm) -> i32 {
        self.with(vm, Connection::pending)
    }

    /// Return the peer's certificate as DER bytes or as a dict, which is empty if it was not verified, or None.
    fn getpeercert(&self, vm: &mut Vm, #[default(false)] der: bool) -> PyResult {
        match self.with(vm, |it| it.is_established().then(|| (it.peer_certificate(), it.verifies_peer()))) {
            None => Err(error!(ValueError, "handshake not done yet")),
            Some((None, _)) => Ok(none()),
            Some((Some(_), false)) if !der => Dict::new().into_value(),
            Some((Some(certificate), _)) => export(vm, &certificate, der),
        }
    }

    /// Return the certificates that the peer sent, or None.
    fn get_unverified_chain(&self, vm: &mut Vm) -> PyResult {
        let chain = self.with(vm, Connection::peer_chain);
        chain_list(vm, chain)
    }

    /// Return the certificates that lead from the peer's to a trusted one, or None.
    fn get_verified_chain(&self, vm: &mut Vm) -> PyResult {
        let chain = self.with(vm, Connection::verified_chain);
        chain_list(vm, chain)
    }

    /// Return the bytes that bind an authentication to this connection, or None before the handshake.
    fn get_channel_binding(&self, vm: &mut Vm, #[named] cb_type: Option<&str>) -> PyResult {
        match cb_type {
            None | Some("tls-unique") => self.with(vm, Connection::first_finished_message).as_deref().into_value(),
            Some(kind) => Err(error!(ValueError, "'{kind}' channel binding type not implemented")),
        }
    }

    /// Return the name, the first version and the strength in bits of the suite in use, or None.
    fn cipher(&self, vm: &mut Vm) -> Option<PyResult> {
        self.with(vm, Connection::cipher).map(cipher_tuple)
    }

    /// On a server, return the suites that both sides have, or None.
    fn shared_ciphers(&self, vm: &mut Vm) -> Option<Vec<PyResult>> {
        self.with(vm, Connection::shared_ciphers).map(|ciphers| ciphers.into_iter().map(cipher_tuple).collect())
    }

    /// Return the version of TLS in use, or None.
    fn version(&self, vm: &mut Vm) -> Option<String> {
        self.with(vm, Connection::version)
    }

    /// Return the protocol that ALPN has agreed on, or None.
    fn selected_alpn_protocol(&self, vm: &mut Vm) -> Option<PyResult<Owned<Str>>> {
        self.with(vm, Connection::protocol).map(|name| vm.decode(&name, "utf-8", "strict"))
    }

    /// Return the name of the compression in use, or None.
    fn compression(&self, vm: &mut Vm) -> Option<&'static str> {
        // TLS defines no other.
        self.with(vm, Connection::is_compressed).then_some("ZLIB")
    }

    /// Ask a client of TLS 1.3 for its certificate, with the next write.
    fn verify_client_post_handshake(&self, vm: &mut Vm) -> PyResult<()> {
        self.with(vm, Connection::request_certificate)
            .map_err(|refusal| refused(vm, refusal, "Cannot ask for a certificate in a callback."))
    }

    /// Its context. A server's sni_callback may set another, to answer with that one's certificate.
    #[getter]
    fn context(&self, vm: &Vm) -> Option<Owned<SslContext>> {
        self.context.load(vm)
    }

    #[setter]
    fn set_context(&self, vm: &mut Vm, context: Option<ValueRef<'_>>) -> PyResult<()> {
        let context = assigned(context, "context")?;
        let context =
            context.downcast::<SslContext>().ok_or_else(|| error!(TypeError, "The value must be a SSLContext"))?;
        let shared = &*context.context;
        self.with(vm, |it| it.set_context(shared))
            .map_err(|refusal| refused(vm, refusal, "During a handshake, only sni_callback can set the context."))?;
        self.context.set(vm, context.own());
        Ok(())
    }

    /// Whether this is the server's end.
    #[getter]
    fn server_side(&self) -> bool {
        self.is_server
    }

    /// The host that a client asks for, or None.
    #[getter]
    fn server_hostname(&self) -> Option<&str> {
        self.host.as_deref()
    }

    /// The object that callbacks are given for this connection.
    #[getter]
    pub fn owner(&self, vm: &Vm) -> Option<Value> {
        match (self.owner.get(vm), &self.carrier) {
            (Some(owner), _) => owner.target(vm),
            (None, Carrier::Socket(socket)) => socket.target(vm),
            (None, Carrier::Memory(..)) => None,
        }
    }

    #[setter]
    fn set_owner(&self, vm: &mut Vm, owner: Option<ValueRef<'_>>) -> PyResult<()> {
        let owner = assigned(owner, "owner")?;
        WeakRef::to(vm, owner, None).map(|owner| self.owner.set(vm, owner))
    }

    /// Its session, or None. A client may set an earlier one before the handshake.
    #[getter]
    fn session(&self, vm: &mut Vm) -> Option<PyResult<Owned<SslSession>>> {
        let (session, context) = (Leaf(self.with(vm, Connection::session)?), self.context.load(vm)?);
        Some(SslSession { session, context }.into_instance_of(vm, SslSession::class()))
    }

    #[setter]
    fn set_session(&self, vm: &mut Vm, session: Option<ValueRef<'_>>) -> PyResult<()> {
        let session = assigned(session, "session")?;
        let given = session.downcast::<SslSession>().ok_or_else(|| error!(TypeError, "Value is not a SSLSession."))?;
        if !self.context.get(vm).is_some_and(|context| context.any().is(given.context.any())) {
            return Err(error!(ValueError, "Session refers to a different SSLContext."));
        }
        if self.is_server {
            return Err(error!(ValueError, "Cannot set session for server-side SSLSocket."));
        }
        let session = &*given.session;
        self.with(vm, |it| it.set_session(session))
            .map_err(|refusal| refused(vm, refusal, "Cannot set session after handshake."))
    }

    /// Whether the handshake resumed an earlier session.
    #[getter]
    fn session_reused(&self, vm: &mut Vm) -> bool {
        self.with(vm, Connection::is_resumed)
    }
}

#[methods(WRAPPING)]
impl SslContext {
    /// Return a connection over a socket.
    fn _wrap_socket(
        this: Ref<'_, SslContext>,
        vm: &mut Vm,
        #[named] sock: Ref<'_, Socket>,
        #[named] server_side: bool,
        #[named]
        #[or_none]
        server_hostname: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        owner: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        session: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<SslSocket>> {
        let carrier = Carrier::Socket(WeakRef::to(vm, sock.any(), None)?);
        SslSocket::open(vm, this, carrier, server_side, [server_hostname, owner, session])
    }

    /// Return a connection that reads records from one MemoryBIO, and writes them to another.
    #[expect(clippy::too_many_arguments, reason = "they are Python's")]
    fn _wrap_bio(
        this: Ref<'_, SslContext>,
        vm: &mut Vm,
        #[named] incoming: Ref<'_, MemoryBio>,
        #[named] outgoing: Ref<'_, MemoryBio>,
        #[named] server_side: bool,
        #[named]
        #[or_none]
        server_hostname: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        owner: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        session: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<SslSocket>> {
        let carrier = Carrier::Memory(incoming.own(), outgoing.own());
        SslSocket::open(vm, this, carrier, server_side, [server_hostname, owner, session])
    }
}
