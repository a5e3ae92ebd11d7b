//! Memory that `mmap` has mapped.

use std::io;
use std::ops::Range;

use srpy_runtime::base::foreign::ForeignMemory;

use super::{Outcome, check};

/// Unmapped when dropped.
pub struct Mapping {
    address: usize,
    len: usize,
    protection: i32,
}

fn mapped(address: *mut libc::c_void) -> io::Result<usize> {
    if address == libc::MAP_FAILED { Err(io::Error::last_os_error()) } else { Ok(address.expose_provenance()) }
}

impl Mapping {
    pub fn new(len: usize, protection: i32, flags: i32, fd: i32, offset: i64) -> io::Result<Mapping> {
        // With no address to go with it, `MAP_FIXED` would ask for the null pointer.
        if flags & (libc::MAP_FIXED | libc::MAP_FIXED_NOREPLACE) != 0 {
            return Err(io::Error::from_raw_os_error(libc::EINVAL));
        }
        // SAFETY: the system picks the address, so no other memory is replaced.
        let address = mapped(unsafe { libc::mmap(std::ptr::null_mut(), len, protection, flags, fd, offset) })?;
        Ok(Mapping { address, len, protection })
    }

    /// The number of bytes that are mapped, whether or not they can be read.
    pub fn extent(&self) -> usize {
        self.len
    }

    pub fn resize(&mut self, len: usize) -> io::Result<()> {
        // SAFETY: the mapping is ours, and nobody else can be using it.
        self.address = mapped(unsafe { libc::mremap(self.address().cast(), self.len, len, libc::MREMAP_MAYMOVE) })?;
        self.len = len;
        Ok(())
    }

    pub fn advise(&self, range: Range<usize>, advice: i32) -> Outcome {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range is ours, and no reference points into it.
        check(unsafe { libc::madvise(self.address().wrapping_add(range.start).cast(), range.len(), advice) }.into())
    }
}

/// Writes the changed pages in a range of addresses to their files. It needs no [`Mapping`], which may so be closed
/// while this waits.
pub fn sync_pages(address: usize, len: usize) -> Outcome {
    // SAFETY: it changes no memory, and fails for addresses that are not mapped.
    check(unsafe { libc::msync(std::ptr::without_provenance_mut(address), len, libc::MS_SYNC) }.into())
}

pub fn page_size() -> usize {
    // SAFETY: it takes no pointer.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

// SAFETY: the pages stay mapped until the drop, and move only through `&mut`. Those that cannot be read count as none.
// If a file is cut short under its map, an access stops the process with `SIGBUS`, which corrupts nothing.
unsafe impl ForeignMemory for Mapping {
    fn address(&self) -> *mut u8 {
        std::ptr::with_exposed_provenance_mut(self.address)
    }

    fn len(&self) -> usize {
        if self.protection & (libc::PROT_READ | libc::PROT_WRITE) == 0 { 0 } else { self.len }
    }

    fn is_writable(&self) -> bool {
        self.protection & libc::PROT_WRITE != 0
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and nobody else can be using it.
        unsafe { libc::munmap(self.address().cast(), self.len) };
    }
}
