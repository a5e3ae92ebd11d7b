//! The arguments of the constructors, which take either fields or the bytes from a pickle.

use srpy_runtime::core::object::native::Place;
use srpy_runtime::prelude::*;

/// An integer argument, with the errors of CPython's format `i`.
#[derive(Clone, Copy)]
pub struct Component(pub i32);

impl Component {
    #[inline]
    pub fn of(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<i32> {
        let wide = value.as_int().map_or_else(|| vm.to_integer::<i64>(value, "long"), Ok)?;
        i32::try_from(wide).map_err(|_| {
            let side = if wide < 0 { "less than minimum" } else { "greater than maximum" };
            error!(OverflowError, "signed integer is {side}")
        })
    }

    /// Absent ones are zero.
    #[inline]
    pub fn all<const N: usize>(vm: &mut Vm, given: [Option<ValueRef<'_>>; N]) -> PyResult<[i32; N]> {
        let mut fields = [0; N];
        for (field, value) in fields.iter_mut().zip(given) {
            *field = value.map_or(Ok(0), |value| Component::of(vm, value))?;
        }
        Ok(fields)
    }

    /// `fields`, with those that `changes` has in their place.
    #[inline]
    pub fn replacing<const N: usize>(fields: [i32; N], changes: [Option<Component>; N]) -> [i32; N] {
        std::array::from_fn(|index| changes[index].map_or(fields[index], |change| change.0))
    }
}

impl FromValue<'_> for Component {
    #[inline]
    fn from_value(vm: &mut Vm, value: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        Component::of(vm, value).map(Component)
    }
}

pub fn check_fold(fold: i32) -> PyResult<bool> {
    match fold {
        0 | 1 => Ok(fold == 1),
        _ => Err(error!(ValueError, "fold must be either 0 or 1, not {fold}")),
    }
}

/// The parameters of a constructor. Its errors do not name the class, since CPython's do not.
pub struct Parameters<const N: usize> {
    pub names: [&'static str; N],
    pub required: usize,
    pub positional: usize,
}

impl<const N: usize> Parameters<N> {
    #[inline]
    pub fn bind<'a>(&self, args: Args<'a>) -> PyResult<[Option<ValueRef<'a>>; N]> {
        let (given, all) = (args.positional(), args.values.len());
        if all > N {
            let sort = if given.is_empty() { "keyword " } else { "" };
            return Err(error!(TypeError, "function takes at most {N} {sort}arguments ({all} given)"));
        }
        if given.len() > self.positional {
            let (most, given) = (self.positional, given.len());
            return Err(error!(TypeError, "function takes at most {most} positional arguments ({given} given)"));
        }
        let (mut bound, mut stray) = (std::array::from_fn(|index| given.get(index).copied()), None);
        for (name, value) in args.keywords().iter() {
            match self.names.iter().position(|known| *name == **known) {
                Some(index) if index >= given.len() => bound[index] = Some(value),
                index => stray = stray.or(Some((name, index))),
            }
        }
        if let Some(index) = bound[..self.required].iter().position(Option::is_none) {
            let (name, position) = (self.names[index], index + 1);
            return Err(error!(TypeError, "function missing required argument '{name}' (pos {position})"));
        }
        match stray {
            None => Ok(bound),
            Some((name, None)) => {
                Err(error!(TypeError, "this function got an unexpected keyword argument '{}'", *name))
            }
            Some((name, Some(index))) => {
                Err(error!(TypeError, "argument for function given by name ('{}') and position ({})", *name, index + 1))
            }
        }
    }
}

/// The bytes from a pickle, if `value` has their length and the one at `marker.0` satisfies `marker.1`.
/// Python 2's pickles give them as Latin-1 text.
#[inline]
pub fn pickled_state<const N: usize>(
    value: ValueRef<'_>,
    class: &str,
    marker: (usize, fn(u32) -> bool),
) -> PyResult<Option<[u8; N]>> {
    let (position, is_plausible) = marker;
    if let Some(bytes) = value.downcast::<Bytes>() {
        return Ok(<[u8; N]>::try_from(bytes.as_bytes()).ok().filter(|state| is_plausible(state[position].into())));
    }
    let text = value.downcast::<Str>().filter(|text| text.len() == N);
    let Some(text) = text.filter(|text| text.code_point_at(position).is_some_and(is_plausible)) else {
        return Ok(None);
    };
    let mut state = [0; N];
    for (byte, code) in state.iter_mut().zip(text.code_points()) {
        *byte = code.try_into().map_err(|_| {
            error!(
                ValueError,
                "Failed to encode latin1 string when unpickling a {class} object. \
                 pickle.load(data, encoding='latin1') is assumed."
            )
        })?;
    }
    Ok(Some(state))
}

/// An argument that can be passed by name, but which CPython's error gives by its position.
pub fn expect<'a, T: Payload>(value: ValueRef<'a>, function: &str, position: usize) -> PyResult<Ref<'a, T>> {
    value.downcast().ok_or_else(|| wrong_type(value, function, position, T::class()))
}

pub fn wrong_type(value: ValueRef<'_>, function: &str, position: usize, wanted: Ref<'_, Type>) -> PyErr {
    let found = if value.is_none() { "None".into() } else { value.type_name() };
    error!(TypeError, "{function}() argument {position} must be {}, not {found}", wanted.display_name())
}
