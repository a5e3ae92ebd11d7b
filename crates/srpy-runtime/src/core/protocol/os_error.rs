//! Errors of the operating system as exceptions.

use std::io;

use crate::core::types::exception::*;
use crate::prelude::*;

impl Vm {
    /// The exception for a failed system call.
    #[cold]
    pub fn os_error(&mut self, error: io::Error) -> PyErr {
        self.os_error_about(error, &[])
    }

    /// The exception for a failed system call that was given these paths, of which there are at most two.
    #[cold]
    pub fn os_error_about(&mut self, error: io::Error, paths: &[ValueRef<'_>]) -> PyErr {
        let Some(errno) = error.raw_os_error() else { return error!(OSError, "{error}") };
        let message = match Str::new(&strerror(errno)) {
            Ok(message) => message,
            Err(error) => return error,
        };
        let number = int(errno.into());
        let args = [number.view(), message.any()];
        PyErr::new(class_for(errno), &args).with_slots(self, &[&args, paths].concat())
    }
}
