//! Calls of Python code. A call pushes a frame and goes on there, without recursing in Rust.

use super::natives;
use super::prelude::*;
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::object::Instance;
use crate::exec::frame::entering::{SlotCall, push_call};
use crate::exec::frame::{EntryPoint, Point, flag};
use crate::exec::helpers::semantics;
use crate::exec::helpers::specialize::call::{self, CallShape, Plan};
use crate::exec::ir::Lowered;
use crate::exec::ir::cache::{CodeCache, InitializerCache, U48};
use crate::exec::ir::isa::{Call, CallUnpacked};
use crate::exec::ir::operand::{Count, Run, Slots};

select! {
    Call(_) => call_generic();
    CallUnpacked(_) => call_unpacked();
}

/// How many locals beyond its arguments the callee of `call_known` may have.
const KNOWN_LOCALS: u16 = 8;

impl<const M: u32> Context<Call, M> {
    /// The slot of the callable. The other operands follow it.
    #[inline(always)]
    pub(super) fn callable_slot(&self) -> u16 {
        self.read::<Run>().first
    }

    #[inline(always)]
    pub(super) fn callable(&self) -> ValueRef<'_> {
        // SAFETY: the op has not consumed it, and the result borrows the context.
        unsafe { self.frame().view(self.callable_slot()) }
    }

    /// Whether the callable's slot holds no count.
    #[inline(always)]
    pub(super) fn is_callable_uncounted(&self) -> bool {
        // SAFETY: the slot is live.
        !unsafe { self.frame().peek(self.callable_slot()) }.is_counted()
    }

    /// The receiver that came with a method.
    #[inline(always)]
    pub(super) fn receiver(&self) -> Option<ValueRef<'_>> {
        // SAFETY: the slot is live, and the result borrows the context.
        self.has(METHOD).then(|| unsafe { self.frame().offset(self.callable_slot().into()).peek(1) }.view())?
    }

    #[inline(always)]
    pub(super) fn shape(&self) -> CallShape {
        let (is_method, has_keywords) = (self.has(METHOD), self.has(KEYWORDS));
        let arguments = self.read::<Run>().count - 1 - u16::from(is_method) - u16::from(has_keywords);
        CallShape { arguments, is_method, has_keywords, discards: self.has(DISCARD) }
    }

    #[inline(always)]
    pub(super) fn slot_call(&self) -> SlotCall {
        let (after_callable, count) = (self.callable_slot() + 1, self.shape().arguments);
        let arguments = match () {
            () if !self.has(METHOD) => Slots { first: after_callable, count },
            // SAFETY: the slot is live.
            () if unsafe { self.frame().peek(after_callable) }.is_null() => Slots { first: after_callable + 1, count },
            () => Slots { first: after_callable, count: count + 1 },
        };
        let callee = self.frame().offset(self.read::<Count<8>>().into());
        SlotCall { caller: self.frame(), callee, arguments, has_keywords: self.has(KEYWORDS) }
    }

    /// With the receiver, if there is one.
    #[inline(always)]
    pub(super) fn arguments(&self) -> Args<'_> {
        let (frame, Slots { first, count }) = (self.frame(), self.slot_call().arguments);
        // SAFETY: the op has not consumed them, and the result borrows the context.
        unsafe {
            let names = if self.has(KEYWORDS) { frame.view(first + count).downcast() } else { None };
            Args::with_keywords(frame.views(first, count.into()), names)
        }
    }

    /// Closes all the operands.
    ///
    /// # Safety
    /// They are not used again.
    #[inline(always)]
    pub(super) unsafe fn close_operands(&self) {
        let (frame, Slots { first, count }) = (self.frame(), self.read::<Run>());
        // SAFETY: the caller's promise.
        (first..first + count).rev().for_each(|slot| unsafe { frame.take(slot) }.close());
    }

    /// Starts the callee's frame, whose slots have been filled.
    ///
    /// # Safety
    /// Rule 5 has been checked, and the op has consumed its operands.
    #[inline(always)]
    unsafe fn enter(&self, entry: &EntryPoint, function: StackRef<'_>, flags: u32) -> Point {
        let callee = self.frame().offset(self.read::<Count<8>>().into());
        // SAFETY: the caller's promise.
        unsafe {
            self.frame().header().ip = self.at().ip;
            callee.start(self.frame(), entry.lowered, function, flags);
        }
        Point { ip: entry.first, frame: callee }
    }
}

