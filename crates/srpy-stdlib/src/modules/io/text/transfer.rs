//! Reading and writing text.

use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::base::text::utf8::count_characters;
use srpy_runtime::prelude::*;

use super::codec::Codec;
use super::{Chunk, Snapshot, TextIOWrapper};
use crate::modules::io::buffered::Stream;
use crate::modules::io::newlines::{Newline, length_of_characters};
use crate::modules::io::{append, call_retrying, unsupported};

/// How much of the text at hand completes a read of `limit` characters, or of a line.
#[inline]
fn completing_length(text: &[u8], limit: usize, newline: Option<Newline>) -> Option<usize> {
    let allowed = length_of_characters(text, limit);
    newline.and_then(|newline| newline.line_length(&text[..allowed.unwrap_or(text.len())])).or(allowed)
}

impl Chunk {
    #[inline]
    fn unread(&self) -> &[u8] {
        self.text.as_ref().map_or(&[], |text| &text.as_bytes()[self.consumed..])
    }
}

fn nothing_yet() -> PyErr {
    error!(BlockingIOError, "Read returned None.")
}

impl TextIOWrapper {
    /// Hands the encoded text that is waiting, followed by `more`, to the buffer.
    pub(super) fn write_out(&self, vm: &mut Vm, more: &[u8]) -> PyResult<()> {
        if more.is_empty() && self.state.with(vm, |state, _| state.pending.is_empty() && state.writers == 0) {
            return Ok(());
        }
        let buffer = self.buffer(vm)?;
        self.writing.exclude(vm, |vm| {
            let mut pending = self.state.with(vm, |state, _| {
                state.writers += 1;
                std::mem::take(&mut state.pending)
            });
            let outcome =
                [&pending, more].into_iter().filter(|data| !data.is_empty()).try_for_each(|data| match Stream::writer(
                    vm,
                    buffer.view(),
                ) {
                    Some(stream) => stream.write_bytes(vm, data),
                    None => call_retrying(vm, buffer.view(), name!("write"), &[Bytes::new(data)?.any()]).map(drop),
                });
            pending.clear();
            self.state.with(vm, |state, _| {
                state.writers -= 1;
                if state.pending.is_empty() {
                    state.pending = pending;
                }
            });
            outcome
        })
    }

    /// Writes encoded text. No other thread's text comes between the parts.
    #[inline]
    fn write_encoded(&self, vm: &mut Vm, codec: &Codec, parts: &[&[u8]], ends_line: bool) -> PyResult<()> {
        let chunk_size = self.chunk_size.load(Relaxed);
        let (kept, large) = match parts {
            [large] if large.len() >= chunk_size => (&[][..], *large),
            _ => (parts, &[][..]),
        };
        if !large.is_empty() {
            // On its own, since the buffer may run code that writes more.
            self.write_out(vm, &[])?;
        }
        let waiting = self.state.with(vm, |state, _| {
            if state.chunk.snapshot.is_some() {
                state.chunk = Chunk::default();
            }
            kept.iter().try_for_each(|part| append(&mut state.pending, part)).map(|()| state.pending.len())
        })?;
        if waiting + large.len() >= chunk_size || ends_line || self.write_through.load(Relaxed) {
            self.write_out(vm, large)?;
        }
        if ends_line {
            let buffer = self.buffer(vm)?;
            vm.call_method(buffer.view(), name!("flush"), &[])?;
        }
        // Without a position, what is read has nothing to do with what is written.
        if codec.reads() && self.is_seekable.load(Relaxed) { codec.reset_decoder(vm) } else { Ok(()) }
    }

    #[inline]
    fn ends_buffered_line(&self, text: &[u8]) -> bool {
        self.line_buffering.load(Relaxed) && memchr::memchr2(b'\n', b'\r', text).is_some()
    }

    pub(super) fn write_text(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, text: Ref<'_, Str>) -> PyResult<()> {
        let codec = TextIOWrapper::open_codec(this, vm)?;
        let ends_line = this.ends_buffered_line(text.as_bytes());
        if codec.writes_unchanged(&text) {
            return this.write_encoded(vm, &codec, &[text.as_bytes()], ends_line);
        }
        if !codec.writes() {
            return Err(unsupported(vm, "not writable"));
        }
        let encoded = codec.encode(vm, text)?;
        this.write_encoded(vm, &codec, &[encoded.as_bytes()], ends_line)
    }

    /// Writes several pieces of text, in one step if they need no encoding.
    pub fn write_all(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, pieces: &[Owned<Str>]) -> PyResult<()> {
        let codec = TextIOWrapper::open_codec(this, vm)?;
        if !pieces.iter().all(|piece| codec.writes_unchanged(piece)) {
            return pieces.iter().try_for_each(|piece| TextIOWrapper::write_text(this, vm, piece.view()));
        }
        let parts: smallvec::SmallVec<[&[u8]; 8]> = pieces.iter().map(|piece| piece.as_bytes()).collect();
        this.write_encoded(vm, &codec, &parts, parts.iter().rev().any(|part| this.ends_buffered_line(part)))
    }

