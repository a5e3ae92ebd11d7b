//! `_bz2`

use libbz2_rs_sys::{BZ_DATA_ERROR, BZ_DATA_ERROR_MAGIC, BZ_MEM_ERROR};
use srpy_runtime::prelude::*;

use crate::ffi::compression::bzip2::{Decoder, Encoder};
use crate::support::compression::{Compressor, Decompressor, decompressor_attributes};

fn exception(code: i32) -> PyErr {
    match code {
        BZ_MEM_ERROR => stackref::AllocError.into(),
        BZ_DATA_ERROR | BZ_DATA_ERROR_MAGIC => error!(OSError, "Invalid data stream"),
        _ => error!(OSError, "Unrecognized error from libbzip2: {code}"),
    }
}

#[derive(Object)]
pub struct Bz2Compressor(Leaf<Compressor<Encoder>>);

/// Compresses piece by piece, at a level from 1 to 9.
#[class(name = "BZ2Compressor", module = "_bz2")]
impl Bz2Compressor {
    #[new]
    fn new(_class: ValueRef<'_>, #[default(9)] compresslevel: i32) -> PyResult<Owned<Bz2Compressor>> {
        if !(1..=9).contains(&compresslevel) {
            return Err(error!(ValueError, "compresslevel must be between 1 and 9"));
        }
        Ok(Bz2Compressor(Compressor::new(Encoder::new(compresslevel).map_err(exception)?)).into_object())
    }

    /// Take more data, and return the compressed bytes that are ready.
    fn compress(&self, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<Owned<Bytes>> {
        self.0.run(vm, Some(&data), Encoder::step, exception)
    }

    /// End the stream, and return the rest of it.
    fn flush(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.0.run(vm, None, Encoder::step, exception)
    }
}

#[derive(Object)]
pub struct Bz2Decompressor {
    /// A decoder that has failed cannot go on, and is dropped.
    inner: Leaf<Decompressor<Option<Decoder>>>,
}

decompressor_attributes!(Bz2Decompressor);

/// Decompresses one stream piece by piece.
#[class(name = "BZ2Decompressor", module = "_bz2", with(Bz2Decompressor::DECOMPRESSOR))]
impl Bz2Decompressor {
    #[new]
    fn new(_class: ValueRef<'_>) -> PyResult<Owned<Bz2Decompressor>> {
        Ok(Bz2Decompressor { inner: Decompressor::new(Some(Decoder::new().map_err(exception)?)) }.into_object())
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
        let output = self.inner.decompress(vm, &data, max_length, |decoder, buffers| {
            decoder.as_mut().ok_or(None)?.step(buffers).inspect_err(|_| *decoder = None).map_err(Some)
        });
        let unusable = || error!(ValueError, "Decompressor is unusable after a previous error");
        let output = output.ok_or_else(|| error!(EOFError, "End of stream already reached"))?;
        Bytes::new(&output.map_err(|failure| failure.into_exception(|code| code.map_or_else(unusable, exception)))?)
    }
}

pub struct Bz2;

/// Compression in the format of bzip2.
#[module(name = "_bz2", classes(Bz2Compressor, Bz2Decompressor))]
impl Bz2 {}
