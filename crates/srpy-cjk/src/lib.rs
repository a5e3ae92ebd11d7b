//! The multibyte encodings of Chinese, Japanese and Korean, with CPython's mappings. **Internal to `srpy`: nothing here
//! is stable.**
//!
//! A codec is a table and a scheme. The table is text in the binary, and is read when the codec is first used.
#![forbid(unsafe_code)]

mod hz;
mod iso_2022;
mod stateless;
mod table;

use std::sync::OnceLock;

use table::Table;

/// What a codec remembers between pieces of input. Programs can save it, so its layout is CPython's.
pub type State = [u8; 8];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The input ends too early to tell.
    Incomplete,
    /// This many bytes or characters have no mapping.
    Illegal(usize),
}

/// How much of the input one step has taken.
type Step = Result<usize, Fault>;

#[derive(Clone, Copy, PartialEq)]
enum Scheme {
    /// The table says everything.
    Plain,
    /// All other characters have four bytes.
    Gb18030,
    /// All other syllables are spelled out in eight bytes.
    EucKr,
    Hz,
    Iso2022(iso_2022::Variant),
}

pub struct Codec {
    pub name: &'static str,
    /// The end of the name of the Python module that has it.
    pub family: &'static str,
    scheme: Scheme,
    source: &'static str,
    table: OnceLock<Table>,
}

macro_rules! codecs {
    ($($family:literal $name:literal $scheme:expr $(, table $table:literal)?;)*) => {{
        use iso_2022::Variant::{Japanese, Korean, Multilingual};
        use Scheme::{EucKr, Gb18030, Hz, Iso2022, Plain};
        [$(Codec { name: $name, family: $family, scheme: $scheme, source: codecs!(@source $name $($table)?), table: OnceLock::new() }),*]
    }};
    (@source $name:literal) => { include_str!(concat!("../tables/", $name, ".txt")) };
    (@source $name:literal $table:literal) => { concat!("include ", $table, " 0 FFFF 0") };
}

static CODECS: [Codec; 24] = codecs! {
    "cn" "gb2312" Plain;
    "cn" "gbk" Plain;
    "cn" "gb18030" Gb18030;
    "cn" "hz" Hz, table "gb2312";
    "tw" "big5" Plain;
    "tw" "cp950" Plain;
    "hk" "big5hkscs" Plain;
    "kr" "euc_kr" EucKr;
    "kr" "cp949" Plain;
    "kr" "johab" Plain;
    "jp" "euc_jp" Plain;
    "jp" "euc_jis_2004" Plain;
    "jp" "euc_jisx0213" Plain;
    "jp" "shift_jis" Plain;
    "jp" "cp932" Plain;
    "jp" "shift_jis_2004" Plain;
    "jp" "shift_jisx0213" Plain;
    "iso2022" "iso2022_kr" Iso2022(Korean);
    "iso2022" "iso2022_jp" Iso2022(Japanese);
    "iso2022" "iso2022_jp_1" Iso2022(Japanese);
    "iso2022" "iso2022_jp_2" Iso2022(Multilingual);
    "iso2022" "iso2022_jp_ext" Iso2022(Japanese);
    "iso2022" "iso2022_jp_2004" Iso2022(Japanese);
    "iso2022" "iso2022_jp_3" Iso2022(Japanese);
};

/// Takes steps until the input ends or one fails. Returns how much they took.
#[inline(always)]
fn run<T>(input: &[T], mut step: impl FnMut(&[T]) -> Step) -> (usize, Option<Fault>) {
    let mut at = 0;
    while at < input.len() {
        match step(&input[at..]) {
            Ok(len) => at += len,
            Err(fault) => return (at, Some(fault)),
        }
    }
    (at, None)
}

impl Codec {
    /// No character is encoded in more bytes, and no byte is decoded to more bytes of UTF-8.
    pub const MAX_GROWTH: usize = 8;

    pub fn named(name: &str) -> Option<&'static Codec> {
        CODECS.iter().find(|codec| codec.name == name)
    }

    fn table(&self) -> &Table {
        self.table.get_or_init(|| Table::parse(self.source))
    }

    pub fn initial_encoder_state(&self) -> State {
        if let Scheme::Iso2022(_) = self.scheme { iso_2022::ENCODER_START } else { State::default() }
    }

    pub fn initial_decoder_state(&self) -> State {
        if let Scheme::Iso2022(_) = self.scheme { iso_2022::DECODER_START } else { State::default() }
    }

    /// Decodes up to the first fault. Returns how many bytes that took.
    pub fn decode(&self, state: &mut State, bytes: &[u8], out: &mut String) -> (usize, Option<Fault>) {
        let table = self.table();
        match self.scheme {
            Scheme::Plain => run(bytes, |rest| stateless::decode(table, rest, out)),
            Scheme::Gb18030 => run(bytes, |rest| stateless::decode_gb18030(table, rest, out)),
            Scheme::EucKr => run(bytes, |rest| stateless::decode_euc_kr(table, rest, out)),
            Scheme::Hz => run(bytes, |rest| hz::decode(table, state, rest, out)),
            Scheme::Iso2022(variant) => run(bytes, |rest| variant.decode(table, state, rest, out)),
        }
    }

    /// Encodes up to the first fault. Returns how many characters that took. Unless the text `is_final`, a last
    /// character that may combine with the next is [`Fault::Incomplete`].
    pub fn encode(&self, state: &mut State, text: &[u32], is_final: bool, out: &mut Vec<u8>) -> (usize, Option<Fault>) {
        let table = self.table();
        match self.scheme {
            Scheme::Plain => run(text, |rest| stateless::encode(table, rest, is_final, out)),
            Scheme::Gb18030 => run(text, |rest| stateless::encode_gb18030(table, rest, out)),
            Scheme::EucKr => run(text, |rest| stateless::encode_euc_kr(table, rest, out)),
            Scheme::Hz => run(text, |rest| hz::encode(table, state, rest, out)),
            Scheme::Iso2022(variant) => run(text, |rest| variant.encode(table, state, rest, is_final, out)),
        }
    }

    /// Writes what returns to ASCII.
    pub fn reset_encoder(&self, state: &mut State, out: &mut Vec<u8>) {
        match self.scheme {
            Scheme::Hz => hz::select(state, false, out),
            Scheme::Iso2022(_) => iso_2022::select_ascii(state, out),
            _ => {}
        }
    }

    pub fn reset_decoder(&self, state: &mut State) {
        match self.scheme {
            Scheme::Hz => state[0] = 0,
            Scheme::Iso2022(_) => iso_2022::reset_decoder(state),
            _ => {}
        }
    }
}
