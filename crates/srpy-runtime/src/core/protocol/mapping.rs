//! Reading the entries of any mapping.

use crate::prelude::*;

impl Vm {
    /// `mapping` as a `dict`, unless its class iterates in another way.
    pub(crate) fn as_plain_dict<'a>(&mut self, mapping: ValueRef<'a>) -> Option<Ref<'a, Dict>> {
        mapping.downcast::<Dict>().filter(|dict| self.inherits(&dict.class(), Dict::class(), name!("__iter__")))
    }

    /// `list(mapping.keys())`, or `None` if `mapping` has no `keys`.
    pub fn mapping_keys(&mut self, mapping: ValueRef<'_>) -> PyResult<Option<Vec<Value>>> {
        let Some(keys) = self.find_attr(mapping, name!("keys"))? else { return Ok(None) };
        let keys = self.call(keys.view(), &[])?;
        if !self.is_iterable(keys.view()) {
            let (class, found) = (mapping.type_name(), keys.view().type_name());
            return Err(error!(TypeError, "{class}.keys() returned a non-iterable (type {found})"));
        }
        self.collect(keys.view()).map(Some)
    }

    /// The keys and values of a mapping, or `None` if `mapping` has no `keys`.
    pub fn mapping_pairs(&mut self, mapping: ValueRef<'_>) -> PyResult<Option<Vec<(Value, Value)>>> {
        if let Some(dict) = self.as_plain_dict(mapping) {
            return Ok(Some(dict.to_pairs(self)));
        }
        let Some(keys) = self.mapping_keys(mapping)? else { return Ok(None) };
        let pairs = keys.into_iter().map(|key| self.get_item(mapping, key.view()).map(|value| (key, value)));
        pairs.collect::<PyResult<_>>().map(Some)
    }
}
