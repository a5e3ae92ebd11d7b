//! `sys.monitoring`

use srpy_runtime::core::state::monitoring::{EventKind, TOOLS};
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::namespace::Namespace;
use srpy_runtime::prelude::*;

/// The deprecated event that stands for both branches.
const BRANCH: u32 = 1 << EventKind::ALL.len();
const BOTH_BRANCHES: u32 = EventKind::BranchLeft.bit() | EventKind::BranchRight.bit();
const NATIVE_ENDS: u32 = EventKind::NativeReturn.bit() | EventKind::NativeRaise.bit();

#[derive(Object, Default)]
struct ToolNames([Field<Str>; TOOLS]);

fn tool(number: i32) -> PyResult<usize> {
    let tool = usize::try_from(number).ok().filter(|&tool| tool < TOOLS);
    tool.ok_or_else(|| error!(ValueError, "invalid tool {number} (must be between 0 and 5)"))
}

fn tool_in_use(vm: &mut Vm, number: i32) -> PyResult<usize> {
    let tool = tool(number)?;
    let is_in_use = vm.interpreter_state::<ToolNames>().0[tool].get(vm).is_some();
    is_in_use.then_some(tool).ok_or_else(|| error!(ValueError, "tool {number} is not in use"))
}

/// The events that a set asks for, without those that only follow from others.
fn normalize(events: i32) -> PyResult<u32> {
    let (events, with_calls) = (events as u32, NATIVE_ENDS | EventKind::Call.bit());
    if events & NATIVE_ENDS != 0 && events & with_calls != with_calls {
        return Err(error!(ValueError, "cannot set C_RETURN or C_RAISE events independently"));
    }
    Ok(events & !(NATIVE_ENDS | BRANCH) | if events & BRANCH != 0 { BOTH_BRANCHES } else { 0 })
}

