//! Python's values as SQLite's, and back.

use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;
use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::prelude::*;

use super::Registry;
use super::errors::failure;
use crate::ffi::sqlite::{Datum, Statement};

pub(super) type Values = SmallVec<[Value; 8]>;

#[derive(Object)]
pub struct PrepareProtocol;

/// The protocol that objects conform to in order to be stored.
#[class(name = "PrepareProtocol", module = "sqlite3")]
impl PrepareProtocol {
    #[new]
    fn new(_class: ValueRef<'_>, _args: Args<'_>) -> Owned<PrepareProtocol> {
        PrepareProtocol.into_object()
    }
}

/// `value` as something that [`datum`] takes, if SQLite can store it.
#[inline]
pub(super) fn storable(vm: &mut Vm, value: Value) -> PyResult<Option<Value>> {
    let view = value.view();
    let is_basic = view.is_none()
        || IntRef::of(view).is_some()
        || Float::value_of(view).is_some()
        || view.downcast::<Str>().is_some()
        || view.is_exactly::<Bytes>();
    if is_basic {
        return Ok(Some(value));
    }
    vm.try_bytes_like(view)?.map(|bytes| Bytes::new(&bytes).into_value()).transpose()
}

/// It runs no Python.
#[inline]
pub(super) fn datum(storable: ValueRef<'_>) -> PyResult<Datum<'_>> {
    Ok(if let Some(number) = IntRef::of(storable) {
        let too_large = || error!(OverflowError, "Python int too large to convert to SQLite INTEGER");
        Datum::Integer(number.to_i64().ok_or_else(too_large)?)
    } else if let Some(text) = storable.downcast::<Str>().map(Ref::payload) {
        Datum::Text(if text.is_ascii() { text.as_bytes() } else { text.to_str()?.as_bytes() })
    } else if let Some(number) = Float::value_of(storable) {
        Datum::Real(number)
    } else {
        storable.downcast::<Bytes>().map_or(Datum::Null, |bytes| Datum::Blob(bytes.payload().as_bytes()))
    })
}

#[inline]
pub(super) fn text_value(vm: &mut Vm, text: &[u8]) -> PyResult<Owned<Str>> {
    std::str::from_utf8(text).map_or_else(|_| vm.decode(text, "utf-8", "strict"), Str::new)
}

/// `text` makes the value of a text.
#[inline]
pub(super) fn value(datum: Datum<'_>, text: impl FnOnce(&[u8]) -> PyResult) -> PyResult {
    match datum {
        Datum::Null => Ok(none()),
        Datum::Integer(number) => Ok(int(number)),
        Datum::Real(number) => Ok(float(number)),
        Datum::Text(bytes) => text(bytes),
        Datum::Blob(bytes) => Bytes::new(bytes).into_value(),
    }
}

impl Registry {
    /// What a registered adapter, the protocol or else the object itself makes of `object`, as in PEP 246.
    pub(super) fn adapt(&self, vm: &mut Vm, object: ValueRef<'_>, protocol: ValueRef<'_>) -> PyResult<Option<Value>> {
        if let Some(adapter) = self.adapters.get(vm, Tuple::from_slice(&[object.class().any(), protocol])?.any())? {
            return vm.call(adapter.view(), &[object]).map(Some);
        }
        for (owner, name, argument) in
            [(protocol, name!("__adapt__"), object), (object, name!("__conform__"), protocol)]
        {
            let Some(method) = vm.find_attr(owner, name)? else { continue };
            let adapted = vm.call(method.view(), &[argument]).catch::<exc::TypeError>(vm)?;
            if let Some(adapted) = adapted.filter(|adapted| !adapted.view().is_none()) {
                return Ok(Some(adapted));
            }
        }
        Ok(None)
    }

    /// The storable value for the parameter at `index`.
    #[inline]
    fn parameter(&self, vm: &mut Vm, index: usize, given: Value) -> PyResult {
        let view = given.view();
        let needs_no_adapter = match self.adapts_basic_types.load(Relaxed) {
            true => false,
            false if view.is_exactly::<Int>() || view.is_exactly::<Str>() || view.is_exactly::<Float>() => {
                return Ok(given);
            }
            false => view.is_exactly::<ByteArray>(),
        };
        let adapted = if needs_no_adapter { None } else { self.adapt(vm, view, PrepareProtocol::class().any())? };
        let adapted = adapted.unwrap_or(given);
        storable(vm, adapted.clone())?.ok_or_else(|| {
            let (number, class) = (index + 1, adapted.view().type_name());
            failure!(ProgrammingError, "Error binding parameter {number}: type '{class}' is not supported")
        })
    }

    /// A storable value for each parameter of `statement`, from a sequence or a `dict`.
    pub(super) fn parameters(&self, vm: &mut Vm, statement: &Statement, given: ValueRef<'_>) -> PyResult<Values> {
        let (names, mut values) = (&statement.parameters, Values::new());
        if given.downcast::<Dict>().is_some() {
            for (index, name) in names.iter().enumerate() {
                let value = named_parameter(vm, given, index, name.as_deref())?;
                values.push(self.parameter(vm, index, value)?);
            }
            return Ok(values);
        }
        let (tuple, list) =
            (given.downcast_slotless::<Tuple>(), given.downcast::<List>().filter(|_| given.is_exactly::<List>()));
        let tuple = tuple.filter(|_| given.is_exactly::<Tuple>());
        let len = match (tuple, list) {
            (Some(tuple), _) => tuple.len(),
            (_, Some(list)) => list.len(vm),
            _ if vm.has_special(given, name!("__getitem__")) => vm.len(given)?,
            _ => return Err(failure!(ProgrammingError, "parameters are of unsupported type")),
        };
        if len != names.len() {
            return Err(failure!(
                ProgrammingError,
                "Incorrect number of bindings supplied. The current statement uses {}, and there are {len} supplied.",
                names.len()
            ));
        }
        for (index, name) in names.iter().enumerate() {
            let item =
                tuple.and_then(|tuple| Some(tuple.get(index)?.own())).or_else(|| Some(list?.get(vm, index)?.own()));
            let item = item.map_or_else(|| vm.get_item(given, int(index as i64).view()), Ok)?;
            if let Some(name) = name.as_ref().filter(|name| name[0] != b'?') {
                return Err(failure!(
                    ProgrammingError,
                    "Binding {} ('{}') is a named parameter, but you supplied a sequence which requires nameless (qmark) placeholders.",
                    index + 1,
                    String::from_utf8_lossy(name)
                ));
            }
            values.push(self.parameter(vm, index, item)?);
        }
        Ok(values)
    }
}

fn named_parameter(vm: &mut Vm, given: ValueRef<'_>, index: usize, name: Option<&[u8]>) -> PyResult {
    let Some(name) = name else {
        let number = index + 1;
        return Err(failure!(
            ProgrammingError,
            "Binding {number} has no name, but you supplied a dictionary (which has only names)."
        ));
    };
    let key = text_value(vm, &name[1..])?;
    let found = vm.get_item(given, key.any()).catch::<exc::KeyError>(vm)?;
    found.ok_or_else(|| failure!(ProgrammingError, "You did not supply a value for binding parameter :{}.", *key))
}
