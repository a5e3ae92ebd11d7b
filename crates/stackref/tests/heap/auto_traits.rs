//! The auto traits of every public type. One too many may be unsound, and one too few breaks programs.

use std::cell::Cell;
use std::path::Path;

use stackref::cell::{Entry, Field, Guarded, Items, Slots, Table, TableEditor, Vector, VectorEditor};
use stackref::quota::{Metered, Usage};
use stackref::raw::{Kind, StackScanner, Stored, TaggedInt, Word};
use stackref::*;

use crate::{auto_traits, traits};

#[test]
fn every_public_type_has_its_auto_traits() {
    let pinned = auto_traits! {
        "Send Sync Unpin UnwindSafe RefUnwindSafe" =>
            Handle, Handle<Slice>, Immortal, Immortal<Slice>, Str, Tail<u8>, Leaf<u8>, Any, AllocError, Collection,
            Contention, Counter, Pauses, Statistics, Usage, Metered<std::alloc::System>, Generation, Totals,
            Tracer, Kind, Stored, TaggedInt, Word;
        "Send Sync Unpin" => Interrupter;
        "Send Unpin UnwindSafe" => Guarded<u8>, Leaf<Cell<u8>>;
        "Unpin UnwindSafe RefUnwindSafe" =>
            Owned, Owned<Str>, Ref<'static>, Ref<'static, Str>, StackRef<'static>, Blueprint<'static>, Event, Sample,
            Slice, Tail<Owned>, Leaf<Owned>, Vector, Table, Items<'static>, Entry<'static>, Slots<'static>,
            VectorEditor<'static>, TableEditor<'static>, StackScanner;
        "Unpin UnwindSafe" => Field, Field<Str>, Guarded<Owned>;
        "Unpin" => Thread, Rooted, Stack, Weak, Weak<Str>;
    };
    traits::assert_all_pinned(&pinned, &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "schedule");
}
