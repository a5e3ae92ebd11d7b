//! Functions, collations and hooks: the ways in which SQLite calls back.
//!
//! SQLite holds only numbers. The objects that they stand for stay with the [`Callbacks`], where the collector sees them.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::ptr::null_mut;

use libsqlite3_sys as c;
use srpy_runtime::prelude::Vm;

use super::connection::State;
use super::{Datum, Result, Session, bytes_at, text_at};

/// After this many of SQLite's instructions, a call that began attached detaches.
const LONG_RUN: c_int = 2000;

#[derive(Clone, Copy, PartialEq)]
pub enum FunctionKind {
    Scalar,
    Deterministic,
    Aggregate,
    Window,
}

/// What a function is called for.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Scalar,
    Step,
    Inverse,
    Value,
    Final,
}

pub enum Failure {
    NoMemory,
    TooBig,
    Message(String),
}

pub trait Callbacks {
    /// `group` is a number that an aggregate keeps from call to call. It starts as zero.
    fn call(&self, vm: &mut Vm, function: usize, phase: Phase, group: &mut usize, call: Call<'_>);
    fn collate(&self, vm: &mut Vm, collation: usize, left: &[u8], right: &[u8]) -> Ordering;
    fn authorize(&self, vm: &mut Vm, action: c_int, details: [Option<&[u8]>; 4]) -> c_int;
    /// Returns whether to interrupt the statement.
    fn progress(&self, vm: &mut Vm) -> bool;
    /// `expanded` has the values of the parameters, unless that would be too long.
    fn trace(&self, vm: &mut Vm, sql: &[u8], expanded: Option<&[u8]>);
}

/// The arguments of a function, and the place for its result.
pub struct Call<'a> {
    context: *mut c::sqlite3_context,
    arguments: &'a [*mut c::sqlite3_value],
}

impl Call<'_> {
    pub fn argument_count(&self) -> usize {
        self.arguments.len()
    }

    #[inline]
    pub fn argument(&mut self, index: usize) -> Result<Datum<'_>> {
        // SAFETY: the value lasts for the call.
        unsafe { Datum::read(self.arguments[index]) }
    }

    #[inline]
    pub fn give(&mut self, value: Datum<'_>) {
        let (context, copy) = (self.context, c::SQLITE_TRANSIENT());
        // SAFETY: the context lasts for the call. The pointer of an empty slice is not null, and is not read.
        unsafe {
            match value {
                Datum::Null => c::sqlite3_result_null(context),
                Datum::Integer(value) => c::sqlite3_result_int64(context, value),
                Datum::Real(value) => c::sqlite3_result_double(context, value),
                Datum::Text(text) => c::sqlite3_result_text64(
                    context,
                    text.as_ptr().cast(),
                    text.len() as u64,
                    copy,
                    c::SQLITE_UTF8 as u8,
                ),
                Datum::Blob(blob) => c::sqlite3_result_blob64(context, blob.as_ptr().cast(), blob.len() as u64, copy),
            }
        }
    }

    pub fn fail(self, failure: Failure) {
        // SAFETY: the context lasts for the call, and copies the message.
        unsafe {
            match failure {
                Failure::NoMemory => c::sqlite3_result_error_nomem(self.context),
                Failure::TooBig => c::sqlite3_result_error_toobig(self.context),
                Failure::Message(text) => {
                    c::sqlite3_result_error(self.context, text.as_ptr().cast(), text.len() as c_int)
                }
            }
        }
    }
}

/// What a callback needs of the call into SQLite that caused it.
pub(super) struct Frame<'a> {
    vm: *mut Vm,
    callbacks: &'a dyn Callbacks,
    may_wait: bool,
    is_detached: Cell<bool>,
}

impl Frame<'_> {
    /// `call` uses no Python value.
    #[inline]
    pub fn run<R>(
        vm: &mut Vm,
        callbacks: &dyn Callbacks,
        state: &State,
        may_wait: bool,
        call: impl FnOnce() -> R,
    ) -> R {
        let frame = Frame { vm, callbacks, may_wait, is_detached: Cell::new(false) };
        let outer = state.frame.replace((&raw const frame).cast());
        if may_wait {
            frame.detach();
        }
        let result = call();
        frame.attach();
        state.frame.set(outer);
        result
    }

    #[inline]
    fn detach(&self) {
        if !self.is_detached.replace(true) {
            // SAFETY: the frame has the only access to the `Vm`, and attaches before it lends that.
            unsafe { (*self.vm).begin_sleep() }
        }
    }

    #[inline]
    fn attach(&self) {
        if self.is_detached.replace(false) {
            // SAFETY: as in `detach`, which came last.
            unsafe {
                (*self.vm).end_sleep();
                (*self.vm).take_up_settings();
            }
        }
    }
}

