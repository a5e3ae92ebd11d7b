//! When to collect, and what.
//!
//! | collection | is due when | stops |
//! | --- | --- | --- |
//! | young local objects | the thread has filled its nursery | the thread |
//! | young shared objects | enough have come out of all the nurseries | the world |
//! | all local objects | the thread's memory has grown by their size, and others are running | the thread |
//! | all objects | all memory has grown by their size | the world |
//!
//! Memory that is freed and used again at once is not charged, so a program without cycles that keeps its size is never
//! collected. Where young collections find little, they come more seldom, and at last most young objects are promoted
//! without one. The old ones' work is proportional to growth.
#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU32, AtomicUsize};

use super::{Outcome, Scope};
use crate::heap::spaces::Space;
use crate::thread::{self, Record};

/// A threshold of this many is a nursery of 1 MB.
const DEFAULT_THRESHOLDS: [usize; 3] = [2000, 10, 10];
const BYTES_PER_THRESHOLD: usize = 512;
/// How often a nursery, and the limit of young shared objects, may double. That keeps either to 8 MB.
const MAX_DOUBLINGS: [u32; 2] = [3, 2];
/// Most of what a thread makes first is there to stay.
const FIRST_DOUBLINGS: u32 = 2;
/// A collection has found little if it frees less than this part of what brought it on.
const LITTLE: isize = 16;
/// How often the largest nursery may fill without a collection, after one that has found little.
/// Once that has made memory grow counts as [`GROWN_SKIPS`].
const SKIPS: u32 = 8;
const GROWN_SKIPS: u32 = 3;
/// The least growth that is worth a collection of old objects.
const MIN_GROWTH: isize = 8 << 20;
/// Of memory whose release goes unnoticed, this part is taken to stay.
const ESTIMATE_STAYS: isize = 8;

static AUTOMATIC: AtomicBool = AtomicBool::new(true);
static THRESHOLDS: [AtomicUsize; 3] = {
    let [young, middle, old] = DEFAULT_THRESHOLDS;
    [AtomicUsize::new(young), AtomicUsize::new(middle), AtomicUsize::new(old)]
};

/// The bytes of the young shared objects, with their part of the memory outside the pages.
static YOUNG_SHARED: AtomicIsize = AtomicIsize::new(0);
static SHARED_DOUBLINGS: AtomicU32 = AtomicU32::new(0);
/// How many more bytes of them are promoted without a collection.
static SHARED_TO_SKIP: AtomicIsize = AtomicIsize::new(0);
/// Of all memory, since the last full collection.
static GROWTH: AtomicIsize = AtomicIsize::new(0);
/// What tracing the survivors of that collection has cost, in bytes: the local ones, and the shared.
static COSTS: [AtomicIsize; 2] = [const { AtomicIsize::new(0) }; 2];

/// A thread has exited, and so cannot make the collections that it has made due.
static HAS_EXITED: AtomicBool = AtomicBool::new(false);

/// One thread's figures. They only guide, so an update that is lost in a race does no harm.
pub(crate) struct Budget {
    /// What has been charged since the nursery was emptied, and how much of that lies outside the pages.
    used: AtomicIsize,
    used_outside: AtomicIsize,
    doublings: AtomicU32,
    skips: AtomicU32,
    /// Of the thread's memory since its old objects were collected, and what that was when the nursery was emptied.
    growth: AtomicIsize,
    earlier_growth: AtomicIsize,
    local_bytes: AtomicIsize,
}

impl Default for Budget {
    fn default() -> Budget {
        let (used, used_outside, skips, growth, earlier_growth, local_bytes) = Default::default();
        Budget { used, used_outside, doublings: FIRST_DOUBLINGS.into(), skips, growth, earlier_growth, local_bytes }
    }
}

/// Turns collection at safepoints on or off, for all threads.
pub fn set_automatic_collection(enabled: bool) {
    AUTOMATIC.store(enabled, Relaxed);
}

/// Whether safepoints collect.
pub fn automatic_collection() -> bool {
    AUTOMATIC.load(Relaxed)
}

