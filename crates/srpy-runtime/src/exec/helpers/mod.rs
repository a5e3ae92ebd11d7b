//! The safe parts of ops, which any tier can call.

pub mod intrinsics;
pub mod semantics;
pub mod specialize;
