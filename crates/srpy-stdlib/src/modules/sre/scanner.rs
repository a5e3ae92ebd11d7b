//! Going through the matches in a text.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::core::types::memoryview::MemoryView;
use srpy_runtime::prelude::*;

use super::engine::{Anchoring, Matcher};
use super::matches::Match;
use super::pattern::Pattern;
use super::subject::Subject;

/// Where the next search starts, doubled, plus one if the last match was empty and so must not be found again.
#[derive(Clone, Copy)]
pub(super) struct Progress(usize);

impl Progress {
    const FINISHED: Progress = Progress(usize::MAX);

    pub fn at(offset: usize) -> Progress {
        Progress(2 * offset)
    }

    #[inline]
    pub fn next(
        &mut self,
        vm: &mut Vm,
        matcher: &mut Matcher<'_>,
        anchoring: Anchoring,
    ) -> PyResult<Option<Range<usize>>> {
        vm.check_interrupts()?;
        let span = matcher.find(vm, self.0 / 2, anchoring, self.0 % 2 == 1)?;
        *self = span.as_ref().map_or(Progress::FINISHED, |span| Progress(2 * span.end + usize::from(span.is_empty())));
        Ok(span)
    }
}

/// Threads that share one each get different matches.
#[derive(Object)]
pub struct Scanner {
    pattern: Owned<Pattern>,
    string: Value,
    /// Keeps a mutable buffer at its size. For foreign memory it is a copy, which each search would else make again.
    export: Option<Value>,
    window: Leaf<Range<usize>>,
    progress: AtomicUsize,
}

impl Scanner {
    pub(super) fn over(
        vm: &mut Vm,
        pattern: Ref<'_, Pattern>,
        string: ValueRef<'_>,
        pos: isize,
        endpos: isize,
    ) -> PyResult<Scanner> {
        let window = Subject::searched_in(vm, string, pattern.alphabet.0)?.window(pos, endpos);
        let is_immutable = string.downcast::<Str>().is_some() || string.downcast::<Bytes>().is_some();
        let export = match if is_immutable { None } else { vm.try_readable_buffer(string)? } {
            Some(buffer) if buffer.lent().is_none() => Some(vm.call(Bytes::class().any(), &[string])?),
            Some(_) => Some(vm.call(MemoryView::class().any(), &[string])?),
            None => None,
        };
        let progress = Progress::at(window.start).0.into();
        Ok(Scanner { pattern: pattern.own(), string: string.own(), export, window: Leaf(window), progress })
    }

    fn advance(&self, vm: &mut Vm, anchoring: Anchoring) -> PyResult<Option<Owned<Match>>> {
        let subject = Subject::new(vm, self.export.as_ref().unwrap_or(&self.string).view())?;
        let mut matcher = Matcher::new(&self.pattern.program, subject.text(self.window.end));
        loop {
            let before = self.progress.load(Relaxed);
            let mut progress = Progress(before);
            let span = progress.next(vm, &mut matcher, anchoring)?;
            if self.progress.compare_exchange(before, progress.0, Relaxed, Relaxed).is_ok() {
                let record = |span| {
                    Match::record(self.pattern.view(), self.string.view(), self.window.0.clone(), &matcher, span)
                };
                return span.map(record).transpose();
            }
        }
    }
}

#[class(name = "SRE_Scanner", module = "_sre")]
impl Scanner {
    /// Return the match that starts where the last one ended, or None.
    fn r#match(&self, vm: &mut Vm) -> PyResult<Option<Owned<Match>>> {
        self.advance(vm, Anchoring::Start)
    }

    /// Return the first match after the last one, or None.
    fn search(&self, vm: &mut Vm) -> PyResult<Option<Owned<Match>>> {
        self.advance(vm, Anchoring::None)
    }

    #[getter]
    fn pattern(&self) -> Ref<'_, Pattern> {
        self.pattern.view()
    }
}

/// What `finditer` returns. It lets go of its scanner at the end.
#[derive(Object)]
pub struct MatchIterator(pub(super) Field<Scanner>);

#[class(name = "callable_iterator", with(AnyIterator::ITERABLE))]
impl MatchIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Match>>> {
        let Some(scanner) = self.0.load(vm) else { return Ok(None) };
        let found = scanner.search(vm)?;
        if found.is_none() {
            self.0.set(vm, None);
        }
        Ok(found)
    }
}
