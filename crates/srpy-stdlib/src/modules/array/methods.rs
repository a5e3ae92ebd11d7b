//! The class `array`.

use srpy_runtime::base::text::BytesExt;
use srpy_runtime::core::protocol::ordering_satisfies;
use srpy_runtime::core::types::bytes::try_to_vec;
use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::iterator::Cursor;
use srpy_runtime::core::types::memoryview::{MemoryView, View};
use srpy_runtime::core::types::sequence::{repeat_count, search_range};
use srpy_runtime::core::types::slice::{Bounds, Subscript, clamped_position, position};
use srpy_runtime::prelude::*;

use super::iterator::ArrayIterator;
use super::{Array, Element, swap_bytes};

/// From this protocol on, a pickle holds the bytes and not a list.
const BINARY_PROTOCOL: i64 = 3;

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Array>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<Array>() else { return Ok(not_implemented()) };
    let (left, right) = (this.memory.snapshot(vm), other.memory.snapshot(vm));
    let (left, right) = (left.chunks_exact(this.element.size()), right.chunks_exact(other.element.size()));
    let by_length = left.len().cmp(&right.len());
    for (left, right) in left.zip(right) {
        let (left, right) = (this.element.unpack(left)?, other.element.unpack(right)?);
        if !vm.holds(CompareOp::Equal, left.view(), right.view())? {
            return vm.compare(op, left.view(), right.view());
        }
    }
    Ok(boolean(ordering_satisfies(by_length, op)))
}

#[inline]
fn subscript(vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Subscript> {
    key.as_int().map_or_else(|| Subscript::new(vm, key, "array"), |index| Ok(Subscript::Index(index as isize)))
}

impl Array {
    /// Where the element at `index` starts, in memory of `len` bytes.
    #[inline]
    fn offset(&self, index: isize, len: usize) -> Option<usize> {
        let size = self.element.size();
        position(index.checked_mul(size as isize)?, len)
    }

    fn assignment_offset(&self, index: isize, len: usize) -> PyResult<usize> {
        self.offset(index, len).ok_or_else(|| error!(IndexError, "array assignment index out of range"))
    }

    fn with_bytes(&self, bytes: Vec<u8>) -> Owned<Array> {
        Array::of(*self.element, bytes).into_object()
    }

    /// The bytes of another array of the same type.
    fn bytes_of(&self, thread: &mut Thread, other: &Array) -> PyResult<BytesLike<'static>> {
        if other.element.code != self.element.code {
            return Err(error!(TypeError, "bad argument type for built-in operation"));
        }
        Ok(other.memory.snapshot(thread).into())
    }

    fn get_slice(&self, thread: &mut Thread, bounds: Bounds) -> PyResult<Owned<Array>> {
        let (size, mut picked) = (self.element.size(), Vec::new());
        self.memory.read(thread, |bytes| {
            let selection = bounds.select(bytes.len() / size);
            picked.make_exact_room(selection.len * size)?;
            match selection.as_range() {
                Some(range) => picked.try_extend(&bytes[range.start * size..range.end * size]),
                None => selection.positions().try_for_each(|at| picked.try_extend(&bytes[at * size..][..size])),
            }
        })?;
        Ok(self.with_bytes(picked))
    }

    fn set_slice(&self, thread: &mut Thread, bounds: Bounds, new: &[u8]) -> PyResult<()> {
        let size = self.element.size();
        self.resize(thread, |bytes| {
            let (selection, given) = (bounds.select(bytes.len() / size), new.len() / size);
            match selection.as_range() {
                Some(range) => bytes.splice(range.start * size..range.end * size, new),
                None if given == 0 => bytes.delete(selection, size),
                None if given == selection.len => {
                    let places = selection.positions().zip(new.chunks_exact(size));
                    places.for_each(|(at, item)| bytes[at * size..][..size].copy_from_slice(item));
                    Ok(())
                }
                None => {
                    let wanted = selection.len;
                    Err(error!(
                        ValueError,
                        "attempt to assign array of size {given} to extended slice of size {wanted}"
                    ))
                }
            }
        })
    }

    fn check_text(&self, method: &str) -> PyResult<()> {
        let refusal = || error!(ValueError, "{method}() may only be called on unicode type arrays ('u' or 'w')");
        self.element.is_character.then_some(()).ok_or_else(refusal)
    }
}

