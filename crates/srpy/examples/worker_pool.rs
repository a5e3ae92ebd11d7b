//! A pool of Rust threads that all run Python at once, in one interpreter, and share its cache.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

const JOB: &str = "
import functools

@functools.cache
def steps(number):
    return 0 if number == 1 else 1 + steps(3 * number + 1 if number % 2 else number // 2)
";

/// The longest Collatz sequence that starts below `end`: its steps, and its start.
fn longest(end: u64, workers: usize) -> srpy::Result<(u64, u64)> {
    let interpreter = srpy::Interpreter::new()?;
    let steps = interpreter.attach(|py| py.module_from_source("job", "job.py", JOB)?.getattr("steps")?.unbind())?;
    let next = AtomicU64::new(1);
    let work = || {
        interpreter.attach(|py| {
            let steps = steps.bind(py)?;
            let mut jobs = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&number| number < end);
            jobs.try_fold((0, 1), |best, number| Ok(best.max((steps.call((number,))?.extract()?, number))))
        })
    };
    thread::scope(|scope| {
        let pool: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
        pool.into_iter().try_fold((0, 1), |best, worker| Ok(best.max(worker.join().expect("no worker panics")?)))
    })
}

fn main() -> srpy::Result<()> {
    let (steps, start) = longest(100_000, 4)?;
    println!("{start} takes {steps} steps");
    Ok(())
}

#[test]
fn the_workers_find_the_known_record() {
    assert_eq!(longest(1000, 4).unwrap(), (178, 871));
}
