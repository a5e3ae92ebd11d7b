//! The data stack, on which a thread's frames lie end to end.
//!
//! ```text
//! … | header | locals | stack | header | locals | stack | …
//!            ^ a frame's address
//! ```

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use stackref::raw::{StackScanner, Stored, Word};
use stackref::{AllocError, StackRef, checker};

use super::dispatch::{Resume, Step};
use super::op::{Lowered, Op, Site};
use super::{bind, dispatch, lower};
use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::core::types::generator::{Generator, Output};
use crate::prelude::*;

pub(super) const HEADER_WORDS: usize = size_of::<Header>() / size_of::<Word>();
/// Rule 5. Calls may also write a few words past the arguments.
const SLACK_WORDS: usize = srpy_compiler::Code::MAX_SLOTS + 4 * HEADER_WORDS;

/// Why a frame cannot simply return to its caller's op.
pub(super) mod flag {
    /// Rust called it.
    pub const ENTRY: u32 = 1;
    /// It is an `__init__`, and `instance` owns what it initialises.
    pub const INIT: u32 = 1 << 1;
    /// It is a generator's, and `generator` borrows that.
    pub const GENERATOR: u32 = 1 << 2;
    pub const BY_LOOP: u32 = 1 << 3;
    pub const BY_DELEGATE: u32 = 1 << 4;
    /// `object` owns a frame object.
    pub const HAS_OBJECT: u32 = 1 << 5;
    /// It is a generator's, and offers what it yields to `absorber`.
    pub const OFFERS: u32 = 1 << 6;
}

#[repr(C)]
pub(super) struct Header {
    pub caller: Frame,
    /// The op that it was at when it last synced or called.
    pub ip: *mut Op,
    /// Null for the frame at the bottom, which runs nothing.
    pub lowered: *const Lowered,
    pub function: Stored,
    pub depth: u32,
    pub flags: u32,
    pub instance: Stored,
    pub generator: Word,
    pub object: Word,
    /// For a generator, how many exceptions were being handled when it resumed.
    pub handled_before: usize,
    /// The address of an [`ItemSink`](crate::core::protocol::ItemSink), which its caller has.
    pub absorber: *mut (),
}

/// The address of a frame's first slot. Its `unsafe` methods require a frame that is on the stack or being
/// put there, and slots that rule 1 allows.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Frame(*mut Stored);

#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one unsafe step, under the type's one contract")]
impl Frame {
    #[inline(always)]
    pub(super) unsafe fn header<'a>(self) -> &'a mut Header {
        &mut *self.0.cast::<Header>().sub(1)
    }

    #[inline(always)]
    pub(super) fn offset(self, words: usize) -> Frame {
        Frame(self.0.wrapping_add(words))
    }

    pub(super) fn address(self) -> usize {
        self.0.expose_provenance()
    }

    pub(super) fn at(address: usize) -> Frame {
        Frame(std::ptr::with_exposed_provenance_mut(address))
    }

    #[inline(always)]
    pub(super) unsafe fn is_bottom(self) -> bool {
        self.header().lowered.is_null()
    }

    /// Where the frame that this one calls goes.
    #[inline(always)]
    pub(super) unsafe fn callee(self) -> Frame {
        self.offset(if self.is_bottom() { HEADER_WORDS } else { self.lowered().frame_size.into() })
    }

    #[inline(always)]
    pub(super) unsafe fn lowered<'a>(self) -> &'a Lowered {
        &*self.header().lowered
    }

    #[inline(always)]
    pub(super) unsafe fn index_of(self, ip: *mut Op) -> usize {
        ip.offset_from_unsigned(self.lowered().ops.as_ptr().cast())
    }

    #[inline(always)]
    pub(super) unsafe fn site_of<'a>(self, ip: *mut Op) -> &'a Site {
        self.lowered().sites.get_unchecked(self.index_of(ip))
    }

    /// In the bytecode, of the op that it last synced or called at.
    pub(super) unsafe fn position(self) -> u32 {
        self.site_of(self.header().ip).position
    }

    #[inline(always)]
    pub(super) unsafe fn generator<'a>(self) -> Option<Ref<'a, Generator>> {
        (self.header().flags & flag::GENERATOR != 0).then(|| Ref::from_word(self.header().generator))
    }

    #[inline(always)]
    pub(super) unsafe fn code<'a>(self) -> Ref<'a, Code> {
        Ref::from_word(self.lowered().code)
    }

