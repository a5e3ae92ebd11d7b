//! `zlib`

mod objects;
mod stream;

use libz_rs_sys::{Z_BUF_ERROR, Z_DATA_ERROR, Z_FINISH, Z_MEM_ERROR, Z_STREAM_ERROR};
use srpy_runtime::core::types::int::Index;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::objects::{Compress, Decompress, Decompressor};
use self::stream::{Deflater, InflateError, Settings, inflate, start_inflating};
use crate::ffi::compression::zlib::{self, Error};
use crate::support::compression::{Output, decode};
use crate::support::detach::detach_if_long;

const MAX_WINDOW_BITS: i32 = 15;
const DEFLATED: i32 = 8;
const DEFAULT_MEMORY_LEVEL: i32 = 8;

const CONSTANTS: &[(&str, i32)] = &[
    ("MAX_WBITS", MAX_WINDOW_BITS),
    ("DEFLATED", DEFLATED),
    ("DEF_MEM_LEVEL", DEFAULT_MEMORY_LEVEL),
    ("DEF_BUF_SIZE", 16384),
    ("Z_NO_COMPRESSION", 0),
    ("Z_BEST_SPEED", 1),
    ("Z_BEST_COMPRESSION", 9),
    ("Z_DEFAULT_COMPRESSION", -1),
    ("Z_DEFAULT_STRATEGY", 0),
    ("Z_FILTERED", 1),
    ("Z_HUFFMAN_ONLY", 2),
    ("Z_RLE", 3),
    ("Z_FIXED", 4),
    ("Z_NO_FLUSH", 0),
    ("Z_PARTIAL_FLUSH", 1),
    ("Z_SYNC_FLUSH", 2),
    ("Z_FULL_FLUSH", 3),
    ("Z_FINISH", 4),
    ("Z_BLOCK", 5),
    ("Z_TREES", 6),
];

pub struct ZlibError;

#[class(name = "error", module = "zlib", base = exc::OrdinaryException, subclassable, shares_payload, weakref)]
impl ZlibError {}

fn bad_option(error: Error) -> PyErr {
    if error.0 == Z_MEM_ERROR {
        stackref::AllocError.into()
    } else {
        error!(ValueError, "Invalid initialization option")
    }
}

/// `activity` is what was going on.
fn exception(Error(code, reason): Error, activity: &str) -> PyErr {
    let reason = match (code, &*reason) {
        (Z_MEM_ERROR, _) => return stackref::AllocError.into(),
        (Z_BUF_ERROR, "") => "incomplete or truncated stream",
        (Z_STREAM_ERROR, _) => "inconsistent stream state",
        (Z_DATA_ERROR, "") => "invalid input data",
        (_, reason) => reason,
    };
    let colon = if reason.is_empty() { "" } else { ": " };
    PyErr::with_message(ZlibError::class(), format_args!("Error {code} while {activity}{colon}{reason}"))
}

fn deflated(output: Output<Error>, activity: &str) -> PyResult<Owned<Bytes>> {
    Bytes::new(&output.map_err(|failure| failure.into_exception(|error| exception(error, activity)))?)
}

fn inflated(output: Output<InflateError>) -> PyResult<Owned<Bytes>> {
    let explain = |error| match error {
        InflateError::Stream(error) => exception(error, "decompressing data"),
        InflateError::WrongDictionary => exception(Error(Z_DATA_ERROR, String::new()), "setting zdict"),
    };
    Bytes::new(&output.map_err(|failure| failure.into_exception(explain))?)
}

fn checksum(vm: &mut Vm, data: &[u8], start: Option<Index>, default: u32, update: fn(u32, &[u8]) -> u32) -> u32 {
    let start = start.map_or(default, |start| start.get().low_bits() as u32);
    detach_if_long(vm, data.len(), || update(start, data))
}

pub struct Zlib;

