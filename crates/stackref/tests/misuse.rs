//! Programs that must not compile. The first four are the four kinds of bug that tagged pointers invite.

use stackref::cell::{Entry, Field, Guarded, Items, Table, Vector};
use stackref::{Blueprint, Event, Leaf, Owned, Ref, Rooted, Stack, StackRef, Thread, Trace, Weak};

#[test]
fn misuse_does_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/misuse/*.rs");
}

/// This does not compile if one of the types is `Send`, or is `Sync`: the call would then have two meanings.
macro_rules! assert_stays_on_its_thread {
    ($($local:ty),*) => {
        trait Unambiguous<Why> {
            fn check() {}
        }
        impl<T> Unambiguous<()> for T {}
        impl<T: Send> Unambiguous<u8> for T {}
        impl<T: Sync> Unambiguous<u16> for T {}
        const _: &[fn()] = &[$(<$local as Unambiguous<_>>::check),*];
    };
}

assert_stays_on_its_thread!(
    Thread,
    Owned,
    Ref<'static>,
    StackRef<'static>,
    Rooted,
    Stack,
    Weak,
    Blueprint<'static>,
    Event,
    Field,
    Vector,
    Table,
    Guarded<Owned>,
    Items<'static>,
    Entry<'static>
);

/// The same trick: a `Leaf` or a `static` cannot hide a reference in an object, because it is then not `Trace`.
const _: () = {
    trait Untraced<Why> {
        fn check() {}
    }
    impl<T> Untraced<()> for T {}
    impl<T: Trace> Untraced<u8> for T {}
    let _ = [<Leaf<Owned> as Untraced<_>>::check, <&'static Owned as Untraced<_>>::check];
};
