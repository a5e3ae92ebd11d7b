//! `Row`

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::slice::Slice;
use srpy_runtime::prelude::*;

use super::cursor::Cursor;

#[derive(Object)]
pub struct Row {
    values: Owned<Tuple>,
    description: Option<Owned<Tuple>>,
}

impl Row {
    #[inline]
    pub(super) fn of(thread: &Thread, cursor: &Cursor, values: Owned<Tuple>) -> Row {
        Row { values, description: cursor.description.load(thread) }
    }

    fn names(&self) -> impl Iterator<Item = Ref<'_, Str>> {
        let columns = self.description.iter().flat_map(|description| description.iter());
        columns.filter_map(|column| column.downcast::<Tuple>()?.payload().get(0)?.downcast())
    }

    fn description(&self) -> ValueRef<'_> {
        self.description.as_ref().map_or(Ref::none(), |description| description.any())
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Row>, other: ValueRef<'_>) -> PyResult {
    let other = other.downcast::<Row>().filter(|_| matches!(op, CompareOp::Equal | CompareOp::NotEqual));
    let Some(other) = other else { return Ok(not_implemented()) };
    let is_equal =
        vm.equals(this.description(), other.description())? && vm.equals(this.values.any(), other.values.any())?;
    Ok(boolean(is_equal == (op == CompareOp::Equal)))
}

comparisons!(Row, Ref<'_, Row>, compare);

/// A row whose values can be had by position, or by the name of their column in any case.
#[class(name = "Row", module = "sqlite3", subclassable, with(Row::COMPARISONS))]
impl Row {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, cursor: Ref<'_, Cursor>, data: Ref<'_, Tuple>) -> PyResult<Owned<Row>> {
        Row::of(vm, &cursor, Tuple::exact(data)?).into_instance_of(vm, class)
    }

    /// Return the names of the columns.
    fn keys(&self) -> Vec<Ref<'_, Str>> {
        self.names().collect()
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        if let Some(key) = key.downcast::<Str>() {
            let is_named = |name: Ref<'_, Str>| match key.is_ascii() {
                true => name.as_bytes().eq_ignore_ascii_case(key.as_bytes()),
                false => name.as_bytes() == key.as_bytes(),
            };
            return match self.names().position(is_named).map(|column| self.values.get(column)) {
                Some(value) => value.map(Ref::own).ok_or_else(|| error!(IndexError, "tuple index out of range")),
                None => Err(error!(IndexError, "No item with key {}", *vm.repr(key.any())?)),
            };
        }
        if IntRef::of(key).is_none() && key.downcast::<Slice>().is_none() && !vm.has_special(key, name!("__index__")) {
            return Err(error!(IndexError, "Index must be int or string"));
        }
        vm.get_item(self.values.any(), key)
    }

    fn __len__(&self) -> usize {
        self.values.len()
    }

    fn __iter__(&self, vm: &mut Vm) -> PyResult {
        vm.iter(self.values.any())
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        Ok(vm.hash(self.description())? ^ vm.hash(self.values.any())?)
    }
}
