use stackref::{Object, Owned, Trace};

#[derive(Object)]
struct Generic<T>(T);

#[derive(Trace)]
union Untagged {
    reference: std::mem::ManuallyDrop<Owned>,
    bits: usize,
}

struct Tail(Box<stackref::Tail<u8>>);

// With `Deref`, this would let the derive write items after the box.
impl stackref::raw::TailOf for Tail {
    type Item = u8;
}

fn main() {}
