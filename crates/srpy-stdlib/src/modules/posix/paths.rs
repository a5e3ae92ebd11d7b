//! The parts of `posixpath` that most operations on paths go through.

use smallvec::SmallVec;
use srpy_runtime::prelude::*;

use super::Posix;
use crate::support::path_args::try_fspath;

/// A `str` or a `bytes`. Either is cut only at ASCII characters, so a `str` needs no encoding.
struct PathText(Value);

impl PathText {
    fn of(vm: &mut Vm, function: &str, path: ValueRef<'_>) -> PyResult<PathText> {
        try_fspath(vm, path)?.map(PathText).ok_or_else(|| {
            error!(TypeError, "{function}: path should be string, bytes or os.PathLike, not {}", path.class().name())
        })
    }

    fn as_bytes(&self) -> &[u8] {
        let text = self.0.view().downcast::<Str>().map(|text| text.payload().as_bytes());
        text.or_else(|| Some(self.0.view().downcast::<Bytes>()?.payload().as_bytes())).unwrap_or_default()
    }

    /// Another path of the same type.
    fn like(&self, bytes: &[u8]) -> PyResult {
        match self.0.view().downcast::<Str>() {
            Some(text) if text.is_exactly::<Str>() && text.as_bytes() == bytes => Ok(self.0.clone()),
            Some(_) => Str::from_encoded(bytes).into_value(),
            None => Bytes::new(bytes).into_value(),
        }
    }
}

/// POSIX lets exactly two slashes mean something else than one.
fn split_root(path: &[u8]) -> (&[u8], &[u8]) {
    path.split_at(match path.iter().take(3).take_while(|&&byte| byte == b'/').count() {
        3 => 1,
        slashes => slashes,
    })
}

fn normalize(path: &[u8]) -> Vec<u8> {
    let (root, rest) = split_root(path);
    let mut names = SmallVec::<[&[u8]; 16]>::new();
    for name in rest.split(|&byte| byte == b'/') {
        match (name, names.last().copied()) {
            (b"" | b".", _) => {}
            (b"..", None) if !root.is_empty() => {}
            (b"..", Some(last)) if last != b".." => drop(names.pop()),
            _ => names.push(name),
        }
    }
    if root.is_empty() && names.is_empty() {
        return b".".into();
    }
    let mut normal = names.join(&b'/');
    normal.splice(..0, root.iter().copied());
    normal
}

#[functions(PATHS)]
impl Posix {
    /// Return a path without doubled slashes and "." parts, and with each ".." applied to the name before it.
    fn _path_normpath(vm: &mut Vm, #[named] path: ValueRef<'_>) -> PyResult {
        let path = PathText::of(vm, "_path_normpath", path)?;
        path.like(&normalize(path.as_bytes()))
    }

    /// Return the drive of a path, which is empty, its root and the rest.
    fn _path_splitroot_ex(vm: &mut Vm, #[named] p: ValueRef<'_>) -> PyResult<(Value, Value, Value)> {
        let path = PathText::of(vm, "_path_splitroot_ex", p)?;
        let (root, rest) = split_root(path.as_bytes());
        Ok((path.like(b"")?, path.like(root)?, path.like(rest)?))
    }
}
