//! Objects that many threads count.

use stackref::{Handle, Thread};

use crate::common::{Node, Peer, elsewhere, finalizing, with_heap};

fn count_often(node: Handle<Node>) -> Handle<Node> {
    (0..200).for_each(|_| drop(node.clone()));
    node
}

fn heat(thread: &mut Thread, node: Handle<Node>) -> Handle<Node> {
    let node = elsewhere(thread, move |_| count_often(node));
    assert!(node.view().is_hot());
    node
}

#[test]
fn an_object_stays_cold_however_often_its_owner_counts_it() {
    with_heap(|thread, nodes| assert!(!count_often(nodes.shared(thread)).view().is_hot()));
}

#[test]
fn a_running_owner_gives_up_its_bias_at_a_safepoint() {
    with_heap(|thread, nodes| {
        let (peer, node) = (Peer::start(), nodes.shared(thread));
        let node = peer.run(move |_| count_often(node));
        assert!(!node.view().is_hot());
        thread.safepoint();
        assert_eq!((node.view().is_hot(), node.view().count(thread)), (true, Some(1)));
    });
}

#[test]
fn a_thread_that_is_alone_frees_a_hot_object_at_once() {
    with_heap(|thread, nodes| {
        let node = nodes.shared(thread);
        drop(heat(thread, node));
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_hot_object_is_finalized_when_every_thread_has_passed_a_safepoint() {
    with_heap(|thread, nodes| {
        let node = nodes.shared(thread);
        node.view().request_finalizer(thread);
        let (node, peer) = (heat(thread, node), Peer::start());
        drop(node);
        thread.safepoint();
        assert!(finalizing(thread).is_empty());
        peer.safepoint();
        thread.safepoint();
        assert_eq!(finalizing(thread).len(), 1);
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn an_object_that_only_a_thread_s_table_holds_cools_and_lives() {
    with_heap(|thread, nodes| {
        let node = nodes.shared(thread);
        let (node, peer) = (heat(thread, node), Peer::start());
        let (counted, node) = peer.run(move |_| (node.clone(), node));
        drop(node);
        thread.safepoint();
        peer.safepoint();
        thread.safepoint();
        assert_eq!((counted.view().is_hot(), counted.view().count(thread), nodes.live()), (false, Some(1), 1));
        drop(counted);
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn threads_counts_overflow_into_the_headers() {
    with_heap(|thread, nodes| {
        let objects: Vec<_> = (0..600).map(|_| nodes.deferred(thread)).collect();
        let copies: Vec<_> = objects.iter().cycle().take(600 * 300).cloned().collect();
        assert!(objects.iter().all(|object| object.view().count(thread) == Some(301)));
        drop(objects);
        assert_eq!(thread.collect_local().freed, 0);
        drop(copies);
        assert_eq!(thread.collect_local().freed, 600);
    });
}

#[test]
fn a_cycle_of_hot_objects_is_collected() {
    with_heap(|thread, nodes| {
        let ring = nodes.ring(thread, 2);
        let ring = Handle::new(thread, ring);
        let ring = heat(thread, ring);
        let counted = ring.clone();
        drop(ring);
        assert_eq!(thread.collect_all().freed, 0);
        drop(counted);
        assert_eq!(thread.collect_all().freed, 2);
    });
}
