//! The built-in classes.

pub mod bytearray;
pub mod bytes;
pub mod code;
pub mod descriptor;
pub mod dict;
pub mod exception;
pub mod float;
pub mod frame;
pub mod function;
pub mod generator;
pub mod int;
pub mod iterator;
pub mod list;
pub mod memoryview;
pub mod metaclass;
pub mod module;
pub mod native;
pub mod object;
pub mod range;
pub mod sequence;
pub mod singleton;
pub mod slice;
pub mod str;
pub mod struct_sequence;
pub mod tuple;
pub mod weakref;
