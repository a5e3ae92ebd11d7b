//! What `ast.parse` does to a tree when it is asked to optimize.

use super::format::fold_format;
use super::{Leaf, Node, Tree};
use crate::literal::{fold_binary, fold_unary};
use crate::{Constant, Span, with_stack};

/// Replaces `__debug__` and the numbers in patterns with their values, and simple `%` formats with f-strings.
/// At level 2 it removes docstrings.
pub fn optimize(tree: &mut Tree, level: u8) {
    let children = match tree {
        Tree::List(items) => items,
        Tree::Node(node) => {
            match node.kind {
                "Name" if node.fields[0].identifier() == Some("__debug__") && node.fields[1].kind() == "Load" => {
                    (node.kind, node.fields) = ("Constant", vec![Tree::Value(Constant::Bool(level == 0)), Tree::None]);
                }
                "MatchValue" | "MatchMapping" => fold_numbers(&mut node.fields[0]),
                "BinOp" => drop(fold_format(node)),
                "Module" if level > 1 => remove_docstring(&mut node.fields[0]),
                "FunctionDef" | "AsyncFunctionDef" if level > 1 => remove_docstring(&mut node.fields[2]),
                "ClassDef" if level > 1 => remove_docstring(&mut node.fields[3]),
                _ => {}
            }
            &mut node.fields
        }
        _ => return,
    };
    with_stack(|| children.iter_mut().for_each(|child| optimize(child, level)));
}

fn fold_numbers(tree: &mut Tree) {
    match tree {
        Tree::List(items) => items.iter_mut().for_each(fold_numbers),
        Tree::Node(node) if matches!(node.kind, "UnaryOp" | "BinOp") => {
            with_stack(|| node.fields.iter_mut().for_each(fold_numbers));
            let value = |field: usize| node.fields[field].constant().cloned();
            let folded = match &node.fields[..] {
                [operator, _] => value(1).and_then(|operand| fold_unary(Leaf::from_tree(operator), operand)),
                fields => value(0)
                    .zip(value(2))
                    .and_then(|(left, right)| fold_binary(left, Leaf::from_tree(&fields[1]), right)),
            };
            if let Some(folded) = folded {
                (node.kind, node.fields) = ("Constant", vec![Tree::Value(folded), Tree::None]);
            }
        }
        _ => {}
    }
}

fn remove_docstring(body: &mut Tree) {
    let is_docstring =
        |first: &&Node| first.kind == "Expr" && matches!(first.fields[0].constant(), Some(Constant::Str(_)));
    let Tree::List(statements) = body else { return };
    let Some(span) = statements.first().and_then(Tree::node).filter(is_docstring).map(|first| first.span) else {
        return;
    };
    statements.remove(0);
    if statements.is_empty() {
        let span = Span { end_line: span.line, end_column: span.column.saturating_add("pass".len() as u32), ..span };
        statements.push(Tree::Node(Box::new(Node { kind: "Pass", span, fields: Vec::new() })));
    }
}
