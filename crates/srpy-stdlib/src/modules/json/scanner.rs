//! Reading JSON. Positions count bytes here, and characters in what Python sees.

use smallvec::SmallVec;
use srpy_runtime::base::hash;
use srpy_runtime::base::text::hex_value;
use srpy_runtime::base::text::utf8::starts_character;
use srpy_runtime::core::types::float;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::text_of;

/// So many decimal digits always fit in an `i64`.
const SHORT_INTEGER: usize = 18;

/// The position of the first quote, backslash or control character.
#[inline]
fn first_special(bytes: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xFF;
    // The high bit of each byte that is below `limit`. Above the first such byte there may be false ones.
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word & ONES << 7;
    let (words, rest) = bytes.as_chunks();
    for (index, word) in words.iter().map(|&word| u64::from_le_bytes(word)).enumerate() {
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        if let found @ 1.. = equal(b'"') | equal(b'\\') | below(word, b' ') {
            return Some(index * 8 + found.trailing_zeros() as usize / 8);
        }
    }
    Some(words.len() * 8 + rest.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ')?)
}

struct Source<'a> {
    text: Ref<'a, Str>,
    bytes: &'a [u8],
    position: usize,
    is_strict: bool,
    unescaped: StrBuilder,
}

impl<'a> Source<'a> {
    fn new(text: Ref<'a, Str>, index: usize, is_strict: bool) -> Source<'a> {
        let (bytes, position) = (text.payload().as_bytes(), text.byte_offset(index));
        Source { text, bytes, position, is_strict, unescaped: StrBuilder::default() }
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    #[inline]
    fn skip(&mut self, wanted: u8) -> bool {
        let is_there = self.bytes.get(self.position) == Some(&wanted);
        self.position += usize::from(is_there);
        is_there
    }

    #[inline]
    fn skip_spaces(&mut self) {
        while let Some(b' ' | b'\n' | b'\t' | b'\r') = self.bytes.get(self.position) {
            self.position += 1;
        }
    }

    #[cold]
    fn error_at(&self, vm: &mut Vm, message: &str, position: usize) -> PyErr {
        let index = int(self.text.index_at(position) as i64);
        let error = vm.import_attr("json.decoder", name!("JSONDecodeError"));
        let error =
            error.and_then(|class| vm.call(class.view(), &[Str::new(message)?.any(), self.text.any(), index.view()]));
        error.map_or_else(
            |error| error,
            |error| vm.as_exception(error.view()).unwrap_or_else(|| error!(ValueError, "{message}")),
        )
    }

    #[inline]
    fn expect(&mut self, vm: &mut Vm, wanted: u8, message: &str) -> PyResult<()> {
        if self.skip(wanted) { Ok(()) } else { Err(self.error_at(vm, message, self.position)) }
    }

    /// The text of a string whose opening quote has been read, in a `str`'s encoding.
    #[inline]
    fn string(&mut self, vm: &mut Vm) -> PyResult<&[u8]> {
        let rest = self.rest();
        match first_special(rest) {
            Some(len) if rest[len] == b'"' => {
                self.position += len + 1;
                Ok(&rest[..len])
            }
            _ => self.unusual_string(vm),
        }
    }

    fn unusual_string(&mut self, vm: &mut Vm) -> PyResult<&[u8]> {
        let quote = self.bytes[..self.position].iter().rposition(|&byte| starts_character(byte)).unwrap_or(0);
        self.unescaped.clear();
        loop {
            let rest = self.rest();
            let plain = rest.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ' && self.is_strict);
            let (plain, rest) = rest.split_at(plain.unwrap_or(rest.len()));
            self.unescaped.push_encoded(plain)?;
            self.position += plain.len();
            let (code, len) = match rest {
                [] | [b'\\'] => return Err(self.error_at(vm, "Unterminated string starting at", quote)),
                [b'"', ..] => break,
                [b'\\', b'u', ..] => self.unicode_escape(vm)?,
                [b'\\', letter, ..] => match b"\"\\/bfnrt".iter().position(|known| known == letter) {
                    Some(index) => (b"\"\\/\x08\x0C\n\r\t"[index].into(), 2),
                    None => return Err(self.error_at(vm, "Invalid \\escape", self.position)),
                },
                _ => return Err(self.error_at(vm, "Invalid control character at", self.position)),
            };
            self.unescaped.push_code_point(code)?;
            self.position += len;
        }
        self.position += 1;
        Ok(self.unescaped.as_bytes())
    }

    /// The code point of the `\uXXXX` that comes next, or of a pair of them, and their length.
    fn unicode_escape(&self, vm: &mut Vm) -> PyResult<(u32, usize)> {
        let mut unit_at = |start: usize| {
            let digits = self.bytes.get(start + 2..start + 6);
            let unit = digits.and_then(|digits| {
                digits.iter().try_fold(0, |unit, &digit| Some(unit << 4 | u32::from(hex_value(digit)?)))
            });
            unit.ok_or_else(|| self.error_at(vm, "Invalid \\uXXXX escape", start + 1))
        };
        match (unit_at(self.position)?, &self.rest()[6..]) {
            (high @ 0xD800..0xDC00, [b'\\', b'u', _, _, _, _, ..]) => Ok(match unit_at(self.position + 6)? {
                low @ 0xDC00..0xE000 => (0x1_0000 + ((high & 0x3FF) << 10 | low & 0x3FF), 12),
                _ => (high, 6),
            }),
            (unit, _) => Ok((unit, 6)),
        }
    }

    /// The number that comes next, and whether it is an integer.
    fn number(&mut self) -> Option<(&'a [u8], bool)> {
        let rest = self.rest();
        let digits_end = |start: usize| {
            let count = rest.get(start..)?.iter().take_while(|byte| byte.is_ascii_digit()).count();
            (count > 0).then_some(start + count)
        };
        let first = usize::from(rest.starts_with(b"-"));
        let whole = if rest.get(first) == Some(&b'0') { first + 1 } else { digits_end(first)? };
        let fraction =
            rest.get(whole).filter(|&&point| point == b'.').and_then(|_| digits_end(whole + 1)).unwrap_or(whole);
        let exponent = match rest[fraction..] {
            [b'e' | b'E', b'+' | b'-', ..] => digits_end(fraction + 2),
            [b'e' | b'E', ..] => digits_end(fraction + 1),
            _ => None,
        };
        let end = exponent.unwrap_or(fraction);
        self.position += end;
        Some((&rest[..end], end == whole))
    }
}

/// `json.decoder.scanstring`
pub(super) fn scan_string(
    vm: &mut Vm,
    text: Ref<'_, Str>,
    index: usize,
    is_strict: bool,
) -> PyResult<(Owned<Str>, usize)> {
    let mut source = Source::new(text, index, is_strict);
    Ok((Str::from_encoded(source.string(vm)?)?, text.index_at(source.position)))
}

/// One call of a [`Scanner`].
struct Parser<'a> {
    options: &'a Scanner,
    source: Source<'a>,
    /// The keys so far, so that objects share them.
    keys: Owned<Dict>,
}

impl Parser<'_> {
    fn value(&mut self, vm: &mut Vm) -> PyResult {
        let rest = self.source.rest();
        let (value, len) = match rest {
            [opening @ (b'"' | b'[' | b'{'), ..] => {
                self.source.position += 1;
                return match opening {
                    b'"' => Str::from_encoded(self.source.string(vm)?).into_value(),
                    b'[' => self.array(vm),
                    _ => self.object(vm),
                };
            }
            [b'n', b'u', b'l', b'l', ..] => (none(), 4),
            [b't', b'r', b'u', b'e', ..] => (boolean(true), 4),
            [b'f', b'a', b'l', b's', b'e', ..] => (boolean(false), 5),
            _ if let Some((digits, is_integer)) = self.source.number() => return self.number(vm, digits, is_integer),
            _ => match ["NaN", "Infinity", "-Infinity"].into_iter().find(|name| rest.starts_with(name.as_bytes())) {
                Some(name) => (vm.call(self.options.parse_constant.view(), &[Str::new(name)?.any()])?, name.len()),
                None => {
                    let index = self.source.text.index_at(self.source.position).into_value()?;
                    return Err(PyErr::stop_iteration_with(vm, index.view()));
                }
            },
        };
        self.source.position += len;
        Ok(value)
    }

