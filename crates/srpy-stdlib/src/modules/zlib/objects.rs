//! The objects that compress and decompress piece by piece.

use libz_rs_sys::{Z_MEM_ERROR, Z_NO_FLUSH};
use parking_lot::Mutex;
use srpy_runtime::core::types::bytes::try_to_vec;
use srpy_runtime::prelude::*;

use super::stream::{Deflater, InflateError, inconsistent, inflate, start_inflating};
use super::{MAX_WINDOW_BITS, bad_option, deflated, inflated};
use crate::ffi::compression::zlib::{Error, Inflate};
use crate::support::compression::{self, ALWAYS_DETACH, Failure, Output, decode, decompressor_attributes};
use crate::support::detach::detach_if_long_with;

fn cannot_copy(error: Error) -> PyErr {
    if error.0 == Z_MEM_ERROR { stackref::AllocError.into() } else { error!(ValueError, "Inconsistent stream state") }
}

#[derive(Object)]
pub struct Compress(pub(super) Leaf<Mutex<Deflater>>);

#[class(name = "Compress", module = "zlib")]
impl Compress {
    /// Take more data, and return the compressed bytes that are ready.
    fn compress(&self, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<Owned<Bytes>> {
        let data: &[u8] = &data;
        deflated(
            detach_if_long_with(vm, &self.0, data.len(), |stream| stream.run(data, Z_NO_FLUSH)),
            "compressing data",
        )
    }

    /// Return the compressed bytes that are held back. The default mode, Z_FINISH, ends the stream.
    fn flush(&self, vm: &mut Vm, #[default(4)] mode: i32) -> PyResult<Owned<Bytes>> {
        if mode == Z_NO_FLUSH {
            return Ok(Bytes::empty());
        }
        deflated(detach_if_long_with(vm, &self.0, ALWAYS_DETACH, |stream| stream.run(&[], mode)), "flushing")
    }

    /// Return an object that goes on from the same point.
    #[name = "copy"]
    #[name = "__copy__"]
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<Compress>> {
        let copy = detach_if_long_with(vm, &self.0, 0, Deflater::try_clone).map_err(cannot_copy)?;
        Ok(Compress(Leaf(copy.into())).into_object())
    }

    fn __deepcopy__(&self, vm: &mut Vm, _memo: ValueRef<'_>) -> PyResult<Owned<Compress>> {
        self.copy(vm)
    }
}

/// A buffer that is read when a stream asks for it.
#[derive(Trace, Clone)]
struct Dictionary(Option<Value>);

impl Dictionary {
    fn bytes(&self, vm: &mut Vm) -> PyResult<Option<BytesLike<'_>>> {
        self.0.as_ref().map(|dictionary| vm.bytes_like(dictionary.view())).transpose()
    }

    fn with_stream(vm: &mut Vm, window_bits: i32, given: Option<ValueRef<'_>>) -> PyResult<(Dictionary, Inflate)> {
        if given.is_some_and(|given| !vm.has_buffer(given)) {
            return Err(error!(TypeError, "zdict argument must support the buffer protocol"));
        }
        let dictionary = Dictionary(given.map(Ref::own));
        let stream = start_inflating(window_bits, dictionary.bytes(vm)?.as_deref()).map_err(bad_option)?;
        Ok((dictionary, stream))
    }
}

struct Inflater {
    stream: Inflate,
    has_ended: bool,
    /// Whether a flush has met the end.
    is_finished: bool,
    /// The input that had to wait for room in the output.
    waiting: Vec<u8>,
    /// The input that follows the end of the stream.
    surplus: Vec<u8>,
}

impl Inflater {
    /// At most `limit` bytes of output. What is left of the input then replaces `waiting`, or goes to `surplus`.
    fn run(&mut self, mut input: &[u8], limit: usize, dictionary: Option<&[u8]>) -> Output<InflateError> {
        let output =
            decode(&mut input, limit, &mut self.has_ended, |buffers| inflate(&mut self.stream, buffers, dictionary));
        self.waiting.clear();
        let kept = if self.has_ended { &mut self.surplus } else { &mut self.waiting };
        kept.make_room(input.len()).map_err(|_| Failure::NoMemory)?;
        kept.extend_from_slice(input);
        output
    }
}

