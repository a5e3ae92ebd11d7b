//! The arguments of a call, and matching them to a native function's parameters.

use crate::prelude::*;

/// Borrowed arguments: the positional ones, then the values of the keywords.
#[derive(Clone, Copy)]
pub struct Args<'a> {
    pub values: &'a [ValueRef<'a>],
    /// Strings, one for each of the last values.
    pub names: Option<Ref<'a, Tuple>>,
}

impl<'a> Args<'a> {
    #[inline(always)]
    pub fn new(positional: &'a [ValueRef<'a>]) -> Self {
        Args { values: positional, names: None }
    }

    #[inline(always)]
    pub fn with_keywords(values: &'a [ValueRef<'a>], names: Option<Ref<'a, Tuple>>) -> Self {
        Args { values, names }
    }

    #[inline(always)]
    pub fn positional(self) -> &'a [ValueRef<'a>] {
        self.names.map_or(self.values, |names| &self.values[..self.values.len() - names.len()])
    }

    #[inline]
    pub fn keywords(self) -> Keywords<'a> {
        Keywords { args: self, taken: &[] }
    }

    #[inline(always)]
    pub fn split_receiver(self, function: &str) -> PyResult<(ValueRef<'a>, Args<'a>)> {
        match self.positional().first() {
            Some(&receiver) => Ok((receiver, Args { values: &self.values[1..], ..self })),
            None => Err(error!(TypeError, "unbound method {function}() needs an argument")),
        }
    }

    /// The only argument, if any, of a class such as `list` that takes no keywords.
    #[inline]
    pub fn at_most_one(self, class: &str) -> PyResult<Option<ValueRef<'a>>> {
        match self.values {
            _ if self.names.is_some() => Err(error!(TypeError, "{class}() takes no keyword arguments")),
            [] | [_] => Ok(self.values.first().copied()),
            all => Err(error!(TypeError, "{class} expected at most 1 argument, got {}", all.len())),
        }
    }

    /// Runs `call` with one more argument in front.
    #[inline]
    pub fn prepend<R>(self, first: ValueRef<'_>, call: impl FnOnce(Args<'_>) -> R) -> R {
        let (mut few, many): ([ValueRef<'_>; 6], Vec<_>);
        few = [first; 6];
        let values = match few.get_mut(..=self.values.len()) {
            Some(values) => {
                // A copy of a variable length would call `memcpy`.
                (0..5).zip(self.values).for_each(|(index, &value)| values[index + 1] = value);
                &*values
            }
            None => {
                many = [first].into_iter().chain(self.values.iter().map(|&value| value.any())).collect();
                &many
            }
        };
        call(Args { values, names: self.names })
    }
}

/// The keyword arguments that no parameter has taken.
#[derive(Clone, Copy)]
pub struct Keywords<'a> {
    args: Args<'a>,
    taken: &'static [Parameter],
}

impl<'a> Keywords<'a> {
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = (Ref<'a, Str>, ValueRef<'a>)> {
        let names = self.args.names.map_or(&[][..], |names| names.payload().as_slice());
        let pairs = names.iter().zip(&self.args.values[self.args.positional().len()..]);
        let pairs = pairs.filter_map(|(name, &value)| Some((name.downcast::<Str>()?, value)));
        pairs.filter(move |(name, _)| !self.taken.iter().any(|parameter| parameter.answers_to(name)))
    }

    pub fn is_empty(self) -> bool {
        self.iter().next().is_none()
    }

    pub fn to_dict(self, thread: &mut Thread) -> PyResult<Owned<Dict>> {
        let dict = Dict::new();
        self.iter().try_for_each(|(name, value)| dict.set_str(thread, name, value.own()).map(drop))?;
        Ok(dict)
    }
}

#[doc(hidden)]
pub struct Parameter {
    pub name: &'static str,
    pub named: bool,
    pub required: bool,
}

impl Parameter {
    fn answers_to(&self, name: &Str) -> bool {
        self.named && *name == *self.name
    }
}

#[doc(hidden)]
pub struct Signature {
    pub function: &'static str,
    pub parameters: &'static [Parameter],
    /// How many of the first parameters can be passed by position.
    pub positional: usize,
    pub takes_rest: bool,
    pub takes_keywords: bool,
}

impl Signature {
    /// The argument for each parameter. A required one may yet be absent.
    #[inline(always)]
    pub fn try_bind<'a, const N: usize>(&'static self, args: Args<'a>) -> Option<[Option<ValueRef<'a>>; N]> {
        let given = args.positional();
        if given.len() > self.positional && !self.takes_rest {
            return None;
        }
        let bound = std::array::from_fn(|index| given.get(index).copied().filter(|_| index < self.positional));
        if args.names.is_none() {
            return Some(bound);
        }
        let mut with_keywords = bound;
        self.bind_keywords(args, &mut with_keywords).then_some(with_keywords)
    }

    /// For a function that unpacks its own arguments, none of which is required.
    #[inline(always)]
    pub fn bind<'a, const N: usize>(&'static self, args: Args<'a>) -> PyResult<[Option<ValueRef<'a>>; N]> {
        self.try_bind(args).ok_or_else(|| self.explain(self.function, args))
    }

    /// Returns whether each keyword has found a place.
    #[inline(never)]
    fn bind_keywords<'a>(&self, args: Args<'a>, bound: &mut [Option<ValueRef<'a>>]) -> bool {
        args.keywords().iter().all(|(name, value)| match self.position_of(&name) {
            Some(index) => bound[index].replace(value).is_none(),
            None => self.takes_keywords,
        })
    }

    pub(super) fn position_of(&self, name: &Str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.answers_to(name))
    }

    #[inline(always)]
    pub fn rest<'a>(&self, args: Args<'a>) -> &'a [ValueRef<'a>] {
        args.positional().get(self.positional..).unwrap_or_default()
    }

    pub fn other_keywords<'a>(&self, args: Args<'a>) -> Keywords<'a> {
        Keywords { args, taken: self.parameters }
    }
}
