use stackref::{Blueprint, Str, Tail};

fn main() {
    let _ = Blueprint::default().build_with_bytes(Str(Tail::default()), 1, |bytes| bytes[0] = 0xFF);
}
