//! A backtracking matcher for what the library's `re._compiler` emits.
//!
//! | step | from | to |
//! | --- | --- | --- |
//! | [`decode`] | the words that `re` hands to `_sre.compile` | a checked tree |
//! | [`program`] | the tree | instructions, each choice guarded by the bytes that can come next |
//! | [`matcher`] | the instructions and a text | the spans of the groups |
//!
//! All positions are byte offsets. A [`Program`] never changes, so threads share it freely.

mod decode;
mod matcher;
mod program;
mod set;
mod text;

pub use decode::UNBOUNDED;
pub use matcher::{Anchoring, Matcher, UNSET};
pub use program::Program;
pub use set::Case;
pub use text::{Alphabet, Text};
