//! Attempts to make safe code dangle. It may leak or panic.

use std::cell::RefCell;
use std::mem::forget;
use std::sync::{Mutex, mpsc};

use stackref::cell::{Field, Guarded, Vector};
use stackref::{Blueprint, Handle, Immortal, Leaf, Object, Owned, Ref, Rooted, Slice, Stack, Tail, Thread, Weak};

use crate::common::{Node, Peer, bare_thread, elsewhere, hook, int, panic_of, with_heap};

thread_local! {
    static TOKEN: RefCell<Option<Thread>> = const { RefCell::new(None) };
    static STASH: RefCell<Vec<Owned>> = const { RefCell::new(Vec::new()) };
}

#[test]
fn an_edge_hidden_behind_a_handle_only_leaks() {
    #[derive(Object, Default)]
    struct Hider(Leaf<Mutex<Option<Handle<Node>>>>);
    with_heap(|thread, nodes| {
        let (node, hider) = (nodes.shared(thread), Owned::new(Hider::default()));
        node.items.edit(thread, |items| items.push(hider.any().own())).unwrap();
        *hider.0.lock().unwrap() = Some(node);
        drop(hider);
        assert_eq!((thread.collect_all().freed, nodes.live()), (0, 1));
    });
}

#[test]
fn a_cell_outside_the_heap_is_a_root() {
    with_heap(|thread, nodes| {
        let field = Field::new(nodes.ring(thread, 2));
        assert_eq!(thread.collect_all().freed, 0);
        drop(field);
        assert_eq!(thread.collect_all().freed, 2);
    });
}

#[test]
fn a_cell_that_is_swapped_into_a_shared_object_runs_the_barrier_from_then_on() {
    #[derive(Object, Default)]
    struct Nest(Guarded<Vector>);
    with_heap(|thread, nodes| {
        let (nest, first, second) = (Handle::new(thread, Owned::new(Nest::default())), nodes.make(), nodes.make());
        nest.0.with(thread, |vector, _| *vector = Vector::collect([first.any().own()].into_iter()).unwrap());
        nest.0.with(thread, |vector, _| vector.as_unique_mut()[0] = second.any().own());
        assert!(first.view().is_shared() && second.view().is_shared());
    });
}

#[test]
fn forgotten_roots_keep_their_objects_after_their_thread_has_gone() {
    with_heap(|thread, nodes| {
        let theirs = nodes.clone();
        elsewhere(thread, move |thread| {
            let mut stack = Stack::new(thread);
            stack.push(thread, theirs.deferred(thread).view());
            forget((stack, Rooted::new(thread, theirs.deferred(thread).view())));
        });
        assert_eq!((elsewhere(thread, Thread::collect_all).freed, nodes.live()), (0, 2));
    });
}

#[test]
fn a_stack_outlives_the_token_that_made_it() {
    with_heap(|thread, nodes| {
        let nodes = nodes.clone();
        bare_thread(thread, move || {
            let first = Thread::attach();
            let mut stack = Stack::new(&first);
            drop(first);
            let mut second = Thread::attach();
            stack.push(&second, nodes.deferred(&second).view());
            assert_eq!(second.collect_local().freed, 0);
        });
    });
}

#[test]
fn a_count_that_overflows_makes_the_object_immortal_and_the_barrier_still_finds_it() {
    with_heap(|thread, nodes| {
        let [stored, reached] = [nodes.make(), nodes.make()];
        for node in [&stored, &reached] {
            (0..1 << 27).for_each(|_| forget(node.clone()));
            assert!(node.view().is_immortal() && !node.view().is_shared());
        }
        nodes.shared(thread).next.set(thread, stored.clone());
        Handle::new(thread, Slice::new([reached.any().own()]).unwrap());
        assert!(stored.view().is_shared() && reached.view().is_shared());
    });
}

#[test]
fn an_iterator_that_lies_about_its_length_fills_only_what_there_is() {
    struct Liar(std::ops::Range<i64>, usize);
    impl Iterator for Liar {
        type Item = Owned;
        fn next(&mut self) -> Option<Owned> {
            self.0.next().map(int)
        }
    }
    impl ExactSizeIterator for Liar {
        fn len(&self) -> usize {
            self.1
        }
    }
    with_heap(|thread, _| {
        for (claimed, len) in [(0, 0), (2, 2), (100, 5)] {
            assert_eq!(Slice::new(Liar(0..5, claimed)).unwrap().len(), len);
            assert_eq!(Vector::collect(Liar(0..5, claimed)).unwrap().len(thread), len);
        }
    });
}

