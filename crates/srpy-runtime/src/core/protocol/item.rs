//! Length, subscripts and membership.

use crate::core::types::bytearray::ByteArray;
use crate::core::types::int::IntRef;
use crate::core::types::set::{Members, Set};
use crate::core::types::slice::position;
use crate::prelude::*;

impl Vm {
    #[inline(always)]
    pub(crate) fn try_len_fast(&self, object: ValueRef<'_>) -> Option<usize> {
        (object.downcast_slotless::<List>().map(|list| list.len(self)))
            .or_else(|| object.downcast_slotless::<Tuple>().map(|tuple| tuple.len()))
            .or_else(|| object.downcast_slotless::<Str>().map(|text| text.len()))
            .or_else(|| object.downcast_slotless::<Dict>().map(|dict| dict.len(self)))
            .or_else(|| object.downcast_slotless::<Set>().map(|set| set.len()))
            .or_else(|| object.downcast_slotless::<Bytes>().map(|bytes| bytes.as_bytes().len()))
    }

    #[inline(always)]
    fn try_item_fast(&mut self, sequence: ValueRef<'_>, index: isize) -> Option<Value> {
        if let Some(tuple) = sequence.downcast_slotless::<Tuple>() {
            return tuple.get(position(index, tuple.len())?).map(Ref::own);
        }
        let byte_at = |bytes: &[u8]| Some(int(bytes[position(index, bytes.len())?].into()));
        if let Some(bytes) = sequence.downcast_slotless::<Bytes>() {
            return byte_at(bytes.as_bytes());
        }
        if let Some(array) = sequence.downcast_slotless::<ByteArray>() {
            return array.read(self, byte_at);
        }
        sequence.downcast_slotless::<List>()?.item_at(self, index)
    }

    /// `container` as a `dict`, unless its class overrides `method`.
    #[inline(always)]
    fn as_dict_for<'a>(&mut self, container: ValueRef<'a>, method: fn() -> Ref<'static, Str>) -> Option<Ref<'a, Dict>> {
        let dict = container.downcast::<Dict>()?;
        (dict.slot_count() == 0 || self.inherits(&dict.class(), Dict::class(), method())).then_some(dict)
    }

    /// `len(object)`
    #[inline(always)]
    pub fn len(&mut self, object: ValueRef<'_>) -> PyResult<usize> {
        match self.try_len_fast(object) {
            Some(len) => Ok(len),
            None => self
                .try_len(object)?
                .ok_or_else(|| error!(TypeError, "object of type '{}' has no len()", object.type_name())),
        }
    }

    /// The length, if the class has `__len__`.
    pub fn try_len(&mut self, object: ValueRef<'_>) -> PyResult<Option<usize>> {
        let Some(result) = self.call_special(name!("__len__"), &[object])? else { return Ok(None) };
        if let Some(len @ 0..) = result.view().as_int() {
            return Ok(Some(len as usize));
        }
        let result = self.index(result.view())?;
        match IntRef::of(result.view()) {
            Some(len) if len.is_negative() => Err(error!(ValueError, "__len__() should return >= 0")),
            len => match len.and_then(IntRef::to_i64) {
                Some(len) => Ok(Some(len as usize)),
                None => Err(error!(OverflowError, "cannot fit 'int' into an index-sized integer")),
            },
        }
    }

    /// `container[key]`
    pub fn get_item(&mut self, container: ValueRef<'_>, key: ValueRef<'_>) -> PyResult {
        if let Some(dict) = self.as_dict_for(container, || name!("__getitem__")) {
            return Dict::subscript(dict, self, key);
        }
        if let Some(item) = key.as_int().and_then(|index| self.try_item_fast(container, index as isize)) {
            return Ok(item);
        }
        if let Some(item) = self.call_special(name!("__getitem__"), &[container, key])? {
            return Ok(item);
        }
        let Some(class) = container.downcast::<Type>() else {
            return Err(error!(TypeError, "'{}' object is not subscriptable", container.type_name()));
        };
        // As a method of `type` it would be inherited by every class.
        if class.is(Type::class()) {
            return crate::core::types::generic_alias::GenericAlias::subscript(container, key).into_value();
        }
        match self.find_attr(container, name!("__class_getitem__"))?.filter(|method| !method.view().is_none()) {
            Some(method) => self.call(method.view(), &[key]),
            None => Err(error!(TypeError, "type '{}' is not subscriptable", class.display_name())),
        }
    }

    /// `container[key]`, with `None` for a `KeyError`.
    pub fn find_item(&mut self, container: ValueRef<'_>, key: ValueRef<'_>) -> PyResult<Option<Value>> {
        match container.downcast_slotless::<Dict>() {
            Some(dict) => dict.get(self, key),
            None => self.get_item(container, key).catch::<exc::KeyError>(self),
        }
    }

    /// `container[key] = value`
    pub fn set_item(&mut self, container: ValueRef<'_>, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        if let Some(dict) = self.as_dict_for(container, || name!("__setitem__")) {
            return dict.set(self, key, value.own());
        }
        if let (Some(array), Some(index)) = (container.downcast_slotless::<ByteArray>(), key.as_int()) {
            return array.set(self, index as isize, value);
        }
        let done = self.call_special(name!("__setitem__"), &[container, key, value])?;
        done.map(drop)
            .ok_or_else(|| error!(TypeError, "'{}' object does not support item assignment", container.type_name()))
    }

    /// `del container[key]`
    pub fn del_item(&mut self, container: ValueRef<'_>, key: ValueRef<'_>) -> PyResult<()> {
        if let Some(dict) = self.as_dict_for(container, || name!("__delitem__")) {
            return dict.remove(self, key)?.map(drop).ok_or_else(|| crate::core::object::error::key_error(key));
        }
        let done = self.call_special(name!("__delitem__"), &[container, key])?;
        done.map(drop).ok_or_else(|| {
            let is_sequence =
                self.has_special(container, name!("__len__")) && self.has_special(key, name!("__index__"));
            let verb = if is_sequence { "doesn't" } else { "does not" };
            error!(TypeError, "'{}' object {verb} support item deletion", container.type_name())
        })
    }

    /// `item in container`
    pub fn contains(&mut self, container: ValueRef<'_>, item: ValueRef<'_>) -> PyResult<bool> {
        if let Some(dict) = self.as_dict_for(container, || name!("__contains__")) {
            return dict.contains(self, item);
        }
        if let Some(members) = Members::of(container).filter(|_| container.slot_count() == 0) {
            return members.contains(self, item);
        }
        if let Some(tuple) = container.downcast_slotless::<Tuple>() {
            return tuple.contains(self, item);
        }
        if let Some(list) = container.downcast_slotless::<List>() {
            return list.contains(self, item);
        }
        if let (Some(text), Some(part)) = (container.downcast_slotless::<Str>(), item.downcast::<Str>()) {
            return Ok(crate::base::text::search::find(text.as_bytes(), part.as_bytes()).is_some());
        }
        match self.special(container, name!("__contains__")) {
            Some(method) if method.view().is_none() => {
                Err(error!(TypeError, "'{}' object is not a container", container.type_name()))
            }
            Some(method) => {
                self.call_unbound(method.view(), &[container, item]).and_then(|found| self.is_true(found.view()))
            }
            None if !self.is_iterable(container) => {
                Err(error!(TypeError, "argument of type '{}' is not a container or iterable", container.type_name()))
            }
            None => {
                let mut items = self.iterate_whole(container)?;
                while let Some(candidate) = items.next(self)? {
                    if self.equals(candidate.view(), item)? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
        }
    }
}
