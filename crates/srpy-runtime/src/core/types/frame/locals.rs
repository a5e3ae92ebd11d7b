//! A frame's variables by name: `locals()` and `f_locals`.

use srpy_compiler::LocalKind;

use super::Frame;
use crate::core::object::error::key_error;
use crate::core::types::function::Cell;
use crate::prelude::*;

/// The cell in a local. A local that is to hold one does not until the frame has started.
fn cell_in<'a>(kind: LocalKind, local: Option<&'a Value>) -> Option<Ref<'a, Cell>> {
    local.filter(|_| matches!(kind, LocalKind::Cell | LocalKind::Free))?.view().downcast()
}

impl Frame {
    /// The variables of the code that are bound. In a module or class body, those are a comprehension's.
    fn bound_variables(&self, vm: &mut Vm) -> Vec<(Ref<'_, Str>, Value)> {
        let declared = self.code.compiled.locals.iter().zip(self.code.local_names());
        let is_shown = |kind, name: &Str| match kind {
            LocalKind::Hidden => false,
            LocalKind::Free => !self.has_namespace(),
            LocalKind::Cell => !self.has_namespace() || !name.as_bytes().starts_with(b"__"),
            _ => true,
        };
        let locals = vm.frame_locals(self);
        let shown = declared.zip(locals).filter(|((local, name), _)| is_shown(local.kind, name));
        shown
            .filter_map(|((local, name), value)| {
                let value =
                    cell_in(local.kind, value.as_ref()).map_or_else(|| value.clone(), |cell| cell.value.load(vm));
                Some((name.view(), value?))
            })
            .collect()
    }

    /// The namespace of a module or class body, unless a comprehension in it is running.
    pub(super) fn namespace(this: Ref<'_, Frame>, vm: &mut Vm) -> Option<Value> {
        if !this.has_namespace() || !this.bound_variables(vm).is_empty() {
            return None;
        }
        let given = vm.frame_locals(&this).into_iter().next().flatten().filter(|namespace| !namespace.view().is_none());
        Some(given.unwrap_or_else(|| this.function.globals.any().own()))
    }

    /// `locals()`: the namespace of a module or class body, or else a new `dict` of the variables.
    pub fn locals(this: Ref<'_, Frame>, vm: &mut Vm) -> PyResult {
        if let Some(namespace) = Frame::namespace(this, vm) {
            return Ok(namespace);
        }
        let variables = this.variables(vm)?;
        if this.code.compiled.kind == srpy_compiler::CodeKind::Module {
            let given = vm.frame_locals(&this).into_iter().next().flatten().filter(|given| !given.view().is_none());
            let outer = vm.mapping_pairs(given.as_ref().map_or(this.function.globals.any(), Owned::view))?;
            for (name, value) in outer.into_iter().flatten() {
                if variables.get(vm, name.view())?.is_none() {
                    variables.set(vm, name.view(), value)?;
                }
            }
        }
        variables.into_value()
    }

    fn added_locals(&self, thread: &Thread) -> Option<Owned<Dict>> {
        self.extras.get(thread)?.added_locals.load(thread)
    }

    fn variables(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let variables = Dict::new();
        for (name, value) in self.bound_variables(vm) {
            variables.set_str(vm, name, value)?;
        }
        for (key, value) in self.added_locals(vm).map(|added| added.to_pairs(vm)).unwrap_or_default() {
            variables.set(vm, key.view(), value)?;
        }
        Ok(variables)
    }

    /// The local that `key` names. Of two with one name, a bound comprehension's variable hides the function's.
    fn local_named(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Option<usize>> {
        let (hash, locals, mut found) = (vm.hash(key)?, vm.frame_locals(self), None);
        for (index, name) in self.code.local_names().iter().enumerate() {
            let may_hide = found.is_none() || locals.get(index).is_some_and(Option::is_some);
            if may_hide
                && name.hash() == hash
                && self.code.compiled.locals[index].kind != LocalKind::Hidden
                && vm.equals(name.any(), key)?
            {
                found = Some(index);
            }
        }
        Ok(found)
    }
}

#[derive(Object)]
pub struct FrameLocalsProxy(Owned<Frame>);

impl FrameLocalsProxy {
    pub(super) fn of(frame: Ref<'_, Frame>) -> Owned<FrameLocalsProxy> {
        FrameLocalsProxy(frame.own()).into_object()
    }

    /// The entries of `other`, if it is a `dict` or another proxy.
    fn as_dict(vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Option<Owned<Dict>>> {
        match other.downcast::<FrameLocalsProxy>() {
            Some(proxy) => proxy.copy(vm).map(Some),
            None => Ok(other.downcast().map(Ref::own)),
        }
    }

    fn combine(vm: &mut Vm, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        match (FrameLocalsProxy::as_dict(vm, left)?, FrameLocalsProxy::as_dict(vm, right)?) {
            (Some(left), Some(right)) => vm.binary(BinaryOp::Or, left.any(), right.any()),
            _ => Ok(not_implemented()),
        }
    }
}

/// The variables of a running function. Assigning to an entry assigns to the variable.
#[class(name = "FrameLocalsProxy", unhashable, mapping)]
impl FrameLocalsProxy {
    #[new]
    fn new(_class: ValueRef<'_>, frame: Ref<'_, Frame>) -> Owned<FrameLocalsProxy> {
        FrameLocalsProxy::of(frame)
    }

