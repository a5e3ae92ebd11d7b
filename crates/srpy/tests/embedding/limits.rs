use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use srpy::{ErrorKind, Interpreter};

use crate::{eval, run};

/// None of these ever ends by itself, so the test ends only if the limit holds.
#[test]
fn the_time_limit_stops_every_kind_of_endless_program() {
    let interpreter = Interpreter::builder().time_limit(Duration::from_millis(150)).build().unwrap();
    for source in [
        "while True: pass",
        "while True:\n try:\n  while True: pass\n except BaseException: pass",
        "def f():\n try: f()\n finally: f()\nf()",
        "class A:\n @property\n def a(self):\n  try: self.a\n  finally: self.a\nA().a",
        "class A:\n def __getitem__(self, n): return n and self[n - 1] + self[n - 1]\nA()[200]",
        "class A:\n def __init__(self, n): n and (A(n - 1), A(n - 1))\nA(200)",
        "class A:\n def __del__(self):\n  while True: pass\nwhile True: A()",
        "sum(range(10**18))",
        "1.5 in iter(int, 1)",
        "7 ** 7 ** 10",
        "(1 << 10**9) // (3 << 10**8 | 1)",
        "import _thread; lock = _thread.allocate_lock(); lock.acquire(); lock.acquire()",
        "import time\nwhile True:\n try: time.sleep(10**6)\n except BaseException: pass",
        "import re; re.match('(a*)*b', 'a' * 100)",
    ] {
        assert_eq!(run(&interpreter, source).unwrap_err().kind(), ErrorKind::TimeLimit, "{source}");
    }
}

#[test]
fn the_memory_limit_stops_every_kind_of_growth() {
    for source in [
        "'x' * 10**9",
        "try: bytearray(10**9)\nexcept MemoryError: pass",
        "1 << 10**9",
        "kept = []\nwhile True: kept.append([])",
        "def f():\n chain = None\n while True: chain = chain, 1\nf()",
        "kept = {}\nwhile True: kept[len(kept)] = bytearray(10**5)",
        "kept = []\nwhile True: kept.append(1 << 10**5)",
        "list(iter(lambda: bytes(10**5), None))",
        "list(iter(int, 1))",
        "text = 'x'\nwhile True: text += text",
    ] {
        let interpreter = Interpreter::builder().memory_limit(8 << 20).build().unwrap();
        assert_eq!(run(&interpreter, source).unwrap_err().kind(), ErrorKind::MemoryLimit, "{source}");
        run(&interpreter, "kept = text = None").unwrap();
    }
}

#[test]
fn garbage_and_other_interpreters_do_not_count_as_memory() {
    let (large, small) = (Interpreter::new().unwrap(), Interpreter::builder().memory_limit(4 << 20).build().unwrap());
    run(&large, "kept = bytes(10**7)").unwrap();
    run(&small, "for _ in range(500): cycle = [bytes(10**5)]; cycle.append(cycle)").unwrap();
}

#[test]
fn another_thread_cancels_and_finally_blocks_run() {
    let (interpreter, has_ended) = (Interpreter::new().unwrap(), AtomicBool::new(false));
    run(&interpreter, "log = []\ndef note(text): log.append(text)").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !eval::<bool>(&interpreter, "bool(log)") {}
            while !has_ended.load(Relaxed) {
                interpreter.cancel();
            }
        });
        let outcome = run(&interpreter, "try:\n note('began')\n while True: pass\nfinally: note('ended')");
        has_ended.store(true, Relaxed);
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled);
    });
    assert_eq!(eval::<Vec<String>>(&interpreter, "log"), ["began", "ended"]);
}

#[test]
fn a_thread_has_the_deadline_of_the_call_that_starts_it() {
    let interpreter = Interpreter::builder().time_limit(Duration::from_millis(300)).build().unwrap();
    let source =
        "import _thread\ndef spin():\n while True: pass\n_thread.start_joinable_thread(spin, daemon=False).join()";
    drop(run(&interpreter, source));
    while interpreter.attach(|py| py.import("_thread")?.call_method("_count", ())?.extract()).unwrap_or(1) != 0 {}
}

#[test]
fn python_cannot_raise_the_recursion_limit_past_the_hosts() {
    let interpreter = Interpreter::builder().recursion_limit(50).build().unwrap();
    run(&interpreter, "import sys; sys.setrecursionlimit(10**6)\ndef down(n): return n and down(n - 1)").unwrap();
    run(&interpreter, "down(40)").unwrap();
    assert_eq!(run(&interpreter, "down(60)").unwrap_err().class(), "RecursionError");
}

#[test]
fn only_the_allowed_modules_can_be_imported() {
    let interpreter = Interpreter::builder().allow_imports(["json"]).build().unwrap();
    interpreter.attach(|py| py.new_module("host").map(drop)).unwrap();
    run(&interpreter, "import host, json.decoder; json.dumps([1], indent=1); 'é'.encode('cp1252')").unwrap();
    for source in ["import os", "import sys", "from re import match", "__import__('re')", "import jsonx"] {
        assert_eq!(run(&interpreter, source).unwrap_err().class(), "ImportError", "{source}");
    }
}
