//! Parameters that need more than the usual parsing.

use std::ffi::CString;

use srpy_runtime::core::object::native::{Place, Signature};
use srpy_runtime::prelude::*;

/// A `str` without NULs, as UTF-8.
pub(super) struct CText(pub CString);

impl FromValue<'_> for CText {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, place: &Place) -> PyResult<Self> {
        let text = CString::new(<&str>::from_value(vm, obj, place)?);
        text.map(CText).map_err(|_| error!(ValueError, "embedded null character"))
    }
}

impl CText {
    /// The name of the database that a connection opens.
    pub fn main() -> CText {
        CText(c"main".into())
    }
}

/// A signature whose parameters all have names: the required ones, then the others, of which some are keyword-only.
macro_rules! signature {
    ($function:literal($($required:ident),* $(; $($optional:ident),*)?), $positional:literal) => {{
        use srpy_runtime::core::object::native::{Parameter, Signature};
        &Signature {
            function: $function,
            parameters: &[
                $(Parameter { name: stringify!($required), named: true, required: true },)*
                $($(Parameter { name: stringify!($optional), named: true, required: false },)*)?
            ],
            positional: $positional,
            takes_rest: false,
            takes_keywords: false,
        }
    }};
}
pub(super) use signature;

/// The arguments of a function that must see how they were passed.
pub(super) struct Bound<'a, const N: usize>(&'static Signature, [Option<ValueRef<'a>>; N]);

impl<'a, const N: usize> Bound<'a, N> {
    pub fn new(signature: &'static Signature, args: Args<'a>) -> PyResult<Self> {
        let values = signature.bind::<N>(args)?;
        match (0..N).find(|&index| signature.parameters[index].required && values[index].is_none()) {
            Some(index) => Err(missing(signature, index)),
            None => Ok(Bound(signature, values)),
        }
    }

    /// Like [`Bound::new`], but it warns if any of the parameters that may be positional was passed by name.
    pub fn preferring_positions(vm: &mut Vm, signature: &'static Signature, args: Args<'a>) -> PyResult<Self> {
        let bound = Bound::new(signature, args)?;
        bound.warn_of_names(vm, args, signature.positional).map(|()| bound)
    }

    /// Warns if any of the first `count` parameters was passed by name.
    pub fn warn_of_names(&self, vm: &mut Vm, args: Args<'_>, count: usize) -> PyResult<()> {
        if args.positional().len() >= count {
            return Ok(());
        }
        let names: Vec<_> = self.0.parameters[..count].iter().map(|it| it.name).collect();
        let (names, plural) = (listed(&names), if count > 1 { "s" } else { "" });
        let message = format!(
            "Passing keyword argument{plural} {names} to _sqlite3.Connection.{}() is deprecated. \
             Parameter{plural} {names} will become positional-only in Python 3.15.",
            self.0.function
        );
        vm.warn(exc::DeprecationWarning::class(), &message)
    }

    pub fn optional<T: FromValue<'a>>(&self, vm: &mut Vm, index: usize) -> PyResult<Option<T>> {
        self.1[index].map(|value| T::from_value(vm, value, &Place::Parameter(self.0, index))).transpose()
    }

    pub fn required<T: FromValue<'a>>(&self, vm: &mut Vm, index: usize) -> PyResult<T> {
        self.optional(vm, index)?.ok_or_else(|| missing(self.0, index))
    }
}

#[cold]
fn missing(signature: &Signature, index: usize) -> PyErr {
    let (function, name) = (signature.function, signature.parameters[index].name);
    error!(TypeError, "{function}() missing required argument '{name}' (pos {})", index + 1)
}

/// `'a', 'b' and 'c'`
fn listed(names: &[&str]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => format!("'{}' and '{last}'", others.join("', '")),
        _ => format!("'{}'", names.concat()),
    }
}

pub(super) const CONNECT: &Signature = signature!(
    "Connection"(database; timeout, detect_types, isolation_level, check_same_thread, factory, cached_statements, uri, autocommit),
    8
);

/// Warns if the settings of a connection are passed by position.
pub(super) fn warn_of_positions(vm: &mut Vm, args: Args<'_>, function: &str) -> PyResult<()> {
    if !(2..=CONNECT.positional).contains(&args.positional().len()) {
        return Ok(());
    }
    let names: Vec<_> = CONNECT.parameters[1..CONNECT.positional].iter().map(|it| it.name).collect();
    let message = format!(
        "Passing more than 1 positional argument to {function}() is deprecated. \
         Parameters {} will become keyword-only parameters in Python 3.15.",
        listed(&names)
    );
    vm.warn(exc::DeprecationWarning::class(), &message)
}
