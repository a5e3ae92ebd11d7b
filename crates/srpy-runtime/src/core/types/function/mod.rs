//! Python functions, their cells, and bound methods.

mod attributes;
mod cell;
mod method;

pub use cell::Cell;
pub use method::BoundMethod;

use crate::core::types::code::Code;
use crate::core::types::module::Module;
use crate::prelude::*;

#[derive(Object)]
pub struct Function {
    /// Never empty, and it has as many free variables as the closure has cells.
    pub(crate) code: Field<Code>,
    pub globals: Owned<Dict>,
    pub builtins: Owned<Dict>,
    pub closure: Option<Owned<Tuple>>,
    pub defaults: Field<Tuple>,
    pub keyword_defaults: Field<Dict>,
    /// `__annotate__`
    pub annotate: Field,
    /// The attributes that are no longer what the code says, such as `__name__`, by name.
    pub overrides: Field<Dict>,
}

impl Function {
    /// A function without defaults. It is deferred unless it is nested in another.
    pub fn new(
        vm: &mut Vm,
        code: Ref<'_, Code>,
        globals: Owned<Dict>,
        closure: Option<Ref<'_, Tuple>>,
    ) -> PyResult<Owned<Function>> {
        let builtins = match vm.current_function().filter(|current| current.globals.view().is(globals.view())) {
            Some(current) => current.builtins.clone(),
            None => {
                let given = globals.get_str(vm, name!("__builtins__"));
                let given = given.and_then(|given| {
                    given.downcast::<Dict>().or_else(|| Some(given.downcast::<Module>()?.payload().namespace.view()))
                });
                let given = given.or_else(|| Some(vm.current_function()?.payload().builtins.view()));
                given.map_or_else(|| vm.interpreter().builtins.clone(), Ref::own)
            }
        };
        Ok(Function::assemble(code, [globals, builtins], closure)?.finish(vm))
    }

    /// The payload of a function that `outer` defines.
    #[inline(always)]
    pub(crate) fn within(outer: &Function, code: Ref<'_, Code>, closure: Option<Ref<'_, Tuple>>) -> PyResult<Function> {
        Function::assemble(code, [outer.globals.clone(), outer.builtins.clone()], closure)
    }

    #[inline(always)]
    fn assemble(
        code: Ref<'_, Code>,
        [globals, builtins]: [Owned<Dict>; 2],
        closure: Option<Ref<'_, Tuple>>,
    ) -> PyResult<Function> {
        let (cells, wanted) = (closure.map_or(&[][..], |closure| closure.payload().as_slice()), code.free_count);
        if cells.len() != wanted {
            let name = &code.compiled.name;
            return Err(error!(ValueError, "{name} requires closure of length {wanted}, not {}", cells.len()));
        }
        if let Some(other) = cells.iter().find(|cell| cell.downcast::<Cell>().is_none()) {
            return Err(error!(TypeError, "arg 5 (closure) expected cell, found {}", other.type_name()));
        }
        Ok(Function {
            code: Field::new(code.own_hot()),
            globals,
            builtins,
            closure: closure.map(Ref::own),
            defaults: Field::default(),
            keyword_defaults: Field::default(),
            annotate: Field::default(),
            overrides: Field::default(),
        })
    }

    #[inline(always)]
    pub(crate) fn finish(self, thread: &Thread) -> Owned<Function> {
        let function = self.into_object();
        let compiled = &function.code(thread).payload().compiled;
        if !compiled.is_nested && !compiled.has_namespace {
            function.view().defer(thread);
        }
        function
    }

    #[inline(always)]
    pub fn code<'a>(&'a self, thread: &'a Thread) -> Ref<'a, Code> {
        self.code.get(thread).expect("a function has code")
    }

    pub fn qualified_name(&self, thread: &Thread) -> String {
        let renamed =
            self.overrides.get(thread).and_then(|overrides| overrides.payload().get_str(thread, name!("__qualname__")));
        renamed
            .and_then(Ref::downcast::<Str>)
            .map_or_else(|| self.code(thread).compiled.qualified_name.to_string(), |name| name.to_string())
    }
}
