//! The class `bytearray`, and its iterator.

use std::sync::atomic::Ordering::Relaxed;

use super::ByteArray;
use crate::core::types::bytes::{Byte, Shared, Source, from_hex, from_iterable, write_literal};
use crate::core::types::iterator::{AnyIterator, Cursor};
use crate::core::types::memoryview::MemoryView;
use crate::core::types::sequence::repeat_count;
use crate::core::types::slice::{Bounds, Subscript, clamped_position, position};
use crate::core::types::str::{CodecName, StrBuilder};
use crate::prelude::*;

fn checked_position(index: isize, len: usize) -> PyResult<usize> {
    position(index, len).ok_or_else(|| error!(IndexError, "bytearray index out of range"))
}

impl ByteArray {
    /// `self[index] = value`
    #[inline]
    pub(crate) fn set(&self, vm: &mut Vm, index: isize, value: ValueRef<'_>) -> PyResult<()> {
        let byte = Byte::of(vm, value)?;
        self.edit(vm, |bytes| checked_position(index, bytes.len()).map(|position| bytes[position] = byte))
    }

    fn set_slice(&self, vm: &mut Vm, bounds: Bounds, value: ValueRef<'_>) -> PyResult<()> {
        if let Some(bytes) = value.downcast_slotless::<Bytes>() {
            return self.assign(vm, bounds, bytes.as_bytes());
        }
        let is_number = [name!("__index__"), name!("__int__"), name!("__float__")]
            .into_iter()
            .any(|method| vm.special(value, method).is_some());
        if is_number || value.downcast::<Str>().is_some() {
            return Err(error!(TypeError, "can assign only bytes, buffers, or iterables of ints in range(0, 256)"));
        }
        match Source::of(vm, "bytearray", Some(value), [None; 2])? {
            Source::Buffer(bytes) => self.assign(vm, bounds, &bytes),
            other => self.assign(vm, bounds, &other.into_vec()?),
        }
    }

    fn assign(&self, thread: &mut Thread, bounds: Bounds, new: &[u8]) -> PyResult<()> {
        self.edit(thread, |bytes| {
            let selection = bounds.select(bytes.len());
            match selection.as_range() {
                Some(range) => bytes.splice(range, new),
                None if new.is_empty() => bytes.delete(selection, 1),
                None if new.len() == selection.len => {
                    selection.positions().zip(new).for_each(|(position, &byte)| bytes[position] = byte);
                    Ok(())
                }
                None => Err(error!(
                    ValueError,
                    "attempt to assign bytes of size {} to extended slice of size {}",
                    new.len(),
                    selection.len
                )),
            }
        })
    }
}

