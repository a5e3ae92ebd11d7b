//! Running a compression library's stream to its end, and what the decompressors of all four have in common.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use srpy_runtime::prelude::*;

use super::detach::detach_if_long_with;
use crate::ffi::compression::Buffers;

/// The room for output doubles between these sizes.
const FIRST_BLOCK: usize = 32 << 10;
const LARGEST_BLOCK: usize = 16 << 20;

/// A length for [`detach_if_long_with`]: whatever the input's size, a stream may have much to do.
pub(crate) const ALWAYS_DETACH: usize = usize::MAX;

pub(crate) enum Failure<E> {
    NoMemory,
    Library(E),
}

impl<E> Failure<E> {
    pub fn into_exception(self, explain: impl FnOnce(E) -> PyErr) -> PyErr {
        match self {
            Failure::NoMemory => stackref::AllocError.into(),
            Failure::Library(error) => explain(error),
        }
    }
}

pub(crate) type Output<E> = Result<Vec<u8>, Failure<E>>;

/// Gives `step` more room until it says that it is done, or has written `limit` bytes. `input` is left as the rest.
pub(crate) fn pump<E>(
    input: &mut &[u8],
    limit: usize,
    mut step: impl FnMut(&mut Buffers<'_, '_>) -> Result<bool, E>,
) -> Output<E> {
    let (mut output, mut end) = (Vec::new(), 0);
    loop {
        if output.len() == end {
            let room = end.clamp(FIRST_BLOCK, LARGEST_BLOCK).min(limit - end);
            output.make_room(room).map_err(|_| Failure::NoMemory)?;
            end += room;
        }
        let mut buffers = Buffers { input, output: &mut output, end };
        let is_done = step(&mut buffers);
        *input = buffers.input;
        if is_done.map_err(Failure::Library)? || output.len() == limit {
            return Ok(output);
        }
    }
}

/// [`pump`] for a decoder, whose `step` says whether its stream has ended. It stops also when it needs more input.
pub(crate) fn decode<E>(
    input: &mut &[u8],
    limit: usize,
    has_ended: &mut bool,
    mut step: impl FnMut(&mut Buffers<'_, '_>) -> Result<bool, E>,
) -> Output<E> {
    pump(input, limit, |buffers| {
        *has_ended = step(buffers)?;
        Ok(*has_ended || buffers.input.is_empty() && !buffers.is_full())
    })
}

struct Progress<S> {
    stream: S,
    /// The input that has not been read starts at `start`. After the end, it is what followed the stream.
    unread: Vec<u8>,
    start: usize,
}

/// A decoder that keeps the input that it has not read yet.
pub(crate) struct Decompressor<S> {
    progress: Mutex<Progress<S>>,
    has_ended: AtomicBool,
    needs_input: AtomicBool,
}

impl<S> Decompressor<S> {
    pub fn new(stream: S) -> Leaf<Self> {
        let progress = Mutex::new(Progress { stream, unread: Vec::new(), start: 0 });
        Leaf(Decompressor { progress, has_ended: false.into(), needs_input: true.into() })
    }

    /// Up to `max_length` bytes, unless that is negative. `None` if the stream has ended already.
    pub fn decompress<E>(
        &self,
        vm: &mut Vm,
        data: &[u8],
        max_length: isize,
        mut step: impl FnMut(&mut S, &mut Buffers<'_, '_>) -> Result<bool, E>,
    ) -> Option<Output<E>> {
        let limit = usize::try_from(max_length).unwrap_or(usize::MAX);
        detach_if_long_with(vm, &self.progress, ALWAYS_DETACH, |progress| {
            (!self.has_ended()).then(|| {
                let mut has_ended = false;
                let output = progress
                    .feed(data, |stream, input| decode(input, limit, &mut has_ended, |buffers| step(stream, buffers)));
                let may_have_more = output.as_ref().map_or(true, |output| output.len() == limit);
                self.needs_input
                    .store(!has_ended && !may_have_more && progress.start == progress.unread.len(), Relaxed);
                self.has_ended.store(has_ended, Relaxed);
                output
            })
        })
    }

