//! `_sre`, the matcher under `re`.

mod engine;
mod matches;
mod pattern;
mod scanner;
mod subject;
mod substitute;

use srpy_runtime::base::text::unicode::simple_upper;
use srpy_runtime::prelude::*;

use self::engine::{Alphabet, Case, Program, UNBOUNDED};
use self::pattern::Pattern;
use self::subject::Subject;
use self::substitute::Template;

const MAX_GROUPS: u32 = i32::MAX as u32 / 2;

pub struct Sre;

/// The matcher under the module re.
#[module(name = "_sre")]
impl Sre {
    /// The version of the code that re compiles to.
    #[constant]
    #[name = "MAGIC"]
    fn magic() -> i64 {
        20_230_612
    }

    #[constant]
    #[name = "CODESIZE"]
    fn code_size() -> usize {
        size_of::<u32>()
    }

    #[constant]
    #[name = "MAXREPEAT"]
    fn max_repeat() -> u32 {
        UNBOUNDED
    }

    #[constant]
    #[name = "MAXGROUPS"]
    fn max_groups() -> u32 {
        MAX_GROUPS
    }

    /// Return the size of one word of code, in bytes.
    fn getcodesize() -> usize {
        Sre::code_size()
    }

    /// Return whether a code point is an ASCII letter.
    fn ascii_iscased(character: i32) -> bool {
        u8::try_from(character).is_ok_and(|byte| byte.is_ascii_alphabetic())
    }

    /// Return whether a code point has another case.
    fn unicode_iscased(character: i32) -> bool {
        let code = character as u32;
        Case::Unicode.fold(code) != code || simple_upper(code) != code
    }

    /// Return the lower case of a code point that is an ASCII letter, and any other unchanged.
    fn ascii_tolower(character: i32) -> i32 {
        Case::Ascii.fold(character as u32) as i32
    }

    /// Return the lower case of a code point.
    fn unicode_tolower(character: i32) -> i32 {
        Case::Unicode.fold(character as u32) as i32
    }

    /// Make a pattern from the code that re has compiled.
    fn compile(
        vm: &mut Vm,
        #[named] pattern: ValueRef<'_>,
        #[named] flags: i32,
        #[named] code: Ref<'_, List>,
        #[named] groups: u32,
        #[named] groupindex: Ref<'_, Dict>,
        #[named] indexgroup: Ref<'_, Tuple>,
    ) -> PyResult<Owned<Pattern>> {
        let too_large = || error!(OverflowError, "regular expression code size limit exceeded");
        let words = code.to_vec(vm)?;
        let words = words.iter().map(|word| {
            vm.try_saturated_index(word.view())?.map_or_else(
                || Err(error!(TypeError, "an integer is required")),
                |word| u32::try_from(word).map_err(|_| too_large()),
            )
        });
        let code: Box<[u32]> = words.collect::<PyResult<_>>()?;
        if groups > MAX_GROUPS || code.len() > MAX_GROUPS as usize {
            return Err(too_large());
        }
        let alphabet = if pattern.is_none() { Alphabet::Either } else { Subject::new(vm, pattern)?.alphabet() };
        let pattern = Pattern {
            program: Leaf(Program::new(vm, &code, groups, alphabet)?),
            alphabet: Leaf(alphabet),
            source: pattern.own(),
            flags,
            code,
            numbers: groupindex.own(),
            names: indexgroup.own(),
        };
        Ok(pattern.into_object())
    }

    /// Make a template from literal texts with the numbers of groups between them.
    fn template(vm: &mut Vm, _pattern: ValueRef<'_>, items: Ref<'_, List>) -> PyResult<Owned<Template>> {
        let invalid = || error!(TypeError, "invalid template");
        let mut items = items.to_vec(vm)?;
        for group in items.iter_mut().skip(1).step_by(2) {
            let number =
                vm.try_saturated_index(group.view())?.ok_or_else(|| error!(TypeError, "an integer is required"))?;
            *group = u32::try_from(number).map_err(|_| invalid()).into_value()?;
        }
        if items.len() % 2 == 0 { Err(invalid()) } else { Ok(Template(items.into()).into_object()) }
    }
}
