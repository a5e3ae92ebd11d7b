//! Chooses how the interpreter dispatches. See `src/exec/dispatch.rs`.

use std::env::var;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(sibling_calls)");
    println!("cargo::rerun-if-env-changed=SRPY_LOOP_DISPATCH");
    let optimised = matches!(var("OPT_LEVEL").as_deref(), Ok("2" | "3")) && var("CARGO_CFG_DEBUG_ASSERTIONS").is_err();
    let tested_target = var("CARGO_CFG_TARGET_ARCH").as_deref() == Ok("x86_64");
    if optimised && tested_target && var("CARGO_FEATURE_CHECKED").is_err() && var("SRPY_LOOP_DISPATCH").is_err() {
        println!("cargo::rustc-cfg=sibling_calls");
    }
}
