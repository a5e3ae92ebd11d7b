//! `memoryview`

mod view;

pub use view::{Dimension, Memory, View};

use super::bytearray::ByteArray;
use crate::prelude::*;

#[derive(Object)]
pub struct MemoryView {
    /// Absent once it has been released.
    view: Guarded<Option<View>>,
}

impl MemoryView {
    pub fn new(view: View) -> Owned<MemoryView> {
        MemoryView { view: Guarded::new(Some(view)) }.into_object()
    }

    /// A writable view of all of `memory`, which is part of `owner`, and keeps its size meanwhile.
    pub fn export(thread: &mut Thread, owner: Obj<'_>, memory: Ref<'_, ByteArray>) -> Owned<MemoryView> {
        MemoryView::new(View::of_array(thread, owner, memory))
    }

    /// The `__release_buffer__` of a native class.
    pub fn release_export(vm: &mut Vm, owner: Obj<'_>, buffer: Obj<'_>) -> PyResult<()> {
        let buffer =
            buffer.downcast::<MemoryView>().ok_or_else(|| error!(TypeError, "expected a memoryview object"))?;
        match buffer.with(vm, |view| view.owner.view().is(owner)) {
            Ok(true) => buffer.release(vm),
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

    /// A view of the same memory, which stays valid if this one is released.
    pub fn to_view(&self, thread: &mut Thread) -> PyResult<View> {
        self.with(thread, View::clone)
    }
}

#[class(name = "memoryview", weakref, sequence)]
impl MemoryView {
    /// Let go of the memory.
    pub fn release(&self, vm: &mut Vm) {
        self.view.with(vm, |view, _| view.take());
    }
}
