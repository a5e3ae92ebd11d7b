//! What a report of a crash or a hang needs. All but [`prepare`] may be called in a signal handler.

use std::cell::UnsafeCell;
use std::ffi::{CStr, c_void};
use std::{fmt, io};

use srpy_runtime::exec::api::FrameLines;

use super::{check, set_errno, zeroed};

const ALTERNATE_STACK_BYTES: usize = 128 << 10;
pub const MAX_C_FRAMES: usize = 32;

/// What a signal did before [`catch`].
#[derive(Clone, Copy)]
pub struct Action(libc::sigaction);

/// Has `handler` run for `signal`, on the alternate stack if the thread has one. Another signal of the kind can
/// interrupt it. It must allocate nothing, and wait for no lock.
pub fn catch(signal: i32, handler: extern "C" fn(i32)) -> io::Result<Action> {
    let sa_flags = libc::SA_ONSTACK | libc::SA_NODEFER | libc::SA_RESTART;
    Action(libc::sigaction { sa_sigaction: handler as usize, sa_flags, ..zeroed() }).install(signal)
}

impl Action {
    /// Returns the action that it replaces.
    pub fn install(&self, signal: i32) -> io::Result<Action> {
        let mut old = zeroed();
        // SAFETY: rule 1, and the handler is one that `catch` was given or has found.
        check(unsafe { libc::sigaction(signal, &self.0, &mut old) }.into()).map(|_| Action(old))
    }
}

/// Runs the body of a signal handler, which must leave `errno` as it was.
pub fn keeping_errno(work: impl FnOnce()) {
    let errno = io::Error::last_os_error().raw_os_error();
    work();
    set_errno(errno.unwrap_or(0));
}

/// Gives this thread a stack on which an overflow of its own can be reported, and loads the unwinder.
pub fn prepare() {
    c_stack(|_| ());
    // SAFETY: rule 1. The new stack is never freed.
    unsafe {
        let mut old: libc::stack_t = std::mem::zeroed();
        if libc::sigaltstack(std::ptr::null(), &mut old) == 0 && old.ss_size < ALTERNATE_STACK_BYTES {
            let ss_sp = vec![0_u8; ALTERNATE_STACK_BYTES].leak().as_mut_ptr().cast();
            let new = libc::stack_t { ss_sp, ss_flags: 0, ss_size: ALTERNATE_STACK_BYTES };
            libc::sigaltstack(&new, std::ptr::null_mut());
        }
    }
}

/// Writes straight to a descriptor, a line at a time.
pub struct Output {
    fd: i32,
    line: [u8; 256],
    len: usize,
}

impl Output {
    pub fn new(fd: i32) -> Output {
        Output { fd, line: [0; 256], len: 0 }
    }

    fn flush(&mut self) -> fmt::Result {
        let mut rest = &self.line[..std::mem::take(&mut self.len)];
        while !rest.is_empty() {
            match super::write(self.fd, rest) {
                Ok(count) => rest = &rest[count as usize..],
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(_) => return Err(fmt::Error),
            }
        }
        Ok(())
    }
}

impl fmt::Write for Output {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.bytes().try_for_each(|byte| {
            self.line[self.len] = byte;
            self.len += 1;
            if byte == b'\n' || self.len == self.line.len() { self.flush() } else { Ok(()) }
        })
    }
}

pub struct CFrame<'a> {
    pub address: usize,
    pub file: Option<&'a CStr>,
    /// The nearest exported function before it, if there is one.
    pub function: Option<&'a CStr>,
    /// From that function, or else from the start of the file.
    pub offset: usize,
}

/// Visits the innermost frames of this thread's machine stack, and returns their number.
pub fn c_stack(mut visit: impl FnMut(CFrame<'_>)) -> usize {
    #[cfg_attr(not(target_env = "gnu"), expect(unused_mut))]
    let mut addresses = [std::ptr::null_mut::<c_void>(); MAX_C_FRAMES];
    // SAFETY: rule 1.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::backtrace(addresses.as_mut_ptr(), MAX_C_FRAMES as i32)
    };
    let frames = addresses.iter().take_while(|address| !address.is_null()).inspect(|&&address| {
        // SAFETY: rule 1. The names are null or lie in a library that has a running frame.
        unsafe {
            let mut info: libc::Dl_info = std::mem::zeroed();
            libc::dladdr(address, &mut info);
            let [file, function] =
                [info.dli_fname, info.dli_sname].map(|it| (!it.is_null()).then(|| CStr::from_ptr(it)));
            let start = if function.is_some() { info.dli_saddr } else { info.dli_fbase };
            visit(CFrame {
                address: address.addr(),
                file,
                function,
                offset: address.addr().wrapping_sub(start.addr()),
            });
        }
    });
    frames.count()
}

/// Visits each thread's Python frames without stopping it, as the last thing that a process which has crashed or is
/// stuck can do. A thread that is in the middle of an instruction may give wrong frames, or end the process.
pub fn peek_at_frames(visit: &mut dyn FnMut(u64, &mut FrameLines<'_>)) {
    // SAFETY: it is not, as is said above. The program has asked for that in preference to no report.
    unsafe { srpy_runtime::exec::api::peek_at_frames(visit) }
}

/// A count that a signal handler can raise and a thread can wait for.
pub struct Semaphore(UnsafeCell<libc::sem_t>);

// SAFETY: a semaphore is made to be shared.
unsafe impl Sync for Semaphore {}

impl Semaphore {
    pub fn leak() -> &'static Semaphore {
        // SAFETY: it is initialized where it stays.
        unsafe {
            let semaphore = Box::leak(Box::new(Semaphore(UnsafeCell::new(std::mem::zeroed()))));
            libc::sem_init(semaphore.0.get(), 0, 0);
            semaphore
        }
    }

    pub fn post(&self) {
        // SAFETY: it has been initialized.
        unsafe { libc::sem_post(self.0.get()) };
    }

    /// A signal may end the wait early.
    pub fn wait(&self) {
        // SAFETY: it has been initialized.
        unsafe { libc::sem_wait(self.0.get()) };
    }
}

/// Faults as a read through a null pointer does.
pub fn read_forbidden_page() {
    // SAFETY: the page is our own, and reading it raises `SIGSEGV`.
    unsafe {
        let page = libc::mmap(std::ptr::null_mut(), 1, libc::PROT_NONE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS, -1, 0);
        page.cast::<u8>().read_volatile();
    }
}
