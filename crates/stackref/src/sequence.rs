//! Ready-made immutable objects of any length, each in one allocation. A [`Tail`] makes others like them.

use std::fmt;
use std::ops::Deref;

use crate::{AllocError, Blueprint, Object, Owned, Tail};

/// An immutable string.
///
/// ```
/// let thread = stackref::Thread::attach();
/// let greeting = stackref::Str::concat(&["hello, ", "world"])?;
/// assert_eq!(greeting.as_str(), "hello, world");
/// # Ok::<(), stackref::AllocError>(())
/// ```
#[derive(Object)]
#[repr(C)]
pub struct Str(Tail<u8>);

impl Str {
    /// A copy of `text`.
    pub fn new(text: &str) -> Result<Owned<Str>, AllocError> {
        Str::concat(&[text])
    }

    /// The `parts`, end to end.
    pub fn concat(parts: &[&str]) -> Result<Owned<Str>, AllocError> {
        let len = parts.iter().try_fold(0, |len: usize, part| len.checked_add(part.len())).ok_or(AllocError)?;
        Blueprint::default().build_with_bytes(Str(Tail::default()), len, |mut rest| {
            for part in parts {
                let (place, after) = rest.split_at_mut(part.len());
                place.copy_from_slice(part.as_bytes());
                rest = after;
            }
        })
    }

    /// The text.
    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: only `concat` has a `Str` by value, so only it can fill one, and it does that with whole strings.
        unsafe { str::from_utf8_unchecked(&self.0) }
    }
}

impl Deref for Str {
    type Target = str;
    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl fmt::Display for Str {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}

/// An immutable sequence of values.
///
/// ```
/// use stackref::{Ref, Slice, Thread};
///
/// let thread = Thread::attach();
/// let pair = Slice::new([Ref::none().own(), Ref::bool(true).own()])?;
/// assert_eq!(pair[1].view().as_bool(), Some(true));
/// # Ok::<(), stackref::AllocError>(())
/// ```
#[derive(Object)]
#[repr(C)]
pub struct Slice(Tail<Owned>);

impl Slice {
    /// A slice of `values`.
    pub fn new(
        values: impl IntoIterator<Item = Owned, IntoIter: ExactSizeIterator>,
    ) -> Result<Owned<Slice>, AllocError> {
        Blueprint::default().build_with_tail(Slice(Tail::default()), values.into_iter())
    }
}

impl Deref for Slice {
    type Target = [Owned];
    #[inline]
    fn deref(&self) -> &[Owned] {
        &self.0
    }
}
