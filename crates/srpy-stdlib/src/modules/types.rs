//! `_types`

use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::{
    code, frame, function, generator, generic_alias, mappingproxy, namespace, native, singleton, union,
};
use srpy_runtime::prelude::*;

pub struct Types;

struct Capsule;

/// The class of the pointers that C extensions exchange. Without those it has no instances.
#[class(name = "PyCapsule")]
impl Capsule {}

/// Names for the built-in classes that builtins does not have.
#[module(name = "_types")]
impl Types {
    /// Make a class immutable and final, as built-in ones are, and return it.
    fn _seal<'a>(vm: &mut Vm, class: Ref<'a, Type>) -> PyResult<Ref<'a, Type>> {
        class.seal(vm).map(|()| class)
    }

    #[init]
    fn add_classes(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let classes = [
            ("AsyncGeneratorType", generator::AsyncGenerator::class()),
            ("BuiltinFunctionType", native::NativeFunction::class()),
            ("BuiltinMethodType", native::NativeFunction::class()),
            ("CapsuleType", Capsule::class()),
            ("CellType", function::Cell::class()),
            ("ClassMethodDescriptorType", native::NativeClassMethod::class()),
            ("CodeType", code::Code::class()),
            ("CoroutineType", generator::Coroutine::class()),
            ("EllipsisType", singleton::Ellipsis::class()),
            ("FrameType", frame::Frame::class()),
            ("FunctionType", function::Function::class()),
            ("GeneratorType", generator::Generator::class()),
            ("GenericAlias", generic_alias::GenericAlias::class()),
            ("GetSetDescriptorType", native::NativeProperty::class()),
            ("LambdaType", function::Function::class()),
            ("MappingProxyType", mappingproxy::MappingProxy::class()),
            ("MemberDescriptorType", native::SlotMember::class()),
            ("MethodDescriptorType", native::NativeMethod::class()),
            ("MethodType", function::BoundMethod::class()),
            ("MethodWrapperType", native::MethodWrapper::class()),
            ("ModuleType", Module::class()),
            ("NoneType", singleton::NoneType::class()),
            ("NotImplementedType", singleton::NotImplemented::class()),
            ("SimpleNamespace", namespace::Namespace::class()),
            ("TracebackType", frame::Traceback::class()),
            ("UnionType", union::Union::class()),
            ("WrapperDescriptorType", native::SlotWrapper::class()),
        ];
        classes.into_iter().try_for_each(|(name, class)| module.add(vm, name, class))
    }
}
