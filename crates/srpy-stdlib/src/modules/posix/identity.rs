//! The numbers of this process, its session, its user and its groups.

use srpy_runtime::prelude::*;

use super::Posix;
use crate::ffi;
use crate::support::path_args::{Id, Text};
use crate::support::syscall::SystemCalls;

fn three_ids(vm: &mut Vm, get: fn(&mut u32, &mut u32, &mut u32) -> ffi::Outcome) -> PyResult<(Id, Id, Id)> {
    let (mut real, mut effective, mut saved) = (0, 0, 0);
    vm.check(get(&mut real, &mut effective, &mut saved))?;
    Ok((Id(real), Id(effective), Id(saved)))
}

/// Defines functions that pass their arguments to a system call, and return its result or nothing.
macro_rules! identity_functions {
    (
        getters { $(#[doc = $getter_doc:literal] $getter:ident($($id:ident)?);)* }
        setters { $(#[doc = $setter_doc:literal] $setter:ident($($new:ident),*);)* }
        $($others:tt)*
    ) => {
        #[functions(IDENTITY)]
        impl Posix {
            $(#[doc = $getter_doc]
            fn $getter(vm: &mut Vm $(, #[named] $id: i32)?) -> PyResult<i64> {
                vm.check(ffi::$getter($($id)?))
            })*

            $(#[doc = $setter_doc]
            fn $setter(vm: &mut Vm $(, $new: Id)*) -> PyResult<()> {
                vm.system_call(|| ffi::$setter($($new.0),*)).map(drop)
            })*

            $($others)*
        }
    };
}

identity_functions! {
    getters {
        /// Return the number of this process.
        getpid();
        /// Return the number of the parent process.
        getppid();
        /// Return the group of a process.
        getpgid(pid);
        /// Return the session of a process.
        getsid(pid);
        /// Return the real user.
        getuid();
        /// Return the effective user.
        geteuid();
        /// Return the real group.
        getgid();
        /// Return the effective group.
        getegid();
    }
    setters {
        /// Start a new session.
        setsid();
        /// Set the user.
        setuid(uid);
        /// Set the effective user.
        seteuid(euid);
        /// Set the real and effective users.
        setreuid(ruid, euid);
        /// Set the real, effective and saved users.
        setresuid(ruid, euid, suid);
        /// Set the group.
        setgid(gid);
        /// Set the effective group.
        setegid(egid);
        /// Set the real and effective groups.
        setregid(rgid, egid);
        /// Set the real, effective and saved groups.
        setresgid(rgid, egid, sgid);
    }

    /// Return the group of this process.
    fn getpgrp(vm: &mut Vm) -> PyResult<i64> {
        vm.check(ffi::getpgid(0))
    }

    /// Make this process the leader of a new group.
    fn setpgrp(vm: &mut Vm) -> PyResult<()> {
        vm.check(ffi::setpgid(0, 0)).map(drop)
    }

    /// Move a process to a group.
    fn setpgid(vm: &mut Vm, pid: i32, pgrp: i32) -> PyResult<()> {
        vm.check(ffi::setpgid(pid, pgrp)).map(drop)
    }

    /// Return the real, effective and saved users.
    fn getresuid(vm: &mut Vm) -> PyResult<(Id, Id, Id)> {
        three_ids(vm, ffi::getresuid)
    }

    /// Return the real, effective and saved groups.
    fn getresgid(vm: &mut Vm) -> PyResult<(Id, Id, Id)> {
        three_ids(vm, ffi::getresgid)
    }

    /// Return the supplementary groups.
    fn getgroups(vm: &mut Vm) -> PyResult<Vec<Id>> {
        let mut groups = vec![0; vm.check(ffi::getgroups(&mut []))? as usize];
        let count = vm.check(ffi::getgroups(&mut groups))?;
        Ok(groups.into_iter().take(count as usize).map(Id).collect())
    }

    /// Set the supplementary groups.
    fn setgroups(vm: &mut Vm, groups: ValueRef<'_>) -> PyResult<()> {
        let groups = vm.collect(groups)?;
        let groups = groups.iter().map(|group| Ok(Id::of(vm, group.view(), "gid")?.0)).collect::<PyResult<Vec<_>>>()?;
        vm.system_call(|| ffi::setgroups(&groups)).map(drop)
    }

    /// Make the groups of a user, and gid, the supplementary groups.
    fn initgroups(vm: &mut Vm, username: Text, gid: Id) -> PyResult<()> {
        vm.system_call(|| ffi::initgroups(&username.0, gid.0)).map(drop)
    }

    /// Return the groups of a user, with gid among them.
    fn getgrouplist(vm: &mut Vm, user: Text, gid: Id) -> Vec<Id> {
        vm.blocking(|| ffi::group_list(&user.0, gid.0)).into_iter().map(Id).collect()
    }

    /// Return the name of the user who is logged in on the controlling terminal.
    fn getlogin(vm: &mut Vm) -> PyResult<Owned<Str>> {
        let name = vm.blocking(ffi::login_name);
        Str::fs_decode(&vm.check(name)?)
    }
}
