//! `_zstd`

mod dictionary;
mod objects;
mod parameters;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::dictionary::{ZstdDict, train};
use self::objects::{ZstdCompressor, ZstdDecompressor};
use self::parameters::{DEFAULT_LEVEL, ParameterClasses};
use crate::ffi::compression::zstd::{self, Direction};
use crate::support::constants::{Constants, add_constants, constants};

const CONSTANTS: Constants = constants! {
    ZSTD_CLEVEL_DEFAULT = DEFAULT_LEVEL
    ZSTD_fast = 1 ZSTD_dfast = 2 ZSTD_greedy = 3 ZSTD_lazy = 4 ZSTD_lazy2 = 5 ZSTD_btlazy2 = 6 ZSTD_btopt = 7
    ZSTD_btultra = 8 ZSTD_btultra2 = 9
};

pub struct ZstdError;

/// The Zstandard library has failed.
#[class(name = "ZstdError", module = "compression.zstd", base = exc::OrdinaryException, subclassable, shares_payload, weakref)]
impl ZstdError {}

fn failure(message: std::fmt::Arguments<'_>) -> PyErr {
    PyErr::with_message(ZstdError::class(), message)
}

/// Turns an error of the library into an exception that says what could not be done.
fn unable_to(action: &str) -> impl FnOnce(zstd::Error) -> PyErr {
    move |error| failure(format_args!("Unable to {action}: {}", error.0))
}

pub struct Zstd;

/// Compression in the format of Zstandard.
#[module(name = "_zstd", classes(ZstdCompressor, ZstdDecompressor, ZstdDict, ZstdError))]
impl Zstd {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let version = zstd::version_number();
        module.add(vm, "zstd_version_number", version)?;
        module.add(vm, "zstd_version", format!("{}.{}.{}", version / 10000, version / 100 % 100, version % 100))?;
        module.add(vm, "ZSTD_DStreamOutSize", zstd::block_output_size())?;
        parameters::all().try_for_each(|&(constant, _, number)| module.add(vm, constant, number))?;
        add_constants(&module, vm, CONSTANTS)
    }

    /// Return the content of a dictionary of at most dict_size bytes, trained on samples that lie end to end.
    fn train_dict(
        vm: &mut Vm,
        samples_bytes: Ref<'_, Bytes>,
        samples_sizes: Ref<'_, Tuple>,
        dict_size: isize,
    ) -> PyResult<Owned<Bytes>> {
        train(vm, samples_bytes.as_bytes(), &samples_sizes, dict_size, None)
    }

    /// Like train_dict(), but it keeps the given content, and adds the statistics for a level.
    fn finalize_dict(
        vm: &mut Vm,
        custom_dict_bytes: Ref<'_, Bytes>,
        samples_bytes: Ref<'_, Bytes>,
        samples_sizes: Ref<'_, Tuple>,
        dict_size: isize,
        compression_level: i32,
    ) -> PyResult<Owned<Bytes>> {
        let content = Some((custom_dict_bytes.as_bytes(), compression_level));
        train(vm, samples_bytes.as_bytes(), &samples_sizes, dict_size, content)
    }

    /// Return the least and the greatest value of a parameter.
    fn get_param_bounds(#[named] parameter: i32, #[named] is_compress: bool) -> PyResult<(i32, i32)> {
        let direction = if is_compress { Direction::Compress } else { Direction::Decompress };
        zstd::bounds(direction, parameter)
            .map_err(unable_to(&format!("get zstd {} parameter bounds", parameters::noun(direction))))
    }

    /// Return the size of the frame that a buffer starts with.
    fn get_frame_size(#[named] frame_buffer: BytesLike<'_>) -> PyResult<usize> {
        zstd::frame_size(&frame_buffer).map_err(|error| {
            failure(format_args!(
                "Error when finding the compressed size of a Zstandard frame. Ensure the frame_buffer argument starts \
                 from the beginning of a frame, and its length is not less than this complete frame. \
                 Zstd error message: {}.",
                error.0
            ))
        })
    }

    /// Return the size of a frame's content or None, and the id of its dictionary or 0.
    fn get_frame_info(#[named] frame_buffer: BytesLike<'_>) -> PyResult<(Option<u64>, u32)> {
        zstd::frame_header(&frame_buffer).ok_or_else(|| {
            failure(format_args!(
                "Error when getting information from the header of a Zstandard frame. Ensure the frame_buffer argument \
                 starts from the beginning of a frame, and its length is not less than the frame header (6~18 bytes)."
            ))
        })
    }

    /// Name the two enums of parameters, so that one is not taken for the other.
    fn set_parameter_types(
        vm: &mut Vm,
        #[named] c_parameter_type: Ref<'_, Type>,
        #[named] d_parameter_type: Ref<'_, Type>,
    ) {
        let classes = vm.interpreter_state::<ParameterClasses>();
        classes.compression.set(vm, c_parameter_type.own());
        classes.decompression.set(vm, d_parameter_type.own());
    }
}
