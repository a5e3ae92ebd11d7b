//! Attached threads and safepoints.
//!
//! A thread touches the heap only while it is *attached*. It detaches before it blocks, and a thread that
//! stops for a collection does just the same. So the world is stopped when all other threads are detached.
//!
//! Polling counts down. When the count runs out, or another thread zeroes it, the thread takes a safepoint.
//! The countdown is not an atomic operation, so zeroing it can be lost: that only delays the safepoint.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::fence;
use std::time::Duration;

use crate::bias::Bias;
use crate::collector::pacing::Budget;
use crate::destroy::Destruction;
use crate::event::{self, Event};
use crate::header::{Header, NO_OWNER};
use crate::heap::{self, Heap, SharedHeap};
use crate::qsbr::{self, RetireList};
use crate::runtime::RuntimeId;
use crate::stack::Slot;
use crate::stack_ref::Stored;
use crate::statistics::Sample;
use crate::sync::{self, AtomicBool, AtomicI32, AtomicPtr, AtomicU64, AtomicUsize, Mutex, weakened};
use crate::word::Word;
use crate::{checker, count, single_threaded, trace, world};

/// The number of polls between two safepoints.
const POLLS_PER_SAFEPOINT: i32 = 2000;
/// The id of a detached thread, which owns no object.
const DETACHED: u16 = u16::MAX;

/// Reports the uncounted words in a runtime's frames. Another thread may call it while this one is detached.
#[derive(Clone, Copy)]
pub struct StackScanner {
    /// Passed to `scan`.
    pub context: *const (),
    /// Calls its second argument with each reference. Counted, immediate and null ones may be reported too.
    pub scan: unsafe fn(*const (), &mut dyn FnMut(Stored)),
}

#[derive(Default)]
pub(crate) struct Inbox {
    pub attached: bool,
    /// Counts that other threads could not drop, because they are in this thread's share.
    pub releases: Vec<Word>,
    /// Counts of this thread's objects that others want to be hot.
    pub heatings: Vec<Word>,
}

/// What rule 4 guards.
#[derive(Default)]
pub(crate) struct Private {
    pub heap: Heap,
    pub destruction: Destruction,
    pub runtime: Cell<RuntimeId>,
    pub retired: RefCell<RetireList>,
    pub events: RefCell<VecDeque<Event>>,
    pub roots: RefCell<Vec<Word>>,
    pub stacks: RefCell<Vec<NonNull<Vec<Slot>>>>,
    pub scanner: Cell<Option<StackScanner>>,
    pub atomic_counts: Cell<u32>,
    pub shared_writes: Cell<u32>,
    pub samples: RefCell<Vec<Sample>>,
    pub may_run_solo: Cell<bool>,
    pub safepoints_alone: Cell<u32>,
}

/// A thread's id and heap. It outlives the thread, and passes to a later one.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Record {
    pub id: u16,
    pub countdown: AtomicI32,
    pub has_mail: AtomicBool,
    /// The epoch at this thread's last safepoint, or the greatest one while it is detached.
    pub epoch: AtomicU64,
    pub budget: Budget,
    pub inbox: Mutex<Inbox>,
    pub shared_heap: SharedHeap,
    #[cfg(feature = "checked")]
    pub ledger: Mutex<checker::ledger::Ledger>,
    #[cfg(feature = "checked")]
    pub counters: crate::statistics::Counters,
    pub private: Private,
}

// SAFETY: rule 4 gives one thread at a time the private part, and the inbox's lock orders each handover.
unsafe impl Sync for Record {}

static RECORDS: [AtomicPtr<Record>; DETACHED as usize] =
    [const { AtomicPtr::new(std::ptr::null_mut()) }; DETACHED as usize];
static LAST_ID: AtomicUsize = AtomicUsize::new(NO_OWNER as usize);
static UNUSED_RECORDS: Mutex<Vec<&'static Record>> = Mutex::new(Vec::new());
static ATTACHED_THREADS: AtomicUsize = AtomicUsize::new(0);

