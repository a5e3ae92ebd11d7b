//! The quoted-printable encoding, of RFC 2045.

use srpy_runtime::base::text::{BytesExt, hex_pair, hex_value};
use srpy_runtime::prelude::*;

use super::{Ascii, Binascii};

const MAX_LINE: usize = 76;

fn quoted(byte: u8) -> [u8; 3] {
    let [high, low] = hex_pair(byte).map(|digit| digit.to_ascii_uppercase());
    [b'=', high, low]
}

struct Lines {
    out: Vec<u8>,
    column: usize,
    ending: &'static [u8],
}

impl Lines {
    fn end_line(&mut self) -> PyResult<()> {
        self.column = 0;
        Ok(self.out.try_extend(self.ending)?)
    }

    /// Writes a piece, on a new line if `may_break` and it would leave no room for an `=`.
    fn write(&mut self, piece: &[u8], may_break: bool) -> PyResult<()> {
        if may_break && self.column + piece.len() >= MAX_LINE {
            self.out.try_extend(b"=")?;
            self.end_line()?;
        }
        self.column += piece.len();
        Ok(self.out.try_extend(piece)?)
    }
}

#[functions(QUOTED_PRINTABLE)]
impl Binascii {
    /// Return data in the quoted-printable encoding. In text, line breaks stay; in a header, a space is '_'.
    fn b2a_qp(
        #[named] data: BytesLike<'_>,
        #[named]
        #[default(false)]
        quotetabs: bool,
        #[named]
        #[default(true)]
        istext: bool,
        #[named]
        #[default(false)]
        header: bool,
    ) -> PyResult<Owned<Bytes>> {
        let uses_crlf = memchr::memchr(b'\n', &data).is_some_and(|first| data[..first].ends_with(b"\r"));
        let mut lines = Lines { out: Vec::new(), column: 0, ending: if uses_crlf { b"\r\n" } else { b"\n" } };
        let mut rest = &*data;
        while let Some(&byte) = rest.split_off_first() {
            let needs_quoting = match byte {
                b'_' => header,
                b'.' => lines.column == 0 && rest.first().is_none_or(|next| b"\n\r\0".contains(next)),
                b'\r' | b'\n' => !istext,
                b' ' | b'\t' => quotetabs || rest.is_empty(),
                _ => byte == b'=' || !byte.is_ascii_graphic(),
            };
            if needs_quoting {
                lines.write(&quoted(byte), true)?;
            } else if byte == b'\n' || byte == b'\r' && rest.starts_with(b"\n") {
                if let Some(blank) = lines.out.pop_if(|last| matches!(last, b' ' | b'\t')) {
                    lines.write(&quoted(blank), false)?;
                }
                lines.end_line()?;
                rest = &rest[usize::from(byte == b'\r')..];
            } else {
                let may_break = rest.first().is_some_and(|&next| next != b'\n');
                lines.write(&[if header && byte == b' ' { b'_' } else { byte }], may_break)?;
            }
        }
        Bytes::new(&lines.out)
    }

    /// Return the bytes of some quoted-printable data. In a header, '_' is a space.
    fn a2b_qp(
        #[named] data: Ascii<'_>,
        #[named]
        #[default(false)]
        header: bool,
    ) -> PyResult<Owned<Bytes>> {
        let (mut out, mut rest) = (Vec::new(), &*data.0);
        out.make_exact_room(rest.len())?;
        while !rest.is_empty() {
            let (byte, len) = match *rest {
                [b'='] => (None, 1),
                [b'=', b'\n' | b'\r', ..] => (None, memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1)),
                [b'=', b'=', ..] => (Some(b'='), 2),
                [b'=', high, low, ..] if let (Some(high), Some(low)) = (hex_value(high), hex_value(low)) => {
                    (Some(high << 4 | low), 3)
                }
                [b'_', ..] if header => (Some(b' '), 1),
                _ => (Some(rest[0]), 1),
            };
            out.extend(byte);
            rest = &rest[len..];
        }
        Bytes::new(&out)
    }
}
