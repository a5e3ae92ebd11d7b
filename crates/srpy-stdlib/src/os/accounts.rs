//! `pwd` and `grp`

use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::arguments::{Id, c_string};
use super::raw::{self, Query};

struct_sequence! {
    /// An entry of the table of users.
    UserEntry: "pwd" "struct_passwd" (pw_name, pw_passwd, pw_uid, pw_gid, pw_gecos, pw_dir, pw_shell)
}

struct_sequence! {
    /// An entry of the table of groups.
    GroupEntry: "grp" "struct_group" (gr_name, gr_passwd, gr_gid, gr_mem)
}

fn texts(texts: &[Vec<u8>]) -> impl Iterator<Item = PyResult> {
    texts.iter().map(|text| Str::fs_decode(text).into_value())
}

fn users(vm: &mut Vm, query: Query<'_>) -> PyResult<Vec<Value>> {
    let users = vm.blocking(|| raw::users(query));
    let entry = |user: &raw::User| {
        let fields =
            texts(&user.login).chain(user.numbers.map(|number| Id(number).into_value())).chain(texts(&user.details));
        UserEntry::build(vm, &fields.collect::<PyResult<Vec<_>>>()?)
    };
    users.iter().map(entry).collect()
}

fn groups(vm: &mut Vm, query: Query<'_>) -> PyResult<Vec<Value>> {
    let groups = vm.blocking(|| raw::groups(query));
    let entry = |group: &raw::Group| {
        let members = texts(&group.members).collect::<Vec<_>>().into_value();
        let fields = texts(&group.login).chain([Id(group.number).into_value(), members]);
        GroupEntry::build(vm, &fields.collect::<PyResult<Vec<_>>>()?)
    };
    groups.iter().map(entry).collect()
}

fn only(vm: &mut Vm, mut found: Vec<Value>, complaint: &str, key: Obj<'_>) -> PyResult {
    found.pop().map_or_else(|| Err(error!(KeyError, "{complaint} not found: {}", *vm.repr(key)?)), Ok)
}

pub struct Pwd;

/// The system's table of users.
#[module(name = "pwd", classes(UserEntry))]
impl Pwd {
    /// Return the entry of the user with this number.
    fn getpwuid(vm: &mut Vm, uid: Obj<'_>) -> PyResult {
        let number = Id::of(vm, uid, "uid").catch::<exc::OverflowError>(vm)?;
        let found = number.map_or(Ok(Vec::new()), |number| users(vm, Query::Number(number.0)))?;
        only(vm, found, "getpwuid(): uid", uid)
    }

    /// Return the entry of the user with this name.
    fn getpwnam(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        let found = c_string(vm, name.any()).and_then(|name| users(vm, Query::Name(&name)))?;
        only(vm, found, "getpwnam(): name", name.any())
    }

    /// Return all the entries.
    fn getpwall(vm: &mut Vm) -> PyResult<Vec<Value>> {
        users(vm, Query::All)
    }
}

pub struct Grp;

/// The system's table of groups.
#[module(name = "grp", classes(GroupEntry))]
impl Grp {
    /// Return the entry of the group with this number.
    fn getgrgid(vm: &mut Vm, #[named] id: Obj<'_>) -> PyResult {
        let found = Id::of(vm, id, "gid").and_then(|number| groups(vm, Query::Number(number.0)))?;
        only(vm, found, "getgrgid(): gid", id)
    }

    /// Return the entry of the group with this name.
    fn getgrnam(vm: &mut Vm, #[named] name: Ref<'_, Str>) -> PyResult {
        let found = c_string(vm, name.any()).and_then(|name| groups(vm, Query::Name(&name)))?;
        only(vm, found, "getgrnam(): name", name.any())
    }

    /// Return all the entries.
    fn getgrall(vm: &mut Vm) -> PyResult<Vec<Value>> {
        groups(vm, Query::All)
    }
}
