//! Issuing warnings. It works before the `warnings` module is imported, and obeys that module's settings after.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use crate::core::types::frame::Frame;
use crate::prelude::*;

/// The settings that `warnings` starts from, or those that it was last seen to have.
#[derive(Object, Default)]
pub struct WarningSettings {
    filters: Field,
    once_registry: Field,
    default_action: Field,
    /// Counts changes to the filters, each of which makes the registries forget what has been shown.
    pub version: AtomicI64,
    /// The context variable through which `catch_warnings` gives one context filters of its own.
    pub context: Field,
    /// Held by `warnings` while it changes the filters.
    pub lock: Field,
}

impl WarningSettings {
    pub fn filters(&self, thread: &mut Thread) -> PyResult {
        if let Some(filters) = self.filters.load(thread) {
            return Ok(filters);
        }
        let ignore = |category| (name!("ignore"), category, none());
        let defaults = [
            (name!("default"), exc::DeprecationWarning::class(), name!("__main__").any().own()),
            ignore(exc::DeprecationWarning::class()),
            ignore(exc::PendingDeprecationWarning::class()),
            ignore(exc::ImportWarning::class()),
            ignore(exc::ResourceWarning::class()),
        ];
        let defaults = defaults.map(|(action, category, module)| {
            Tuple::new([action.any().own(), none(), category.any().own(), module, int(0)])
        });
        Ok(self.filters.get_or_set(thread, Vec::from(defaults).into_value()?))
    }

    pub fn once_registry(&self, thread: &mut Thread) -> Value {
        self.once_registry.get_or_set(thread, Dict::new().into_any())
    }

    pub fn default_action(&self, thread: &Thread) -> Value {
        self.default_action.load(thread).unwrap_or_else(|| name!("default").any().own())
    }
}

/// The place that a warning is blamed on.
pub struct Blame {
    pub filename: Owned<Str>,
    pub line: i64,
    /// The module's name, or `None` while the interpreter is shutting down.
    pub module: Value,
    /// Which warnings the module has shown.
    pub registry: Option<Owned<Dict>>,
}

/// An attribute of `warnings`, if that has been imported.
fn library_attr(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
    let library = vm.interpreter().modules.get_str(vm, name!("warnings")).map(Ref::own);
    library.map_or(Ok(None), |library| vm.find_attr(library.view(), name))
}

/// Takes over a setting from `warnings`, where a program may have replaced it.
fn refresh<T: Payload>(vm: &mut Vm, setting: &Field, name: Ref<'_, Str>) -> PyResult<()> {
    let Some(value) = library_attr(vm, name)? else { return Ok(()) };
    if value.view().downcast::<T>().is_none() {
        let (wanted, given) = (T::definition().name, value.view().type_name());
        return Err(error!(TypeError, "_warnings.{} must be a {wanted}, not '{given}'", *name));
    }
    if !setting.get(vm).is_some_and(|known| known.is(value.view())) {
        setting.set(vm, value);
    }
    Ok(())
}

fn current_filters(vm: &mut Vm, settings: &WarningSettings) -> PyResult<Vec<Value>> {
    let variable = settings.context.load(vm);
    let context = variable.map(|variable| vm.call_method(variable.view(), name!("get"), &[Ref::none()])).transpose()?;
    let filters = match context.filter(|context| !context.view().is_none()) {
        Some(context) => vm.get_attr(context.view(), name!("_filters"))?,
        None => refresh::<List>(vm, &settings.filters, name!("filters")).and_then(|()| settings.filters(vm))?,
    };
    vm.collect(filters.view())
}

/// `pattern` is `None`, which matches anything, a string or a regular expression.
fn matches(vm: &mut Vm, pattern: ValueRef<'_>, text: ValueRef<'_>) -> PyResult<bool> {
    if pattern.is_none() || pattern.is_exactly::<Str>() {
        return Ok(pattern.is_none() || vm.equals(pattern, text)?);
    }
    vm.call_method(pattern, name!("match"), &[text]).and_then(|found| vm.is_true(found.view()))
}