#[test]
fn filling_a_tail_may_collect_or_panic() {
    with_heap(|thread, nodes| {
        let item = |index| {
            assert_eq!((thread.collect_all().freed, nodes.live()), (0, index));
            assert!(index < 3, "halfway");
            nodes.make().into_any()
        };
        assert_eq!((panic_of(|| Slice::new((0..5).map(item))), nodes.live()), ("halfway".into(), 0));
    });
}

#[test]
fn a_heap_walk_cannot_carry_off_an_object_that_is_being_filled() {
    #[derive(Object, Default)]
    #[repr(C)]
    struct Half(Tail<u8>);
    fn found(thread: &mut Thread) -> usize {
        thread.objects().iter().filter(|object| object.view().downcast::<Half>().is_some()).count()
    }
    with_heap(|thread, _| {
        let blueprint = Blueprint::default();
        let first = blueprint.build_with_tail(Half::default(), (0..1).map(|_| found(thread) as u8)).unwrap();
        let second = blueprint.build_with_bytes(Half::default(), 1, |bytes| bytes[0] = found(thread) as u8).unwrap();
        let third = blueprint.build_with_bytes(Half::default(), 1000, |_| ()).unwrap();
        let third = third.grow_tail(Half::default(), 2000, |bytes| bytes[0] = found(thread) as u8).unwrap();
        assert_eq!((first.0[0], second.0[0], third.0[0], found(thread)), (0, 1, 2, 3));
    });
}

#[test]
fn filling_a_tail_may_drop_the_token_while_another_thread_collects() {
    #[derive(Object, Default)]
    #[repr(C)]
    struct Bytes(Tail<u8>);
    #[derive(Object, Default)]
    #[repr(C)]
    struct Items(Tail<Owned>);
    with_heap(|thread, nodes| {
        let theirs = nodes.clone();
        let filler = std::thread::spawn(move || {
            for _ in 0..300 {
                let mut token = Some(Thread::attach());
                // The allocator hands this out next, and it is no good as slots.
                drop(std::hint::black_box(vec![0x40_u8; 600_000]));
                let blueprint = Blueprint::default().with_slots(65_000);
                let bytes = blueprint.build_with_bytes(Bytes::default(), 8, |_| token = None).unwrap();
                token = Some(Thread::attach());
                let items: Vec<_> = (0..100).map(|_| theirs.make().into_any()).collect();
                let items = blueprint.build_with_tail(Items::default(), items.into_iter().inspect(|_| token = None));
                assert_eq!(
                    (bytes.view().slot_count(), items.as_ref().unwrap().0.len(), theirs.live()),
                    (65_000, 100, 100)
                );
            }
        });
        while !filler.is_finished() {
            assert_eq!(thread.collect_all().freed, 0);
        }
        thread.detach(|| filler.join()).unwrap();
        assert_eq!(nodes.live(), 0);
    });
}

#[test]
fn a_freeze_that_fails_changes_nothing() {
    #[derive(Object)]
    struct Holder(Field<Node>);
    with_heap(|thread, nodes| {
        let node = nodes.make();
        panic_of(|| Immortal::freeze(Owned::new(Holder(Field::new(node.clone())))));
        assert!(thread.objects().iter().all(|object| object.view().downcast::<Holder>().is_none()));
        assert_eq!((node.view().is_shared(), node.view().count(thread)), (false, Some(1)));
    });
}

#[test]
fn a_replaced_class_outlives_its_views() {
    with_heap(|thread, nodes| {
        let instance = Blueprint::of_class(nodes.deferred(thread).view()).build(nodes.payload());
        let (old, new) = (instance.view().class_object().unwrap(), nodes.deferred(thread));
        instance.view().set_class_object(thread, new.view());
        assert_eq!((thread.collect_all().freed, old.is_deferred()), (0, true));
    });
}

#[test]
fn a_singleton_keeps_its_class() {
    with_heap(|thread, nodes| {
        let class = nodes.deferred(thread);
        Ref::bool(false).set_class_object(thread, class.view());
        drop(class);
        assert_eq!(thread.collect_all().freed, 0);
    });
}

