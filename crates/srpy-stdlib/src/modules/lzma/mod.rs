//! `_lzma`

mod filters;
mod objects;

use liblzma_sys as c;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::objects::{LzmaCompressor, LzmaDecompressor};
use crate::ffi::compression::lzma::{Filter, is_check_supported};
use crate::support::constants::{Constants, add_constants, constants};

const FORMAT_AUTO: i32 = 0;
const FORMAT_XZ: i32 = 1;
const FORMAT_ALONE: i32 = 2;
const FORMAT_RAW: i32 = 3;
const CHECK_UNKNOWN: u32 = 16;

const CONSTANTS: Constants = constants! {
    FORMAT_AUTO = FORMAT_AUTO FORMAT_XZ = FORMAT_XZ FORMAT_ALONE = FORMAT_ALONE FORMAT_RAW = FORMAT_RAW
    CHECK_NONE = 0 CHECK_CRC32 = 1 CHECK_CRC64 = 4 CHECK_SHA256 = 10 CHECK_ID_MAX = 15 CHECK_UNKNOWN = CHECK_UNKNOWN
    FILTER_LZMA1 = 0x4000_0000_0000_0001_i64 FILTER_LZMA2 = 0x21 FILTER_DELTA = 3
    FILTER_X86 = 4 FILTER_POWERPC = 5 FILTER_IA64 = 6 FILTER_ARM = 7 FILTER_ARMTHUMB = 8 FILTER_SPARC = 9
    MF_HC3 = 3 MF_HC4 = 4 MF_BT2 = 0x12 MF_BT3 = 0x13 MF_BT4 = 0x14 MODE_FAST = 1 MODE_NORMAL = 2
    PRESET_DEFAULT = 6 PRESET_EXTREME = 0x8000_0000_u32
};

pub struct LzmaError;

/// liblzma has failed.
#[class(name = "LZMAError", module = "_lzma", base = exc::OrdinaryException, subclassable, shares_payload, weakref)]
impl LzmaError {}

fn failure(message: std::fmt::Arguments<'_>) -> PyErr {
    PyErr::with_message(LzmaError::class(), message)
}

fn exception(code: c::lzma_ret) -> PyErr {
    let message = match code {
        c::LZMA_MEM_ERROR => return stackref::AllocError.into(),
        c::LZMA_UNSUPPORTED_CHECK => "Unsupported integrity check",
        c::LZMA_MEMLIMIT_ERROR => "Memory usage limit exceeded",
        c::LZMA_FORMAT_ERROR => "Input format not supported by decoder",
        c::LZMA_OPTIONS_ERROR => "Invalid or unsupported options",
        c::LZMA_DATA_ERROR => "Corrupt input data",
        c::LZMA_BUF_ERROR => "Insufficient buffer space",
        c::LZMA_PROG_ERROR => "Internal error",
        _ => return failure(format_args!("Unrecognized error from liblzma: {code}")),
    };
    failure(format_args!("{message}"))
}

pub struct Lzma;

/// Compression in the formats of xz and LZMA.
#[module(name = "_lzma", classes(LzmaCompressor, LzmaDecompressor, LzmaError))]
impl Lzma {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)
    }

    /// Return whether a kind of integrity check can be used.
    fn is_check_supported(check_id: i32) -> bool {
        is_check_supported(check_id as u32)
    }

    /// Return a filter's options as a header stores them.
    fn _encode_filter_properties(vm: &mut Vm, filter: ValueRef<'_>) -> PyResult<Owned<Bytes>> {
        Bytes::new(&filters::parse(vm, filter)?.encode_properties().map_err(exception)?)
    }

    /// Return the dict of a filter, from its options as a header stores them.
    fn _decode_filter_properties(
        vm: &mut Vm,
        filter_id: ValueRef<'_>,
        encoded_props: BytesLike<'_>,
    ) -> PyResult<Owned<Dict>> {
        let id = filters::unsigned(filter_id, "lzma_vli")?;
        filters::describe(vm, Filter::decode_properties(id, &encoded_props).map_err(exception)?)
    }
}
