//! This process and others: identity, limits, and waiting.

use std::sync::atomic::AtomicU32;
use std::time::Duration;

use super::global_state::with_tables;
use super::*;

calls! {
    getpid();
    getppid();
    getuid();
    geteuid();
    getgid();
    getegid();
    getpgid(process: i32);
    getsid(process: i32);
    setsid();
    setpgid(process: i32, group: i32);
    setuid(user: u32);
    seteuid(user: u32);
    setgid(group: u32);
    setegid(group: u32);
    setreuid(real: u32, effective: u32);
    setregid(real: u32, effective: u32);
    setresuid(real: u32, effective: u32, saved: u32);
    setresgid(real: u32, effective: u32, saved: u32);
    getresuid(real: &mut u32, effective: &mut u32, saved: &mut u32);
    getresgid(real: &mut u32, effective: &mut u32, saved: &mut u32);
    getgroups(groups: &mut [u32]) => (groups.len() as i32, groups.as_mut_ptr());
    setgroups(groups: &[u32]) => (groups.len(), groups.as_ptr());
    kill(process: i32, signal: i32);
    killpg(group: i32, signal: i32);
    wait4(process: i32, status: &mut i32, options: i32, usage: Option<&mut libc::rusage>);
    waitid(kind: u32, id: u32, info: &mut libc::siginfo_t, options: i32);
    pidfd_open(process: i32, flags: u32) => syscall(libc::SYS_pidfd_open, process, flags);
    system(command: &CStr);
    uname(names: &mut libc::utsname);
    times(times: &mut libc::tms);
    getloadavg(loads: &mut [f64; 3]) => (loads.as_mut_ptr(), 3);
    setpriority(which: u32, who: u32, priority: i32);
    unshare(flags: i32);
    setns(fd: i32, kind: i32);
    sched_yield();
    sched_getscheduler(process: i32);
    sched_setscheduler(process: i32, policy: i32, parameters: &libc::sched_param);
    sched_getparam(process: i32, parameters: &mut libc::sched_param);
    sched_setparam(process: i32, parameters: &libc::sched_param);
    sched_rr_get_interval(process: i32, turn: &mut libc::timespec);
    sched_getaffinity(process: i32, mask: &mut [u64]) => (process, size_of_val(mask), mask.as_mut_ptr().cast());
    sched_setaffinity(process: i32, mask: &[u64]) => (process, size_of_val(mask), mask.as_ptr().cast());
    sched_get_priority_min(policy: i32);
    sched_get_priority_max(policy: i32);
}

pub fn exit_now(status: i32) -> ! {
    // SAFETY: it takes no pointer.
    unsafe { libc::_exit(status) }
}

pub fn sysconf(name: i32) -> Outcome {
    // SAFETY: it takes no pointer.
    check_errno(|| unsafe { libc::sysconf(name) })
}

pub fn confstr(name: i32) -> io::Result<Option<Vec<u8>>> {
    let mut text = [0; 4096];
    // SAFETY: rule 1.
    let length = check_errno(|| unsafe { libc::confstr(name, text.as_mut_ptr(), text.len()) } as i64 - 1)?;
    Ok((length >= 0).then(|| field_text(&text)))
}

pub fn nice(increment: i32) -> Outcome {
    // SAFETY: it takes no pointer.
    check_errno(|| unsafe { libc::nice(increment) }.into())
}

pub fn getpriority(which: u32, who: u32) -> Outcome {
    // SAFETY: it takes no pointer.
    check_errno(|| unsafe { libc::getpriority(which, who) }.into())
}

pub fn login_name() -> io::Result<Vec<u8>> {
    unsafe extern "C" {
        fn getlogin_r(name: *mut c_char, size: usize) -> i32;
    }
    let mut name = [0; 257];
    // SAFETY: rule 1.
    check_number(with_tables(|| unsafe { getlogin_r(name.as_mut_ptr(), name.len()) }))?;
    Ok(field_text(&name))
}

/// The groups of `user`, with `group` among them.
pub fn group_list(user: &CStr, group: u32) -> Vec<u32> {
    let mut groups = vec![0; 64];
    loop {
        let mut count = groups.len() as i32;
        // SAFETY: rule 1.
        let fits =
            with_tables(|| unsafe { libc::getgrouplist(user.as_ptr(), group, groups.as_mut_ptr(), &mut count) }) != -1;
        groups.resize(if fits { count as usize } else { groups.len() * 2 }, 0);
        if fits {
            return groups;
        }
    }
}

/// The sender's process and user, the status, and the band. Which mean something depends on the signal.
pub fn signal_details(info: &libc::siginfo_t) -> (i32, u32, i32, i64) {
    // SAFETY: rule 2: each member of the union is made of integers.
    unsafe { (info.si_pid(), info.si_uid(), info.si_status(), info.si_addr().addr() as i64) }
}

pub fn initgroups(user: &CStr, group: u32) -> Outcome {
    // SAFETY: rule 1.
    with_tables(|| check(unsafe { libc::initgroups(user.as_ptr(), group) }.into()))
}

/// Sleeps while `word` is `expected`. It may wake early.
pub fn wait_for_change(word: &AtomicU32, expected: u32) {
    wait_for_change_within(word, expected, None);
}

pub fn wait_for_change_within(word: &AtomicU32, expected: u32, limit: Option<Duration>) {
    let limit =
        limit.map(|limit| libc::timespec { tv_sec: limit.as_secs() as i64, tv_nsec: limit.subsec_nanos().into() });
    let operation = libc::FUTEX_WAIT | libc::FUTEX_PRIVATE_FLAG;
    // SAFETY: rule 1.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), operation, expected, limit.as_ref().raw()) };
}

/// Wakes the threads that wait for `word` to change.
pub fn announce_change(word: &AtomicU32) {
    announce_change_to(word, i32::MAX);
}

/// Wakes at most `count` of them.
pub fn announce_change_to(word: &AtomicU32, count: i32) {
    // SAFETY: rule 1.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAKE | libc::FUTEX_PRIVATE_FLAG, count) };
}
