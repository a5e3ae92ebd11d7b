//! Forking, and starting programs.

use std::ffi::CString;

use srpy_runtime::prelude::*;

use super::Posix;
use crate::ffi;
use crate::ffi::{FileAction, Spawn, Strings};
use crate::modules::signal::signal_set;
use crate::support::at_fork::{Hooks, fork_interpreter};
use crate::support::finalizing::is_finalizing;
use crate::support::path_args::{Path, PathOrFd, c_string, to_int};
use crate::support::syscall::SystemCalls;

pub(super) const SPAWN_OPEN: i32 = 0;
pub(super) const SPAWN_CLOSE: i32 = 1;
pub(super) const SPAWN_DUP2: i32 = 2;

fn fork_with_warning(vm: &mut Vm, function: &str) -> PyResult<i64> {
    if is_finalizing(vm) {
        return Err(error!(PythonFinalizationError, "can't fork at interpreter shutdown"));
    }
    vm.audit(&format!("os.{function}"), &[])?;
    let child = fork_interpreter(vm)?;
    if child != 0 && crate::modules::thread::has_other_threads(vm) {
        let process = std::process::id();
        let warning = format!(
            "This process (pid={process}) is multi-threaded, use of {function}() may lead to deadlocks in the child."
        );
        // The caller must learn of its child even if warnings are errors.
        drop(vm.warn(exc::DeprecationWarning::class(), &warning));
    }
    Ok(child)
}

pub fn c_strings(vm: &mut Vm, items: ValueRef<'_>) -> PyResult<Vec<CString>> {
    vm.collect(items)?.iter().map(|item| c_string(vm, item.view())).collect()
}

/// `prefix` begins the complaints.
fn arguments(vm: &mut Vm, argv: ValueRef<'_>, prefix: &str) -> PyResult<Strings> {
    if argv.downcast::<List>().is_none() && argv.downcast::<Tuple>().is_none() {
        return Err(error!(TypeError, "{prefix} must be a tuple or list"));
    }
    let arguments = c_strings(vm, argv)?;
    match arguments.first() {
        None => Err(error!(ValueError, "{prefix} must not be empty")),
        Some(first) if first.is_empty() => Err(error!(ValueError, "{prefix} first element cannot be empty")),
        Some(_) => Ok(Strings::new(arguments)),
    }
}

fn environment(vm: &mut Vm, variables: ValueRef<'_>, function: &str) -> PyResult<Strings> {
    if vm.find_attr(variables, name!("keys"))?.is_none() {
        return Err(error!(TypeError, "{function}: environment must be a mapping object"));
    }
    let mut list = |method| vm.call_method(variables, method, &[]).and_then(|items| vm.collect(items.view()));
    let pairs = std::iter::zip(list(name!("keys"))?, list(name!("values"))?);
    let mut entries = Vec::new();
    for (name, value) in pairs {
        let (name, value) = (c_string(vm, name.view())?, c_string(vm, value.view())?);
        if name.as_bytes().split_first().is_none_or(|(_, rest)| rest.contains(&b'=')) {
            return Err(error!(ValueError, "illegal environment variable name"));
        }
        entries.extend(CString::new([name.as_bytes(), value.as_bytes()].join(&b'=')));
    }
    Ok(Strings::new(entries))
}

fn file_action(vm: &mut Vm, action: ValueRef<'_>) -> PyResult<FileAction> {
    let Some([kind, operands @ ..]) = action.downcast::<Tuple>().map(|action| action.payload().as_slice()) else {
        return Err(error!(TypeError, "Each file_actions element must be a non-empty tuple"));
    };
    Ok(match (to_int(vm, *kind)?, operands) {
        (SPAWN_OPEN, &[fd, path, flags, mode]) => FileAction::Open {
            fd: to_int(vm, fd)?,
            path: c_string(vm, path)?,
            flags: to_int(vm, flags)?,
            mode: to_int(vm, mode)? as u32,
        },
        (SPAWN_CLOSE, &[fd]) => FileAction::Close(to_int(vm, fd)?),
        (SPAWN_DUP2, &[fd, target]) => FileAction::Duplicate(to_int(vm, fd)?, to_int(vm, target)?),
        (SPAWN_OPEN..=SPAWN_DUP2, _) => {
            return Err(error!(TypeError, "A file_action tuple has the wrong number of elements"));
        }
        _ => return Err(error!(TypeError, "Unknown file_actions identifier")),
    })
}

