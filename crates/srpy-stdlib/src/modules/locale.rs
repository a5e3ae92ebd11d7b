//! `_locale`

use std::ffi::CString;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use crate::ffi;
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::locale::{locale_encoding, set_locale};

/// In a grouping, it says that no more groups follow.
const CHAR_MAX: u8 = 127;

const CONSTANTS: Constants =
    constants![LC_CTYPE LC_TIME LC_COLLATE LC_MESSAGES LC_MONETARY LC_NUMERIC LC_ALL CHAR_MAX = CHAR_MAX];

const ITEMS: Constants = constants![
    CODESET D_T_FMT D_FMT T_FMT T_FMT_AMPM AM_STR PM_STR RADIXCHAR THOUSEP YESEXPR NOEXPR CRNCYSTR ERA ERA_D_FMT
    ERA_D_T_FMT ERA_T_FMT ALT_DIGITS DAY_1 DAY_2 DAY_3 DAY_4 DAY_5 DAY_6 DAY_7 ABDAY_1 ABDAY_2 ABDAY_3 ABDAY_4 ABDAY_5
    ABDAY_6 ABDAY_7 MON_1 MON_2 MON_3 MON_4 MON_5 MON_6 MON_7 MON_8 MON_9 MON_10 MON_11 MON_12 ABMON_1 ABMON_2 ABMON_3
    ABMON_4 ABMON_5 ABMON_6 ABMON_7 ABMON_8 ABMON_9 ABMON_10 ABMON_11 ABMON_12
];

struct LocaleError;

/// The locale could not be read or set.
#[class(name = "Error", module = "locale", base = exc::OrdinaryException, subclassable, shares_payload)]
impl LocaleError {}

fn collation_key(vm: &mut Vm, text: &Str) -> PyResult<Vec<u32>> {
    if text.as_bytes().contains(&0) {
        return Err(error!(ValueError, "embedded null character"));
    }
    let code_points: Vec<_> = text.code_points().collect();
    Ok(vm.blocking(|| ffi::collation_key(code_points.into_iter())))
}

pub struct Locale;

/// The C library's locale. Programs use it through the module locale.
#[module(name = "_locale", classes(LocaleError))]
impl Locale {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)?;
        add_constants(&module, vm, ITEMS)
    }

    /// Return the name of the locale for a category, after setting it if a name is given.
    fn setlocale(vm: &mut Vm, category: i32, #[or_none] locale: Option<&str>) -> PyResult<Owned<Str>> {
        let locale = locale.map(CString::new).transpose().map_err(|_| error!(ValueError, "embedded null character"))?;
        let name = vm.blocking(|| match &locale {
            Some(locale) => set_locale(category, locale),
            None => ffi::setlocale(category, None),
        });
        let complaint = if locale.is_some() { "unsupported locale setting" } else { "locale query failed" };
        Str::fs_decode(&name.ok_or_else(|| PyErr::with_message(LocaleError::class(), format_args!("{complaint}")))?)
    }

    /// Return how the locale writes numbers and money.
    fn localeconv(vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let ffi::Conventions { texts, groupings, numbers } = vm.blocking(ffi::conventions);
        let texts = texts.into_iter().map(|(name, text)| (name, Str::fs_decode(&text).into_value()));
        let groupings = groupings.into_iter().map(|(name, mut sizes)| {
            // A final zero repeats the last size.
            sizes.extend(sizes.last().is_some_and(|&last| last != CHAR_MAX).then_some(0));
            (name, sizes.into_value())
        });
        let entries =
            texts.chain(groupings).chain(numbers.into_iter().map(|(name, number)| (name, number.into_value())));
        let entries =
            entries.map(|(name, value)| Ok((Str::intern_text(name), value?))).collect::<PyResult<Vec<_>>>()?;
        Dict::from_names(entries.into_iter())
    }

    /// Return a text of the locale, such as the name of a month.
    fn nl_langinfo(vm: &mut Vm, key: i32) -> PyResult<Owned<Str>> {
        if !ITEMS.iter().any(|&(_, item)| item == key.into()) {
            return Err(error!(ValueError, "unsupported langinfo constant"));
        }
        Str::fs_decode(&vm.blocking(|| ffi::locale_item(key)))
    }

    /// Return the encoding of the locale, whether or not UTF-8 mode is on.
    fn getencoding() -> String {
        locale_encoding().into()
    }

    /// Return a negative number, zero or a positive one, as the locale sorts the first text against the second.
    fn strcoll(vm: &mut Vm, first: Ref<'_, Str>, second: Ref<'_, Str>) -> PyResult<i32> {
        Ok(collation_key(vm, &first)?.cmp(&collation_key(vm, &second)?) as i32)
    }

    /// Return a key that sorts as the locale sorts the text.
    fn strxfrm(vm: &mut Vm, string: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        let mut key = StrBuilder::default();
        collation_key(vm, &string)?
            .into_iter()
            .try_for_each(|weight| key.push_code_point(weight.min(char::MAX.into())))?;
        key.finish()
    }
}
