//! The objects that compress and decompress piece by piece.

use liblzma_sys as c;
use srpy_runtime::prelude::*;

use super::filters::{parse_chain, preset_options, unsigned};
use super::{CHECK_UNKNOWN, FORMAT_ALONE, FORMAT_AUTO, FORMAT_RAW, FORMAT_XZ, exception, failure};
use crate::ffi::compression::lzma::{Coding, Filter, LzmaOptions, Options, Stream};
use crate::support::compression::{Compressor, Decompressor, decompressor_attributes};

fn no_filters() -> PyErr {
    error!(ValueError, "Must specify filters for FORMAT_RAW")
}

fn unknown_format(format: i32) -> PyErr {
    error!(ValueError, "Invalid container format: {format}")
}

/// The options of the one filter that the old format allows.
fn only_lzma1(filters: &[Filter]) -> PyResult<LzmaOptions> {
    match filters {
        [filter] if let (c::LZMA_FILTER_LZMA1, Options::Lzma(options)) = (filter.id(), filter.options()) => Ok(options),
        _ => Err(error!(ValueError, "Invalid filter chain for FORMAT_ALONE - must be a single LZMA1 filter")),
    }
}

#[derive(Object)]
pub struct LzmaCompressor(Leaf<Compressor<Stream>>);

/// Compresses piece by piece, with a preset from 0 to 9 or with a chain of filters.
#[class(name = "LZMACompressor", module = "_lzma")]
impl LzmaCompressor {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named]
        #[default(1)]
        format: i32,
        #[named]
        #[default(-1)]
        check: i32,
        #[named]
        #[or_none]
        preset: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        filters: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<LzmaCompressor>> {
        if format != FORMAT_XZ && !matches!(check, -1 | 0) {
            return Err(failure(format_args!("Integrity checks are only supported by FORMAT_XZ")));
        }
        if preset.is_some() && filters.is_some() {
            return Err(error!(ValueError, "Cannot specify both preset and filter chain"));
        }
        let preset = preset.map_or(Ok(c::LZMA_PRESET_DEFAULT), |preset| unsigned(preset, "uint32_t"))?;
        let mut filters = filters.map(|filters| parse_chain(vm, filters)).transpose()?;
        let coding = match format {
            FORMAT_XZ => {
                let of_preset =
                    LzmaOptions::preset(preset).and_then(|it| Filter::new(c::LZMA_FILTER_LZMA2, Options::Lzma(it)));
                let filters = filters.get_or_insert(vec![of_preset.ok_or_else(|| exception(c::LZMA_OPTIONS_ERROR))?]);
                Coding::EncodeXz { filters, check: if check == -1 { c::LZMA_CHECK_CRC64 } else { check as u32 } }
            }
            FORMAT_ALONE => Coding::EncodeAlone(filters.as_deref().map_or_else(|| preset_options(preset), only_lzma1)?),
            FORMAT_RAW => Coding::EncodeRaw(filters.as_deref().ok_or_else(no_filters)?),
            _ => return Err(unknown_format(format)),
        };
        Ok(LzmaCompressor(Compressor::new(vm.blocking(|| Stream::new(coding)).map_err(exception)?)).into_object())
    }

    /// Take more data, and return the compressed bytes that are ready.
    fn compress(&self, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<Owned<Bytes>> {
        self.0.run(vm, Some(&data), Stream::step, exception)
    }

    /// End the stream, and return the rest of it.
    fn flush(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.0.run(vm, None, Stream::step, exception)
    }
}

#[derive(Object)]
pub struct LzmaDecompressor {
    inner: Leaf<Decompressor<Stream>>,
}

decompressor_attributes!(LzmaDecompressor);

/// Decompresses one stream piece by piece, within memlimit bytes of memory.
#[class(name = "LZMADecompressor", module = "_lzma", with(LzmaDecompressor::DECOMPRESSOR))]
impl LzmaDecompressor {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named]
        #[default(0)]
        format: i32,
        #[named]
        #[or_none]
        memlimit: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        filters: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<LzmaDecompressor>> {
        if format == FORMAT_RAW && memlimit.is_some() {
            return Err(error!(ValueError, "Cannot specify memory limit with FORMAT_RAW"));
        }
        let memory_limit = memlimit.map_or(Ok(u64::MAX), |limit| unsigned(limit, "uint64_t"))?;
        if format != FORMAT_RAW && filters.is_some() {
            return Err(error!(ValueError, "Cannot specify filters except with FORMAT_RAW"));
        }
        let filters = filters.map(|filters| parse_chain(vm, filters)).transpose()?;
        let coding = match format {
            FORMAT_AUTO => Coding::DecodeAny { memory_limit },
            FORMAT_XZ => Coding::DecodeXz { memory_limit },
            FORMAT_ALONE => Coding::DecodeAlone { memory_limit },
            FORMAT_RAW => Coding::DecodeRaw(filters.as_deref().ok_or_else(no_filters)?),
            _ => return Err(unknown_format(format)),
        };
        let mut stream = Stream::new(coding).map_err(exception)?;
        stream.check = matches!(format, FORMAT_ALONE | FORMAT_RAW).then_some(c::LZMA_CHECK_NONE);
        Ok(LzmaDecompressor { inner: Decompressor::new(stream) }.into_object())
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
        let output = self.inner.decompress(vm, &data, max_length, |stream, buffers| stream.step(buffers, false));
        let output = output.ok_or_else(|| error!(EOFError, "Already at end of stream"))?;
        Bytes::new(&output.map_err(|failure| failure.into_exception(exception))?)
    }

    /// The kind of integrity check that the stream has, which is CHECK_UNKNOWN until its header has been read.
    #[getter]
    fn check(&self, vm: &mut Vm) -> u32 {
        self.inner.with_stream(vm, |stream| stream.check.unwrap_or(CHECK_UNKNOWN))
    }
}
