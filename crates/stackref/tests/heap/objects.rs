//! Payloads, tails, slots and classes.

use stackref::cell::Field;
use stackref::{AllocError, Blueprint, Handle, Immortal, Object, Owned, Ref, Slice, Str, Tail, Trace, Weak};

use crate::common::{Node, int, panic_of, with_heap};

#[test]
fn a_downcast_knows_the_payload() {
    with_heap(|_, nodes| {
        let value = nodes.make().into_any().downcast::<Str>().unwrap_err();
        assert!(value.view().downcast_slotless::<Node>().is_some() && int(1).view().downcast::<Node>().is_none());
        let with_slots = Blueprint::default().with_slots(1).build(nodes.payload());
        assert!(
            with_slots.any().downcast::<Node>().is_some() && with_slots.any().downcast_slotless::<Node>().is_none()
        );
    });
}

#[test]
fn strings_and_slices_have_any_length() {
    with_heap(|_, nodes| {
        for len in [0, 1, 7, 8, 9, 59, 60, 236, 237, 100_000] {
            let text = "é".repeat(len);
            assert_eq!(Str::concat(&[&text, "", "!"]).unwrap().as_str(), text + "!");
            let slice = Slice::new((0..len).map(|_| nodes.make().into_any())).unwrap();
            assert_eq!((slice.len(), nodes.live()), (len, len));
        }
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn an_impossible_size_is_an_error() {
    with_heap(|_, _| {
        for len in [1 << 56, usize::MAX / 8, usize::MAX] {
            assert_eq!(Slice::new((0..len).map(|_| int(0))).unwrap_err(), AllocError);
        }
    });
}

#[derive(Object, Default)]
#[repr(C)]
struct Bytes(Tail<u8>);

#[test]
fn a_tail_grows_in_place_only_while_nothing_else_knows_of_it() {
    with_heap(|thread, _| {
        let grow = |bytes: Owned<Bytes>| bytes.grow_tail(Bytes::default(), 5000, |bytes| bytes[4999] = 2);
        let large = || Blueprint::default().build_with_bytes(Bytes::default(), 1000, |bytes| bytes.fill(1)).unwrap();
        let grown = grow(large()).unwrap();
        assert_eq!([999, 1000, 4999].map(|index| grown.0[index]), [1, 0, 2]);
        let (watched, shared) = (large(), Handle::new(thread, large()).into_owned());
        let _weak = Weak::new(thread, watched.view());
        assert!([grown.clone(), watched, shared].into_iter().all(|bytes| grow(bytes).is_err()));
    });
}

#[test]
fn slots_follow_the_tail() {
    with_heap(|thread, nodes| {
        let blueprint = Blueprint::default().with_slots(2);
        let bytes = blueprint.build_with_bytes(Bytes::default(), 13, |bytes| bytes[12] = 7).unwrap();
        bytes.view().edit_slots(thread, |slots| slots.replace(0, nodes.make().into_any()));
        assert_eq!([0, 1, 2].map(|index| bytes.view().slot(thread, index).is_some()), [true, false, false]);
        assert_eq!(bytes.0[11..], [0, 7]);
        drop(bytes);
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn the_derive_finds_references_in_enums_generics_and_containers() {
    #[derive(Trace)]
    enum Tree<T> {
        Empty,
        Pair(Box<Tree<T>>, Box<Tree<T>>),
        Named { values: Vec<(u8, Option<T>)> },
    }
    #[derive(Object)]
    struct Holder(Tree<Field>);
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let named = Tree::Named { values: vec![(0, None), (1, Some(Field::new(node.any().own())))] };
        let holder = Owned::new(Holder(Tree::Pair(Box::new(Tree::Empty), Box::new(named))));
        node.items.edit(thread, |items| items.push(holder.into_any())).unwrap();
        drop(node);
        assert_eq!(thread.collect_local().freed, 2);
    });
}

#[test]
fn an_instance_keeps_its_class_without_counting_it() {
    with_heap(|thread, nodes| {
        let instance = Blueprint::of_class(nodes.deferred(thread).view()).build(nodes.payload());
        assert_eq!((thread.collect_local().freed, thread.collect_all().freed), (0, 0));
        assert_eq!(instance.view().class_object().unwrap().count(thread), Some(0));
        drop(instance);
        assert_eq!(thread.collect_local().freed, 1);
    });
}

#[test]
fn an_immortal_instance_keeps_its_class() {
    with_heap(|thread, nodes| {
        let instance = Blueprint::of_class(nodes.deferred(thread).view()).build(nodes.payload());
        Immortal::new(thread, instance.view());
        assert_eq!(thread.collect_all().freed, 0);
    });
}

#[test]
fn a_class_must_be_deferred() {
    with_heap(|_, nodes| {
        let class = nodes.make();
        assert_eq!(panic_of(|| Blueprint::of_class(class.view())), "a class is a deferred or immortal object");
    });
}

#[test]
fn only_a_new_object_that_points_to_shared_ones_can_be_frozen() {
    with_heap(|_, nodes| {
        let frozen = Immortal::freeze(Slice::new([Ref::none().own(), int(1)]).unwrap());
        assert!(Immortal::existing(frozen.view()).is_some());
        let node = nodes.make();
        assert_eq!(panic_of(|| Immortal::freeze(node.clone())), "only a new object can be frozen");
        let holder = Slice::new([node.into_any()]).unwrap();
        assert_eq!(panic_of(|| Immortal::freeze(holder)), "a frozen object may point only to shared ones");
    });
}
