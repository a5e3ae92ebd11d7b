//! The class `bytes`, and its iterator.

use super::{Shared, Source, from_hex, write_literal};
use crate::core::types::iterator::{AnyIterator, Cursor};
use crate::core::types::memoryview::{MemoryView, View};
use crate::core::types::slice::{Bounds, Subscript, position};
use crate::core::types::str::{CodecName, StrBuilder};
use crate::prelude::*;

impl Bytes {
    /// The same bytes as an exact `bytes`.
    fn exact(this: Ref<'_, Bytes>) -> PyResult<Owned<Bytes>> {
        if this.slot_count() == 0 { Ok(this.own()) } else { Bytes::new(this.as_bytes()) }
    }

    /// `this[start:stop:step]`
    pub fn slice(this: Ref<'_, Bytes>, bounds: Bounds) -> PyResult<Owned<Bytes>> {
        let selection = bounds.select(this.as_bytes().len());
        match selection.as_range() {
            Some(range) if range.len() == this.as_bytes().len() => Bytes::exact(this),
            Some(range) => Bytes::new(&this.as_bytes()[range]),
            None => Bytes::build(selection.len, |to| {
                to.iter_mut().zip(selection.positions()).for_each(|(to, position)| *to = this.as_bytes()[position]);
            }),
        }
    }
}

/// bytes(source, encoding, errors)
///
/// An immutable sequence of integers below 256: from an iterable, a buffer, encoded text, or a number of zeros.
#[class(name = "bytes", subclassable, with(Shared::COMPARISONS, Shared::METHODS, Shared::SEARCHING))]
impl Bytes {
    #[new]
    fn construct(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] source: Option<ValueRef<'_>>,
        #[named] encoding: Option<CodecName<'_>>,
        #[named] errors: Option<CodecName<'_>>,
    ) -> PyResult<Owned<Bytes>> {
        let special = match (source, encoding, errors) {
            (Some(source), None, None) => Bytes::from_special_method(vm, source)?,
            _ => None,
        };
        let bytes = special.map_or_else(|| Source::of(vm, "bytes", source, [encoding, errors])?.into_bytes(), Ok)?;
        if class.is(Bytes::class()) {
            Ok(bytes)
        } else {
            Bytes::copy(Bytes::blueprint_for(vm, class)?, bytes.as_bytes())
        }
    }

    /// Return the bytes that pairs of hexadecimal digits spell. White space may stand between the pairs.
    #[classmethod]
    fn fromhex(class: Ref<'_, Type>, vm: &mut Vm, string: ValueRef<'_>) -> PyResult {
        let bytes = Bytes::new(&from_hex(vm, string)?)?;
        if class.is(Bytes::class()) { bytes.into_value() } else { vm.call(class.any(), &[bytes.any()]) }
    }

    fn __repr__(&self) -> PyResult<Owned<Str>> {
        let mut out = StrBuilder::default();
        write_literal(&mut out, self.as_bytes(), false)?;
        out.finish()
    }

    #[name = "__bytes__"]
    fn plain(this: Ref<'_, Bytes>) -> PyResult<Owned<Bytes>> {
        Bytes::exact(this)
    }

    fn __hash__(&self) -> i64 {
        self.hash()
    }

    fn __len__(&self) -> usize {
        self.as_bytes().len()
    }

    fn __sizeof__(&self) -> usize {
        size_of::<Bytes>() + self.as_bytes().len()
    }

    fn __getnewargs__(&self) -> (&[u8],) {
        (self.as_bytes(),)
    }

    fn __buffer__(this: Ref<'_, Bytes>, flags: i32) -> PyResult<Owned<MemoryView>> {
        if flags & crate::core::protocol::buffer::flags::WRITABLE != 0 {
            return Err(error!(BufferError, "Object is not writable."));
        }
        Ok(MemoryView::new(View::of_bytes(this)))
    }

    fn __iter__(this: Ref<'_, Bytes>) -> Owned<BytesIterator> {
        BytesIterator(Cursor::new(this, 0)).into_object()
    }

    fn __getitem__(this: Ref<'_, Bytes>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        match Subscript::new(vm, key, "byte")? {
            Subscript::Slice(bounds) => Bytes::slice(this, bounds).into_value(),
            Subscript::Index(index) => this.as_bytes()
                [position(index, this.as_bytes().len()).ok_or_else(|| error!(IndexError, "index out of range"))?]
            .into_value(),
        }
    }
}

#[derive(Object)]
struct BytesIterator(Cursor<Bytes>);

#[class(name = "bytes_iterator", with(AnyIterator::ITERABLE))]
impl BytesIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(self.0.advance(vm, 1, |_, bytes, index| bytes.as_bytes().get(index).map(|&byte| int(byte.into()))))
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        self.0.remaining(vm, |bytes| bytes.as_bytes().len())
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.0.reduce(vm, name!("iter"), Tuple::empty_view().any())
    }

    fn __setstate__(&self, vm: &Vm, index: isize) {
        self.0.seek(vm, index, |bytes| bytes.as_bytes().len());
    }
}
