//! The heap check and the stress mode.

use std::mem::forget;
use std::sync::atomic::Ordering::Relaxed;

use stackref::raw::Word;
use stackref::{Blueprint, Handle, Owned, Stack, StackRef, checker};

use crate::common::{elsewhere, panic_of, with_heap};

#[test]
fn counts_are_edges_plus_stack_references_plus_what_rust_owns() {
    with_heap(|thread, nodes| {
        let before = thread.check_heap();
        let (ring, mut stack) = (nodes.ring(thread, 3), Stack::new(thread));
        stack.push(thread, ring.view());
        stack.push_borrow(thread, 0);
        let handle = Handle::new(thread, ring);
        let _copies = elsewhere(thread, move |_| vec![handle; 100]);
        assert_eq!(thread.check_heap() - before, 100);
    });
}

#[test]
fn an_edge_without_a_count_is_found_before_a_collection_trusts_it() {
    with_heap(|thread, nodes| {
        let (holder, target) = (nodes.make(), StackRef::steal(nodes.make()));
        holder.next.set(thread, unsafe { Owned::from_word(target.word()) });
        let report = panic_of(|| thread.collect_all());
        forget(target.to_owned());
        let object = format!("the checked::common::Node at {:#x}", target.word().address());
        assert_eq!(report, format!("count not held: {object} has a count of 1, but 1 edges and 1 stack references"));
    });
}

#[test]
fn a_store_that_skips_the_barrier_is_found() {
    with_heap(|thread, nodes| {
        let (holder, local) =
            (Handle::new(thread, Blueprint::default().with_slots(1).build(nodes.payload())), nodes.make());
        let slot = unsafe { &holder.view().raw_slots()[0] };
        slot.store(local.clone().into_word().bits(), Relaxed);
        let report = panic_of(|| thread.check_heap());
        slot.store(Word::NULL.bits(), Relaxed);
        let [from, to] =
            [holder.view(), local.view()].map(|node| format!("the checked::common::Node at {:#x}", node.id()));
        assert_eq!(report, format!("shared object points to a local one: {from} to {to}"));
    });
}

#[test]
fn stress_collects_at_every_safepoint_and_finds_an_unscanned_word() {
    with_heap(|thread, nodes| {
        checker::set_stress(true);
        let mut most = 0;
        for _ in 0..20 {
            nodes.ring(thread, 1);
            thread.poll().then(|| thread.safepoint());
            most = most.max(nodes.live());
        }
        let unscanned = unsafe { StackRef::new_scanned(nodes.deferred(thread).view()) };
        let report = panic_of(|| thread.safepoint());
        checker::set_stress(false);
        forget(unscanned);
        assert_eq!(most, 1);
        assert!(report.starts_with("lender closed before its borrower"), "{report}");
    });
}
