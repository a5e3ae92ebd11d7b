//! Runs each script under `tests/behaviour`, and compares what it prints with the `.out` file beside it.
//!
//! `SRPY_UNDER_TEST` names another binary to run them on, such as the release build.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use libtest_mimic::{Arguments, Failed, Trial};

/// The scripts in `folder` and below that have expected output. The others are modules that those import.
fn scripts(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let script_of =
        |path: &Path| path.extension().is_some_and(|ending| ending == "out").then(|| path.with_extension("py"));
    paths.iter().flat_map(|path| if path.is_dir() { scripts(path) } else { Vec::from_iter(script_of(path)) }).collect()
}

/// In the checked build these also run with a full collection at every safepoint, which only short scripts can bear.
const STRESSED: &[&str] = &[
    "borrowing/f_locals_overwrite",
    "core/argument_binding",
    "core/attribute_caches",
    "core/basics",
    "core/delegation_chains",
    "core/polymorphic_sites",
    "frames/attributes",
    "frames/tracing",
];

fn check(script: &Path, options: &[&str]) -> Result<(), Failed> {
    // So that a hang is a failure with a name.
    let mut command = Command::new("timeout");
    command.args(["--foreground", "--signal=KILL", if cfg!(feature = "checked") { "400" } else { "100" }]);
    command.arg(std::env::var_os("SRPY_UNDER_TEST").unwrap_or(env!("CARGO_BIN_EXE_srpy").into()));
    command.args(options).arg(script.file_name().unwrap()).current_dir(script.parent().unwrap()).stdin(Stdio::null());
    let output = command.output()?;
    let (expected, actual) = (std::fs::read(script.with_extension("out"))?, output.stdout);
    if output.status.success() && actual == expected {
        return Ok(());
    }
    let [expected, actual, errors] = [&expected, &actual, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    let same = expected.lines().zip(actual.lines()).take_while(|(wanted, got)| wanted == got).count();
    let [wanted, got] = [&expected, &actual].map(|text| text.lines().nth(same).unwrap_or("(the end)"));
    Err(format!("{}, at line {} of the output\nexpected: {wanted}\n     got: {got}\n{errors}", output.status, same + 1)
        .into())
}

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/behaviour");
    let mut trials = Vec::new();
    for script in scripts(&root) {
        let name = script.strip_prefix(&root).unwrap().with_extension("").display().to_string();
        if cfg!(feature = "checked") && STRESSED.contains(&name.as_str()) {
            let script = script.clone();
            trials.push(Trial::test(format!("stress/{name}"), move || check(&script, &["-S", "-X", "stress"])));
        }
        trials.push(Trial::test(name, move || check(&script, &[])));
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
