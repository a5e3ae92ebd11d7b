//! Bytes to values.

use std::borrow::Cow;

use num_bigint::{BigInt, Sign};
use srpy_compiler::serial::{self, DecodeError};
use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::complex::Complex;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::set::{FrozenSet, Set};
use srpy_runtime::core::types::singleton::Ellipsis;
use srpy_runtime::core::types::slice::Slice;
use srpy_runtime::prelude::*;

use super::cycles::{Pending, is_pending, mend};
use super::{DIGIT_BITS, MAX_DEPTH, tag};

/// A damaged length must not reserve what a file does not have.
const LARGEST_READ: usize = 1 << 20;

pub(super) enum Source<'a> {
    Memory(&'a [u8]),
    File(ValueRef<'a>),
}

pub(super) struct Reader<'a> {
    source: Source<'a>,
    /// What references name. An immutable value is absent until it is complete.
    numbered: Vec<Option<Value>>,
    /// The numbers of the tuples that are being read.
    open_tuples: Vec<usize>,
    /// Present once a tuple has been reached again: the lists and dicts that have been finished since.
    to_mend: Option<Vec<Value>>,
    allows_code: bool,
    depth: u32,
}

pub(super) fn bad_data(reason: impl std::fmt::Display) -> PyErr {
    error!(ValueError, "bad marshal data ({reason})")
}

/// Adds the next `len` bytes of a file. CPython asks it for `readinto`, and `read` serves if it has none.
fn read_piece(vm: &mut Vm, file: ValueRef<'_>, len: usize, bytes: &mut Vec<u8>) -> PyResult<()> {
    let (piece, count) = match vm.find_attr(file, name!("readinto"))? {
        Some(readinto) => {
            let buffer = ByteArray::from_vec(vec![0; len]).into_any();
            let count = vm.call(readinto.view(), &[buffer.view()])?;
            (buffer, Some(vm.to_integer::<isize>(count.view(), "ssize_t")?))
        }
        None => (vm.call_method(file, name!("read"), &[int(len as i64).view()])?, None),
    };
    let piece = vm.bytes_like(piece.view())?;
    match count.unwrap_or(piece.len() as isize) {
        count if count > len as isize => {
            Err(error!(ValueError, "read() returned too much data: {len} bytes requested, {count} returned"))
        }
        count if count < len as isize || piece.len() != len => Err(error!(EOFError, "EOF read where not expected")),
        _ => Ok(bytes.make_room(len).map(|()| bytes.extend_from_slice(&piece))?),
    }
}

impl<'a> Reader<'a> {
    pub fn new(source: Source<'a>, allows_code: bool) -> Self {
        Reader { source, numbered: Vec::new(), open_tuples: Vec::new(), to_mend: None, allows_code, depth: 0 }
    }

    pub fn read(mut self, vm: &mut Vm) -> PyResult {
        let value = self.value(vm, "object")?;
        self.to_mend.iter().flatten().try_for_each(|container| mend(vm, container.view()))?;
        Pending::resolve(vm, value.view())
    }

