//! Decimal floating point, after the General Decimal Arithmetic Specification 1.70. **Internal to `srpy`: nothing here
//! is stable.**
//!
//! | type | is |
//! | --- | --- |
//! | [`Natural`] | a coefficient: up to 38 digits inline, and more in limbs of 18 digits |
//! | [`Decimal`] | a number, with the operations that need no context |
//! | [`Arithmetic`] | a [`Context`] and the [`Conditions`] that have arisen, with all the other operations |
//!
//! Every result is correctly rounded, with the one reservation in `arithmetic/power.rs`.
#![forbid(unsafe_code)]

mod arithmetic;
mod context;
mod decimal;
mod fixed_point;
mod natural;
mod text;

pub use arithmetic::{Arithmetic, Outcome};
pub use context::{Conditions, Context, Rounding};
pub use decimal::{Decimal, Kind};
pub use natural::{Natural, TooLarge};
pub use text::Notation;