impl<const M: u32> Slow<Call, M> {
    #[inline(always)]
    pub(super) fn finish_call(self, vm: &mut Vm, result: Value) -> Next {
        // SAFETY: the op ends here.
        unsafe {
            self.close_operands();
            self.finish_consumed(vm, StackRef::steal(result))
        }
    }
}

/// The lowering in the op's cache, if `function` has its code.
///
/// # Safety
/// The op has a [`CodeCache`] (rule 4).
#[inline(always)]
unsafe fn cached_entry<const M: u32>(cx: &Fast<Call, M>, function: &Function) -> Option<EntryPoint> {
    if function.code.get(cx.vm())?.key.id != cx.cache::<CodeCache>().code_id.0 {
        return None;
    }
    // SAFETY: a lowering with plain arguments lasts as long as its code does.
    unsafe { Some(EntryPoint::of(&*std::ptr::with_exposed_provenance::<Lowered>(cx.cache::<CodeCache>().lowered))) }
}

/// A call that has seen one code object. `COUNT` arguments follow the callable, after a null if `FIRST` is 2.
#[handler]
fn call_known<const FIRST: u16, const COUNT: u16, const M: u32>(cx: Fast<Call, M>) -> Step {
    let function = or_return!(cx.callable().downcast::<Function>(), cx.pass(call_generic));
    let operands = cx.frame().offset(cx.callable_slot().into());
    // SAFETY: the handler was selected for code with `COUNT` parameters and few locals. The operands move to its frame.
    unsafe {
        let entry = or_return!(cached_entry(&cx, &function), cx.pass(call_generic));
        let callee = cx.frame().offset(cx.frame_size().into());
        if (cx.has_receiver() && operands.peek(1).is_null() != (FIRST == 2))
            || !cx.vm().frames.has_room(cx.frame(), callee)
        {
            return cx.pass(call_generic);
        }
        if cx.vm().poll() {
            return cx.interrupt();
        }
        cx.frame().header().ip = cx.at().ip;
        callee.start(cx.frame(), entry.lowered, operands.take(0), 0);
        (0..COUNT).for_each(|slot| callee.write(slot, operands.read(FIRST + slot)));
        callee.clear(COUNT, COUNT);
        callee.clear(COUNT + KNOWN_LOCALS / 2, COUNT);
        cx.into_cursor().to(Point { ip: entry.first, frame: callee }).execute()
    }
}

#[handler]
fn call_function<const M: u32>(cx: Fast<Call, M>) -> Step {
    let (function, call) = (or_return!(cx.callable().downcast::<Function>(), cx.pass(call_generic)), cx.slot_call());
    // SAFETY: `plain_entry` checks rule 5, and the operands move to the new frame.
    unsafe {
        let entry = or_return!(call.plain_entry(cx.vm(), &function, call.arguments.count), cx.pass(call_generic));
        if cx.vm().poll() {
            return cx.interrupt();
        }
        let start = cx.enter(entry, cx.frame().take(cx.callable_slot()), 0);
        call.move_arguments(0, entry.locals);
        cx.into_cursor().to(start).execute()
    }
}

/// A bound method that something else keeps, such as a local, with plain arguments.
#[handler]
fn call_kept_method<const M: u32>(cx: Fast<Call, M>) -> Step {
    let method = cx.callable().downcast::<BoundMethod>().filter(|_| cx.is_callable_uncounted());
    let (method, call) = (or_return!(method, cx.pass(call_bound_method)).payload(), cx.slot_call());
    let function = method.function.view().downcast::<Function>().filter(|function| function.is_deferred());
    let function = or_return!(function, cx.pass(call_bound_method));
    // SAFETY: as in `call_function`. The frame is a root for a deferred function.
    unsafe {
        let entry =
            or_return!(call.plain_entry(cx.vm(), &function, call.arguments.count + 1), cx.pass(call_bound_method));
        if cx.vm().poll() {
            return cx.interrupt();
        }
        call.callee
            .put(0, or_return!(StackRef::new_scanned_inline(method.receiver.view()), cx.pass(call_bound_method)));
        call.move_arguments(1, entry.locals);
        let function = StackRef::from_word(function.word().uncounted());
        cx.frame().close_uncounted(cx.callable_slot());
        let start = cx.enter(entry, function, 0);
        cx.into_cursor().to(start).execute()
    }
}

