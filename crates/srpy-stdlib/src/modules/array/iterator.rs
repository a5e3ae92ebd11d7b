//! The iterator of `array`.

use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::iterator::{AnyIterator, Cursor};
use srpy_runtime::prelude::*;

use super::Array;

#[derive(Object)]
pub(super) struct ArrayIterator(pub Cursor<Array>);

#[class(name = "arrayiterator", module = "array", with(AnyIterator::ITERABLE))]
impl ArrayIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let index = self.0.next.load(Relaxed) as usize;
        let item = self.0.sequence.load(vm).map_or(Ok(None), |array| array.get(vm, index))?;
        Ok(self.0.advance(vm, 1, |_, _, _| item))
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.0.reduce(vm, name!("iter"), Tuple::empty_view().any())
    }

    fn __setstate__(&self, vm: &mut Vm, index: isize) {
        let len = self.0.sequence.load(vm).map_or(0, |array| array.len(vm));
        self.0.seek(vm, index, |_| len);
    }
}
