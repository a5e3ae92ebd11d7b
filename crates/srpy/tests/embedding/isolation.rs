use std::sync::Arc;

use srpy::{Capture, Interpreter};

use crate::{eval, run};

#[test]
fn interpreters_do_not_see_each_other() {
    let (first, second) = (Interpreter::new().unwrap(), Interpreter::new().unwrap());
    run(&first, "import builtins, math\nmath.pi = builtins.leak = 3\nclass Secret: pass\nkept = [Secret(), 1]")
        .unwrap();
    run(&second, "import builtins, gc, math").unwrap();
    let signs = "[
        math.pi == 3, hasattr(builtins, 'leak'), 'kept' in globals(),
        any(each.__name__ == 'Secret' for each in object.__subclasses__()),
        any(type(each).__name__ == 'Secret' for each in gc.get_objects()),
        any(each.__class__ is list and type(each[0]).__name__ == 'Secret' for each in gc.get_referrers(1)),
    ]";
    assert_eq!(eval::<Vec<bool>>(&second, signs), [false; 6]);
    assert!(eval::<bool>(&second, "any(each is globals() for each in gc.get_objects())"));
    let kept = first.attach(|py| py.eval("kept")?.unbind()).unwrap();
    assert_eq!(second.attach(|py| kept.bind(py).map(drop)).unwrap_err().class(), "RuntimeError");
}

#[test]
fn a_finalizer_runs_in_its_own_interpreter() {
    let outputs = [Capture::default(), Capture::default()];
    let [first, second] = outputs.clone().map(|output| Interpreter::builder().stdout(output).build().unwrap());
    run(&first, "class Loop:\n  def __del__(self): print('gone')\nloop = Loop(); loop.own = loop; del loop").unwrap();
    run(&second, "import gc; gc.collect()").unwrap();
    drop(first);
    assert_eq!(outputs.map(|output| output.take()), ["gone\n", ""]);
}

struct Witness(#[expect(dead_code, reason = "it is counted")] Arc<()>);

#[srpy::class]
impl Witness {}

#[test]
fn dropping_an_interpreter_ends_it_and_frees_its_objects() {
    let (output, count) = (Capture::default(), Arc::new(()));
    let interpreter = Interpreter::builder().stdout(output.clone()).build().unwrap();
    let source = "
import atexit, builtins, codecs, json, sys, threading
builtins.kept = sys.kept = json.kept = witness
codecs.register(lambda name, kept=witness: None)
def spin(kept):
    while True: pass
threading.Thread(target=spin, args=[witness], daemon=True).start()
atexit.register(print, 'at exit')";
    interpreter
        .attach(|py| py.main()?.setattr("witness", Witness(count.clone())).and_then(|()| py.run(source)))
        .unwrap();
    assert_eq!(Arc::strong_count(&count), 2);
    drop(interpreter);
    assert_eq!((Arc::strong_count(&count), output.take()), (1, "at exit\n".into()));
}
