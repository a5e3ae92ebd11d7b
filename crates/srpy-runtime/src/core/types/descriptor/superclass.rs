//! `super`

use srpy_compiler::LocalKind;

use crate::core::types::function::{Cell, Function};
use crate::core::types::native::NativeMethod;
use crate::core::types::object::AttributeName;
use crate::prelude::*;

#[derive(Object, Default)]
pub struct Super {
    /// The search starts after this class.
    class: Field<Type>,
    receiver: Field,
    /// The class whose MRO is searched.
    receiver_class: Field<Type>,
}

/// The class whose MRO `super(class, receiver)` searches.
pub(crate) fn searched_class(vm: &mut Vm, class: Ref<'_, Type>, receiver: ValueRef<'_>) -> PyResult<Owned<Type>> {
    // A metaclass's `mro()` may leave the class itself out.
    let derives = |candidate: &Ref<'_, Type>| match candidate.mro(vm) {
        mro if mro.is_empty() => candidate.is_subclass(vm, class),
        mro => mro.iter().any(|ancestor| ancestor.is(class)),
    };
    let mut candidates = receiver.downcast::<Type>().into_iter().chain([receiver.class()]);
    if let Some(searched) = candidates.find(derives) {
        return Ok(searched.own());
    }
    let claimed = vm.find_attr(receiver, name!("__class__"))?.and_then(|claimed| claimed.downcast::<Type>().ok());
    claimed.filter(|claimed| claimed.is_subclass(vm, class)).ok_or_else(|| {
        let given = match receiver.downcast::<Type>() {
            Some(given) => format!("type {}", given.display_name()),
            None => format!("instance of {}", receiver.type_name()),
        };
        error!(
            TypeError,
            "super(type, obj): obj ({given}) is not an instance or subtype of type ({}).",
            class.display_name()
        )
    })
}

/// The two arguments that `super()` takes from the calling method.
fn implicit_arguments(vm: &Vm) -> PyResult<(Owned<Type>, Value)> {
    let fail = |problem: &str| error!(RuntimeError, "super(): {problem}");
    let code = vm.current_code().ok_or_else(|| fail("no current frame"))?;
    let locals = &code.compiled.locals;
    if code.compiled.signature.positional == 0 {
        return Err(fail("no arguments"));
    }
    let contents = |index: usize| match vm.current_local(index)? {
        value if locals[index].kind == LocalKind::Plain => Some(value.own()),
        cell => cell.downcast::<Cell>()?.value.load(vm),
    };
    let receiver = contents(0).ok_or_else(|| fail("arg[0] deleted"))?;
    let index = locals.iter().rposition(|local| local.kind == LocalKind::Free && &*local.name == "__class__");
    let class = contents(index.ok_or_else(|| fail("__class__ cell not found"))?);
    match class.ok_or_else(|| fail("empty __class__ cell"))?.downcast() {
        Ok(class) => Ok((class, receiver)),
        Err(other) => Err(fail(&format!("__class__ is not a type ({})", other.view().type_name()))),
    }
}

impl Super {
    /// The method that `self.name` would bind, and its receiver, if it is a plain one.
    #[inline]
    pub(crate) fn find_method(&self, thread: &Thread, name: Ref<'_, Str>) -> Option<(Value, Value)> {
        let (receiver, searched) = (self.receiver.get(thread)?, self.receiver_class.get(thread)?);
        let found = searched.payload().find_after(thread, self.class.get(thread)?, name)?;
        let native =
            found.downcast::<NativeMethod>().filter(|method| searched.is_subclass(thread, method.owner.view()));
        let is_method = native.is_some() || found.downcast::<Function>().is_some();
        (is_method && receiver.class().is(searched) && !receiver.is(searched)).then(|| (found.own(), receiver.own()))
    }
}

impl Type {
    /// What the classes after `class` in this one's MRO have for `name`.
    pub fn find_after<'a>(
        &'a self,
        thread: &'a Thread,
        class: Ref<'_, Type>,
        name: Ref<'_, Str>,
    ) -> Option<ValueRef<'a>> {
        let mut later = self.ancestors(thread).skip_while(|ancestor| !ancestor.is(class)).skip(1);
        later.find_map(|ancestor| ancestor.payload().own_attribute(thread, name))
    }
}

pub(crate) fn bind_found(
    vm: &mut Vm,
    found: ValueRef<'_>,
    receiver: ValueRef<'_>,
    searched: Ref<'_, Type>,
) -> PyResult {
    vm.bind(found, Some(receiver).filter(|receiver| !receiver.is(searched)), searched)
}

/// Finds attributes in the classes that come after a given one in an object's MRO.
#[class(name = "super", subclassable)]
impl Super {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Super>> {
        Super::default().into_instance_of(vm, class)
    }

    fn __init__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let (class, receiver) = match args.values {
            _ if args.names.is_some() => return Err(error!(TypeError, "super() takes no keyword arguments")),
            [] => implicit_arguments(vm)?,
            [class, rest @ ..] if rest.len() < 2 => match class.downcast::<Type>() {
                Some(class) => (class.own(), rest.first().map_or_else(none, |receiver| receiver.own())),
                None => return Err(error!(TypeError, "super() argument 1 must be a type, not {}", class.type_name())),
            },
            all => return Err(error!(TypeError, "super() expected at most 2 arguments, got {}", all.len())),
        };
        let receiver = Some(receiver).filter(|receiver| !receiver.view().is_none());
        let searched =
            receiver.as_ref().map(|receiver| searched_class(vm, class.view(), receiver.view())).transpose()?;
        self.class.set(vm, class);
        self.receiver.set(vm, receiver);
        self.receiver_class.set(vm, searched);
        Ok(())
    }

    fn __getattribute__(this: Ref<'_, Super>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        let name = name.0;
        if let (Some(class), Some(receiver), Some(searched)) =
            (this.class.load(vm), this.receiver.load(vm), this.receiver_class.load(vm))
            && *name != *"__class__"
            && let Some(found) = searched.find_after(vm, class.view(), name).map(Ref::own)
        {
            return bind_found(vm, found.view(), receiver.view(), searched.view());
        }
        vm.generic_attr(this.any(), name)?.ok_or_else(|| vm.no_attribute(this.any(), name))
    }

    fn __get__(this: Ref<'_, Super>, vm: &mut Vm, instance: ValueRef<'_>, _owner: Option<ValueRef<'_>>) -> PyResult {
        match this.class.load(vm).filter(|_| !instance.is_none() && this.receiver.get(vm).is_none()) {
            Some(class) => vm.call(ValueExt::class(this).any(), &[class.any(), instance]),
            None => this.into_value(),
        }
    }

    fn __repr__(&self, vm: &Vm) -> String {
        let class = self.class.get(vm).map_or("NULL".into(), |class| class.display_name());
        let receiver =
            self.receiver_class.get(vm).map_or("NULL".into(), |of| format!("<{} object>", of.display_name()));
        format!("<super: <class '{class}'>, {receiver}>")
    }

    #[field]
    fn __thisclass__(&self, vm: &Vm) -> Option<Owned<Type>> {
        self.class.load(vm)
    }

    #[field]
    fn __self__(&self, vm: &Vm) -> Option<Value> {
        self.receiver.load(vm)
    }

    #[field]
    fn __self_class__(&self, vm: &Vm) -> Option<Owned<Type>> {
        self.receiver_class.load(vm)
    }
}
