//! `co_linetable`, in CPython's format, so that tools which read or write one can.
//!
//! An entry covers up to eight units. Its first byte is `1ffffnnn`: its form, and its units less one.
//!
//! | form | then |
//! | --- | --- |
//! | 0 to 9 | on the same line, a byte `0cccwwww`: the column is `8 * form + c`, and `w` is the width |
//! | 10 to 12 | `form - 10` lines further on, a byte for the column and one for its end |
//! | 13 | a signed number for the step in lines. There are no columns |
//! | 14 | that, the number of lines to the end, and the two columns plus one |
//! | 15 | nothing: the units have no place |

use super::{read_number, write_number};
use crate::Span;

const START: u8 = 0x80;
const MAX_UNITS: usize = 8;
const ONE_LINE: u8 = 10;
const NO_COLUMNS: u8 = 13;
const LONG: u8 = 14;
const NOWHERE: u8 = 15;

/// It is empty if no unit has a place.
pub fn pack_spans(spans: &[Span], first_line: u32) -> Vec<u8> {
    let (mut bytes, mut line) = (Vec::new(), i64::from(first_line));
    if !spans.iter().any(Span::has_line) {
        return bytes;
    }
    for run in spans.chunk_by(Span::eq).flat_map(|run| run.chunks(MAX_UNITS)) {
        let (span, head) = (run[0], |form: u8| START | form << 3 | (run.len() - 1) as u8);
        if !span.has_line() {
            bytes.push(head(NOWHERE));
            continue;
        }
        let step = i64::from(span.line) - std::mem::replace(&mut line, span.line.into());
        if span.line == span.end_line && (0..3).contains(&step) && span.column.max(span.end_column) < START.into() {
            bytes.extend([head(ONE_LINE + step as u8), span.column as u8, span.end_column as u8]);
            continue;
        }
        bytes.push(head(LONG));
        write_number(&mut bytes, step.unsigned_abs() << 1 | u64::from(step < 0));
        for number in
            [span.end_line.saturating_sub(span.line), span.column.wrapping_add(1), span.end_column.wrapping_add(1)]
        {
            write_number(&mut bytes, number.into());
        }
    }
    bytes
}

/// Gives `count` spans, of which those that the table lacks have no place.
pub fn unpack_spans(bytes: &[u8], first_line: u32, count: usize) -> Vec<Span> {
    let (mut bytes, mut line) = (bytes.iter().copied(), i64::from(first_line));
    let entries = std::iter::from_fn(|| read_entry(&mut bytes, &mut line));
    let spans = entries.flat_map(|(span, units)| std::iter::repeat_n(span, units));
    spans.chain(std::iter::repeat(Span::default())).take(count).collect()
}

fn read_entry(bytes: &mut impl Iterator<Item = u8>, line: &mut i64) -> Option<(Span, usize)> {
    let head = bytes.next()?;
    let (form, units) = (head >> 3 & 15, usize::from(head & 7) + 1);
    let (mut lines, mut columns) = (0, [Span::UNKNOWN; 2]);
    match form {
        NOWHERE => return Some((Span::default(), units)),
        NO_COLUMNS | LONG => {
            let step = read_number(bytes)? as i64;
            *line = line.saturating_add(if step & 1 == 0 { step >> 1 } else { -(step >> 1) });
            if form == LONG {
                lines = read_number(bytes)? as i64;
                columns = [read_number(bytes)?, read_number(bytes)?].map(|column| (column as u32).wrapping_sub(1));
            }
        }
        ONE_LINE.. => {
            *line = line.saturating_add((form - ONE_LINE).into());
            columns = [bytes.next()?.into(), bytes.next()?.into()];
        }
        _ => {
            let byte = u32::from(bytes.next()?);
            let column = u32::from(form) << 3 | byte >> 4 & 7;
            columns = [column, column + (byte & 15)];
        }
    }
    let [line, end_line] = [*line, line.saturating_add(lines)].map(|line| line.clamp(0, i32::MAX.into()) as u32);
    Some((Span { line, column: columns[0], end_line, end_column: columns[1] }, units))
}
