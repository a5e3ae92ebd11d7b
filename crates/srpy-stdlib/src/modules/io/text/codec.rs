//! How a `TextIOWrapper` encodes and decodes. UTF-8, ASCII and Latin-1 need no Python.

use srpy_runtime::core::protocol::codec;
use srpy_runtime::core::protocol::codec::{Builtin, latin1, utf8};
use srpy_runtime::prelude::*;

use crate::modules::io::newlines::{LineEnds, Newline, decoded_text, split_state};
use crate::modules::io::{append, asks};
use crate::support::locale::locale_encoding;

#[derive(Trace)]
enum Converter {
    /// The stream does not go this way.
    Absent,
    Native(Leaf<Builtin>),
    /// An incremental encoder or decoder.
    Python(Value),
}

/// `reconfigure` replaces it as a whole.
#[derive(Object)]
pub struct Codec {
    pub encoding: Box<str>,
    pub errors: Box<str>,
    pub newline: Leaf<Newline>,
    encoder: Converter,
    decoder: Converter,
    /// The start of a character that the native decoder has not yet seen all of.
    undecoded: Guarded<Vec<u8>>,
    pub ends: LineEnds,
}

impl Codec {
    pub fn new(
        vm: &mut Vm,
        buffer: ValueRef<'_>,
        encoding: &str,
        errors: &str,
        newline: Newline,
    ) -> PyResult<Owned<Codec>> {
        let encoding = if encoding == "locale" { &*locale_encoding() } else { encoding };
        let native = Builtin::named(encoding);
        let info = if native.is_some() { Tuple::empty() } else { codec::lookup_text(vm, encoding)? };
        let mut converter = |ability, factory| {
            Ok::<_, PyErr>(match native {
                _ if !asks(vm, buffer, ability)? => Converter::Absent,
                Some(native) => Converter::Native(Leaf(native)),
                None => Converter::Python(vm.call_method(info.any(), factory, &[Str::new(errors)?.any()])?),
            })
        };
        Ok(Owned::new(Codec {
            decoder: converter(name!("readable"), name!("incrementaldecoder"))?,
            encoder: converter(name!("writable"), name!("incrementalencoder"))?,
            encoding: encoding.into(),
            errors: errors.into(),
            newline: Leaf(newline),
            undecoded: Guarded::default(),
            ends: LineEnds::default(),
        }))
    }

    pub fn reads(&self) -> bool {
        !matches!(self.decoder, Converter::Absent)
    }

    pub fn writes(&self) -> bool {
        !matches!(self.encoder, Converter::Absent)
    }

    /// Whether the bytes to write for `text` are those that it is stored as.
    #[inline]
    pub fn writes_unchanged(&self, text: &Str) -> bool {
        let Converter::Native(Leaf(native)) = self.encoder else { return false };
        !self.newline.changes_output()
            && (text.is_ascii() || (native == Builtin::Utf8 && utf8::find_surrogate(text.as_bytes()).is_none()))
    }

    pub fn encode(&self, vm: &mut Vm, text: Ref<'_, Str>) -> PyResult<Owned<Bytes>> {
        let text = if self.newline.changes_output() {
            Str::from_encoded(&self.newline.for_output(text.as_bytes())?)?
        } else {
            text.own()
        };
        let Converter::Python(encoder) = &self.encoder else {
            return vm.encode(text.view(), &self.encoding, &self.errors);
        };
        vm.call_method(encoder.view(), name!("encode"), &[text.any()])?.downcast().map_err(|other| {
            error!(TypeError, "encoder should return a bytes object, not '{}'", other.view().type_name())
        })
    }

    /// Whether the encoder writes something special at the start, such as a byte order mark.
    pub fn may_mark_start(&self) -> bool {
        matches!(self.encoder, Converter::Python(_))
    }

    pub fn restart_encoder(&self, vm: &mut Vm, is_at_start: bool) -> PyResult<()> {
        match &self.encoder {
            Converter::Python(encoder) if is_at_start => vm.call_method(encoder.view(), name!("reset"), &[]).map(drop),
            Converter::Python(encoder) => vm.call_method(encoder.view(), name!("setstate"), &[int(0).view()]).map(drop),
            _ => Ok(()),
        }
    }

    fn decode_utf8(&self, vm: &mut Vm, bytes: &[u8], is_final: bool) -> PyResult<Owned<Str>> {
        let mut joined = self.undecoded.with(vm, |undecoded, _| undecoded.clone());
        let bytes = if joined.is_empty() { bytes } else { append(&mut joined, bytes).map(|()| &joined[..])? };
        let (text, consumed) = utf8::decode(vm, bytes, &self.errors, is_final)?;
        self.undecoded.with(vm, |undecoded, _| bytes[consumed..].clone_into(undecoded));
        Ok(text)
    }

    pub fn decode(&self, vm: &mut Vm, bytes: &[u8], is_final: bool) -> PyResult<Owned<Str>> {
        let text = match &self.decoder {
            Converter::Python(decoder) => decoded_text(vm.call_method(
                decoder.view(),
                name!("decode"),
                &[Bytes::new(bytes)?.any(), Ref::bool(is_final)],
            )?),
            Converter::Native(Leaf(Builtin::Ascii)) => latin1::decode_ascii(vm, bytes, &self.errors),
            Converter::Native(Leaf(Builtin::Latin1)) => latin1::decode(bytes),
            _ => self.decode_utf8(vm, bytes, is_final),
        }?;
        if self.newline.is_universal() {
            self.ends.next_piece(text, *self.newline == Newline::Translated, is_final)
        } else {
            Ok(text)
        }
    }

    /// The bytes that the decoder has not yet turned into text, and a number for the rest of its state.
    pub fn decoder_state(&self, vm: &mut Vm) -> PyResult<(Vec<u8>, u64)> {
        let (undecoded, flags) = match &self.decoder {
            Converter::Python(decoder) => {
                let state = vm.call_method(decoder.view(), name!("getstate"), &[])?;
                let (undecoded, flags) = split_state(vm, state.view())?;
                let undecoded = undecoded.downcast::<Bytes>().map_err(|other| {
                    let class = other.view().type_name();
                    error!(TypeError, "illegal decoder state: the first item should be a bytes object, not '{class}'")
                })?;
                (undecoded.as_bytes().to_vec(), flags)
            }
            _ => (self.undecoded.with(vm, |undecoded, _| undecoded.clone()), 0),
        };
        Ok((undecoded, if self.newline.is_universal() { self.ends.add_flag(flags) } else { flags }))
    }

    pub fn set_decoder_state(&self, vm: &mut Vm, bytes: &[u8], flags: u64) -> PyResult<()> {
        let flags = if self.newline.is_universal() { self.ends.take_flag(flags) } else { flags };
        let Converter::Python(decoder) = &self.decoder else {
            self.undecoded.with(vm, |undecoded, _| bytes.clone_into(undecoded));
            return Ok(());
        };
        let state = (Bytes::new(bytes)?, flags).into_value()?;
        vm.call_method(decoder.view(), name!("setstate"), &[state.view()]).map(drop)
    }

    pub fn reset_decoder(&self, vm: &mut Vm) -> PyResult<()> {
        match &self.decoder {
            Converter::Absent => return Ok(()),
            Converter::Native(_) => self.undecoded.with(vm, |undecoded, _| undecoded.clear()),
            Converter::Python(decoder) => drop(vm.call_method(decoder.view(), name!("reset"), &[])?),
        }
        self.ends.reset();
        Ok(())
    }
}
