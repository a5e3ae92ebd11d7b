//! zlib, from `libz-rs-sys`.

use libz_rs_sys as c;

use super::{Buffers, step};
use crate::ffi::copy_text;

/// One of zlib's codes, and what the stream had to say, which may be nothing.
pub struct Error(pub i32, pub String);

/// Boxed, since zlib's interface does not let it move.
struct Stream(Box<c::z_stream>);

// SAFETY: it owns its state, and is used only through `&mut`.
unsafe impl Send for Stream {}

const STREAM_SIZE: i32 = size_of::<c::z_stream>() as i32;

impl Stream {
    fn start(initialize: impl FnOnce(*mut c::z_stream) -> i32) -> Result<Stream, Error> {
        let mut stream = Stream(Box::default());
        match initialize(&raw mut *stream.0) {
            c::Z_OK => Ok(stream),
            code => Err(Error(code, String::new())),
        }
    }

    /// Having nothing to do is no error.
    fn has_ended(&self, code: i32) -> Result<bool, Error> {
        match code {
            c::Z_OK | c::Z_BUF_ERROR | c::Z_STREAM_END => Ok(code == c::Z_STREAM_END),
            // SAFETY: the message is null or static.
            _ => Err(Error(code, String::from_utf8_lossy(&unsafe { copy_text(self.0.msg) }).into_owned())),
        }
    }

    /// A stream that has never had an output cannot be copied, so this gives it an empty one.
    fn for_copying(&mut self) -> *mut c::z_stream {
        (self.0.avail_in, self.0.avail_out) = (0, 0);
        self.0.next_out = std::ptr::dangling_mut();
        &raw mut *self.0
    }
}

fn dictionary_len(dictionary: &[u8]) -> Result<u32, Error> {
    dictionary.len().try_into().map_err(|_| Error(c::Z_STREAM_ERROR, String::new()))
}

pub struct Deflate(Stream);

impl Deflate {
    pub fn new(level: i32, method: i32, window_bits: i32, memory_level: i32, strategy: i32) -> Result<Deflate, Error> {
        // SAFETY: the stream is blank.
        Stream::start(|stream| unsafe {
            c::deflateInit2_(stream, level, method, window_bits, memory_level, strategy, c::zlibVersion(), STREAM_SIZE)
        })
        .map(Deflate)
    }

    pub fn set_dictionary(&mut self, dictionary: &[u8]) -> Result<(), Error> {
        // SAFETY: the stream deflates, and copies the dictionary.
        let code = unsafe { c::deflateSetDictionary(&mut *self.0.0, dictionary.as_ptr(), dictionary_len(dictionary)?) };
        self.0.has_ended(code).map(drop)
    }

    /// Returns whether the stream has ended.
    pub fn step(&mut self, buffers: &mut Buffers<'_, '_>, flush: i32) -> Result<bool, Error> {
        let (stream, flush) = (&mut *self.0.0, if buffers.fits_one_step() { flush } else { c::Z_NO_FLUSH });
        // SAFETY: the stream deflates, and keeps to its buffers.
        let code = unsafe { step!(buffers, stream, c::deflate(stream, flush)) };
        self.0.has_ended(code)
    }

    pub fn try_clone(&mut self) -> Result<Deflate, Error> {
        // SAFETY: this stream deflates, and the other is blank.
        Stream::start(|copy| unsafe { c::deflateCopy(copy, self.0.for_copying()) }).map(Deflate)
    }
}

impl Drop for Deflate {
    fn drop(&mut self) {
        // SAFETY: the stream deflates.
        unsafe { c::deflateEnd(&mut *self.0.0) };
    }
}

pub struct Inflate(Stream);

impl Inflate {
    pub fn new(window_bits: i32) -> Result<Inflate, Error> {
        // SAFETY: the stream is blank.
        Stream::start(|stream| unsafe { c::inflateInit2_(stream, window_bits, c::zlibVersion(), STREAM_SIZE) })
            .map(Inflate)
    }

    pub fn set_dictionary(&mut self, dictionary: &[u8]) -> Result<(), Error> {
        // SAFETY: the stream inflates, and copies the dictionary.
        let code = unsafe { c::inflateSetDictionary(&mut *self.0.0, dictionary.as_ptr(), dictionary_len(dictionary)?) };
        self.0.has_ended(code).map(drop)
    }

    /// Returns whether the stream has ended. Wanting a dictionary is an error, after which it can go on.
    pub fn step(&mut self, buffers: &mut Buffers<'_, '_>) -> Result<bool, Error> {
        let stream = &mut *self.0.0;
        // SAFETY: the stream inflates, and keeps to its buffers.
        let code = unsafe { step!(buffers, stream, c::inflate(stream, c::Z_SYNC_FLUSH)) };
        self.0.has_ended(code)
    }

    pub fn try_clone(&mut self) -> Result<Inflate, Error> {
        // SAFETY: this stream inflates, and the other is blank.
        Stream::start(|copy| unsafe { c::inflateCopy(copy, self.0.for_copying()) }).map(Inflate)
    }
}

impl Drop for Inflate {
    fn drop(&mut self) {
        // SAFETY: the stream inflates.
        unsafe { c::inflateEnd(&mut *self.0.0) };
    }
}

pub fn crc32(start: u32, bytes: &[u8]) -> u32 {
    // SAFETY: the slice has that length.
    unsafe { c::crc32_z(start.into(), bytes.as_ptr(), bytes.len()) as u32 }
}

pub fn adler32(start: u32, bytes: &[u8]) -> u32 {
    // SAFETY: the slice has that length.
    unsafe { c::adler32_z(start.into(), bytes.as_ptr(), bytes.len()) as u32 }
}
