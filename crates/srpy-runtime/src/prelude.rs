//! What nearly every native class and module uses.

pub use srpy_compiler::{BinaryOp, CompareOp, UnaryOp};
pub use srpy_macros::{class, functions, methods, module};
pub use stackref::cell::{Field, Guarded};
pub use stackref::{Leaf, Object, Owned, Ref, Thread, Trace};

pub use crate::base::alloc::Room;
pub use crate::core::object::class::{Type, TypeExt};
pub use crate::core::object::error::{Catch, PyErr, PyResult};
pub use crate::core::object::native::{Args, Class, FromValue, IntoValue, Keywords, Payload};
pub use crate::core::object::value::{Value, ValueExt, ValueRef, boolean, float, int, none, not_implemented};
pub use crate::core::protocol::buffer::{BytesLike, WritableBuffer};
pub use crate::core::state::thread_state::Vm;
pub use crate::core::types::bytes::Bytes;
pub use crate::core::types::dict::Dict;
pub use crate::core::types::exception as exc;
pub use crate::core::types::exception::Exception;
pub use crate::core::types::list::List;
pub use crate::core::types::str::Str;
pub use crate::core::types::tuple::Tuple;
pub use crate::{comparisons, error, name};
