//! The state of a pickler or an unpickler, which one call at a time takes away. Any other call meanwhile is an error.

use srpy_runtime::prelude::*;

#[derive(Trace, Default)]
struct Place<T> {
    state: T,
    is_taken: bool,
}

#[derive(Trace, Default)]
pub struct Exclusive<T>(Guarded<Place<T>>);

impl<T: Trace + Default> Exclusive<T> {
    pub fn hold<R>(&self, vm: &mut Vm, class: &str, work: impl FnOnce(&mut Vm, &mut T) -> PyResult<R>) -> PyResult<R> {
        let taken = self.0.with(vm, |place, _| std::mem::replace(place, Place { state: T::default(), is_taken: true }));
        if taken.is_taken {
            return Err(error!(RuntimeError, "{class} object is already used"));
        }
        let mut state = taken.state;
        let result = work(vm, &mut state);
        self.0.with(vm, |place, _| *place = Place { state, is_taken: false });
        result
    }
}
