use stackref::cell::VectorEditor;
use stackref::{Object, Ref, Rooted, StackRef};

fn store(items: &mut VectorEditor<'_>, view: Ref<'_>, reference: StackRef<'_>, rooted: Rooted) {
    items.replace(0, view);
    items.replace(0, reference);
    items.replace(0, rooted);
}

#[derive(Object)]
struct Frame(StackRef<'static>);

fn main() {}
