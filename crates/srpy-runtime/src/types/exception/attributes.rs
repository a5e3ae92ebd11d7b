//! The exceptions that have attributes of their own.
//!
//! [`PyErr::new`] runs no `__init__`, so an attribute that comes from the arguments falls back on them until its
//! slot is filled.

use super::classes::*;
use crate::prelude::*;
use crate::types::bytes::Bytes;

type This<'a> = Ref<'a, Exception>;

fn fill(thread: &mut Thread, this: This<'_>, values: &[Option<Obj<'_>>]) {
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

from_arguments!(StopIteration, |_, args, _| args.get(0).map(Ref::own); 1 value set_value: Obj<'_>);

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

from_arguments!(SystemExit, |_, args, _| exit_code(args); 1 code set_code: Obj<'_>);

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
) -> PyResult<[Option<Obj<'a>>; N]> {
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

from_arguments!(ImportError, |_, args, _| args.get(0).filter(|_| args.len() == 1).map(Ref::own); 1 msg set_msg: Obj<'_>);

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

/// Which of the three classes with a range of failing characters or bytes an exception belongs to.
#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Encode,
    Decode,
    Translate,
}

impl Failure {
    fn of(this: This<'_>) -> Failure {
        let mut lineage = std::iter::successors(Some(this.class()), |class| class.payload().base());
        match lineage.find(|class| class.builtin_definition().is_some()) {
            Some(class) if class.is(UnicodeDecodeError::class()) => Failure::Decode,
            Some(class) if class.is(UnicodeTranslateError::class()) => Failure::Translate,
            _ => Failure::Encode,
        }
    }

    /// A translation has no encoding.
    fn argument_count(self) -> usize {
        if self == Failure::Translate { 4 } else { 5 }
    }
}

fn unicode_argument(this: This<'_>, args: &Owned<Tuple>, slot: usize) -> Option<Value> {
    let count = Failure::of(this).argument_count();
    let given = (slot + count).checked_sub(6).filter(|_| args.len() == count).and_then(|index| args.get(index));
    given.map(Ref::own).or_else(|| matches!(slot, 3 | 4).then(|| int(0)))
}

from_arguments!(UnicodeError, unicode_argument;
    1 encoding set_encoding: Obj<'_>,
    2 object set_object: Obj<'_>,
    3 start set_start: isize,
    4 end set_end: isize,
    5 reason set_reason: Obj<'_>
);

#[methods(METHODS)]
impl UnicodeError {
    fn __init__(this: This<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        Exception::initialize(this, vm, args)?;
        let (failure, given) = (Failure::of(this), args.values);
        if given.len() != failure.argument_count() {
            let wanted = failure.argument_count();
            return Err(error!(TypeError, "function takes exactly {wanted} arguments ({} given)", given.len()));
        }
        let mut values = vec![none(); 5 - given.len()];
        for (position, &value) in (1..).zip(given) {
            values.push(match values.len() {
                1 if failure == Failure::Decode && value.downcast::<Bytes>().is_some() => value.own(),
                1 if failure == Failure::Decode && vm.special(value, name!("__buffer__")).is_none() => {
                    return Err(error!(TypeError, "a bytes-like object is required, not '{}'", value.type_name()));
                }
                1 if failure == Failure::Decode => vm.call(Bytes::class().any(), &[value])?,
                2 | 3 => vm.to_integer::<isize>(value, "ssize_t").into_value()?,
                _ if value.downcast::<Str>().is_some() => value.own(),
                _ => return Err(error!(TypeError, "argument {position} must be str, not {}", value.type_name())),
            });
        }
        fill(vm, this, &values.iter().map(|value| Some(value.view())).collect::<Vec<_>>());
        Ok(())
    }

    fn __str__(this: This<'_>, vm: &mut Vm) -> PyResult<String> {
        if UnicodeError::object(this, vm)?.view().is_none() {
            return Ok(String::new());
        }
        let failure = Failure::of(this);
        let reason = UnicodeError::reason(this, vm).and_then(|reason| vm.str(reason.view()))?;
        let encoding = UnicodeError::encoding(this, vm).and_then(|encoding| vm.str(encoding.view()))?;
        let (action, unit, wanted) = match failure {
            Failure::Encode => (format!("'{}' codec can't encode", *encoding), "character", Str::class()),
            Failure::Decode => (format!("'{}' codec can't decode", *encoding), "byte", Bytes::class()),
            Failure::Translate => ("can't translate".into(), "character", Str::class()),
        };
        let object = UnicodeError::object(this, vm)?;
        if !object.view().class().is_subclass(vm, wanted) {
            let wanted = if failure == Failure::Decode { "bytes" } else { "string" };
            return Err(error!(TypeError, "UnicodeError 'object' attribute must be a {wanted}"));
        }
        let [start, end] = [UnicodeError::start(this, vm)?, UnicodeError::end(this, vm)?];
        let (start, end): (i64, i64) = (vm.to_integer(start.view(), "ssize_t")?, vm.to_integer(end.view(), "ssize_t")?);
        if !(0..vm.len(object.view())? as i64).contains(&start) || end != start + 1 {
            return Ok(format!("{action} {unit}s in position {start}-{}: {}", end.wrapping_sub(1), *reason));
        }
        let item = vm.get_item(object.view(), int(start).view())?;
        let shown = match item.view().downcast::<Str>().and_then(|item| item.code_points().next()) {
            Some(code @ ..0x100) => format!("'\\x{code:02x}'"),
            Some(code @ ..0x1_0000) => format!("'\\u{code:04x}'"),
            Some(code) => format!("'\\U{code:08x}'"),
            None => format!("0x{:02x}", item.view().as_int().unwrap_or(0)),
        };
        Ok(format!("{action} {unit} {shown} in position {start}: {}", *reason))
    }
}
