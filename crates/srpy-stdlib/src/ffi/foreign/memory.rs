//! Memory by address.

use std::alloc::{self, Layout};
use std::ffi::c_void;
use std::ptr::{copy, with_exposed_provenance, with_exposed_provenance_mut};

use srpy_runtime::base::foreign::ForeignMemory;
use stackref::raw::Word;
use stackref::{AllocError, Any, Handle, Owned, Ref, Thread};

/// Zeroed memory that stays where it is.
pub struct Block {
    address: usize,
    layout: Layout,
}

impl Block {
    pub fn zeroed(size: usize, align: usize) -> Result<Block, AllocError> {
        let layout = Layout::from_size_align(size.max(1), align.max(16).next_power_of_two()).map_err(|_| AllocError)?;
        stackref::quota::admit(size)?;
        // SAFETY: the size is not zero.
        let address = unsafe { alloc::alloc_zeroed(layout) }.expose_provenance();
        if address == 0 { Err(AllocError) } else { Ok(Block { address, layout }) }
    }

    pub fn address(&self) -> usize {
        self.address
    }

    pub fn size(&self) -> usize {
        self.layout.size()
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: it was allocated with this layout.
        unsafe { alloc::dealloc(with_exposed_provenance_mut(self.address), self.layout) }
    }
}

/// Memory that a buffer exports.
pub struct Region {
    address: usize,
    len: usize,
    is_writable: bool,
}

impl Region {
    pub fn new(address: usize, len: usize, is_writable: bool) -> Region {
        Region { address, len, is_writable }
    }
}

// SAFETY: its fields never change, and rule 3.
unsafe impl ForeignMemory for Region {
    fn address(&self) -> *mut u8 {
        with_exposed_provenance_mut(self.address)
    }

    fn len(&self) -> usize {
        self.len
    }

    fn is_writable(&self) -> bool {
        self.is_writable
    }
}

/// Copies between ranges that may overlap.
pub fn copy_bytes(from: usize, to: usize, len: usize) {
    // Through C, for which a null address is a fault that a handler can report.
    // SAFETY: rule 3.
    unsafe { libc::memmove(with_exposed_provenance_mut(to), with_exposed_provenance(from), len) };
}

pub fn fill_zeros(address: usize, len: usize) {
    // SAFETY: rule 3.
    unsafe { libc::memset(with_exposed_provenance_mut(address), 0, len) };
}

#[inline]
pub fn read_into(address: usize, to: &mut [u8]) {
    // SAFETY: rule 3.
    unsafe { copy(with_exposed_provenance(address), to.as_mut_ptr(), to.len()) }
}

#[inline]
pub fn write(address: usize, bytes: &[u8]) {
    // SAFETY: rule 3.
    unsafe { copy(bytes.as_ptr(), with_exposed_provenance_mut(address), bytes.len()) }
}

#[inline]
pub fn read<const N: usize>(address: usize) -> [u8; N] {
    let mut bytes = [0; N];
    read_into(address, &mut bytes);
    bytes
}

pub fn read_word(address: usize) -> usize {
    usize::from_ne_bytes(read(address))
}

/// The pointer that `bytes` start with.
pub fn word(bytes: &[u8]) -> usize {
    bytes.first_chunk().copied().map_or(0, usize::from_ne_bytes)
}

/// The number of bytes before the first NUL, up to a limit.
pub fn string_len(address: usize, limit: usize) -> usize {
    // SAFETY: rule 3.
    unsafe { libc::strnlen(with_exposed_provenance(address), limit.min(isize::MAX as usize)) }
}

pub fn address_of_memmove() -> usize {
    (libc::memmove as *const c_void).expose_provenance()
}

pub fn address_of_memset() -> usize {
    (libc::memset as *const c_void).expose_provenance()
}

/// The `id` of a value, which stands for it in C. It is shared, since C may hand it to any thread.
pub fn lend_object(thread: &mut Thread, value: Ref<'_>) -> usize {
    Handle::new(thread, value.own()).view().id()
}

/// Like [`lend_object`], but the value lives until [`release_object`].
pub fn give_object(thread: &mut Thread, value: Owned) -> usize {
    let id = lend_object(thread, value.view());
    std::mem::forget(value);
    id
}

/// The value that has an `id`.
pub fn object_at(_: &Thread, id: usize) -> Option<Owned> {
    // SAFETY: rule 3: the value is alive.
    (id != 0).then(|| unsafe { Ref::<Any>::from_word(Word::from_bits(id)) }.own())
}

/// Drops the reference that [`give_object`] has kept.
pub fn release_object(_: &Thread, value: Ref<'_>) {
    let counted = value.own().into_word();
    // SAFETY: one count was taken just now, and by rule 3 the other is the program's to give up.
    drop(unsafe { [Owned::<Any>::from_word(counted), Owned::from_word(counted)] });
}
