//! `ZstdDict`, and training one.

use std::sync::Arc;

use srpy_runtime::core::types::bytes::try_to_vec;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::{failure, unable_to};
use crate::ffi::compression::zstd::{self, DecoderDictionary, Dictionary, EncoderDictionary};
use crate::support::buffers::zeros;
use crate::support::path_args::to_int;

const DIGESTED: i32 = 0;
const UNDIGESTED: i32 = 1;
const PREFIX: i32 = 2;

#[derive(Default)]
struct Digests {
    by_level: Vec<(i32, Arc<EncoderDictionary>)>,
    for_decoders: Option<Arc<DecoderDictionary>>,
}

#[derive(Object)]
pub struct ZstdDict {
    content: Leaf<Arc<Vec<u8>>>,
    digests: Guarded<Leaf<Digests>>,
}

/// The dictionary that the argument `zstd_dict` is, and the way to load it.
fn unpack<'a>(vm: &mut Vm, argument: ValueRef<'a>, usual_way: i32) -> PyResult<(Ref<'a, ZstdDict>, i32)> {
    if let Some(dictionary) = argument.downcast() {
        return Ok((dictionary, usual_way));
    }
    if let Some(&[dictionary, way]) = argument.downcast::<Tuple>().map(|pair| pair.payload().as_slice())
        && let (Some(dictionary), Some(_)) = (dictionary.downcast(), IntRef::of(way))
        && let way @ DIGESTED..=PREFIX = to_int(vm, way)?
    {
        return Ok((dictionary, way));
    }
    Err(error!(TypeError, "zstd_dict argument should be a ZstdDict object."))
}

impl ZstdDict {
    fn load<T>(&self, way: i32, kind: &str, digest: impl FnOnce() -> Option<Arc<T>>) -> PyResult<Dictionary<T>> {
        match way {
            UNDIGESTED => Ok(Dictionary::Undigested(self.content.0.clone())),
            PREFIX => Ok(Dictionary::Prefix(self.content.0.clone())),
            _ => digest().map(Dictionary::Digested).ok_or_else(|| {
                failure(format_args!("Failed to create a {kind} instance from Zstandard dictionary content."))
            }),
        }
    }

    pub(super) fn for_encoder(
        vm: &mut Vm,
        argument: ValueRef<'_>,
        level: i32,
    ) -> PyResult<Dictionary<EncoderDictionary>> {
        let (this, way) = unpack(vm, argument, UNDIGESTED)?;
        let content: &[u8] = &this.content;
        this.load(way, "ZSTD_CDict", || {
            let known = |digests: &Digests| digests.by_level.iter().find(|it| it.0 == level).map(|it| it.1.clone());
            this.digests.with(vm, |digests, _| known(digests)).or_else(|| {
                let digest = vm.blocking(|| EncoderDictionary::new(content, level))?;
                this.digests.with(vm, |digests, _| digests.by_level.push((level, digest.clone())));
                Some(digest)
            })
        })
    }

    pub(super) fn for_decoder(vm: &mut Vm, argument: ValueRef<'_>) -> PyResult<Dictionary<DecoderDictionary>> {
        let (this, way) = unpack(vm, argument, DIGESTED)?;
        let content: &[u8] = &this.content;
        this.load(way, "ZSTD_DDict", || {
            this.digests.with(vm, |digests, _| digests.for_decoders.clone()).or_else(|| {
                let digest = vm.blocking(|| DecoderDictionary::new(content))?;
                Some(this.digests.with(vm, |digests, _| digests.for_decoders.get_or_insert(digest).clone()))
            })
        })
    }
}

/// A dictionary for compressing and decompressing. Unless is_raw is true, its content must be in Zstandard's format.
#[class(name = "ZstdDict", module = "compression.zstd")]
impl ZstdDict {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        dict_content: BytesLike<'_>,
        #[keyword]
        #[default(false)]
        is_raw: bool,
    ) -> PyResult<Owned<ZstdDict>> {
        if dict_content.len() < 8 {
            return Err(error!(ValueError, "Zstandard dictionary content too short (must have at least eight bytes)"));
        }
        if !is_raw && zstd::dictionary_id(&dict_content) == 0 {
            return Err(error!(ValueError, "invalid Zstandard dictionary"));
        }
        Ok(ZstdDict { content: Leaf(Arc::new(try_to_vec(&dict_content)?)), digests: Guarded::default() }.into_object())
    }

    /// The number by which frames name it, or 0 for raw content.
    #[getter]
    fn dict_id(&self) -> u32 {
        zstd::dictionary_id(&self.content)
    }

    #[getter]
    fn dict_content(&self) -> PyResult<Owned<Bytes>> {
        Bytes::new(&self.content)
    }

    /// As a zstd_dict that is prepared once for each level, and so is quick to load again.
    #[getter]
    fn as_digested_dict(this: Ref<'_, ZstdDict>) -> (Ref<'_, ZstdDict>, i32) {
        (this, DIGESTED)
    }

    /// As a zstd_dict that each compressor prepares for its own parameters.
    #[getter]
    fn as_undigested_dict(this: Ref<'_, ZstdDict>) -> (Ref<'_, ZstdDict>, i32) {
        (this, UNDIGESTED)
    }

    /// As a zstd_dict that counts as data before the first frame.
    #[getter]
    fn as_prefix(this: Ref<'_, ZstdDict>) -> (Ref<'_, ZstdDict>, i32) {
        (this, PREFIX)
    }

    fn __len__(&self) -> usize {
        self.content.len()
    }

    fn __repr__(&self) -> String {
        format!("<ZstdDict dict_id={} dict_size={}>", self.dict_id(), self.content.len())
    }
}

/// As [`zstd::make_dictionary`], for Python's arguments.
pub(super) fn train(
    vm: &mut Vm,
    samples: &[u8],
    sizes: &Tuple,
    room: isize,
    content: Option<(&[u8], i32)>,
) -> PyResult<Owned<Bytes>> {
    if room <= 0 {
        return Err(error!(ValueError, "dict_size argument should be positive number."));
    }
    let mismatch = || error!(ValueError, "The samples size tuple doesn't match the concatenation's size.");
    let read = |size| {
        let size = IntRef::of(size).ok_or_else(|| error!(TypeError, "an integer is required"))?;
        usize::try_from(size.saturated()).map_err(|_| mismatch())
    };
    let sizes = sizes.iter().map(read).collect::<PyResult<Vec<_>>>()?;
    if sizes.iter().try_fold(samples.len(), |left, &size| left.checked_sub(size)) != Some(0) {
        return Err(mismatch());
    }
    let mut dictionary = zeros(room as usize)?;
    let len = vm.blocking(|| zstd::make_dictionary(&mut dictionary, samples, &sizes, content));
    let action = if content.is_some() { "finalize the Zstandard dictionary" } else { "train the Zstandard dictionary" };
    Bytes::new(&dictionary[..len.map_err(unable_to(action))?])
}
