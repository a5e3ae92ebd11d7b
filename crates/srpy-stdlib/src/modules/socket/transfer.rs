//! Sending and receiving.

use std::io::IoSlice;

use srpy_runtime::prelude::*;

use super::Sockets;
use super::class::{Socket, timed_out};
use crate::ffi;
use crate::ffi::{Address, Envelope};
use crate::support::buffers::{room_for, scatter, writable_buffers, zeros};
use crate::support::path_args::to_int;

/// Each item of ancillary data starts with its length, its level and its type, and is padded to a whole word.
const HEADER: usize = size_of::<libc::cmsghdr>();
const WORD: usize = size_of::<usize>();

fn size(size: isize, function: &str) -> PyResult<usize> {
    size.try_into().map_err(|_| error!(ValueError, "negative buffersize in {function}"))
}

fn push_ancillary(control: &mut Vec<u8>, level: i32, kind: i32, data: &[u8]) {
    control
        .extend([&(HEADER + data.len()).to_ne_bytes()[..], &level.to_ne_bytes(), &kind.to_ne_bytes(), data].concat());
    control.resize(control.len().next_multiple_of(WORD), 0);
}

fn pack_ancillary(vm: &mut Vm, items: ValueRef<'_>) -> PyResult<Vec<u8>> {
    let mut control = Vec::new();
    for item in vm.collect(items)? {
        let fields = vm
            .unpack(item.view(), 3)
            .map_err(|_| error!(TypeError, "[sendmsg ancillary data items]() argument must be 3-item sequence"))?;
        let (level, kind, data) =
            (to_int(vm, fields[0].view())?, to_int(vm, fields[1].view())?, vm.bytes_like(fields[2].view())?);
        push_ancillary(&mut control, level, kind, &data);
    }
    Ok(control)
}

/// The level, the type and the data of the first item, which it takes off `control`.
fn next_ancillary<'a>(control: &mut &'a [u8]) -> Option<(i32, i32, &'a [u8])> {
    let (len, rest) = control.split_first_chunk()?;
    let (level, rest) = rest.split_first_chunk()?;
    let (kind, rest) = rest.split_first_chunk()?;
    let len = usize::from_ne_bytes(*len).checked_sub(HEADER)?.min(rest.len());
    *control = rest.get(len.next_multiple_of(WORD)..).unwrap_or_default();
    Some((i32::from_ne_bytes(*level), i32::from_ne_bytes(*kind), &rest[..len]))
}

impl Socket {
    /// The bytes, and the count that the kernel gave, which `MSG_TRUNC` can make greater.
    fn receive(
        &self,
        vm: &mut Vm,
        limit: usize,
        flags: i32,
        mut envelope: Option<&mut Envelope>,
    ) -> PyResult<(Vec<u8>, i64)> {
        let mut data = room_for(limit)?;
        if limit == 0 && envelope.is_none() {
            return Ok((data, 0));
        }
        let count = self.call(vm, libc::POLLIN, self.deadline(), &mut |fd, more| {
            ffi::receive(fd, &mut data, limit, flags | more, envelope.as_deref_mut())
        })?;
        Ok((data, count))
    }

    fn receive_into(
        &self,
        vm: &mut Vm,
        buffer: WritableBuffer,
        limit: usize,
        flags: Option<i32>,
        envelope: Option<&mut Envelope>,
    ) -> PyResult<i64> {
        let (data, count) =
            self.receive(vm, if limit == 0 { buffer.len() } else { limit }, flags.unwrap_or(0), envelope)?;
        buffer.write_at(vm, 0, &data).map(|()| count)
    }

    fn send_message(
        &self,
        vm: &mut Vm,
        buffers: &[Value],
        control: &[u8],
        flags: i32,
        to: Option<&Address>,
    ) -> PyResult<i64> {
        let buffers = buffers.iter().map(|buffer| vm.bytes_like(buffer.view())).collect::<PyResult<Vec<_>>>()?;
        let parts: Vec<_> = buffers.iter().map(|buffer| IoSlice::new(buffer)).collect();
        self.call(vm, libc::POLLOUT, self.deadline(), &mut |fd, more| {
            ffi::send_message(fd, &parts, control, flags | more, to)
        })
    }