    #[inline(always)]
    pub(super) unsafe fn function<'a>(self) -> Ref<'a, Function> {
        Ref::from_word((*(&raw const self.header().function).cast::<StackRef<'_>>()).word())
    }

    /// The access is volatile so that neighbouring ones are not merged: a wide load of two fresh stores stalls.
    #[inline(always)]
    pub(super) unsafe fn read(self, slot: u16) -> Stored {
        self.0.add(slot.into()).read_volatile()
    }

    #[inline(always)]
    pub(super) unsafe fn write(self, slot: u16, stored: Stored) {
        self.0.add(slot.into()).write_volatile(stored);
    }

    /// The slot is not null.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub(super) unsafe fn view<'a>(self, slot: u16) -> ValueRef<'a> {
        Ref::from_word(self.peek(slot).word())
    }

    /// None of the slots is null. The result is valid until this frame's next use of this.
    #[inline(always)]
    pub(super) unsafe fn views<'a>(self, first: u16, count: usize) -> &'a [ValueRef<'a>] {
        if !checker::IS_CHECKED {
            return std::slice::from_raw_parts(self.0.add(first.into()).cast(), count);
        }
        thread_local! {
            /// For each depth, the words that the tickets in those slots stand for.
            static RESOLVED: std::cell::RefCell<Vec<Vec<Word>>> = const { std::cell::RefCell::new(Vec::new()) };
        }
        RESOLVED.with_borrow_mut(|resolved| {
            let depth = self.header().depth as usize;
            resolved.resize(resolved.len().max(depth + 1), Vec::new());
            resolved[depth] = (first..).take(count).map(|slot| self.peek(slot).word()).collect();
            std::slice::from_raw_parts(resolved[depth].as_ptr().cast(), count)
        })
    }

    /// Closes a slot that holds no count, which only the checker notices.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub(super) unsafe fn close_uncounted(self, slot: u16) {
        self.take(slot).into_word();
    }

    #[inline(always)]
    pub(super) unsafe fn peek<'a>(self, slot: u16) -> &'a StackRef<'a> {
        &*self.0.add(slot.into()).cast()
    }

    /// Moves the reference out, after which the slot is garbage.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub(super) unsafe fn take<'a>(self, slot: u16) -> StackRef<'a> {
        StackRef::from_stored(self.0.add(slot.into()).read())
    }

    /// Fills a slot that was garbage.
    #[inline(always)]
    pub(super) unsafe fn put(self, slot: u16, value: StackRef<'_>) {
        self.0.add(slot.into()).write(value.into_stored());
    }

    #[inline(always)]
    pub(super) unsafe fn replace<'a>(self, slot: u16, value: StackRef<'_>) -> StackRef<'a> {
        let old = self.take(slot);
        self.put(slot, value);
        old
    }

    /// Closes the live entries of the stack in `range`, from the top down.
    #[inline(always)]
    pub(super) unsafe fn close_entries(self, site: &Site, range: std::ops::Range<u16>) {
        let locals = self.lowered().locals;
        site.live(range).rev().for_each(|entry| self.take(locals + entry).close());
    }

    /// Writes the header of a new frame.
    #[inline(always)]
    pub(super) unsafe fn start(self, caller: Frame, lowered: *const Lowered, function: StackRef<'_>, flags: u32) {
        let header = self.header();
        (header.caller, header.lowered, header.function) = (caller, lowered, function.into_stored());
        (header.depth, header.flags) = (caller.header().depth + 1, flags);
        checker::enter_frame();
    }

    /// Empties the slots from `first` up to `end`, and perhaps a few more.
    #[inline(always)]
    pub(super) unsafe fn clear(self, first: u16, end: u16) {
        self.0.add(first.into()).cast::<[Stored; 4]>().write([Stored::NULL; 4]);
        let mut slot = first + 4;
        while slot < end {
            (0..4).for_each(|index| self.offset(slot.into()).write(index, Stored::NULL));
            slot = step_on(slot, 4);
        }
    }
}

/// `slot + step`. A step above one keeps a short loop from being unrolled, which would cost its handler registers.
#[inline(always)]
pub(super) fn step_on(slot: u16, step: u16) -> u16 {
    slot.saturating_add(step)
}

/// What a call needs to know of lowered code, without a further load.
#[derive(Clone, Copy)]
pub(super) struct EntryPoint {
    code_id: u64,
    pub first: *mut Op,
    pub lowered: *const Lowered,
    pub plain_arguments: u16,
    pub locals: u16,
}

const NO_ENTRANCE: EntryPoint =
    EntryPoint { code_id: 0, first: std::ptr::null_mut(), lowered: std::ptr::null(), plain_arguments: 0, locals: 0 };

/// The interpreter's part of a thread.
pub(crate) struct FrameStack {
    /// The innermost frame, as of the last sync.
    pub(super) frame: Frame,
    limit: Frame,
    depth_limit: u32,
    /// By the index of a code object's key. It owns the lowered code.
    entrances: Vec<EntryPoint>,
    pub(super) outcome: Option<PyResult<Output>>,
    pub(super) next_step: Option<Step>,
    pub(super) exit: Op,
    /// No other machine has it.
    pub(super) id: u64,
    pub(super) is_traced: bool,
    /// The address of its interpreter.
    pub(super) interpreter: usize,
    memory: (*mut libc::c_void, usize),
}

