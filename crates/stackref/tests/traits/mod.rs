//! Finding a type's auto traits. The tests of `srpy` use this too.

use std::fs;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;

/// An inherent constant exists only if `T` has the trait, and then hides the one of [`Lacks`].
pub struct Probe<T>(PhantomData<T>);

macro_rules! probes {
    ($($constant:ident $auto:ident),*) => {
        #[allow(dead_code, reason = "all the types may have one of the traits")]
        pub trait Lacks {
            $(const $constant: &str = "";)*
        }
        $(impl<T: $auto> Probe<T> {
            pub const $constant: &str = stringify!($auto);
        })*
    };
}

probes!(SEND Send, SYNC Sync, UNPIN Unpin, UNWIND UnwindSafe, REF_UNWIND RefUnwindSafe);

impl<T> Lacks for Probe<T> {}

/// Asserts that each type has exactly the auto traits before it. Gives the names of the types.
#[macro_export]
macro_rules! auto_traits {
    ($($expected:literal => $($subject:ty),+;)*) => {{
        use $crate::traits::{Lacks, Probe};
        let (mut names, mut wrong) = (Vec::new(), Vec::new());
        $($({
            type P = Probe<$subject>;
            let found = [P::SEND, P::SYNC, P::UNPIN, P::UNWIND, P::REF_UNWIND].join(" ");
            if !found.split_whitespace().eq($expected.split_whitespace()) {
                wrong.push(format!("{} has {found}", stringify!($subject)));
            }
            names.push(stringify!($subject).split('<').next().unwrap().trim());
        })+)*
        assert!(wrong.is_empty(), "{wrong:#?}");
        names
    }};
}

/// Asserts that the source under `path` declares no public type but those in `pinned`. It skips the folder `private`.
pub fn assert_all_pinned(pinned: &[&str], path: &Path, private: &str) {
    let Ok(source) = fs::read_to_string(path) else {
        let entries = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
        return entries
            .filter(|entry| !entry.ends_with(private))
            .for_each(|it| assert_all_pinned(pinned, &it, private));
    };
    for rest in source.lines().filter_map(|line| line.strip_prefix("pub struct ").or(line.strip_prefix("pub enum "))) {
        let name = rest.split(|letter: char| !letter.is_alphanumeric()).next().unwrap();
        assert!(pinned.contains(&name), "the auto traits of {name} are not pinned");
    }
}