    fn number(&self, vm: &mut Vm, digits: &[u8], is_integer: bool) -> PyResult {
        let parse = if is_integer { self.options.parse_int.view() } else { self.options.parse_float.view() };
        if is_integer && digits.len() <= SHORT_INTEGER && parse.is(Int::class()) {
            let magnitude = digits.strip_prefix(b"-").unwrap_or(digits);
            let value = magnitude.iter().fold(0, |value, digit| value * 10 + i64::from(digit - b'0'));
            return Ok(int(if magnitude.len() < digits.len() { -value } else { value }));
        }
        match parse.is(Float::class()).then(|| float::text::parse(digits)).flatten() {
            Some(value) => value.into_value(),
            None => vm.call(parse, &[Str::from_ascii(digits)?.any()]),
        }
    }

    /// Reads the items of an array or an object, up to and with the closing bracket.
    #[inline]
    fn items(
        &mut self,
        vm: &mut Vm,
        kind: &str,
        closing: u8,
        mut read: impl FnMut(&mut Self, &mut Vm) -> PyResult<()>,
    ) -> PyResult<()> {
        let too_deep = |_| {
            error!(
                RecursionError,
                "maximum recursion depth exceeded while decoding a JSON {kind} from a unicode string"
            )
        };
        vm.check_stack().map_err(too_deep)?;
        self.source.skip_spaces();
        if self.source.skip(closing) {
            return Ok(());
        }
        loop {
            vm.check_interrupts()?;
            read(self, vm)?;
            self.source.skip_spaces();
            if self.source.skip(closing) {
                return Ok(());
            }
            let comma = self.source.position;
            self.source.expect(vm, b',', "Expecting ',' delimiter")?;
            self.source.skip_spaces();
            if self.source.skip(closing) {
                return Err(self.source.error_at(vm, &format!("Illegal trailing comma before end of {kind}"), comma));
            }
        }
    }

