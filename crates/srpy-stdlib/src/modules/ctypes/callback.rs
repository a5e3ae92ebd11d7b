//! Python callables as C functions.
//!
//! A thread that has called C through ctypes goes on as itself when it is called back. Any other thread visits the
//! interpreter, and is a new thread to Python each time.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use smallvec::SmallVec;
use srpy_runtime::core::state::interpreter_state::InterpreterState;
use srpy_runtime::core::state::limits::LimitGuard;
use srpy_runtime::core::state::thread_state::ThreadCaches;
use srpy_runtime::prelude::*;

use super::info::Info;
use super::prototype::{Prototype, flags, passed_shape, received};
use super::scalar::{Encoded, Scalar};
use crate::ffi::foreign::{Closure, Invocation, Shape, memory, reenter};

/// Address space for a visitor's Python frames.
const FRAME_BYTES: usize = 16 << 20;

#[derive(Object)]
pub(super) struct Callback {
    callable: Value,
    parameters: Vec<Value>,
    result: Leaf<Option<Scalar>>,
    interpreter: Owned<InterpreterState>,
    /// The strings that it has returned, which C may go on using.
    returned: Guarded<Vec<Value>>,
    closure: OnceLock<Closure>,
}

/// What a visiting thread needs.
struct Visits {
    limits: Option<Mutex<LimitGuard>>,
    /// Each keeps its lowered code for the next visitor.
    idle: Mutex<Vec<ThreadCaches>>,
}

impl Visits {
    fn run(&self, thread: Thread, id: usize, invocation: &mut Invocation<'_>) -> Option<()> {
        let callback = memory::object_at(&thread, id)?.downcast::<Callback>().ok()?;
        let spare = self.idle.lock().pop();
        let caches = spare.or_else(|| ThreadCaches::new(FRAME_BYTES).ok())?;
        let ((), caches) = Vm::visit(thread, callback.interpreter.clone(), caches, move |vm| {
            vm.set_limit_guard(self.limits.as_ref().map(|limits| limits.lock().inherit()));
            callback.answer(vm, invocation);
            crate::modules::thread::forget_thread(vm);
        });
        self.idle.lock().push(caches);
        Some(())
    }
}

impl Callback {
    /// With the address of its function.
    pub fn make(vm: &mut Vm, callable: ValueRef<'_>, prototype: &Prototype) -> PyResult<(Owned<Callback>, usize)> {
        let parameters = prototype.parameters.as_ref().map(|parameters| parameters.types.clone());
        let parameters =
            parameters.ok_or_else(|| error!(TypeError, "cannot construct instance of this class: no argtypes"))?;
        let result = match prototype.returns.as_ref().map(|returns| returns.declared.view()) {
            Some(void) if void.is_none() => None,
            declared => {
                let scalar = declared.and_then(|class| Info::of(vm, class)?.scalar());
                Some(scalar.ok_or_else(|| error!(TypeError, "invalid result type for callback function"))?)
            }
        };
        let (interpreter, returned, closure) = (vm.interpreter(), Guarded::default(), OnceLock::new());
        let callback =
            Callback { callable: callable.own(), parameters, result: Leaf(result), interpreter, returned, closure }
                .into_object();
        // By its id, since a reference from the closure would keep it alive for ever.
        let (id, home) = (memory::lend_object(vm, callback.any()), callback.interpreter.view().id());
        let limits = vm.limit_guard.as_ref().map(|limits| limits.inherit().into());
        let visits = Arc::new(Visits { limits, idle: Mutex::default() });
        let handler = move |invocation: &mut Invocation<'_>| {
            let answer = |vm: &mut Vm| {
                let callback = memory::object_at(vm, id)?.downcast::<Callback>().ok()?;
                (vm.interpreter().view().id() == home).then(|| callback.answer(vm, invocation))
            };
            if reenter(answer).unwrap_or_else(|| visits.run(Thread::try_attach()?, id, invocation)).is_none() {
                eprintln!("srpy: a ctypes callback was skipped, because Python cannot run on its thread now");
            }
        };
        let uses_errno = prototype.flags & flags::USE_ERRNO != 0;
        let closure = Closure::new(result.map_or(Shape::VOID, Scalar::shape), uses_errno, handler);
        let closure = closure.map_err(|error| vm.os_error(error))?;
        let address = callback.closure.get_or_init(|| closure).address();
        Ok((callback, address))
    }

    fn answer(&self, vm: &mut Vm, invocation: &mut Invocation<'_>) {
        if let Err((doing, error)) = self.try_answer(vm, invocation) {
            let message = format!("Exception ignored while {doing} ctypes callback function");
            vm.report_unraisable(error, &message, Some(self.callable.view()));
        }
    }

    /// An error comes with what was being done.
    fn try_answer(&self, vm: &mut Vm, invocation: &mut Invocation<'_>) -> Result<(), (String, PyErr)> {
        let mut arguments = SmallVec::<[Value; 6]>::new();
        for (index, class) in self.parameters.iter().map(Owned::view).enumerate() {
            let argument = match class.downcast::<Type>().zip(Info::of(vm, class)) {
                Some((class, info)) => received(vm, class, &info, &mut invocation.next_argument(&passed_shape(&info))),
                None => vm.repr(class).and_then(|it| Err(error!(TypeError, "cannot build parameter of type {}", *it))),
            };
            arguments.push(argument.map_err(|error| (format!("creating argument {index} for"), error))?);
        }
        let result = vm.call(self.callable.view(), Owned::view_all(&arguments));
        let result = result.map_err(|error| ("calling".into(), error))?;
        let Some(scalar) = *self.result else { return Ok(()) };
        let converting = |error| ("converting result of".into(), error);
        let Encoded { bytes, keep } = scalar.encode(vm, result.view()).map_err(converting)?;
        invocation.result = bytes;
        match keep {
            Some(object) if scalar.code == b'O' => drop(memory::give_object(vm, object)),
            Some(string) => {
                self.returned.with(vm, |returned, _| returned.push(string));
                vm.warn(exc::RuntimeWarning::class(), "memory leak in callback function.").map_err(converting)?;
            }
            None => {}
        }
        Ok(())
    }
}

/// The C function that calls a Python callable.
#[class(name = "CThunkObject", module = "_ctypes")]
impl Callback {}
