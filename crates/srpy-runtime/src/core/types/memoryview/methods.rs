//! The class `memoryview`, and its iterator.

use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::{Dimension, Item, MemoryView, NOT_HASHED, View};
use crate::core::protocol::buffer::flags;
use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::int::IntRef;
use crate::core::types::iterator::{AnyIterator, Cursor};
use crate::core::types::sequence::search_range;
use crate::prelude::*;

const MAX_DIMENSIONS: usize = 64;

fn is_byte_format(format: &str) -> bool {
    matches!(format.trim_start_matches('@'), "B" | "b" | "c")
}

/// The same text for ever, if it is a format that a view can be cast to.
fn native_format(format: &str) -> Option<&'static str> {
    const ALL: &str = "@c@b@B@?@h@H@i@I@l@L@q@Q@n@N@e@f@d@P";
    Item::of_format(format).and_then(|_| ALL.find(format)).map(|start| &ALL[start..start + format.len()])
}

fn nested_lists(bytes: &[u8], dimensions: &[Dimension], item: Item) -> PyResult {
    let Some((rows, inner)) = dimensions.split_first() else { return item.unpack(bytes) };
    let rows = bytes.chunks(bytes.len().checked_div(rows.len).unwrap_or(1));
    rows.map(|row| nested_lists(row, inner, item)).collect::<Vec<_>>().into_value()
}

/// The items of contiguous `bytes`, with the first index changing fastest.
fn transposed(bytes: &[u8], view: &View) -> PyResult<Owned<Bytes>> {
    Bytes::build(bytes.len(), |to| {
        for (mut number, item) in to.chunks_exact_mut(view.item_size.max(1)).enumerate() {
            let source = view.dimensions.iter().fold(0, |source, dimension| {
                let index = number % dimension.len;
                number /= dimension.len;
                source * dimension.len + index
            });
            item.copy_from_slice(&bytes[source * view.item_size..][..view.item_size]);
        }
    })
}

/// The dimensions of contiguous items in a shape.
fn dimensions_of(vm: &mut Vm, shape: &[Value], item_size: usize) -> PyResult<SmallVec<[Dimension; 1]>> {
    let (mut dimensions, mut stride) = (SmallVec::new(), item_size as isize);
    for len in shape.iter().rev().map(Owned::view) {
        IntRef::of(len).ok_or_else(|| error!(TypeError, "memoryview.cast(): elements of shape must be integers"))?;
        let len @ 1.. = vm.to_integer::<isize>(len, "ssize_t")? else {
            return Err(error!(ValueError, "memoryview.cast(): elements of shape must be integers > 0"));
        };
        dimensions.insert(0, Dimension { len: len as usize, stride });
        let outer = stride.checked_mul(len);
        stride = outer.ok_or_else(|| error!(ValueError, "memoryview.cast(): product(shape) > SSIZE_MAX"))?;
    }
    Ok(dimensions)
}

/// Compares views of one shape whose formats only `struct` can read. One that it cannot read equals nothing.
fn equal_by_struct(vm: &mut Vm, views: [View; 2]) -> PyResult<bool> {
    let iter_unpack = vm.import_attr("_struct", name!("iter_unpack"))?;
    let [left, right] = views.map(|view| {
        let (format, bytes) = (Str::new(view.format)?, Bytes::new(&view.gather(vm)?)?);
        vm.call(iter_unpack.view(), &[format.any(), bytes.any()])
    });
    let (left, right) = match (left, right) {
        (Ok(left), Ok(right)) => (left, right),
        (Err(error), _) | (_, Err(error)) if error.is::<exc::MemoryError>(vm) => return Err(error),
        _ => return Ok(false),
    };
    while let Some((left, right)) = vm.next(left.view())?.zip(vm.next(right.view())?) {
        // Field by field, since tuples take a NaN to equal itself.
        let (left, right) = (vm.collect(left.view())?, vm.collect(right.view())?);
        for (left, right) in left.iter().zip(&right) {
            if !vm.holds(CompareOp::Equal, left.view(), right.view())? {
                return Ok(false);
            }
        }
        if left.len() != right.len() {
            return Ok(false);
        }
    }
    Ok(true)
}

