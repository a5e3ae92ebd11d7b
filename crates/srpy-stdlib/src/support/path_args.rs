//! Paths, descriptors and the other arguments of system calls.

use std::ffi::{CStr, CString};

use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

fn is_text_or_bytes(object: ValueRef<'_>) -> bool {
    object.downcast::<Str>().is_some() || object.downcast::<Bytes>().is_some()
}

/// The `str` or `bytes` that `object` stands for, if it is a path.
pub fn try_fspath(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Option<Value>> {
    if is_text_or_bytes(object) {
        return Ok(Some(object.own()));
    }
    let Some(method) = vm.special(object, name!("__fspath__")).filter(|method| !method.view().is_none()) else {
        return Ok(None);
    };
    let path = vm.call_unbound(method.view(), &[object])?;
    if !is_text_or_bytes(path.view()) {
        let (class, actual) = (object.class().name(), path.view().class().name());
        return Err(error!(TypeError, "expected {class}.__fspath__() to return str or bytes, not {actual}"));
    }
    Ok(Some(path))
}

/// `os.fspath`
pub fn fspath(vm: &mut Vm, object: ValueRef<'_>) -> PyResult {
    try_fspath(vm, object)?
        .ok_or_else(|| error!(TypeError, "expected str, bytes or os.PathLike object, not {}", object.class().name()))
}

/// The bytes of a `str` or a `bytes`.
fn path_bytes(path: ValueRef<'_>) -> PyResult<Vec<u8>> {
    match path.downcast::<Str>() {
        Some(text) => Ok(text.fs_encode()?.into_owned()),
        None => Ok(path.downcast::<Bytes>().map(|bytes| bytes.as_bytes().to_vec()).unwrap_or_default()),
    }
}

/// A `str`, `bytes` or path-like object as a C string.
pub fn c_string(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<CString> {
    CString::new(path_bytes(fspath(vm, object)?.view())?).map_err(|_| error!(ValueError, "embedded null byte"))
}

/// A parameter that [`c_string`] converts.
pub struct Text(pub CString);

impl FromValue<'_> for Text {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        c_string(vm, obj).map(Text)
    }
}

/// A path, or if `TAKES_FD` perhaps a descriptor instead.
pub struct Location<const TAKES_FD: bool> {
    /// What errors give as the file's name.
    pub object: Value,
    text: CString,
    pub fd: Option<i32>,
}

pub type Path = Location<false>;
pub type PathOrFd = Location<true>;

impl<const TAKES_FD: bool> Location<TAKES_FD> {
    /// What an omitted path stands for.
    pub fn current_folder() -> Self {
        Location { object: none(), text: c".".into(), fd: None }
    }

    pub fn text(&self) -> &CStr {
        &self.text
    }

    pub fn is_bytes(&self) -> bool {
        self.object.view().downcast::<Bytes>().is_some()
    }
}

/// A name from the system, as `bytes` or as `str`.
pub fn path_value(name: &[u8], as_bytes: bool) -> PyResult {
    if as_bytes { Bytes::new(name).into_value() } else { Str::fs_decode(name).into_value() }
}

fn locate(vm: &mut Vm, object: ValueRef<'_>, place: &Place, takes_fd: bool) -> PyResult<(Value, CString, Option<i32>)> {
    let (function, parameter) = match *place {
        Place::Parameter(signature, index) => (signature.function, signature.parameters[index].name),
        Place::Receiver(function) => (function, "path"),
    };
    if takes_fd && !is_text_or_bytes(object) && vm.special(object, name!("__index__")).is_some() {
        return Ok((object.own(), CString::default(), Some(descriptor_number(vm, object)?)));
    }
    let Some(path) = try_fspath(vm, object)? else {
        let allowed = match (takes_fd, matches!(function, "listdir" | "scandir" | "listxattr")) {
            (true, true) => "string, bytes, os.PathLike, integer or None",
            (true, false) => "string, bytes, os.PathLike or integer",
            (false, _) => "string, bytes or os.PathLike",
        };
        return Err(error!(TypeError, "{function}: {parameter} should be {allowed}, not {}", object.class().name()));
    };
    let text = CString::new(path_bytes(path.view())?);
    Ok((path, text.map_err(|_| error!(ValueError, "{function}: embedded null character in {parameter}"))?, None))
}

impl<const TAKES_FD: bool> FromValue<'_> for Location<TAKES_FD> {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, place: &Place) -> PyResult<Self> {
        locate(vm, obj, place, TAKES_FD).map(|(object, text, fd)| Location { object, text, fd })
    }
}

pub fn warn_if_bool(vm: &mut Vm, fd: ValueRef<'_>) -> PyResult<()> {
    fd.as_bool().map_or(Ok(()), |_| vm.warn(exc::RuntimeWarning::class(), "bool is used as a file descriptor"))
}

