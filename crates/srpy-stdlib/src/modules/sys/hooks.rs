//! The functions of `sys` that a program may replace.

use srpy_runtime::core::protocol::UnraisableHookArgs;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::Sys;
use crate::support::config::config;

#[functions(HOOKS)]
impl Sys {
    #[init]
    fn keep_original_hooks(sys: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        for original in ["__displayhook__", "__excepthook__", "__unraisablehook__", "__breakpointhook__"] {
            let hook = vm.sys_attr(Str::intern_text(original.trim_matches('_')));
            sys.add(vm, original, hook)?;
        }
        Ok(())
    }

    /// Print the repr of a value other than None, and keep the value in builtins._.
    fn displayhook(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        if value.is_none() {
            return Ok(());
        }
        let builtins = vm.interpreter().builtins.clone();
        builtins.set_str(vm, name!("_"), none())?;
        let stream = vm.sys_attr(name!("stdout")).filter(|stream| !stream.view().is_none());
        let stream = stream.ok_or_else(|| error!(RuntimeError, "lost sys.stdout"))?;
        let (write, text) = (vm.get_attr(stream.view(), name!("write"))?, vm.repr(value)?);
        if vm.call(write.view(), &[text.any()]).catch::<exc::UnicodeEncodeError>(vm)?.is_none() {
            let encoding = vm.get_attr(stream.view(), name!("encoding"))?;
            let escaped =
                vm.call_method(text.any(), name!("encode"), &[encoding.view(), name!("backslashreplace").any()])?;
            let escaped = vm.call_method(escaped.view(), name!("decode"), &[encoding.view()])?;
            vm.call(write.view(), &[escaped.view()])?;
        }
        vm.call(write.view(), &[name!("\n").any()])?;
        builtins.set_str(vm, name!("_"), value.own()).map(drop)
    }

    /// Print an exception and its traceback to sys.stderr.
    fn excepthook(vm: &mut Vm, _exctype: ValueRef<'_>, value: ValueRef<'_>, traceback: ValueRef<'_>) {
        let Some(exception) = value.downcast::<Exception>() else {
            let found = value.type_name();
            return vm.write_error(&match value.is_none() {
                true => "NoneType: None\n".into(),
                false => format!("TypeError: print_exception(): Exception expected for value, {found} found\n"),
            });
        };
        if exception.traceback.get(vm).is_none() {
            exception.traceback.set(vm, traceback.downcast().map(Ref::own));
        }
        vm.print_exception(exception);
    }

    /// Print an exception that could not be raised, such as one from a finalizer, to sys.stderr.
    fn unraisablehook(vm: &mut Vm, unraisable: ValueRef<'_>) -> PyResult<()> {
        let fields = unraisable.downcast::<Tuple>().filter(|_| unraisable.is_exactly::<UnraisableHookArgs>());
        let Some(&[_, exception, _, message, object]) = fields.map(|fields| fields.payload().as_slice()) else {
            return Err(error!(TypeError, "sys.unraisablehook argument type must be UnraisableHookArgs"));
        };
        let message = message.downcast::<Str>().map(|message| message.to_string());
        vm.print_unraisable(exception, message.as_deref(), Some(object).filter(|object| !object.is_none()));
        Ok(())
    }

    /// Call the function that PYTHONBREAKPOINT names, which is pdb.set_trace by default. The name 0 does nothing.
    fn breakpointhook(vm: &mut Vm, args: Args<'_>) -> PyResult {
        let chosen = std::env::var("PYTHONBREAKPOINT").ok().filter(|name| !name.is_empty());
        let chosen = chosen.filter(|_| !config(vm).ignore_environment).unwrap_or_else(|| "pdb.set_trace".into());
        if chosen == "0" {
            return Ok(none());
        }
        let hook = match chosen.rsplit_once('.').unwrap_or(("builtins", &chosen)) {
            ("", _) => None,
            (module, name) => match vm.import(module).catch::<exc::ImportError>(vm)? {
                Some(module) => vm.find_attr(module.view(), Str::new(name)?.view())?,
                None => None,
            },
        };
        match hook {
            Some(hook) => vm.call_with(hook.view(), args),
            None => {
                let message = format!("Ignoring unimportable $PYTHONBREAKPOINT: \"{chosen}\"");
                vm.warn(exc::RuntimeWarning::class(), &message).into_value()
            }
        }
    }

    /// Call every audit hook with an event and its arguments.
    fn audit(vm: &mut Vm, event: &str, args: &[ValueRef<'_>]) -> PyResult<()> {
        vm.audit(event, args)
    }

    /// Call hook(event, args) for every audited event from now on, unless an earlier hook objects.
    fn addaudithook(vm: &mut Vm, #[named] hook: ValueRef<'_>) -> PyResult<()> {
        if vm.audit("sys.addaudithook", &[]).catch::<exc::OrdinaryException>(vm)?.is_some() {
            vm.add_audit_hook(hook.own());
        }
        Ok(())
    }
}
