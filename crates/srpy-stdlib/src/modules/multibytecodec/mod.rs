//! `_multibytecodec`, and the modules `_codecs_cn` and so on. The codecs themselves are in the crate `srpy-cjk`.

mod conversion;
mod incremental;

use conversion::Conversion;
use incremental::{IncrementalDecoder, IncrementalEncoder, StreamReader, StreamWriter};
use srpy_cjk::Codec;
use srpy_runtime::prelude::*;

#[derive(Object)]
struct MultibyteCodec(&'static Codec);

/// Any object, as text.
fn text_of(vm: &mut Vm, input: ValueRef<'_>) -> PyResult<Owned<Str>> {
    input.downcast::<Str>().map_or_else(|| vm.str(input), |text| Ok(text.own()))
}

/// Converts whole strings in one encoding.
#[class(name = "MultibyteCodec", module = "_multibytecodec")]
impl MultibyteCodec {
    /// Return the bytes for a string, and its length.
    fn encode(
        &self,
        vm: &mut Vm,
        #[named] input: ValueRef<'_>,
        #[named]
        #[or_none]
        errors: Option<&str>,
    ) -> PyResult {
        let (text, mut out) = (text_of(vm, input)?, Vec::new());
        let mut conversion =
            Conversion { codec: self.0, errors: errors.unwrap_or("strict"), state: self.0.initial_encoder_state() };
        conversion.encode(vm, text.view(), true, &mut out)?;
        self.0.reset_encoder(&mut conversion.state, &mut out);
        (Bytes::new(&out), text.len()).into_value()
    }

    /// Return the string for some bytes, and their length.
    fn decode(
        &self,
        vm: &mut Vm,
        #[named] input: BytesLike<'_>,
        #[named]
        #[or_none]
        errors: Option<&str>,
    ) -> PyResult {
        let mut conversion =
            Conversion { codec: self.0, errors: errors.unwrap_or("strict"), state: self.0.initial_decoder_state() };
        conversion.decode(vm, &input, true).into_value()
    }
}

pub struct Multibyte;

/// The bases of the classes of the Chinese, Japanese and Korean codecs.
#[module(name = "_multibytecodec", classes(IncrementalDecoder, IncrementalEncoder, StreamReader, StreamWriter))]
impl Multibyte {}

fn find(family: &str, name: ValueRef<'_>) -> PyResult<Owned<MultibyteCodec>> {
    let name = name.downcast::<Str>().ok_or_else(|| error!(TypeError, "encoding name must be a string."))?;
    let codec = Codec::named(name.to_str()?).filter(|codec| codec.family == family);
    Ok(MultibyteCodec(codec.ok_or_else(|| error!(LookupError, "no such codec is supported."))?).into_object())
}

macro_rules! families {
    ($($(#[$doc:meta])* $rust:ident $name:literal;)*) => {$(
        pub struct $rust;

        $(#[$doc])*
        #[module(name = $name)]
        impl $rust {
            /// Return the codec with this name.
            fn getcodec(name: ValueRef<'_>) -> PyResult<Owned<MultibyteCodec>> {
                find($name.trim_start_matches("_codecs_"), name)
            }
        }
    )*};
}

families! {
    /// The codecs of mainland China.
    China "_codecs_cn";
    /// The codec of Hong Kong.
    HongKong "_codecs_hk";
    /// The codecs that follow ISO 2022.
    Iso2022 "_codecs_iso2022";
    /// The codecs of Japan.
    Japan "_codecs_jp";
    /// The codecs of Korea.
    Korea "_codecs_kr";
    /// The codecs of Taiwan.
    Taiwan "_codecs_tw";
}