/// A call that leaves the last of a function's plain parameters to their defaults.
#[handler]
fn call_with_defaults<const M: u32>(cx: Fast<Call, M>) -> Step {
    let (function, vm) = (or_return!(cx.callable().downcast::<Function>(), cx.pass(call_generic)).payload(), cx.vm());
    let call @ SlotCall { callee, arguments: Slots { count, .. }, .. } = cx.slot_call();
    // SAFETY: as in `call_function`. The callee has a slot for each default, and those are heap words.
    unsafe {
        let entry = match cached_entry(&cx, function) {
            Some(entry) => entry,
            None => *or_return!(
                vm.frames.known_entry_point(&function.code.get(vm).unwrap_unchecked()),
                cx.pass(call_generic)
            ),
        };
        let defaults = function.defaults.get(vm).map_or(&[][..], |defaults| defaults.payload().as_slice());
        let skipped =
            entry.plain_arguments.checked_sub(count).and_then(|missing| defaults.len().checked_sub(missing.into()));
        let skipped = skipped.filter(|_| entry.plain_arguments != u16::MAX && vm.frames.has_room(cx.frame(), callee));
        let defaults = defaults.get_unchecked(or_return!(skipped, cx.pass(call_generic))..);
        if vm.poll() {
            return cx.interrupt();
        }
        call.move_arguments(0, entry.locals);
        for (index, default) in defaults.iter().enumerate() {
            let value = or_return!(StackRef::from_heap_inline(default.word()), cx.pass(call_with_foreign_default));
            callee.offset(usize::from(count) + index).put(0, value);
        }
        let start = cx.enter(&entry, cx.frame().take(cx.callable_slot()), 0);
        cx.into_cursor().to(start).execute()
    }
}

/// Takes back the defaults that `call_with_defaults` has filled in.
#[handler]
fn call_with_foreign_default(cx: Fast<Call>) -> Step {
    let mut default = cx.slot_call().callee.offset(cx.slot_call().arguments.count.into());
    // SAFETY: they end at a null. The tuple has each too, so none is a last reference.
    unsafe {
        while !default.peek(0).is_null() {
            std::mem::forget(default.take(0).close_inline());
            default = default.offset(1);
        }
    }
    cx.pass(call_binding)
}

/// A call that has keywords, or leaves parameters to their defaults.
#[handler]
fn call_binding(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    // SAFETY: `bind` checks rule 5, and consumes all but the callable.
    unsafe {
        let entry = cx.callable().downcast::<Function>().and_then(|function| cx.slot_call().bind(vm, &function, 0));
        let entry = or_return!(entry, specialize_and_call(cx, vm));
        Ok(Next::at(cx.enter(&entry, cx.frame().take(cx.callable_slot()), 0)))
    }
}

/// Moves the arguments to the parameters of `function` after the first.
///
/// # Safety
/// As for [`SlotCall::bind`].
#[inline(always)]
unsafe fn bind_after_receiver(call: SlotCall, vm: &mut Vm, function: &Function) -> Option<EntryPoint> {
    #[inline(never)]
    unsafe fn bind(call: SlotCall, vm: &mut Vm, function: &Function) -> Option<EntryPoint> {
        // SAFETY: the caller's promise.
        unsafe { call.bind(vm, function, 1) }
    }
    // SAFETY: the caller's promise.
    unsafe {
        match call.plain_entry(vm, function, call.arguments.count + 1).filter(|_| !call.has_keywords) {
            Some(&entry) => {
                call.move_arguments(1, entry.locals);
                Some(entry)
            }
            None => bind(call, vm, function),
        }
    }
}

