//! Weak references and observers.

use stackref::{Event, Handle, Object, Owned, Thread, Weak};

use crate::common::{Node, elsewhere, events, finalizing, int, with_heap};

fn notified(thread: &mut Thread) -> Vec<usize> {
    let id = |event| match event {
        Event::Notify(observer) => observer.view().id(),
        Event::Finalize(_) => panic!("no finalizer is due"),
    };
    events(thread).into_iter().map(id).collect()
}

#[test]
fn a_weak_reference_lasts_as_long_as_its_target() {
    with_heap(|thread, nodes| {
        assert!(Weak::new(thread, int(1).view()).is_none());
        for node in [nodes.make(), nodes.shared(thread).into_owned()] {
            let weak = Weak::new(thread, node.view()).unwrap();
            assert!(weak.clone().upgrade(thread).unwrap().view().is(node.view()));
            drop(node);
            let _in_its_place = nodes.make();
            assert!(weak.is_cleared() && weak.upgrade(thread).is_none());
        }
    });
}

#[test]
fn a_deferred_target_can_be_upgraded_until_it_is_collected() {
    with_heap(|thread, nodes| {
        let weak = Weak::new(thread, nodes.deferred(thread).view()).unwrap();
        let revived = weak.upgrade(thread).unwrap();
        assert_eq!(thread.collect_local().freed, 0);
        drop(revived);
        assert_eq!((thread.collect_local().freed, weak.is_cleared()), (1, true));
    });
}

#[test]
fn in_a_cycle_only_the_long_kind_sees_the_finalizer() {
    with_heap(|thread, nodes| {
        let ring = nodes.ring(thread, 2);
        let weaks = [Weak::new(thread, ring.view()).unwrap(), Weak::until_freed(thread, ring.view()).unwrap()];
        ring.view().request_finalizer(thread);
        drop(ring);
        thread.collect_local();
        assert_eq!(weaks.each_ref().map(Weak::is_cleared), [true, false]);
        let late = finalizing(thread).pop().and_then(|ring| Weak::new(thread, ring.view())).unwrap();
        thread.collect_local();
        assert!(weaks[1].is_cleared() && late.is_cleared());
    });
}

#[test]
fn outside_a_cycle_it_is_cleared_after_the_finalizer() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let weak = Weak::new(thread, node.view()).unwrap();
        node.view().request_finalizer(thread);
        drop(node);
        assert!(!weak.is_cleared());
        drop(finalizing(thread));
        assert!(weak.is_cleared());
    });
}

#[test]
fn live_observers_are_told_newest_first() {
    with_heap(|thread, nodes| {
        for target in [nodes.make(), nodes.ring(thread, 2)] {
            let [older, dead, newer] = [(); 3].map(|()| nodes.make());
            [&older, &dead, &newer].iter().for_each(|observer| Weak::observe(thread, target.any(), observer.any()));
            drop(dead);
            assert_eq!(Weak::observers(thread, target.any()).len(), 2);
            let is_cyclic = target.next.get(thread).is_some();
            drop(target);
            is_cyclic.then(|| thread.collect_local());
            assert_eq!(notified(thread), [newer.view().id(), older.view().id()]);
        }
    });
}

#[test]
fn an_observer_that_is_garbage_too_is_not_told() {
    with_heap(|thread, nodes| {
        let (target, observer) = (nodes.ring(thread, 1), nodes.ring(thread, 1));
        Weak::observe(thread, target.any(), observer.any());
        drop((target, observer));
        assert_eq!((thread.collect_local().freed, notified(thread)), (2, vec![]));
    });
}

#[test]
fn a_collector_on_another_thread_shares_the_observer_that_it_tells() {
    with_heap(|thread, nodes| {
        let (target, observer) = (nodes.ring(thread, 1), nodes.make());
        Weak::observe(thread, target.any(), observer.any());
        drop(target);
        assert_eq!(elsewhere(thread, |thread| (thread.collect_all(), notified(thread)).1), [observer.view().id()]);
        assert!(observer.view().is_shared());
    });
}

#[test]
fn another_thread_can_upgrade_and_outlive_the_owner_s_count() {
    #[derive(Object)]
    struct Cache(Weak<Node>);
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let weak = Weak::new(thread, node.view()).unwrap();
        let cache = Handle::new(thread, Owned::new(Cache(weak.clone())));
        let theirs = elsewhere(thread, move |thread| cache.0.upgrade(thread).map(|node| Handle::new(thread, node)));
        drop(node);
        assert!(!weak.is_cleared());
        drop(theirs);
        assert!(weak.is_cleared());
    });
}
