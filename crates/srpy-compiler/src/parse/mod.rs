//! From text to a syntax tree that the other passes can recurse over.

mod comments;
mod diagnose;
mod function_type;
mod scan;
mod tidy;

pub(crate) use comments::TypeComments;
use ruff_python_ast::{Mod, PythonVersion, Stmt};
use ruff_python_parser::{
    Mode as ParseMode, ParseErrorType, ParseOptions, UnsupportedSyntaxErrorKind, parse_unchecked,
};
use ruff_text_size::{Ranged, TextRange, TextSize};

use crate::lexer::Problem;
use crate::source::Source;
use crate::{CompileError, ErrorKind, Mode, Options, Stage, flags};

pub(crate) fn parse(source: &Source, options: Options) -> Result<Mod, CompileError> {
    let is_clean = scan::scan(source, options).map_err(|error| CompileError { stage: Stage::Parsing, ..error })?;
    if is_clean && options.mode == Mode::FunctionType {
        return function_type::parse(source);
    }
    let text = source.text();
    let problem = if is_clean {
        let (mut tree, problem) = run_parser(text, options);
        tidy::tidy(&mut tree, source)?;
        let Some(problem) = problem.or_else(|| check_single(&tree, text, options)) else { return Ok(tree) };
        crate::drop_deep(tree);
        problem
    } else {
        diagnose::diagnose(text, options.mode, None)
            .unwrap_or_else(|| Problem::new(TextRange::default(), "invalid syntax"))
    };
    let error = match problem.is_at_end && options.has(flags::ALLOW_INCOMPLETE_INPUT) {
        true => CompileError { kind: ErrorKind::Incomplete, ..source.error(problem.range, "incomplete input") },
        false => CompileError { kind: problem.kind, ..source.error_on_one_line(problem.range, problem.message) },
    };
    Err(CompileError { stage: problem.stage, ..error })
}

fn run_parser(text: &str, options: Options) -> (Mod, Option<Problem>) {
    let mode = if options.mode == Mode::Eval { ParseMode::Expression } else { ParseMode::Module };
    let version = PythonVersion { major: 3, minor: options.feature_version };
    let parsed = parse_unchecked(text, ParseOptions::from(mode).with_target_version(version));
    // CPython accepts these whatever version it is asked for.
    let mut unsupported = parsed.unsupported_syntax_errors().iter().filter(|error| {
        use UnsupportedSyntaxErrorKind::*;
        !matches!(
            error.kind,
            Pep701FString(_)
                | ParenthesizedContextManager
                | RelaxedDecorator(_)
                | StarTuple(_)
                | StarExpressionInIndex
                | StarAnnotation
                | UnparenthesizedNamedExpr(_)
                | UnparenthesizedUnpackInFor
        )
    });
    let first = parsed.errors().first();
    let refusal = (first.map(|error| Problem::new(error.location, "invalid syntax")))
        .or_else(|| unsupported.next().map(|error| Problem::new(error.range, error.to_string())));
    let bad_escape = first.filter(|error| matches!(error.error, ParseErrorType::Lexical(_))).map(Ranged::start);
    let problem = refusal.map(|refusal| diagnose::diagnose(text, options.mode, bad_escape).unwrap_or(refusal));
    (parsed.into_syntax(), problem)
}

/// Interactive input is one line of simple statements, or one statement with a block.
fn check_single(tree: &Mod, text: &str, options: Options) -> Option<Problem> {
    let body = &tree.as_module().filter(|_| options.mode == Mode::Single)?.body;
    let starts_line =
        |pair: &&[Stmt]| text[TextRange::new(pair[0].end(), pair[1].start())].replace("\\\n", "").contains('\n');
    if let Some(pair) = body.windows(2).find(starts_line) {
        let message = "multiple statements found while compiling a single statement";
        return Some(Problem::new(TextRange::empty(pair[0].end()), message));
    }
    let is_unfinished = body.first().is_none_or(|first| {
        (options.has(flags::DONT_IMPLY_DEDENT) || !text[first.range()].contains('\n'))
            && ruff_python_ast::helpers::is_compound_statement(first)
            && !text.ends_with('\n')
    });
    is_unfinished
        .then(|| Problem { is_at_end: true, ..Problem::new(TextRange::empty(TextSize::of(text)), "invalid syntax") })
}
