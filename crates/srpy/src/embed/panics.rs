//! Keeping the host's panics from unwinding through the interpreter.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs the host's code. If that panics, the error is the message.
pub(super) fn catch<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<&str>().copied().or_else(|| Some(panic.downcast_ref::<String>()?));
        let message = text.unwrap_or("no message").to_owned();
        // The payload's destructor is the host's code too.
        std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(panic))));
        message
    })
}

/// A value of the host that the interpreter owns. A panic in its destructor ends there.
pub(super) struct Contained<T: ?Sized>(Option<Box<T>>);

impl<T: ?Sized> Contained<T> {
    pub fn new(value: Box<T>) -> Self {
        Contained(Some(value))
    }

    pub fn get(&self) -> Option<&T> {
        self.0.as_deref()
    }
}

impl<T: ?Sized> Drop for Contained<T> {
    fn drop(&mut self) {
        drop(catch(|| self.0 = None));
    }
}

impl<T: Write + ?Sized> Contained<T> {
    fn with_writer<R>(&mut self, work: impl FnOnce(&mut T) -> io::Result<R>) -> io::Result<R> {
        let outcome = self.0.as_deref_mut().and_then(|writer| catch(|| work(writer)).ok());
        outcome.unwrap_or_else(|| Err(io::Error::other("the host's writer panicked")))
    }
}

impl<T: Write + ?Sized> Write for Contained<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with_writer(|writer| writer.write(bytes))
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.with_writer(|writer| writer.write_all(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with_writer(Write::flush)
    }
}
