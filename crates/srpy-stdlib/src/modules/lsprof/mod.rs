//! `_lsprof`, the profiler behind `cProfile`. It is a tool of `sys.monitoring`.

mod profile;

use std::collections::HashMap;
use std::sync::LazyLock;
use std::time::Instant;

use profile::{Profile, Totals};
use srpy_runtime::core::state::monitoring::EventKind;
use srpy_runtime::core::types::native::{NativeFunction, NativeMethod};
use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use crate::support::lock::current_ident;
use crate::support::nanoseconds::{SECOND, scaled};

const TOOL: i64 = 2;
const CALLBACKS: [(EventKind, &str); 9] = [
    (EventKind::Start, "_pystart_callback"),
    (EventKind::Resume, "_pystart_callback"),
    (EventKind::Throw, "_pythrow_callback"),
    (EventKind::Return, "_pyreturn_callback"),
    (EventKind::Yield, "_pyreturn_callback"),
    (EventKind::Unwind, "_pyreturn_callback"),
    (EventKind::Call, "_ccall_callback"),
    (EventKind::NativeReturn, "_creturn_callback"),
    (EventKind::NativeRaise, "_creturn_callback"),
];

struct_sequence! {
    /// The calls of one function.
    Entry: "_lsprof" "profiler_entry" (code, callcount, reccallcount, totaltime, inlinetime, calls)
}

struct_sequence! {
    /// The calls of one function from one other.
    SubEntry: "_lsprof" "profiler_subentry" (code, callcount, reccallcount, totaltime, inlinetime)
}

#[derive(Trace, Default)]
struct State {
    /// For each function of the profile, its code or its description.
    labels: Vec<Value>,
    /// From the address of a code object or of a native definition to the function's number.
    numbers: Leaf<HashMap<usize, usize>>,
    profile: Leaf<Profile>,
    timer: Option<Value>,
    /// The seconds in one of the timer's ticks. If it is zero, the timer gives seconds.
    time_unit: f64,
    records_native_calls: bool,
    is_enabled: bool,
    is_in_timer: bool,
}

#[derive(Object, Default)]
pub struct Profiler(Guarded<State>);

fn call_monitoring(vm: &mut Vm, function: &'static str, args: &[ValueRef<'_>]) -> PyResult {
    let monitoring = vm.import_attr("sys", name!("monitoring"))?;
    vm.call_method(monitoring.view(), Str::intern_text(function), &[&[int(TOOL).view()], args].concat())
}

/// The address of a native callable's definition, unless it lacks the receiver that it needs.
fn native_key(vm: &mut Vm, callable: ValueRef<'_>, first: ValueRef<'_>) -> Option<usize> {
    let definition = match callable.downcast::<NativeMethod>() {
        Some(method) => first.class().is_subclass(vm, method.owner.view()).then_some(method.def)?,
        None => callable.downcast::<NativeFunction>()?.def,
    };
    Some(std::ptr::from_ref(definition).addr())
}

fn describe_native(vm: &mut Vm, callable: ValueRef<'_>) -> PyResult {
    let Some(function) = callable.downcast::<NativeFunction>() else { return vm.repr(callable).into_value() };
    let name = function.def.name;
    let method = function.receiver.as_ref().and_then(|receiver| vm.special(receiver.view(), Str::intern_text(name)));
    match (method, function.home.as_ref().and_then(|home| home.view().downcast::<Str>())) {
        (Some(method), _) => vm.repr(method.view()).into_value(),
        (_, Some(module)) => format!("<built-in method {}.{name}>", *module).into_value(),
        _ => format!("<built-in method {name}>").into_value(),
    }
}

