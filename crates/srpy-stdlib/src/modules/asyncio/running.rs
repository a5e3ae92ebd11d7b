//! The loop and the task that each thread is running, and the list of all tasks.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicUsize};

use srpy_runtime::core::types::set::Set;
use srpy_runtime::prelude::*;
use stackref::Weak;
use stackref::cell::Vector;

use super::future::Future;
use super::{call_helper, loop_of};

#[derive(Object)]
struct Ticket(Weak);

/// A list that keeps nothing alive. It drops the dead, and finished tasks, whenever it has doubled.
#[derive(Trace, Default)]
struct Roll {
    tickets: Vector,
    survivors: AtomicUsize,
}

impl Roll {
    const MIN_BETWEEN_PURGES: usize = 64;

    fn add(&self, thread: &mut Thread, member: ValueRef<'_>) -> PyResult<()> {
        let Some(weak) = Weak::new(thread, member) else {
            return Err(error!(TypeError, "cannot create weak reference to '{}' object", member.type_name()));
        };
        if self.tickets.len(thread) >= 2 * self.survivors.load(Relaxed) + Roll::MIN_BETWEEN_PURGES {
            self.retain(thread, |member| Future::exactly(member).is_none_or(|task| task.is_pending()))?;
        }
        Ok(self.tickets.push(thread, Owned::new(Ticket(weak)).into_any())?)
    }

    fn holder(thread: &Thread, ticket: &Value) -> Option<Value> {
        ticket.view().downcast::<Ticket>()?.0.upgrade(thread)
    }

    fn members(&self, thread: &mut Thread) -> Vec<Value> {
        let tickets = self.tickets.edit(thread, |tickets| tickets.to_vec());
        tickets.iter().filter_map(|ticket| Roll::holder(thread, ticket)).collect()
    }

    fn retain(&self, thread: &mut Thread, is_wanted: impl Fn(ValueRef<'_>) -> bool) -> PyResult<()> {
        let mut kept = self.tickets.edit(thread, |tickets| tickets.to_vec());
        let (seen, last) = (kept.len(), kept.last().cloned());
        kept.retain(|ticket| Roll::holder(thread, ticket).is_some_and(|member| is_wanted(member.view())));
        self.survivors.store(kept.len(), Relaxed);
        Ok(self.tickets.edit(thread, |tickets| {
            // Others may have added tickets meanwhile. If one has removed any, its purge will do.
            let is_intact = last.is_some_and(|last| tickets.get(seen - 1).is_some_and(|it| it.view().is(last.view())));
            if is_intact { tickets.splice(0..seen, Owned::view_all(&kept)) } else { Ok(()) }
        })?)
    }
}

/// What the threads of an interpreter share.
#[derive(Object, Default)]
struct TaskRegistry {
    tasks: Roll,
    seats: Roll,
    last_task_number: AtomicI64,
}

/// One thread's place in asyncio.
#[derive(Object, Default)]
pub(super) struct RunningLoop {
    event_loop: Field,
    task: Field,
    registry: Field<TaskRegistry>,
    is_listed: AtomicBool,
}

/// The child goes on in no task.
pub(crate) fn after_fork_in_child(vm: &mut Vm) {
    RunningLoop::here(vm).task.set(vm, None);
}

impl RunningLoop {
    pub fn here(vm: &mut Vm) -> Owned<RunningLoop> {
        vm.thread_state()
    }

    fn registry(&self, vm: &mut Vm) -> Owned<TaskRegistry> {
        self.registry.load(vm).unwrap_or_else(|| {
            let registry = vm.interpreter_state();
            self.registry.get_or_set(vm, registry)
        })
    }

    pub fn next_task_number(&self, vm: &mut Vm) -> i64 {
        self.registry(vm).last_task_number.fetch_add(1, Relaxed) + 1
    }

    pub fn enlist(&self, vm: &mut Vm, task: ValueRef<'_>) -> PyResult<()> {
        self.registry(vm).tasks.add(vm, task)
    }

    fn is_running(&self, thread: &Thread, event_loop: ValueRef<'_>) -> bool {
        self.event_loop.get(thread).is_some_and(|running| running.is(event_loop))
    }

    fn check_running(&self, vm: &mut Vm, event_loop: ValueRef<'_>) -> PyResult<()> {
        if self.is_running(vm, event_loop) {
            return Ok(());
        }
        Err(error!(RuntimeError, "loop {} is not the running loop", *vm.repr(event_loop)?))
    }

    pub fn swap_task(&self, vm: &mut Vm, event_loop: ValueRef<'_>, task: Option<Value>) -> PyResult<Option<Value>> {
        self.check_running(vm, event_loop).map(|()| self.task.replace(vm, task))
    }

    pub fn enter(&self, vm: &mut Vm, event_loop: ValueRef<'_>, task: ValueRef<'_>) -> PyResult<()> {
        self.check_running(vm, event_loop)?;
        if let Some(other) = self.task.load(vm) {
            let (task, other) = (vm.repr(task)?, vm.repr(other.view())?);
            return Err(error!(
                RuntimeError,
                "Cannot enter into task {} while another task {} is being executed.", *task, *other
            ));
        }
        self.task.set(vm, task.own());
        Ok(())
    }

