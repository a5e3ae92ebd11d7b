//! The memory of a ctypes instance.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use parking_lot::Mutex;
use srpy_runtime::prelude::*;

use crate::ffi::foreign::memory::{self, Block};

type Inline = [AtomicU64; 2];

#[derive(Default)]
pub(super) struct Storage {
    /// Where a small value is. An object never moves.
    inline: Inline,
    is_inline: AtomicBool,
    pub is_owned: bool,
    address: AtomicUsize,
    size: AtomicUsize,
    /// The last is in use. The others are from before a `resize`, and views and fields may still point to them.
    blocks: Mutex<Vec<Block>>,
}

impl Storage {
    pub fn zeroed(size: usize, align: usize) -> PyResult<Storage> {
        let mut storage = Storage { is_owned: true, size: size.into(), ..Storage::default() };
        if size <= size_of::<Inline>() && align <= align_of::<Inline>() {
            storage.is_inline = true.into();
        } else {
            let block = Block::zeroed(size, align)?;
            (storage.address, storage.blocks) = (block.address().into(), vec![block].into());
        }
        Ok(storage)
    }

    pub fn borrowed(address: usize, size: usize) -> Storage {
        Storage { address: address.into(), size: size.into(), ..Storage::default() }
    }

    #[inline]
    pub fn address(&self) -> usize {
        if self.is_inline.load(Acquire) { self.inline.as_ptr().expose_provenance() } else { self.address.load(Acquire) }
    }

    /// A later [`Storage::address`] has at least this many bytes.
    pub fn size(&self) -> usize {
        self.size.load(Acquire)
    }

    pub fn resize(&self, size: usize, align: usize) -> PyResult<()> {
        let mut blocks = self.blocks.lock();
        let (old, room) = (self.size.load(Relaxed), blocks.last().map_or(size_of::<Inline>(), Block::size));
        if size > room {
            // Doubling bounds what the old blocks take.
            let block = Block::zeroed(size.max(2 * room), align)?;
            memory::copy_bytes(self.address(), block.address(), old);
            self.address.store(block.address(), Release);
            self.is_inline.store(false, Release);
            blocks.push(block);
        } else if size > old {
            memory::fill_zeros(self.address() + old, size - old);
        }
        self.size.store(size, Release);
        Ok(())
    }
}
