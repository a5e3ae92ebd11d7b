use stackref::raw::Word;
use stackref::{Owned, Ref, StackRef};

fn main() {
    let word = Word::from_bits(0x1000);
    let _ = StackRef::from_word(word);
    let _: Owned = Owned::from_word(word);
    let _: Ref<'_> = Ref::from_word(word);
    let _ = StackRef::from_stored(StackRef::NULL.into_stored());
}

fn cast(reference: StackRef<'_>) -> usize {
    reference as usize
}