    pub fn has_ended(&self) -> bool {
        self.has_ended.load(Relaxed)
    }

    pub fn needs_input(&self) -> bool {
        self.needs_input.load(Relaxed)
    }

    /// The input that followed the end of the stream.
    pub fn unused_data(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        let progress = self.progress.try_lock().unwrap_or_else(|| vm.detach(|| self.progress.lock()));
        Bytes::new(if self.has_ended() { &progress.unread[progress.start..] } else { &[] })
    }

    pub fn with_stream<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut S) -> R) -> R {
        detach_if_long_with(vm, &self.progress, 0, |progress| work(&mut progress.stream))
    }
}

impl<S> Progress<S> {
    /// Runs `work` on the unread input followed by `data`, and keeps what it leaves, unless it fails.
    fn feed<E>(&mut self, mut data: &[u8], work: impl FnOnce(&mut S, &mut &[u8]) -> Output<E>) -> Output<E> {
        if self.start == self.unread.len() {
            let output = work(&mut self.stream, &mut data)?;
            return self.keep(data).map(|()| output);
        }
        self.keep(data)?;
        let mut rest = &self.unread[self.start..];
        let output = work(&mut self.stream, &mut rest);
        self.start = self.unread.len() - if output.is_ok() { rest.len() } else { 0 };
        output
    }

    fn keep<E>(&mut self, data: &[u8]) -> Result<(), Failure<E>> {
        if self.start > self.unread.len() / 2 {
            self.unread.drain(..std::mem::take(&mut self.start));
        }
        self.unread.make_room(data.len()).map_err(|_| Failure::NoMemory)?;
        self.unread.extend_from_slice(data);
        Ok(())
    }
}

/// Defines `DECOMPRESSOR`, the attributes of a class whose field `inner` is a [`Decompressor`].
macro_rules! decompressor_attributes {
    ($class:ty) => {
        #[methods(DECOMPRESSOR)]
        impl $class {
            /// Whether the end of the stream has been reached.
            #[getter]
            fn eof(&self) -> bool {
                self.inner.has_ended()
            }

            /// Whether no more output can come without more input.
            #[getter]
            fn needs_input(&self) -> bool {
                self.inner.needs_input()
            }

            /// The input that follows the end of the stream.
            #[getter]
            fn unused_data(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
                self.inner.unused_data(vm)
            }
        }
    };
}
pub(crate) use decompressor_attributes;

/// An encoder whose last flush ends it, and frees its memory.
pub(crate) struct Compressor<S>(Mutex<Option<S>>);

impl<S> Compressor<S> {
    pub fn new(stream: S) -> Leaf<Self> {
        Leaf(Compressor(Mutex::new(Some(stream))))
    }

    /// Takes some data, or finishes if there is none. `step` is told which, and says whether the stream has ended.
    pub fn run<E>(
        &self,
        vm: &mut Vm,
        data: Option<&[u8]>,
        step: impl Fn(&mut S, &mut Buffers<'_, '_>, bool) -> Result<bool, E>,
        explain: impl FnOnce(E) -> PyErr,
    ) -> PyResult<Owned<Bytes>> {
        let output = detach_if_long_with(vm, &self.0, ALWAYS_DETACH, |stream| match data {
            Some([]) => stream.as_ref().map(|_| Ok(Vec::new())),
            Some(mut data) => {
                let stream = stream.as_mut()?;
                Some(pump(&mut data, usize::MAX, |buffers| {
                    step(stream, buffers, false).map(|_| buffers.input.is_empty())
                }))
            }
            None => stream
                .take()
                .map(|mut stream| pump(&mut &[][..], usize::MAX, |buffers| step(&mut stream, buffers, true))),
        });
        let complaint = if data.is_some() { "Compressor has been flushed" } else { "Repeated call to flush()" };
        Bytes::new(
            &output
                .ok_or_else(|| error!(ValueError, "{complaint}"))?
                .map_err(|failure| failure.into_exception(explain))?,
        )
    }
}
