//! The cells through which functions share variables.

use crate::core::protocol::ordering_satisfies;
use crate::prelude::*;

#[derive(Object)]
pub struct Cell {
    pub value: Field,
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Cell>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<Cell>() else { return Ok(not_implemented()) };
    match (this.value.load(vm), other.value.load(vm)) {
        (Some(left), Some(right)) => vm.compare(op, left.view(), right.view()),
        (left, right) => Ok(boolean(ordering_satisfies(left.is_some().cmp(&right.is_some()), op))),
    }
}

comparisons!(Cell, Ref<'_, Cell>, compare);

/// Holds a variable that several functions use. It is empty unless it is given contents.
#[class(name = "cell", unhashable, with(Cell::COMPARISONS))]
impl Cell {
    #[new]
    fn construct(_class: ValueRef<'_>, contents: Option<ValueRef<'_>>) -> Owned<Cell> {
        Cell { value: Field::new(contents.map(Ref::own)) }.into_object()
    }

    fn __repr__(this: Ref<'_, Cell>, vm: &Vm) -> String {
        let contents = this.value.get(vm).map(|value| format!("{} object at {:#x}", value.type_name(), value.id()));
        format!("<cell at {:#x}: {}>", this.id(), contents.as_deref().unwrap_or("empty"))
    }

    #[getter]
    fn cell_contents(&self, vm: &Vm) -> PyResult {
        self.value.load(vm).ok_or_else(|| error!(ValueError, "Cell is empty"))
    }

    #[setter]
    fn set_cell_contents(&self, vm: &mut Vm, contents: Option<ValueRef<'_>>) {
        self.value.set(vm, contents.map(Ref::own));
    }
}
