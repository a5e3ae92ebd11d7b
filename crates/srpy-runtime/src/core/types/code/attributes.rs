//! The class `code`.

use srpy_compiler::{CodeKind, LocalKind};

use super::Code;
use crate::prelude::*;

/// The bits of `co_flags` that follow from the rest of the code.
pub(super) mod flag {
    /// `CO_OPTIMIZED` and `CO_NEWLOCALS`
    pub const FUNCTION: u32 = 0x3;
    pub const STAR_ARGS: u32 = 0x4;
    pub const STAR_KEYWORDS: u32 = 0x8;
    pub const NESTED: u32 = 0x10;
    pub const GENERATOR: u32 = 0x20;
    pub const COROUTINE: u32 = 0x80;
    pub const ASYNC_GENERATOR: u32 = 0x200;
    pub const SUSPENDS: u32 = GENERATOR | COROUTINE | ASYNC_GENERATOR;
    pub const HAS_DOCSTRING: u32 = 0x400_0000;
}

/// Which of the locals `co_varnames`, `co_cellvars` or `co_freevars` lists.
#[derive(Clone, Copy)]
pub(super) enum Variables {
    Plain,
    Cell,
    Free,
}

impl Code {
    /// What Python counts for one instruction, in `f_lasti` and other offsets.
    pub const INSTRUCTION_SIZE: usize = 2;

    pub fn flags(&self) -> u32 {
        let code = &**self.compiled;
        let derived = [
            (flag::FUNCTION, !code.has_namespace),
            (flag::STAR_ARGS, code.signature.has_star_args),
            (flag::STAR_KEYWORDS, code.signature.has_star_keywords),
            (flag::NESTED, code.is_nested && !code.has_namespace),
            (flag::GENERATOR, code.kind == CodeKind::Generator),
            (flag::COROUTINE, code.kind == CodeKind::Coroutine),
            (flag::ASYNC_GENERATOR, code.kind == CodeKind::AsyncGenerator),
            (flag::HAS_DOCSTRING, code.docstring.is_some()),
        ];
        derived.into_iter().filter(|&(_, is_set)| is_set).fold(code.flags, |flags, (bit, _)| flags | bit)
    }

    /// The indices of some of the locals.
    pub(super) fn variables(&self, which: Variables) -> impl Iterator<Item = usize> {
        let parameters = self.compiled.signature.parameter_count();
        self.compiled.locals.iter().enumerate().filter_map(move |(index, local)| {
            let is_listed = match which {
                Variables::Plain => local.kind == LocalKind::Plain || index < parameters,
                Variables::Cell => local.kind == LocalKind::Cell,
                Variables::Free => local.kind == LocalKind::Free,
            };
            is_listed.then_some(index)
        })
    }

    /// A comprehension's variable has a local of its own, but its name is given only once.
    pub(super) fn variable_names(&self, which: Variables) -> PyResult<Owned<Tuple>> {
        let mut seen = hashbrown::HashSet::<usize>::new();
        let names = self.variables(which).map(|index| self.local_names()[index].any());
        Tuple::from_slice(
            &names.filter(|name| seen.insert(name.id()) || matches!(which, Variables::Free)).collect::<Vec<_>>(),
        )
    }

    /// What two code objects must share to be equal, apart from their constants.
    fn identity(&self) -> impl PartialEq {
        let code = &**self.compiled;
        let locals: Vec<_> =
            code.locals.iter().map(|it| (it.kind, (it.kind != LocalKind::Hidden).then_some(&it.name))).collect();
        let body = (&code.instructions, &code.spans, &code.handlers);
        (&code.name, code.first_line, self.flags(), code.signature, locals, &code.names, body)
    }
}

