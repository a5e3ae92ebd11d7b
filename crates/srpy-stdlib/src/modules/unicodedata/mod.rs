//! `unicodedata`

mod table;

use srpy_compiler::unicode::{character_name, character_named};
use srpy_runtime::base::text::unicode;
use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;
use table::{Table, UNCHANGED, table};
use unicode_normalization::UnicodeNormalization;

/// The characters of a named sequence, which has no other name.
fn sequence_named(name: &str) -> Option<String> {
    let mut sequences = include_str!("tables/named_sequences.txt").lines().filter_map(|line| line.split_once(';'));
    let (_, codes) = sequences.find(|(own, _)| own.eq_ignore_ascii_case(name))?;
    codes.split(' ').map(|code| char::from_u32(u32::from_str_radix(code, 16).ok()?)).collect()
}

/// An argument that is a string of one character.
#[derive(Clone, Copy)]
struct Character(u32);

impl FromValue<'_> for Character {
    fn from_value(_: &mut Vm, obj: ValueRef<'_>, place: &Place) -> PyResult<Self> {
        let text = obj.downcast::<Str>().ok_or_else(|| place.wrong_type("a unicode character", obj))?;
        text.code_point_at(0).filter(|_| text.len() == 1).map(Character).ok_or_else(|| {
            error!(TypeError, "argument must be a unicode character, not a string of length {}", text.len())
        })
    }
}

fn or_default(found: Option<impl IntoValue>, default: Option<ValueRef<'_>>, missing: &str) -> PyResult {
    match found {
        Some(found) => found.into_value(),
        None => default.map(Ref::own).ok_or_else(|| error!(ValueError, "{missing}")),
    }
}

#[derive(Object)]
struct Database {
    /// Unicode 3.2, which the standards for internationalised domain names prescribe.
    is_old: bool,
}

impl Database {
    /// Whether the character came after this version.
    fn lacks(&self, code: u32) -> bool {
        self.is_old && table!("category-3.2").get(code) == "Cn"
    }

    /// The value in this version, of a property that has the value `present` now.
    fn versioned(&self, code: u32, present: &'static str, changes: &Table) -> &'static str {
        self.is_old.then(|| changes.get(code)).filter(|&old| old != UNCHANGED).unwrap_or(present)
    }

    fn normalized(&self, form: &Str, text: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        let normalize: fn(&str) -> String = match form.as_bytes() {
            b"NFC" => |run| run.nfc().collect(),
            b"NFD" => |run| run.nfd().collect(),
            b"NFKC" => |run| run.nfkc().collect(),
            b"NFKD" => |run| run.nfkd().collect(),
            _ if text.is_empty() => return Str::exact(text),
            _ => return Err(error!(ValueError, "invalid normalization form")),
        };
        if text.is_ascii() {
            return Str::exact(text);
        }
        // The crate may know characters that this version does not, so those go round it, as surrogates do.
        let (mut out, mut run) = (StrBuilder::default(), String::new());
        for code in text.code_points() {
            let corrected = u32::from_str_radix(self.versioned(code, "", table!("normal_form-3.2")), 16);
            match char::from_u32(corrected.unwrap_or(code)).filter(|_| self.category(Character(code)) != "Cn") {
                Some(character) => run.push(character),
                None => {
                    out.push(&normalize(&std::mem::take(&mut run)))?;
                    out.push_code_point(code)?;
                }
            }
        }
        out.push(&normalize(&run))?;
        out.finish()
    }
}

/// The value of a property that has a table, and one of changes for the old version.
macro_rules! property {
    ($database:expr, $name:literal, $character:expr) => {
        $database.versioned($character.0, table!($name).get($character.0), table!(concat!($name, "-3.2")))
    };
}

/// One version of the Unicode Character Database.
#[class(name = "UCD", module = "unicodedata")]
impl Database {
    #[getter]
    fn unidata_version(&self) -> &'static str {
        if self.is_old { "3.2.0" } else { "16.0.0" }
    }

