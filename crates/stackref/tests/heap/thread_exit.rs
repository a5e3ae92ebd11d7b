//! What a thread leaves behind, and what its thread-locals' destructors may do.

use std::any::Any;
use std::cell::RefCell;
use std::sync::Barrier;

use stackref::{Rooted, Stack, Thread};

use crate::common::{Nodes, bare_thread, elsewhere, finalizing, with_heap};

thread_local! {
    static KEPT: RefCell<Vec<Box<dyn Any>>> = RefCell::default();
}

/// Runs its closure when it is dropped.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Keeps what `make` returns in a thread-local: once in one that ends before the heap's own, and once after.
fn keep_until_exit(make: fn(Thread, &Nodes) -> Box<dyn Any>, check: fn(&mut Thread, &Nodes)) {
    for is_registered_first in [false, true] {
        with_heap(move |thread, nodes| {
            let theirs = nodes.clone();
            bare_thread(thread, move || {
                is_registered_first.then(|| KEPT.take());
                let kept = make(Thread::attach(), &theirs);
                KEPT.with_borrow_mut(|all| all.push(kept));
            });
            check(thread, nodes);
        });
    }
}

#[test]
fn a_thread_collects_its_own_garbage_when_it_exits() {
    with_heap(|thread, nodes| {
        let theirs = nodes.clone();
        elsewhere(thread, move |thread| drop(theirs.ring(thread, 3)));
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn events_that_it_has_not_handled_pass_to_another_thread() {
    with_heap(|thread, nodes| {
        let theirs = nodes.clone();
        elsewhere(thread, move |thread| theirs.make().view().request_finalizer(thread));
        assert_eq!(finalizing(thread).len(), 1);
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_thread_that_never_has_a_token_does_not_sit_on_a_finalizer() {
    with_heap(|thread, nodes| {
        let node = nodes.shared(thread);
        node.view().request_finalizer(thread);
        let (dropped, done) = (Barrier::new(2), Barrier::new(2));
        std::thread::scope(|scope| {
            let dropper =
                thread.detach(|| (scope.spawn(|| (drop(node), dropped.wait(), done.wait())), dropped.wait()).0);
            let finalized = finalizing(thread).len();
            done.wait();
            dropper.join().unwrap();
            assert_eq!(finalized, 1);
        });
    });
}

#[test]
fn threads_that_come_and_go_leave_nothing() {
    with_heap(|thread, nodes| {
        let (holder, before) = (nodes.shared(thread), thread.statistics().bytes);
        for _ in 0..200 {
            let (holder, theirs) = (holder.clone(), nodes.clone());
            elsewhere(thread, move |thread| holder.next.set(thread, theirs.make()));
        }
        holder.next.set(thread, None);
        assert_eq!(thread.statistics().bytes, before);
    });
}

#[test]
fn a_thread_local_may_clone_and_drop_a_local_object() {
    keep_until_exit(
        |_, nodes| {
            let node = nodes.make();
            Box::new(Finally(move || drop(node.clone())))
        },
        |_, nodes| assert_eq!(nodes.live(), 0),
    );
}

#[test]
fn a_thread_local_may_hold_the_token_and_use_it() {
    keep_until_exit(
        |mut thread, nodes| {
            let (node, nodes) = (nodes.make(), nodes.clone());
            Box::new((Finally(move || drop(nodes.ring(&mut thread, 2))), node))
        },
        |_, nodes| assert_eq!(nodes.live(), 0),
    );
}

#[test]
fn a_thread_local_s_stack_and_roots_keep_their_objects_to_the_end() {
    keep_until_exit(
        |thread, nodes| {
            let (mut stack, nodes) = (Stack::new(&thread), nodes.clone());
            stack.push(&thread, nodes.deferred(&thread).view());
            let rooted = Rooted::new(&thread, nodes.deferred(&thread).view());
            Box::new(Finally(move || {
                std::thread::spawn(|| Thread::attach().collect_all()).join().unwrap();
                assert!(nodes.live() == 2 && stack.get(0).unwrap().is_deferred() && rooted.view().is_deferred());
            }))
        },
        // Those that outlive the heap's own thread-local are leaked.
        |thread, _| assert!([0, 2].contains(&thread.collect_all().freed)),
    );
}
