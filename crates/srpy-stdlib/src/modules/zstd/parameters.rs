//! The advanced parameters of compressing and decompressing.

use srpy_runtime::prelude::*;

use crate::ffi::compression::zstd::{self, Direction};
use crate::support::path_args::to_int;

pub(super) const DEFAULT_LEVEL: i32 = 3;
pub(super) const LEVEL: i32 = 100;

/// The name of the constant, the name in Python's enum, and the number.
type Parameter = (&'static str, &'static str, i32);

macro_rules! parameters {
    ($enum:ident: $($constant:ident $name:ident)*) => {
        &[$((stringify!($constant), stringify!($name), zstd_sys::$enum::$constant as i32)),*]
    };
}

const COMPRESSION: &[Parameter] = parameters! {
    ZSTD_cParameter:
    ZSTD_c_compressionLevel compression_level
    ZSTD_c_windowLog window_log
    ZSTD_c_hashLog hash_log
    ZSTD_c_chainLog chain_log
    ZSTD_c_searchLog search_log
    ZSTD_c_minMatch min_match
    ZSTD_c_targetLength target_length
    ZSTD_c_strategy strategy
    ZSTD_c_enableLongDistanceMatching enable_long_distance_matching
    ZSTD_c_ldmHashLog ldm_hash_log
    ZSTD_c_ldmMinMatch ldm_min_match
    ZSTD_c_ldmBucketSizeLog ldm_bucket_size_log
    ZSTD_c_ldmHashRateLog ldm_hash_rate_log
    ZSTD_c_contentSizeFlag content_size_flag
    ZSTD_c_checksumFlag checksum_flag
    ZSTD_c_dictIDFlag dict_id_flag
    ZSTD_c_nbWorkers nb_workers
    ZSTD_c_jobSize job_size
    ZSTD_c_overlapLog overlap_log
};

const DECOMPRESSION: &[Parameter] = parameters!(ZSTD_dParameter: ZSTD_d_windowLogMax window_log_max);

pub(super) fn all() -> impl Iterator<Item = &'static Parameter> {
    COMPRESSION.iter().chain(DECOMPRESSION)
}

#[derive(Object, Default)]
pub(super) struct ParameterClasses {
    pub compression: Field<Type>,
    pub decompression: Field<Type>,
}

pub(super) fn noun(direction: Direction) -> &'static str {
    if direction == Direction::Compress { "compression" } else { "decompression" }
}

/// The error for a level that is out of range, or too large to show.
pub(super) fn illegal_level(level: Option<i32>) -> PyErr {
    let (least, most) = zstd::bounds(Direction::Compress, LEVEL).unwrap_or_default();
    let level = level.map(|level| format!(" {level}")).unwrap_or_default();
    error!(ValueError, "illegal compression level{level}; the valid range is [{least}, {most}]")
}

/// Gives `set` each parameter of a dict with its value.
pub(super) fn apply(
    vm: &mut Vm,
    options: ValueRef<'_>,
    direction: Direction,
    mut set: impl FnMut(i32, i32) -> zstd::Result<()>,
) -> PyResult<()> {
    let classes = vm.interpreter_state::<ParameterClasses>();
    let (noun, (class, known, other)) = (
        noun(direction),
        match direction {
            Direction::Compress => ("ZstdCompressor", COMPRESSION, classes.decompression.load(vm)),
            Direction::Decompress => ("ZstdDecompressor", DECOMPRESSION, classes.compression.load(vm)),
        },
    );
    if options.downcast::<Dict>().is_none() {
        return Err(error!(TypeError, "{class}() argument 'options' must be dict, not {}", options.type_name()));
    }
    for (key, value) in vm.mapping_pairs(options)?.unwrap_or_default() {
        if let Some(other) = other.as_ref().filter(|other| key.view().class().is(other.view())) {
            return Err(error!(TypeError, "{noun} options dictionary key must not be a {} attribute", other.name()));
        }
        let (key, value) = (to_int(vm, key.view())?, to_int(vm, value.view())?);
        if direction == Direction::Compress && key == LEVEL {
            check_level(value)?;
        }
        set(key, value).map_err(|_| {
            let name = known.iter().find(|parameter| parameter.2 == key).map(|parameter| parameter.1.to_owned());
            let name = name.unwrap_or_else(|| format!("unknown parameter (key {key})"));
            match zstd::bounds(direction, key) {
                Ok((least, most)) => error!(
                    ValueError,
                    "{noun} parameter '{name}' received an illegal value {value}; the valid range is [{least}, {most}]"
                ),
                Err(_) => error!(ValueError, "invalid {noun} parameter '{name}'"),
            }
        })?;
    }
    Ok(())
}

/// The library would take the nearest level in silence.
pub(super) fn check_level(level: i32) -> PyResult<()> {
    let (least, most) = zstd::bounds(Direction::Compress, LEVEL).unwrap_or_default();
    if (least..=most).contains(&level) { Ok(()) } else { Err(illegal_level(Some(level))) }
}
