//! The classes that convert a piece at a time. A subclass names its codec in the attribute `codec`.

use num_bigint::{BigInt, Sign};
use smallvec::SmallVec;
use srpy_cjk::{Codec, State};
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::conversion::{Conversion, unicode_error};
use super::{MultibyteCodec, text_of};

/// The most bytes that are held back.
const MAX_PENDING: usize = 8;

#[derive(Clone, Default)]
struct Progress {
    state: State,
    /// The input that is held back. An encoder's is in UTF-8.
    pending: SmallVec<[u8; MAX_PENDING]>,
}

#[derive(Trace)]
struct Converter {
    codec: &'static Codec,
    errors: Field<Str>,
    progress: Guarded<Leaf<Progress>>,
    stream: Option<Value>,
}

/// The bytes of a saved state, which is a natural number.
fn state_bytes<const N: usize>(number: IntRef<'_>) -> PyResult<[u8; N]> {
    let (sign, mut bytes) = number.to_big().to_bytes_le();
    if sign == Sign::Minus {
        return Err(error!(OverflowError, "can't convert negative int to unsigned"));
    }
    bytes.resize(bytes.len().max(N), 0);
    bytes.try_into().map_err(|_| error!(OverflowError, "int too big to convert"))
}

impl Converter {
    fn new(
        vm: &mut Vm,
        class: Ref<'_, Type>,
        stream: Option<ValueRef<'_>>,
        errors: Option<Ref<'_, Str>>,
        initial: fn(&Codec) -> State,
    ) -> PyResult<Converter> {
        let codec = vm.get_attr(class.any(), name!("codec"))?;
        let codec =
            codec.view().downcast::<MultibyteCodec>().ok_or_else(|| error!(TypeError, "codec is unexpected type"))?.0;
        let progress = Guarded::new(Leaf(Progress { state: initial(codec), ..Progress::default() }));
        Ok(Converter { codec, errors: Field::new(errors.map(Ref::own)), progress, stream: stream.map(Ref::own) })
    }

    fn errors(&self, thread: &Thread) -> Owned<Str> {
        self.errors.load(thread).unwrap_or_else(|| name!("strict").own())
    }

    fn stream(&self) -> ValueRef<'_> {
        self.stream.as_ref().map_or(Ref::none(), Owned::view)
    }

    fn edit<R>(&self, thread: &mut Thread, edit: impl FnOnce(&mut Progress) -> R) -> R {
        self.progress.with(thread, |progress, _| edit(progress))
    }

    /// `work` gets the input that is held back, and replaces that if it succeeds.
    fn convert<R>(
        &self,
        vm: &mut Vm,
        work: impl FnOnce(&mut Vm, &mut Conversion<'_>, &mut SmallVec<[u8; MAX_PENDING]>) -> PyResult<R>,
    ) -> PyResult<R> {
        let (Progress { state, mut pending }, errors) = (self.edit(vm, |progress| progress.clone()), self.errors(vm));
        let mut conversion = Conversion { codec: self.codec, errors: errors.to_str()?, state };
        let result = work(vm, &mut conversion, &mut pending);
        self.edit(vm, |progress| *progress = Progress { state: conversion.state, pending });
        result
    }

    fn encode(&self, vm: &mut Vm, input: ValueRef<'_>, is_final: bool) -> PyResult<Owned<Bytes>> {
        let text = text_of(vm, input)?;
        self.convert(vm, |vm, conversion, pending| {
            let text = if pending.is_empty() { text } else { Str::from_encoded(pending)?.concat(&text)? };
            let mut out = Vec::new();
            let taken = conversion.encode(vm, text.view(), is_final, &mut out)?;
            if is_final {
                self.codec.reset_encoder(&mut conversion.state, &mut out);
            }
            *pending = text.substring(taken..text.len()).into();
            Bytes::new(&out)
        })
    }

    fn decode(&self, vm: &mut Vm, bytes: &[u8], is_final: bool) -> PyResult<Owned<Str>> {
        self.convert(vm, |vm, conversion, pending| {
            let joined = (!pending.is_empty()).then(|| Bytes::concat(&[pending, bytes])).transpose()?;
            let bytes = joined.as_ref().map_or(bytes, |joined| joined.as_bytes());
            let (text, taken) = conversion.decode(vm, bytes, is_final)?;
            if bytes.len() - taken > MAX_PENDING {
                pending.clear();
                return Err(unicode_error(
                    vm,
                    self.codec,
                    Bytes::new(bytes)?.any(),
                    0..bytes.len(),
                    "pending buffer overflow",
                ));
            }
            *pending = bytes[taken..].into();
            Ok(text)
        })
    }

    fn reset_decoder(&self, thread: &mut Thread) {
        self.edit(thread, |progress| {
            self.codec.reset_decoder(&mut progress.state);
            progress.pending.clear();
        });
    }

    /// Calls a method of the stream until it has given a whole character, or has ended.
    fn read(&self, vm: &mut Vm, method: Ref<'_, Str>, size: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        let size = size
            .map(|size| IntRef::of(size).ok_or_else(|| error!(TypeError, "arg 1 must be an integer")))
            .transpose()?;
        let mut size = size.filter(|size| !size.is_negative()).map(IntRef::to_value);
        while size.as_ref().is_none_or(|size| size.view().as_int() != Some(0)) {
            let piece = vm.call_method(self.stream(), method, Owned::view_all(size.as_slice()))?;
            let piece = piece.downcast::<Bytes>().map_err(|other| {
                error!(TypeError, "stream function returned a non-bytes object ({})", other.view().type_name())
            })?;
            let is_final = size.is_none() || piece.as_bytes().is_empty();
            let text = self.decode(vm, piece.as_bytes(), is_final)?;
            if is_final || !text.is_empty() {
                return Ok(text);
            }
            size = Some(int(1));
        }
        Ok(Str::empty())
    }

    fn write(&self, vm: &mut Vm, text: ValueRef<'_>, is_final: bool) -> PyResult<()> {
        let bytes = self.encode(vm, text, is_final)?;
        vm.call_method(self.stream(), name!("write"), &[bytes.any()]).map(drop)
    }
}

