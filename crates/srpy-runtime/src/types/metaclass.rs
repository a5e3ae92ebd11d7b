//! The class `type`.

use crate::prelude::*;

#[class(name = "type", subclassable, weakref)]
impl Type {
    #[new]
    fn new(
        metaclass: Ref<'_, Type>,
        vm: &mut Vm,
        name: &str,
        bases: Ref<'_, Tuple>,
        namespace: Ref<'_, Dict>,
        keywords: Keywords<'_>,
    ) -> PyResult<Owned<Type>> {
        let metaclass = Type::winning_metaclass(vm, metaclass, bases.payload())?;
        Type::create(vm, metaclass, name, bases, &namespace, keywords)
    }

    fn __call__(this: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        vm.instantiate(this, args)
    }

    fn __getattribute__(this: Ref<'_, Type>, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        vm.class_attr(this, name)?.ok_or_else(|| vm.no_attribute(this.any(), name))
    }

    fn __setattr__(this: Ref<'_, Type>, vm: &mut Vm, name: Ref<'_, Str>, value: Obj<'_>) -> PyResult<()> {
        Type::replace_attribute(this, vm, name, Some(value)).map(drop)
    }

    #[getter]
    fn __name__(&self) -> String {
        self.name()
    }
}
