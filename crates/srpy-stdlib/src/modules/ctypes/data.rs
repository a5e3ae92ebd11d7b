//! `_CData`, the payload of every ctypes instance, and the objects that one keeps alive.
//!
//! An instance that is part of another, or that a pointer leads to, has that one as its *base*. Whatever its memory
//! points to is kept by the *root* of that chain, under a key that spells the path.

use std::fmt::Write;
use std::sync::Arc;

use srpy_runtime::core::types::memoryview::{Dimension, MemoryView, View};
use srpy_runtime::prelude::*;

use super::info::{Info, Kind};
use super::scalar::Encoded;
use super::storage::Storage;
use super::text;
use crate::ffi::foreign::memory;

/// The longest key in `_objects`.
const MAX_PATH_LEN: usize = 256;

#[derive(Object)]
pub(super) struct CData {
    pub storage: Leaf<Storage>,
    /// With this instance's index in it.
    base: Option<(Owned<CData>, isize)>,
    /// `_objects`
    pub objects: Field,
    /// What its memory or its value came from, where `_objects` does not keep that.
    pub source: Field,
    /// The settings of one function pointer.
    pub function: Field<super::function::Settings>,
}

impl CData {
    fn build(
        thread: &Thread,
        class: Ref<'_, Type>,
        storage: Storage,
        base: Option<(Owned<CData>, isize)>,
    ) -> PyResult<Owned<CData>> {
        let (objects, source, function) = Default::default();
        CData { storage: Leaf(storage), base, objects, source, function }.into_instance_of(thread, class)
    }

    pub fn zeroed(thread: &Thread, class: Ref<'_, Type>) -> PyResult<Owned<CData>> {
        let info = Info::in_use(thread, class)?;
        CData::build(thread, class, Storage::zeroed(info.size(), info.shape.align)?, None)
    }

    /// With a copy of `bytes`, which are no more than it has room for.
    pub fn holding(thread: &Thread, class: Ref<'_, Type>, bytes: &[u8]) -> PyResult<Owned<CData>> {
        let data = CData::zeroed(thread, class)?;
        memory::write(data.address(), &bytes[..bytes.len().min(data.storage.size())]);
        Ok(data)
    }

    pub fn at(thread: &Thread, class: Ref<'_, Type>, address: usize) -> PyResult<Owned<CData>> {
        CData::build(thread, class, Storage::borrowed(address, Info::in_use(thread, class)?.size()), None)
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.storage.address()
    }

    /// The address that it holds.
    pub fn target(&self) -> usize {
        memory::read_word(self.address())
    }

    #[inline]
    pub fn info(this: Ref<'_, CData>, thread: &Thread) -> PyResult<Owned<Info>> {
        Info::of(thread, this.class()).ok_or_else(|| error!(TypeError, "abstract class"))
    }

    /// An instance of a ctypes class, with what that says.
    pub fn of<'a>(thread: &Thread, value: ValueRef<'a>) -> Option<(Ref<'a, CData>, Owned<Info>)> {
        value.downcast().zip(Info::of(thread, value.class()))
    }

    pub fn to_bytes(&self) -> PyResult<Owned<Bytes>> {
        let size = self.storage.size();
        text::bytes_at(self.address(), size)
    }

    fn chain(this: Ref<'_, CData>) -> impl Iterator<Item = Ref<'_, CData>> {
        std::iter::successors(Some(this), |data| data.payload().base.as_ref().map(|(base, _)| base.view()))
    }

    pub fn root(this: Ref<'_, CData>) -> Ref<'_, CData> {
        CData::chain(this).last().unwrap_or(this)
    }

    /// What the root keeps. That is a `dict` from now on, unless the root is of a simple type.
    pub fn kept(this: Ref<'_, CData>, thread: &mut Thread) -> PyResult<Option<Value>> {
        let root = CData::root(this);
        Ok(match root.objects.load(thread) {
            None if CData::info(root, thread)?.len > 0 => Some(root.objects.get_or_set(thread, Dict::new().into_any())),
            kept => kept,
        })
    }

    /// Keeps `object` alive for the part of `this` at `index`, in place of what was kept for it.
    pub fn keep(this: Ref<'_, CData>, vm: &mut Vm, index: isize, object: Option<Value>) -> PyResult<()> {
        let Some(object) = object else { return Ok(()) };
        let root = CData::root(this);
        // What a `py_object` keeps is its value, which may be the program's own `dict`.
        let is_object = CData::info(root, vm)?.code() == Some(b'O');
        let Some(Ok(table)) = CData::kept(root, vm)?.filter(|_| !is_object).map(Owned::downcast::<Dict>) else {
            root.objects.set(vm, object);
            return Ok(());
        };
        let mut key = format!("{:x}", index as i32);
        for (_, index) in CData::chain(this).filter_map(|data| data.payload().base.as_ref()) {
            write!(key, ":{:x}", *index as i32).expect("a string takes any text");
            if key.len() > MAX_PATH_LEN {
                return Err(error!(ValueError, "ctypes object structure too deep"));
            }
        }
        table.set(vm, Str::new(&key)?.any(), object)
    }
}

/// An item, a field or a pointer's target.
#[derive(Clone, Copy)]
pub(super) struct Part<'a> {
    pub whole: Ref<'a, CData>,
    pub index: isize,
    pub address: usize,
    pub class: Ref<'a, Type>,
}

