//! The `class` statement.

use srpy_runtime::prelude::*;
use srpy_runtime::types::function::Function;

use super::Builtins;

#[functions(CLASSES)]
impl Builtins {
    /// Run a class statement.
    fn __build_class__(
        vm: &mut Vm,
        body: Ref<'_, Function>,
        name: Ref<'_, Str>,
        bases: &[Obj<'_>],
        #[keyword] metaclass: Option<Obj<'_>>,
        keywords: Keywords<'_>,
    ) -> PyResult {
        let (bases, keywords) = (Tuple::from_slice(bases)?, keywords.to_dict(vm)?);
        let metaclass = metaclass.unwrap_or(Type::class().any());
        let metaclass = match metaclass.downcast::<Type>() {
            Some(class) => Type::winning_metaclass(vm, class, &bases)?.any(),
            None => metaclass,
        };
        let namespace = match vm.find_attr(metaclass, name!("__prepare__"))? {
            Some(prepare) => vm.call_with_dict(prepare.view(), &[name.any(), bases.any()], Some(&keywords))?,
            None => Dict::new().into_any(),
        };
        vm.run_body(body, Some(namespace.view()))?;
        vm.call_with_dict(metaclass, &[name.any(), bases.any(), namespace.view()], Some(&keywords))
    }
}
