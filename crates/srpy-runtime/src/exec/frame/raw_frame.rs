//! One frame of the data stack.
//!
//! ```text
//! … | header | locals | stack | header | locals | stack | …
//!            ^ a frame's address
//! ```

use std::mem::MaybeUninit;

use stackref::raw::{Stored, Word};
use stackref::{StackRef, checker};

use super::Point;
use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::core::types::generator::Generator;
use crate::exec::ir::{Handler, Lowered, Op, Site};
use crate::prelude::*;

pub const HEADER_WORDS: usize = size_of::<Header>() / size_of::<Word>();

/// Why a frame cannot simply give its result to its caller's op.
pub mod flag {
    /// Rust called it.
    pub const ENTRY: u32 = 1;
    /// It is an `__init__`, and `instance` owns what it initialises.
    pub const INIT: u32 = 1 << 1;
    /// It is a generator's, and `generator` borrows that.
    pub const GENERATOR: u32 = 1 << 2;
    /// It is a generator's, and yields to a loop.
    pub const BY_LOOP: u32 = 1 << 3;
    /// `object` owns a frame object.
    pub const HAS_OBJECT: u32 = 1 << 4;
    /// It is a generator's, and offers what it yields to `sink`.
    pub const OFFERS: u32 = 1 << 5;
    /// The frames that have a `return_address`.
    pub const RETURNS_ELSEWHERE: u32 = ENTRY | GENERATOR;
}

/// The fields after `flags` are garbage unless a flag says otherwise.
#[repr(C)]
pub struct Header {
    pub caller: RawFrame,
    /// The op that it was at when it last synced or called.
    pub ip: *mut Op,
    /// Null for the frame at the bottom, which runs nothing.
    pub lowered: *const Lowered,
    pub function: Stored,
    pub depth: u32,
    pub flags: u32,
    /// Is given the caller's op and frame, and the result as its spare word.
    pub return_address: MaybeUninit<Handler>,
    pub instance: Stored,
    pub generator: Word,
    pub object: Word,
    /// For a generator, how many exceptions were being handled when it resumed.
    pub handled_before: usize,
    /// The address of an [`ItemSink`](crate::core::protocol::ItemSink), which its caller has.
    pub sink: *mut (),
}

/// The address of a frame's first slot. Its `unsafe` methods require a frame that is on the stack or being
/// put there, and slots that rule 1 allows.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct RawFrame(*mut Stored);

#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one unsafe step, under the type's one contract")]
impl RawFrame {
    #[inline(always)]
    pub unsafe fn header<'a>(self) -> &'a mut Header {
        &mut *self.0.cast::<Header>().sub(1)
    }

    #[inline(always)]
    pub fn offset(self, words: usize) -> RawFrame {
        RawFrame(self.0.wrapping_add(words))
    }

    #[inline(always)]
    pub fn of_slots(first: *mut Stored) -> RawFrame {
        RawFrame(first)
    }

    #[inline(always)]
    pub fn slots(self) -> *mut Stored {
        self.0
    }

    pub fn address(self) -> usize {
        self.0.expose_provenance()
    }

    pub fn at(address: usize) -> RawFrame {
        RawFrame(std::ptr::with_exposed_provenance_mut(address))
    }

    #[inline(always)]
    pub unsafe fn is_bottom(self) -> bool {
        self.header().lowered.is_null()
    }

    /// Where the frame that this one calls goes.
    #[inline(always)]
    pub unsafe fn callee(self) -> RawFrame {
        self.offset(if self.is_bottom() { HEADER_WORDS } else { self.lowered().frame_size.into() })
    }

    #[inline(always)]
    pub unsafe fn lowered<'a>(self) -> &'a Lowered {
        &*self.header().lowered
    }

    #[inline(always)]
    pub unsafe fn index_of(self, ip: *mut Op) -> usize {
        ip.offset_from_unsigned(self.lowered().first_op())
    }

    #[inline(always)]
    pub unsafe fn site_of<'a>(self, ip: *mut Op) -> &'a Site {
        self.lowered().sites.get_unchecked(self.index_of(ip))
    }

    /// The op that it last synced or called at.
    #[inline(always)]
    pub unsafe fn point(self) -> Point {
        Point { ip: self.header().ip, frame: self }
    }

    /// The op that waits for this frame's result. An entry frame has none.
    #[inline(always)]
    pub unsafe fn waiting_op(self) -> Point {
        self.header().caller.point()
    }

