use srpy::{Bound, Error, Interpreter, Python};

use crate::{eval, run};

struct Pair(i64, i64);

/// Two numbers.
#[srpy::class]
impl Pair {
    #[new]
    fn new(first: i64, second: Option<i64>) -> Pair {
        Pair(first, second.unwrap_or(0))
    }

    #[getter]
    fn first(&self) -> i64 {
        self.0
    }

    pub fn __add__(&self, other: &Pair) -> Pair {
        Pair(self.0 + other.0, self.1 + other.1)
    }

    pub fn __repr__(&self) -> String {
        format!("Pair{:?}", self.hidden())
    }

    pub fn origin() -> Pair {
        Pair(0, 0)
    }

    fn hidden(&self) -> (i64, i64) {
        (self.0, self.1)
    }
}

#[srpy::function]
fn halve(number: u64) -> srpy::Result<u64> {
    assert!(number != 13, "unlucky");
    number.is_multiple_of(2).then_some(number / 2).ok_or_else(|| Error::new("ValueError", "odd"))
}

#[srpy::function]
fn apply<'py>(py: Python<'py>, function: &Bound<'py>) -> srpy::Result<Bound<'py>> {
    function.call((py.detach(|| 20),))
}

fn interpreter() -> Interpreter {
    let interpreter = Interpreter::new().unwrap();
    let add = |py: Python<'_>| {
        py.main()?.add_class::<Pair>()?;
        py.main()?.add_function::<halve>()?;
        py.main()?.add_function::<apply>()
    };
    interpreter.attach(add).unwrap();
    interpreter
}

#[test]
fn a_type_is_a_class() {
    let text =
        "f'{Pair(1, second=2) + Pair(3) + Pair.origin()} {Pair(5).first} {Pair.__doc__} {hasattr(Pair, \"hidden\")}'";
    assert_eq!(eval::<String>(&interpreter(), text), "Pair(4, 2) 5 Two numbers. False");
}

#[test]
fn wrong_uses_are_type_errors() {
    let interpreter = interpreter();
    for source in [
        "halve()",
        "halve(2, 4)",
        "halve(2, number=2)",
        "halve(other=2)",
        "halve('2')",
        "Pair(1) + 1",
        "Pair.__repr__(1)",
        "object.__new__(Pair)",
        "Pair.__base__()",
        "Pair.first = 1",
        "class Child(Pair): pass",
    ] {
        assert_eq!(run(&interpreter, source).unwrap_err().class(), "TypeError", "{source}");
    }
}

#[test]
fn errors_cross_in_both_directions() {
    let interpreter = interpreter();
    assert_eq!(run(&interpreter, "halve(3)").unwrap_err().to_string(), "ValueError: odd");
    let source = "
class Mine(Exception): pass
def fail(_): raise Mine
try: apply(fail)
except Mine: result = apply(halve)";
    run(&interpreter, source).unwrap();
    assert_eq!(eval::<u8>(&interpreter, "result"), 10);
    assert_eq!(run(&interpreter, "def again(_): apply(again)\nagain(0)").unwrap_err().class(), "RecursionError");
}

#[test]
fn the_interpreter_survives_the_panics_of_its_host() {
    let interpreter = interpreter();
    assert_eq!(run(&interpreter, "halve(13)").unwrap_err().to_string(), "RuntimeError: halve() panicked: unlucky");
    let panics = || interpreter.attach(|py| py.eval("[]").map(|_list| -> () { panic!("in the closure") }));
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(panics)).is_err());
    assert_eq!(eval::<u8>(&interpreter, "halve(4)"), 2);
}

#[test]
fn attaching_twice_is_an_error() {
    let interpreter = interpreter();
    let inner = interpreter.attach(|_| Ok(run(&interpreter, "pass"))).unwrap();
    assert_eq!(inner.unwrap_err().message(), "this thread is inside an interpreter already");
}
