//! `paramflags`: the names, defaults and directions of the parameters of a foreign function.

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::info::{Info, Kind};

const IN: u64 = 1;
const OUT: u64 = 2;
/// With [`IN`], an input that the caller never gives: its default, or 0.
const FIXED: u64 = 4;

#[derive(Trace, Clone)]
struct Direction {
    flags: u64,
    name: Option<Owned<Str>>,
    default: Option<Value>,
}

#[derive(Trace, Clone)]
pub(super) struct Directions(Vec<Direction>);

fn parse(entry: ValueRef<'_>) -> Option<Direction> {
    let entry = entry.downcast::<Tuple>().filter(|entry| entry.len() <= 3)?.payload();
    let name = match entry.get(1).filter(|name| !name.is_none()) {
        Some(name) => Some(name.downcast::<Str>()?.own()),
        None => None,
    };
    let flags = IntRef::of(entry.get(0)?)?.low_bits() & (IN | OUT | FIXED);
    Some(Direction { flags, name, default: entry.get(2).map(Ref::own) })
}

/// An instance for the function to fill.
fn new_output(vm: &mut Vm, class: ValueRef<'_>) -> PyResult {
    match Info::of(vm, class).as_ref().map(|info| &info.kind) {
        Some(Kind::Array(_)) => vm.call(class, &[]),
        Some(Kind::Pointer(Some(target))) => vm.call(target.any(), &[]),
        _ => {
            let name = class.downcast::<Type>().map_or_else(|| class.type_name(), |class| class.name());
            Err(error!(TypeError, "{name} 'out' parameter must be passed as default value"))
        }
    }
}

impl Directions {
    pub fn new(declared: ValueRef<'_>) -> PyResult<Directions> {
        let entries = declared.downcast::<Tuple>();
        let entries = entries.ok_or_else(|| error!(TypeError, "paramflags must be a tuple or None"))?;
        let directions = entries.iter().map(parse).collect::<Option<_>>().map(Directions);
        directions.ok_or_else(|| error!(TypeError, "paramflags must be a sequence of (int [,string [,value]]) tuples"))
    }

    pub fn check(&self, thread: &Thread, types: &[Value]) -> PyResult<()> {
        if self.0.len() != types.len() {
            return Err(error!(ValueError, "paramflags must have the same length as argtypes"));
        }
        for (number, (direction, class)) in (1..).zip(self.0.iter().zip(Owned::view_all(types))) {
            let is_pointer =
                |info: Owned<Info>| info.item().is_some() || matches!(info.code(), Some(b'P' | b'z' | b'Z'));
            match direction.flags {
                OUT if !Info::of(thread, *class).is_some_and(is_pointer) => {
                    let name = class.downcast::<Type>().map_or_else(|| class.type_name(), |class| class.name());
                    return Err(error!(TypeError, "'out' parameter {number} must be a pointer type, not {name}"));
                }
                flags if flags & FIXED != 0 && flags != IN | FIXED => {
                    return Err(error!(TypeError, "paramflag value {flags} not supported"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A value for each parameter.
    pub fn bind(&self, vm: &mut Vm, types: &[Value], args: Args<'_>) -> PyResult<Vec<Value>> {
        let (mut positional, mut taken, mut values) = (args.positional().iter().copied(), 0, Vec::new());
        for (Direction { flags, name, default }, class) in self.0.iter().zip(types) {
            let named = || args.keywords().iter().find(|(given, _)| name.as_deref() == Some(&**given)).map(|it| it.1);
            let is_input = *flags != OUT && flags & FIXED == 0;
            let given = is_input.then(|| positional.next().or_else(named)).flatten().inspect(|_| taken += 1);
            values.push(match (given.map(Ref::own).or_else(|| default.clone()), name) {
                (Some(value), _) => value,
                _ if *flags == OUT => new_output(vm, class.view())?,
                _ if !is_input => int(0),
                (_, Some(name)) => return Err(error!(TypeError, "required argument '{}' missing", **name)),
                _ => return Err(error!(TypeError, "not enough arguments")),
            });
        }
        match args.values.len() {
            given if given == taken => Ok(values),
            given => Err(error!(TypeError, "call takes exactly {taken} arguments ({given} given)")),
        }
    }

    /// What the call returns: its outputs, or `result` if it has none.
    pub fn outputs(&self, vm: &mut Vm, values: &[ValueRef<'_>], result: Value) -> PyResult {
        let outputs = self.0.iter().zip(values).filter(|(direction, _)| direction.flags & OUT != 0);
        let outputs = outputs.map(|(direction, &value)| match direction.flags {
            OUT => vm.call_method(value, name!("__ctypes_from_outparam__"), &[]),
            _ => Ok(value.own()),
        });
        let mut outputs = outputs.collect::<PyResult<Vec<_>>>()?;
        if outputs.len() > 1 { Tuple::new(outputs).into_value() } else { Ok(outputs.pop().unwrap_or(result)) }
    }
}
