//! `_pickle`
//!
//! [`dump`] and [`load`] do the work, on state that the calling thread has to itself. The classes only keep that state
//! between calls. What is written is what CPython writes, byte for byte, given objects with the same identities.

mod buffer;
mod dump;
mod exclusive;
mod load;
mod names;
mod opcode;
mod pickler;
mod unpickler;

use std::fmt::Display;

use srpy_runtime::prelude::*;

use self::buffer::PickleBuffer;
use self::pickler::Pickler;
use self::unpickler::Unpickler;

const HIGHEST_PROTOCOL: u8 = 5;

struct PickleError;

/// The base of the errors of pickling and unpickling.
#[class(name = "PickleError", module = "_pickle", base = exc::OrdinaryException, subclassable, shares_payload)]
impl PickleError {}

struct PicklingError;

/// An object cannot be pickled.
#[class(name = "PicklingError", module = "_pickle", base = PickleError, subclassable, shares_payload)]
impl PicklingError {}

struct UnpicklingError;

/// The data is not a whole pickle.
#[class(name = "UnpicklingError", module = "_pickle", base = PickleError, subclassable, shares_payload)]
impl UnpicklingError {}

#[cold]
pub(super) fn pickling_error(message: impl Display) -> PyErr {
    PyErr::with_message(PicklingError::class(), format_args!("{message}"))
}

#[cold]
fn unpickling_error(message: impl Display) -> PyErr {
    PyErr::with_message(UnpicklingError::class(), format_args!("{message}"))
}

pub struct Pickle;

/// The native parts of the module pickle.
#[module(name = "_pickle", classes(Pickler, Unpickler, PickleBuffer, PickleError, PicklingError, UnpicklingError))]
impl Pickle {
    /// Write the pickle of an object to a binary file. Pickler explains the options.
    fn dump(
        vm: &mut Vm,
        #[named] obj: ValueRef<'_>,
        #[named] file: ValueRef<'_>,
        #[named]
        #[or_none]
        protocol: Option<i64>,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[or_none]
        buffer_callback: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let options = dump::Options::new(vm, Some(file), protocol, fix_imports, buffer_callback)?;
        dump::dump(vm, obj, &options, &dump::Hooks::default(), &mut dump::Memo::default()).map(drop)
    }

    /// Return the pickle of an object as bytes. Pickler explains the options.
    fn dumps(
        vm: &mut Vm,
        #[named] obj: ValueRef<'_>,
        #[named]
        #[or_none]
        protocol: Option<i64>,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[or_none]
        buffer_callback: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Bytes>> {
        let options = dump::Options::new(vm, None, protocol, fix_imports, buffer_callback)?;
        Bytes::new(&dump::dump(vm, obj, &options, &dump::Hooks::default(), &mut dump::Memo::default())?)
    }

    /// Read one pickle from a binary file, and return its object. Unpickler explains the options.
    fn load(
        vm: &mut Vm,
        #[named] file: ValueRef<'_>,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[default("ASCII")]
        encoding: &str,
        #[keyword]
        #[default("strict")]
        errors: &str,
        #[keyword]
        #[or_none]
        buffers: Option<ValueRef<'_>>,
    ) -> PyResult {
        let (file, buffers) = (load::File::new(vm, file)?, buffers.map(|buffers| vm.iter(buffers)).transpose()?);
        let options = load::Options { fix_imports, encoding, errors, buffers: buffers.as_ref().map(Owned::view) };
        load::load(vm, load::Input::from_file(&file), options, None, &mut load::Memo::default())
    }

    /// Return the object of the pickle that some bytes start with. Unpickler explains the options.
    fn loads(
        vm: &mut Vm,
        data: BytesLike<'_>,
        #[keyword]
        #[default(true)]
        fix_imports: bool,
        #[keyword]
        #[default("ASCII")]
        encoding: &str,
        #[keyword]
        #[default("strict")]
        errors: &str,
        #[keyword]
        #[or_none]
        buffers: Option<ValueRef<'_>>,
    ) -> PyResult {
        let buffers = buffers.map(|buffers| vm.iter(buffers)).transpose()?;
        let options = load::Options { fix_imports, encoding, errors, buffers: buffers.as_ref().map(Owned::view) };
        load::load(vm, load::Input::from_bytes(&data), options, None, &mut load::Memo::default())
    }
}
