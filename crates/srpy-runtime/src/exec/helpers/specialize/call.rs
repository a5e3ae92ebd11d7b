//! Calls of classes and of native code.

use srpy_compiler::LocalKind;

use crate::core::object::class::TypeFlag;
use crate::core::object::native::{NativeDef, NativeLeaf};
use crate::core::types::function::Function;
use crate::core::types::native::{NativeFunction, NativeMethod};
use crate::core::types::object::Instance;
use crate::exec::ir::cache::{ConstructorCache, InitializerCache, NativeCache, SuperCache, TypeCache, U48};
use crate::prelude::*;

/// How a call is written.
#[derive(Clone, Copy)]
pub struct CallShape {
    /// Without any receiver.
    pub arguments: u16,
    /// It is `object.name(…)`, whether or not that has given a receiver.
    pub is_method: bool,
    pub has_keywords: bool,
    pub discards: bool,
}

/// The few built-ins that programs call most run in the handler itself.
pub enum Native {
    Len,
    IsInstance,
    ListAppend,
    DictGet,
    /// A function of one float.
    FloatLeaf,
    /// A native method with its receiver, called with one argument.
    BoundWithOne,
    Bound,
    Function,
    Method,
}

pub enum Plan {
    Native(Native, NativeCache),
    Initializer(InitializerCache),
    Constructor(ConstructorCache),
    TypeOf(TypeCache),
    Other,
}

pub fn address_of(definition: &'static NativeDef) -> usize {
    std::ptr::from_ref(definition).expose_provenance()
}

/// The `__init__` of a class whose instantiation only allocates and calls that, and the version that it is good for.
pub fn plain_initializer(vm: &mut Vm, class: Ref<'_, Type>) -> Option<(Owned<Function>, u64)> {
    let version = class.version();
    let constructor = vm.lookup(&class, name!("__new__"))?.downcast::<NativeFunction>().ok()?;
    let is_plain = std::ptr::eq(class.layout.payload, Instance::definition())
        && constructor.home.as_ref().is_some_and(|home| home.view().is(Instance::class()))
        && instantiates_as_usual(vm, class);
    Some((vm.lookup(&class, name!("__init__")).filter(|_| is_plain)?.downcast().ok()?, version))
}

/// Whether the class is not abstract, and its metaclass leaves `type.__call__` alone. Its version says neither.
#[inline(always)]
pub fn instantiates_as_usual(thread: &Thread, class: Ref<'_, Type>) -> bool {
    !class.has_flag(Type::ABSTRACT) && class.class().has_type_flag(thread, TypeFlag::CallsAsType)
}

/// `callable` is neither a Python function nor a bound one.
pub fn plan(vm: &mut Vm, callable: ValueRef<'_>, shape: CallShape) -> Plan {
    let native = |kind, definition| Plan::Native(kind, NativeCache { definition: address_of(definition) });
    let positional = (!shape.has_keywords).then_some(shape.arguments);
    let is_plain = !shape.is_method && !shape.discards;
    if let Some(function) = callable.downcast::<NativeFunction>() {
        let is_builtin = function.home.as_ref().is_some_and(|home| home.view().is(name!("builtins")));
        let kind = match (function.def.name, positional) {
            (_, Some(1)) if function.receiver.is_some() => Native::BoundWithOne,
            _ if function.receiver.is_some() => Native::Bound,
            ("len", Some(1)) if is_builtin && is_plain => Native::Len,
            ("isinstance", Some(2)) if is_builtin && is_plain => Native::IsInstance,
            (_, Some(1)) if matches!(function.def.leaf, Some(NativeLeaf::Float(_))) && !shape.discards => {
                Native::FloatLeaf
            }
            _ => Native::Function,
        };
        return native(kind, function.def);
    }
    if let Some(method) = callable.downcast::<NativeMethod>() {
        let owner = method.owner.view();
        let kind = match (method.def.name, positional.filter(|_| shape.is_method)) {
            ("append", Some(1)) if shape.discards && owner.is(List::class()) => Native::ListAppend,
            ("get", Some(1 | 2)) if !shape.discards && owner.is(Dict::class()) => Native::DictGet,
            _ => Native::Method,
        };
        return native(kind, method.def);
    }
    let Some(class) = callable.downcast::<Type>() else { return Plan::Other };
    let plan = match () {
        () if class.builtin_definition().is_none() => initializer(vm, class).map(Plan::Initializer),
        // `type(x)` is no instantiation.
        () if class.is(Type::class()) => {
            (is_plain && positional == Some(1)).then(|| Plan::TypeOf(TypeCache { class: class.word().uncounted() }))
        }
        () => constructor(vm, class).filter(|_| !shape.is_method).map(Plan::Constructor),
    };
    plan.unwrap_or(Plan::Other)
}

fn initializer(vm: &mut Vm, class: Ref<'_, Type>) -> Option<InitializerCache> {
    let (function, version) = plain_initializer(vm, class)?;
    let cache = InitializerCache { version: U48(version), initializer: function.view().word().uncounted() };
    (function.view().is_deferred() && version != 0).then_some(cache)
}

fn constructor(vm: &mut Vm, class: Ref<'_, Type>) -> Option<ConstructorCache> {
    let constructor = vm.lookup(&class, name!("__new__"))?.downcast::<NativeFunction>().ok()?;
    let cache = ConstructorCache { class: U48(class.id() as u64), definition: address_of(constructor.def) };
    constructor.receiver.is_none().then_some(cache)
}

/// The local with the `__class__` cell, if `super()` finds both its arguments in the locals of `code`.
pub fn class_cell(code: &srpy_compiler::Code) -> Option<u16> {
    let is_class_cell = |local: &srpy_compiler::Local| local.kind == LocalKind::Free && &*local.name == "__class__";
    let has_receiver = code.signature.positional != 0 && code.locals[0].kind == LocalKind::Plain;
    code.locals.iter().rposition(is_class_cell).filter(|_| has_receiver).map(|cell| cell as u16)
}

/// For `super(class, receiver).name`, where that is a method.
pub fn super_method(
    thread: &Thread,
    (class, receiver): (ValueRef<'_>, ValueRef<'_>),
    name: Ref<'_, Str>,
    cell: u16,
) -> Option<SuperCache> {
    receiver.class_object().filter(|_| receiver.downcast::<Type>().is_none())?;
    let searched = receiver.class().payload();
    let version = u32::try_from(searched.version()).ok().filter(|&version| version != 0)?;
    let method = searched.find_after(thread, class.downcast()?, name)?;
    let native = method.downcast::<NativeMethod>().filter(|method| searched.is_subclass(thread, method.owner.view()));
    let is_lasting = native.is_some() || method.downcast::<Function>().is_some_and(Ref::is_deferred);
    is_lasting.then(|| SuperCache { cell, version, method: method.word().uncounted() })
}
