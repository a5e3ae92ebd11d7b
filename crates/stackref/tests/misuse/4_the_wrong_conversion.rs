use stackref::{Owned, Ref, StackRef};

fn steal_what_is_borrowed(value: Ref<'_>) -> StackRef<'static> {
    StackRef::steal(value)
}

fn steal_where_new_is_meant(value: Owned) -> (StackRef<'static>, Owned) {
    (StackRef::steal(value), value)
}

fn borrow_where_steal_is_meant(value: Owned) -> StackRef<'static> {
    StackRef::borrow(value.view())
}

fn steal_back_twice(reference: StackRef<'_>) -> [Option<Owned>; 2] {
    [reference.into_owned(), reference.into_owned()]
}

fn main() {}
