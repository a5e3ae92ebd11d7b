//! `PickleBuffer`

use srpy_runtime::core::protocol::buffer::flags;
use srpy_runtime::core::types::memoryview::{MemoryView, View};
use srpy_runtime::prelude::*;

/// The view is absent once it has been released.
#[derive(Object)]
pub struct PickleBuffer(Guarded<Option<View>>);

/// The buffer of any object that exports one.
pub fn view_of(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<View> {
    vm.try_view(object, flags::FULL_READONLY)?
        .ok_or_else(|| error!(TypeError, "a bytes-like object is required, not '{}'", object.type_name()))
}

impl PickleBuffer {
    pub fn to_view(&self, thread: &mut Thread) -> PyResult<View> {
        let view = self.0.with(thread, |view, _| view.clone());
        view.ok_or_else(|| error!(ValueError, "operation forbidden on released PickleBuffer object"))
    }
}

/// A buffer that protocol 5 may pass out of band, without a copy.
#[class(name = "PickleBuffer", module = "pickle", weakref)]
impl PickleBuffer {
    #[new]
    fn new(_class: ValueRef<'_>, vm: &mut Vm, buffer: ValueRef<'_>) -> PyResult<Owned<PickleBuffer>> {
        Ok(PickleBuffer(Guarded::new(Some(view_of(vm, buffer)?))).into_object())
    }

    /// Return a memoryview of the bytes, in one dimension. They must be contiguous.
    fn raw(&self, vm: &mut Vm) -> PyResult<Owned<MemoryView>> {
        let view = self.to_view(vm)?;
        view.contiguous().ok_or_else(|| error!(BufferError, "cannot extract raw buffer from non-contiguous buffer"))?;
        Ok(MemoryView::new(view.with_format("B", 1)))
    }

    /// Let go of the buffer.
    fn release(&self, vm: &mut Vm) {
        drop(self.0.with(vm, |view, _| view.take()));
    }

    fn __buffer__(&self, vm: &mut Vm, flags: i32) -> PyResult<Owned<MemoryView>> {
        let view = self.to_view(vm)?;
        view.check_request(flags).map(|()| MemoryView::new(view))
    }

    fn __release_buffer__(&self, vm: &mut Vm, buffer: Ref<'_, MemoryView>) -> PyResult {
        vm.call_method(buffer.any(), name!("release"), &[])
    }
}
