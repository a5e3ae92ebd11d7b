//! The bytes of a pickle, from memory or a file, and its frames (PEP 3154).
//!
//! A file is left just after the pickle. So only what is needed is read, unless the file can `peek`: then what has
//! been used of that is read afterwards.

use std::borrow::Cow;

use srpy_runtime::prelude::*;

use super::unpickling_error;

const PEEK_SIZE: usize = 128 << 10;
/// A damaged length must not reserve what the file does not have, so reads start with this much and then double.
const FIRST_READ: usize = 1 << 20;

/// The methods of a binary file.
#[derive(Trace)]
pub struct File {
    read: Value,
    readline: Value,
    peek: Option<Value>,
}

impl File {
    pub fn new(vm: &mut Vm, file: ValueRef<'_>) -> PyResult<File> {
        let peek = vm.find_attr(file, name!("peek"))?;
        let methods = vm.find_attr(file, name!("read"))?.zip(vm.find_attr(file, name!("readline"))?);
        let (read, readline) =
            methods.ok_or_else(|| error!(TypeError, "file must have 'read' and 'readline' attributes"))?;
        Ok(File { read, readline, peek })
    }
}

pub struct Input<'a> {
    data: Cow<'a, [u8]>,
    position: usize,
    /// The end of the frame, or else of `data`.
    limit: usize,
    is_in_frame: bool,
    /// Whether `data` is still in the file.
    is_peeked: bool,
    file: Option<&'a File>,
}

#[cold]
pub fn truncated() -> PyErr {
    unpickling_error("pickle data was truncated")
}

impl<'a> Input<'a> {
    pub fn from_bytes(data: &'a [u8]) -> Self {
        Input { data: data.into(), position: 0, limit: data.len(), is_in_frame: false, is_peeked: false, file: None }
    }

    pub fn from_file(file: &'a File) -> Self {
        Input { file: Some(file), ..Input::from_bytes(&[]) }
    }

    #[inline(always)]
    pub fn opcode(&mut self, vm: &mut Vm) -> PyResult<u8> {
        if self.position == self.limit && !self.fetch(vm, 1)? {
            return Err(error!(EOFError, "Ran out of input"));
        }
        self.position += 1;
        Ok(self.data[self.position - 1])
    }

    #[inline(always)]
    pub fn bytes(&mut self, vm: &mut Vm, count: usize) -> PyResult<&[u8]> {
        if count > self.limit - self.position && !self.fetch(vm, count)? {
            return Err(truncated());
        }
        self.position += count;
        Ok(&self.data[self.position - count..self.position])
    }

    #[inline(always)]
    pub fn array<const N: usize>(&mut self, vm: &mut Vm) -> PyResult<[u8; N]> {
        Ok(self.bytes(vm, N)?.try_into().expect("there are as many bytes as were asked for"))
    }

    /// An unsigned number of `N` bytes.
    #[inline(always)]
    pub fn number<const N: usize>(&mut self, vm: &mut Vm) -> PyResult<usize> {
        let mut bytes = [0; size_of::<usize>()];
        bytes[..N].copy_from_slice(self.bytes(vm, N)?);
        Ok(usize::from_le_bytes(bytes))
    }

    /// The next line, without its end.
    pub fn line(&mut self, vm: &mut Vm) -> PyResult<&[u8]> {
        let find_end = |this: &Self| memchr::memchr(b'\n', &this.data[this.position..this.limit]);
        let mut len = find_end(self);
        if len.is_none() {
            self.leave_frame("pickle exhausted before end of frame")?;
            len = find_end(self);
        }
        if len.is_none()
            && let Some(file) = self.file
        {
            self.discard(vm)?;
            let line = vm.call(file.readline.view(), &[])?;
            self.append(vm, line.view())?;
            len = self.data.ends_with(b"\n").then(|| self.limit - 1);
        }
        let len = len.ok_or_else(truncated)?;
        Ok(&self.bytes(vm, len + 1)?[..len])
    }

    pub fn enter_frame(&mut self, vm: &mut Vm, len: usize) -> PyResult<()> {
        self.leave_frame("beginning of a new frame before end of current frame")?;
        self.bytes(vm, len)?;
        (self.position, self.limit, self.is_in_frame) = (self.position - len, self.position, true);
        Ok(())
    }

    /// It is an error if the frame has not been used up.
    fn leave_frame(&mut self, complaint: &str) -> PyResult<()> {
        if self.is_in_frame && self.position < self.limit {
            return Err(unpickling_error(complaint));
        }
        (self.limit, self.is_in_frame) = (self.data.len(), false);
        Ok(())
    }

    /// Makes `count` bytes ready, unless there are not so many.
    #[inline(never)]
    fn fetch(&mut self, vm: &mut Vm, count: usize) -> PyResult<bool> {
        self.leave_frame("pickle exhausted before end of frame")?;
        let Some(file) = self.file.filter(|_| count > self.limit - self.position) else {
            return Ok(count <= self.limit - self.position);
        };
        self.discard(vm)?;
        if let Some(peek) = file.peek.as_ref().filter(|_| count < PEEK_SIZE)
            && let Some(ahead) =
                vm.call(peek.view(), &[int(PEEK_SIZE as i64).view()]).catch::<exc::NotImplementedError>(vm)?
        {
            self.append(vm, ahead.view())?;
            if self.limit >= count {
                self.is_peeked = true;
                return Ok(true);
            }
            self.discard(vm)?;
        }
        while self.limit < count {
            let wanted = (count - self.limit).min(self.limit.max(FIRST_READ));
            let piece = vm.call(file.read.view(), &[wanted.into_value()?.view()])?;
            if self.append(vm, piece.view())? < wanted {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns how many bytes `piece` has.
    fn append(&mut self, vm: &mut Vm, piece: ValueRef<'_>) -> PyResult<usize> {
        let (piece, data) = (vm.bytes_like(piece)?, self.data.to_mut());
        data.make_room(piece.len())?;
        data.extend_from_slice(&piece);
        self.limit = data.len();
        Ok(piece.len())
    }

    /// Empties `data`, and moves the file on to what comes next.
    fn discard(&mut self, vm: &mut Vm) -> PyResult<()> {
        self.finish(vm)?;
        self.data.to_mut().clear();
        (self.position, self.limit) = (0, 0);
        Ok(())
    }

    /// Takes from the file what has been used of a `peek`.
    pub fn finish(&mut self, vm: &mut Vm) -> PyResult<()> {
        if let Some(file) = self.file.filter(|_| std::mem::take(&mut self.is_peeked) && self.position != 0) {
            vm.call(file.read.view(), &[self.position.into_value()?.view()])?;
        }
        Ok(())
    }
}
