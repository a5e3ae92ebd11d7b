//! The C library's own versions of the functions that Rust lacks or rounds differently.

// SAFETY: these are the signatures in `math.h`. Each function takes any value, and writes only `errno`.
unsafe extern "C" {
    pub safe fn acosh(x: f64) -> f64;
    pub safe fn asinh(x: f64) -> f64;
    pub safe fn atanh(x: f64) -> f64;
    pub safe fn erf(x: f64) -> f64;
    pub safe fn erfc(x: f64) -> f64;
}
