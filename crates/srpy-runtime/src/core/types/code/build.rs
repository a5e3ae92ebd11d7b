//! Code objects that a program puts together, which are verified before they exist.

use std::sync::Arc;

use srpy_compiler::{self as compiler, CodeKind, Constant, Local, LocalKind, Signature, analysis, flags, tables};

use super::Code;
use super::attributes::{Variables, flag};
use crate::prelude::*;

/// The arguments of the constructor, by the attributes that give them back.
const PARTS: [&str; 18] = [
    "co_argcount",
    "co_posonlyargcount",
    "co_kwonlyargcount",
    "co_nlocals",
    "co_stacksize",
    "co_flags",
    "co_code",
    "co_consts",
    "co_names",
    "co_varnames",
    "co_filename",
    "co_name",
    "co_qualname",
    "co_firstlineno",
    "co_linetable",
    "co_exceptiontable",
    "co_freevars",
    "co_cellvars",
];

fn names(tuple: Option<Ref<'_, Tuple>>) -> PyResult<Vec<Box<str>>> {
    let name = |item: ValueRef<'_>| match item.downcast::<Str>() {
        Some(name) => name.to_str().map(Box::from),
        None => Err(error!(TypeError, "name tuples must contain only strings, not '{}'", item.type_name())),
    };
    tuple.iter().flat_map(|tuple| tuple.iter()).map(name).collect()
}

fn kind_of(flags: u32, is_class_body: bool) -> CodeKind {
    match () {
        () if flags & flag::ASYNC_GENERATOR != 0 => CodeKind::AsyncGenerator,
        () if flags & flag::COROUTINE != 0 => CodeKind::Coroutine,
        () if flags & flag::GENERATOR != 0 => CodeKind::Generator,
        () if flags & flag::FUNCTION != 0 => CodeKind::Function,
        () if is_class_body => CodeKind::ClassBody,
        () => CodeKind::Module,
    }
}

impl Code {
    /// A code object for bytecode that did not come straight from the compiler.
    pub fn from_untrusted(vm: &mut Vm, compiled: compiler::Code, filename: Ref<'_, Str>) -> PyResult<Owned<Code>> {
        analysis::verify(&compiled).map_err(|flaw| error!(ValueError, "{flaw}"))?;
        Code::new(vm, Arc::new(compiled), filename)
    }

