//! bzip2, from `libbz2-rs-sys`. An error is one of its negative codes.

use libbz2_rs_sys as c;

use super::{Buffers, step};

/// Boxed, since its state points back at it.
struct Stream(Box<c::bz_stream>);

// SAFETY: it owns its state, and is used only through `&mut`.
unsafe impl Send for Stream {}

impl Stream {
    fn start(initialize: impl FnOnce(*mut c::bz_stream) -> i32) -> Result<Stream, i32> {
        // SAFETY: it is made of integers, and of pointers that may be null.
        let mut stream = Stream(Box::new(unsafe { std::mem::zeroed() }));
        has_ended(initialize(&raw mut *stream.0)).map(|_| stream)
    }
}

fn has_ended(code: i32) -> Result<bool, i32> {
    if code < 0 { Err(code) } else { Ok(code == c::BZ_STREAM_END) }
}

pub struct Encoder(Stream);

impl Encoder {
    pub fn new(level: i32) -> Result<Encoder, i32> {
        // SAFETY: the stream is blank.
        Stream::start(|stream| unsafe { c::BZ2_bzCompressInit(stream, level, 0, 0) }).map(Encoder)
    }

    /// Returns whether the stream has ended. Unless it `finishes`, there is input.
    pub fn step(&mut self, buffers: &mut Buffers<'_, '_>, finishes: bool) -> Result<bool, i32> {
        let (stream, action) = (&mut *self.0.0, if finishes { c::BZ_FINISH } else { c::BZ_RUN });
        // SAFETY: the stream is an encoder, and keeps to its buffers.
        has_ended(unsafe { step!(buffers, stream, c::BZ2_bzCompress(stream, action)) })
    }
}

impl Drop for Encoder {
    fn drop(&mut self) {
        // SAFETY: the stream is an encoder.
        unsafe { c::BZ2_bzCompressEnd(&mut *self.0.0) };
    }
}

pub struct Decoder(Stream);

impl Decoder {
    pub fn new() -> Result<Decoder, i32> {
        // SAFETY: the stream is blank.
        Stream::start(|stream| unsafe { c::BZ2_bzDecompressInit(stream, 0, 0) }).map(Decoder)
    }

    /// Returns whether the stream has ended.
    pub fn step(&mut self, buffers: &mut Buffers<'_, '_>) -> Result<bool, i32> {
        let stream = &mut *self.0.0;
        // SAFETY: the stream is a decoder, and keeps to its buffers.
        has_ended(unsafe { step!(buffers, stream, c::BZ2_bzDecompress(stream)) })
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        // SAFETY: the stream is a decoder.
        unsafe { c::BZ2_bzDecompressEnd(&mut *self.0.0) };
    }
}
