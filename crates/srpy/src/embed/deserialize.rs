//! From Python to `serde`.

use serde_core::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde_core::de::{self, DeserializeOwned, IntoDeserializer, Visitor};
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::convert::Borrowed;
use crate::{Bound, Error, Result};

impl Bound<'_> {
    /// Reads any `serde` value, in the form that [`Python::serialize`](crate::Python::serialize) makes.
    /// A struct can also be read from the attributes of an object, such as a dataclass or a module.
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(Deserializer(self.clone()))
    }

    fn is_mapping(&self) -> bool {
        self.value.view().class().has_flag(Type::MAPPING)
    }
}

struct Deserializer<'py>(Bound<'py>);

impl<'py> IntoDeserializer<'_, Error> for Deserializer<'py> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn entries<'de, 'py>(
    pairs: Vec<(Bound<'py>, Bound<'py>)>,
) -> MapDeserializer<'de, impl Iterator<Item = (Deserializer<'py>, Deserializer<'py>)>, Error> {
    MapDeserializer::new(pairs.into_iter().map(|(key, value)| (Deserializer(key), Deserializer(value))))
}

impl<'de> de::Deserializer<'de> for Deserializer<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let (object, value) = (&self.0, self.0.value.view());
        object.py.with(|vm| vm.check_stack())?;
        match IntRef::of(value) {
            _ if value.is_none() => visitor.visit_unit(),
            _ if let Some(truth) = value.as_bool() => visitor.visit_bool(truth),
            Some(IntRef::Small(number)) => visitor.visit_i64(number),
            Some(number) if number.is_negative() => visitor.visit_i128(object.extract()?),
            Some(number) if number.bits() <= 64 => visitor.visit_u64(object.extract()?),
            Some(_) => visitor.visit_u128(object.extract()?),
            None if let Some(number) = Float::value_of(value) => visitor.visit_f64(number),
            None if value.downcast::<Str>().is_some() => visitor.visit_str(str::borrow_from(object)?),
            None if let Some(bytes) = value.downcast::<Bytes>() => visitor.visit_bytes(bytes.as_bytes()),
            None if object.is_mapping() => entries(object.pairs()?).deserialize_any(visitor),
            None => SeqDeserializer::new(object.items()?.into_iter().map(Deserializer)).deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.0.is_none() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        self.0.py.with(|vm| vm.check_stack())?;
        SeqDeserializer::new(self.0.items()?.into_iter().map(Deserializer)).deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let (py, object) = (self.0.py, self.0.value.view());
        let class = object.class();
        if self.0.is_mapping() || (class.builtin_definition().is_some() && !class.layout.has_dict) {
            return self.deserialize_any(visitor);
        }
        let mut pairs = Vec::new();
        for &field in fields {
            let name = Str::intern_text(field);
            let found = py.with(|vm| vm.check_stack().and_then(|()| vm.find_attr(object, name)))?;
            pairs.extend(found.map(|value| (py.adopt(name.any().own()), py.adopt(value))));
        }
        entries(pairs).deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        if !self.0.is_mapping() {
            return visitor.visit_enum(str::borrow_from(&self.0)?.into_deserializer());
        }
        self.0.py.with(|vm| vm.check_stack())?;
        match self.0.pairs()? {
            pairs if pairs.len() == 1 => visitor.visit_enum(MapAccessDeserializer::new(entries(pairs))),
            _ => Err(de::Error::custom("a variant is a name, or a mapping with one entry")),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_unit()
    }

    serde_core::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        unit unit_struct tuple tuple_struct map identifier
    }
}
