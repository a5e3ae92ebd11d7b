//! What `sync` offers under shuttle. Outside an execution, each stand-in acts as the real thing.

use std::alloc::{self, Layout};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::{Deref, DerefMut};
use std::sync::{TryLockError, atomic};
use std::thread::AccessError;
use std::time::Duration;

use parking_lot::MutexGuard;
use shuttle::current::try_get_current_task;

pub const MAX_THREADS: usize = 4;

thread_local! {
    /// What this execution has freed, by address.
    static QUARANTINE: RefCell<BTreeMap<usize, Layout>> = const { RefCell::new(BTreeMap::new()) };
}

fn is_exploring() -> bool {
    try_get_current_task().is_some()
}

fn assert_allocated(address: usize) {
    let last_below = QUARANTINE.with_borrow(|freed| freed.range(..=address).next_back().map(|(&at, &it)| (at, it)));
    assert!(last_below.is_none_or(|(start, layout)| address >= start + layout.size()), "use after free");
}

/// Lets another thread run, before this one uses `address`.
fn step(address: usize) {
    if is_exploring() {
        shuttle::thread::sleep(Duration::ZERO);
        assert_allocated(address);
    }
}

/// # Safety
/// As for [`alloc::dealloc`].
pub unsafe fn dealloc(memory: *mut u8, layout: Layout) {
    if is_exploring() {
        assert_allocated(memory.addr());
        QUARANTINE.with_borrow_mut(|freed| freed.insert(memory.expose_provenance(), layout));
    } else {
        // SAFETY: the caller's promise.
        unsafe { alloc::dealloc(memory, layout) }
    }
}

pub(super) fn free_quarantined() {
    for (address, layout) in QUARANTINE.take() {
        // SAFETY: `dealloc` was given this memory.
        unsafe { alloc::dealloc(std::ptr::with_exposed_provenance_mut(address), layout) }
    }
}

pub fn yield_now() {
    if is_exploring() { shuttle::thread::yield_now() } else { std::thread::yield_now() }
}

pub fn spin_loop() {
    yield_now();
}

pub fn sleep(_: Duration) {
    yield_now();
}

/// An atomic with the layout of the real one. Each operation derefs it once, and that is a step.
#[derive(Default)]
#[repr(transparent)]
pub struct Scheduled<A>(A);

impl<A> Deref for Scheduled<A> {
    type Target = A;
    fn deref(&self) -> &A {
        step(std::ptr::from_ref(self).addr());
        &self.0
    }
}

impl<A> DerefMut for Scheduled<A> {
    fn deref_mut(&mut self) -> &mut A {
        &mut self.0
    }
}

macro_rules! atomics {
    ($($name:ident$(<$target:ident>)?($value:ty)),*) => {$(
        pub type $name$(<$target>)? = Scheduled<atomic::$name$(<$target>)?>;

        impl$(<$target>)? $name$(<$target>)? {
            pub const fn new(value: $value) -> Self {
                Scheduled(atomic::$name::new(value))
            }

            /// # Safety
            /// As for the real one.
            #[allow(dead_code, reason = "only some of the types lie in raw buffers")]
            pub unsafe fn from_ptr<'a>(pointer: *mut $value) -> &'a Self {
                // SAFETY: the caller's promise, and the layouts are the same.
                unsafe { &*pointer.cast() }
            }
        }

        impl$(<$target>)? From<$value> for $name$(<$target>)? {
            fn from(value: $value) -> Self {
                Self::new(value)
            }
        }
    )*};
}

atomics! {
    AtomicBool(bool), AtomicI32(i32), AtomicPtr<T>(*mut T), AtomicU8(u8), AtomicU16(u16), AtomicU32(u32),
    AtomicU64(u64), AtomicUsize(usize)
}

#[derive(Default)]
pub struct Mutex<T>(parking_lot::Mutex<T>);

impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Mutex(parking_lot::Mutex::new(value))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        acquire(|| self.0.try_lock())
    }
}

impl<T> Deref for Mutex<T> {
    type Target = parking_lot::Mutex<T>;
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

pub fn lock(mutex: &std::sync::Mutex<()>) -> std::sync::MutexGuard<'_, ()> {
    acquire(|| match mutex.try_lock() {
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        attempt => attempt.ok(),
    })
}

/// Blocking would stop all of shuttle's threads.
fn acquire<G>(attempt: impl Fn() -> Option<G>) -> G {
    step(0);
    loop {
        match attempt() {
            Some(guard) => return guard,
            None => yield_now(),
        }
    }
}

/// A thread-local with one value for each of shuttle's threads. The values last from one execution to the next.
pub struct LocalKey<T: 'static> {
    pub values: &'static std::thread::LocalKey<[std::cell::OnceCell<T>; MAX_THREADS]>,
    pub first_value: fn() -> T,
}

impl<T> LocalKey<T> {
    pub fn try_with<R>(&self, work: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        let thread = try_get_current_task().map_or(0, usize::from);
        self.values.try_with(|values| work(values[thread].get_or_init(self.first_value)))
    }

    pub fn with<R>(&self, work: impl FnOnce(&T) -> R) -> R {
        self.try_with(work).expect("the thread-local has not been destroyed")
    }
}

impl<T: Copy> LocalKey<std::cell::Cell<T>> {
    pub fn get(&self) -> T {
        self.with(std::cell::Cell::get)
    }

    pub fn replace(&self, value: T) -> T {
        self.with(|cell| cell.replace(value))
    }

    pub fn set(&self, value: T) {
        self.replace(value);
    }
}

macro_rules! per_thread {
    ($($(#[$attribute:meta])* static $name:ident: $value:ty = $first:expr;)*) => {$(
        $(#[$attribute])*
        static $name: crate::sync::LocalKey<$value> = {
            use std::cell::OnceCell;

            use crate::sync::{LocalKey, MAX_THREADS};
            thread_local!(static VALUES: [OnceCell<$value>; MAX_THREADS] = const { [const { OnceCell::new() }; _] });
            LocalKey { values: &VALUES, first_value: || $first }
        };
    )*};
}
pub(crate) use per_thread;
