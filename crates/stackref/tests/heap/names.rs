//! The manual's table of C names against the aliases that rustdoc searches.

use std::fs;
use std::path::Path;

fn aliases_under(folder: &Path) -> String {
    let aliases_of = |path: &Path| match fs::read_to_string(path) {
        Ok(source) => source.lines().filter(|line| line.contains("#[doc(alias")).collect(),
        Err(_) => aliases_under(path),
    };
    fs::read_dir(folder).unwrap().map(|entry| aliases_of(&entry.unwrap().path())).collect()
}

#[test]
fn every_c_name_in_the_manual_is_an_alias() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (manual, aliases) =
        (fs::read_to_string(root.join("../../docs/model.md")).unwrap(), aliases_under(&root.join("src")));
    let table = manual.lines().skip_while(|line| !line.starts_with("| CPython |")).skip(2);
    let first_column = table.map_while(|row| row.split('|').nth(1));
    let names: Vec<_> = first_column.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let missing: Vec<_> = names.iter().filter(|name| !aliases.contains(&format!("\"{name}\""))).collect();
    assert!(names.contains(&"PyStackRef_DUP") && missing.is_empty(), "{missing:?}");
}
