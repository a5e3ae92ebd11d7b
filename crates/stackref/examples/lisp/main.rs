//! A small Lisp with closures and threads, and no `unsafe`. It runs the program in its argument, or a demonstration.
//!
//! | form | does |
//! | --- | --- |
//! | `(def name value)` | sets a global |
//! | `(fn (names) body…)`, `(if test then else)`, `(do body…)` | as usual |
//! | `(+ a b)`, `(- a b)`, `(< a b)` | integer arithmetic; `+` also joins strings |
//! | `(list values…)` | makes a list |
//! | `(box value)`, `(get box)`, `(set box value)` | mutable state, and so cycles |
//! | `(spawn function)`, `(join task)` | runs a function on a new thread, and waits for its result |
//! | `(collect)` | collects all cycles, and gives the number of objects freed |
#![forbid(unsafe_code)]

mod compiler;
mod machine;
mod values;

use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const DEMONSTRATION: &str = r#"
    (def fib (fn (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2))))))
    (def start (fn (n) (spawn (fn () (fib n)))))
    (def first (start 20))
    (def second (start 21))
    (list "fib(22) is" (+ (join first) (join second)))
"#;

fn run(source: &str) -> Result<String> {
    machine::run(compiler::compile(source)?)
}

fn main() -> ExitCode {
    match run(std::env::args().nth(1).as_deref().unwrap_or(DEMONSTRATION)) {
        Ok(result) => println!("{result}"),
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

#[test]
fn programs_give_their_results_and_errors() {
    let counter = "(def counter (fn (n) (fn () (set n (+ (get n) 1)) (get n)))) (def next (counter (box 0)))";
    let knot = "(def tie (fn (b) (set b (fn () b)) 0))";
    // One test, because `collect` sees the garbage of the whole process.
    for (source, expected) in [
        (DEMONSTRATION, "(fib(22) is 17711)"),
        ("((((fn (a) (fn (b) (fn () (+ a b)))) \"ab\") \"cd\"))", "abcd"),
        (&format!("{counter} (list (next) (join (spawn next)) (next))"), "(1 2 3)"),
        (&format!("{knot} (collect) (tie (box 0)) (tie (box 0)) (collect)"), "4"),
        ("(def f (fn () (def f 0) (collect) 7)) (f)", "7"),
        ("(join (spawn (fn () (+ 1 \"a\"))))", "error: expected an integer"),
        ("(def f (fn () (f))) (f)", "error: too many nested calls"),
        ("(+ 2305843009213693951 1)", "error: integer overflow"),
        ("((fn (a) a))", "error: wrong number of arguments"),
        ("missing", "error: missing is not defined"),
        ("(if 1", "error: unexpected end of the program"),
        (&"(".repeat(100_000), "error: too many nested forms"),
    ] {
        assert_eq!(run(source).unwrap_or_else(|error| format!("error: {error}")), expected);
    }
}
