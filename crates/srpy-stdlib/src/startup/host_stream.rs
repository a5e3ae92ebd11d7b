//! Standard streams that lead to a Rust host.

use std::io::{self, Write};

use parking_lot::Mutex;
use srpy_runtime::prelude::*;

use crate::modules::io::{TextOptions, add_text};

#[derive(Object)]
struct HostStream(Leaf<Mutex<Box<dyn Write + Send>>>);

/// Makes `sys.NAME` and `sys.__NAME__` a stream of UTF-8 that passes each write straight on. `writer` must not panic.
pub fn set_output(vm: &mut Vm, name: &'static str, writer: Box<dyn Write + Send>) -> PyResult<()> {
    let options = TextOptions {
        encoding: Some("utf-8"),
        errors: Some("backslashreplace"),
        newline: Some("\n"),
        line_buffering: false,
        write_through: true,
    };
    let stream = add_text(vm, HostStream(Leaf(Mutex::new(writer))).into_object().any(), "w", options)?;
    let sys = vm.interpreter().sys.clone();
    sys.set_str(vm, Str::intern_encoded(format!("__{name}__").as_bytes())?, stream.clone())?;
    sys.set_str(vm, Str::intern_text(name), stream).map(drop)
}

impl HostStream {
    fn with_writer(&self, vm: &mut Vm, work: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> PyResult<()> {
        vm.blocking(|| work(&mut **self.0.lock())).map_err(|error| vm.os_error(error))
    }
}

/// A stream of bytes to the program that embeds this interpreter.
#[class(name = "HostStream", module = "_io")]
impl HostStream {
    /// Write all of the bytes, and return their number.
    fn write(&self, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<usize> {
        self.with_writer(vm, |writer| writer.write_all(&data)).map(|()| data.len())
    }

    /// Flush the host's writer, which stays open.
    #[name = "flush"]
    #[name = "close"]
    fn flush(&self, vm: &mut Vm) -> PyResult<()> {
        self.with_writer(vm, |writer| writer.flush())
    }

    /// Return True.
    fn writable(&self) -> bool {
        true
    }

    /// Return False.
    #[name = "readable"]
    #[name = "seekable"]
    #[name = "isatty"]
    fn cannot(&self) -> bool {
        false
    }

    #[getter]
    fn closed(&self) -> bool {
        false
    }
}
