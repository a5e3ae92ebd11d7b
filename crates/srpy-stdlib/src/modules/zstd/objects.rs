//! The objects that compress and decompress piece by piece.

use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;
use stackref::AllocError;

use super::dictionary::ZstdDict;
use super::parameters::{self, DEFAULT_LEVEL, LEVEL, check_level, illegal_level};
use super::unable_to;
use crate::ffi::compression::zstd::{Decoder, Direction, Directive, Encoder, SIZE_ERROR, SIZE_UNKNOWN};
use crate::support::compression::{ALWAYS_DETACH, Decompressor, decompressor_attributes, pump};
use crate::support::detach::detach_if_long_with;

const CONTINUE: i32 = 0;
const FLUSH_BLOCK: i32 = 1;
const FLUSH_FRAME: i32 = 2;

#[derive(Object)]
pub struct ZstdCompressor {
    encoder: Leaf<Mutex<Encoder>>,
    /// It changes only under the lock.
    last_mode: AtomicI32,
}

impl ZstdCompressor {
    fn run(&self, vm: &mut Vm, mut data: &[u8], mode: i32) -> PyResult<Owned<Bytes>> {
        let directive = [Directive::ZSTD_e_continue, Directive::ZSTD_e_flush, Directive::ZSTD_e_end][mode as usize];
        let output = detach_if_long_with(vm, &self.encoder, ALWAYS_DETACH, |encoder| {
            let output = pump(&mut data, usize::MAX, |buffers| encoder.step(buffers, directive));
            self.last_mode.store(if output.is_ok() { mode } else { FLUSH_FRAME }, Relaxed);
            output.inspect_err(|_| encoder.reset())
        });
        Bytes::new(&output.map_err(|failure| failure.into_exception(unable_to("compress Zstandard data")))?)
    }
}

/// Compresses piece by piece, at a level or with a dict of options.
#[class(name = "ZstdCompressor", module = "compression.zstd")]
impl ZstdCompressor {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        level: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        options: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        zstd_dict: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<ZstdCompressor>> {
        if level.is_some() && options.is_some() {
            return Err(error!(TypeError, "Only one of level or options should be used."));
        }
        let (mut encoder, mut chosen) = (Encoder::new().ok_or(AllocError)?, DEFAULT_LEVEL);
        if let Some(level) = level {
            let level = IntRef::of(level).ok_or_else(|| error!(TypeError, "invalid type for level, expected int"))?;
            chosen = level.saturated().try_into().map_err(|_| illegal_level(None))?;
            check_level(chosen)?;
            encoder.set_parameter(LEVEL, chosen).map_err(unable_to("set zstd compression level"))?;
        }
        if let Some(options) = options {
            parameters::apply(vm, options, Direction::Compress, |parameter, value| {
                chosen = if parameter == LEVEL { value } else { chosen };
                encoder.set_parameter(parameter, value)
            })?;
        }
        if let Some(dictionary) = zstd_dict {
            let outcome = encoder.set_dictionary(ZstdDict::for_encoder(vm, dictionary, chosen)?);
            outcome.map_err(unable_to("load Zstandard dictionary or prefix for compression"))?;
        }
        Ok(ZstdCompressor { encoder: Leaf(encoder.into()), last_mode: FLUSH_FRAME.into() }.into_object())
    }

    #[constant]
    #[name = "CONTINUE"]
    fn keep_going() -> i32 {
        CONTINUE
    }

    #[constant]
    #[name = "FLUSH_BLOCK"]
    fn flush_block() -> i32 {
        FLUSH_BLOCK
    }

    #[constant]
    #[name = "FLUSH_FRAME"]
    fn flush_frame() -> i32 {
        FLUSH_FRAME
    }