/// What to do with a warning, and the filter that says so.
fn find_action(
    vm: &mut Vm,
    settings: &WarningSettings,
    text: ValueRef<'_>,
    category: ValueRef<'_>,
    blame: &Blame,
) -> PyResult<(Value, Value)> {
    for (index, filter) in current_filters(vm, settings)?.iter().enumerate() {
        let parts = filter.view().downcast::<Tuple>().map(|parts| parts.payload().as_slice());
        let Some(&[action, message, base, module, line]) = parts else {
            return Err(error!(ValueError, "_warnings.filters item {index} isn't a 5-tuple"));
        };
        if action.downcast::<Str>().is_none() {
            return Err(error!(TypeError, "action must be a string, not '{}'", action.type_name()));
        }
        let line: i64 = vm.to_integer(line, "ssize_t")?;
        if matches(vm, message, text)?
            && matches(vm, module, blame.module.view())?
            && vm.is_subclass(category, base)?
            && (line == 0 || line == blame.line)
        {
            return Ok((action.own(), filter.clone()));
        }
    }
    refresh::<Str>(vm, &settings.default_action, name!("defaultaction"))?;
    Ok((settings.default_action(vm), none()))
}

/// Whether `registry` has had `key` since the filters last changed.
fn was_shown(vm: &mut Vm, settings: &WarningSettings, registry: &Dict, key: ValueRef<'_>) -> PyResult<bool> {
    let version = settings.version.load(Relaxed);
    if registry.get_str(vm, name!("version")).and_then(Ref::as_int) != Some(version) {
        registry.clear(vm);
        registry.set_str(vm, name!("version"), int(version))?;
    }
    registry.get(vm, key)?.map_or(Ok(false), |mark| vm.is_true(mark.view()))
}

fn show(
    vm: &mut Vm,
    message: ValueRef<'_>,
    category: ValueRef<'_>,
    blame: &Blame,
    source: ValueRef<'_>,
) -> PyResult<()> {
    if vm.interpreter().modules.get_str(vm, name!("warnings")).is_none() {
        vm.import("warnings").catch::<exc::ImportError>(vm)?;
    }
    let Some(display) = library_attr(vm, name!("_showwarnmsg"))? else {
        let name = vm.get_attr(category, name!("__name__")).and_then(|name| vm.str(name.view()))?;
        let report = format!("{}:{}: {}: {}\n", *blame.filename, blame.line, *name, *vm.str(message)?);
        vm.write_error(&report);
        return Ok(());
    };
    if !vm.is_callable(display.view()) {
        return Err(error!(TypeError, "warnings._showwarnmsg() must be set to a callable"));
    }
    let class = library_attr(vm, name!("WarningMessage"))?;
    let class = class.ok_or_else(|| error!(RuntimeError, "unable to get warnings.WarningMessage"))?;
    let line = int(blame.line);
    let record = vm.call(
        class.view(),
        &[message, category, blame.filename.any(), line.view(), Ref::none(), Ref::none(), source],
    )?;
    vm.call(display.view(), &[record.view()]).map(drop)
}

fn is_of_importlib(frame: &Frame) -> bool {
    let has = |part: &[u8]| memchr::memmem::find(frame.code.filename.as_bytes(), part).is_some();
    has(b"importlib") && has(b"_bootstrap")
}

impl Vm {
    /// `warnings.warn(message, category)`, blamed on the innermost Python frame.
    pub fn warn(&mut self, category: Ref<'_, Type>, message: &str) -> PyResult<()> {
        let blame = self.blame_caller(1, &[])?;
        self.warn_at(Str::new(message)?.any(), category.any(), &blame, Ref::none())
    }

