//! An evaluation stack for interpreters that use no `unsafe`.

use std::ptr::NonNull;

use crate::reference::{Owned, Ref};
use crate::stack_ref::{StackRef, Stored};
use crate::thread::{self, Record, Thread};

pub(crate) struct Slot {
    /// Its lender, if it has one, is a lower slot.
    value: StackRef<'static>,
    lender: Option<u32>,
    borrowers: u32,
}

impl Slot {
    pub fn stored(&self) -> Stored {
        self.value.stored()
    }
}

/// Frames of locals and operands, end to end. The collector scans it, so it does not count deferred objects.
///
/// A slot can borrow from a lower one, which costs no count either. Before a slot is overwritten, its borrowers are
/// given references of their own. Changing a stack takes the token, because a collector may be reading it while the
/// thread is detached. An index out of range panics, as it does in a `Vec`.
///
/// ```
/// use stackref::{Object, Owned, Stack, Thread};
///
/// #[derive(Object)]
/// struct Text(String);
///
/// let thread = Thread::attach();
/// let mut stack = Stack::new(&thread);
/// stack.push_owned(&thread, Owned::new(Text("local".into())));
/// stack.push_borrow(&thread, 0);
/// assert_eq!(stack.get(1).unwrap().count(&thread), Some(1));
/// stack.set(&thread, 0, None);
/// assert_eq!(stack.get(1).unwrap().downcast::<Text>().unwrap().0, "local");
/// ```
pub struct Stack {
    /// Registered with the record, so it must stay in place even if the stack is moved or forgotten.
    slots: NonNull<Vec<Slot>>,
    record: &'static Record,
}

impl Stack {
    /// An empty stack for this thread.
    pub fn new(thread: &Thread) -> Stack {
        let slots = NonNull::from(Box::leak(Box::default()));
        thread.record.private().stacks.borrow_mut().push(slots);
        Stack { slots, record: thread.record }
    }

    #[inline(always)]
    fn slots(&self) -> &[Slot] {
        // SAFETY: the stack owns the slots, and a collector only reads them.
        unsafe { self.slots.as_ref() }
    }

    #[inline(always)]
    fn slots_mut(&mut self, _: &Thread) -> &mut Vec<Slot> {
        // SAFETY: as above, and none does while the token is borrowed.
        unsafe { self.slots.as_mut() }
    }

    /// The number of slots.
    #[inline]
    pub fn len(&self) -> usize {
        self.slots().len()
    }

