//! The format mini-language, which `format()`, f-strings and the `%` operator share.
//!
//! ```text
//! [[fill]align][sign][z][#][0][width][grouping][.[precision][grouping]][kind]
//! ```

pub mod fields;
mod grouping;
mod number;
pub mod percent;

use crate::base::text::unicode::decimal_value;
use crate::base::text::utf8::encode;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Right,
    Center,
    AfterSign,
}

/// What stands before a number that is not negative.
#[derive(Clone, Copy, PartialEq)]
pub enum Sign {
    Minus,
    Plus,
    Space,
}

#[derive(Clone, Copy, Default)]
pub struct Spec {
    pub fill: Option<u32>,
    pub align: Option<Align>,
    pub sign: Option<Sign>,
    pub no_negative_zero: bool,
    pub alternate: bool,
    /// Makes `0` the default fill, and [`Align::AfterSign`] the default for numbers.
    pub zero_pad: bool,
    pub width: usize,
    pub grouping: Option<u8>,
    pub precision: Option<usize>,
    pub fraction_grouping: Option<u8>,
    pub kind: Option<u32>,
}

impl Align {
    fn from_code(code: u32) -> Option<Align> {
        Some(match char::from_u32(code)? {
            '<' => Align::Left,
            '>' => Align::Right,
            '^' => Align::Center,
            '=' => Align::AfterSign,
            _ => return None,
        })
    }
}

/// The code points that are still to be parsed.
struct Reader<'a>(&'a [u32]);

impl Reader<'_> {
    fn take<T>(&mut self, accept: impl FnOnce(u32) -> Option<T>) -> Option<T> {
        let (&first, rest) = self.0.split_first()?;
        accept(first).inspect(|_| self.0 = rest)
    }

    fn skip(&mut self, wanted: u8) -> bool {
        self.take(|code| (code == wanted.into()).then_some(())).is_some()
    }

    fn number(&mut self) -> PyResult<Option<usize>> {
        let mut number = None;
        while let Some(digit) = self.take(decimal_value) {
            let next = number.unwrap_or(0_isize).checked_mul(10).and_then(|tens| tens.checked_add(digit.into()));
            number = Some(next.ok_or_else(|| error!(ValueError, "Too many decimal digits in format string"))?);
        }
        Ok(number.map(isize::unsigned_abs))
    }

    fn grouping(&mut self) -> PyResult<Option<u8>> {
        match [(b',', b'_'), (b'_', b',')].into_iter().find(|&(separator, _)| self.skip(separator)) {
            Some((_, other)) if self.skip(other) => Err(error!(ValueError, "Cannot specify both ',' and '_'.")),
            found => Ok(found.map(|(separator, _)| separator)),
        }
    }
}

fn describe_kind(kind: u32) -> String {
    if (33..128).contains(&kind) { char::from(kind as u8).into() } else { format!("\\x{kind:x}") }
}

impl Spec {
    /// `object` is what will be formatted.
    pub fn parse(text: &Str, object: ValueRef<'_>) -> PyResult<Spec> {
        let codes: smallvec::SmallVec<[u32; 16]> = text.code_points().collect();
        let (mut reader, mut spec) = (Reader(&codes), Spec::default());
        if codes.get(1).is_some_and(|&second| Align::from_code(second).is_some()) {
            spec.fill = reader.take(Some);
        }
        spec.align = reader.take(Align::from_code);
        let signs = [(b'+', Sign::Plus), (b'-', Sign::Minus), (b' ', Sign::Space)];
        spec.sign = signs.into_iter().find(|&(symbol, _)| reader.skip(symbol)).map(|(_, sign)| sign);
        spec.no_negative_zero = reader.skip(b'z');
        spec.alternate = reader.skip(b'#');
        spec.zero_pad = spec.fill.is_none() && reader.skip(b'0');
        spec.width = reader.number()?.unwrap_or(0);
        spec.grouping = reader.grouping()?;
        if reader.skip(b'.') {
            spec.precision = reader.number()?;
            spec.fraction_grouping = reader.grouping()?;
            if spec.precision.is_none() && spec.fraction_grouping.is_none() {
                return Err(error!(ValueError, "Format specifier missing precision"));
            }
        }
        spec.kind = reader.take(Some);
        if !reader.0.is_empty() {
            let class = object.type_name();
            return Err(error!(ValueError, "Invalid format specifier '{text}' for object of type '{class}'"));
        }
        spec.check_grouping(object)?;
        Ok(spec)
    }

