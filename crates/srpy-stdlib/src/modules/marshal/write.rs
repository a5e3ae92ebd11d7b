//! Values to bytes.

use std::collections::HashMap;

use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::complex::Complex;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::core::types::set::{FrozenSet, Set};
use srpy_runtime::core::types::singleton::Ellipsis;
use srpy_runtime::core::types::slice::Slice;
use srpy_runtime::prelude::*;

use super::{DIGIT_BITS, MAX_DEPTH, tag};

pub(super) fn write(vm: &mut Vm, value: ValueRef<'_>, version: i32, allows_code: bool) -> PyResult<Vec<u8>> {
    Writer { bytes: Vec::new(), numbered: HashMap::new(), open_slices: Vec::new(), version, allows_code, depth: 0 }
        .finish(vm, value)
}

struct Writer {
    bytes: Vec<u8>,
    /// The objects written so far, by id. They are kept, so that no id is used again.
    numbered: HashMap<usize, (usize, Value)>,
    /// The ids of the slices that are being written. A reader could not follow a reference to one.
    open_slices: Vec<usize>,
    version: i32,
    allows_code: bool,
    depth: u32,
}

fn unmarshallable() -> PyErr {
    error!(ValueError, "unmarshallable object")
}

fn singleton_tag(value: ValueRef<'_>) -> Option<u8> {
    let singletons = [
        (Ref::none(), tag::NONE),
        (Ref::bool(false), tag::FALSE),
        (Ref::bool(true), tag::TRUE),
        (Ellipsis::get(), tag::ELLIPSIS),
        (exc::StopIteration::class().any(), tag::STOP_ITERATION),
    ];
    singletons.into_iter().find(|(singleton, _)| singleton.is(value)).map(|(_, tag)| tag)
}