fn descriptor_number(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<i32> {
    warn_if_bool(vm, object)?;
    let number = saturated_index(vm, object)?;
    i32::try_from(number).map_err(|_| {
        error!(OverflowError, "fd is {}", if number < 0 { "less than minimum" } else { "greater than maximum" })
    })
}

fn saturated_index(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<isize> {
    let index = vm.index(object)?;
    Ok(vm.try_saturated_index(index.view())?.unwrap_or_default())
}

/// A `dir_fd` parameter, which may be `None`.
#[derive(Clone, Copy)]
pub struct DirFd(i32);

/// The descriptor for an `…at` system call.
pub fn at(folder: Option<DirFd>) -> i32 {
    folder.map_or(libc::AT_FDCWD, |folder| folder.0)
}

impl FromValue<'_> for DirFd {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        if obj.is_none() {
            return Ok(DirFd(libc::AT_FDCWD));
        }
        if vm.special(obj, name!("__index__")).is_none() {
            return Err(error!(TypeError, "argument should be integer or None, not {}", obj.class().name()));
        }
        descriptor_number(vm, obj).map(DirFd)
    }
}

/// A descriptor, given as a number or as an object with a `fileno` method.
#[derive(Clone, Copy)]
pub struct File(pub i32);

impl File {
    pub fn of(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<File> {
        warn_if_bool(vm, object)?;
        let number = if IntRef::of(object).is_some() {
            object.own()
        } else {
            let method = vm.find_attr(object, name!("fileno"))?;
            let method =
                method.ok_or_else(|| error!(TypeError, "argument must be an int, or have a fileno() method."))?;
            vm.call(method.view(), &[])?
        };
        if IntRef::of(number.view()).is_none() {
            return Err(error!(TypeError, "fileno() returned a non-integer"));
        }
        match to_int(vm, number.view())? {
            fd @ 0.. => Ok(File(fd)),
            fd => Err(error!(ValueError, "file descriptor cannot be a negative integer ({fd})")),
        }
    }
}

impl FromValue<'_> for File {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        File::of(vm, obj)
    }
}

/// The number of a user or a group. -1 stands for "unchanged".
#[derive(Clone, Copy)]
pub struct Id(pub u32);

impl Id {
    /// `kind` is "uid" or "gid".
    pub fn of(vm: &mut Vm, object: ValueRef<'_>, kind: &str) -> PyResult<Id> {
        const LARGEST: isize = u32::MAX as isize - 1;
        match vm.try_saturated_index(object)? {
            None => Err(error!(TypeError, "{kind} should be integer, not {}", object.class().name())),
            Some(number @ -1..=LARGEST) => Ok(Id(number as u32)),
            Some(..-1) => Err(error!(OverflowError, "{kind} is less than minimum")),
            Some(_) => Err(error!(OverflowError, "{kind} is greater than maximum")),
        }
    }
}

impl FromValue<'_> for Id {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, place: &Place) -> PyResult<Self> {
        let is_group =
            matches!(place, Place::Parameter(signature, index) if signature.parameters[*index].name.ends_with("gid"));
        Id::of(vm, obj, if is_group { "gid" } else { "uid" })
    }
}

impl IntoValue for Id {
    fn into_value(self) -> PyResult {
        Ok(int(if self.0 == u32::MAX { -1 } else { self.0.into() }))
    }
}

pub fn to_int(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<i32> {
    object.as_int().and_then(|value| value.try_into().ok()).map_or_else(|| vm.to_integer(object, "int"), Ok)
}

pub fn to_long(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<i64> {
    object.as_int().map_or_else(|| vm.to_integer(object, "long"), Ok)
}

/// An integer that may not be negative.
pub struct Unsigned(pub u64);

impl FromValue<'_> for Unsigned {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        let index = vm.index(obj)?;
        if IntRef::of(index.view()).is_some_and(IntRef::is_negative) {
            return Err(error!(ValueError, "Cannot convert negative int"));
        }
        vm.to_integer(index.view(), "unsigned long").map(Unsigned)
    }
}

impl Unsigned {
    /// The value as a C integer, which an `OverflowError` calls `c_name`.
    pub fn narrow<T: TryFrom<u64>>(self, c_name: &str) -> PyResult<T> {
        T::try_from(self.0).map_err(|_| error!(OverflowError, "Python int too large for C {c_name}"))
    }
}

/// Raises an audit event whose arguments are paths, then numbers, then the folders' descriptors.
pub fn audit(vm: &mut Vm, event: &str, paths: &[&Value], numbers: &[i64], folders: &[Option<DirFd>]) -> PyResult<()> {
    let folders = folders.iter().map(|&folder| if at(folder) == libc::AT_FDCWD { -1 } else { at(folder).into() });
    let numbers = numbers.iter().copied().chain(folders).map(int);
    let arguments: smallvec::SmallVec<[Value; 4]> = paths.iter().copied().cloned().chain(numbers).collect();
    vm.audit(event, Owned::view_all(&arguments))
}
