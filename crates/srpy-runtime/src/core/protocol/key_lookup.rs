//! Finding a key in a hash table when comparing may run Python.
//!
//! Python may change the table, so it never runs during a probe or under a latch. A probe passes over the keys
//! that it cannot compare natively, and notes them. If it finds nothing else, they are compared outside, and the
//! table is probed again with the results in hand. The probe that settles the matter is one atomic step.

use super::natively_equal;
use crate::prelude::*;

/// What one lookup has learnt about other keys.
#[derive(Default)]
pub struct KeyLookup {
    /// The first `compared` have been compared.
    candidates: Vec<(Value, bool)>,
    compared: usize,
    /// A probe meets the candidates in the same order as the last one did, unless the table has changed.
    expected: usize,
}

impl KeyLookup {
    /// Whether `candidate` is known to equal `key`.
    #[inline(always)]
    pub fn accepts(&mut self, candidate: ValueRef<'_>, key: ValueRef<'_>) -> bool {
        natively_equal(candidate, key).unwrap_or_else(|| self.recall(candidate))
    }

    #[inline(never)]
    fn recall(&mut self, candidate: ValueRef<'_>) -> bool {
        let mut order = (self.expected..self.compared).chain(0..self.expected);
        let Some(index) = order.find(|&index| self.candidates[index].0.view().is(candidate)) else {
            self.candidates.push((candidate.own(), false));
            return false;
        };
        self.expected = index + 1;
        self.candidates[index].1
    }

    /// Whether the last probe passed over keys that need comparing.
    #[inline(always)]
    pub fn has_pending(&self) -> bool {
        self.compared < self.candidates.len()
    }

    /// Compares those keys, up to the first that equals `key`.
    #[inline(never)]
    pub fn compare_pending(&mut self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        vm.check_interrupts()?;
        while let Some((candidate, equal)) = self.candidates.get_mut(self.compared) {
            *equal = vm.equals(candidate.view(), key)?;
            self.compared += 1;
            if *equal {
                self.candidates.truncate(self.compared);
            }
        }
        self.expected = 0;
        Ok(())
    }

    /// Makes ready for another key.
    #[inline(always)]
    pub fn reset(&mut self) {
        if !self.candidates.is_empty() {
            *self = KeyLookup::default();
        }
    }
}
