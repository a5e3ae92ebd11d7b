//! Each operation, constant and predicate of CPython's stack references.

use stackref::raw::Word;
use stackref::{Immortal, Object, Owned, Ref, Rooted, StackRef, checker};

use crate::common::{int, with_heap};

#[test]
fn a_reference_is_one_word() {
    assert_eq!([size_of::<StackRef>(), size_of::<Option<Owned>>(), size_of::<Option<Ref>>()], [size_of::<usize>(); 3]);
}

#[test]
fn only_the_checked_build_stores_something_other_than_the_pointer() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        let bits = StackRef::new(node.view()).stored().tagged().bits();
        assert_eq!(bits == node.view().id(), !checker::IS_CHECKED);
    });
}

#[test]
fn the_tags_are_those_of_cpython() {
    with_heap(|_, nodes| {
        let (node, three) = (nodes.make(), int(3));
        let address = node.view().id();
        assert_eq!(address % 8, 0);
        assert_eq!(StackRef::new(node.view()).word().bits(), address);
        assert_eq!(StackRef::borrow(node.view()).word().bits(), address | 1);
        assert_eq!(StackRef::new(three.view()).word().bits(), 3 << 2 | 3);
        assert_eq!(Word::NULL.bits(), 1);
    });
}

#[test]
fn new_counts_steal_moves_and_borrow_does_neither() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let new = StackRef::new(node.view());
        assert_eq!((new.is_counted(), node.view().count(thread)), (true, Some(2)));
        let stolen = StackRef::steal(node.clone());
        assert_eq!((stolen.is_counted(), node.view().count(thread)), (true, Some(3)));
        let borrowed = StackRef::borrow(node.view());
        assert_eq!((borrowed.is_counted(), node.view().count(thread)), (false, Some(3)));
        for (reference, left) in [(borrowed, 3), (stolen, 2), (new, 1)] {
            assert!(reference.view().unwrap().is(node.view()));
            reference.close();
            assert_eq!(node.view().count(thread), Some(left));
        }
    });
}

#[test]
fn converting_back_borrows_steals_or_counts() {
    with_heap(|thread, nodes| {
        let reference = StackRef::steal(nodes.make());
        assert_eq!(reference.view().unwrap().count(thread), Some(1));
        let new = reference.to_owned().unwrap();
        assert_eq!(new.view().count(thread), Some(2));
        let stolen = reference.into_owned().unwrap();
        assert_eq!(stolen.view().count(thread), Some(2));
    });
}

#[test]
fn stealing_a_borrow_makes_a_new_count() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let owned = StackRef::borrow(node.view()).into_owned().unwrap();
        drop(node);
        assert_eq!((owned.view().count(thread), nodes.live()), (Some(1), 1));
    });
}

#[test]
fn dup_keeps_the_sort_and_the_original() {
    with_heap(|thread, nodes| {
        let counted = StackRef::steal(nodes.make());
        let borrowed = counted.lend();
        let copies = [counted.dup(), borrowed.dup()];
        assert_eq!(copies.each_ref().map(StackRef::is_counted), [true, false]);
        assert_eq!(counted.view().unwrap().count(thread), Some(2));
        drop(copies);
        assert_eq!(borrowed.view().unwrap().count(thread), Some(1));
    });
}

#[test]
fn clear_closes_and_leaves_null() {
    with_heap(|_, nodes| {
        let mut reference = StackRef::steal(nodes.make());
        reference.clear();
        assert_eq!((reference.is_null(), nodes.live()), (true, 0));
        reference.close();
    });
}

#[test]
fn a_heap_safe_reference_outlives_its_lender() {
    with_heap(|thread, nodes| {
        let lender = StackRef::steal(nodes.make());
        let safe = lender.lend().make_heap_safe();
        lender.close();
        let safe = safe.make_heap_safe();
        assert_eq!((safe.is_counted(), safe.view().unwrap().count(thread)), (true, Some(1)));
    });
}