    fn take(&mut self, vm: &mut Vm, len: usize) -> PyResult<Cow<'a, [u8]>> {
        let file = match &mut self.source {
            Source::File(file) => *file,
            Source::Memory(rest) => {
                return rest
                    .split_off(..len)
                    .map(Cow::Borrowed)
                    .ok_or_else(|| error!(EOFError, "marshal data too short"));
            }
        };
        let mut bytes = Vec::new();
        while bytes.len() < len {
            read_piece(vm, file, (len - bytes.len()).min(LARGEST_READ), &mut bytes)?;
        }
        Ok(bytes.into())
    }

    fn array<const N: usize>(&mut self, vm: &mut Vm) -> PyResult<[u8; N]> {
        self.take(vm, N).map(|bytes| std::array::from_fn(|index| bytes[index]))
    }

    fn short_len(&mut self, vm: &mut Vm) -> PyResult<usize> {
        let byte = self.array(vm).catch::<exc::EOFError>(vm)?;
        byte.map(|[byte]| byte.into()).ok_or_else(|| error!(EOFError, "EOF read where object expected"))
    }

    fn len(&mut self, vm: &mut Vm, of: &str) -> PyResult<usize> {
        i32::from_le_bytes(self.array(vm)?).try_into().map_err(|_| bad_data(format_args!("{of} size out of range")))
    }

    fn byte_string(&mut self, vm: &mut Vm, of: &str) -> PyResult<Cow<'a, [u8]>> {
        let len = self.len(vm, of)?;
        self.take(vm, len)
    }

    fn values(&mut self, vm: &mut Vm, count: usize, within: &str) -> PyResult<Vec<Value>> {
        (0..count).map(|_| self.value(vm, within)).collect()
    }

    fn value(&mut self, vm: &mut Vm, within: &str) -> PyResult {
        self.value_or_end(vm)?.ok_or_else(|| error!(TypeError, "NULL object in marshal data for {within}"))
    }

    fn value_or_end(&mut self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let byte = self.short_len(vm)? as u8;
        if self.depth >= MAX_DEPTH || vm.check_stack().is_err() {
            return Err(error!(ValueError, "recursion limit exceeded"));
        }
        vm.check_interrupts()?;
        let value = match byte & !tag::IS_NUMBERED {
            tag::END => return Ok(None),
            tag::NONE => none(),
            tag::FALSE => boolean(false),
            tag::TRUE => boolean(true),
            tag::ELLIPSIS => Ellipsis::get().own(),
            tag::STOP_ITERATION => exc::StopIteration::class().any().own(),
            tag::REFERENCE => {
                let number = u32::from_le_bytes(self.array(vm)?) as usize;
                self.numbered.get(number).cloned().flatten().map_or_else(|| self.unfinished_tuple(number), Ok)?
            }
            tag => {
                let number = (byte != tag).then_some(self.numbered.len());
                self.numbered.extend(number.map(|_| None));
                self.depth += 1;
                let value = self.container(vm, tag, number)?;
                self.depth -= 1;
                self.remember(number, value.view());
                value
            }
        };
        Ok(Some(value))
    }

    #[cold]
    fn unfinished_tuple(&mut self, number: usize) -> PyResult {
        if !self.open_tuples.contains(&number) {
            return Err(bad_data("invalid reference"));
        }
        self.to_mend.get_or_insert_default();
        Ok(self.numbered[number].insert(Pending::default().into_object().into_any()).clone())
    }

    fn tuple(&mut self, vm: &mut Vm, len: usize, number: Option<usize>) -> PyResult {
        self.open_tuples.extend(number);
        let items = Tuple::new(self.values(vm, len, "tuple")?)?;
        let standing_in = number.and_then(|number| self.open_tuples.pop().and(self.numbered[number].take()));
        let pending = match standing_in.and_then(|pending| pending.downcast::<Pending>().ok()) {
            Some(pending) => pending,
            None if self.to_mend.is_some() && items.iter().any(is_pending) => Pending::default().into_object(),
            None => return items.into_value(),
        };
        pending.items.set(vm, items);
        pending.into_value()
    }

    fn finish_mutable(&mut self, container: Value) -> PyResult {
        self.to_mend.iter_mut().for_each(|containers| containers.push(container.clone()));
        Ok(container)
    }

    fn remember(&mut self, number: Option<usize>, value: ValueRef<'_>) {
        if let Some(number) = number {
            self.numbered[number] = Some(value.own());
        }
    }

    fn container(&mut self, vm: &mut Vm, tag: u8, number: Option<usize>) -> PyResult {
        match tag {
            tag::TUPLE | tag::SHORT_TUPLE => {
                let len = if tag == tag::TUPLE { self.len(vm, "tuple")? } else { self.short_len(vm)? };
                self.tuple(vm, len, number)
            }
            tag::LIST => {
                let list = List::default().into_object();
                self.remember(number, list.any());
                for _ in 0..self.len(vm, "list")? {
                    let item = self.value(vm, "list")?;
                    list.push(vm, item)?;
                }
                self.finish_mutable(list.into_any())
            }
            tag::DICT => {
                let dict = Dict::new();
                self.remember(number, dict.any());
                while let Some(key) = self.value_or_end(vm)?
                    && let Some(value) = self.value_or_end(vm)?
                {
                    dict.set(vm, key.view(), value)?;
                }
                self.finish_mutable(dict.into_any())
            }
            tag::SET => {
                let set = Set::new();
                self.remember(number, set.any());
                for _ in 0..self.len(vm, "set")? {
                    let member = self.value(vm, "set")?;
                    set.add(vm, member.view())?;
                }
                set.into_value()
            }
            tag::FROZEN_SET => {
                let len = self.len(vm, "set")?;
                let members = self.values(vm, len, "set")?;
                FrozenSet::from_items(vm, Owned::view_all(&members)).into_value()
            }
            tag::SLICE => {
                let parts = self.values(vm, 3, "slice")?;
                if parts.iter().any(|part| is_pending(part.view())) {
                    return Err(bad_data("invalid reference"));
                }
                Ok(Slice::of(parts[0].view(), parts[1].view(), parts[2].view()))
            }
            tag::CODE | tag::CPYTHON_CODE if !self.allows_code => {
                Err(error!(ValueError, "unmarshalling code objects is disallowed"))
            }
            tag::CPYTHON_CODE => Err(bad_data(DecodeError::Foreign)),
            tag::CODE => self.code(vm),
            _ => self.scalar(vm, tag),
        }
    }

    /// Out of line, like [`Reader::scalar`], to keep the frames of the recursion small.
    #[inline(never)]
    fn code(&mut self, vm: &mut Vm) -> PyResult {
        let compiled = serial::decode(&self.byte_string(vm, "code")?).map_err(bad_data)?;
        let filename = self.value(vm, "code")?.downcast::<Str>().map_err(|_| bad_data(DecodeError::Damaged))?;
        Code::from_untrusted(vm, compiled, filename.view()).into_value()
    }

    #[inline(never)]
    fn scalar(&mut self, vm: &mut Vm, tag: u8) -> PyResult {
        let text = match tag {
            tag::INT => return Ok(int(i32::from_le_bytes(self.array(vm)?).into())),
            tag::INT_64 => return Ok(int(i64::from_le_bytes(self.array(vm)?))),
            tag::BIG_INT => return self.big_integer(vm),
            tag::FLOAT | tag::FLOAT_TEXT => return self.float(vm, tag == tag::FLOAT_TEXT).map(float),
            tag::COMPLEX | tag::COMPLEX_TEXT => {
                let is_text = tag == tag::COMPLEX_TEXT;
                let (real, imag) = (self.float(vm, is_text)?, self.float(vm, is_text)?);
                return Ok(Complex::new(real, imag));
            }
            tag::BYTES => return Bytes::new(&self.byte_string(vm, "bytes object")?).into_value(),
            tag::STR | tag::INTERNED_STR | tag::ASCII | tag::INTERNED_ASCII => self.byte_string(vm, "string")?,
            tag::SHORT_ASCII | tag::INTERNED_SHORT_ASCII => {
                let len = self.short_len(vm)?;
                self.take(vm, len)?
            }
            _ => return Err(bad_data("unknown type code")),
        };
        let encoding = if matches!(tag, tag::STR | tag::INTERNED_STR) { "utf-8" } else { "latin-1" };
        let text = if text.is_ascii() { Str::from_ascii(&text)? } else { vm.decode(&text, encoding, "surrogatepass")? };
        let is_interned = matches!(tag, tag::INTERNED_STR | tag::INTERNED_ASCII | tag::INTERNED_SHORT_ASCII);
        if is_interned { Str::intern_if_cheap(text.as_bytes()).into_value() } else { text.into_value() }
    }

    fn float(&mut self, vm: &mut Vm, is_text: bool) -> PyResult<f64> {
        if !is_text {
            return self.array(vm).map(f64::from_le_bytes);
        }
        let len = self.short_len(vm)?;
        let text = String::from_utf8_lossy(&self.take(vm, len)?).into_owned();
        text.parse().map_err(|_| error!(ValueError, "could not convert string to float: '{text}'"))
    }

    fn big_integer(&mut self, vm: &mut Vm) -> PyResult {
        let count = i32::from_le_bytes(self.array(vm)?);
        let digits = self.take(vm, count.unsigned_abs() as usize * 2)?;
        if digits.ends_with(&[0, 0]) {
            return Err(bad_data("unnormalized long data"));
        }
        let mut bytes = vec![0_u8; digits.len() + 4];
        for (position, &digit) in digits.as_chunks().0.iter().enumerate() {
            let digit = u32::try_from(i16::from_le_bytes(digit)).map_err(|_| bad_data("digit out of range in long"))?;
            let bit = position * DIGIT_BITS;
            bytes[bit / 8..].iter_mut().zip((digit << (bit % 8)).to_le_bytes()).for_each(|(byte, bits)| *byte |= bits);
        }
        Ok(Int::from_big(BigInt::from_bytes_le(if count < 0 { Sign::Minus } else { Sign::Plus }, &bytes)))
    }
}
