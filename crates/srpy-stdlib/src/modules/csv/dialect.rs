//! The settings that a reader or a writer follows.

use srpy_runtime::core::types::int::Int;
use srpy_runtime::prelude::*;

use super::Csv;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quoting {
    Minimal,
    All,
    NonNumeric,
    None,
    Strings,
    NotNull,
}

impl Quoting {
    /// In the order of their numbers.
    pub const ALL: [(&str, Quoting); 6] = [
        ("QUOTE_MINIMAL", Quoting::Minimal),
        ("QUOTE_ALL", Quoting::All),
        ("QUOTE_NONNUMERIC", Quoting::NonNumeric),
        ("QUOTE_NONE", Quoting::None),
        ("QUOTE_STRINGS", Quoting::Strings),
        ("QUOTE_NOTNULL", Quoting::NotNull),
    ];

    /// Whether an empty field without quotes stands for `None`.
    pub fn has_nulls(self) -> bool {
        matches!(self, Quoting::Strings | Quoting::NotNull)
    }
}

/// Characters are code points.
#[derive(Object)]
pub(super) struct Dialect {
    pub delimiter: u32,
    pub quote: Option<u32>,
    pub escape: Option<u32>,
    pub doubles_quotes: bool,
    pub skips_initial_space: bool,
    pub is_strict: bool,
    pub quoting: Leaf<Quoting>,
    pub line_terminator: Owned<Str>,
}

const SETTINGS: [&str; 8] =
    ["delimiter", "doublequote", "escapechar", "lineterminator", "quotechar", "quoting", "skipinitialspace", "strict"];

fn character(name: &str, given: ValueRef<'_>, or_none: &str) -> PyResult<u32> {
    let found = match given.downcast::<Str>() {
        Some(text) if let (Some(code), 1) = (text.code_point_at(0), text.len()) => return Ok(code),
        Some(text) => format!("a string of length {}", text.len()),
        None => given.type_name(),
    };
    Err(error!(TypeError, "\"{name}\" must be a unicode character{or_none}, not {found}"))
}

fn optional_character(name: &str, given: ValueRef<'_>) -> PyResult<Option<u32>> {
    (!given.is_none()).then(|| character(name, given, " or None")).transpose()
}

fn quoting_of(vm: &mut Vm, given: ValueRef<'_>) -> PyResult<Quoting> {
    if !given.is_exactly::<Int>() {
        return Err(error!(TypeError, "\"quoting\" must be an integer"));
    }
    let found = Quoting::ALL.get(vm.to_integer::<i32>(given, "int")? as usize);
    found.map(|&(_, quoting)| quoting).ok_or_else(|| error!(TypeError, "bad \"quoting\" value"))
}

impl Dialect {
    /// The dialect that has the settings of `base`, which may be a name, apart from those in `keywords`.
    pub fn resolve(
        vm: &mut Vm,
        class: Ref<'_, Type>,
        base: Option<ValueRef<'_>>,
        keywords: Keywords<'_>,
    ) -> PyResult<Owned<Dialect>> {
        let (mut base, mut given) = (base.map(Ref::own), [const { None }; SETTINGS.len()]);
        for (name, value) in keywords.iter() {
            match SETTINGS.iter().position(|known| *name == **known) {
                Some(index) => given[index] = Some(value.own()),
                None if *name == *"dialect" && base.is_none() => base = Some(value.own()),
                None => return Err(error!(TypeError, "this function got an unexpected keyword argument '{}'", *name)),
            }
        }
        if let Some(base) = base {
            let base = if base.view().downcast::<Str>().is_some() { Csv::get_dialect(vm, base.view())? } else { base };
            if let Some(same) = base.view().downcast::<Dialect>().filter(|_| given.iter().all(Option::is_none)) {
                return Ok(same.own());
            }
            for (name, setting) in SETTINGS.into_iter().zip(&mut given).filter(|(_, setting)| setting.is_none()) {
                *setting = vm.get_attr(base.view(), Str::intern_text(name)).ok();
            }
        }
        Dialect::from_settings(vm, given.each_ref().map(|setting| setting.as_ref().map(Owned::view)))?
            .into_instance_of(vm, class)
    }