/// Says how seldom each [`Generation`](crate::Generation) is collected, for all threads. They start as CPython's, 2000,
/// 10 and 10, and each interval is in proportion. While the first is zero, safepoints do not collect.
pub fn set_collection_thresholds(thresholds: [usize; 3]) {
    THRESHOLDS.iter().zip(thresholds).for_each(|(place, threshold)| place.store(threshold.min(1 << 24), Relaxed));
    restart();
}

/// Forgets that collections have found little.
pub(super) fn restart() {
    for record in Record::all() {
        record.budget.doublings.store(0, Relaxed);
        record.budget.skips.store(0, Relaxed);
    }
    SHARED_DOUBLINGS.store(0, Relaxed);
    SHARED_TO_SKIP.store(0, Relaxed);
}

/// Only the figure's own thread writes it as a rule, so this takes no lock.
fn add(figure: &AtomicIsize, bytes: isize) -> isize {
    let sum = figure.load(Relaxed).saturating_add(bytes);
    figure.store(sum, Relaxed);
    sum
}

fn least_nursery() -> isize {
    let threshold = Some(THRESHOLDS[0].load(Relaxed)).filter(|&it| it != 0).unwrap_or(DEFAULT_THRESHOLDS[0]);
    (threshold * BYTES_PER_THRESHOLD) as isize
}

pub(crate) fn nursery_bytes(record: &Record) -> usize {
    (least_nursery() as usize) << record.budget.doublings.load(Relaxed)
}

fn scaled(bytes: isize, generation: usize) -> isize {
    (bytes / DEFAULT_THRESHOLDS[generation] as isize)
        .saturating_mul(THRESHOLDS[generation].load(Relaxed).max(1) as isize)
}

fn young_shared_limit() -> isize {
    scaled((2 * least_nursery()) << SHARED_DOUBLINGS.load(Relaxed), 1)
}

fn growth_limit() -> isize {
    let ([local, shared], others) =
        (COSTS.each_ref().map(|cost| cost.load(Relaxed)), thread::attached_count() as isize - 1);
    // Threads that run side by side collect their own old objects, and each has a nursery to fill.
    let allowance = if others > 0 { local + others * (least_nursery() << FIRST_DOUBLINGS) } else { 0 };
    scaled((local + shared).max(MIN_GROWTH) + allowance, 2)
}

fn is_nursery_full(record: &Record) -> bool {
    record.budget.used.load(Relaxed) > nursery_bytes(record) as isize
}

/// Notes blocks that have joined the nursery.
pub(crate) fn charge_blocks(record: &Record, bytes: usize) {
    add(&record.budget.used, bytes as isize);
    if is_nursery_full(record) {
        record.interrupt();
    }
}

/// Notes memory outside the pages that has been taken, or given back.
pub(crate) fn charge_memory(record: &Record, bytes: isize) {
    note_growth(record, bytes);
    add(&record.budget.used_outside, bytes);
    if add(&record.budget.used, bytes) < 0 {
        record.budget.used.store(0, Relaxed);
    }
    if is_nursery_full(record) {
        record.interrupt();
    }
}

/// Notes memory that is about to be taken, and of whose release nothing will be heard.
pub(crate) fn charge_estimate(record: &Record, bytes: usize) {
    // The request may well fail.
    let bytes = bytes.min(1 << 30) as isize;
    note_growth(record, bytes / ESTIMATE_STAYS);
    add(&record.budget.used_outside, bytes);
    charge_blocks(record, bytes as usize);
}

pub(crate) fn note_growth(record: &Record, bytes: isize) {
    add(&record.budget.growth, bytes);
    GROWTH.fetch_add(bytes, Relaxed);
}

pub(super) fn note_local_bytes(record: &Record, bytes: usize) {
    record.budget.local_bytes.store(bytes as isize, Relaxed);
}

pub(super) fn note_local_garbage(record: &Record, bytes: usize) {
    add(&record.budget.local_bytes, -(bytes as isize));
}

