//! `for` loops. The two entries of a loop's state are one of:
//!
//! | first | second |
//! | --- | --- |
//! | a list or a tuple | the next index |
//! | the end of a range with step 1 | its next number |
//! | an iterator | null |

use super::generators::{by_loop, claim};
use super::prelude::*;
use super::unpacking::distribute;
use crate::core::state::monitoring::{Event, EventKind};
use crate::core::types::dict::{DictIterator, Part};
use crate::core::types::generator::{Generator, Input};
use crate::core::types::iterator::{Enumerate, Zip};
use crate::core::types::range::Range;
use crate::core::types::str::StrIterator;
use crate::exec::frame::{events, suspend};
use crate::exec::ir::isa::{ForNext, Opcode, StartLoop, Unpack};
use crate::exec::ir::operand::{First, InPlace};

select! {
    StartLoop(op) => match op.mode & CONST_FIRST {
        0 => variant!(start_indexing, op.mode; TEMP_FIRST -CONST_FIRST),
        _ => start_generic(),
    };
    ForNext(_) => next_generic();
}

/// Starts a loop over an exact list or tuple.
#[handler]
fn start_indexing<const M: u32>(cx: Fast<StartLoop, M>) -> Step {
    let (frame, iterable, state) = (cx.frame(), cx.iterable(), cx.state());
    if iterable.downcast_slotless::<List>().is_none() && iterable.downcast_slotless::<Tuple>().is_none() {
        return cx.go_to(start_generic());
    }
    // SAFETY: an iterable that the op consumes is where the state goes. Otherwise both slots are garbage.
    unsafe {
        // It may stay there if it is no borrow.
        if !cx.has(TEMP_FIRST) || !frame.peek(state).is_counted() {
            let own = or_return!(StackRef::new_scanned_inline(iterable), cx.pass(start_generic));
            if cx.has(TEMP_FIRST) {
                frame.close_uncounted(state);
            }
            frame.put(state, own);
        }
        frame.offset(state.into()).put(1, StackRef::steal(int(0)));
    }
    cx.next()
}

/// Whether a loop over `iterable` can go by index.
#[inline(always)]
fn is_indexed(vm: &mut Vm, iterable: ValueRef<'_>) -> bool {
    let base = match () {
        () if iterable.downcast::<List>().is_some() => List::class(),
        () if iterable.downcast::<Tuple>().is_some() => Tuple::class(),
        () => return false,
    };
    iterable.slot_count() == 0 || vm.inherits(&iterable.class(), base, name!("__iter__"))
}

#[handler]
fn start_generic(cx: Slow<StartLoop>, vm: &mut Vm) -> PyResult<Next> {
    let iterable = cx.iterable();
    let is_counted = |range: &Ref<'_, Range>| {
        range.step.view().as_int() == Some(1) && range.start.view().word().both_int(range.stop.view().word())
    };
    let state = match iterable.downcast::<Range>().filter(is_counted) {
        Some(range) => [StackRef::new(range.stop.view()), StackRef::new(range.start.view())],
        None if is_indexed(vm, iterable) => [StackRef::new(iterable), StackRef::steal(int(0))],
        None if iterable.class().native_next().is_some() => [StackRef::new(iterable), StackRef::NULL],
        None if let Some(text) = iterable.downcast_slotless::<Str>() => {
            [StackRef::steal(StrIterator::over(text)), StackRef::NULL]
        }
        None => [StackRef::steal(vm.iter(iterable)?), StackRef::NULL],
    };
    // SAFETY: the op ends here, and pushes these two slots.
    unsafe {
        cx.at().consume(cx.read::<First>());
        let (slots, [first, second]) = (cx.frame().offset(cx.state().into()), state);
        slots.put(0, first);
        slots.put(1, second);
        Ok(Next::at(cx.at().following()))
    }
}

impl<const M: u32> Context<ForNext, M> {
    #[inline(always)]
    fn state_slot(&self) -> u16 {
        self.read::<InPlace<2, 2>>()
    }

    /// The first entry of the state.
    #[inline(always)]
    fn source(&self) -> ValueRef<'_> {
        // SAFETY: the slot is live, and this one is never null.
        unsafe { self.frame().view(self.state_slot()) }
    }

    /// The second entry, unless it is null.
    #[inline(always)]
    fn counter(&self) -> Option<TaggedInt> {
        // SAFETY: the slot is live.
        TaggedInt::of(unsafe { self.frame().offset(self.state_slot().into()).read(1) }.tagged())
    }
}

