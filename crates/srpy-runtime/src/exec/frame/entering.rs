//! Putting the frame of a Python function on the stack.

use stackref::StackRef;
use stackref::checker::IS_CHECKED;

use super::{EntryPoint, Point, RawFrame, bind, flag, step_on};
use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::exec::ir::operand::Slots;
use crate::prelude::*;

/// Puts a frame for `function(*args)` above the innermost one. An entry frame borrows from its caller.
///
/// # Safety
/// The innermost frame is synced. The new one must run next, and `args` must outlive it if it is an entry.
#[inline]
pub unsafe fn push_call(vm: &mut Vm, function: Ref<'_, Function>, args: Args<'_>, flags: u32) -> PyResult<Point> {
    // SAFETY: rule 5 is checked first. Nothing here reaches a safepoint, so the code stays alive, and what is
    // put in the frame is scanned from the time that it can be.
    unsafe {
        let (caller, code) = (vm.frames.frame, Ref::<Code>::from_word(function.code(vm).word()));
        let frame = caller.callee();
        vm.frames.check_room(caller, frame)?;
        let entry = vm.frames.entry_point(code);
        let hold = |value: ValueRef<'_>| {
            if flags & flag::ENTRY != 0 {
                StackRef::from_word(value.word().uncounted())
            } else {
                StackRef::new_scanned(value)
            }
        };
        frame.clear(0, entry.locals);
        if args.names.is_none() && args.values.len() == usize::from(entry.plain_arguments) {
            (0..).zip(args.values).for_each(|(slot, &value)| frame.put(slot, hold(value)));
        } else {
            let slots = std::slice::from_raw_parts_mut(frame.slots().cast::<StackRef<'static>>(), entry.locals.into());
            bind::bind(vm, function, code, args, slots, hold).inspect_err(|_| slots.fill_with(|| StackRef::NULL))?;
            // They have moved to raw memory, which only the checker notices.
            slots.iter().for_each(|slot| _ = std::ptr::read(slot).into_stored());
        }
        frame.start(caller, entry.lowered, hold(function.any()), flags);
        Ok(Point { ip: entry.first, frame })
    }
}

/// A call whose arguments are in the slots of a frame, from which they can be moved.
///
/// Its `unsafe` methods require that `caller` is the innermost frame, that the arguments are live, and that `callee`
/// is where the next frame goes.
#[derive(Clone, Copy)]
pub struct SlotCall {
    pub caller: RawFrame,
    pub callee: RawFrame,
    /// With the receiver, if there is one.
    pub arguments: Slots,
    /// The slot after the arguments has the names of the last few.
    pub has_keywords: bool,
}

#[allow(unsafe_op_in_unsafe_fn, reason = "each method is under the type's one contract")]
impl SlotCall {
    /// The way into `function`, if it takes exactly `count` positional arguments and there is room for it.
    #[inline(always)]
    pub unsafe fn plain_entry<'a>(self, vm: &'a Vm, function: &Function, count: u16) -> Option<&'a EntryPoint> {
        let entry = vm.frames.known_entry_point(&function.code.get(vm).unwrap_unchecked())?;
        (entry.plain_arguments == count && vm.frames.has_room(self.caller, self.callee)).then_some(entry)
    }

    /// Copies `count` arguments to the callee's slots after the first `reserved`, and perhaps some garbage after them.
    #[inline(always)]
    pub unsafe fn copy_arguments(self, count: u16, reserved: u16) {
        let (from, to) = (self.caller.offset(self.arguments.first.into()), self.callee.offset(reserved.into()));
        (0..3).for_each(|slot| to.write(slot, from.read(slot)));
        let mut slot = 3;
        while slot < count {
            (0..2).for_each(|index| to.offset(slot.into()).write(index, from.offset(slot.into()).read(index)));
            slot = step_on(slot, 2);
        }
    }

    /// Moves all the arguments to the slots after the first `reserved`, and empties the other locals.
    #[inline(always)]
    pub unsafe fn move_arguments(self, reserved: u16, locals: u16) {
        self.copy_arguments(self.arguments.count, reserved);
        self.callee.clear(self.arguments.count + reserved, locals);
    }

    /// Moves the arguments to the parameters of `function` after the first `reserved`, and fills in defaults.
    /// If anything is amiss it changes nothing, and [`bind`] says what.
    #[inline(always)]
    pub unsafe fn bind(self, vm: &mut Vm, function: &Function, reserved: u16) -> Option<EntryPoint> {
        let SlotCall { caller, callee, arguments: Slots { first, count }, has_keywords } = self;
        // Lowering reaches no safepoint.
        let code = Ref::<Code>::from_word(function.code.get(vm)?.word());
        let (entry, signature, vm) = (vm.frames.entry_point(code), code.compiled.signature, &*vm);
        let (positional, named) = (signature.positional as u16, (signature.positional + signature.keyword_only) as u16);
        let names =
            if has_keywords { caller.view(first + count).downcast::<Tuple>()?.payload().as_slice() } else { &[] };
        let given = count.checked_sub(names.len() as u16)?;
        let moved = given.min(positional.checked_sub(reserved)?);
        let has_surplus = moved < given && !signature.has_star_args;
        if has_surplus || code.compiled.has_namespace || !vm.frames.has_room(caller, callee) {
            return None;
        }

        // Until nothing can fail, the callee's slots only have copies of ours.
        self.copy_arguments(moved, reserved);
        let filled = reserved + moved;
        callee.clear(filled, entry.locals);
        let parameters = &code.payload().local_names()[..named.into()];
        for (slot, name) in (first + given..).zip(names) {
            let index = parameters.iter().position(|parameter| parameter.view().word() == name.word())? as u16;
            if index < filled || u32::from(index) < signature.positional_only || !callee.peek(index).is_null() {
                return None;
            }
            callee.write(index, caller.read(slot));
        }
        let defaults = function.defaults.get(vm).map_or(&[][..], |defaults| defaults.payload().as_slice());
        let default_of = |index: u16| match positional.checked_sub(index + 1) {
            Some(from_end) => defaults.get(defaults.len().checked_sub(usize::from(from_end) + 1)?).copied(),
            None => function.keyword_defaults.get(vm)?.payload().get_str(vm, parameters[usize::from(index)].view()),
        };
        let mut missing = smallvec::SmallVec::<[(u16, ValueRef<'_>); 8]>::new();
        for index in (filled..named).filter(|&index| callee.peek(index).is_null()) {
            missing.push((index, default_of(index)?));
        }

        if signature.has_star_args {
            let extra = (first + moved..first + given).map(|slot| caller.take(slot).into_owned().unwrap_unchecked());
            callee.put(named, StackRef::steal(Tuple::new(extra).ok()?));
        }
        if signature.has_star_keywords {
            callee.put(named + u16::from(signature.has_star_args), StackRef::steal(Dict::new()));
        }
        missing.iter().for_each(|&(index, default)| callee.put(index, StackRef::new_scanned(default)));
        if has_keywords && (IS_CHECKED || caller.peek(first + count).is_counted()) {
            caller.take(first + count).close();
        }
        Some(entry)
    }
}