pub(super) fn space_for_young_shared() -> Space {
    if SHARED_TO_SKIP.load(Relaxed) > 0 { Space::OldShared } else { Space::SharedSurvivors }
}

pub(super) fn is_enabled() -> bool {
    automatic_collection() && THRESHOLDS[0].load(Relaxed) != 0
}

/// Whether the nursery is full, and is to be promoted without a collection. The caller does that.
pub(super) fn skips_collection(record: &Record) -> bool {
    let budget = &record.budget;
    if !is_nursery_full(record) {
        return false;
    }
    if !is_enabled() {
        budget.used.store(0, Relaxed);
        return false;
    }
    let has_grown = budget.growth.load(Relaxed) - budget.earlier_growth.load(Relaxed) > least_nursery();
    let skips = budget.skips.load(Relaxed);
    let left = skips.saturating_sub(if has_grown { GROWN_SKIPS } else { 1 });
    budget.skips.store(left, Relaxed);
    if left != 0 && !has_grown {
        // A program that builds and drops the same amount again and again ends up with all of it in its nursery, and
        // is then charged nothing.
        budget.used.store(0, Relaxed);
        return false;
    }
    skips != 0
}

/// Whether this thread has a reason to look for a collection. One that allocates nothing never stops the world for
/// another that runs.
pub(super) fn is_prompted(record: &Record) -> bool {
    is_nursery_full(record) || HAS_EXITED.load(Relaxed)
}

pub(super) fn note_exit() {
    HAS_EXITED.store(true, Relaxed);
}

pub(super) fn take_prompt(record: &Record) -> bool {
    is_prompted(record) && {
        HAS_EXITED.store(false, Relaxed);
        true
    }
}

/// The collections that are due, youngest first.
pub(super) fn due(record: &Record) -> impl Iterator<Item = Scope> {
    let budget = &record.budget;
    let has_outgrown = budget.growth.load(Relaxed) > scaled(budget.local_bytes.load(Relaxed).max(MIN_GROWTH), 2);
    let scopes = [
        (Scope::YoungLocal, is_nursery_full(record) && budget.skips.load(Relaxed) == 0),
        (Scope::YoungShared, YOUNG_SHARED.load(Relaxed) > young_shared_limit()),
        (Scope::Local, has_outgrown && thread::attached_count() > 1),
        (Scope::FULL, GROWTH.load(Relaxed) > growth_limit()),
    ];
    scopes.into_iter().filter(|&(_, is_due)| is_due && is_enabled()).map(|(scope, _)| scope)
}

/// Whether this thread is the one to make a collection that is due.
pub(super) fn claim(scope: Scope) -> bool {
    let claim =
        |figure: &AtomicIsize, limit| figure.try_update(Relaxed, Relaxed, |it| (it > limit).then_some(0)).is_ok();
    match scope {
        Scope::YoungShared => claim(&YOUNG_SHARED, young_shared_limit()),
        Scope::FULL => claim(&GROWTH, growth_limit()),
        _ => true,
    }
}

/// The figures from before a collection.
pub(super) struct Start {
    used: isize,
    used_outside: isize,
    growth: isize,
}

pub(super) fn start(record: &Record) -> Start {
    let Budget { used, used_outside, growth, .. } = &record.budget;
    Start { used: used.load(Relaxed), used_outside: used_outside.load(Relaxed), growth: growth.load(Relaxed) }
}

impl Start {
    /// `unknown` of the `total` bytes lie outside the objects, and their release may have gone unnoticed.
    fn has_found_little(&self, record: &Record, outcome: &Outcome, total: isize, unknown: isize) -> bool {
        let noticed = self.growth - record.budget.growth.load(Relaxed);
        let looked_at = outcome.garbage_bytes + outcome.local_bytes + outcome.shared_bytes;
        let likely = unknown as f64 * outcome.garbage_bytes as f64 / looked_at.max(1) as f64;
        outcome.collection.finalizing == 0
            && outcome.garbage_bytes as isize + noticed.max(likely as isize) < total / LITTLE
    }
}

