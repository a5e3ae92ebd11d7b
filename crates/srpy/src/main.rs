//! The `srpy` command.
#![cfg_attr(not(test), no_main)]
#![cfg_attr(test, allow(dead_code))]

#[forbid(unsafe_code)]
mod command;
#[allow(unsafe_code)]
#[cfg(not(test))]
mod entry;

use std::ffi::OsString;
use std::io::Write;

use srpy_runtime::base::alloc;
use srpy_runtime::core::state::interpreter_state::InterpreterState;
use srpy_runtime::core::state::thread_state::ThreadCaches;
use srpy_runtime::prelude::*;

use crate::command::options;
use crate::command::options::Request;

#[cfg(not(feature = "system-alloc"))]
#[global_allocator]
static ALLOCATOR: stackref::quota::Metered<alloc::WithStartupArena<alloc::WithReserve<mimalloc::MiMalloc>>> =
    stackref::quota::Metered(alloc::WithStartupArena(alloc::WithReserve(mimalloc::MiMalloc)));

/// Address space for the main thread's Python frames. Only what is used takes memory, but a limit counts it all.
const FRAME_BYTES: usize = 256 << 20;

/// Returns the exit status.
fn start(command_line: Vec<OsString>) -> i32 {
    alloc::take_startup_arena();
    // A thread that panicked would leave the others waiting for it.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report_panic(panic);
        std::process::abort();
    }));

    let invocation = match options::parse(command_line) {
        Ok(Request::Run(invocation)) => invocation,
        Ok(Request::Print(text)) => return std::io::stdout().write_all(text.as_bytes()).is_err().into(),
        Err(refusal) => {
            eprintln!("{}", refusal.message);
            return refusal.status.into();
        }
    };
    invocation.config.hash_seed.inspect(|&seed| srpy_runtime::base::hash::fix_seed(seed.into()));
    alloc::take_reserve();
    let frame_bytes = alloc::mapping_limit().map_or(FRAME_BYTES, |limit| FRAME_BYTES.min(limit / 16));
    let Ok(caches) = ThreadCaches::new(frame_bytes) else {
        eprintln!("srpy: there is no memory for an interpreter");
        return 1;
    };
    let thread = Thread::attach();
    let interpreter = InterpreterState::new(srpy_stdlib::NATIVE_MODULES);
    // The process ends from inside, so that nothing is freed one object at a time.
    Vm::run(thread, interpreter, caches, |vm| std::process::exit(command::run(vm, *invocation))).0
}
