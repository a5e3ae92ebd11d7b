//! `types.GenericAlias`, the class of `list[int]`.

pub(super) mod parameters;

use crate::base::hash;
use crate::core::object::native::Member;
use crate::core::types::object::AttributeName;
use crate::core::types::singleton::Ellipsis;
use crate::core::types::str::StrBuilder;
use crate::core::types::union::Union;
use crate::prelude::*;

/// The attributes that are the alias's own, and not its origin's.
const OWN_ATTRIBUTES: [&str; 12] = [
    "__class__",
    "__origin__",
    "__args__",
    "__unpacked__",
    "__parameters__",
    "__typing_unpacked_tuple_args__",
    "__mro_entries__",
    "__reduce_ex__",
    "__reduce__",
    "__bases__",
    "__copy__",
    "__deepcopy__",
];

#[derive(Object)]
pub struct GenericAlias {
    origin: Value,
    args: Owned<Tuple>,
    /// Found when they are first asked for.
    parameters: Field<Tuple>,
    is_starred: bool,
}

/// What was written between the brackets of a subscript, as a tuple.
pub(super) fn as_arguments(subscript: ValueRef<'_>) -> PyResult<Owned<Tuple>> {
    subscript.downcast::<Tuple>().map_or_else(|| Tuple::from_slice(&[subscript]), |args| Ok(args.own()))
}

/// Appends a type as an annotation would spell it.
pub(super) fn push_type(vm: &mut Vm, text: &mut StrBuilder, value: ValueRef<'_>) -> PyResult<()> {
    vm.check_stack()?;
    if value.is(Ellipsis::get()) || value.is(Ref::none().class()) {
        return text.push(if value.is(Ellipsis::get()) { "..." } else { "None" });
    }
    let is_alias =
        vm.find_attr(value, name!("__origin__"))?.is_some() && vm.find_attr(value, name!("__args__"))?.is_some();
    if !is_alias
        && let Some(name) = vm.find_attr(value, name!("__qualname__"))?
        && let Some(module) = vm.find_attr(value, name!("__module__"))?.filter(|module| !module.view().is_none())
    {
        let module = vm.str(module.view())?;
        if *module != *"builtins" {
            text.push_str(&module)?;
            text.push(".")?;
        }
        return text.push_str(&*vm.str(name.view())?);
    }
    text.push_str(&*vm.repr(value)?)
}

