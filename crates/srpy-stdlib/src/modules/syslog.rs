//! `syslog`

use std::ffi::CString;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::ffi::syslog;
use crate::support::constants::{Constants, add_constants, constants};

const CONSTANTS: Constants = constants! {
    LOG_EMERG LOG_ALERT LOG_CRIT LOG_ERR LOG_WARNING LOG_NOTICE LOG_INFO LOG_DEBUG
    LOG_PID LOG_CONS LOG_NDELAY LOG_ODELAY LOG_NOWAIT LOG_PERROR
    LOG_KERN LOG_USER LOG_MAIL LOG_DAEMON LOG_AUTH LOG_LPR LOG_SYSLOG LOG_CRON LOG_UUCP LOG_NEWS LOG_AUTHPRIV LOG_FTP
    LOG_LOCAL0 LOG_LOCAL1 LOG_LOCAL2 LOG_LOCAL3 LOG_LOCAL4 LOG_LOCAL5 LOG_LOCAL6 LOG_LOCAL7
};

fn c_text(text: &Str) -> PyResult<CString> {
    CString::new(text.to_str()?).map_err(|_| error!(ValueError, "embedded null character"))
}

/// The last part of `sys.argv[0]`.
fn script_name(vm: &mut Vm) -> Option<Owned<Str>> {
    let arguments = vm.sys_attr(name!("argv"))?.downcast::<List>().ok()?;
    let script = arguments.get(vm, 0)?.downcast::<Str>().filter(|script| !script.is_empty())?;
    Str::from_encoded(script.as_bytes().rsplit(|&byte| byte == b'/').next()?).ok()
}

pub struct Syslog;

/// The system's log.
#[module(name = "syslog")]
impl Syslog {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)
    }

    /// Set the name that messages start with, which is the script's by default, the options and the usual facility.
    fn openlog(
        vm: &mut Vm,
        #[named] ident: Option<Ref<'_, Str>>,
        #[named]
        #[default(0)]
        logoption: i32,
        #[named]
        #[default(libc::LOG_USER)]
        facility: i32,
    ) -> PyResult<()> {
        let ident = ident.map(Ref::own).or_else(|| script_name(vm));
        let name = ident.as_ref().map(|ident| c_text(ident)).transpose()?;
        vm.audit(
            "syslog.openlog",
            Owned::view_all(&[ident.into_value()?, int(logoption.into()), int(facility.into())]),
        )?;
        vm.blocking(|| syslog::open(name, logoption, facility));
        Ok(())
    }

    /// Log a message, which may follow a priority. The usual one is LOG_INFO.
    fn syslog(vm: &mut Vm, arguments: &[ValueRef<'_>]) -> PyResult<()> {
        let (priority, message) = match *arguments {
            [message] => (libc::LOG_INFO, message),
            [priority, message] => (vm.to_integer(priority, "int")?, message),
            _ => return Err(error!(TypeError, "syslog.syslog requires 1 to 2 arguments")),
        };
        let wrong =
            || error!(TypeError, "syslog() argument {} must be str, not {}", arguments.len(), message.type_name());
        let text = c_text(message.downcast::<Str>().ok_or_else(wrong)?.payload())?;
        vm.audit("syslog.syslog", &[int(priority.into()).view(), message])?;
        if !vm.blocking(syslog::is_open) {
            Syslog::openlog(vm, None, 0, libc::LOG_USER)?;
        }
        vm.blocking(|| syslog::write(priority, &text));
        Ok(())
    }

    /// Close the log, and forget what openlog() has set.
    fn closelog(vm: &mut Vm) -> PyResult<()> {
        vm.audit("syslog.closelog", &[])?;
        vm.blocking(syslog::close);
        Ok(())
    }

    /// Set the mask of the priorities that are logged, unless it is 0, and return the old one.
    fn setlogmask(vm: &mut Vm, maskpri: i64) -> PyResult<i32> {
        vm.audit("syslog.setlogmask", &[int(maskpri).view()])?;
        Ok(vm.blocking(|| syslog::set_mask(maskpri as i32)))
    }

    /// Return the mask of one priority.
    #[name = "LOG_MASK"]
    fn mask_of(pri: i64) -> i32 {
        1_i32.wrapping_shl(pri as u32)
    }

    /// Return the mask of a priority and all that are more urgent.
    #[name = "LOG_UPTO"]
    fn mask_up_to(pri: i64) -> i32 {
        2_i32.wrapping_shl(pri as u32).wrapping_sub(1)
    }
}