impl State {
    /// # Safety
    /// `data` is the address of a state, which SQLite has passed to a callback.
    unsafe fn at<'a>(data: *mut c_void) -> &'a State {
        // SAFETY: the state outlives its handle, and by rule 4 this thread holds its lock.
        unsafe { &*data.cast() }
    }

    fn as_data(&self) -> *mut c_void {
        std::ptr::from_ref(self).cast_mut().cast()
    }

    #[inline]
    fn with_frame<R>(&self, work: impl FnOnce(&Frame<'_>) -> R) -> Option<R> {
        // SAFETY: `Frame::run` takes the pointer back before its frame ends.
        unsafe { self.frame.get().cast::<Frame<'_>>().as_ref() }.map(work)
    }

    /// Runs `work` attached. It gives `None` while the connection is being dropped.
    #[inline]
    fn call_back<R>(&self, work: impl FnOnce(&dyn Callbacks, &mut Vm) -> R) -> Option<R> {
        self.with_frame(|frame| {
            frame.attach();
            // SAFETY: the frame has the only access to the `Vm`. A call into SQLite from `work` gets its own frame.
            let result = work(frame.callbacks, unsafe { &mut *frame.vm });
            if frame.may_wait {
                frame.detach();
            }
            result
        })
    }

    /// Calls the [`Callbacks`] at an interval of instructions, or else watches for long runs.
    pub fn install_progress_handler(&self, interval: Option<c_int>) {
        self.has_progress_handler.set(interval.is_some());
        let handler = if interval.is_some() { on_progress } else { on_long_run };
        // SAFETY: rules 1 and 2.
        unsafe {
            c::sqlite3_progress_handler(self.handle.get(), interval.unwrap_or(LONG_RUN), Some(handler), self.as_data())
        }
    }
}

/// What SQLite keeps for a function or a collation.
struct Registration {
    state: *mut c_void,
    number: usize,
}

impl Registration {
    /// # Safety
    /// SQLite has passed `data` to a function or a collation of ours.
    unsafe fn read<'a>(data: *mut c_void) -> (&'a State, usize) {
        // SAFETY: the caller's promise.
        unsafe {
            let Registration { state, number } = data.cast::<Registration>().read();
            (State::at(state), number)
        }
    }
}

unsafe extern "C" fn on_release(data: *mut c_void) {
    // SAFETY: SQLite passes each box here once, and never uses it again.
    unsafe {
        let (state, number) = Registration::read(data);
        state.released.borrow_mut().push(number);
        drop(Box::from_raw(data.cast::<Registration>()));
    }
}

/// # Safety
/// SQLite has passed the arguments to a function of ours.
#[inline]
unsafe fn dispatch(phase: Phase, context: *mut c::sqlite3_context, count: c_int, values: *mut *mut c::sqlite3_value) {
    // SAFETY: the caller's promise. An aggregate's memory starts as zeros, and is aligned for any number.
    unsafe {
        let (state, number) = Registration::read(c::sqlite3_user_data(context));
        let call = Call {
            context,
            arguments: if count > 0 { std::slice::from_raw_parts(values, count as usize) } else { &[] },
        };
        let mut no_group = 0;
        let group = match phase {
            Phase::Scalar => Some(&mut no_group),
            _ => c::sqlite3_aggregate_context(context, size_of::<usize>() as c_int).cast::<usize>().as_mut(),
        };
        let Some(group) = group else { return call.fail(Failure::NoMemory) };
        state.call_back(|callbacks, vm| callbacks.call(vm, number, phase, group, call));
    }
}

macro_rules! entries {
    ($($name:ident($($count:ident, $values:ident)?) => $phase:ident($($arguments:expr),*);)*) => {$(
        unsafe extern "C" fn $name(context: *mut c::sqlite3_context $(, $count: c_int, $values: *mut *mut c::sqlite3_value)?) {
            // SAFETY: only SQLite calls it.
            unsafe { dispatch(Phase::$phase, context, $($arguments),*) }
        }
    )*};
}

entries! {
    on_scalar(count, values) => Scalar(count, values);
    on_step(count, values) => Step(count, values);
    on_inverse(count, values) => Inverse(count, values);
    on_value() => Value(0, null_mut());
    on_final() => Final(0, null_mut());
}

unsafe extern "C" fn on_collate(
    data: *mut c_void,
    left_len: c_int,
    left: *const c_void,
    right_len: c_int,
    right: *const c_void,
) -> c_int {
    // SAFETY: only SQLite calls it, with texts that last for the call.
    let ((state, number), left, right) =
        unsafe { (Registration::read(data), bytes_at(left.cast(), left_len), bytes_at(right.cast(), right_len)) };
    state.call_back(|callbacks, vm| callbacks.collate(vm, number, left, right) as c_int).unwrap_or(0)
}

unsafe extern "C" fn on_authorize(
    data: *mut c_void,
    action: c_int,
    first: *const c_char,
    second: *const c_char,
    database: *const c_char,
    trigger: *const c_char,
) -> c_int {
    // SAFETY: only SQLite calls it, with texts that last for the call.
    let (state, details) = unsafe { (State::at(data), [first, second, database, trigger].map(|text| text_at(text))) };
    state.call_back(|callbacks, vm| callbacks.authorize(vm, action, details)).unwrap_or(c::SQLITE_DENY)
}

unsafe extern "C" fn on_progress(data: *mut c_void) -> c_int {
    // SAFETY: only SQLite calls it.
    unsafe { State::at(data) }.call_back(|callbacks, vm| callbacks.progress(vm).into()).unwrap_or(0)
}

unsafe extern "C" fn on_long_run(data: *mut c_void) -> c_int {
    // SAFETY: only SQLite calls it.
    unsafe { State::at(data) }.with_frame(|frame| frame.detach());
    0
}

unsafe extern "C" fn on_trace(_event: c_uint, data: *mut c_void, statement: *mut c_void, _sql: *mut c_void) -> c_int {
    // SAFETY: only SQLite calls it, with a statement that lasts for the call. The expanded text is ours to free.
    unsafe {
        let expanded = c::sqlite3_expanded_sql(statement.cast());
        let sql = text_at(c::sqlite3_sql(statement.cast())).unwrap_or_default();
        State::at(data).call_back(|callbacks, vm| callbacks.trace(vm, sql, text_at(expanded)));
        c::sqlite3_free(expanded.cast());
    }
    0
}

impl Session<'_> {
    fn register(&self, number: usize) -> *mut c_void {
        Box::into_raw(Box::new(Registration { state: self.state.as_data(), number })).cast()
    }

