//! liblzma. An error is one of its codes.

use std::ffi::c_void;
use std::ptr::{null, null_mut};

use liblzma_sys as c;

use super::{Buffers, step};

pub type Result<T> = std::result::Result<T, c::lzma_ret>;

fn check(code: c::lzma_ret) -> Result<()> {
    if code == c::LZMA_OK { Ok(()) } else { Err(code) }
}

/// The numbers of `lzma_options_lzma`, in the order of [`LzmaOptions::NAMES`].
#[derive(Clone, Copy)]
pub struct LzmaOptions(pub [u32; 8]);

impl LzmaOptions {
    pub const NAMES: [&str; 8] = ["lc", "lp", "pb", "dict_size", "mode", "nice_len", "mf", "depth"];

    pub fn preset(preset: u32) -> Option<LzmaOptions> {
        let mut options = LzmaOptions([0; 8]).to_c();
        // SAFETY: it fills the options in.
        (unsafe { c::lzma_lzma_preset(&mut options, preset) } == 0).then(|| LzmaOptions::from_c(&options))
    }

    fn from_c(it: &c::lzma_options_lzma) -> LzmaOptions {
        LzmaOptions([it.lc, it.lp, it.pb, it.dict_size, it.mode, it.nice_len, it.mf, it.depth])
    }

    fn to_c(self) -> c::lzma_options_lzma {
        // SAFETY: it is made of integers, and of pointers that may be null.
        let mut it: c::lzma_options_lzma = unsafe { std::mem::zeroed() };
        [it.lc, it.lp, it.pb, it.dict_size, it.mode, it.nice_len, it.mf, it.depth] = self.0;
        it
    }
}

/// `lzma_options_delta`, which the crate lacks.
#[repr(C)]
#[derive(Default)]
struct DeltaOptions {
    kind: u32,
    distance: u32,
    reserved_numbers: [u32; 4],
    reserved_pointers: [usize; 2],
}

#[derive(Clone, Copy)]
pub enum Options {
    Lzma(LzmaOptions),
    Delta {
        distance: u32,
    },
    /// For the filters of machine code.
    Branch {
        start_offset: Option<u32>,
    },
}

/// Its options are of the kind that its identifier takes.
#[derive(Clone, Copy)]
pub struct Filter {
    id: u64,
    options: Options,
}

#[derive(PartialEq)]
pub enum FilterKind {
    Lzma,
    Delta,
    Branch,
}

impl FilterKind {
    pub fn of(id: u64) -> Option<FilterKind> {
        match id {
            c::LZMA_FILTER_LZMA1 | c::LZMA_FILTER_LZMA2 => Some(FilterKind::Lzma),
            c::LZMA_FILTER_DELTA => Some(FilterKind::Delta),
            c::LZMA_FILTER_X86..=c::LZMA_FILTER_SPARC => Some(FilterKind::Branch),
            _ => None,
        }
    }
}

enum RawOptions {
    Lzma(c::lzma_options_lzma),
    Delta(DeltaOptions),
    Branch(Option<c::lzma_options_bcj>),
}

/// Lends `call` the filters as C takes them, with the mark that ends them.
fn with_chain<R>(filters: &[Filter], call: impl FnOnce(*const c::lzma_filter) -> R) -> R {
    let convert = |filter: &Filter| match filter.options {
        Options::Lzma(options) => RawOptions::Lzma(options.to_c()),
        Options::Delta { distance } => RawOptions::Delta(DeltaOptions { distance, ..DeltaOptions::default() }),
        Options::Branch { start_offset } => {
            RawOptions::Branch(start_offset.map(|start_offset| c::lzma_options_bcj { start_offset }))
        }
    };
    let mut options: Vec<_> = filters.iter().map(convert).collect();
    let pointers = options.iter_mut().map(|options| -> *mut c_void {
        match options {
            RawOptions::Lzma(options) => std::ptr::from_mut(options).cast(),
            RawOptions::Delta(options) => std::ptr::from_mut(options).cast(),
            RawOptions::Branch(options) => options.as_mut().map_or(null_mut(), |it| std::ptr::from_mut(it).cast()),
        }
    });
    let chain = filters.iter().map(|filter| filter.id).zip(pointers).chain([(c::LZMA_VLI_UNKNOWN, null_mut())]);
    call(chain.map(|(id, options)| c::lzma_filter { id, options }).collect::<Vec<_>>().as_ptr())
}

impl Filter {
    pub fn new(id: u64, options: Options) -> Option<Filter> {
        let kind = match options {
            Options::Lzma(_) => FilterKind::Lzma,
            Options::Delta { .. } => FilterKind::Delta,
            Options::Branch { .. } => FilterKind::Branch,
        };
        (FilterKind::of(id)? == kind).then_some(Filter { id, options })
    }

    pub fn id(&self) -> u64 {
        self.id
    }

    pub fn options(&self) -> Options {
        self.options
    }

