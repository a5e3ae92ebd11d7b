//! Safepoints, solo threads, and real threads that race.

use fastrand::Rng;
use stackref::{Generation, Handle, Stack, Thread, Weak};

use crate::common::{Node, Nodes, events, int, panic_of, try_panic, with_heap};

fn poll(thread: &mut Thread) {
    if thread.poll() {
        thread.safepoint();
        drop(events(thread));
    }
}

fn go_solo(thread: &mut Thread) {
    thread.allow_solo();
    (0..8).for_each(|_| thread.safepoint());
    assert!(thread.is_solo());
}

fn on_threads(thread: &mut Thread, count: u64, work: impl Fn(&mut Thread, u64) + Sync) {
    thread.detach(|| {
        std::thread::scope(|scope| {
            let work = &work;
            let workers: Vec<_> =
                (0..count).map(|index| scope.spawn(move || work(&mut Thread::attach(), index))).collect();
            workers.into_iter().for_each(|worker| worker.join().unwrap());
        });
    });
}

#[test]
fn a_thread_has_one_token() {
    with_heap(|thread, _| {
        assert_eq!(panic_of(Thread::attach), "this thread is attached already");
        assert_eq!(thread.detach(|| panic_of(Thread::attach)), "this thread is attached already");
    });
}

#[test]
fn making_an_object_needs_an_attached_thread() {
    with_heap(|thread, nodes| {
        assert_eq!(panic_of(|| thread.detach(|| nodes.make())), "objects are made only on an attached thread");
        assert!(try_panic(|| nodes.make()).is_ok());
    });
}

#[test]
fn an_interrupt_brings_on_a_safepoint() {
    with_heap(|thread, _| {
        thread.safepoint();
        assert!(!thread.poll());
        thread.interrupter().interrupt();
        assert!(thread.poll());
    });
}

#[test]
fn a_thread_goes_solo_only_if_it_may_and_until_it_detaches() {
    with_heap(|thread, nodes| {
        (0..8).for_each(|_| thread.safepoint());
        assert!(!thread.is_solo());
        go_solo(thread);
        let (holder, value) = (nodes.shared(thread), nodes.make());
        holder.next.set(thread, value.clone());
        assert!(value.view().is_shared() && holder.items.as_local(thread).is_some());
        thread.detach(|| ());
        assert!(!thread.is_solo());
    });
}

#[test]
fn a_newcomer_waits_until_no_thread_is_solo() {
    with_heap(|thread, nodes| {
        go_solo(thread);
        let holder = nodes.shared(thread);
        let theirs = holder.clone();
        let newcomer = std::thread::spawn(move || theirs.items.len(&Thread::attach()));
        let mut pushed = 0;
        while thread.is_solo() {
            holder.items.edit(thread, |items| items.push(int(0))).unwrap();
            pushed += 1;
            std::thread::yield_now();
            poll(thread);
        }
        assert_eq!(thread.detach(|| newcomer.join()).unwrap(), pushed);
    });
}

#[test]
fn each_edit_is_atomic() {
    with_heap(|thread, nodes| {
        let holder = nodes.shared(thread);
        on_threads(thread, 4, |thread, _| {
            thread.allow_solo();
            for _ in 0..5000 {
                holder.items.edit(thread, |items| items.push(int(items.len() as i64))).unwrap();
                holder.guarded.with(thread, |values, _| values.push(int(0)));
                poll(thread);
            }
        });
        assert!((0..).map_while(|index| holder.items.get(thread, index)?.as_int()).eq(0..20_000));
        assert_eq!(holder.guarded.with(thread, |values, _| values.len()), 20_000);
    });
}

/// Rewires a graph that other threads rewire too, so edges keep changing while collections start.
fn rewire(thread: &mut Thread, nodes: &Nodes, roots: &[Handle<Node>], mut rng: Rng) {
    let (mut stack, mut weak) = (Stack::new(thread), None);
    let mut current = roots[0].view().own();
    for _ in 0..20_000 {
        let root = &roots[rng.usize(..roots.len())];
        match rng.u8(..16) {
            0 => current = root.view().own(),
            1 => current = current.next.load(thread).unwrap_or_else(|| nodes.ring(thread, 2)),
            2 => current = weak.as_ref().and_then(|weak| Weak::upgrade(weak, thread)).unwrap_or_else(|| nodes.make()),
            3 => weak = Weak::new(thread, current.view()),
            4 => root.next.set(thread, current.clone()),
            5 => current.next.set(thread, nodes.deferred(thread)),
            6 => current.next.set(thread, root.next.load(thread)),
            7 => root.items.edit(thread, |items| items.insert(0, current.any().own())).unwrap(),
            8 | 9 => drop(root.items.edit(thread, |items| (!items.is_empty()).then(|| items.remove(0)))),
            10 => current = root.items.get(thread, 0).and_then(|item| item.downcast()).unwrap_or(root.view()).own(),
            11 => current.view().request_finalizer(thread),
            12 => Weak::observe(thread, current.any(), root.view().any()),
            13 if stack.len() < 8 => stack.push(thread, current.view()),
            13 => current = stack.pop(thread).unwrap().downcast().unwrap(),
            _ => match rng.u8(..200) {
                0 => _ = thread.collect_all(),
                1 => _ = thread.collect_local(),
                2 => _ = thread.collect(Generation::Young),
                3 => _ = thread.collect(Generation::Middle),
                4..12 => thread.detach(std::thread::yield_now),
                _ => thread.safepoint(),
            },
        }
        poll(thread);
    }
    drop((current, stack));
    while !events(thread).is_empty() {}
}

#[test]
fn racing_threads_lose_no_object_and_leak_none() {
    with_heap(|thread, nodes| {
        let roots = [(); 3].map(|()| nodes.shared(thread));
        on_threads(thread, 4, |thread, seed| {
            thread.allow_solo();
            rewire(thread, nodes, &roots, Rng::with_seed(seed));
        });
        drop(roots);
        while (thread.collect_all(), events(thread).len()) != Default::default() {}
        assert_eq!(nodes.live(), 0);
    });
}
