use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use srpy::{Capture, ErrorKind, Interpreter, IntoPy};

use crate::{eval, run};

#[test]
fn values_go_both_ways() {
    type All = (i128, u8, f64, bool, Option<String>, Vec<(i32, ())>, BTreeMap<String, u64>);
    let all: All = (-1 << 100, 255, 0.5, true, None, vec![(1, ())], [("é".into(), u64::MAX)].into());
    let outcome = Interpreter::new().unwrap().attach(|py| {
        let object = all.clone().into_py(py)?;
        Ok((object.repr()?, object.extract::<All>()?, b"a".as_slice().into_py(py)?.repr()?))
    });
    let text = "(-1267650600228229401496703205376, 255, 0.5, True, None, [(1, None)], {'é': 18446744073709551615})";
    assert_eq!(outcome.unwrap(), (text.into(), all, "b'a'".into()));
}

#[test]
fn a_value_that_does_not_fit_is_an_error() {
    let classes = Interpreter::new().unwrap().attach(|py| {
        let errors = [
            py.eval("256")?.extract::<u8>().err(),
            py.eval("'1'")?.extract::<i64>().err(),
            py.eval("'ab'")?.extract::<Vec<String>>().err(),
            py.eval("1, 2, 3")?.extract::<(u8, u8)>().err(),
            py.eval(r"'\ud800'")?.extract::<String>().err(),
        ];
        Ok(errors.map(|error| error.unwrap().class().to_owned()))
    });
    assert_eq!(classes.unwrap(), ["OverflowError", "TypeError", "TypeError", "ValueError", "UnicodeEncodeError"]);
}

#[test]
fn objects_are_called_indexed_and_iterated() {
    let outcome = Interpreter::new().unwrap().attach(|py| {
        let sorted = py.eval("sorted")?.call_with_keywords((vec![1, 3, 2],), &[("reverse", true.into_py(py)?)])?;
        sorted.set_item(-1, sorted.get_item(0)?)?;
        sorted.call_method("append", (7,))?;
        sorted.try_iter()?.map(|item| item?.extract()).collect::<srpy::Result<Vec<u8>>>()
    });
    assert_eq!(outcome.unwrap(), [3, 2, 3, 7]);
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
enum Shape {
    Empty,
    Circle(f32),
    Line(i8, char),
    Group { parts: Vec<Shape>, name: Option<String> },
}

#[test]
fn serde_values_go_both_ways() {
    let shape = Shape::Group { parts: vec![Shape::Empty, Shape::Circle(1.5), Shape::Line(-1, 'x')], name: None };
    let outcome = Interpreter::new().unwrap().attach(|py| {
        let object = py.serialize(&shape)?;
        Ok((object.repr()?, object.deserialize::<Shape>()?))
    });
    let text = "{'Group': {'parts': ['Empty', {'Circle': 1.5}, {'Line': (-1, 'x')}], 'name': None}}";
    assert_eq!(outcome.unwrap(), (text.into(), shape));
}

#[test]
fn data_that_holds_itself_is_refused() {
    let outcome = Interpreter::new().unwrap().attach(|py| {
        py.run("parts = []; shape = {'Group': {'parts': parts}}; parts.append(shape)")?;
        py.eval("shape")?.deserialize::<Shape>()
    });
    assert_eq!(outcome.unwrap_err().class(), "RecursionError");
}

#[test]
fn an_exception_is_an_error_with_its_traceback() {
    let interpreter = Interpreter::new().unwrap();
    let error = run(&interpreter, "def fail():\n    {}['key']\nfail()").unwrap_err();
    assert_eq!((error.kind(), error.to_string()), (ErrorKind::Exception, "KeyError: 'key'".into()));
    let traceback = "Traceback (most recent call last):
  File \"<string>\", line 3, in <module>
  File \"<string>\", line 2, in fail
KeyError: 'key'";
    assert_eq!(error.traceback(), Some(traceback));
    let args = interpreter.attach(|py| error.exception().unwrap().bind(py)?.getattr("args")?.repr());
    assert_eq!(args.unwrap(), "('key',)");
    assert_eq!(run(&interpreter, "x = (").unwrap_err().class(), "SyntaxError");
    assert_eq!(run(&interpreter, "raise SystemExit(3)").unwrap_err().to_string(), "SystemExit: 3");
}

#[test]
fn output_is_captured() {
    let (output, errors) = (Capture::default(), Capture::default());
    let interpreter = Interpreter::builder().stdout(output.clone()).stderr(errors.clone()).build().unwrap();
    run(&interpreter, "import logging; print('é', 1, end=''); logging.error('bad')").unwrap();
    assert_eq!((output.take(), errors.take(), output.take()), ("é 1".into(), "ERROR:root:bad\n".into(), "".into()));
}

#[test]
fn many_threads_are_inside_at_once() {
    let interpreter = Interpreter::new().unwrap();
    run(&interpreter, "import threading; all_here = threading.Barrier(4); seen = []").unwrap();
    let visit = || run(&interpreter, "all_here.wait(); seen.extend(range(1000))").unwrap();
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(visit))));
    assert_eq!(eval::<u64>(&interpreter, "sum(seen)"), 4 * 499_500);
}
