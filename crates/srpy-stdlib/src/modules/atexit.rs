//! `atexit`

use srpy_runtime::prelude::*;

#[derive(Trace, Clone)]
struct Callback {
    function: Value,
    args: Owned<Tuple>,
    keywords: Owned<Dict>,
}

#[derive(Object, Default)]
struct Callbacks(Guarded<Vec<Callback>>);

fn edit<R>(vm: &mut Vm, change: impl FnOnce(&mut Vec<Callback>) -> R) -> R {
    vm.interpreter_state::<Callbacks>().0.with(vm, |callbacks, _| change(callbacks))
}

pub struct AtExit;

/// Functions to call when the program ends.
#[module(name = "atexit")]
impl AtExit {
    /// Call func(*args, **kwargs) at exit, before the functions registered earlier. Return func.
    fn register(vm: &mut Vm, func: Option<ValueRef<'_>>, args: &[ValueRef<'_>], kwargs: Keywords<'_>) -> PyResult {
        let function = func.ok_or_else(|| error!(TypeError, "register() takes at least 1 argument (0 given)"))?;
        if !vm.is_callable(function) {
            return Err(error!(TypeError, "the first argument must be callable"));
        }
        let callback =
            Callback { function: function.own(), args: Tuple::from_slice(args)?, keywords: kwargs.to_dict(vm)? };
        edit(vm, |callbacks| callbacks.push(callback));
        Ok(function.own())
    }

    /// Remove every registration of a function that equals func.
    fn unregister(vm: &mut Vm, func: ValueRef<'_>) -> PyResult<()> {
        for Callback { function, .. } in edit(vm, |callbacks| callbacks.clone()) {
            if vm.equals(func, function.view())? {
                edit(vm, |callbacks| callbacks.retain(|callback| !callback.function.view().is(function.view())));
            }
        }
        Ok(())
    }

    /// Call the registered functions, latest first, and forget them.
    pub(crate) fn _run_exitfuncs(vm: &mut Vm) {
        for Callback { function, args, keywords } in edit(vm, |callbacks| callbacks.clone()).into_iter().rev() {
            if let Err(error) = vm.call_with_dict(function.view(), args.as_slice(), Some(&keywords)) {
                vm.report_unraisable(error, "Exception ignored in atexit callback", Some(function.view()));
            }
        }
        AtExit::_clear(vm);
    }

    /// Forget the registered functions.
    fn _clear(vm: &mut Vm) {
        edit(vm, std::mem::take);
    }

    /// Return how many functions are registered.
    fn _ncallbacks(vm: &mut Vm) -> usize {
        edit(vm, |callbacks| callbacks.len())
    }
}
