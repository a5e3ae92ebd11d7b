//! X.509 certificates, and the fields that Python shows of them.

use std::ffi::c_int;
use std::ptr::null_mut;

use super::api::*;
use super::callbacks::no_password;
use super::{Error, Handle, OpenSsl, bytes, items, object_text, printed, reading, succeeds};

pub struct Certificate(pub(super) Handle<X509>);

// SAFETY: nothing here changes a certificate. Its count is atomic, and what it caches is under its own lock.
unsafe impl Send for Certificate {}
// SAFETY: as above.
unsafe impl Sync for Certificate {}

/// A distinguished name: a sequence of sets of attributes, each with its type and its value.
pub type Name = Vec<Vec<(String, Vec<u8>)>>;

pub enum GeneralName {
    Other,
    Email(Vec<u8>),
    Dns(Vec<u8>),
    X400,
    Directory(Name),
    EdiParty,
    Uri(Vec<u8>),
    Address(Vec<u8>),
    Registered(String),
}

/// # Safety
/// `name` is live.
unsafe fn read_name(name: *const X509Name) -> Result<Name, Error> {
    let (mut sets, mut last_set) = (Name::new(), None);
    // SAFETY: the caller's promise. The text is ours to free.
    unsafe {
        for entry in (0..X509_NAME_entry_count(name)).map(|index| X509_NAME_get_entry(name, index)) {
            let mut text = null_mut();
            let len = ASN1_STRING_to_UTF8(&mut text, X509_NAME_ENTRY_get_data(entry));
            succeeds(len >= 0)?;
            let attribute = (object_text(X509_NAME_ENTRY_get_object(entry), false), bytes(text, len).to_vec());
            CRYPTO_free(text, c"".as_ptr(), 0);
            let set = X509_NAME_ENTRY_set(entry);
            match sets.last_mut().filter(|_| last_set == Some(set)) {
                Some(attributes) => attributes.push(attribute),
                None => sets.push(vec![attribute]),
            }
            last_set = Some(set);
        }
    }
    Ok(sets)
}

impl GeneralName {
    /// # Safety
    /// `name` is live.
    unsafe fn read(name: *const RawGeneralName) -> Result<GeneralName, Error> {
        // SAFETY: the caller's promise. The kind says what the value is.
        unsafe {
            let RawGeneralName { kind, value } = *name;
            let string = || bytes(ASN1_STRING_get0_data(value.cast()), ASN1_STRING_length(value.cast())).to_vec();
            Ok(match kind {
                1 => GeneralName::Email(string()),
                2 => GeneralName::Dns(string()),
                3 => GeneralName::X400,
                4 => GeneralName::Directory(read_name(value.cast())?),
                5 => GeneralName::EdiParty,
                6 => GeneralName::Uri(string()),
                7 => GeneralName::Address(string()),
                8 => GeneralName::Registered(object_text(value.cast(), false)),
                _ => GeneralName::Other,
            })
        }
    }

    fn into_uri(self) -> Option<Vec<u8>> {
        if let GeneralName::Uri(uri) = self { Some(uri) } else { None }
    }
}

impl OpenSsl {
    /// The certificates in `input`, up to the first fault, and that fault. Text around PEM blocks is none.
    pub fn parse_certificates(self, input: &[u8], is_pem: bool) -> (Vec<Certificate>, Result<(), Error>) {
        const BIO_CTRL_EOF: c_int = 2;
        let mut found = Vec::new();
        let outcome = reading(input, |stream| {
            // SAFETY: the stream is live, and each certificate is new.
            unsafe {
                while BIO_ctrl(stream, BIO_CTRL_EOF, 0, null_mut()) == 0 {
                    let next = match is_pem {
                        true => PEM_read_bio_X509(stream, null_mut(), Some(no_password), null_mut()),
                        false => d2i_X509_bio(stream, null_mut()),
                    };
                    found.push(Certificate(Handle::new(next, X509_free)?));
                }
            }
            Ok(())
        });
        let outcome =
            outcome.or_else(|error| if error.is_end_of_pem() && !found.is_empty() { Ok(()) } else { Err(error) });
        (found, outcome)
    }
}

impl Certificate {
    /// # Safety
    /// `certificate` is null or live.
    pub(super) unsafe fn retain(certificate: *mut X509) -> Option<Certificate> {
        // SAFETY: the caller's promise, and the new count is the handle's.
        unsafe {
            let is_counted = !certificate.is_null() && X509_up_ref(certificate) == 1;
            is_counted.then(|| Handle::new(certificate, X509_free).ok().map(Certificate)).flatten()
        }
    }

    /// # Safety
    /// `stack` is null or a live stack of certificates.
    pub(super) unsafe fn chain(stack: *const Stack) -> Option<Vec<Certificate>> {
        // SAFETY: the caller's promise.
        (!stack.is_null()).then(|| unsafe { items(stack).filter_map(|link| Certificate::retain(link)).collect() })
    }

