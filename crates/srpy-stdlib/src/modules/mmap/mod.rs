//! `mmap`

mod class;
mod map;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::class::Mmap;
use crate::ffi::mapping::page_size;
use crate::support::constants::{Constants, add_constants, constants};

const CONSTANTS: Constants = constants! {
    ACCESS_DEFAULT = 0 ACCESS_READ = 1 ACCESS_WRITE = 2 ACCESS_COPY = 3
    PROT_EXEC PROT_READ PROT_WRITE
    MAP_SHARED MAP_PRIVATE MAP_ANON MAP_ANONYMOUS MAP_DENYWRITE MAP_EXECUTABLE MAP_NORESERVE MAP_POPULATE MAP_STACK
    MADV_NORMAL MADV_RANDOM MADV_SEQUENTIAL MADV_WILLNEED MADV_DONTNEED MADV_FREE MADV_REMOVE MADV_DONTFORK MADV_DOFORK
    MADV_MERGEABLE MADV_UNMERGEABLE MADV_HUGEPAGE MADV_NOHUGEPAGE MADV_DONTDUMP MADV_DODUMP MADV_HWPOISON
};

pub struct MmapModule;

/// Files and anonymous memory, mapped into the address space.
#[module(name = "mmap", classes(Mmap))]
impl MmapModule {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "error", exc::OSError::class())?;
        #[cfg(target_arch = "x86_64")]
        module.add(vm, "MAP_32BIT", libc::MAP_32BIT)?;
        add_constants(&module, vm, CONSTANTS)
    }

    #[constant]
    #[name = "PAGESIZE"]
    #[name = "ALLOCATIONGRANULARITY"]
    fn page_size() -> usize {
        page_size()
    }
}
