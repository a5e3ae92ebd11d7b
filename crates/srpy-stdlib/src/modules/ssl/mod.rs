//! `_ssl`, on the system's OpenSSL.

mod callbacks;
mod certificate;
mod connection;
mod constants;
mod context;
mod credentials;
mod errors;
mod memory_bio;
mod session;

use std::ffi::CString;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::certificate::CertificateObject;
use self::connection::SslSocket;
use self::context::SslContext;
use self::errors::OrRaise;
use self::memory_bio::MemoryBio;
use self::session::SslSession;
use crate::ffi::openssl::{Identifier, OpenSsl};
use crate::support::buffers::zeros;
use crate::support::constants::add_constants;
use crate::support::detach::detach_if_long;

fn library() -> PyResult<OpenSsl> {
    OpenSsl::load().map_err(|complaint| error!(ImportError, "{complaint}"))
}

fn c_text(text: &str) -> PyResult<CString> {
    CString::new(text).map_err(|_| error!(ValueError, "embedded null character"))
}

/// What a setter was given, unless that is a deletion.
fn assigned<T>(value: Option<T>, attribute: &str) -> PyResult<T> {
    value.ok_or_else(|| error!(AttributeError, "attribute '{attribute}' cannot be deleted"))
}

fn tuple_of<T: IntoValue>(items: impl IntoIterator<Item = T>) -> PyResult {
    Tuple::new(items.into_iter().map(T::into_value).collect::<PyResult<Vec<_>>>()?).into_value()
}

fn dict_of<'a>(vm: &mut Vm, entries: impl IntoIterator<Item = (&'a str, PyResult)>) -> PyResult<Owned<Dict>> {
    let dict = Dict::new();
    for (key, value) in entries {
        dict.set(vm, Str::new(key)?.any(), value?)?;
    }
    Ok(dict)
}

fn identifier_tuple(Identifier { number, short_name, long_name, dotted }: Identifier) -> PyResult {
    tuple_of([number.into_value(), short_name.into_value(), long_name.into_value(), dotted.into_value()])
}

pub struct Ssl;

/// TLS and certificates. Programs use them through the module ssl.
#[module(
    name = "_ssl",
    classes(SslContext, SslSocket, MemoryBio, SslSession, CertificateObject),
    with(Ssl::ERRORS, Ssl::CERTIFICATES)
)]
impl Ssl {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let (number, text) = library()?.version();
        let parts = [number >> 28, number >> 20 & 0xFF, number >> 12 & 0xFF, number >> 4 & 0xFF, number & 0xF];
        module.add(vm, "OPENSSL_VERSION", text)?;
        module.add(vm, "OPENSSL_VERSION_NUMBER", number)?;
        module.add(vm, "OPENSSL_VERSION_INFO", tuple_of(parts))?;
        module.add(vm, "_OPENSSL_API_VERSION", tuple_of(parts))?;
        module.add(vm, "_DEFAULT_CIPHERS", constants::DEFAULT_CIPHERS)?;
        constants::FEATURES.iter().try_for_each(|&(name, is_present)| module.add(vm, name, is_present))?;
        add_constants(&module, vm, constants::NUMBERS)
    }

    /// Return the variable that names the file of trusted certificates, its default, and the same for their folder.
    fn get_default_verify_paths() -> PyResult {
        tuple_of(library()?.default_verify_paths().map(|path| Str::fs_decode(&path)))
    }

    /// Return (nid, short name, long name, OID) for a dotted OID, or if name is true also for a name.
    fn txt2obj(#[named] txt: &str, #[named] name: Option<bool>) -> PyResult {
        let library = library()?;
        let found = library.identifier(library.identifier_number(&c_text(txt)?, name.unwrap_or(false)));
        identifier_tuple(found.ok_or_else(|| error!(ValueError, "unknown object '{txt}'"))?)
    }

    /// Return (nid, short name, long name, OID) for the number that OpenSSL gives an OID.
    fn nid2obj(nid: i32) -> PyResult {
        if nid < 0 {
            return Err(error!(ValueError, "NID must be positive."));
        }
        identifier_tuple(library()?.identifier(nid).ok_or_else(|| error!(ValueError, "unknown NID {nid}"))?)
    }

    /// Return n random bytes that are fit for keys.
    #[name = "RAND_bytes"]
    fn random_bytes(vm: &mut Vm, n: i32) -> PyResult<Owned<Bytes>> {
        let mut bytes = zeros(n.try_into().map_err(|_| error!(ValueError, "num must be positive"))?)?;
        let library = library()?;
        detach_if_long(vm, bytes.len(), || library.random_bytes(&mut bytes)).or_raise(vm)?;
        Bytes::new(&bytes)
    }

    /// Mix a string or bytes into the generator. entropy is a lower bound on the randomness in them.
    #[name = "RAND_add"]
    fn add_randomness(vm: &mut Vm, string: ValueRef<'_>, entropy: f64) -> PyResult<()> {
        match string.downcast::<Str>() {
            Some(text) => library()?.add_randomness(text.to_str()?.as_bytes(), entropy),
            None => library()?.add_randomness(&vm.bytes_like(string)?, entropy),
        }
        Ok(())
    }

    /// Return whether the generator has enough randomness.
    #[name = "RAND_status"]
    fn is_seeded() -> PyResult<bool> {
        library().map(OpenSsl::is_seeded)
    }
}
