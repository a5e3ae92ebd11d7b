//! The library as a host uses it.

mod host;
mod isolation;
mod limits;
mod soundness;
#[path = "../../../stackref/tests/traits/mod.rs"]
mod traits;
mod values;

use srpy::{FromPy, Interpreter};

fn eval<T: for<'py> FromPy<'py>>(interpreter: &Interpreter, expression: &str) -> T {
    interpreter.attach(|py| py.eval(expression)?.extract()).unwrap()
}

fn run(interpreter: &Interpreter, source: &str) -> srpy::Result<()> {
    interpreter.attach(|py| py.run(source))
}
