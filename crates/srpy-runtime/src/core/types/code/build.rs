//! Code objects that a program puts together, which are verified before they exist.

use std::sync::Arc;

use srpy_compiler::{self as compiler, CodeKind, Constant, LocalKind, Opcode, Signature, analysis, flags, tables};

use super::Code;
use super::attributes::{Variables, flag};
use super::body::{Body, Names};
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

    /// `co_code`
    pub(super) fn bytecode(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        if let Some(known) = self.bytecode.load(vm) {
            return Ok(known);
        }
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
        let bytes = Bytes::new(&tables::pack_instructions(&self.compiled, &places.collect::<Vec<_>>()))?;
        Ok(self.bytecode.get_or_set(vm, bytes))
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
        let variables =
            Names { plain: names(Some(variables))?, cells: names(cell_variables)?, frees: names(free_variables)? };
        let (mut global_names, mut constants) =
            (names(Some(global_names))?, constants.iter().map(Ref::own).collect::<Vec<_>>());
        if !bytecode.as_bytes().len().is_multiple_of(Code::INSTRUCTION_SIZE) {
            return Err(error!(ValueError, "code: co_code is malformed"));
        }
        let (mut handlers, mut stack_size) = (tables::unpack_handlers(exception_table.as_bytes()), stack_size);
        let body = match tables::unpack_instructions(bytecode.as_bytes()).and_then(|body| variables.fit(body)) {
            Ok(body) => body,
            Err(reason) => {
                let (class, message) = (global_names.len() as u32, constants.len() as u32);
                global_names.push("SystemError".into());
                constants.push(format!("this code object cannot run in srpy: {reason}").into_value()?);
                (handlers, stack_size) = (Vec::new(), stack_size.max(2));
                variables.raising(flags & flag::FUNCTION == 0, class, message)
            }
        };
        let Body { instructions, is_class_body, locals } = body;
        // The flags alone do not make a generator, but they are kept for `inspect`.
        let suspends = instructions.iter().any(|it| it.op == Opcode::MakeGenerator);
        let inert_flags = if suspends { 0 } else { flags & flag::SUSPENDS };
        let mut literals = Vec::new();
        for object in constants.iter().map(Owned::view) {
            literals.push(match object.downcast::<Code>() {
                Some(inner) => Constant::Code(Arc::clone(&inner.compiled)),
                None => Code::literal(vm, object).catch::<exc::TypeError>(vm)?.unwrap_or(Constant::None),
            });
        }
        let has = |bits: u32| flags & bits != 0;
        let mut compiled = compiler::Code {
            name: name.into(),
            qualified_name: qualified_name.into(),
            docstring: literals
                .first()
                .filter(|it| has(flag::HAS_DOCSTRING) && matches!(it, Constant::Str(_)))
                .cloned()
                .into(),
            first_line,
            kind: kind_of(flags & !inert_flags, is_class_body),
            is_nested: has(flag::NESTED),
            has_namespace: !has(flag::FUNCTION),
            flags: flags & (flags::FUTURES | flags::ITERABLE_COROUTINE | flags::METHOD) | inert_flags,
            signature: Signature {
                positional,
                positional_only,
                keyword_only,
                has_star_args: has(flag::STAR_ARGS),
                has_star_keywords: has(flag::STAR_KEYWORDS),
            },
            locals,
            names: global_names.into(),
            constants: literals,
            spans: tables::unpack_spans(line_table.as_bytes(), first_line, instructions.len()).into(),
            instructions: instructions.into(),
            handlers,
            stack_size,
        };
        analysis::remove_unreachable(&mut compiled);
        analysis::verify_alone(&compiled).map_err(|flaw| error!(ValueError, "{flaw}"))?;
        Code::with_constants(vm, Arc::new(compiled), constants.into(), filename)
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
    fn co_code(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.bytecode(vm)
    }

    #[getter]
    fn co_exceptiontable(&self) -> PyResult<Owned<Bytes>> {
        Bytes::new(&tables::pack_handlers(&self.compiled))
    }
}
