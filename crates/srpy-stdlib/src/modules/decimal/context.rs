//! The class of contexts. Its arithmetic is in `operations`.

use std::ops::RangeInclusive;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU8};

use srpy_decimal::{Arithmetic, Conditions, Context, Rounding, TooLarge};
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::signal_dict::SignalDict;
use super::signals::SignalSet;
use super::{State, no_memory};

/// From about this many digits on, an operation is long enough to run detached.
const LONG_DIGITS: usize = 4000;

/// In the order of the enum.
pub(super) static ROUNDINGS: [(&str, Rounding); 8] = [
    ("ROUND_UP", Rounding::Up),
    ("ROUND_DOWN", Rounding::Down),
    ("ROUND_CEILING", Rounding::Ceiling),
    ("ROUND_FLOOR", Rounding::Floor),
    ("ROUND_HALF_UP", Rounding::HalfUp),
    ("ROUND_HALF_DOWN", Rounding::HalfDown),
    ("ROUND_HALF_EVEN", Rounding::HalfEven),
    ("ROUND_05UP", Rounding::ZeroFiveUp),
];

pub(super) fn rounding_named(name: ValueRef<'_>) -> PyResult<Rounding> {
    let found =
        name.downcast::<Str>().and_then(|name| ROUNDINGS.iter().find(|(its, _)| name.as_bytes() == its.as_bytes()));
    found.map(|&(_, rounding)| rounding).ok_or_else(|| {
        error!(
            TypeError,
            "valid values for rounding are:\n  [ROUND_CEILING, ROUND_FLOOR, ROUND_UP, ROUND_DOWN,\n   \
            ROUND_HALF_UP, ROUND_HALF_DOWN, ROUND_HALF_EVEN,\n   ROUND_05UP]"
        )
    })
}