#[handler]
fn call_bound_method(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    let method = or_return!(cx.callable().downcast::<BoundMethod>(), specialize_and_call(cx, vm)).payload();
    let (function, call) =
        (or_return!(method.function.view().downcast::<Function>(), specialize_and_call(cx, vm)), cx.slot_call());
    // SAFETY: as in `call_binding`. The new frame has its own references before the method is closed.
    unsafe {
        let entry = or_return!(bind_after_receiver(call, vm, &function), specialize_and_call(cx, vm));
        call.callee.put(0, StackRef::new_scanned(method.receiver.view()));
        let start = cx.enter(&entry, StackRef::new_scanned(function), 0);
        cx.frame().take(cx.callable_slot()).close();
        Ok(Next::at(start))
    }
}

#[handler]
fn call_class(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    let (InitializerCache { version, initializer }, call) = (cx.cache(), cx.slot_call());
    let class = cx.callable().downcast::<Type>().filter(|class| class.version() == version.0);
    let class = or_return!(class.filter(|&class| call::instantiates_as_usual(vm, class)), specialize_and_call(cx, vm));
    // SAFETY: rule 4, and as in `call_binding`. The header owns the instance, which it lends to the first local.
    unsafe {
        let initializer = Ref::<Function>::from_word(initializer);
        let entry = or_return!(bind_after_receiver(call, vm, &initializer), specialize_and_call(cx, vm));
        let instance = StackRef::steal(class.instance_blueprint().build(Instance));
        let start = cx.enter(&entry, StackRef::borrow(initializer), flag::INIT);
        call.callee.put(0, instance.lend());
        call.callee.header().instance = instance.into_stored();
        cx.frame().take(cx.callable_slot()).close();
        Ok(Next::at(start))
    }
}

enum Started {
    Returned(Value),
    /// The frame borrows nothing.
    Pushed(Point),
}

/// Starts a call of any kind.
///
/// # Safety
/// The innermost frame is synced, and one that is pushed runs next.
#[inline(always)]
unsafe fn start_call(vm: &mut Vm, callable: ValueRef<'_>, args: Args<'_>) -> PyResult<Started> {
    // SAFETY: the caller's promise.
    let push = |vm: &mut Vm, function: Ref<'_, Function>, args: Args<'_>, flags| unsafe {
        push_call(vm, function, args, flags)
    };
    let bound = callable.downcast::<BoundMethod>().map(Ref::payload);
    if let Some(function) = bound.map_or(callable, |method| method.function.view()).downcast::<Function>() {
        return Ok(Started::Pushed(match bound {
            Some(method) => args.prepend(method.receiver.view(), |args| push(vm, function, args, 0))?,
            None => push(vm, function, args, 0)?,
        }));
    }
    if let Some(class) = callable.downcast::<Type>().filter(|class| class.builtin_definition().is_none())
        && let Some((initializer, _)) = call::plain_initializer(vm, class)
    {
        // The reference is the caller's, since it outlives the frame.
        let instance = StackRef::steal(class.instance_blueprint().build(Instance));
        let receiver = instance.view().expect("it is not null");
        let start = args.prepend(receiver, |args| push(vm, initializer.view(), args, flag::INIT))?;
        // SAFETY: the frame has just been pushed.
        unsafe { start.frame.header() }.instance = instance.into_stored();
        return Ok(Started::Pushed(start));
    }
    vm.call_with(callable, args).map(Started::Returned)
}

/// The handler for a call of one code object that takes just its arguments, if there are few.
fn for_known(mode: u16, first: u16, count: u16) -> Option<Entry<Call>> {
    macro_rules! by_count {
        ($first:literal, $sign:tt) => { by_count!($first, $sign, 0 1 2 3 4) };
        ($first:literal, $sign:tt, $($count:literal)*) => {
            match count {
                $($count => variant!(call_known[$first, $count], mode; $sign METHOD -KEYWORDS),)*
                _ => return None,
            }
        };
    }
    Some(match (mode & METHOD, first) {
        (0, _) => by_count!(1, -),
        (_, 1) => by_count!(1, +),
        _ => by_count!(2, +),
    })
}

