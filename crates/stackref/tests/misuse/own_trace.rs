use stackref::{Owned, Trace, Tracer};

struct Skipping(Owned);

impl Trace for Skipping {
    fn trace(&self, _: &mut Tracer) {}
}

fn main() {}
