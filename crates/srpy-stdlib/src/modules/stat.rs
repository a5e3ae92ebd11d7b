//! `_stat`

use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::support::constants::{Constants, add_constants, constants};

const CONSTANTS: Constants = constants! {
    S_IFDIR S_IFCHR S_IFBLK S_IFREG S_IFIFO S_IFLNK S_IFSOCK S_IFDOOR = 0 S_IFPORT = 0 S_IFWHT = 0
    S_ISUID S_ISGID S_ISVTX S_ENFMT = 0o2000 S_IREAD S_IWRITE S_IEXEC
    S_IRWXU S_IRUSR S_IWUSR S_IXUSR S_IRWXG S_IRGRP S_IWGRP S_IXGRP S_IRWXO S_IROTH S_IWOTH S_IXOTH
    UF_SETTABLE = 0xFFFF UF_NODUMP = 1 UF_IMMUTABLE = 2 UF_APPEND = 4 UF_OPAQUE = 8 UF_NOUNLINK = 0x10
    UF_COMPRESSED = 0x20 UF_TRACKED = 0x40 UF_DATAVAULT = 0x80 UF_HIDDEN = 0x8000
    SF_SETTABLE = 0xFFFF_0000_u32 SF_ARCHIVED = 0x1_0000 SF_IMMUTABLE = 0x2_0000 SF_APPEND = 0x4_0000
    SF_NOUNLINK = 0x10_0000 SF_SNAPSHOT = 0x20_0000 SF_FIRMLINK = 0x80_0000 SF_DATALESS = 0x4000_0000
    ST_MODE = 0 ST_INO = 1 ST_DEV = 2 ST_NLINK = 3 ST_UID = 4 ST_GID = 5 ST_SIZE = 6 ST_ATIME = 7 ST_MTIME = 8 ST_CTIME = 9
};

struct Mode(u32);

impl FromValue<'_> for Mode {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        let number = vm.try_index(obj)?.ok_or_else(|| error!(TypeError, "an integer is required"))?;
        match IntRef::of_index(&number).saturated() {
            ..0 => Err(error!(OverflowError, "can't convert negative value to unsigned int")),
            mode => mode.try_into().map(Mode).map_err(|_| error!(OverflowError, "mode out of range")),
        }
    }
}

/// Each kind of file that Linux lacks has `None`.
macro_rules! kinds {
    ($($test:ident $kind:expr, $doc:literal;)*) => {
        #[functions(KINDS)]
        #[expect(non_snake_case, reason = "they are C's names")]
        impl Stat {$(
            #[doc = $doc]
            fn $test(mode: Mode) -> bool {
                Some(mode.0 & libc::S_IFMT) == $kind
            }
        )*}
    };
}

kinds! {
    S_ISDIR Some(libc::S_IFDIR), "Return whether a mode is that of a directory.";
    S_ISCHR Some(libc::S_IFCHR), "Return whether a mode is that of a character device.";
    S_ISBLK Some(libc::S_IFBLK), "Return whether a mode is that of a block device.";
    S_ISREG Some(libc::S_IFREG), "Return whether a mode is that of a regular file.";
    S_ISFIFO Some(libc::S_IFIFO), "Return whether a mode is that of a named pipe.";
    S_ISLNK Some(libc::S_IFLNK), "Return whether a mode is that of a symbolic link.";
    S_ISSOCK Some(libc::S_IFSOCK), "Return whether a mode is that of a socket.";
    S_ISDOOR None, "Return whether a mode is that of a door.";
    S_ISPORT None, "Return whether a mode is that of an event port.";
    S_ISWHT None, "Return whether a mode is that of a whiteout.";
}

pub struct Stat;

/// The meaning of the results of `os.stat`.
#[module(name = "_stat", with(Stat::KINDS))]
impl Stat {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)
    }

    /// Return the part of a mode that os.chmod() can set.
    #[name = "S_IMODE"]
    fn permissions(mode: Mode) -> u32 {
        mode.0 & 0o7777
    }

    /// Return the part of a mode that says what kind of file it is.
    #[name = "S_IFMT"]
    fn kind(mode: Mode) -> u32 {
        mode.0 & libc::S_IFMT
    }

    /// Return a mode in the form "-rwxrwxrwx".
    fn filemode(mode: Mode) -> PyResult<Owned<Str>> {
        let pick = |letters: &[u8], index: u32| letters[index as usize];
        let mut text = [pick(b"?pc?d?b?-?l?s???", mode.0 >> 12 & 15); 10];
        for (group, letters) in (0..3).zip(text[1..].chunks_mut(3)) {
            let (bits, special) = (mode.0 >> (6 - 3 * group), mode.0 >> (11 - group) & 1);
            let execution = pick(if group == 2 { b"-xTt" } else { b"-xSs" }, bits & 1 | special << 1);
            letters.copy_from_slice(&[pick(b"-r", bits >> 2 & 1), pick(b"-w", bits >> 1 & 1), execution]);
        }
        Str::from_ascii(&text)
    }
}
