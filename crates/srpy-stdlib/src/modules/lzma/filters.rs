//! Filters, as the dicts that describe them.

use liblzma_sys::{LZMA_FILTER_LZMA1, LZMA_PRESET_DEFAULT};
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::failure;
use crate::ffi::compression::lzma::{Filter, FilterKind, LzmaOptions, Options};

const LONGEST_CHAIN: usize = 4;

/// `c_name` is what an error calls the type.
pub(super) fn unsigned<T: TryFrom<u64>>(object: ValueRef<'_>, c_name: &str) -> PyResult<T> {
    let number = IntRef::of(object).ok_or_else(|| error!(TypeError, "an integer is required"))?;
    if number.is_negative() {
        return Err(error!(ValueError, "Cannot convert negative int"));
    }
    let narrowed = (number.bits() <= 64).then(|| T::try_from(number.low_bits()).ok()).flatten();
    narrowed.ok_or_else(|| error!(OverflowError, "Value too large for {c_name} type"))
}

fn entry(vm: &mut Vm, spec: ValueRef<'_>, key: Ref<'_, Str>) -> PyResult<Option<Value>> {
    vm.get_item(spec, key.any()).catch::<exc::KeyError>(vm)
}

/// Stores each entry of `spec` at the place of its key in `names`. The keys in `others` are passed over.
fn read_options(
    vm: &mut Vm,
    spec: ValueRef<'_>,
    kind: &str,
    others: &[&str],
    names: &[&str],
    to: &mut [u32],
) -> PyResult<()> {
    let invalid = || error!(ValueError, "Invalid filter specifier for {kind} filter");
    for (key, value) in vm.mapping_pairs(spec)?.ok_or_else(invalid)? {
        let key = key.downcast::<Str>().map_err(|_| invalid())?;
        if !others.iter().any(|other| *key == **other) {
            let index = names.iter().position(|name| *key == **name).ok_or_else(invalid)?;
            to[index] = unsigned(value.view(), "uint32_t").map_err(|_| invalid())?;
        }
    }
    Ok(())
}

pub(super) fn preset_options(preset: u32) -> PyResult<LzmaOptions> {
    LzmaOptions::preset(preset).ok_or_else(|| failure(format_args!("Invalid compression preset: {preset}")))
}

pub(super) fn parse(vm: &mut Vm, spec: ValueRef<'_>) -> PyResult<Filter> {
    if !vm.has_special(spec, name!("__getitem__")) {
        return Err(error!(TypeError, "Filter specifier must be a dict or dict-like object"));
    }
    let id = entry(vm, spec, name!("id"))?
        .ok_or_else(|| error!(ValueError, "Filter specifier must have an \"id\" entry"))?;
    let id = unsigned(id.view(), "lzma_vli")?;
    let unknown = || error!(ValueError, "Invalid filter ID: {id}");
    let options = match FilterKind::of(id).ok_or_else(unknown)? {
        FilterKind::Lzma => {
            let preset = entry(vm, spec, name!("preset"))?.map(|preset| unsigned(preset.view(), "uint32_t"));
            let mut options = preset_options(preset.transpose()?.unwrap_or(LZMA_PRESET_DEFAULT))?;
            read_options(vm, spec, "LZMA", &["id", "preset"], &LzmaOptions::NAMES, &mut options.0)?;
            Options::Lzma(options)
        }
        FilterKind::Delta => {
            let mut distance = [1];
            read_options(vm, spec, "delta", &["id"], &["dist"], &mut distance)?;
            Options::Delta { distance: distance[0] }
        }
        FilterKind::Branch => {
            let mut offset = [0];
            read_options(vm, spec, "BCJ", &["id"], &["start_offset"], &mut offset)?;
            Options::Branch { start_offset: Some(offset[0]) }
        }
    };
    Filter::new(id, options).ok_or_else(unknown)
}

pub(super) fn parse_chain(vm: &mut Vm, specs: ValueRef<'_>) -> PyResult<Vec<Filter>> {
    if specs.downcast::<Dict>().is_some() {
        return Err(error!(TypeError, "{} is not a sequence", specs.type_name()));
    }
    let len = vm.len(specs)?;
    if len > LONGEST_CHAIN {
        return Err(error!(ValueError, "Too many filters - liblzma supports a maximum of {LONGEST_CHAIN}"));
    }
    (0..len as i64).map(|index| vm.get_item(specs, int(index).view()).and_then(|spec| parse(vm, spec.view()))).collect()
}

/// The dict of a filter, with the options that a header stores.
pub(super) fn describe(vm: &mut Vm, filter: Filter) -> PyResult<Owned<Dict>> {
    let entries: Vec<(&str, u32)> = match filter.options() {
        Options::Lzma(options) => {
            let stored = if filter.id() == LZMA_FILTER_LZMA1 { 0..4 } else { 3..4 };
            stored.map(|index| (LzmaOptions::NAMES[index], options.0[index])).collect()
        }
        Options::Delta { distance } => vec![("dist", distance)],
        Options::Branch { start_offset } => start_offset.map(|offset| ("start_offset", offset)).into_iter().collect(),
    };
    let spec = Dict::new();
    for (name, value) in
        [("id", filter.id())].into_iter().chain(entries.into_iter().map(|(name, value)| (name, value.into())))
    {
        spec.set_str(vm, Str::new(name)?.view(), value.into_value()?)?;
    }
    Ok(spec)
}
