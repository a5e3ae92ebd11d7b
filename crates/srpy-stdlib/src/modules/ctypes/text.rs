//! C's strings, of `char` and of `wchar_t`.

use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;
use stackref::AllocError;

use crate::ffi::foreign::memory;

/// The size of a `wchar_t`, which holds any code point.
pub(super) const WIDE: usize = size_of::<u32>();

pub(super) fn bytes_at(address: usize, len: usize) -> PyResult<Owned<Bytes>> {
    Bytes::build(len, |to| memory::copy_bytes(address, to.as_mut_ptr().expose_provenance(), len))
}

/// Up to a NUL or the limit.
pub(super) fn string_at(address: usize, limit: usize) -> PyResult<Owned<Bytes>> {
    bytes_at(address, memory::string_len(address, limit))
}

pub(super) fn wide_at(address: usize, len: usize) -> PyResult<Owned<Str>> {
    from_wide(bytes_at(address, len.checked_mul(WIDE).ok_or(AllocError)?)?.as_bytes())
}

/// Up to a NUL or the limit.
pub(super) fn wide_string_at(address: usize, limit: usize) -> PyResult<Owned<Str>> {
    wide_at(address, (0..limit).take_while(|index| memory::read(address + index * WIDE) != [0; WIDE]).count())
}

pub(super) fn from_wide(bytes: &[u8]) -> PyResult<Owned<Str>> {
    let mut text = StrBuilder::default();
    for code in bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes) {
        if code > char::MAX.into() {
            return Err(error!(ValueError, "character U+{code:x} is not in range [U+0000; U+10ffff]"));
        }
        text.push_code_point(code)?;
    }
    text.finish()
}

/// With a NUL at the end.
pub(super) fn to_wide(text: &Str) -> PyResult<Owned<Bytes>> {
    Bytes::build((text.len() + 1) * WIDE, |to| {
        to.as_chunks_mut().0.iter_mut().zip(text.code_points()).for_each(|(to, code)| *to = code.to_ne_bytes());
    })
}

/// Stores a `str` in an array of `room` characters, with a NUL if there is room for one.
pub(super) fn store_wide(address: usize, room: usize, text: &Str) -> PyResult<()> {
    memory::write(address, &to_wide(text)?.as_bytes()[..room.min(text.len() + 1) * WIDE]);
    Ok(())
}

/// The same for bytes.
pub(super) fn store_string(address: usize, room: usize, bytes: &[u8]) {
    memory::write(address, bytes);
    if bytes.len() < room {
        memory::write(address + bytes.len(), &[0]);
    }
}