macro_rules! converters {
    ($($class:ident)*) => {$(
        #[derive(Object)]
        pub(super) struct $class(Converter);

        #[methods(COMMON)]
        impl $class {
            /// It keeps the bases in Python from doing the work of `__new__` again.
            fn __init__(&self, _args: Args<'_>) {}

            /// The name of the error handler.
            #[getter]
            fn errors(&self, vm: &Vm) -> Owned<Str> {
                self.0.errors(vm)
            }

            #[setter]
            fn set_errors(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
                let value = value.ok_or_else(|| error!(AttributeError, "cannot delete attribute"))?;
                let name = value.downcast::<Str>().ok_or_else(|| error!(TypeError, "errors must be a string"))?;
                self.0.errors.set(vm, name.own());
                Ok(())
            }
        }
    )*};
}

converters!(IncrementalEncoder IncrementalDecoder StreamReader StreamWriter);

#[class(
    name = "MultibyteIncrementalEncoder",
    module = "_multibytecodec",
    subclassable,
    with(IncrementalEncoder::COMMON)
)]
impl IncrementalEncoder {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] errors: Option<Ref<'_, Str>>,
    ) -> PyResult<Owned<IncrementalEncoder>> {
        IncrementalEncoder(Converter::new(vm, class, None, errors, Codec::initial_encoder_state)?)
            .into_instance_of(vm, class)
    }

    /// Return the bytes for the next piece of text.
    fn encode(
        &self,
        vm: &mut Vm,
        #[named] input: ValueRef<'_>,
        #[named]
        #[default(false)]
        final_: bool,
    ) -> PyResult<Owned<Bytes>> {
        self.0.encode(vm, input, final_)
    }

    /// Return the state as an integer.
    fn getstate(&self, vm: &mut Vm) -> BigInt {
        let bytes = self
            .0
            .edit(vm, |Progress { state, pending }| [&[pending.len() as u8][..], &pending[..], &state[..]].concat());
        BigInt::from_bytes_le(Sign::Plus, &bytes)
    }

    /// Restore what getstate() returned.
    fn setstate(&self, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        let number = IntRef::of(state)
            .ok_or_else(|| error!(TypeError, "setstate() argument must be int, not {}", state.type_name()))?;
        let [len, bytes @ ..] = state_bytes::<{ 1 + MAX_PENDING + size_of::<State>() }>(number)?;
        let (pending, rest) = bytes.split_at(usize::from(len).min(bytes.len()));
        let Some(&state) = rest.first_chunk() else {
            return Err(unicode_error(vm, self.0.codec, Str::empty().any(), 0..0, "pending buffer too large"));
        };
        vm.decode(pending, "utf-8", "strict")?;
        self.0.edit(vm, |progress| *progress = Progress { state, pending: pending.into() });
        Ok(())
    }

    /// Start afresh, and drop what is held back.
    fn reset(&self, vm: &mut Vm) {
        self.0.edit(vm, |progress| {
            self.0.codec.reset_encoder(&mut progress.state, &mut Vec::new());
            progress.pending.clear();
        });
    }
}