fn code_object(code: ValueRef<'_>) -> PyResult<Ref<'_, Code>> {
    code.downcast().ok_or_else(|| error!(TypeError, "code must be a code object"))
}

pub(super) struct Monitoring;

/// Lets up to six tools watch a program run.
#[module(name = "sys.monitoring")]
impl Monitoring {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let events =
            EventKind::ALL.iter().map(|kind| (kind.name(), kind.bit())).chain([("BRANCH", BRANCH), ("NO_EVENTS", 0)]);
        let events: Vec<_> = events.map(|(name, bit)| (Str::intern_text(name), int(bit.into()))).collect();
        let events = Namespace::around(vm, Dict::from_names(events.into_iter())?);
        module.add(vm, "events", events)?;
        let [disable, missing] = vm.monitoring_sentinels();
        module.add(vm, "DISABLE", disable)?;
        module.add(vm, "MISSING", missing)?;
        let tools = [("DEBUGGER_ID", 0), ("COVERAGE_ID", 1), ("PROFILER_ID", 2), ("OPTIMIZER_ID", 5)];
        tools.into_iter().try_for_each(|(name, tool)| module.add(vm, name, tool))
    }

    /// Claim a tool's number.
    fn use_tool_id(vm: &mut Vm, tool_id: i32, name: ValueRef<'_>) -> PyResult<()> {
        let (names, tool) = (vm.interpreter_state::<ToolNames>(), tool(tool_id)?);
        let name = name.downcast::<Str>().ok_or_else(|| error!(ValueError, "tool name must be a str"))?;
        let is_free = names.0[tool].get(vm).is_none() && names.0[tool].get_or_set(vm, name.own()).view().is(name);
        if is_free { Ok(()) } else { Err(error!(ValueError, "tool {tool_id} is already in use")) }
    }

    /// Forget a tool's events and callbacks.
    fn clear_tool_id(vm: &mut Vm, tool_id: i32) -> PyResult<()> {
        let tool = tool(tool_id)?;
        vm.monitoring().clear(tool);
        EventKind::ALL.iter().for_each(|&kind| drop(vm.set_callback(tool, kind, None)));
        vm.publish_monitoring();
        Ok(())
    }

    /// Clear a tool, and give its number back.
    fn free_tool_id(vm: &mut Vm, tool_id: i32) -> PyResult<()> {
        Monitoring::clear_tool_id(vm, tool_id)?;
        vm.interpreter_state::<ToolNames>().0[tool(tool_id)?].set(vm, None);
        Ok(())
    }

    /// Return the name of the tool that has this number, or None.
    fn get_tool(vm: &mut Vm, tool_id: i32) -> PyResult<Option<Owned<Str>>> {
        Ok(vm.interpreter_state::<ToolNames>().0[tool(tool_id)?].load(vm))
    }

    /// Set the function that a tool has called for an event, and return the old one.
    fn register_callback(vm: &mut Vm, tool_id: i32, event: i32, func: ValueRef<'_>) -> PyResult<Option<Value>> {
        let (tool, event) = (tool(tool_id)?, event as u32);
        if !event.is_power_of_two() {
            return Err(error!(ValueError, "The callback can only be set for one event at a time"));
        }
        if event > BRANCH {
            return Err(error!(ValueError, "invalid event {}", event as i32));
        }
        vm.audit("sys.monitoring.register_callback", &[func])?;
        let events = if event == BRANCH { BOTH_BRANCHES } else { event };
        let kinds = EventKind::ALL.iter().filter(|kind| kind.bit() & events != 0);
        Ok(kinds.fold(None, |_, &kind| vm.set_callback(tool, kind, (!func.is_none()).then(|| func.own()))))
    }

    /// Return the events that a tool gets from all code.
    fn get_events(vm: &Vm, tool_id: i32) -> PyResult<u32> {
        Ok(vm.monitoring().events(tool(tool_id)?))
    }

    /// Choose the events that a tool gets from all code.
    fn set_events(vm: &mut Vm, tool_id: i32, event_set: i32) -> PyResult<()> {
        tool(tool_id)?;
        if event_set as u32 >= BRANCH << 1 {
            return Err(error!(ValueError, "invalid event set {event_set:#x}"));
        }
        let (events, tool) = (normalize(event_set)?, tool_in_use(vm, tool_id)?);
        if vm.monitoring().events(tool) != events {
            vm.monitoring().set_events(tool, events);
            vm.publish_monitoring();
        }
        Ok(())
    }

    /// Return the events that a tool gets from one code object.
    fn get_local_events(vm: &Vm, tool_id: i32, code: ValueRef<'_>) -> PyResult<u32> {
        let code = code_object(code)?;
        Ok(vm.monitoring().local_events(tool(tool_id)?, &code))
    }

    /// Choose the events that a tool gets from one code object.
    fn set_local_events(vm: &mut Vm, tool_id: i32, code: ValueRef<'_>, event_set: i32) -> PyResult<()> {
        let (code, _, events) = (code_object(code)?, tool(tool_id)?, normalize(event_set)?);
        if events >= EventKind::Raise.bit() {
            return Err(error!(ValueError, "invalid local event set {events:#x}"));
        }
        let tool = tool_in_use(vm, tool_id)?;
        if vm.monitoring().local_events(tool, &code) != events {
            vm.monitoring().set_local_events(tool, &code, events);
            vm.publish_monitoring();
        }
        Ok(())
    }

    /// Undo every DISABLE that a callback has returned.
    fn restart_events(vm: &mut Vm) {
        vm.monitoring().restart();
        vm.publish_monitoring();
    }

    /// Return a dict of each event that is wanted of all code, with a bit for each tool that wants it.
    fn _all_events(vm: &Vm) -> PyResult<Owned<Dict>> {
        let tools = |kind: &EventKind| {
            (0..TOOLS).filter(|&tool| vm.monitoring().events(tool) & kind.bit() != 0).map(|tool| 1 << tool).sum()
        };
        let wanted = EventKind::ALL.iter().map(|kind| (kind, tools(kind))).filter(|&(_, tools): &(_, i64)| tools != 0);
        Dict::from_names(
            wanted.map(|(kind, tools)| (Str::intern_text(kind.name()), int(tools))).collect::<Vec<_>>().into_iter(),
        )
    }
}