    /// The options as a header stores them.
    pub fn encode_properties(&self) -> Result<Vec<u8>> {
        // SAFETY: the options suit the identifier, and the buffer has the size that is asked for.
        with_chain(&[*self], |filter| unsafe {
            let mut size = 0;
            check(c::lzma_properties_size(&mut size, filter))?;
            let mut properties = vec![0; size as usize];
            check(c::lzma_properties_encode(filter, properties.as_mut_ptr())).map(|()| properties)
        })
    }

    /// Of the options of LZMA, only those that a header stores mean anything.
    pub fn decode_properties(id: u64, properties: &[u8]) -> Result<Filter> {
        let kind = FilterKind::of(id).ok_or(c::LZMA_OPTIONS_ERROR)?;
        let mut filter = c::lzma_filter { id, options: null_mut() };
        // SAFETY: it makes options of the filter's kind with `malloc`, and sets the fields that are read here. Only
        // those of a branch filter may be null.
        unsafe {
            check(c::lzma_properties_decode(&mut filter, null(), properties.as_ptr(), properties.len()))?;
            let lzma = filter.options.cast::<c::lzma_options_lzma>();
            let options = match kind {
                FilterKind::Lzma if id == c::LZMA_FILTER_LZMA2 => {
                    Options::Lzma(LzmaOptions([0, 0, 0, (*lzma).dict_size, 0, 0, 0, 0]))
                }
                FilterKind::Lzma => {
                    Options::Lzma(LzmaOptions([(*lzma).lc, (*lzma).lp, (*lzma).pb, (*lzma).dict_size, 0, 0, 0, 0]))
                }
                FilterKind::Delta => Options::Delta { distance: (*filter.options.cast::<DeltaOptions>()).distance },
                FilterKind::Branch => Options::Branch {
                    start_offset: filter.options.cast::<c::lzma_options_bcj>().as_ref().map(|it| it.start_offset),
                },
            };
            libc::free(filter.options);
            Ok(Filter { id, options })
        }
    }
}

pub enum Coding<'a> {
    EncodeXz { filters: &'a [Filter], check: u32 },
    EncodeAlone(LzmaOptions),
    EncodeRaw(&'a [Filter]),
    DecodeAny { memory_limit: u64 },
    DecodeXz { memory_limit: u64 },
    DecodeAlone { memory_limit: u64 },
    DecodeRaw(&'a [Filter]),
}

pub struct Stream {
    raw: Box<c::lzma_stream>,
    /// The kind of integrity check, once a decoder has met it.
    pub check: Option<u32>,
}

// SAFETY: it owns its state, and is used only through `&mut`.
unsafe impl Send for Stream {}

impl Stream {
    pub fn new(coding: Coding<'_>) -> Result<Stream> {
        const TELL: u32 = c::LZMA_TELL_ANY_CHECK | c::LZMA_TELL_NO_CHECK;
        // SAFETY: a stream starts as zeros. Each function checks and copies the options, which suit their filters.
        unsafe {
            let mut stream = Stream { raw: Box::new(std::mem::zeroed()), check: None };
            let raw = &raw mut *stream.raw;
            check(match coding {
                Coding::EncodeXz { filters, check } => {
                    with_chain(filters, |chain| c::lzma_stream_encoder(raw, chain, check))
                }
                Coding::EncodeAlone(options) => c::lzma_alone_encoder(raw, &options.to_c()),
                Coding::EncodeRaw(filters) => with_chain(filters, |chain| c::lzma_raw_encoder(raw, chain)),
                Coding::DecodeAny { memory_limit } => c::lzma_auto_decoder(raw, memory_limit, TELL),
                Coding::DecodeXz { memory_limit } => c::lzma_stream_decoder(raw, memory_limit, TELL),
                Coding::DecodeAlone { memory_limit } => c::lzma_alone_decoder(raw, memory_limit),
                Coding::DecodeRaw(filters) => with_chain(filters, |chain| c::lzma_raw_decoder(raw, chain)),
            })?;
            Ok(stream)
        }
    }

    /// Returns whether the stream has ended.
    pub fn step(&mut self, buffers: &mut Buffers<'_, '_>, finishes: bool) -> Result<bool> {
        let (stream, action) = (&mut *self.raw, if finishes { c::LZMA_FINISH } else { c::LZMA_RUN });
        // SAFETY: the stream is set up, and keeps to its buffers.
        match unsafe { step!(buffers, stream, c::lzma_code(stream, action)) } {
            c::LZMA_STREAM_END => Ok(true),
            c::LZMA_GET_CHECK | c::LZMA_NO_CHECK => {
                // SAFETY: the stream has just offered it.
                self.check = Some(unsafe { c::lzma_get_check(stream) });
                Ok(false)
            }
            c::LZMA_BUF_ERROR if buffers.input.is_empty() || buffers.is_full() => Ok(false),
            code => check(code).map(|()| false),
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // SAFETY: it takes any stream that began as zeros.
        unsafe { c::lzma_end(&mut *self.raw) }
    }
}

pub fn is_check_supported(check: u32) -> bool {
    // SAFETY: it takes any number.
    unsafe { c::lzma_check_is_supported(check) != 0 }
}
