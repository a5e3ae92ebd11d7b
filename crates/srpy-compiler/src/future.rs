//! `from __future__ import …`

use ruff_python_ast::{self as ast, Mod, Stmt};

use crate::source::Source;
use crate::{CompileError, flags};

pub(crate) fn is_future_import(import: &ast::StmtImportFrom) -> bool {
    import.level == 0 && import.module.as_deref() == Some("__future__")
}

/// The future statements, which only a docstring may precede.
pub(crate) fn statements(tree: &Mod) -> impl Iterator<Item = &ast::StmtImportFrom> {
    let body = match tree.as_module().map_or(&[][..], |module| &module.body) {
        [Stmt::Expr(first), rest @ ..] if first.value.is_string_literal_expr() => rest,
        body => body,
    };
    body.iter().map_while(|statement| statement.as_import_from_stmt().filter(|import| is_future_import(import)))
}

/// The flags that the future statements turn on.
pub(crate) fn features(tree: &Mod, source: &Source) -> Result<u32, CompileError> {
    statements(tree).flat_map(|import| &import.names).try_fold(0, |features, alias| match alias.name.as_str() {
        "annotations" => Ok(features | flags::FUTURE_ANNOTATIONS),
        "barry_as_FLUFL" => Ok(features | flags::BARRY_AS_FLUFL),
        "nested_scopes" | "generators" | "division" | "absolute_import" | "with_statement" | "print_function"
        | "unicode_literals" | "generator_stop" => Ok(features),
        "braces" => Err(source.error(alias.range, "not a chance")),
        name => Err(source.error(alias.range, format!("future feature {name} is not defined"))),
    })
}
