//! `_posixsubprocess`

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use crate::ffi::{Launch, Strings};
use crate::modules::posix::c_strings;
use crate::support::at_fork::fork_interpreter;
use crate::support::finalizing::is_finalizing;
use crate::support::path_args::{Id, Text};
use crate::support::syscall::SystemCalls;

fn descriptors_to_keep(given: &Tuple) -> PyResult<Vec<i32>> {
    let fds: Option<Vec<i32>> =
        given.iter().map(|fd| IntRef::of(fd)?.to_i64()?.try_into().ok().filter(|&fd| fd >= 0)).collect();
    fds.filter(|fds| fds.is_sorted_by(|earlier, later| earlier < later))
        .ok_or_else(|| error!(ValueError, "bad value(s) in fds_to_keep"))
}

fn group_numbers(vm: &mut Vm, groups: Ref<'_, List>) -> PyResult<Vec<u32>> {
    let number = |vm: &mut Vm, group: ValueRef<'_>| {
        IntRef::of(group).ok_or_else(|| error!(TypeError, "extra_groups must be integers"))?;
        Id::of(vm, group, "gid").map(|group| group.0).map_err(|_| error!(ValueError, "invalid group id"))
    };
    groups.to_vec(vm)?.iter().map(|group| number(vm, group.view())).collect()
}

pub struct Subprocess;

/// Starts the children of the module subprocess.
#[module(name = "_posixsubprocess")]
impl Subprocess {
    /// Start a child that runs the first of executable_list that it can, and return its number.
    ///
    /// The child reports a failure on errpipe_write, which a successful start closes.
    #[expect(clippy::too_many_arguments, reason = "the signature is Python's")]
    fn fork_exec(
        vm: &mut Vm,
        args: ValueRef<'_>,
        executable_list: ValueRef<'_>,
        close_fds: bool,
        pass_fds: Ref<'_, Tuple>,
        #[or_none] cwd: Option<Text>,
        #[or_none] env: Option<ValueRef<'_>>,
        p2cread: i32,
        p2cwrite: i32,
        c2pread: i32,
        c2pwrite: i32,
        errread: i32,
        errwrite: i32,
        errpipe_read: i32,
        errpipe_write: i32,
        restore_signals: bool,
        call_setsid: bool,
        pgid_to_set: i32,
        #[or_none] gid: Option<Id>,
        #[or_none] extra_groups: Option<Ref<'_, List>>,
        #[or_none] uid: Option<Id>,
        child_umask: i32,
        preexec_fn: ValueRef<'_>,
    ) -> PyResult<i64> {
        vm.audit("_posixsubprocess.fork_exec", &[executable_list, args, env.unwrap_or(Ref::none())])?;
        if !preexec_fn.is_none() && is_finalizing(vm) {
            return Err(error!(PythonFinalizationError, "preexec_fn not supported at interpreter shutdown"));
        }
        if close_fds && errpipe_write < 3 {
            return Err(error!(ValueError, "errpipe_write must be >= 3"));
        }
        let launch = Launch {
            to_keep: descriptors_to_keep(&pass_fds)?,
            programs: c_strings(vm, executable_list)?,
            arguments: Strings::new(if args.is_none() { Vec::new() } else { c_strings(vm, args)? }),
            environment: env.map(|env| c_strings(vm, env)).transpose()?.map(Strings::new),
            folder: cwd.map(|folder| folder.0),
            streams: [p2cread, c2pwrite, errwrite],
            to_close: [p2cwrite, c2pread, errread, errpipe_read],
            closes_others: close_fds,
            report: errpipe_write,
            restores_signals: restore_signals,
            starts_session: call_setsid,
            process_group: (pgid_to_set >= 0).then_some(pgid_to_set),
            umask: child_umask.try_into().ok(),
            groups: extra_groups.map(|groups| group_numbers(vm, groups)).transpose()?,
            group: gid.map(|group| group.0),
            user: uid.map(|user| user.0),
        };
        if preexec_fn.is_none() {
            return vm.system_call(|| launch.start());
        }
        let child = fork_interpreter(vm)?;
        if child == 0 {
            launch.prepare();
            if vm.call(preexec_fn, &[]).is_err() {
                launch.fail("SubprocessError", None, "Exception occurred in preexec_fn.");
            }
            launch.execute();
        }
        Ok(child)
    }
}
