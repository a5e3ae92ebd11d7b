//! What `ctypes` does that no compiler can check: it reads memory by address, and calls C and is called back with
//! signatures that are known only at run time.
//!
//! One more rule holds here, which no other module may rest on:
//!
//! 3. The Python program answers for each address and signature that it gives, as a C program would. One that is
//!    wrong can corrupt or crash the process.
//!
//! A signature is a list of [`Shape`]s. The file for the processor says where each travels, and has two stubs in
//! assembly: one loads a block of registers and calls, and one saves such a block when it is called.

#[cfg_attr(target_arch = "aarch64", path = "aarch64.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86_64.rs")]
mod arch;
mod call;
mod closure;
pub mod long_double;
pub mod memory;
mod registers;
mod shape;

pub use call::{Call, Operand, reenter, swap_errno};
pub use closure::{Closure, Invocation};
pub use shape::Shape;
