//! The times and counts of a profile. Functions are known by number, and times are in the ticks of some clock.

use std::collections::HashMap;

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub calls: u64,
    pub recursive_calls: u64,
    /// With callees, and without counting a recursive call twice.
    pub total_time: i64,
    pub own_time: i64,
    /// How many such calls are running.
    depth: u32,
}

#[derive(Clone, Default)]
pub struct FunctionTotals {
    pub totals: Totals,
    /// By the number of the callee.
    pub callees: HashMap<usize, Totals>,
}

struct Running {
    function: usize,
    start: i64,
    in_callees: i64,
}

#[derive(Default)]
pub struct Profile {
    pub functions: Vec<FunctionTotals>,
    /// The calls that each thread is in.
    stacks: HashMap<u64, Vec<Running>>,
    pub records_callees: bool,
}

impl Totals {
    fn leave(&mut self, total_time: i64, own_time: i64) {
        self.depth = self.depth.saturating_sub(1);
        if self.depth == 0 {
            self.total_time = self.total_time.saturating_add(total_time);
        } else {
            self.recursive_calls += 1;
        }
        (self.own_time, self.calls) = (self.own_time.saturating_add(own_time), self.calls + 1);
    }
}

impl Profile {
    pub fn enter(&mut self, thread: u64, function: usize, now: i64) {
        self.functions.resize(self.functions.len().max(function + 1), FunctionTotals::default());
        self.functions[function].totals.depth += 1;
        let stack = self.stacks.entry(thread).or_default();
        if let Some(caller) = stack.last().filter(|_| self.records_callees) {
            self.functions[caller.function].callees.entry(function).or_default().depth += 1;
        }
        stack.push(Running { function, start: now, in_callees: 0 });
    }

    /// Ends a thread's innermost call, unless that began before the profile did.
    pub fn leave(&mut self, thread: u64, now: i64) {
        let Some(stack) = self.stacks.get_mut(&thread) else { return };
        let Some(Running { function, start, in_callees }) = stack.pop() else { return };
        let total_time = now.saturating_sub(start);
        let own_time = total_time.saturating_sub(in_callees);
        self.functions[function].totals.leave(total_time, own_time);
        let Some(caller) = stack.last_mut() else { return };
        caller.in_callees = caller.in_callees.saturating_add(total_time);
        if let Some(totals) = self.functions[caller.function].callees.get_mut(&function) {
            totals.leave(total_time, own_time);
        }
    }

    pub fn leave_all(&mut self, now: i64) {
        let depths: Vec<_> = self.stacks.iter().map(|(&thread, stack)| (thread, stack.len())).collect();
        depths.into_iter().for_each(|(thread, depth)| (0..depth).for_each(|_| self.leave(thread, now)));
        self.stacks.clear();
    }
}
