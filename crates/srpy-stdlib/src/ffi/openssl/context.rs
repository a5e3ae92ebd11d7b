//! The settings, keys and trusted certificates that connections share.

use std::ffi::{CStr, c_int};
use std::fs::File;
use std::ptr::{null, null_mut};
use std::sync::Arc;

use parking_lot::RwLock;

use super::api::*;
use super::{Certificate, Cipher, Error, Handle, OpenSsl, callbacks, items, reading, succeeds};

/// Rule 4 is this lock. No callback of the program runs while it is held.
pub type Context = Arc<RwLock<Settings>>;

pub struct Settings {
    pub(super) handle: Handle<SslCtx>,
    /// For ALPN, each after its length.
    pub(super) protocols: Vec<u8>,
    pub(super) key_log: Option<File>,
    pub checks_host_name: bool,
    pub authenticates_after_handshake: bool,
    /// Whether new connections call [`Callbacks::message`](super::Callbacks::message).
    pub reports_messages: bool,
}

// SAFETY: a context belongs to no thread.
unsafe impl Send for Settings {}
// SAFETY: only `&mut self` changes it. What connections change, its sessions and its store, has locks of its own.
unsafe impl Sync for Settings {}

/// The sides that a context's connections can take.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Client,
    Server,
    Either,
}

/// The answer to give if a key turns out to be encrypted.
#[derive(Default)]
pub struct Password<'a> {
    pub bytes: Option<&'a [u8]>,
    /// Set if it was asked for, to the most bytes that it may have.
    pub room: Option<usize>,
}

const SSL_CTRL_SESS_NUMBER: c_int = 20;
const SSL_CTRL_MODE: c_int = 33;
const SSL_CTRL_SET_TLSEXT_SERVERNAME_CB: c_int = 53;
const SSL_CTRL_SET_GROUPS: c_int = 91;
const SSL_CTRL_SET_MIN_PROTO_VERSION: c_int = 123;
const SSL_CTRL_SET_MAX_PROTO_VERSION: c_int = 124;
const SSL_CTRL_GET_MIN_PROTO_VERSION: c_int = 130;
const SSL_CTRL_GET_MAX_PROTO_VERSION: c_int = 131;

fn optional(text: Option<&CStr>) -> *const std::ffi::c_char {
    text.map_or(null(), CStr::as_ptr)
}

impl Settings {
    pub fn new(_: OpenSsl, role: Role) -> Result<Settings, Error> {
        // A write may be tried again from another address, and an idle connection keeps no buffers.
        const MODE: i64 = 0x2 | 0x4 | 0x10;
        // SAFETY: the context is new, and the callbacks have the types that their setters name.
        let handle = unsafe {
            let method = match role {
                Role::Client => TLS_client_method(),
                Role::Server => TLS_server_method(),
                Role::Either => TLS_method(),
            };
            let handle = Handle::new(SSL_CTX_new(method), SSL_CTX_free)?;
            SSL_CTX_ctrl(handle.raw(), SSL_CTRL_MODE, MODE, null_mut());
            // These never change, because a connection still reads them after it has moved to another context.
            SSL_CTX_callback_ctrl(handle.raw(), SSL_CTRL_SET_TLSEXT_SERVERNAME_CB, callbacks::server_name);
            SSL_CTX_set_alpn_select_cb(handle.raw(), callbacks::choose_protocol, null_mut());
            handle
        };
        // A system's configuration may have faults that the library passes over.
        Error::clear();
        Ok(Settings {
            handle,
            protocols: Vec::new(),
            key_log: None,
            checks_host_name: false,
            authenticates_after_handshake: false,
            reports_messages: false,
        })
    }

    pub(super) fn raw(&self) -> *mut SslCtx {
        self.handle.raw()
    }

