//! The C functions that the `ctypes` package calls through `PYFUNCTYPE`.

use std::ffi::c_int;
use std::sync::Arc;

use srpy_runtime::core::types::memoryview::{MemoryView, View};
use srpy_runtime::prelude::*;

use super::data::CData;
use super::info::Info;
use super::text;
use crate::ffi::foreign::{memory, reenter};

/// What one of them has raised on this thread.
#[derive(Object, Default)]
struct Raised(Field<Exception>);

pub(super) fn take_error(vm: &mut Vm) -> Option<PyErr> {
    vm.thread_state::<Raised>().0.replace(vm, None).map(PyErr)
}

/// Returns a new reference, or null after an error.
fn answer(work: impl FnOnce(&mut Vm) -> PyResult) -> usize {
    let id = reenter(|vm| match work(vm) {
        Ok(value) => memory::give_object(vm, value),
        Err(error) => {
            vm.thread_state::<Raised>().0.set(vm, error.0);
            0
        }
    });
    id.unwrap_or(0)
}

fn audit(vm: &mut Vm, event: &str, numbers: &[i64]) -> PyResult<()> {
    vm.audit(event, Owned::view_all(&numbers.iter().copied().map(int).collect::<Vec<_>>()))
}

/// `None` stands for "up to a NUL".
fn length(size: c_int) -> PyResult<Option<usize>> {
    let len = (size != -1).then(|| usize::try_from(size)).transpose();
    len.map_err(|_| error!(SystemError, "Negative size passed to PyBytes_FromStringAndSize"))
}

pub(super) extern "C" fn string_at(address: usize, size: c_int) -> usize {
    answer(|vm| {
        audit(vm, "ctypes.string_at", &[address as i64, size.into()])?;
        length(size)?
            .map_or_else(|| text::string_at(address, usize::MAX), |len| text::bytes_at(address, len))
            .into_value()
    })
}

pub(super) extern "C" fn wstring_at(address: usize, size: c_int) -> usize {
    answer(|vm| {
        audit(vm, "ctypes.wstring_at", &[address as i64, size.into()])?;
        let whole = || text::wide_string_at(address, usize::MAX);
        length(size)?.map_or_else(whole, |len| text::wide_at(address, len)).into_value()
    })
}

pub(super) extern "C" fn memoryview_at(address: usize, size: isize, is_readonly: c_int) -> usize {
    answer(|vm| {
        audit(vm, "ctypes.memoryview_at", &[address as i64, size as i64, is_readonly.into()])?;
        let negative = |_| error!(ValueError, "memoryview_at: size is negative (or overflowed): {size}");
        let region = memory::Region::new(address, usize::try_from(size).map_err(negative)?, is_readonly == 0);
        MemoryView::new(View::of_foreign(Ref::none(), Arc::new(region))).into_value()
    })
}

pub(super) extern "C" fn cast(address: usize, source: usize, class: usize) -> usize {
    answer(|vm| {
        let [source, class] = [source, class].map(|id| memory::object_at(vm, id).unwrap_or_else(none));
        if !Info::of(vm, class.view()).is_some_and(|info| info.is_address()) {
            let name = class.view().downcast::<Type>().map_or_else(|| class.view().type_name(), |class| class.name());
            return Err(error!(TypeError, "cast() argument 2 must be a pointer type, not {name}"));
        }
        let result = vm.call(class.view(), &[])?.downcast::<CData>();
        let result = result.map_err(|_| error!(TypeError, "cast() argument 2 must be a pointer type"))?;
        memory::write(result.address(), &address.to_ne_bytes());
        // Both keep one table, so that what is stored through either lives as long as the other.
        if let Some((data, _)) = CData::of(vm, source.view()).filter(|(_, info)| info.code() != Some(b'O')) {
            let kept = data.objects.get_or_set(vm, Dict::new().into_any());
            if let Some(table) = kept.view().downcast::<Dict>() {
                table.set(vm, data.id().into_value()?.view(), source.clone())?;
            }
            result.objects.set(vm, kept);
        }
        result.source.set(vm, source);
        result.into_value()
    })
}
