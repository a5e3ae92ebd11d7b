//! Compiling and running code, and the namespaces that it runs in.

use srpy_compiler::{Mode, Options, flags};
use srpy_runtime::core::protocol::Origin;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::frame::Frame;
use srpy_runtime::core::types::function::{Cell, Function};
use srpy_runtime::prelude::*;

use super::Builtins;
use crate::modules::ast;
use crate::support::source::{filename_text, source_text};

/// Accepted and ignored.
const NESTED_SCOPES: u32 = 0x10;
const KNOWN_FLAGS: u32 = flags::FUTURES
    | flags::DONT_IMPLY_DEDENT
    | flags::ALLOW_TOP_LEVEL_AWAIT
    | flags::ALLOW_INCOMPLETE_INPUT
    | flags::ONLY_AST
    | flags::TYPE_COMMENTS
    | flags::OPTIMIZED_AST
    | NESTED_SCOPES;

/// What `locals()` gives: the namespace if there is one, and otherwise a snapshot of the variables.
pub(crate) fn current_locals(vm: &mut Vm) -> PyResult {
    let frame = vm.frame_at(0).ok_or_else(|| error!(SystemError, "frame does not exist"))?;
    Frame::locals(frame.view(), vm)
}

fn inherited_flags(vm: &Vm) -> u32 {
    vm.current_code().map_or(0, |code| code.compiled.flags & flags::FUTURES)
}

fn is_mapping(vm: &mut Vm, object: ValueRef<'_>) -> bool {
    vm.special(object, name!("__getitem__")).is_some()
}

/// What `exec` and `eval` share.
fn run(
    vm: &mut Vm,
    mode: Mode,
    source: ValueRef<'_>,
    globals: Option<Ref<'_, Dict>>,
    locals: Option<ValueRef<'_>>,
    closure: Option<Ref<'_, Tuple>>,
) -> PyResult {
    let function = if mode == Mode::Eval { "eval" } else { "exec" };
    let (globals, locals) = match (globals, locals) {
        (Some(globals), locals) => (globals.own(), locals.map(Ref::own)),
        (None, locals) => (
            vm.current_globals().ok_or_else(|| {
                error!(TypeError, "{function} must be given globals and locals when called without a frame")
            })?,
            Some(locals.map_or_else(|| current_locals(vm), |locals| Ok(locals.own()))?),
        ),
    };
    if globals.get_str(vm, name!("__builtins__")).is_none() {
        let builtins =
            vm.current_function().map_or_else(|| vm.interpreter().builtins.clone(), |it| it.builtins.clone());
        globals.set_str(vm, name!("__builtins__"), builtins.into_any())?;
    }
    let code = match source.downcast::<Code>() {
        Some(code) => code.own(),
        None => {
            let Some(text) = source_text(vm, source, name!("<string>"))? else {
                return Err(error!(TypeError, "{function}() arg 1 must be a string, bytes or code object"));
            };
            vm.audit("compile", &[source, name!("<string>").any()])?;
            let text = if mode == Mode::Eval { text.trim_start_matches([' ', '\t']) } else { &text };
            let options = Options { flags: inherited_flags(vm), ..vm.compile_options(mode) };
            vm.compile_text(text, name!("<string>"), options)?
        }
    };
    if mode == Mode::Eval && code.compiled.free_count() > 0 {
        return Err(error!(TypeError, "code object passed to eval() may not contain free variables"));
    }
    vm.audit("exec", &[code.any()])?;
    let function = Function::new(vm, code.view(), globals.clone(), closure)?;
    // A subclass may have its own `__setitem__`, which only a namespace is asked for.
    let namespace = locals.as_ref().map_or(globals.any(), Owned::view);
    vm.run_body(
        function.view(),
        Some(namespace).filter(|given| !(given.is(globals.view()) && given.is_exactly::<Dict>())),
    )
}

fn checked_closure<'a>(source: ValueRef<'_>, closure: Option<ValueRef<'a>>) -> PyResult<Option<Ref<'a, Tuple>>> {
    let cells = closure.and_then(Ref::downcast_slotless::<Tuple>);
    let cells = cells.filter(|cells| cells.iter().all(|cell| cell.downcast::<Cell>().is_some()));
    match (source.downcast::<Code>().map(|code| code.compiled.free_count()), closure) {
        (None | Some(0), None) => Ok(None),
        (None, _) => Err(error!(TypeError, "closure can only be used when source is a code object")),
        (Some(0), _) => Err(error!(TypeError, "cannot use a closure with this code object")),
        (Some(count), _) if cells.is_some_and(|cells| cells.len() == count) => Ok(cells),
        (Some(count), _) => Err(error!(TypeError, "code object requires a closure of exactly length {count}")),
    }
}

