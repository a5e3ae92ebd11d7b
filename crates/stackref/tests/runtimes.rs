//! Two runtimes on one heap. It is a program of its own, since a singleton's class depends on the whole heap.
#![forbid(unsafe_code)]

mod common;

use common::{events, panic_of};
use stackref::{Blueprint, Handle, Immortal, Object, Owned, Ref, Slice, Str, Thread};

#[derive(Object)]
struct Type;
#[derive(Object)]
struct OtherType;
#[derive(Object)]
struct Instance;

fn class<C: Object>(payload: C) -> Ref<'static> {
    Immortal::freeze(Owned::new(payload)).any()
}

fn instance(class: Ref<'_>) -> Owned {
    Blueprint::of_class(class).build(Instance).into_any()
}

fn abandon(thread: &Thread, object: Owned) {
    object.view().request_finalizer(thread);
}

fn joined() -> Thread {
    let mut thread = Thread::attach();
    thread.join_runtime::<Type>();
    thread
}

#[test]
fn neither_reaches_the_other() {
    // A runtime that has the heap to itself may give the singletons a class.
    let mut thread = Thread::attach();
    let (other_class, text) = (class(OtherType), Immortal::freeze(Str::new("not a type").unwrap()).any());
    let others = Handle::new(&mut thread, instance(other_class));
    Ref::bool(false).set_class_object(&mut thread, other_class);

    // Whether it has joined or not, its classes keep their payload type, and nobody else classes a singleton.
    let refusal = panic_of(|| others.view().set_class_object(&mut thread, text));
    assert_eq!(refusal, "a class is replaced only by one with the same payload type");
    let refusal = panic_of(|| Ref::none().set_class_object(&mut thread, text));
    assert_eq!(refusal, "all runtimes have a singleton in common");
    assert!(others.view().class_object().unwrap().is(other_class) && Ref::none().class_object().is_none());
    abandon(&thread, instance(other_class));
    drop(thread);

    let mut thread = joined();
    let (first, second) = (class(Type), class(Type));
    let own = Handle::new(&mut thread, instance(first));
    let both = Slice::new([own.view().own(), others.view().own()]).unwrap();
    let both = Handle::new(&mut thread, both);
    let sees = |thread: &mut Thread| {
        let reachable = thread.reachable(both.view().any()).into_iter().map(|(object, _)| object).collect();
        let referrers = thread.referrers(&[first, second, other_class]);
        [thread.objects(), thread.referents(both.view().any()), referrers, reachable]
            .map(|found| [&own, &others].map(|wanted| found.iter().any(|object| object.view().is(wanted.view()))))
    };
    assert_eq!((sees(&mut thread), events(&mut thread).len()), ([[true, false]; 4], 0));
    own.view().set_class_object(&mut thread, second);
    abandon(&thread, instance(first));
    drop(thread);

    let mut thread = Thread::attach();
    abandon(&thread, instance(first));
    assert_eq!((events(&mut thread).len(), sees(&mut thread)), (1, [[false, true]; 4]));
    assert_eq!(panic_of(|| own.view().set_class_object(&mut thread, first)), "the class is another runtime's");
    drop(thread);
    assert_eq!(events(&mut joined()).len(), 2);
}
