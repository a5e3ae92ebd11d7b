//! BLAKE2, with its keys, salts and trees.

use std::ops::RangeInclusive;

use srpy_runtime::core::types::int::Index;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::{Hash, State, initial_data};

fn in_range(name: &str, value: i32, range: RangeInclusive<usize>, unit: &str) -> PyResult<usize> {
    (usize::try_from(value).ok().filter(|value| range.contains(value)))
        .ok_or_else(|| error!(ValueError, "{name} must be between {} and {}{unit}", range.start(), range.end()))
}

fn within_bits(name: &str, value: Option<Index>, bits: u64) -> PyResult<u64> {
    match value.as_ref().map(Index::get) {
        Some(value) if value.is_negative() => Err(error!(ValueError, "Cannot convert negative int")),
        Some(value) if value.bits() > bits => Err(error!(OverflowError, "{name} is too large")),
        value => Ok(value.map_or(0, |value| value.low_bits())),
    }
}

fn short_enough<'a>(name: &str, bytes: &'a Option<BytesLike<'_>>, most: usize) -> PyResult<&'a [u8]> {
    Some(bytes.as_deref().unwrap_or_default())
        .filter(|bytes| bytes.len() <= most)
        .ok_or_else(|| error!(ValueError, "maximum {name} length is {most} bytes"))
}

macro_rules! variant {
    ($class:ident, $name:literal, $library:ident, offset_bits = $offset_bits:literal) => {
        impl State for $library::State {
            fn absorb(&mut self, bytes: &[u8]) {
                self.update(bytes);
            }

            fn squeeze(&self, digest: &mut [u8]) {
                digest.copy_from_slice(self.finalize().as_bytes());
            }

            fn duplicate(&self) -> Box<dyn State> {
                Box::new(self.clone())
            }
        }

        pub struct $class;

        /// A hash of some bytes, to which more can be added.
        #[class(name = $name, module = "_blake2", base = Hash, shares_payload)]
        impl $class {
            #[new]
            #[expect(clippy::too_many_arguments, reason = "they are the parameters of the algorithm")]
            fn new(
                _class: ValueRef<'_>,
                vm: &mut Vm,
                #[named] data: Option<ValueRef<'_>>,
                #[keyword]
                #[default($library::OUTBYTES as i32)]
                digest_size: i32,
                #[keyword] key: Option<BytesLike<'_>>,
                #[keyword] salt: Option<BytesLike<'_>>,
                #[keyword] person: Option<BytesLike<'_>>,
                #[keyword]
                #[default(1)]
                fanout: i32,
                #[keyword]
                #[default(1)]
                depth: i32,
                #[keyword] leaf_size: Option<Index>,
                #[keyword] node_offset: Option<Index>,
                #[keyword]
                #[default(0)]
                node_depth: i32,
                #[keyword]
                #[default(0)]
                inner_size: i32,
                #[keyword]
                #[default(false)]
                last_node: bool,
                #[keyword] _usedforsecurity: Option<bool>,
                #[keyword] string: Option<ValueRef<'_>>,
            ) -> PyResult<Owned<Hash>> {
                let digest_size = in_range("digest_size", digest_size, 1..=$library::OUTBYTES, " bytes")?;
                let state: Box<dyn State> = Box::new(
                    $library::Params::new()
                        .hash_length(digest_size)
                        .salt(short_enough("salt", &salt, $library::SALTBYTES)?)
                        .personal(short_enough("person", &person, $library::PERSONALBYTES)?)
                        .fanout(in_range("fanout", fanout, 0..=255, "")? as u8)
                        .max_depth(in_range("depth", depth, 1..=255, "")? as u8)
                        .max_leaf_length(within_bits("leaf_size", leaf_size, 32)? as u32)
                        .node_offset(within_bits("node_offset", node_offset, $offset_bits)?)
                        .node_depth(in_range("node_depth", node_depth, 0..=255, "")? as u8)
                        .inner_hash_length(in_range("inner_size", inner_size, 0..=$library::OUTBYTES, "")?)
                        .key(short_enough("key", &key, $library::KEYBYTES)?)
                        .last_node(last_node)
                        .to_state(),
                );
                Hash { name: $name, digest_size, block_size: $library::BLOCKBYTES, state: Leaf(state.into()) }.start(
                    vm,
                    $class::class(),
                    initial_data(data, string)?,
                )
            }

            #[constant]
            #[name = "SALT_SIZE"]
            #[name = "PERSON_SIZE"]
            fn salt_size() -> usize {
                $library::SALTBYTES
            }

            #[constant]
            #[name = "MAX_KEY_SIZE"]
            #[name = "MAX_DIGEST_SIZE"]
            fn max_size() -> usize {
                $library::OUTBYTES
            }
        }
    };
}

variant!(Blake2b, "blake2b", blake2b_simd, offset_bits = 64);
variant!(Blake2s, "blake2s", blake2s_simd, offset_bits = 48);

pub struct Blake2Module;

/// The hash functions BLAKE2b and BLAKE2s.
#[module(name = "_blake2", classes(Blake2b, Blake2s), with(Hash::THRESHOLD))]
impl Blake2Module {
    #[init]
    fn add_sizes(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let sizes = [
            (["BLAKE2B_SALT_SIZE", "BLAKE2B_PERSON_SIZE"], Blake2b::salt_size()),
            (["BLAKE2B_MAX_KEY_SIZE", "BLAKE2B_MAX_DIGEST_SIZE"], Blake2b::max_size()),
            (["BLAKE2S_SALT_SIZE", "BLAKE2S_PERSON_SIZE"], Blake2s::salt_size()),
            (["BLAKE2S_MAX_KEY_SIZE", "BLAKE2S_MAX_DIGEST_SIZE"], Blake2s::max_size()),
        ];
        sizes
            .into_iter()
            .try_for_each(|(names, size)| names.into_iter().try_for_each(|name| module.add(vm, name, size)))
    }
}
