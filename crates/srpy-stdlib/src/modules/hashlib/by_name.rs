//! `_hashlib`, which finds algorithms by their names. CPython's is on OpenSSL, and its functions are named for that.

use srpy_runtime::core::types::mappingproxy::MappingProxy;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::native::NativeFunction;
use srpy_runtime::core::types::set::FrozenSet;
use srpy_runtime::prelude::*;

use super::algorithms::{self, ALGORITHMS, Algorithm};
use super::hmac::NamedHmac;
use super::{Hash, initial_data};
use crate::support::compare_digest::compare_digest;

const CONSTRUCTOR_PREFIX: &str = "openssl_";

pub struct UnsupportedDigest;

/// There is no such algorithm.
#[class(name = "UnsupportedDigestmodError", module = "_hashlib", base = exc::ValueError, subclassable, shares_payload)]
impl UnsupportedDigest {}

pub fn algorithm_named(name: &str) -> PyResult<&'static Algorithm> {
    let complaint = || PyErr::with_message(UnsupportedDigest::class(), format_args!("unsupported hash type {name}"));
    Algorithm::named(name).ok_or_else(complaint)
}

/// The algorithm that a name or one of this module's constructors stands for.
pub fn algorithm_of(vm: &mut Vm, digest: ValueRef<'_>) -> PyResult<&'static Algorithm> {
    if let Some(name) = digest.downcast::<Str>() {
        return algorithm_named(name.to_str()?);
    }
    match digest.downcast::<NativeFunction>().and_then(|function| function.def.name.strip_prefix(CONSTRUCTOR_PREFIX)) {
        Some(name) => algorithm_named(name),
        None => Err(PyErr::with_message(
            UnsupportedDigest::class(),
            format_args!("Unsupported digestmod {}", *vm.repr(digest)?),
        )),
    }
}

pub struct NamedHash;

/// A hash of some bytes, to which more can be added.
#[class(name = "HASH", module = "_hashlib", base = Hash, shares_payload)]
impl NamedHash {
    fn __repr__(this: Ref<'_, Hash>) -> String {
        format!("<{} _hashlib.{} object @ {:#x}>", this.name, this.class().name(), this.id())
    }
}

pub struct ExtendableHash;

/// A hash whose digest has any length.
#[class(name = "HASHXOF", module = "_hashlib", base = NamedHash, shares_payload, with(Hash::EXTENDABLE))]
impl ExtendableHash {}

fn start(vm: &mut Vm, algorithm: &Algorithm, data: Option<ValueRef<'_>>) -> PyResult<Owned<Hash>> {
    let class = if algorithm.digest_size == 0 { ExtendableHash::class() } else { NamedHash::class() };
    Hash::of(algorithm).start(vm, class, data)
}

macro_rules! constructors {
    ($($function:ident $algorithm:ident)*) => {
        #[functions(CONSTRUCTORS)]
        impl HashlibModule {$(
            /// Return a hash by the algorithm in this function's name, of data to begin with.
            fn $function(
                vm: &mut Vm,
                #[named] data: Option<ValueRef<'_>>,
                #[keyword] _usedforsecurity: Option<bool>,
                #[keyword] string: Option<ValueRef<'_>>,
            ) -> PyResult<Owned<Hash>> {
                start(vm, &algorithms::$algorithm, initial_data(data, string)?)
            }
        )*}
    };
}

constructors! {
    openssl_md5 MD5 openssl_sha1 SHA1 openssl_sha224 SHA224 openssl_sha256 SHA256 openssl_sha384 SHA384
    openssl_sha512 SHA512 openssl_sha3_224 SHA3_224 openssl_sha3_256 SHA3_256 openssl_sha3_384 SHA3_384
    openssl_sha3_512 SHA3_512 openssl_shake_128 SHAKE128 openssl_shake_256 SHAKE256
}

pub struct HashlibModule;

/// Hashes by name, HMAC, and the derivation of keys.
#[module(
    name = "_hashlib",
    classes(NamedHash, ExtendableHash, NamedHmac, UnsupportedDigest),
    with(
        HashlibModule::CONSTRUCTORS,
        HashlibModule::HMAC,
        HashlibModule::DERIVATION,
        HashlibModule::TABLES,
        Hash::THRESHOLD
    )
)]
impl HashlibModule {
    /// Return a hash by the algorithm with this name, of data to begin with.
    #[name = "new"]
    fn new_hash(
        vm: &mut Vm,
        #[named] name: &str,
        #[named] data: Option<ValueRef<'_>>,
        #[keyword] _usedforsecurity: Option<bool>,
        #[keyword] string: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Hash>> {
        let data = initial_data(data, string)?;
        start(vm, algorithm_named(name)?, data)
    }

    /// Return a == b, for ASCII strings or bytes, in a time that does not tell where they differ.
    fn compare_digest(vm: &mut Vm, a: ValueRef<'_>, b: ValueRef<'_>) -> PyResult<bool> {
        compare_digest(vm, a, b)
    }

    /// Return 0: no algorithm is refused for being unfit for security.
    fn get_fips_mode() -> i32 {
        0
    }
}

#[functions(TABLES)]
impl HashlibModule {
    #[init]
    fn add_tables(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let (names, constructors) = (Tuple::new(names()?)?, Dict::new());
        for (algorithm, name) in ALGORITHMS.iter().zip(names.iter()) {
            let function = Str::new(&format!("{CONSTRUCTOR_PREFIX}{}", algorithm.name))?;
            if let Some(function) = vm.find_attr(module.any(), function.view())? {
                constructors.set(vm, function.view(), name.own())?;
            }
        }
        let names = FrozenSet::from_items(vm, names.as_slice())?;
        module.add(vm, "openssl_md_meth_names", names)?;
        module.add(vm, "_constructors", MappingProxy::over(constructors.any()))
    }
}

fn names() -> PyResult<Vec<Value>> {
    ALGORITHMS.iter().map(|algorithm| algorithm.name.into_value()).collect()
}