#[class(
    name = "MultibyteIncrementalDecoder",
    module = "_multibytecodec",
    subclassable,
    with(IncrementalDecoder::COMMON)
)]
impl IncrementalDecoder {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] errors: Option<Ref<'_, Str>>,
    ) -> PyResult<Owned<IncrementalDecoder>> {
        IncrementalDecoder(Converter::new(vm, class, None, errors, Codec::initial_decoder_state)?)
            .into_instance_of(vm, class)
    }

    /// Return the text for the next piece of bytes.
    fn decode(
        &self,
        vm: &mut Vm,
        #[named] input: BytesLike<'_>,
        #[named]
        #[default(false)]
        final_: bool,
    ) -> PyResult<Owned<Str>> {
        self.0.decode(vm, &input, final_)
    }

    /// Return the bytes that are held back, and the state as an integer.
    fn getstate(&self, vm: &mut Vm) -> PyResult {
        let Progress { state, pending } = self.0.edit(vm, |progress| progress.clone());
        (Bytes::new(&pending), u64::from_le_bytes(state)).into_value()
    }

    /// Restore what getstate() returned.
    fn setstate(&self, vm: &mut Vm, state: Ref<'_, Tuple>) -> PyResult<()> {
        let parts = if let &[pending, number] = state.as_slice() {
            pending.downcast::<Bytes>().zip(IntRef::of(number))
        } else {
            None
        };
        let (pending, number) = parts.ok_or_else(|| error!(TypeError, "setstate(): illegal state argument"))?;
        let (state, len) = (state_bytes(number)?, pending.as_bytes().len());
        if len > MAX_PENDING {
            return Err(unicode_error(vm, self.0.codec, pending.any(), 0..len, "pending buffer too large"));
        }
        self.0.edit(vm, |progress| *progress = Progress { state, pending: pending.as_bytes().into() });
        Ok(())
    }

    /// Start afresh, and drop what is held back.
    fn reset(&self, vm: &mut Vm) {
        self.0.reset_decoder(vm);
    }
}

#[class(name = "MultibyteStreamReader", module = "_multibytecodec", subclassable, with(StreamReader::COMMON))]
impl StreamReader {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] stream: ValueRef<'_>,
        #[named] errors: Option<Ref<'_, Str>>,
    ) -> PyResult<Owned<StreamReader>> {
        StreamReader(Converter::new(vm, class, Some(stream), errors, Codec::initial_decoder_state)?)
            .into_instance_of(vm, class)
    }

    #[field]
    fn stream(&self) -> ValueRef<'_> {
        self.0.stream()
    }

    /// Return the text for about this many bytes, or for all that are left.
    fn read(&self, vm: &mut Vm, #[or_none] size: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        self.0.read(vm, name!("read"), size)
    }

    /// Return the next line.
    fn readline(&self, vm: &mut Vm, #[or_none] size: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        self.0.read(vm, name!("readline"), size)
    }

    /// Return a list of the lines in what read() would.
    fn readlines(&self, vm: &mut Vm, #[or_none] size: Option<ValueRef<'_>>) -> PyResult {
        let text = self.read(vm, size)?;
        vm.call_method(text.any(), name!("splitlines"), &[Ref::bool(true)])
    }

    /// Start afresh, and drop what is held back.
    fn reset(&self, vm: &mut Vm) {
        self.0.reset_decoder(vm);
    }
}

#[class(name = "MultibyteStreamWriter", module = "_multibytecodec", subclassable, with(StreamWriter::COMMON))]
impl StreamWriter {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] stream: ValueRef<'_>,
        #[named] errors: Option<Ref<'_, Str>>,
    ) -> PyResult<Owned<StreamWriter>> {
        StreamWriter(Converter::new(vm, class, Some(stream), errors, Codec::initial_encoder_state)?)
            .into_instance_of(vm, class)
    }

    #[field]
    fn stream(&self) -> ValueRef<'_> {
        self.0.stream()
    }

    /// Write a string.
    fn write(&self, vm: &mut Vm, text: ValueRef<'_>) -> PyResult<()> {
        self.0.write(vm, text, false)
    }

    /// Write each of some strings.
    fn writelines(&self, vm: &mut Vm, lines: ValueRef<'_>) -> PyResult<()> {
        vm.collect(lines)?.iter().try_for_each(|line| self.write(vm, line.view()))
    }

    /// Write what is held back, if anything is, and start afresh.
    fn reset(&self, vm: &mut Vm) -> PyResult<()> {
        if self.0.edit(vm, |progress| progress.pending.is_empty()) {
            Ok(())
        } else {
            self.0.write(vm, Str::empty().any(), true)
        }
    }
}
