//! The protocols under shuttle. Each scenario must pass on every schedule tried, and fail with each step weakened.
//!
//! A failure leaves the heap broken, so each exploration is a process of its own: this program, run again.
#![allow(unsafe_code, reason = "weakening a protocol is unsound")]

mod common;

use std::process::Command;

use common::{Node, Nodes, events, int};
use shuttle::scheduler::{PctScheduler, RandomScheduler};
use shuttle::thread::{JoinHandle, spawn};
use stackref::cell::Vector;
use stackref::schedule::{self, Weakness};
use stackref::{Generation, Handle, Object, Owned, Stack, Thread, Weak};

const SCHEDULES: usize = 1500;
const CAUGHT: i32 = 77;
/// Set in a child: the weakness to run with, or anything else for none.
const WEAKNESS: &str = "STACKREF_WEAKNESS";

fn explore(name: &str, weaknesses: &[Weakness], scenario: fn()) {
    if let Ok(wanted) = std::env::var(WEAKNESS) {
        let weakness = weaknesses.iter().copied().find(|weakness| format!("{weakness:?}") == wanted);
        std::panic::set_hook(Box::new(|panic| {
            eprintln!("{panic}");
            std::process::exit(CAUGHT)
        }));
        // SAFETY: this process is there to fail.
        unsafe {
            schedule::explore(RandomScheduler::new_from_seed(1, SCHEDULES), weakness, scenario);
            return schedule::explore(PctScheduler::new_from_seed(1, 3, SCHEDULES), weakness, scenario);
        }
    }
    for weakness in weaknesses.iter().map(Some).chain([None]) {
        let label = weakness.map_or("none".into(), |weakness| format!("{weakness:?}"));
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.args(["--exact", name, "--nocapture"]).env(WEAKNESS, &label).output().unwrap();
        let report = format!("{name}, weakness {label}: {}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(output.status.code(), Some(if weakness.is_some() { CAUGHT } else { 0 }), "{report}");
        println!("{report}");
    }
}

/// Declares a test. Its scenario gets the main thread's token, and every node must be freed when it ends.
macro_rules! scenario {
    ($name:ident catches [$($weakness:ident),*] |$thread:ident, $nodes:ident| $body:block) => {
        #[test]
        fn $name() {
            explore(stringify!($name), &[$(Weakness::$weakness),*], || {
                let ($thread, $nodes) = (&mut Thread::attach(), &Nodes::default());
                $body;
                assert_eq!($nodes.live(), 0, "an object is not freed");
            });
        }
    };
}

fn start(work: impl FnOnce(&mut Thread) + Send + 'static) -> JoinHandle<()> {
    spawn(|| work(&mut Thread::attach()))
}

fn join<const N: usize>(thread: &mut Thread, others: [JoinHandle<()>; N]) {
    thread.detach(|| others.map(|other| other.join().unwrap()));
}

/// Reads the header, which panics if the object has been freed.
fn touch(node: &Owned<Node>) {
    assert!(node.view().is_shared());
}

scenario!(biased_counting catches [ReleaseWithoutMail] |thread, nodes| {
    let node = nodes.shared(thread);
    let others = [node.clone(), node.clone()].map(|node| start(|_| drop(node)));
    (0..8).for_each(|_| drop(node.clone()));
    drop(node);
    join(thread, others);
});

scenario!(merging catches [WriteAfterMerge] |thread, nodes| {
    let mine = nodes.shared(thread);
    // Another thread makes the second count, so that it is not in the owner's share.
    let (theirs, mine) = thread.detach(|| spawn(move || (mine.clone(), mine)).join().unwrap());
    let other = start(|_| drop(theirs));
    drop(mine);
    join(thread, [other]);
});

#[derive(Object)]
struct Cache(Weak<Node>);

scenario!(upgrading_beside_the_last_release catches [MergeIgnoresWeak] |thread, nodes| {
    let node = nodes.make();
    let cache = Owned::new(Cache(Weak::new(thread, node.view()).unwrap()));
    let cache = Handle::new(thread, cache);
    let other = start(move |thread| (0..2).filter_map(|_| cache.0.upgrade(thread)).for_each(|node| touch(&node)));
    (0..6).for_each(|_| drop(node.clone()));
    drop(node);
    join(thread, [other]);
});

scenario!(heating catches [HeatWithoutMail] |thread, nodes| {
    let node = nodes.shared(thread);
    let theirs = node.clone();
    let other = start(move |_| (0..4).for_each(|_| drop(theirs.clone())));
    for _ in 0..2 {
        (0..4).for_each(|_| touch(&node.view().own()));
        thread.safepoint();
    }
    drop(node);
    join(thread, [other]);
});

scenario!(cooling catches [CoolWithoutFlush] |thread, nodes| {
    let node = nodes.shared(thread);
    let node = thread.detach(|| spawn(|| ((0..3).for_each(|_| drop(node.clone())), node).1).join().unwrap());
    assert!(node.view().is_hot());
    let holder = nodes.shared(thread);
    holder.next.set(thread, node.into_owned());
    let theirs = holder.clone();
    // The cell has the header's only count, and this thread's is in its own table.
    let other = start(move |thread| {
        let Some(counted) = theirs.next.load(thread) else { return };
        for _ in 0..4 {
            thread.safepoint();
            touch(&counted.clone());
        }
    });
    thread.safepoint();
    holder.next.set(thread, None);
    (0..6).for_each(|_| thread.safepoint());
    drop(holder);
    join(thread, [other]);
});

scenario!(the_barrier catches [NoBarrier] |thread, nodes| {
    let (holder, value) = (nodes.shared(thread), nodes.make());
    value.next.set(thread, nodes.make());
    let theirs = holder.clone();
    let other = start(move |thread| {
        let inner = theirs.next.get(thread).and_then(|value| value.next.load(thread));
        thread.safepoint();
        inner.inspect(|inner| _ = inner.items.len(thread));
    });
    holder.next.set(thread, value.clone());
    (0..4).for_each(|_| drop(value.clone()));
    value.next.set(thread, None);
    drop(holder);
    join(thread, [other]);
});

/// Appends its own length, so a lost or overlapping edit shows.
fn append(thread: &mut Thread, holder: &Node) {
    holder.items.edit(thread, |items| items.push(int(items.len() as i64))).unwrap();
}

fn assert_appended(thread: &Thread, holder: &Node, times: i64) {
    assert!((0..).map_while(|index| holder.items.get(thread, index)?.as_int()).eq(0..times), "an edit is lost");
}

scenario!(latches catches [NoLatch] |thread, nodes| {
    let holder = nodes.shared(thread);
    holder.items.edit(thread, |items| items.reserve(8)).unwrap();
    let others = [holder.clone(), holder.clone()].map(|holder| start(move |thread| append(thread, &holder)));
    append(thread, &holder);
    join(thread, others);
    assert_appended(thread, &holder, 3);
});

scenario!(reading_one_moment catches [ReadWithoutValidating] |thread, nodes| {
    let holder = nodes.shared(thread);
    holder.items.edit(thread, |items| (1..4).try_for_each(|item| items.push(int(item)))).unwrap();
    let theirs = holder.clone();
    let other = start(move |thread| {
        theirs.items.edit(thread, |items| items.insert(0, int(0))).unwrap();
        theirs.items.edit(thread, |items| items.remove(0));
    });
    for _ in 0..6 {
        let sum = holder.items.read(thread, |thread| holder.items.items(thread).iter().filter_map(|it| it.as_int()).sum());
        assert!(matches!((sum, holder.items.try_get_from_end(thread, 1).and_then(|it| it.as_int())), (6_i64, None | Some(3))));
    }
    join(thread, [other]);
});

scenario!(going_solo catches [AttachWhileSolo, SoloWithoutRecheck] |thread, nodes| {
    let holder = nodes.shared(thread);
    holder.items.edit(thread, |items| items.reserve(8)).unwrap();
    thread.allow_solo();
    (0..3).for_each(|_| thread.safepoint());
    let theirs = holder.clone();
    let other = start(move |thread| append(thread, &theirs));
    for _ in 0..2 {
        thread.safepoint();
        append(thread, &holder);
    }
    join(thread, [other]);
    assert_appended(thread, &holder, 3);
});

scenario!(stopping_the_world catches [StopWithoutWaiting, AttachWhileStopped] |thread, nodes| {
    let holder = nodes.shared(thread);
    holder.next.set(thread, nodes.deferred(thread));
    let theirs = holder.clone();
    // The only reference moves from the heap to a stack and back, which no collection may see half of.
    let other = start(move |thread| {
        let mut stack = Stack::new(thread);
        stack.push(thread, theirs.next.get(thread).unwrap());
        theirs.next.set(thread, None);
        thread.safepoint();
        let node = stack.pop(thread).unwrap().downcast().unwrap();
        theirs.next.set(thread, node);
    });
    assert_eq!(thread.collect_all().freed, 0);
    join(thread, [other]);
    drop(holder);
    assert_eq!(thread.collect_all().freed, 1);
});

scenario!(counting_without_attaching catches [CountWhileStopped] |thread, nodes| {
    let ring = nodes.ring(thread, 1);
    let ring = Handle::new(thread, ring);
    let collected = std::sync::Arc::new(());
    let collecting = std::sync::Arc::downgrade(&collected);
    let other = spawn(move || {
        let mut copies = vec![ring];
        while collecting.strong_count() != 0 && copies.len() < 300 {
            copies.push(copies[0].clone());
        }
        copies
    });
    assert_eq!(thread.collect_all().freed, 0);
    drop(collected);
    let copies = thread.detach(|| other.join().unwrap());
    assert_eq!(thread.exact_count(copies[0].view().any()), Some(copies.len() + 1));
    drop(copies);
    thread.collect_all();
});

scenario!(dropping_beside_a_solo_thread catches [] |thread, nodes| {
    let (node, holder) = (nodes.shared(thread), nodes.shared(thread));
    thread.allow_solo();
    (0..4).for_each(|_| thread.safepoint());
    let other = spawn(move || drop(node));
    holder.next.set(thread, nodes.make());
    drop(holder);
    join(thread, [other]);
});

scenario!(freeing_the_garbage_of_a_running_thread catches [ReleaseWithoutMail] |thread, nodes| {
    let (ring, kept) = (nodes.ring(thread, 1), nodes.make());
    ring.items.edit(thread, |items| items.push(kept.any().own())).unwrap();
    drop(ring);
    let other = start(|thread| _ = thread.collect_all());
    while nodes.live() > 1 {
        thread.detach(shuttle::thread::yield_now);
        (0..6).for_each(|_| drop(kept.clone()));
    }
    drop(kept);
    join(thread, [other]);
    thread.safepoint();
});

scenario!(promoting_what_another_thread_frees catches [] |thread, nodes| {
    let (node, holder) = (nodes.make(), nodes.shared(thread));
    holder.next.set(thread, node);
    let other = start(move |thread| holder.next.set(thread, None));
    thread.collect_local();
    thread.collect(Generation::Middle);
    join(thread, [other]);
});

scenario!(a_young_collection catches [StopWithoutWaiting] |thread, nodes| {
    let holder = nodes.shared(thread);
    thread.collect_all();
    let ring = nodes.ring(thread, 2);
    holder.next.set(thread, ring);
    let theirs = holder.clone();
    // The only edge to the young cycle leaves an old object and comes back.
    let other = start(move |thread| {
        for _ in 0..4 {
            let ring = theirs.next.replace(thread, None).unwrap();
            thread.safepoint();
            touch(&ring.next.load(thread).unwrap());
            theirs.next.set(thread, ring);
        }
    });
    assert_eq!(thread.collect(Generation::Young).freed, 0);
    join(thread, [other]);
    drop(holder);
    assert_eq!(thread.collect(Generation::Middle).freed, 2);
});

scenario!(two_collectors catches [] |thread, nodes| {
    let collect = |nodes: Nodes| {
        move |thread: &mut Thread| {
            let ring = nodes.ring(thread, 1);
            Handle::new(thread, ring);
            thread.collect_all();
        }
    };
    let other = start(collect(nodes.clone()));
    collect(nodes.clone())(thread);
    join(thread, [other]);
});

scenario!(telling_an_observer_that_another_thread_drops catches [] |thread, nodes| {
    let target = nodes.ring(thread, 1);
    let maker = nodes.clone();
    let observer = thread.detach(|| spawn(move || maker.shared(&mut Thread::attach())).join().unwrap());
    Weak::observe(thread, target.any(), observer.view().any());
    drop(target);
    let other = start(|_| drop(observer));
    thread.collect_local();
    drop(events(thread));
    join(thread, [other]);
});

scenario!(delayed_freeing catches [NoGracePeriod] |thread, nodes| {
    let holder = nodes.shared(thread);
    let fill = |thread: &mut Thread| {
        let items = Vector::collect([nodes.make().into_any()].into_iter()).unwrap();
        holder.items.edit(thread, |editor| editor.assign(items));
        holder.table.edit(thread, |table| {
            (!table.is_empty()).then(|| table.remove(0));
            table.reserve(5).and_then(|()| table.push(0, int(0), nodes.make().into_any())).unwrap();
        });
    };
    fill(thread);
    let theirs = holder.clone();
    let reader = start(move |thread| {
        for _ in 0..3 {
            let found = theirs.table.find(thread, 0, |_| true).map(|entry| entry.value);
            theirs.items.get(thread, 0).into_iter().chain(found).for_each(|value| assert!(value.is_shared()));
            thread.safepoint();
        }
    });
    fill(thread);
    thread.safepoint();
    drop(holder);
    join(thread, [reader]);
});

scenario!(leaving_together catches [OrphansStay] |thread, nodes| {
    let holder = nodes.shared(thread);
    holder.next.set(thread, nodes.make());
    let theirs = holder.clone();
    let live = thread.detach(|| {
        let others = [start(move |thread| theirs.next.set(thread, None)), start(|_| ())];
        others.into_iter().for_each(|other| other.join().unwrap());
        nodes.live()
    });
    assert_eq!(live, 1, "an object waits although no thread is attached");
});
