//! `MemoryBIO`.

use std::io::ErrorKind;

use srpy_runtime::prelude::*;

use super::errors::plain_error;
use crate::ffi::openssl::Pipe;

#[derive(Object, Default)]
pub struct MemoryBio(pub Leaf<Pipe>);

/// A queue of bytes between a TLS connection and the program that carries them.
#[class(name = "MemoryBIO", module = "_ssl")]
impl MemoryBio {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm) -> PyResult<Owned<MemoryBio>> {
        MemoryBio::default().into_instance_of(vm, class)
    }

    /// Take out up to size bytes, by default all.
    fn read(&self, #[default(-1)] size: isize) -> PyResult<Owned<Bytes>> {
        self.0.read(size.try_into().unwrap_or(usize::MAX), |parts, _| Bytes::concat(&parts))
    }

    /// Add bytes, and return their number.
    fn write(&self, vm: &mut Vm, b: BytesLike<'_>) -> PyResult<usize> {
        match self.0.write(&b) {
            Ok(()) => Ok(b.len()),
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                Err(plain_error(vm, "cannot write() after write_eof()"))
            }
            Err(_) => Err(PyErr::new(exc::MemoryError::class(), &[])),
        }
    }

    /// Say that no more bytes will come.
    fn write_eof(&self) {
        self.0.close();
    }

    /// The number of bytes in it.
    #[getter]
    fn pending(&self) -> usize {
        self.0.pending()
    }

    /// Whether it is empty, and no more bytes will come.
    #[getter]
    fn eof(&self) -> bool {
        self.0.is_at_end()
    }
}