impl Profiler {
    /// The time, in nanoseconds or in the timer's ticks.
    fn now(&self, vm: &mut Vm) -> i64 {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        let (timer, unit) = self.0.with(vm, |state, _| {
            state.is_in_timer = state.timer.is_some();
            (state.timer.clone(), state.time_unit)
        });
        let Some(timer) = timer else { return START.elapsed().as_nanos() as i64 };
        let time = vm.call(timer.view(), &[]);
        self.0.with(vm, |state, _| state.is_in_timer = false);
        let ticks = |time: Value| {
            if unit > 0.0 {
                vm.to_integer(time.view(), "long long")
            } else {
                scaled(vm, time.view(), SECOND, f64::floor)
            }
        };
        time.and_then(ticks).unwrap_or_else(|error| {
            vm.report_unraisable(error, "Exception ignored while calling _lsprof timer", Some(timer.view()));
            0
        })
    }

    fn enter(&self, vm: &mut Vm, key: usize, label: impl FnOnce(&mut Vm) -> PyResult) -> PyResult<()> {
        let is_known = self.0.with(vm, |state, _| state.numbers.contains_key(&key));
        let (label, now) = (if is_known { None } else { Some(label(vm)?) }, self.now(vm));
        self.0.with(vm, |state, _| {
            if let Some(label) = label.filter(|_| !state.numbers.contains_key(&key)) {
                state.numbers.0.insert(key, state.labels.len());
                state.labels.push(label);
            }
            // The profile may have been cleared meanwhile.
            if let Some(&function) = state.numbers.get(&key) {
                state.profile.0.enter(current_ident(), function, now);
            }
        });
        Ok(())
    }

    fn leave(&self, vm: &mut Vm) {
        let now = self.now(vm);
        self.0.with(vm, |state, _| state.profile.0.leave(current_ident(), now));
    }

    fn profiled_native(&self, vm: &mut Vm, callable: ValueRef<'_>, first: ValueRef<'_>) -> Option<usize> {
        native_key(vm, callable, first).filter(|_| self.0.with(vm, |state, _| state.records_native_calls))
    }

    fn check_not_in_timer(&self, vm: &mut Vm, action: &str) -> PyResult<()> {
        match self.0.with(vm, |state, _| state.is_in_timer) {
            true => Err(error!(RuntimeError, "cannot {action} profiler in external timer")),
            false => Ok(()),
        }
    }
}