comparisons!(Array, Ref<'_, Array>, compare);

/// A mutable sequence of machine values of the type that a code names, from an optional iterable or bytes.
#[class(
    name = "array",
    module = "array",
    subclassable,
    weakref,
    unhashable,
    sequence,
    with(Array::COMPARISONS, GenericAlias::SUBSCRIPTABLE)
)]
impl Array {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        typecode: ValueRef<'_>,
        initializer: Option<ValueRef<'_>>,
        keywords: Keywords<'_>,
    ) -> PyResult<Owned<Array>> {
        vm.refuse_keywords(class, Array::class(), keywords)?;
        let element = Element::named("array", 1, typecode)?;
        if element.code == "u" {
            let message = "The 'u' type code is deprecated and will be removed in Python 3.16";
            vm.warn(exc::DeprecationWarning::class(), message)?;
        }
        Array::create(vm, class, element, initializer)
    }

    fn __repr__(this: Ref<'_, Array>, vm: &mut Vm) -> PyResult<String> {
        let (class, code) = (this.class().name(), this.element.code);
        if this.len(vm) == 0 {
            return Ok(format!("{class}('{code}')"));
        }
        let contents =
            if this.element.is_character { this.to_text(vm).into_value() } else { this.tolist(vm).into_value() }?;
        Ok(format!("{class}('{code}', {})", *vm.repr(contents.view())?))
    }

    fn __len__(&self, vm: &mut Vm) -> usize {
        self.len(vm)
    }

    fn __sizeof__(&self, vm: &mut Vm) -> usize {
        size_of::<Array>() + self.memory.capacity(vm)
    }

    fn __iter__(this: Ref<'_, Array>) -> Owned<ArrayIterator> {
        ArrayIterator(Cursor::new(this, 0)).into_object()
    }

    fn __contains__(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<bool> {
        Ok(self.find(vm, value, 0..usize::MAX)?.is_some())
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        match subscript(vm, key)? {
            Subscript::Slice(bounds) => self.get_slice(vm, bounds).into_value(),
            Subscript::Index(index) => self.memory.read(vm, |bytes| match self.offset(index, bytes.len()) {
                Some(offset) => self.element.unpack(&bytes[offset..offset + self.element.size()]),
                None => Err(error!(IndexError, "array index out of range")),
            }),
        }
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        match subscript(vm, key)? {
            Subscript::Index(index) => {
                let packed = self.element.pack(vm, value);
                self.memory.edit(vm, |bytes| {
                    let offset = self.assignment_offset(index, bytes.len())?;
                    packed.map(|packed| packed.store(&mut bytes[offset..]))
                })
            }
            Subscript::Slice(bounds) => {
                let wrong =
                    || error!(TypeError, "can only assign array (not \"{}\") to array slice", value.type_name());
                let new = self.bytes_of(vm, &*value.downcast::<Array>().ok_or_else(wrong)?)?;
                self.set_slice(vm, bounds, &new)
            }
        }
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        match subscript(vm, key)? {
            Subscript::Slice(bounds) => self.set_slice(vm, bounds, &[]),
            Subscript::Index(index) => self.resize(vm, |bytes| {
                let offset = self.assignment_offset(index, bytes.len())?;
                bytes.splice(offset..offset + self.element.size(), &[])
            }),
        }
    }

    fn __add__(this: Ref<'_, Array>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<Array>() else { return vm.refuse_operand(BinaryOp::Add, this.any(), other) };
        let (more, mut sum) = (this.bytes_of(vm, &other)?, this.memory.read(vm, try_to_vec)?);
        sum.try_extend(&more)?;
        this.with_bytes(sum).into_value()
    }

    fn __iadd__(this: Ref<'_, Array>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let wrong = || error!(TypeError, "can only extend array with array (not \"{}\")", other.type_name());
        this.extend(vm, other.downcast::<Array>().ok_or_else(wrong)?.any())?;
        this.into_value()
    }

    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn multiply(this: Ref<'_, Array>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        Array::__imul__(this.__copy__(vm)?.view(), vm, times)
    }

    fn __imul__(this: Ref<'_, Array>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let Some(times) = repeat_count(vm, times)? else {
            return vm.refuse_operand(BinaryOp::Multiply, this.any(), times);
        };
        this.resize(vm, |bytes| bytes.repeat(times))?;
        this.into_value()
    }

    fn __buffer__(this: Ref<'_, Array>, vm: &mut Vm, _flags: i32) -> Owned<MemoryView> {
        let format = if this.element.is_character { "w" } else { this.element.code };
        MemoryView::new(View::of_array(vm, this.any(), this.memory.view()).with_format(format, this.element.size()))
    }

    fn __release_buffer__(this: ValueRef<'_>, vm: &mut Vm, buffer: ValueRef<'_>) -> PyResult<()> {
        MemoryView::release_export(vm, this, buffer)
    }

    fn __copy__(&self, vm: &mut Vm) -> PyResult<Owned<Array>> {
        self.memory.read(vm, try_to_vec).map(|bytes| self.with_bytes(bytes))
    }

    fn __deepcopy__(&self, vm: &mut Vm, _memo: ValueRef<'_>) -> PyResult<Owned<Array>> {
        self.__copy__(vm)
    }

    fn __reduce_ex__(this: Ref<'_, Array>, vm: &mut Vm, protocol: IntRef<'_>) -> PyResult {
        let state = vm.find_attr(this.any(), name!("__dict__"))?;
        if protocol.saturated() < BINARY_PROTOCOL {
            return (this.class(), (this.element.code, this.tolist(vm)), state).into_value();
        }
        let (code, format) = (this.element.code.into_value()?, this.element.machine_format().into_value()?);
        let args = Tuple::new([this.class().any().own(), code, format, this.tobytes(vm)?.into_any()]);
        (vm.import_attr("array", name!("_array_reconstructor")), args, state).into_value()
    }

    /// The character that names the type of the elements.
    #[getter]
    fn typecode(&self) -> &'static str {
        self.element.code
    }

    /// The size of one element in bytes.
    #[getter]
    fn itemsize(&self) -> usize {
        self.element.size()
    }

    /// Add an element at the end.
    pub(super) fn append(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        let packed = self.element.pack(vm, value)?;
        self.resize(vm, |bytes| bytes.extend(packed.as_bytes()))
    }

    /// Add the items of an iterable at the end. An array must have the same type.
    pub(super) fn extend(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        let Some(other) = iterable.downcast::<Array>() else { return self.push_all(vm, iterable) };
        let more =
            self.bytes_of(vm, &other).map_err(|_| error!(TypeError, "can only extend with array of same kind"))?;
        self.push_bytes(vm, &more)
    }

    /// Put an element before the one at index.
    fn insert(&self, vm: &mut Vm, index: isize, value: ValueRef<'_>) -> PyResult<()> {
        let (packed, size) = (self.element.pack(vm, value)?, self.element.size());
        self.resize(vm, |bytes| {
            let offset = clamped_position(index, bytes.len() / size) * size;
            bytes.splice(offset..offset, packed.as_bytes())
        })
    }

    /// Take out the element at index, by default the last one, and return it.
    fn pop(&self, vm: &mut Vm, #[default(-1)] index: isize) -> PyResult {
        self.resize(vm, |bytes| {
            match self.offset(index, bytes.len()).map(|offset| offset..offset + self.element.size()) {
                Some(place) => {
                    self.element.unpack(&bytes[place.clone()]).and_then(|item| bytes.splice(place, &[]).map(|()| item))
                }
                None if bytes.is_empty() => Err(error!(IndexError, "pop from empty array")),
                None => Err(error!(IndexError, "pop index out of range")),
            }
        })
    }

    /// Take out the first element that equals value.
    fn remove(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        let index = self
            .find(vm, value, 0..usize::MAX)?
            .ok_or_else(|| error!(ValueError, "array.remove(x): x not in array"))?;
        self.pop(vm, index as isize).catch::<exc::IndexError>(vm).map(drop)
    }

    /// Take out all the elements.
    fn clear(&self, vm: &mut Vm) -> PyResult<()> {
        self.resize(vm, |bytes| bytes.resize(0))
    }

    /// Return the position of the first element that equals value.
    fn index(
        &self,
        vm: &mut Vm,
        value: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        stop: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        let len = self.len(vm);
        let range = search_range(vm, [start, stop], |_| len)?;
        self.find(vm, value, range)?.ok_or_else(|| error!(ValueError, "array.index(x): x not in array"))
    }

    /// Return how many elements equal value.
    fn count(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<usize> {
        (0..self.len(vm)).map(|index| Ok(usize::from(self.find(vm, value, index..index + 1)?.is_some()))).sum()
    }

    /// Reverse the elements in place.
    fn reverse(&self, vm: &mut Vm) -> PyResult<()> {
        self.memory.edit(vm, |bytes| {
            bytes.reverse();
            swap_bytes(bytes, self.element.size());
            Ok(())
        })
    }

    /// Reverse the bytes of each element, as a machine of the other byte order needs them.
    fn byteswap(&self, vm: &mut Vm) -> PyResult<()> {
        self.memory.edit(vm, |bytes| {
            swap_bytes(bytes, self.element.size());
            Ok(())
        })
    }

    /// Return the present address of the elements, and their number.
    fn buffer_info(&self, vm: &mut Vm) -> (usize, usize) {
        (self.memory.read(vm, |bytes| if bytes.is_empty() { 0 } else { bytes.as_ptr().addr() }), self.len(vm))
    }

    /// Add the elements that some bytes hold, in the machine's own form.
    fn frombytes(&self, vm: &mut Vm, buffer: BytesLike<'_>) -> PyResult<()> {
        self.push_bytes(vm, &buffer)
    }

    /// Return the elements in the machine's own form.
    fn tobytes(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.memory.read(vm, Bytes::new)
    }

    /// Add n elements that are read from a binary file.
    fn fromfile(&self, vm: &mut Vm, file: ValueRef<'_>, n: isize) -> PyResult<()> {
        let count = usize::try_from(n).map_err(|_| error!(ValueError, "negative count"))?;
        let wanted = count.checked_mul(self.element.size()).ok_or(stackref::AllocError)?;
        let read = vm.call_method(file, name!("read"), &[wanted.into_value()?.view()])?.downcast::<Bytes>();
        let read = read.map_err(|_| error!(TypeError, "read() didn't return bytes"))?;
        self.push_bytes(vm, read.as_bytes())?;
        if read.as_bytes().len() == wanted {
            Ok(())
        } else {
            Err(error!(EOFError, "read() didn't return enough bytes"))
        }
    }

    /// Write the elements to a binary file.
    fn tofile(&self, vm: &mut Vm, file: ValueRef<'_>) -> PyResult<()> {
        const BLOCK: usize = 64 << 10;
        let bytes = self.memory.snapshot(vm);
        bytes
            .chunks(BLOCK)
            .try_for_each(|block| vm.call_method(file, name!("write"), &[Bytes::new(block)?.any()]).map(drop))
    }

    /// Add the items of a list, or none of them if one does not fit.
    fn fromlist(&self, vm: &mut Vm, list: ValueRef<'_>) -> PyResult<()> {
        let list = list.downcast::<List>().ok_or_else(|| error!(TypeError, "arg must be list"))?;
        let (items, mut bytes) = (list.to_vec(vm)?, Vec::new());
        for item in &items {
            bytes.try_extend(self.element.pack(vm, item.view())?.as_bytes())?;
            if list.len(vm) != items.len() {
                return Err(error!(RuntimeError, "list changed size during iteration"));
            }
        }
        self.push_bytes(vm, &bytes)
    }

    /// Return the elements as a list.
    fn tolist(&self, vm: &mut Vm) -> PyResult<Owned<List>> {
        let bytes = self.memory.snapshot(vm);
        List::from_vec(
            bytes.chunks_exact(self.element.size()).map(|item| self.element.unpack(item)).collect::<PyResult<_>>()?,
        )
    }

    /// Add the characters of a string to an array of characters.
    fn fromunicode(&self, vm: &mut Vm, text: Ref<'_, Str>) -> PyResult<()> {
        self.check_text("fromunicode").and_then(|()| self.push_text(vm, &text))
    }

    /// Return an array of characters as a string.
    fn tounicode(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        self.check_text("tounicode").and_then(|()| self.to_text(vm))
    }
}
