//! The properties that no small crate has for our version of Unicode. `tools/unicode_tables.py` writes the files.
//!
//! A file is a list of runs, each `START:value;` with the first code point in hexadecimal. A file for Unicode 3.2
//! has [`UNCHANGED`] wherever the present value holds.

use std::sync::OnceLock;

pub(super) const UNCHANGED: &str = "=";

pub(super) struct Table {
    source: &'static str,
    runs: OnceLock<Vec<(u32, &'static str)>>,
}

/// The table in the file with this name.
macro_rules! table {
    ($name:expr) => {{
        static TABLE: Table = Table::new(include_str!(concat!("tables/", $name, ".txt")));
        &TABLE
    }};
}
pub(super) use table;

impl Table {
    pub const fn new(source: &'static str) -> Table {
        Table { source, runs: OnceLock::new() }
    }

    pub fn get(&self, code: u32) -> &'static str {
        let runs = self.runs.get_or_init(|| {
            let runs = self.source.lines().filter(|line| !line.starts_with('#')).flat_map(|line| line.split(';'));
            let runs = runs.filter_map(|run| run.split_once(':'));
            runs.filter_map(|(start, value)| Some((u32::from_str_radix(start, 16).ok()?, value))).collect()
        });
        runs[runs.partition_point(|&(start, _)| start <= code) - 1].1
    }
}
