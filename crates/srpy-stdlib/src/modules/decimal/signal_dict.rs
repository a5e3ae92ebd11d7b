//! The mapping through which a program sees the flags or the traps of a context.

use srpy_decimal::Conditions;
use srpy_runtime::prelude::*;

use super::State;
use super::signals::{SIGNAL_COUNT, SignalSet};

#[derive(Object)]
pub(super) struct SignalDict {
    /// `None` in one that a program has made by calling the class.
    set: Option<Owned<SignalSet>>,
}

impl SignalDict {
    /// The one that is `kept`, which is made if need be.
    pub fn of(vm: &mut Vm, set: &Owned<SignalSet>, kept: &Field<SignalDict>) -> PyResult<Owned<SignalDict>> {
        if let Some(mapping) = kept.load(vm) {
            return Ok(mapping);
        }
        let state = State::get(vm)?;
        let mapping = SignalDict { set: Some(set.clone()) }.into_instance_of(vm, state.signal_dict_class.view())?;
        Ok(kept.get_or_set(vm, mapping))
    }

    fn signals(&self) -> PyResult<&SignalSet> {
        self.set.as_deref().ok_or_else(|| error!(ValueError, "invalid signal dict"))
    }

    /// The signals that are true in one of these, or in a `dict` of all the signals.
    pub fn read(vm: &mut Vm, mapping: ValueRef<'_>) -> PyResult<Conditions> {
        let state = State::get(vm)?;
        if let Some(other) = mapping.downcast::<SignalDict>() {
            let set = other.signals()?.get();
            return Ok(state
                .exceptions
                .signals()
                .filter(|(_, its)| its.meets(set))
                .fold(Conditions::NONE, |all, (_, its)| all | its));
        }
        let dict = mapping.downcast::<Dict>().ok_or_else(|| error!(TypeError, "argument must be a signal dict"))?;
        let mut set = Conditions::NONE;
        for (signal, conditions) in state.exceptions.signals() {
            let value = dict.get(vm, signal.any())?.filter(|_| dict.len(vm) == SIGNAL_COUNT);
            if vm.is_true(value.ok_or_else(|| error!(KeyError, "invalid signal dict"))?.view())? {
                set |= conditions;
            }
        }
        Ok(set)
    }

    fn equals(this: Ref<'_, SignalDict>, vm: &mut Vm, other: ValueRef<'_>, wanted: bool) -> PyResult {
        let own = SignalDict::read(vm, this.any())?;
        if other.downcast::<SignalDict>().is_none() && other.downcast::<Dict>().is_none() {
            return Ok(not_implemented());
        }
        Ok(SignalDict::read(vm, other)
            .catch::<exc::KeyError>(vm)?
            .map_or_else(not_implemented, |its| boolean((its == own) == wanted)))
    }
}

#[class(name = "SignalDictMixin", module = "decimal", subclassable, unhashable)]
impl SignalDict {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm) -> PyResult<Owned<SignalDict>> {
        SignalDict { set: None }.into_instance_of(vm, class)
    }

    fn __len__(&self) -> PyResult<usize> {
        self.signals().map(|_| SIGNAL_COUNT)
    }

    fn __iter__(&self, vm: &mut Vm) -> PyResult {
        let snapshot = self.copy(vm)?;
        vm.iter(snapshot.any())
    }

    fn __getitem__(&self, vm: &mut Vm, signal: ValueRef<'_>) -> PyResult<bool> {
        Ok(self.signals()?.get().meets(State::get(vm)?.exceptions.conditions_of(signal)?))
    }

    fn __setitem__(&self, vm: &mut Vm, signal: ValueRef<'_>, value: bool) -> PyResult<()> {
        let (signals, conditions) = (self.signals()?, State::get(vm)?.exceptions.conditions_of(signal)?);
        if value {
            signals.add(conditions)
        } else {
            signals.remove(conditions)
        }
        Ok(())
    }

    fn __delitem__(&self, _signal: ValueRef<'_>) -> PyResult<()> {
        Err(error!(ValueError, "signal keys cannot be deleted"))
    }

    fn __eq__(this: Ref<'_, SignalDict>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        SignalDict::equals(this, vm, other, true)
    }

    fn __ne__(this: Ref<'_, SignalDict>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        SignalDict::equals(this, vm, other, false)
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<String> {
        let (set, state) = (self.signals()?.get(), State::get(vm)?);
        let entry = |(signal, its): (Ref<'_, Type>, Conditions)| {
            format!("<class 'decimal.{}'>:{}", signal.name(), if its.meets(set) { "True" } else { "False" })
        };
        Ok(format!("{{{}}}", state.exceptions.signals().map(entry).collect::<Vec<_>>().join(", ")))
    }

    /// Return the signals and their values as a dict.
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let (set, state, dict) = (self.signals()?.get(), State::get(vm)?, Dict::new());
        state.exceptions.signals().try_for_each(|(signal, its)| dict.set(vm, signal.any(), boolean(its.meets(set))))?;
        Ok(dict)
    }
}