impl<const M: u32> Fast<'_, ForNext, M> {
    /// Gives the loop an item, and counts it.
    #[inline(always)]
    fn take_turn(self, counter: TaggedInt, item: StackRef<'static>) -> Step {
        let (slot, mode, cursor) = (self.state_slot(), self.mode(), self.into_cursor());
        // SAFETY: the slot held an integer, which needs no closing, and the op has a target.
        unsafe {
            cursor.at.frame.offset(slot.into()).put(1, constant(counter.wrapping_increment().view()));
            cursor.store_then(mode, item, cursor.target())
        }
    }

    #[inline(always)]
    fn end(self) -> Step {
        let (slot, next) = (self.state_slot(), self.into_cursor().following());
        // SAFETY: the op consumes its state here, and the second entry needs no closing.
        unsafe { next.execute_closing(next.at.frame.take(slot)) }
    }

    /// # Safety
    /// `item` has just been read from the sequence.
    #[inline(always)]
    unsafe fn turn_of_sequence(self, counter: TaggedInt, item: Option<Word>) -> Step {
        let item = or_return!(item, self.end());
        if self.vm().poll() {
            return self.interrupt();
        }
        // SAFETY: the caller's promise.
        unsafe {
            match StackRef::from_heap_inline(item) {
                Some(item) => self.take_turn(counter, item),
                None => self.pass_with(turn_with_foreign, StackRef::from_word(item.uncounted())),
            }
        }
    }
}

#[handler]
fn next_of_list<const M: u32>(cx: Fast<ForNext, M>) -> Step {
    let list = or_return!(cx.source().downcast::<List>(), cx.pass(next_generic));
    let counter = or_return!(cx.counter(), cx.pass(next_generic));
    let item = list.payload().get(cx.vm(), counter.index()).map(Ref::word);
    // SAFETY: as it requires.
    unsafe { cx.turn_of_sequence(counter, item) }
}

#[handler]
fn next_of_tuple<const M: u32>(cx: Fast<ForNext, M>) -> Step {
    let tuple = or_return!(cx.source().downcast::<Tuple>(), cx.pass(next_generic));
    let counter = or_return!(cx.counter(), cx.pass(next_generic));
    let item = tuple.payload().get(counter.index()).map(Ref::word);
    // SAFETY: as it requires.
    unsafe { cx.turn_of_sequence(counter, item) }
}

/// `borrowed` is the next item of a sequence, which this thread does not own.
#[handler]
fn turn_with_foreign(cx: Fast<ForNext>, borrowed: StackRef) -> Step {
    let item = cx.counter().and_then(|counter| Some((counter, StackRef::new_hot_inline(borrowed.view()?)?)));
    borrowed.into_word();
    let (counter, item) = or_return!(item, cx.pass(next_generic));
    cx.take_turn(counter, item)
}

#[handler]
fn next_of_range<const M: u32>(cx: Fast<ForNext, M>) -> Step {
    let end = or_return!(TaggedInt::of(cx.source().word()), cx.pass(next_generic));
    // SAFETY: the state of a range is two integers.
    let counter = unsafe { cx.counter().unwrap_unchecked() };
    if counter >= end {
        // SAFETY: the op consumes its state here, which needs no closing.
        return unsafe { cx.into_cursor().following().execute() };
    }
    if cx.vm().poll() { cx.interrupt() } else { cx.take_turn(counter, constant(counter.view())) }
}

#[handler]
fn next_of_generator(cx: Fast<ForNext>) -> Step {
    let generator = or_return!(cx.source().downcast::<Generator>(), cx.pass(next_generic));
    if cx.vm().poll() {
        return cx.interrupt();
    }
    // SAFETY: the op is recorded first, and its state keeps the generator alive.
    unsafe {
        cx.frame().header().ip = cx.at().ip;
        let restored =
            or_return!(suspend::restore_inline(cx.vm(), cx.frame(), generator, by_loop()), cx.pass(next_generic));
        Cursor::send_none(cx.into_cursor().vm, restored)
    }
}

impl Slow<ForNext> {
    #[inline(always)]
    fn end(self, vm: &mut Vm) -> Next {
        // SAFETY: the op consumes its state here, and the second entry needs no closing.
        unsafe {
            self.frame().take(self.state_slot()).close();
            Next::at(self.at().following().settle(vm))
        }
    }

    #[inline(always)]
    fn turn_with(self, vm: &mut Vm, item: Option<Value>) -> Next {
        let item = or_return!(item, self.end(vm));
        // SAFETY: the op has a result and a target.
        unsafe {
            self.at().deliver_as(self.mode(), StackRef::steal(item));
            Next::at(self.at().target())
        }
    }

    /// Whether the item goes straight to an op that unpacks two.
    fn unpacks_pairs(&self) -> bool {
        // SAFETY: the target is an op of this frame.
        let (site, fields) = unsafe { (self.at().target().site(), self.at().target().fields()) };
        let takes_item = !self.has(LOCAL) && site.opcode == Opcode::Unpack && site.depth == self.site().depth + 1;
        takes_item && Unpack::decode(fields).count == 2
    }
}

/// Ends the loop of a generator that has returned.
#[handler]
pub fn generator_has_returned(cx: Slow<ForNext>, vm: &mut Vm, result: StackRef) -> PyResult<Next> {
    result.close();
    Ok(cx.end(vm))
}

