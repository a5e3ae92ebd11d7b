//! Programs that must not compile. The first four are the four kinds of bug that tagged pointers invite.

use stackref::{Leaf, Owned, Trace};

#[test]
fn misuse_does_not_compile() {
    trybuild::TestCases::new().compile_fail("tests/misuse/*.rs");
}

/// A `Leaf` or a `static` cannot hide a reference in an object. If either were `Trace`, its call would be ambiguous.
const _: () = {
    trait Untraced<Why> {
        fn check() {}
    }
    impl<T> Untraced<()> for T {}
    impl<T: Trace> Untraced<u8> for T {}
    let _ = [<Leaf<Owned> as Untraced<_>>::check, <&'static Owned as Untraced<_>>::check];
};