/// Starts a new nursery, and counts the shared objects of the last.
pub(super) fn note_promotion(record: &Record, outcome: &Outcome) {
    let budget = &record.budget;
    let (waiting, outside) = (outcome.waiting_bytes as isize, budget.used_outside.swap(0, Relaxed).max(0));
    budget.used.store(0, Relaxed);
    budget.earlier_growth.store(budget.growth.load(Relaxed), Relaxed);
    if waiting != 0 {
        let part = waiting as f64 / (outcome.waiting_bytes + outcome.local_bytes) as f64;
        let bytes = waiting + (outside as f64 * part) as isize;
        match space_for_young_shared() {
            Space::OldShared => SHARED_TO_SKIP.fetch_sub(bytes, Relaxed),
            _ => YOUNG_SHARED.fetch_add(bytes, Relaxed),
        };
    }
}

/// Returns whether there is no more room to double.
fn adapt(doublings: &AtomicU32, most: u32, has_found_little: bool) -> bool {
    let now = doublings.load(Relaxed);
    doublings.store(if has_found_little { most.min(now + 1) } else { now.saturating_sub(1) }, Relaxed);
    has_found_little && now == most
}

/// Follows a collection, whose garbage has been freed.
pub(super) fn finish(record: &Record, scope: Scope, start: &Start, outcome: &Outcome) {
    let budget = &record.budget;
    let bytes = (outcome.local_bytes + outcome.shared_bytes).max(1);
    // The words in cells are work too, and are taken to be spread evenly.
    let weight = 1.0 + (outcome.traced_words * size_of::<usize>()) as f64 / (bytes + outcome.garbage_bytes) as f64;
    let cost = |bytes: isize| (bytes as f64 * weight) as isize;
    let restart_growth = |record: &Record| {
        record.budget.growth.store(0, Relaxed);
        record.budget.earlier_growth.store(0, Relaxed);
        record.budget.local_bytes.store(cost(record.budget.local_bytes.load(Relaxed)), Relaxed);
    };
    match scope {
        Scope::YoungLocal => {
            let is_largest = adapt(
                &budget.doublings,
                MAX_DOUBLINGS[0],
                start.has_found_little(record, outcome, start.used, start.used_outside),
            );
            // Shared objects that wait in a large nursery hold memory too.
            let is_mostly_shared = outcome.waiting_bytes > outcome.local_bytes;
            if is_mostly_shared && SHARED_DOUBLINGS.load(Relaxed) == 0 {
                budget.doublings.store(0, Relaxed);
            }
            budget.skips.store(if is_largest { SKIPS } else { 0 }, Relaxed);
            note_promotion(record, outcome);
        }
        Scope::Local => {
            note_promotion(record, outcome);
            restart_growth(record);
        }
        Scope::YoungShared => {
            let limit = young_shared_limit();
            if adapt(&SHARED_DOUBLINGS, MAX_DOUBLINGS[1], start.has_found_little(record, outcome, limit, limit)) {
                SHARED_TO_SKIP.store(limit.saturating_mul((SKIPS / GROWN_SKIPS) as isize), Relaxed);
            }
            YOUNG_SHARED.fetch_add(outcome.waiting_bytes as isize, Relaxed);
        }
        Scope::Generation(generation) => {
            for record in Record::all() {
                record.budget.used.store(0, Relaxed);
                record.budget.used_outside.store(0, Relaxed);
            }
            let earlier = if generation == super::Generation::Young { YOUNG_SHARED.load(Relaxed) } else { 0 };
            YOUNG_SHARED.store(earlier + outcome.waiting_bytes as isize, Relaxed);
            if scope == Scope::FULL {
                Record::all().for_each(restart_growth);
                GROWTH.store(0, Relaxed);
                COSTS[0].store(cost(outcome.local_bytes as isize), Relaxed);
                COSTS[1].store(cost(outcome.shared_bytes as isize), Relaxed);
            }
        }
    }
}