    /// Take more data, and return the compressed bytes that are ready. mode may end a block or the frame.
    fn compress(
        &self,
        vm: &mut Vm,
        #[named] data: BytesLike<'_>,
        #[named]
        #[default(0)]
        mode: i32,
    ) -> PyResult<Owned<Bytes>> {
        if !(CONTINUE..=FLUSH_FRAME).contains(&mode) {
            return Err(error!(
                ValueError,
                "mode argument wrong value, it should be one of ZstdCompressor.CONTINUE, ZstdCompressor.FLUSH_BLOCK, \
                 ZstdCompressor.FLUSH_FRAME."
            ));
        }
        self.run(vm, &data, mode)
    }

    /// End the frame, or only a block, and return the bytes that were held back.
    fn flush(
        &self,
        vm: &mut Vm,
        #[named]
        #[default(2)]
        mode: i32,
    ) -> PyResult<Owned<Bytes>> {
        if !matches!(mode, FLUSH_BLOCK | FLUSH_FRAME) {
            return Err(error!(
                ValueError,
                "mode argument wrong value, it should be ZstdCompressor.FLUSH_FRAME or ZstdCompressor.FLUSH_BLOCK."
            ));
        }
        self.run(vm, &[], mode)
    }

    /// Promise the size of the next frame's content, so that its header holds it. None stands for unknown.
    fn set_pledged_input_size(&self, vm: &mut Vm, size: ValueRef<'_>) -> PyResult<()> {
        let size = match IntRef::of(size) {
            None if size.is_none() => SIZE_UNKNOWN,
            None => return Err(error!(TypeError, "an integer is required")),
            Some(size) if !size.is_negative() && size.bits() <= 64 && size.low_bits() < SIZE_ERROR => size.low_bits(),
            Some(_) => return Err(error!(ValueError, "size argument should be a positive int less than {SIZE_ERROR}")),
        };
        let pledge = |encoder: &mut Encoder| (self.last_mode() == FLUSH_FRAME).then(|| encoder.pledge(size));
        let late =
            || error!(ValueError, "set_pledged_input_size() method must be called when last_mode == FLUSH_FRAME");
        let outcome = detach_if_long_with(vm, &self.encoder, 0, pledge).ok_or_else(late)?;
        outcome.map_err(unable_to("set pledged uncompressed content size"))
    }

    /// The mode of the last call, which is FLUSH_FRAME at the start.
    #[getter]
    fn last_mode(&self) -> i32 {
        self.last_mode.load(Relaxed)
    }
}

#[derive(Object)]
pub struct ZstdDecompressor {
    inner: Leaf<Decompressor<Decoder>>,
}

decompressor_attributes!(ZstdDecompressor);

/// Decompresses one frame piece by piece.
#[class(name = "ZstdDecompressor", module = "compression.zstd", with(ZstdDecompressor::DECOMPRESSOR))]
impl ZstdDecompressor {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        zstd_dict: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        options: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<ZstdDecompressor>> {
        let mut decoder = Decoder::new().ok_or(AllocError)?;
        if let Some(dictionary) = zstd_dict {
            let outcome = decoder.set_dictionary(ZstdDict::for_decoder(vm, dictionary)?);
            outcome.map_err(unable_to("load Zstandard dictionary or prefix for decompression"))?;
        }
        if let Some(options) = options {
            parameters::apply(vm, options, Direction::Decompress, |parameter, value| {
                decoder.set_parameter(parameter, value)
            })?;
        }
        Ok(ZstdDecompressor { inner: Decompressor::new(decoder) }.into_object())
    }

    /// Take more compressed data, and return the bytes that are ready, up to max_length unless that is negative.
    fn decompress(
        &self,
        vm: &mut Vm,
        #[named] data: BytesLike<'_>,
        #[named]
        #[default(-1)]
        max_length: isize,
    ) -> PyResult<Owned<Bytes>> {
        let output = self.inner.decompress(vm, &data, max_length, Decoder::step);
        let output = output.ok_or_else(|| error!(EOFError, "Already at the end of a Zstandard frame."))?;
        Bytes::new(&output.map_err(|failure| failure.into_exception(unable_to("decompress Zstandard data")))?)
    }
}
