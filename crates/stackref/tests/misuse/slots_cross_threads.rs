//! The slots of a local object must not lend their values to another thread.
use stackref::{Blueprint, Object, Thread};

#[derive(Object)]
struct Holder;

fn main() {
    let holder = Blueprint::default().with_slots(1).build(Holder);
    holder.view().edit_slots(&mut Thread::attach(), |slots| {
        std::thread::scope(|scope| {
            scope.spawn(|| slots.get(0).is_some());
        });
    });
}
