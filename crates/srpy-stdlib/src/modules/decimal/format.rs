//! `format()` for decimals. It is that for floats, but keeps the digits that are there unless told otherwise.

use srpy_decimal::{Decimal, Notation, Rounding};
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::{current, no_memory};

/// In the sizes of groups, it says that there are no more.
const NO_MORE_GROUPS: u8 = 127;

struct Specification {
    fill: char,
    align: char,
    /// What a number that is not negative has in front.
    plus: &'static str,
    hides_negative_zero: bool,
    keeps_point: bool,
    pads_with_zeros: bool,
    width: usize,
    separator: Option<char>,
    precision: Option<i64>,
    fraction_separator: Option<char>,
    kind: Option<char>,
}

struct Cursor<'a>(&'a str);

impl Cursor<'_> {
    fn one_of(&mut self, wanted: &str) -> Option<char> {
        let next = self.0.chars().next().filter(|&next| wanted.contains(next))?;
        self.0 = &self.0[1..];
        Some(next)
    }

    /// The outer `None` is for one that is too large.
    fn number(&mut self) -> Option<Option<i64>> {
        let digits;
        (digits, self.0) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        if digits.is_empty() {
            Some(None)
        } else {
            digits.parse().ok().filter(|&n| n <= srpy_decimal::Context::MAX_PRECISION).map(Some)
        }
    }
}

impl Specification {
    fn parse(text: &str) -> Option<Specification> {
        let mut characters = text.chars();
        let fill = characters.next().filter(|_| characters.as_str().starts_with(['<', '>', '=', '^']));
        let mut rest = Cursor(if fill.is_some() { characters.as_str() } else { text });
        let (align, sign) = (rest.one_of("<>=^"), rest.one_of("+- "));
        let [hides_negative_zero, keeps_point, pads_with_zeros] =
            ["z", "#", "0"].map(|flag| rest.one_of(flag).is_some());
        let (width, separator) = (rest.number()?.unwrap_or(0) as usize, rest.one_of(",_"));
        let (precision, fraction_separator) = match rest.one_of(".") {
            Some(_) => Some((rest.number()?, rest.one_of(",_"))).filter(|&parts| parts != (None, None))?,
            None => (None, None),
        };
        let kind = rest.one_of("eEfFgGnN%");
        let has_conflict =
            (pads_with_zeros && align.is_some()) || (matches!(kind, Some('n' | 'N')) && separator.is_some());
        (rest.0.is_empty() && !has_conflict).then(|| Specification {
            fill: fill.unwrap_or(' '),
            align: align.unwrap_or('>'),
            plus: match sign {
                Some('+') => "+",
                Some(' ') => " ",
                _ => "",
            },
            hides_negative_zero,
            keeps_point,
            pads_with_zeros,
            width,
            separator,
            precision,
            fraction_separator,
            kind,
        })
    }

    fn pad(&self, sign: &str, body: &str) -> PyResult<Owned<Str>> {
        let room = self.width.saturating_sub(sign.len() + body.chars().count());
        let (before, inside) = match self.align {
            '<' => (0, 0),
            '^' => (room / 2, 0),
            '=' => (0, room),
            _ => (room, 0),
        };
        let (mut out, fill) = (StrBuilder::default(), self.fill.to_string());
        for (count, text) in [(before, sign), (inside, body), (room - before - inside, "")] {
            out.push_repeated(fill.as_bytes(), count)?;
            out.push(text)?;
        }
        out.finish()
    }
}

struct Punctuation {
    point: String,
    separator: String,
    /// From the right. The last is repeated.
    groups: Vec<u8>,
}

impl Punctuation {
    /// From what `locale.localeconv()` returns, or the like with the sizes of groups as a string.
    fn of_conventions(vm: &mut Vm, conventions: ValueRef<'_>) -> PyResult<Punctuation> {
        let conventions =
            conventions.downcast::<Dict>().ok_or_else(|| error!(TypeError, "optional argument must be a dict"))?;
        let invalid = || error!(ValueError, "invalid override dict");
        let text = |name: Ref<'_, Str>, default: &str| match conventions.get_str(vm, name).map(Ref::downcast::<Str>) {
            Some(text) => Ok(text.filter(|text| text.as_bytes().len() <= 4).ok_or_else(invalid)?.to_str()?.to_owned()),
            None => PyResult::Ok(default.to_owned()),
        };
        let (point, separator) = (text(name!("decimal_point"), ".")?, text(name!("thousands_sep"), "")?);
        let sizes: Vec<i64> = match &conventions.get_str(vm, name!("grouping")).map(Ref::own) {
            Some(sizes) if let Some(text) = sizes.view().downcast::<Str>() => {
                text.code_points().map(i64::from).collect()
            }
            Some(sizes) => vm.collect(sizes.view())?.iter().map(|size| size.view().as_int().unwrap_or(-1)).collect(),
            None => Vec::new(),
        };
        let groups = sizes
            .into_iter()
            .take_while(|&size| size != 0)
            .map(|size| u8::try_from(size).ok().filter(|&size| size <= NO_MORE_GROUPS));
        Ok(Punctuation { point, separator, groups: groups.collect::<Option<_>>().ok_or_else(invalid)? })
    }

    /// Writes digits in groups, with zeros in front until they take up `width` characters.
    fn group(&self, digits: &[u8], width: usize, out: &mut String) -> PyResult<()> {
        let sizes = self.groups.iter().chain(self.groups.last().into_iter().cycle());
        let mut sizes = sizes.take_while(|&&size| size != NO_MORE_GROUPS && !self.separator.is_empty());
        let (mut backwards, mut digits, mut room) = (Vec::new(), digits.iter().rev(), sizes.next().copied());
        backwards.make_room(width.max(digits.len()).saturating_mul(2))?;
        while digits.len() > 0 || backwards.len() < width {
            if room == Some(0) {
                backwards.extend(self.separator.chars().rev());
                room = sizes.next().copied();
            }
            backwards.push(digits.next().map_or('0', |&digit| digit.into()));
            room = room.map(|room| room - 1);
        }
        out.extend(backwards.iter().rev());
        Ok(())
    }
}

