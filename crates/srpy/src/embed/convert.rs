//! Conversions between Rust's values and Python's.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use srpy_runtime::core::types::int::Int;
use srpy_runtime::prelude::*;

use crate::{Bound, Error, Py, Python, Result};

/// A Rust value that can become a Python object.
///
/// | Rust | Python |
/// | --- | --- |
/// | `()`, `None` | `None` |
/// | `bool`, integers, `f64`, `String`, `&str` | the same |
/// | `&[u8]` | `bytes` |
/// | `Vec`, tuples, `HashMap`, `BTreeMap` | `list`, `tuple`, `dict` |
/// | `Result` | its value, or else its error is raised |
pub trait IntoPy<'py> {
    /// Makes the object.
    fn into_py(self, py: Python<'py>) -> Result<Bound<'py>>;
}

/// A Rust value that can be read from a Python object: the owned types of [`IntoPy`].
///
/// A `Vec` takes any iterable but a string. A wrong type is a `TypeError`, and an integer that does not fit is an
/// `OverflowError`.
pub trait FromPy<'py>: Sized {
    /// Reads the value.
    fn from_py(object: &Bound<'py>) -> Result<Self>;

    /// The value of an argument that is left out, if it may be.
    fn absent() -> Option<Self> {
        None
    }
}

/// The arguments of a call: a tuple of up to eight values that are [`IntoPy`], or a `Vec` of them.
pub trait Arguments<'py> {
    /// Converts each.
    fn into_objects(self, py: Python<'py>) -> Result<Vec<Bound<'py>>>;
}

/// What a host function may take by reference.
#[doc(hidden)]
pub trait Borrowed<'py> {
    fn borrow_from<'a>(object: &'a Bound<'py>) -> Result<&'a Self>;
}

fn missing(name: &str) -> Error {
    Error::new("TypeError", format!("missing required argument '{name}'"))
}

#[doc(hidden)]
pub fn owned<'py, T: FromPy<'py>>(argument: &Option<Bound<'py>>, name: &str) -> Result<T> {
    argument.as_ref().map_or_else(|| T::absent().ok_or_else(|| missing(name)), T::from_py)
}

#[doc(hidden)]
pub fn borrowed<'a, 'py, T: Borrowed<'py> + ?Sized>(argument: &'a Option<Bound<'py>>, name: &str) -> Result<&'a T> {
    T::borrow_from(argument.as_ref().ok_or_else(|| missing(name))?)
}

impl<'py> Bound<'py> {
    pub(super) fn wrong_type(&self, expected: &str) -> Error {
        Error::new("TypeError", format!("expected {expected}, not {}", self.value.view().type_name()))
    }

    pub(super) fn pairs(&self) -> Result<Vec<(Bound<'py>, Bound<'py>)>> {
        let pairs =
            self.py.with(|vm| vm.mapping_pairs(self.value.view()))?.ok_or_else(|| self.wrong_type("a mapping"))?;
        Ok(pairs.into_iter().map(|(key, value)| (self.py.adopt(key), self.py.adopt(value))).collect())
    }

    pub(super) fn items(&self) -> Result<Vec<Bound<'py>>> {
        if self.value.view().downcast::<Str>().is_some() {
            return Err(self.wrong_type("a collection"));
        }
        let items = self.py.with(|vm| vm.collect(self.value.view()))?;
        Ok(items.into_iter().map(|item| self.py.adopt(item)).collect())
    }
}