impl MemoryView {
    /// Whether the items are equal, if `other` has a buffer.
    fn equals(this: Ref<'_, MemoryView>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Option<bool>> {
        let is_released = other.downcast::<MemoryView>().is_some_and(|other| other.with(vm, |_| ()).is_err());
        let (Ok(left), false) = (this.to_view(vm), is_released) else { return Ok(Some(this.is(other))) };
        let Ok(Some(right)) = vm.try_view(other, flags::FULL_READONLY) else { return Ok(None) };
        if !left.has_shape_of(&right) {
            return Ok(Some(false));
        }
        let (Ok(of_left), Ok(of_right)) = (left.item(), right.item()) else {
            return equal_by_struct(vm, [left, right]).map(Some);
        };
        let (left, right) = (left.gather(vm)?, right.gather(vm)?);
        if of_left == of_right && !matches!(of_left, Item::Float(_) | Item::Bool) {
            return Ok(Some(*left == *right));
        }
        for (left, right) in left.chunks(of_left.size()).zip(right.chunks(of_right.size())) {
            if !vm.holds(CompareOp::Equal, of_left.unpack(left)?.view(), of_right.unpack(right)?.view())? {
                return Ok(Some(false));
            }
        }
        Ok(Some(true))
    }

    /// The number of items in a view of one dimension. `action` is what the others refuse.
    fn row_len(&self, thread: &mut Thread, action: &str) -> PyResult<usize> {
        self.with(thread, |view| match view.dimensions.as_slice() {
            [row] => view.item().map(|_| row.len),
            [] => Err(error!(TypeError, "invalid {action} 0-dim memory")),
            _ => Err(error!(NotImplementedError, "multi-dimensional sub-views are not implemented")),
        })?
    }

    fn holds_at(&self, vm: &mut Vm, index: usize, value: ValueRef<'_>) -> PyResult<bool> {
        let item = self.to_view(vm)?.get(vm, &[index as isize])?;
        vm.equals(item.view(), value)
    }

    fn each_dimension(&self, thread: &mut Thread, measure: fn(&Dimension) -> i64) -> PyResult<Owned<Tuple>> {
        self.with(thread, |view| Tuple::new(view.dimensions.iter().map(|dimension| int(measure(dimension)))))?
    }
}

/// A view of the memory of another object, which reads and writes it without a copy.
#[class(name = "memoryview", weakref, sequence, with(MemoryView::SUBSCRIPTS, GenericAlias::SUBSCRIPTABLE))]
impl MemoryView {
    #[new]
    fn construct(class: ValueRef<'_>, vm: &mut Vm, #[named] object: ValueRef<'_>) -> PyResult<Owned<MemoryView>> {
        MemoryView::_from_flags(class, vm, object, flags::FULL_READONLY)
    }

