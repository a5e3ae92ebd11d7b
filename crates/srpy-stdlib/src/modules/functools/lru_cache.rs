//! The wrapper that `lru_cache` makes.
//!
//! A hit takes no lock, and only notes the time in its entry. A heap orders the entries by the time that each had
//! when it was queued. Eviction takes the oldest, and queues it again if it has been used since.
//!
//! While one thread has the cache, the clock ticks on each call, so the order is exact. Once it is shared, the clock
//! stops soon after each miss. Hits on a warm cache then write nothing, and count as one moment.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use srpy_runtime::core::protocol::natively_equal;
use srpy_runtime::core::types::function::BoundMethod;
use srpy_runtime::prelude::*;
use stackref::cell::{Table, TableEditor};

use super::striped_counter::StripedCounter;

/// How many hits after a miss a shared cache puts in exact order.
const ORDERED_HITS: u64 = 32;

/// A value in a bounded cache.
#[derive(Object)]
struct Entry {
    result: Value,
    last_used: AtomicU64,
}

/// An entry's place in the heap. It names the key by its hash and identity, so eviction compares nothing.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ticket {
    time: Reverse<u64>,
    hash: u64,
    key: usize,
}

/// In a key, it comes between the positional arguments and the keywords.
#[derive(Object)]
struct KeywordMark;

#[class(name = "_lru_keyword_mark", module = "functools")]
impl KeywordMark {}

#[derive(Object)]
pub struct LruCache {
    function: Value,
    max_size: Option<usize>,
    is_typed: bool,
    info_class: Value,
    /// Its values are results, or in a bounded cache, entries.
    cache: Owned<Dict>,
    /// Locked only under the latch of `cache`, so never waited for.
    tickets: Leaf<Mutex<BinaryHeap<Ticket>>>,
    clock: AtomicU64,
    last_miss: AtomicU64,
    hits: Leaf<StripedCounter>,
    misses: Leaf<StripedCounter>,
}

impl LruCache {
    fn is_shared(&self) -> bool {
        self.cache.table().is_shared()
    }

    #[inline(always)]
    fn hit(&self, stored: ValueRef<'_>) -> Value {
        self.hits.add_one(self.is_shared());
        let Some(entry) = stored.downcast::<Entry>() else { return stored.own() };
        let now = self.clock.load(Relaxed);
        if !self.is_shared() || now <= self.last_miss.load(Relaxed) + ORDERED_HITS {
            self.clock.store(now + 1, Relaxed);
        }
        if entry.last_used.load(Relaxed) != now {
            entry.last_used.store(now, Relaxed);
        }
        entry.result.clone()
    }

    fn evict(table: &mut TableEditor<'_>, tickets: &mut BinaryHeap<Ticket>) {
        // Other threads may keep using the entries, so each gets only one more chance.
        let mut chances = tickets.len();
        while let Some(ticket) = tickets.pop() {
            let Some(found) = table.find(ticket.hash, |key| key.id() == ticket.key) else { continue };
            let last_used = found.value.downcast::<Entry>().map_or(0, |entry| entry.last_used.load(Relaxed));
            if last_used <= ticket.time.0 || chances == 0 {
                table.remove(found.position);
                return;
            }
            chances -= 1;
            tickets.push(Ticket { time: Reverse(last_used), ..ticket });
        }
    }

    fn store(&self, table: &mut TableEditor<'_>, hash: u64, key: ValueRef<'_>, result: Value) -> PyResult<()> {
        let Some(max_size) = self.max_size else { return Ok(table.push(hash, key.own(), result)?) };
        let mut tickets = self.tickets.lock();
        if table.len() >= max_size {
            LruCache::evict(table, &mut tickets);
        }
        // Later than the hits before it, and earlier than those after it.
        let now = self.clock.load(Relaxed) + 1;
        self.clock.store(now + 1, Relaxed);
        self.last_miss.store(now, Relaxed);
        tickets.make_room(1)?;
        table.push(hash, key.own(), Owned::new(Entry { result, last_used: now.into() }).into_any())?;
        tickets.push(Ticket { time: Reverse(now), hash, key: key.id() });
        Ok(())
    }

    #[inline(never)]
    fn call_with_key(&self, vm: &mut Vm, hash: i64, key: ValueRef<'_>, args: Args<'_>) -> PyResult {
        if let Some(stored) = self.cache.get_hashed(vm, hash, key)? {
            return Ok(self.hit(stored.view()));
        }
        self.misses.add_one(self.is_shared());
        let result = vm.call_with(self.function.view(), args)?;
        // The call, or another thread, may have stored this key meanwhile.
        self.cache.edit_hashed(vm, hash, key, |table, position| match position {
            None => self.store(table, hash as u64, key, result.clone()),
            Some(_) => Ok(()),
        })??;
        Ok(result)
    }

