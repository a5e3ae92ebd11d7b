//! `for` loops. The two entries of a loop's state, in `b` and the slot after it, are one of:
//!
//! | first | second |
//! | --- | --- |
//! | a list or a tuple | the next index |
//! | the end of a range with step 1 | its next number |
//! | an iterator | null |

use super::*;
use crate::core::types::dict::{DictIterator, Part};
use crate::core::types::generator::{Generator, Input};
use crate::core::types::iterator::{Enumerate, Zip};
use crate::core::types::range::Range;
use crate::core::types::str::StrIterator;
use crate::exec::stack::flag;

#[inline(always)]
unsafe fn loop_state<'a>(cx: Cx) -> (ValueRef<'a>, Word) {
    (cx.b(0), cx.frame.read(cx.op().b + 1).tagged())
}

/// Gives the loop an item, where the second entry of its state is an integer.
#[inline(always)]
unsafe fn take_turn(cx: Cx, mode: u16, counter: Word, item: StackRef<'_>) -> Step {
    const ONE: usize = 1 << 2;
    cx.frame.put(cx.op().b + 1, StackRef::from_word(Word::from_bits(counter.bits().wrapping_add(ONE) | 0b11)));
    cx.store_then(mode, item, cx.target())
}

#[inline(always)]
unsafe fn turn_of_sequence(cx: Cx, mode: u16, counter: Word, item: Option<ValueRef<'_>>) -> Step {
    let Some(item) = item else { return cx.following().execute_closing(cx.frame.take(cx.op().b)) };
    if cx.vm().poll() {
        return cx.pass(interrupt);
    }
    match StackRef::from_heap_inline(item.word()) {
        Some(item) => take_turn(cx, mode, counter, item),
        None => cx.pass_with(turn_with_foreign, StackRef::from_word(item.word().uncounted())),
    }
}

pub(in crate::exec) fn for_start_loop(mode: u16) -> Handler {
    if mode & CONST_B != 0 { start_loop } else { variant!(start_indexing, mode; TEMP_B) }
}

