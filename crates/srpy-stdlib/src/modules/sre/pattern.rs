//! `re.Pattern`

use srpy_runtime::base::hash;
use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::core::types::mappingproxy::MappingProxy;
use srpy_runtime::prelude::*;

use super::engine::{Alphabet, Anchoring, Matcher, Program};
use super::matches::Match;
use super::scanner::{MatchIterator, Progress, Scanner};
use super::subject::Subject;
use super::substitute::substitute;

const UNICODE_FLAG: i32 = 32;
const FLAG_NAMES: [(i32, &str); 8] = [
    (2, "IGNORECASE"),
    (4, "LOCALE"),
    (8, "MULTILINE"),
    (16, "DOTALL"),
    (UNICODE_FLAG, "UNICODE"),
    (64, "VERBOSE"),
    (128, "DEBUG"),
    (256, "ASCII"),
];

#[derive(Object)]
pub struct Pattern {
    pub(super) program: Leaf<Program>,
    pub(super) alphabet: Leaf<Alphabet>,
    pub(super) source: Value,
    pub(super) flags: i32,
    /// What the program was made from. A pattern without a source is known by it.
    pub(super) code: Box<[u32]>,
    /// The numbers of the groups by name, and their names by number.
    pub(super) numbers: Owned<Dict>,
    pub(super) names: Owned<Tuple>,
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Pattern>, other: ValueRef<'_>) -> PyResult {
    let other = other.downcast::<Pattern>().filter(|_| matches!(op, CompareOp::Equal | CompareOp::NotEqual));
    let Some(other) = other else { return Ok(not_implemented()) };
    let equal = (this.flags, this.alphabet, &this.code) == (other.flags, other.alphabet, &other.code)
        && vm.equals(this.source.view(), other.source.view())?;
    Ok(boolean(equal == (op == CompareOp::Equal)))
}

fn find(
    vm: &mut Vm,
    pattern: Ref<'_, Pattern>,
    string: ValueRef<'_>,
    pos: isize,
    endpos: isize,
    anchoring: Anchoring,
) -> PyResult {
    let subject = Subject::searched_in(vm, string, pattern.alphabet.0)?;
    let window = subject.window(pos, endpos);
    let mut matcher = Matcher::new(&pattern.program, subject.text(window.end));
    let span = matcher.find(vm, window.start, anchoring, false)?;
    span.map(|span| Match::record(pattern, string, window, &matcher, span)).into_value()
}

fn find_all(vm: &mut Vm, pattern: Ref<'_, Pattern>, string: ValueRef<'_>, pos: isize, endpos: isize) -> PyResult {
    let subject = Subject::searched_in(vm, string, pattern.alphabet.0)?;
    let (window, found) = (subject.window(pos, endpos), List::default().into_object());
    let (mut matcher, mut progress) =
        (Matcher::new(&pattern.program, subject.text(window.end)), Progress::at(window.start));
    while let Some(span) = progress.next(vm, &mut matcher, Anchoring::None)? {
        let text_of = |group| subject.slice(matcher.group(group).unwrap_or_default());
        let item = match pattern.program.groups {
            0 => subject.slice(span)?,
            1 => text_of(0)?,
            count => Tuple::new((0..count).map(text_of).collect::<PyResult<smallvec::SmallVec<[_; 8]>>>()?)?.into_any(),
        };
        found.push(vm, item)?;
    }
    found.into_value()
}

