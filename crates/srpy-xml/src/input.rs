//! Decodes bytes to UTF-8, and keeps count of lines and columns.
//!
//! What cannot be decoded becomes U+FFFF, which XML forbids. So the lexer reports it, in its turn and at its place.

use crate::Error;

const UNDECODABLE: char = '\u{ffff}';
/// How much parsed text is kept, for callers that show an event in its context.
const CONTEXT: usize = 1024;

#[derive(Clone, PartialEq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16 { is_big_endian: bool },
    Ascii,
    Latin1,
    Table(Box<[char; 256]>),
}

impl Encoding {
    /// Plain `UTF-16` takes its byte order from `detected`.
    fn named(name: &str, detected: &Encoding) -> Option<Encoding> {
        Some(match name.to_ascii_uppercase().as_str() {
            "UTF-8" => Encoding::Utf8,
            "UTF-16" if detected.is_wide() => detected.clone(),
            "UTF-16" | "UTF-16BE" => Encoding::Utf16 { is_big_endian: true },
            "UTF-16LE" => Encoding::Utf16 { is_big_endian: false },
            "US-ASCII" => Encoding::Ascii,
            "ISO-8859-1" => Encoding::Latin1,
            _ => return None,
        })
    }

    /// The characters of markup must be where ASCII has them, and nowhere else.
    pub fn from_table(table: [Option<char>; 256]) -> Option<Encoding> {
        let is_markup = |c: char| matches!(c, '\t' | '\n' | '\r' | ' '..='~') && !"$@\\^`{}~".contains(c);
        let fits = |(byte, &c): (u8, &Option<char>)| {
            c == Some(byte.into()) || !(is_markup(byte.into()) || c.is_some_and(is_markup))
        };
        (0..=255).zip(&table).all(fits).then(|| Encoding::Table(Box::new(table.map(|c| c.unwrap_or(UNDECODABLE)))))
    }

    fn is_wide(&self) -> bool {
        matches!(self, Encoding::Utf16 { .. })
    }

    fn encoded_len(&self, text: &str) -> usize {
        match self {
            Encoding::Utf8 => text.len(),
            Encoding::Utf16 { .. } => 2 * text.encode_utf16().count(),
            _ => text.chars().count(),
        }
    }

    fn encode(&self, text: &str) -> Vec<u8> {
        match self {
            Encoding::Utf8 => text.into(),
            Encoding::Utf16 { is_big_endian: true } => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoding::Utf16 { .. } => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Table(table) => {
                text.chars().map(|c| table.iter().position(|&other| other == c).unwrap_or(0) as u8).collect()
            }
            Encoding::Ascii | Encoding::Latin1 => text.chars().map(|c| c as u8).collect(),
        }
    }

    /// Returns how many bytes it took. The others start a character.
    fn decode(&self, bytes: &[u8], out: &mut String) -> usize {
        match self {
            Encoding::Utf8 => return decode_utf8(bytes, out),
            &Encoding::Utf16 { is_big_endian } => {
                let unit = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                let mut pairs = bytes.as_chunks::<2>().0;
                if let Some((_, rest)) = pairs.split_last().filter(|(last, _)| (0xd800..0xdc00).contains(&unit(**last)))
                {
                    pairs = rest;
                }
                out.extend(char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).map(|c| c.unwrap_or(UNDECODABLE)));
                return 2 * pairs.len();
            }
            Encoding::Ascii => out.extend(bytes.iter().map(|&byte| if byte < 128 { byte.into() } else { UNDECODABLE })),
            Encoding::Latin1 => out.extend(bytes.iter().map(|&byte| char::from(byte))),
            Encoding::Table(table) => out.extend(bytes.iter().map(|&byte| table[usize::from(byte)])),
        }
        bytes.len()
    }
}

fn decode_utf8(bytes: &[u8], out: &mut String) -> usize {
    let error = match str::from_utf8(bytes) {
        Ok(text) => {
            out.push_str(text);
            return bytes.len();
        }
        Err(error) => error,
    };
    out.push_str(str::from_utf8(&bytes[..error.valid_up_to()]).unwrap_or_default());
    if error.error_len().is_none() {
        return error.valid_up_to();
    }
    // Parsing cannot get past this, so the rest does not matter.
    out.push(UNDECODABLE);
    bytes.len()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// In the bytes that were fed.
    pub index: u64,
    /// From 1.
    pub line: u64,
    /// From 0, in characters.
    pub column: u64,
}

