//! The mutable parts of objects.
//!
//! | cell | holds | reading a shared one |
//! | --- | --- | --- |
//! | [`Field`] | one reference, or none | a load |
//! | [`Vector`] | a growable list of references | a load |
//! | [`Table`] | an ordered hash table of references | loads |
//! | [`Slots`] | the references that a [`Blueprint`](crate::Blueprint) put after the payload | a load |
//! | [`Guarded`] | any traced value | takes its latch |
//!
//! A local cell costs no atomic operation. A shared one runs the sharing barrier on what is stored in it, and
//! writers take its latch. A writer holds the thread's token exclusively, so it can neither take a second
//! latch nor reach a safepoint: latches cannot deadlock, and no code of the language runs under one. Nor does the
//! destructor of an object, which waits until the latch is open.

pub(crate) mod field;
mod latch;
pub(crate) mod table;
pub(crate) mod vector;

use std::sync::atomic::Ordering::Acquire;

pub use field::{Field, Guarded, Slots};
pub use table::{Entry, Table, TableEditor};
pub use vector::{Items, Vector, VectorEditor};

use crate::header::Header;
use crate::qsbr::{self, Retired};
use crate::reference::{Owned, Ref};
use crate::sync::{AtomicUsize, weakened};
use crate::word::Word;
use crate::{count, heap, single_threaded, trace};

#[inline(always)]
fn is_exposed(shared: bool) -> bool {
    shared && !single_threaded::is_solo()
}

/// # Safety
/// `word` is null or a heap word of type `T`, in a cell that this thread does not write during `'a`,
/// and the thread passes no safepoint during `'a`.
#[inline(always)]
unsafe fn read<'a, T>(word: &AtomicUsize) -> Option<Ref<'a, T>> {
    let word = Word(word.load(Acquire));
    // SAFETY: rule 5, and the caller's promise.
    (word != Word::NULL).then(|| unsafe { Ref::from_word(word) })
}

/// The word to store for `value`, after the barrier.
#[inline(always)]
fn admit<T>(value: Owned<T>, shared: bool) -> usize {
    let word = value.into_word();
    if shared && !word.is_immediate() && !weakened!(NoBarrier) {
        // SAFETY: the word holds a count, or the object is immortal. One whose count has overflowed may be local.
        trace::share(unsafe { Header::at(word.address()) });
    }
    word.0
}

/// The reference that a cell gives up. A shared cell's own count must wait for readers, so the result is a new one.
///
/// # Safety
/// `word` is null or a heap word of type `T` that the caller has just unlinked from the cell, following rule 6.
#[inline(always)]
unsafe fn evict<T>(word: usize, shared: bool) -> Option<Owned<T>> {
    let word = Word(word);
    // SAFETY: the caller's promise.
    unsafe {
        if word.is_counted() && is_exposed(shared) {
            let fresh = count::retain(Header::at(word.0));
            qsbr::retire(Retired::Count(word));
            return Some(Owned::from_word(fresh));
        }
        (word != Word::NULL).then(|| Owned::from_word(word))
    }
}

/// [`evict`], for a reference that nobody wants.
///
/// # Safety
/// As for `evict`.
#[inline(always)]
unsafe fn discard(word: usize, shared: bool) {
    let word = Word(word);
    // SAFETY: the caller's promise.
    unsafe {
        if word.is_counted() && is_exposed(shared) { qsbr::retire(Retired::Count(word)) } else { count::close(word) }
    }
}

/// # Safety
/// The caller has just unlinked this buffer from its cell, following rule 6.
unsafe fn discard_buffer(buffer: *mut u8, size: usize, shared: bool) {
    // SAFETY: the caller's promise.
    unsafe {
        if is_exposed(shared) {
            qsbr::retire(Retired::Buffer { address: buffer.expose_provenance(), size });
        } else {
            heap::free_buffer(buffer, size);
        }
    }
}
