//! The exceptions that have attributes of their own.
//!
//! [`PyErr::new`] runs no `__init__`, so an attribute that comes from the arguments falls back on them until its
//! slot is filled.

use super::classes::*;
use crate::prelude::*;

type This<'a> = Ref<'a, Exception>;

fn fill(thread: &mut Thread, this: This<'_>, values: &[Option<ValueRef<'_>>]) {
    this.edit_slots(thread, |slots| {
        (1..).zip(values).for_each(|(slot, value)| drop(slots.replace(slot, value.map(Ref::own))));
    });
}

fn slot(thread: &Thread, this: This<'_>, index: usize) -> Option<Value> {
    this.slot(thread, index).map(Ref::own)
}

/// Defines the group `ARGUMENTS`: attributes in slots, with `fallback(exception, arguments, slot)` for empty ones.
macro_rules! from_arguments {
    ($class:ident, $fallback:expr; $($slot:literal $name:ident $setter:ident: $accepted:ty),*) => {
        #[methods(ARGUMENTS)]
        impl $class {
            $(
                #[getter]
                fn $name(this: This<'_>, vm: &Vm) -> PyResult {
                    let fallback: fn(This<'_>, &Owned<Tuple>, usize) -> Option<Value> = $fallback;
                    slot(vm, this, $slot).or_else(|| fallback(this, &this.arguments(vm), $slot)).into_value()
                }

                #[setter]
                fn $setter(this: This<'_>, vm: &mut Vm, value: Option<$accepted>) -> PyResult<()> {
                    let value = value.into_value()?;
                    this.edit_slots(vm, |slots| drop(slots.replace($slot, value)));
                    Ok(())
                }
            )*
        }
    };
}

from_arguments!(StopIteration, |_, args, _| args.get(0).map(Ref::own); 1 value set_value: ValueRef<'_>);

#[methods(METHODS)]
impl StopIteration {
    fn __init__(this: This<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        Exception::initialize(this, vm, args)?;
        fill(vm, this, &[args.values.first().copied().or(Some(Ref::none()))]);
        Ok(())
    }
}

fn exit_code(args: &Owned<Tuple>) -> Option<Value> {
    if args.len() > 1 { Some(args.any().own()) } else { args.get(0).map(Ref::own) }
}

from_arguments!(SystemExit, |_, args, _| exit_code(args); 1 code set_code: ValueRef<'_>);

#[methods(METHODS)]
impl SystemExit {
    fn __init__(this: This<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        Exception::initialize(this, vm, args)?;
        let code = exit_code(&this.arguments(vm)).unwrap_or_else(none);
        fill(vm, this, &[Some(code.view())]);
        Ok(())
    }
}

#[methods(METHODS)]
impl KeyError {
    fn __str__(this: This<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        match this.arguments(vm).as_slice() {
            [key] => vm.repr(*key),
            _ => this.__str__(vm),
        }
    }
}

/// Stores `args`, and returns the keyword arguments with these names. No others are allowed.
fn initialize_with<'a, const N: usize>(
    thread: &mut Thread,
    this: This<'_>,
    args: Args<'a>,
    class: &str,
    names: [&str; N],
) -> PyResult<[Option<ValueRef<'a>>; N]> {
    Exception::initialize(this, thread, Args::new(args.positional()))?;
    let mut values = [None; N];
    for (name, value) in args.keywords().iter() {
        let Some(index) = names.iter().position(|known| *name == **known) else {
            return Err(error!(TypeError, "{class}() got an unexpected keyword argument '{}'", *name));
        };
        values[index] = Some(value);
    }
    Ok(values)
}

#[methods(METHODS)]
impl NameError {
    fn __init__(this: This<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        initialize_with(vm, this, args, "NameError", ["name"]).map(|values| fill(vm, this, &values))
    }
}

#[methods(METHODS)]
impl AttributeError {
    fn __init__(this: This<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        initialize_with(vm, this, args, "AttributeError", ["name", "obj"]).map(|values| fill(vm, this, &values))
    }

    /// Tell pickle how to rebuild the exception, without obj, which often cannot be pickled.
    fn __reduce__(this: This<'_>, vm: &mut Vm) -> PyResult {
        let args = this.arguments(vm);
        let more = [(name!("name"), slot(vm, this, 1)), (name!("args"), Some(args.any().own()))];
        Exception::reduce_with(this, vm, args, &more)
    }
}

from_arguments!(ImportError, |_, args, _| args.get(0).filter(|_| args.len() == 1).map(Ref::own); 1 msg set_msg: ValueRef<'_>);

#[methods(METHODS)]
impl ImportError {
    fn __init__(this: This<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let [name, path, name_from] = initialize_with(vm, this, args, "ImportError", ["name", "path", "name_from"])?;
        let message = if let &[message] = args.positional() { message } else { Ref::none() };
        fill(vm, this, &[Some(message), name, path, name_from]);
        Ok(())
    }

    fn __str__(this: This<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let message = this.slot(vm, 1).and_then(Ref::downcast_slotless::<Str>).map(Ref::own);
        message.map_or_else(|| this.__str__(vm), Ok)
    }

    /// Tell pickle how to rebuild the exception.
    fn __reduce__(this: This<'_>, vm: &mut Vm) -> PyResult {
        let more = [(name!("name"), 2), (name!("path"), 3), (name!("name_from"), 4)];
        let (args, more) = (this.arguments(vm), more.map(|(name, index)| (name, slot(vm, this, index))));
        Exception::reduce_with(this, vm, args, &more)
    }
}