impl<'py> Python<'py> {
    pub(super) fn list(self, items: Vec<Bound<'py>>) -> Result<Bound<'py>> {
        self.make(|_| List::new(items.into_iter().map(|item| item.value)).into_value())
    }

    pub(super) fn tuple(self, items: Vec<Bound<'py>>) -> Result<Bound<'py>> {
        self.make(|_| Tuple::new(items.into_iter().map(|item| item.value)).into_value())
    }

    pub(super) fn dict(
        self,
        pairs: impl IntoIterator<Item = (impl IntoPy<'py>, impl IntoPy<'py>)>,
    ) -> Result<Bound<'py>> {
        let dict = self.adopt(Dict::new().into_any());
        pairs.into_iter().try_for_each(|(key, value)| dict.set_item(key, value)).map(|()| dict)
    }
}

macro_rules! into_py {
    ($([$($generics:tt)*] $from:ty => |$this:pat_param, $py:pat_param| $object:expr;)*) => {$(
        impl<'py, $($generics)*> IntoPy<'py> for $from {
            fn into_py(self, $py: Python<'py>) -> Result<Bound<'py>> {
                let $this = self;
                $object
            }
        }
    )*};
}

into_py! {
    [] () => |(), py| Ok(py.none());
    [] bool => |value, py| Ok(py.adopt(boolean(value)));
    [] f64 => |value, py| Ok(py.adopt(float(value)));
    [] &str => |text, py| py.make(|_| text.into_value());
    [] String => |text, py| text.as_str().into_py(py);
    [] &[u8] => |bytes, py| py.make(|_| Bytes::new(bytes).into_value());
    [] Bound<'py> => |object, _| Ok(object);
    [] &Bound<'py> => |object, _| Ok(object.clone());
    [] Py => |object, py| object.bind(py);
    [] &Py => |object, py| object.bind(py);
    [T: IntoPy<'py>] Option<T> => |value, py| value.map_or_else(|| Ok(py.none()), |value| value.into_py(py));
    [T: IntoPy<'py>, E: Into<Error>] Result<T, E> => |result, py| result.map_err(Into::into)?.into_py(py);
    [T: IntoPy<'py>] Vec<T> => |items, py| py.list(items.into_objects(py)?);
    [K: IntoPy<'py>, V: IntoPy<'py>, S] HashMap<K, V, S> => |map, py| py.dict(map);
    [K: IntoPy<'py>, V: IntoPy<'py>] BTreeMap<K, V> => |map, py| py.dict(map);
}

macro_rules! from_py {
    ($([$($generics:tt)*] $to:ty => |$object:ident| $value:expr;)*) => {$(
        impl<'py, $($generics)*> FromPy<'py> for $to {
            fn from_py($object: &Bound<'py>) -> Result<Self> {
                $value
            }
        }
    )*};
}

fn map_from<'py, K: FromPy<'py>, V: FromPy<'py>, M: FromIterator<(K, V)>>(object: &Bound<'py>) -> Result<M> {
    object.pairs()?.iter().map(|(key, value)| Ok((key.extract()?, value.extract()?))).collect()
}

from_py! {
    [] () => |object| object.is_none().then_some(()).ok_or_else(|| object.wrong_type("None"));
    [] bool => |object| object.value.view().as_bool().ok_or_else(|| object.wrong_type("bool"));
    [] f64 => |object| object.py.with(|vm| vm.to_f64(object.value.view()));
    [] String => |object| str::borrow_from(object).map(String::from);
    [] Bound<'py> => |object| Ok(object.clone());
    [] Py => |object| object.clone().unbind();
    [T: FromPy<'py>] Vec<T> => |object| object.items()?.iter().map(T::from_py).collect();
    [K: FromPy<'py> + Eq + Hash, V: FromPy<'py>, S: BuildHasher + Default] HashMap<K, V, S> => |object| map_from(object);
    [K: FromPy<'py> + Ord, V: FromPy<'py>] BTreeMap<K, V> => |object| map_from(object);
}

impl<'py, T: FromPy<'py>> FromPy<'py> for Option<T> {
    fn from_py(object: &Bound<'py>) -> Result<Self> {
        (!object.is_none()).then(|| object.extract()).transpose()
    }

    fn absent() -> Option<Self> {
        Some(None)
    }
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        into_py! { [] $integer => |value, py| Ok(py.adopt(Int::from_big(value.into()))); }
        from_py! { [] $integer => |object| object.py.with(|vm| vm.to_integer(object.value.view(), stringify!($integer))); }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl<'py> Arguments<'py> for () {
    fn into_objects(self, _: Python<'py>) -> Result<Vec<Bound<'py>>> {
        Ok(Vec::new())
    }
}

impl<'py, T: IntoPy<'py>> Arguments<'py> for Vec<T> {
    fn into_objects(self, py: Python<'py>) -> Result<Vec<Bound<'py>>> {
        self.into_iter().map(|item| item.into_py(py)).collect()
    }
}

macro_rules! tuples {
    ($($len:literal ($($item:ident $index:tt),+))*) => {$(
        impl<'py, $($item: IntoPy<'py>),+> Arguments<'py> for ($($item,)+) {
            fn into_objects(self, py: Python<'py>) -> Result<Vec<Bound<'py>>> {
                Ok(vec![$(self.$index.into_py(py)?),+])
            }
        }
        into_py! { [$($item: IntoPy<'py>),+] ($($item,)+) => |items, py| py.tuple(items.into_objects(py)?); }
        from_py! { [$($item: FromPy<'py>),+] ($($item,)+) => |object| {
            let items = object.py.with(|vm| vm.unpack(object.value.view(), $len))?;
            Ok(($(object.py.adopt(items[$index].clone()).extract()?,)+))
        }; }
    )*};
}

tuples! {
    1 (A 0)
    2 (A 0, B 1)
    3 (A 0, B 1, C 2)
    4 (A 0, B 1, C 2, D 3)
    5 (A 0, B 1, C 2, D 3, E 4)
    6 (A 0, B 1, C 2, D 3, E 4, F 5)
    7 (A 0, B 1, C 2, D 3, E 4, F 5, G 6)
    8 (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
}

impl<'py> Borrowed<'py> for str {
    fn borrow_from<'a>(object: &'a Bound<'py>) -> Result<&'a str> {
        let text = object.value.view().downcast::<Str>().ok_or_else(|| object.wrong_type("str"))?;
        object.py.with(|_| text.payload().to_str())
    }
}

impl<'py> Borrowed<'py> for [u8] {
    fn borrow_from<'a>(object: &'a Bound<'py>) -> Result<&'a [u8]> {
        Ok(object.value.view().downcast::<Bytes>().ok_or_else(|| object.wrong_type("bytes"))?.payload().as_bytes())
    }
}

impl<'py> Borrowed<'py> for Bound<'py> {
    fn borrow_from<'a>(object: &'a Bound<'py>) -> Result<&'a Self> {
        Ok(object)
    }
}

impl<'py, T: crate::Class> Borrowed<'py> for T {
    fn borrow_from<'a>(object: &'a Bound<'py>) -> Result<&'a T> {
        object.downcast()
    }
}
