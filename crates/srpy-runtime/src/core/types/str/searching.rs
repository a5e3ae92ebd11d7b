//! The methods of `str` that look for other text in it.

use crate::base::text::split::Side;
use crate::base::text::{search, split};
use crate::core::types::text;
use crate::core::types::text::Window;
use crate::prelude::*;

type Bound<'a> = Option<ValueRef<'a>>;

impl Str {
    /// The bytes between two optional positions, and where they start.
    #[inline]
    fn window(&self, vm: &mut Vm, start: Bound<'_>, end: Bound<'_>) -> PyResult<Option<(&[u8], usize)>> {
        if start.is_none() {
            return Ok(Some((self.as_bytes(), 0)));
        }
        Ok(Window::new(vm, start, end)?.within(self.len()).map(|range| {
            let start = self.byte_offset(range.start);
            (&self.as_bytes()[start..self.byte_offset(range.end)], start)
        }))
    }

    fn locate(&self, vm: &mut Vm, sub: &Str, [start, end]: [Bound<'_>; 2], side: Side) -> PyResult<Option<usize>> {
        let Some((text, start)) = self.window(vm, start, end)? else { return Ok(None) };
        let sub = sub.as_bytes();
        let found = if side == Side::Left { search::find(text, sub) } else { search::rfind(text, sub) };
        Ok(found.map(|offset| self.index_at(start + offset)))
    }

    #[inline]
    fn has_affix(
        &self,
        vm: &mut Vm,
        affixes: ValueRef<'_>,
        [start, end]: [Bound<'_>; 2],
        side: Side,
    ) -> PyResult<bool> {
        let window = self.window(vm, start, end)?;
        let is_there = |affix: &Str| {
            let has = if side == Side::Left { <[u8]>::starts_with } else { <[u8]>::ends_with };
            window.is_some_and(|(text, _)| has(text, affix.as_bytes()))
        };
        if let Some(affix) = affixes.downcast::<Str>() {
            return Ok(is_there(&affix));
        }
        let method = if side == Side::Left { "startswith" } else { "endswith" };
        let affixes = affixes.downcast::<Tuple>().ok_or_else(|| {
            error!(TypeError, "{method} first arg must be str or a tuple of str, not {}", affixes.type_name())
        })?;
        for affix in affixes.iter() {
            let wrong = || error!(TypeError, "tuple for {method} must only contain str, not {}", affix.type_name());
            if is_there(&*affix.downcast::<Str>().ok_or_else(wrong)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn not_found() -> PyErr {
    error!(ValueError, "substring not found")
}

fn cut(this: Ref<'_, Str>, separator: Option<ValueRef<'_>>, limit: isize, side: Side) -> PyResult<Owned<List>> {
    let separator = separator.map(|given| {
        let text = given.downcast::<Str>();
        text.ok_or_else(|| error!(TypeError, "must be str or None, not {}", given.type_name()))
    });
    let separator = separator.transpose()?.map(|separator| separator.payload().as_bytes());
    let make = |piece: &[u8]| Str::piece(this, piece).into_value();
    text::split(this.units(), this.as_bytes(), separator, search::limit(limit), side, &make)
}

fn cut_once(this: Ref<'_, Str>, separator: ValueRef<'_>, side: Side) -> PyResult<Owned<Tuple>> {
    let wrong = || error!(TypeError, "must be str, not {}", separator.type_name());
    let separator = separator.downcast::<Str>().ok_or_else(wrong)?;
    let make = |piece: &[u8]| match piece {
        _ if std::ptr::eq(piece, separator.as_bytes()) => Str::exact(separator).into_value(),
        _ => Str::piece(this, piece).into_value(),
    };
    text::partition(this.as_bytes(), separator.as_bytes(), side, &make)
}

fn trim(this: Ref<'_, Str>, set: Option<ValueRef<'_>>, side: Side, method: &str) -> PyResult<Owned<Str>> {
    let set = set.map(|set| set.downcast::<Str>().ok_or_else(|| error!(TypeError, "{method} arg must be None or str")));
    let set = set.transpose()?.map(|set| set.payload().as_bytes());
    Str::piece(this, split::strip(this.units(), this.as_bytes(), set, side))
}

#[methods(SEARCHING)]
impl Str {
    fn __contains__(&self, sub: ValueRef<'_>) -> PyResult<bool> {
        let wrong = || error!(TypeError, "'in <string>' requires string as left operand, not {}", sub.type_name());
        Ok(search::find(self.as_bytes(), sub.downcast::<Str>().ok_or_else(wrong)?.as_bytes()).is_some())
    }

    /// Return where sub first occurs within [start:end], or -1.
    fn find(
        &self,
        vm: &mut Vm,
        sub: Ref<'_, Str>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<isize> {
        self.locate(vm, &sub, [start, end], Side::Left).map(search::or_minus_one)
    }

    /// Return where sub last occurs within [start:end], or -1.
    fn rfind(
        &self,
        vm: &mut Vm,
        sub: Ref<'_, Str>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<isize> {
        self.locate(vm, &sub, [start, end], Side::Right).map(search::or_minus_one)
    }

    /// Like find(), but raise ValueError if sub does not occur.
    fn index(
        &self,
        vm: &mut Vm,
        sub: Ref<'_, Str>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        self.locate(vm, &sub, [start, end], Side::Left)?.ok_or_else(not_found)
    }

    /// Like rfind(), but raise ValueError if sub does not occur.
    fn rindex(
        &self,
        vm: &mut Vm,
        sub: Ref<'_, Str>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        self.locate(vm, &sub, [start, end], Side::Right)?.ok_or_else(not_found)
    }

    /// Return how often sub occurs within [start:end], without overlaps.
    fn count(
        &self,
        vm: &mut Vm,
        sub: Ref<'_, Str>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        Ok(self.window(vm, start, end)?.map_or(0, |(text, _)| search::count(self.units(), text, sub.as_bytes())))
    }

    /// Return whether [start:end] begins with a prefix, or with any in a tuple.
    fn startswith(
        &self,
        vm: &mut Vm,
        prefix: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        self.has_affix(vm, prefix, [start, end], Side::Left)
    }

    /// Return whether [start:end] ends with a suffix, or with any in a tuple.
    fn endswith(
        &self,
        vm: &mut Vm,
        suffix: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        self.has_affix(vm, suffix, [start, end], Side::Right)
    }

    /// Return the text without the prefix, if it has that.
    fn removeprefix(this: Ref<'_, Str>, prefix: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        Str::piece(this, this.as_bytes().strip_prefix(prefix.as_bytes()).unwrap_or(this.as_bytes()))
    }

    /// Return the text without the suffix, if it has that.
    fn removesuffix(this: Ref<'_, Str>, suffix: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        Str::piece(this, this.as_bytes().strip_suffix(suffix.as_bytes()).unwrap_or(this.as_bytes()))
    }

    /// Return the text with new in place of old: everywhere, or the first count times.
    fn replace(
        this: Ref<'_, Str>,
        old: Ref<'_, Str>,
        new: Ref<'_, Str>,
        #[named]
        #[default(-1)]
        count: isize,
    ) -> PyResult<Owned<Str>> {
        let replaced =
            search::replace(this.units(), this.as_bytes(), old.as_bytes(), new.as_bytes(), search::limit(count));
        Str::changed(this, replaced?)
    }

    /// Return a list of the parts between the first maxsplit separators, or between runs of white space.
    fn split(
        this: Ref<'_, Str>,
        #[named]
        #[or_none]
        sep: Option<ValueRef<'_>>,
        #[named]
        #[default(-1)]
        maxsplit: isize,
    ) -> PyResult<Owned<List>> {
        cut(this, sep, maxsplit, Side::Left)
    }

    /// Like split(), but count the separators from the end.
    fn rsplit(
        this: Ref<'_, Str>,
        #[named]
        #[or_none]
        sep: Option<ValueRef<'_>>,
        #[named]
        #[default(-1)]
        maxsplit: isize,
    ) -> PyResult<Owned<List>> {
        cut(this, sep, maxsplit, Side::Right)
    }

    /// Return a list of the lines, with their line breaks if keepends is true.
    fn splitlines(
        this: Ref<'_, Str>,
        #[named]
        #[default(false)]
        keepends: bool,
    ) -> PyResult<Owned<List>> {
        text::lines(this.units(), this.as_bytes(), keepends, &|line| Str::piece(this, line).into_value())
    }

    /// Return what precedes the first separator, the separator, and what follows it.
    fn partition(this: Ref<'_, Str>, sep: ValueRef<'_>) -> PyResult<Owned<Tuple>> {
        cut_once(this, sep, Side::Left)
    }

    /// Return what precedes the last separator, the separator, and what follows it.
    fn rpartition(this: Ref<'_, Str>, sep: ValueRef<'_>) -> PyResult<Owned<Tuple>> {
        cut_once(this, sep, Side::Right)
    }

    /// Return the text without white space, or the given characters, at either end.
    fn strip(this: Ref<'_, Str>, #[or_none] chars: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        trim(this, chars, Side::Both, "strip")
    }

    /// Return the text without white space, or the given characters, at its start.
    fn lstrip(this: Ref<'_, Str>, #[or_none] chars: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        trim(this, chars, Side::Left, "lstrip")
    }

    /// Return the text without white space, or the given characters, at its end.
    fn rstrip(this: Ref<'_, Str>, #[or_none] chars: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        trim(this, chars, Side::Right, "rstrip")
    }
}
