//! Starting and ending an interpreter.

pub(crate) mod host_stream;
pub(crate) mod library_on_disk;
pub(crate) mod lifecycle;
pub(crate) mod locale;