    /// Return a view of the buffer that an object gives for these flags.
    #[classmethod]
    fn _from_flags(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named] object: ValueRef<'_>,
        #[named] flags: i32,
    ) -> PyResult<Owned<MemoryView>> {
        object.downcast::<MemoryView>().map_or(Ok(()), |view| view.check_shareable())?;
        let wrong = || error!(TypeError, "memoryview: a bytes-like object is required, not '{}'", object.type_name());
        vm.try_view(object, flags)?.map(MemoryView::new).ok_or_else(wrong)
    }

    /// Let go of the memory.
    pub fn release(&self, vm: &mut Vm) -> PyResult<()> {
        if let users @ 1.. = self.users.load(Relaxed) {
            return Err(error!(
                BufferError,
                "memoryview has {users} exported buffer{}",
                if users > 1 { "s" } else { "" }
            ));
        }
        drop(self.view.with(vm, |view, _| view.take()));
        vm.handle_events();
        Ok(())
    }

    fn __enter__(this: Ref<'_, MemoryView>, vm: &mut Vm) -> PyResult {
        this.with(vm, |_| this.any().own())
    }

    fn __exit__(&self, vm: &mut Vm, _exception: &[ValueRef<'_>]) -> PyResult<()> {
        self.release(vm)
    }

    fn __buffer__(this: Ref<'_, MemoryView>, vm: &mut Vm, flags: i32) -> PyResult<Owned<MemoryView>> {
        let view = this.to_view(vm)?;
        this.check_shareable()?;
        view.check_request(flags)?;
        Ok(MemoryView::new(View { owner: this.any().own(), ..view }))
    }

    fn __release_buffer__(this: ValueRef<'_>, vm: &mut Vm, buffer: ValueRef<'_>) -> PyResult<()> {
        MemoryView::release_export(vm, this, buffer)
    }

    fn __repr__(this: Ref<'_, MemoryView>, vm: &mut Vm) -> String {
        format!("<{}memory at {:#x}>", this.with(vm, |_| "").unwrap_or("released "), this.id())
    }

    fn __len__(&self, vm: &mut Vm) -> PyResult<usize> {
        let len = self.with(vm, |view| view.dimensions.first().map(|rows| rows.len))?;
        len.ok_or_else(|| error!(TypeError, "0-dim memory has no length"))
    }

    fn __eq__(this: Ref<'_, MemoryView>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        Ok(MemoryView::equals(this, vm, other)?.map_or_else(not_implemented, boolean))
    }

    fn __ne__(this: Ref<'_, MemoryView>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        Ok(MemoryView::equals(this, vm, other)?.map_or_else(not_implemented, |is_equal| boolean(!is_equal)))
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        if self.hash.load(Relaxed) == NOT_HASHED {
            let view = self.to_view(vm)?;
            if !view.is_readonly {
                return Err(error!(ValueError, "cannot hash writable memoryview object"));
            }
            if !is_byte_format(view.format) {
                return Err(error!(ValueError, "memoryview: hashing is restricted to formats 'B', 'b' or 'c'"));
            }
            self.in_use(vm, |vm| vm.hash(view.owner.view()))?;
            self.hash.store(crate::base::hash::of_bytes(&view.gather(vm)?), Relaxed);
        }
        Ok(self.hash.load(Relaxed))
    }

    fn __iter__(this: Ref<'_, MemoryView>, vm: &mut Vm) -> PyResult<Owned<MemoryIterator>> {
        this.row_len(vm, "indexing of").map(|_| MemoryIterator(Cursor::new(this, 0)).into_object())
    }

    /// Return a copy of the bytes. The order is 'C' for the last index to change fastest, and 'F' for the first.
    fn tobytes(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        order: Option<&str>,
    ) -> PyResult<Owned<Bytes>> {
        let view = self.to_view(vm)?;
        match order {
            None | Some("C" | "A") => Bytes::new(&view.gather(vm)?),
            Some("F") => transposed(&view.gather(vm)?, &view),
            Some(_) => Err(error!(ValueError, "order must be 'C', 'F' or 'A'")),
        }
    }

    /// Return two hexadecimal digits for each byte, with sep after every bytes_per_sep bytes from the end.
    ///
    /// >>> memoryview(b'abc').hex(':', 2)
    /// '61:6263'
    fn hex(
        &self,
        vm: &mut Vm,
        #[named] sep: Option<ValueRef<'_>>,
        #[named]
        #[default(1)]
        bytes_per_sep: i32,
    ) -> PyResult<Owned<Str>> {
        let view = self.to_view(vm)?;
        let bytes = view.gather(vm)?;
        Str::from_ascii(&self.in_use(vm, |vm| crate::core::types::bytes::hex(vm, &bytes, sep, bytes_per_sep))?)
    }

    /// Return the items, in a list for each dimension.
    fn tolist(&self, vm: &mut Vm) -> PyResult {
        let view = self.to_view(vm)?;
        nested_lists(&view.gather(vm)?, &view.dimensions, view.item()?)
    }

    /// Return a view of the same memory that cannot write it.
    fn toreadonly(&self, vm: &mut Vm) -> PyResult<Owned<MemoryView>> {
        self.check_shareable()?;
        Ok(MemoryView::new(View { is_readonly: true, ..self.to_view(vm)? }))
    }

    /// Return a view of the same memory with other items, or in another shape.
    fn cast(
        &self,
        vm: &mut Vm,
        #[named] format: &str,
        #[named] shape: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<MemoryView>> {
        let refuse = |message: &str| Err(error!(TypeError, "memoryview: {message}"));
        let view = self.to_view(vm)?;
        self.check_shareable()?;
        let (byte_len, is_row) = (view.byte_len(), view.dimensions.len() == 1);
        if view.contiguous().is_none() {
            return refuse("casts are restricted to C-contiguous views");
        }
        if byte_len == 0 && (shape.is_some() || !is_row) {
            return refuse("cannot cast view with zeros in shape or strides");
        }
        if shape.is_some_and(|shape| shape.downcast::<List>().is_none() && shape.downcast::<Tuple>().is_none()) {
            return Err(error!(TypeError, "shape must be a list or a tuple"));
        }
        let shape = shape.map(|shape| vm.collect(shape)).transpose()?;
        match shape.as_ref().map_or(1, Vec::len) {
            count if count > MAX_DIMENSIONS => {
                return Err(error!(ValueError, "memoryview: number of dimensions must not exceed {MAX_DIMENSIONS}"));
            }
            count if count != 1 && !is_row => return refuse("cast must be 1D -> ND or ND -> 1D"),
            _ => {}
        }
        let Some((format, item)) = native_format(format).zip(Item::of_format(format)) else {
            let expected = "a native single character format prefixed with an optional '@'";
            return Err(error!(ValueError, "memoryview: destination format must be {expected}"));
        };
        if !is_byte_format(view.format) && !is_byte_format(format) {
            return refuse("cannot cast between two non-byte formats");
        }
        if byte_len % item.size() != 0 {
            return refuse("length is not a multiple of itemsize");
        }
        let mut cast = view.with_format(format, item.size());
        if let Some(shape) = shape {
            cast.dimensions = Leaf(dimensions_of(vm, &shape, item.size())?);
        }
        if cast.byte_len() == byte_len {
            Ok(MemoryView::new(cast))
        } else {
            refuse("product(shape) * itemsize != buffer size")
        }
    }

    /// Return how many items equal value.
    fn count(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<usize> {
        (0..self.row_len(vm, "indexing of")?).map(|index| self.holds_at(vm, index, value).map(usize::from)).sum()
    }

    /// Return the position of the first item that equals value.
    fn index(
        &self,
        vm: &mut Vm,
        value: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        stop: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        let len = self.row_len(vm, "lookup on")?;
        for index in search_range(vm, [start, stop], |_| len)?.take_while(|&index| index < len) {
            if self.holds_at(vm, index, value)? {
                return Ok(index);
            }
        }
        Err(error!(ValueError, "memoryview.index(x): x not found"))
    }

    /// The object whose memory this is.
    #[getter]
    fn obj(&self, vm: &mut Vm) -> PyResult {
        self.with(vm, |view| view.owner.clone())
    }

    /// The size of all the items together.
    #[getter]
    fn nbytes(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, View::byte_len)
    }

    #[getter]
    fn readonly(&self, vm: &mut Vm) -> PyResult<bool> {
        self.with(vm, |view| view.is_readonly)
    }

    #[getter]
    fn itemsize(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, |view| view.item_size)
    }

    /// The type of an item, as the module struct spells it.
    #[getter]
    fn format(&self, vm: &mut Vm) -> PyResult<&'static str> {
        self.with(vm, |view| view.format)
    }

    #[getter]
    fn ndim(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, |view| view.dimensions.len())
    }

    #[getter]
    fn shape(&self, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        self.each_dimension(vm, |dimension| dimension.len as i64)
    }

    /// For each dimension, the distance in bytes from one index to the next.
    #[getter]
    fn strides(&self, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        self.each_dimension(vm, |dimension| dimension.stride as i64)
    }

    /// Empty, since no buffer holds pointers.
    #[getter]
    fn suboffsets(&self, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        self.with(vm, |_| Tuple::empty())
    }

    #[getter]
    #[name = "contiguous"]
    #[name = "c_contiguous"]
    fn is_contiguous(&self, vm: &mut Vm) -> PyResult<bool> {
        self.with(vm, |view| view.contiguous().is_some())
    }

    #[getter]
    fn f_contiguous(&self, vm: &mut Vm) -> PyResult<bool> {
        let long_dimensions = |view: &View| view.dimensions.iter().filter(|dimension| dimension.len > 1).count();
        self.with(vm, |view| view.contiguous().is_some_and(|bytes| bytes.is_empty() || long_dimensions(view) <= 1))
    }
}

#[derive(Object)]
struct MemoryIterator(Cursor<MemoryView>);

#[class(name = "memory_iterator", with(AnyIterator::ITERABLE))]
impl MemoryIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(view) = self.0.sequence.load(vm) else { return Ok(None) };
        let (view, index) = (view.to_view(vm)?, self.0.next.load(Relaxed));
        let item = ((index as usize) < view.dimensions[0].len).then(|| view.get(vm, &[index])).transpose()?;
        Ok(self.0.advance(vm, 1, |_, _, _| item))
    }
}