    pub fn leave(&self, vm: &mut Vm, event_loop: ValueRef<'_>, task: ValueRef<'_>) -> PyResult<()> {
        self.check_running(vm, event_loop)?;
        let current = self.task.load(vm).unwrap_or_else(none);
        if !current.view().is(task) {
            let (task, current) = (vm.repr(task)?, vm.repr(current.view())?);
            return Err(error!(
                RuntimeError,
                "Invalid attempt to leave task {} while task {} is entered.", *task, *current
            ));
        }
        self.task.set(vm, None);
        Ok(())
    }
}

fn given_or_running(vm: &mut Vm, event_loop: Option<ValueRef<'_>>) -> PyResult {
    event_loop.map_or_else(|| RunningLoop::get_running_loop(vm), |given| Ok(given.own()))
}

#[functions(FUNCTIONS)]
impl RunningLoop {
    /// Return the loop that this thread is running, or None.
    fn _get_running_loop(vm: &mut Vm) -> Option<Value> {
        RunningLoop::here(vm).event_loop.load(vm)
    }

    /// Record the loop that this thread is running, or None. It is for the use of event loops.
    fn _set_running_loop(vm: &mut Vm, r#loop: ValueRef<'_>) -> PyResult<()> {
        let running = RunningLoop::here(vm);
        running.event_loop.set(vm, (!r#loop.is_none()).then(|| r#loop.own()));
        let seats = &running.registry(vm).seats;
        if running.is_listed.swap(true, Relaxed) { Ok(()) } else { seats.add(vm, running.any()) }
    }

    /// Return the loop that this thread is running. Raise RuntimeError if there is none.
    fn get_running_loop(vm: &mut Vm) -> PyResult {
        RunningLoop::_get_running_loop(vm).ok_or_else(|| error!(RuntimeError, "no running event loop"))
    }

    /// Return the running loop, or else the one that has been set for this thread.
    pub(super) fn get_event_loop(vm: &mut Vm) -> PyResult {
        if let Some(running) = RunningLoop::_get_running_loop(vm) {
            return Ok(running);
        }
        let policy = call_helper(vm, "asyncio.events", name!("_get_event_loop_policy"), &[])?;
        vm.call_method(policy.view(), name!("get_event_loop"), &[])
    }

    /// Return the task that a loop is running, or None.
    fn current_task(
        vm: &mut Vm,
        #[named]
        #[or_none]
        r#loop: Option<ValueRef<'_>>,
    ) -> PyResult<Option<Value>> {
        let (running, event_loop) = (RunningLoop::here(vm), given_or_running(vm, r#loop)?);
        if running.is_running(vm, event_loop.view()) {
            return Ok(running.task.load(vm));
        }
        let seats = running.registry(vm).seats.members(vm);
        let mut seats = seats.iter().filter_map(|running| running.view().downcast::<RunningLoop>());
        Ok(seats.find(|running| running.is_running(vm, event_loop.view())).and_then(|running| running.task.load(vm)))
    }

    /// Return the set of a loop's unfinished tasks.
    fn all_tasks(
        vm: &mut Vm,
        #[named]
        #[or_none]
        r#loop: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Set>> {
        let (found, event_loop) = (Set::new(), given_or_running(vm, r#loop)?);
        for task in RunningLoop::here(vm).registry(vm).tasks.members(vm) {
            if !loop_of(vm, task.view())?.view().is(event_loop.view()) {
                continue;
            }
            let is_done = vm.call_method(task.view(), name!("done"), &[])?;
            if !vm.is_true(is_done.view())? {
                found.add(vm, task.view())?;
            }
        }
        Ok(found)
    }

    /// List a task of another implementation.
    #[name = "_register_task"]
    #[name = "_register_eager_task"]
    fn register(vm: &mut Vm, #[named] task: ValueRef<'_>) -> PyResult<()> {
        RunningLoop::here(vm).enlist(vm, task)
    }

    /// Take a task off the list.
    #[name = "_unregister_task"]
    #[name = "_unregister_eager_task"]
    fn unregister(vm: &mut Vm, #[named] task: ValueRef<'_>) -> PyResult<()> {
        RunningLoop::here(vm).registry(vm).tasks.retain(vm, |other| !other.is(task))
    }

    /// Make a task the current one, where there is none.
    fn _enter_task(vm: &mut Vm, #[named] r#loop: ValueRef<'_>, #[named] task: ValueRef<'_>) -> PyResult<()> {
        RunningLoop::here(vm).enter(vm, r#loop, task)
    }

    /// Undo _enter_task().
    fn _leave_task(vm: &mut Vm, #[named] r#loop: ValueRef<'_>, #[named] task: ValueRef<'_>) -> PyResult<()> {
        RunningLoop::here(vm).leave(vm, r#loop, task)
    }

    /// Make a task, or None, the current one, and return the one that was.
    fn _swap_current_task(
        vm: &mut Vm,
        #[named] r#loop: ValueRef<'_>,
        #[named] task: ValueRef<'_>,
    ) -> PyResult<Option<Value>> {
        RunningLoop::here(vm).swap_task(vm, r#loop, (!task.is_none()).then(|| task.own()))
    }
}
