//! `co_filename`, the one part of a code object that can change.

use std::ops::Deref;
use std::sync::OnceLock;

use stackref::Immortal;

use super::Code;
use crate::prelude::*;

/// A later name, and the one after that. They are few, and readers may still borrow any of them.
struct Renaming(Immortal<Str>, OnceLock<Box<Renaming>>);

/// It derefs to the latest name.
#[derive(Trace)]
pub struct Filename {
    first: Owned<Str>,
    later: Leaf<OnceLock<Box<Renaming>>>,
}

impl Filename {
    pub(super) fn new(name: Ref<'_, Str>) -> Filename {
        Filename { first: name.own(), later: Leaf(OnceLock::new()) }
    }

    #[inline]
    pub fn view(&self) -> Ref<'_, Str> {
        let last = std::iter::successors(self.later.get(), |renaming| renaming.1.get()).last();
        last.map_or(self.first.view(), |renaming| renaming.0.view())
    }

    pub fn any(&self) -> ValueRef<'_> {
        self.view().any()
    }

    pub fn own(&self) -> Owned<Str> {
        self.view().own()
    }

    fn set(&self, name: Immortal<Str>) {
        let (mut link, mut is_added) = (&*self.later, false);
        while !is_added {
            let renaming = link.get_or_init(|| {
                is_added = true;
                Box::new(Renaming(name, OnceLock::new()))
            });
            link = &renaming.1;
        }
    }
}

impl Deref for Filename {
    type Target = Str;

    fn deref(&self) -> &Str {
        self.view().payload()
    }
}

impl Drop for Renaming {
    fn drop(&mut self) {
        let mut next = self.1.take();
        while let Some(mut renaming) = next {
            next = renaming.1.take();
        }
    }
}

impl Code {
    /// Moves the code to another file, with the code nested in it that is from the same one.
    pub fn set_filename(&self, path: &Str) -> PyResult<()> {
        let old = self.filename.view();
        if *old == *path {
            return Ok(());
        }
        let (new, mut pending) = (Str::find_or_intern(path.as_bytes())?, vec![self]);
        while let Some(code) = pending.pop() {
            if *code.filename == *old {
                code.filename.set(new);
                pending.extend(code.constants.iter().filter_map(|it| it.view().downcast::<Code>()).map(Ref::payload));
            }
        }
        Ok(())
    }
}
