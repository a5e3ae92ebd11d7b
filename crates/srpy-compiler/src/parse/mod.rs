//! From text to a syntax tree that the other passes can recurse over.

mod tidy;

use ruff_python_ast::{Mod, PythonVersion};
use ruff_python_parser::{Mode as ParseMode, ParseOptions, parse_unchecked};

use crate::source::Source;
use crate::{CompileError, Mode, Options};

pub(crate) fn parse(source: &Source, options: Options) -> Result<Mod, CompileError> {
    let mode = if options.mode == Mode::Eval { ParseMode::Expression } else { ParseMode::Module };
    let version = PythonVersion { major: 3, minor: options.feature_version };
    let parsed = parse_unchecked(source.text(), ParseOptions::from(mode).with_target_version(version));
    let unsupported =
        parsed.unsupported_syntax_errors().first().map(|error| source.error(error.range, error.to_string()));
    let error = parsed.errors().first().map(|error| source.error(error.location, error.error.to_string()));
    let mut tree = parsed.into_syntax();
    tidy::tidy(&mut tree, source)?;
    error.or(unsupported).map_or(Ok(tree), Err)
}
