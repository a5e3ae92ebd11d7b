//! `_decimal`. The arithmetic is in the crate `srpy-decimal`.
#![allow(clippy::doc_lazy_continuation, reason = "a doctest is no Markdown quotation")]

mod class;
mod compare;
mod context;
mod convert;
mod current;
mod format;
mod operations;
mod signal_dict;
mod signals;

use class::DecimalObject;
use context::{ContextObject, ROUNDINGS};
use current::LocalContext;
use srpy_decimal::{Conditions, Context, Rounding, TooLarge};
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::modules::contextvars::Variable;

const IEEE_MAX_BITS: i64 = 512;
const TEMPLATES: [&str; 3] = ["DefaultContext", "BasicContext", "ExtendedContext"];

/// What the module makes once for an interpreter.
#[derive(Object)]
struct State {
    /// Holds the current context.
    variable: Owned<Variable>,
    /// In the order of [`TEMPLATES`].
    templates: [Owned<ContextObject>; 3],
    exceptions: signals::Exceptions,
    tuple_class: Value,
    signal_dict_class: Owned<Type>,
    rational_class: Value,
}

#[derive(Object, Default)]
struct StateCell(Field<State>);

impl State {
    fn get(vm: &mut Vm) -> PyResult<Owned<State>> {
        let cell = vm.interpreter_state::<StateCell>();
        match cell.0.load(vm) {
            Some(state) => Ok(state),
            None => State::new(vm).map(|state| cell.0.get_or_set(vm, Owned::new(state))),
        }
    }

    fn new(vm: &mut Vm) -> PyResult<State> {
        let number_class = vm.import_attr("numbers", name!("Number"))?;
        vm.call_method(number_class.view(), name!("register"), &[DecimalObject::class().any()])?;
        let named_tuple = vm.import_attr("collections", name!("namedtuple"))?;
        let tuple_class =
            vm.call(named_tuple.view(), &[name!("DecimalTuple").any(), name!("sign digits exponent").any()])?;
        vm.set_attr(tuple_class.view(), name!("__module__"), name!("decimal").any())?;
        let mapping = vm.import_attr("collections.abc", name!("MutableMapping"))?;
        let signal_dict_bases = [signal_dict::SignalDict::class().any(), mapping.view()];

        let errors = Conditions::ANY_INVALID | Conditions::DIVISION_BY_ZERO | Conditions::OVERFLOW;
        let template = |precision, rounding, traps| {
            let context = Context { precision, rounding, min_exponent: -999_999, max_exponent: 999_999, clamps: false };
            ContextObject::with(context, traps).into_object()
        };
        Ok(State {
            variable: Variable::named(name!("current_context")),
            templates: [
                template(28, Rounding::HalfEven, errors),
                template(9, Rounding::HalfUp, errors | Conditions::UNDERFLOW | Conditions::CLAMPED),
                template(9, Rounding::HalfEven, Conditions::NONE),
            ],
            exceptions: signals::Exceptions::new(vm)?,
            tuple_class,
            signal_dict_class: make_class(
                vm,
                "SignalDict",
                &signal_dict_bases,
                "The flags or the traps of a context.",
            )?,
            rational_class: vm.import_attr("numbers", name!("Rational"))?,
        })
    }
}

/// A built-in class cannot have several bases.
fn make_class(vm: &mut Vm, name: &str, bases: &[ValueRef<'_>], doc: &str) -> PyResult<Owned<Type>> {
    let entries = [(name!("__module__"), name!("decimal").any().own()), (name!("__doc__"), doc.into_value()?)];
    let (name, bases, namespace) = (Str::new(name)?, Tuple::from_slice(bases)?, Dict::from_names(entries.into_iter())?);
    let class = vm.call(Type::class().any(), &[name.any(), bases.any(), namespace.any()])?;
    class.downcast().map_err(|_| error!(SystemError, "type() made no class"))
}

#[cold]
fn no_memory(_: TooLarge) -> PyErr {
    stackref::AllocError.into()
}

pub struct DecimalModule;

/// Decimal floating point. Programs use it through the module decimal.
#[module(name = "_decimal", classes(DecimalObject, ContextObject))]
impl DecimalModule {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let state = State::get(vm)?;
        module.add(vm, "DecimalTuple", state.tuple_class.view())?;
        state.exceptions.add_to(vm, &module)?;
        TEMPLATES
            .iter()
            .zip(&state.templates)
            .try_for_each(|(name, template)| module.add(vm, name, template.view()))?;
        ROUNDINGS.iter().try_for_each(|&(name, _)| module.add(vm, name, Str::intern_text(name)))?;
        module.add(vm, "HAVE_CONTEXTVAR", true)?;
        module.add(vm, "HAVE_THREADS", true)?;
        module.add(vm, "MAX_PREC", Context::WIDEST.precision)?;
        module.add(vm, "MAX_EMAX", Context::WIDEST.max_exponent)?;
        module.add(vm, "MIN_EMIN", Context::WIDEST.min_exponent)?;
        module.add(vm, "MIN_ETINY", Context::WIDEST.tiny_exponent())?;
        module.add(vm, "IEEE_CONTEXT_MAX_BITS", IEEE_MAX_BITS)?;
        module.add(vm, "__version__", "1.70")?;
        // As in the library's Python version, it is the release whose results these are.
        module.add(vm, "__libmpdec_version__", "2.4.2")
    }

    /// Return the current context.
    fn getcontext(vm: &mut Vm) -> PyResult<Owned<ContextObject>> {
        current::get(vm)
    }

    /// Make a context the current one.
    fn setcontext(vm: &mut Vm, context: ValueRef<'_>) -> PyResult<()> {
        current::set(vm, context.downcast().ok_or_else(|| error!(TypeError, "argument must be a context"))?)
    }

    /// Return a context manager that makes a copy of a context current, with the attributes that are given.
    fn localcontext(
        vm: &mut Vm,
        #[named]
        #[or_none]
        ctx: Option<ValueRef<'_>>,
        kwargs: Keywords<'_>,
    ) -> PyResult<Owned<LocalContext>> {
        let local = current::or_given(vm, ctx)?.duplicate().into_object();
        for (name, value) in kwargs.iter() {
            local.configure(vm, name.to_str()?, value)?;
        }
        Ok(LocalContext { local, outer: current::get(vm)? }.into_object())
    }

    /// Return the context of an interchange format of IEEE 754, whose width is a multiple of 32 bits.
    #[name = "IEEEContext"]
    fn ieee_context(bits: i64) -> PyResult<Owned<ContextObject>> {
        if !(1..=IEEE_MAX_BITS).contains(&bits) || bits % 32 != 0 {
            return Err(error!(ValueError, "argument must be a multiple of 32, with a maximum of {IEEE_MAX_BITS}"));
        }
        let (precision, max_exponent) = (9 * bits / 32 - 2, 3 << (bits / 16 + 3));
        let context = Context {
            precision,
            max_exponent,
            min_exponent: 1 - max_exponent,
            rounding: Rounding::HalfEven,
            clamps: true,
        };
        Ok(ContextObject::with(context, Conditions::NONE).into_object())
    }
}
