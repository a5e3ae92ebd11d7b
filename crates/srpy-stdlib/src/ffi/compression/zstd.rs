//! Zstandard.

use std::ffi::{CStr, c_int};
use std::ptr::NonNull;
use std::sync::Arc;

use zstd_sys as c;

use super::Buffers;

// The crate declares the parameters as Rust enums, which a number that a program gives may not fit.
#[allow(clashing_extern_declarations)]
unsafe extern "C" {
    fn ZSTD_cParam_getBounds(parameter: c_int) -> c::ZSTD_bounds;
    fn ZSTD_dParam_getBounds(parameter: c_int) -> c::ZSTD_bounds;
    fn ZSTD_CCtx_setParameter(context: *mut c::ZSTD_CCtx, parameter: c_int, value: c_int) -> usize;
    fn ZSTD_DCtx_setParameter(context: *mut c::ZSTD_DCtx, parameter: c_int, value: c_int) -> usize;
}

/// The library's name for what went wrong.
pub struct Error(pub &'static str);

pub type Result<T> = std::result::Result<T, Error>;

fn check(result: usize) -> Result<usize> {
    // SAFETY: they take any number, and the name is static.
    unsafe {
        match c::ZSTD_isError(result) {
            0 => Ok(result),
            _ => Err(Error(CStr::from_ptr(c::ZSTD_getErrorName(result)).to_str().unwrap_or_default())),
        }
    }
}

pub fn version_number() -> u32 {
    // SAFETY: it has no preconditions.
    unsafe { c::ZSTD_versionNumber() }
}

/// The size of output that always holds a whole block.
pub fn block_output_size() -> usize {
    // SAFETY: it has no preconditions.
    unsafe { c::ZSTD_DStreamOutSize() }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Compress,
    Decompress,
}

/// The least and the greatest value of a parameter.
pub fn bounds(direction: Direction, parameter: i32) -> Result<(i32, i32)> {
    let ask = if direction == Direction::Compress { ZSTD_cParam_getBounds } else { ZSTD_dParam_getBounds };
    // SAFETY: it takes any number.
    let bounds = unsafe { ask(parameter) };
    check(bounds.error).map(|_| (bounds.lowerBound, bounds.upperBound))
}

/// The size of the whole frame at the start of `bytes`.
pub fn frame_size(bytes: &[u8]) -> Result<usize> {
    // SAFETY: the slice has that length.
    check(unsafe { c::ZSTD_findFrameCompressedSize(bytes.as_ptr().cast(), bytes.len()) })
}

/// What a frame's header says: the size of its content, if that is known, and its dictionary.
pub fn frame_header(bytes: &[u8]) -> Option<(Option<u64>, u32)> {
    let (start, len) = (bytes.as_ptr().cast(), bytes.len());
    // SAFETY: the slice has that length.
    let (size, dictionary) =
        unsafe { (c::ZSTD_getFrameContentSize(start, len), c::ZSTD_getDictID_fromFrame(start, len)) };
    (size != SIZE_ERROR).then_some(((size != SIZE_UNKNOWN).then_some(size), dictionary))
}

pub const SIZE_UNKNOWN: u64 = u64::MAX;
pub const SIZE_ERROR: u64 = u64::MAX - 1;

/// Zero unless `content` is in the format of a dictionary.
pub fn dictionary_id(content: &[u8]) -> u32 {
    // SAFETY: the slice has that length.
    unsafe { c::ZSTD_getDictID_fromDict(content.as_ptr().cast(), content.len()) }
}

/// Trains a dictionary on samples that lie end to end, or finishes some content for a level. Returns its length.
pub fn make_dictionary(to: &mut [u8], samples: &[u8], sizes: &[usize], content: Option<(&[u8], i32)>) -> Result<usize> {
    assert!(sizes.iter().try_fold(0_usize, |sum, &size| sum.checked_add(size)) == Some(samples.len()));
    let count = u32::try_from(sizes.len()).map_err(|_| Error("Too many samples"))?;
    let (room, to, samples, sizes) = (to.len(), to.as_mut_ptr().cast(), samples.as_ptr().cast(), sizes.as_ptr());
    // SAFETY: the slices have those lengths, and the sizes add up to that of the samples.
    check(unsafe {
        match content {
            None => c::ZDICT_trainFromBuffer(to, room, samples, sizes, count),
            Some((content, level)) => {
                let parameters = c::ZDICT_params_t { compressionLevel: level, notificationLevel: 0, dictID: 0 };
                c::ZDICT_finalizeDictionary(
                    to,
                    room,
                    content.as_ptr().cast(),
                    content.len(),
                    samples,
                    sizes,
                    count,
                    parameters,
                )
            }
        }
    })
}

macro_rules! digested {
    ($($(#[$doc:meta])* $name:ident($raw:ident), $create:ident($($level:ident)?), $free:ident;)*) => {$(
        $(#[$doc])*
        pub struct $name(NonNull<c::$raw>);

        // SAFETY: it never changes, and the library lets threads share it.
        unsafe impl Send for $name {}
        // SAFETY: as for `Send`.
        unsafe impl Sync for $name {}

        impl $name {
            pub fn new(content: &[u8] $(, $level: i32)?) -> Option<Arc<$name>> {
                // SAFETY: the slice has that length, and is copied.
                NonNull::new(unsafe { c::$create(content.as_ptr().cast(), content.len() $(, $level)?) }).map(|raw| Arc::new($name(raw)))
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: each context that refers to it holds a count.
                unsafe { c::$free(self.0.as_ptr()) };
            }
        }
    )*};
}

digested! {
    /// A dictionary that is ready to compress with, at one level.
    EncoderDictionary(ZSTD_CDict), ZSTD_createCDict(level), ZSTD_freeCDict;
    /// A dictionary that is ready to decompress with.
    DecoderDictionary(ZSTD_DDict), ZSTD_createDDict(), ZSTD_freeDDict;
}

pub enum Dictionary<T> {
    Digested(Arc<T>),
    Undigested(Arc<Vec<u8>>),
    /// It serves the first frame only.
    Prefix(Arc<Vec<u8>>),
}

macro_rules! contexts {
    ($($name:ident($raw:ident, $digested:ident): $create:ident $free:ident $set:ident $reset:ident $refer:ident $load:ident $prefix:ident;)*) => {$(
        pub struct $name {
            raw: NonNull<c::$raw>,
            /// Every dictionary that the context may still point into.
            dictionaries: Vec<Dictionary<$digested>>,
        }

        // SAFETY: it owns its state, and is used only through `&mut`.
        unsafe impl Send for $name {}

        impl $name {
            pub fn new() -> Option<$name> {
                // SAFETY: it has no preconditions.
                NonNull::new(unsafe { c::$create() }).map(|raw| $name { raw, dictionaries: Vec::new() })
            }

            pub fn set_parameter(&mut self, parameter: i32, value: i32) -> Result<()> {
                // SAFETY: it takes any numbers.
                check(unsafe { $set(self.raw.as_ptr(), parameter, value) }).map(drop)
            }

            pub fn set_dictionary(&mut self, dictionary: Dictionary<$digested>) -> Result<()> {
                let raw = self.raw.as_ptr();
                // SAFETY: the dictionary is kept until the context has been freed.
                let result = unsafe {
                    match &dictionary {
                        Dictionary::Digested(digested) => c::$refer(raw, digested.0.as_ptr()),
                        Dictionary::Undigested(bytes) => c::$load(raw, bytes.as_ptr().cast(), bytes.len()),
                        Dictionary::Prefix(bytes) => c::$prefix(raw, bytes.as_ptr().cast(), bytes.len()),
                    }
                };
                self.dictionaries.push(dictionary);
                check(result).map(drop)
            }

            /// Gives up the frame. The settings stay.
            pub fn reset(&mut self) {
                // SAFETY: the context is ours.
                unsafe { c::$reset(self.raw.as_ptr(), c::ZSTD_ResetDirective::ZSTD_reset_session_only) };
            }

            /// After an error the context may only be reset, so this does that.
            fn step_with(
                &mut self,
                buffers: &mut Buffers<'_, '_>,
                call: impl FnOnce(*mut c::$raw, &mut c::ZSTD_outBuffer, &mut c::ZSTD_inBuffer) -> usize,
            ) -> Result<bool> {
                // SAFETY: the library writes the output up to its position. The buffers are not declared stable.
                let result = unsafe {
                    buffers.step(|window| {
                        let mut input = c::ZSTD_inBuffer { src: window.input.cast(), size: window.input_len, pos: 0 };
                        let mut output = c::ZSTD_outBuffer { dst: window.output.cast(), size: window.output_len, pos: 0 };
                        let result = call(self.raw.as_ptr(), &mut output, &mut input);
                        (window.input_len, window.output_len) = (input.size - input.pos, output.size - output.pos);
                        result
                    })
                };
                check(result).map(|left| left == 0).inspect_err(|_| self.reset())
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: the context is ours.
                unsafe { c::$free(self.raw.as_ptr()) };
            }
        }
    )*};
}

contexts! {
    Encoder(ZSTD_CCtx, EncoderDictionary): ZSTD_createCCtx ZSTD_freeCCtx ZSTD_CCtx_setParameter ZSTD_CCtx_reset
        ZSTD_CCtx_refCDict ZSTD_CCtx_loadDictionary ZSTD_CCtx_refPrefix;
    Decoder(ZSTD_DCtx, DecoderDictionary): ZSTD_createDCtx ZSTD_freeDCtx ZSTD_DCtx_setParameter ZSTD_DCtx_reset
        ZSTD_DCtx_refDDict ZSTD_DCtx_loadDictionary ZSTD_DCtx_refPrefix;
}

pub use c::ZSTD_EndDirective as Directive;

impl Encoder {
    /// Promises the size of the next frame's content.
    pub fn pledge(&mut self, size: u64) -> Result<()> {
        // SAFETY: it takes any number.
        check(unsafe { c::ZSTD_CCtx_setPledgedSrcSize(self.raw.as_ptr(), size) }).map(drop)
    }

    /// Returns whether all the input has been taken, and the directive carried out.
    pub fn step(&mut self, buffers: &mut Buffers<'_, '_>, directive: Directive) -> Result<bool> {
        let now = if buffers.fits_one_step() { directive } else { Directive::ZSTD_e_continue };
        // SAFETY: the context is ours, and keeps to its buffers.
        let is_flushed =
            self.step_with(buffers, |raw, output, input| unsafe { c::ZSTD_compressStream2(raw, output, input, now) })?;
        Ok(buffers.input.is_empty()
            && now == directive
            && (is_flushed || now == Directive::ZSTD_e_continue && !buffers.is_full()))
    }
}

impl Decoder {
    /// Returns whether the frame has ended.
    pub fn step(&mut self, buffers: &mut Buffers<'_, '_>) -> Result<bool> {
        // SAFETY: the context is ours, and keeps to its buffers.
        self.step_with(buffers, |raw, output, input| unsafe { c::ZSTD_decompressStream(raw, output, input) })
    }
}