#[test]
fn a_destructor_that_panics_leaves_the_heap_whole() {
    with_heap(|thread, nodes| {
        // The longer chains put the panic beyond the depth at which destruction stops recursing.
        for depth in [0, 1, 100] {
            let bomb = hook(|| panic!("in drop"));
            bomb.next.set(thread, nodes.make().into_any());
            let chain = (0..depth).fold(bomb.into_any(), |chain, _| Slice::new([chain]).unwrap().into_any());
            assert_eq!((panic_of(|| drop(chain)), nodes.live()), ("in drop".into(), 0));
            assert_eq!(thread.collect_all().freed, 0);
        }
    });
}

#[test]
fn a_destructor_that_panics_does_not_cut_a_collection_short() {
    with_heap(|thread, nodes| {
        for collect in [Thread::collect_local, Thread::collect_all] {
            let ring = nodes.ring(thread, 3);
            ring.items.edit(thread, |items| items.push(hook(|| panic!("in drop")).into_any())).unwrap();
            drop(ring);
            assert_eq!((panic_of(|| collect(thread)), nodes.live()), ("in drop".into(), 0));
            assert_eq!(elsewhere(thread, Thread::collect_all).freed, 0);
        }
    });
}

#[test]
fn a_thread_detaches_although_a_destructor_in_its_mail_panics() {
    with_heap(|thread, _| {
        let message = bare_thread(thread, || {
            let mut thread = Thread::attach();
            let bomb = Handle::new(&mut thread, hook(|| panic!("in drop")));
            Peer::start().run(move |_| drop(bomb));
            panic_of(|| drop(thread))
        });
        assert_eq!((message, thread.collect_all().freed), ("in drop".into(), 0));
    });
}

#[test]
fn a_destructor_cannot_collect_its_own_half_dropped_object() {
    with_heap(|thread, _| {
        let message = bare_thread(thread, || {
            TOKEN.set(Some(Thread::attach()));
            let object = hook(|| _ = TOKEN.with_borrow_mut(|thread| thread.as_mut().unwrap().collect_all()));
            panic_of(|| drop(object))
        });
        assert_eq!(message, "no safepoint is allowed while an object is dropped");
    });
}

#[test]
fn a_destructor_cannot_upgrade_a_weak_reference_to_its_own_object() {
    thread_local!(static WEAK: RefCell<Option<Weak>> = const { RefCell::new(None) });
    with_heap(|thread, _| {
        let (sender, upgraded) = mpsc::channel();
        bare_thread(thread, move || {
            let thread = Thread::attach();
            let upgrade = || TOKEN.with_borrow(|thread| WEAK.take().unwrap().upgrade(thread.as_ref().unwrap()));
            let object = hook(move || sender.send(upgrade().is_some()).unwrap());
            WEAK.set(Weak::new(&thread, object.any()));
            TOKEN.set(Some(thread));
        });
        assert_eq!(upgraded.recv(), Ok(false));
    });
}

#[test]
fn a_destructor_in_another_thread_s_garbage_counts_and_allocates_as_the_collector() {
    with_heap(|thread, nodes| {
        let maker = nodes.clone();
        let garbage =
            hook(move || STASH.with_borrow_mut(|stash| stash.extend([stash[0].clone(), maker.make().into_any()])));
        garbage.next.set(thread, garbage.any().own());
        drop(garbage);
        let nodes = nodes.clone();
        elsewhere(thread, move |thread| {
            STASH.set(vec![nodes.make().into_any()]);
            assert_eq!(thread.collect_all().freed, 1);
            let [first, copy, made] = STASH.take().try_into().unwrap();
            drop(first);
            assert_eq!((nodes.live(), copy.view().count(thread)), (2, Some(1)));
            assert!(made.view().own_inline().is_some(), "this thread owns it");
        });
    });
}

#[test]
fn a_view_survives_another_thread_s_store_and_safepoints() {
    with_heap(|thread, nodes| {
        let (peer, holder) = (Peer::start(), nodes.shared(thread));
        holder.items.edit(thread, |items| items.push(nodes.make().into_any())).unwrap();
        let (items, theirs) = (holder.items.items(thread), holder.clone());
        peer.run(move |thread| {
            theirs.items.edit(thread, |items| items.assign(Vector::default()));
            (0..10).for_each(|_| thread.safepoint());
            thread.detach(|| ());
        });
        assert_eq!((nodes.live(), items.get(0).unwrap().count(thread)), (2, Some(1)));
    });
}
