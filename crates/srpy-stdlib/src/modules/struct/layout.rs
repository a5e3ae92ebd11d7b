//! Format strings, and where they put each field.

use smallvec::SmallVec;
use srpy_runtime::prelude::*;

use super::failure;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Padding,
    Character,
    Bool,
    Signed,
    Unsigned,
    Pointer,
    Float,
    Complex,
    /// Bytes of a fixed length.
    Text,
    /// Bytes after their length.
    PascalText,
}

/// One value, or several of one type side by side.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub code: char,
    pub kind: Kind,
    offset: usize,
    size: usize,
    count: usize,
}

pub(super) struct Layout {
    entries: SmallVec<[Entry; 8]>,
    pub is_little_endian: bool,
    /// In bytes.
    pub size: usize,
    /// The number of values.
    pub count: usize,
}

fn kind_and_size(code: u8, is_native: bool) -> Option<(Kind, usize)> {
    let integer = |size| (if code.is_ascii_lowercase() { Kind::Signed } else { Kind::Unsigned }, size);
    Some(match code {
        b'x' => (Kind::Padding, 1),
        b'c' => (Kind::Character, 1),
        b'?' => (Kind::Bool, 1),
        b's' => (Kind::Text, 1),
        b'p' => (Kind::PascalText, 1),
        b'b' | b'B' => integer(1),
        b'h' | b'H' => integer(2),
        b'l' | b'L' if is_native => integer(size_of::<std::ffi::c_long>()),
        b'i' | b'I' | b'l' | b'L' => integer(4),
        b'q' | b'Q' => integer(8),
        b'n' | b'N' if is_native => integer(size_of::<usize>()),
        b'P' if is_native => (Kind::Pointer, size_of::<usize>()),
        b'e' => (Kind::Float, 2),
        b'f' => (Kind::Float, 4),
        b'd' => (Kind::Float, 8),
        b'F' => (Kind::Complex, 8),
        b'D' => (Kind::Complex, 16),
        _ => return None,
    })
}

impl Layout {
    pub fn parse(format: &[u8]) -> PyResult<Layout> {
        if format.contains(&0) {
            return Err(failure(format_args!("embedded null character")));
        }
        let (order, mut rest) = match *format {
            [order @ (b'@' | b'=' | b'<' | b'>' | b'!'), ref rest @ ..] => (order, rest),
            _ => (b'@', format),
        };
        let is_little_endian = order == b'<' || (matches!(order, b'@' | b'=') && cfg!(target_endian = "little"));
        let mut layout = Layout { entries: SmallVec::new(), is_little_endian, size: 0, count: 0 };
        let too_long = || failure(format_args!("total struct size too long"));
        while let Some(&first) = rest.first() {
            let digits =
                rest.split_off(..rest.iter().take_while(|byte| byte.is_ascii_digit()).count()).unwrap_or_default();
            let append = |sum: isize, digit: &u8| sum.checked_mul(10)?.checked_add((digit - b'0').into());
            let count = digits.iter().try_fold(isize::from(digits.is_empty()), append).ok_or_else(too_long)?;
            let code = rest
                .split_off_first()
                .ok_or_else(|| failure(format_args!("repeat count given without format specifier")))?;
            if !matches!(first, b' ' | b'\t'..=b'\r') {
                let field = kind_and_size(*code, order == b'@')
                    .ok_or_else(|| failure(format_args!("bad char in struct format")))?;
                layout.push(char::from(*code), field, count as usize, order == b'@').ok_or_else(too_long)?;
            }
        }
        Ok(layout)
    }

    fn push(&mut self, code: char, (kind, size): (Kind, usize), count: usize, is_aligned: bool) -> Option<()> {
        let alignment = if kind == Kind::Complex { size / 2 } else { size };
        let offset = if is_aligned { self.size.next_multiple_of(alignment) } else { self.size };
        self.size = size.checked_mul(count)?.checked_add(offset).filter(|&end| end <= isize::MAX as usize)?;
        let (size, count) = if matches!(kind, Kind::Text | Kind::PascalText) { (count, 1) } else { (size, count) };
        if kind != Kind::Padding {
            self.entries.push(Entry { code, kind, offset, size, count });
            self.count = self.count.checked_add(count).filter(|&count| count <= isize::MAX as usize)?;
        }
        Some(())
    }

    /// The entry and the bytes of each value.
    pub fn fields(&self) -> impl Iterator<Item = (&Entry, std::ops::Range<usize>)> {
        self.entries.iter().flat_map(|entry| {
            (0..entry.count)
                .map(move |index| (entry, entry.offset + index * entry.size..entry.offset + (index + 1) * entry.size))
        })
    }
}
