//! `_struct`
//!
//! The functions parse their format at each call, which costs no more than looking it up in a cache would.

mod field;
mod layout;

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::protocol::buffer::ReadableBuffer;
use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::core::types::memoryview::MemoryView;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::layout::Layout;

pub struct StructError;

#[class(name = "error", module = "struct", base = exc::OrdinaryException, subclassable, shares_payload)]
impl StructError {}

#[cold]
fn failure(message: std::fmt::Arguments<'_>) -> PyErr {
    PyErr::with_message(StructError::class(), message)
}

fn text_of<'a>(vm: &mut Vm, format: ValueRef<'a>) -> PyResult<&'a [u8]> {
    if let Some(text) = format.downcast::<Str>() {
        if !text.is_ascii() {
            vm.encode(text, "ascii", "strict")?;
        }
        return Ok(text.payload().as_bytes());
    }
    (format.downcast::<Bytes>().map(|bytes| bytes.payload().as_bytes())).ok_or_else(|| {
        error!(TypeError, "Struct() argument 1 must be a str or bytes object, not {}", format.type_name())
    })
}

impl FromValue<'_> for Layout {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        Layout::parse(text_of(vm, obj)?)
    }
}

impl Layout {
    fn pack_to_bytes(&self, vm: &mut Vm, values: &[ValueRef<'_>]) -> PyResult<Owned<Bytes>> {
        self.check_count("pack", values.len())?;
        Bytes::new(&self.pack(vm, values)?)
    }

    /// Where the record starts in a buffer of `len` bytes. `verb` is "pack" or "unpack".
    fn locate(&self, offset: isize, len: usize, verb: &str) -> PyResult<usize> {
        let (size, is_packing) = (self.size, verb == "pack");
        let start = if offset < 0 { len.checked_add_signed(offset) } else { Some(offset as usize) };
        match start {
            _ if offset < 0 && offset.unsigned_abs() < size => {
                let lack = if is_packing { "no space" } else { "not enough data" };
                Err(failure(format_args!("{lack} to {verb} {size} bytes at offset {offset}")))
            }
            None => Err(failure(format_args!("offset {offset} out of range for {len}-byte buffer"))),
            Some(start) if start + size > len => Err(failure(format_args!(
                "{verb}_{} requires a buffer of at least {} bytes for {verb}ing {size} bytes at offset {start} \
                 (actual buffer size is {len})",
                if is_packing { "into" } else { "from" },
                start + size
            ))),
            Some(start) => Ok(start),
        }
    }

    fn pack_into(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        let &[buffer, offset, ref values @ ..] = args else {
            return Err(failure(format_args!(
                "pack_into expected {} argument",
                if args.is_empty() { "buffer" } else { "offset" }
            )));
        };
        self.check_count("pack_into", values.len())?;
        let buffer = (vm.try_writable_buffer(buffer).ok().flatten()).ok_or_else(|| {
            error!(TypeError, "argument must be read-write bytes-like object, not {}", buffer.type_name())
        })?;
        let offset = (vm.to_integer(offset, "ssize_t").catch::<exc::OverflowError>(vm)?)
            .ok_or_else(|| error!(IndexError, "cannot fit 'int' into an index-sized integer"))?;
        let start = self.locate(offset, buffer.len(), "pack")?;
        let packed = self.pack(vm, values)?;
        buffer.write_at(vm, start, &packed)
    }

    fn unpack_all(&self, bytes: &[u8]) -> PyResult<Owned<Tuple>> {
        if bytes.len() != self.size {
            return Err(failure(format_args!("unpack requires a buffer of {} bytes", self.size)));
        }
        self.unpack(bytes)
    }

    fn unpack_from(&self, vm: &mut Vm, buffer: &ReadableBuffer<'_>, offset: isize) -> PyResult<Owned<Tuple>> {
        let start = self.locate(offset, buffer.len(), "unpack")?;
        self.unpack(&buffer.part(vm, start..start + self.size)?)
    }
}

/// A format with its layout. It never changes, though a `Struct` can be given another.
#[derive(Object)]
struct Compiled {
    text: Owned<Str>,
    layout: Leaf<Layout>,
}

impl Compiled {
    fn new(vm: &mut Vm, format: ValueRef<'_>) -> PyResult<Owned<Compiled>> {
        let text = text_of(vm, format)?;
        Ok(Owned::new(Compiled { layout: Leaf(Layout::parse(text)?), text: Str::from_encoded(text)? }))
    }
}

#[derive(Object)]
pub struct UnpackIterator {
    format: Owned<Compiled>,
    /// A view, which keeps the buffer at its size until the end.
    buffer: Field,
    len: usize,
    offset: AtomicUsize,
}

impl UnpackIterator {
    fn over(vm: &mut Vm, format: Owned<Compiled>, buffer: ValueRef<'_>) -> PyResult<Owned<UnpackIterator>> {
        let size = format.layout.size;
        if size == 0 {
            return Err(failure(format_args!("cannot iteratively unpack with a struct of length 0")));
        }
        let len = ReadableBuffer::from_value(vm, buffer, &Place::Receiver("iter_unpack"))?.len();
        if len % size != 0 {
            return Err(failure(format_args!("iterative unpacking requires a buffer of a multiple of {size} bytes")));
        }
        let is_fixed = buffer.is_exactly::<Bytes>();
        let view = if is_fixed { buffer.own() } else { vm.call(MemoryView::class().any(), &[buffer])? };
        Ok(UnpackIterator { format, buffer: Field::new(view), len, offset: 0.into() }.into_object())
    }
}

#[class(name = "unpack_iterator", module = "_struct", with(AnyIterator::ITERABLE))]
impl UnpackIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        let (Some(buffer), layout) = (self.buffer.load(vm), &self.format.layout) else { return Ok(None) };
        let start = self.offset.fetch_add(layout.size, Relaxed);
        let Some(bytes) = vm.try_readable_buffer(buffer.view())?.filter(|bytes| start + layout.size <= bytes.len())
        else {
            self.buffer.set(vm, None);
            return Ok(None);
        };
        layout.unpack(&bytes.part(vm, start..start + layout.size)?).map(Some)
    }

    fn __length_hint__(&self) -> usize {
        self.len.saturating_sub(self.offset.load(Relaxed)) / self.format.layout.size
    }
}

