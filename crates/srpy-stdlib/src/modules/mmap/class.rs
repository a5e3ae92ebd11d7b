//! The class `mmap`.
//!
//! Each method converts its arguments, which may run Python, and then does its work in one step under the map's latch.
//! So a `close` or a `resize` comes wholly before that step, or wholly after it.

use std::ops::Range;
use std::sync::Arc;

use srpy_runtime::base::foreign::ForeignMemory;
use srpy_runtime::base::text::search;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::memoryview::{MemoryView, View};
use srpy_runtime::core::types::slice::{Slice, Subscript, clamped_position, position};
use srpy_runtime::prelude::*;

use super::map::{Access, Descriptor, Map, length_to_map};
use crate::ffi;
use crate::ffi::mapping::{Mapping, sync_pages};
use crate::support::buffers::zeros;
use crate::support::syscall::SystemCalls;

/// A search copies the map piece by piece, and doubles the pieces between these sizes.
const PIECE_SIZES: Range<usize> = 256..64 << 10;

#[derive(Object)]
pub struct Mmap(Guarded<Leaf<Option<Map>>>);

fn subscript(vm: &mut Vm, key: ValueRef<'_>, complaint: &str) -> PyResult<Subscript> {
    if IntRef::of(key).is_none() && key.downcast::<Slice>().is_none() && !vm.has_special(key, name!("__index__")) {
        return Err(error!(TypeError, "{complaint}"));
    }
    Subscript::new(vm, key, "mmap")
}

fn item_position(map: &Map, index: isize) -> PyResult<usize> {
    position(index, map.len()).ok_or_else(|| error!(IndexError, "mmap index out of range"))
}

impl Mmap {
    #[inline]
    fn with<R>(&self, thread: &mut Thread, work: impl FnOnce(&mut Map) -> PyResult<R>) -> PyResult<R> {
        self.0.with(thread, |map, _| work(map.as_mut().ok_or_else(|| error!(ValueError, "mmap closed or invalid"))?))
    }

    fn search(&self, vm: &mut Vm, needle: &[u8], bounds: [Option<isize>; 2], is_reversed: bool) -> PyResult<isize> {
        let mut rest = self.with(vm, |map| {
            let place = |bound: isize| clamped_position(bound, map.len());
            Ok(place(bounds[0].unwrap_or(map.position as isize))..bounds[1].map_or(map.len(), place))
        })?;
        let (mut step, mut piece) = (PIECE_SIZES.start, Vec::new());
        while rest.start + needle.len() <= rest.end {
            // Pieces overlap, so that each place where the needle could be lies within one.
            let len = (step + needle.len()).min(rest.len());
            let start = if is_reversed { rest.end - len } else { rest.start };
            if piece.len() != len {
                piece = zeros(len)?;
            }
            let is_mapped = self.with(vm, |map| {
                let memory = map.readable()?;
                Ok((start + len <= map.len()).then(|| memory.read(start, &mut piece)).ok_or(map.len()))
            })?;
            if let Err(end) = is_mapped {
                rest.end = end;
                continue;
            }
            if let Some(found) = if is_reversed { search::rfind(&piece, needle) } else { search::find(&piece, needle) }
            {
                return Ok((start + found) as isize);
            }
            let done = len - needle.len() + 1;
            rest = if is_reversed { rest.start..rest.end - done } else { rest.start + done..rest.end };
            step = (step * 2).min(PIECE_SIZES.end).max(needle.len());
            vm.check_interrupts()?;
        }
        Ok(-1)
    }
}

