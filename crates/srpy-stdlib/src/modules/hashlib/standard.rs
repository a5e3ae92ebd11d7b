//! MD5 and the SHA family.

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::{Hash, algorithms, initial_data};

/// Defines a class for each algorithm of SHA-3. Calling it makes a hash.
macro_rules! callable_classes {
    ($($class:ident $name:literal $algorithm:ident $(, $group:path)?;)*) => {$(
        pub struct $class;

        /// A hash of some bytes, to which more can be added.
        #[class(name = $name, module = "_sha3", base = Hash, shares_payload, with(Hash::SPONGE $(, $group)?))]
        impl $class {
            #[new]
            fn new(
                _class: ValueRef<'_>,
                vm: &mut Vm,
                #[named] data: Option<ValueRef<'_>>,
                #[keyword] _usedforsecurity: Option<bool>,
                #[keyword] string: Option<ValueRef<'_>>,
            ) -> PyResult<Owned<Hash>> {
                Hash::of(&algorithms::$algorithm).start(vm, $class::class(), initial_data(data, string)?)
            }
        }
    )*};
}

callable_classes! {
    Keccak224 "sha3_224" SHA3_224;
    Keccak256 "sha3_256" SHA3_256;
    Keccak384 "sha3_384" SHA3_384;
    Keccak512 "sha3_512" SHA3_512;
    Shake128 "shake_128" SHAKE128, Hash::EXTENDABLE;
    Shake256 "shake_256" SHAKE256, Hash::EXTENDABLE;
}

/// Defines a class for each of the older algorithms, and `MEMBERS`: that class, and the function that makes a hash.
macro_rules! classes_with_functions {
    ($($class:ident $module:literal $name:literal $function:ident $algorithm:ident;)*) => {$(
        pub struct $class;

        /// A hash of some bytes, to which more can be added.
        #[class(name = $name, module = $module, base = Hash, shares_payload)]
        impl $class {}

        #[functions(MEMBERS)]
        impl $class {
            #[init]
            fn add_class(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
                module.add(vm, concat!(stringify!($algorithm), "Type"), $class::class())
            }

            /// Return a hash by the algorithm in this function's name, of data to begin with.
            fn $function(
                vm: &mut Vm,
                #[named] data: Option<ValueRef<'_>>,
                #[keyword] _usedforsecurity: Option<bool>,
                #[keyword] string: Option<ValueRef<'_>>,
            ) -> PyResult<Owned<Hash>> {
                Hash::of(&algorithms::$algorithm).start(vm, $class::class(), initial_data(data, string)?)
            }
        }
    )*};
}

classes_with_functions! {
    Md5 "_md5" "md5" md5 MD5;
    Sha1 "_sha1" "sha1" sha1 SHA1;
    Sha224 "_sha2" "SHA224Type" sha224 SHA224;
    Sha256 "_sha2" "SHA256Type" sha256 SHA256;
    Sha384 "_sha2" "SHA384Type" sha384 SHA384;
    Sha512 "_sha2" "SHA512Type" sha512 SHA512;
}

#[methods(SPONGE)]
impl Hash {
    #[getter]
    fn _rate_bits(&self) -> usize {
        8 * self.block_size
    }

    #[getter]
    fn _capacity_bits(&self) -> usize {
        1600 - self._rate_bits()
    }

    #[getter]
    fn _suffix(&self) -> &'static [u8] {
        if self.digest_size == 0 { b"\x1f" } else { b"\x06" }
    }
}

fn output_length(length: isize) -> PyResult<usize> {
    match length {
        ..0 => Err(error!(ValueError, "value must be positive")),
        0..0x2000_0000 => Ok(length as usize),
        _ => Err(error!(ValueError, "length is too large")),
    }
}

#[methods(EXTENDABLE)]
impl Hash {
    /// Return a digest of the bytes so far that has this length.
    #[name = "digest"]
    fn digest_of_length(&self, vm: &mut Vm, #[named] length: isize) -> PyResult<Owned<Bytes>> {
        self.output(vm, output_length(length)?)
    }

    /// Return such a digest in hexadecimal.
    #[name = "hexdigest"]
    fn hexdigest_of_length(&self, vm: &mut Vm, #[named] length: isize) -> PyResult {
        self.hex_output(vm, output_length(length)?)
    }
}

pub struct Md5Module;

/// The hash function MD5.
#[module(name = "_md5", with(Md5::MEMBERS, Hash::THRESHOLD))]
impl Md5Module {}

pub struct Sha1Module;

/// The hash function SHA-1.
#[module(name = "_sha1", with(Sha1::MEMBERS, Hash::THRESHOLD))]
impl Sha1Module {}

pub struct Sha2Module;

/// The hash functions of SHA-2.
#[module(name = "_sha2", with(Sha224::MEMBERS, Sha256::MEMBERS, Sha384::MEMBERS, Sha512::MEMBERS, Hash::THRESHOLD))]
impl Sha2Module {}

pub struct Sha3Module;

/// The hash functions of SHA-3.
#[module(
    name = "_sha3",
    classes(Keccak224, Keccak256, Keccak384, Keccak512, Shake128, Shake256),
    with(Hash::THRESHOLD)
)]
impl Sha3Module {}