impl Part<'_> {
    /// An instance that shares the memory.
    pub fn instance(self, thread: &Thread) -> PyResult {
        let storage = Storage::borrowed(self.address, Info::in_use(thread, self.class)?.size());
        CData::build(thread, self.class, storage, Some((self.whole.own(), self.index))).into_value()
    }

    #[inline]
    pub fn load(self, thread: &Thread, info: &Info) -> PyResult {
        match info.scalar() {
            Some(scalar) if info.is_fundamental => scalar.load(thread, self.address),
            _ => self.instance(thread),
        }
    }

    #[inline]
    pub fn store_encoded(self, vm: &mut Vm, encoded: Encoded) -> PyResult<()> {
        memory::write(self.address, &encoded.bytes);
        CData::keep(self.whole, vm, self.index, encoded.keep)
    }

    pub fn store(self, vm: &mut Vm, info: &Info, value: ValueRef<'_>) -> PyResult<()> {
        let encoded = match (value.downcast::<CData>(), &info.kind) {
            (Some(data), _) => return self.store_instance(vm, info, data),
            (None, Kind::Simple(scalar)) => scalar.encode(vm, value)?,
            (None, Kind::Pointer(_)) if value.is_none() => Encoded::address(0, None),
            _ => {
                let Some(items) = value.downcast::<Tuple>() else {
                    let (wanted, given) = (self.class.name(), value.type_name());
                    return Err(error!(TypeError, "expected {wanted} instance, got {given}"));
                };
                vm.check_stack()?;
                let prefix = format!("({}) ", self.class.name());
                let made = vm.call(self.class.any(), items.as_slice());
                let made = made.map_err(|error| super::reworded(vm, error, exc::RuntimeError::class(), &prefix))?;
                return self.store(vm, info, made.view());
            }
        };
        self.store_encoded(vm, encoded)
    }

    fn store_instance(self, vm: &mut Vm, info: &Info, data: Ref<'_, CData>) -> PyResult<()> {
        if vm.is_instance(data.any(), self.class.any())? {
            memory::copy_bytes(data.address(), self.address, info.size().min(data.storage.size()));
            let kept = CData::kept(data, vm)?;
            return CData::keep(self.whole, vm, self.index, kept);
        }
        match (&info.kind, &CData::info(data, vm)?.kind) {
            (Kind::Pointer(Some(target)), Kind::Array(item)) if item.view().is(target.view()) => {
                let keep = (CData::kept(data, vm)?, data).into_value()?;
                self.store_encoded(vm, Encoded::address(data.address(), Some(keep)))
            }
            _ => {
                let (given, wanted) = (data.type_name(), self.class.name());
                Err(error!(TypeError, "incompatible types, {given} instance instead of {wanted} instance"))
            }
        }
    }
}

/// The base of all ctypes classes.
#[class(name = "_CData", module = "_ctypes", subclassable)]
impl CData {
    /// The instance whose memory this one shares, or None.
    #[getter]
    fn _b_base_(&self) -> Option<Owned<CData>> {
        self.base.as_ref().map(|(base, _)| base.clone())
    }

    /// Whether the instance owns its memory.
    #[getter]
    fn _b_needsfree_(&self) -> i32 {
        self.storage.is_owned.into()
    }

    /// The objects that the memory points to. It is for debugging, and must not be changed.
    #[getter]
    fn _objects(&self, vm: &Vm) -> Option<Value> {
        self.objects.load(vm)
    }

    fn __hash__(&self) -> PyResult<i64> {
        Err(error!(TypeError, "unhashable type"))
    }

    fn __ctypes_from_outparam__(this: Ref<'_, CData>) -> Value {
        this.any().own()
    }

    fn __buffer__(this: Ref<'_, CData>, vm: &mut Vm, _flags: i32) -> PyResult<Owned<MemoryView>> {
        let (info, size) = (CData::info(this, vm)?, this.storage.size());
        let mut view = View::of_foreign(this.any(), Arc::new(memory::Region::new(this.address(), size, true)));
        // After a `resize`, no format describes all of it.
        if size == info.size() {
            let mut item = info.clone();
            while let Kind::Array(inner) = &item.kind {
                item = Info::in_use(vm, inner.view())?;
            }
            let format = Str::intern_encoded(info.format.as_deref().unwrap_or("B").as_bytes())?;
            (view.format, view.item_size) = (format.payload().to_str()?, item.size());
            let mut stride = item.size();
            view.dimensions.clear();
            for &len in info.dimensions.iter().rev() {
                view.dimensions.insert(0, Dimension { len, stride: stride as isize });
                stride *= len;
            }
        }
        Ok(MemoryView::new(view))
    }

    fn __reduce__(this: Ref<'_, CData>, vm: &mut Vm) -> PyResult {
        if CData::info(this, vm)?.has_pointer {
            return Err(error!(ValueError, "ctypes objects containing pointers cannot be pickled"));
        }
        let state = (vm.get_attr(this.any(), name!("__dict__"))?, this.to_bytes()?);
        (vm.import_attr("_ctypes", name!("_unpickle"))?, (this.class(), state)).into_value()
    }

    fn __setstate__(
        this: Ref<'_, CData>,
        vm: &mut Vm,
        attributes: Ref<'_, Dict>,
        bytes: BytesLike<'_>,
    ) -> PyResult<()> {
        let len = bytes.len().min(this.storage.size());
        memory::write(this.address(), &bytes[..len]);
        let own = vm.get_attr(this.any(), name!("__dict__"))?;
        if own.view().downcast::<Dict>().is_none() {
            let (class, found) = (this.type_name(), own.view().type_name());
            return Err(error!(TypeError, "{class}.__dict__ must be a dictionary, not {found}"));
        }
        vm.call_method(own.view(), name!("update"), &[attributes.any()]).map(drop)
    }
}
