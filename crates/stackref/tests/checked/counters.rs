//! What each way of using an object writes, by count.

use stackref::{Counter, Immortal, Stack, StackRef, Thread};

use crate::common::{Peer, with_heap};

/// The plain, per-thread and atomic updates, the locks and the stops that `work` makes in 1000 turns.
fn cost(thread: &mut Thread, mut work: impl FnMut(&mut Thread)) -> [u64; 5] {
    let counters = [Counter::PlainUpdate, Counter::TalliedUpdate, Counter::AtomicUpdate, Counter::Lock, Counter::Stop];
    let before = counters.map(Counter::total);
    (0..1000).for_each(|_| work(thread));
    std::array::from_fn(|index| counters[index].total() - before[index])
}

#[test]
fn the_owner_counts_plainly_even_when_the_object_is_shared() {
    with_heap(|thread, nodes| {
        let node = nodes.shared(thread);
        assert_eq!(cost(thread, |_| drop(node.clone())), [2000, 0, 0, 0, 0]);
    });
}

#[test]
fn borrowed_immortal_and_deferred_loads_write_nothing() {
    with_heap(|thread, nodes| {
        let (constant, deferred, immortal) =
            (nodes.make(), nodes.deferred(thread), Immortal::new(thread, nodes.make().view()));
        let mut stack = Stack::new(thread);
        stack.push_owned(thread, nodes.make());
        let loads = cost(thread, |thread| {
            StackRef::borrow(constant.view()).close();
            stack.push_borrow(thread, 0);
            stack.push(thread, deferred.view());
            stack.push(thread, immortal.view());
            stack.truncate(thread, 1);
        });
        assert_eq!(loads, [0; 5]);
    });
}

#[test]
fn once_warm_reading_another_thread_s_objects_writes_no_shared_memory() {
    with_heap(|thread, nodes| {
        let holder = nodes.shared(thread);
        holder.next.set(thread, nodes.make());
        let warm = thread.detach(|| {
            Peer::start().run(move |thread| [(); 2].map(|()| cost(thread, |thread| drop(holder.next.load(thread))))[1])
        });
        assert_eq!(warm, [0, 2000, 0, 0, 0]);
    });
}

#[test]
fn a_solo_thread_takes_no_lock() {
    with_heap(|thread, nodes| {
        let holder = nodes.shared(thread);
        let locks = |thread: &mut Thread| cost(thread, |thread| holder.items.edit(thread, |_| ()))[3];
        assert_eq!(locks(thread), 1000);
        thread.allow_solo();
        (0..8).for_each(|_| thread.safepoint());
        assert_eq!(locks(thread), 0);
    });
}