sync::per_thread! {
    static CURRENT: Cell<Option<&'static Record>> = const { Cell::new(None) };
    static CURRENT_BIAS: Cell<Bias> = const { Cell::new(Bias::of(DETACHED)) };
    /// The record that this thread's token stands for, while it has one.
    static TOKEN: Cell<Option<&'static Record>> = const { Cell::new(None) };
    static LEASE: Lease = Lease::new();
}

/// The record of this thread, while it is attached.
#[inline(always)]
pub(crate) fn current() -> Option<&'static Record> {
    CURRENT.get()
}

/// The record of this thread, if it is attached or has a token.
pub(crate) fn own_or_current() -> Option<&'static Record> {
    current().or(TOKEN.get())
}

#[inline(always)]
pub(crate) fn current_bias() -> Bias {
    CURRENT_BIAS.get()
}

/// Where this thread's [`current_bias`] is.
pub(crate) fn bias_address() -> *const u32 {
    CURRENT_BIAS.with(|bias| bias.as_ptr().cast_const().cast())
}

#[inline(always)]
pub(crate) fn current_id() -> u16 {
    current_bias().id()
}

#[inline(always)]
pub(crate) fn is_attached() -> bool {
    current_bias() != Bias::of(DETACHED)
}

fn act_as(record: Option<&'static Record>) {
    CURRENT.set(record);
    CURRENT_BIAS.set(Bias::of(record.map_or(DETACHED, |record| record.id)));
}

/// Whether no other thread is attached. One that attaches later sees all that this one has written.
pub(crate) fn is_alone() -> bool {
    single_threaded::is_solo() || {
        fence(SeqCst);
        attached_count() == 1
    }
}

pub(crate) fn attached_count() -> usize {
    ATTACHED_THREADS.load(SeqCst)
}

