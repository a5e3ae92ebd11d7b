//! What the checked build notes before each op: where the program is, and how it loads its locals.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use crate::core::types::code::Code;
use crate::exec::frame::Point;
use crate::prelude::*;

/// What a load of a local variable costs. Only the last kind changes a count.
pub const LOAD_KINDS: [&str; 5] = ["immediate", "borrowed", "immortal", "deferred", "counted"];

static LOADS: [AtomicU64; LOAD_KINDS.len()] = [const { AtomicU64::new(0) }; LOAD_KINDS.len()];

/// How many loads there have been of each of the [`LOAD_KINDS`], on all threads.
pub fn load_totals() -> [u64; LOAD_KINDS.len()] {
    LOADS.each_ref().map(|total| total.load(Relaxed))
}

/// How reports name a code object. A report may outlive the code, so the names are kept.
fn make_source_name(code: &Code) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let (name, mut names) = (format!("{} in {}", code.compiled.qualified_name, *code.filename), NAMES.lock());
    names.get(name.as_str()).copied().unwrap_or_else(|| {
        let name = name.leak();
        names.insert(name);
        name
    })
}

fn source_name(code: &Code) -> &'static str {
    thread_local! {
        static BY_ID: RefCell<HashMap<u64, &'static str, foldhash::fast::FixedState>> = RefCell::default();
    }
    let known =
        BY_ID.try_with(|names| *names.borrow_mut().entry(code.key.id).or_insert_with(|| make_source_name(code)));
    known.unwrap_or_else(|_| make_source_name(code))
}

/// # Safety
/// The module's rules hold for the op.
pub(super) unsafe fn before_op(vm: &Vm, at: Point) {
    // SAFETY: the caller's promise. The ops that lead out of a frame belong to no frame.
    unsafe {
        if vm.frames.is_way_out(at.ip) {
            return;
        }
        let site = at.site();
        let line = at.frame.code().compiled.spans[site.position as usize].line;
        stackref::checker::set_location(source_name(&at.frame.code()), line);
        for &(local, borrows) in &site.loads {
            let kind = match at.frame.peek(local).view() {
                Some(value) if value.word().is_immediate() => 0,
                Some(value) if value.is_immortal() => 2,
                Some(value) if value.is_deferred() => 3,
                _ if borrows => 1,
                _ => 4,
            };
            LOADS[kind].fetch_add(1, Relaxed);
        }
    }
}
