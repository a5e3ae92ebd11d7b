//! The objects that compress and decompress piece by piece.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use srpy_runtime::core::types::bytes::try_to_vec;
use srpy_runtime::prelude::*;
use zlib_rs::DeflateFlush;

use super::stream::{Deflater, Failure, Inflater};
use super::{MAX_WINDOW_BITS, bad_option, finish};
use crate::support::detach::detach_if_long_with;

/// Whatever the input's size, a stream may have much to do.
const ALWAYS_DETACH: usize = usize::MAX;

#[derive(Object)]
pub struct Compress(pub(super) Leaf<Mutex<Deflater>>);

#[class(name = "Compress", module = "zlib")]
impl Compress {
    /// Take more data, and return the compressed bytes that are ready.
    fn compress(&self, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<Owned<Bytes>> {
        let data: &[u8] = &data;
        finish(
            detach_if_long_with(vm, &self.0, data.len(), |stream| stream.run(data, DeflateFlush::NoFlush)),
            "compressing data",
        )
    }

    /// Return the compressed bytes that are held back. The default mode, Z_FINISH, ends the stream.
    fn flush(&self, vm: &mut Vm, #[default(4)] mode: i32) -> PyResult<Owned<Bytes>> {
        use DeflateFlush::*;
        let output = match [NoFlush, PartialFlush, SyncFlush, FullFlush, Finish, Block].get(mode as usize) {
            Some(NoFlush) => Ok(Vec::new()),
            Some(&flush) => detach_if_long_with(vm, &self.0, ALWAYS_DETACH, |stream| stream.run(&[], flush)),
            None => Err(Failure::INCONSISTENT),
        };
        finish(output, "flushing")
    }
}

pub(super) fn inflater(
    vm: &mut Vm,
    window_bits: i32,
    dictionary: Option<ValueRef<'_>>,
) -> PyResult<Leaf<Mutex<Inflater>>> {
    let copy = |dictionary| match vm.try_bytes_like(dictionary)? {
        Some(bytes) => try_to_vec(&bytes),
        None => Err(error!(TypeError, "zdict argument must support the buffer protocol")),
    };
    Ok(Leaf(Inflater::new(window_bits, dictionary.map(copy).transpose()?).ok_or_else(bad_option)?.into()))
}

#[derive(Object)]
pub struct Decompress(pub(super) Leaf<Mutex<Inflater>>);

#[class(name = "Decompress", module = "zlib")]
impl Decompress {
    /// Take more compressed data, and return the bytes that are ready, up to max_length unless that is zero.
    fn decompress(
        &self,
        vm: &mut Vm,
        data: BytesLike<'_>,
        #[named]
        #[default(0)]
        max_length: isize,
    ) -> PyResult<Owned<Bytes>> {
        let limit = match max_length {
            ..0 => return Err(error!(ValueError, "max_length must be non-negative")),
            0 => usize::MAX,
            limit => limit as usize,
        };
        let data: &[u8] = &data;
        finish(detach_if_long_with(vm, &self.0, data.len(), |stream| stream.run(data, limit)), "decompressing data")
    }

    /// Return all the bytes that the input so far still holds.
    fn flush(&self, vm: &mut Vm, #[default(16384)] length: isize) -> PyResult<Owned<Bytes>> {
        if length <= 0 {
            return Err(error!(ValueError, "length must be greater than zero"));
        }
        finish(detach_if_long_with(vm, &self.0, ALWAYS_DETACH, |stream| stream.resume(&[], usize::MAX)), "flushing")
    }

    /// The input that follows the end of the stream.
    #[getter]
    fn unused_data(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        Bytes::new(&detach_if_long_with(vm, &self.0, 0, |stream| stream.surplus.clone()))
    }

    /// The input that max_length left unread, which must be passed again.
    #[getter]
    fn unconsumed_tail(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        Bytes::new(&detach_if_long_with(vm, &self.0, 0, |stream| stream.waiting.clone()))
    }

    /// Whether the end of the stream has been reached.
    #[getter]
    fn eof(&self, vm: &mut Vm) -> bool {
        detach_if_long_with(vm, &self.0, 0, |stream| stream.has_ended)
    }
}

#[derive(Object)]
pub struct Decompressor {
    inner: Decompress,
    needs_input: AtomicBool,
}

/// Decompresses a stream piece by piece, and keeps the input that it has not read yet.
#[class(name = "_ZlibDecompressor", module = "zlib")]
impl Decompressor {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named]
        #[default(MAX_WINDOW_BITS)]
        wbits: i32,
        #[named] zdict: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Decompressor>> {
        Ok(Decompressor { inner: Decompress(inflater(vm, wbits, zdict)?), needs_input: true.into() }.into_object())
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
        let (data, limit): (&[u8], _) = (&data, usize::try_from(max_length).unwrap_or(usize::MAX));
        let output = detach_if_long_with(vm, &self.inner.0, ALWAYS_DETACH, |stream| {
            let output = (!stream.has_ended).then(|| stream.resume(data, limit))?;
            let is_full = output.as_ref().is_ok_and(|output| output.len() == limit);
            self.needs_input.store(!stream.has_ended && stream.waiting.is_empty() && !is_full, Relaxed);
            Some(output)
        });
        finish(output.ok_or_else(|| error!(EOFError, "End of stream already reached"))?, "decompressing data")
    }

    /// The input that follows the end of the stream.
    #[getter]
    fn unused_data(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.inner.unused_data(vm)
    }

    /// Whether the end of the stream has been reached.
    #[getter]
    fn eof(&self, vm: &mut Vm) -> bool {
        self.inner.eof(vm)
    }

    /// Whether no more output can come without more input.
    #[getter]
    fn needs_input(&self) -> bool {
        self.needs_input.load(Relaxed)
    }
}
