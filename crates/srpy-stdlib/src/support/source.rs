//! The arguments that give source text, and its name.

use std::borrow::Cow;

use srpy_runtime::prelude::*;

/// The text of a string, or of bytes as they would be read from a file.
pub(crate) fn source_text<'a>(
    vm: &mut Vm,
    source: ValueRef<'a>,
    filename: Ref<'_, Str>,
) -> PyResult<Option<Cow<'a, str>>> {
    if let Some(text) = source.downcast::<Str>() {
        return Ok(Some(text.payload().to_str()?.into()));
    }
    let Some(bytes) = vm.try_bytes_like(source)? else { return Ok(None) };
    Ok(Some(vm.decode_source(&bytes, filename)?.into_owned().into()))
}

pub(crate) fn filename_text(vm: &mut Vm, filename: ValueRef<'_>) -> PyResult<Owned<Str>> {
    let path = vm.call_special(name!("__fspath__"), &[filename])?.unwrap_or_else(|| filename.own());
    let text = match (path.view().downcast::<Str>(), path.view().downcast::<Bytes>()) {
        (Some(text), _) => text.own(),
        (_, Some(bytes)) => Str::fs_decode(bytes.as_bytes())?,
        _ => return Err(error!(TypeError, "expected str, bytes or os.PathLike object, not {}", filename.type_name())),
    };
    if text.as_bytes().contains(&0) { Err(error!(ValueError, "embedded null character")) } else { Ok(text) }
}