    fn full_key(&self, args: Args<'_>) -> PyResult<Owned<Tuple>> {
        let mark = args.names.map(|_| KeywordMark::class().any());
        let keywords = args.keywords().iter().flat_map(|(name, value)| [name.any(), value]);
        let classes = args.values.iter().filter(|_| self.is_typed).map(|value| value.class().any());
        Tuple::from_slice(
            &args.positional().iter().copied().chain(mark).chain(keywords).chain(classes).collect::<Vec<_>>(),
        )
    }
}

/// Whether `key` is certainly a tuple of `values`.
fn is_tuple_of(key: ValueRef<'_>, values: &[ValueRef<'_>]) -> bool {
    key.downcast::<Tuple>().is_some_and(|key| {
        key.len() == values.len()
            && key.iter().zip(values).all(|(known, &value)| natively_equal(known, value) == Some(true))
    })
}

/// A function that remembers its results for the maxsize most recent sets of arguments, or for all if that is None.
#[class(name = "_lru_cache_wrapper", module = "functools", dict, weakref)]
impl LruCache {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named] user_function: ValueRef<'_>,
        #[named] maxsize: ValueRef<'_>,
        #[named] typed: bool,
        #[named] cache_info_type: ValueRef<'_>,
    ) -> PyResult<Owned<LruCache>> {
        if !vm.is_callable(user_function) {
            return Err(error!(TypeError, "the first argument must be callable"));
        }
        let max_size = vm.try_saturated_index(maxsize)?.map(|max_size| max_size.max(0) as usize);
        if max_size.is_none() && !maxsize.is_none() {
            return Err(error!(TypeError, "maxsize should be integer or None"));
        }
        let wrapper = LruCache {
            function: user_function.own(),
            max_size,
            is_typed: typed,
            info_class: cache_info_type.own(),
            cache: Dict::new(),
            tickets: Leaf::default(),
            clock: 0.into(),
            last_miss: 0.into(),
            hits: Leaf::default(),
            misses: Leaf::default(),
        };
        Ok(wrapper.into_object())
    }

    fn __call__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        if self.max_size == Some(0) {
            self.misses.add_one(self.is_shared());
            return vm.call_with(self.function.view(), args);
        }
        if self.is_typed || args.names.is_some() {
            let key = self.full_key(args)?;
            let hash = Tuple::hash_items(vm, key.as_slice())?;
            return self.call_with_key(vm, hash, key.any(), args);
        }
        let is_own_key = |value: &ValueRef<'_>| value.as_int().is_some() || value.downcast_slotless::<Str>().is_some();
        let single = args.values.first().copied().filter(|only| args.values.len() == 1 && is_own_key(only));
        let hash = match single {
            Some(only) => vm.hash(only)?,
            None => Tuple::hash_items(vm, args.values)?,
        };
        let matches = |key: ValueRef<'_>| {
            single.map_or_else(|| is_tuple_of(key, args.values), |only| natively_equal(key, only) == Some(true))
        };
        if let Some(found) = self.cache.table().find(vm, hash as u64, matches) {
            return Ok(self.hit(found.value));
        }
        let key = single.map_or_else(|| Tuple::from_slice(args.values).into_value(), Ref::into_value)?;
        self.call_with_key(vm, hash, key.view(), args)
    }

    fn __get__(this: ValueRef<'_>, instance: ValueRef<'_>, _class: Option<ValueRef<'_>>) -> Value {
        if instance.is_none() { this.own() } else { BoundMethod::bind(this, instance) }
    }

    /// Return the numbers of hits and misses, the greatest size and the present one.
    fn cache_info(&self, vm: &mut Vm) -> PyResult {
        let [hits, misses] = [&self.hits, &self.misses].map(|counter| int(counter.total() as i64));
        let fields = [hits, misses, self.max_size.into_value()?, self.cache.len(vm).into_value()?];
        vm.call(self.info_class.view(), Owned::view_all(&fields))
    }

    /// Forget all results and statistics.
    fn cache_clear(&self, vm: &mut Vm) {
        self.cache.table().edit(vm, |table| {
            table.assign(Table::default());
            *self.tickets.lock() = BinaryHeap::new();
        });
        self.hits.reset();
        self.misses.reset();
    }

    fn __reduce__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        vm.get_attr(this, name!("__qualname__"))
    }

    fn __copy__(this: ValueRef<'_>) -> ValueRef<'_> {
        this
    }

    fn __deepcopy__<'a>(this: ValueRef<'a>, _memo: ValueRef<'_>) -> ValueRef<'a> {
        this
    }
}
