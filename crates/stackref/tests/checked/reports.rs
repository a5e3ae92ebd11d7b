//! Each report, and what it names.

use std::mem::{ManuallyDrop, forget};

use stackref::raw::Stored;
use stackref::{Owned, StackRef, checker};

use crate::common::{Node, panic_of, with_heap};

/// Evaluates `$step` at line `$line` of the guest program. Gives the result, and how a report names that place.
macro_rules! at {
    ($line:literal, $step:expr) => {{
        checker::set_location("guest.lang", $line);
        ($step, Place { rust: line!(), guest: $line })
    }};
}

#[derive(Clone, Copy)]
struct Place {
    rust: u32,
    guest: u32,
}

#[track_caller]
fn assert_report(report: &str, violation: &str, address: usize, places: &[(&str, Place)]) {
    let lines: Vec<_> = report.lines().collect();
    assert_eq!(lines[0], format!("{violation}: a reference to the checked::common::Node at {address:#x}"));
    assert_eq!(lines.len(), places.len() + 1, "{report}");
    for (line, (what, Place { rust, guest })) in lines[1..].iter().zip(places) {
        assert!(line.starts_with(&format!("  {what} at {}:{rust}:", file!())), "{report}");
        assert!(line.ends_with(&format!(", running guest.lang, line {guest}")), "{report}");
    }
}

fn take(stored: Stored) -> StackRef<'static> {
    unsafe { StackRef::from_stored(stored) }
}

/// A closed reference, and where it was made and closed.
fn closed(node: &Owned<Node>) -> (Stored, [(&'static str, Place); 2]) {
    let (stored, made) = at!(1, StackRef::new(node.view()).into_stored());
    let ((), closed) = at!(2, take(stored).close());
    (stored, [("made", made), ("closed", closed)])
}

#[test]
fn a_double_close_breaks_invariant_6() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        let (stored, [made, closed]) = closed(&node);
        let (report, found) = at!(3, panic_of(|| take(stored).close()));
        assert_report(&report, "double close", node.view().id(), &[made, closed, ("found", found)]);
        assert_eq!(node.view().count(thread), Some(1));
    });
}

#[test]
fn a_steal_after_close_breaks_invariant_4() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        let (stored, [made, closed]) = closed(&node);
        let (report, found) = at!(3, panic_of(|| take(stored).into_owned()));
        assert_report(&report, "steal after close", node.view().id(), &[made, closed, ("found", found)]);
    });
}

#[test]
fn every_use_after_close_is_reported_even_once_the_object_is_freed() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        let (address, (stored, [made, closed])) = (node.view().id(), closed(&node));
        drop(node);
        for (report, found) in [
            at!(3, panic_of(|| take(stored).view().is_some())),
            at!(4, panic_of(|| take(stored).to_owned())),
            at!(5, panic_of(|| take(stored).dup())),
            at!(6, panic_of(|| take(stored).lend().is_null())),
        ] {
            assert_report(&report, "use after close", address, &[made, closed, ("found", found)]);
        }
    });
}

#[test]
fn a_ticket_is_still_refused_after_its_entry_is_reused() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        let (stored, _) = closed(&node);
        (0..20_000).for_each(|_| StackRef::new(node.view()).close());
        assert!(panic_of(|| take(stored).close()).starts_with("double close: a reference that was closed long ago"));
    });
}

#[test]
fn a_duplicate_breaks_invariant_1() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        let (stored, made) = at!(1, StackRef::new(node.view()).into_stored());
        let _first = take(stored);
        let (report, found) = at!(2, panic_of(|| unsafe { StackRef::from_stored(stored) }));
        assert_report(&report, "duplicate reference", node.view().id(), &[("made", made), ("found", found)]);
    });
}