/// A finite number with exactly `digits` digits.
fn with_digits(number: &Decimal, digits: i64, rounding: Rounding) -> PyResult<Decimal> {
    let rounded = number.rescaled(number.adjusted() + 1 - digits, rounding).map_err(no_memory)?;
    // Rounding up may have added one.
    rounded.rescaled(rounded.adjusted() + 1 - digits, rounding).map_err(no_memory)
}

/// The number as it will be shown, and the exponent that is written after it, if any.
fn scale(number: &Decimal, kind: char, precision: Option<i64>, rounding: Rounding) -> PyResult<(Decimal, Option<i64>)> {
    let mut number = Decimal { exponent: number.exponent + if kind == '%' { 2 } else { 0 }, ..number.clone() };
    let exponent = match (kind, precision) {
        ('f' | '%', _) => {
            let exponent = precision.map_or(number.exponent.min(0), |places| -places);
            return Ok((number.rescaled(exponent, rounding).map_err(no_memory)?, None));
        }
        ('e', Some(places)) if number.is_zero() => Some(number.exponent + places),
        ('e', _) => {
            number =
                with_digits(&number, precision.map_or(number.coefficient.digits(), |places| places + 1), rounding)?;
            Some(number.adjusted())
        }
        _ => {
            number =
                with_digits(&number, precision.unwrap_or(i64::MAX).clamp(1, number.coefficient.digits()), rounding)?;
            (number.exponent > 0 || number.adjusted() < -6).then(|| number.adjusted())
        }
    };
    number.exponent -= exponent.unwrap_or(0);
    Ok((number, exponent))
}

pub(super) fn format(
    vm: &mut Vm,
    number: &Decimal,
    text: &str,
    conventions: Option<ValueRef<'_>>,
) -> PyResult<Owned<Str>> {
    let specification = Specification::parse(text).ok_or_else(|| error!(ValueError, "invalid format string"))?;
    let context = current::get(vm)?;
    let kind = specification.kind.unwrap_or(if context.has_capitals() { 'G' } else { 'g' });
    if kind == 'N' {
        vm.warn(exc::DeprecationWarning::class(), "Format specifier 'N' is deprecated")?;
    }
    let punctuation = match conventions {
        Some(conventions) => Punctuation::of_conventions(vm, conventions)?,
        None if matches!(kind, 'n' | 'N') => {
            let locale = vm.import("_locale")?;
            let conventions = vm.call_method(locale.view(), name!("localeconv"), &[])?;
            Punctuation::of_conventions(vm, conventions.view())?
        }
        None => {
            Punctuation { point: ".".into(), separator: specification.separator.into_iter().collect(), groups: vec![3] }
        }
    };
    let (sign_of, percent) =
        (|is_negative| if is_negative { "-" } else { specification.plus }, if kind == '%' { "%" } else { "" });
    if !number.is_finite() {
        let word = number.with_sign(false).to_text(Notation::Scientific, true);
        return specification.pad(sign_of(number.is_negative), &(word + percent));
    }

    let (shown, exponent) =
        scale(number, kind.to_ascii_lowercase(), specification.precision, context.parameters().rounding)?;
    let sign = sign_of(shown.is_negative && !(shown.is_zero() && specification.hides_negative_zero));
    let places = -shown.exponent as usize;
    let mut digits = crate::support::buffers::zeros((shown.coefficient.digits() as usize).max(places + 1))?;
    shown.coefficient.write_digits(&mut digits);
    let (whole, fraction) = digits.split_at(digits.len() - places);

    let mut tail = String::from(if places > 0 || specification.keeps_point { &*punctuation.point } else { "" });
    tail.make_room(2 * places)?;
    for (index, &digit) in fraction.iter().enumerate() {
        tail.extend(specification.fraction_separator.filter(|_| index > 0 && index % 3 == 0));
        tail.push(digit.into());
    }
    tail.extend(exponent.map(|exponent| format!("{}{exponent:+}", if kind.is_ascii_uppercase() { 'E' } else { 'e' })));
    tail += percent;
    let width = if specification.pads_with_zeros {
        specification.width.saturating_sub(sign.len() + tail.chars().count())
    } else {
        0
    };
    let mut body = String::new();
    punctuation.group(whole, width, &mut body)?;
    specification.pad(sign, &(body + &tail))
}
