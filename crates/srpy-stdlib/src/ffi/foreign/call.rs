//! Calls into C, and the way back to the thread that made one.

use std::cell::Cell;
use std::ptr::NonNull;

use smallvec::SmallVec;
use srpy_runtime::core::state::thread_state::Vm;
use stackref::AllocError;

use super::memory::Block;
use super::registers::{Place, Registers, Used, store_widened};
use super::{Shape, arch};

/// A thread that is waiting for C to return.
#[derive(Clone, Copy)]
struct Caller {
    vm: NonNull<Vm>,
    is_detached: bool,
}

thread_local! {
    /// Set only while C runs, and so the borrow of the `Vm` is not in use.
    static CALLER: Cell<Option<Caller>> = const { Cell::new(None) };
    /// What `ctypes.get_errno` gives.
    static SAVED_ERRNO: Cell<i32> = const { Cell::new(0) };
}

/// Replaces this thread's saved copy of `errno` if a value is given, and returns the old one.
pub fn swap_errno(value: Option<i32>) -> i32 {
    value.map_or_else(|| SAVED_ERRNO.get(), |value| SAVED_ERRNO.replace(value))
}

/// Exchanges `errno` and the saved copy.
pub(super) fn exchange_errno() {
    let errno = std::io::Error::last_os_error().raw_os_error().unwrap_or(0);
    crate::ffi::set_errno(SAVED_ERRNO.replace(errno));
}

/// The bytes of an argument or a result.
pub type Operand = SmallVec<[u8; 16]>;

/// A call that is being put together.
pub struct Call {
    registers: Registers,
    used: Used,
    stack: SmallVec<[u8; 64]>,
    /// The arguments that go by address.
    copies: Vec<Block>,
    result: Shape,
    result_place: Option<Place>,
}

impl Call {
    pub fn new(result: Shape) -> Call {
        let result_place = arch::place_result(&result);
        let integers = if result_place.is_none() { arch::RESULT_ADDRESS.1 } else { 0 };
        let used = Used { integers, ..Used::default() };
        Call { registers: Registers::default(), used, stack: SmallVec::new(), copies: Vec::new(), result, result_place }
    }

    /// Adds an argument, which has as many bytes as its shape says.
    pub fn push(&mut self, shape: &Shape, bytes: &[u8]) -> Result<(), AllocError> {
        if arch::goes_by_address(shape) {
            let copy = Block::zeroed(shape.size, shape.align)?;
            let address = copy.address();
            super::memory::write(address, bytes);
            self.copies.push(copy);
            return self.push(&Shape::pointer(), &address.to_ne_bytes());
        }
        match arch::place_argument(&mut self.used, shape) {
            Place::Registers(pieces) => self.registers.store(&pieces, shape, bytes),
            Place::Stack(offset) => {
                self.stack.try_reserve(self.used.stack_bytes - self.stack.len()).map_err(|_| AllocError)?;
                self.stack.resize(self.used.stack_bytes, 0);
                store_widened(&mut self.stack[offset..], shape, bytes);
            }
        }
        Ok(())
    }

    /// Calls the function at `target`, and returns its result.
    pub fn run(&mut self, vm: &mut Vm, target: usize, detaches: bool, uses_errno: bool) -> Result<Operand, AllocError> {
        let mut in_memory = None;
        if let Some(Place::Registers(pieces)) = &self.result_place {
            self.registers.expect_result(pieces);
        } else {
            let block = in_memory.insert(Block::zeroed(self.result.size, self.result.align)?);
            self.registers.integer[arch::RESULT_ADDRESS.0] = block.address().to_ne_bytes();
        }
        self.registers.stack = self.stack.as_ptr().expose_provenance();
        if detaches {
            // SAFETY: until `end_sleep` below, only `reenter` uses the thread, and that attaches it first.
            unsafe { vm.begin_sleep() };
        }
        let outer = CALLER.replace(Some(Caller { vm: NonNull::from(&mut *vm), is_detached: detaches }));
        uses_errno.then(exchange_errno);
        // SAFETY: `push` has kept the stack a multiple of 8 bytes long, and rule 3.
        unsafe { arch::call(&raw mut self.registers, target, self.stack.len()) };
        uses_errno.then(exchange_errno);
        CALLER.set(outer);
        if detaches {
            // SAFETY: it began above, and `reenter` has left it so.
            unsafe { vm.end_sleep() };
            vm.take_up_settings();
        }
        let mut result = Operand::from_elem(0, self.result.size);
        match (&self.result_place, in_memory) {
            (Some(Place::Registers(pieces)), _) => self.registers.load(pieces, &mut result),
            (_, block) => block.iter().for_each(|block| super::memory::read_into(block.address(), &mut result)),
        }
        Ok(result)
    }
}

/// Runs `work` as the thread that has called the C which calls this. `None` if there is no such call.
pub fn reenter<R>(work: impl FnOnce(&mut Vm) -> R) -> Option<R> {
    let mut caller = CALLER.take()?;
    // SAFETY: `Call::run` is further up this stack, and leaves the `Vm` alone while `CALLER` is set. It has been
    // taken, so nothing else gets this borrow.
    let vm = unsafe { caller.vm.as_mut() };
    if caller.is_detached {
        // SAFETY: `Call::run` has begun the sleep.
        unsafe { vm.end_sleep() };
        vm.take_up_settings();
    }
    let result = work(vm);
    if caller.is_detached {
        // SAFETY: as in `Call::run`, which goes on from here.
        unsafe { vm.begin_sleep() };
    }
    CALLER.set(Some(caller));
    Some(result)
}