#[derive(Object)]
pub struct Decompress {
    inflater: Leaf<Mutex<Inflater>>,
    dictionary: Dictionary,
}

impl Decompress {
    pub(super) fn new(vm: &mut Vm, window_bits: i32, dictionary: Option<ValueRef<'_>>) -> PyResult<Owned<Decompress>> {
        let (dictionary, stream) = Dictionary::with_stream(vm, window_bits, dictionary)?;
        let inflater =
            Inflater { stream, has_ended: false, is_finished: false, waiting: Vec::new(), surplus: Vec::new() };
        Ok(Decompress { inflater: Leaf(inflater.into()), dictionary }.into_object())
    }

    fn inspect<R>(&self, vm: &mut Vm, read: impl FnOnce(&mut Inflater) -> R) -> R {
        read(&mut self.inflater.try_lock().unwrap_or_else(|| vm.detach(|| self.inflater.lock())))
    }
}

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
        let dictionary = self.dictionary.bytes(vm)?;
        let (data, dictionary) = (&*data, dictionary.as_deref());
        inflated(detach_if_long_with(vm, &self.inflater, data.len(), |inflater| inflater.run(data, limit, dictionary)))
    }

    /// Return all the bytes that the input so far still holds.
    fn flush(&self, vm: &mut Vm, #[default(16384)] length: isize) -> PyResult<Owned<Bytes>> {
        if length <= 0 {
            return Err(error!(ValueError, "length must be greater than zero"));
        }
        let dictionary = self.dictionary.bytes(vm)?;
        let dictionary = dictionary.as_deref();
        inflated(detach_if_long_with(vm, &self.inflater, ALWAYS_DETACH, |inflater| {
            let input = std::mem::take(&mut inflater.waiting);
            inflater.run(&input, usize::MAX, dictionary).inspect(|_| inflater.is_finished = inflater.has_ended)
        }))
    }

    /// Return an object that goes on from the same point.
    #[name = "copy"]
    #[name = "__copy__"]
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<Decompress>> {
        self.inspect(vm, |it| {
            let stream =
                if it.is_finished { Err(inconsistent()) } else { it.stream.try_clone() }.map_err(cannot_copy)?;
            let (waiting, surplus) = (try_to_vec(&it.waiting)?, try_to_vec(&it.surplus)?);
            let inflater = Inflater { stream, has_ended: it.has_ended, is_finished: false, waiting, surplus };
            Ok(Decompress { inflater: Leaf(inflater.into()), dictionary: self.dictionary.clone() }.into_object())
        })
    }

    fn __deepcopy__(&self, vm: &mut Vm, _memo: ValueRef<'_>) -> PyResult<Owned<Decompress>> {
        self.copy(vm)
    }

    /// The input that follows the end of the stream.
    #[getter]
    fn unused_data(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.inspect(vm, |inflater| Bytes::new(&inflater.surplus))
    }

    /// The input that max_length left unread, which must be passed again.
    #[getter]
    fn unconsumed_tail(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.inspect(vm, |inflater| Bytes::new(&inflater.waiting))
    }

    /// Whether the end of the stream has been reached.
    #[getter]
    fn eof(&self, vm: &mut Vm) -> bool {
        self.inspect(vm, |inflater| inflater.has_ended)
    }
}

#[derive(Object)]
pub struct Decompressor {
    inner: Leaf<compression::Decompressor<Inflate>>,
    dictionary: Dictionary,
}

decompressor_attributes!(Decompressor);

/// Decompresses a stream piece by piece, and keeps the input that it has not read yet.
#[class(name = "_ZlibDecompressor", module = "zlib", with(Decompressor::DECOMPRESSOR))]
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
        let (dictionary, stream) = Dictionary::with_stream(vm, wbits, zdict)?;
        Ok(Decompressor { inner: compression::Decompressor::new(stream), dictionary }.into_object())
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
        let dictionary = self.dictionary.bytes(vm)?;
        let dictionary = dictionary.as_deref();
        let output =
            self.inner.decompress(vm, &data, max_length, |stream, buffers| inflate(stream, buffers, dictionary));
        inflated(output.ok_or_else(|| error!(EOFError, "End of stream already reached"))?)
    }
}
