//! Replacing matches.

use std::ops::Range;

use srpy_runtime::base::text::BytesExt;
use srpy_runtime::prelude::*;

use super::engine::{Alphabet, Anchoring, Matcher};
use super::matches::Match;
use super::pattern::Pattern;
use super::scanner::Progress;
use super::subject::Subject;

/// Literal texts, with the number of a group between each two.
#[derive(Object)]
pub struct Template(pub(super) Box<[Value]>);

#[class(name = "SRE_Template", module = "_sre")]
impl Template {}

/// Appends a string or bytes-like object. An error calls it the `item`th piece of the result.
#[inline]
fn append_object(
    vm: &mut Vm,
    subject: &Subject<'_>,
    out: &mut Vec<u8>,
    piece: ValueRef<'_>,
    item: usize,
) -> PyResult<()> {
    if let Ok(piece) = Subject::searched_in(vm, piece, subject.alphabet()) {
        return Ok(out.try_extend(piece.bytes())?);
    }
    let expected = if subject.alphabet() == Alphabet::Str { "str instance" } else { "a bytes-like object" };
    Err(error!(TypeError, "sequence item {item}: expected {expected}, {} found", piece.type_name()))
}

impl Template {
    pub(super) fn expand(
        &self,
        vm: &mut Vm,
        subject: &Subject<'_>,
        out: &mut Vec<u8>,
        span_of: impl Fn(usize) -> Option<Range<usize>>,
    ) -> PyResult<()> {
        self.0.iter().enumerate().try_for_each(|(item, piece)| match piece.view().as_int() {
            Some(group) => {
                let text = span_of(group as usize).and_then(|span| subject.bytes().get(span));
                Ok(out.try_extend(text.unwrap_or_default())?)
            }
            None => append_object(vm, subject, out, piece.view(), item),
        })
    }
}

pub(super) enum Replacement<'a> {
    Literal(ValueRef<'a>),
    Template(Owned<Template>),
    Function(ValueRef<'a>),
}

impl<'a> Replacement<'a> {
    fn new(vm: &mut Vm, pattern: Ref<'_, Pattern>, object: ValueRef<'a>) -> PyResult<Replacement<'a>> {
        if object.downcast_slotless::<Str>().is_none() && vm.is_callable(object) {
            return Ok(Replacement::Function(object));
        }
        if Subject::new(vm, object).is_ok_and(|text| !text.bytes().contains(&b'\\')) {
            return Ok(Replacement::Literal(object));
        }
        Replacement::template(vm, pattern, object).map(Replacement::Template)
    }

    /// The library parses templates, and keeps them in a cache.
    pub fn template(vm: &mut Vm, pattern: Ref<'_, Pattern>, text: ValueRef<'_>) -> PyResult<Owned<Template>> {
        let hashable =
            Subject::new(vm, text).map_or_else(|_| Ok(text.own()), |text| text.slice(0..text.bytes().len()))?;
        let imported = vm.interpreter().modules.get_str(vm, name!("re")).map(Ref::own);
        let module = imported.map_or_else(|| vm.import("re"), Ok)?;
        (vm.call_method(module.view(), name!("_compile_template"), &[pattern.any(), hashable.view()])?.downcast())
            .map_err(|other| {
                error!(RuntimeError, "the result of compiling a replacement string is {}", other.view().type_name())
            })
    }
}

/// The text with its first `most` matches replaced, or all for zero, and how many were.
pub(super) fn substitute(
    vm: &mut Vm,
    pattern: Ref<'_, Pattern>,
    replacement: ValueRef<'_>,
    string: ValueRef<'_>,
    most: isize,
) -> PyResult<(Value, isize)> {
    let replacement = Replacement::new(vm, pattern, replacement)?;
    let subject = Subject::searched_in(vm, string, pattern.alphabet.0)?;
    let bytes = subject.bytes();
    let (mut matcher, mut progress) = (Matcher::new(&pattern.program, subject.text(bytes.len())), Progress::at(0));
    let (mut out, mut copied, mut count, mut pieces) = (Vec::new(), 0, 0, 0);
    while (most == 0 || count < most)
        && let Some(span) = progress.next(vm, &mut matcher, Anchoring::None)?
    {
        if count == 0 {
            out.make_room(bytes.len())?;
        }
        out.try_extend(&bytes[copied..span.start])?;
        pieces += usize::from(copied < span.start);
        (copied, count) = (span.end, count + 1);
        match replacement {
            Replacement::Literal(text) => append_object(vm, &subject, &mut out, text, pieces)?,
            Replacement::Template(ref template) => template.expand(vm, &subject, &mut out, |group| match group {
                0 => Some(span.clone()),
                _ => (group <= pattern.program.groups).then(|| matcher.group(group - 1))?,
            })?,
            Replacement::Function(function) => {
                let found = Match::record(pattern, string, 0..bytes.len(), &matcher, span)?;
                let text = vm.call(function, &[found.any()])?;
                if !text.view().is_none() {
                    append_object(vm, &subject, &mut out, text.view(), pieces)?;
                }
            }
        }
        pieces += 1;
    }
    if count == 0 {
        return Ok((subject.slice(0..bytes.len())?, 0));
    }
    out.try_extend(&bytes[copied..])?;
    Ok((subject.make(&out)?, count))
}