    /// Makes `handler` the frame's return address.
    #[inline(always)]
    pub unsafe fn return_to(self, handler: Handler) {
        self.header().return_address.write(handler);
    }

    /// In the bytecode, of the op that it last synced or called at.
    pub unsafe fn position(self) -> u32 {
        self.site_of(self.header().ip).position
    }

    #[inline(always)]
    pub unsafe fn generator<'a>(self) -> Option<Ref<'a, Generator>> {
        (self.header().flags & flag::GENERATOR != 0).then(|| Ref::from_word(self.header().generator))
    }

    #[inline(always)]
    pub unsafe fn code<'a>(self) -> Ref<'a, Code> {
        Ref::from_word(self.lowered().code)
    }

    #[inline(always)]
    pub unsafe fn function<'a>(self) -> Ref<'a, Function> {
        Ref::from_word((*(&raw const self.header().function).cast::<StackRef<'_>>()).word())
    }

    /// The access is volatile so that neighbouring ones are not merged: a wide load of two fresh stores stalls.
    #[inline(always)]
    pub unsafe fn read(self, slot: u16) -> Stored {
        self.0.add(slot.into()).read_volatile()
    }

    #[inline(always)]
    pub unsafe fn write(self, slot: u16, stored: Stored) {
        self.0.add(slot.into()).write_volatile(stored);
    }

    /// The slot is not null.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn view<'a>(self, slot: u16) -> ValueRef<'a> {
        Ref::from_word(self.peek(slot).word())
    }

    /// None of the slots is null. The result is valid until this frame's next use of this.
    #[inline(always)]
    pub unsafe fn views<'a>(self, first: u16, count: usize) -> &'a [ValueRef<'a>] {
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
    pub unsafe fn close_uncounted(self, slot: u16) {
        self.take(slot).into_word();
    }

    #[inline(always)]
    pub unsafe fn peek<'a>(self, slot: u16) -> &'a StackRef<'a> {
        &*self.0.add(slot.into()).cast()
    }

    /// Moves the reference out, after which the slot is garbage.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn take<'a>(self, slot: u16) -> StackRef<'a> {
        StackRef::from_stored(self.0.add(slot.into()).read())
    }

    /// Fills a slot that was garbage.
    #[inline(always)]
    pub unsafe fn put(self, slot: u16, value: StackRef<'_>) {
        self.0.add(slot.into()).write(value.into_stored());
    }

    #[inline(always)]
    pub unsafe fn replace<'a>(self, slot: u16, value: StackRef<'_>) -> StackRef<'a> {
        let old = self.take(slot);
        self.put(slot, value);
        old
    }

    /// Closes a slot if that takes no call, after which it is garbage. Returns whether it has.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn close_inline(self, slot: u16) -> bool {
        self.take(slot).close_inline().map_err(StackRef::into_stored).is_ok()
    }

    /// The same, but a slot that had a count is left null. So all slots stay live if a later one fails.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn clear_inline(self, slot: u16) -> bool {
        if !checker::IS_CHECKED && !self.peek(slot).is_counted() {
            return true;
        }
        self.close_inline(slot).then(|| self.put(slot, StackRef::NULL)).is_some()
    }

    /// Moves a value out as a heap word, if that takes no call.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn take_owned_inline(self, slot: u16) -> Option<Value> {
        if self.peek(slot).is_counted() {
            return Some(Owned::from_word(self.take(slot).into_word()));
        }
        self.view(slot).own_inline().inspect(|_| self.close_uncounted(slot))
    }

    /// Closes the live entries of the stack in `range`, from the top down.
    #[inline(always)]
    pub unsafe fn close_entries(self, site: &Site, range: std::ops::Range<u16>) {
        let locals = self.lowered().locals;
        site.live(range).rev().for_each(|entry| self.take(locals + entry).close());
    }

    /// Writes the header of a new frame.
    #[inline(always)]
    pub unsafe fn start(self, caller: RawFrame, lowered: *const Lowered, function: StackRef<'_>, flags: u32) {
        let header = self.header();
        (header.caller, header.lowered, header.function) = (caller, lowered, function.into_stored());
        (header.depth, header.flags) = (caller.header().depth + 1, flags);
        checker::enter_frame();
    }

    /// Empties the slots from `first` up to `end`, and perhaps a few more.
    #[inline(always)]
    pub unsafe fn clear(self, first: u16, end: u16) {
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
pub fn step_on(slot: u16, step: u16) -> u16 {
    slot.saturating_add(step)
}
