//! `_posixshmem`

use std::ffi::CString;

use srpy_runtime::prelude::*;

use crate::ffi::semaphore::{shm_open, shm_unlink};
use crate::support::syscall::SystemCalls;

fn c_name(path: &Str) -> PyResult<CString> {
    CString::new(path.to_str()?).map_err(|_| error!(ValueError, "embedded null character"))
}

pub struct PosixShmem;

/// POSIX shared memory.
#[module(name = "_posixshmem")]
impl PosixShmem {
    /// Open a piece of shared memory by its name, and return its descriptor.
    fn shm_open(
        vm: &mut Vm,
        #[named] path: Ref<'_, Str>,
        #[named] flags: i32,
        #[named]
        #[default(511)]
        mode: i32,
    ) -> PyResult<i64> {
        let name = c_name(&path)?;
        vm.system_call_about(&[path.any()], &mut || shm_open(&name, flags, mode as u32))
    }

    /// Remove the name of a piece of shared memory, which goes once nobody has it open or mapped.
    fn shm_unlink(vm: &mut Vm, path: Ref<'_, Str>) -> PyResult<()> {
        let name = c_name(&path)?;
        vm.system_call_about(&[path.any()], &mut || shm_unlink(&name)).map(drop)
    }
}
