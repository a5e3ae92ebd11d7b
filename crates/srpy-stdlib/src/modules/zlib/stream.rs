//! zlib's streams, run until their input or the room for output ends. Nothing here touches Python objects.

use libz_rs_sys::{Z_DATA_ERROR, Z_FINISH, Z_NEED_DICT, Z_STREAM_ERROR};

use crate::ffi::compression::Buffers;
use crate::ffi::compression::zlib::{Deflate, Error, Inflate};
use crate::support::compression::{Failure, Output, pump};

pub(super) fn inconsistent() -> Error {
    Error(Z_STREAM_ERROR, String::new())
}

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub level: i32,
    pub method: i32,
    pub window_bits: i32,
    pub memory_level: i32,
    pub strategy: i32,
}

pub(super) struct Deflater {
    /// Absent once it has finished.
    stream: Option<Deflate>,
    /// The window bits, until the header has been made to say level 1.
    header_to_mend: Option<i32>,
}

/// Marks a header as that of the fastest level: see FLEVEL in RFC 1950, and XFL in RFC 1952.
fn mark_as_fastest(header: &mut [u8], window_bits: i32) {
    match (window_bits, header) {
        (0..=15, [method, flags, ..]) => {
            *flags &= 0x20;
            *flags += 31 - (u16::from_be_bytes([*method, *flags]) % 31) as u8;
        }
        (16.., [_, _, _, _, _, _, _, _, extra_flags, ..]) => *extra_flags = 4,
        _ => {}
    }
}

impl Deflater {
    pub fn new(Settings { level, method, window_bits, memory_level, strategy }: Settings) -> Result<Deflater, Error> {
        // Level 1 of `zlib-rs` has only the fixed Huffman codes, and is much larger. Its level 2 is like zlib's 1.
        let stream = Deflate::new(if level == 1 { 2 } else { level }, method, window_bits, memory_level, strategy)?;
        Ok(Deflater { stream: Some(stream), header_to_mend: (level == 1).then_some(window_bits) })
    }

    pub fn set_dictionary(&mut self, dictionary: &[u8]) -> bool {
        self.stream.as_mut().is_some_and(|stream| stream.set_dictionary(dictionary).is_ok())
    }

    pub fn run(&mut self, mut input: &[u8], flush: i32) -> Output<Error> {
        let stream = self.stream.as_mut().ok_or(Failure::Library(inconsistent()))?;
        let step = |buffers: &mut Buffers<'_, '_>| {
            Ok(stream.step(buffers, flush)? || buffers.input.is_empty() && !buffers.is_full())
        };
        let mut output = pump(&mut input, usize::MAX, step)?;
        if let Some(window_bits) = self.header_to_mend.take_if(|_| !output.is_empty()) {
            mark_as_fastest(&mut output, window_bits);
        }
        if flush == Z_FINISH {
            self.stream = None;
        }
        Ok(output)
    }

    pub fn try_clone(&mut self) -> Result<Deflater, Error> {
        let stream = self.stream.as_mut().ok_or_else(inconsistent)?.try_clone()?;
        Ok(Deflater { stream: Some(stream), header_to_mend: self.header_to_mend })
    }
}

pub(super) enum InflateError {
    Stream(Error),
    WrongDictionary,
}

/// A raw stream has no header that would ask for its dictionary, and so takes it now.
pub(super) fn start_inflating(window_bits: i32, dictionary: Option<&[u8]>) -> Result<Inflate, Error> {
    let mut stream = Inflate::new(window_bits)?;
    dictionary.filter(|_| window_bits < 0).map_or(Ok(()), |dictionary| stream.set_dictionary(dictionary))?;
    Ok(stream)
}

/// One step, which gives the stream `dictionary` if it asks for one. Returns whether the stream has ended.
pub(super) fn inflate(
    stream: &mut Inflate,
    buffers: &mut Buffers<'_, '_>,
    dictionary: Option<&[u8]>,
) -> Result<bool, InflateError> {
    match (stream.step(buffers), dictionary) {
        (Err(Error(Z_NEED_DICT, _)), Some(dictionary)) => match stream.set_dictionary(dictionary) {
            Ok(()) => stream.step(buffers).map_err(InflateError::Stream),
            Err(Error(Z_DATA_ERROR, _)) => Err(InflateError::WrongDictionary),
            Err(error) => Err(InflateError::Stream(error)),
        },
        (outcome, _) => outcome.map_err(InflateError::Stream),
    }
}
