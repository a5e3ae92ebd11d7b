//! Starting and ending an interpreter.

pub(crate) mod host_stream;
pub(crate) mod lifecycle;