    pub fn der(&self) -> Result<Vec<u8>, Error> {
        let mut start = null_mut();
        // SAFETY: rule 3. The bytes are ours to free.
        unsafe {
            let len = i2d_X509(self.0.raw(), &mut start);
            succeeds(len)?;
            let der = bytes(start, len).to_vec();
            CRYPTO_free(start, c"".as_ptr(), 0);
            Ok(der)
        }
    }

    pub fn pem(&self) -> Result<String, Error> {
        // SAFETY: rule 3.
        printed(|stream| unsafe { PEM_write_bio_X509(stream, self.0.raw()) } - 1)
    }

    pub fn is_authority(&self) -> bool {
        // SAFETY: rule 3.
        let is_authority = unsafe { X509_check_ca(self.0.raw()) != 0 };
        Error::clear();
        is_authority
    }

    pub fn version(&self) -> i64 {
        // SAFETY: rule 3.
        unsafe { X509_get_version(self.0.raw()) }.saturating_add(1)
    }

    /// In hexadecimal.
    pub fn serial_number(&self) -> Result<String, Error> {
        // SAFETY: rule 3.
        printed(|stream| unsafe { i2a_ASN1_INTEGER(stream, X509_get0_serialNumber(self.0.raw())) })
    }

    /// When it starts and ends to be valid, each as in "Jan  5 09:34:43 2018 GMT".
    pub fn validity(&self) -> [Result<String, Error>; 2] {
        [X509_get0_notBefore, X509_get0_notAfter]
            // SAFETY: rule 3.
            .map(|time| printed(|stream| unsafe { ASN1_TIME_print(stream, time(self.0.raw())) }))
    }

    pub fn subject(&self) -> Result<Name, Error> {
        // SAFETY: rule 3.
        unsafe { read_name(X509_get_subject_name(self.0.raw())) }
    }

    /// The subject as RFC 2253 writes it.
    pub fn subject_text(&self) -> Result<String, Error> {
        const XN_FLAG_RFC2253: u64 = 0x111_0317;
        // SAFETY: rule 3.
        printed(|stream| unsafe { X509_NAME_print_ex(stream, X509_get_subject_name(self.0.raw()), 0, XN_FLAG_RFC2253) })
    }

    pub fn issuer(&self) -> Result<Name, Error> {
        // SAFETY: rule 3.
        unsafe { read_name(X509_get_issuer_name(self.0.raw())) }
    }

    /// # Safety
    /// The extension with this number is a stack, which `release` frees.
    unsafe fn extension(&self, number: c_int, release: unsafe fn(*mut Stack)) -> Option<Handle<Stack>> {
        // SAFETY: rule 3, and the caller's promise.
        unsafe { Handle::new(X509_get_ext_d2i(self.0.raw(), number, null_mut(), null_mut()), release).ok() }
    }

    pub fn alternative_names(&self) -> Result<Option<Vec<GeneralName>>, Error> {
        const NID_SUBJECT_ALT_NAME: c_int = 85;
        // SAFETY: the extension is a stack of general names.
        unsafe {
            let names = self.extension(NID_SUBJECT_ALT_NAME, GENERAL_NAMES_free);
            names.map(|names| items(names.raw()).map(|name| GeneralName::read(name)).collect()).transpose()
        }
    }

    /// The URIs of its OCSP responders, and those of its issuer's certificates.
    pub fn authority_access(&self) -> [Vec<Vec<u8>>; 2] {
        const NID_INFO_ACCESS: c_int = 177;
        const METHODS: [c_int; 2] = [178, 179];
        // SAFETY: the extension is a stack of descriptions, both of whose fields are required.
        unsafe {
            let Some(list) = self.extension(NID_INFO_ACCESS, AUTHORITY_INFO_ACCESS_free) else {
                return [vec![], vec![]];
            };
            METHODS.map(|method| {
                let chosen = items::<AccessDescription>(list.raw()).filter(|&it| OBJ_obj2nid((*it).method) == method);
                chosen.filter_map(|it| GeneralName::read((*it).location).ok()?.into_uri()).collect()
            })
        }
    }

    /// The URIs of the lists that may revoke it.
    pub fn revocation_lists(&self) -> Vec<Vec<u8>> {
        const NID_CRL_DISTRIBUTION_POINTS: c_int = 103;
        // SAFETY: the extension is a stack of points. A point's name is optional, and its kind says what it holds.
        unsafe {
            let Some(points) = self.extension(NID_CRL_DISTRIBUTION_POINTS, CRL_DIST_POINTS_free) else { return vec![] };
            (items::<DistributionPoint>(points.raw()).filter_map(|point| (*point).name.as_ref()))
                .filter(|name| name.kind == 0)
                .flat_map(|name| items(name.names))
                .filter_map(|name| GeneralName::read(name).ok()?.into_uri())
                .collect()
        }
    }
}
