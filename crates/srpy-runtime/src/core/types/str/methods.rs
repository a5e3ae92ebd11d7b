//! The class `str`.

use super::iterator::StrIterator;
use crate::base::text::layout;
use crate::base::text::split::Side;
use crate::core::object::native::Place;
use crate::core::protocol::ordering_satisfies;
use crate::core::types::int::IntRef;
use crate::core::types::sequence::repeat_count;
use crate::core::types::slice::{Bounds, Slice, position};
use crate::core::types::text::with_joined_items;
use crate::prelude::*;

/// An argument that names a codec or an error handler.
#[derive(Clone, Copy)]
pub struct CodecName<'a>(pub &'a str);

impl<'a> FromValue<'a> for CodecName<'a> {
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        let name = <&str>::from_value(vm, obj, place)?;
        if name.contains('\0') { Err(error!(ValueError, "embedded null character")) } else { Ok(CodecName(name)) }
    }
}

impl CodecName<'static> {
    pub const UTF_8: Self = CodecName("utf-8");
}

struct FillCharacter<'a>(&'a [u8]);

impl<'a> FromValue<'a> for FillCharacter<'a> {
    fn from_value(_: &mut Vm, obj: ValueRef<'a>, _: &Place) -> PyResult<Self> {
        match obj.downcast::<Str>() {
            Some(fill) if fill.len() == 1 => Ok(FillCharacter(fill.payload().as_bytes())),
            Some(_) => Err(error!(TypeError, "The fill character must be exactly one character long")),
            None => Err(error!(TypeError, "The fill character must be a unicode character, not {}", obj.type_name())),
        }
    }
}

fn compare(_: &mut Vm, op: CompareOp, this: Ref<'_, Str>, other: ValueRef<'_>) -> PyResult {
    let ordering = other.downcast::<Str>().map(|other| this.as_bytes().cmp(other.as_bytes()));
    Ok(ordering.map_or_else(not_implemented, |ordering| boolean(ordering_satisfies(ordering, op))))
}

fn pad(this: Ref<'_, Str>, width: isize, fill: Option<FillCharacter<'_>>, side: Side) -> PyResult<Owned<Str>> {
    Str::changed(this, layout::pad(this.units(), this.as_bytes(), width, fill.map_or(b" ", |fill| fill.0), side)?)
}

fn decode_object(vm: &mut Vm, object: ValueRef<'_>, encoding: &str, errors: Option<&str>) -> PyResult<Owned<Str>> {
    if object.downcast::<Str>().is_some() {
        return Err(error!(TypeError, "decoding str is not supported"));
    }
    let wrong = || error!(TypeError, "decoding to str: need a bytes-like object, {} found", object.type_name());
    let bytes = vm.try_bytes_like(object)?.ok_or_else(wrong)?;
    vm.decode_with(&bytes, encoding, errors)
}

/// A table for `translate`, from one whose keys may be characters.
fn table_from_dict(vm: &mut Vm, mapping: ValueRef<'_>) -> PyResult<Owned<Dict>> {
    let wrong = || error!(TypeError, "if you give only one argument to maketrans it must be a dict");
    let table = Dict::new();
    for (key, value) in mapping.downcast_slotless::<Dict>().ok_or_else(wrong)?.to_pairs(vm) {
        let key = match key.view().downcast::<Str>() {
            Some(key) => match key.code_point_at(0).filter(|_| key.len() == 1) {
                Some(code) => int(code.into()),
                None => return Err(error!(ValueError, "string keys in translate table must be of length 1")),
            },
            None if IntRef::of(key.view()).is_some() => key,
            None => return Err(error!(TypeError, "keys in translate table must be strings or integers")),
        };
        table.set(vm, key.view(), value)?;
    }
    Ok(table)
}

impl Str {
    /// The string of `new`, or else that of `this`.
    pub(super) fn changed(this: Ref<'_, Str>, new: Option<Vec<u8>>) -> PyResult<Owned<Str>> {
        new.map_or_else(|| Str::exact(this), |new| Str::from_encoded(&new))
    }
}

