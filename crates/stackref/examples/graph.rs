//! Threads build one cyclic graph together and walk it without locks. The collector then frees it.
#![forbid(unsafe_code)]

use std::collections::HashSet;

use stackref::cell::Vector;
use stackref::{AllocError, Handle, Object, Owned, Ref, Thread};

const BUILDERS: usize = 4;
const CITIES_EACH: usize = 1000;

#[derive(Object, Default)]
struct City {
    roads: Vector,
}

fn connect(thread: &mut Thread, one: Ref<'_, City>, other: Ref<'_, City>) -> Result<(), AllocError> {
    one.roads.edit(thread, |roads| roads.push(other.any().own()))?;
    other.roads.edit(thread, |roads| roads.push(one.any().own()))
}

fn build_province(thread: &mut Thread, capital: Ref<'_, City>) -> Result<(), AllocError> {
    // These cities are local: their counts are plain, and their cells take no lock.
    let mut last = Owned::new(City::default());
    for _ in 1..CITIES_EACH {
        let next = Owned::new(City::default());
        connect(thread, last.view(), next.view())?;
        last = next;
        if thread.poll() {
            thread.safepoint();
        }
    }
    // One store into a shared object shares them all.
    connect(thread, capital, last.view())
}

/// The views borrow the token, so this counts nothing, and stays valid whatever other threads do meanwhile.
fn reachable<'a>(thread: &'a Thread, start: Ref<'a, City>) -> usize {
    let (mut seen, mut waiting) = (HashSet::from([start.id()]), vec![start]);
    while let Some(city) = waiting.pop() {
        let roads = city.payload().roads.items(thread);
        let neighbours = (0..roads.len()).filter_map(|index| roads.get(index)?.downcast::<City>());
        waiting.extend(neighbours.filter(|neighbour| seen.insert(neighbour.id())));
    }
    seen.len()
}

/// Returns the number of cities in the finished graph, and the number that the collector has freed.
fn build_and_collect() -> Result<(usize, usize), AllocError> {
    let mut thread = Thread::attach();
    let capital = Handle::new(&mut thread, Owned::new(City::default()));
    let builders = [(); BUILDERS].map(|()| {
        let capital = capital.clone();
        std::thread::spawn(move || {
            let mut thread = Thread::attach();
            build_province(&mut thread, capital.view()).map(|()| reachable(&thread, capital.view()))
        })
    });
    for builder in builders {
        let seen = thread.detach(|| builder.join()).expect("a builder does not panic")?;
        println!("a builder saw {seen} cities");
    }
    let cities = reachable(&thread, capital.view());
    drop(capital);
    Ok((cities, thread.collect_all().freed))
}

fn main() -> Result<(), AllocError> {
    let (cities, freed) = build_and_collect()?;
    println!("{cities} cities built, {freed} freed");
    Ok(())
}

#[test]
fn every_city_is_reached_and_then_freed() {
    assert_eq!(build_and_collect(), Ok((4001, 4001)));
}
