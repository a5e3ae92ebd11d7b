//! Reading and writing the items of a `memoryview`.
//!
//! Converting a key or a value runs Python, which may release the view. So that comes first.

use std::iter::once;

use smallvec::SmallVec;

use super::{Item, MemoryView, Misfit, View};
use crate::core::protocol::buffer::flags;
use crate::core::types::slice::{Bounds, Slice, Subscript, position};
use crate::prelude::*;

const LARGEST_ITEM: usize = 8;

enum Key {
    /// `...`, on a view of no dimensions.
    Everything,
    Indices(SmallVec<[isize; 1]>),
    Slice(Bounds),
}

impl Key {
    fn new(vm: &mut Vm, key: ValueRef<'_>, dimensions: usize) -> PyResult<Key> {
        let (single, tuple) = ([key], key.downcast::<Tuple>());
        let parts = tuple.map_or(&single[..], |tuple| tuple.payload().as_slice());
        if dimensions == 0 {
            return match parts {
                [] => Ok(Key::Indices(SmallVec::new())),
                _ if key.downcast::<crate::core::types::singleton::Ellipsis>().is_some() => Ok(Key::Everything),
                _ => Err(error!(TypeError, "invalid indexing of 0-dim memory")),
            };
        }
        if parts.iter().all(|&part| part.as_int().is_some() || vm.special(part, name!("__index__")).is_some()) {
            let indices = parts.iter().map(|&part| Ok(vm.try_saturated_index(part)?.unwrap_or(isize::MAX)));
            return indices.collect::<PyResult<_>>().map(Key::Indices);
        }
        if !parts.iter().all(|part| part.downcast::<Slice>().is_some()) {
            return Err(error!(TypeError, "memoryview: invalid slice key"));
        }
        match tuple.is_none().then(|| Subscript::new(vm, key, "memoryview")).transpose()? {
            Some(Subscript::Slice(bounds)) => Ok(Key::Slice(bounds)),
            _ => Err(error!(NotImplementedError, "multi-dimensional slicing is not implemented")),
        }
    }
}

impl View {
    pub(super) fn item(&self) -> PyResult<Item> {
        Item::of_format(self.format).ok_or_else(|| match self.format.trim_start_matches('@') {
            code if code.len() == 1 => error!(NotImplementedError, "memoryview: format {code} not supported"),
            _ => error!(NotImplementedError, "memoryview: unsupported format {}", self.format),
        })
    }

    fn offset_of(&self, indices: &[isize]) -> PyResult<usize> {
        let (wanted, given) = (self.dimensions.len(), indices.len());
        if given < wanted {
            return Err(error!(NotImplementedError, "multi-dimensional sub-views are not implemented"));
        }
        if given > wanted {
            return Err(error!(TypeError, "cannot index {wanted}-dimension view with {given}-element tuple"));
        }
        self.dimensions.iter().zip(indices).zip(1..).try_fold(self.offset, |offset, ((dimension, &index), number)| {
            let index = position(index, dimension.len);
            let index = index.ok_or_else(|| error!(IndexError, "index out of bounds on dimension {number}"))?;
            Ok(offset.wrapping_add_signed(dimension.stride * index as isize))
        })
    }

    pub(super) fn get(&self, thread: &mut Thread, indices: &[isize]) -> PyResult {
        let (item, offset) = (self.item()?, self.offset_of(indices)?);
        let bytes = &mut [0; LARGEST_ITEM][..item.size()];
        self.memory.load(thread, once(offset..offset + item.size()), bytes);
        item.unpack(bytes)
    }

    fn sliced(mut self, bounds: Bounds) -> View {
        let rows = &mut self.dimensions[0];
        let selection = bounds.select(rows.len);
        if selection.len > 0 {
            self.offset = self.offset.wrapping_add_signed(rows.stride * selection.start as isize);
        }
        (rows.len, rows.stride) = (selection.len, rows.stride.wrapping_mul(selection.step));
        self
    }

    fn assign(&self, thread: &mut Thread, source: &View) -> PyResult<()> {
        if self.format.trim_start_matches('@') != source.format.trim_start_matches('@') || !self.has_shape_of(source) {
            return Err(error!(ValueError, "memoryview assignment: lvalue and rvalue have different structures"));
        }
        let mut bytes = source.gather(thread)?;
        // A snapshot of the same memory would make the write copy all of it.
        if self.memory.id() == source.memory.id() {
            bytes = Bytes::new(&bytes)?.into();
        }
        match self.contiguous() {
            Some(range) => self.memory.store(thread, once(range), &bytes),
            None => self.memory.store(thread, self.rows(), &bytes),
        }
    }
}

fn pack(vm: &mut Vm, item: Item, format: &str, value: ValueRef<'_>) -> PyResult<super::Packed> {
    let format = format.trim_start_matches('@');
    item.pack(vm, value).map_err(|misfit| match misfit {
        Misfit::Other(error) if error.is::<exc::TypeError>(vm) => {
            error!(TypeError, "memoryview: invalid type for format '{format}'")
        }
        Misfit::Other(error) if !error.is::<exc::OverflowError>(vm) && !error.is::<exc::ValueError>(vm) => error,
        _ => error!(ValueError, "memoryview: invalid value for format '{format}'"),
    })
}

#[methods(SUBSCRIPTS)]
impl MemoryView {
    fn __getitem__(this: Ref<'_, MemoryView>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let view = this.to_view(vm)?;
        if let (Some(index), 1) = (key.as_int(), view.dimensions.len()) {
            return view.get(vm, &[index as isize]);
        }
        match Key::new(vm, key, view.dimensions.len())? {
            Key::Everything => this.into_value(),
            Key::Indices(indices) => this.to_view(vm)?.get(vm, &indices),
            Key::Slice(bounds) => this.check_shareable().map(|()| MemoryView::new(view.sliced(bounds))).into_value(),
        }
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        let (dimensions, format, item) = self.with(vm, |view| {
            view.check_writable()?;
            Ok::<_, PyErr>((view.dimensions.len(), view.format, view.item()))
        })??;
        let indices = match Key::new(vm, key, dimensions)? {
            Key::Everything => SmallVec::new(),
            Key::Indices(indices) => indices,
            Key::Slice(bounds) if dimensions == 1 => {
                let source = vm.try_view(value, flags::FULL_READONLY)?;
                let wrong = || error!(TypeError, "a bytes-like object is required, not '{}'", value.type_name());
                return self.to_view(vm)?.sliced(bounds).assign(vm, &source.ok_or_else(wrong)?);
            }
            Key::Slice(_) => {
                let message = "memoryview slice assignments are currently restricted to ndim = 1";
                return Err(error!(NotImplementedError, "{message}"));
            }
        };
        let offset = self.with(vm, |view| view.offset_of(&indices))??;
        let item = item?;
        let bytes = &mut [0; LARGEST_ITEM][..item.size()];
        pack(vm, item, format, value)?.store(bytes);
        self.with(vm, |view| view.memory.clone())?.store(vm, once(offset..offset + bytes.len()), bytes)
    }

    fn __delitem__(&self, vm: &mut Vm, _key: ValueRef<'_>) -> PyResult<()> {
        self.with(vm, View::check_writable)??;
        Err(error!(TypeError, "cannot delete memory"))
    }
}
