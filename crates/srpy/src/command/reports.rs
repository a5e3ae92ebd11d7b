//! The `-X` options that watch the runtime itself: `contention`, and in the checked build `refstats` and `stress`.

use srpy_runtime::prelude::*;
use srpy_stdlib::Config;

fn is_given(config: &Config, option: &str) -> bool {
    config.x_options.iter().any(|given| given == option)
}

/// Fails if an option needs the checked build, and this is not that.
pub fn start(vm: &mut Vm, config: &Config) -> Result<(), String> {
    if is_given(config, "contention") {
        vm.start_contention_profile();
    }
    #[cfg(feature = "checked")]
    stackref::checker::set_stress(config.x_options.iter().any(|given| given == "stress"));
    match ["refstats", "stress"].into_iter().find(|option| !stackref::checker::IS_CHECKED && is_given(config, option)) {
        Some(option) => Err(format!("-X {option} needs the checked build: cargo build --release --features checked")),
        None => Ok(()),
    }
}

pub fn finish(vm: &mut Vm, config: &Config) {
    if is_given(config, "contention") {
        eprint!("{}", vm.contention_report());
    }
    #[cfg(feature = "checked")]
    if is_given(config, "refstats") {
        print_reference_statistics();
    }
}

#[cfg(feature = "checked")]
fn print_reference_statistics() {
    use srpy_runtime::exec::api::{LOAD_KINDS, load_totals};
    use stackref::Counter;

    let print = |title: &str, rows: &[(&str, u64)]| {
        let total = rows.iter().map(|&(_, count)| count).sum::<u64>().max(1);
        eprintln!("{title}");
        for (name, count) in rows {
            eprintln!("  {name:<10}{count:>14}{:>8.2}%", 100.0 * *count as f64 / total as f64);
        }
    };
    print("loads of local variables", &LOAD_KINDS.into_iter().zip(load_totals()).collect::<Vec<_>>());
    let updates =
        [("plain", Counter::PlainUpdate), ("tallied", Counter::TalliedUpdate), ("atomic", Counter::AtomicUpdate)];
    print("updates of counts", &updates.map(|(name, counter)| (name, counter.total())));
    eprintln!(
        "waiting\n  {:<10}{:>14}\n  {:<10}{:>14}",
        "locks",
        Counter::Lock.total(),
        "stops",
        Counter::Stop.total()
    );
}
