//! Where the units of a code object come from in the source, and where they branch.

use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::{Span, tables};

use super::Code;
use crate::prelude::*;

impl Code {
    /// One for each unit of `co_code`. Those that follow the instructions have the place of the last one.
    fn unit_spans(&self, vm: &mut Vm) -> PyResult<Vec<Span>> {
        let mut spans = self.compiled.spans.to_vec();
        let last = spans.last().copied().unwrap_or_default();
        spans.resize(self.bytecode(vm)?.as_bytes().len() / Code::INSTRUCTION_SIZE, last);
        Ok(spans)
    }

    /// The runs of units that are on one line: their first offset, their end, and the line.
    fn line_runs(&self, vm: &mut Vm) -> PyResult<Vec<(usize, usize, Option<u32>)>> {
        let (spans, line) = (self.unit_spans(vm)?, |span: &Span| span.has_line().then_some(span.line));
        let runs = spans.chunk_by(|first, second| line(first) == line(second)).scan(0, |end, run| {
            let start = std::mem::replace(end, *end + run.len() * Code::INSTRUCTION_SIZE);
            Some((start, *end, line(&run[0])))
        });
        Ok(if spans.iter().any(Span::has_line) { runs.collect() } else { Vec::new() })
    }
}

#[methods(POSITIONS)]
impl Code {
    /// Iterate over (start, end, line) for each run of instructions on one line.
    fn co_lines(&self, vm: &mut Vm) -> PyResult {
        let runs = self.line_runs(vm)?.into_value()?;
        vm.iter(runs.view())
    }

    /// Iterate over (line, end line, column, end column) for each two bytes of co_code.
    fn co_positions(&self, vm: &mut Vm) -> PyResult {
        let hides_columns = vm.interpreter().hides_columns.load(Relaxed);
        let positions = self.unit_spans(vm)?.into_iter().map(|span| {
            let parts = match hides_columns {
                true => [span.line, span.line, Span::UNKNOWN, Span::UNKNOWN],
                false => [span.line, span.end_line, span.column, span.end_column],
            };
            Tuple::new(
                parts.map(|part| if part == Span::UNKNOWN || !span.has_line() { none() } else { int(part.into()) }),
            )
        });
        vm.iter(positions.collect::<Vec<_>>().into_value()?.view())
    }

    /// Iterate over the offset of each conditional jump, with those of its left and its right branch.
    fn co_branches(&self, vm: &mut Vm) -> PyResult {
        let offsets = self.compiled.branches().map(|branch| branch.map(|position| position * Code::INSTRUCTION_SIZE));
        vm.iter(offsets.map(<(_, _, _)>::from).collect::<Vec<_>>().into_value()?.view())
    }

    #[getter]
    fn co_linetable(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        Bytes::new(&tables::pack_spans(&self.unit_spans(vm)?, self.compiled.first_line))
    }

    /// Pairs of bytes: a step in offsets, and a signed step in lines.
    #[getter]
    fn co_lnotab(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        vm.warn(exc::DeprecationWarning::class(), "co_lnotab is deprecated, use co_lines instead.")?;
        let (mut table, mut offset, mut line) = (Vec::new(), 0, i64::from(self.compiled.first_line));
        for (start, _, next) in self.line_runs(vm)? {
            let next = next.map_or(line, i64::from);
            while line != next {
                let step = (start - offset).min(u8::MAX.into());
                offset += step;
                let lines = if offset == start { (next - line).clamp(i8::MIN.into(), i8::MAX.into()) } else { 0 };
                line += lines;
                table.extend([step as u8, lines as u8]);
            }
        }
        Bytes::new(&table)
    }
}
