//! Writes numbers, strings and buffers.

use std::io::Write;

use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::float;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::output::FRAME_TARGET;
use super::{Dumper, PickleBuffer, op, pickling_error};

impl Dumper<'_> {
    pub(super) fn save_bool(&mut self, truth: bool) -> PyResult<()> {
        match self.protocol {
            2.. => self.out.op(if truth { op::NEWTRUE } else { op::NEWFALSE }),
            _ => self.out.line(op::INT, if truth { b"01" } else { b"00" }),
        }
    }

    #[inline(always)]
    pub(super) fn save_small_int(&mut self, vm: &mut Vm, number: i64) -> PyResult<()> {
        match i32::try_from(number) {
            Ok(0..=0xFF) if self.is_binary => self.out.write(&[op::BININT1, number as u8]),
            Ok(0..=0xFFFF) if self.is_binary => self.out.op_with(op::BININT2, (number as u16).to_le_bytes()),
            Ok(number) if self.is_binary => self.out.op_with(op::BININT, number.to_le_bytes()),
            _ => self.save_long(vm, IntRef::Small(number)),
        }
    }

    /// An integer that no `BININT` can give.
    #[inline(never)]
    pub(super) fn save_long(&mut self, vm: &mut Vm, number: IntRef<'_>) -> PyResult<()> {
        match number {
            IntRef::Small(small) if i32::try_from(small).is_ok() => {
                self.out.line(op::INT, small.to_string().as_bytes())
            }
            _ if self.protocol < 2 => self.out.line(op::LONG, &[number.to_text(vm, 10, "")?.as_bytes(), b"L"].concat()),
            IntRef::Small(small) => {
                let sign_bits = if small < 0 { small.leading_ones() } else { small.leading_zeros() };
                let len = (i64::BITS - sign_bits) as usize / 8 + 1;
                self.out.write(&[op::LONG1, len as u8])?;
                self.out.write(&small.to_le_bytes()[..len])
            }
            IntRef::Big(big) => {
                let bytes = big.to_signed_bytes_le();
                i32::try_from(bytes.len()).map_err(|_| error!(OverflowError, "int too large to pickle"))?;
                self.out.header((Some(op::LONG1), Some(op::LONG4), op::LONG4), bytes.len())?;
                self.out.write(&bytes)
            }
        }
    }

    #[inline]
    pub(super) fn save_float(&mut self, number: f64) -> PyResult<()> {
        if self.is_binary {
            self.out.op_with(op::BINFLOAT, number.to_be_bytes())
        } else {
            self.out.line(op::FLOAT, float::text::repr(number)?.as_bytes())
        }
    }

    /// Writes `payload`, which stands for `object`. If `is_buffer`, that exports the same bytes.
    #[inline(always)]
    fn save_payload(
        &mut self,
        vm: &mut Vm,
        opcodes: (Option<u8>, Option<u8>, u8),
        payload: &[u8],
        object: ValueRef<'_>,
        is_buffer: bool,
    ) -> PyResult<()> {
        if payload.len() < FRAME_TARGET {
            self.out.header(opcodes, payload.len())?;
            self.out.write(payload)?;
        } else {
            self.out.large(vm, opcodes, payload, is_buffer.then_some(object))?;
        }
        self.memoize(object)
    }

    /// A string's own encoding is that of a pickle, lone surrogates included.
    #[inline]
    pub(super) fn save_str(&mut self, vm: &mut Vm, text: Ref<'_, Str>) -> PyResult<()> {
        if !self.is_binary {
            return self.save_escaped(text);
        }
        let opcodes = ((self.protocol >= 4).then_some(op::SHORT_BINUNICODE), Some(op::BINUNICODE), op::BINUNICODE8);
        self.save_payload(vm, opcodes, text.as_bytes(), text.any(), false)
    }

    #[inline(never)]
    fn save_escaped(&mut self, text: Ref<'_, Str>) -> PyResult<()> {
        self.out.op(op::UNICODE)?;
        for code in text.code_points() {
            let mut escape = std::io::Cursor::new([0; 10]);
            let written = match code {
                0x10000.. => write!(escape, "\\U{code:08x}"),
                // Latin-1 is written as it is, but for what would end the line or the file, or start an escape.
                0x100.. | 0 | 0x0A | 0x0D | 0x1A | 0x5C => write!(escape, "\\u{code:04x}"),
                _ => escape.write_all(&[code as u8]),
            };
            written.expect("an escape takes at most ten bytes");
            self.out.write(&escape.get_ref()[..escape.position() as usize])?;
        }
        self.out.op(b'\n')?;
        self.memoize(text.any())
    }

    fn save_as_bytes(&mut self, vm: &mut Vm, payload: &[u8], object: ValueRef<'_>) -> PyResult<()> {
        if self.protocol < 4 && u32::try_from(payload.len()).is_err() {
            let message = "serializing a bytes object larger than 4 GiB requires pickle protocol 4 or higher";
            return Err(error!(OverflowError, "{message}"));
        }
        self.save_payload(vm, (Some(op::SHORT_BINBYTES), Some(op::BINBYTES), op::BINBYTES8), payload, object, true)
    }

    #[inline(never)]
    pub(super) fn save_bytes(&mut self, vm: &mut Vm, bytes: Ref<'_, Bytes>) -> PyResult<()> {
        match bytes.as_bytes() {
            payload if self.protocol >= 3 => self.save_as_bytes(vm, payload, bytes.any()),
            [] => self.save_call(vm, Bytes::class().any(), &[], bytes.any()),
            // Python 2 reads this as its `str`.
            payload => {
                let (encode, text) =
                    (vm.import_attr("_codecs", name!("encode"))?, vm.decode(payload, "latin-1", "strict")?);
                self.save_call(vm, encode.view(), &[text.any(), name!("latin1").any()], bytes.any())
            }
        }
    }

    #[inline(never)]
    pub(super) fn save_bytearray(&mut self, vm: &mut Vm, array: Ref<'_, ByteArray>) -> PyResult<()> {
        let (payload, class) = (vm.bytes_like(array.any())?, ByteArray::class().any());
        match &*payload {
            payload if self.protocol >= 5 => {
                self.save_payload(vm, (None, None, op::BYTEARRAY8), payload, array.any(), true)
            }
            [] => self.save_call(vm, class, &[], array.any()),
            payload => self.save_call(vm, class, &[Bytes::new(payload)?.any()], array.any()),
        }
    }

    #[inline(never)]
    pub(super) fn save_buffer(&mut self, vm: &mut Vm, buffer: Ref<'_, PickleBuffer>) -> PyResult<()> {
        if self.protocol < 5 {
            return Err(pickling_error("PickleBuffer can only be pickled with protocol >= 5"));
        }
        let view = buffer.to_view(vm)?;
        if view.contiguous().is_none() {
            return Err(pickling_error("PickleBuffer can not be pickled when pointing to a non-contiguous buffer"));
        }
        if let Some(callback) = &self.options.buffer_callback
            && !vm.call(callback.view(), &[buffer.any()]).and_then(|is_in_band| vm.is_true(is_in_band.view()))?
        {
            return self.out.write(&[op::NEXT_BUFFER, op::READONLY_BUFFER][..1 + usize::from(view.is_readonly)]);
        }
        let payload = view.gather(vm)?;
        if view.is_readonly {
            self.save_as_bytes(vm, &payload, buffer.any())
        } else {
            self.save_payload(vm, (None, None, op::BYTEARRAY8), &payload, buffer.any(), true)
        }
    }
}
