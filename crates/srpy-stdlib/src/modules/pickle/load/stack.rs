//! The stack of the pickle machine. No instruction reaches below the last mark.

use std::vec::Drain;

use srpy_runtime::prelude::*;

use super::unpickling_error;

const FIRST_ROOM: usize = 96;

pub struct Stack {
    values: Vec<Value>,
    /// The height of the stack at each mark.
    marks: smallvec::SmallVec<[usize; 16]>,
}

impl Stack {
    pub fn new() -> Stack {
        Stack { values: Vec::with_capacity(FIRST_ROOM), marks: Default::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, value: Value) -> PyResult<()> {
        if self.values.len() == self.values.capacity() {
            self.values.make_room(1)?;
        }
        self.values.push(value);
        Ok(())
    }

    #[inline(always)]
    fn floor(&self) -> usize {
        self.marks.last().copied().unwrap_or(0)
    }

    #[cold]
    fn underflow(&self) -> PyErr {
        unpickling_error(if self.marks.is_empty() { "unpickling stack underflow" } else { "unexpected MARK found" })
    }

    /// Where the last `count` values start.
    #[inline(always)]
    pub fn last(&self, count: usize) -> PyResult<usize> {
        if self.values.len() - self.floor() >= count { Ok(self.values.len() - count) } else { Err(self.underflow()) }
    }

    #[inline(always)]
    pub fn top(&self) -> PyResult {
        Ok(self.values[self.last(1)?].clone())
    }

    #[inline(always)]
    pub fn pop(&mut self) -> PyResult {
        let index = self.last(1)?;
        Ok(self.values.swap_remove(index))
    }

    /// Drops the top value, or else the mark that is on top.
    pub fn discard(&mut self) -> PyResult<()> {
        if self.marks.last() == Some(&self.values.len()) { self.pop_mark().map(drop) } else { self.pop().map(drop) }
    }

    #[inline]
    pub fn mark(&mut self) -> PyResult<()> {
        self.marks.try_reserve(1).map_err(|_| PyErr::new(exc::MemoryError::class(), &[]))?;
        self.marks.push(self.values.len());
        Ok(())
    }

    /// Returns where the values after the mark start.
    #[inline]
    pub fn pop_mark(&mut self) -> PyResult<usize> {
        self.marks.pop().ok_or_else(|| unpickling_error("could not find MARK"))
    }

    #[inline]
    pub fn drain(&mut self, start: usize) -> Drain<'_, Value> {
        self.values.drain(start..)
    }

    /// The container under the values from `start` on, and those.
    #[inline]
    pub fn container_and_items(&mut self, start: usize) -> PyResult<(Value, Drain<'_, Value>)> {
        if start <= self.floor() {
            return Err(self.underflow());
        }
        Ok((self.values[start - 1].clone(), self.drain(start)))
    }
}