/// Runs `work` attached. A reference may be cloned or dropped anywhere, so counting goes through this.
#[inline]
pub(crate) fn while_attached<R>(work: impl FnOnce(&'static Record) -> R) -> R {
    let (record, _attachment) = current().map_or_else(TemporaryAttachment::begin, |record| (record, None));
    work(record)
}

/// Runs `work` on a detached thread, unless attaching means waiting for another thread, which is then attached.
pub(crate) fn try_while_attached(work: impl FnOnce()) -> bool {
    let (record, lease) = own_record();
    let attachment = record.try_attach().then(|| TemporaryAttachment { record, _lease: lease });
    attachment.as_ref().map(|_| work()).is_some()
}

/// This thread's record, or a borrowed one if its own has gone with its thread-local storage.
fn own_record() -> (&'static Record, Option<Lease>) {
    let own = TOKEN.get().or_else(|| LEASE.try_with(|lease| lease.0).ok());
    own.map(|record| (record, None)).unwrap_or_else(|| {
        let lease = Lease::new();
        (lease.0, Some(lease))
    })
}

/// A short attachment without a token.
struct TemporaryAttachment {
    record: &'static Record,
    _lease: Option<Lease>,
}

impl TemporaryAttachment {
    #[cold]
    fn begin() -> (&'static Record, Option<TemporaryAttachment>) {
        let (record, lease) = own_record();
        record.attach();
        (record, Some(TemporaryAttachment { record, _lease: lease }))
    }
}

impl Drop for TemporaryAttachment {
    fn drop(&mut self) {
        self.record.detach();
    }
}

/// A thread's hold on a record.
struct Lease(&'static Record);

impl Lease {
    fn new() -> Lease {
        let mut unused = UNUSED_RECORDS.lock();
        Lease(unused.pop().unwrap_or_else(|| {
            let id = LAST_ID.load(Relaxed) + 1;
            assert!(id < RECORDS.len(), "at most 65,534 threads use the heap at once");
            let record = Box::leak(Box::new(Record { id: id as u16, epoch: u64::MAX.into(), ..Record::default() }));
            RECORDS[id].store(record, Release);
            LAST_ID.store(id, SeqCst);
            record
        }))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let record = self.0;
        // A token that is still out may be used by a later thread-local destructor, so it takes over the lease.
        if TOKEN.get().is_some() {
            return;
        }
        record.attach();
        record.collect_at_exit();
        let has_roots = Cell::new(false);
        record.detach_after(&|| {
            // Thread-local storage may still hold references to local objects. Shared, they need no particular thread.
            trace::share_with(|tracer| heap::spaces::for_each_local(record, |object| tracer.reach(object)));
            has_roots.set(!record.private.roots.borrow().is_empty() || !record.private.stacks.borrow().is_empty());
        });
        if !has_roots.get() {
            UNUSED_RECORDS.lock().push(record);
        }
    }
}

impl Record {
    pub fn with_id(id: u16) -> Option<&'static Record> {
        // SAFETY: records are never freed.
        unsafe { RECORDS.get(usize::from(id))?.load(Acquire).as_ref() }
    }

    pub fn all() -> impl Iterator<Item = &'static Record> {
        (1..=LAST_ID.load(SeqCst)).filter_map(|id| Record::with_id(id as u16))
    }

    /// Callers follow rule 4.
    #[inline(always)]
    pub fn private(&self) -> &Private {
        &self.private
    }

    #[inline]
    pub fn interrupt(&self) {
        self.countdown.store(0, Relaxed);
    }

    /// One turn of waiting for this thread to reach a safepoint.
    pub fn wait_for_safepoint(&self, attempts: &mut u32) {
        self.interrupt();
        *attempts = attempts.saturating_add(1);
        if *attempts < 100 { sync::yield_now() } else { sync::sleep(Duration::from_micros(50)) }
    }

    pub fn post(&self, event: Event) {
        self.private.events.borrow_mut().push_back(event);
        self.interrupt();
    }

    fn attach(&'static self) {
        let mut running = None;
        loop {
            let mut inbox = self.inbox.lock();
            if !world::is_stopping() || weakened!(AttachWhileStopped) {
                inbox.attached = true;
                break;
            }
            drop(inbox);
            // Held until we are attached, so that back-to-back collections cannot starve us.
            running = Some(world::wait_until_running());
        }
        drop(running);
        self.announce();
        single_threaded::wait_until_left();
        act_as(Some(self));
    }

    fn announce(&self) {
        self.epoch.store(qsbr::epoch(), SeqCst);
        ATTACHED_THREADS.fetch_add(1, SeqCst);
        fence(SeqCst);
    }

    /// Undoes [`Record::announce`]. Returns whether no thread is attached now.
    fn withdraw(&self) -> bool {
        self.epoch.store(u64::MAX, Release);
        ATTACHED_THREADS.fetch_sub(1, SeqCst) == 1
    }

    /// Attaches, unless another thread is solo or is stopping the world. That one then detaches later than this returns.
    fn try_attach(&'static self) -> bool {
        // While the inbox is locked, nobody can take this thread for attached, or for stopped.
        let mut inbox = self.inbox.lock();
        while !world::is_stopping() {
            self.announce();
            if !single_threaded::is_in_force() {
                inbox.attached = true;
                act_as(Some(self));
                return true;
            }
            if !self.withdraw() {
                break;
            }
        }
        false
    }

    fn detach(&'static self) {
        self.detach_after(&|| ());
    }

    /// Runs `last` after any destructor that detaching runs. The thread ends up detached even if one panics.
    fn detach_after(&'static self, last: &dyn Fn()) {
        struct Retry<'a>(&'static Record, &'a dyn Fn());
        impl Drop for Retry<'_> {
            fn drop(&mut self) {
                self.0.detach_after(self.1);
            }
        }
        let retry = Retry(self, last);
        single_threaded::leave(self);
        loop {
            self.read_mail();
            qsbr::hand_over(self);
            if TOKEN.get().is_none() {
                event::abandon(self, 0);
            }
            last();
            let mut inbox = self.inbox.lock();
            if inbox.releases.is_empty() && inbox.heatings.is_empty() {
                let was_last = self.withdraw();
                inbox.attached = false;
                drop(inbox);
                act_as(None);
                // Another thread may have left while we did, and nobody else would release what it handed over.
                if !(was_last && qsbr::has_orphans()) {
                    return std::mem::forget(retry);
                }
                sync::yield_now();
                if !self.try_attach() {
                    return std::mem::forget(retry);
                }
            }
        }
    }

    pub fn read_mail(&self) {
        if self.has_mail.load(Relaxed) {
            let mut inbox = self.inbox.lock();
            self.has_mail.store(false, Relaxed);
            let (heatings, releases) = (std::mem::take(&mut inbox.heatings), std::mem::take(&mut inbox.releases));
            drop(inbox);
            // SAFETY: each sender gave a count away.
            unsafe {
                for word in &heatings {
                    count::unbias(Header::at(word.0), 0);
                }
                heatings.into_iter().chain(releases).for_each(|word| count::close(word));
            }
        }
    }
}

