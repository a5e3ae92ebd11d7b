//! The C library's tables of users, groups, services and protocols, and its locale.
//!
//! These functions answer in static memory, so each is called, and its answer copied, under the lock of the tables.

use super::global_state::{changing_settings, with_tables};
use super::*;

/// Which entries of a table are wanted.
pub enum Query<'a> {
    Number(u32),
    Name(&'a CStr),
    All,
}

pub struct User {
    /// The name and the password.
    pub login: [Vec<u8>; 2],
    /// The user and the group.
    pub numbers: [u32; 2],
    /// The full name, the home and the shell.
    pub details: [Vec<u8>; 3],
}

pub struct Group {
    /// The name and the password.
    pub login: [Vec<u8>; 2],
    pub number: u32,
    pub members: Vec<Vec<u8>>,
}

/// Defines a function that looks a [`Query`] up, with `$copy` run on each entry while it is valid.
macro_rules! table {
    ($name:ident -> $record:ty, $by_number:ident $by_name:ident $rewind:ident $next:ident $end:ident, $copy:expr) => {
        pub fn $name(query: Query<'_>) -> Vec<$record> {
            // SAFETY: rule 1. An entry and its texts are valid until the next call, and we hold the lock.
            with_tables(|| unsafe {
                let entry = match query {
                    Query::Number(number) => libc::$by_number(number),
                    Query::Name(name) => libc::$by_name(name.as_ptr()),
                    Query::All => {
                        libc::$rewind();
                        let all = std::iter::from_fn(|| libc::$next().as_ref().map($copy)).collect();
                        libc::$end();
                        return all;
                    }
                };
                entry.as_ref().map($copy).into_iter().collect()
            })
        }
    };
}

table!(users -> User, getpwuid getpwnam setpwent getpwent endpwent, |user: &libc::passwd| User {
    login: [user.pw_name, user.pw_passwd].map(|text| copy_text(text)),
    numbers: [user.pw_uid, user.pw_gid],
    details: [user.pw_gecos, user.pw_dir, user.pw_shell].map(|text| copy_text(text)),
});

table!(groups -> Group, getgrgid getgrnam setgrent getgrent endgrent, |group: &libc::group| Group {
    login: [group.gr_name, group.gr_passwd].map(|text| copy_text(text)),
    number: group.gr_gid,
    members: (0..)
        .map(|index| group.gr_mem.add(index).read_unaligned())
        .take_while(|name| !name.is_null())
        .map(|name| copy_text(name))
        .collect(),
});

/// The name and the port of a service, by its name or else by `port`.
pub fn service(name: Option<&CStr>, port: u16, protocol: Option<&CStr>) -> Option<(Vec<u8>, u16)> {
    let protocol = protocol.map_or(std::ptr::null(), CStr::as_ptr);
    // SAFETY: as in `table!`.
    with_tables(|| unsafe {
        let entry = match name {
            Some(name) => libc::getservbyname(name.as_ptr(), protocol),
            None => libc::getservbyport(port.to_be().into(), protocol),
        };
        entry.as_ref().map(|entry| (copy_text(entry.s_name), u16::from_be(entry.s_port as u16)))
    })
}

pub fn protocol_number(name: &CStr) -> Option<i32> {
    // SAFETY: as in `table!`.
    with_tables(|| unsafe { libc::getprotobyname(name.as_ptr()).as_ref().map(|entry| entry.p_proto) })
}

/// Sets a part of the locale if `name` is given, and returns its name.
pub fn setlocale(category: i32, name: Option<&CStr>) -> Option<Vec<u8>> {
    // SAFETY: as in `table!`. The C library never unloads a locale that has been set, so other readers stay safe.
    let set = || unsafe {
        let name = libc::setlocale(category, name.map_or(std::ptr::null(), CStr::as_ptr));
        (!name.is_null()).then(|| copy_text(name))
    };
    with_tables(|| changing_settings(set))
}

pub fn locale_item(item: i32) -> Vec<u8> {
    // SAFETY: as in `table!`.
    with_tables(|| unsafe { copy_text(libc::nl_langinfo(item)) })
}

/// `localeconv`
pub struct Conventions {
    pub texts: Vec<(&'static str, Vec<u8>)>,
    pub groupings: Vec<(&'static str, Vec<u8>)>,
    pub numbers: Vec<(&'static str, i64)>,
}

pub fn conventions() -> Conventions {
    macro_rules! fields {
        ($all:ident, $convert:expr, $($field:ident)*) => { vec![$((stringify!($field), $convert($all.$field))),*] };
    }
    // SAFETY: as in `table!`, and it never returns null.
    with_tables(|| unsafe {
        let (all, text) = (&*libc::localeconv(), |text: *mut c_char| copy_text(text));
        Conventions {
            texts: fields!(all, text, int_curr_symbol currency_symbol mon_decimal_point mon_thousands_sep positive_sign
                negative_sign decimal_point thousands_sep),
            groupings: fields!(all, text, mon_grouping grouping),
            numbers: fields!(all, i64::from, int_frac_digits frac_digits p_cs_precedes p_sep_by_space n_cs_precedes
                n_sep_by_space p_sign_posn n_sign_posn),
        }
    })
}

/// Code points that sort as the locale sorts `text`.
pub fn collation_key(text: impl Iterator<Item = u32>) -> Vec<u32> {
    unsafe extern "C" {
        fn wcsxfrm(key: *mut u32, text: *const u32, room: usize) -> usize;
    }
    let text: Vec<_> = text.chain([0]).collect();
    // SAFETY: rule 1, and the text ends in a NUL.
    with_tables(|| unsafe {
        let mut key = vec![0; wcsxfrm(std::ptr::null_mut(), text.as_ptr(), 0) + 1];
        let len = wcsxfrm(key.as_mut_ptr(), text.as_ptr(), key.len());
        key.truncate(len);
        key
    })
}
