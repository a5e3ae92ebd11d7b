//! The data stack, on which a thread's frames lie end to end, and the thread's lowered code.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stackref::AllocError;
use stackref::raw::{Stored, Word};

use super::raw_frame::HEADER_WORDS;
use super::{Point, RawFrame};
use crate::core::state::monitoring::{CodeId, Interest};
use crate::core::types::code::Code;
use crate::core::types::generator::Output;
use crate::exec::ir::{self, Fields, Handler, Lowered, Op, SelectHandler, Spare};
use crate::prelude::*;

/// Rule 5. Calls may also write a few words past the arguments.
const SLACK_WORDS: usize = srpy_compiler::Code::MAX_SLOTS + 4 * HEADER_WORDS;

/// The handlers that frames need of whatever runs them.
pub struct Tier {
    pub select: SelectHandler,
    /// Takes over the ops that a tool watches.
    pub traced: Handler,
    /// Goes back to Rust, which finds [`FrameStack::outcome`].
    pub exit: Handler,
    /// Passes [`FrameStack::returned`] to the return address of its frame, which has ended.
    pub follow_return_address: Handler,
}

/// What a call needs to know of lowered code, without a further load.
#[derive(Clone, Copy)]
pub struct EntryPoint {
    code_id: u64,
    pub first: *mut Op,
    pub lowered: *const Lowered,
    pub plain_arguments: u16,
    pub locals: u16,
}

/// The interpreter's part of a thread.
pub struct FrameStack {
    /// The innermost frame, as of the last sync.
    pub(in crate::exec) frame: RawFrame,
    limit: RawFrame,
    depth_limit: u32,
    /// By the index of a code object's key. Each owns its lowered code.
    entry_points: Vec<EntryPoint>,
    pub(in crate::exec) outcome: Option<PyResult<Output>>,
    pub(in crate::exec) returned: Stored,
    /// Where dispatch is a loop, its next turn.
    pub(in crate::exec) next_step: Option<(Handler, Point, Spare)>,
    pub(super) tier: &'static Tier,
    /// Ops of no frame, with the two last handlers of the tier.
    ways_out: [Op; 2],
    /// No other stack has it.
    pub(in crate::exec) id: u64,
    /// Whether it has an `interest`.
    pub(in crate::exec) is_traced: bool,
    pub(super) interest: Option<Interest>,
    /// The address of its interpreter.
    pub(in crate::exec) interpreter: usize,
    memory: (*mut libc::c_void, usize),
}

// SAFETY: only a `Vm` runs frames, and that is not `Send`. Without frames a stack holds no reference (rule 4).
unsafe impl Send for FrameStack {}

