//! HMAC, as `_hashlib` and `_hmac` each offer it.

use srpy_runtime::prelude::*;

use super::Hash;
use super::algorithms::{self, Algorithm, Keyed};
use super::by_name::{HashlibModule, UnsupportedDigest, algorithm_of};
use crate::support::detach::detach_if_long;

/// What is built on the HMAC of `algorithm`, or else an exception of `class`.
pub fn keyed(algorithm: &'static Algorithm, class: Ref<'_, Type>) -> PyResult<&'static Keyed> {
    let complaint = || PyErr::with_message(class, format_args!("HMAC cannot use {}", algorithm.name));
    algorithm.keyed.as_ref().ok_or_else(complaint)
}

fn start(vm: &mut Vm, algorithm: &'static Algorithm, key: &[u8]) -> PyResult<Hash> {
    let keyed = keyed(algorithm, UnsupportedDigest::class())?;
    let state = Leaf(detach_if_long(vm, key.len(), || (keyed.start)(key)).into());
    Ok(Hash { name: keyed.name, digest_size: algorithm.digest_size, block_size: algorithm.block_size, state })
}

fn compute(vm: &mut Vm, algorithm: &'static Algorithm, key: &[u8], message: ValueRef<'_>) -> PyResult<Owned<Bytes>> {
    let hash = start(vm, algorithm, key)?;
    hash.update(vm, message)?;
    hash.digest(vm)
}

#[methods(HMAC)]
impl Hash {
    #[name = "__repr__"]
    fn describe_hmac(this: Ref<'_, Hash>) -> String {
        format!("<{} HMAC object @ {:#x}>", this.name.trim_start_matches("hmac-"), this.id())
    }
}

pub struct NamedHmac;

/// A keyed hash of some bytes, to which more can be added.
#[class(name = "HMAC", module = "_hashlib", base = Hash, shares_payload, with(Hash::HMAC))]
impl NamedHmac {}

#[functions(HMAC)]
impl HashlibModule {
    /// Return an HMAC of msg to begin with. digestmod is the name of an algorithm, or its constructor.
    fn hmac_new(
        vm: &mut Vm,
        #[named] key: BytesLike<'_>,
        #[named]
        #[or_none]
        msg: Option<ValueRef<'_>>,
        #[named] digestmod: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Hash>> {
        let digestmod = digestmod.ok_or_else(|| error!(TypeError, "Missing required parameter 'digestmod'."))?;
        let algorithm = algorithm_of(vm, digestmod)?;
        start(vm, algorithm, &key)?.start(vm, NamedHmac::class(), msg)
    }

    /// Return the HMAC of msg.
    fn hmac_digest(
        vm: &mut Vm,
        #[named] key: BytesLike<'_>,
        #[named] msg: ValueRef<'_>,
        #[named] digest: ValueRef<'_>,
    ) -> PyResult<Owned<Bytes>> {
        let algorithm = algorithm_of(vm, digest)?;
        compute(vm, algorithm, &key, msg)
    }
}

pub struct BuiltinHmac;

/// A keyed hash of some bytes, to which more can be added.
#[class(name = "HMAC", module = "_hmac", base = Hash, shares_payload, with(Hash::HMAC))]
impl BuiltinHmac {}

pub struct UnknownHash;

/// There is no such algorithm.
#[class(name = "UnknownHashError", module = "_hmac", base = exc::ValueError, subclassable, shares_payload)]
impl UnknownHash {}

fn known_algorithm(vm: &mut Vm, name: ValueRef<'_>) -> PyResult<&'static Algorithm> {
    match name.downcast::<Str>().and_then(|name| Algorithm::named(name.to_str().ok()?)) {
        Some(algorithm) => keyed(algorithm, UnknownHash::class()).map(|_| algorithm),
        None => {
            Err(PyErr::with_message(UnknownHash::class(), format_args!("unsupported hash type: {}", *vm.repr(name)?)))
        }
    }
}

macro_rules! shortcuts {
    ($($function:ident $algorithm:ident)*) => {
        #[functions(SHORTCUTS)]
        impl HmacModule {$(
            /// Return the HMAC of msg, by the algorithm in this function's name.
            fn $function(vm: &mut Vm, key: BytesLike<'_>, msg: ValueRef<'_>) -> PyResult<Owned<Bytes>> {
                compute(vm, &algorithms::$algorithm, &key, msg)
            }
        )*}
    };
}

shortcuts! {
    compute_md5 MD5 compute_sha1 SHA1 compute_sha224 SHA224 compute_sha256 SHA256 compute_sha384 SHA384
    compute_sha512 SHA512 compute_sha3_224 SHA3_224 compute_sha3_256 SHA3_256 compute_sha3_384 SHA3_384
    compute_sha3_512 SHA3_512 compute_blake2s_32 BLAKE2S compute_blake2b_32 BLAKE2B
}

pub struct HmacModule;

/// HMAC, by the names of algorithms.
#[module(name = "_hmac", classes(BuiltinHmac, UnknownHash), with(HmacModule::SHORTCUTS, Hash::THRESHOLD))]
impl HmacModule {
    /// Return an HMAC of msg to begin with. digestmod is the name of an algorithm.
    #[name = "new"]
    fn new_hmac(
        vm: &mut Vm,
        #[named] key: BytesLike<'_>,
        #[named]
        #[or_none]
        msg: Option<ValueRef<'_>>,
        #[named] digestmod: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Hash>> {
        let digestmod = digestmod.ok_or_else(|| error!(TypeError, "new() missing 1 required argument 'digestmod'"))?;
        let algorithm = known_algorithm(vm, digestmod)?;
        start(vm, algorithm, &key)?.start(vm, BuiltinHmac::class(), msg)
    }

    /// Return the HMAC of msg.
    fn compute_digest(
        vm: &mut Vm,
        #[named] key: BytesLike<'_>,
        #[named] msg: ValueRef<'_>,
        #[named] digest: ValueRef<'_>,
    ) -> PyResult<Owned<Bytes>> {
        let algorithm = known_algorithm(vm, digest)?;
        compute(vm, algorithm, &key, msg)
    }
}
