//! The functions that watch a program run: the tools of `sys.monitoring`, and a thread's tracer and profiler.

mod event;
mod legacy;
mod registry;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub(crate) use event::Event;
pub use event::EventKind;
pub(crate) use registry::{CodeId, Interest};
pub use registry::{Registry, TOOLS};

use crate::core::types::code::Code;
use crate::core::types::frame::Frame;
use crate::prelude::*;

#[derive(Clone, Copy)]
pub enum Hook {
    Trace,
    Profile,
}

const HOOKS: [Hook; 2] = [Hook::Trace, Hook::Profile];

/// One thread's hooks.
#[derive(Default)]
pub(crate) struct Hooks {
    functions: [Option<Value>; HOOKS.len()],
    /// The number of each [`Broadcast`] that this thread has taken up.
    seen: [u64; HOOKS.len()],
    /// The version of the [`Registry`] that it has taken up.
    seen_version: u64,
    /// Some frame of this thread has asked for its instructions to be traced.
    traces_opcodes: bool,
    /// A hook is running. It is not watched itself.
    pub is_busy: bool,
    /// A tool has disabled an event, so some op may have nothing left to report.
    pub has_disabled: bool,
    pub reporting: Option<Reporting>,
}

/// The event that hooks are running for.
#[derive(Clone, Copy)]
pub(crate) struct Reporting {
    /// The address of the frame object.
    frame: usize,
    /// In the bytecode. The frame may have passed it already.
    pub position: u32,
    pub kind: EventKind,
}

/// A hook that has been set for all threads.
#[derive(Trace, Default)]
struct Broadcast {
    number: AtomicU64,
    function: Field,
}

/// What the threads of an interpreter share.
#[derive(Trace, Default)]
pub(crate) struct Monitors {
    broadcasts: [Broadcast; HOOKS.len()],
    registry: Leaf<Arc<Registry>>,
    /// By tool, and then by event.
    callbacks: Guarded<Vec<Option<Value>>>,
    /// `DISABLE` and `MISSING`
    sentinels: [Field; 2],
}

impl Hooks {
    /// A new thread takes no tracer from its elders. `threading` passes those on.
    pub fn new(monitors: &Monitors) -> Hooks {
        Hooks {
            seen: monitors.broadcasts.each_ref().map(|broadcast| broadcast.number.load(Relaxed)),
            ..Hooks::default()
        }
    }

    /// The event of `frame` that hooks are running for.
    pub fn reporting_for(&mut self, frame: &Frame) -> Option<&mut Reporting> {
        self.reporting.as_mut().filter(|reporting| reporting.frame == std::ptr::from_ref(frame).addr())
    }

    pub fn reported_position(&self, frame: &Frame) -> Option<u32> {
        self.reporting.filter(|it| it.frame == std::ptr::from_ref(frame).addr()).map(|reporting| reporting.position)
    }

    fn events(&self) -> u32 {
        let of = |hook: Hook, events| if self.functions[hook as usize].is_some() { events } else { 0 };
        let opcodes = if self.traces_opcodes { EventKind::Instruction.bit() } else { 0 };
        of(Hook::Trace, legacy::TRACED | opcodes) | of(Hook::Profile, legacy::PROFILED)
    }
}

fn callback_index(tool: usize, kind: EventKind) -> usize {
    tool * EventKind::ALL.len() + kind as usize
}

impl Vm {
    pub fn hook(&self, hook: Hook) -> Option<Value> {
        self.hooks.functions[hook as usize].clone()
    }

    /// Sets a hook of this thread.
    pub fn set_hook(&mut self, hook: Hook, function: Option<Value>) {
        let before = self.hooks.events();
        self.hooks.functions[hook as usize] = function;
        if self.hooks.events() != before {
            self.update_interest(None);
        }
    }

    pub(crate) fn trace_opcodes(&mut self) {
        if !std::mem::replace(&mut self.hooks.traces_opcodes, true) {
            self.update_interest(None);
        }
    }

    /// Sets a hook of every thread. It is a safepoint.
    pub fn broadcast_hook(&mut self, hook: Hook, function: Option<Value>) {
        let interpreter = self.interpreter();
        let broadcast = &interpreter.monitors.broadcasts[hook as usize];
        broadcast.function.set(self, function);
        broadcast.number.fetch_add(1, Release);
        self.publish_settings();
    }

