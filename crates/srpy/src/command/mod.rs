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

/// How a program has ended.
enum Ending {
    Status(i32),
    /// The process then dies of `SIGINT`, so that a shell stops its script too.
    Interrupted,
}

/// Returns the exit status.
pub fn run(vm: &mut Vm, invocation: Invocation) -> i32 {
    let started = srpy_stdlib::initialize(vm, invocation.config.clone());
    let main = match started.and_then(|main| srpy_stdlib::start_as_command(vm).map(|()| main)) {
        Ok(main) => main,
        Err(error) => {
            eprintln!(
                "Fatal Python error: the interpreter could not start
{}",
                vm.describe_exception(&error)
            );
            return 1;
        }
    };
    if let Err(complaint) = reports::start(vm, &invocation.config) {
        eprintln!("srpy: {complaint}");
        return 2;
    }
    let outcome = program::run(vm, &invocation, &main);
    drop(main);
    let may_exit = invocation.config.inspect == 0 || invocation.is_prompt();
    let mut ending = report(vm, outcome, may_exit);
    // The program may have set the variable.
    let inspects =
        invocation.config.inspect > 0 || environment::variable(&invocation.config, "PYTHONINSPECT").is_some();
    if inspects && invocation.is_interactive() && !invocation.is_prompt() {
        let outcome = program::interact(vm, false);
        ending = report(vm, outcome, true);
    }
    let is_flushed = srpy_stdlib::finalize(vm);
    reports::finish(vm, &invocation.config);
    match (ending, is_flushed) {
        (Ending::Interrupted, _) => srpy_stdlib::die_of_interrupt(),
        (Ending::Status(status), true) => status,
        (Ending::Status(_), false) => OUTPUT_LOST,
    }
}

/// Reports the exception, if one has ended the program. Unless it `may_exit`, `SystemExit` is one like any other.
fn report(vm: &mut Vm, outcome: PyResult<()>, may_exit: bool) -> Ending {
    let Err(error) = outcome else { return Ending::Status(0) };
    srpy_stdlib::flush_standard_streams(vm, false);
    if may_exit && error.is::<exc::SystemExit>(vm) {
        return Ending::Status(requested_status(vm, &error));
    }
    let exception = error.0.view();
    let traceback = exception.traceback.load(vm).map_or_else(none, Owned::into_any);
    let details = [exception.class().any(), exception.any(), traceback.view()];
    let names = [name!("last_type"), name!("last_value"), name!("last_traceback"), name!("last_exc")];
    for (name, value) in names.into_iter().zip(details.into_iter().chain([exception.any()])) {
        drop(vm.interpreter().sys.set_str(vm, name, value.own()));
    }
    let hook = vm.sys_attr(name!("excepthook"));
    let event = [&[hook.as_ref().map_or(Ref::none(), Owned::view)], &details[..]].concat();
    let mut is_reported = true;
    if let Err(objection) = vm.audit("sys.excepthook", &event) {
        is_reported = !objection.is::<exc::RuntimeError>(vm);
        if is_reported {
            vm.report_unraisable(objection, "Exception ignored in audit hook", None);
        }
    }
    match hook.map(|hook| if is_reported { vm.call(hook.view(), &details) } else { Ok(none()) }) {
        Some(Ok(_)) => {}
        Some(Err(exit)) if exit.is::<exc::SystemExit>(vm) => return Ending::Status(requested_status(vm, &exit)),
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
    if exception.is_exactly::<exc::KeyboardInterrupt>() { Ending::Interrupted } else { Ending::Status(1) }
}

/// The status that a `SystemExit` asks for. A code that is no integer is printed.
fn requested_status(vm: &mut Vm, exit: &PyErr) -> i32 {
    let code = vm.get_attr(exit.0.any(), name!("code")).unwrap_or_else(|_| exit.0.any().own());
    if let Some(status) = srpy_runtime::core::types::int::IntRef::of(code.view()) {
        return status.to_i64().map_or(-1, |status| status as i32);
    }
    if code.view().is_none() {
        return 0;
    }
    let message = vm.str(code.view()).map(|message| message.to_string()).unwrap_or_default();
    vm.write_error(&format!("{message}\n"));
    1
}
