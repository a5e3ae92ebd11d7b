//! Running a program, from the start of the interpreter to the exit status.

mod environment;
mod layout;
pub mod options;
mod program;
mod reports;

use srpy_runtime::prelude::*;

use self::options::Invocation;

/// The status when the program's output could not be written.
const OUTPUT_LOST: i32 = 120;

/// Returns the exit status.
pub fn run(vm: &mut Vm, invocation: Invocation) -> i32 {
    let main = match srpy_stdlib::initialize(vm, invocation.config.clone()) {
        Ok(main) => main,
        Err(error) => {
            eprintln!("Fatal Python error: the interpreter could not start\n{}", vm.describe_exception(&error));
            return 1;
        }
    };
    if let Err(complaint) = reports::start(vm, &invocation.config) {
        eprintln!("srpy: {complaint}");
        return 2;
    }
    let status = program::run(vm, &invocation, main).map_or_else(|error| report(vm, error), |()| 0);
    let is_flushed = srpy_stdlib::finalize(vm);
    reports::finish(vm, &invocation.config);
    if is_flushed { status } else { OUTPUT_LOST }
}

/// Reports an exception that has ended the program, and returns the exit status.
fn report(vm: &mut Vm, error: PyErr) -> i32 {
    srpy_stdlib::flush_standard_streams(vm, false);
    if error.is::<exc::SystemExit>(vm) {
        return requested_status(vm, &error);
    }
    let exception = error.0.view();
    let traceback = exception.traceback.load(vm).map_or_else(none, Owned::into_any);
    let details = [exception.class().any(), exception.any(), traceback.view()];
    let names = [name!("last_type"), name!("last_value"), name!("last_traceback"), name!("last_exc")];
    for (name, value) in names.into_iter().zip(details.into_iter().chain([exception.any()])) {
        drop(vm.interpreter().sys.set_str(vm, name, value.own()));
    }
    match vm.sys_attr(name!("excepthook")).map(|hook| vm.call(hook.view(), &details)) {
        Some(Ok(_)) => {}
        Some(Err(exit)) if exit.is::<exc::SystemExit>(vm) => return requested_status(vm, &exit),
        Some(Err(failure)) => {
            vm.write_error("Error in sys.excepthook:\n");
            vm.print_exception(failure.0.view());
            vm.write_error("\nOriginal exception was:\n");
            vm.print_exception(exception);
        }
        None => {
            vm.write_error("sys.excepthook is missing\n");
            vm.print_exception(exception);
        }
    }
    1
}

/// The status that a `SystemExit` asks for. A code that is no integer is printed.
fn requested_status(vm: &mut Vm, exit: &PyErr) -> i32 {
    let code = vm.get_attr(exit.0.any(), name!("code")).unwrap_or_else(|_| exit.0.any().own());
    if let Some(status) = srpy_runtime::types::int::IntRef::of(code.view()) {
        return status.to_i64().map_or(-1, |status| status as i32);
    }
    if code.view().is_none() {
        return 0;
    }
    let message = vm.str(code.view()).map(|message| message.to_string()).unwrap_or_default();
    vm.write_error(&format!("{message}\n"));
    1
}