/// Defines the methods whose parameters are `string`, `pos` and `endpos`.
macro_rules! searches {
    ($($(#[$doc:meta])* $name:ident => $search:expr;)*) => {
        #[methods(SEARCHES)]
        impl Pattern {$(
            $(#[$doc])*
            fn $name(
                this: Ref<'_, Pattern>,
                vm: &mut Vm,
                #[named] string: ValueRef<'_>,
                #[named] #[default(0)] pos: isize,
                #[named] #[default(isize::MAX)] endpos: isize,
            ) -> PyResult {
                let search: fn(&mut Vm, Ref<'_, Pattern>, ValueRef<'_>, isize, isize) -> PyResult = $search;
                search(vm, this, string, pos, endpos)
            }
        )*}
    };
}

searches! {
    /// Return the match at the start of string, or None.
    r#match => |vm, this, string, pos, endpos| find(vm, this, string, pos, endpos, Anchoring::Start);
    /// Return the match that covers all of string, or None.
    fullmatch => |vm, this, string, pos, endpos| find(vm, this, string, pos, endpos, Anchoring::Both);
    /// Return the first match anywhere in string, or None.
    search => |vm, this, string, pos, endpos| find(vm, this, string, pos, endpos, Anchoring::None);
    /// Return a list of the texts of all matches, or of their groups if there are any.
    findall => find_all;
    /// Return an iterator over all matches that do not overlap.
    finditer => |vm, this, string, pos, endpos| {
        let scanner = Scanner::over(vm, this, string, pos, endpos)?.into_object();
        MatchIterator(Field::new(scanner)).into_object().into_value()
    };
    /// Return an object that finds one match after another.
    scanner => |vm, this, string, pos, endpos| Scanner::over(vm, this, string, pos, endpos)?.into_object().into_value();
}

comparisons!(Pattern, Ref<'_, Pattern>, compare);

/// A compiled regular expression.
#[class(
    name = "Pattern",
    module = "re",
    weakref,
    with(Pattern::SEARCHES, Pattern::COMPARISONS, GenericAlias::SUBSCRIPTABLE)
)]
impl Pattern {
    /// Return string with its matches, or the first count of them, replaced by a template or by a function's results.
    fn sub(
        this: Ref<'_, Pattern>,
        vm: &mut Vm,
        #[named] repl: ValueRef<'_>,
        #[named] string: ValueRef<'_>,
        #[named]
        #[default(0)]
        count: isize,
    ) -> PyResult {
        Ok(substitute(vm, this, repl, string, count)?.0)
    }

    /// Return the result of sub(), and the number of replacements.
    fn subn(
        this: Ref<'_, Pattern>,
        vm: &mut Vm,
        #[named] repl: ValueRef<'_>,
        #[named] string: ValueRef<'_>,
        #[named]
        #[default(0)]
        count: isize,
    ) -> PyResult<(Value, isize)> {
        substitute(vm, this, repl, string, count)
    }

    /// Return the parts of string between the matches, each followed by the groups of its match.
    fn split(
        &self,
        vm: &mut Vm,
        #[named] string: ValueRef<'_>,
        #[named]
        #[default(0)]
        maxsplit: isize,
    ) -> PyResult<Owned<List>> {
        let subject = Subject::searched_in(vm, string, self.alphabet.0)?;
        let (len, parts) = (subject.bytes().len(), List::default().into_object());
        let (mut matcher, mut progress) = (Matcher::new(&self.program, subject.text(len)), Progress::at(0));
        let mut start = 0;
        for _ in 0..if maxsplit == 0 { isize::MAX } else { maxsplit } {
            let Some(span) = progress.next(vm, &mut matcher, Anchoring::None)? else { break };
            parts.push(vm, subject.slice(start..span.start)?)?;
            for group in 0..self.program.groups {
                parts.push(vm, matcher.group(group).map(|span| subject.slice(span)).into_value()?)?;
            }
            start = span.end;
        }
        parts.push(vm, subject.slice(start..len)?)?;
        Ok(parts)
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<String> {
        let source: String = vm.repr(self.source.view())?.to_string().chars().take(200).collect();
        let is_default = self.alphabet.0 == Alphabet::Str && self.flags & (4 | 256) == 0;
        let flags = if is_default { self.flags & !UNICODE_FLAG } else { self.flags };
        let unknown = FLAG_NAMES.iter().fold(flags, |flags, (flag, _)| flags & !flag);
        let named = FLAG_NAMES.iter().filter(|(flag, _)| flags & flag != 0).map(|(_, name)| format!("re.{name}"));
        let names: Vec<String> = named.chain((unknown != 0).then(|| format!("{unknown:#x}"))).collect();
        Ok(format!("re.compile({source}{}{})", if flags == 0 { "" } else { ", " }, names.join("|")))
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        Ok(hash::avoid_minus_one(vm.hash(self.source.view())? ^ i64::from(self.flags) ^ (self.code.len() as i64) << 16))
    }

    fn __copy__(this: ValueRef<'_>) -> ValueRef<'_> {
        this
    }

    fn __deepcopy__<'a>(this: ValueRef<'a>, _memo: ValueRef<'_>) -> ValueRef<'a> {
        this
    }

    /// The text that it was compiled from.
    #[field]
    fn pattern(&self) -> ValueRef<'_> {
        self.source.view()
    }

    /// The flags that it was compiled with, and those that it sets itself.
    #[field]
    fn flags(&self) -> i32 {
        self.flags
    }

    /// The number of capturing groups.
    #[field]
    fn groups(&self) -> usize {
        self.program.groups
    }

    /// The numbers of the named groups, by name.
    #[getter]
    fn groupindex(&self, vm: &Vm) -> Value {
        if self.numbers.len(vm) == 0 {
            Dict::new().into_any()
        } else {
            MappingProxy::over(self.numbers.any()).into_any()
        }
    }
}
