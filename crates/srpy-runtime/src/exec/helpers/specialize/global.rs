//! Names in a `dict` that is a namespace.

use crate::core::types::function::Function;
use crate::exec::ir::cache::NamespaceCache;
use crate::prelude::*;

/// The stamp of `dict`, and the address of the value for `name` if it is there.
fn locate(thread: &mut Thread, dict: Ref<'_, Dict>, name: Ref<'_, Str>) -> Option<(u32, Option<usize>)> {
    dict.any().downcast_slotless::<Dict>()?.edit_str(thread, name, |table, position| {
        Some((table.stamp()?.get(), position.map(|position| table.value_address(position).expose_provenance())))
    })
}

pub fn in_dict(thread: &mut Thread, dict: Ref<'_, Dict>, name: Ref<'_, Str>) -> Option<NamespaceCache> {
    let (stamp, place) = locate(thread, dict, name)?;
    Some(NamespaceCache { stamp, builtins_stamp: 0, place: place? })
}

/// The cache for a global of `function`, and whether that is a builtin.
pub fn load(thread: &mut Thread, function: &Function, name: Ref<'_, Str>) -> Option<(NamespaceCache, bool)> {
    Some(match locate(thread, function.globals.view(), name)? {
        (stamp, Some(place)) => (NamespaceCache { stamp, builtins_stamp: 0, place }, false),
        (stamp, None) => {
            let builtin = in_dict(thread, function.builtins.view(), name)?;
            (NamespaceCache { stamp, builtins_stamp: builtin.stamp, ..builtin }, true)
        }
    })
}
