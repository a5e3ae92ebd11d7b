//! What the runtime reports of its own counts and locks.

use std::path::Path;
use std::process::Command;

/// Runs a program beside the scaling cases, and returns its report.
fn report(option: &str, program: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_srpy"));
    command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tools/benchmark/scaling"));
    let output = command.args(["-B", "-X", option, "-c", program]).output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{errors}");
    errors
}

const TWO_THREADS: &str = "
threads = [threading.Thread(target=work, args=(count,)) for _ in range(2)]
for thread in threads: thread.start()
for thread in threads: thread.join()";

#[test]
fn contention_names_the_lines_that_wait_and_write() {
    let program = "import threading, time
lock, barrier, totals, count = threading.Lock(), threading.Barrier(2), {}, 20
def work(count):
    barrier.wait()
    for _ in range(count):
        with lock:
            time.sleep(0.002)
    for index in range(500_000):
        totals[index & 7] = index";
    let report = report("contention", &format!("{program}{TWO_THREADS}"));
    let says = |place: &str, what: &str| report.lines().any(|line| line.contains(place) && line.contains(what));
    assert!(says("<string>:6 in work", "waits for a lock"), "{report}");
    assert!(says("<string>:9 in work", "writes to shared"), "{report}");
}

#[test]
fn one_thread_meets_no_contention() {
    assert_eq!(report("contention", "print(sum([[k] for k in range(1000)], []))"), "contention: none seen\n");
}

#[cfg(feature = "checked")]
mod checked {
    use super::{TWO_THREADS, report};

    fn figure(report: &str, name: &str) -> u64 {
        let words =
            report.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()).find(|words| words[0] == name);
        words.unwrap()[1].parse().unwrap()
    }

    #[test]
    fn a_load_counts_only_if_it_is_kept() {
        let loads = |body: &str, rounds: u32| {
            let program = format!("def run(item):\n for _ in range({rounds}): {body}\nrun([])");
            let report = report("refstats", &program);
            [figure(&report, "borrowed"), figure(&report, "counted")]
        };
        for (body, expected) in [("len(item)", [1000, 0]), ("alias = item", [0, 1000])] {
            let (few, many) = (loads(body, 1), loads(body, 1001));
            assert_eq!([many[0] - few[0], many[1] - few[1]], expected, "{body}");
        }
    }

    /// Two cores cannot show how this goes on 64, but no shared write at all scales to any number.
    fn shared_writes_stop_growing(case: &str, count: u64) {
        let shared_writes = |count: u64| {
            let report =
                report("refstats", &format!("import threading\nfrom {case} import work\ncount = {count}{TWO_THREADS}"));
            ["atomic", "locks", "stops"].map(|name| figure(&report, name))
        };
        let (warm, longer) = (shared_writes(count), shared_writes(4 * count));
        // Each thread has gone round 3 × `count` more times. The slack is for when objects happen to become hot.
        for (warm, longer, slack) in [(warm[0], longer[0], count), (warm[1], longer[1], 50), (warm[2], longer[2], 1)] {
            assert!(longer <= warm + slack, "{case}: from {warm} to {longer}");
        }
    }

    macro_rules! read_only_cases {
        ($($case:ident $count:literal),*) => {$(
            #[test]
            fn $case() {
                shared_writes_stop_growing(stringify!($case), $count);
            }
        )*};
    }

    read_only_cases! {
        private_calls 4000, private_cycles 4000, dataclass_namedtuple 4000, lru_cache_hits 8000, shared_matrix 2000,
        singleton_registry 4000, compiled_patterns 4000, quiet_logger 4000, abstract_instances 4000
    }
}