/// bytearray(source, encoding, errors)
///
/// A mutable sequence of integers below 256: from an iterable, a buffer, encoded text, or a number of zeros.
#[class(name = "bytearray", subclassable, unhashable, with(Shared::COMPARISONS, Shared::METHODS, Shared::SEARCHING))]
impl ByteArray {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<ByteArray>> {
        ByteArray::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named] source: Option<ValueRef<'_>>,
        #[named] encoding: Option<CodecName<'_>>,
        #[named] errors: Option<CodecName<'_>>,
    ) -> PyResult<()> {
        self.clear(vm)?;
        let new = Source::of(vm, "bytearray", source, [encoding, errors])?.into_vec()?;
        self.edit(vm, |bytes| bytes.assign(new))
    }

    /// Return the bytes that pairs of hexadecimal digits spell. White space may stand between the pairs.
    #[classmethod]
    fn fromhex(class: Ref<'_, Type>, vm: &mut Vm, string: ValueRef<'_>) -> PyResult {
        let array = ByteArray::from_vec(from_hex(vm, string)?);
        if class.is(ByteArray::class()) { array.into_value() } else { vm.call(class.any(), &[array.any()]) }
    }

    fn __repr__(this: Ref<'_, ByteArray>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let mut out = StrBuilder::default();
        out.push(&(this.class().name() + "("))?;
        this.read(vm, |bytes| write_literal(&mut out, bytes, true))?;
        out.push(")")?;
        out.finish()
    }

    fn __len__(&self, vm: &mut Vm) -> usize {
        self.len(vm)
    }

    fn __sizeof__(&self, vm: &mut Vm) -> usize {
        size_of::<ByteArray>() + self.capacity(vm)
    }

    /// Return how many bytes are allocated, counting one for a terminator as C would need it.
    fn __alloc__(&self, vm: &mut Vm) -> usize {
        Some(self.capacity(vm)).filter(|&capacity| capacity > 0).map_or(0, |capacity| capacity + 1)
    }

    fn __reduce__(this: Ref<'_, ByteArray>, vm: &mut Vm) -> PyResult {
        ByteArray::__reduce_ex__(this, vm, 2)
    }

    fn __reduce_ex__(this: Ref<'_, ByteArray>, vm: &mut Vm, #[default(0)] protocol: i32) -> PyResult {
        let state = vm.call_method(this.any(), name!("__getstate__"), &[])?;
        let args = this.read(vm, |bytes| match bytes {
            [] => Tuple::empty().into_value(),
            _ if protocol < 3 => (crate::core::protocol::codec::latin1::decode(bytes), "latin-1").into_value(),
            _ => (bytes,).into_value(),
        });
        (this.class(), args, state).into_value()
    }

    fn __buffer__(this: Ref<'_, ByteArray>, vm: &mut Vm, _flags: i32) -> Owned<MemoryView> {
        MemoryView::export(vm, this.any(), this)
    }

    fn __release_buffer__(this: ValueRef<'_>, vm: &mut Vm, buffer: ValueRef<'_>) -> PyResult<()> {
        MemoryView::release_export(vm, this, buffer)
    }

    fn __iter__(this: Ref<'_, ByteArray>) -> Owned<ByteArrayIterator> {
        ByteArrayIterator(Cursor::new(this, 0)).into_object()
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let subscript = Subscript::new(vm, key, "bytearray")?;
        self.read(vm, |bytes| match subscript {
            Subscript::Index(index) => bytes[checked_position(index, bytes.len())?].into_value(),
            Subscript::Slice(bounds) => {
                let selection = bounds.select(bytes.len());
                match selection.as_range() {
                    Some(range) => ByteArray::new(&bytes[range]).into_value(),
                    None => ByteArray::from_vec(selection.positions().map(|at| bytes[at]).collect()).into_value(),
                }
            }
        })
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        match Subscript::new(vm, key, "bytearray")? {
            Subscript::Slice(bounds) => self.set_slice(vm, bounds, value),
            Subscript::Index(index) => self.set(vm, index, value),
        }
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        let subscript = Subscript::new(vm, key, "bytearray")?;
        self.edit(vm, |bytes| match subscript {
            Subscript::Slice(bounds) => bytes.delete(bounds.select(bytes.len()), 1),
            Subscript::Index(index) => {
                checked_position(index, bytes.len()).and_then(|at| bytes.splice(at..at + 1, &[]))
            }
        })
    }

    fn __iadd__(this: Ref<'_, ByteArray>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let wrong = || error!(TypeError, "can't concat {} to {}", other.type_name(), this.type_name());
        let more = vm.try_bytes_like(other).catch::<exc::BufferError>(vm)?.flatten().ok_or_else(wrong)?;
        this.edit(vm, |bytes| bytes.extend(&more))?;
        this.into_value()
    }

    fn __imul__(this: Ref<'_, ByteArray>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let Some(times) = repeat_count(vm, times)? else {
            return vm.refuse_operand(BinaryOp::Multiply, this.any(), times);
        };
        this.edit(vm, |bytes| bytes.repeat(times))?;
        this.into_value()
    }

    /// Add a byte at the end.
    fn append(&self, vm: &mut Vm, item: Byte) -> PyResult<()> {
        self.edit(vm, |bytes| bytes.extend(&[item.0]))
    }

    /// Add the bytes of a buffer or an iterable at the end.
    fn extend(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        if let Some(more) = vm.try_gathered_bytes(iterable)? {
            return self.edit(vm, |bytes| bytes.extend(&more));
        }
        if iterable.downcast::<Str>().is_some_and(|text| !text.is_empty()) {
            return Err(error!(TypeError, "expected iterable of integers; got: 'str'"));
        }
        if !vm.is_iterable(iterable) {
            return Err(error!(TypeError, "can't extend bytearray with {}", iterable.type_name()));
        }
        let more = from_iterable(vm, iterable, "byte")?;
        self.edit(vm, |bytes| bytes.extend(&more))
    }

    /// Put a byte before the one at index.
    fn insert(&self, vm: &mut Vm, index: isize, item: Byte) -> PyResult<()> {
        self.edit(vm, |bytes| {
            let position = clamped_position(index, bytes.len());
            bytes.splice(position..position, &[item.0])
        })
    }

    /// Take out the byte at index, by default the last one, and return it.
    fn pop(&self, vm: &mut Vm, #[default(-1)] index: isize) -> PyResult<u8> {
        self.edit(vm, |bytes| match position(index, bytes.len()) {
            Some(position) => {
                let byte = bytes[position];
                bytes.splice(position..position + 1, &[]).map(|()| byte)
            }
            None if bytes.is_empty() => Err(error!(IndexError, "pop from empty bytearray")),
            None => Err(error!(IndexError, "pop index out of range")),
        })
    }

    /// Take out the first byte that equals value.
    fn remove(&self, vm: &mut Vm, value: Byte) -> PyResult<()> {
        self.edit(vm, |bytes| match memchr::memchr(value.0, bytes) {
            Some(position) => bytes.splice(position..position + 1, &[]),
            None => Err(error!(ValueError, "value not found in bytearray")),
        })
    }

    /// Take out all the bytes.
    fn clear(&self, vm: &mut Vm) -> PyResult<()> {
        self.edit(vm, |bytes| bytes.resize(0))
    }

    /// Cut the bytes to a size, or add zeros up to it.
    fn resize(&self, vm: &mut Vm, size: isize) -> PyResult<()> {
        let negative = |_| error!(ValueError, "Can only resize to positive sizes, got {size}");
        self.edit(vm, |bytes| bytes.resize(size.try_into().map_err(negative)?))
    }

    /// Return a new bytearray with the same bytes.
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<ByteArray>> {
        self.read(vm, ByteArray::new)
    }

    /// Reverse the bytes in place.
    fn reverse(&self, vm: &mut Vm) -> PyResult<()> {
        self.edit(vm, |bytes| {
            bytes.reverse();
            Ok(())
        })
    }
}

#[derive(Object)]
struct ByteArrayIterator(Cursor<ByteArray>);

impl ByteArrayIterator {
    fn array_len(&self, thread: &mut Thread) -> usize {
        self.0.sequence.load(thread).map_or(0, |array| array.len(thread))
    }
}

#[class(name = "bytearray_iterator", with(AnyIterator::ITERABLE))]
impl ByteArrayIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let index = self.0.next.load(Relaxed) as usize;
        let byte = self.0.sequence.load(vm).and_then(|array| array.read(vm, |bytes| bytes.get(index).copied()));
        Ok(self.0.advance(vm, 1, |_, _, _| byte.map(|byte| int(byte.into()))))
    }

    fn __length_hint__(&self, vm: &mut Vm) -> usize {
        let len = self.array_len(vm);
        self.0.remaining(vm, |_| len)
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.0.reduce(vm, name!("iter"), Tuple::empty_view().any())
    }

    fn __setstate__(&self, vm: &mut Vm, index: isize) {
        let len = self.array_len(vm);
        self.0.seek(vm, index, |_| len);
    }
}
