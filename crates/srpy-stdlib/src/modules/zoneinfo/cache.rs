//! The zones that have been made, by key. `ZoneInfo` itself has one cache for each interpreter, and a subclass has
//! its own in `_weak_cache`.

use srpy_runtime::prelude::*;

/// How many zones stay loaded although nothing uses them.
const KEPT: usize = 32;

#[derive(Object)]
pub struct Cache {
    /// Of every zone that is alive. It is made on first use.
    weak: Field,
    /// The last zones to be loaded. Finding one takes no lock.
    pub recent: Owned<Dict>,
}

impl Default for Cache {
    fn default() -> Cache {
        Cache { weak: Field::default(), recent: Dict::new() }
    }
}

/// A thread's way to its interpreter's cache, which saves taking the lock of the interpreter's state.
#[derive(Object, Default)]
struct Shortcut(Field<Cache>);

pub fn new_weak_cache(vm: &mut Vm) -> PyResult {
    let class = vm.import_attr("weakref", name!("WeakValueDictionary"))?;
    vm.call(class.view(), &[])
}

impl Cache {
    pub fn get(vm: &mut Vm) -> Owned<Cache> {
        let shortcut = vm.thread_state::<Shortcut>();
        shortcut.0.load(vm).unwrap_or_else(|| {
            let cache = vm.interpreter_state::<Cache>();
            shortcut.0.get_or_set(vm, cache)
        })
    }

    pub fn weak(&self, vm: &mut Vm) -> PyResult {
        if let Some(weak) = self.weak.load(vm) {
            return Ok(weak);
        }
        let weak = new_weak_cache(vm)?;
        Ok(self.weak.get_or_set(vm, weak))
    }

    pub fn keep(&self, vm: &mut Vm, key: ValueRef<'_>, zone: Value) -> PyResult<()> {
        self.recent.set(vm, key, zone)?;
        drop(self.recent.table().edit(vm, |table| {
            let oldest = table.entries().next().map(|entry| entry.position).filter(|_| table.len() > KEPT);
            oldest.map(|position| table.remove(position))
        }));
        Ok(())
    }
}