    /// Return the general category of a character, such as 'Lu'.
    fn category(&self, chr: Character) -> &'static str {
        self.versioned(chr.0, unicode::category(chr.0).abbreviation(), table!("category-3.2"))
    }

    /// Return the bidirectional class of a character, or '' if it has none.
    fn bidirectional(&self, chr: Character) -> &'static str {
        if self.lacks(chr.0) { "" } else { property!(self, "bidirectional", chr) }
    }

    /// Return the East Asian width of a character, such as 'W'.
    fn east_asian_width(&self, chr: Character) -> &'static str {
        property!(self, "east_asian_width", chr)
    }

    /// Return 1 if a character is mirrored in text that runs from the right, and otherwise 0.
    fn mirrored(&self, chr: Character) -> u8 {
        u8::from(property!(self, "mirrored", chr) == "1")
    }

    /// Return the canonical combining class of a character.
    fn combining(&self, chr: Character) -> u8 {
        let known = char::from_u32(chr.0).filter(|_| self.category(chr) != "Cn");
        known.map_or(0, unicode_normalization::char::canonical_combining_class)
    }

    /// Return what a character decomposes to in one step, or '' if it does not.
    fn decomposition(&self, chr: Character) -> String {
        match char::from_u32(chr.0) {
            _ if self.lacks(chr.0) => String::new(),
            Some(syllable @ '\u{AC00}'..='\u{D7A3}') => {
                syllable.nfd().map(|jamo| format!("{:04X}", u32::from(jamo))).collect::<Vec<_>>().join(" ")
            }
            _ => table!("decomposition").get(chr.0).into(),
        }
    }

    /// Return the value of a decimal digit, or else default, or else raise ValueError.
    fn decimal(&self, chr: Character, default: Option<ValueRef<'_>>) -> PyResult {
        or_default(property!(self, "decimal", chr).parse::<u8>().ok(), default, "not a decimal")
    }

    /// Return the value of a digit, or else default, or else raise ValueError.
    fn digit(&self, chr: Character, default: Option<ValueRef<'_>>) -> PyResult {
        let value = unicode::decimal_value(chr.0).or_else(|| table!("numeric").get(chr.0).parse().ok());
        or_default(value.filter(|_| unicode::is_digit(chr.0)), default, "not a digit")
    }

    /// Return the value of a numeral as a float, or else default, or else raise ValueError.
    fn numeric(&self, chr: Character, default: Option<ValueRef<'_>>) -> PyResult {
        or_default(property!(self, "numeric", chr).parse::<f64>().ok(), default, "not a numeric character")
    }

    /// Return the name of a character, or else default, or else raise ValueError.
    fn name(&self, chr: Character, default: Option<ValueRef<'_>>) -> PyResult {
        let name = char::from_u32(chr.0).filter(|_| !self.lacks(chr.0)).and_then(character_name);
        or_default(name, default, "no such name")
    }

    /// Return the character or the sequence with a name, or raise KeyError.
    fn lookup(&self, name: &str) -> PyResult<String> {
        let is_own_name = |found| character_name(found).is_some_and(|own| own.eq_ignore_ascii_case(name));
        let found = character_named(name).filter(|&found| !self.is_old || is_own_name(found)).map(String::from);
        let found = found.or_else(|| sequence_named(name).filter(|_| !self.is_old));
        found.ok_or_else(|| error!(KeyError, "undefined character name '{name}'"))
    }

    /// Return text in the normal form 'NFC', 'NFD', 'NFKC' or 'NFKD'.
    fn normalize(&self, form: Ref<'_, Str>, unistr: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        self.normalized(&form, unistr)
    }

    /// Return whether text is in the normal form 'NFC', 'NFD', 'NFKC' or 'NFKD'.
    fn is_normalized(&self, form: Ref<'_, Str>, unistr: Ref<'_, Str>) -> PyResult<bool> {
        Ok(*self.normalized(&form, unistr)? == *unistr)
    }
}

pub struct UnicodeData;

/// The Unicode Character Database.
#[module(name = "unicodedata", classes(Database))]
impl UnicodeData {
    /// The functions of the module are the methods of the present database.
    #[init]
    fn add_databases(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let present = Database { is_old: false }.into_object();
        for member in Database::definition().all_members() {
            if let srpy_runtime::core::object::native::Member::Method(def)
            | srpy_runtime::core::object::native::Member::Getter(def) = member
            {
                let value = vm.get_attr(present.any(), Str::intern_text(def.name))?;
                module.add(vm, def.name, value)?;
            }
        }
        module.add(vm, "ucd_3_2_0", Database { is_old: true }.into_object())
    }
}
