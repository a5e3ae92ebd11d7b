//! C function pointers that lead to Rust closures.
//!
//! No page is ever both writable and executable. A table is [`HALF`] bytes of identical trampolines, written once
//! and then made executable, and as many bytes of slots, which stay writable. Each trampoline finds its slot by its
//! own address.

use std::io;
use std::ptr::{null_mut, with_exposed_provenance_mut};
use std::sync::Arc;

use parking_lot::Mutex;

use super::call::exchange_errno;
use super::registers::{Place, Registers, Used};
use super::{Operand, Shape, arch, memory};

/// A multiple of the size of a page.
pub(super) const HALF: usize = if cfg!(target_arch = "aarch64") { 64 << 10 } else { 4 << 10 };
pub(super) const STUB_BYTES: usize = 16;

/// The addresses of the trampolines that are not in use. No safepoint is reached under it.
static FREE: Mutex<Vec<usize>> = Mutex::new(Vec::new());

struct Target {
    result: Shape,
    uses_errno: bool,
    handler: Box<dyn Fn(&mut Invocation<'_>) + Send + Sync>,
}

#[repr(C)]
pub(super) struct Slot {
    entry: unsafe extern "C" fn(),
    /// Null while the slot is free.
    target: *const Target,
}

/// A function that C may call, from any thread, until this is dropped.
pub struct Closure {
    address: usize,
    _target: Arc<Target>,
}

fn new_table() -> io::Result<usize> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: it is a new mapping, of which the first half is filled and then protected. The kernel brings the
    // instruction cache up to date when it makes a page executable.
    unsafe {
        let table = libc::mmap(null_mut(), 2 * HALF, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0);
        if table == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        std::slice::from_raw_parts_mut(table.cast(), HALF / STUB_BYTES).fill(arch::trampoline());
        if libc::mprotect(table, HALF, libc::PROT_READ | libc::PROT_EXEC) != 0 {
            let error = io::Error::last_os_error();
            libc::munmap(table, 2 * HALF);
            return Err(error);
        }
        Ok(table.expose_provenance())
    }
}

fn fill_slot(trampoline: usize, target: *const Target) {
    // SAFETY: the slot is in the writable half of a table, and belongs to the closure that has the trampoline.
    unsafe { with_exposed_provenance_mut::<Slot>(trampoline + HALF).write(Slot { entry: arch::enter, target }) }
}

impl Closure {
    pub fn new(
        result: Shape,
        uses_errno: bool,
        handler: impl Fn(&mut Invocation<'_>) + Send + Sync + 'static,
    ) -> io::Result<Closure> {
        let mut free = FREE.lock();
        let address = match free.pop() {
            Some(address) => address,
            None => {
                let table = new_table()?;
                free.extend((table + STUB_BYTES..table + HALF).step_by(STUB_BYTES).rev());
                table
            }
        };
        let target = Arc::new(Target { result, uses_errno, handler: Box::new(handler) });
        fill_slot(address, Arc::as_ptr(&target));
        Ok(Closure { address, _target: target })
    }

    pub fn address(&self) -> usize {
        self.address
    }
}

impl Drop for Closure {
    fn drop(&mut self) {
        fill_slot(self.address, std::ptr::null());
        FREE.lock().push(self.address);
    }
}

/// One call of a [`Closure`].
pub struct Invocation<'a> {
    registers: &'a mut Registers,
    used: Used,
    /// Zero until the handler writes it.
    pub result: Operand,
}

impl Invocation<'_> {
    pub fn next_argument(&mut self, shape: &Shape) -> Operand {
        let mut value = Operand::from_elem(0, shape.size);
        if arch::goes_by_address(shape) {
            memory::read_into(memory::word(&self.next_argument(&Shape::pointer())), &mut value);
            return value;
        }
        match arch::place_argument(&mut self.used, shape) {
            Place::Registers(pieces) => self.registers.load(&pieces, &mut value),
            Place::Stack(offset) => memory::read_into(self.registers.stack + offset, &mut value),
        }
        value
    }
}

/// # Safety
/// `slot` is free, or its closure is not dropped before the handler begins.
pub(super) unsafe extern "C" fn dispatch(registers: &mut Registers, slot: *const Slot) {
    // SAFETY: the caller's promise. The new count lets the handler drop the closure.
    let target = unsafe {
        let target = (*slot).target;
        assert!(!target.is_null(), "C has called a ctypes callback that has been freed");
        Arc::increment_strong_count(target);
        Arc::from_raw(target)
    };
    target.uses_errno.then(exchange_errno);
    let place = arch::place_result(&target.result);
    let used = Used { integers: if place.is_none() { arch::RESULT_ADDRESS.1 } else { 0 }, ..Used::default() };
    let mut invocation = Invocation { registers, used, result: Operand::from_elem(0, target.result.size) };
    (target.handler)(&mut invocation);
    let Invocation { registers, result, .. } = invocation;
    if let Some(Place::Registers(pieces)) = place {
        registers.store(&pieces, &target.result, &result);
        registers.expect_result(&pieces);
    } else {
        memory::write(usize::from_ne_bytes(registers.integer[arch::RESULT_ADDRESS.0]), &result);
    }
    target.uses_errno.then(exchange_errno);
}
