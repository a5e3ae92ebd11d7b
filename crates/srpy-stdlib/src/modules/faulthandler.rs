//! `_faulthandler`

use srpy_runtime::prelude::*;

use crate::ffi;

pub struct FaultHandler;

/// The part of faulthandler that has to work after a crash.
#[module(name = "_faulthandler")]
impl FaultHandler {
    /// Name a fatal signal on a descriptor before the process dies of it. None stops that.
    fn report_fatal_signals(#[or_none] descriptor: Option<i32>) {
        ffi::report_fatal_signals(descriptor);
    }
}
