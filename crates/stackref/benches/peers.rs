//! This crate beside `Rc`, `Arc` and `dumpster`, as Markdown tables. Each figure is the best of interleaved rounds.
#![forbid(unsafe_code)]

use std::cell::RefCell;
use std::hint::black_box;
use std::rc::Rc;
use std::sync::{Arc, Barrier, Mutex};
use std::time::Instant;

use dumpster::{sync, unsync};
use stackref::cell::Field;
use stackref::{Handle, Object, Owned, Stack, Thread};

/// Enough to outlast a spell in which the machine is slow.
const ROUNDS: usize = 100;
const TURNS: u32 = 400_000;
/// The cycles made between two explicit collections.
const CYCLES: u32 = 1000;

#[derive(Object)]
struct Number(u64);

#[derive(Object, Default)]
struct Node(Field<Node>);

#[derive(dumpster::Trace, Default)]
struct UnsyncNode(RefCell<Option<unsync::Gc<UnsyncNode>>>);

#[derive(dumpster::Trace, Default)]
struct SyncNode(Mutex<Option<sync::Gc<SyncNode>>>);

/// Gives the nanoseconds that one operation takes.
type Case = fn() -> f64;

#[inline(never)]
fn time(turns: u32, mut operation: impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..turns).for_each(|_| operation());
    start.elapsed().as_secs_f64() * 1e9 / f64::from(turns)
}

fn copy_and_drop<P: Clone>(pointer: P) -> f64 {
    time(TURNS * 4, || drop(black_box(pointer.clone())))
}

fn allocate_and_free<P>(new: impl Fn(u64) -> P) -> f64 {
    time(TURNS, || drop(black_box(new(7))))
}

/// `tie` makes a cycle of two objects and lets go of it.
fn collect_cycles<S>(mut state: S, tie: impl Fn(&mut S), collect: impl Fn(&mut S)) -> f64 {
    let batch = || {
        (0..CYCLES).for_each(|_| tie(&mut state));
        collect(&mut state);
    };
    time(20, batch) / f64::from(CYCLES)
}

fn our_cycles() -> f64 {
    let tie = |thread: &mut Thread| {
        let first = Owned::new(Node::default());
        first.0.set(thread, Owned::new(Node(Field::new(first.clone()))));
    };
    collect_cycles(Thread::attach(), tie, |thread| assert_eq!(thread.collect_local().freed, 2 * CYCLES as usize))
}

fn unsync_cycles() -> f64 {
    let tie = |(): &mut ()| {
        let first = unsync::Gc::new(UnsyncNode::default());
        *first.0.borrow_mut() = Some(unsync::Gc::new(UnsyncNode(Some(first.clone()).into())));
    };
    collect_cycles((), tie, |()| unsync::collect())
}

fn sync_cycles() -> f64 {
    let tie = |(): &mut ()| {
        let first = sync::Gc::new(SyncNode::default());
        let second = sync::Gc::new(SyncNode(Some(first.clone()).into()));
        *first.0.lock().expect("nothing panics") = Some(second);
    };
    collect_cycles((), tie, |()| sync::collect())
}

/// The time of the slower of two threads that `read` one object if `ONE`, or else an object that each has made.
fn two_threads<P: Sync, const ONE: bool>(make: fn() -> P, read: fn(&P) -> f64) -> f64 {
    let (common, start) = (make(), Barrier::new(2));
    let reader = || {
        let own = make();
        start.wait();
        read(if ONE { &common } else { &own })
    };
    std::thread::scope(|scope| {
        let other = scope.spawn(reader);
        reader().max(other.join().expect("nothing panics"))
    })
}

fn shared_number<const DEFERRED: bool>() -> Handle<Number> {
    let (mut thread, number) = (Thread::attach(), Owned::new(Number(7)));
    assert!(!DEFERRED || number.view().defer(&thread));
    Handle::new(&mut thread, number)
}

