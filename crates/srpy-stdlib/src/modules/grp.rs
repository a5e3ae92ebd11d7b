//! `grp`

use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::pwd::{only, texts};
use crate::ffi;
use crate::ffi::Query;
use crate::support::path_args::{Id, c_string};

struct_sequence! {
    /// An entry of the table of groups.
    GroupEntry: "grp" "struct_group" (gr_name, gr_passwd, gr_gid, gr_mem)
}

fn groups(vm: &mut Vm, query: Query<'_>) -> PyResult<Vec<Value>> {
    let groups = vm.blocking(|| ffi::groups(query));
    let entry = |group: &ffi::Group| {
        let members = texts(&group.members).collect::<Vec<_>>().into_value();
        let fields = texts(&group.login).chain([Id(group.number).into_value(), members]);
        GroupEntry::build(vm, &fields.collect::<PyResult<Vec<_>>>()?)
    };
    groups.iter().map(entry).collect()
}

pub struct Grp;

/// The system's table of groups.
#[module(name = "grp", classes(GroupEntry))]
impl Grp {
    /// Return the entry of the group with this number.
    fn getgrgid(vm: &mut Vm, #[named] id: ValueRef<'_>) -> PyResult {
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