    /// The frame `level - 1` calls up, not counting `importlib` and the files whose names start with any of `skipped`.
    pub fn blame_caller(&mut self, level: isize, skipped: &[Ref<'_, Str>]) -> PyResult<Blame> {
        let mut frames = std::iter::successors(self.frame_at(0), |frame| self.frame_caller(frame)).peekable();
        let counts_all = frames.peek().is_some_and(|frame| is_of_importlib(frame));
        let is_skipped = |frame: &Frame| {
            is_of_importlib(frame)
                || skipped.iter().any(|start| frame.code.filename.as_bytes().starts_with(start.as_bytes()))
        };
        let frame = match level {
            ..=1 => frames.next(),
            _ => frames.skip(1).filter(|frame| counts_all || !is_skipped(frame)).nth(level as usize - 2),
        };
        let (globals, filename, line) = match frame {
            Some(frame) => (frame.function.globals.clone(), frame.code.filename.own(), i64::from(frame.line(self))),
            None => (self.interpreter().sys.clone(), name!("<sys>").own(), 0),
        };
        let key = name!("__warningregistry__");
        if globals.get_str(self, key).is_none() {
            globals.set_str(self, key, Dict::new().into_any())?;
        }
        let registry = globals.get_str(self, key).and_then(Ref::downcast).map(Ref::own);
        let module =
            globals.get_str(self, name!("__name__")).filter(|name| name.is_none() || name.downcast::<Str>().is_some());
        Ok(Blame { filename, line, module: module.unwrap_or(name!("<string>").any()).own(), registry })
    }

    /// `warnings.warn_explicit`. `message` is a warning, or what to make one of `category` from.
    pub fn warn_at(
        &mut self,
        message: ValueRef<'_>,
        category: ValueRef<'_>,
        blame: &Blame,
        source: ValueRef<'_>,
    ) -> PyResult<()> {
        if blame.module.view().is_none() {
            return Ok(());
        }
        let (text, warning, category) = if self.is_instance(message, exc::Warning::class().any())? {
            (self.str(message)?.into_any(), message.own(), message.class().any())
        } else {
            (message.own(), self.call(category, &[message])?, category)
        };
        let settings = self.interpreter_state::<WarningSettings>();
        let key = (text.view(), category, blame.line).into_value()?;
        if blame.registry.as_ref().map_or(Ok(false), |registry| was_shown(self, &settings, registry, key.view()))? {
            return Ok(());
        }
        let (action, filter) = find_action(self, &settings, text.view(), category, blame)?;
        // Where the warning is noted apart from its line, and under what key.
        let wider = match self.str(action.view())?.as_bytes() {
            b"error" => {
                let complaint = || error!(TypeError, "exceptions must derive from BaseException");
                return Err(self.as_exception(warning.view()).unwrap_or_else(complaint));
            }
            b"ignore" => return Ok(()),
            b"always" | b"all" => return show(self, warning.view(), category, blame, source),
            b"default" => None,
            b"module" => blame.registry.clone().map(|registry| (registry, (text.view(), category, 0).into_value())),
            b"once" => {
                let registry = match blame.registry.clone() {
                    None => {
                        refresh::<Dict>(self, &settings.once_registry, name!("onceregistry"))?;
                        settings.once_registry(self).downcast().ok()
                    }
                    own => own,
                };
                registry.map(|registry| (registry, (text.view(), category).into_value()))
            }
            _ => {
                let (action, filter) = (self.repr(action.view())?, self.repr(filter.view())?);
                return Err(error!(
                    RuntimeError,
                    "Unrecognized action ({}) in warnings.filters:\n {}", *action, *filter
                ));
            }
        };
        blame.registry.as_ref().map_or(Ok(()), |registry| registry.set(self, key.view(), boolean(true)))?;
        if let Some((registry, key)) = wider {
            let key = key?;
            if was_shown(self, &settings, &registry, key.view())? {
                return Ok(());
            }
            registry.set(self, key.view(), boolean(true))?;
        }
        show(self, warning.view(), category, blame, source)
    }
}