/// Counts and times the calls that a program makes, on all threads.
///
/// timer returns the time. If timeunit is given, it returns a whole number of ticks of that many seconds.
#[class(name = "Profiler", module = "_lsprof", subclassable)]
impl Profiler {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, _args: Args<'_>) -> PyResult<Owned<Profiler>> {
        Profiler::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named] timer: Option<ValueRef<'_>>,
        #[named]
        #[default(0.0)]
        timeunit: f64,
        #[named]
        #[default(true)]
        subcalls: bool,
        #[named]
        #[default(true)]
        builtins: bool,
    ) {
        self.0.with(vm, |state, _| {
            (state.timer, state.time_unit) = (timer.map(Ref::own), timeunit);
            (state.profile.0.records_callees, state.records_native_calls) = (subcalls, builtins);
        });
    }

    /// Start profiling. subcalls records who calls whom, and builtins the calls of native functions.
    fn enable(
        this: Ref<'_, Profiler>,
        vm: &mut Vm,
        #[named] subcalls: Option<bool>,
        #[named] builtins: Option<bool>,
    ) -> PyResult<()> {
        call_monitoring(vm, "use_tool_id", &[name!("cProfile").any()])?;
        this.0.with(vm, |state, _| {
            state.profile.0.records_callees = subcalls.unwrap_or(state.profile.records_callees);
            (state.records_native_calls, state.is_enabled) = (builtins.unwrap_or(state.records_native_calls), true);
        });
        for (kind, method) in CALLBACKS {
            let callback = vm.get_attr(this.any(), Str::intern_text(method))?;
            call_monitoring(vm, "register_callback", &[int(kind.bit().into()).view(), callback.view()])?;
        }
        let events = CALLBACKS.iter().fold(0, |events, (kind, _)| events | kind.bit());
        call_monitoring(vm, "set_events", &[int(events.into()).view()]).map(drop)
    }

    /// Stop profiling.
    fn disable(&self, vm: &mut Vm) -> PyResult<()> {
        self.check_not_in_timer(vm, "disable")?;
        if self.0.with(vm, |state, _| std::mem::take(&mut state.is_enabled)) {
            call_monitoring(vm, "free_tool_id", &[])?;
            let now = self.now(vm);
            self.0.with(vm, |state, _| state.profile.0.leave_all(now));
        }
        Ok(())
    }

    /// Forget all that has been recorded.
    fn clear(&self, vm: &mut Vm) -> PyResult<()> {
        self.check_not_in_timer(vm, "clear")?;
        drop(self.0.with(vm, |state, _| {
            state.profile.0.leave_all(0);
            state.profile.0.functions.clear();
            state.numbers.0.clear();
            std::mem::take(&mut state.labels)
        }));
        Ok(())
    }

    /// Return a list with a profiler_entry for each function that has been called.
    fn getstats(&self, vm: &mut Vm) -> PyResult<Vec<Value>> {
        let (labels, functions, unit) = self.0.with(vm, |state, _| {
            let unit = if state.timer.is_some() && state.time_unit > 0.0 { state.time_unit } else { 1e-9 };
            (state.labels.clone(), state.profile.functions.clone(), unit)
        });
        let fields = |function: usize, totals: Totals| {
            let [calls, recursive] = [totals.calls, totals.recursive_calls].map(|count| int(count as i64));
            let [total, own] = [totals.total_time, totals.own_time].map(|ticks| float(ticks as f64 * unit));
            vec![labels[function].clone(), calls, recursive, total, own]
        };
        let mut entries = Vec::new();
        for (number, function) in functions.iter().enumerate().filter(|(_, function)| function.totals.calls != 0) {
            let mut callees: Vec<_> = function.callees.iter().collect();
            callees.sort_by_key(|&(&callee, _)| callee);
            let callees = callees.into_iter().map(|(&callee, &totals)| SubEntry::build(vm, &fields(callee, totals)));
            let callees = callees.collect::<PyResult<Vec<_>>>()?;
            let mut entry = fields(number, function.totals);
            entry.push((!callees.is_empty()).then_some(callees).into_value()?);
            entries.push(Entry::build(vm, &entry)?);
        }
        Ok(entries)
    }

    fn _pystart_callback(&self, vm: &mut Vm, code: ValueRef<'_>, _offset: ValueRef<'_>) -> PyResult<()> {
        self.enter(vm, code.id(), |_| Ok(code.own()))
    }

    fn _pythrow_callback(
        &self,
        vm: &mut Vm,
        code: ValueRef<'_>,
        offset: ValueRef<'_>,
        _error: ValueRef<'_>,
    ) -> PyResult<()> {
        self._pystart_callback(vm, code, offset)
    }

    fn _pyreturn_callback(&self, vm: &mut Vm, _code: ValueRef<'_>, _offset: ValueRef<'_>, _value: ValueRef<'_>) {
        self.leave(vm);
    }

    fn _ccall_callback(
        &self,
        vm: &mut Vm,
        _code: ValueRef<'_>,
        _offset: ValueRef<'_>,
        callable: ValueRef<'_>,
        first: ValueRef<'_>,
    ) -> PyResult<()> {
        self.profiled_native(vm, callable, first)
            .map_or(Ok(()), |key| self.enter(vm, key, |vm| describe_native(vm, callable)))
    }

    fn _creturn_callback(
        &self,
        vm: &mut Vm,
        _code: ValueRef<'_>,
        _offset: ValueRef<'_>,
        callable: ValueRef<'_>,
        first: ValueRef<'_>,
    ) {
        if self.profiled_native(vm, callable, first).is_some() {
            self.leave(vm);
        }
    }
}

pub struct Lsprof;

/// The profiler that cProfile is built on.
#[module(name = "_lsprof", classes(Profiler, Entry, SubEntry))]
impl Lsprof {}
