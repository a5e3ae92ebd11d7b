//! Parts of compiled code that are decoded on first use, since most of a library's functions never run.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

type Encoding<T> = (&'static [u8], fn(&[u8]) -> T);

/// It derefs to the value.
#[derive(Clone)]
pub struct Packed<T> {
    value: OnceLock<T>,
    encoding: Option<Encoding<T>>,
}

impl<T> Packed<T> {
    pub(crate) fn encoded(bytes: &'static [u8], decode: fn(&[u8]) -> T) -> Self {
        Packed { value: OnceLock::new(), encoding: Some((bytes, decode)) }
    }

    #[cold]
    fn unpack(&self) -> &T {
        let (bytes, decode) = self.encoding.expect("it has a value or an encoding");
        self.value.get_or_init(|| decode(bytes))
    }
}

impl<T> From<T> for Packed<T> {
    fn from(value: T) -> Self {
        Packed { value: value.into(), encoding: None }
    }
}

impl<T: Default> Default for Packed<T> {
    fn default() -> Self {
        T::default().into()
    }
}

impl<T> Deref for Packed<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.value.get().unwrap_or_else(|| self.unpack())
    }
}

impl<T> DerefMut for Packed<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        let _: &T = self;
        self.value.get_mut().expect("it has just been decoded")
    }
}

impl<'a, T> IntoIterator for &'a Packed<Vec<T>> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: PartialEq> PartialEq for Packed<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: fmt::Debug> fmt::Debug for Packed<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, out)
    }
}
