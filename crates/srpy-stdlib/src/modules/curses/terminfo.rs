//! The terminal's capabilities, which need no screen.

use srpy_runtime::prelude::*;

use super::arguments::{c_string, integers};
use super::{CursesModule, check, failure, with};
use crate::ffi::curses::Stage;

#[functions(TERMINFO)]
impl CursesModule {
    /// Read the description of a terminal, by default of $TERM. Its output goes to fd, by default sys.stdout's.
    fn setupterm(
        vm: &mut Vm,
        #[named]
        #[or_none]
        term: Option<&str>,
        #[named]
        #[default(-1)]
        fd: i32,
    ) -> PyResult<()> {
        let name = term.map(|name| c_string(name.as_bytes())).transpose()?;
        let [fd] = match vm.sys_attr(name!("stdout")).filter(|output| !output.view().is_none()) {
            _ if fd != -1 => [fd],
            Some(output) => {
                vm.call_method(output.view(), name!("fileno"), &[]).and_then(|fd| integers(vm, &[fd.view()]))?
            }
            None => return Err(failure("lost sys.stdout")),
        };
        with(vm, Stage::Loaded, |curses| curses.set_up_terminal(name.as_deref(), fd))?.map_err(|reason| match reason {
            0 => failure("setupterm: could not find terminal"),
            -1 => failure("setupterm: could not find terminfo database"),
            _ => failure("setupterm: unknown error"),
        })
    }

    /// Return a boolean capability, or -1 if it is of another type.
    fn tigetflag(vm: &mut Vm, capname: &str) -> PyResult<i32> {
        let name = c_string(capname.as_bytes())?;
        with(vm, Stage::Terminal, |curses| curses.tigetflag(&name))
    }

    /// Return a numeric capability, -1 if it is absent, or -2 if it is of another type.
    fn tigetnum(vm: &mut Vm, capname: &str) -> PyResult<i32> {
        let name = c_string(capname.as_bytes())?;
        with(vm, Stage::Terminal, |curses| curses.tigetnum(&name))
    }

    /// Return a string capability, or None.
    fn tigetstr(vm: &mut Vm, capname: &str) -> PyResult {
        let name = c_string(capname.as_bytes())?;
        with(vm, Stage::Terminal, |curses| curses.string_capability(&name))?.as_deref().into_value()
    }

    /// Fill a string capability with up to nine numbers.
    fn tparm(vm: &mut Vm, template: BytesLike<'_>, numbers: &[ValueRef<'_>]) -> PyResult<Owned<Bytes>> {
        if numbers.len() > 9 {
            return Err(error!(TypeError, "tparm() takes at most 10 arguments ({} given)", numbers.len() + 1));
        }
        let (template, numbers) = (c_string(&template)?, integers(vm, numbers)?);
        let filled = with(vm, Stage::Terminal, |curses| curses.fill_template(&template, numbers))?;
        Bytes::new(&filled.ok_or_else(|| failure("tparm() returned NULL"))?)
    }

    /// Write a string capability to standard output, with its padding.
    fn putp(vm: &mut Vm, string: BytesLike<'_>) -> PyResult<()> {
        let text = c_string(&string)?;
        check("putp", with(vm, Stage::Loaded, |curses| curses.putp(&text))?)
    }
}
