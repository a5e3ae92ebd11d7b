//! Looking through the heap.

use stackref::{Blueprint, Contention, Immortal, Owned};

use crate::common::{Peer, elsewhere, int, with_heap};

fn ids(values: &[Owned]) -> Vec<usize> {
    values.iter().map(|value| value.view().id()).collect()
}

#[test]
fn referents_and_referrers_see_the_same_edge() {
    with_heap(|thread, nodes| {
        for holder in [nodes.make(), nodes.shared(thread).into_owned()] {
            let items = [nodes.make().into_any(), int(5)];
            holder.items.edit(thread, |editor| editor.splice(0..0, Owned::view_all(&items))).unwrap();
            assert_eq!(ids(&thread.referents(holder.any())), ids(&items));
            assert_eq!(ids(&thread.referrers(&[items[0].view()])), [holder.view().id()]);
        }
    });
}

#[test]
fn listing_another_thread_s_objects_shares_them() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        assert!(ids(&thread.objects()).contains(&node.view().id()) && !node.view().is_shared());
        assert!(elsewhere(thread, |thread| ids(&thread.objects())).contains(&node.view().id()));
        assert_eq!((node.view().is_shared(), thread.exact_count(node.any())), (true, Some(1)));
    });
}

#[test]
fn statistics_count_objects_by_state() {
    with_heap(|thread, nodes| {
        let before = thread.statistics();
        let _kept =
            (nodes.ring(thread, 4), [(); 3].map(|()| nodes.shared(thread)), [(); 2].map(|()| nodes.deferred(thread)));
        Immortal::new(thread, nodes.make().view());
        let after = thread.statistics();
        let states = |all: stackref::Statistics| [all.local, all.shared, all.deferred, all.immortal];
        assert!(states(after).iter().zip(states(before)).map(|(after, before)| after - before).eq([4, 3, 2, 1]));
    });
}

#[test]
fn a_sample_names_the_class_that_threads_fight_over() {
    with_heap(|thread, nodes| {
        let class = nodes.deferred(thread);
        let node = stackref::Handle::new(thread, Blueprint::of_class(class.view()).build(nodes.payload()));
        stackref::set_contention_sampling(true);
        let samples = Peer::start().run(move |thread| {
            (0..61).for_each(|_| drop(node.clone()));
            thread.take_samples().pop().map(|sample| (sample.kind, sample.class.unwrap().view().id()))
        });
        stackref::set_contention_sampling(false);
        assert_eq!(samples, Some((Contention::AtomicCounts, class.view().id())));
    });
}
