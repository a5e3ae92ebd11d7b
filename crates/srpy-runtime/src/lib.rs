//! Python's objects, classes and interpreter. **Internal to `srpy`: nothing here is stable.**
//!
//! `unsafe` is confined to [`exec`], [`allocator`] and the attribute cache of [`class`].

extern crate self as srpy_runtime;

pub mod allocator;
pub mod class;
#[forbid(unsafe_code)]
pub mod codec;
#[forbid(unsafe_code)]
mod contention;
#[forbid(unsafe_code)]
pub mod error;
pub mod exec;
#[forbid(unsafe_code)]
pub mod format_spec;
#[forbid(unsafe_code)]
pub mod hooks;
#[forbid(unsafe_code)]
pub mod interpreter;
#[forbid(unsafe_code)]
pub mod limits;
#[forbid(unsafe_code)]
pub mod native;
#[forbid(unsafe_code)]
pub mod neighbours;
#[forbid(unsafe_code)]
pub mod protocol;
#[forbid(unsafe_code)]
pub mod room;
#[forbid(unsafe_code)]
pub mod text;
#[forbid(unsafe_code)]
pub mod types;
#[forbid(unsafe_code)]
pub mod value;
#[forbid(unsafe_code)]
pub mod vm;

/// What nearly every native class and module uses.
pub mod prelude {
    pub use srpy_compiler::{BinaryOp, CompareOp, UnaryOp};
    pub use srpy_macros::{class, functions, methods, module};
    pub use stackref::cell::{Field, Guarded};
    pub use stackref::{Leaf, Object, Owned, Ref, Thread, Trace};

    pub use crate::class::{Type, TypeExt};
    pub use crate::error::{Catch, PyErr, PyResult};
    pub use crate::native::{Args, Class, FromObj, IntoValue, Keywords, Payload};
    pub use crate::protocol::buffer::{BytesLike, WritableBuffer};
    pub use crate::room::Room;
    pub use crate::types::bytes::Bytes;
    pub use crate::types::dict::Dict;
    pub use crate::types::exception::{self as exc, Exception};
    pub use crate::types::list::List;
    pub use crate::types::str::Str;
    pub use crate::types::tuple::Tuple;
    pub use crate::value::{Obj, ObjExt, Value, boolean, float, int, none, not_implemented};
    pub use crate::vm::Vm;
    pub use crate::{comparisons, error, name};
}