    /// Whether `compiled` says all about its constants. A program can give code any objects as constants.
    pub fn has_only_literals(&self, vm: &mut Vm) -> PyResult<bool> {
        vm.check_stack()?;
        for (object, constant) in self.constants.iter().zip(&self.compiled.constants) {
            let is_literal = match object.view().downcast::<Code>() {
                Some(inner) => inner.has_only_literals(vm)?,
                None => object.view().is_none() || !matches!(constant, Constant::None),
            };
            if !is_literal {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

#[methods(BUILDING)]
impl Code {
    #[new]
    #[allow(clippy::too_many_arguments)]
    fn construct(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        positional: i32,
        positional_only: i32,
        keyword_only: i32,
        local_count: i32,
        stack_size: i32,
        flags: i32,
        bytecode: Ref<'_, Bytes>,
        constants: Ref<'_, Tuple>,
        global_names: Ref<'_, Tuple>,
        variables: Ref<'_, Tuple>,
        filename: Ref<'_, Str>,
        name: &str,
        qualified_name: &str,
        first_line: i32,
        line_table: Ref<'_, Bytes>,
        exception_table: Ref<'_, Bytes>,
        free_variables: Option<Ref<'_, Tuple>>,
        cell_variables: Option<Ref<'_, Tuple>>,
    ) -> PyResult<Owned<Code>> {
        let numbers = [positional, positional_only, keyword_only, local_count, stack_size, flags, first_line];
        if numbers.iter().any(|&number| number < 0) {
            return Err(error!(ValueError, "code: counts, flags and lines must not be negative"));
        }
        let [positional, positional_only, keyword_only, local_count, stack_size, flags, first_line] =
            numbers.map(|it| it as u32);
        if local_count as usize != variables.len() {
            return Err(error!(ValueError, "code: co_nlocals != len(co_varnames)"));
        }
        let tables::Unpacked { instructions, is_class_body, locals } = tables::unpack_instructions(bytecode.as_bytes())
            .ok_or_else(|| error!(ValueError, "code: co_code is malformed"))?;
        let (plain, cells, frees) = (names(Some(variables))?, names(cell_variables)?, names(free_variables)?);
        let locals = locals.into_iter().map(|(kind, index)| {
            let name = match kind {
                LocalKind::Plain => plain.get(index as usize)?.clone(),
                LocalKind::Cell => cells.get(index as usize)?.clone(),
                LocalKind::Free => frees.get(index as usize)?.clone(),
                LocalKind::Hidden => ".hidden".into(),
            };
            Some(Local { name, kind })
        });
        let locals: Option<Vec<_>> = locals.collect();
        let mut literals = Vec::new();
        for object in constants.iter() {
            literals.push(match object.downcast::<Code>() {
                Some(inner) => Constant::Code(Arc::clone(&inner.compiled)),
                None => Code::literal(vm, object).catch::<exc::TypeError>(vm)?.unwrap_or(Constant::None),
            });
        }
        let has = |bits: u32| flags & bits != 0;
        let compiled = compiler::Code {
            name: name.into(),
            qualified_name: qualified_name.into(),
            docstring: literals
                .first()
                .filter(|it| has(flag::HAS_DOCSTRING) && matches!(it, Constant::Str(_)))
                .cloned()
                .into(),
            first_line,
            kind: kind_of(flags, is_class_body),
            is_nested: has(flag::NESTED),
            has_namespace: !has(flag::FUNCTION),
            flags: flags & (flags::FUTURES | flags::ITERABLE_COROUTINE | flags::METHOD),
            signature: Signature {
                positional,
                positional_only,
                keyword_only,
                has_star_args: has(flag::STAR_ARGS),
                has_star_keywords: has(flag::STAR_KEYWORDS),
            },
            locals: locals
                .ok_or_else(|| error!(ValueError, "code: co_code has more variables than there are names"))?,
            names: names(Some(global_names))?.into(),
            constants: literals,
            spans: tables::unpack_spans(line_table.as_bytes(), first_line, instructions.len()).into(),
            instructions: instructions.into(),
            handlers: tables::unpack_handlers(exception_table.as_bytes()),
            stack_size,
        };
        analysis::verify_alone(&compiled).map_err(|flaw| error!(ValueError, "{flaw}"))?;
        if compiled.free_count() != frees.len() {
            return Err(error!(ValueError, "code: co_freevars does not match co_code"));
        }
        Code::with_constants(vm, Arc::new(compiled), constants.iter().map(Ref::own).collect(), filename)
    }

    /// Return a copy in which the attributes that are given by keyword have new values.
    #[name = "replace"]
    #[name = "__replace__"]
    fn replace(this: Ref<'_, Code>, vm: &mut Vm, changes: Keywords<'_>) -> PyResult {
        let mut parts =
            PARTS.iter().map(|name| vm.get_attr(this.any(), Str::intern_text(name))).collect::<PyResult<Vec<_>>>()?;
        for (name, value) in changes.iter() {
            let index = PARTS.iter().position(|&part| *name == *part);
            parts[index
                .ok_or_else(|| error!(TypeError, "replace() got an unexpected keyword argument '{}'", *name))?] =
                value.own();
        }
        vm.call(Code::class().any(), Owned::view_all(&parts))
    }

    #[getter]
    fn co_code(&self) -> PyResult<Owned<Bytes>> {
        let (plain, cells) = (self.variable_names(Variables::Plain)?, self.variable_names(Variables::Cell)?);
        let mut indices = hashbrown::HashMap::<_, _>::new();
        for (is_cell, names) in [(false, &plain), (true, &cells)] {
            indices.extend(names.iter().zip(0..).map(|(name, index)| ((is_cell, name.id()), index)));
        }
        let first_free = self.local_names().len() - self.compiled.free_count();
        let places =
            self.compiled.locals.iter().zip(self.local_names()).enumerate().map(|(position, (local, name))| {
                let named = indices.get(&(local.kind == LocalKind::Cell, name.view().id())).copied();
                (
                    local.kind,
                    if local.kind == LocalKind::Free { (position - first_free) as u32 } else { named.unwrap_or(0) },
                )
            });
        Bytes::new(&tables::pack_instructions(&self.compiled, places))
    }

    #[getter]
    fn co_linetable(&self) -> PyResult<Owned<Bytes>> {
        Bytes::new(&tables::pack_spans(&self.compiled))
    }

    #[getter]
    fn co_exceptiontable(&self) -> PyResult<Owned<Bytes>> {
        Bytes::new(&tables::pack_handlers(&self.compiled))
    }
}