#[test]
fn null_and_error_are_distinct_and_have_no_value() {
    for (absent, is_null) in [(StackRef::NULL, true), (StackRef::ERROR, false)] {
        let absent = absent.dup().make_heap_safe();
        assert_eq!((absent.is_null(), absent.is_error(), absent.is_counted()), (is_null, !is_null, false));
        assert!(absent.view().is_none() && absent.to_owned().is_none() && absent.into_owned().is_none());
    }
}

#[test]
fn the_singletons_are_immortal_and_need_no_thread() {
    let singletons = [Ref::none(), Ref::bool(false), Ref::bool(true)];
    assert_eq!(singletons.map(Ref::is_none), [true, false, false]);
    assert_eq!(singletons.map(Ref::as_bool), [None, Some(false), Some(true)]);
    for singleton in singletons {
        assert!(singleton.is_immortal() && !StackRef::new(singleton).is_counted());
        assert!(singleton.own().view().is(singleton));
    }
}

#[test]
fn tagged_integers_count_up_without_an_object() {
    let next = |value| StackRef::steal(int(value)).increment().and_then(|next| next.view()?.as_int());
    assert_eq!([next(-1), next(41), next((1 << 61) - 1)], [Some(0), Some(42), None]);
    assert!(StackRef::NULL.increment().is_none() && StackRef::new(Ref::float(1.0).unwrap()).increment().is_none());
    assert!(int(7).view().is_immortal() && !StackRef::steal(int(7)).is_counted());
}

#[test]
fn the_long_check_accepts_tagged_and_boxed_integers() {
    #[derive(Object)]
    struct Big(Vec<u64>);
    with_heap(|_, nodes| {
        let values = [int(1), Owned::new(Big(vec![0, 1])).into_any(), nodes.make().into_any(), Ref::none().own()];
        assert_eq!(values.map(|value| value.view().is_int::<Big>()), [true, true, false, false]);
    });
}

#[test]
fn an_immortal_object_is_never_counted_or_freed() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        node.next.set(thread, nodes.make());
        let immortal = Immortal::new(thread, node.view());
        drop(node);
        let references = [StackRef::new(immortal.view()), StackRef::steal(immortal.own())];
        assert!(!references.iter().any(StackRef::is_counted));
        thread.collect_all();
        assert_eq!((immortal.view().is_immortal(), immortal.view().count(thread), nodes.live()), (true, None, 2));
    });
}

#[test]
fn only_the_collector_frees_a_deferred_object() {
    with_heap(|thread, nodes| {
        assert!(!nodes.make().view().is_deferred() && !int(1).view().defer(thread));
        assert!(nodes.deferred(thread).view().is_deferred());
        thread.safepoint();
        assert_eq!(nodes.live(), 1);
        assert_eq!((thread.collect_local().freed, nodes.live()), (1, 0));
    });
}

#[test]
fn a_rooted_reference_counts_all_but_deferred_objects() {
    with_heap(|thread, nodes| {
        let roots = [nodes.make(), nodes.deferred(thread)].map(|node| Rooted::new(thread, node.view()));
        assert_eq!(roots.each_ref().map(|root| root.view().count(thread)), [Some(1), Some(0)]);
        assert_eq!(thread.collect_all().freed, 0);
        drop(roots);
        assert_eq!((nodes.live(), thread.collect_all().freed), (1, 1));
    });
}

#[test]
fn the_inline_forms_do_their_job_or_nothing() {
    with_heap(|thread, nodes| {
        let (node, deferred) = (nodes.make(), nodes.deferred(thread));
        assert!(StackRef::steal(node.view().own_inline().unwrap()).close_inline().is_ok());
        assert!(deferred.view().own_inline().is_none() && StackRef::new_hot_inline(node.view()).is_none());
        let hot = StackRef::new_hot_inline(deferred.view()).unwrap();
        assert!(hot.close_inline().err().unwrap().close_hot_inline().is_ok());
        let last = StackRef::steal(node).close_inline().err().unwrap().close_hot_inline().err().unwrap();
        assert_eq!([last.view().unwrap().count(thread), deferred.view().count(thread)], [Some(1); 2]);
    });
}
