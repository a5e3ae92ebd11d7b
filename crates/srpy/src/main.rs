//! The `srpy` command.
#![forbid(unsafe_code)]

use srpy_runtime::interpreter::Interpreter;
use srpy_runtime::prelude::*;

#[cfg(not(feature = "system-alloc"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn run(vm: &mut Vm, path: &str) -> PyResult {
    srpy_stdlib::initialize(vm)?;
    let source = std::fs::read_to_string(path).map_err(|error| error!(OSError, "{error}"))?;
    let code = vm.compile(&source, Str::new(path)?.view(), srpy_compiler::Mode::Exec)?;
    let globals = Dict::new();
    globals.set_str(vm, name!("__name__"), "__main__".into_value()?)?;
    vm.run_code(code.view(), globals, None)
}

fn main() {
    let path = std::env::args().nth(1).unwrap_or_default();
    let thread = Thread::attach();
    let _ = Vm::run(thread, Interpreter::new(srpy_stdlib::NATIVE_MODULES), 256 << 20, |vm| {
        if let Err(error) = run(vm, &path) {
            eprintln!("{}", vm.describe_exception(&error));
        }
    });
}
