use stackref::cell::{Field, Vector};
use stackref::{Blueprint, Object, Owned, Stack, Thread};

fn after_a_store(thread: &mut Thread, field: &Field) -> bool {
    let view = field.get(thread);
    field.set(thread, None);
    view.is_some()
}

fn after_a_safepoint(thread: &mut Thread, vector: &Vector) -> bool {
    let items = vector.items(thread);
    thread.safepoint();
    items.is_empty()
}

fn while_detached(thread: &mut Thread, field: &Field) -> bool {
    let view = field.get(thread);
    thread.detach(|| view.is_some())
}

fn out_of_an_editor(thread: &mut Thread, vector: &Vector) {
    vector.edit(thread, |items| items[0].view());
}

fn after_a_pop(thread: &Thread, stack: &mut Stack) -> bool {
    let top = stack.get(0);
    stack.truncate(thread, 0);
    top.is_some()
}

fn after_the_class_has_gone(class: Owned, payload: impl Object) {
    let blueprint = Blueprint::of_class(class.view());
    drop(class);
    blueprint.build(payload);
}

fn main() {}
