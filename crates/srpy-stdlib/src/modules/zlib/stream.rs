//! The streams of `zlib-rs`, run until their input or the room for output ends. Nothing here touches Python objects.

use srpy_runtime::base::alloc::Room;
use zlib_rs::{Deflate, DeflateConfig, DeflateFlush, Inflate, InflateError, InflateFlush, Status};

const FIRST_BLOCK: usize = 16 << 10;
const LARGEST_BLOCK: usize = 16 << 20;

const STREAM_ERROR: i32 = -2;
const BUFFER_ERROR: i32 = -5;
const NEEDS_DICTIONARY: i32 = 2;

pub(super) enum Failure {
    NoMemory,
    /// One of zlib's codes, and what the stream had to say.
    Code(i32, Option<&'static str>),
    WrongDictionary,
}

impl Failure {
    pub const TRUNCATED: Failure = Failure::Code(BUFFER_ERROR, Some("incomplete or truncated stream"));
    pub const INCONSISTENT: Failure = Failure::Code(STREAM_ERROR, Some("inconsistent stream state"));
}

/// Gives `step` more room until it leaves some, says that it is done, or `limit` is reached.
/// It returns how much it wrote, and whether it is done.
fn fill(limit: usize, mut step: impl FnMut(&mut [u8]) -> Result<(usize, bool), Failure>) -> Result<Vec<u8>, Failure> {
    let mut output = Vec::new();
    loop {
        let start = output.len();
        let room = start.clamp(FIRST_BLOCK, LARGEST_BLOCK).min(limit - start);
        output.make_room(room).map_err(|_| Failure::NoMemory)?;
        output.resize(start + room, 0);
        let (written, is_done) = step(&mut output[start..])?;
        output.truncate(start + written);
        if is_done || output.len() == limit {
            return Ok(output);
        }
    }
}

/// It is empty once it has finished.
pub(super) struct Deflater(Option<Deflate>);

impl Deflater {
    /// `None` if zlib has no such settings.
    pub fn new(config: DeflateConfig) -> Option<Deflater> {
        let is_valid = (-1..=9).contains(&config.level)
            && (1..=9).contains(&config.mem_level)
            && matches!(config.window_bits, -15..=-9 | 8..=15 | 25..=31);
        is_valid.then(|| Deflater(Some(Deflate::new_with_config(config))))
    }

    pub fn set_dictionary(&mut self, dictionary: &[u8]) -> bool {
        self.0.as_mut().is_some_and(|stream| stream.set_dictionary(dictionary).is_ok())
    }

    pub fn run(&mut self, mut input: &[u8], flush: DeflateFlush) -> Result<Vec<u8>, Failure> {
        let stream = self.0.as_mut().ok_or(Failure::INCONSISTENT)?;
        let output = fill(usize::MAX, |room| {
            let (read, written) = (stream.total_in(), stream.total_out());
            // The stream takes at most this much in one step, and must flush only after the last.
            let flush = if input.len() > u32::MAX as usize { DeflateFlush::NoFlush } else { flush };
            let status = stream.compress(input, room, flush).map_err(|_| Failure::INCONSISTENT)?;
            input = &input[(stream.total_in() - read) as usize..];
            let written = (stream.total_out() - written) as usize;
            Ok((written, status == Status::StreamEnd || (written < room.len() && input.is_empty())))
        })?;
        if matches!(flush, DeflateFlush::Finish) {
            self.0 = None;
        }
        Ok(output)
    }
}

pub(super) struct Inflater {
    stream: Inflate,
    dictionary: Option<Vec<u8>>,
    pub has_ended: bool,
    /// The input that had to wait for room in the output.
    pub waiting: Vec<u8>,
    /// The input that follows the end of the stream.
    pub surplus: Vec<u8>,
}

impl Inflater {
    /// `None` if zlib has no such window.
    pub fn new(window_bits: i32, dictionary: Option<Vec<u8>>) -> Option<Inflater> {
        if !matches!(window_bits, -15..=-8 | 0 | 8..=16 | 24..=32 | 40..=47) {
            return None;
        }
        let mut stream = Inflate::new(window_bits >= 0, window_bits.unsigned_abs() as u8);
        // A raw stream has no header that would ask for it.
        if let Some(dictionary) = dictionary.as_ref().filter(|_| window_bits < 0) {
            stream.set_dictionary(dictionary).ok()?;
        }
        Some(Inflater { stream, dictionary, has_ended: false, waiting: Vec::new(), surplus: Vec::new() })
    }

    /// At most `limit` bytes of output. What is left of the input then replaces `waiting`, or goes to `surplus`.
    pub fn run(&mut self, mut input: &[u8], limit: usize) -> Result<Vec<u8>, Failure> {
        let Inflater { stream, dictionary, has_ended, .. } = self;
        let step = |room: &mut [u8]| {
            let (read, written) = (stream.total_in(), stream.total_out());
            let status = stream.decompress(input, room, InflateFlush::SyncFlush);
            input = &input[(stream.total_in() - read) as usize..];
            let written = (stream.total_out() - written) as usize;
            match (status, &dictionary) {
                (Ok(status), _) => {
                    *has_ended = status == Status::StreamEnd;
                    Ok((written, *has_ended || (written < room.len() && input.is_empty())))
                }
                (Err(InflateError::NeedDict { .. }), Some(dictionary)) => {
                    stream.set_dictionary(dictionary).map(|_| (written, false)).map_err(|_| Failure::WrongDictionary)
                }
                (Err(InflateError::NeedDict { .. }), None) => Err(Failure::Code(NEEDS_DICTIONARY, None)),
                (Err(InflateError::MemError), _) => Err(Failure::NoMemory),
                (Err(InflateError::StreamError), _) => Err(Failure::INCONSISTENT),
                (Err(InflateError::DataError), _) => {
                    Err(Failure::Code(-3, stream.error_message().or(Some("invalid input data"))))
                }
            }
        };
        let output = fill(limit, step);
        self.waiting.clear();
        let kept = if self.has_ended { &mut self.surplus } else { &mut self.waiting };
        kept.make_room(input.len()).map_err(|_| Failure::NoMemory)?;
        kept.extend_from_slice(input);
        output
    }

    /// Like [`Inflater::run`], on the waiting input followed by `more`.
    pub fn resume(&mut self, more: &[u8], limit: usize) -> Result<Vec<u8>, Failure> {
        if self.waiting.is_empty() {
            return self.run(more, limit);
        }
        let mut input = std::mem::take(&mut self.waiting);
        input.make_room(more.len()).map_err(|_| Failure::NoMemory)?;
        input.extend_from_slice(more);
        self.run(&input, limit)
    }
}
