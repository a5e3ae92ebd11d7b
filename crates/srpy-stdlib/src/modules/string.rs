//! `_string`

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::protocol::format::fields;
use srpy_runtime::core::protocol::format::fields::Accessor;
use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

/// A place in some text that is parsed piece by piece.
#[derive(Trace)]
struct Progress {
    text: Owned<Str>,
    unread: AtomicUsize,
}

impl Progress {
    fn advance<'a, T>(&'a self, parse: impl FnOnce(&mut &'a [u8]) -> PyResult<T>) -> PyResult<Option<T>> {
        let all = self.text.as_bytes();
        let mut rest = &all[all.len() - self.unread.load(Relaxed)..];
        let parsed = (!rest.is_empty()).then(|| parse(&mut rest)).transpose();
        self.unread.store(rest.len(), Relaxed);
        parsed
    }
}

#[derive(Object)]
struct Pieces(Progress);

#[class(name = "formatteriterator", with(AnyIterator::ITERABLE))]
impl Pieces {
    fn __next__(&self) -> PyResult<Option<Owned<Tuple>>> {
        let Some((literal, field)) = self.0.advance(fields::next_piece)? else { return Ok(None) };
        let [name, specification, conversion] =
            field.map_or([None; 3], |field| [Some(field.name), Some(field.specification), field.conversion]);
        let parts =
            [Some(literal), name, specification, conversion].map(|part| part.map(Str::from_encoded).into_value());
        Tuple::new(parts.into_iter().collect::<PyResult<Vec<_>>>()?).map(Some)
    }
}

#[derive(Object)]
struct Accessors(Progress);

#[class(name = "fieldnameiterator", with(AnyIterator::ITERABLE))]
impl Accessors {
    fn __next__(&self) -> PyResult<Option<(bool, PyResult)>> {
        Ok(self.0.advance(fields::next_accessor)?.flatten().map(|accessor| match accessor {
            Accessor::Attribute(name) => (true, Str::from_encoded(name).into_value()),
            Accessor::Item(key) => (false, key.into_value()),
        }))
    }
}

fn text_of(object: ValueRef<'_>) -> PyResult<Ref<'_, Str>> {
    object.downcast().ok_or_else(|| error!(TypeError, "expected str, got {}", object.type_name()))
}

pub struct StringModule;

/// The parser of str.format(), for string.Formatter.
#[module(name = "_string")]
impl StringModule {
    /// Iterate over the (literal text, field name, specification, conversion) of a template.
    fn formatter_parser(template: ValueRef<'_>) -> PyResult {
        let text = text_of(template)?;
        Pieces(Progress { text: text.own(), unread: text.as_bytes().len().into() }).into_object().into_value()
    }

    /// Return the argument that a field names, and an iterator over the (is attribute, key) that follow.
    fn formatter_field_name_split(name: ValueRef<'_>) -> PyResult {
        let text = text_of(name)?;
        let (first, rest) = fields::split_name(text.as_bytes())?;
        (first, Accessors(Progress { text: text.own(), unread: rest.len().into() }).into_object()).into_value()
    }
}
