use stackref::{Owned, Ref, StackRef, Str};

fn tagged(reference: StackRef<'_>) -> &Str {
    &*reference
}

fn perhaps_a_number(value: Ref<'_>) -> &Str {
    value.payload()
}

fn unchecked_type(value: Owned) -> Owned<Str> {
    value
}

fn main() {}
