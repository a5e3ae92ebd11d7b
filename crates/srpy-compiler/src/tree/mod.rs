//! Syntax trees in the shape that the `ast` module gives them.
//!
//! The compiler works on the parser's own trees. One is exported to this shape, or imported from it.

mod export;
mod format;
mod grammar;
mod import;
mod optimize;
mod validate;

pub use grammar::{Field, KINDS, Kind};
pub use optimize::optimize;
use ruff_python_ast::{BoolOp, CmpOp, ExprContext, Operator, UnaryOp};
pub use validate::{Invalid, validate};

use crate::source::Source;
use crate::{Code, CompileError, Constant, Options, Span};

/// A node, or the value of one of its fields.
#[derive(Default)]
pub enum Tree {
    #[default]
    None,
    Node(Box<Node>),
    List(Vec<Tree>),
    Identifier(Box<str>),
    /// Any other value that is not `None`, or the value of a `constant` field.
    Value(Constant),
}

pub struct Node {
    /// The name of one of the [`KINDS`].
    pub kind: &'static str,
    /// A negative number is kept as its two's complement.
    pub span: Span,
    /// In the order of the grammar.
    pub fields: Vec<Tree>,
}

impl Drop for Node {
    fn drop(&mut self) {
        crate::with_stack(|| self.fields.clear());
    }
}

impl Tree {
    fn node(&self) -> Option<&Node> {
        if let Tree::Node(node) = self { Some(node) } else { None }
    }

    fn kind(&self) -> &'static str {
        self.node().map_or("", |node| node.kind)
    }

    fn items(&self) -> &[Tree] {
        if let Tree::List(items) = self { items } else { &[] }
    }

    fn identifier(&self) -> Option<&str> {
        if let Tree::Identifier(name) = self { Some(name) } else { None }
    }

    fn value(&self) -> Option<&Constant> {
        if let Tree::Value(value) = self { Some(value) } else { None }
    }

    fn number(&self) -> i64 {
        if let Tree::Value(Constant::Int(number)) = self { *number } else { 0 }
    }

    /// The value of a `Constant` node.
    fn constant(&self) -> Option<&Constant> {
        self.node().filter(|node| node.kind == "Constant")?.fields[0].value()
    }
}

/// An enumeration of the parser's whose variants are kinds of node without fields.
trait Leaf: Copy {
    fn name(self) -> &'static str;
    fn from_tree(tree: &Tree) -> Self;
}

macro_rules! leaves {
    ($($leaf:ident { $first:ident $(, $variant:ident)* })*) => {$(
        impl Leaf for $leaf {
            fn name(self) -> &'static str {
                match self { $($leaf::$variant => stringify!($variant),)* _ => stringify!($first) }
            }

            fn from_tree(tree: &Tree) -> Self {
                match tree.kind() { $(stringify!($variant) => $leaf::$variant,)* _ => $leaf::$first }
            }
        }
    )*};
}

leaves! {
    ExprContext { Load, Store, Del }
    BoolOp { And, Or }
    Operator { Add, Sub, Mult, MatMult, Div, Mod, Pow, LShift, RShift, BitOr, BitXor, BitAnd, FloorDiv }
    UnaryOp { Invert, Not, UAdd, USub }
    CmpOp { Eq, NotEq, Lt, LtE, Gt, GtE, Is, IsNot, In, NotIn }
}

/// `ast.parse`
pub fn parse(text: &str, options: Options, warnings: &mut Vec<CompileError>) -> Result<Tree, CompileError> {
    let mut source = Source::new(text, options.mode)?;
    let result = crate::parse::parse(&mut source, options).and_then(|parsed| {
        let tree = export::export(&parsed, &source, options);
        crate::drop_deep(parsed);
        tree
    });
    warnings.append(&mut source.take_warnings());
    result
}

/// Compiles a tree whose fields have the types of the grammar, and that has passed [`validate`].
pub fn compile(tree: &Tree, options: Options, warnings: &mut Vec<CompileError>) -> Result<Code, CompileError> {
    let mut source = Source::default();
    let imported = import::import(tree, &mut source);
    let result = crate::compile_tree(imported, &source, options);
    warnings.append(&mut source.take_warnings());
    result
}
