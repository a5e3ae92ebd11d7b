//! The dynamic loader. A library is known by its handle, which a Python program may hold as a number.

use std::ffi::{CStr, c_int, c_void};
use std::ptr::with_exposed_provenance_mut;

use super::copy_text;

/// The loader's message, in the locale's encoding.
pub type Message = Vec<u8>;

fn take_message() -> Message {
    // SAFETY: `dlerror` returns null or this thread's own string.
    unsafe { copy_text(libc::dlerror()) }
}

/// Loads a library, which runs its initializers. Without a name it gives the program itself.
pub fn open(name: Option<&CStr>, mode: c_int) -> Result<usize, Message> {
    // SAFETY: rule 1.
    let handle = unsafe { libc::dlopen(name.map_or(std::ptr::null(), CStr::as_ptr), mode | libc::RTLD_NOW) };
    if handle.is_null() { Err(take_message()) } else { Ok(handle.expose_provenance()) }
}

pub fn close(handle: usize) -> Result<(), Message> {
    // SAFETY: rule 3 of `foreign`.
    if unsafe { libc::dlclose(with_exposed_provenance_mut(handle)) } == 0 { Ok(()) } else { Err(take_message()) }
}

/// The address of a symbol. The message is empty if the symbol exists and is null.
pub fn find(handle: usize, name: &CStr) -> Result<usize, Message> {
    take_message();
    // SAFETY: rule 1, and rule 3 of `foreign`.
    let address = unsafe { libc::dlsym(with_exposed_provenance_mut(handle), name.as_ptr()) };
    if address.is_null() { Err(take_message()) } else { Ok(address.expose_provenance()) }
}

/// The paths of the loaded libraries, after an empty one for the program.
pub fn loaded() -> Vec<Vec<u8>> {
    unsafe extern "C" fn note(info: *mut libc::dl_phdr_info, _: usize, paths: *mut c_void) -> c_int {
        // SAFETY: the loader passes a live record, and the pointer that it was given below.
        unsafe { (*paths.cast::<Vec<Vec<u8>>>()).push(copy_text((*info).dlpi_name)) };
        0
    }
    let mut paths: Vec<Vec<u8>> = Vec::new();
    // SAFETY: rule 1.
    unsafe { libc::dl_iterate_phdr(Some(note), (&raw mut paths).cast()) };
    paths
}