/// Equality that tells `1` from `1.0`, and `0.0` from `-0.0`.
fn are_same_constants(vm: &mut Vm, left: &[ValueRef<'_>], right: &[ValueRef<'_>]) -> PyResult<bool> {
    vm.check_stack()?;
    for (&left, &right) in left.iter().zip(right) {
        let are_same = match (left.downcast::<Tuple>(), right.downcast::<Tuple>()) {
            (Some(left), Some(right)) => are_same_constants(vm, left.as_slice(), right.as_slice())?,
            _ if left.is(right) => true,
            _ => {
                let is_number = vm.special(left, name!("imag")).is_some();
                left.class().is(right.class())
                    && vm.equals(left, right)?
                    && !(is_number && *vm.repr(left)? != *vm.repr(right)?)
            }
        };
        if !are_same {
            return Ok(false);
        }
    }
    Ok(left.len() == right.len())
}

/// Compiled Python code.
#[class(name = "code", weakref, with(Code::BUILDING, Code::POSITIONS))]
impl Code {
    #[getter]
    fn co_name(&self) -> PyResult<Owned<Str>> {
        Str::new(&self.compiled.name)
    }

    #[getter]
    fn co_qualname(&self) -> PyResult<Owned<Str>> {
        Str::new(&self.compiled.qualified_name)
    }

    #[getter]
    fn co_filename(&self) -> Owned<Str> {
        self.filename.own()
    }

    #[getter]
    fn co_firstlineno(&self) -> u32 {
        self.compiled.first_line
    }

    #[getter]
    fn co_flags(&self) -> u32 {
        self.flags()
    }

    #[getter]
    fn co_argcount(&self) -> u32 {
        self.compiled.signature.positional
    }

    #[getter]
    fn co_posonlyargcount(&self) -> u32 {
        self.compiled.signature.positional_only
    }

    #[getter]
    fn co_kwonlyargcount(&self) -> u32 {
        self.compiled.signature.keyword_only
    }

    #[getter]
    fn co_nlocals(&self) -> PyResult<usize> {
        Ok(self.variable_names(Variables::Plain)?.len())
    }

    #[getter]
    fn co_stacksize(&self) -> u32 {
        self.compiled.stack_size
    }

    #[getter]
    fn co_consts(&self) -> PyResult<Owned<Tuple>> {
        Tuple::from_slice(Owned::view_all(&self.constants))
    }

    #[getter]
    fn co_names(&self) -> PyResult<Owned<Tuple>> {
        Tuple::new(self.names().iter().map(|name| name.any().own()))
    }

    #[getter]
    fn co_varnames(&self) -> PyResult<Owned<Tuple>> {
        self.variable_names(Variables::Plain)
    }

    #[getter]
    fn co_cellvars(&self) -> PyResult<Owned<Tuple>> {
        self.variable_names(Variables::Cell)
    }

    #[getter]
    fn co_freevars(&self) -> PyResult<Owned<Tuple>> {
        self.variable_names(Variables::Free)
    }

    /// Return the name of the local with this number, as instructions give it.
    fn _varname_from_oparg(&self, #[named] oparg: usize) -> PyResult<Owned<Str>> {
        self.local_names()
            .get(oparg)
            .map(|name| name.own())
            .ok_or_else(|| error!(IndexError, "tuple index out of range"))
    }

    fn __repr__(this: Ref<'_, Code>) -> String {
        let (name, line) = (&this.compiled.name, this.compiled.first_line);
        format!("<code object {name} at {:#x}, file \"{}\", line {line}>", this.id(), *this.filename)
    }

    fn __eq__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<Code>() else { return Ok(not_implemented()) };
        let [mine, theirs] = [self, other.payload()].map(|code| Owned::view_all(&code.constants));
        Ok(boolean(self.identity() == other.payload().identity() && are_same_constants(vm, mine, theirs)?))
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        let code = &**self.compiled;
        let digest = code
            .instructions
            .iter()
            .fold(0_u32, |digest, it| digest.wrapping_mul(31) ^ it.arg.wrapping_add((it.op as u32) << 16));
        let counts = (code.signature.positional, code.signature.positional_only, code.signature.keyword_only);
        let parts = (code.name.as_ref(), (code.first_line, counts), (self.flags(), digest, self.co_consts()?));
        vm.hash(parts.into_value()?.view())
    }
}