fn push_arguments(vm: &mut Vm, text: &mut StrBuilder, args: &[ValueRef<'_>], expands_lists: bool) -> PyResult<()> {
    text.push("[")?;
    for (index, &argument) in args.iter().enumerate() {
        text.push(if index == 0 { "" } else { ", " })?;
        match argument.downcast_slotless::<List>().filter(|_| expands_lists).map(|list| list.to_vec(vm)) {
            Some(items) => push_arguments(vm, text, Owned::view_all(&items?), false)?,
            None => push_type(vm, text, argument)?,
        }
    }
    text.push("]")
}

impl GenericAlias {
    /// List this in the `with(…)` of a class that takes type arguments.
    pub const SUBSCRIPTABLE: &'static [Member] = Subscriptable::MEMBERS;

    fn of(origin: ValueRef<'_>, args: Owned<Tuple>, is_starred: bool) -> GenericAlias {
        GenericAlias { origin: origin.own(), args, parameters: Field::default(), is_starred }
    }

    /// `origin[subscript]`
    pub fn subscript(origin: ValueRef<'_>, subscript: ValueRef<'_>) -> PyResult<Owned<GenericAlias>> {
        Ok(GenericAlias::of(origin, as_arguments(subscript)?, false).into_object())
    }
}

struct Subscriptable;

#[methods(MEMBERS)]
impl Subscriptable {
    /// Return the class together with type arguments, for use in annotations.
    #[classmethod]
    fn __class_getitem__(class: ValueRef<'_>, object: ValueRef<'_>) -> PyResult<Owned<GenericAlias>> {
        GenericAlias::subscript(class, object)
    }
}

/// A class together with type arguments, such as `list[int]`.
#[class(name = "GenericAlias", module = "types", subclassable, weakref, with(Union::OPERATORS))]
impl GenericAlias {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, origin: ValueRef<'_>, args: ValueRef<'_>) -> PyResult<Owned<GenericAlias>> {
        GenericAlias::of(origin, as_arguments(args)?, false).into_instance_of(vm, class)
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let mut text = StrBuilder::default();
        text.push(if self.is_starred { "*" } else { "" })?;
        push_type(vm, &mut text, self.origin.view())?;
        match self.args.as_slice() {
            [] => text.push("[()]")?,
            args => push_arguments(vm, &mut text, args, true)?,
        }
        text.finish()
    }

    fn __getitem__(this: Ref<'_, GenericAlias>, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<Owned<GenericAlias>> {
        let parameters = this.__parameters__(vm)?;
        let args = parameters::substitute(vm, this.any(), this.args.as_slice(), &parameters, item)?;
        Ok(GenericAlias::of(this.origin.view(), Tuple::new(args)?, this.is_starred).into_object())
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        Ok(hash::avoid_minus_one(vm.hash(self.origin.view())? ^ vm.hash(self.args.any())?))
    }

    fn __eq__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<GenericAlias>() else { return Ok(not_implemented()) };
        Ok(boolean(
            self.is_starred == other.is_starred
                && vm.equals(self.origin.view(), other.origin.view())?
                && vm.equals(self.args.any(), other.args.any())?,
        ))
    }

    fn __call__(this: Ref<'_, GenericAlias>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let instance = vm.call_with(this.origin.view(), args)?;
        let marked = vm.set_attr(instance.view(), name!("__orig_class__"), this.any());
        marked.catch::<exc::AttributeError>(vm).catch::<exc::TypeError>(vm).map(|_| instance)
    }

    fn __getattribute__(this: Ref<'_, GenericAlias>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        if !OWN_ATTRIBUTES.iter().any(|own| *name.0 == **own) {
            return vm.get_attr(this.origin.view(), name.0);
        }
        vm.generic_attr(this.any(), name.0)?.ok_or_else(|| vm.no_attribute(this.any(), name.0))
    }

    /// Yields the alias with a star, which is how `*tuple[int]` works.
    fn __iter__(&self, vm: &mut Vm) -> PyResult {
        let starred = GenericAlias::of(self.origin.view(), self.args.clone(), true).into_object();
        vm.iter(Tuple::new([starred.into_any()])?.any())
    }

    /// Return the names of the origin's attributes, and those of the alias's own.
    fn __dir__(&self, vm: &mut Vm) -> PyResult<Owned<List>> {
        let names = vm.dir(self.origin.view())?;
        for name in OWN_ATTRIBUTES[..9].iter().map(|name| Str::intern_text(name).any()) {
            if !vm.contains(names.any(), name)? {
                names.push(vm, name.own())?;
            }
        }
        Ok(names)
    }

    /// Stand for the origin among the bases of a class.
    fn __mro_entries__(&self, _bases: ValueRef<'_>) -> (Value,) {
        (self.origin.clone(),)
    }

    fn __instancecheck__(&self, _instance: ValueRef<'_>) -> PyResult {
        Err(error!(TypeError, "isinstance() argument 2 cannot be a parameterized generic"))
    }

    fn __subclasscheck__(&self, _subclass: ValueRef<'_>) -> PyResult {
        Err(error!(TypeError, "issubclass() argument 2 cannot be a parameterized generic"))
    }

    /// Tell pickle how to rebuild the alias.
    fn __reduce__(this: Ref<'_, GenericAlias>, vm: &mut Vm) -> PyResult {
        if !this.is_starred {
            return (this.class(), (this.origin.view(), this.args.view())).into_value();
        }
        let plain = GenericAlias::subscript(this.origin.view(), this.args.any())?;
        let stars = vm.import_attr("_typing", name!("_unpack_alias"))?;
        (stars, (plain,)).into_value()
    }

    #[field]
    fn __origin__(&self) -> Value {
        self.origin.clone()
    }

    #[field]
    fn __args__(&self) -> Owned<Tuple> {
        self.args.clone()
    }

    #[field]
    fn __unpacked__(&self) -> bool {
        self.is_starred
    }

    #[getter]
    fn __parameters__(&self, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        parameters::cached(vm, &self.parameters, &self.args)
    }

    #[getter]
    fn __typing_unpacked_tuple_args__(&self) -> Option<Owned<Tuple>> {
        (self.is_starred && self.origin.view().is(Tuple::class())).then(|| self.args.clone())
    }
}