#[derive(Object, Default)]
pub struct Struct(Field<Compiled>);

impl Struct {
    fn compiled(&self, vm: &Vm) -> PyResult<Owned<Compiled>> {
        self.0.load(vm).ok_or_else(|| error!(RuntimeError, "Struct object is not initialized"))
    }
}

/// A format that has been parsed once, to pack and unpack many records.
#[class(name = "Struct", module = "_struct", subclassable, weakref)]
impl Struct {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Struct>> {
        Struct::default().into_instance_of(vm, class)
    }

    fn __init__(&self, vm: &mut Vm, #[named] format: ValueRef<'_>) -> PyResult<()> {
        let compiled = Compiled::new(vm, format)?;
        self.0.set(vm, compiled);
        Ok(())
    }

    fn __repr__(this: Ref<'_, Struct>, vm: &mut Vm) -> PyResult<String> {
        let compiled = this.compiled(vm)?;
        Ok(format!("{}({})", this.class().name(), *vm.repr(compiled.text.any())?))
    }

    /// Return the size in memory, in bytes.
    fn __sizeof__(&self, vm: &Vm) -> PyResult<usize> {
        self.compiled(vm).map(|_| size_of::<Struct>() + size_of::<Compiled>())
    }

    /// Return the record of the values, as bytes.
    fn pack(&self, vm: &mut Vm, values: &[ValueRef<'_>]) -> PyResult<Owned<Bytes>> {
        self.compiled(vm)?.layout.pack_to_bytes(vm, values)
    }

    /// Given a buffer, an offset and the values, write their record there.
    fn pack_into(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        self.compiled(vm)?.layout.pack_into(vm, args)
    }

    /// Return the values of the record that fills a buffer.
    fn unpack(&self, vm: &Vm, buffer: BytesLike<'_>) -> PyResult<Owned<Tuple>> {
        self.compiled(vm)?.layout.unpack_all(&buffer)
    }

    /// Return the values of the record at an offset in a buffer.
    fn unpack_from(
        &self,
        vm: &mut Vm,
        #[named] buffer: ReadableBuffer<'_>,
        #[named]
        #[default(0)]
        offset: isize,
    ) -> PyResult<Owned<Tuple>> {
        self.compiled(vm)?.layout.unpack_from(vm, &buffer, offset)
    }

    /// Return an iterator over the values of the records that fill a buffer.
    fn iter_unpack(&self, vm: &mut Vm, buffer: ValueRef<'_>) -> PyResult<Owned<UnpackIterator>> {
        UnpackIterator::over(vm, self.compiled(vm)?, buffer)
    }

    #[getter]
    fn format(&self, vm: &Vm) -> PyResult<Owned<Str>> {
        Ok(self.compiled(vm)?.text.clone())
    }

    /// The size of a record, in bytes.
    #[getter]
    fn size(&self, vm: &Vm) -> isize {
        self.0.get(vm).map_or(-1, |compiled| compiled.layout.size as isize)
    }
}

pub struct StructModule;

/// Values to and from binary records.
///
/// A format starts with the byte order: @ native and aligned (the default), = native, < little, > or ! big.
/// Its fields follow, each perhaps after a count:
///
///   x padding   c byte   ? bool   s bytes   p bytes after their length
///   b h i l q n signed integers   B H I L Q N unsigned integers   P pointer
///   e f d floats   F D complex numbers
#[module(name = "_struct", classes(Struct))]
impl StructModule {
    #[init]
    fn add_error(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "error", StructError::class())
    }

    /// Return the size of a record, in bytes.
    fn calcsize(format: Layout) -> usize {
        format.size
    }

    /// Return the record of the values, as bytes.
    fn pack(vm: &mut Vm, format: Layout, values: &[ValueRef<'_>]) -> PyResult<Owned<Bytes>> {
        format.pack_to_bytes(vm, values)
    }

    /// Given a format, a buffer, an offset and the values, write their record there.
    fn pack_into(vm: &mut Vm, format: Layout, args: &[ValueRef<'_>]) -> PyResult<()> {
        format.pack_into(vm, args)
    }

    /// Return the values of the record that fills a buffer.
    fn unpack(format: Layout, buffer: BytesLike<'_>) -> PyResult<Owned<Tuple>> {
        format.unpack_all(&buffer)
    }

    /// Return the values of the record at an offset in a buffer.
    fn unpack_from(
        vm: &mut Vm,
        format: Layout,
        #[named] buffer: ReadableBuffer<'_>,
        #[named]
        #[default(0)]
        offset: isize,
    ) -> PyResult<Owned<Tuple>> {
        format.unpack_from(vm, &buffer, offset)
    }

    /// Return an iterator over the values of the records that fill a buffer.
    fn iter_unpack(vm: &mut Vm, format: ValueRef<'_>, buffer: ValueRef<'_>) -> PyResult<Owned<UnpackIterator>> {
        let format = Compiled::new(vm, format)?;
        UnpackIterator::over(vm, format, buffer)
    }

    /// Forget the parsed formats. None are kept.
    fn _clearcache() {}
}