fn required(value: Option<ValueRef<'_>>) -> PyResult<ValueRef<'_>> {
    value.ok_or_else(|| error!(AttributeError, "context attributes cannot be deleted"))
}

fn integer_in(value: Option<ValueRef<'_>>, range: RangeInclusive<i64>, complaint: &str) -> PyResult<i64> {
    let value = IntRef::of(required(value)?).ok_or_else(|| error!(TypeError, "an integer is required"))?;
    let value = value.to_i64().ok_or_else(|| error!(OverflowError, "Python int too large to convert to C ssize_t"))?;
    if range.contains(&value) { Ok(value) } else { Err(error!(ValueError, "{complaint}")) }
}

/// From a list of signals, or a mapping of all of them.
fn listed_signals(vm: &mut Vm, signals: ValueRef<'_>) -> PyResult<Conditions> {
    let Some(list) = signals.downcast::<List>() else { return SignalDict::read(vm, signals) };
    let state = State::get(vm)?;
    list.to_vec(vm)?
        .iter()
        .try_fold(Conditions::NONE, |all, signal| Ok(all | state.exceptions.conditions_of(signal.view())?))
}

#[derive(Object)]
pub(super) struct ContextObject {
    precision: AtomicI64,
    min_exponent: AtomicI64,
    max_exponent: AtomicI64,
    rounding: AtomicU8,
    clamps: AtomicBool,
    has_capitals: AtomicBool,
    pub flags: Owned<SignalSet>,
    pub traps: Owned<SignalSet>,
    /// The mappings of those two, once a program has asked for them.
    mappings: [Field<SignalDict>; 2],
}

impl ContextObject {
    pub fn with(context: Context, traps: Conditions) -> ContextObject {
        ContextObject {
            precision: context.precision.into(),
            min_exponent: context.min_exponent.into(),
            max_exponent: context.max_exponent.into(),
            rounding: (context.rounding as u8).into(),
            clamps: context.clamps.into(),
            has_capitals: true.into(),
            flags: SignalSet::new(Conditions::NONE),
            traps: SignalSet::new(traps),
            mappings: Default::default(),
        }
    }

    pub fn duplicate(&self) -> ContextObject {
        let copy = ContextObject::with(self.parameters(), self.traps.get());
        copy.flags.set(self.flags.get());
        ContextObject { has_capitals: self.has_capitals().into(), ..copy }
    }

    #[inline]
    pub fn parameters(&self) -> Context {
        Context {
            precision: self.precision.load(Relaxed),
            min_exponent: self.min_exponent.load(Relaxed),
            max_exponent: self.max_exponent.load(Relaxed),
            rounding: ROUNDINGS[usize::from(self.rounding.load(Relaxed)) % ROUNDINGS.len()].1,
            clamps: self.clamps.load(Relaxed),
        }
    }

    #[inline]
    pub fn has_capitals(&self) -> bool {
        self.has_capitals.load(Relaxed)
    }

    /// Runs an operation that works on about `digits` digits, and signals its conditions.
    #[inline(always)]
    pub fn compute<R>(
        &self,
        vm: &mut Vm,
        digits: usize,
        operation: impl Fn(&mut Arithmetic) -> Result<R, TooLarge>,
    ) -> PyResult<R> {
        #[cold]
        fn detached<R>(vm: &mut Vm, arithmetic: &mut Arithmetic, operation: &dyn Fn(&mut Arithmetic) -> R) -> R {
            vm.detach(|| operation(arithmetic))
        }
        let mut arithmetic = Arithmetic::new(self.parameters());
        let result =
            if digits < LONG_DIGITS { operation(&mut arithmetic) } else { detached(vm, &mut arithmetic, &operation) };
        let result = result.map_err(no_memory)?;
        self.signal(vm, arithmetic.conditions).map(|()| result)
    }

    #[inline(always)]
    pub fn signal(&self, vm: &mut Vm, conditions: Conditions) -> PyResult<()> {
        #[cold]
        fn raise(vm: &mut Vm, trapped: Conditions) -> PyResult<()> {
            Err(State::get(vm)?.exceptions.raise(vm, trapped)?)
        }
        self.flags.add(conditions);
        let trapped = conditions & self.traps.get();
        if trapped == Conditions::NONE { Ok(()) } else { raise(vm, trapped) }
    }

    /// Sets an attribute as the constructor does. `None` leaves it.
    pub fn configure(&self, vm: &mut Vm, name: &str, value: ValueRef<'_>) -> PyResult<()> {
        let set: fn(&ContextObject, Option<ValueRef<'_>>) -> PyResult<()> = match name {
            "prec" => ContextObject::set_prec,
            "rounding" => ContextObject::set_rounding,
            "Emin" => ContextObject::set_min_exponent,
            "Emax" => ContextObject::set_max_exponent,
            "capitals" => ContextObject::set_capitals,
            "clamp" => ContextObject::set_clamp,
            "flags" | "traps" if value.is_none() => return Ok(()),
            "flags" => return listed_signals(vm, value).map(|signals| self.flags.set(signals)),
            "traps" => return listed_signals(vm, value).map(|signals| self.traps.set(signals)),
            _ => return Err(error!(TypeError, "this function got an unexpected keyword argument '{name}'")),
        };
        if value.is_none() { Ok(()) } else { set(self, Some(value)) }
    }
}

/// The precision, rounding and range of arithmetic, the signals that have occurred, and those that raise exceptions.
///
/// >>> Context(prec=3, rounding=ROUND_UP).divide(1, 3)
/// Decimal('0.334')
#[class(name = "Context", module = "decimal", subclassable, with(ContextObject::OPERATIONS, ContextObject::TABLED))]
impl ContextObject {
    #[new]
    #[parameters = "prec=None, rounding=None, Emin=None, Emax=None, capitals=None, clamp=None, flags=None, traps=None"]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, _args: Args<'_>) -> PyResult<Owned<ContextObject>> {
        State::get(vm)?.templates[0].duplicate().into_instance_of(vm, class)
    }

    #[parameters = "/, prec=None, rounding=None, Emin=None, Emax=None, capitals=None, clamp=None, flags=None, traps=None"]
    fn __init__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        const NAMES: [&str; 8] = ["prec", "rounding", "Emin", "Emax", "capitals", "clamp", "flags", "traps"];
        let Some(given) = NAMES.get(..args.positional().len()) else {
            return Err(error!(TypeError, "function takes at most 8 arguments ({} given)", args.values.len()));
        };
        given.iter().zip(args.positional()).try_for_each(|(name, &value)| self.configure(vm, name, value))?;
        for (name, value) in args.keywords().iter() {
            if let Some(index) = given.iter().position(|&other| *name == *other) {
                return Err(error!(
                    TypeError,
                    "argument for function given by name ('{}') and position ({})",
                    *name,
                    index + 1
                ));
            }
            self.configure(vm, name.to_str()?, value)?;
        }
        Ok(())
    }

    /// The most digits that a result has.
    #[getter]
    fn prec(&self) -> i64 {
        self.parameters().precision
    }

    #[setter]
    fn set_prec(&self, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = integer_in(value, 1..=Context::MAX_PRECISION, "valid range for prec is [1, MAX_PREC]");
        value.map(|value| self.precision.store(value, Relaxed))
    }

    #[getter]
    #[name = "Emin"]
    fn get_min_exponent(&self) -> i64 {
        self.parameters().min_exponent
    }

    #[setter]
    #[name = "Emin"]
    fn set_min_exponent(&self, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = integer_in(value, -Context::MAX_EXPONENT..=0, "valid range for Emin is [MIN_EMIN, 0]");
        value.map(|value| self.min_exponent.store(value, Relaxed))
    }

    #[getter]
    #[name = "Emax"]
    fn get_max_exponent(&self) -> i64 {
        self.parameters().max_exponent
    }

    #[setter]
    #[name = "Emax"]
    fn set_max_exponent(&self, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = integer_in(value, 0..=Context::MAX_EXPONENT, "valid range for Emax is [0, MAX_EMAX]");
        value.map(|value| self.max_exponent.store(value, Relaxed))
    }

    #[getter]
    #[name = "rounding"]
    fn rounding_name(&self) -> Ref<'static, Str> {
        Str::intern_text(ROUNDINGS[self.parameters().rounding as usize].0)
    }

    #[setter]
    fn set_rounding(&self, value: Option<ValueRef<'_>>) -> PyResult<()> {
        rounding_named(required(value)?).map(|rounding| self.rounding.store(rounding as u8, Relaxed))
    }

    #[getter]
    fn capitals(&self) -> i32 {
        self.has_capitals().into()
    }

    #[setter]
    fn set_capitals(&self, value: Option<ValueRef<'_>>) -> PyResult<()> {
        integer_in(value, 0..=1, "valid values for capitals are 0 or 1")
            .map(|value| self.has_capitals.store(value == 1, Relaxed))
    }

    #[getter]
    fn clamp(&self) -> i32 {
        self.parameters().clamps.into()
    }

    #[setter]
    fn set_clamp(&self, value: Option<ValueRef<'_>>) -> PyResult<()> {
        integer_in(value, 0..=1, "valid values for clamp are 0 or 1")
            .map(|value| self.clamps.store(value == 1, Relaxed))
    }

    /// For each signal, whether it has occurred.
    #[getter]
    #[name = "flags"]
    fn flags_mapping(&self, vm: &mut Vm) -> PyResult<Owned<SignalDict>> {
        SignalDict::of(vm, &self.flags, &self.mappings[0])
    }

    #[setter]
    fn set_flags(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        SignalDict::read(vm, required(value)?).map(|signals| self.flags.set(signals))
    }

    /// For each signal, whether it raises an exception.
    #[getter]
    #[name = "traps"]
    fn traps_mapping(&self, vm: &mut Vm) -> PyResult<Owned<SignalDict>> {
        SignalDict::of(vm, &self.traps, &self.mappings[1])
    }

    #[setter]
    fn set_traps(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        SignalDict::read(vm, required(value)?).map(|signals| self.traps.set(signals))
    }

    /// Reset all the flags.
    fn clear_flags(&self) {
        self.flags.clear();
    }

    /// Reset all the traps.
    fn clear_traps(&self) {
        self.traps.clear();
    }

    /// Return the exponent of the smallest subnormal number.
    #[name = "Etiny"]
    fn tiny_exponent(&self) -> i64 {
        self.parameters().tiny_exponent()
    }

    /// Return the exponent of the largest number.
    #[name = "Etop"]
    fn top_exponent(&self) -> i64 {
        self.parameters().top_exponent()
    }

    /// Return a context with the same attributes.
    #[name = "copy"]
    #[name = "__copy__"]
    fn copy(&self) -> Owned<ContextObject> {
        self.duplicate().into_object()
    }

    fn __reduce__(this: Ref<'_, ContextObject>, vm: &mut Vm) -> PyResult {
        let state = State::get(vm)?;
        let [flags, traps] =
            [&this.flags, &this.traps].map(|signals| state.exceptions.list(signals.get()).into_value());
        let Context { precision, min_exponent, max_exponent, clamps, .. } = this.parameters();
        let (rounding, capitals) = (this.rounding_name().any().own(), int(this.has_capitals().into()));
        let arguments = [
            int(precision),
            rounding,
            int(min_exponent),
            int(max_exponent),
            capitals,
            int(clamps.into()),
            flags?,
            traps?,
        ];
        (this.class(), Tuple::new(arguments)?).into_value()
    }

    fn __repr__(&self) -> String {
        let Context { precision, min_exponent, max_exponent, rounding, clamps } = self.parameters();
        format!(
            "Context(prec={precision}, rounding={}, Emin={min_exponent}, Emax={max_exponent}, capitals={}, clamp={}, \
            flags=[{}], traps=[{}])",
            ROUNDINGS[rounding as usize].0,
            self.capitals(),
            i32::from(clamps),
            self.flags.names(),
            self.traps.names(),
        )
    }
}
