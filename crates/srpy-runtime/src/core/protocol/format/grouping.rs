//! Separators between digits.

use std::borrow::Cow;

use super::Spec;
use crate::base::text::utf8::count_characters;
use crate::prelude::*;

/// In a locale's group sizes, it ends the grouping.
const NO_MORE_GROUPS: u8 = 127;

/// How a number is punctuated.
pub(super) struct Punctuation {
    pub point: Cow<'static, [u8]>,
    separator: Cow<'static, [u8]>,
    /// The sizes of the groups, from the right. The last one repeats.
    sizes: Cow<'static, [u8]>,
}

impl Punctuation {
    pub fn of(vm: &mut Vm, spec: &Spec) -> PyResult<Punctuation> {
        let kind = spec.ascii_kind(0);
        // Only that module can have changed the locale.
        if kind == b'n' && vm.interpreter().modules.get_str(vm, name!("_locale")).is_some() {
            return Punctuation::of_locale(vm);
        }
        let sizes: &[u8] = match (spec.grouping, kind) {
            (None, _) => &[],
            (_, b'b' | b'o' | b'x' | b'X') => &[4],
            _ => &[3],
        };
        let separator = if spec.grouping == Some(b'_') { b"_" } else { b"," };
        Ok(Punctuation { point: b".".into(), separator: separator.into(), sizes: sizes.into() })
    }

    fn of_locale(vm: &mut Vm) -> PyResult<Punctuation> {
        let function = vm.import_attr("_locale", name!("localeconv"))?;
        let conventions = vm.call(function.view(), &[])?;
        let mut text = |key: Ref<'_, Str>| {
            let value = vm.get_item(conventions.view(), key.any())?;
            Ok::<_, PyErr>(vm.str(value.view())?.as_bytes().to_vec().into())
        };
        let (point, separator) = (text(name!("decimal_point"))?, text(name!("thousands_sep"))?);
        let sizes = vm.get_item(conventions.view(), name!("grouping").any())?;
        let sizes = vm.collect(sizes.view())?;
        let sizes = sizes.iter().map_while(|size| u8::try_from(size.view().as_int()?).ok().filter(|&size| size != 0));
        Ok(Punctuation { point, separator, sizes: sizes.collect() })
    }

    /// `digits` in groups, with leading zeros up to `least_len` characters.
    pub fn group<'a>(&self, digits: &'a [u8], least_len: usize) -> PyResult<Cow<'a, [u8]>> {
        if digits.is_empty() || (self.sizes.is_empty() && least_len <= digits.len()) {
            return Ok(digits.into());
        }
        let mut reversed = Vec::new();
        reversed.make_room(least_len.max(digits.len()).saturating_mul(1 + self.separator.len()))?;
        let repeated = self.sizes.iter().chain(self.sizes.last().into_iter().cycle());
        let mut sizes = repeated.take_while(|&&size| size < NO_MORE_GROUPS).map(|&size| usize::from(size));
        let (mut digits, mut len) = (digits.iter().rev(), 0);
        let mut room = sizes.next().unwrap_or(usize::MAX);
        while digits.len() != 0 || len < least_len {
            if room == 0 {
                reversed.extend(self.separator.iter().rev());
                len += count_characters(&self.separator);
                room = sizes.next().unwrap_or(usize::MAX);
            }
            reversed.push(*digits.next().unwrap_or(&b'0'));
            (len, room) = (len + 1, room - 1);
        }
        reversed.reverse();
        Ok(reversed.into())
    }

    /// The digits after the point, in threes.
    pub fn group_fraction(digits: &[u8], separator: Option<u8>) -> Cow<'_, [u8]> {
        separator.map_or(digits.into(), |separator| digits.chunks(3).collect::<Vec<_>>().join(&separator).into())
    }
}