    fn array(&mut self, vm: &mut Vm) -> PyResult {
        let mut items = SmallVec::<[Value; 8]>::new();
        self.items(vm, "array", b']', |parser, vm| {
            items.make_room(1)?;
            parser.value(vm).map(|item| items.push(item))
        })?;
        List::new(items).into_value()
    }

    fn key(&mut self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        self.source.expect(vm, b'"', "Expecting property name enclosed in double quotes")?;
        let bytes = self.source.string(vm)?;
        let is_same = |known: ValueRef<'_>| known.downcast::<Str>().is_some_and(|known| known.as_bytes() == bytes);
        let known = self.keys.table().find(vm, hash::of_bytes(bytes) as u64, is_same);
        if let Some(known) = known.and_then(|entry| entry.key.downcast::<Str>()) {
            return Ok(known.own());
        }
        let key = Str::from_encoded(bytes)?;
        self.keys.set_str(vm, key.view(), none())?;
        Ok(key)
    }

    fn object(&mut self, vm: &mut Vm) -> PyResult {
        let Scanner { object_hook, object_pairs_hook, .. } = self.options;
        // Keys and values by turns, so that the `dict` is made at its full size.
        let mut parts = SmallVec::<[Value; 64]>::new();
        self.items(vm, "object", b'}', |parser, vm| {
            let key = parser.key(vm)?;
            parser.source.skip_spaces();
            parser.source.expect(vm, b':', "Expecting ':' delimiter")?;
            parser.source.skip_spaces();
            let value = parser.value(vm)?;
            parts.make_room(2)?;
            parts.extend([key.into_any(), value]);
            Ok(())
        })?;
        let (pairs, _) = Owned::view_all(&parts).as_chunks();
        if !object_pairs_hook.view().is_none() {
            let pairs: Vec<_> = pairs.iter().map(|&[key, value]| (key, value)).collect();
            return vm.call(object_pairs_hook.view(), &[pairs.into_value()?.view()]);
        }
        let dict = Dict::from_pairs(vm, pairs)?;
        if object_hook.view().is_none() { dict.into_value() } else { vm.call(object_hook.view(), &[dict.any()]) }
    }
}

#[derive(Object)]
pub(super) struct Scanner {
    is_strict: bool,
    object_hook: Value,
    object_pairs_hook: Value,
    parse_float: Value,
    parse_int: Value,
    parse_constant: Value,
}

/// Reads one JSON value, with the options of a JSONDecoder.
#[class(name = "Scanner", module = "_json")]
impl Scanner {
    #[new]
    fn new(_class: ValueRef<'_>, vm: &mut Vm, #[named] context: ValueRef<'_>) -> PyResult<Owned<Scanner>> {
        let strict = vm.get_attr(context, name!("strict"))?;
        let scanner = Scanner {
            is_strict: vm.is_true(strict.view())?,
            object_hook: vm.get_attr(context, name!("object_hook"))?,
            object_pairs_hook: vm.get_attr(context, name!("object_pairs_hook"))?,
            parse_float: vm.get_attr(context, name!("parse_float"))?,
            parse_int: vm.get_attr(context, name!("parse_int"))?,
            parse_constant: vm.get_attr(context, name!("parse_constant"))?,
        };
        Ok(scanner.into_object())
    }

    /// Return the value that starts at idx, and where it stops. Raise StopIteration if none starts there.
    fn __call__(&self, vm: &mut Vm, #[named] string: ValueRef<'_>, #[named] idx: isize) -> PyResult<(Value, usize)> {
        let text = text_of(string)?;
        let index = usize::try_from(idx).map_err(|_| error!(ValueError, "idx cannot be negative"))?;
        if index > text.len() {
            return Err(PyErr::stop_iteration_with(vm, index.into_value()?.view()));
        }
        let mut parser = Parser { options: self, source: Source::new(text, index, self.is_strict), keys: Dict::new() };
        Ok((parser.value(vm)?, text.index_at(parser.source.position)))
    }
}
