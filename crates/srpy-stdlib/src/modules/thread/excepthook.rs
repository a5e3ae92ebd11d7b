//! The report of an exception that ends a `threading.Thread`.

use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::ThreadModule;
use crate::support::lock::current_ident;

struct_sequence! {
    /// What threading.excepthook is called with.
    pub ExceptHookArgs: "_thread" "_ExceptHookArgs" (exc_type, exc_value, exc_traceback, thread)
}

#[functions(REPORTING)]
impl ThreadModule {
    /// Print an exception that Thread.run() did not catch, unless it is SystemExit.
    fn _excepthook(vm: &mut Vm, args: ValueRef<'_>) -> PyResult<()> {
        let fields = args.downcast::<Tuple>().filter(|_| args.is_exactly::<ExceptHookArgs>());
        let Some(&[class, exception, traceback, thread]) = fields.map(|fields| fields.payload().as_slice()) else {
            return Err(error!(TypeError, "_thread.excepthook argument type must be ExceptHookArgs"));
        };
        if vm.as_exception_class(class).is_some_and(|class| class.is_subclass(vm, exc::SystemExit::class())) {
            return Ok(());
        }
        // A thread remembers the stream that there was when it was made.
        let stream = match vm.error_stream() {
            None if !thread.is_none() => vm.get_attr(thread, name!("_stderr"))?,
            stream => stream.unwrap_or_else(none),
        };
        if stream.view().is_none() {
            return Ok(());
        }
        let name = match vm.find_attr(thread, name!("name"))? {
            Some(name) => vm.str(name.view())?.to_string(),
            None => current_ident().to_string(),
        };
        let heading = Str::new(&format!("Exception in thread {name}:\n"))?;
        vm.call_method(stream.view(), name!("write"), &[heading.any()])?;
        let print = vm.import_attr("traceback", name!("print_exception"))?;
        vm.call(print.view(), &[class, exception, traceback, Ref::none(), stream.view()])?;
        vm.call_method(stream.view(), name!("flush"), &[]).map(drop)
    }
}