// SAFETY: only a `Vm` runs frames, and that is not `Send`. Without frames a machine holds no reference (rule 4).
unsafe impl Send for FrameStack {}

impl FrameStack {
    /// The stack is only reserved. Its pages are touched as it grows.
    pub fn new(frame_bytes: usize) -> Result<FrameStack, AllocError> {
        static LAST_ID: AtomicU64 = AtomicU64::new(0);
        let size = frame_bytes + (HEADER_WORDS + SLACK_WORDS) * size_of::<Word>();
        let (access, flags) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE);
        // SAFETY: a new anonymous mapping touches nothing else. It is zeroed, which makes the bottom frame's header.
        let memory = unsafe { libc::mmap(std::ptr::null_mut(), size, access, flags, -1, 0) };
        if memory == libc::MAP_FAILED {
            return Err(AllocError);
        }
        let bottom = Frame(memory.cast()).offset(HEADER_WORDS);
        Ok(FrameStack {
            frame: bottom,
            limit: bottom.offset(frame_bytes / size_of::<Word>()),
            depth_limit: 0,
            entrances: Vec::new(),
            outcome: None,
            next_step: None,
            exit: Op { handler: dispatch::exit, a: 0, b: 0, c: 0, mode: 0, x: 0, y: 0 },
            id: LAST_ID.fetch_add(1, Relaxed) + 1,
            is_traced: false,
            interpreter: 0,
            memory: (memory, size),
        })
    }

    pub fn set_depth_limit(&mut self, limit: u32) {
        self.depth_limit = limit;
    }

    /// # Safety
    /// `caller` is on the stack.
    #[inline(always)]
    pub(super) unsafe fn has_room(&self, caller: Frame, callee: Frame) -> bool {
        // SAFETY: the caller's promise.
        callee.0 < self.limit.0 && unsafe { caller.header().depth } < self.depth_limit
    }

    /// # Safety
    /// `caller` is on the stack.
    #[inline(always)]
    pub(super) unsafe fn check_room(&self, caller: Frame, callee: Frame) -> PyResult<()> {
        // SAFETY: the caller's promise.
        if unsafe { self.has_room(caller, callee) } {
            Ok(())
        } else {
            Err(error!(RecursionError, "maximum recursion depth exceeded"))
        }
    }

    /// The way into `code`, if this thread has lowered it.
    #[inline(always)]
    pub(super) fn known_entrance(&self, code: &Code) -> Option<&EntryPoint> {
        self.entrances.get(code.key.index).filter(|entrance| entrance.code_id == code.key.id)
    }

    #[inline(always)]
    pub(super) fn entrance(&mut self, code: Ref<'_, Code>) -> EntryPoint {
        self.known_entrance(&code).copied().unwrap_or_else(|| self.lower(code))
    }

    /// Frees the lowering of `code`, unless a call's cache could lead to it. It is made again if it is needed.
    ///
    /// # Safety
    /// No frame runs it.
    pub(super) unsafe fn forget(&mut self, code: &Code) {
        if self.known_entrance(code).is_some_and(|entrance| entrance.plain_arguments == u16::MAX) {
            // SAFETY: the caller's promise. Only calls with plain arguments keep a lowering's address.
            unsafe { std::mem::replace(&mut self.entrances[code.key.index], NO_ENTRANCE).free() };
        }
    }

    pub(super) fn all_lowered(&self) -> impl Iterator<Item = &Lowered> {
        // SAFETY: an entrance owns its lowered code.
        self.entrances.iter().filter_map(|entrance| unsafe { entrance.lowered.as_ref() })
    }

    #[cold]
    fn lower(&mut self, code: Ref<'_, Code>) -> EntryPoint {
        let address = Box::into_raw(Box::new(lower::lower(code)));
        // SAFETY: it has just come from a `Box`.
        let lowered = unsafe { &*address };
        if self.is_traced {
            lowered.set_traced(true);
        }
        let entrance = EntryPoint { code_id: code.key.id, lowered: address, ..lowered.entrance() };
        self.entrances.resize(self.entrances.len().max(code.key.index + 1), NO_ENTRANCE);
        // SAFETY: the code that had this index is dead, so no frame runs its lowering.
        unsafe { std::mem::replace(&mut self.entrances[code.key.index], entrance).free() };
        entrance
    }

    /// # Safety
    /// `frames` is synced (rule 3), and its thread is at a safepoint.
    unsafe fn scan(frames: *const (), report: &mut dyn FnMut(Stored)) {
        // SAFETY: rules 1 and 3. The caller of a frame that is not an entry has given it the op's operands.
        unsafe {
            let (mut frame, mut has_consumed) = ((*frames.cast::<FrameStack>()).frame, false);
            while !frame.is_bottom() {
                let (header, lowered) = (frame.header(), frame.lowered());
                let site = frame.site_of(header.ip);
                let entries = site.live(0..if has_consumed { site.kept } else { site.depth });
                (0..lowered.locals)
                    .chain(entries.map(|entry| lowered.locals + entry))
                    .for_each(|slot| report(frame.read(slot)));
                report(header.function);
                report(Stored::root(lowered.code));
                (frame, has_consumed) = (header.caller, header.flags & flag::ENTRY == 0);
            }
        }
    }
}

