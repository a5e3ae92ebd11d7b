//! The system's OpenSSL, which is loaded when it is first needed.
//!
//! So a build needs neither its headers nor its tools, and its fixes and its policy come from the system, as the
//! trusted certificates do. Besides the rules of the folder above, this rests on three:
//!
//! 3. A wrapper owns one count on its object, which is therefore live, and so is whatever the object lends.
//! 4. An `SSL_CTX` changes only under its exclusive lock. Whatever reads it, through a connection too, holds the lock.
//! 5. An `SSL` is used by one thread at a time, and its callbacks start no other transfer on it.

mod api;
mod callbacks;
mod certificate;
mod cipher;
mod connection;
mod context;
mod error;
mod transport;

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;

use self::api::*;
pub use self::callbacks::Callbacks;
pub use self::certificate::{Certificate, GeneralName, Name};
pub use self::cipher::Cipher;
pub use self::connection::{Connection, Failure, Refusal, Session};
pub use self::context::{Context, Password, Role, Settings};
pub use self::error::Error;
pub use self::transport::{Pipe, Transport};
use super::copy_text;

/// Proof that the library is loaded. Every other type here is made from it.
#[derive(Clone, Copy)]
pub struct OpenSsl(());

/// An entry in the library's table of object identifiers.
pub struct Identifier {
    pub number: i32,
    pub short_name: String,
    pub long_name: String,
    pub dotted: Option<String>,
}

impl OpenSsl {
    pub fn load() -> Result<OpenSsl, &'static str> {
        api::load().map(|()| OpenSsl(()))
    }

    pub fn version(self) -> (u64, String) {
        // SAFETY: the text is static.
        unsafe { (OpenSSL_version_num(), text(OpenSSL_version(0)).unwrap_or_default()) }
    }

    /// The variable that names the file of trusted certificates, its default, and the same two for their folder.
    pub fn default_verify_paths(self) -> [Vec<u8>; 4] {
        // SAFETY: the texts are static.
        unsafe {
            let (file, folder) = (X509_get_default_cert_file(), X509_get_default_cert_dir());
            [X509_get_default_cert_file_env(), file, X509_get_default_cert_dir_env(), folder].map(|it| copy_text(it))
        }
    }

    pub fn random_bytes(self, bytes: &mut [u8]) -> Result<(), Error> {
        // SAFETY: rule 1.
        (bytes.chunks_mut(LONGEST)).try_for_each(|part| succeeds(unsafe { RAND_bytes(part.as_mut_ptr(), len(part)) }))
    }

    pub fn add_randomness(self, bytes: &[u8], entropy: f64) {
        // SAFETY: rule 1.
        bytes.chunks(LONGEST).for_each(|part| unsafe { RAND_add(part.as_ptr(), len(part), entropy) });
    }

    pub fn is_seeded(self) -> bool {
        // SAFETY: it takes nothing.
        unsafe { RAND_status() == 1 }
    }

    pub fn identifier(self, number: i32) -> Option<Identifier> {
        // SAFETY: the table's entries are static.
        let entry = unsafe {
            NonNull::new(OBJ_nid2obj(number)).filter(|object| OBJ_obj2nid(object.as_ptr()) != 0).map(|object| {
                let [short_name, long_name] = [OBJ_nid2sn(number), OBJ_nid2ln(number)].map(|name| text(name));
                Identifier {
                    number,
                    short_name: short_name.unwrap_or_default(),
                    long_name: long_name.unwrap_or_default(),
                    dotted: Some(object_text(object.as_ptr(), true)).filter(|dotted| !dotted.is_empty()),
                }
            })
        };
        Error::clear();
        entry
    }

    /// The number of a dotted identifier, or if `may_be_name` of a name. It is zero if the table has no such entry.
    pub fn identifier_number(self, text: &CStr, may_be_name: bool) -> i32 {
        // SAFETY: rule 1, and the object is new.
        let object = unsafe { Handle::new(OBJ_txt2obj(text.as_ptr(), (!may_be_name).into()), ASN1_OBJECT_free) };
        // SAFETY: rule 3.
        object.map_or(0, |object| unsafe { OBJ_obj2nid(object.raw()) })
    }
}