fast! {
    /// Starts a loop over an exact list or tuple.
    fn start_indexing<const M: u16>(cx) {
        let (op, iterable) = (cx.op(), cx.b(M));
        if iterable.downcast_slotless::<List>().is_none() && iterable.downcast_slotless::<Tuple>().is_none() {
            return Step(start_loop, cx);
        }
        // A temporary is where the loop's state goes, and may stay if it is no borrow.
        if M & TEMP_B == 0 || !cx.frame.peek(op.b).is_counted() {
            let own = or_pass!(StackRef::new_scanned_inline(iterable), cx => start_loop);
            if M & TEMP_B != 0 {
                cx.frame.close_uncounted(op.b);
            }
            cx.frame.put(op.a, own);
        }
        cx.frame.put(op.a + 1, StackRef::steal(int(0)));
        cx.next()
    }

    fn next_of_list<const M: u16>(cx) {
        let (list, counter) = loop_state(cx);
        let list = or_pass!(list.downcast::<List>().filter(|_| counter.is_int()), cx => next_of_any);
        turn_of_sequence(cx, M, counter, list.payload().get(cx.vm(), counter.bits() >> 2))
    }

    fn next_of_tuple<const M: u16>(cx) {
        let (tuple, counter) = loop_state(cx);
        let tuple = or_pass!(tuple.downcast::<Tuple>().filter(|_| counter.is_int()), cx => next_of_any);
        turn_of_sequence(cx, M, counter, tuple.payload().get(counter.bits() >> 2))
    }

    /// Is passed a borrow of the next item of a sequence, which this thread does not own.
    fn turn_with_foreign(cx) {
        let item = StackRef::new_hot_inline(ValueRef::from_word(cx.take_spare().into_word()));
        take_turn(cx, cx.op().mode, loop_state(cx).1, or_pass!(item, cx => next_of_any))
    }

    fn next_of_range<const M: u16>(cx) {
        let (end, counter) = loop_state(cx);
        if !end.word().is_int() {
            return cx.pass(next_of_any);
        }
        if counter.bits() as i64 >= end.word().bits() as i64 {
            return cx.next();
        }
        if cx.vm().poll() { cx.pass(interrupt) } else { take_turn(cx, M, counter, StackRef::from_word(counter)) }
    }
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

#[inline(always)]
unsafe fn end_loop(cx: Cx) -> Resume {
    cx.frame.take(cx.op().b).close();
    cx.following().settle()
}

#[inline(always)]
unsafe fn turn_with(cx: Cx, item: Option<Value>) -> Resume {
    let Some(item) = item else { return end_loop(cx) };
    leave::deliver(cx.op(), cx.frame, StackRef::steal(item));
    cx.target().resume()
}

#[inline(never)]
unsafe fn next_generally(ip: *mut Op, frame: Frame, vm: &mut Vm) -> PyResult<Resume> {
    let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
    let (op, vm, (source, counter)) = (cx.op(), cx.vm(), loop_state(cx));
    let Some(index) = counter.as_int() else {
        cx.set_handler(match () {
            () if source.downcast::<Generator>().is_some() => next_of_generator,
            () if source.downcast::<DictIterator>().is_some_and(|iterator| !matches!(*iterator.part, Part::Items)) => {
                next_of_dict
            }
            () if source.downcast::<StrIterator>().is_some() => next_of_text,
            () => next_of_iterator,
        });
        return match claim(cx, source, true) {
            Some(generator) => Ok(leave::resume(vm, frame, generator, flag::BY_LOOP, Input::Send(none()))),
            None => Ok(turn_with(cx, vm.next(source)?)),
        };
    };
    let (handler, item) = match (source.downcast::<List>(), source.downcast::<Tuple>()) {
        (Some(list), _) => (variant!(next_of_list, op.mode; LOCAL), list.get(vm, index as usize).map(Ref::own)),
        (_, Some(tuple)) => (variant!(next_of_tuple, op.mode; LOCAL), tuple.get(index as usize).map(Ref::own)),
        _ => (variant!(next_of_range, op.mode; LOCAL), (Some(index) < source.as_int()).then(|| int(index))),
    };
    cx.set_handler(handler);
    frame.put(op.b + 1, StackRef::steal(int(index + i64::from(item.is_some()))));
    Ok(turn_with(cx, item))
}

slow! {
    fn start_loop(cx, vm) {
        let (op, iterable) = (cx.op(), cx.b(cx.op().mode));
        let is_counted = |range: &Ref<'_, Range>| range.step.view().as_int() == Some(1) && range.start.view().word().both_int(range.stop.view().word());
        let state = match iterable.downcast::<Range>().filter(is_counted) {
            Some(range) => [StackRef::new(range.stop.view()), StackRef::new(range.start.view())],
            None if is_indexed(vm, iterable) => [StackRef::new(iterable), StackRef::steal(int(0))],
            None if iterable.class().native_next().is_some() => [StackRef::new(iterable), StackRef::NULL],
            None if let Some(text) = iterable.downcast_slotless::<Str>() => [StackRef::steal(StrIterator::over(text)), StackRef::NULL],
            None => [StackRef::steal(vm.iter(iterable)?), StackRef::NULL],
        };
        if op.mode & TEMP_B != 0 {
            cx.frame.take(op.b).close();
        }
        (op.a..).zip(state).for_each(|(slot, entry)| cx.frame.put(slot, entry));
        Ok(cx.following().resume())
    }

    fn next_of_any(cx, vm) {
        vm.check_interrupts()?;
        next_generally(cx.ip, cx.frame, vm)
    }

    fn next_of_dict(cx, vm) {
        vm.check_interrupts()?;
        let Some(iterator) = cx.b(0).downcast::<DictIterator>() else { return next_generally(cx.ip, cx.frame, vm) };
        Ok(turn_with(cx, iterator.advance(vm, |entry| iterator.part.of(entry))?.transpose()?))
    }

    fn next_of_text(cx, vm) {
        vm.check_interrupts()?;
        let Some(iterator) = cx.b(0).downcast::<StrIterator>() else { return next_generally(cx.ip, cx.frame, vm) };
        Ok(turn_with(cx, iterator.__next__(vm)?))
    }

    fn next_of_iterator(cx, vm) {
        vm.check_interrupts()?;
        let (iterator, counter) = loop_state(cx);
        if counter.is_int() || iterator.downcast::<Generator>().is_some() {
            return next_generally(cx.ip, cx.frame, vm);
        }
        let Some(pair) = (cx.op().mode & PAIRS != 0).then(|| next_pair(vm, iterator)).flatten() else {
            return Ok(turn_with(cx, vm.next(iterator)?));
        };
        let Some(pair) = pair? else { return Ok(end_loop(cx)) };
        let words = pair.map(Owned::into_word);
        distribute(cx.target(), |index| StackRef::from_word(words[index & 1]));
        Ok(cx.target().following().resume())
    }
}
