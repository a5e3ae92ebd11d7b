//! The bytes of a pickle, and its frames (PEP 3154).

use srpy_runtime::prelude::*;

use crate::modules::pickle::opcode::FRAME;

/// A frame ends at the first object after this many bytes. A payload as large stands outside any frame.
pub const FRAME_TARGET: usize = 64 << 10;
/// Fewer bytes than this are not worth a header.
const LEAST_FRAME: usize = 4;
const HEADER: usize = 9;
const FIRST_ROOM: usize = 1024;

pub struct Output<'a> {
    bytes: Vec<u8>,
    /// Where the open frame is full, which is never without one.
    frame_limit: usize,
    /// The method `write` of a file.
    sink: Option<ValueRef<'a>>,
}

impl<'a> Output<'a> {
    pub fn new(sink: Option<ValueRef<'a>>) -> Self {
        Output { bytes: Vec::with_capacity(FIRST_ROOM), frame_limit: usize::MAX, sink }
    }

    #[inline(always)]
    pub fn write(&mut self, bytes: &[u8]) -> PyResult<()> {
        if self.bytes.capacity() - self.bytes.len() < bytes.len() {
            self.grow(bytes.len())?;
        }
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    #[cold]
    fn grow(&mut self, additional: usize) -> PyResult<()> {
        Ok(self.bytes.make_room(additional)?)
    }

    #[inline(always)]
    pub fn op(&mut self, opcode: u8) -> PyResult<()> {
        self.write(&[opcode])
    }

    #[inline(always)]
    pub fn op_with<const N: usize>(&mut self, opcode: u8, argument: [u8; N]) -> PyResult<()> {
        let mut whole = [opcode; 9];
        whole[1..=N].copy_from_slice(&argument);
        self.write(&whole[..=N])
    }

    /// An instruction whose argument is a line of text.
    pub fn line(&mut self, opcode: u8, text: &[u8]) -> PyResult<()> {
        [&[opcode], text, b"\n"].into_iter().try_for_each(|part| self.write(part))
    }

    /// The instruction for a payload of `len` bytes, from those with a length of one, four and eight bytes.
    #[inline(always)]
    pub fn header(&mut self, (short, medium, long): (Option<u8>, Option<u8>, u8), len: usize) -> PyResult<()> {
        match (short.zip(u8::try_from(len).ok()), medium.zip(u32::try_from(len).ok())) {
            (Some((opcode, len)), _) => self.write(&[opcode, len]),
            (_, Some((opcode, len))) => self.op_with(opcode, len.to_le_bytes()),
            _ => self.op_with(long, (len as u64).to_le_bytes()),
        }
    }

    pub fn open_frame(&mut self) -> PyResult<()> {
        self.write(&[FRAME; HEADER])?;
        self.frame_limit = self.bytes.len() + FRAME_TARGET;
        Ok(())
    }

    /// Returns whether one was open.
    fn close_frame(&mut self) -> bool {
        if self.frame_limit == usize::MAX {
            return false;
        }
        let start = std::mem::replace(&mut self.frame_limit, usize::MAX) - FRAME_TARGET;
        match self.bytes.len() - start {
            ..LEAST_FRAME => drop(self.bytes.drain(start - HEADER..start)),
            len => self.bytes[start - 8..start].copy_from_slice(&(len as u64).to_le_bytes()),
        }
        true
    }

    /// Passes what there is to the file, if there is one. No frame is open.
    fn flush(&mut self, vm: &mut Vm) -> PyResult<()> {
        if let Some(sink) = self.sink {
            vm.call(sink, &[Bytes::new(&self.bytes)?.any()])?;
            self.bytes.clear();
        }
        Ok(())
    }

    /// Starts a new frame if this one is full.
    #[inline(always)]
    pub fn between_objects(&mut self, vm: &mut Vm) -> PyResult<()> {
        if self.bytes.len() < self.frame_limit { Ok(()) } else { self.next_frame(vm) }
    }

    #[cold]
    fn next_frame(&mut self, vm: &mut Vm) -> PyResult<()> {
        self.close_frame();
        self.flush(vm)?;
        self.open_frame()
    }

    /// A payload that is too large for a frame. A file is given `holder`, which has the same bytes, without a copy.
    #[cold]
    pub fn large(
        &mut self,
        vm: &mut Vm,
        opcodes: (Option<u8>, Option<u8>, u8),
        payload: &[u8],
        holder: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let is_framed = self.close_frame();
        self.header(opcodes, payload.len())?;
        self.flush(vm)?;
        match (self.sink, holder) {
            (Some(sink), Some(holder)) => drop(vm.call(sink, &[holder])?),
            (Some(sink), None) => drop(vm.call(sink, &[Bytes::new(payload)?.any()])?),
            (None, _) => {
                // With room for the usual end, so that the whole is not moved for that.
                self.grow(payload.len() + FIRST_ROOM)?;
                self.write(payload)?;
            }
        }
        if is_framed { self.open_frame() } else { Ok(()) }
    }

    /// The pickle, or nothing if it has gone to a file.
    pub fn finish(mut self, vm: &mut Vm) -> PyResult<Vec<u8>> {
        self.close_frame();
        self.flush(vm).map(|()| self.bytes)
    }
}
