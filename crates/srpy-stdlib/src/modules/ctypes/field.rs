//! `CField`, the descriptor of a field of a structure or a union.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::int::Int;
use srpy_runtime::prelude::*;

use super::data::{CData, Part};
use super::info::{Info, Kind};
use super::scalar::BitField;
use super::text;

#[derive(Object)]
pub(super) struct CField {
    pub name: Owned<Str>,
    pub class: Owned<Type>,
    pub info: Owned<Info>,
    pub offset: usize,
    pub bits: Leaf<Option<BitField>>,
    pub index: isize,
    /// The code of the items, if it is an array that reads as a string.
    characters: Option<u8>,
    pub is_anonymous: AtomicBool,
}

fn bit_field(name: &Str, class: &Type, info: &Info, width: isize, offset: isize) -> PyResult<BitField> {
    if !info.scalar().is_some_and(|scalar| scalar.can_be_bit_field()) {
        return Err(error!(TypeError, "bit fields not allowed for type {}", class.name()));
    }
    match 8 * info.size() as isize {
        _ if !(1..=255).contains(&width) => {
            Err(error!(ValueError, "bit size of field {name} out of range, got {width}"))
        }
        _ if !(0..=255).contains(&offset) => {
            Err(error!(ValueError, "bit offset of field {name} out of range, got {offset}"))
        }
        room if offset + width > room => {
            Err(error!(ValueError, "bit field {name} overflows its type ({offset} + {width} > {room})"))
        }
        _ => Ok(BitField { offset: offset as u32, width: width as u32 }),
    }
}

impl CField {
    /// This field of an anonymous one, as a field of the record around that.
    pub fn within(&self, outer: &CField) -> CField {
        CField {
            name: self.name.clone(),
            class: self.class.clone(),
            info: self.info.clone(),
            offset: self.offset + outer.offset,
            bits: Leaf(*self.bits),
            index: self.index + outer.index,
            characters: self.characters,
            is_anonymous: self.is_anonymous.load(Relaxed).into(),
        }
    }

    #[inline]
    fn part<'a>(&'a self, instance: ValueRef<'a>) -> PyResult<Part<'a>> {
        let whole = instance.downcast::<CData>().ok_or_else(|| error!(TypeError, "not a ctype instance"))?;
        Ok(Part { whole, index: self.index, address: whole.address() + self.offset, class: self.class.view() })
    }

    fn store_characters(&self, address: usize, value: ValueRef<'_>) -> PyResult<()> {
        let room = self.info.len;
        if self.characters == Some(b'u') {
            let wrong = || error!(TypeError, "unicode string expected instead of {} instance", value.type_name());
            return match value.downcast::<Str>().ok_or_else(wrong)? {
                text if text.len() <= room => text::store_wide(address, room, &text),
                text => Err(error!(ValueError, "string too long ({}, maximum length {room})", text.len())),
            };
        }
        let bytes = value.downcast::<Bytes>();
        let bytes = bytes.ok_or_else(|| error!(TypeError, "expected bytes, {} found", value.type_name()))?;
        let bytes = bytes.as_bytes().split(|&byte| byte == 0).next().unwrap_or_default();
        if bytes.len() > room {
            return Err(error!(ValueError, "bytes too long ({}, maximum length {room})", bytes.len()));
        }
        text::store_string(address, room, bytes);
        Ok(())
    }
}