/// Maps length bytes of a file, or all of it if length is 0. A fileno of -1 maps anonymous memory.
#[class(name = "mmap", module = "mmap", subclassable, weakref)]
impl Mmap {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "they are Python's")]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] fileno: i32,
        #[named] length: isize,
        #[named]
        #[default(1)]
        flags: i32,
        #[named]
        #[default(3)]
        prot: i32,
        #[named]
        #[default(0)]
        access: i32,
        #[named]
        #[default(0)]
        offset: i64,
        #[keyword]
        #[default(true)]
        trackfd: bool,
    ) -> PyResult<Owned<Mmap>> {
        if length < 0 || offset < 0 {
            let which = if length < 0 { "length" } else { "offset" };
            return Err(error!(OverflowError, "memory mapped {which} must be positive"));
        }
        let (access, flags, protection) = Access::resolve(access, flags, prot)?;
        let arguments = [fileno.into(), length as i64, access as i64, offset].map(int);
        vm.audit("mmap.__new__", Owned::view_all(&arguments))?;
        let length = length_to_map(vm, fileno, length as usize, offset)?;
        let file = (fileno != -1 && trackfd).then(|| vm.check(ffi::duplicate(fileno))).transpose()?;
        let file = file.map(|fd| Descriptor(fd as i32));
        let flags = if fileno == -1 { flags | libc::MAP_ANONYMOUS } else { flags };
        let memory = vm.blocking(|| Mapping::new(length, protection, flags, fileno, offset));
        let (memory, is_private) = (Arc::new(vm.check(memory)?), flags & libc::MAP_TYPE == libc::MAP_PRIVATE);
        let map = Map { memory, file, tracks_file: trackfd, is_private, access, offset, position: 0 };
        Mmap(Guarded::new(Leaf(Some(map)))).into_instance_of(vm, class)
    }

    /// Unmap the memory. The file stays open.
    fn close(&self, vm: &mut Vm) -> PyResult<()> {
        let map = self.0.with(vm, |map, _| match map.as_mut().is_some_and(Map::is_exported) {
            true => Err(error!(BufferError, "cannot close exported pointers exist")),
            false => Ok(map.take()),
        })?;
        vm.blocking(|| drop(map));
        Ok(())
    }

    #[getter]
    fn closed(&self, vm: &mut Vm) -> bool {
        self.0.with(vm, |map, _| map.is_none())
    }

    /// Return the lowest index of sub from start, which is the position by default, to end. Return -1 if there is none.
    fn find(&self, vm: &mut Vm, sub: BytesLike<'_>, start: Option<isize>, end: Option<isize>) -> PyResult<isize> {
        self.search(vm, &sub, [start, end], false)
    }

    /// Like find(), but return the highest index.
    fn rfind(&self, vm: &mut Vm, sub: BytesLike<'_>, start: Option<isize>, end: Option<isize>) -> PyResult<isize> {
        self.search(vm, &sub, [start, end], true)
    }

    /// Write the changes in a range, or all of them, to the file.
    fn flush(&self, vm: &mut Vm, #[default(0)] offset: isize, size: Option<isize>) -> PyResult<()> {
        let (address, len, access) = self.with(vm, |map| {
            let range = map.range(offset, size.unwrap_or(map.len() as isize));
            let range = range.ok_or_else(|| error!(ValueError, "flush values out of range"))?;
            Ok((map.memory.address().addr() + range.start, range.len(), map.access))
        })?;
        if matches!(access, Access::Default | Access::Write) {
            vm.system_call(|| sync_pages(address, len))?;
        }
        Ok(())
    }

    /// Tell the system how a range, or all of the map, will be used.
    fn madvise(&self, vm: &mut Vm, option: i32, #[default(0)] start: isize, length: Option<isize>) -> PyResult<()> {
        let outcome = self.with(vm, |map| {
            let length = length.unwrap_or(map.len() as isize);
            if !(0..map.len() as isize).contains(&start) {
                return Err(error!(ValueError, "madvise start out of bounds"));
            }
            if length < 0 {
                return Err(error!(ValueError, "madvise length invalid"));
            }
            let end = start.checked_add(length).ok_or_else(|| error!(OverflowError, "madvise length too large"))?;
            Ok(map.memory.advise(start as usize..map.len().min(end as usize), option))
        })?;
        vm.check(outcome).map(drop)
    }

    /// Copy count bytes from src to dest.
    fn r#move(&self, vm: &mut Vm, dest: isize, src: isize, count: isize) -> PyResult<()> {
        self.with(vm, |map| {
            let (memory, ranges) = (map.writable()?, map.range(src, count).zip(map.range(dest, count)));
            let (from, to) = ranges.ok_or_else(|| error!(ValueError, "source, destination, or count out of range"))?;
            memory.copy_within(from, to.start);
            Ok(())
        })
    }

    /// Return up to n bytes from the position, or all the rest.
    fn read(&self, vm: &mut Vm, #[or_none] n: Option<ValueRef<'_>>) -> PyResult<Owned<Bytes>> {
        let limit = match n {
            Some(n) if n.as_int().is_some() || vm.has_special(n, name!("__index__")) => vm.to_integer(n, "ssize_t")?,
            Some(n) => return Err(error!(TypeError, "argument should be integer or None, not '{}'", n.type_name())),
            None => -1_isize,
        };
        self.with(vm, |map| map.read(limit.try_into().unwrap_or(usize::MAX)))
    }

    /// Return the byte at the position, as an integer.
    fn read_byte(&self, vm: &mut Vm) -> PyResult<u8> {
        self.with(vm, |map| match map.remaining() {
            0 => Err(error!(ValueError, "read byte out of range")),
            _ => map.byte_at(map.position).inspect(|_| map.position += 1),
        })
    }

    /// Return the bytes from the position up to and including the next newline.
    fn readline(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.with(vm, Map::read_line)
    }

    /// Change the size of the map, and that of its file.
    fn resize(&self, vm: &mut Vm, newsize: isize) -> PyResult<()> {
        let outcome = self.with(vm, |map| map.resize(newsize))?;
        vm.check(outcome)
    }

    /// Set the position, and return it.
    fn seek(&self, vm: &mut Vm, pos: isize, #[default(0)] whence: i32) -> PyResult<usize> {
        self.with(vm, |map| {
            let origins = [0, map.position, map.len()];
            let origin = origins.get(whence as usize).ok_or_else(|| error!(ValueError, "unknown seek type"))?;
            let position = origin.checked_add_signed(pos).filter(|&position| position <= map.len());
            map.position = position.ok_or_else(|| error!(ValueError, "seek out of range"))?;
            Ok(map.position)
        })
    }

    /// Return True.
    fn seekable(&self) -> bool {
        true
    }

    /// Return the size of the file, which may be more than is mapped.
    fn size(&self, vm: &mut Vm) -> PyResult<i64> {
        let mut status: libc::stat = ffi::zeroed();
        let outcome = self.with(vm, |map| Ok(ffi::fstat(map.file.as_ref().map_or(-1, |file| file.0), &mut status)))?;
        vm.check(outcome).map(|_| status.st_size)
    }

    /// Return the position.
    fn tell(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, |map| Ok(map.position))
    }

    /// Write bytes at the position, and return their number.
    fn write(&self, vm: &mut Vm, bytes: BytesLike<'_>) -> PyResult<usize> {
        self.with(vm, |map| map.write(&bytes, "data out of range")).map(|()| bytes.len())
    }

    /// Write one byte, given as an integer, at the position.
    fn write_byte(&self, vm: &mut Vm, byte: isize) -> PyResult<()> {
        let byte = u8::try_from(byte).map_err(|_| {
            let side = if byte < 0 { "less than minimum" } else { "greater than maximum" };
            error!(OverflowError, "unsigned byte integer is {side}")
        })?;
        self.with(vm, |map| map.write(&[byte], "write byte out of range"))
    }

    fn __len__(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, |map| Ok(map.len()))
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let key = subscript(vm, key, "mmap indices must be integers")?;
        self.with(vm, |map| match key {
            Subscript::Index(index) => map.byte_at(item_position(map, index)?).into_value(),
            Subscript::Slice(bounds) => {
                let (selection, memory) = (bounds.select(map.len()), map.readable()?);
                let pick = |to: &mut [u8]| {
                    selection.positions().zip(to.chunks_mut(1)).for_each(|(index, to)| memory.read(index, to));
                };
                let picked = || Bytes::build(selection.len, pick);
                selection.as_range().map_or_else(picked, |range| map.bytes_in(range)).into_value()
            }
        })
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        self.with(vm, |map| map.writable().map(drop))?;
        match subscript(vm, key, "mmap indices must be integer")? {
            Subscript::Index(index) => {
                let number = vm.try_saturated_index(value)?;
                let number = number.ok_or_else(|| error!(TypeError, "mmap item value must be an int"))?;
                let byte = u8::try_from(number);
                let byte = byte.map_err(|_| error!(ValueError, "mmap item value must be in range(0, 256)"))?;
                self.with(vm, |map| item_position(map, index).map(|index| map.memory.write(index, &[byte])))
            }
            Subscript::Slice(bounds) => {
                let bytes = vm.bytes_like(value)?;
                self.with(vm, |map| {
                    let selection = bounds.select(map.len());
                    if selection.len != bytes.len() {
                        return Err(error!(IndexError, "mmap slice assignment is wrong size"));
                    }
                    match selection.as_range() {
                        Some(range) => map.memory.write(range.start, &bytes),
                        None => {
                            selection.positions().zip(bytes.chunks(1)).for_each(|(to, it)| map.memory.write(to, it))
                        }
                    }
                    Ok(())
                })
            }
        }
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        self.with(vm, |map| map.writable().map(drop))?;
        Err(match subscript(vm, key, "mmap indices must be integer")? {
            Subscript::Index(_) => error!(TypeError, "mmap doesn't support item deletion"),
            Subscript::Slice(_) => error!(TypeError, "mmap object doesn't support slice deletion"),
        })
    }

    fn __iter__(this: Ref<'_, Mmap>) -> Owned<MmapIterator> {
        MmapIterator { map: this.own(), next: Guarded::new(0) }.into_object()
    }

    fn __buffer__(this: Ref<'_, Mmap>, vm: &mut Vm, flags: i32) -> PyResult<Owned<MemoryView>> {
        let memory = this.with(vm, |map| map.readable().map(|_| map.memory.clone()))?;
        let view = View::of_foreign(this.any(), memory);
        view.check_request(flags).map_err(|_| error!(BufferError, "Object is not writable."))?;
        Ok(MemoryView::new(view))
    }

    fn __release_buffer__(this: ValueRef<'_>, vm: &mut Vm, buffer: ValueRef<'_>) -> PyResult<()> {
        MemoryView::release_export(vm, this, buffer)
    }

    fn __enter__(this: Ref<'_, Mmap>, vm: &mut Vm) -> PyResult {
        this.with(vm, |_| this.into_value())
    }

    fn __exit__(&self, vm: &mut Vm, _exception: &[ValueRef<'_>]) -> PyResult<()> {
        self.close(vm)
    }

    fn __repr__(this: Ref<'_, Mmap>, vm: &mut Vm) -> String {
        let state = this.with(vm, |map| {
            let (access, len, Map { position, offset, .. }) = (map.access.name(), map.len(), map);
            Ok(format!("closed=False, access={access}, length={len}, pos={position}, offset={offset}"))
        });
        format!("<{} {}>", this.type_name(), state.as_deref().unwrap_or("closed=True"))
    }
}

/// Gives each byte as `bytes`, where a subscript gives an integer.
#[derive(Object)]
pub struct MmapIterator {
    map: Owned<Mmap>,
    next: Guarded<usize>,
}

#[class(name = "iterator")]
impl MmapIterator {
    fn __iter__(this: ValueRef<'_>) -> Value {
        this.own()
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Bytes>>> {
        let index = self.next.with(vm, |next, _| std::mem::replace(next, *next + 1));
        self.map.with(vm, |map| (index < map.len()).then(|| map.bytes_in(index..index + 1)).transpose())
    }
}