#[inline(always)]
fn specialize(cx: &mut Slow<Call>, vm: &mut Vm) {
    let (callable, mode, Slots { first, count }) = (cx.callable(), cx.mode(), cx.slot_call().arguments);
    if let Some(function) = callable.downcast::<Function>() {
        // SAFETY: lowering reaches no safepoint, so the function's code stays alive.
        let code = unsafe { Ref::<crate::core::types::code::Code>::from_word(function.code(vm).word()) };
        let entry = vm.frames.entry_point(code);
        let cache = CodeCache { code_id: U48(code.key.id), lowered: entry.lowered.expose_provenance() };
        if mode & KEYWORDS != 0 || entry.plain_arguments == u16::MAX {
            return cx.set_handler(call_binding());
        }
        if entry.plain_arguments != count {
            return cx.specialize(variant!(call_with_defaults, mode; METHOD -KEYWORDS), cache);
        }
        let is_small = cx.site().feedback.note(code.key.id as usize) <= 1 && entry.locals <= count + KNOWN_LOCALS;
        return match for_known(mode, first - cx.callable_slot(), count).filter(|_| is_small) {
            Some(handler) => cx.specialize(handler, cache),
            None => cx.set_handler(variant!(call_function, mode; METHOD -KEYWORDS)),
        };
    }
    if callable.downcast::<BoundMethod>().is_some() {
        let is_plain = mode & KEYWORDS == 0;
        return cx.set_handler(if is_plain {
            variant!(call_kept_method, mode; METHOD -KEYWORDS)
        } else {
            call_bound_method()
        });
    }
    if super::superclass::specialize(cx, vm).is_some() {
        return;
    }
    match call::plan(vm, cx.callable(), cx.shape()) {
        Plan::Initializer(cache) => cx.specialize(call_class(), cache),
        Plan::Native(kind, cache) => {
            let handler = natives::for_native(cx, kind);
            cx.specialize(handler, cache);
        }
        Plan::Constructor(cache) => cx.specialize(natives::call_builtin_class(), cache),
        Plan::TypeOf(cache) => cx.specialize(natives::for_type_of(mode), cache),
        Plan::Other => cx.set_handler(call_other()),
    }
}

/// Makes the call in the general way, and picks the op's handler for the next time.
#[inline(never)]
pub fn specialize_and_call(mut cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    vm.check_interrupts()?;
    specialize(&mut cx, vm);
    // SAFETY: the op is synced, and ends here.
    unsafe {
        Ok(match start_call(vm, cx.callable(), cx.arguments())? {
            Started::Returned(result) => cx.finish_call(vm, result),
            Started::Pushed(start) => {
                cx.close_operands();
                Next::at(start)
            }
        })
    }
}

#[handler]
pub fn call_generic(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    specialize_and_call(cx, vm)
}

/// For a callable that has no handler of its own.
#[handler]
fn call_other(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    if cx.callable().downcast::<Function>().is_some() || cx.callable().downcast::<BoundMethod>().is_some() {
        return specialize_and_call(cx, vm);
    }
    let result = vm.call_with(cx.callable(), cx.arguments())?;
    Ok(cx.finish_call(vm, result))
}

#[handler]
fn call_unpacked(cx: Slow<CallUnpacked>, vm: &mut Vm) -> PyResult<Next> {
    #[inline(never)]
    unsafe fn start(vm: &mut Vm, callable: ValueRef<'_>, args: Args<'_>) -> PyResult<Started> {
        // SAFETY: the caller's promise.
        unsafe { start_call(vm, callable, args) }
    }
    vm.check_interrupts()?;
    let [callable, positional, keywords] = cx.gather();
    let has_keywords = keywords.downcast::<Dict>().is_some_and(|keywords| keywords.len(vm) != 0);
    // SAFETY: the op is synced, and ends here.
    unsafe {
        let started = match positional.downcast_slotless::<Tuple>().filter(|_| !has_keywords) {
            Some(positional) => start(vm, callable, Args::new(positional.as_slice()))?,
            None => {
                let unpacked = semantics::unpack_arguments(vm, callable, positional, keywords)?;
                start(vm, callable, unpacked.args())?
            }
        };
        Ok(match started {
            Started::Returned(result) => cx.finish_gathered(vm, result),
            Started::Pushed(start) => {
                (0..3).for_each(|index| cx.frame().take(cx.operands().first + index).close());
                Next::at(start)
            }
        })
    }
}