fn spawn(
    vm: &mut Vm,
    function: &str,
    path: Path,
    argv: ValueRef<'_>,
    env: ValueRef<'_>,
    options: Keywords<'_>,
) -> PyResult<i64> {
    let arguments = arguments(vm, argv, &format!("{function}: argv"))?;
    let environment = if env.is_none() { Strings::new(ffi::environment()) } else { environment(vm, env, function)? };
    let mut spawn = Spawn {
        searches_path: function == "posix_spawnp",
        actions: Vec::new(),
        flags: 0,
        process_group: 0,
        policy: libc::SCHED_OTHER,
        priority: libc::sched_param { sched_priority: 0 },
        blocked_signals: ffi::zeroed(),
        default_signals: ffi::zeroed(),
    };
    for (name, value) in options.iter() {
        let mut flag = 0;
        match name.to_str()? {
            "file_actions" | "setpgroup" | "scheduler" if value.is_none() => {}
            "file_actions" => {
                spawn.actions =
                    vm.collect(value)?.iter().map(|action| file_action(vm, action.view())).collect::<PyResult<_>>()?
            }
            "setpgroup" => (spawn.process_group, flag) = (to_int(vm, value)?, libc::POSIX_SPAWN_SETPGROUP),
            "setsigmask" => (spawn.blocked_signals, flag) = (signal_set(vm, value)?, libc::POSIX_SPAWN_SETSIGMASK),
            "setsigdef" => (spawn.default_signals, flag) = (signal_set(vm, value)?, libc::POSIX_SPAWN_SETSIGDEF),
            "resetids" => flag = i32::from(vm.is_true(value)?) * libc::POSIX_SPAWN_RESETIDS,
            "setsid" => flag = i32::from(vm.is_true(value)?) * i32::from(libc::POSIX_SPAWN_SETSID),
            "scheduler" => {
                let Some(&[policy, parameters]) = value.downcast::<Tuple>().map(|pair| pair.payload().as_slice())
                else {
                    return Err(error!(TypeError, "{function}: scheduler must be a tuple or None"));
                };
                (spawn.priority, flag) =
                    (super::scheduling::parameters(vm, parameters)?, libc::POSIX_SPAWN_SETSCHEDPARAM);
                if !policy.is_none() {
                    (spawn.policy, flag) = (to_int(vm, policy)?, flag | libc::POSIX_SPAWN_SETSCHEDULER);
                }
            }
            other => return Err(error!(TypeError, "{function}() got an unexpected keyword argument '{other}'")),
        }
        spawn.flags |= flag as i16;
    }
    vm.audit("os.posix_spawn", &[path.object.view(), argv, env])?;
    vm.system_call_about(&[path.object.view()], &mut || spawn.start(path.text(), &arguments, &environment))
}

#[functions(FORK)]
impl Posix {
    /// Make a copy of this process, with this thread alone. Return 0 there, and its number here.
    fn fork(vm: &mut Vm) -> PyResult<i64> {
        fork_with_warning(vm, "fork")
    }

    /// Like fork(), with a new pseudo-terminal for the child. Return the number and the descriptor of the master end.
    fn forkpty(vm: &mut Vm) -> PyResult<(i64, i32)> {
        let (master, slave) = Posix::openpty(vm)?;
        let child = fork_with_warning(vm, "forkpty");
        if matches!(child, Ok(0)) {
            return vm.check(ffi::close(master).and(ffi::login_tty(slave))).map(|_| (0, -1));
        }
        let _ = ffi::close(slave);
        child.map(|child| (child, master)).inspect_err(|_| drop(ffi::close(master)))
    }

    /// Have functions called before each fork, latest first, and after it, earliest first.
    fn register_at_fork(
        vm: &mut Vm,
        #[keyword] before: Option<ValueRef<'_>>,
        #[keyword] after_in_child: Option<ValueRef<'_>>,
        #[keyword] after_in_parent: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let given = [before, after_in_child, after_in_parent];
        if given.iter().all(Option::is_none) {
            return Err(error!(TypeError, "At least one argument is required."));
        }
        for (name, hook) in ["before", "after_in_child", "after_in_parent"].into_iter().zip(given) {
            if let Some(hook) = hook.filter(|&hook| !vm.is_callable(hook)) {
                return Err(error!(TypeError, "'{name}' must be callable, not {}", hook.class().name()));
            }
        }
        let hooks = vm.interpreter_state::<Hooks>();
        hooks.0.with(vm, |hooks, _| {
            hooks.iter_mut().zip(given).for_each(|(hooks, hook)| hooks.extend(hook.map(Ref::own)))
        });
        Ok(())
    }

    /// Replace this process's program.
    fn execv(vm: &mut Vm, path: Path, argv: ValueRef<'_>) -> PyResult<i64> {
        let arguments = arguments(vm, argv, "execv() arg 2")?;
        vm.audit("os.exec", &[path.object.view(), argv, Ref::none()])?;
        vm.system_call(|| ffi::execv(path.text(), &arguments))
    }

    /// Replace this process's program and environment.
    fn execve(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[named] argv: ValueRef<'_>,
        #[named] env: ValueRef<'_>,
    ) -> PyResult<()> {
        let (arguments, environment) = (arguments(vm, argv, "execve: argv")?, environment(vm, env, "execve")?);
        vm.audit("os.exec", &[path.object.view(), argv, env])?;
        vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::fexecve(fd, &arguments, &environment),
            None => ffi::execve(path.text(), &arguments, &environment),
        })
    }

    /// Start a program in a new process, and return its number.
    ///
    /// The keywords are file_actions, setpgroup, resetids, setsid, setsigmask, setsigdef and scheduler.
    fn posix_spawn(
        vm: &mut Vm,
        path: Path,
        argv: ValueRef<'_>,
        env: ValueRef<'_>,
        options: Keywords<'_>,
    ) -> PyResult<i64> {
        spawn(vm, "posix_spawn", path, argv, env, options)
    }

    /// Like posix_spawn(), but the program is looked for on PATH.
    fn posix_spawnp(
        vm: &mut Vm,
        path: Path,
        argv: ValueRef<'_>,
        env: ValueRef<'_>,
        options: Keywords<'_>,
    ) -> PyResult<i64> {
        spawn(vm, "posix_spawnp", path, argv, env, options)
    }
}
