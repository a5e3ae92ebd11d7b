//! The descriptor for a field of a `namedtuple`.

use crate::prelude::*;

#[derive(Object)]
pub struct TupleGetter {
    /// A negative index has wrapped around, and so is out of range.
    pub index: usize,
    doc: Field,
}

#[class(name = "_tuplegetter", module = "collections")]
impl TupleGetter {
    #[new]
    fn new(_class: ValueRef<'_>, index: isize, doc: ValueRef<'_>) -> Owned<TupleGetter> {
        TupleGetter { index: index as usize, doc: Field::new(doc.own()) }.into_object()
    }

    fn __get__(this: Ref<'_, TupleGetter>, instance: ValueRef<'_>, _class: Option<ValueRef<'_>>) -> PyResult {
        match instance.downcast::<Tuple>() {
            Some(tuple) => {
                tuple.get(this.index).map(Ref::own).ok_or_else(|| error!(IndexError, "tuple index out of range"))
            }
            None if instance.is_none() => this.into_value(),
            None => {
                let (index, class) = (this.index as isize, instance.type_name());
                Err(error!(
                    TypeError,
                    "descriptor for index '{index}' for tuple subclasses doesn't apply to a '{class}' object"
                ))
            }
        }
    }

    fn __set__(&self, _instance: ValueRef<'_>, _value: ValueRef<'_>) -> PyResult<()> {
        Err(error!(AttributeError, "can't set attribute"))
    }

    fn __delete__(&self, _instance: ValueRef<'_>) -> PyResult<()> {
        Err(error!(AttributeError, "can't delete attribute"))
    }

    #[getter]
    fn __doc__(&self, vm: &Vm) -> Option<Value> {
        self.doc.load(vm)
    }

    #[setter]
    #[name = "__doc__"]
    fn set_doc(&self, vm: &mut Vm, doc: Option<ValueRef<'_>>) {
        self.doc.set(vm, doc.map(Ref::own));
    }

    fn __reduce__(this: Ref<'_, TupleGetter>, vm: &Vm) -> PyResult {
        (this.class(), (this.index as isize, this.doc.load(vm))).into_value()
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let args = [int(self.index as i64), self.doc.load(vm).unwrap_or_else(none)];
        vm.repr_items("_tuplegetter(", Owned::view_all(&args), ")")
    }
}
