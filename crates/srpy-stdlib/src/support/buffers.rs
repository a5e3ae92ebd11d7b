//! Buffers of bytes whose size the program chooses.

use srpy_runtime::prelude::*;

/// An empty vector with room for `len` bytes.
pub(crate) fn room_for(len: usize) -> PyResult<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.make_exact_room(len)?;
    Ok(bytes)
}

pub(crate) fn zeros(len: usize) -> PyResult<Vec<u8>> {
    let mut bytes = room_for(len)?;
    bytes.resize(len, 0);
    Ok(bytes)
}

pub(crate) fn writable_buffers(vm: &mut Vm, objects: &[Value]) -> PyResult<Vec<WritableBuffer>> {
    let convert = |object: &Value| {
        let complaint =
            || error!(TypeError, "a read-write bytes-like object is required, not '{}'", object.view().type_name());
        vm.try_writable_buffer(object.view())?.ok_or_else(complaint)
    };
    objects.iter().map(convert).collect()
}

/// Copies `data`, which fits, into `buffers` in turn. Returns its length.
pub(crate) fn scatter(thread: &mut Thread, data: &[u8], buffers: &[WritableBuffer]) -> PyResult<usize> {
    let mut rest = data;
    for buffer in buffers {
        let (part, later) = rest.split_at(buffer.len().min(rest.len()));
        buffer.write_at(thread, 0, part)?;
        rest = later;
    }
    Ok(data.len())
}
