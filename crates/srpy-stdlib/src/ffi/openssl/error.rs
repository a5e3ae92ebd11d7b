//! What the library leaves in a thread's queue of errors.

use std::io;

use super::api::*;
use super::text;

/// Marks a code whose other bits are an `errno`.
const SYSTEM: u64 = 1 << 31;
const REASON_BITS: u32 = 23;
/// Marks a reason that all parts of the library share, such as "PEM lib".
const COMMON: u64 = 1 << 19;

const PEM: u64 = 9;
const SSL: u64 = 20;
#[rustfmt::skip]
const PARTS: &[(u64, &str)] = &[
    (3, "BN"), (4, "RSA"), (5, "DH"), (6, "EVP"), (7, "BUF"), (8, "OBJ"), (PEM, "PEM"), (10, "DSA"), (11, "X509"),
    (13, "ASN1"), (14, "CONF"), (15, "CRYPTO"), (16, "EC"), (SSL, "SSL"), (32, "BIO"), (33, "PKCS7"), (34, "X509V3"),
    (35, "PKCS12"), (36, "RAND"), (37, "DSO"), (38, "ENGINE"), (39, "OCSP"), (40, "UI"), (41, "COMP"),
    (44, "OSSL_STORE"), (57, "PROV"), (59, "OSSL_ENCODER"), (60, "OSSL_DECODER"),
];

#[derive(Clone, Copy, Default, Debug)]
pub struct Error {
    /// The last in the queue, which is that of the outermost function. Zero if there was none.
    code: u64,
    /// That of a system call that failed on the way.
    errno: Option<i32>,
}

impl Error {
    /// Empties the queue.
    pub(super) fn take() -> Error {
        // SAFETY: it takes nothing.
        let codes = std::iter::repeat_with(|| unsafe { ERR_get_error() }).take_while(|&code| code != 0);
        codes.fold(Error::default(), |error, code| match code & SYSTEM {
            0 => Error { code, ..error },
            _ => Error { errno: Some((code & (SYSTEM - 1)) as i32), ..error },
        })
    }

    pub(super) fn clear() {
        // SAFETY: it takes nothing.
        unsafe { ERR_clear_error() }
    }

    pub fn system_error(self) -> Option<io::Error> {
        self.errno.map(io::Error::from_raw_os_error)
    }

    pub fn is_empty(self) -> bool {
        self.code == 0
    }

    fn is(self, part: u64, reason: u64) -> bool {
        self.code == part << REASON_BITS | reason
    }

    pub fn is_failed_verification(self) -> bool {
        self.is(SSL, 134)
    }

    pub fn is_unexpected_eof(self) -> bool {
        self.is(SSL, 294)
    }

    pub(super) fn is_end_of_pem(self) -> bool {
        self.is(PEM, 108)
    }

    pub fn reason_code(self) -> i64 {
        (self.code & ((1 << REASON_BITS) - 1)) as i64
    }

    /// The part of the library that failed, such as `SSL`.
    pub fn library(self) -> Option<&'static str> {
        PARTS.iter().find(|(part, _)| *part == self.code >> REASON_BITS).map(|(_, name)| *name)
    }

    /// Such as "certificate verify failed".
    pub fn description(self) -> Option<String> {
        // SAFETY: the text is static.
        (self.code != 0).then(|| unsafe { text(ERR_reason_error_string(self.code)) }).flatten()
    }

    /// The reason's name in the headers, such as `CERTIFICATE_VERIFY_FAILED`. The description spells it out.
    pub fn reason(self) -> Option<String> {
        let description = self.description().filter(|_| self.code & COMMON == 0)?;
        // OpenSSL 3.2 reworded these descriptions, and kept their names.
        Some(description.replace("ssl/tls alert", "sslv3 alert").replace([' ', '-'], "_").to_ascii_uppercase())
    }
}
