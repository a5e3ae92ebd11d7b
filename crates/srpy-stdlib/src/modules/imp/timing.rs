//! `-X importtime`

use std::cell::Cell;
use std::io::Write;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use srpy_runtime::prelude::*;

/// 1 reports the imports that load a module, and 2 all imports.
static LEVEL: AtomicU8 = AtomicU8::new(0);

thread_local! {
    /// How many imports are under way, and the time that the innermost has spent in others.
    static NESTING: Cell<(usize, Duration)> = const { Cell::new((0, Duration::ZERO)) };
}

#[cold]
fn report(own: &str, cumulative: &str, depth: usize, name: &str) {
    let line = format!("import time: {own} | {cumulative} | {}{name}\n", "  ".repeat(depth));
    drop(std::io::stderr().write_all(line.as_bytes()));
}

pub(crate) fn start(level: u8) {
    LEVEL.store(level, Relaxed);
    if level > 0 {
        report("self [us]", "cumulative", 0, "imported package");
    }
}

#[inline]
pub(super) fn note_cached(name: &Str) {
    if LEVEL.load(Relaxed) == 2 {
        report("cached   ", "cached    ", NESTING.get().0, &name.to_string());
    }
}

pub(super) fn timed<R>(name: &Str, load: impl FnOnce() -> R) -> R {
    if LEVEL.load(Relaxed) == 0 {
        return load();
    }
    let (depth, in_siblings) = NESTING.get();
    NESTING.set((depth + 1, Duration::ZERO));
    let start = Instant::now();
    let outcome = load();
    let cumulative = start.elapsed();
    let (_, in_children) = NESTING.replace((depth, in_siblings + cumulative));
    let own = cumulative.saturating_sub(in_children);
    report(&format!("{:9}", own.as_micros()), &format!("{:10}", cumulative.as_micros()), depth, &name.to_string());
    outcome
}
