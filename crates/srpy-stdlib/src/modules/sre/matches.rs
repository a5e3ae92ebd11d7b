//! `re.Match`

use std::ops::Range;

use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::prelude::*;
use stackref::Tail;

use super::engine::{Matcher, UNSET};
use super::pattern::Pattern;
use super::subject::Subject;
use super::substitute::Replacement;

/// Positions are byte offsets until they are asked for.
#[derive(Object)]
#[repr(C)]
pub struct Match {
    pattern: Owned<Pattern>,
    string: Value,
    window: Leaf<Range<usize>>,
    last_group: usize,
    /// Those of the whole match and of each group.
    spans: Tail<[usize; 2]>,
}

impl Match {
    /// The match at `span`, which `matcher` has just found.
    pub(super) fn record(
        pattern: Ref<'_, Pattern>,
        string: ValueRef<'_>,
        window: Range<usize>,
        matcher: &Matcher<'_>,
        span: Range<usize>,
    ) -> PyResult<Owned<Match>> {
        let spans = (0..pattern.program.groups + 1).map(|group| {
            let span = if group == 0 { Some(span.clone()) } else { matcher.group(group - 1) };
            span.map_or([UNSET; 2], |span| [span.start, span.end])
        });
        let head = Match {
            pattern: pattern.own(),
            string: string.own(),
            window: Leaf(window),
            last_group: matcher.last_group,
            spans: Tail::default(),
        };
        Ok(Match::blueprint().build_with_tail(head, spans)?)
    }

    #[inline]
    fn span_of(&self, group: usize) -> Option<Range<usize>> {
        self.spans.get(group).filter(|span| span[0] != UNSET).map(|&[start, end]| start..end)
    }

    /// The number of a group that is given by number or by name.
    #[inline]
    fn number(&self, vm: &mut Vm, group: Option<ValueRef<'_>>) -> PyResult<usize> {
        let Some(group) = group else { return Ok(0) };
        let index = if group.downcast_slotless::<Str>().is_some() { None } else { vm.try_saturated_index(group)? };
        let number = match index {
            Some(index) => Some(index as usize),
            None if self.pattern.numbers.len(vm) == 0 => None,
            None => self.pattern.numbers.get(vm, group)?.and_then(|number| Some(number.view().as_int()? as usize)),
        };
        number.filter(|&number| number < self.spans.len()).ok_or_else(|| error!(IndexError, "no such group"))
    }

    #[inline]
    fn text_of(&self, vm: &mut Vm, group: usize, default: ValueRef<'_>) -> PyResult {
        self.span_of(group).map_or_else(|| Ok(default.own()), |span| Subject::excerpt(vm, self.string.view(), span))
    }

    #[inline]
    fn index_of(&self, offset: usize) -> i64 {
        match self.string.view().downcast::<Str>() {
            _ if offset == UNSET => -1,
            Some(text) => text.index_at(offset) as i64,
            None => offset as i64,
        }
    }

    fn indices_of(&self, group: usize) -> (i64, i64) {
        self.spans[group].map(|offset| self.index_of(offset)).into()
    }
}

fn tuple_of(items: impl Iterator<Item = PyResult>) -> PyResult {
    Tuple::new(items.collect::<PyResult<smallvec::SmallVec<[Value; 8]>>>()?).into_value()
}