    /// The result of `recvmsg`, whose first item `deliver` makes from the bytes.
    fn receive_message(
        &self,
        vm: &mut Vm,
        limit: usize,
        room: isize,
        flags: i32,
        deliver: &dyn Fn(&mut Vm, &[u8]) -> PyResult,
    ) -> PyResult<Owned<Tuple>> {
        let room = usize::try_from(room).ok().filter(|&room| room <= i32::MAX as usize);
        let control = zeros(room.ok_or_else(|| error!(ValueError, "invalid ancillary data buffer length"))?)?;
        let mut envelope = Envelope { control, ..Envelope::default() };
        let (data, _) = self.receive(vm, limit, flags, Some(&mut envelope))?;
        let mut control = &envelope.control[..];
        let items: Vec<_> = std::iter::from_fn(|| next_ancillary(&mut control)).collect();
        Tuple::new([
            deliver(vm, &data)?,
            items.into_value()?,
            envelope.flags.into_value()?,
            self.describe(&envelope.sender)?,
        ])
    }
}

#[methods(TRANSFER)]
impl Socket {
    /// Receive up to bufsize bytes. None come once the peer has finished.
    fn recv(&self, vm: &mut Vm, bufsize: isize, #[default(0)] flags: i32) -> PyResult<Owned<Bytes>> {
        Bytes::new(&self.receive(vm, size(bufsize, "recv")?, flags, None)?.0)
    }

    /// Like recv(), but return the sender's address too.
    fn recvfrom(&self, vm: &mut Vm, bufsize: isize, #[default(0)] flags: i32) -> PyResult {
        let mut envelope = Envelope::default();
        let (data, _) = self.receive(vm, size(bufsize, "recvfrom")?, flags, Some(&mut envelope))?;
        (&data[..], self.describe(&envelope.sender)).into_value()
    }

    /// Receive up to nbytes bytes into a buffer, by default as many as fit. Return how many came.
    fn recv_into(
        &self,
        vm: &mut Vm,
        #[named] buffer: WritableBuffer,
        #[named] nbytes: Option<isize>,
        #[named] flags: Option<i32>,
    ) -> PyResult<i64> {
        match size(nbytes.unwrap_or(0), "recv_into")? {
            limit if limit > buffer.len() => Err(error!(ValueError, "buffer too small for requested bytes")),
            limit => self.receive_into(vm, buffer, limit, flags, None),
        }
    }

    /// Like recv_into(), but return the sender's address too.
    fn recvfrom_into(
        &self,
        vm: &mut Vm,
        #[named] buffer: WritableBuffer,
        #[named] nbytes: Option<isize>,
        #[named] flags: Option<i32>,
    ) -> PyResult {
        let (limit, mut envelope) = (size(nbytes.unwrap_or(0), "recvfrom_into")?, Envelope::default());
        if limit > buffer.len() {
            return Err(error!(ValueError, "nbytes is greater than the length of the buffer"));
        }
        (self.receive_into(vm, buffer, limit, flags, Some(&mut envelope))?, self.describe(&envelope.sender))
            .into_value()
    }

    /// Receive bytes and ancillary data. Return (data, [(level, type, data), ...], flags, address).
    fn recvmsg(
        &self,
        vm: &mut Vm,
        bufsize: isize,
        #[default(0)] ancbufsize: isize,
        #[default(0)] flags: i32,
    ) -> PyResult<Owned<Tuple>> {
        self.receive_message(vm, size(bufsize, "recvmsg()")?, ancbufsize, flags, &|_, data| data.into_value())
    }

    /// Like recvmsg(), but fill buffers in turn, and give the number of bytes in place of them.
    fn recvmsg_into(
        &self,
        vm: &mut Vm,
        buffers: ValueRef<'_>,
        #[default(0)] ancbufsize: isize,
        #[default(0)] flags: i32,
    ) -> PyResult<Owned<Tuple>> {
        let buffers = vm.collect(buffers).and_then(|buffers| writable_buffers(vm, &buffers))?;
        let limit = buffers.iter().map(WritableBuffer::len).sum();
        self.receive_message(vm, limit, ancbufsize, flags, &|vm, data| scatter(vm, data, &buffers).into_value())
    }

    /// Send bytes, and return how many were taken.
    fn send(&self, vm: &mut Vm, data: BytesLike<'_>, #[default(0)] flags: i32) -> PyResult<i64> {
        self.call(vm, libc::POLLOUT, self.deadline(), &mut |fd, more| ffi::send(fd, &data, flags | more))
    }

