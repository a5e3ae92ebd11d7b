//! Finding cycles, and nothing else.

use fastrand::Rng;
use stackref::{Blueprint, Generation, Handle, Leaf, Object, Owned, Rooted, Stack, Thread};

use crate::barrier::STORES;
use crate::common::{Node, Peer, elsewhere, with_heap};

#[test]
fn a_cycle_through_any_cell_is_freed_once_nothing_holds_it() {
    with_heap(|thread, nodes| {
        for store in STORES {
            let node = Blueprint::default().with_slots(1).build(nodes.payload());
            store(thread, node.view(), node.clone());
            assert_eq!((thread.collect_local().freed, node.view().count(thread)), (0, Some(2)));
            drop(node);
            assert_eq!((thread.collect_local().freed, nodes.live()), (1, 0));
        }
    });
}

#[test]
fn garbage_gives_back_each_of_its_edges_once() {
    with_heap(|thread, nodes| {
        let (ring, kept) = (nodes.ring(thread, 3), nodes.make());
        ring.items.edit(thread, |items| items.splice(0..0, &[kept.any(), kept.any(), ring.any()])).unwrap();
        drop(ring);
        assert_eq!((thread.collect_local().freed, kept.view().count(thread)), (3, Some(1)));
    });
}

#[test]
fn random_graphs_keep_exactly_what_is_reachable() {
    with_heap(|thread, nodes| {
        for seed in 0..200 {
            let mut rng = Rng::with_seed(seed);
            let graph: Vec<_> =
                (0..24).map(|_| if rng.bool() { nodes.make() } else { nodes.deferred(thread) }).collect();
            let edges: Vec<_> = (0..30).map(|_| (rng.usize(..24), rng.usize(..24))).collect();
            for &(from, to) in &edges {
                graph[from].items.edit(thread, |items| items.push(graph[to].any().own())).unwrap();
            }
            Handle::new(thread, graph[rng.usize(..24)].clone());
            let (root, mut reached) = (Rooted::new(thread, graph[0].view()), vec![0]);
            while let Some(edge) = edges.iter().find(|(from, to)| reached.contains(from) && !reached.contains(to)) {
                reached.push(edge.1);
            }
            drop(graph);
            thread.collect_local();
            thread.collect_all();
            assert_eq!(nodes.live(), reached.len(), "seed {seed}");
            drop(root);
            thread.collect_all();
            assert_eq!(nodes.live(), 0, "seed {seed}");
        }
    });
}

#[test]
fn a_local_collection_stops_nobody_and_leaves_shared_cycles() {
    with_heap(|thread, nodes| {
        let (peer, shared) = (Peer::start(), nodes.ring(thread, 2));
        drop((Handle::new(thread, shared), nodes.ring(thread, 3)));
        assert_eq!(thread.collect_local().freed, 3);
        drop(peer);
        assert_eq!(thread.collect_all().freed, 2);
    });
}

#[test]
fn a_full_collection_takes_the_local_garbage_of_a_sleeping_thread() {
    with_heap(|thread, nodes| {
        let (ring, kept) = (nodes.ring(thread, 3), nodes.make());
        ring.items.edit(thread, |items| items.push(kept.any().own())).unwrap();
        drop(ring);
        assert_eq!(elsewhere(thread, Thread::collect_all).freed, 3);
        assert_eq!((kept.view().count(thread), kept.view().is_shared()), (Some(1), false));
    });
}

#[test]
fn stacks_and_rooted_references_are_roots_for_every_collection() {
    with_heap(|thread, nodes| {
        let mut stack = Stack::new(thread);
        let [first, second, third] = [(); 3].map(|()| nodes.deferred(thread));
        first.next.set(thread, nodes.make());
        stack.push(thread, first.view());
        let second = Handle::new(thread, second);
        stack.push(thread, second.view());
        let rooted = Rooted::new(thread, third.view());
        drop((first, second, third));
        assert_eq!(
            [thread.collect_local(), thread.collect_all(), elsewhere(thread, Thread::collect_all)]
                .map(|done| done.freed),
            [0; 3]
        );
        drop((stack, rooted));
        assert_eq!(elsewhere(thread, Thread::collect_all).freed, 4);
    });
}

#[test]
fn rooted_references_end_in_any_order_and_while_detached() {
    with_heap(|thread, nodes| {
        let [first, second, third] = [(); 3].map(|()| Rooted::new(thread, nodes.deferred(thread).view()));
        drop(first);
        assert_eq!(thread.collect_local().freed, 1);
        thread.detach(|| drop(third));
        assert_eq!((thread.collect_local().freed, second.view().is_deferred()), (1, true));
    });
}

#[test]
fn a_handle_inside_garbage_is_released() {
    #[derive(Object)]
    struct Job(Leaf<Handle<Node>>);
    with_heap(|thread, nodes| {
        let (ring, job) = (nodes.ring(thread, 1), Owned::new(Job(Leaf(nodes.shared(thread)))));
        ring.items.edit(thread, |items| items.push(job.into_any())).unwrap();
        drop(ring);
        assert_eq!((thread.collect_all().freed, nodes.live()), (2, 0));
    });
}

#[test]
fn safepoints_keep_garbage_bounded_unless_told_not_to() {
    with_heap(|thread, nodes| {
        let mut churn = |is_shared| {
            for _ in 0..100_000 {
                let ring = nodes.ring(thread, 1);
                if is_shared {
                    Handle::new(thread, ring);
                }
                if thread.poll() {
                    thread.safepoint();
                }
            }
            nodes.live()
        };
        assert!(churn(false) < 40_000 && churn(true) < 40_000);
        stackref::set_automatic_collection(false);
        let live = churn(false);
        stackref::set_automatic_collection(true);
        assert!(live >= 100_000);
    });
}

#[test]
fn a_growing_heap_is_collected_ever_more_seldom() {
    with_heap(|thread, nodes| {
        let (holder, before) = (nodes.shared(thread), Generation::Old.totals());
        for _ in 0..300_000 {
            holder.items.edit(thread, |items| items.push(nodes.make().into_any())).unwrap();
            if thread.poll() {
                thread.safepoint();
            }
        }
        // A collection for each megabyte would make about thirty.
        let doublings = (thread.statistics().bytes >> 20).ilog2() as usize + 2;
        assert!((1..=doublings).contains(&(Generation::Old.totals().collections - before.collections)));
    });
}
