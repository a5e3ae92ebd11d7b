//! The rules that a tree must meet beyond having fields of the right types. The parser's output always does.

use super::grammar::{KINDS, Kind};
use super::{Node, Tree};
use crate::{Constant, with_stack};

/// The message of a `ValueError` or a `TypeError`.
pub enum Invalid {
    Value(String),
    Type(&'static str),
}

type Checked = Result<(), Invalid>;

fn require(holds: bool, message: &str) -> Checked {
    if holds { Ok(()) } else { Err(Invalid::Value(message.into())) }
}

pub fn validate(tree: &Tree) -> Checked {
    let kinds = KINDS.iter().map(|kind| (kind.name, kind)).collect();
    Validator { kinds }.tree(tree, "Load")
}

struct Validator {
    kinds: foldhash::HashMap<&'static str, &'static Kind>,
}

impl Validator {
    /// An expression must have `context`.
    fn tree(&self, tree: &Tree, context: &'static str) -> Checked {
        match tree {
            Tree::Node(node) => with_stack(|| self.node(node, self.kinds[node.kind], context)),
            Tree::List(items) => items.iter().try_for_each(|item| self.tree(item, context)),
            Tree::Identifier(name) if matches!(&**name, "None" | "True" | "False") => {
                Err(Invalid::Value(format!("identifier field can't represent '{name}' constant")))
            }
            _ => Ok(()),
        }
    }