    /// Return a dict with the same entries.
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        self.0.variables(vm)
    }

    fn __len__(&self, vm: &mut Vm) -> PyResult<usize> {
        Ok(self.copy(vm)?.len(vm))
    }

    fn __contains__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<bool> {
        Ok(self.copy(vm)?.get(vm, key)?.is_some())
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        self.copy(vm)?.get(vm, key)?.ok_or_else(|| key_error(key))
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        let frame = &self.0;
        let Some(index) = frame.local_named(vm, key)? else {
            return frame.extras(vm).added_locals.get_or_set(vm, Dict::new()).set(vm, key, value.own());
        };
        let locals = vm.frame_locals(frame);
        match cell_in(frame.code.compiled.locals[index].kind, locals.get(index).and_then(Option::as_ref)) {
            Some(cell) => cell.value.set(vm, value.own()),
            None => vm.set_frame_local(frame, index, value.own())?,
        }
        Ok(())
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        self.pop(vm, key, None).map(drop)
    }

    /// Take out an entry that is no variable of the code, and return its value.
    fn pop(&self, vm: &mut Vm, key: ValueRef<'_>, default: Option<ValueRef<'_>>) -> PyResult {
        if self.0.local_named(vm, key)?.is_some() {
            return Err(error!(ValueError, "cannot remove local variables from FrameLocalsProxy"));
        }
        let removed = self.0.added_locals(vm).map(|added| added.remove(vm, key)).transpose()?.flatten();
        removed.or_else(|| default.map(Ref::own)).ok_or_else(|| key_error(key))
    }

    /// Return the value for key, or else default.
    fn get(&self, vm: &mut Vm, key: ValueRef<'_>, default: Option<ValueRef<'_>>) -> PyResult<Option<Value>> {
        Ok(self.copy(vm)?.get(vm, key)?.or_else(|| default.map(Ref::own)))
    }

    /// Return the value for key, after assigning default if it has none.
    fn setdefault(&self, vm: &mut Vm, key: ValueRef<'_>, default: Option<ValueRef<'_>>) -> PyResult {
        let default = default.unwrap_or(Ref::none());
        self.get(vm, key, None)?.map_or_else(|| self.__setitem__(vm, key, default).map(|()| default.own()), Ok)
    }

    /// Assign each entry of a dict.
    fn update(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<()> {
        let entries = FrameLocalsProxy::as_dict(vm, other)?;
        let entries =
            entries.ok_or_else(|| error!(TypeError, "update() argument must be dict or another FrameLocalsProxy"))?;
        entries.to_pairs(vm).iter().try_for_each(|(key, value)| self.__setitem__(vm, key.view(), value.view()))
    }

    /// Return a list of the names and values.
    fn items(&self, vm: &mut Vm) -> PyResult<Vec<(Value, Value)>> {
        Ok(self.copy(vm)?.to_pairs(vm))
    }

    /// Return a list of the names.
    fn keys(&self, vm: &mut Vm) -> PyResult<Vec<Value>> {
        Ok(self.items(vm)?.into_iter().map(|(key, _)| key).collect())
    }

    /// Return a list of the values.
    fn values(&self, vm: &mut Vm) -> PyResult<Vec<Value>> {
        Ok(self.items(vm)?.into_iter().map(|(_, value)| value).collect())
    }

    fn __iter__(&self, vm: &mut Vm) -> PyResult {
        let keys = self.keys(vm).into_value()?;
        vm.iter(keys.view())
    }

    fn __reversed__(&self, vm: &mut Vm) -> PyResult<Vec<Value>> {
        Ok(self.keys(vm)?.into_iter().rev().collect())
    }

    fn __or__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        FrameLocalsProxy::combine(vm, this, other)
    }

    fn __ror__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        FrameLocalsProxy::combine(vm, other, this)
    }

    fn __ior__(this: Ref<'_, FrameLocalsProxy>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(entries) = FrameLocalsProxy::as_dict(vm, other)? else { return Ok(not_implemented()) };
        this.update(vm, entries.any())?;
        this.into_value()
    }

    fn __eq__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        match other.downcast::<FrameLocalsProxy>() {
            Some(other) => Ok(boolean(self.0.view().is(other.0.view()))),
            None if other.downcast::<Dict>().is_some() => {
                let entries = self.copy(vm)?;
                vm.compare(CompareOp::Equal, entries.any(), other)
            }
            None => Ok(not_implemented()),
        }
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let entries = self.copy(vm)?;
        vm.repr_once(self.0.any(), "{...}", |vm| vm.repr(entries.any()))
    }
}