impl Position {
    pub(crate) fn advance(&mut self, text: &str, encoding: &Encoding) {
        let bytes = text.as_bytes();
        self.index += encoding.encoded_len(text) as u64;
        match memchr::memrchr2(b'\n', b'\r', bytes) {
            Some(last) => {
                let lone_returns = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
                self.line += (memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count()) as u64;
                self.column = text[last + 1..].chars().count() as u64;
            }
            None => self.column += text.chars().count() as u64,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Too few bytes have come to tell the family of the encoding.
    Detecting,
    /// There may be an XML declaration, whose end is not in the first so many bytes.
    Searching(usize),
    /// Only the XML declaration has been decoded.
    Declaring,
    Decoding,
}

pub(crate) struct Input {
    pub text: String,
    /// How much of the text has been parsed.
    pub parsed: usize,
    pub is_final: bool,
    pub encoding: Encoding,
    /// The caller's choice, which overrides the document's.
    pub given_encoding: Option<String>,
    undecoded: Vec<u8>,
    stage: Stage,
    /// An offset in the text, and its position.
    counted: (usize, Position),
}

impl Input {
    pub fn new(given_encoding: Option<String>) -> Input {
        Input {
            text: String::new(),
            parsed: 0,
            is_final: false,
            encoding: Encoding::Utf8,
            given_encoding,
            undecoded: Vec::new(),
            stage: Stage::Detecting,
            counted: (0, Position { index: 0, line: 1, column: 0 }),
        }
    }

    /// Returns the name of the given encoding, once, if that is unknown.
    pub fn push(&mut self, bytes: &[u8]) -> Result<Option<String>, Error> {
        self.discard_parsed();
        self.text.try_reserve(bytes.len()).map_err(|_| Error::NoMemory)?;
        if self.stage == Stage::Decoding && self.undecoded.is_empty() {
            let taken = self.encoding.decode(bytes, &mut self.text);
            self.undecoded.extend_from_slice(&bytes[taken..]);
            return Ok(None);
        }
        self.undecoded.try_reserve(bytes.len()).map_err(|_| Error::NoMemory)?;
        self.undecoded.extend_from_slice(bytes);
        if self.stage == Stage::Detecting
            && let Some(unknown) = self.detect()
        {
            self.stage = Stage::Declaring;
            return Ok(Some(unknown));
        }
        match self.stage {
            Stage::Searching(searched) => self.find_declaration(searched),
            Stage::Decoding => self.decode(self.undecoded.len()),
            Stage::Detecting | Stage::Declaring => {}
        }
        Ok(None)
    }

    fn detect(&mut self) -> Option<String> {
        let wide = |is_big_endian| Some(Encoding::Utf16 { is_big_endian });
        let (detected, mark) = match self.undecoded[..] {
            [] | [_] | [0xef, 0xbb] if !self.is_final => return None,
            [0xef, 0xbb, 0xbf, ..] => (Some(Encoding::Utf8), 3),
            [0xfe, 0xff, ..] => (wide(true), 2),
            [0xff, 0xfe, ..] => (wide(false), 2),
            [0, _, ..] => (wide(true), 0),
            [_, 0, ..] => (wide(false), 0),
            _ => (None, 0),
        };
        self.undecoded.drain(..mark);
        self.counted.1 = Position { index: mark as u64, line: 1, column: u64::from(mark > 0) };
        self.encoding = detected.clone().unwrap_or(Encoding::Utf8);
        self.stage = Stage::Decoding;
        match &self.given_encoding {
            Some(name) => match Encoding::named(name, &self.encoding) {
                Some(named) => self.encoding = detected.unwrap_or(named),
                None => return Some(name.clone()),
            },
            None if self.encoding.is_wide() => {}
            None => self.stage = Stage::Searching(0),
        }
        None
    }

    fn find_declaration(&mut self, searched: usize) {
        let bytes = &self.undecoded;
        let may_declare =
            bytes.iter().zip(b"<?xml").all(|(a, b)| a == b) && bytes.get(5).is_none_or(u8::is_ascii_whitespace);
        match may_declare.then(|| memchr::memmem::find(&bytes[searched..], b"?>")) {
            Some(Some(end)) => {
                self.stage = Stage::Declaring;
                self.decode(searched + end + 2);
            }
            Some(None) if !self.is_final => self.stage = Stage::Searching(bytes.len().saturating_sub(1)),
            _ => self.resume(),
        }
    }

    fn decode(&mut self, len: usize) {
        let taken = self.encoding.decode(&self.undecoded[..len], &mut self.text);
        self.undecoded = self.undecoded.split_off(taken);
    }

    /// Takes the encoding that the XML declaration names. Returns whether it is known.
    pub fn declare_encoding(&mut self, name: &str) -> Result<bool, Error> {
        match Encoding::named(name, &self.encoding) {
            _ if self.given_encoding.is_some() => {}
            Some(named) if named == self.encoding => {}
            Some(named) if named.is_wide() || self.encoding.is_wide() => return Err(Error::IncorrectEncoding),
            Some(named) => self.encoding = named,
            None => return Ok(false),
        }
        Ok(true)
    }

    /// Decodes what was held back until the encoding was certain.
    pub fn resume(&mut self) {
        self.stage = Stage::Decoding;
        self.decode(self.undecoded.len());
    }

    /// The error, if the input has ended inside a character.
    pub fn cut_character(&self) -> Option<Error> {
        match self.undecoded.len() {
            0 => None,
            1 if self.encoding.is_wide() => Some(Error::UnclosedToken),
            _ => Some(Error::PartialChar),
        }
    }

    fn discard_parsed(&mut self) {
        // Moving a long unfinished token for each small piece would take quadratic time.
        if self.parsed > 2 * CONTEXT && self.parsed >= self.text.len() / 2 {
            self.position(self.parsed);
            let cut = self.text.floor_char_boundary(self.parsed - CONTEXT);
            self.text.drain(..cut);
            self.parsed -= cut;
            self.counted.0 -= cut;
        }
    }

    /// An offset before one that has been asked for counts as that one.
    pub fn position(&mut self, offset: usize) -> Position {
        let (start, position) = &mut self.counted;
        let Some(text) = self.text.get(*start..offset) else { return *position };
        position.advance(text, &self.encoding);
        *start = offset;
        *position
    }

    /// The bytes that were fed, from an offset in the text on.
    pub fn bytes_from(&self, offset: usize) -> Vec<u8> {
        [&self.encoding.encode(self.text.get(offset..).unwrap_or_default())[..], &self.undecoded].concat()
    }
}
