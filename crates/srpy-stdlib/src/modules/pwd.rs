//! `pwd`

use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use crate::ffi;
use crate::ffi::Query;
use crate::support::path_args::{Id, c_string};

struct_sequence! {
    /// An entry of the table of users.
    UserEntry: "pwd" "struct_passwd" (pw_name, pw_passwd, pw_uid, pw_gid, pw_gecos, pw_dir, pw_shell)
}

pub(crate) fn texts(texts: &[Vec<u8>]) -> impl Iterator<Item = PyResult> {
    texts.iter().map(|text| Str::fs_decode(text).into_value())
}

fn users(vm: &mut Vm, query: Query<'_>) -> PyResult<Vec<Value>> {
    let users = vm.blocking(|| ffi::users(query));
    let entry = |user: &ffi::User| {
        let fields =
            texts(&user.login).chain(user.numbers.map(|number| Id(number).into_value())).chain(texts(&user.details));
        UserEntry::build(vm, &fields.collect::<PyResult<Vec<_>>>()?)
    };
    users.iter().map(entry).collect()
}

pub(crate) fn only(vm: &mut Vm, mut found: Vec<Value>, complaint: &str, key: ValueRef<'_>) -> PyResult {
    found.pop().map_or_else(|| Err(error!(KeyError, "{complaint} not found: {}", *vm.repr(key)?)), Ok)
}

pub struct Pwd;

/// The system's table of users.
#[module(name = "pwd", classes(UserEntry))]
impl Pwd {
    /// Return the entry of the user with this number.
    fn getpwuid(vm: &mut Vm, uid: ValueRef<'_>) -> PyResult {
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
