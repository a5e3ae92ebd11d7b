//! Signalling and waiting for processes.

use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::Posix;
use crate::ffi;
use crate::support::path_args::{File, Id, Text};
use crate::support::syscall::SystemCalls;

struct_sequence! {
    /// The processor time of this process and of its children, and the time since a fixed moment, in seconds.
    pub TimesResult: "posix" "times_result" (user, system, children_user, children_system, elapsed)
}

struct_sequence! {
    /// What has happened to a child process.
    pub WaitidResult: "posix" "waitid_result" (si_pid, si_uid, si_signo, si_status, si_code)
}

#[functions(PROCESS)]
impl Posix {
    /// End the process at once, without flushing files or running exit handlers.
    fn _exit(#[named] status: i32) {
        ffi::exit_now(status)
    }

    /// End the process at once, by SIGABRT.
    fn abort() {
        std::process::abort()
    }

    /// Run a command in the shell, and return its wait status.
    fn system(vm: &mut Vm, #[named] command: Text) -> PyResult<i64> {
        vm.audit("os.system", &[Bytes::new(command.0.as_bytes())?.any()])?;
        Ok(vm.blocking(|| ffi::system(&command.0)).unwrap_or(-1))
    }

    /// Send a signal to a process.
    fn kill(vm: &mut Vm, pid: i32, signal: i32) -> PyResult<()> {
        vm.audit("os.kill", &[int(pid.into()).view(), int(signal.into()).view()])?;
        vm.check(ffi::kill(pid, signal))?;
        vm.handle_interrupts()
    }

    /// Send a signal to a group of processes.
    fn killpg(vm: &mut Vm, pgid: i32, signal: i32) -> PyResult<()> {
        vm.audit("os.killpg", &[int(pgid.into()).view(), int(signal.into()).view()])?;
        vm.check(ffi::killpg(pgid, signal))?;
        vm.handle_interrupts()
    }

    /// Give this process its own copy of the namespaces and other state that flags names.
    fn unshare(vm: &mut Vm, #[named] flags: i32) -> PyResult<()> {
        vm.system_call(|| ffi::unshare(flags)).map(drop)
    }

    /// Move this thread into the namespace that a descriptor stands for.
    fn setns(vm: &mut Vm, #[named] fd: File, #[named] nstype: Option<i32>) -> PyResult<()> {
        vm.system_call(|| ffi::setns(fd.0, nstype.unwrap_or(0))).map(drop)
    }

    /// Return a descriptor that stands for a process.
    fn pidfd_open(vm: &mut Vm, #[named] pid: i32, #[named] flags: Option<u32>) -> PyResult<i64> {
        vm.check(ffi::pidfd_open(pid, flags.unwrap_or(0)))
    }

    /// Wait for any child to end, and return its number and wait status.
    fn wait(vm: &mut Vm) -> PyResult<(i64, i32)> {
        Posix::waitpid(vm, -1, 0)
    }

    /// Wait for a child, and return its number and wait status.
    fn waitpid(vm: &mut Vm, pid: i32, options: i32) -> PyResult<(i64, i32)> {
        let mut status = 0;
        Ok((vm.system_call(|| ffi::wait4(pid, &mut status, options, None))?, status))
    }

    /// Like wait(), with options, and with the resources that the child has used.
    fn wait3(vm: &mut Vm, #[named] options: i32) -> PyResult {
        Posix::wait4(vm, -1, options)
    }

    /// Like waitpid(), with the resources that the child has used.
    fn wait4(vm: &mut Vm, #[named] pid: i32, #[named] options: i32) -> PyResult {
        let (mut status, mut usage) = (0, ffi::zeroed());
        let child = vm.system_call(|| ffi::wait4(pid, &mut status, options, Some(&mut usage)))?;
        (child, status, crate::modules::resource::usage_result(vm, &usage)).into_value()
    }

    /// Wait for a child to change its state, and return what happened, or None.
    fn waitid(vm: &mut Vm, idtype: u32, id: u32, options: i32) -> PyResult<Option<Value>> {
        let mut info = ffi::zeroed();
        vm.system_call(|| ffi::waitid(idtype, id, &mut info, options))?;
        let (process, user, status, _) = ffi::signal_details(&info);
        let [process, signal, status, code] = [process, info.si_signo, status, info.si_code].map(i64::from);
        let fields = [int(process), Id(user).into_value()?, int(signal), int(status), int(code)];
        (process != 0).then(|| WaitidResult::build(vm, &fields)).transpose()
    }

    /// Return the exit code in a wait status, or minus the signal that ended the process.
    fn waitstatus_to_exitcode(#[named] status: i32) -> PyResult<i32> {
        match status {
            _ if libc::WIFEXITED(status) => Ok(libc::WEXITSTATUS(status)),
            _ if libc::WIFSIGNALED(status) => Ok(-libc::WTERMSIG(status)),
            _ if libc::WIFSTOPPED(status) => {
                Err(error!(ValueError, "process stopped by delivery of signal {}", libc::WSTOPSIG(status)))
            }
            _ => Err(error!(ValueError, "unknown wait status: {status}")),
        }
    }

    /// Return whether the process left a core dump.
    #[name = "WCOREDUMP"]
    fn dumped_core(status: i32) -> bool {
        libc::WCOREDUMP(status)
    }

    /// Return whether the process was resumed.
    #[name = "WIFCONTINUED"]
    fn was_continued(#[named] status: i32) -> bool {
        libc::WIFCONTINUED(status)
    }

    /// Return whether the process was stopped.
    #[name = "WIFSTOPPED"]
    fn was_stopped(#[named] status: i32) -> bool {
        libc::WIFSTOPPED(status)
    }

    /// Return whether a signal ended the process.
    #[name = "WIFSIGNALED"]
    fn was_signalled(#[named] status: i32) -> bool {
        libc::WIFSIGNALED(status)
    }

    /// Return whether the process ended by itself.
    #[name = "WIFEXITED"]
    fn exited(#[named] status: i32) -> bool {
        libc::WIFEXITED(status)
    }

    /// Return the exit code of the process.
    #[name = "WEXITSTATUS"]
    fn exit_code(#[named] status: i32) -> i32 {
        libc::WEXITSTATUS(status)
    }

    /// Return the signal that ended the process.
    #[name = "WTERMSIG"]
    fn ending_signal(#[named] status: i32) -> i32 {
        libc::WTERMSIG(status)
    }

    /// Return the signal that stopped the process.
    #[name = "WSTOPSIG"]
    fn stopping_signal(#[named] status: i32) -> i32 {
        libc::WSTOPSIG(status)
    }

    /// Return the processor time of this process and of its children.
    fn times(vm: &mut Vm) -> PyResult {
        let mut times: libc::tms = ffi::zeroed();
        let (elapsed, per_second) = (vm.check(ffi::times(&mut times))?, vm.check(ffi::sysconf(libc::_SC_CLK_TCK))?);
        let ticks = [times.tms_utime, times.tms_stime, times.tms_cutime, times.tms_cstime, elapsed];
        TimesResult::build(vm, &ticks.map(|ticks| float(ticks as f64 / per_second as f64)))
    }
}
