//! What a host's safe code may do to an interpreter: cross threads, panic, wait, and use the heap itself.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind, panic_any};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use srpy::internal::{Definition, Role};
use srpy::{Bound, Builder, Capture, Error, ErrorKind, Interpreter, Py, Python};
use stackref::{Blueprint, Event, Immortal, Object, Owned, Ref, Str, Thread};

use crate::{auto_traits, eval, run, traits};

#[test]
fn every_public_type_has_its_auto_traits() {
    let pinned = auto_traits! {
        "Send Sync Unpin UnwindSafe RefUnwindSafe" => Capture, ErrorKind, Definition, Role;
        "Send Sync Unpin" => Interpreter, Py, Error;
        "Send Unpin" => Builder;
        "Unpin" => Python<'static>, Bound<'static>;
    };
    traits::assert_all_pinned(&pinned, &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "command");
}

#[test]
fn another_runtime_on_the_heap_is_kept_apart() {
    #[derive(Object)]
    struct Class;
    #[derive(Object)]
    struct Instance;
    let interpreter = Interpreter::new().unwrap();
    let source =
        "import gc\ngone = []\nclass Doomed:\n def __del__(self): gone.append(1)\nit = Doomed()\nit.me = it\ndel it";
    run(&interpreter, source).unwrap();

    let mut thread = Thread::attach();
    let class = Immortal::freeze(Owned::new(Class));
    let [kept, doomed] = [(); 2].map(|()| Blueprint::of_class(class.view()).build(Instance));
    thread.collect_all();
    assert!(thread.next_event().is_none(), "it has taken a finalizer of Python's");
    assert!(catch_unwind(AssertUnwindSafe(|| Ref::none().set_class_object(&mut thread, class.view()))).is_err());
    let objects = thread.objects();
    assert!(objects.iter().all(|object| object.view().class_object().is_none_or(|its| its.is(class.view()))));
    drop(objects);
    doomed.view().request_finalizer(&thread);
    drop((doomed, thread));

    let classes = "len({type(each) for each in gc.get_objects()}) > 9, type(None).__name__";
    assert_eq!(eval::<(bool, String)>(&interpreter, classes), (true, "NoneType".into()));
    // Another test's interpreter may have come upon the finalizer, and be passing it on.
    run(&interpreter, "import time\nwhile not gone: time.sleep(0.001)").unwrap();
    assert!(
        matches!(Thread::attach().next_event(), Some(Event::Finalize(object)) if object.view().has_payload_of(kept.view()))
    );
}

/// Its destructor waits until a thread outside the interpreter has cloned and dropped a `Py`.
struct Waiting(Py, mpsc::Sender<bool>);

#[srpy::class]
impl Waiting {}

impl Drop for Waiting {
    fn drop(&mut self) {
        let ((done, wait), callback) = (mpsc::channel(), self.0.clone());
        std::thread::spawn(move || (drop((callback.clone(), callback)), done.send(())));
        self.1.send(wait.recv_timeout(Duration::from_secs(30)).is_ok()).unwrap();
    }
}

#[test]
fn a_destructor_may_wait_for_a_thread_that_holds_a_py() {
    let (interpreter, (report, outcome)) = (Interpreter::new().unwrap(), mpsc::channel());
    for ending in ["for _ in range(50_000): pass\ndel it", "ring = [it]; ring.append(ring)\ndel it, ring\ngc.collect()"]
    {
        let ran = interpreter.attach(|py| {
            py.main()?.setattr("it", Waiting(py.eval("[]")?.unbind()?, report.clone()))?;
            py.run(&format!("import gc\n{ending}\ngc.collect()"))
        });
        assert!(ran.is_ok() && outcome.recv() == Ok(true));
    }
}

/// It panics when it is dropped, with one that has one life less.
struct Bomb(u8);

#[srpy::class]
impl Bomb {}

impl Drop for Bomb {
    fn drop(&mut self) {
        if self.0 > 0 {
            panic_any(Bomb(self.0 - 1));
        }
    }
}

impl Write for Bomb {
    fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
        panic_any(Bomb(2))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

#[srpy::function]
fn explode() {
    panic_any(Bomb(2))
}

#[test]
fn no_panic_of_the_host_unwinds_through_python() {
    let interpreter = Interpreter::builder().stdout(Bomb(2)).build().unwrap();
    interpreter.attach(|py| py.main()?.add_function::<explode>().and(py.main()?.setattr("bomb", Bomb(3)))).unwrap();
    assert_eq!(run(&interpreter, "explode()").unwrap_err().class(), "RuntimeError");
    assert_eq!(run(&interpreter, "print(1)").unwrap_err().class(), "OSError");
    run(&interpreter, "import gc, sys\ndel bomb\nsys.stdout = sys.__stdout__ = None\ngc.collect()").unwrap();
}

#[test]
fn a_panic_inside_attach_leaves_the_interpreter_as_a_return_does() {
    let interpreter = Interpreter::builder().memory_limit(8 << 20).build().unwrap();
    let source =
        "import threading\ngone = []\nclass Own:\n def __del__(self): gone.append(1)\nlocal = threading.local()";
    run(&interpreter, source).unwrap();
    let attach = || interpreter.attach(|py| py.run("local.own = Own()").map(|()| panic!("inside")));
    assert_eq!(catch_unwind(AssertUnwindSafe(attach)).unwrap_err().downcast_ref(), Some(&"inside"));
    let thread = Thread::attach();
    assert!(Str::new(&"x".repeat(16 << 20)).is_ok(), "the interpreter's limit has outlived the call");
    drop(thread);
    run(&interpreter, "import gc\ngc.collect()\nassert gone").unwrap();
}
