//! The safe evaluation stack.

use fastrand::Rng;
use stackref::{Owned, Ref, Stack};

use crate::common::{panic_of, with_heap};

#[test]
fn a_borrow_counts_nothing_until_its_lender_is_overwritten() {
    with_heap(|thread, nodes| {
        let mut stack = Stack::new(thread);
        stack.push_owned(thread, nodes.make());
        stack.push_borrow(thread, 0);
        stack.push_borrow(thread, 1);
        assert_eq!((stack.is_counted(2), stack.get(2).unwrap().count(thread)), (false, Some(1)));
        stack.set(thread, 0, None);
        assert_eq!((stack.is_counted(2), stack.get(2).unwrap().count(thread)), (true, Some(2)));
    });
}

#[test]
fn a_result_is_counted_only_if_its_lender_goes_with_the_frame() {
    with_heap(|thread, nodes| {
        let mut stack = Stack::new(thread);
        stack.push_owned(thread, nodes.make());
        for (base, lender, is_counted) in [(1, 0, false), (2, 2, true)] {
            stack.push_owned(thread, nodes.make());
            stack.push_borrow(thread, lender);
            stack.return_to(thread, base);
            assert_eq!((stack.len(), stack.is_counted(base), nodes.live()), (base + 1, is_counted, base));
        }
    });
}

#[test]
fn a_deferred_object_is_counted_only_when_it_leaves_the_stack() {
    with_heap(|thread, nodes| {
        let mut stack = Stack::new(thread);
        stack.push(thread, nodes.deferred(thread).view());
        assert_eq!((stack.is_counted(0), stack.get(0).unwrap().count(thread)), (false, Some(0)));
        let owned = stack.pop(thread).unwrap();
        assert_eq!((owned.view().count(thread), thread.collect_all().freed), (Some(1), 0));
    });
}

#[test]
fn misuse_panics_and_harms_nothing() {
    with_heap(|thread, nodes| {
        let mut stack = Stack::new(thread);
        panic_of(|| stack.pop(thread));
        panic_of(|| stack.store(thread, 0));
        panic_of(|| stack.return_to(thread, 0));
        stack.push_owned(thread, nodes.make());
        stack.push_borrow(thread, 0);
        panic_of(|| stack.push_borrow(thread, 2));
        panic_of(|| stack.set(thread, 2, Some(nodes.make().into_any())));
        panic_of(|| stack.store(thread, 1));
        assert_eq!((stack.len(), stack.get(0).unwrap().count(thread), nodes.live()), (1, Some(1), 1));
    });
}

#[test]
fn random_operations_keep_alive_exactly_what_the_slots_name() {
    with_heap(|thread, nodes| {
        let (mut rng, mut stack, mut expected) = (Rng::with_seed(1), Stack::new(thread), Vec::new());
        let id = |value: &Owned| value.view().id();
        for _ in 0..5000 {
            let new = if rng.bool() { nodes.make() } else { nodes.deferred(thread) }.into_any();
            let (len, at) = (expected.len(), rng.usize(..expected.len().max(1)));
            match if len < 2 { 0 } else { rng.u8(..24) } {
                0..4 => (expected.push(Some(id(&new))), stack.push(thread, new.view())).1,
                4 => (expected.push(None), stack.push_null(thread)).1,
                5..15 => (expected.push(expected[at]), stack.push_borrow(thread, at)).1,
                15 | 16 => (expected[at] = Some(id(&new)), stack.set(thread, at, Some(new.clone()))).1,
                17..20 if at + 1 < len => (expected.swap_remove(at), stack.store(thread, at)).1,
                20 => (expected.truncate(at), stack.truncate(thread, at)).1,
                21 => (expected.drain(at..len - 1).count(), stack.return_to(thread, at)).1,
                _ => assert_eq!(stack.pop(thread).as_ref().map(id), expected.pop().unwrap()),
            }
            drop(new);
            thread.collect_local();
            assert!((0..stack.len()).map(|index| stack.get(index).map(Ref::id)).eq(expected.iter().copied()));
            assert_eq!(nodes.live(), expected.iter().flatten().collect::<std::collections::HashSet<_>>().len());
        }
    });
}