comparisons!(Str, Ref<'_, Str>, compare);

/// An immutable sequence of Unicode code points: an object as text, or bytes decoded.
#[class(name = "str", subclassable, with(Str::COMPARISONS, Str::SEARCHING, Str::CASE, Str::FORMATTING))]
impl Str {
    #[new]
    fn construct(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] object: Option<ValueRef<'_>>,
        #[named] encoding: Option<CodecName<'_>>,
        #[named] errors: Option<CodecName<'_>>,
    ) -> PyResult<Owned<Str>> {
        let text = match (object, encoding, errors) {
            (None, ..) => Str::empty(),
            (Some(object), None, None) => vm.str(object)?,
            (Some(object), ..) => {
                decode_object(vm, object, encoding.unwrap_or(CodecName::UTF_8).0, errors.map(|errors| errors.0))?
            }
        };
        if class.is(Str::class()) {
            return Ok(text);
        }
        Str::build(Str::blueprint_for(vm, class)?, &[text.as_bytes()], text.len())
    }

    fn __repr__(&self) -> PyResult<Owned<Str>> {
        self.repr()
    }

    #[name = "__str__"]
    fn plain(this: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        Str::exact(this)
    }

    fn __hash__(&self) -> i64 {
        self.hash()
    }

    fn __len__(&self) -> usize {
        self.len()
    }

    fn __sizeof__(&self) -> usize {
        size_of::<Str>() + self.tail.len()
    }

    fn __getnewargs__(&self) -> (PyResult<Owned<Str>>,) {
        (Str::from_counted(self.as_bytes(), self.len()),)
    }

    fn __iter__(this: Ref<'_, Str>) -> Owned<StrIterator> {
        StrIterator::over(this)
    }

    fn __getitem__(this: Ref<'_, Str>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Owned<Str>> {
        if let Some(slice) = key.downcast::<Slice>() {
            return Str::slice(this, Bounds::new(vm, slice.start.view(), slice.stop.view(), slice.step.view())?);
        }
        let wrong = || error!(TypeError, "string indices must be integers, not '{}'", key.type_name());
        let index = vm.try_saturated_index(key)?.ok_or_else(wrong)?;
        let character = position(index, this.len()).and_then(|position| this.character_at(position));
        Str::from_character(character.ok_or_else(|| error!(IndexError, "string index out of range"))?)
    }

    fn __add__(this: Ref<'_, Str>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        match other.downcast::<Str>() {
            Some(other) if other.is_empty() => Str::exact(this).into_value(),
            Some(other) if this.is_empty() => Str::exact(other).into_value(),
            Some(other) => this.concat(&other).into_value(),
            None => vm.refuse_operand(BinaryOp::Add, this.any(), other),
        }
    }

    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn multiply(this: Ref<'_, Str>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let Some(times) = repeat_count(vm, times)? else {
            return vm.refuse_operand(BinaryOp::Multiply, this.any(), times);
        };
        Str::repeat(this, times).into_value()
    }

    /// Return the strings of an iterable, with this one between them.
    fn join(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Owned<Str>> {
        match iterable.downcast_slotless::<List>() {
            Some(list) => list.items().edit(vm, |items| self.join_all(Owned::view_all(items))),
            None => with_joined_items(vm, iterable, |_, items| self.join_all(items)),
        }
    }

    /// Return the bytes of the text in an encoding. errors names the handler of what it cannot hold.
    #[name = "encode"]
    fn to_bytes(
        this: Ref<'_, Str>,
        vm: &mut Vm,
        #[named]
        #[default(CodecName::UTF_8)]
        encoding: CodecName<'_>,
        #[named] errors: Option<CodecName<'_>>,
    ) -> PyResult<Owned<Bytes>> {
        vm.encode_with(this, encoding.0, errors.map(|errors| errors.0))
    }

    /// Return the text, padded on both sides to a width.
    fn center(this: Ref<'_, Str>, width: isize, fillchar: Option<FillCharacter<'_>>) -> PyResult<Owned<Str>> {
        pad(this, width, fillchar, Side::Both)
    }

    /// Return the text, padded on the right to a width.
    fn ljust(this: Ref<'_, Str>, width: isize, fillchar: Option<FillCharacter<'_>>) -> PyResult<Owned<Str>> {
        pad(this, width, fillchar, Side::Right)
    }

    /// Return the text, padded on the left to a width.
    fn rjust(this: Ref<'_, Str>, width: isize, fillchar: Option<FillCharacter<'_>>) -> PyResult<Owned<Str>> {
        pad(this, width, fillchar, Side::Left)
    }

    /// Return the text, padded to a width with zeros after any sign.
    fn zfill(this: Ref<'_, Str>, width: isize) -> PyResult<Owned<Str>> {
        Str::changed(this, layout::pad_with_zeros(this.units(), this.as_bytes(), width)?)
    }

    /// Return the text with each tab turned into spaces up to the next tab stop.
    fn expandtabs(
        this: Ref<'_, Str>,
        #[named]
        #[default(8)]
        tabsize: i32,
    ) -> PyResult<Owned<Str>> {
        Str::changed(this, layout::expand_tabs(this.units(), this.as_bytes(), tabsize)?)
    }

    /// Return the text with table[ord(c)] in place of each character c that the table has.
    fn translate(&self, vm: &mut Vm, table: ValueRef<'_>) -> PyResult<Owned<Str>> {
        self.translate_by(vm, table)
    }

    /// Return a table for translate(): from a dict, or from the characters of x to those of y, dropping those of z.
    #[staticmethod]
    fn maketrans(
        vm: &mut Vm,
        x: ValueRef<'_>,
        y: Option<Ref<'_, Str>>,
        z: Option<Ref<'_, Str>>,
    ) -> PyResult<Owned<Dict>> {
        let Some(to) = y else { return table_from_dict(vm, x) };
        let wrong = || error!(TypeError, "first maketrans argument must be a string if there is a second argument");
        let (from, table) = (x.downcast::<Str>().ok_or_else(wrong)?, Dict::new());
        if from.len() != to.len() {
            return Err(error!(ValueError, "the first two maketrans arguments must have equal length"));
        }
        let replaced = from.code_points().zip(to.code_points().map(|code| int(code.into())));
        let dropped = z.into_iter().flat_map(|text| text.payload().code_points()).map(|code| (code, none()));
        replaced.chain(dropped).try_for_each(|(code, value)| table.set(vm, int(code.into()).view(), value))?;
        Ok(table)
    }
}
