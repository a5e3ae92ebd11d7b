//! Finalizers and resurrection, as in PEP 442.

use stackref::{Blueprint, Handle, Thread};

use crate::common::{elsewhere, finalizing, with_heap};

#[test]
fn an_object_is_handed_back_whole_and_only_once() {
    with_heap(|thread, nodes| {
        for node in [nodes.make(), nodes.shared(thread).into_owned()] {
            node.next.set(thread, nodes.make());
            node.view().request_finalizer(thread);
            let before = nodes.live();
            drop(node);
            assert!(thread.poll());
            let node = finalizing(thread).pop().unwrap();
            assert!(node.view().is_finalized() && node.next.get(thread).is_some());
            node.view().request_finalizer(thread);
            drop(node);
            assert_eq!((finalizing(thread).len(), nodes.live()), (0, before - 2));
        }
    });
}

#[test]
fn a_request_can_be_withdrawn() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        node.view().request_finalizer(thread);
        node.view().withdraw_finalizer(thread);
        drop(node);
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_class_can_ask_for_instances_that_exist_already() {
    with_heap(|thread, nodes| {
        let class = nodes.deferred(thread);
        let instance = Blueprint::of_class(class.view()).build(nodes.payload());
        class.view().request_finalizer_for_instances(thread);
        drop((class, instance));
        assert_eq!((thread.collect_local().freed, finalizing(thread).len()), (0, 1));
    });
}

#[test]
fn a_cycle_is_finalized_whole_and_freed_by_the_next_collection() {
    with_heap(|thread, nodes| {
        nodes.ring(thread, 3).view().request_finalizer(thread);
        nodes.ring(thread, 2);
        let first = thread.collect_local();
        assert_eq!((first.finalizing, first.freed, nodes.live()), (1, 2, 3));
        drop(finalizing(thread));
        let second = thread.collect_local();
        assert_eq!((second.finalizing, second.freed), (0, 3));
    });
}

#[test]
fn an_object_is_not_collected_while_its_finalizer_waits_or_runs() {
    with_heap(|thread, nodes| {
        nodes.ring(thread, 2).view().request_finalizer(thread);
        assert_eq!((thread.collect_all().finalizing, thread.collect_all().freed), (1, 0));
        let _running = finalizing(thread);
        assert_eq!((thread.collect_local().freed, elsewhere(thread, Thread::collect_all).freed), (0, 0));
    });
}

#[test]
fn a_resurrected_cycle_lives_and_is_not_finalized_again() {
    with_heap(|thread, nodes| {
        let global = nodes.shared(thread);
        nodes.ring(thread, 2).view().request_finalizer(thread);
        thread.collect_local();
        let resurrected = finalizing(thread).pop();
        global.next.set(thread, resurrected);
        assert_eq!(thread.collect_all().freed, 0);
        global.next.set(thread, None);
        let last = thread.collect_all();
        assert_eq!((last.finalizing, last.freed), (0, 2));
    });
}

#[test]
fn the_thread_that_drops_the_last_count_finalizes() {
    with_heap(|thread, nodes| {
        let node: Handle<_> = nodes.shared(thread);
        node.view().request_finalizer(thread);
        assert_eq!(elsewhere(thread, move |thread| (drop(node), finalizing(thread).len()).1), 1);
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn the_garbage_of_a_sleeping_thread_is_shared_before_another_finalizes_it() {
    with_heap(|thread, nodes| {
        let (ring, kept) = (nodes.ring(thread, 2), nodes.make());
        ring.items.edit(thread, |items| items.push(kept.any().own())).unwrap();
        ring.view().request_finalizer(thread);
        drop(ring);
        let finalized = elsewhere(thread, |thread| (thread.collect_all(), finalizing(thread).len()).1);
        assert_eq!((finalized, kept.view().is_shared(), thread.collect_all().freed), (1, true, 2));
    });
}
