//! Writing JSON.

use srpy_runtime::base::text::utf8::{decode, first_character};
use srpy_runtime::core::types::float;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::native::NativeFunction;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

pub(super) fn write_string(out: &mut StrBuilder, text: &Str, only_ascii: bool) -> PyResult<()> {
    let (mut rest, highest) = (text.as_bytes(), if only_ascii { b'~' } else { u8::MAX });
    out.push("\"")?;
    while let Some(plain) = rest.iter().position(|&byte| byte < b' ' || byte == b'"' || byte == b'\\' || byte > highest)
    {
        out.push_encoded(&rest[..plain])?;
        let character = first_character(&rest[plain..]);
        let mut write_unit = |unit| out.push("\\u").and_then(|()| out.push_hex(unit, 4));
        match (b"\"\\\x08\x0C\n\r\t".iter().position(|&byte| byte == character[0]), decode(character)) {
            (Some(index), _) => out.push_encoded(&[b'\\', b"\"\\bfnrt"[index]])?,
            (None, code @ ..0x1_0000) => write_unit(code)?,
            (None, code) => {
                [0xD800 | (code - 0x1_0000) >> 10, 0xDC00 | code & 0x3FF].into_iter().try_for_each(write_unit)?
            }
        }
        rest = &rest[plain + character.len()..];
    }
    out.push_encoded(rest)?;
    out.push("\"")
}

/// One call of an [`Encoder`].
struct Writer<'a> {
    options: &'a Encoder,
    out: StrBuilder,
    /// The ids of the containers that are being written.
    open: Vec<usize>,
    level: usize,
}

#[cold]
fn annotate(vm: &mut Vm, error: PyErr, container: ValueRef<'_>, part: &str) -> PyErr {
    let class = vm.full_type_name(container);
    error.with_note(vm, &format!("when serializing {class} {part}"))
}

