//! The cells against `Vec`, under seeded random operations: local, shared, and shared beside another thread.

use fastrand::Rng;
use stackref::cell::Vector;
use stackref::{AllocError, Owned, Ref, Thread};

use crate::common::{Node, Nodes, Peer, int, panic_of, with_heap};

fn in_each_state(test: fn(&mut Thread, &Nodes, &Node, &mut Rng)) {
    with_heap(move |thread, nodes| {
        for (seed, (is_shared, has_peer)) in (0..).zip([(false, false), (true, false), (true, true)]) {
            let peer = has_peer.then(Peer::start);
            let holder = if is_shared { nodes.shared(thread).into_owned() } else { nodes.make() };
            test(thread, nodes, &holder, &mut Rng::with_seed(seed));
            drop((holder, peer));
            thread.safepoint();
            assert_eq!(nodes.live(), 0);
        }
    });
}

fn any_value(nodes: &Nodes, rng: &mut Rng) -> Owned {
    if rng.bool() { nodes.make().into_any() } else { int(rng.i64(0..1000)) }
}

#[test]
fn a_vector_acts_as_a_vec() {
    in_each_state(|thread, nodes, holder, rng| {
        let mut expected = Vec::new();
        for step in 0..4000 {
            let (value, len) = (any_value(nodes, rng), expected.len());
            let (id, at, is_growing) = (value.view().id(), rng.usize(..=len), step % 1000 < 500);
            holder.items.edit(thread, |items| match rng.u8(..8) {
                0 if at < len => {
                    assert_eq!(items.replace(at, value).view().id(), std::mem::replace(&mut expected[at], id))
                }
                1 if at < len => (items.swap(0, at), expected.swap(0, at)).0,
                2 => {
                    let (range, copies) = (at..len.min(at + rng.usize(..4)), rng.usize(..4));
                    items.splice(range.clone(), &vec![value.view(); copies]).unwrap();
                    expected.splice(range, vec![id; copies]);
                }
                3 => items.assign(Vector::collect(items.iter().cloned()).unwrap()),
                4 | 5 if is_growing => (items.insert(at, value).unwrap(), expected.insert(at, id)).0,
                _ if is_growing => (items.push(value).unwrap(), expected.push(id)).0,
                _ if at < len => assert_eq!(items.remove(at).view().id(), expected.remove(at)),
                _ => {}
            });
            assert!((0..).map_while(|index| holder.items.get(thread, index)).map(Ref::id).eq(expected.iter().copied()));
        }
    });
}

#[test]
fn a_table_acts_as_a_list_of_pairs() {
    in_each_state(|thread, nodes, holder, rng| {
        let mut expected: Vec<(i64, usize)> = Vec::new();
        for _ in 0..3000 {
            // Enough keys for the wide index, and few enough hashes to collide.
            let (key, value) = (rng.i64(0..400), any_value(nodes, rng));
            let (hash, id, place) =
                (key as u64 % 97, value.view().id(), expected.iter().position(|pair| pair.0 == key));
            let found = holder.table.find(thread, hash, |other| other.as_int() == Some(key));
            assert_eq!(found.map(|entry| entry.value.id()), place.map(|place| expected[place].1));
            let found = found.map(|entry| entry.position).zip(place);
            holder.table.edit(thread, |table| match (found, rng.u8(..20)) {
                (_, 0) => table.assign(table.copy().unwrap()),
                (Some((at, place)), 1..10) => assert_eq!(table.remove(at).1.view().id(), expected.remove(place).1),
                (Some((at, place)), _) => (table.replace(at, value), expected[place].1 = id).1,
                (None, _) => (table.push(hash, int(key), value).unwrap(), expected.push((key, id))).0,
            });
            let entries = holder.table.entries(thread, 0).map(|entry| (entry.key.as_int().unwrap(), entry.value.id()));
            assert!(entries.eq(expected.iter().copied()) && holder.table.len(thread) == expected.len());
        }
    });
}

#[test]
fn a_stamp_lasts_until_the_keys_change() {
    in_each_state(|thread, _, holder, _| {
        holder.table.edit(thread, |table| {
            table.push(1, int(1), int(1)).unwrap();
            let first = table.stamp();
            table.replace(0, int(2));
            assert_eq!(table.stamp(), first);
            table.remove(0);
            assert_ne!(table.stamp(), first);
        });
    });
}

#[test]
fn a_field_gives_back_what_it_held() {
    in_each_state(|thread, nodes, holder, _| {
        let (first, second) = (nodes.make(), nodes.make());
        assert!(holder.next.get_or_set(thread, first.clone()).view().is(first.view()));
        assert!(holder.next.get_or_set(thread, second.clone()).view().is(first.view()));
        assert!(holder.next.replace(thread, second).unwrap().view().is(first.view()));
        holder.next.set(thread, None);
        assert!(holder.next.get(thread).is_none());
    });
}

#[test]
fn a_refused_edit_loses_nothing() {
    in_each_state(|thread, nodes, holder, _| {
        holder.items.edit(thread, |items| items.push(nodes.make().into_any())).unwrap();
        for size in [1 << 56, usize::MAX] {
            assert_eq!(holder.items.edit(thread, |items| items.reserve(size)), Err(AllocError));
            assert_eq!(holder.table.edit(thread, |table| table.reserve(size)), Err(AllocError));
        }
        panic_of(|| holder.items.edit(thread, |items| items.remove(1)));
        panic_of(|| holder.items.edit(thread, |items| items.insert(2, int(0))));
        panic_of(|| holder.items.edit(thread, |items| items.splice(0..2, &[])));
        panic_of(|| holder.table.edit(thread, |table| table.remove(0)));
        assert_eq!((holder.items.edit(thread, |items| items.len()), nodes.live()), (1, 2));
    });
}