/// A field of a structure or a union.
#[class(name = "CField", module = "ctypes")]
impl CField {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "`ctypes._layout` passes these")]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[keyword] name: Ref<'_, Str>,
        #[keyword] type_: ValueRef<'_>,
        #[keyword] byte_size: isize,
        #[keyword] byte_offset: usize,
        #[keyword] index: isize,
        #[keyword]
        #[or_none]
        bit_size: Option<isize>,
        #[keyword]
        #[or_none]
        bit_offset: Option<isize>,
        others: Keywords<'_>,
    ) -> PyResult<Owned<CField>> {
        if !others.iter().any(|(name, value)| *name == *"_internal_use" && value.as_bool() == Some(true)) {
            return Err(error!(TypeError, "cannot create CField object"));
        }
        let quoted = vm.repr(name.any())?;
        let (Some(info), Some(class)) = (Info::of(vm, type_), type_.downcast::<Type>()) else {
            return Err(error!(TypeError, "type of field {} must be a C type", *quoted));
        };
        if byte_size != info.size() as isize {
            let (name, size) = (&*quoted, info.size());
            return Err(error!(
                ValueError,
                "byte size of field {name} ({byte_size}) does not match type size ({size})"
            ));
        }
        let bits = match (bit_size, bit_offset) {
            (Some(width), Some(offset)) => Some(bit_field(&quoted, &class, &info, width, offset)?),
            (None, None) => None,
            _ => return Err(error!(ValueError, "field {}: bit_offset must be specified if bit_size is", *quoted)),
        };
        let characters = info.item_code(vm).filter(|code| matches!((&info.kind, code), (Kind::Array(_), b'c' | b'u')));
        let (name, class) = (Str::from_encoded(name.as_bytes())?, class.own());
        let (bits, is_anonymous) = (Leaf(bits), false.into());
        let field = CField { name, class, info, offset: byte_offset, bits, index, characters, is_anonymous };
        Ok(field.into_object())
    }

    fn __get__(this: Ref<'_, CField>, vm: &Vm, instance: ValueRef<'_>, _owner: Option<ValueRef<'_>>) -> PyResult {
        if instance.is_none() {
            return this.into_value();
        }
        let part = this.part(instance)?;
        match (this.characters, this.info.scalar().zip(*this.bits)) {
            (Some(b'u'), _) => text::wide_string_at(part.address, this.info.len).into_value(),
            (Some(_), _) => text::string_at(part.address, this.info.len).into_value(),
            (_, Some((scalar, bits))) => Ok(scalar.load_bits(part.address, bits)),
            _ => part.load(vm, &this.info),
        }
    }

    fn __set__(&self, vm: &mut Vm, instance: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        let part = self.part(instance)?;
        match self.info.scalar().zip(*self.bits) {
            _ if self.characters.is_some() => self.store_characters(part.address, value),
            Some((scalar, bits)) => {
                let given = value.downcast::<CData>().filter(|_| value.class().is_subclass(vm, part.class));
                let value = given.map_or_else(|| Ok(value.own()), |data| scalar.load(vm, data.address()))?;
                scalar.store_bits(vm, part.address, bits, value.view())
            }
            None => part.store(vm, &self.info, value),
        }
    }

    fn __delete__(&self, instance: ValueRef<'_>) -> PyResult<()> {
        self.part(instance).and_then(|_| Err(error!(TypeError, "can't delete attribute")))
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<String> {
        let extent = match *self.bits {
            Some(BitField { offset, width }) => format!("bit_size={width}, bit_offset={offset}"),
            None => format!("size={}", self.info.size()),
        };
        let name = vm.repr(self.name.any())?;
        Ok(format!("<ctypes.CField {} type={}, ofs={}, {extent}>", *name, self.class.name(), self.offset))
    }

    #[field]
    #[name = "name"]
    fn field_name(&self) -> Owned<Str> {
        self.name.clone()
    }

    #[field]
    #[name = "type"]
    fn field_type(&self) -> Owned<Type> {
        self.class.clone()
    }

    /// Where the field starts. For a bit field, where the integer that holds it does.
    #[field]
    #[name = "offset"]
    #[name = "byte_offset"]
    fn byte_offset(&self) -> usize {
        self.offset
    }

    #[field]
    fn byte_size(&self) -> usize {
        self.info.size()
    }

    /// The same as byte_size, but for a bit field it is bit_size << 16 | bit_offset.
    #[getter]
    fn size(&self) -> usize {
        self.bits.map_or(self.info.size(), |bits| (bits.width << 16 | bits.offset) as usize)
    }

    #[field]
    fn bit_offset(&self) -> u32 {
        self.bits.map_or(0, |bits| bits.offset)
    }

    #[getter]
    fn bit_size(&self) -> Value {
        Int::from_i128(self.bits.map_or(8 * self.info.size() as i128, |bits| bits.width.into()))
    }

    #[getter]
    fn is_bitfield(&self) -> bool {
        self.bits.is_some()
    }

    #[getter]
    #[name = "is_anonymous"]
    fn anonymous(&self) -> bool {
        self.is_anonymous.load(Relaxed)
    }
}