    /// Send all the bytes. The timeout is for the whole of that.
    fn sendall(&self, vm: &mut Vm, data: BytesLike<'_>, #[default(0)] flags: i32) -> PyResult<()> {
        let (mut left, deadline) = (&*data, self.deadline());
        loop {
            left = &left
                [self.call(vm, libc::POLLOUT, deadline, &mut |fd, more| ffi::send(fd, left, flags | more))? as usize..];
            if left.is_empty() {
                return Ok(());
            }
            // A signal may be why the call was cut short.
            vm.handle_interrupts()?;
            if deadline.and_then(|deadline| deadline.left()).is_some_and(|left| left.is_zero()) {
                return Err(timed_out());
            }
        }
    }

    /// Like send(), to the address that is the last argument.
    fn sendto(this: Ref<'_, Socket>, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<i64> {
        let (data, flags, address) = match *args {
            [data, address] => (vm.bytes_like(data)?, 0, address),
            [data, flags, address] => (vm.bytes_like(data)?, to_int(vm, flags)?, address),
            _ => return Err(error!(TypeError, "sendto() takes 2 or 3 arguments ({} given)", args.len())),
        };
        let address = Socket::address(this, vm, address, "sendto")?;
        this.call(vm, libc::POLLOUT, this.deadline(), &mut |fd, more| ffi::sendto(fd, &data, flags | more, &address))
    }

    /// Send several buffers as one message, with ancillary items (level, type, data). Return how many bytes were taken.
    fn sendmsg(
        this: Ref<'_, Socket>,
        vm: &mut Vm,
        buffers: ValueRef<'_>,
        ancdata: Option<ValueRef<'_>>,
        #[default(0)] flags: i32,
        #[or_none] address: Option<ValueRef<'_>>,
    ) -> PyResult<i64> {
        let address = address.map(|address| Socket::address(this, vm, address, "sendmsg")).transpose()?;
        let buffers = vm.collect(buffers)?;
        let control = ancdata.map_or(Ok(Vec::new()), |items| pack_ancillary(vm, items))?;
        this.send_message(vm, &buffers, &control, flags, address.as_ref())
    }

    /// Like sendmsg(), to the kernel's cryptography, with the operation, the IV and the length of the associated data.
    fn sendmsg_afalg(
        &self,
        vm: &mut Vm,
        #[named] msg: Option<ValueRef<'_>>,
        #[keyword] op: Option<i32>,
        #[keyword] iv: Option<BytesLike<'_>>,
        #[keyword] assoclen: Option<i32>,
        #[keyword] flags: Option<i32>,
    ) -> PyResult<i64> {
        if self.family() != libc::AF_ALG {
            return Err(error!(OSError, "algset is only supported for AF_ALG"));
        }
        let op = op.filter(|&op| op >= 0).ok_or_else(|| error!(TypeError, "Invalid or missing argument 'op'"))?;
        let mut control = Vec::new();
        push_ancillary(&mut control, libc::SOL_ALG, libc::ALG_SET_OP, &op.to_ne_bytes());
        if let Some(iv) = iv {
            let counted = [&(iv.len() as u32).to_ne_bytes()[..], &iv].concat();
            push_ancillary(&mut control, libc::SOL_ALG, libc::ALG_SET_IV, &counted);
        }
        match assoclen {
            Some(..0) => return Err(error!(TypeError, "assoclen must be positive")),
            Some(len) => push_ancillary(&mut control, libc::SOL_ALG, libc::ALG_SET_AEAD_ASSOCLEN, &len.to_ne_bytes()),
            None => {}
        }
        let buffers = msg.map_or(Ok(Vec::new()), |buffers| vm.collect(buffers))?;
        self.send_message(vm, &buffers, &control, flags.unwrap_or(0), None)
    }
}

fn item_size(data: isize, alignment: usize, function: &str) -> PyResult<usize> {
    let largest = i32::MAX as usize - HEADER - if alignment > 1 { alignment } else { 0 };
    let data = usize::try_from(data).ok().filter(|&data| data <= largest);
    let data = data.ok_or_else(|| error!(OverflowError, "{function}() argument out of range"))?;
    Ok(HEADER + data.next_multiple_of(alignment))
}

#[functions(ANCILLARY)]
impl Sockets {
    /// Return the size of an ancillary item with length bytes of data.
    #[name = "CMSG_LEN"]
    fn unpadded_size(length: isize) -> PyResult<usize> {
        item_size(length, 1, "CMSG_LEN")
    }

    /// Like CMSG_LEN(), with the padding after the item.
    #[name = "CMSG_SPACE"]
    fn padded_size(length: isize) -> PyResult<usize> {
        item_size(length, WORD, "CMSG_SPACE")
    }
}
