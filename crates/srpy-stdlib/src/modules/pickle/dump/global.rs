//! Writes classes, functions and other objects by their names.

use srpy_runtime::core::types::singleton::{Ellipsis, NotImplemented};
use srpy_runtime::prelude::*;

use super::{Dumper, op, pickling_error};
use crate::modules::pickle::names::{self, Registry, in_context};

/// The name of the module that `object` claims, or else of one that has it under `name`.
fn module_of(vm: &mut Vm, object: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult {
    if let Some(module) = vm.find_attr(object, name!("__module__"))?.filter(|module| !module.view().is_none()) {
        return Ok(module);
    }
    for (module_name, module) in vm.interpreter().modules.to_pairs(vm) {
        let is_main =
            module_name.view().downcast::<Str>().is_some_and(|name| *name == *"__main__" || *name == *"__mp_main__");
        if !is_main && !module.view().is_none() {
            let found = names::resolve(vm, module.view(), name).catch::<exc::AttributeError>(vm)?;
            if found.is_some_and(|found| found.view().is(object)) {
                return Ok(module_name);
            }
        }
    }
    name!("__main__").into_value()
}

/// A `PicklingError` that starts by naming `object`. The parts may hold lone surrogates.
#[cold]
fn cannot_pickle(vm: &mut Vm, object: ValueRef<'_>, reason: &str, details: &[ValueRef<'_>]) -> PyResult<PyErr> {
    let mut text = srpy_runtime::core::types::str::StrBuilder::default();
    text.push("Can't pickle ")?;
    vm.write_repr(&mut text, object)?;
    text.push(reason)?;
    details.iter().try_for_each(|&detail| vm.write_str(&mut text, detail))?;
    Ok(PyErr::new(crate::modules::pickle::PicklingError::class(), &[text.finish()?.any()]))
}

/// Checks that a reader would find `object` itself.
fn check_found(vm: &mut Vm, object: ValueRef<'_>, module_name: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult<()> {
    let path = [module_name, name!(".").any(), name.any()];
    let (error, context) = match names::import(vm, module_name) {
        Err(error) if error.is::<exc::ImportError>(vm) || error.is::<exc::ValueError>(vm) => {
            (cannot_pickle(vm, object, ": ", &[error.0.any()])?, error)
        }
        module => match names::resolve(vm, module?.view(), name) {
            Ok(found) if found.view().is(object) => return Ok(()),
            Ok(_) => return Err(cannot_pickle(vm, object, ": it's not the same object as ", &path)?),
            Err(error) if error.is::<exc::AttributeError>(vm) => {
                (cannot_pickle(vm, object, ": it's not found as ", &path)?, error)
            }
            Err(error) => return Err(error),
        },
    };
    Err(in_context(vm, error, context))
}

fn as_name(value: Value) -> PyResult<Owned<Str>> {
    value.downcast().map_err(|other| error!(TypeError, "must be str, not {}", other.view().type_name()))
}

impl Dumper<'_> {
    /// The classes of the singletons have no name that can be imported.
    pub(super) fn save_class(&mut self, vm: &mut Vm, class: ValueRef<'_>) -> PyResult<()> {
        match [Ref::none(), Ellipsis::get(), NotImplemented::get()].into_iter().find(|only| only.class().is(class)) {
            Some(only) => self.save_call(vm, Type::class().any(), &[only], class),
            None => self.save_global(vm, class, None),
        }
    }

    #[inline(never)]
    pub(super) fn save_global(&mut self, vm: &mut Vm, object: ValueRef<'_>, name: Option<Value>) -> PyResult<()> {
        let name = name.map_or_else(|| vm.find_attr(object, name!("__qualname__")), |name| Ok(Some(name)))?;
        let name = as_name(name.map_or_else(|| vm.get_attr(object, name!("__name__")), Ok)?)?;
        if names::parts(&name).any(|part| part == b"<locals>") {
            return Err(pickling_error(format_args!("Can't pickle local object {}", *vm.repr(object)?)));
        }
        let module = module_of(vm, object, name.view())?;
        check_found(vm, object, module.view(), name.view())?;
        if self.protocol >= 2 && self.save_extension(vm, module.view(), name.any())? {
            return Ok(());
        }
        if self.protocol >= 4 {
            self.save(vm, module.view())?;
            // In CPython a native class's name is a new string each time, so it is never taken from the memo.
            let is_native = object.downcast::<Type>().is_some_and(|class| class.builtin_definition().is_some());
            let name = if is_native { Str::from_encoded(name.as_bytes())? } else { name };
            self.save(vm, name.any())?;
            self.out.op(op::STACK_GLOBAL)?;
        } else {
            self.save_by_getattr(vm, module.view(), &name)?;
        }
        self.memoize(object)
    }

    /// Returns whether `copyreg` has a code for the name.
    fn save_extension(&mut self, vm: &mut Vm, module: ValueRef<'_>, name: ValueRef<'_>) -> PyResult<bool> {
        let codes = Registry::ExtensionCodes.dict(vm)?;
        let code = if codes.len(vm) == 0 { None } else { codes.get(vm, Tuple::from_slice(&[module, name])?.any())? };
        let Some(code) = code else { return Ok(false) };
        match vm.to_integer::<i64>(code.view(), "long")? {
            code @ 1..=0xFF => self.out.write(&[op::EXT1, code as u8])?,
            code @ 1..=0xFFFF => self.out.op_with(op::EXT2, (code as u16).to_le_bytes())?,
            code @ 1..=0x7FFF_FFFF => self.out.op_with(op::EXT4, (code as u32).to_le_bytes())?,
            code => return Err(error!(RuntimeError, "extension code {code} is out of range")),
        }
        Ok(true)
    }

    /// Before protocol 4 a name has no dots, so `a.b.c` becomes `getattr(getattr(a, 'b'), 'c')`.
    fn save_by_getattr(&mut self, vm: &mut Vm, module: ValueRef<'_>, name: &Str) -> PyResult<()> {
        let parts = names::parts(name).map(Str::from_encoded).collect::<PyResult<Vec<_>>>()?;
        for _ in &parts[1..] {
            let getattr = vm.builtin_for_pickling(name!("getattr"))?;
            self.save(vm, getattr.view())?;
            if self.protocol < 2 {
                self.out.op(op::MARK)?;
            }
        }
        let global = [module, parts[0].any()];
        let global = if self.protocol < 3 && self.options.fix_imports {
            names::translate(vm, [Registry::NamesToPython2, Registry::ModulesToPython2], global)?
        } else {
            global.map(Ref::own)
        };
        self.out.op(op::GLOBAL)?;
        for (identifier, role) in global.into_iter().zip(["module", "global"]) {
            self.write_identifier(vm, as_name(identifier)?.view(), role)?;
        }
        for part in &parts[1..] {
            self.save(vm, part.any())?;
            self.out.write(&[if self.protocol < 2 { op::TUPLE } else { op::TUPLE2 }, op::REDUCE])?;
        }
        Ok(())
    }

    fn write_identifier(&mut self, vm: &mut Vm, identifier: Ref<'_, Str>, role: &str) -> PyResult<()> {
        match vm.encode(identifier, if self.protocol < 3 { "ascii" } else { "utf-8" }, "strict") {
            Ok(bytes) => self.out.write(bytes.as_bytes()).and_then(|()| self.out.op(b'\n')),
            Err(context) => {
                let (shown, protocol) = (vm.repr(identifier.any())?, self.protocol);
                let message = format!("can't pickle {role} identifier {} using pickle protocol {protocol}", *shown);
                Err(in_context(vm, pickling_error(message), context))
            }
        }
    }
}
