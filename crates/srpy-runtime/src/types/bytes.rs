//! `bytes`

use stackref::Tail;

use crate::prelude::*;

#[derive(Object)]
#[repr(C)]
pub struct Bytes {
    tail: Tail<u8>,
}

impl Bytes {
    pub fn new(bytes: &[u8]) -> PyResult<Owned<Bytes>> {
        Ok(Bytes::blueprint()
            .build_with_bytes(Bytes { tail: Tail::default() }, bytes.len(), |tail| tail.copy_from_slice(bytes))?)
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.tail
    }
}

#[class(name = "bytes", subclassable)]
impl Bytes {
    fn __len__(&self) -> usize {
        self.tail.len()
    }
}
