//! The operations on strings that Rust code uses too.

use stackref::AllocError;

use super::StrBuilder;
use crate::base::text::utf8::{characters, decode, first_character};
use crate::base::text::{choose_quote, escape_byte, fill_repeating, unicode};
use crate::core::protocol::codec::escape_code_point;
use crate::core::types::slice::Bounds;
use crate::core::types::text::repeated_len;
use crate::prelude::*;

impl Str {
    /// The string of the bytes of one character.
    #[inline(always)]
    pub fn from_character(character: &[u8]) -> PyResult<Owned<Str>> {
        Str::short(character).map_or_else(|| Str::from_counted(character, 1), |shared| Ok(shared.own()))
    }

    /// The same text as an exact `str`, which it most often is already.
    #[inline]
    pub fn exact(this: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        if this.slot_count() == 0 { Ok(this.own()) } else { Str::from_counted(this.as_bytes(), this.len()) }
    }

    /// The string of `piece`, which is a part of the bytes of `this`.
    #[inline]
    pub fn piece(this: Ref<'_, Str>, piece: &[u8]) -> PyResult<Owned<Str>> {
        match piece.len() {
            len if len == this.as_bytes().len() => Str::exact(this),
            _ if this.is_ascii() => Str::from_ascii(piece),
            _ => Str::from_encoded(piece),
        }
    }

    /// `this[start:stop:step]`
    #[inline]
    pub fn slice(this: Ref<'_, Str>, bounds: Bounds) -> PyResult<Owned<Str>> {
        let selection = bounds.select(this.len());
        match selection.as_range() {
            Some(range) if range.len() == this.len() => Str::exact(this),
            Some(range) => Str::from_counted(this.substring(range), selection.len),
            None => this.pick(selection),
        }
    }

    fn pick(&self, selection: crate::core::types::slice::Selection) -> PyResult<Owned<Str>> {
        if self.is_ascii() {
            let picked = selection.positions().map(|position| self.as_bytes()[position]);
            return Str::fill(selection.len, selection.len, |to| {
                to.iter_mut().zip(picked).for_each(|(to, byte)| *to = byte)
            });
        }
        let mut out = StrBuilder::default();
        selection.positions().filter_map(|at| self.character_at(at)).try_for_each(|picked| out.push_encoded(picked))?;
        out.finish()
    }

    /// `this * times`
    pub fn repeat(this: Ref<'_, Str>, times: usize) -> PyResult<Owned<Str>> {
        if times == 1 {
            return Str::exact(this);
        }
        let len = repeated_len(this.len(), times, "string is")?;
        let byte_len = this.as_bytes().len().checked_mul(times).ok_or(AllocError)?;
        Str::fill(byte_len, len, |text| fill_repeating(text, this.as_bytes()))
    }

    /// `self.join(items)`
    pub fn join_all(&self, items: &[ValueRef<'_>]) -> PyResult<Owned<Str>> {
        if let [only] = items
            && let Some(only) = only.downcast_slotless::<Str>()
        {
            return Ok(only.own());
        }
        let (separator, gaps) = (self.as_bytes(), items.len().saturating_sub(1));
        let (mut byte_len, mut len) = (separator.len().saturating_mul(gaps), self.len().saturating_mul(gaps));
        for (index, item) in items.iter().enumerate() {
            let text = item.downcast::<Str>().ok_or_else(|| {
                error!(TypeError, "sequence item {index}: expected str instance, {} found", item.type_name())
            })?;
            (byte_len, len) = (byte_len.saturating_add(text.as_bytes().len()), len.saturating_add(text.len()));
        }
        let parts = items.iter().filter_map(|item| Some(item.downcast::<Str>()?.payload().as_bytes()));
        Str::fill(byte_len, len, |text| crate::base::text::write_joined(text, separator, parts))
    }

    /// `repr(self)`
    pub fn repr(&self) -> PyResult<Owned<Str>> {
        let mut out = StrBuilder::default();
        self.write_repr(&mut out)?;
        out.finish()
    }

    pub fn write_repr(&self, out: &mut StrBuilder) -> PyResult<()> {
        let (mut rest, quote) = (self.as_bytes(), choose_quote(self.as_bytes()));
        out.push_encoded(&[quote])?;
        while let Some(plain) =
            rest.iter().position(|&byte| !matches!(byte, b' '..=b'~') || byte == quote || byte == b'\\')
        {
            let character = first_character(&rest[plain..]);
            out.push_encoded(&rest[..plain])?;
            match character {
                [byte] => escape_byte(*byte, quote, &mut out.0)?,
                _ if unicode::is_printable(decode(character)) => out.push_encoded(character)?,
                _ => escape_code_point(decode(character), out)?,
            }
            rest = &rest[plain + character.len()..];
        }
        out.push_encoded(rest)?;
        out.push_encoded(&[quote])
    }

    pub fn is_identifier(&self) -> bool {
        let mut codes = self.code_points();
        codes.next().is_some_and(unicode::starts_identifier) && codes.all(unicode::continues_identifier)
    }

    /// `self.translate(table)`
    pub(super) fn translate_by(&self, vm: &mut Vm, table: ValueRef<'_>) -> PyResult<Owned<Str>> {
        // What each ASCII character becomes, once the table has been asked.
        let mut known: [Option<Owned<Str>>; 128] = [const { None }; 128];
        let mut out = StrBuilder::default();
        for character in characters(self.as_bytes()) {
            match known.get_mut(usize::from(character[0])) {
                Some(Some(text)) => out.push_str(text)?,
                Some(unknown) => out.push_str(unknown.insert(translate_character(vm, table, character)?))?,
                None => out.push_str(&*translate_character(vm, table, character)?)?,
            }
        }
        out.finish()
    }
}

fn translate_character(vm: &mut Vm, table: ValueRef<'_>, character: &[u8]) -> PyResult<Owned<Str>> {
    let key = int(decode(character).into());
    let Some(mapped) = vm.find_item(table, key.view()).catch::<exc::LookupError>(vm)?.flatten() else {
        return Str::from_character(character);
    };
    match crate::core::types::int::IntRef::of(mapped.view()).map(|code| code.to_i64()) {
        Some(Some(code @ 0..0x11_0000)) => Str::from_code_point(code as u32),
        Some(_) => Err(error!(ValueError, "character mapping must be in range(0x110000)")),
        None if mapped.view().is_none() => Ok(Str::empty()),
        None => mapped.downcast().map_err(|_| error!(TypeError, "character mapping must return integer, None or str")),
    }
}