#[test]
fn closing_a_lender_names_its_borrower() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        let (lender, made) = at!(1, StackRef::new(node.view()));
        let (borrow, lent) = at!(2, lender.lend().into_stored());
        let (report, found) = at!(3, panic_of(|| lender.close()));
        let places = [("its lender was made", made), ("lent", lent), ("found", found)];
        assert_report(&report, "lender closed before its borrower", node.view().id(), &places);
        take(borrow).close();
    });
}

#[test]
fn the_dup_of_a_borrow_has_the_same_lender() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        let lender = StackRef::new(node.view());
        let _copy = take(lender.lend().dup().into_stored());
        assert!(panic_of(|| lender.close()).starts_with("lender closed before its borrower"));
    });
}

#[test]
fn freeing_an_object_that_is_borrowed_is_reported() {
    with_heap(|thread, nodes| {
        let (node, ring) = (nodes.make(), nodes.ring(thread, 1));
        [&node, &ring].iter().for_each(|node| forget(StackRef::borrow(node.view())));
        drop(ring);
        for report in [panic_of(|| drop(node)), panic_of(|| thread.collect_local())] {
            assert!(report.starts_with("lender closed before its borrower: a reference to the checked::common::Node"));
        }
    });
}

#[test]
fn a_lender_may_hand_its_borrowers_over() {
    with_heap(|thread, nodes| {
        let lender = StackRef::steal(nodes.make());
        let borrow = take(lender.lend().into_stored());
        let _kept = lender.into_lender();
        assert_eq!(borrow.view().unwrap().count(thread), Some(1));
        borrow.close();
    });
}

#[test]
fn a_leak_at_frame_exit_breaks_invariant_3() {
    with_heap(|_, nodes| {
        let node = nodes.make();
        checker::enter_frame();
        let (result, (_leaked, made)) = (StackRef::new(node.view()), at!(1, StackRef::new(node.view())));
        let (report, found) = at!(2, panic_of(|| checker::exit_frame(Some(&result))));
        assert_report(&report, "leak at frame exit", node.view().id(), &[("made", made), ("found", found)]);
    });
}

#[test]
fn a_result_becomes_the_calling_frame_s_to_close() {
    with_heap(|_, nodes| {
        checker::enter_frame();
        checker::enter_frame();
        let result = StackRef::steal(nodes.make());
        checker::exit_frame(Some(&result));
        assert!(panic_of(|| checker::exit_frame(None)).starts_with("leak at frame exit"));
    });
}

#[test]
fn stealing_a_count_that_is_not_held_breaks_invariant_7() {
    with_heap(|_, nodes| {
        let only = StackRef::steal(nodes.make());
        let (report, made) = at!(1, panic_of(|| unsafe { StackRef::from_word(only.word()) }));
        assert_report(&report, "count not held", only.word().address(), &[("made", made), ("found", made)]);
    });
}

#[test]
fn dropping_a_count_that_is_not_held_breaks_invariant_7() {
    with_heap(|_, nodes| {
        let only = ManuallyDrop::new(StackRef::steal(nodes.make()));
        let forged: Owned = unsafe { Owned::from_word(only.word()) };
        assert!(panic_of(|| drop(forged)).starts_with("count not held"));
        assert_eq!(nodes.live(), 1);
    });
}

#[test]
fn a_frame_may_return_a_new_count_which_the_letter_of_invariant_7_forbids() {
    with_heap(|thread, nodes| {
        let argument = nodes.make();
        checker::enter_frame();
        let result = StackRef::new(argument.view()).into_owned().unwrap();
        checker::exit_frame(None);
        assert_eq!(result.view().count(thread), Some(2));
    });
}

#[test]
fn invariants_2_and_5_let_one_object_be_owned_and_stolen_many_times() {
    with_heap(|thread, nodes| {
        let node = nodes.make();
        checker::enter_frame();
        let stolen = [node.clone(), node.clone(), node].map(StackRef::steal);
        let owned = stolen.map(|reference| reference.into_owned().unwrap());
        checker::exit_frame(None);
        assert_eq!(owned[0].view().count(thread), Some(3));
    });
}