    /// The numbers of the functions and collations that have been replaced or refused since the last call.
    pub fn take_released(&self) -> Vec<usize> {
        self.state.released.take()
    }

    /// Defines a function by its number, or removes it.
    pub fn set_function(&mut self, name: &CStr, arity: c_int, kind: FunctionKind, number: Option<usize>) -> Result<()> {
        let (handle, name) = (self.handle(), name.as_ptr());
        let flags = c::SQLITE_UTF8 | if kind == FunctionKind::Deterministic { c::SQLITE_DETERMINISTIC } else { 0 };
        // SAFETY: rules 1 and 2. SQLite releases the registration even after a failure.
        self.check(unsafe {
            let Some(data) = number.map(|number| self.register(number)) else {
                return self.check(c::sqlite3_create_function_v2(
                    handle,
                    name,
                    arity,
                    flags,
                    null_mut(),
                    None,
                    None,
                    None,
                    None,
                ));
            };
            let (step, last, release) = (Some(on_step as _), Some(on_final as _), Some(on_release as _));
            match kind {
                FunctionKind::Scalar | FunctionKind::Deterministic => c::sqlite3_create_function_v2(
                    handle,
                    name,
                    arity,
                    flags,
                    data,
                    Some(on_scalar),
                    None,
                    None,
                    release,
                ),
                FunctionKind::Aggregate => {
                    c::sqlite3_create_function_v2(handle, name, arity, flags, data, None, step, last, release)
                }
                FunctionKind::Window => {
                    let (value, inverse) = (Some(on_value as _), Some(on_inverse as _));
                    c::sqlite3_create_window_function(
                        handle, name, arity, flags, data, step, last, value, inverse, release,
                    )
                }
            }
        })
    }

    /// Defines a collation by its number, or removes it.
    pub fn set_collation(&mut self, name: &CStr, number: Option<usize>) -> Result<()> {
        let data = number.map(|number| self.register(number));
        let (compare, release) = (data.map(|_| on_collate as _), data.map(|_| on_release as _));
        // SAFETY: rules 1 and 2. Unlike the call for functions, this one keeps nothing after a failure.
        self.check(unsafe {
            let kept = data.unwrap_or_default();
            let code =
                c::sqlite3_create_collation_v2(self.handle(), name.as_ptr(), c::SQLITE_UTF8, kept, compare, release);
            data.filter(|_| code != c::SQLITE_OK).into_iter().for_each(|data| on_release(data));
            code
        })
    }

    pub fn set_authorizing(&mut self, is_on: bool) -> Result<()> {
        // SAFETY: rules 1 and 2.
        self.check(unsafe {
            c::sqlite3_set_authorizer(self.handle(), is_on.then_some(on_authorize), self.state.as_data())
        })
    }

    pub fn set_progress_interval(&mut self, interval: Option<c_int>) {
        // SQLite may be about to divide by the interval, if this is called from the handler.
        self.state.install_progress_handler(interval.filter(|&interval| interval > 0));
    }

    pub fn set_tracing(&mut self, is_on: bool) -> Result<()> {
        let (events, data) = (c::SQLITE_TRACE_STMT, self.state.as_data());
        // SAFETY: rules 1 and 2.
        self.check(unsafe { c::sqlite3_trace_v2(self.handle(), events, is_on.then_some(on_trace), data) })
    }
}
