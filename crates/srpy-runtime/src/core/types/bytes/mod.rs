//! `bytes`

mod convert;
mod methods;
mod searching;
mod shared;

use std::sync::OnceLock;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

pub use convert::{Byte, hex};
pub(crate) use convert::{Source, from_hex, from_iterable};
pub use shared::Subject;
pub(crate) use shared::{Shared, write_literal};
use stackref::{AllocError, Blueprint, Immortal, Tail};

use crate::prelude::*;

#[derive(Object, Default)]
#[repr(C)]
pub struct Bytes {
    /// Zero until it has been computed.
    hash: AtomicI64,
    /// The bytes and a NUL, so that C can take them for a string where they are.
    with_nul: Tail<u8>,
}

impl Bytes {
    #[inline]
    pub fn new(bytes: &[u8]) -> PyResult<Owned<Bytes>> {
        match bytes {
            [] => Ok(Bytes::empty()),
            [byte] => Ok(Bytes::shared(usize::from(*byte), bytes)),
            _ => Bytes::copy(Bytes::blueprint(), bytes),
        }
    }

    pub fn empty() -> Owned<Bytes> {
        Bytes::shared(256, &[])
    }

    /// The one object for the empty bytes, or for a single byte.
    fn shared(index: usize, bytes: &[u8]) -> Owned<Bytes> {
        static SHARED: [OnceLock<Immortal<Bytes>>; 257] = [const { OnceLock::new() }; 257];
        let make = || Immortal::freeze(Bytes::copy(Bytes::blueprint(), bytes).expect("there is memory for one byte"));
        SHARED[index].get_or_init(make).own()
    }

    fn copy(blueprint: Blueprint<'_>, bytes: &[u8]) -> PyResult<Owned<Bytes>> {
        Bytes::terminated(blueprint, bytes.len(), |to| to.copy_from_slice(bytes))
    }

    #[inline]
    fn terminated(blueprint: Blueprint<'_>, len: usize, fill: impl FnOnce(&mut [u8])) -> PyResult<Owned<Bytes>> {
        Ok(blueprint.build_with_bytes(Bytes::default(), len.saturating_add(1), |to| fill(&mut to[..len]))?)
    }

    /// `len` bytes, which are zero until `fill` writes them.
    #[inline]
    pub fn build(len: usize, fill: impl FnOnce(&mut [u8])) -> PyResult<Owned<Bytes>> {
        if len <= 1 {
            let mut short = [0];
            fill(&mut short[..len]);
            return Bytes::new(&short[..len]);
        }
        Bytes::terminated(Bytes::blueprint(), len, fill)
    }

    pub fn concat(parts: &[&[u8]]) -> PyResult<Owned<Bytes>> {
        let len = parts.iter().try_fold(0_usize, |len, part| len.checked_add(part.len())).ok_or(AllocError)?;
        Bytes::build(len, |to| copy_parts(parts, to))
    }

    pub fn hash(&self) -> i64 {
        if self.hash.load(Relaxed) == 0 {
            self.hash.store(crate::base::hash::of_bytes(self.as_bytes()), Relaxed);
        }
        self.hash.load(Relaxed)
    }

    #[inline(always)]
    pub fn as_bytes(&self) -> &[u8] {
        &self.with_nul[..self.with_nul.len().saturating_sub(1)]
    }

    /// Where the bytes are, for C. A NUL follows them.
    pub fn address(&self) -> usize {
        self.with_nul.as_ptr().expose_provenance()
    }
}

/// Writes `parts` one after another at the start of `to`.
#[inline]
pub(crate) fn copy_parts(parts: &[&[u8]], to: &mut [u8]) {
    parts.iter().fold(0, |start, part| {
        to[start..start + part.len()].copy_from_slice(part);
        start + part.len()
    });
}

/// `bytes.to_vec()`, raising `MemoryError` where that would abort.
pub fn try_to_vec(bytes: &[u8]) -> PyResult<Vec<u8>> {
    let mut copy = Vec::new();
    copy.make_exact_room(bytes.len())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

impl IntoValue for &[u8] {
    #[inline]
    fn into_value(self) -> PyResult {
        Bytes::new(self).into_value()
    }
}