    fn from_settings(vm: &mut Vm, settings: [Option<ValueRef<'_>>; SETTINGS.len()]) -> PyResult<Dialect> {
        let [delimiter, doubles_quotes, escape, line_terminator, quote, quoting, skips_initial_space, is_strict] =
            settings;
        let line_terminator = line_terminator.unwrap_or(name!("\r\n").any());
        let wrong = || error!(TypeError, "\"lineterminator\" must be a string, not {}", line_terminator.type_name());
        let default_quoting = if quote.is_some_and(Ref::is_none) { Quoting::None } else { Quoting::Minimal };
        let dialect = Dialect {
            delimiter: delimiter.map_or(Ok(b','.into()), |given| character("delimiter", given, ""))?,
            doubles_quotes: doubles_quotes.map_or(Ok(true), |given| vm.is_true(given))?,
            escape: escape.map_or(Ok(None), |given| optional_character("escapechar", given))?,
            line_terminator: line_terminator.downcast::<Str>().ok_or_else(wrong)?.own(),
            quote: quote.map_or(Ok(Some(b'"'.into())), |given| optional_character("quotechar", given))?,
            quoting: Leaf(quoting.map_or(Ok(default_quoting), |given| quoting_of(vm, given))?),
            skips_initial_space: skips_initial_space.map_or(Ok(false), |given| vm.is_true(given))?,
            is_strict: is_strict.map_or(Ok(false), |given| vm.is_true(given))?,
        };
        dialect.check().map(|()| dialect)
    }

    fn check(&self) -> PyResult<()> {
        if self.quote.is_none() && *self.quoting != Quoting::None {
            return Err(error!(TypeError, "quotechar must be set if quoting enabled"));
        }
        let specials = [("delimiter", Some(self.delimiter)), ("escapechar", self.escape), ("quotechar", self.quote)];
        let specials: Vec<_> = specials.into_iter().filter_map(|(name, code)| Some((name, code?))).collect();
        for &(name, code) in &specials {
            if is_line_break(code) || code == SPACE && self.skips_initial_space && name != "delimiter" {
                return Err(error!(ValueError, "bad {name} value"));
            }
            if self.line_terminator.code_points().any(|other| other == code) {
                return Err(error!(ValueError, "bad {name} or lineterminator value"));
            }
        }
        for (index, (name, code)) in specials.iter().enumerate() {
            if let Some((other, _)) = specials[index + 1..].iter().find(|(_, other)| other == code) {
                return Err(error!(ValueError, "bad {name} or {other} value"));
            }
        }
        Ok(())
    }
}

pub(super) const SPACE: u32 = b' ' as u32;

#[inline]
pub(super) fn is_line_break(code: u32) -> bool {
    code == b'\n'.into() || code == b'\r'.into()
}

/// The conventions of a CSV file.
#[class(name = "Dialect", module = "_csv", subclassable)]
impl Dialect {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        dialect: Option<ValueRef<'_>>,
        settings: Keywords<'_>,
    ) -> PyResult<Owned<Dialect>> {
        Dialect::resolve(vm, class, dialect, settings)
    }

    #[name = "__reduce__"]
    #[name = "__reduce_ex__"]
    fn refuse_pickling(this: ValueRef<'_>, _protocol: &[ValueRef<'_>]) -> PyResult<()> {
        Err(error!(TypeError, "cannot pickle '{}' instances", this.class().name()))
    }

    #[getter]
    fn delimiter(&self) -> PyResult<Owned<Str>> {
        Str::from_code_point(self.delimiter)
    }

    #[getter]
    fn quotechar(&self) -> Option<PyResult<Owned<Str>>> {
        self.quote.map(Str::from_code_point)
    }

    #[getter]
    fn escapechar(&self) -> Option<PyResult<Owned<Str>>> {
        self.escape.map(Str::from_code_point)
    }

    #[getter]
    fn doublequote(&self) -> bool {
        self.doubles_quotes
    }

    #[getter]
    fn skipinitialspace(&self) -> bool {
        self.skips_initial_space
    }

    #[getter]
    fn strict(&self) -> bool {
        self.is_strict
    }

    #[getter]
    fn quoting(&self) -> i32 {
        *self.quoting as i32
    }

    #[getter]
    fn lineterminator(&self) -> Ref<'_, Str> {
        self.line_terminator.view()
    }
}