    /// For the commands that take no pointer.
    fn control(&self, command: c_int, number: i64) -> i64 {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_ctrl(self.raw(), command, number, null_mut()) }
    }

    pub fn options(&self) -> u64 {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_get_options(self.raw()) }
    }

    pub fn set_options(&mut self, options: u64) {
        // SAFETY: rules 3 and 4.
        unsafe {
            SSL_CTX_clear_options(self.raw(), !options);
            SSL_CTX_set_options(self.raw(), options);
        }
    }

    /// The oldest and the newest version of the protocol. Zero is no bound.
    pub fn versions(&self) -> [i32; 2] {
        [SSL_CTRL_GET_MIN_PROTO_VERSION, SSL_CTRL_GET_MAX_PROTO_VERSION].map(|command| self.control(command, 0) as i32)
    }

    pub fn set_minimum_version(&mut self, version: i32) -> Result<(), Error> {
        succeeds(self.control(SSL_CTRL_SET_MIN_PROTO_VERSION, version.into()))
    }

    pub fn set_maximum_version(&mut self, version: i32) -> Result<(), Error> {
        succeeds(self.control(SSL_CTRL_SET_MAX_PROTO_VERSION, version.into()))
    }

    pub fn verify_mode(&self) -> i32 {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_get_verify_mode(self.raw()) }
    }

    pub fn set_verify_mode(&mut self, mode: i32) {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_set_verify(self.raw(), mode, null()) }
    }

    pub fn verify_flags(&self) -> u64 {
        // SAFETY: rules 3 and 4.
        unsafe { X509_VERIFY_PARAM_get_flags(SSL_CTX_get0_param(self.raw())) }
    }

    pub fn set_verify_flags(&mut self, flags: u64) -> Result<(), Error> {
        // SAFETY: rules 3 and 4.
        unsafe {
            let parameters = SSL_CTX_get0_param(self.raw());
            succeeds(X509_VERIFY_PARAM_clear_flags(parameters, !flags))?;
            succeeds(X509_VERIFY_PARAM_set_flags(parameters, flags))
        }
    }

    pub fn host_flags(&self) -> u32 {
        // SAFETY: rules 3 and 4.
        unsafe { X509_VERIFY_PARAM_get_hostflags(SSL_CTX_get0_param(self.raw())) }
    }

    pub fn set_host_flags(&mut self, flags: u32) {
        // SAFETY: rules 3 and 4.
        unsafe { X509_VERIFY_PARAM_set_hostflags(SSL_CTX_get0_param(self.raw()), flags) }
    }

    pub fn ticket_count(&self) -> usize {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_get_num_tickets(self.raw()) }
    }

    pub fn set_ticket_count(&mut self, count: usize) -> Result<(), Error> {
        // SAFETY: rules 3 and 4.
        succeeds(unsafe { SSL_CTX_set_num_tickets(self.raw(), count) })
    }

    pub fn security_level(&self) -> i32 {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_get_security_level(self.raw()) }
    }

    /// The twelve counters of the cache of sessions, in the order of their commands.
    pub fn session_counts(&self) -> [i64; 12] {
        std::array::from_fn(|index| self.control(SSL_CTRL_SESS_NUMBER + index as c_int, 0))
    }

    pub fn ciphers(&self) -> Vec<Cipher> {
        // SAFETY: rules 3 and 4.
        unsafe { Cipher::list(SSL_CTX_get_ciphers(self.raw())) }.unwrap_or_default()
    }

    pub fn set_ciphers(&mut self, list: &CStr) -> Result<(), Error> {
        // SAFETY: rules 1, 3 and 4.
        succeeds(unsafe { SSL_CTX_set_cipher_list(self.raw(), list.as_ptr()) })
    }

    /// Returns `None` if nothing has that name.
    pub fn set_curve(&mut self, name: &CStr) -> Option<Result<(), Error>> {
        // SAFETY: rules 1, 3 and 4. The command takes an array of numbers, and its length.
        unsafe {
            let mut curve = Some(OBJ_sn2nid(name.as_ptr())).filter(|&number| number != 0)?;
            Some(succeeds(SSL_CTX_ctrl(self.raw(), SSL_CTRL_SET_GROUPS, 1, (&raw mut curve).cast())))
        }
    }

    pub fn set_protocols(&mut self, protocols: &[u8]) -> Result<(), Error> {
        // SAFETY: rules 1, 3 and 4.
        let status = unsafe { SSL_CTX_set_alpn_protos(self.raw(), protocols.as_ptr(), super::len(protocols) as u32) };
        // This one returns zero for success.
        succeeds(status == 0)?;
        self.protocols = protocols.to_vec();
        Ok(())
    }

    pub fn set_key_log(&mut self, file: Option<File>) {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_set_keylog_callback(self.raw(), file.is_some().then_some(callbacks::log_key)) };
        self.key_log = file;
    }

    /// Makes new connections call [`Callbacks::client_key`](super::Callbacks::client_key), or not.
    pub fn offer_shared_keys(&mut self, offers: bool) {
        // SAFETY: rules 3 and 4.
        unsafe { SSL_CTX_set_psk_client_callback(self.raw(), offers.then_some(callbacks::client_key)) }
    }

    /// Makes new connections call [`Callbacks::server_key`](super::Callbacks::server_key), or not.
    pub fn accept_shared_keys(&mut self, accepts: bool, hint: Option<&CStr>) -> Result<(), Error> {
        // SAFETY: rules 1, 3 and 4.
        unsafe {
            succeeds(SSL_CTX_use_psk_identity_hint(self.raw(), optional(hint)))?;
            SSL_CTX_set_psk_server_callback(self.raw(), accepts.then_some(callbacks::server_key));
        }
        Ok(())
    }

    /// Loads a chain of certificates and its key. With no `password`, the library asks for one at the terminal.
    pub fn load_identity(
        &mut self,
        chain: &CStr,
        key: &CStr,
        password: Option<&mut Password<'_>>,
    ) -> Result<(), Error> {
        const PEM: c_int = 1;
        // SAFETY: rules 1, 3 and 4. The context forgets the password before this returns.
        unsafe {
            SSL_CTX_set_default_passwd_cb(self.raw(), password.is_some().then_some(callbacks::password));
            SSL_CTX_set_default_passwd_cb_userdata(self.raw(), password.map_or(null_mut(), std::ptr::from_mut).cast());
            let outcome = succeeds(SSL_CTX_use_certificate_chain_file(self.raw(), chain.as_ptr()))
                .and_then(|()| succeeds(SSL_CTX_use_PrivateKey_file(self.raw(), key.as_ptr(), PEM)))
                .and_then(|()| succeeds(SSL_CTX_check_private_key(self.raw())));
            SSL_CTX_set_default_passwd_cb(self.raw(), None);
            SSL_CTX_set_default_passwd_cb_userdata(self.raw(), null_mut());
            Error::clear();
            outcome
        }
    }

    pub fn set_dh_parameters(&mut self, pem: &[u8]) -> Result<(), Error> {
        const EVP_PKEY_DH: c_int = 28;
        let (mut der, mut len, label) = (null_mut(), 0, c"DH PARAMETERS".as_ptr());
        // SAFETY: rules 1, 3 and 4. The bytes are ours to free, and the context takes the key only if it succeeds.
        unsafe {
            reading(pem, |stream| {
                let password: PasswordCallback = callbacks::no_password;
                succeeds(PEM_bytes_read_bio(&mut der, &mut len, null_mut(), label, stream, Some(password), null_mut()))
            })?;
            let key = d2i_KeyParams(EVP_PKEY_DH, null_mut(), &mut der.cast_const(), len);
            CRYPTO_free(der, c"".as_ptr(), 0);
            let key = Handle::new(key, EVP_PKEY_free)?;
            succeeds(SSL_CTX_set0_tmp_dh_pkey(self.raw(), key.raw()))?;
            key.into_raw();
        }
        Ok(())
    }

    pub fn trust(&mut self, certificate: &Certificate) -> Result<(), Error> {
        // SAFETY: rules 3 and 4. The store takes a count of its own.
        succeeds(unsafe { X509_STORE_add_cert(SSL_CTX_get_cert_store(self.raw()), certificate.0.raw()) })
    }

    pub fn trust_locations(&mut self, file: Option<&CStr>, folder: Option<&CStr>) -> Result<(), Error> {
        // SAFETY: rules 1, 3 and 4.
        succeeds(unsafe { SSL_CTX_load_verify_locations(self.raw(), optional(file), optional(folder)) })
    }

    /// Trusts what `SSL_CERT_FILE` and `SSL_CERT_DIR` name, or else the system's store.
    pub fn trust_defaults(&mut self) -> Result<(), Error> {
        // SAFETY: rules 3 and 4.
        succeeds(unsafe { SSL_CTX_set_default_verify_paths(self.raw()) })
    }

    /// What the store has loaded: certificates, and `None` for each list of revocations.
    pub fn store_contents(&mut self) -> Vec<Option<Certificate>> {
        // SAFETY: rules 3 and 4. A handshake adds to the store, so even this takes the exclusive lock.
        unsafe {
            let objects = X509_STORE_get0_objects(SSL_CTX_get_cert_store(self.raw()));
            items(objects).map(|object| Certificate::retain(X509_OBJECT_get0_X509(object))).collect()
        }
    }
}
