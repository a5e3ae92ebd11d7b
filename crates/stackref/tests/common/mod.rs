//! What the tests have in common.
#![allow(dead_code, reason = "each test program uses a part")]

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use stackref::cell::{Field, Guarded, Table, Vector};
use stackref::{Event, Handle, Leaf, Object, Owned, Ref, Thread};

/// Counts the live objects that it has made.
#[derive(Clone, Default)]
pub struct Nodes(Arc<AtomicUsize>);

pub struct Alive(Nodes);

impl Drop for Alive {
    fn drop(&mut self) {
        assert_ne!(self.0.0.fetch_sub(1, SeqCst), 0, "an object is dropped twice");
    }
}

#[derive(Object)]
pub struct Node {
    pub next: Field<Node>,
    pub items: Vector,
    pub table: Table,
    pub guarded: Guarded<Vec<Owned>>,
    alive: Leaf<Alive>,
}

impl Nodes {
    pub fn token(&self) -> Leaf<Alive> {
        self.0.fetch_add(1, SeqCst);
        Leaf(Alive(self.clone()))
    }

    pub fn payload(&self) -> Node {
        let (next, items, table, guarded) = Default::default();
        Node { next, items, table, guarded, alive: self.token() }
    }

    pub fn make(&self) -> Owned<Node> {
        Owned::new(self.payload())
    }

    pub fn shared(&self, thread: &mut Thread) -> Handle<Node> {
        Handle::new(thread, self.make())
    }

    pub fn deferred(&self, thread: &Thread) -> Owned<Node> {
        let node = self.make();
        assert!(node.view().defer(thread));
        node
    }

    /// The first of `len` nodes, each of which leads to the next. The last leads to the first.
    pub fn ring(&self, thread: &mut Thread, len: usize) -> Owned<Node> {
        let last = self.make();
        let mut first = last.clone();
        for _ in 1..len {
            let node = self.make();
            node.next.set(thread, first);
            first = node;
        }
        last.next.set(thread, first.clone());
        first
    }

    pub fn live(&self) -> usize {
        self.0.load(SeqCst)
    }
}

pub fn int(value: i64) -> Owned {
    Ref::int(value).unwrap().own()
}

/// There is one heap in a process, so tests take turns. Each runs on a new thread, with no garbage about.
pub fn with_heap(test: impl FnOnce(&mut Thread, &Nodes) + Send + 'static) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let outcome = std::thread::spawn(|| {
        let mut thread = Thread::attach();
        while (events(&mut thread).len(), thread.collect_all()) != Default::default() {}
        test(&mut thread, &Nodes::default());
    });
    outcome.join().unwrap_or_else(|panic| panic::resume_unwind(panic));
}

pub fn events(thread: &mut Thread) -> Vec<Event> {
    std::iter::from_fn(|| thread.next_event()).collect()
}

/// The objects of the waiting events, which must all be for finalizing.
pub fn finalizing(thread: &mut Thread) -> Vec<Owned<Node>> {
    let object = |event| match event {
        Event::Finalize(object) => object.downcast().unwrap(),
        Event::Notify(_) => panic!("no notice is due"),
    };
    events(thread).into_iter().map(object).collect()
}

/// Runs `work` on a thread without a token, to its very end, while this one sleeps.
pub fn bare_thread<R: Send + 'static>(thread: &mut Thread, work: impl FnOnce() -> R + Send + 'static) -> R {
    thread.detach(|| std::thread::spawn(work).join()).unwrap()
}

/// [`bare_thread`], with a token.
pub fn elsewhere<R: Send + 'static>(thread: &mut Thread, work: impl FnOnce(&mut Thread) -> R + Send + 'static) -> R {
    bare_thread(thread, || work(&mut Thread::attach()))
}

type Job = Box<dyn FnOnce(&mut Thread) + Send>;

/// A second thread that stays attached, and passes a safepoint only when it is told to.
pub struct Peer {
    jobs: Option<mpsc::Sender<Job>>,
    thread: Option<std::thread::JoinHandle<()>>,
}

impl Peer {
    pub fn start() -> Peer {
        let (jobs, queue) = mpsc::channel::<Job>();
        let thread = std::thread::spawn(move || {
            let mut thread = Thread::attach();
            queue.into_iter().for_each(|job| job(&mut thread));
        });
        let peer = Peer { jobs: Some(jobs), thread: Some(thread) };
        peer.run(|_| ());
        peer
    }

    pub fn begin<R: Send + 'static>(&self, job: impl FnOnce(&mut Thread) -> R + Send + 'static) -> mpsc::Receiver<R> {
        let (sender, result) = mpsc::channel();
        self.jobs.as_ref().unwrap().send(Box::new(move |thread| drop(sender.send(job(thread))))).unwrap();
        result
    }

    /// The caller stays attached meanwhile.
    pub fn run<R: Send + 'static>(&self, job: impl FnOnce(&mut Thread) -> R + Send + 'static) -> R {
        self.begin(job).recv().unwrap()
    }

    pub fn safepoint(&self) {
        self.run(Thread::safepoint);
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.jobs = None;
        assert!(self.thread.take().unwrap().join().is_ok() || std::thread::panicking());
    }
}

/// The message that `work` panics with, if it does.
pub fn try_panic<R>(work: impl FnOnce() -> R) -> Result<R, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|panic| match panic.downcast::<String>() {
        Ok(text) => *text,
        Err(panic) => panic.downcast::<&str>().unwrap().to_string(),
    })
}

#[track_caller]
pub fn panic_of<R>(work: impl FnOnce() -> R) -> String {
    try_panic(work).err().expect("it panics")
}

/// Runs any code when its object is freed.
#[derive(Object)]
pub struct Hook {
    pub next: Field,
    on_drop: Leaf<OnDrop>,
}

struct OnDrop(Option<Box<dyn FnOnce() + Send + Sync>>);

impl Drop for OnDrop {
    fn drop(&mut self) {
        self.0.take().unwrap()();
    }
}

pub fn hook(on_drop: impl FnOnce() + Send + Sync + 'static) -> Owned<Hook> {
    Owned::new(Hook { next: Field::default(), on_drop: Leaf(OnDrop(Some(Box::new(on_drop)))) })
}