    /// Replaces the chunk, which has been consumed, with the next. Returns false at the end.
    fn read_chunk(&self, vm: &mut Vm, codec: &Codec, hint: usize) -> PyResult<bool> {
        /// A request for very many characters is not taken as a reason to allocate that much.
        const LARGEST_HINT: usize = 1 << 20;
        let before = self.is_telling.load(Relaxed).then(|| codec.decoder_state(vm)).transpose()?;
        let method = if self.has_read1.load(Relaxed) { name!("read1") } else { name!("read") };
        let size = self.chunk_size.load(Relaxed).max(hint.min(LARGEST_HINT)).into_value()?;
        let buffer = self.buffer(vm)?;
        let input = call_retrying(vm, buffer.view(), method, &[size.view()])?;
        let bytes = vm.try_bytes_like(input.view())?.ok_or_else(|| {
            let class = input.view().type_name();
            error!(TypeError, "underlying {}() should have returned a bytes-like object, not '{class}'", *method)
        })?;
        let text = codec.decode(vm, &bytes, bytes.is_empty())?;
        let has_more = !bytes.is_empty() || !text.is_empty();
        let snapshot = before
            .map(|(mut input, flags)| append(&mut input, &bytes).map(|()| Snapshot { flags, input }))
            .transpose()?;
        self.state.with(vm, |state, _| state.chunk = Chunk { text: Some(text), consumed: 0, snapshot });
        Ok(has_more)
    }

    /// Reads `limit` characters, or fewer at the end of the stream or, with `by_line`, of a line.
    #[inline]
    pub(super) fn read_text(
        this: Ref<'_, TextIOWrapper>,
        vm: &mut Vm,
        limit: usize,
        by_line: bool,
    ) -> PyResult<Owned<Str>> {
        let codec = TextIOWrapper::open_codec(this, vm)?;
        let newline = by_line.then_some(*codec.newline);
        let at_hand = this.state.with(vm, |state, _| {
            let chunk = &mut state.chunk;
            let len = completing_length(chunk.unread(), limit, newline).filter(|&len| len > 0 && state.readers == 0)?;
            let text = Str::from_encoded(&chunk.unread()[..len]);
            chunk.consumed += len;
            Some(text)
        });
        at_hand
            .unwrap_or_else(|| this.as_only_reader(vm, &mut |vm| this.read_across_chunks(vm, &codec, limit, newline)))
    }

    /// Runs `work` while no other thread reads.
    pub(super) fn as_only_reader<R>(&self, vm: &mut Vm, work: &mut dyn FnMut(&mut Vm) -> PyResult<R>) -> PyResult<R> {
        self.reading.exclude(vm, |vm| {
            self.state.with(vm, |state, _| state.readers += 1);
            let result = work(vm);
            self.state.with(vm, |state, _| state.readers -= 1);
            result
        })
    }

    fn read_across_chunks(
        &self,
        vm: &mut Vm,
        codec: &Codec,
        mut limit: usize,
        newline: Option<Newline>,
    ) -> PyResult<Owned<Str>> {
        if !codec.reads() {
            return Err(unsupported(vm, "not readable"));
        }
        self.write_out(vm, &[])?;
        if limit == usize::MAX && newline.is_none() {
            return self.read_to_end(vm, codec);
        }
        let mut text = Vec::new();
        loop {
            let is_complete = self.state.with(vm, |state, _| {
                let unread = state.chunk.unread();
                let ends_pair = newline == Some(Newline::CrLf) && text.ends_with(b"\r") && unread.starts_with(b"\n");
                let len = if ends_pair { Some(1) } else { completing_length(unread, limit, newline) };
                let part = &unread[..len.unwrap_or(unread.len())];
                append(&mut text, part)?;
                limit -= count_characters(part);
                state.chunk.consumed += part.len();
                Ok::<_, PyErr>(len.is_some())
            })?;
            if is_complete {
                return Str::from_encoded(&text);
            }
            if !self.read_chunk(vm, codec, if newline.is_some() { 0 } else { limit })? {
                if newline.is_some() {
                    self.state.with(vm, |state, _| state.chunk = Chunk::default());
                }
                return Str::from_encoded(&text);
            }
        }
    }

    fn read_to_end(&self, vm: &mut Vm, codec: &Codec) -> PyResult<Owned<Str>> {
        let buffer = self.buffer(vm)?;
        let input = Some(vm.call_method(buffer.view(), name!("read"), &[])?).filter(|input| !input.view().is_none());
        let input = input.ok_or_else(nothing_yet)?;
        let bytes = vm.bytes_like(input.view())?;
        let rest = codec.decode(vm, &bytes, true)?;
        let chunk = self.state.with(vm, |state, _| std::mem::take(&mut state.chunk));
        if chunk.unread().is_empty() { Ok(rest) } else { Str::from_encoded(chunk.unread())?.concat(&rest) }
    }
}
