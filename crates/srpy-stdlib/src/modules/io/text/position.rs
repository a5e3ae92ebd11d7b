//! Positions in a stream of text.
//!
//! A position is a *cookie*: a place in the bytes at which the decoder holds no input, the decoder's flags there,
//! and how to decode from there to the character that is meant. It is that place alone if the rest is zero.

use std::sync::atomic::Ordering::Relaxed;

use num_bigint::{BigInt, Sign};
use srpy_runtime::base::text::utf8::count_characters;
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::prelude::*;

use super::codec::Codec;
use super::{Chunk, Snapshot, TextIOWrapper};
use crate::modules::io::unsupported;
use crate::support::path_args::to_long;

#[derive(Default)]
struct Cookie {
    start: u64,
    flags: u64,
    bytes_to_feed: usize,
    characters_to_skip: usize,
    /// Whether the decoder gives the characters only once it is told of the end.
    needs_end: bool,
}

impl Cookie {
    fn pack(&self) -> Value {
        let rest = [self.flags, self.bytes_to_feed as u64, self.characters_to_skip as u64, self.needs_end.into()];
        let digits: Vec<_> = [self.start, self.start >> 32].into_iter().chain(rest).map(|digit| digit as u32).collect();
        Int::from_big(BigInt::from_slice(Sign::Plus, &digits))
    }

    fn unpack(number: IntRef<'_>) -> PyResult<Cookie> {
        let (_, digits) = number.to_big().to_u32_digits();
        if digits.len() > 6 {
            return Err(error!(OverflowError, "int too big to convert"));
        }
        let digit = |index: usize| digits.get(index).copied().map_or(0, u64::from);
        Ok(Cookie {
            start: digit(0) | digit(1) << 32,
            flags: digit(2),
            bytes_to_feed: digit(3) as usize,
            characters_to_skip: digit(4) as usize,
            needs_end: digit(5) != 0,
        })
    }

    fn restore_decoder(&self, vm: &mut Vm, codec: &Codec) -> PyResult<()> {
        if self.is_at_start() || !codec.reads() {
            codec.reset_decoder(vm)
        } else {
            codec.set_decoder_state(vm, &[], self.flags)
        }
    }

    fn is_at_start(&self) -> bool {
        self.start == 0 && self.flags == 0
    }

    fn advance(&mut self, bytes: usize, characters: usize, flags: u64) {
        (self.start, self.flags) = (self.start.wrapping_add(bytes as u64), flags);
        self.characters_to_skip -= characters;
    }

    /// Moves the start far along `input`, beginning with a `guess` of how far it can go. Returns how far it went.
    fn leap(&mut self, vm: &mut Vm, codec: &Codec, input: &[u8], mut guess: usize) -> PyResult<usize> {
        let mut step = 1;
        while guess > 0 {
            self.restore_decoder(vm, codec)?;
            let decoded = codec.decode(vm, &input[..guess], false)?.len();
            if decoded > self.characters_to_skip {
                (guess, step) = (guess.saturating_sub(step), step * 2);
                continue;
            }
            let (undecoded, flags) = codec.decoder_state(vm)?;
            if undecoded.is_empty() {
                self.advance(guess, decoded, flags);
                return Ok(guess);
            }
            (guess, step) = (guess.saturating_sub(undecoded.len()), 1);
        }
        self.restore_decoder(vm, codec).map(|()| 0)
    }

    /// Moves the start along `input` byte by byte, as near to the character as it can go.
    fn creep(&mut self, vm: &mut Vm, codec: &Codec, input: &[u8]) -> PyResult<()> {
        let (mut decoded, mut bytes) = (0, input.chunks(1));
        while decoded < self.characters_to_skip {
            let Some(byte) = bytes.next() else {
                self.needs_end = true;
                let is_reached = decoded + codec.decode(vm, &[], true)?.len() >= self.characters_to_skip;
                return if is_reached {
                    Ok(())
                } else {
                    Err(error!(OSError, "can't reconstruct logical file position"))
                };
            };
            decoded += codec.decode(vm, byte, false)?.len();
            self.bytes_to_feed += 1;
            let (undecoded, flags) = codec.decoder_state(vm)?;
            if undecoded.is_empty() && decoded <= self.characters_to_skip {
                let fed = std::mem::take(&mut self.bytes_to_feed);
                self.advance(fed, std::mem::take(&mut decoded), flags);
            }
        }
        Ok(())
    }
}