    pub(crate) fn take_up_hooks(&mut self) {
        for hook in HOOKS {
            let broadcast = &self.interpreter.monitors.broadcasts[hook as usize];
            let number = broadcast.number.load(Acquire);
            if number != self.hooks.seen[hook as usize] {
                let function = broadcast.function.load(self);
                self.hooks.seen[hook as usize] = number;
                self.set_hook(hook, function);
            }
        }
        if self.interpreter.monitors.registry.version() != self.hooks.seen_version {
            let changed = self.interpreter.monitors.registry.changes_since(&mut self.hooks.seen_version);
            self.update_interest(changed.as_deref());
        }
    }

    /// `changed` is the code whose events have changed, if that is not all.
    fn update_interest(&mut self, changed: Option<&[CodeId]>) {
        let interest = Interest::new(self.hooks.events(), &self.interpreter.monitors.registry);
        self.set_interest(interest, changed);
    }

    /// Runs `work` traced, even inside a hook.
    pub fn with_tracing<R>(&mut self, work: impl FnOnce(&mut Vm) -> R) -> R {
        let was_busy = std::mem::take(&mut self.hooks.is_busy);
        let result = work(self);
        self.hooks.is_busy = was_busy;
        result
    }

    /// Which events the tools want.
    pub fn monitoring(&self) -> &Registry {
        &self.interpreter.monitors.registry
    }

    /// Brings a change of the registry into force in all threads. It is a safepoint.
    pub fn publish_monitoring(&mut self) {
        self.publish_settings();
    }

    /// Returns the old callback.
    pub fn set_callback(&mut self, tool: usize, kind: EventKind, callback: Option<Value>) -> Option<Value> {
        self.interpreter().monitors.callbacks.with(self, |callbacks, _| {
            callbacks.resize(TOOLS * EventKind::ALL.len(), None);
            std::mem::replace(&mut callbacks[callback_index(tool, kind)], callback)
        })
    }

    /// `sys.monitoring.DISABLE` and `sys.monitoring.MISSING`
    pub fn monitoring_sentinels(&mut self) -> [Value; 2] {
        let new = || crate::core::types::object::Instance.into_object().into_any();
        self.interpreter()
            .monitors
            .sentinels
            .each_ref()
            .map(|it| it.load(self).unwrap_or_else(|| it.get_or_set(self, new())))
    }

    /// Tells all that want it of an event at `position`. Returns whether there were any.
    pub(crate) fn report_event(&mut self, frame: Ref<'_, Frame>, position: u32, event: Event<'_>) -> PyResult<bool> {
        let reporting = Reporting { frame: std::ptr::from_ref(frame.payload()).addr(), position, kind: event.kind() };
        let (was_busy, outer) =
            (std::mem::replace(&mut self.hooks.is_busy, true), self.hooks.reporting.replace(reporting));
        let is_for_hooks = self.hooks.events() & event.kind().enabled_by().bit() != 0;
        let result = if is_for_hooks { legacy::report(self, frame, event) } else { Ok(()) };
        let result = result.and_then(|()| self.call_tools(frame.code.view(), position, event));
        (self.hooks.is_busy, self.hooks.reporting) = (was_busy, outer);
        Ok(result? || is_for_hooks)
    }

    fn call_tools(&mut self, code: Ref<'_, Code>, position: u32, event: Event<'_>) -> PyResult<bool> {
        let (kind, id) = (event.kind(), CodeId::of(&code));
        if self.hooks.seen_version == 0 || matches!(event, Event::SameLine) {
            return Ok(false);
        }
        let tools = self.monitoring().tools_for(id, kind.enabled_by(), position);
        for tool in (0..TOOLS).rev().filter(|tool| tools >> tool & 1 != 0) {
            let (interpreter, index) = (self.interpreter(), callback_index(tool, kind));
            let callback = interpreter.monitors.callbacks.with(self, |callbacks, _| callbacks.get(index)?.clone());
            let Some(callback) = callback else { continue };
            let [disable, missing] = self.monitoring_sentinels();
            let arguments = event.arguments(self, code, position, missing)?;
            if !self.call(callback.view(), Owned::view_all(&arguments))?.view().is(disable.view()) {
                continue;
            }
            if !kind.is_local() {
                self.set_callback(tool, kind, None);
                return Err(error!(ValueError, "Cannot disable {} events. Callback removed.", kind.name()));
            }
            self.monitoring().disable(id, kind, position, tool);
            self.hooks.has_disabled = true;
        }
        Ok(tools != 0)
    }
}
