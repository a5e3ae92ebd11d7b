//! Biased counts, one step at a time.

use stackref::cell::Field;
use stackref::{Handle, Object, Owned};

use crate::common::{Peer, bare_thread, elsewhere, with_heap};

#[test]
fn the_last_count_frees_at_once() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let copy = node.clone();
        assert_eq!(node.view().count(thread), Some(2));
        drop(node);
        assert_eq!(nodes.live(), 1);
        drop(copy);
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_long_chain_is_freed_without_recursion() {
    #[derive(Object)]
    struct Link(Field);
    with_heap(|_, nodes| {
        drop((0..300_000).fold(nodes.make().into_any(), |chain, _| Owned::new(Link(Field::new(chain))).into_any()));
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn after_the_merge_another_thread_frees_the_object() {
    with_heap(|thread, nodes| {
        let (peer, mine) = (Peer::start(), nodes.shared(thread));
        let lent = mine.clone();
        let (lent, theirs) = peer.run(move |_| (lent.clone(), lent));
        drop((mine, lent));
        assert_eq!(nodes.live(), 1);
        peer.run(move |_| drop(theirs));
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_release_is_mailed_to_a_running_owner() {
    with_heap(|thread, nodes| {
        let (peer, node) = (Peer::start(), nodes.shared(thread));
        peer.run(move |_| drop(node));
        assert_eq!(nodes.live(), 1);
        thread.safepoint();
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn an_owner_reads_its_mail_before_it_sleeps() {
    with_heap(|thread, nodes| {
        let (peer, node) = (Peer::start(), nodes.shared(thread));
        peer.run(move |_| drop(node));
        assert_eq!(thread.detach(|| nodes.live()), 0);
    });
}

#[test]
fn nothing_waits_for_a_sleeping_owner() {
    with_heap(|thread, nodes| {
        let (node, nodes) = (nodes.shared(thread), nodes.clone());
        let copy = node.clone();
        assert_eq!(elsewhere(thread, move |_| (drop(node), nodes.live(), drop(copy), nodes.live())), ((), 1, (), 0));
    });
}

#[test]
fn nothing_waits_for_an_owner_that_is_gone() {
    with_heap(|thread, nodes| {
        let maker = nodes.clone();
        drop(elsewhere(thread, move |thread| maker.shared(thread)));
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_thread_without_a_token_may_clone_and_drop() {
    with_heap(|thread, nodes| {
        let node = nodes.shared(thread);
        let copies = bare_thread(thread, move || [node.clone(), node.clone()]);
        assert_eq!(thread.exact_count(copies[0].view().any()), Some(2));
        bare_thread(thread, move || drop(copies));
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_detached_thread_may_clone_and_drop_its_local_objects() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let copy = thread.detach(|| node.clone());
        assert_eq!((copy.view().count(thread), copy.view().is_shared()), (Some(2), false));
        thread.detach(|| drop((node, copy)));
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn only_the_owner_can_defer_a_biased_object() {
    with_heap(|thread, nodes| {
        let node: Handle<_> = nodes.shared(thread);
        let theirs = node.clone();
        assert!(!elsewhere(thread, move |thread| theirs.view().defer(thread)));
        assert!(node.view().defer(thread));
    });
}

/// Around the counts at which the owner's share outgrows the word that names the owner.
const MANY: [usize; 5] = [0xFFFE, 0xFFFF, 0x1_0000, 0x1_7FFF, 200_000];

#[test]
fn the_owner_counts_any_number_exactly() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let mut copies = Vec::new();
        for count in 2..200_000 {
            copies.push(node.clone());
            assert_eq!(node.view().count(thread), Some(count));
        }
        assert_eq!(thread.collect_local().freed, 0);
        while copies.pop().is_some() {
            assert_eq!(node.view().count(thread), Some(copies.len() + 1));
        }
        assert_eq!((nodes.live(), drop(node), nodes.live()), (1, (), 0));
    });
}

#[test]
fn another_thread_releases_many_of_the_owners_counts() {
    with_heap(|thread, nodes| {
        for count in MANY {
            let (mut copies, nodes) = (vec![nodes.shared(thread); count], nodes.clone());
            let last = copies.pop();
            let live = elsewhere(thread, move |_| (drop(copies), nodes.live(), drop(last), nodes.live()));
            assert_eq!(live, ((), 1, (), 0));
        }
    });
}

#[test]
fn giving_up_the_bias_keeps_many_counts() {
    with_heap(|thread, nodes| {
        for count in MANY {
            let mut copies = vec![nodes.make(); count];
            assert!(copies[0].view().defer(thread));
            copies.truncate(1);
            assert_eq!((thread.collect_all().freed, drop(copies), thread.collect_all().freed), (0, (), 1));
        }
    });
}
