//! No shared object points to a local one.

use stackref::cell::{Table, Vector};
use stackref::{Blueprint, Handle, Owned, Ref, Slice, Thread, Weak};

use crate::common::{Node, int, panic_of, with_heap};

type Store = fn(&mut Thread, Ref<'_, Node>, Owned<Node>);

/// Every way to make one object point to another.
pub const STORES: &[Store] = &[
    |thread, to, value| to.next.set(thread, value),
    |thread, to, value| drop(to.next.replace(thread, value)),
    |thread, to, value| drop(to.next.get_or_set(thread, value)),
    |thread, to, value| to.guarded.with(thread, |values, _| values.push(value.into_any())),
    |thread, to, value| drop(to.edit_slots(thread, |slots| slots.replace(0, value.into_any()))),
    |thread, to, value| to.items.edit(thread, |items| items.push(value.into_any())).unwrap(),
    |thread, to, value| to.items.edit(thread, |items| items.insert(0, value.into_any())).unwrap(),
    |thread, to, value| to.items.edit(thread, |items| items.splice(0..0, &[value.any()])).unwrap(),
    |thread, to, value| {
        to.items.edit(thread, |items| items.push(int(0)).map(|()| items.replace(0, value.into_any()))).unwrap();
    },
    |thread, to, value| {
        to.items.edit(thread, |items| items.assign(Vector::collect([value.into_any()].into_iter()).unwrap()));
    },
    |thread, to, value| to.table.edit(thread, |table| table.push(0, value.into_any(), int(0))).unwrap(),
    |thread, to, value| to.table.edit(thread, |table| table.push(0, int(0), value.into_any())).unwrap(),
    |thread, to, value| {
        to.table
            .edit(thread, |table| table.push(0, int(0), int(0)).map(|()| table.replace(0, value.into_any())))
            .unwrap();
    },
    |thread, to, value| {
        let mut other = Table::default();
        other.edit_unique().push(0, int(0), value.into_any()).unwrap();
        to.table.edit(thread, |table| table.assign(other));
    },
];

#[test]
fn every_store_into_a_shared_object_shares_what_the_value_reaches() {
    with_heap(|thread, nodes| {
        for store in STORES {
            let holder = Handle::new(thread, Blueprint::default().with_slots(1).build(nodes.payload()));
            let (value, inner) = (nodes.make(), nodes.make());
            value.next.set(thread, inner.clone());
            store(thread, holder.view(), value);
            assert!(inner.view().is_shared() && inner.next.is_shared());
        }
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn sharing_follows_every_edge_and_nothing_shares_before() {
    with_heap(|thread, nodes| {
        for store in STORES {
            let (holder, value) = (Blueprint::default().with_slots(1).build(nodes.payload()), nodes.make());
            store(thread, holder.view(), value.clone());
            assert!(!value.view().is_shared());
            let _handle = Handle::new(thread, holder);
            assert!(value.view().is_shared());
        }
    });
}

#[test]
fn sharing_follows_tails_classes_weak_references_and_observers() {
    #[derive(stackref::Object)]
    struct Cache(Weak<Node>);
    with_heap(|thread, nodes| {
        let [item, class, target, observer] = [nodes.make(), nodes.deferred(thread), nodes.make(), nodes.make()];
        let cache = Blueprint::of_class(class.view()).build(Cache(Weak::new(thread, target.view()).unwrap()));
        Weak::observe(thread, item.any(), observer.any());
        Handle::new(thread, Slice::new([item.any().own(), cache.into_any()]).unwrap());
        assert_eq!([item, class, target, observer].map(|node| node.view().is_shared()), [true; 4]);
    });
}

#[test]
fn a_shared_object_shares_a_new_class_or_observer() {
    with_heap(|thread, nodes| {
        let (node, class, observer) = (nodes.shared(thread), nodes.deferred(thread), nodes.make());
        node.view().set_class_object(thread, class.view());
        Weak::observe(thread, node.view().any(), observer.any());
        assert!(class.view().is_shared() && observer.view().is_shared());
    });
}

#[test]
fn sharing_a_long_ring_does_not_recurse() {
    with_heap(|thread, nodes| {
        let ring = nodes.ring(thread, 100_000);
        let before = thread.statistics().shared;
        let _handle = Handle::new(thread, ring);
        assert_eq!(thread.statistics().shared - before, 100_000);
    });
}

#[test]
fn a_panic_does_not_skip_the_barrier_or_keep_the_latch() {
    with_heap(|thread, nodes| {
        let (holder, value) = (nodes.shared(thread), nodes.make());
        panic_of(|| {
            holder.guarded.with(thread, |values, _| {
                values.push(value.any().own());
                panic!("halfway");
            })
        });
        assert!(value.view().is_shared());
        assert_eq!(holder.guarded.with(thread, |values, _| values.len()), 1);
    });
}

#[test]
fn the_shortcuts_for_local_cells_refuse_shared_ones() {
    with_heap(|thread, nodes| {
        for (node, is_local) in [(nodes.make(), true), (nodes.shared(thread).into_owned(), false)] {
            assert_eq!(node.items.as_local(thread).is_some(), is_local);
            assert_eq!(node.items.as_local_mut(thread).is_some(), is_local);
            assert_eq!(node.guarded.local(thread).is_some(), is_local);
            assert_eq!(node.items.edit_local_from(thread, &Vector::default()).is_some(), is_local);
            assert!(node.items.edit_local_from(thread, &node.items).is_none());
        }
    });
}
