//! What several modules share.

pub(crate) mod at_fork;
pub(crate) mod buffers;
pub(crate) mod compare_digest;
pub(crate) mod compression;
pub(crate) mod config;
pub(crate) mod constants;
pub(crate) mod deadline;
pub(crate) mod detach;
pub(crate) mod finalizing;
pub(crate) mod library;
pub(crate) mod locale;
pub(crate) mod lock;
pub(crate) mod nanoseconds;
pub(crate) mod path_args;
pub(crate) mod reentrant_lock;
pub(crate) mod ring;
pub(crate) mod source;
pub(crate) mod syscall;
