//! `BufferedRWPair`

use srpy_runtime::prelude::*;

use super::{BufferedReader, BufferedWriter};
use crate::modules::io::base::{BufferedIOBase, new_stream, require};
use crate::modules::io::{DEFAULT_BUFFER_SIZE, both};

#[derive(Object, Default)]
pub struct BufferedRWPair {
    reader: Field,
    writer: Field,
}

fn forward(vm: &mut Vm, half: &Field, method: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
    let half = half.load(vm).ok_or_else(|| error!(ValueError, "I/O operation on uninitialized object"))?;
    vm.call_method(half.view(), method, args)
}

macro_rules! forwarded {
    ($($half:ident: $($method:ident)*;)*) => {
        #[methods(FORWARDED)]
        impl BufferedRWPair {$($(
            fn $method(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
                forward(vm, &self.$half, name!(stringify!($method)), args)
            }
        )*)*}
    };
}

forwarded! {
    reader: read read1 readinto readinto1 peek readable;
    writer: write flush writable;
}

/// Reads one raw stream and writes another, each through a buffer.
#[class(name = "BufferedRWPair", module = "_io", base = BufferedIOBase, subclassable, with(BufferedRWPair::FORWARDED))]
impl BufferedRWPair {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<BufferedRWPair>> {
        new_stream(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        reader: ValueRef<'_>,
        writer: ValueRef<'_>,
        buffer_size: Option<i64>,
    ) -> PyResult<()> {
        require(vm, reader, name!("readable"))?;
        require(vm, writer, name!("writable"))?;
        let size = int(buffer_size.unwrap_or(DEFAULT_BUFFER_SIZE as i64));
        let reader = vm.call(BufferedReader::class().any(), &[reader, size.view()])?;
        let writer = vm.call(BufferedWriter::class().any(), &[writer, size.view()])?;
        self.reader.set(vm, reader);
        self.writer.set(vm, writer);
        Ok(())
    }

    /// Whether the stream for writing is closed.
    #[getter]
    fn closed(&self, vm: &mut Vm) -> PyResult {
        let writer =
            self.writer.load(vm).ok_or_else(|| error!(RuntimeError, "the BufferedRWPair object is not initialized"))?;
        vm.get_attr(writer.view(), name!("closed"))
    }

    /// Close both streams.
    fn close(&self, vm: &mut Vm) -> PyResult {
        let [writer, reader] = [&self.writer, &self.reader].map(|half| forward(vm, half, name!("close"), &[]));
        both(vm, writer, reader)
    }

    /// Return whether either stream is a terminal.
    fn isatty(&self, vm: &mut Vm) -> PyResult {
        let answer = forward(vm, &self.writer, name!("isatty"), &[])?;
        if vm.is_true(answer.view())? { Ok(answer) } else { forward(vm, &self.reader, name!("isatty"), &[]) }
    }
}
