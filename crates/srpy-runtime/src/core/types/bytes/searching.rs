//! The methods of `bytes` and `bytearray` that look for other bytes in them.

use super::{Byte, Shared, Subject};
use crate::base::text::split::Side;
use crate::base::text::{Units, search, split};
use crate::core::types::text;
use crate::core::types::text::Window;
use crate::prelude::*;

type Bound<'a> = Option<ValueRef<'a>>;

static EVERY_BYTE: [u8; 256] = {
    let (mut bytes, mut index) = ([0; 256], 0);
    while index < bytes.len() {
        bytes[index] = index as u8;
        index += 1;
    }
    bytes
};

/// Bytes, or one byte as an integer.
fn needle<'a>(vm: &mut Vm, sub: ValueRef<'a>) -> PyResult<Option<BytesLike<'a>>> {
    if sub.as_int().is_none()
        && let Some(bytes) = vm.try_bytes_like(sub)?
    {
        return Ok(Some(bytes));
    }
    let byte = vm.try_index(sub)?.map(|index| Byte::of(vm, index.view())).transpose()?;
    Ok(byte.map(|byte| std::slice::from_ref(&EVERY_BYTE[usize::from(byte)]).into()))
}

impl Subject<'_> {
    /// Gives `search` the bytes between two optional positions, and the needle, and where those bytes start.
    fn search<R>(
        self,
        vm: &mut Vm,
        sub: ValueRef<'_>,
        [start, end]: [Bound<'_>; 2],
        search: impl FnOnce(&[u8], &[u8], usize) -> Option<R>,
    ) -> PyResult<Option<R>> {
        let (window, this) = (Window::new(vm, start, end)?, self.pinned(vm, sub));
        let wrong = || error!(TypeError, "argument should be integer or bytes-like object, not '{}'", sub.type_name());
        let sub = needle(vm, sub)?.ok_or_else(wrong)?;
        Ok(window.within(this.len()).and_then(|range| search(&this[range.clone()], &sub, range.start)))
    }

    fn locate(self, vm: &mut Vm, sub: ValueRef<'_>, bounds: [Bound<'_>; 2], side: Side) -> PyResult<Option<usize>> {
        let find = if side == Side::Left { search::find } else { search::rfind };
        self.search(vm, sub, bounds, |bytes, sub, start| Some(start + find(bytes, sub)?))
    }

    fn has_affix(self, vm: &mut Vm, affixes: ValueRef<'_>, [start, end]: [Bound<'_>; 2], side: Side) -> PyResult<bool> {
        let (window, this) = (Window::new(vm, start, end)?.within(self.len()), self.pinned(vm, affixes));
        let has = if side == Side::Left { <[u8]>::starts_with } else { <[u8]>::ends_with };
        let is_there = |affix: BytesLike<'_>| window.clone().is_some_and(|window| has(&this[window], &affix));
        let Some(affixes) = affixes.downcast::<Tuple>() else {
            let method = if side == Side::Left { "startswith" } else { "endswith" };
            return vm.try_bytes_like(affixes)?.map(is_there).ok_or_else(|| {
                error!(TypeError, "{method} first arg must be bytes or a tuple of bytes, not {}", affixes.type_name())
            });
        };
        for affix in affixes.iter() {
            if is_there(vm.bytes_like(affix)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn cut(self, vm: &mut Vm, separator: Option<ValueRef<'_>>, limit: isize, side: Side) -> PyResult<Owned<List>> {
        let this = self.pinned(vm, separator.unwrap_or(Ref::none()));
        let separator = separator.map(|separator| vm.bytes_like(separator)).transpose()?;
        text::split(Units::Bytes, &this, separator.as_deref(), search::limit(limit), side, &|piece| this.make(piece))
    }

    fn trim(&self, set: Option<BytesLike<'_>>, side: Side) -> PyResult {
        self.make(split::strip(Units::Bytes, self, set.as_deref(), side))
    }
}

fn not_found() -> PyErr {
    error!(ValueError, "subsection not found")
}

#[methods(SEARCHING)]
impl Shared {
    fn __contains__(this: Subject<'_>, vm: &mut Vm, sub: ValueRef<'_>) -> PyResult<bool> {
        let this = this.pinned(vm, sub);
        let sub = needle(vm, sub)?.map_or_else(|| vm.bytes_like(sub), Ok)?;
        Ok(search::find(&this, &sub).is_some())
    }

    /// Return where sub first occurs within [start:end], or -1.
    fn find(
        this: Subject<'_>,
        vm: &mut Vm,
        sub: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<isize> {
        this.locate(vm, sub, [start, end], Side::Left).map(search::or_minus_one)
    }

    /// Return where sub last occurs within [start:end], or -1.
    fn rfind(
        this: Subject<'_>,
        vm: &mut Vm,
        sub: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<isize> {
        this.locate(vm, sub, [start, end], Side::Right).map(search::or_minus_one)
    }

    /// Like find(), but raise ValueError if sub does not occur.
    fn index(
        this: Subject<'_>,
        vm: &mut Vm,
        sub: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        this.locate(vm, sub, [start, end], Side::Left)?.ok_or_else(not_found)
    }

    /// Like rfind(), but raise ValueError if sub does not occur.
    fn rindex(
        this: Subject<'_>,
        vm: &mut Vm,
        sub: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        this.locate(vm, sub, [start, end], Side::Right)?.ok_or_else(not_found)
    }

    /// Return how often sub occurs within [start:end], without overlaps.
    fn count(
        this: Subject<'_>,
        vm: &mut Vm,
        sub: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        Ok(this
            .search(vm, sub, [start, end], |bytes, sub, _| Some(search::count(Units::Bytes, bytes, sub)))?
            .unwrap_or(0))
    }

    /// Return whether [start:end] begins with a prefix, or with any in a tuple.
    fn startswith(
        this: Subject<'_>,
        vm: &mut Vm,
        prefix: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        this.has_affix(vm, prefix, [start, end], Side::Left)
    }

    /// Return whether [start:end] ends with a suffix, or with any in a tuple.
    fn endswith(
        this: Subject<'_>,
        vm: &mut Vm,
        suffix: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        end: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        this.has_affix(vm, suffix, [start, end], Side::Right)
    }

    /// Return the bytes without the prefix, if they have that.
    fn removeprefix(this: Subject<'_>, prefix: BytesLike<'_>) -> PyResult {
        this.make(this.strip_prefix(&*prefix).unwrap_or(&this))
    }

    /// Return the bytes without the suffix, if they have that.
    fn removesuffix(this: Subject<'_>, suffix: BytesLike<'_>) -> PyResult {
        this.make(this.strip_suffix(&*suffix).unwrap_or(&this))
    }

    /// Return the bytes with new in place of old: everywhere, or the first count times.
    fn replace(this: Subject<'_>, old: BytesLike<'_>, new: BytesLike<'_>, #[default(-1)] count: isize) -> PyResult {
        this.changed(search::replace(Units::Bytes, &this, &old, &new, search::limit(count))?)
    }

    /// Return a list of the parts between the first maxsplit separators, or between runs of ASCII white space.
    fn split(
        this: Subject<'_>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        sep: Option<ValueRef<'_>>,
        #[named]
        #[default(-1)]
        maxsplit: isize,
    ) -> PyResult<Owned<List>> {
        this.cut(vm, sep, maxsplit, Side::Left)
    }

    /// Like split(), but count the separators from the end.
    fn rsplit(
        this: Subject<'_>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        sep: Option<ValueRef<'_>>,
        #[named]
        #[default(-1)]
        maxsplit: isize,
    ) -> PyResult<Owned<List>> {
        this.cut(vm, sep, maxsplit, Side::Right)
    }

    /// Return a list of the lines, with their line breaks if keepends is true.
    fn splitlines(
        this: Subject<'_>,
        #[named]
        #[default(false)]
        keepends: bool,
    ) -> PyResult<Owned<List>> {
        text::lines(Units::Bytes, &this, keepends, &|line| this.make(line))
    }

    /// Return what precedes the first separator, the separator, and what follows it.
    fn partition(this: Subject<'_>, sep: BytesLike<'_>) -> PyResult<Owned<Tuple>> {
        text::partition(&this, &sep, Side::Left, &|piece| this.make(piece))
    }

    /// Return what precedes the last separator, the separator, and what follows it.
    fn rpartition(this: Subject<'_>, sep: BytesLike<'_>) -> PyResult<Owned<Tuple>> {
        text::partition(&this, &sep, Side::Right, &|piece| this.make(piece))
    }

    /// Return the bytes without ASCII white space, or the given bytes, at either end.
    fn strip(this: Subject<'_>, #[or_none] bytes: Option<BytesLike<'_>>) -> PyResult {
        this.trim(bytes, Side::Both)
    }

    /// Return the bytes without ASCII white space, or the given bytes, at their start.
    fn lstrip(this: Subject<'_>, #[or_none] bytes: Option<BytesLike<'_>>) -> PyResult {
        this.trim(bytes, Side::Left)
    }

    /// Return the bytes without ASCII white space, or the given bytes, at their end.
    fn rstrip(this: Subject<'_>, #[or_none] bytes: Option<BytesLike<'_>>) -> PyResult {
        this.trim(bytes, Side::Right)
    }
}
