//! The objects that have been written, by identity.

use srpy_runtime::prelude::*;

const FIRST_BUCKETS: usize = 128;

#[derive(Trace, Default)]
pub struct Memo {
    /// Each object and its index in the pickle. Keeping the object keeps its id from being used again.
    entries: Vec<(usize, Value)>,
    /// A table with linear probing that is at most half full. A bucket is zero, or one more than a position in
    /// `entries`.
    buckets: Vec<u32>,
}

impl Memo {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The index of the object with this id, or else the bucket where it belongs. There are buckets.
    #[inline(always)]
    fn probe(&self, id: usize) -> Result<usize, usize> {
        let mask = self.buckets.len() - 1;
        let mut bucket = ((id as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
        while let Some(position) = self.buckets[bucket].checked_sub(1) {
            let (index, object) = &self.entries[position as usize];
            if object.view().id() == id {
                return Ok(*index);
            }
            bucket = (bucket + 1) & mask;
        }
        Err(bucket)
    }

    #[inline(always)]
    pub fn get(&self, object: ValueRef<'_>) -> Option<usize> {
        if self.buckets.is_empty() { None } else { self.probe(object.id()).ok() }
    }

    /// An object that is there already keeps its index.
    #[inline(always)]
    pub fn insert(&mut self, object: ValueRef<'_>, index: usize) -> PyResult<()> {
        if self.entries.len() * 2 >= self.buckets.len() {
            self.grow()?;
        }
        let vacancy = self.probe(object.id());
        self.entries.push((index, object.own()));
        if let Err(bucket) = vacancy {
            self.buckets[bucket] = self.entries.len() as u32;
        }
        Ok(())
    }

    #[inline(never)]
    fn grow(&mut self) -> PyResult<()> {
        let count = (self.buckets.len() * if self.buckets.len() < 1 << 16 { 4 } else { 2 }).max(FIRST_BUCKETS);
        u32::try_from(count / 2).map_err(|_| super::pickling_error("memo id too large for LONG_BINPUT"))?;
        let mut buckets = Vec::new();
        buckets.make_exact_room(count)?;
        buckets.resize(count, 0);
        self.entries.make_exact_room(count / 2 - self.entries.len())?;
        self.buckets = buckets;
        for position in 0..self.entries.len() {
            if let Err(bucket) = self.probe(self.entries[position].1.view().id()) {
                self.buckets[bucket] = position as u32 + 1;
            }
        }
        Ok(())
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, ValueRef<'_>)> {
        self.entries.iter().map(|(index, object)| (*index, object.view()))
    }
}
