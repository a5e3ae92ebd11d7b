//! The objects that a pickle has numbered.

use srpy_runtime::prelude::*;

/// How far beyond the last index a new one can be and still count as dense.
const LARGEST_GAP: usize = 64;
const FIRST_ROOM: usize = 64;

#[derive(Trace, Default)]
pub struct Memo {
    dense: Vec<Option<Value>>,
    /// The others by index, so that a few bytes of a pickle cannot claim gigabytes.
    sparse: Option<Owned<Dict>>,
    len: usize,
}

impl Memo {
    #[inline]
    pub fn get(&self, vm: &mut Vm, index: usize) -> PyResult<Option<Value>> {
        match (self.dense.get(index), &self.sparse) {
            (Some(Some(object)), _) => Ok(Some(object.clone())),
            (_, Some(sparse)) => sparse.get(vm, index.into_value()?.view()),
            _ => Ok(None),
        }
    }

    /// Gives `object` the next index.
    #[inline(always)]
    pub fn push(&mut self, vm: &mut Vm, object: Value) -> PyResult<()> {
        self.put(vm, self.len, object)
    }

    #[inline(always)]
    pub fn put(&mut self, vm: &mut Vm, index: usize, object: Value) -> PyResult<()> {
        if index != self.dense.len() || index == self.dense.capacity() || self.sparse.is_some() {
            return self.put_anywhere(vm, index, object);
        }
        self.dense.push(Some(object));
        self.len += 1;
        Ok(())
    }

    #[inline(never)]
    fn put_anywhere(&mut self, vm: &mut Vm, index: usize, object: Value) -> PyResult<()> {
        self.len += usize::from(self.get(vm, index)?.is_none());
        if index > self.dense.len() + LARGEST_GAP {
            return self.sparse.get_or_insert_with(Dict::new).set(vm, index.into_value()?.view(), object);
        }
        if index >= self.dense.len() {
            self.dense.make_room((index + 1 - self.dense.len()).max(FIRST_ROOM))?;
            self.dense.resize(index + 1, None);
        }
        self.dense[index] = Some(object);
        Ok(())
    }

    pub fn to_dict(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let dict = self.sparse.as_ref().map_or_else(|| Ok(Dict::new()), |sparse| sparse.copy(vm))?;
        for (index, object) in
            self.dense.iter().enumerate().filter_map(|(index, object)| Some((index, object.clone()?)))
        {
            dict.set(vm, index.into_value()?.view(), object)?;
        }
        Ok(dict)
    }
}