    /// Whether it has no slot.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.slots().is_empty()
    }

    /// Lends the value in a slot, unless that is null.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Ref<'_>> {
        self.slots()[index].value.view()
    }

    /// Whether a slot holds a count.
    #[inline]
    pub fn is_counted(&self, index: usize) -> bool {
        self.slots()[index].value.is_counted()
    }

    #[inline(always)]
    fn push_slot(&mut self, thread: &Thread, value: StackRef<'static>, lender: Option<u32>) {
        self.slots_mut(thread).push(Slot { value, lender, borrowers: 0 });
    }

    /// Pushes a new reference, which is uncounted if the value is deferred or immortal.
    #[inline]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn push<T>(&mut self, thread: &Thread, value: Ref<'_, T>) {
        // SAFETY: the collector scans the stack.
        self.push_slot(thread, unsafe { StackRef::new_scanned(value) }, None);
    }

    /// Pushes a reference that is owned already.
    #[inline]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn push_owned<T>(&mut self, thread: &Thread, value: Owned<T>) {
        self.push_slot(thread, StackRef::steal(value), None);
    }

    /// Pushes null.
    #[inline]
    pub fn push_null(&mut self, thread: &Thread) {
        self.push_slot(thread, StackRef::NULL, None);
    }

    /// Pushes the value in a slot, without counting it.
    #[inline]
    #[doc(alias = "LOAD_FAST_BORROW")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn push_borrow(&mut self, thread: &Thread, index: usize) {
        let slots = self.slots_mut(thread);
        let lender = slots[index].lender.unwrap_or_else(|| u32::try_from(index).expect("a stack has under 2^32 slots"));
        let slot = &mut slots[lender as usize];
        slot.borrowers = slot.borrowers.checked_add(1).expect("a stack has under 2^32 slots");
        // SAFETY: the lender is lower, so it is popped later, and `replace` looks after its borrowers.
        let value = unsafe { StackRef::from_stored(slot.value.lend().into_stored()) };
        self.push_slot(thread, value, Some(lender));
    }

    /// Gives a slot that borrows a reference of its own.
    #[inline]
    #[cfg_attr(feature = "checked", track_caller)]
    fn stop_borrowing(&mut self, thread: &Thread, index: usize) {
        let slots = self.slots_mut(thread);
        if let Some(lender) = slots[index].lender.take() {
            slots[lender as usize].borrowers -= 1;
            if let Some(value) = slots[index].value.view() {
                // SAFETY: the collector scans the stack.
                slots[index].value = unsafe { StackRef::new_scanned(value) };
            }
        }
    }

    #[inline]
    #[cfg_attr(feature = "checked", track_caller)]
    fn replace(&mut self, thread: &Thread, index: usize, value: StackRef<'static>) {
        let mut above = index;
        while self.slots()[index].borrowers != 0 {
            above += 1;
            if self.slots()[above].lender.is_some_and(|lender| lender as usize == index) {
                self.stop_borrowing(thread, above);
            }
        }
        let slots = self.slots_mut(thread);
        slots[index].lender.take().inspect(|&lender| slots[lender as usize].borrowers -= 1);
        std::mem::replace(&mut slots[index].value, value).close();
    }

    /// The top slot, which has no borrowers. If it borrows, it must end before the stack next changes.
    #[inline(always)]
    fn pop_slot(&mut self, thread: &Thread) -> StackRef<'static> {
        let slots = self.slots_mut(thread);
        let slot = slots.pop().expect("the stack is not empty");
        slot.lender.inspect(|&lender| slots[lender as usize].borrowers -= 1);
        slot.value
    }

    /// Overwrites a slot.
    #[inline]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn set(&mut self, thread: &Thread, index: usize, value: Option<Owned>) {
        self.replace(thread, index, value.map_or(StackRef::NULL, StackRef::steal));
    }

    /// Pops the top into a lower slot.
    #[inline]
    #[doc(alias = "STORE_FAST")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn store(&mut self, thread: &Thread, index: usize) {
        self.stop_borrowing(thread, self.len().wrapping_sub(1));
        let value = self.pop_slot(thread);
        self.replace(thread, index, value);
    }

    /// Pops the top as a reference that the heap accepts, unless it is null.
    #[inline]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn pop(&mut self, thread: &Thread) -> Option<Owned> {
        self.pop_slot(thread).into_owned()
    }

    /// Closes the slots from `len` up.
    #[inline]
    #[doc(alias = "POP_TOP")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn truncate(&mut self, thread: &Thread, len: usize) {
        while self.len() > len {
            self.pop_slot(thread).close();
        }
    }

    /// Ends a frame that starts at `base`: its top slot is the result, and takes the place of the others.
    /// A result that borrows from below the frame goes on doing so.
    #[inline]
    #[doc(alias = "RETURN_VALUE")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn return_to(&mut self, thread: &Thread, base: usize) {
        assert!(base < self.len(), "the frame has a result");
        let top = self.len() - 1;
        if self.slots()[top].lender.is_some_and(|lender| lender as usize >= base) {
            self.stop_borrowing(thread, top);
        }
        // No safepoint comes before it is back in place.
        let result = self.slots_mut(thread).swap_remove(top);
        self.truncate(thread, base);
        self.slots_mut(thread).push(result);
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        thread::while_attached(|record| {
            // In a thread-local's destructor the record may be no longer ours. The slots then stay as its roots.
            if record.id == self.record.id {
                record.private().stacks.borrow_mut().retain(|&slots| slots != self.slots);
                // SAFETY: it came from a `Box`, and nothing else knows of it now.
                unsafe { Box::from_raw(self.slots.as_ptr()) }.into_iter().rev().for_each(drop);
            }
        });
    }
}
