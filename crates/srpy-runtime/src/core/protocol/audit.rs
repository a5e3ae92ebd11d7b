//! Audit hooks, which see what a program is about to do.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::prelude::*;

/// Whether any interpreter has a hook. Until one has, an event costs one load.
static IN_USE: AtomicBool = AtomicBool::new(false);

#[derive(Object, Default)]
struct Hooks(Guarded<Vec<Value>>);

impl Vm {
    /// `sys.audit(event, *args)`
    #[inline]
    pub fn audit(&mut self, event: &str, args: &[ValueRef<'_>]) -> PyResult<()> {
        if IN_USE.load(Relaxed) { self.run_audit_hooks(event, args) } else { Ok(()) }
    }

    /// Whether an event may have a listener, for those whose arguments cost something to make.
    #[inline]
    pub fn is_audited(&self) -> bool {
        IN_USE.load(Relaxed)
    }

    /// The event for a change to a special attribute, which is a deletion if there is no `value`.
    pub(crate) fn audit_assignment(
        &mut self,
        object: ValueRef<'_>,
        name: &str,
        value: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        if !self.is_audited() {
            return Ok(());
        }
        let name = Str::new(name)?;
        match value {
            Some(value) => self.run_audit_hooks("object.__setattr__", &[object, name.any(), value]),
            None => self.run_audit_hooks("object.__delattr__", &[object, name.any()]),
        }
    }

    #[cold]
    fn run_audit_hooks(&mut self, event: &str, args: &[ValueRef<'_>]) -> PyResult<()> {
        let hooks = self.interpreter_state::<Hooks>().0.with(self, |hooks, _| hooks.clone());
        let (event, args) = (Str::new(event)?, Tuple::from_slice(args)?);
        hooks.iter().try_for_each(|hook| self.call(hook.view(), &[event.any(), args.any()]).map(drop))
    }

    pub fn add_audit_hook(&mut self, hook: Value) {
        self.interpreter_state::<Hooks>().0.with(self, |hooks, _| hooks.push(hook));
        IN_USE.store(true, Relaxed);
    }
}
