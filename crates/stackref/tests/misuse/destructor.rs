use stackref::{Object, Owned};

#[derive(Object)]
struct Node(Owned);

impl Drop for Node {
    fn drop(&mut self) {
        self.0.view().is_shared();
    }
}

fn main() {}