impl FrameStack {
    /// The stack is only reserved. Its pages are touched as it grows.
    pub(in crate::exec) fn with_tier(frame_bytes: usize, tier: &'static Tier) -> Result<FrameStack, AllocError> {
        static LAST_ID: AtomicU64 = AtomicU64::new(0);
        let size = frame_bytes + (HEADER_WORDS + SLACK_WORDS) * size_of::<Word>();
        let (access, flags) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE);
        // SAFETY: a new anonymous mapping touches nothing else. It is zeroed, which makes the bottom frame's header.
        let memory = unsafe { libc::mmap(std::ptr::null_mut(), size, access, flags, -1, 0) };
        if memory == libc::MAP_FAILED {
            return Err(AllocError);
        }
        let bottom = RawFrame::of_slots(memory.cast()).offset(HEADER_WORDS);
        Ok(FrameStack {
            frame: bottom,
            limit: bottom.offset(frame_bytes / size_of::<Word>()),
            depth_limit: 0,
            entry_points: Vec::new(),
            outcome: None,
            returned: Stored::NULL,
            next_step: None,
            tier,
            ways_out: [tier.exit, tier.follow_return_address].map(|handler| Op { handler, fields: Fields::default() }),
            id: LAST_ID.fetch_add(1, Relaxed) + 1,
            is_traced: false,
            interest: None,
            interpreter: 0,
            memory: (memory, size),
        })
    }

    pub fn set_depth_limit(&mut self, limit: u32) {
        self.depth_limit = limit;
    }

    /// The way back to the Rust code that has called a frame above `caller`.
    #[inline(always)]
    pub(in crate::exec) fn exit(&mut self, caller: RawFrame, outcome: PyResult<Output>) -> Point {
        self.frame = caller;
        // There is none: each is taken at once.
        std::mem::forget(self.outcome.replace(outcome));
        Point { ip: &raw mut self.ways_out[0], frame: caller }
    }

    /// The way to the return address of `ended`.
    #[inline(always)]
    pub(super) fn follow_return_address(&mut self, ended: RawFrame, result: Stored) -> Point {
        self.returned = result;
        Point { ip: &raw mut self.ways_out[1], frame: ended }
    }

    #[cfg(feature = "checked")]
    pub(in crate::exec) fn is_way_out(&self, ip: *mut Op) -> bool {
        self.ways_out.as_ptr_range().contains(&ip.cast_const())
    }

    /// # Safety
    /// `caller` is on the stack.
    #[inline(always)]
    pub(in crate::exec) unsafe fn has_room(&self, caller: RawFrame, callee: RawFrame) -> bool {
        // SAFETY: the caller's promise.
        callee.slots() < self.limit.slots() && unsafe { caller.header().depth } < self.depth_limit
    }

    /// # Safety
    /// `caller` is on the stack.
    #[inline(always)]
    pub(in crate::exec) unsafe fn check_room(&self, caller: RawFrame, callee: RawFrame) -> PyResult<()> {
        // SAFETY: the caller's promise.
        if unsafe { self.has_room(caller, callee) } {
            Ok(())
        } else {
            Err(error!(RecursionError, "maximum recursion depth exceeded"))
        }
    }

    /// The frames, innermost first. They are complete, since only synced code can ask (rule 3).
    pub(in crate::exec) fn iter(&self) -> impl Iterator<Item = RawFrame> + use<> {
        // SAFETY: each frame's caller is on the stack, down to the bottom.
        let (caller, is_frame) =
            unsafe { (|frame: &RawFrame| Some(frame.header().caller), |frame: &RawFrame| !frame.is_bottom()) };
        std::iter::successors(Some(self.frame), caller).take_while(is_frame)
    }

    /// The way into `code`, if this thread has lowered it.
    #[inline(always)]
    pub(in crate::exec) fn known_entry_point(&self, code: &Code) -> Option<&EntryPoint> {
        self.entry_points.get(code.key.index).filter(|entry| entry.code_id == code.key.id)
    }

    /// Frees the lowering of `code`, unless a call's cache could lead to it. It is made again if it is needed.
    ///
    /// # Safety
    /// No frame runs it.
    pub(in crate::exec) unsafe fn forget(&mut self, code: &Code) {
        if self.known_entry_point(code).is_some_and(|entry| entry.plain_arguments == u16::MAX) {
            // SAFETY: the caller's promise. Only calls with plain arguments keep a lowering's address.
            unsafe { std::mem::replace(&mut self.entry_points[code.key.index], EntryPoint::NONE).free() };
        }
    }

    /// The code may have died.
    pub(super) fn lowered(&self, code: CodeId) -> Option<&Lowered> {
        // SAFETY: an entry point owns its lowered code.
        unsafe { self.entry_points.get(code.index).filter(|entry| entry.code_id == code.id)?.lowered.as_ref() }
    }

    pub(super) fn all_lowered(&self) -> impl Iterator<Item = (CodeId, &Lowered)> {
        let ids = self.entry_points.iter().enumerate().map(|(index, entry)| CodeId { index, id: entry.code_id });
        ids.filter_map(|id| Some((id, self.lowered(id)?)))
    }

    /// The way into `code`, which is lowered if this thread has not run it.
    #[inline(always)]
    pub(in crate::exec) fn entry_point(&mut self, code: Ref<'_, Code>) -> EntryPoint {
        self.known_entry_point(&code).copied().unwrap_or_else(|| self.lower(code))
    }

    #[cold]
    fn lower(&mut self, code: Ref<'_, Code>) -> EntryPoint {
        let (word, header_words) = (code.word().uncounted(), HEADER_WORDS as u16);
        let lowered = ir::lower(word, &code.compiled, &code.constants, header_words, self.tier.select);
        if self.is_traced {
            super::instrument::take_all_ops(self, CodeId::of(&code), &lowered);
        }
        let entry = EntryPoint { code_id: code.key.id, ..EntryPoint::of(&lowered) };
        let entry = EntryPoint { lowered: Box::into_raw(Box::new(lowered)), ..entry };
        self.entry_points.resize(self.entry_points.len().max(code.key.index + 1), EntryPoint::NONE);
        // SAFETY: the code that had this index is dead, so no frame runs its lowering.
        unsafe { std::mem::replace(&mut self.entry_points[code.key.index], entry).free() };
        entry
    }
}

impl EntryPoint {
    const NONE: EntryPoint = EntryPoint {
        code_id: 0,
        first: std::ptr::null_mut(),
        lowered: std::ptr::null(),
        plain_arguments: 0,
        locals: 0,
    };

    #[inline(always)]
    pub fn of(lowered: &Lowered) -> EntryPoint {
        let (first, plain_arguments, locals) = (lowered.first_op(), lowered.plain_arguments, lowered.locals);
        EntryPoint { code_id: 0, first, lowered, plain_arguments, locals }
    }

    /// # Safety
    /// No frame runs the lowered code, and the entry point is not used again.
    unsafe fn free(self) {
        if !self.lowered.is_null() {
            // SAFETY: it came from a `Box`.
            drop(unsafe { Box::from_raw(self.lowered.cast_mut()) });
        }
    }
}

impl Drop for FrameStack {
    fn drop(&mut self) {
        // SAFETY: nothing runs on this stack any more.
        unsafe {
            self.entry_points.iter().for_each(|entry| entry.free());
            libc::munmap(self.memory.0, self.memory.1);
        }
    }
}