impl Writer {
    fn finish(mut self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<Vec<u8>> {
        self.value(vm, value).map(|()| self.bytes)
    }

    fn push(&mut self, bytes: &[u8]) -> PyResult<()> {
        self.bytes.make_room(bytes.len())?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn header(&mut self, tag: u8, len: usize) -> PyResult<()> {
        self.push(&[tag])?;
        match tag {
            tag::SHORT_ASCII | tag::INTERNED_SHORT_ASCII | tag::SHORT_TUPLE => self.push(&[len as u8]),
            _ => self.push(&i32::try_from(len).map_err(|_| unmarshallable())?.to_le_bytes()),
        }
    }

    fn byte_string(&mut self, tag: u8, bytes: &[u8]) -> PyResult<()> {
        self.header(tag, bytes.len())?;
        self.push(bytes)
    }

    fn values(&mut self, vm: &mut Vm, values: &[ValueRef<'_>]) -> PyResult<()> {
        values.iter().try_for_each(|&value| self.value(vm, value))
    }

    fn value(&mut self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        if self.depth >= MAX_DEPTH || vm.check_stack().is_err() {
            return Err(error!(ValueError, "object too deeply nested to marshal"));
        }
        vm.check_interrupts()?;
        if let Some(tag) = singleton_tag(value) {
            return self.push(&[tag]);
        }
        let (start, is_numbered) = (self.bytes.len(), self.version >= 3 && !value.word().is_immediate());
        if is_numbered {
            if let Some(&(number, _)) = self.numbered.get(&value.id()) {
                if self.open_slices.contains(&value.id()) {
                    return Err(unmarshallable());
                }
                return self.header(tag::REFERENCE, number);
            }
            self.numbered.insert(value.id(), (self.numbered.len(), value.own()));
        }
        self.depth += 1;
        self.contents(vm, value)?;
        self.depth -= 1;
        self.bytes[start] |= if is_numbered { tag::IS_NUMBERED } else { 0 };
        Ok(())
    }

    fn contents(&mut self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        if let Some(number) = IntRef::of(value).filter(|_| value.is_exactly::<Int>()) {
            self.integer(number)
        } else if let Some(number) = Float::value_of(value).filter(|_| value.is_exactly::<Float>()) {
            self.floats(vm, [tag::FLOAT_TEXT, tag::FLOAT], &[number])
        } else if let Some(number) = Complex::value_of(value).filter(|_| value.is_exactly::<Complex>()) {
            self.floats(vm, [tag::COMPLEX_TEXT, tag::COMPLEX], &[number.re, number.im])
        } else if let Some(text) = value.downcast_slotless::<Str>() {
            self.text(text)
        } else if let Some(tuple) = value.downcast_slotless::<Tuple>() {
            let is_short = self.version >= 4 && tuple.len() < 256;
            self.header(if is_short { tag::SHORT_TUPLE } else { tag::TUPLE }, tuple.len())?;
            self.values(vm, tuple.as_slice())
        } else if let Some(list) = value.downcast_slotless::<List>() {
            let items = list.to_vec(vm)?;
            self.header(tag::LIST, items.len())?;
            self.values(vm, Owned::view_all(&items))
        } else if let Some(dict) = value.downcast_slotless::<Dict>() {
            self.push(&[tag::DICT])?;
            dict.to_pairs(vm).iter().try_for_each(|(key, value)| self.values(vm, &[key.view(), value.view()]))?;
            self.push(&[tag::END])
        } else if value.is_exactly::<Set>() || value.is_exactly::<FrozenSet>() {
            self.set(vm, value)
        } else if let Some(slice) = value.downcast::<Slice>().filter(|_| self.version >= 5) {
            self.open_slices.push(slice.id());
            self.push(&[tag::SLICE])?;
            self.values(vm, &[slice.start.view(), slice.stop.view(), slice.step.view()])?;
            self.open_slices.pop();
            Ok(())
        } else if let Some(code) = value.downcast::<Code>() {
            if !self.allows_code {
                return Err(error!(ValueError, "marshalling code objects is disallowed"));
            }
            if !code.has_only_literals(vm)? {
                return Err(error!(ValueError, "unmarshallable object"));
            }
            self.byte_string(tag::CODE, &srpy_compiler::serial::encode(&code.compiled))?;
            self.byte_string(tag::STR, code.filename.as_bytes())
        } else {
            self.byte_string(tag::BYTES, &vm.bytes_like(value).map_err(|_| unmarshallable())?)
        }
    }

    fn integer(&mut self, number: IntRef<'_>) -> PyResult<()> {
        if let Some(small) = number.to_i64().and_then(|number| i32::try_from(number).ok()) {
            self.push(&[tag::INT])?;
            return self.push(&small.to_le_bytes());
        }
        let big = number.to_big();
        let (count, mut bytes) = ((big.bits() as usize).div_ceil(DIGIT_BITS), big.to_bytes_le().1);
        let signed_count =
            i32::try_from(count).map_err(|_| unmarshallable())? * if number.is_negative() { -1 } else { 1 };
        self.push(&[tag::BIG_INT])?;
        self.push(&signed_count.to_le_bytes())?;
        bytes.extend([0; 3]);
        (0..count).map(|digit| digit * DIGIT_BITS).try_for_each(|bit| {
            let window = u32::from_le_bytes(std::array::from_fn(|index| bytes[bit / 8 + index]));
            self.push(&((window >> (bit % 8)) as u16 & 0x7FFF).to_le_bytes())
        })
    }

    fn floats(&mut self, vm: &mut Vm, [as_text, as_bits]: [u8; 2], parts: &[f64]) -> PyResult<()> {
        if self.version > 1 {
            self.push(&[as_bits])?;
            return parts.iter().try_for_each(|part| self.push(&part.to_le_bytes()));
        }
        self.push(&[as_text])?;
        parts.iter().try_for_each(|&part| {
            let text = vm.format(float(part).view(), name!(".17g"))?;
            self.push(&[text.len() as u8])?;
            self.push(text.as_bytes())
        })
    }

    fn text(&mut self, text: Ref<'_, Str>) -> PyResult<()> {
        let tags = match text.len() {
            _ if self.version < 4 || !text.is_ascii() => [tag::STR, tag::INTERNED_STR],
            0..256 => [tag::SHORT_ASCII, tag::INTERNED_SHORT_ASCII],
            _ => [tag::ASCII, tag::INTERNED_ASCII],
        };
        self.byte_string(tags[usize::from(self.version >= 3 && text.is_immortal())], text.as_bytes())
    }

    /// The members go in the order of their own bytes, so that equal sets are written alike.
    fn set(&mut self, vm: &mut Vm, set: ValueRef<'_>) -> PyResult<()> {
        let mut members = Vec::new();
        for member in vm.collect(set)? {
            let apart = Writer { bytes: Vec::new(), numbered: HashMap::new(), open_slices: Vec::new(), ..*self };
            members.push((apart.finish(vm, member.view())?, member));
        }
        members.sort_by(|left, right| left.0.cmp(&right.0));
        self.header(if set.is_exactly::<Set>() { tag::SET } else { tag::FROZEN_SET }, members.len())?;
        members.iter().try_for_each(|(_, member)| self.value(vm, member.view()))
    }
}
