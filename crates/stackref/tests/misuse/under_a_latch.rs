use stackref::cell::{Guarded, Vector};
use stackref::Thread;

fn second_latch(thread: &mut Thread, first: &Vector, second: &Vector) {
    first.edit(thread, |_| second.edit(thread, |_| ()));
}

fn collection(thread: &mut Thread, cell: &Guarded<u8>) {
    cell.with(thread, |_, thread| thread.collect_local());
}

fn main() {}