/// Where a pattern and its groups matched.
#[class(name = "Match", module = "re", not_iterable, with(GenericAlias::SUBSCRIPTABLE))]
impl Match {
    /// Return the text of a group, by default the whole match, or a tuple of the texts of several.
    fn group(&self, vm: &mut Vm, groups: &[ValueRef<'_>]) -> PyResult {
        match *groups {
            [] => self.text_of(vm, 0, Ref::none()),
            [group] => self.__getitem__(vm, group),
            _ => tuple_of(groups.iter().map(|&group| self.__getitem__(vm, group))),
        }
    }

    fn __getitem__(&self, vm: &mut Vm, group: ValueRef<'_>) -> PyResult {
        let group = self.number(vm, Some(group))?;
        self.text_of(vm, group, Ref::none())
    }

    /// Return the texts of all groups, with default for those that took no part.
    fn groups(&self, vm: &mut Vm, #[named] default: Option<ValueRef<'_>>) -> PyResult {
        tuple_of((1..self.spans.len()).map(|group| self.text_of(vm, group, default.unwrap_or(Ref::none()))))
    }

    /// Return a dict of the texts of the named groups, with default for those that took no part.
    fn groupdict(&self, vm: &mut Vm, #[named] default: Option<ValueRef<'_>>) -> PyResult<Owned<Dict>> {
        let texts = Dict::new();
        for (name, number) in self.pattern.numbers.to_pairs(vm) {
            let group = self.number(vm, Some(number.view()))?;
            let text = self.text_of(vm, group, default.unwrap_or(Ref::none()))?;
            texts.set(vm, name.view(), text)?;
        }
        Ok(texts)
    }

    /// Return the index at which a group starts, or -1 if it took no part.
    fn start(&self, vm: &mut Vm, group: Option<ValueRef<'_>>) -> PyResult<i64> {
        Ok(self.index_of(self.spans[self.number(vm, group)?][0]))
    }

    /// Return the index at which a group ends, or -1 if it took no part.
    fn end(&self, vm: &mut Vm, group: Option<ValueRef<'_>>) -> PyResult<i64> {
        Ok(self.index_of(self.spans[self.number(vm, group)?][1]))
    }

    /// Return the start and the end of a group.
    fn span(&self, vm: &mut Vm, group: Option<ValueRef<'_>>) -> PyResult<(i64, i64)> {
        Ok(self.indices_of(self.number(vm, group)?))
    }

    /// Return a template with its backslash escapes replaced, as sub() does it.
    fn expand(&self, vm: &mut Vm, #[named] template: ValueRef<'_>) -> PyResult {
        let template = Replacement::template(vm, self.pattern.view(), template)?;
        let (subject, mut out) = (Subject::new(vm, self.string.view())?, Vec::new());
        template.expand(vm, &subject, &mut out, |group| self.span_of(group))?;
        subject.make(&out)
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<String> {
        let text = self.text_of(vm, 0, Ref::none())?;
        let shown: String = vm.repr(text.view())?.to_string().chars().take(50).collect();
        Ok(format!("<re.Match object; span={:?}, match={shown}>", self.indices_of(0)))
    }

    fn __copy__(this: ValueRef<'_>) -> ValueRef<'_> {
        this
    }

    fn __deepcopy__<'a>(this: ValueRef<'a>, _memo: ValueRef<'_>) -> ValueRef<'a> {
        this
    }

    /// What was searched.
    #[field]
    fn string(&self) -> ValueRef<'_> {
        self.string.view()
    }

    /// The pattern that matched.
    #[field]
    fn re(&self) -> Ref<'_, Pattern> {
        self.pattern.view()
    }

    /// The index at which the search started.
    #[field]
    fn pos(&self) -> i64 {
        self.index_of(self.window.start)
    }

    /// The index beyond which the search did not look.
    #[field]
    fn endpos(&self) -> i64 {
        self.index_of(self.window.end)
    }

    /// The number of the group that closed last.
    #[getter]
    fn lastindex(&self) -> Option<usize> {
        (self.last_group != 0).then_some(self.last_group)
    }

    /// The name of the group that closed last.
    #[getter]
    fn lastgroup(&self) -> Option<ValueRef<'_>> {
        self.pattern.names.get(self.lastindex()?)
    }

    /// The spans of the whole match and of each group.
    #[getter]
    fn regs(&self) -> PyResult {
        tuple_of((0..self.spans.len()).map(|group| self.indices_of(group).into_value()))
    }
}
