//! MD5 and the SHA family.

use sha2::digest::{Digest, ExtendableOutput};
use srpy_runtime::prelude::*;

use super::{Hash, State, initial_data};

#[derive(Clone, Default)]
struct Fixed<D>(D);

impl<D: Digest + Clone + Send + 'static> State for Fixed<D> {
    fn absorb(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn squeeze(&self, digest: &mut [u8]) {
        digest.copy_from_slice(&self.0.clone().finalize());
    }

    fn duplicate(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }
}

#[derive(Clone, Default)]
struct Extendable<D>(D);

impl<D: ExtendableOutput + Clone + Send + 'static> State for Extendable<D> {
    fn absorb(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn squeeze(&self, digest: &mut [u8]) {
        self.0.clone().finalize_xof_into(digest);
    }

    fn duplicate(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }
}

/// Defines a class for each algorithm. Calling it makes a hash.
macro_rules! algorithms {
    ($($class:ident $module:literal $name:literal: $state:ty, $digest_size:literal, $block_size:literal $(, $group:path)*;)*) => {$(
        pub struct $class;

        /// A hash of some bytes, to which more can be added.
        #[class(name = $name, module = $module, base = Hash, shares_payload, with($($group),*))]
        impl $class {
            #[new]
            fn new(
                _class: ValueRef<'_>,
                vm: &mut Vm,
                #[named] data: Option<ValueRef<'_>>,
                #[keyword] _usedforsecurity: Option<bool>,
                #[keyword] string: Option<ValueRef<'_>>,
            ) -> PyResult<Owned<Hash>> {
                let state: Box<dyn State> = Box::<$state>::default();
                Hash { name: $name, digest_size: $digest_size, block_size: $block_size, state: Leaf(state.into()) }
                    .start(vm, $class::class(), initial_data(data, string)?)
            }
        }
    )*};
}

algorithms! {
    Md5 "_md5" "md5": Fixed<md5::Md5>, 16, 64;
    Sha1 "_sha1" "sha1": Fixed<sha1::Sha1>, 20, 64;
    Sha224 "_sha2" "sha224": Fixed<sha2::Sha224>, 28, 64;
    Sha256 "_sha2" "sha256": Fixed<sha2::Sha256>, 32, 64;
    Sha384 "_sha2" "sha384": Fixed<sha2::Sha384>, 48, 128;
    Sha512 "_sha2" "sha512": Fixed<sha2::Sha512>, 64, 128;
    Keccak224 "_sha3" "sha3_224": Fixed<sha3::Sha3_224>, 28, 144, Hash::SPONGE;
    Keccak256 "_sha3" "sha3_256": Fixed<sha3::Sha3_256>, 32, 136, Hash::SPONGE;
    Keccak384 "_sha3" "sha3_384": Fixed<sha3::Sha3_384>, 48, 104, Hash::SPONGE;
    Keccak512 "_sha3" "sha3_512": Fixed<sha3::Sha3_512>, 64, 72, Hash::SPONGE;
    Shake128 "_sha3" "shake_128": Extendable<shake::Shake128>, 0, 168, Hash::SPONGE, Hash::EXTENDABLE;
    Shake256 "_sha3" "shake_256": Extendable<shake::Shake256>, 0, 136, Hash::SPONGE, Hash::EXTENDABLE;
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
#[module(name = "_md5", classes(Md5), with(Hash::THRESHOLD))]
impl Md5Module {}

pub struct Sha1Module;

/// The hash function SHA-1.
#[module(name = "_sha1", classes(Sha1), with(Hash::THRESHOLD))]
impl Sha1Module {}

pub struct Sha2Module;

/// The hash functions of SHA-2.
#[module(name = "_sha2", classes(Sha224, Sha256, Sha384, Sha512), with(Hash::THRESHOLD))]
impl Sha2Module {}

pub struct Sha3Module;

/// The hash functions of SHA-3.
#[module(
    name = "_sha3",
    classes(Keccak224, Keccak256, Keccak384, Keccak512, Shake128, Shake256),
    with(Hash::THRESHOLD)
)]
impl Sha3Module {}