#[functions(EVALUATE)]
impl Builtins {
    /// Return the dictionary of the global variables that the caller sees.
    fn globals(vm: &Vm) -> PyResult<Owned<Dict>> {
        vm.current_globals().ok_or_else(|| error!(SystemError, "globals(): no current frame"))
    }

    /// Return the caller's namespace. In a function, it is a snapshot of the variables.
    fn locals(vm: &mut Vm) -> PyResult {
        current_locals(vm)
    }

    /// Return the value of an expression, given as source or code, in these namespaces or else the caller's.
    fn eval(
        vm: &mut Vm,
        source: ValueRef<'_>,
        #[named]
        #[or_none]
        globals: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        locals: Option<ValueRef<'_>>,
    ) -> PyResult {
        if locals.is_some_and(|locals| !is_mapping(vm, locals)) {
            return Err(error!(TypeError, "locals must be a mapping"));
        }
        if let Some(other) = globals.filter(|globals| globals.downcast::<Dict>().is_none()) {
            let (real, advice) =
                if is_mapping(vm, other) { ("real ", "; try eval(expr, {}, mapping)") } else { ("", "") };
            return Err(error!(TypeError, "globals must be a {real}dict{advice}"));
        }
        run(vm, Mode::Eval, source, globals.and_then(Ref::downcast), locals, None)
    }

    /// Run statements, given as source or code, in these namespaces or else the caller's.
    fn exec(
        vm: &mut Vm,
        source: ValueRef<'_>,
        #[named]
        #[or_none]
        globals: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        locals: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        closure: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        if let Some(other) = globals.filter(|globals| globals.downcast::<Dict>().is_none()) {
            return Err(error!(TypeError, "exec() globals must be a dict, not {}", other.type_name()));
        }
        if let Some(other) = locals.filter(|&locals| !is_mapping(vm, locals)) {
            return Err(error!(TypeError, "locals must be a mapping or None, not {}", other.type_name()));
        }
        run(vm, Mode::Exec, source, globals.and_then(Ref::downcast), locals, checked_closure(source, closure)?)
            .map(drop)
    }

    /// Compile source or a syntax tree to a code object. The mode is 'exec', 'eval' or 'single'.
    #[allow(clippy::too_many_arguments)]
    fn compile(
        vm: &mut Vm,
        #[named] source: ValueRef<'_>,
        #[named] filename: ValueRef<'_>,
        #[named] mode: &str,
        #[named]
        #[default(0)]
        flags: i32,
        #[named]
        #[default(false)]
        dont_inherit: bool,
        #[named]
        #[default(-1)]
        optimize: i32,
        others: Keywords<'_>,
    ) -> PyResult {
        let filename = filename_text(vm, filename)?;
        let flags = flags as u32;
        if flags & !KNOWN_FLAGS != 0 {
            return Err(error!(ValueError, "compile(): unrecognised flags"));
        }
        if !(-1..=2).contains(&optimize) {
            return Err(error!(ValueError, "compile(): invalid optimize value"));
        }
        let wants_tree = flags & flags::ONLY_AST != 0;
        let mut options = vm.compile_options(match mode {
            "exec" => Mode::Exec,
            "eval" => Mode::Eval,
            "single" => Mode::Single,
            "func_type" if wants_tree => Mode::FunctionType,
            "func_type" => return Err(error!(ValueError, "compile() mode 'func_type' requires flag PyCF_ONLY_AST")),
            _ if wants_tree => {
                return Err(error!(ValueError, "compile() mode must be 'exec', 'eval', 'single' or 'func_type'"));
            }
            _ => return Err(error!(ValueError, "compile() mode must be 'exec', 'eval' or 'single'")),
        });
        options.flags = flags | if dont_inherit { 0 } else { inherited_flags(vm) };
        options.optimize = u8::try_from(optimize).unwrap_or(options.optimize);
        for (name, version) in others.iter() {
            if *name != *"_feature_version" {
                return Err(error!(TypeError, "compile() got an unexpected keyword argument '{}'", *name));
            }
            let version = version.as_int().and_then(|version| u8::try_from(version).ok());
            options.feature_version = version.map_or(options.feature_version, |it| it.min(options.feature_version));
        }
        vm.audit("compile", &[source, filename.any()])?;
        let Some(text) = source_text(vm, source, filename.view())? else {
            if ast::is_node(vm, source)? {
                return ast::compile(vm, source, filename.view(), options);
            }
            return Err(error!(TypeError, "compile() arg 1 must be a string, bytes or AST object"));
        };
        if wants_tree {
            return ast::parse(vm, Origin { text: &text, filename: filename.view() }, options);
        }
        vm.compile_text(&text, filename.view(), options).into_value()
    }
}
