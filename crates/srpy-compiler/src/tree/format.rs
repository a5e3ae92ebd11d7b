//! Turns `'%s' % (a,)` into `f'{a!s}'`, for `ast.parse` when it is asked to optimize.

use super::{Node, Tree};
use crate::{Constant, Span};

/// A width or a precision with more digits is left for run time.
const MAX_DIGITS: usize = 2;

enum Part {
    Text(Vec<u8>),
    /// The letter of the conversion, and the specification.
    Field(u8, String),
}

fn digits<'a>(rest: &mut &'a [u8]) -> Option<&'a str> {
    let (digits, after) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
    *rest = after;
    str::from_utf8(digits).ok().filter(|digits| digits.len() <= MAX_DIGITS)
}

/// What follows a `%`.
fn field(rest: &mut &[u8]) -> Option<Part> {
    let flags = rest.split_off(..rest.iter().take_while(|byte| b"-+ #0".contains(byte)).count())?;
    let width = digits(rest)?;
    let mut specification = if width.is_empty() || flags.contains(&b'-') { width.into() } else { format!(">{width}") };
    if rest.first() == Some(&b'.') {
        *rest = &rest[1..];
        specification += &format!(".{}", digits(rest)?.parse().unwrap_or(0));
    }
    rest.split_off_first().filter(|letter| b"sra".contains(letter)).map(|&letter| Part::Field(letter, specification))
}

fn parts(mut rest: &[u8]) -> Option<Vec<Part>> {
    let mut parts = Vec::new();
    while let Some(&byte) = rest.split_off_first() {
        if byte == b'%' {
            let Some(after) = rest.strip_prefix(b"%") else {
                parts.push(field(&mut rest)?);
                continue;
            };
            rest = after;
        }
        match parts.last_mut() {
            Some(Part::Text(text)) => text.push(byte),
            _ => parts.push(Part::Text(vec![byte])),
        }
    }
    Some(parts)
}

fn text_node(text: Vec<u8>) -> Tree {
    let span = Span { line: Span::UNKNOWN, column: Span::UNKNOWN, end_line: Span::UNKNOWN, end_column: Span::UNKNOWN };
    let fields = vec![Tree::Value(Constant::Str(text.into())), Tree::None];
    Tree::Node(Box::new(Node { kind: "Constant", span, fields }))
}

/// `operation` is a `BinOp`. It stays unless all of its conversions are `s`, `r` or `a`.
pub(super) fn fold_format(operation: &mut Node) -> Option<()> {
    let [template, operator, Tree::Node(tuple)] = &mut operation.fields[..] else { return None };
    let Constant::Str(template) = template.constant().filter(|_| operator.kind() == "Mod")? else { return None };
    let ("Tuple", Some(Tree::List(values))) = (tuple.kind, tuple.fields.first_mut()) else { return None };
    let parts = parts(template)?;
    let fields = parts.iter().filter(|part| matches!(part, Part::Field(..))).count();
    if fields != values.len() || values.iter().any(|value| value.kind() == "Starred") {
        return None;
    }
    let mut values = std::mem::take(values).into_iter();
    let pieces = parts.into_iter().map(|part| match part {
        Part::Text(text) => text_node(text),
        Part::Field(letter, specification) => {
            let value = values.next().unwrap_or_default();
            let span = value.node().map(|node| node.span).unwrap_or_default();
            let specification = if specification.is_empty() { Tree::None } else { text_node(specification.into()) };
            let fields = vec![value, Tree::Value(Constant::Int(letter.into())), specification];
            Tree::Node(Box::new(Node { kind: "FormattedValue", span, fields }))
        }
    });
    (operation.kind, operation.fields) = ("JoinedStr", vec![Tree::List(pieces.collect())]);
    Some(())
}