impl Writer<'_> {
    fn string(&mut self, vm: &mut Vm, text: Ref<'_, Str>) -> PyResult<()> {
        if let Some(only_ascii) = self.options.native_only_ascii {
            return write_string(&mut self.out, &text, only_ascii);
        }
        let quoted = vm.call(self.options.encoder.view(), &[text.any()])?.downcast::<Str>();
        let wrong =
            |other: Value| error!(TypeError, "encoder() must return a string, not {}", other.view().type_name());
        self.out.push_str(&*quoted.map_err(wrong)?)
    }

    /// Writes `None`, a truth value or a number, and returns whether it was one.
    fn scalar(&mut self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<bool> {
        match (value.as_bool(), IntRef::of(value), Float::value_of(value)) {
            _ if value.is_none() => self.out.push("null"),
            (Some(truth), ..) => self.out.push(if truth { "true" } else { "false" }),
            (_, Some(IntRef::Small(number)), _) => self.out.push_int(number),
            (_, Some(number), _) => self.out.push_str(&*number.to_text(vm, 10, "")?),
            (.., Some(number)) if number.is_finite() => self.out.push_str(&*float::text::repr(number)?),
            (.., Some(_)) if !self.options.allow_nan => {
                Err(error!(ValueError, "Out of range float values are not JSON compliant: {}", *vm.repr(value)?))
            }
            (.., Some(number)) if number.is_nan() => self.out.push("NaN"),
            (.., Some(number)) => self.out.push(if number > 0.0 { "Infinity" } else { "-Infinity" }),
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    fn value(&mut self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        if let Some(text) = value.downcast::<Str>() {
            return self.string(vm, text);
        }
        if self.scalar(vm, value)? {
            return Ok(());
        }
        vm.check_stack()
            .map_err(|_| error!(RecursionError, "maximum recursion depth exceeded while encoding a JSON object"))?;
        if self.options.checks_cycles && self.open.contains(&value.id()) {
            return Err(error!(ValueError, "Circular reference detected"));
        }
        self.open.push(value.id());
        if let Some(dict) = value.downcast::<Dict>() {
            self.object(vm, dict)?;
        } else if value.downcast::<List>().is_some() || value.downcast::<Tuple>().is_some() {
            self.array(vm, value)?;
        } else {
            let substitute = vm.call(self.options.default.view(), &[value])?;
            self.value(vm, substitute.view()).map_err(|error| annotate(vm, error, value, "object"))?;
        }
        self.open.pop();
        Ok(())
    }

    fn new_line(&mut self) -> PyResult<()> {
        let Some(indent) = &self.options.indent else { return Ok(()) };
        self.out.push("\n")?;
        self.out.push_repeated(indent.as_bytes(), self.level)
    }

    /// Writes what precedes an item, when `written` others have.
    #[inline]
    fn start_item(&mut self, written: usize) -> PyResult<()> {
        if written == 0 {
            self.level += 1
        } else {
            self.out.push_str(&self.options.item_separator)?
        }
        self.new_line()
    }

    fn close(&mut self, written: usize, bracket: &str) -> PyResult<()> {
        if written > 0 {
            self.level -= 1;
            self.new_line()?;
        }
        self.out.push(bracket)
    }

    fn array(&mut self, vm: &mut Vm, sequence: ValueRef<'_>) -> PyResult<()> {
        let (mut items, mut index) = (vm.iterate(sequence)?, 0);
        self.out.push("[")?;
        while let Some(item) = items.next(vm)? {
            self.start_item(index)?;
            self.value(vm, item.view()).map_err(|error| annotate(vm, error, sequence, &format!("item {index}")))?;
            index += 1;
        }
        self.close(index, "]")
    }

    fn pairs(&self, vm: &mut Vm, dict: Ref<'_, Dict>) -> PyResult<Vec<(Value, Value)>> {
        if dict.len(vm) == 0 || dict.slot_count() == 0 && !self.options.sort_keys {
            return Ok(dict.to_pairs(vm));
        }
        let items = vm.call_method(dict.any(), name!("items"), &[])?;
        let items = List::from_vec(vm.collect(items.view())?)?;
        if self.options.sort_keys {
            items.sort(vm, None, false)?;
        }
        let pair = |item: &Value| match item.view().downcast::<Tuple>().map(|item| item.payload().as_slice()) {
            Some([key, value]) => Ok((key.own(), value.own())),
            _ => Err(error!(ValueError, "items must return 2-tuples")),
        };
        items.to_vec(vm)?.iter().map(pair).collect()
    }

    fn object(&mut self, vm: &mut Vm, dict: Ref<'_, Dict>) -> PyResult<()> {
        let mut written = 0;
        self.out.push("{")?;
        for (key, value) in self.pairs(vm, dict)? {
            let (key, text) = (key.view(), key.view().downcast::<Str>());
            if text.is_none() && !key.is_none() && IntRef::of(key).is_none() && Float::value_of(key).is_none() {
                if self.options.skip_keys {
                    continue;
                }
                return Err(error!(
                    TypeError,
                    "keys must be str, int, float, bool or None, not {}",
                    key.class().name()
                ));
            }
            self.start_item(written)?;
            match text {
                Some(text) => self.string(vm, text)?,
                None => {
                    self.out.push("\"")?;
                    self.scalar(vm, key)?;
                    self.out.push("\"")?;
                }
            }
            self.out.push_str(&self.options.key_separator)?;
            if let Err(error) = self.value(vm, value.view()) {
                let part = format!("item {}", *vm.repr(key)?);
                return Err(annotate(vm, error, dict.any(), &part));
            }
            written += 1;
        }
        vm.check_interrupts()?;
        self.close(written, "}")
    }
}

#[derive(Object)]
pub(super) struct Encoder {
    checks_cycles: bool,
    default: Value,
    encoder: Value,
    /// If `encoder` is one of this module's two, whether it is the one for ASCII.
    native_only_ascii: Option<bool>,
    indent: Option<Owned<Str>>,
    key_separator: Owned<Str>,
    item_separator: Owned<Str>,
    sort_keys: bool,
    skip_keys: bool,
    allow_nan: bool,
}

/// Writes one value as JSON, with the options of a JSONEncoder.
#[class(name = "Encoder", module = "_json")]
impl Encoder {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "json.encoder passes these")]
    fn new(
        _class: ValueRef<'_>,
        #[named] markers: ValueRef<'_>,
        #[named] default: ValueRef<'_>,
        #[named] encoder: ValueRef<'_>,
        #[named] indent: ValueRef<'_>,
        #[named] key_separator: Ref<'_, Str>,
        #[named] item_separator: Ref<'_, Str>,
        #[named] sort_keys: bool,
        #[named] skipkeys: bool,
        #[named] allow_nan: bool,
    ) -> PyResult<Owned<Encoder>> {
        if !markers.is_none() && markers.downcast::<Dict>().is_none() {
            return Err(error!(
                TypeError,
                "make_encoder() argument 1 must be dict or None, not {}",
                markers.type_name()
            ));
        }
        if !indent.is_none() && indent.downcast::<Str>().is_none() {
            return Err(error!(TypeError, "make_encoder() argument 4 must be str or None, not {}", indent.type_name()));
        }
        let native_name = encoder.downcast::<NativeFunction>().map(|function| function.def.name);
        let encoder = Encoder {
            checks_cycles: !markers.is_none(),
            default: default.own(),
            encoder: encoder.own(),
            native_only_ascii: native_name
                .and_then(|name| name.strip_prefix("encode_basestring"))
                .map(|rest| !rest.is_empty()),
            indent: indent.downcast::<Str>().map(Ref::own),
            key_separator: key_separator.own(),
            item_separator: item_separator.own(),
            sort_keys,
            skip_keys: skipkeys,
            allow_nan,
        };
        Ok(encoder.into_object())
    }

    /// Return the JSON of obj, as a sequence of strings.
    fn __call__(&self, vm: &mut Vm, #[named] obj: ValueRef<'_>, level: i32) -> PyResult<(Owned<Str>,)> {
        let mut writer =
            Writer { options: self, out: StrBuilder::default(), open: Vec::new(), level: level.max(0) as usize };
        writer.value(vm, obj)?;
        Ok((writer.out.finish()?,))
    }
}
