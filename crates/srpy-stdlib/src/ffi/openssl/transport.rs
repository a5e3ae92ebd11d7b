//! What carries a connection's records: a socket, or two pipes in memory.
//!
//! The library sees one kind of stream, which never blocks. So nobody waits for the network while holding a
//! connection, and one thread can write to it while another waits to read.

use std::collections::VecDeque;
use std::ffi::{c_int, c_long, c_void};
use std::io::{self, ErrorKind};
use std::sync::OnceLock;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::api::*;
use super::connection::Call;
use super::{Error, Handle, bytes};
use crate::ffi::check;

/// A queue of bytes.
#[derive(Default)]
pub struct Pipe(Mutex<PipeState>);

#[derive(Default)]
struct PipeState {
    bytes: VecDeque<u8>,
    is_closed: bool,
}

impl Pipe {
    pub fn pending(&self) -> usize {
        self.0.lock().bytes.len()
    }

    /// Whether it is closed and empty.
    pub fn is_at_end(&self) -> bool {
        let state = self.0.lock();
        state.is_closed && state.bytes.is_empty()
    }

    pub fn close(&self) {
        self.0.lock().is_closed = true;
    }

    /// Fails with `BrokenPipe` once it is closed, or with `OutOfMemory`.
    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.0.lock();
        if state.is_closed {
            return Err(io::Error::from_raw_os_error(libc::EPIPE));
        }
        state.bytes.try_reserve(bytes.len()).map_err(|_| io::Error::from_raw_os_error(libc::ENOMEM))?;
        state.bytes.extend(bytes);
        Ok(())
    }

    /// Takes up to `limit` bytes out, which `take` is given in two parts, with whether the pipe is closed.
    pub fn read<R>(&self, limit: usize, take: impl FnOnce([&[u8]; 2], bool) -> R) -> R {
        /// The room that an empty pipe may keep after a burst.
        const IDLE_ROOM: usize = 1 << 20;
        let mut state = self.0.lock();
        let count = limit.min(state.bytes.len());
        let (front, back) = state.bytes.as_slices();
        let front = &front[..count.min(front.len())];
        let result = take([front, &back[..count - front.len()]], state.is_closed);
        state.bytes.drain(..count);
        if state.bytes.is_empty() {
            state.bytes.shrink_to(IDLE_ROOM);
        }
        result
    }
}

#[derive(Clone, Copy)]
pub enum Transport<'a> {
    Socket(i32),
    Memory { incoming: &'a Pipe, outgoing: &'a Pipe },
}

impl Transport<'_> {
    /// # Safety
    /// `room` has space for `limit` bytes.
    unsafe fn receive(self, room: *mut u8, limit: usize) -> io::Result<i64> {
        match self {
            // SAFETY: the caller's promise.
            Transport::Socket(fd) => check(unsafe { libc::recv(fd, room.cast(), limit, libc::MSG_DONTWAIT) } as i64),
            Transport::Memory { incoming, .. } => incoming.read(limit, |[front, back], is_closed| {
                // SAFETY: the caller's promise, and the parts have at most `limit` bytes together.
                unsafe {
                    room.copy_from_nonoverlapping(front.as_ptr(), front.len());
                    room.add(front.len()).copy_from_nonoverlapping(back.as_ptr(), back.len());
                }
                match front.len() + back.len() {
                    0 if !is_closed => Err(ErrorKind::WouldBlock.into()),
                    count => Ok(count as i64),
                }
            }),
        }
    }

    fn send(self, bytes: &[u8]) -> io::Result<i64> {
        match self {
            Transport::Socket(fd) => crate::ffi::send(fd, bytes, libc::MSG_DONTWAIT | libc::MSG_NOSIGNAL),
            Transport::Memory { outgoing, .. } => outgoing.write(bytes).map(|()| bytes.len() as i64),
        }
    }
}

const WANTS_READ: c_int = 1;
const WANTS_WRITE: c_int = 2;
const SHOULD_RETRY: c_int = 8;

/// Runs a transfer for the call that is under way, and tells the library how it went.
///
/// # Safety
/// `stream` is ours, and the library is calling us.
unsafe fn transfer(stream: *mut Bio, direction: c_int, work: impl FnOnce(&mut Call<'_>) -> io::Result<i64>) -> c_int {
    // SAFETY: the caller's promise. The data is null or the call, which nothing else uses meanwhile.
    unsafe {
        BIO_clear_flags(stream, WANTS_READ | WANTS_WRITE | SHOULD_RETRY);
        let Some(call) = BIO_get_data(stream).cast::<Call<'_>>().as_mut() else { return -1 };
        match work(call) {
            Ok(count) => return count as c_int,
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                BIO_set_flags(stream, direction | SHOULD_RETRY);
            }
            Err(error) => call.failure = Some(error),
        }
    }
    -1
}

unsafe extern "C" fn read(stream: *mut Bio, room: *mut u8, limit: c_int) -> c_int {
    if room.is_null() || limit <= 0 {
        return 0;
    }
    // SAFETY: the library gives its stream, and room for `limit` bytes.
    unsafe {
        transfer(stream, WANTS_READ, |call| {
            call.transport.receive(room, limit as usize).inspect(|&count| call.is_at_end = count == 0)
        })
    }
}

unsafe extern "C" fn write(stream: *mut Bio, start: *const u8, len: c_int) -> c_int {
    // SAFETY: the library gives its stream, and `len` bytes.
    unsafe { transfer(stream, WANTS_WRITE, |call| call.transport.send(bytes(start, len))) }
}

unsafe extern "C" fn control(stream: *mut Bio, command: c_int, _: c_long, _: *mut c_void) -> c_long {
    const BIO_CTRL_EOF: c_int = 2;
    const BIO_CTRL_FLUSH: c_int = 11;
    // SAFETY: the library gives its stream, whose data is null or the call.
    let is_at_end = || unsafe { BIO_get_data(stream).cast::<Call<'_>>().as_ref() }.is_some_and(|call| call.is_at_end);
    (command == BIO_CTRL_FLUSH || command == BIO_CTRL_EOF && is_at_end()).into()
}

/// A stream whose transfers go to the transport of the [`Call`] that is its data.
pub(super) fn new_stream() -> Result<Handle<Bio>, Error> {
    const SOURCE_AND_SINK: c_int = 0x400;
    static METHOD: OnceLock<AtomicPtr<BioMethod>> = OnceLock::new();
    // SAFETY: the method is complete before it is shared, and is never freed. The stream is new.
    unsafe {
        let method = METHOD.get_or_init(|| {
            let method = BIO_meth_new(BIO_get_new_index() | SOURCE_AND_SINK, c"srpy".as_ptr());
            if !method.is_null() {
                BIO_meth_set_read(method, read);
                BIO_meth_set_write(method, write);
                BIO_meth_set_ctrl(method, control);
            }
            method.into()
        });
        let method = Some(method.load(Relaxed)).filter(|method| !method.is_null()).ok_or_else(Error::take)?;
        Handle::new(BIO_new(method), BIO_free_all).inspect(|stream| BIO_set_init(stream.raw(), 1))
    }
}
