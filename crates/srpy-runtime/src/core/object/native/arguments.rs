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

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

impl Signature {
    #[inline(always)]
    pub fn bind<'a, const N: usize>(&'static self, args: Args<'a>) -> PyResult<[Option<ValueRef<'a>>; N]> {
        let given = args.positional();
        if given.len() > self.positional && !self.takes_rest {
            return Err(self.wrong_count(given.len()));
        }
        let bound = std::array::from_fn(|index| given.get(index).copied().filter(|_| index < self.positional));
        if args.names.is_none() {
            return Ok(bound);
        }
        let mut with_keywords = bound;
        self.bind_keywords(args, &mut with_keywords)?;
        Ok(with_keywords)
    }

    #[inline(never)]
    fn bind_keywords<'a>(&self, args: Args<'a>, bound: &mut [Option<ValueRef<'a>>]) -> PyResult<()> {
        let function = self.function;
        for (name, value) in args.keywords().iter() {
            match self.parameters.iter().position(|parameter| parameter.answers_to(&name)) {
                Some(index) if bound[index].replace(value).is_some() => {
                    return Err(error!(
                        TypeError,
                        "argument for {function}() given by name ('{}') and position ({})",
                        *name,
                        index + 1
                    ));
                }
                Some(_) => {}
                None if self.takes_keywords => {}
                None if self.parameters.iter().any(|parameter| parameter.named) => {
                    return Err(error!(TypeError, "{function}() got an unexpected keyword argument '{}'", *name));
                }
                None => return Err(error!(TypeError, "{function}() takes no keyword arguments")),
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn rest<'a>(&self, args: Args<'a>) -> &'a [ValueRef<'a>] {
        args.positional().get(self.positional..).unwrap_or_default()
    }

    pub fn other_keywords<'a>(&self, args: Args<'a>) -> Keywords<'a> {
        Keywords { args, taken: self.parameters }
    }

    /// The error for a required parameter that has no argument.
    #[cold]
    pub fn missing(&self, index: usize) -> PyErr {
        match &self.parameters[index] {
            Parameter { name, named: true, .. } => {
                error!(TypeError, "{}() missing required argument '{name}' (pos {})", self.function, index + 1)
            }
            _ => self.wrong_count(index),
        }
    }

    #[cold]
    fn wrong_count(&self, given: usize) -> PyErr {
        let (function, most) = (self.function, self.positional);
        let least = self.parameters[..most].iter().filter(|parameter| parameter.required).count();
        let limit = if given < least { least } else { most };
        let bound = match () {
            () if least == most && !self.takes_rest => "",
            () if given < least => "at least ",
            () => "at most ",
        };
        match (bound, limit) {
            _ if self.parameters.iter().any(|parameter| parameter.named) => {
                let bound = if bound.is_empty() { "exactly " } else { bound };
                let sort = if most < self.parameters.len() { "positional " } else { "" };
                error!(TypeError, "{function}() takes {bound}{limit} {sort}argument{} ({given} given)", plural(limit))
            }
            ("", 0) => error!(TypeError, "{function}() takes no arguments ({given} given)"),
            ("", 1) => error!(TypeError, "{function}() takes exactly one argument ({given} given)"),
            _ => error!(TypeError, "{function} expected {bound}{limit} argument{}, got {given}", plural(limit)),
        }
    }
}
