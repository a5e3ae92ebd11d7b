//! `memoryview`

mod item;
mod methods;
mod subscript;
mod view;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize};

pub use item::{Item, Misfit, Packed, bits_of};
pub use view::{Dimension, Memory, View};

use crate::core::types::bytearray::ByteArray;
use crate::prelude::*;

const NOT_HASHED: i64 = -1;

#[derive(Object)]
pub struct MemoryView {
    /// Absent once it has been released.
    view: Guarded<Option<View>>,
    /// Kept, so that a view stays a key after its release.
    hash: AtomicI64,
    /// How many operations on it are running Python, which must not release it.
    users: AtomicUsize,
    /// A `__release_buffer__` has been given it, and must not make a view that outlives the export.
    pub(crate) is_restricted: AtomicBool,
}

impl MemoryView {
    pub fn new(view: View) -> Owned<MemoryView> {
        let (view, is_restricted) = (Guarded::new(Some(view)), false.into());
        MemoryView { view, hash: NOT_HASHED.into(), users: 0.into(), is_restricted }.into_object()
    }

    /// A writable view of all of `memory`, which is part of `owner`, and keeps its size meanwhile.
    pub fn export(thread: &mut Thread, owner: ValueRef<'_>, memory: Ref<'_, ByteArray>) -> Owned<MemoryView> {
        MemoryView::new(View::of_array(thread, owner, memory))
    }

    /// The `__release_buffer__` of a native class.
    pub fn release_export(vm: &mut Vm, owner: ValueRef<'_>, buffer: ValueRef<'_>) -> PyResult<()> {
        let buffer =
            buffer.downcast::<MemoryView>().ok_or_else(|| error!(TypeError, "expected a memoryview object"))?;
        match buffer.with(vm, |view| view.owner.view().is(owner)) {
            Ok(true) => buffer.release(vm)?,
            Ok(false) => return Err(error!(ValueError, "memoryview's buffer does not point to this object")),
            Err(_) => return Err(error!(ValueError, "memoryview's buffer has already been released")),
        }
        Ok(())
    }

    /// Runs `work` on the view, unless it has been released.
    #[inline]
    pub fn with<R>(&self, thread: &mut Thread, work: impl FnOnce(&View) -> R) -> PyResult<R> {
        let result = self.view.with(thread, |view, _| view.as_ref().map(work));
        result.ok_or_else(|| error!(ValueError, "operation forbidden on released memoryview object"))
    }

    /// Runs `work`, during which the view cannot be released.
    fn in_use<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Vm) -> R) -> R {
        self.users.fetch_add(1, Relaxed);
        let result = work(vm);
        self.users.fetch_sub(1, Relaxed);
        result
    }

    /// Whether another view may be made from this one.
    pub(crate) fn check_shareable(&self) -> PyResult<()> {
        if self.is_restricted.load(Relaxed) {
            return Err(error!(ValueError, "cannot create new view on restricted memoryview"));
        }
        Ok(())
    }

    /// A view of the same memory, which stays valid if this one is released.
    pub fn to_view(&self, thread: &mut Thread) -> PyResult<View> {
        self.with(thread, View::clone)
    }
}
