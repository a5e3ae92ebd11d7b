//! A free-threaded Python 3.14 inside your Rust program. It needs no Python on the machine.
//!
//! ```
//! let interpreter = srpy::Interpreter::new()?;
//! let words: Vec<String> = interpreter.attach(|py| {
//!     py.run("def shout(text): return text.upper().split()")?;
//!     py.eval("shout")?.call(("no global lock",))?.extract()
//! })?;
//! assert_eq!(words, ["NO", "GLOBAL", "LOCK"]);
//! # Ok::<(), srpy::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | set limits, or capture output | [`Builder`] |
//! | run code, on any number of threads at once | [`Interpreter::attach`], [`Python`] |
//! | use a Python object, and keep it for later | [`Bound`], [`Py`] |
//! | convert values | [`IntoPy`], [`FromPy`], and for `serde` [`Python::serialize`], [`Bound::deserialize`] |
//! | give Python your functions and types | [`macro@function`], [`macro@class`] |
//!
//! The limits guard against mistakes. They are no sandbox: see [`Builder`].
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod embed;

/// Makes a function callable from Python, once it is [added to a module](Bound::add_function).
///
/// Each parameter can be passed by position or by name. It is [`FromPy`], `&str`, `&[u8]`, `&`[`Bound`], a reference
/// to a [`macro@class`], or the [`Python`] token. An `Option` may be left out. The result is [`IntoPy`], which
/// includes `Result`s. A panic becomes a `RuntimeError`.
///
/// ```
/// /// Repeat a text.
/// #[srpy::function]
/// fn repeat(text: &str, times: Option<usize>) -> String {
///     text.repeat(times.unwrap_or(2))
/// }
///
/// let text: String = srpy::Interpreter::new()?.attach(|py| {
///     py.new_module("host")?.add_function::<repeat>()?;
///     py.run("from host import repeat")?;
///     py.eval("repeat('ab') + repeat('c', times=3)")?.extract()
/// })?;
/// assert_eq!(text, "ababccc");
/// # Ok::<(), srpy::Error>(())
/// ```
pub use srpy_macros::host_function as function;

/// Makes a type a Python class, whose members are the functions of this `impl` block that are not private.
///
/// `#[new]` marks the constructor and `#[getter]` an attribute. Special methods such as `__len__` work. Parameters
/// are as for a [`macro@function`]. Threads may share an instance, so methods take `&self`. Python cannot change
/// the class or derive from it.
///
/// ```
/// use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
///
/// struct Counter(AtomicU64);
///
/// #[srpy::class]
/// impl Counter {
///     #[new]
///     fn starting_at(start: u64) -> Counter {
///         Counter(start.into())
///     }
///
///     pub fn next(&self) -> u64 {
///         self.0.fetch_add(1, Relaxed) + 1
///     }
/// }
///
/// let next: u64 = srpy::Interpreter::new()?.attach(|py| {
///     py.main()?.add_class::<Counter>()?;
///     py.eval("Counter(41).next()")?.extract()
/// })?;
/// assert_eq!(next, 42);
/// # Ok::<(), srpy::Error>(())
/// ```
pub use srpy_macros::host_class as class;

pub use self::embed::builder::{Builder, Capture};
pub use self::embed::convert::{Arguments, FromPy, IntoPy};
pub use self::embed::error::{Error, ErrorKind, Result};
pub use self::embed::host::{Class, Function};
pub use self::embed::interpreter::Interpreter;
pub use self::embed::object::{Bound, Py};
pub use self::embed::python::Python;

/// What the macros' output uses. It is not stable.
#[doc(hidden)]
pub mod internal {
    pub use crate::embed::convert::{Borrowed, borrowed, owned};
    pub use crate::embed::host::{Definition, Role, instance};
}

/// Runs the manual's Rust examples as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/embedding.md")]
struct Manual;
