//! From `serde` to Python.

use serde_core::ser::{self, Serialize};

use crate::{Bound, Error, IntoPy, Python, Result};

impl<'py> Python<'py> {
    /// The Python form of any `serde` value. A struct becomes a `dict`. A variant becomes its name, or a `dict` from
    /// its name to its contents.
    pub fn serialize(self, value: &(impl Serialize + ?Sized)) -> Result<Bound<'py>> {
        self.with(|vm| vm.check_stack())?;
        value.serialize(Serializer(self))
    }
}

struct Serializer<'py>(Python<'py>);

/// The parts of a collection so far. Those of a mapping are its keys and values by turns.
struct Parts<'py> {
    py: Python<'py>,
    parts: Vec<Bound<'py>>,
    variant: Option<&'static str>,
}

impl<'py> Serializer<'py> {
    fn begin(self, variant: Option<&'static str>) -> Result<Parts<'py>> {
        Ok(Parts { py: self.0, parts: Vec::new(), variant })
    }
}

impl<'py> Parts<'py> {
    fn add(&mut self, part: &(impl Serialize + ?Sized)) -> Result<()> {
        self.py.serialize(part).map(|part| self.parts.push(part))
    }

    fn finish(self, collect: fn(Python<'py>, Vec<Bound<'py>>) -> Result<Bound<'py>>) -> Result<Bound<'py>> {
        let whole = collect(self.py, self.parts)?;
        match self.variant {
            Some(name) => self.py.dict([(name, whole)]),
            None => Ok(whole),
        }
    }
}

fn mapping<'py>(py: Python<'py>, parts: Vec<Bound<'py>>) -> Result<Bound<'py>> {
    py.dict(parts.as_chunks().0.iter().map(|[key, value]| (key, value)))
}

macro_rules! plain_values {
    ($($method:ident $from:ty),*) => {$(
        fn $method(self, value: $from) -> Result<Bound<'py>> {
            value.into_py(self.0)
        }
    )*};
}

macro_rules! beginnings {
    ($($method:ident($($parameter:ident: $kind:ty),*) => $variant:expr;)*) => {$(
        fn $method(self, $($parameter: $kind),*) -> Result<Parts<'py>> {
            self.begin($variant)
        }
    )*};
}

type Name = &'static str;

impl<'py> ser::Serializer for Serializer<'py> {
    type Ok = Bound<'py>;
    type Error = Error;
    type SerializeSeq = Parts<'py>;
    type SerializeTuple = Parts<'py>;
    type SerializeTupleStruct = Parts<'py>;
    type SerializeTupleVariant = Parts<'py>;
    type SerializeMap = Parts<'py>;
    type SerializeStruct = Parts<'py>;
    type SerializeStructVariant = Parts<'py>;

    plain_values! {
        serialize_bool bool, serialize_f64 f64, serialize_str &str, serialize_bytes &[u8],
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128
    }

    beginnings! {
        serialize_seq(_len: Option<usize>) => None;
        serialize_tuple(_len: usize) => None;
        serialize_tuple_struct(_name: Name, _len: usize) => None;
        serialize_tuple_variant(_name: Name, _index: u32, variant: Name, _len: usize) => Some(variant);
        serialize_map(_len: Option<usize>) => None;
        serialize_struct(_name: Name, _len: usize) => None;
        serialize_struct_variant(_name: Name, _index: u32, variant: Name, _len: usize) => Some(variant);
    }

    fn serialize_f32(self, value: f32) -> Result<Bound<'py>> {
        self.serialize_f64(value.into())
    }

    fn serialize_char(self, value: char) -> Result<Bound<'py>> {
        value.to_string().into_py(self.0)
    }

    fn serialize_none(self) -> Result<Bound<'py>> {
        Ok(self.0.none())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Bound<'py>> {
        self.0.serialize(value)
    }

    fn serialize_unit(self) -> Result<Bound<'py>> {
        Ok(self.0.none())
    }

    fn serialize_unit_struct(self, _: Name) -> Result<Bound<'py>> {
        Ok(self.0.none())
    }

    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> Result<Bound<'py>> {
        variant.into_py(self.0)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Result<Bound<'py>> {
        self.0.serialize(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Result<Bound<'py>> {
        self.0.dict([(variant, self.0.serialize(value)?)])
    }
}

macro_rules! collections {
    ($($kind:ident: $($method:ident($($name:ident)?))* => $collect:expr;)*) => {$(
        impl<'py> ser::$kind for Parts<'py> {
            type Ok = Bound<'py>;
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(&mut self, $($name: Name,)? part: &T) -> Result<()> {
                $(self.add($name)?;)?
                self.add(part)
            })*

            fn end(self) -> Result<Bound<'py>> {
                self.finish($collect)
            }
        }
    )*};
}

collections! {
    SerializeSeq: serialize_element() => Python::list;
    SerializeTuple: serialize_element() => Python::tuple;
    SerializeTupleStruct: serialize_field() => Python::tuple;
    SerializeTupleVariant: serialize_field() => Python::tuple;
    SerializeMap: serialize_key() serialize_value() => mapping;
    SerializeStruct: serialize_field(name) => mapping;
    SerializeStructVariant: serialize_field(name) => mapping;
}
