//! The functions that watch a program run: those of `sys.settrace` and `sys.setprofile`, and `sys.monitoring`'s.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::core::types::frame::Frame;
use crate::prelude::*;

#[derive(Clone, Copy)]
pub(crate) enum Event<'a> {
    /// This and the next three have a position in the bytecode, which the frame may have passed already.
    Start(u32),
    /// A generator goes on.
    Resume(u32),
    Line(u32),
    Instruction(u32),
    Return(ValueRef<'a>),
    Yield(ValueRef<'a>),
    Raise(Ref<'a, Exception>),
    /// An exception is leaving the frame.
    Unwind(Ref<'a, Exception>),
}

#[derive(Clone, Copy)]
pub enum Hook {
    Trace,
    Profile,
    /// Is called with a frame, the name of a `sys.monitoring` event, and its value. It returns a list of
    /// calls to make: each a function, its arguments, and a function that takes the result.
    Monitor,
}

const HOOKS: [Hook; 3] = [Hook::Trace, Hook::Profile, Hook::Monitor];

/// One thread's hooks.
#[derive(Default)]
pub(crate) struct Hooks {
    functions: [Option<Value>; HOOKS.len()],
    /// The number of each [`Broadcast`] that this thread has taken up.
    seen: [u64; HOOKS.len()],
    is_busy: bool,
    /// The frame object that an event is being reported for, by its address, and the position of the event.
    reporting: (usize, u32),
}

/// A hook that has been set for all threads.
#[derive(Trace, Default)]
pub(crate) struct Broadcast {
    number: AtomicU64,
    function: Field,
}

pub(crate) type Broadcasts = [Broadcast; HOOKS.len()];

impl Hooks {
    /// A new thread takes no tracer from its elders. `threading` passes those on.
    pub fn new(broadcasts: &Broadcasts) -> Hooks {
        let [trace, profile, _] = broadcasts.each_ref().map(|broadcast| broadcast.number.load(Relaxed));
        Hooks { seen: [trace, profile, 0], ..Hooks::default() }
    }

    /// Whether a hook is running. It is not traced itself.
    pub fn is_busy(&self) -> bool {
        self.is_busy
    }

    pub fn reported_position(&self, frame: &Frame) -> Option<u32> {
        (self.reporting.0 == std::ptr::from_ref(frame).addr()).then_some(self.reporting.1)
    }
}

impl Vm {
    pub fn hook(&self, hook: Hook) -> Option<Value> {
        self.hooks.functions[hook as usize].clone()
    }

    /// Sets a hook of this thread.
    pub fn set_hook(&mut self, hook: Hook, function: Option<Value>) {
        self.hooks.functions[hook as usize] = function;
        self.set_traced(self.hooks.functions.iter().any(Option::is_some));
    }

    /// Sets a hook of every thread. It is a safepoint.
    pub fn broadcast_hook(&mut self, hook: Hook, function: Option<Value>) {
        let interpreter = self.interpreter();
        let broadcast = &interpreter.hooks[hook as usize];
        broadcast.function.set(self, function);
        broadcast.number.fetch_add(1, Release);
        self.publish_settings();
    }

    pub(crate) fn take_up_hooks(&mut self) {
        for hook in HOOKS {
            let broadcast = &self.interpreter.hooks[hook as usize];
            let number = broadcast.number.load(Acquire);
            if number != self.hooks.seen[hook as usize] {
                let function = broadcast.function.load(self);
                self.hooks.seen[hook as usize] = number;
                self.set_hook(hook, function);
            }
        }
    }

    /// Runs `work` traced, even inside a hook.
    pub fn with_tracing<R>(&mut self, work: impl FnOnce(&mut Vm) -> R) -> R {
        let was_busy = std::mem::take(&mut self.hooks.is_busy);
        let result = work(self);
        self.hooks.is_busy = was_busy;
        result
    }

    pub(crate) fn run_hooks(&mut self, frame: Ref<'_, Frame>, event: Event<'_>) -> PyResult<()> {
        self.hooks.is_busy = true;
        self.hooks.reporting = match event {
            Event::Start(position) | Event::Resume(position) | Event::Line(position) | Event::Instruction(position) => {
                (std::ptr::from_ref(frame.payload()).addr(), position)
            }
            _ => (0, 0),
        };
        let result = HOOKS.into_iter().try_for_each(|hook| {
            let Some(function) = self.hook(hook) else { return Ok(()) };
            match hook {
                Hook::Trace => self.call_tracer(function, frame, event).inspect_err(|_| self.set_hook(hook, None)),
                Hook::Profile => self.call_profiler(function, frame, event).inspect_err(|_| self.set_hook(hook, None)),
                Hook::Monitor => self.call_monitor(function, frame, event),
            }
        });
        (self.hooks.is_busy, self.hooks.reporting) = (false, (0, 0));
        result
    }

    fn call_tracer(&mut self, global: Value, frame: Ref<'_, Frame>, event: Event<'_>) -> PyResult<()> {
        let extras = frame.extras(self);
        let (name, value) = match event {
            Event::Start(_) | Event::Resume(_) => (name!("call"), none()),
            Event::Line(_) if !extras.skips_lines.load(Relaxed) => (name!("line"), none()),
            Event::Instruction(_) if extras.traces_opcodes.load(Relaxed) => (name!("opcode"), none()),
            Event::Line(_) | Event::Instruction(_) => return Ok(()),
            Event::Return(value) | Event::Yield(value) => (name!("return"), value.own()),
            Event::Unwind(_) => (name!("return"), none()),
            Event::Raise(error) => {
                (name!("exception"), (error.class(), error, error.traceback.load(self)).into_value()?)
            }
        };
        let function =
            if matches!(event, Event::Start(_) | Event::Resume(_)) { Some(global) } else { extras.trace.load(self) };
        let Some(function) = function else { return Ok(()) };
        let next = self.call(function.view(), &[frame.any(), name.any(), value.view()]);
        let next = next.inspect_err(|_| extras.trace.set(self, None))?;
        if !next.view().is_none() {
            extras.trace.set(self, next);
        }
        Ok(())
    }

    fn call_profiler(&mut self, function: Value, frame: Ref<'_, Frame>, event: Event<'_>) -> PyResult<()> {
        let (name, value) = match event {
            Event::Start(_) | Event::Resume(_) => (name!("call"), Ref::none()),
            Event::Return(value) | Event::Yield(value) => (name!("return"), value),
            Event::Unwind(_) => (name!("return"), Ref::none()),
            Event::Line(_) | Event::Instruction(_) | Event::Raise(_) => return Ok(()),
        };
        self.call(function.view(), &[frame.any(), name.any(), value]).map(drop)
    }

    fn call_monitor(&mut self, function: Value, frame: Ref<'_, Frame>, event: Event<'_>) -> PyResult<()> {
        let (name, value) = match event {
            Event::Start(_) => (name!("PY_START"), Ref::none()),
            Event::Resume(_) => (name!("PY_RESUME"), Ref::none()),
            Event::Line(_) => (name!("LINE"), Ref::none()),
            Event::Instruction(_) => (name!("INSTRUCTION"), Ref::none()),
            Event::Return(value) => (name!("PY_RETURN"), value),
            Event::Yield(value) => (name!("PY_YIELD"), value),
            Event::Raise(error) => (name!("RAISE"), error.any()),
            Event::Unwind(error) => (name!("PY_UNWIND"), error.any()),
        };
        let calls = self.call(function.view(), &[frame.any(), name.any(), value])?;
        for call in self.collect(calls.view())? {
            let parts = self.unpack(call.view(), 3)?;
            let arguments = self.collect(parts[1].view())?;
            let result = self.call(parts[0].view(), Owned::view_all(&arguments))?;
            self.call(parts[2].view(), &[result.view()])?;
        }
        Ok(())
    }
}
