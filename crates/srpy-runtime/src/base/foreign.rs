//! Memory that the heap does not own: a mapped file, or a block that C code knows.
//!
//! Other threads, C code and other processes write it at any time, so no Rust reference ever points into it. It is
//! reached only by copies that the compiler cannot see into, which act as relaxed atomic accesses of each byte. A race
//! then gives a mixture of old and new bytes, and nothing worse.

use std::ffi::c_void;
use std::ops::Range;

/// The owner of some foreign memory.
///
/// # Safety
/// For as long as a shared reference to the owner lasts, its methods give the same answers, and `len` bytes at
/// `address` can be read, and written too if `is_writable`. No Rust reference points into them.
pub unsafe trait ForeignMemory: Send + Sync {
    fn address(&self) -> *mut u8;
    fn len(&self) -> usize;
    fn is_writable(&self) -> bool;

    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Fills `to` with the bytes at `offset`.
    ///
    /// # Panics
    /// If they are not all within the memory.
    #[inline]
    fn read(&self, offset: usize, to: &mut [u8]) {
        let from = locate(self, offset, to.len());
        // SAFETY: the trait's promise, and `locate` has checked the bounds.
        unsafe { copy(from, to.as_mut_ptr(), to.len()) }
    }

    /// Stores `bytes` at `offset`.
    ///
    /// # Panics
    /// If they do not fit, or the memory is read-only.
    #[inline]
    fn write(&self, offset: usize, bytes: &[u8]) {
        assert!(self.is_writable());
        let to = locate(self, offset, bytes.len());
        // SAFETY: as in `read`.
        unsafe { copy(bytes.as_ptr(), to, bytes.len()) }
    }

    /// Copies the bytes in `from` to `offset`. The two may overlap.
    ///
    /// # Panics
    /// As [`ForeignMemory::write`] does.
    fn copy_within(&self, from: Range<usize>, offset: usize) {
        assert!(self.is_writable());
        let (source, to) = (locate(self, from.start, from.len()), locate(self, offset, from.len()));
        // SAFETY: as in `read`.
        unsafe { copy(source, to, from.len()) }
    }
}

#[inline]
fn locate(memory: &(impl ForeignMemory + ?Sized), offset: usize, len: usize) -> *mut u8 {
    assert!(offset <= memory.len() && len <= memory.len() - offset);
    memory.address().wrapping_add(offset)
}

/// # Safety
/// `len` bytes can be read at `from`, and written at `to`.
#[inline]
unsafe fn copy(from: *const u8, to: *mut u8, len: usize) {
    static MEMMOVE: unsafe extern "C" fn(*mut c_void, *const c_void, usize) -> *mut c_void = libc::memmove;
    if len > 0 {
        // SAFETY: the caller's promise. The volatile load hides which function this is, so that the compiler can
        // neither repeat the copy nor read its source in place of its result.
        unsafe { (&raw const MEMMOVE).read_volatile()(to.cast(), from.cast(), len) };
    }
}
