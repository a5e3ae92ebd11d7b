//! `_codecs`
//!
//! A codec's functions return their result, and how much of their input they have used.

mod charmap;
mod escape;
mod utf7;
mod wide;

use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::protocol::codec;
use srpy_runtime::core::protocol::codec::{Direction, Registry, latin1, utf8};
use srpy_runtime::core::types::str::CodecName;
use srpy_runtime::prelude::*;

type Encoded = PyResult<(Owned<Bytes>, usize)>;
type Decoded = PyResult<(Owned<Str>, usize)>;

/// The name of an error handler, for which `None` means `strict`.
#[derive(Clone, Copy)]
struct Errors<'a>(&'a str);

const STRICT: Errors<'static> = Errors("strict");

impl<'a> FromValue<'a> for Errors<'a> {
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        match obj.downcast::<Str>() {
            Some(_) => CodecName::from_value(vm, obj, place).map(|name| Errors(name.0)),
            None if obj.is_none() => Ok(STRICT),
            None => Err(place.wrong_type("str or None", obj)),
        }
    }
}

/// A bytes-like object, or text as UTF-8.
struct TextOrBytes<'a>(BytesLike<'a>);

impl<'a> FromValue<'a> for TextOrBytes<'a> {
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, _: &Place) -> PyResult<Self> {
        match obj.downcast::<Str>() {
            Some(text) => Ok(TextOrBytes(text.payload().to_str()?.as_bytes().into())),
            None => vm.bytes_like(obj).map(TextOrBytes),
        }
    }
}

pub struct Codecs;

/// The registry of codecs, and those that are built in. Programs use them through the module codecs.
#[module(name = "_codecs", with(Codecs::CHARMAP, Codecs::ESCAPE, Codecs::UTF_7, Codecs::WIDE))]
impl Codecs {
    /// Add a function that takes the name of an encoding, and returns its CodecInfo or None.
    fn register(vm: &mut Vm, search_function: ValueRef<'_>) -> PyResult<()> {
        Registry::register(vm, search_function)
    }

    /// Take a search function out, and forget the codecs that have been found.
    fn unregister(vm: &mut Vm, search_function: ValueRef<'_>) {
        Registry::unregister(vm, search_function);
    }

    /// Return the CodecInfo of an encoding.
    fn lookup(vm: &mut Vm, encoding: CodecName<'_>) -> PyResult<Owned<Tuple>> {
        codec::lookup(vm, encoding.0)
    }

    /// Run the encoder of any codec on an object.
    fn encode(
        vm: &mut Vm,
        #[named] obj: ValueRef<'_>,
        #[named] encoding: Option<CodecName<'_>>,
        #[named] errors: Option<CodecName<'_>>,
    ) -> PyResult {
        Direction::Encode.convert(vm, obj, encoding.unwrap_or(CodecName::UTF_8).0, errors.map(|errors| errors.0))
    }

    /// Run the decoder of any codec on an object.
    fn decode(
        vm: &mut Vm,
        #[named] obj: ValueRef<'_>,
        #[named] encoding: Option<CodecName<'_>>,
        #[named] errors: Option<CodecName<'_>>,
    ) -> PyResult {
        Direction::Decode.convert(vm, obj, encoding.unwrap_or(CodecName::UTF_8).0, errors.map(|errors| errors.0))
    }

    /// Name a function that takes a codec's exception, and returns a replacement and where to go on.
    fn register_error(vm: &mut Vm, errors: CodecName<'_>, handler: ValueRef<'_>) -> PyResult<()> {
        Registry::register_error_handler(vm, errors.0, handler)
    }

    /// Take an error handler out, and return whether there was one.
    fn _unregister_error(vm: &mut Vm, errors: CodecName<'_>) -> PyResult<bool> {
        Registry::unregister_error_handler(vm, Str::new(errors.0)?.view())
    }

    /// Return the error handler with this name.
    fn lookup_error(vm: &mut Vm, name: CodecName<'_>) -> PyResult {
        Registry::error_handler(vm, Str::new(name.0)?.view())
    }

    fn utf_8_encode(vm: &mut Vm, text: Ref<'_, Str>, #[default(STRICT)] errors: Errors<'_>) -> Encoded {
        Ok((utf8::encode(vm, text, errors.0)?, text.len()))
    }

    fn utf_8_decode(
        vm: &mut Vm,
        data: BytesLike<'_>,
        #[default(STRICT)] errors: Errors<'_>,
        #[default(false)] r#final: bool,
    ) -> Decoded {
        utf8::decode(vm, &data, errors.0, r#final)
    }

    fn latin_1_encode(vm: &mut Vm, text: Ref<'_, Str>, #[default(STRICT)] errors: Errors<'_>) -> Encoded {
        Ok((latin1::encode(vm, text, errors.0)?, text.len()))
    }

    fn latin_1_decode(data: BytesLike<'_>, _errors: Option<Errors<'_>>) -> Decoded {
        Ok((latin1::decode(&data)?, data.len()))
    }

    fn ascii_encode(vm: &mut Vm, text: Ref<'_, Str>, #[default(STRICT)] errors: Errors<'_>) -> Encoded {
        Ok((latin1::encode_ascii(vm, text, errors.0)?, text.len()))
    }

    fn ascii_decode(vm: &mut Vm, data: BytesLike<'_>, #[default(STRICT)] errors: Errors<'_>) -> Decoded {
        Ok((latin1::decode_ascii(vm, &data, errors.0)?, data.len()))
    }

    fn readbuffer_encode(data: TextOrBytes<'_>, _errors: Option<Errors<'_>>) -> Encoded {
        Ok((Bytes::new(&data.0)?, data.0.len()))
    }
}