/// Loads the object as an interpreter does, reads it, and lets go of it.
fn read_on_stack(number: &Handle<Number>) -> f64 {
    let mut thread = Thread::attach();
    let mut stack = Stack::new(&thread);
    time(TURNS * 4, || {
        stack.push(&thread, black_box(number.view()));
        black_box(stack.get(0).and_then(|value| value.downcast::<Number>()).map(|number| number.0));
        stack.truncate(&thread, 0);
        if thread.poll() {
            thread.safepoint();
        }
    })
}

fn read_a_copy<P: Clone + std::ops::Deref<Target = u64>>(pointer: &P) -> f64 {
    time(TURNS / 2, || _ = black_box(*black_box(pointer).clone()))
}

fn readers<const ONE: bool>() -> [Case; 4] {
    [
        || two_threads::<_, ONE>(shared_number::<true>, read_on_stack),
        || two_threads::<_, ONE>(shared_number::<false>, read_on_stack),
        || two_threads::<_, ONE>(|| Arc::new(7), read_a_copy),
        || two_threads::<_, ONE>(|| sync::Gc::new(7), read_a_copy),
    ]
}

fn best<const N: usize>(cases: [Option<Case>; N]) -> [Option<f64>; N] {
    let mut best = [None; N];
    for _ in 0..ROUNDS {
        for (best, case) in best.iter_mut().zip(cases) {
            *best = case.map(|case| case().min(best.unwrap_or(f64::INFINITY)));
        }
    }
    best
}

fn compare(name: &str, ours: Case, peers: [Option<Case>; 4]) {
    let [rc, arc, unsync, sync] = peers;
    let [Some(ours), peers @ ..] = best([Some(ours), rc, arc, unsync, sync]) else { unreachable!("ours is measured") };
    let ratios = peers.map(|peer| peer.map_or("–".into(), |peer| format!("{:.2}", ours / peer)));
    println!("| {name} | {ours:.1} ns | {} |", ratios.join(" | "));
}

fn attached(case: Case) -> f64 {
    let _thread = Thread::attach();
    case()
}

fn main() {
    println!("Our time as a multiple of each peer's. Lower is better.\n");
    println!("| operation | stackref | `Rc` | `Arc` | `dumpster::unsync` | `dumpster::sync` |");
    println!("| --- | --- | --- | --- | --- | --- |");
    compare(
        "copy and drop",
        || attached(|| copy_and_drop(Owned::new(Number(7)))),
        [
            Some(|| copy_and_drop(Rc::new(7_u64))),
            Some(|| copy_and_drop(Arc::new(7_u64))),
            Some(|| copy_and_drop(unsync::Gc::new(7_u64))),
            Some(|| copy_and_drop(sync::Gc::new(7_u64))),
        ],
    );
    compare(
        "allocate and free",
        || attached(|| allocate_and_free(|value| Owned::new(Number(value)))),
        [
            Some(|| allocate_and_free(Rc::new)),
            Some(|| allocate_and_free(Arc::new)),
            Some(|| allocate_and_free(unsync::Gc::new)),
            Some(|| allocate_and_free(sync::Gc::new)),
        ],
    );
    compare("make and collect a cycle of two", our_cycles, [None, None, Some(unsync_cycles), Some(sync_cycles)]);
    let [deferred, _, arc, dumpster] = readers::<true>();
    compare("read one object from two threads", deferred, [None, Some(arc), None, Some(dumpster)]);

    println!("\nTwo threads that read one object, as a multiple of two that have an object each.\n");
    println!("| reference | ratio |\n| --- | --- |");
    let names = ["stackref, deferred", "stackref, hot", "`Arc`", "`dumpster::sync`"];
    for (name, (one, each)) in names.into_iter().zip(readers::<true>().into_iter().zip(readers::<false>())) {
        let [Some(one), Some(each)] = best([Some(one), Some(each)]) else { unreachable!("both are measured") };
        println!("| {name} | {:.2} |", one / each);
    }
}