    fn check_grouping(&self, object: ValueRef<'_>) -> PyResult<()> {
        let default = if object.downcast::<Str>().is_some() { b's' } else { 0 };
        let refused = match (self.ascii_kind(default), self.grouping) {
            (b'n', None) => self.fraction_grouping,
            (0 | b'd' | b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'%', _) => None,
            (b'b' | b'o' | b'x' | b'X', Some(b'_')) => None,
            (_, grouping) => grouping,
        };
        refused.map_or(Ok(()), |separator| {
            let kind = describe_kind(self.kind.unwrap_or(default.into()));
            Err(error!(ValueError, "Cannot specify '{}' with '{kind}'.", char::from(separator)))
        })
    }

    /// The kind as a byte, which is 0xFF for all that lie beyond one.
    fn ascii_kind(&self, default: u8) -> u8 {
        self.kind.map_or(default, |kind| kind.try_into().unwrap_or(u8::MAX))
    }

    fn fill_character(&self) -> u32 {
        self.fill.unwrap_or(if self.zero_pad { b'0' } else { b' ' }.into())
    }

    #[cold]
    fn unknown_kind(&self, object: ValueRef<'_>) -> PyErr {
        let kind = describe_kind(self.kind.unwrap_or(0));
        error!(ValueError, "Unknown format code '{kind}' for object of type '{}'", object.type_name())
    }

    fn push_fill(&self, out: &mut StrBuilder, count: usize) -> PyResult<()> {
        if count == 0 { Ok(()) } else { out.push_repeated(encode(self.fill_character(), &mut [0; 4]), count) }
    }

    /// Fills up to the width around `body`, which writes `len` characters.
    pub fn pad(
        &self,
        out: &mut StrBuilder,
        default: Align,
        len: usize,
        body: impl FnOnce(&mut StrBuilder) -> PyResult<()>,
    ) -> PyResult<()> {
        let room = self.width.saturating_sub(len);
        let before = match self.align.unwrap_or(default) {
            Align::Left => 0,
            Align::Center => room / 2,
            Align::Right | Align::AfterSign => room,
        };
        self.push_fill(out, before)?;
        body(out)?;
        self.push_fill(out, room - before)
    }

    /// `str.__format__`. `object` is the string.
    pub fn write_str(&self, out: &mut StrBuilder, text: &Str, object: ValueRef<'_>) -> PyResult<()> {
        let refused = match self {
            _ if self.ascii_kind(b's') != b's' => return Err(self.unknown_kind(object)),
            Spec { sign: Some(Sign::Space), .. } => "Space",
            Spec { sign: Some(_), .. } => "Sign",
            Spec { no_negative_zero: true, .. } => "Negative zero coercion (z)",
            Spec { alternate: true, .. } => "Alternate form (#)",
            Spec { align: Some(Align::AfterSign), .. } => "'=' alignment",
            _ => {
                let len = self.precision.map_or(text.len(), |precision| precision.min(text.len()));
                return self.pad(out, Align::Left, len, |out| out.push_encoded(text.substring(0..len)));
            }
        };
        Err(error!(ValueError, "{refused} not allowed in string format specifier"))
    }
}

/// The `__format__` of a number: `str(object)` for an empty specification, and otherwise what `write` makes.
pub(crate) fn format_number(
    vm: &mut Vm,
    object: ValueRef<'_>,
    specification: &Str,
    write: impl FnOnce(&Spec, &mut Vm, &mut StrBuilder) -> PyResult<()>,
) -> PyResult<Owned<Str>> {
    if specification.is_empty() {
        return vm.str(object);
    }
    let mut out = StrBuilder::default();
    write(&Spec::parse(specification, object)?, vm, &mut out)?;
    out.finish()
}