impl Lowered {
    #[inline(always)]
    pub(super) fn entrance(&self) -> EntryPoint {
        let (first, locals) = (self.ops.as_ptr().cast_mut().cast(), self.locals);
        EntryPoint { first, lowered: self, plain_arguments: self.plain_arguments, locals, ..NO_ENTRANCE }
    }
}

impl EntryPoint {
    /// # Safety
    /// No frame runs the lowered code, and the entrance is not used again.
    unsafe fn free(self) {
        if !self.lowered.is_null() {
            // SAFETY: it came from a `Box`.
            drop(unsafe { Box::from_raw(self.lowered.cast_mut()) });
        }
    }
}

impl Drop for FrameStack {
    fn drop(&mut self) {
        // SAFETY: nothing runs on this machine any more.
        unsafe {
            self.entrances.iter().for_each(|entrance| entrance.free());
            libc::munmap(self.memory.0, self.memory.1);
        }
    }
}

/// Each thread's identifier, and the address of its machine. It is changed only by an attached thread.
pub(super) static MACHINES: parking_lot::Mutex<Vec<(u64, usize)>> = parking_lot::Mutex::new(Vec::new());

impl Vm {
    /// Runs `body` while the collector knows of this thread's frames.
    pub(crate) fn with_frames_scanned<R>(&mut self, body: impl FnOnce(&mut Vm) -> R) -> R {
        struct Scanned<'a>(&'a mut Vm);
        impl Drop for Scanned<'_> {
            fn drop(&mut self) {
                MACHINES.lock().retain(|&(_, frames)| frames != (&raw const self.0.frames).addr());
                // SAFETY: no scanner has no requirements.
                unsafe { self.0.set_stack_scanner(None) }
            }
        }
        self.frames.interpreter = self.interpreter.view().id();
        let scanner = StackScanner { context: (&raw const self.frames).cast(), scan: FrameStack::scan };
        // SAFETY: rule 3. The machine stays in place while it is borrowed, and a thread has only one.
        unsafe { self.set_stack_scanner(Some(scanner)) };
        // SAFETY: it has no requirements.
        MACHINES.lock().push((unsafe { libc::pthread_self() } as u64, (&raw const self.frames).expose_provenance()));
        body(Scanned(self).0)
    }
}

/// Puts a frame for `function(*args)` above the innermost one. An entry frame borrows from its caller.
///
/// # Safety
/// The innermost frame is synced. The new one must run next, and `args` must outlive it if it is an entry.
#[inline]
pub(super) unsafe fn push_call(
    vm: &mut Vm,
    function: Ref<'_, Function>,
    args: Args<'_>,
    flags: u32,
) -> PyResult<Resume> {
    // SAFETY: rule 5 is checked first. Nothing here reaches a safepoint, so the code stays alive, and what is
    // put in the frame is scanned from the time that it can be.
    unsafe {
        let (caller, code) = (vm.frames.frame, Ref::<Code>::from_word(function.code(vm).word()));
        let frame = caller.callee();
        vm.frames.check_room(caller, frame)?;
        let entrance = vm.frames.entrance(code);
        let hold = |value: ValueRef<'_>| {
            if flags & flag::ENTRY != 0 {
                StackRef::from_word(value.word().uncounted())
            } else {
                StackRef::new_scanned(value)
            }
        };
        frame.clear(0, entrance.locals);
        if args.names.is_none() && args.values.len() == usize::from(entrance.plain_arguments) {
            (0..).zip(args.values).for_each(|(slot, &value)| frame.put(slot, hold(value)));
        } else {
            let slots = std::slice::from_raw_parts_mut(frame.0.cast::<StackRef<'static>>(), entrance.locals.into());
            bind::bind(vm, function, code, args, slots, hold).inspect_err(|_| slots.fill_with(|| StackRef::NULL))?;
            // They have moved to raw memory, which only the checker notices.
            slots.iter().for_each(|slot| _ = std::ptr::read(slot).into_stored());
        }
        frame.start(caller, entrance.lowered, hold(function.any()), flags);
        Ok((entrance.first, frame))
    }
}