    fn node(&self, node: &Node, kind: &Kind, context: &'static str) -> Checked {
        position(node)?;
        let has_context = kind.fields.last().is_some_and(|field| field.name == "ctx");
        match node.fields.last().map(Tree::kind).filter(|_| has_context) {
            Some(actual) if actual != context => {
                return Err(Invalid::Value(format!("expression must have {context} context but has {actual} instead")));
            }
            None if kind.family == "expr" && context != "Load" => {
                return Err(Invalid::Value(format!("expression which can't be assigned to in {context} context")));
            }
            _ => {}
        }
        // Which of two faults is reported follows CPython: the loops of a comprehension, and parameters, come first.
        let mut fields: Vec<_> = kind.fields.iter().zip(&node.fields).collect();
        fields.sort_by_key(|(field, _)| field.name != "generators");
        let early = shape(node);
        let late = if kind.name == "arguments" { early } else { Ok(early?) };
        for (field, value) in fields {
            let must_have_items = matches!(field.name, "body" | "targets" | "items" | "cases" | "names");
            if field.is_list && must_have_items && value.items().is_empty() && kind.family != "mod" {
                return Err(Invalid::Value(format!("empty {} on {}", field.name, kind.name)));
            }
            if !field.is_optional && value.items().iter().any(|item| matches!(item, Tree::None)) {
                let noun = if field.sort == "stmt" { "statement" } else { field.sort };
                return Err(Invalid::Value(format!("None disallowed in {} list", noun.replace("expr", "expression"))));
            }
            let allows_star = kind.name == "MatchSequence";
            let has_star = value.kind() == "MatchStar" || value.items().iter().any(|item| item.kind() == "MatchStar");
            require(allows_star || !has_star, "can't use MatchStar here")?;
            let context = match (kind.name, field.name) {
                ("Delete", _) => "Del",
                (_, "target" | "targets" | "optional_vars") | ("TypeAlias", "name") => "Store",
                ("Starred", "value") | ("List" | "Tuple", "elts") => context,
                _ => "Load",
            };
            // CPython leaves the context of this one unchecked.
            if (kind.name, field.name) != ("NamedExpr", "target") {
                self.tree(value, context)?;
            }
        }
        late
    }
}

fn position(node: &Node) -> Checked {
    let [line, end_line, column, end_column] =
        [node.span.line, node.span.end_line, node.span.column, node.span.end_column].map(|number| number as i32);
    let message = if line > end_line || (line < 0 && end_line != line) {
        format!("AST node line range ({line}, {end_line}) is not valid")
    } else if column < 0 && column != end_column {
        format!("AST node column range ({column}, {end_column}) for line range ({line}, {end_line}) is not valid")
    } else if line == end_line && column > end_column {
        format!("line {line}, column {column}-{end_column} is not a valid range")
    } else {
        return Ok(());
    };
    Err(Invalid::Value(message))
}

/// The rules of one kind of node.
fn shape(node: &Node) -> Checked {
    let it = &node.fields;
    let count = |field: usize| it[field].items().len();
    let is_absent = |field: usize| matches!(it[field], Tree::None);
    let is_name = |message| if it[0].kind() == "Name" { Ok(()) } else { Err(Invalid::Type(message)) };
    let capture = |field: usize| require(it[field].identifier() != Some("_"), "can't capture name '_' in patterns");
    match node.kind {
        "AnnAssign" if it[3].number() != 0 => is_name("AnnAssign with simple non-Name target"),
        "TypeAlias" => is_name("TypeAlias with non-Name name"),
        "NamedExpr" => is_name("NamedExpr target must be a Name"),
        "Raise" => require(!is_absent(0) || is_absent(1), "Raise with cause but no exception"),
        "Try" | "TryStar" if count(1) == 0 && count(0) > 0 => {
            require(count(3) > 0, &format!("{} has neither except handlers nor finalbody", node.kind))?;
            require(count(2) == 0, &format!("{} has orelse but no except handlers", node.kind))
        }
        "ImportFrom" => require(it[2].number() >= 0, "Negative ImportFrom level"),
        "BoolOp" => require(count(1) >= 2, "BoolOp with less than 2 values"),
        "Dict" => require(count(0) == count(1), "Dict doesn't have the same number of keys as values"),
        "ListComp" | "SetComp" | "GeneratorExp" | "DictComp" => {
            require(count(it.len() - 1) > 0, "comprehension with no generators")
        }
        "Compare" => {
            require(count(2) > 0, "Compare with no comparators")?;
            require(count(1) == count(2), "Compare has a different number of comparators and operands")
        }
        "arguments" => {
            require(count(6) <= count(0) + count(1), "more positional defaults than args on arguments")?;
            require(count(3) == count(4), "length of kwonlyargs is not the same as kw_defaults on arguments")
        }
        "MatchValue" => pattern_value(&it[0], false),
        "MatchSingleton" => require(
            matches!(it[0].value(), Some(Constant::None | Constant::Bool(_))),
            "MatchSingleton can only contain None, True and False",
        ),
        "MatchMapping" => {
            require(count(0) == count(1), "MatchMapping doesn't have the same number of keys as patterns")?;
            it[0].items().iter().try_for_each(|key| pattern_value(key, true))?;
            capture(2)
        }
        "MatchClass" => {
            require(count(2) == count(3), "MatchClass doesn't have the same number of keyword attributes as patterns")?;
            let owners =
                std::iter::successors(it[0].node(), |it| (it.kind == "Attribute").then(|| it.fields[0].node())?);
            let is_dotted_name = owners.last().is_some_and(|first| first.kind == "Name");
            require(is_dotted_name, "MatchClass cls field can only contain Name or Attribute nodes.")
        }
        "MatchStar" => capture(0),
        "MatchAs" => {
            require(is_absent(0) || !is_absent(1), "MatchAs must specify a target name if a pattern is given")?;
            capture(1)
        }
        "MatchOr" => require(count(0) >= 2, "MatchOr requires at least 2 patterns"),
        _ => Ok(()),
    }
}

fn pattern_value(value: &Tree, allows_singletons: bool) -> Checked {
    match value.constant() {
        Some(Constant::None | Constant::Bool(_)) if allows_singletons => Ok(()),
        Some(Constant::None | Constant::Bool(_) | Constant::Ellipsis | Constant::Tuple(_) | Constant::FrozenSet(_)) => {
            require(false, "unexpected constant inside of a literal pattern")
        }
        _ => require(
            matches!(value.kind(), "Constant" | "Attribute" | "UnaryOp" | "BinOp" | "JoinedStr" | "TemplateStr"),
            "patterns may only match literals and attribute lookups",
        ),
    }
}
