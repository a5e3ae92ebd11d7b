//! `zlib`

mod objects;
mod stream;

use srpy_runtime::core::types::int::Index;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use zlib_rs::{DeflateConfig, DeflateFlush, Strategy};

use self::objects::{Compress, Decompress, Decompressor, inflater};
use self::stream::{Deflater, Failure, Inflater};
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

#[class(name = "error", module = "zlib", base = exc::OrdinaryException, subclassable, shares_payload)]
impl ZlibError {}

fn bad_option() -> PyErr {
    error!(ValueError, "Invalid initialization option")
}

/// `activity` is what was going on, for the error.
fn finish(output: Result<Vec<u8>, Failure>, activity: &str) -> PyResult<Owned<Bytes>> {
    let message = match output {
        Ok(output) => return Bytes::new(&output),
        Err(Failure::NoMemory) => return Err(stackref::AllocError.into()),
        Err(Failure::WrongDictionary) => "Error -3 while setting zdict: invalid input data".into(),
        Err(Failure::Code(code, Some(reason))) => format!("Error {code} while {activity}: {reason}"),
        Err(Failure::Code(code, None)) => format!("Error {code} while {activity}"),
    };
    Err(PyErr::with_message(ZlibError::class(), format_args!("{message}")))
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
        checksum(vm, &data, value, 1, zlib_rs::adler32::adler32)
    }

    /// Return the CRC-32 checksum of data, going on from value.
    fn crc32(vm: &mut Vm, data: BytesLike<'_>, value: Option<Index>) -> u32 {
        checksum(vm, &data, value, 0, zlib_rs::crc32::crc32)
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
        let mut stream = Deflater::new(DeflateConfig { level, window_bits: wbits, ..DeflateConfig::default() })
            .ok_or_else(|| PyErr::with_message(ZlibError::class(), format_args!("Bad compression level")))?;
        let data: &[u8] = &data;
        finish(detach_if_long(vm, data.len(), || stream.run(data, DeflateFlush::Finish)), "compressing data")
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
        let Some(mut stream) = Inflater::new(wbits, None) else {
            return finish(Err(Failure::INCONSISTENT), "preparing to decompress data");
        };
        let data: &[u8] = &data;
        let output = detach_if_long(vm, data.len(), || stream.run(data, usize::MAX));
        finish(
            output.and_then(|output| if stream.has_ended { Ok(output) } else { Err(Failure::TRUNCATED) }),
            "decompressing data",
        )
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
        let strategy = Strategy::try_from(strategy).ok().filter(|_| method == DEFLATED).ok_or_else(bad_option)?;
        let config =
            DeflateConfig { level, window_bits: wbits, mem_level: memLevel, strategy, ..DeflateConfig::default() };
        let mut stream = Deflater::new(config).ok_or_else(bad_option)?;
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
        Ok(Decompress(inflater(vm, wbits, zdict)?).into_object())
    }
}
