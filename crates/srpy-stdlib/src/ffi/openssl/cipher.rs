//! Cipher suites.

use std::ptr::NonNull;

use super::api::*;
use super::{items, text};

/// An entry in the library's table of suites, which is static and never changes once the library has started.
#[derive(Clone, Copy, PartialEq)]
pub struct Cipher(NonNull<SslCipher>);

// SAFETY: the entry is static.
unsafe impl Send for Cipher {}

impl Cipher {
    /// # Safety
    /// `cipher` is null or an entry.
    pub(super) unsafe fn new(cipher: *mut SslCipher) -> Option<Cipher> {
        NonNull::new(cipher).map(Cipher)
    }

    /// # Safety
    /// `stack` is null or a live stack of entries.
    pub(super) unsafe fn list(stack: *const Stack) -> Option<Vec<Cipher>> {
        // SAFETY: the caller's promise.
        (!stack.is_null()).then(|| unsafe { items(stack).filter_map(|cipher| Cipher::new(cipher)).collect() })
    }

    pub fn id(self) -> u32 {
        // SAFETY: the entry is static.
        unsafe { SSL_CIPHER_get_id(self.0.as_ptr()) }
    }

    pub fn name(self) -> Option<String> {
        // SAFETY: the entry is static.
        unsafe { text(SSL_CIPHER_get_name(self.0.as_ptr())) }
    }

    /// The first version of the protocol that has it.
    pub fn protocol(self) -> Option<String> {
        // SAFETY: the entry is static.
        unsafe { text(SSL_CIPHER_get_version(self.0.as_ptr())) }
    }

    pub fn description(self) -> Option<String> {
        let mut room = [0; 512];
        // SAFETY: rule 1, and the entry is static.
        let line = unsafe { text(SSL_CIPHER_description(self.0.as_ptr(), room.as_mut_ptr(), room.len() as i32)) };
        line.map(|line| line.trim_end_matches('\n').to_owned())
    }

    /// Its strength, and the size of its algorithm's key.
    pub fn bits(self) -> (i32, i32) {
        let mut algorithm = 0;
        // SAFETY: rule 1, and the entry is static.
        (unsafe { SSL_CIPHER_get_bits(self.0.as_ptr(), &mut algorithm) }, algorithm)
    }

    pub fn is_aead(self) -> bool {
        // SAFETY: the entry is static.
        unsafe { SSL_CIPHER_is_aead(self.0.as_ptr()) != 0 }
    }

    /// The names of its algorithms for encryption, digests, key exchange and authentication.
    pub fn algorithms(self) -> [Option<String>; 4] {
        [SSL_CIPHER_get_cipher_nid, SSL_CIPHER_get_digest_nid, SSL_CIPHER_get_kx_nid, SSL_CIPHER_get_auth_nid]
            // SAFETY: the entry and the names are static.
            .map(|get| unsafe { Some(get(self.0.as_ptr())).filter(|&it| it != 0).and_then(|it| text(OBJ_nid2ln(it))) })
    }
}
