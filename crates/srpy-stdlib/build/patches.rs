//! Applies the files under `patches/`, which hold our changes to CPython's library.
//!
//! They are diffs without line numbers:
//!
//! | a line that starts with | is |
//! | --- | --- |
//! | `#` | a comment, which ends a hunk |
//! | `@@ PATH` | the start of a hunk for that file |
//! | a space, or nothing | a line that stays |
//! | `-`, `+` | a line that goes, a line that comes |
//! | `-...` | all lines up to the next that the hunk names, or to the end of the file. They go |
//!
//! A hunk must fit its file in exactly one place, or the build fails.

use crate::Files;

const GAP: &str = "...";

#[derive(Default)]
struct Hunk<'a> {
    path: &'a str,
    old: Vec<&'a str>,
    new: Vec<&'a str>,
}

fn parse(patch: &str) -> Vec<Hunk<'_>> {
    let mut hunks = Vec::new();
    for text in patch.split("\n@@ ").skip(1) {
        let mut lines = text.split("\n#").next().unwrap_or(text).trim_end_matches('\n').lines();
        let mut hunk = Hunk { path: lines.next().expect("a hunk names its file"), ..Hunk::default() };
        for line in lines {
            let (mark, rest) = line.split_at_checked(1).unwrap_or((" ", ""));
            assert!(" -+".contains(mark), "a hunk for {} has the unmarked line {line:?}", hunk.path);
            hunk.old.extend((mark != "+").then_some(rest));
            hunk.new.extend((mark != "-").then_some(rest));
        }
        hunks.push(hunk);
    }
    hunks
}

/// Where the pattern ends, if it fits from `start` on.
fn end_of_match(lines: &[&str], start: usize, pattern: &[&str]) -> Option<usize> {
    match pattern {
        [] => Some(start),
        [GAP] => Some(lines.len()),
        [GAP, rest @ ..] => (start..lines.len()).find_map(|start| end_of_match(lines, start, rest)),
        [first, rest @ ..] if lines.get(start) == Some(first) => end_of_match(lines, start + 1, rest),
        _ => None,
    }
}

impl Hunk<'_> {
    fn apply(&self, text: &str) -> Result<String, String> {
        let mut lines: Vec<_> = text.lines().collect();
        let places: Vec<_> =
            (0..lines.len()).filter_map(|start| Some(start..end_of_match(&lines, start, &self.old)?)).collect();
        let [place] = &places[..] else {
            return Err(format!("{} has {} places for:\n{}", self.path, places.len(), self.old.join("\n")));
        };
        lines.splice(place.clone(), self.new.iter().copied());
        Ok(lines.join("\n") + "\n")
    }
}

/// Returns a complaint for each hunk that does not fit.
pub fn apply(files: &mut Files, patch: &str) -> Vec<String> {
    let mut apply = |hunk: &Hunk<'_>| {
        let contents = files.get_mut(hunk.path).ok_or_else(|| format!("{} is not in the library", hunk.path))?;
        *contents = hunk.apply(str::from_utf8(contents).expect("the library is UTF-8"))?.into_bytes();
        Ok(())
    };
    parse(patch).iter().filter_map(|hunk| apply(hunk).err()).collect()
}