/// The next two items of an iterator of pairs, without the tuple. `None` if it is of another kind.
#[inline(always)]
fn next_pair(vm: &mut Vm, iterator: ValueRef<'_>) -> Option<PyResult<Option<[Value; 2]>>> {
    if let Some(enumerate) = iterator.downcast_slotless::<Enumerate>() {
        let item = vm.next(enumerate.iterator.view());
        return Some(item.and_then(|item| item.map(|item| Ok([enumerate.counter.advance(vm)?, item])).transpose()));
    }
    if let Some(zip) = iterator.downcast_slotless::<Zip>().filter(|zip| zip.gives_pairs()) {
        return Some(zip.next_pair(vm));
    }
    let items = iterator.downcast::<DictIterator>().filter(|iterator| matches!(*iterator.part, Part::Items))?;
    Some(items.advance(vm, |entry| [entry.key.own(), entry.value.own()]))
}

/// The next item. A `StopIteration` that ends the loop is reported.
#[cold]
fn next_traced(cx: &Slow<ForNext>, vm: &mut Vm) -> PyResult<Option<Value>> {
    match vm.next_or_stop(cx.source()) {
        Err(stop) if stop.is::<exc::StopIteration>(vm) => {
            // SAFETY: the op is synced, and has its operands.
            unsafe { events::report(vm, cx.frame(), Event::Exception(EventKind::Raise, stop.0.view())) }.map(|()| None)
        }
        outcome => outcome,
    }
}

#[inline(never)]
fn specialize_and_advance(mut cx: Slow<ForNext>, vm: &mut Vm) -> PyResult<Next> {
    let (source, mode) = (cx.source(), cx.mode());
    let Some(index) = cx.counter().map(TaggedInt::value) else {
        let is_of_dict =
            source.downcast::<DictIterator>().is_some_and(|iterator| !matches!(*iterator.part, Part::Items));
        let handler = match () {
            () if source.downcast::<Generator>().is_some() => next_of_generator(),
            () if is_of_dict => next_of_dict(),
            () if source.downcast::<StrIterator>().is_some() => next_of_text(),
            () if cx.unpacks_pairs() => next_of_iterator::<true>(),
            () => next_of_iterator::<false>(),
        };
        cx.set_handler(handler);
        if let Some(claimed) = claim(&cx, vm, cx.source(), true) {
            // SAFETY: `claim` has checked rule 5, and the loop's state keeps the generator alive.
            return Ok(unsafe { Next::at(suspend::resume(vm, cx.frame(), claimed, by_loop(), Input::Send(none()))) });
        }
        let item = if vm.frames.is_traced { next_traced(&cx, vm) } else { vm.next(cx.source()) }?;
        return Ok(cx.turn_with(vm, item));
    };
    let (handler, item) = match (source.downcast::<List>(), source.downcast::<Tuple>()) {
        (Some(list), _) => (variant!(next_of_list, mode; LOCAL), list.get(vm, index as usize).map(Ref::own)),
        (_, Some(tuple)) => (variant!(next_of_tuple, mode; LOCAL), tuple.get(index as usize).map(Ref::own)),
        _ => (variant!(next_of_range, mode; LOCAL), (Some(index) < source.as_int()).then(|| int(index))),
    };
    cx.set_handler(handler);
    // SAFETY: the slot held an integer. Another follows any that an item has.
    unsafe { cx.frame().put(cx.state_slot() + 1, StackRef::steal(int(index + i64::from(item.is_some())))) };
    Ok(cx.turn_with(vm, item))
}

#[handler]
fn next_generic(cx: Slow<ForNext>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    specialize_and_advance(cx, vm)
}

#[handler]
fn next_of_dict(cx: Slow<ForNext>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    let iterator = or_return!(cx.source().downcast::<DictIterator>(), specialize_and_advance(cx, vm));
    let item = iterator.advance(vm, |entry| iterator.part.of(entry))?.transpose()?;
    Ok(cx.turn_with(vm, item))
}

#[handler]
fn next_of_text(cx: Slow<ForNext>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    let item = or_return!(cx.source().downcast::<StrIterator>(), specialize_and_advance(cx, vm)).__next__(vm)?;
    Ok(cx.turn_with(vm, item))
}

/// With `PAIRS`, it does the work of the unpacking that it leads to.
#[handler]
fn next_of_iterator<const PAIRS: bool>(cx: Slow<ForNext>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    if cx.counter().is_some() || cx.source().downcast::<Generator>().is_some() || vm.frames.is_traced {
        return specialize_and_advance(cx, vm);
    }
    let Some(pair) = PAIRS.then(|| next_pair(vm, cx.source())).flatten() else {
        let item = vm.next(cx.source())?;
        return Ok(cx.turn_with(vm, item));
    };
    let words = or_return!(pair?, Ok(cx.end(vm))).map(Owned::into_word);
    // SAFETY: the handler was selected for a target that unpacks two items from the slot that this op would fill.
    unsafe {
        distribute(cx.at().target(), |index| StackRef::from_word(words[index & 1]));
        Ok(Next::at(cx.at().target().following()))
    }
}
