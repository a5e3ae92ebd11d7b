//! The exception classes that stand for conditions.

use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

use srpy_decimal::Conditions;
use srpy_runtime::core::object::native::ClassFn;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::make_class;

struct Definition {
    name: &'static str,
    conditions: Conditions,
    /// By name. With none, the base is `DecimalException`.
    bases: &'static [&'static str],
    builtin_base: Option<ClassFn>,
    doc: &'static str,
}

macro_rules! definitions {
    ($($name:ident($($base:ident),*) $(+ $builtin:ident)? = $conditions:ident, $doc:literal;)*) => {
        [$(Definition {
            name: stringify!($name),
            conditions: Conditions::$conditions,
            bases: &[$(stringify!($base)),*],
            builtin_base: definitions!(@builtin $($builtin)?),
            doc: $doc,
        }),*]
    };
    (@builtin) => { None };
    (@builtin $class:ident) => { Some(exc::$class::class) };
}

pub(super) const SIGNAL_COUNT: usize = 9;

/// First the signals, each after its bases. Of several that are trapped, the last is raised.
static DEFINITIONS: [Definition; SIGNAL_COUNT + 4] = definitions! {
    Clamped() = CLAMPED, "An exponent was changed to fit the context.";
    Rounded() = ROUNDED, "Digits were dropped, though they may have been zeros.";
    Inexact() = INEXACT, "Digits other than zero were dropped.";
    Subnormal() = SUBNORMAL, "A result is below the normal range, before rounding.";
    Underflow(Inexact, Rounded, Subnormal) = UNDERFLOW, "A result is both subnormal and inexact.";
    Overflow(Inexact, Rounded) = OVERFLOW, "A result is too large for the context.";
    DivisionByZero() + ZeroDivisionError = DIVISION_BY_ZERO, "A finite number was divided by zero.";
    FloatOperation() + TypeError = FLOAT_OPERATION, "A float was mixed with decimals.";
    InvalidOperation() = ANY_INVALID, "An operation has no meaningful result.";
    ConversionSyntax(InvalidOperation) = CONVERSION_SYNTAX, "A string is not a number.";
    DivisionImpossible(InvalidOperation) = DIVISION_IMPOSSIBLE, "An integer quotient has more digits than the precision.";
    DivisionUndefined(InvalidOperation) + ZeroDivisionError = DIVISION_UNDEFINED, "Zero was divided by zero.";
    InvalidContext(InvalidOperation) = INVALID_CONTEXT, "A context is not valid.";
};

/// The flags or the traps of a context.
#[derive(Object)]
pub(super) struct SignalSet(AtomicU16);

impl SignalSet {
    pub fn new(conditions: Conditions) -> Owned<SignalSet> {
        Owned::new(SignalSet(conditions.0.into()))
    }

    #[inline]
    pub fn get(&self) -> Conditions {
        Conditions(self.0.load(Relaxed))
    }

    pub fn set(&self, conditions: Conditions) {
        self.0.store(conditions.0, Relaxed);
    }

    pub fn clear(&self) {
        self.set(Conditions::NONE);
    }

    /// It writes only what is new, so threads that share a context seldom contend.
    #[inline]
    pub fn add(&self, conditions: Conditions) {
        if self.get() & conditions != conditions {
            self.0.fetch_or(conditions.0, Relaxed);
        }
    }

    pub fn remove(&self, conditions: Conditions) {
        self.0.fetch_and(!conditions.0, Relaxed);
    }

    /// The names of its signals, in the order of their conditions.
    pub fn names(&self) -> String {
        let mut signals: Vec<_> =
            DEFINITIONS[..SIGNAL_COUNT].iter().filter(|it| it.conditions.meets(self.get())).collect();
        signals.sort_by_key(|signal| (signal.conditions & self.get()).0.trailing_zeros());
        signals.iter().map(|signal| signal.name).collect::<Vec<_>>().join(", ")
    }
}

#[derive(Trace)]
pub(super) struct Exceptions {
    root: Owned<Type>,
    /// One for each definition.
    classes: Vec<Owned<Type>>,
}

pub(super) fn not_a_signal() -> PyErr {
    error!(
        KeyError,
        "valid values for signals are:\n  [InvalidOperation, FloatOperation, DivisionByZero,\n   \
        Overflow, Underflow, Subnormal, Inexact, Rounded,\n   Clamped]"
    )
}

impl Exceptions {
    pub fn new(vm: &mut Vm) -> PyResult<Exceptions> {
        let root =
            make_class(vm, "DecimalException", &[exc::ArithmeticError::class().any()], "The base of the signals.")?;
        let mut classes: Vec<Owned<Type>> = Vec::new();
        for definition in &DEFINITIONS {
            let named = |&name: &&str| {
                DEFINITIONS.iter().zip(&classes).find(|(it, _)| it.name == name).map(|(_, class)| class.any())
            };
            let mut bases: Vec<_> = definition.bases.iter().filter_map(named).collect();
            bases.extend(bases.is_empty().then(|| root.any()));
            bases.extend(definition.builtin_base.map(|class| class().any()));
            let class = make_class(vm, definition.name, &bases, definition.doc)?;
            classes.push(class);
        }
        Ok(Exceptions { root, classes })
    }

    pub fn add_to(&self, vm: &mut Vm, module: &Module) -> PyResult<()> {
        module.add(vm, "DecimalException", self.root.view())?;
        DEFINITIONS
            .iter()
            .zip(&self.classes)
            .try_for_each(|(definition, class)| module.add(vm, definition.name, class.view()))
    }

    /// Each signal with its conditions, the most serious first.
    pub fn signals(&self) -> impl Iterator<Item = (Ref<'_, Type>, Conditions)> {
        (0..SIGNAL_COUNT).rev().map(|index| (self.classes[index].view(), DEFINITIONS[index].conditions))
    }

    pub fn conditions_of(&self, signal: ValueRef<'_>) -> PyResult<Conditions> {
        self.signals().find(|(class, _)| class.is(signal)).map(|(_, conditions)| conditions).ok_or_else(not_a_signal)
    }

    pub fn list(&self, conditions: Conditions) -> Vec<Ref<'_, Type>> {
        self.signals().filter(|(_, its)| its.meets(conditions)).map(|(class, _)| class).collect()
    }

    /// The exception for conditions that are trapped. Its argument lists them.
    pub fn raise(&self, vm: &mut Vm, trapped: Conditions) -> PyResult<PyErr> {
        let signals = self.list(trapped);
        let (invalid, kinds) =
            (self.classes[SIGNAL_COUNT - 1].view(), DEFINITIONS.iter().zip(&self.classes).skip(SIGNAL_COUNT));
        let mut causes: Vec<_> = trapped.meets(Conditions::INVALID_OPERATION).then_some(invalid).into_iter().collect();
        causes.extend(kinds.filter(|(kind, _)| kind.conditions.meets(trapped)).map(|(_, class)| class.view()));
        causes.extend(signals.iter().filter(|signal| !signal.is(invalid)));
        Ok(vm.raise(signals.first().copied().unwrap_or(invalid), &[causes.into_value()?.view()]))
    }
}