/// One count on an object of the library.
struct Handle<T> {
    object: NonNull<T>,
    release: unsafe fn(*mut T),
}

impl<T> Handle<T> {
    /// # Safety
    /// `object` is null after a failure, or else the caller gives up a count on it that `release` takes.
    unsafe fn new(object: *mut T, release: unsafe fn(*mut T)) -> Result<Handle<T>, Error> {
        NonNull::new(object).map(|object| Handle { object, release }).ok_or_else(Error::take)
    }

    fn raw(&self) -> *mut T {
        self.object.as_ptr()
    }

    fn into_raw(self) -> *mut T {
        std::mem::ManuallyDrop::new(self).raw()
    }
}

impl<T> Drop for Handle<T> {
    fn drop(&mut self) {
        // SAFETY: the promise that `new` was given.
        unsafe { (self.release)(self.raw()) }
    }
}

/// The most bytes that a function with an `int` for a length takes.
const LONGEST: usize = c_int::MAX as usize;

/// The length of `bytes`, or of as many of them as an `int` can count.
fn len(bytes: &[u8]) -> c_int {
    bytes.len().min(LONGEST) as c_int
}

/// For the functions that return a positive number for success.
fn succeeds(result: impl Into<i64>) -> Result<(), Error> {
    if result.into() > 0 { Ok(()) } else { Err(Error::take()) }
}

/// # Safety
/// `text` is null or a live C string.
unsafe fn text(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

/// # Safety
/// `start` is null, or has `len` bytes that last for `'a`.
unsafe fn bytes<'a>(start: *const u8, len: impl TryInto<usize>) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, len.try_into().unwrap_or(0)) } }
}

/// # Safety
/// `stack` is null, or a stack of `T` that stays as it is during the iteration.
unsafe fn items<T>(stack: *const Stack) -> impl Iterator<Item = *mut T> {
    // SAFETY: the caller's promise. A null stack has the length -1.
    unsafe { (0..OPENSSL_sk_num(stack)).map(move |index| OPENSSL_sk_value(stack, index).cast()) }
}

/// The long name of an identifier, or its numbers if it has none or `dotted` is set.
///
/// # Safety
/// `object` is live.
unsafe fn object_text(object: *const Asn1Object, dotted: bool) -> String {
    // SAFETY: rule 1, and the caller's promise. With no room, it only measures.
    unsafe {
        let needed = OBJ_obj2txt(std::ptr::null_mut(), 0, object, dotted.into()).max(0) as usize;
        let mut room = vec![0; needed + 1];
        OBJ_obj2txt(room.as_mut_ptr(), len(&room), object, dotted.into());
        String::from_utf8_lossy(&room[..needed]).into_owned()
    }
}

/// Lends `read` a stream of `input`.
fn reading<R>(input: &[u8], read: impl FnOnce(*mut Bio) -> Result<R, Error>) -> Result<R, Error> {
    // SAFETY: the stream is new, and is freed before `input` ends.
    read(unsafe { Handle::new(BIO_new_mem_buf(input.as_ptr(), len(input)), BIO_free_all) }?.raw())
}

/// The text that `print` writes to a stream. It returns a negative number for a failure.
fn printed(print: impl FnOnce(*mut Bio) -> c_int) -> Result<String, Error> {
    const BIO_CTRL_INFO: c_int = 3;
    // SAFETY: the stream is new.
    let stream = unsafe { Handle::new(BIO_new(BIO_s_mem()), BIO_free_all) }?;
    succeeds(print(stream.raw()) >= 0)?;
    let mut start: *const u8 = std::ptr::null();
    // SAFETY: rule 3.
    let contents = unsafe {
        let len = BIO_ctrl(stream.raw(), BIO_CTRL_INFO, 0, (&raw mut start).cast::<c_void>());
        bytes(start, len)
    };
    Ok(String::from_utf8_lossy(contents).into_owned())
}