/// # Safety
/// This is the child of a fork that `own`'s thread made while the world was stopped.
pub(crate) unsafe fn forget_others(own: &Record) {
    // SAFETY: the holders are gone. A detached thread only reads its inbox, and the list is not read again.
    unsafe {
        if UNUSED_RECORDS.is_locked() {
            UNUSED_RECORDS.data_ptr().write(Vec::new());
            UNUSED_RECORDS.force_unlock(Default::default());
        }
        Record::all()
            .filter(|other| other.inbox.is_locked())
            .for_each(|other| other.inbox.force_unlock(Default::default()));
    }
    // New threads will reuse the stacks that these point into.
    for other in Record::all().filter(|other| other.id != own.id) {
        other.private.scanner.set(None);
        other.private.stacks.borrow_mut().clear();
    }
}

/// The token of an attached thread. Dropping it detaches the thread.
///
/// A view read from a cell borrows the token. Stores and safepoints take it by `&mut`, so no view outlives them.
/// Others wait for an attached thread, so it must [poll](Thread::poll), and [detach](Thread::detach) to block.
#[doc(alias = "PyThreadState")]
pub struct Thread {
    pub(crate) record: &'static Record,
    not_send: PhantomData<*const ()>,
}

/// Brings a thread to its next safepoint early, from any thread or from a signal handler.
#[derive(Clone, Copy)]
pub struct Interrupter(&'static Record);

impl Interrupter {
    /// Makes a poll in the near future return true.
    pub fn interrupt(self) {
        self.0.interrupt();
    }
}

impl Thread {
    /// Attaches the current thread to the heap.
    ///
    /// # Panics
    /// If the thread has a token already, is in the middle of dropping an object, or is destroying its
    /// thread-locals and has destroyed the heap's.
    pub fn attach() -> Thread {
        Thread::try_attach().expect("this thread is attached already")
    }

    /// Like [`Thread::attach`], but gives `None` where that panics.
    pub fn try_attach() -> Option<Thread> {
        let record = LEASE.try_with(|lease| lease.0).ok().filter(|_| TOKEN.get().is_none() && !is_attached())?;
        TOKEN.set(Some(record));
        record.attach();
        Some(Thread { record, not_send: PhantomData })
    }

    /// A `Drop` that reaches the token through thread-local storage must not collect half-dropped objects.
    pub(crate) fn assert_not_destroying(&self) {
        assert!(!self.record.private.destruction.is_running(), "no safepoint is allowed while an object is dropped");
    }

    /// Runs `blocking` detached, so that other threads need not wait for this one. It is a safepoint.
    pub fn detach<R>(&mut self, blocking: impl FnOnce() -> R) -> R {
        self.run_detached(&|| (), blocking)
    }

    /// Like [`Thread::detach`], but any [`Event`] that detaching causes is left to the threads that stay awake.
    pub fn sleep<R>(&mut self, blocking: impl FnOnce() -> R) -> R {
        let (record, pending) = (self.record, self.record.private.events.borrow().len());
        self.run_detached(&|| event::abandon(record, pending), blocking)
    }

    /// The first half of [`Thread::sleep`], for a runtime that C calls back in the middle of a blocking call.
    ///
    /// # Safety
    /// Until [`Thread::end_sleep`], this thread uses neither the token nor any value.
    #[doc(hidden)]
    pub unsafe fn begin_sleep(&mut self) {
        self.assert_not_destroying();
        let (record, pending) = (self.record, self.record.private.events.borrow().len());
        record.detach_after(&|| event::abandon(record, pending));
    }

    /// # Safety
    /// It follows a [`Thread::begin_sleep`].
    #[doc(hidden)]
    pub unsafe fn end_sleep(&mut self) {
        self.record.attach();
    }

    fn run_detached<R>(&mut self, last: &dyn Fn(), blocking: impl FnOnce() -> R) -> R {
        struct Reattach(&'static Record);
        impl Drop for Reattach {
            fn drop(&mut self) {
                self.0.attach();
            }
        }
        self.assert_not_destroying();
        let _reattach = Reattach(self.record);
        self.record.detach_after(last);
        blocking()
    }

    /// Whether it is time to call [`Thread::safepoint`]. Call it in every loop that may run long.
    #[inline(always)]
    pub fn poll(&self) -> bool {
        let left = self.record.countdown.load(Relaxed).wrapping_sub(1);
        self.record.countdown.store(left, Relaxed);
        left < 0
    }

    /// Stops if another thread asks for it, releases what has waited long enough, and collects if that is due.
    /// Afterwards, handle each [`Thread::next_event`].
    pub fn safepoint(&mut self) {
        self.assert_not_destroying();
        let record = self.record;
        record.countdown.store(POLLS_PER_SAFEPOINT, Relaxed);
        single_threaded::pass_safepoint(record);
        if world::is_stopping() {
            self.detach(|| ());
        }
        record.read_mail();
        qsbr::pass_safepoint(record);
        if qsbr::is_over_budget(record) {
            qsbr::release_all(record, &self.stop_the_world());
        }
        if checker::is_stressed() {
            self.collect_all();
            // The poll that led here may be repeated, and must then let the thread go on.
            record.countdown.store(1, Relaxed);
        } else {
            self.collect_as_due();
        }
    }

    /// Lets this thread skip locks and grace periods while no other is attached. In return, another that attaches
    /// waits for this one's next safepoint. So this one must poll often, and never block while it is attached.
    pub fn allow_solo(&mut self) {
        self.record.private.may_run_solo.set(true);
    }

    /// Whether no other thread touches the heap before this one's next safepoint. See [`Thread::allow_solo`].
    #[inline(always)]
    pub fn is_solo(&self) -> bool {
        single_threaded::is_solo()
    }

    /// A way for others to bring this thread to a safepoint.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.record)
    }

    /// Tells the collector how to find the uncounted words in this thread's frames.
    ///
    /// # Safety
    /// Until it is replaced, the scanner can be called at any safepoint, and reports only live values.
    pub unsafe fn set_stack_scanner(&mut self, scanner: Option<StackScanner>) {
        self.record.private.scanner.set(scanner);
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        let private = &self.record.private;
        private.scanner.set(None);
        if private.destruction.is_running() {
            return private.destruction.release_token_afterwards();
        }
        release_token(self.record);
    }
}

/// Detaches a thread whose token has been dropped.
pub(crate) fn release_token(record: &'static Record) {
    record.private.may_run_solo.set(false);
    record.private.runtime.take();
    TOKEN.set(None);
    // Its end gives the record back too, if the token has outlived the thread's own lease.
    let _attachment = TemporaryAttachment { record, _lease: LEASE.try_with(|_| ()).is_err().then(|| Lease(record)) };
    record.private.samples.take();
}