/// Compression in the formats of zlib and gzip, and their checksums.
#[module(name = "zlib", classes(Decompressor))]
impl Zlib {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "error", ZlibError::class())?;
        CONSTANTS.iter().try_for_each(|&(name, value)| module.add(vm, name, value))
    }

    /// The release of zlib whose interface `zlib-rs` follows.
    #[constant]
    #[name = "ZLIB_VERSION"]
    #[name = "ZLIB_RUNTIME_VERSION"]
    fn version() -> &'static str {
        "1.3.0.zlib-rs"
    }

    #[constant]
    fn __version__() -> &'static str {
        "1.0"
    }

    /// Return the Adler-32 checksum of data, going on from value.
    fn adler32(vm: &mut Vm, data: BytesLike<'_>, value: Option<Index>) -> u32 {
        checksum(vm, &data, value, 1, zlib::adler32)
    }

    /// Return the CRC-32 checksum of data, going on from value.
    fn crc32(vm: &mut Vm, data: BytesLike<'_>, value: Option<Index>) -> u32 {
        checksum(vm, &data, value, 0, zlib::crc32)
    }

    /// Return data compressed, at a level from 0 to 9. wbits sets the size of the window, and the kind of header.
    fn compress(
        vm: &mut Vm,
        data: BytesLike<'_>,
        #[named]
        #[default(-1)]
        level: i32,
        #[named]
        #[default(MAX_WINDOW_BITS)]
        wbits: i32,
    ) -> PyResult<Owned<Bytes>> {
        let settings =
            Settings { level, method: DEFLATED, window_bits: wbits, memory_level: DEFAULT_MEMORY_LEVEL, strategy: 0 };
        let mut stream = Deflater::new(settings).map_err(|error| match error.0 {
            Z_MEM_ERROR => stackref::AllocError.into(),
            _ => PyErr::with_message(ZlibError::class(), format_args!("Bad compression level")),
        })?;
        let data: &[u8] = &data;
        deflated(detach_if_long(vm, data.len(), || stream.run(data, Z_FINISH)), "compressing data")
    }

    /// Return the bytes that a whole compressed stream holds.
    fn decompress(
        vm: &mut Vm,
        data: BytesLike<'_>,
        #[named]
        #[default(MAX_WINDOW_BITS)]
        wbits: i32,
        #[named]
        #[default(16384)]
        bufsize: isize,
    ) -> PyResult<Owned<Bytes>> {
        if bufsize < 0 {
            return Err(error!(ValueError, "bufsize must be non-negative"));
        }
        let mut stream =
            start_inflating(wbits, None).map_err(|error| exception(error, "preparing to decompress data"))?;
        let (mut data, mut has_ended) = (&*data, false);
        let output = inflated(detach_if_long(vm, data.len(), || {
            decode(&mut data, usize::MAX, &mut has_ended, |buffers| inflate(&mut stream, buffers, None))
        }))?;
        if has_ended { Ok(output) } else { Err(exception(Error(Z_BUF_ERROR, String::new()), "decompressing data")) }
    }

    /// Return an object that compresses piece by piece.
    #[expect(non_snake_case, reason = "it is the keyword's name")]
    fn compressobj(
        #[named]
        #[default(-1)]
        level: i32,
        #[named]
        #[default(DEFLATED)]
        method: i32,
        #[named]
        #[default(MAX_WINDOW_BITS)]
        wbits: i32,
        #[named]
        #[default(DEFAULT_MEMORY_LEVEL)]
        memLevel: i32,
        #[named]
        #[default(0)]
        strategy: i32,
        #[named] zdict: Option<BytesLike<'_>>,
    ) -> PyResult<Owned<Compress>> {
        let settings = Settings { level, method, window_bits: wbits, memory_level: memLevel, strategy };
        let mut stream = Deflater::new(settings).map_err(bad_option)?;
        if zdict.is_some_and(|dictionary| !stream.set_dictionary(&dictionary)) {
            return Err(error!(ValueError, "Invalid dictionary"));
        }
        Ok(Compress(Leaf(stream.into())).into_object())
    }

    /// Return an object that decompresses piece by piece.
    fn decompressobj(
        vm: &mut Vm,
        #[named]
        #[default(MAX_WINDOW_BITS)]
        wbits: i32,
        #[named] zdict: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Decompress>> {
        Decompress::new(vm, wbits, zdict)
    }
}