impl TextIOWrapper {
    fn flush_for_positioning(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult {
        this.write_out(vm, &[])?;
        vm.call_method(this.any(), name!("flush"), &[])?;
        this.buffer(vm)
    }

    fn seekable_codec(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult<Owned<Codec>> {
        let codec = TextIOWrapper::open_codec(this, vm)?;
        if this.is_seekable.load(Relaxed) {
            Ok(codec)
        } else {
            Err(unsupported(vm, "underlying stream is not seekable"))
        }
    }

    pub(super) fn position(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult {
        let codec = TextIOWrapper::seekable_codec(this, vm)?;
        if !this.is_telling.load(Relaxed) {
            return Err(error!(OSError, "telling position disabled by 'next()' call"));
        }
        let buffer = TextIOWrapper::flush_for_positioning(this, vm)?;
        let end = vm.call_method(buffer.view(), name!("tell"), &[])?;
        let Chunk { text, consumed, snapshot } = this.state.with(vm, |state, _| state.chunk.clone());
        let Some(Snapshot { flags, input }) = snapshot.filter(|_| codec.reads()) else { return Ok(end) };
        let text = text.as_ref().map_or(&[][..], |text| text.as_bytes());
        let start = to_long(vm, end.view())?.wrapping_sub(input.len() as i64) as u64;
        let mut cookie =
            Cookie { start, flags, characters_to_skip: count_characters(&text[..consumed]), ..Cookie::default() };
        if consumed > 0 {
            let (undecoded, flags) = codec.decoder_state(vm)?;
            let guess = (input.len() as u128 * consumed as u128 / text.len() as u128) as usize;
            let found =
                cookie.leap(vm, &codec, &input, guess).and_then(|passed| cookie.creep(vm, &codec, &input[passed..]));
            found.and(codec.set_decoder_state(vm, &undecoded, flags))?;
        }
        Ok(cookie.pack())
    }

    pub(super) fn move_to(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, position: ValueRef<'_>, whence: i32) -> PyResult {
        let codec = TextIOWrapper::seekable_codec(this, vm)?;
        let position = match (whence, vm.equals(position, int(0).view())?) {
            (libc::SEEK_SET, _) => position.own(),
            (libc::SEEK_CUR, true) => vm.call_method(this.any(), name!("tell"), &[])?,
            (libc::SEEK_END, true) => return TextIOWrapper::move_to_end(this, vm, &codec),
            (libc::SEEK_CUR, _) => return Err(unsupported(vm, "can't do nonzero cur-relative seeks")),
            (libc::SEEK_END, _) => return Err(unsupported(vm, "can't do nonzero end-relative seeks")),
            _ => return Err(error!(ValueError, "invalid whence ({whence}, should be 0, 1 or 2)")),
        };
        let number = if position.view().as_float().is_some() {
            vm.call(Int::class().any(), &[position.view()])
        } else {
            vm.index(position.view())
        }?;
        let Some(number) = IntRef::of(number.view()).filter(|number| !number.is_negative()) else {
            return Err(error!(ValueError, "negative seek position {}", *vm.repr(position.view())?));
        };
        let (cookie, buffer) = (Cookie::unpack(number)?, TextIOWrapper::flush_for_positioning(this, vm)?);
        vm.call_method(buffer.view(), name!("seek"), &[cookie.start.into_value()?.view()])?;
        this.state.with(vm, |state, _| state.chunk = Chunk::default());
        cookie.restore_decoder(vm, &codec)?;
        let (mut text, mut consumed, mut input) = (None, 0, Vec::new());
        if cookie.characters_to_skip > 0 {
            let fed = vm.call_method(buffer.view(), name!("read"), &[cookie.bytes_to_feed.into_value()?.view()])?;
            let fed = fed.downcast::<Bytes>().map_err(|other| {
                error!(
                    TypeError,
                    "underlying read() should have returned a bytes object, not '{}'",
                    other.view().type_name()
                )
            })?;
            let decoded = codec.decode(vm, fed.as_bytes(), cookie.needs_end)?;
            if decoded.len() < cookie.characters_to_skip {
                return Err(error!(OSError, "can't restore logical file position"));
            }
            (consumed, input) = (decoded.byte_offset(cookie.characters_to_skip), fed.as_bytes().to_vec());
            text = Some(decoded);
        }
        let snapshot = Some(Snapshot { flags: cookie.flags, input });
        this.state.with(vm, |state, _| state.chunk = Chunk { text, consumed, snapshot });
        codec.restart_encoder(vm, cookie.is_at_start()).map(|()| position.clone())
    }

    fn move_to_end(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, codec: &Codec) -> PyResult {
        let buffer = TextIOWrapper::flush_for_positioning(this, vm)?;
        this.state.with(vm, |state, _| state.chunk = Chunk::default());
        codec.reset_decoder(vm)?;
        let end = vm.call_method(buffer.view(), name!("seek"), &[int(0).view(), int(2).view()])?;
        codec.restart_encoder(vm, end.view().as_int() == Some(0)).map(|()| end)
    }
}
