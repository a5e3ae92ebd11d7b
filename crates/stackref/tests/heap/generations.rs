//! Collections of part of the heap.

use std::sync::Arc;

use fastrand::Rng;
use stackref::Generation::{Middle, Old, Young};
use stackref::{Blueprint, Handle, Leaf, Object, Owned, Slice, Thread};

use crate::common::{Node, Nodes, Peer, elsewhere, events, finalizing, with_heap};

fn poll(thread: &mut Thread) {
    if thread.poll() {
        thread.safepoint();
    }
}

/// A node in a cycle with a slice, which is too large for a page or not.
fn cycle(thread: &mut Thread, nodes: &Nodes, is_large: bool) -> Owned<Node> {
    let node = nodes.make();
    let slice = Slice::new(vec![node.any().own(); if is_large { 100 } else { 1 }]).unwrap();
    node.items.edit(thread, |items| items.push(slice.into_any())).unwrap();
    node
}

type MakeCycle<'a> = &'a dyn Fn(&mut Thread) -> Owned<Node>;

fn each_sort_of_cycle(test: fn(&mut Thread, &Nodes, MakeCycle<'_>)) {
    for (is_large, is_shared) in [(false, false), (false, true), (true, false), (true, true)] {
        with_heap(move |thread, nodes| {
            test(thread, nodes, &|thread| {
                let node = cycle(thread, nodes, is_large);
                if is_shared { Handle::new(thread, node).into_owned() } else { node }
            });
        });
    }
}

#[test]
fn a_collection_takes_its_generation_and_the_younger_ones() {
    each_sort_of_cycle(|thread, _, make| {
        let old = make(thread);
        thread.collect(Middle);
        let middle = make(thread);
        thread.collect(Young);
        let young = make(thread);
        for (generation, node) in [(Young, &young), (Middle, &middle), (Old, &old)] {
            let nodes = thread.objects_of(Some(generation));
            assert!(
                [&young, &middle, &old]
                    .iter()
                    .all(|it| nodes.iter().any(|node| node.view().is(it.view())) == it.view().is(node.view()))
            );
        }
        drop((old, middle, young));
        assert_eq!(
            [Young, Young, Middle, Middle, Old].map(|generation| thread.collect(generation).freed),
            [2, 0, 2, 0, 2]
        );
    });
}

#[test]
fn an_object_is_young_in_the_block_of_an_old_one() {
    each_sort_of_cycle(|thread, nodes, make| {
        let old: Vec<_> = (0..1000).map(|_| nodes.make()).collect();
        thread.collect_all();
        drop(old);
        (0..1000).for_each(|_| drop(make(thread)));
        assert_eq!((thread.collect(Young).freed, nodes.live()), (2000, 0));
    });
}

#[test]
fn garbage_that_has_been_finalized_does_not_wait_for_an_old_collection() {
    each_sort_of_cycle(|thread, _, make| {
        make(thread).view().request_finalizer(thread);
        assert_eq!((thread.collect_all().finalizing, finalizing(thread).len()), (1, 1));
        assert_eq!(thread.collect(Middle).freed, 2);
    });
}

#[test]
fn an_old_instance_keeps_a_young_class() {
    with_heap(|thread, nodes| {
        let instance = nodes.make();
        thread.collect_all();
        let class = nodes.deferred(thread);
        instance.view().set_class_object(thread, class.view());
        drop(class);
        assert_eq!([Young, Middle, Old].map(|generation| thread.collect(generation).freed), [0; 3]);
    });
}

#[test]
fn frozen_objects_are_left_alone_but_still_counted() {
    each_sort_of_cycle(|thread, nodes, make| {
        let (kept, class) = (nodes.make(), nodes.deferred(thread));
        let instance = Blueprint::of_class(class.view()).build(nodes.payload());
        drop((make(thread), class));
        thread.freeze().unwrap();
        assert!(thread.objects_of(None).iter().any(|object| object.view().is(kept.view())));
        let class = nodes.deferred(thread);
        instance.view().set_class_object(thread, class.view());
        drop((kept, class, make(thread)));
        assert_eq!((thread.collect_all().freed, thread.collect_local().freed, nodes.live()), (2, 0, 4));
        thread.unfreeze().unwrap();
        assert_eq!((thread.objects_of(None).len(), thread.collect_all().freed), (0, 2));
    });
}

#[test]
fn random_graphs_of_mixed_ages_keep_all_that_is_reachable_and_at_last_nothing_else() {
    with_heap(|thread, nodes| {
        let (mut rng, mut held) = (Rng::with_seed(7), Vec::<Owned<Node>>::new());
        for _ in 0..30_000 {
            held.push(cycle(thread, nodes, rng.u8(..8) == 0));
            let [from, to] = [(); 2].map(|()| held[rng.usize(..held.len())].clone());
            from.next.set(thread, to);
            match rng.u16(..400) {
                0..20 => drop(Handle::new(thread, from)),
                20..24 => from.view().request_finalizer(thread),
                24..28 => _ = from.view().defer(thread),
                28..32 => _ = thread.collect(Young),
                32 | 33 => _ = thread.collect(Middle),
                34 => _ = thread.collect_local(),
                35 => _ = elsewhere(thread, Thread::collect_all),
                36 => thread.freeze().unwrap(),
                37..40 => thread.unfreeze().unwrap(),
                40..100 => drop(from.items.edit(thread, |items| items.splice(0..items.len(), &[]))),
                _ => drop(events(thread)),
            }
            if held.len() > 60 {
                let node = held.swap_remove(rng.usize(..held.len()));
                let reached = std::iter::successors(Some(node.view()), |node| node.payload().next.get(thread));
                assert!(reached.take(10).all(|node| node.any().downcast::<Node>().is_some() && !node.is_immortal()));
            }
            poll(thread);
        }
        drop(held);
        thread.unfreeze().unwrap();
        while (thread.collect_all(), events(thread).len()) != Default::default() {}
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn steady_garbage_beside_a_large_heap_needs_no_old_collection() {
    each_sort_of_cycle(|thread, nodes, make| {
        let kept: Vec<_> = (0..150_000).map(|_| nodes.make()).collect();
        thread.collect_all();
        let before = Old.totals();
        for _ in 0..150_000 {
            make(thread);
            poll(thread);
        }
        assert!(Old.totals() == before && nodes.live() < kept.len() + 40_000);
    });
}

#[test]
fn a_thread_collects_its_old_garbage_without_stopping_another() {
    with_heap(|thread, nodes| {
        // It passes no safepoint, so stopping the world would never end.
        let _peer = Peer::start();
        let mut queue = std::collections::VecDeque::new();
        for _ in 0..200_000 {
            queue.push_back(cycle(thread, nodes, true));
            queue.drain(..queue.len().saturating_sub(2000));
            poll(thread);
        }
        assert!(nodes.live() < 50_000, "{}", nodes.live());
    });
}

#[test]
fn cycles_that_short_threads_have_shared_are_collected() {
    with_heap(|thread, nodes| {
        for _ in 0..500 {
            let theirs = nodes.clone();
            elsewhere(thread, move |thread| {
                let node = theirs.ring(thread, 1);
                node.items.edit(thread, |items| items.reserve(20_000)).unwrap();
                Handle::new(thread, node);
            });
            thread.safepoint();
            assert!(nodes.live() < 100);
        }
    });
}

#[test]
fn memory_that_a_payload_admits_brings_on_a_collection() {
    #[derive(Object)]
    struct Blob(Leaf<Arc<()>>);
    with_heap(|thread, nodes| {
        let blobs = Arc::new(());
        for _ in 0..2000 {
            stackref::quota::admit(100_000).unwrap();
            let blob = Owned::new(Blob(Leaf(blobs.clone()))).into_any();
            nodes.ring(thread, 1).items.edit(thread, |items| items.push(blob)).unwrap();
            poll(thread);
            assert!(Arc::strong_count(&blobs) < 200);
        }
    });
}

#[test]
fn the_first_threshold_sets_the_pace() {
    with_heap(|thread, nodes| {
        let collections = [200, 2000, 0].map(|threshold| {
            stackref::set_collection_thresholds([threshold, 10, 10]);
            let before = Young.totals().collections;
            for _ in 0..100_000 {
                nodes.ring(thread, 1);
                poll(thread);
            }
            Young.totals().collections - before
        });
        stackref::set_collection_thresholds([2000, 10, 10]);
        assert!(collections[0] > 4 * collections[1] && collections[1] > 0 && collections[2] == 0, "{collections:?}");
    });
}
