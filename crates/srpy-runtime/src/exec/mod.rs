//! The interpreter.
//!
//! On its first call in a thread, a function's stack bytecode is lowered to ops that address frame slots directly, so
//! a borrowed load costs nothing: it is an operand. Each op names its handler. A handler covers the common case without
//! making a call, and otherwise passes the op on to one that can call the safe code of
//! [`protocol`](crate::core::protocol).
//!
//! | folder | holds |
//! | --- | --- |
//! | `ir` | the table of ops, and lowering |
//! | `frame` | the data stack, and the ways into and out of a frame |
//! | `helpers` | what rare ops do, and the choice of inline caches |
//! | `interp` | dispatch, and the handlers |
//! | [`api`] | what the rest of the runtime may ask |
//!
//! # The rules that `unsafe` code here rests on
//!
//! 1. **Slots.** Before an op, each local of its frame, and each stack slot that its site calls live, owns a stack
//!    reference, which may be null. An op's operands are such slots, and are not null unless their kind says so.
//!    Other slots are garbage.
//! 2. **Borrows.** An uncounted word in a frame is immortal, deferred, or lent by the frame's code or function,
//!    by a local that the compiler has proved to outlive it, or by the caller.
//! 3. **Safepoints.** Before anything that can collect or run Python, a handler syncs: it records its op and its frame.
//!    The scanner then finds every live slot, and the code and function of every frame.
//! 4. **Caches.** Ops belong to one thread, and keep nothing alive. An op has the cache that its handler was installed
//!    with. A cached word is used only straight after the version or stamp that it was cached under has been found
//!    unchanged.
//! 5. **Room.** A frame starts only below the stack's limit, past which there is room for the largest frame.

#[allow(unsafe_code)]
pub mod api;
#[allow(unsafe_code)]
mod frame;
#[forbid(unsafe_code)]
mod helpers;
#[allow(unsafe_code)]
mod interp;
#[forbid(unsafe_code)]
mod ir;
