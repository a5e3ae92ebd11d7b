//! From Python's trees to the parser's. They have been validated, so nothing here fails.

use ruff_python_ast::{self as ast, AtomicNodeIndex, ConversionFlag, Expr, Mod, Pattern, Singleton, Stmt, TypeParam};
use ruff_text_size::TextRange;

use super::{Leaf, Node, Tree};
use crate::parse::make;
use crate::source::Source;
use crate::{Constant, Span, with_stack};

struct Importer<'s, 'a> {
    source: &'s mut Source<'a>,
}

pub(super) fn import(tree: &Tree, source: &mut Source) -> Mod {
    let mut importer = Importer { source };
    let (kind, range, fields) = importer.open(tree);
    match kind {
        "Expression" => make!(ModExpression, range; body: importer.boxed(&fields[0])).into(),
        _ => make!(ModModule, range; body: importer.body(&fields[0])).into(),
    }
}

/// The span as code may hold it.
fn known(span: Span) -> Span {
    let [line, end_line] = [span.line, span.end_line].map(|line| (line as i32).max(0) as u32);
    let [column, end_column] =
        [span.column, span.end_column].map(|it| if (it as i32) < 0 { Span::UNKNOWN } else { it });
    Span { line, column, end_line, end_column }
}

/// A name has the range of its node.
fn name(tree: &Tree, range: TextRange) -> ast::Identifier {
    ast::Identifier::new(tree.identifier().unwrap_or_default(), range)
}

fn optional_name(tree: &Tree, range: TextRange) -> Option<ast::Identifier> {
    tree.identifier().map(|_| name(tree, range))
}

impl Importer<'_, '_> {
    /// Gives a node its range.
    fn open<'t>(&mut self, tree: &'t Tree) -> (&'static str, TextRange, &'t [Tree]) {
        let Node { kind, span, fields } = tree.node().expect("the tree has been validated");
        let constant = match *kind {
            "Constant" => fields[0].value(),
            "Interpolation" => fields[1].value(),
            _ => None,
        };
        (kind, self.source.add_node(known(*span), constant.cloned()), fields)
    }

    fn each<T, C: FromIterator<T>>(&mut self, list: &Tree, mut import: impl FnMut(&mut Self, &Tree) -> T) -> C {
        list.items().iter().map(|item| import(self, item)).collect()
    }

    fn body(&mut self, list: &Tree) -> ast::Suite {
        self.each(list, |this, item| with_stack(|| this.statement(item)))
    }

    fn expressions(&mut self, list: &Tree) -> Vec<Expr> {
        self.each(list, Self::expression)
    }

    fn boxed(&mut self, tree: &Tree) -> Box<Expr> {
        Box::new(self.expression(tree))
    }

    fn optional(&mut self, tree: &Tree) -> Option<Box<Expr>> {
        tree.node().map(|_| self.boxed(tree))
    }

    fn statement(&mut self, tree: &Tree) -> Stmt {
        let (kind, range, it) = self.open(tree);
        let is_async = kind.starts_with("Async");
        let names = || it[0].items().iter().map(|item| name(item, range)).collect();
        match kind.trim_start_matches("Async") {
            "FunctionDef" => make!(StmtFunctionDef, range; is_async, name: name(&it[0], range),
                parameters: self.parameters(&it[1]), body: self.body(&it[2]),
                decorator_list: self.each(&it[3], Self::decorator), returns: self.optional(&it[4]),
                type_params: self.type_parameters(&it[6], range))
            .into(),
            "ClassDef" => make!(StmtClassDef, range; name: name(&it[0], range),
                arguments: Some(Box::new(self.arguments(&it[1], &it[2], range))), body: self.body(&it[3]),
                decorator_list: self.each(&it[4], Self::decorator), type_params: self.type_parameters(&it[5], range))
            .into(),
            "Return" => make!(StmtReturn, range; value: self.optional(&it[0])).into(),
            "Delete" => make!(StmtDelete, range; targets: self.expressions(&it[0])).into(),
            "Assign" => make!(StmtAssign, range; targets: self.expressions(&it[0]), value: self.boxed(&it[1])).into(),
            "TypeAlias" => make!(StmtTypeAlias, range; name: self.boxed(&it[0]),
                type_params: self.type_parameters(&it[1], range), value: self.boxed(&it[2]))
            .into(),
            "AugAssign" => make!(StmtAugAssign, range; target: self.boxed(&it[0]), op: Leaf::from_tree(&it[1]),
                value: self.boxed(&it[2]))
            .into(),
            "AnnAssign" => make!(StmtAnnAssign, range; target: self.boxed(&it[0]), annotation: self.boxed(&it[1]),
                value: self.optional(&it[2]), simple: it[3].number() != 0)
            .into(),
            "For" => make!(StmtFor, range; is_async, target: self.boxed(&it[0]), iter: self.boxed(&it[1]),
                body: self.body(&it[2]), orelse: self.body(&it[3]))
            .into(),
            "While" => {
                make!(StmtWhile, range; test: self.boxed(&it[0]), body: self.body(&it[1]), orelse: self.body(&it[2]))
                    .into()
            }
            "If" => make!(StmtIf, range; test: self.boxed(&it[0]), body: self.body(&it[1]),
                elif_else_clauses: self.else_clauses(&it[2], range))
            .into(),
            "With" => {
                make!(StmtWith, range; is_async, items: self.each(&it[0], Self::with_item), body: self.body(&it[1]))
                    .into()
            }
            "Match" => {
                make!(StmtMatch, range; subject: self.boxed(&it[0]), cases: self.each(&it[1], Self::case)).into()
            }
            "Raise" => make!(StmtRaise, range; exc: self.optional(&it[0]), cause: self.optional(&it[1])).into(),
            "Try" | "TryStar" => make!(StmtTry, range; is_star: kind == "TryStar", body: self.body(&it[0]),
                handlers: self.each(&it[1], Self::handler), orelse: self.body(&it[2]), finalbody: self.body(&it[3]))
            .into(),
            "Assert" => make!(StmtAssert, range; test: self.boxed(&it[0]), msg: self.optional(&it[1])).into(),
            "Import" => make!(StmtImport, range; names: self.each(&it[0], Self::alias), is_lazy: false).into(),
            "ImportFrom" => make!(StmtImportFrom, range; module: optional_name(&it[0], range),
                names: self.each(&it[1], Self::alias), level: it[2].number() as u32, is_lazy: false)
            .into(),
            "Global" => make!(StmtGlobal, range; names: names()).into(),
            "Nonlocal" => make!(StmtNonlocal, range; names: names()).into(),
            "Expr" => make!(StmtExpr, range; value: self.boxed(&it[0])).into(),
            "Break" => make!(StmtBreak, range;).into(),
            "Continue" => make!(StmtContinue, range;).into(),
            _ => make!(StmtPass, range;).into(),
        }
    }

    fn else_clauses(&mut self, mut otherwise: &Tree, range: TextRange) -> Vec<ast::ElifElseClause> {
        let mut clauses = Vec::new();
        while let [only] = otherwise.items()
            && only.kind() == "If"
        {
            let (_, range, it) = self.open(only);
            clauses.push(make!(ElifElseClause, range; test: Some(self.expression(&it[0])), body: self.body(&it[1])));
            otherwise = &it[2];
        }
        if !otherwise.items().is_empty() {
            clauses.push(make!(ElifElseClause, range; test: None, body: self.body(otherwise)));
        }
        clauses
    }

    fn decorator(&mut self, tree: &Tree) -> ast::Decorator {
        make!(Decorator, TextRange::default(); expression: self.expression(tree))
    }

    fn with_item(&mut self, tree: &Tree) -> ast::WithItem {
        let (_, range, it) = self.open(tree);
        make!(WithItem, range; context_expr: self.expression(&it[0]), optional_vars: self.optional(&it[1]))
    }

    fn case(&mut self, tree: &Tree) -> ast::MatchCase {
        let (_, range, it) = self.open(tree);
        make!(MatchCase, range; pattern: self.pattern(&it[0]), guard: self.optional(&it[1]), body: self.body(&it[2]))
    }

    fn handler(&mut self, tree: &Tree) -> ast::ExceptHandler {
        let (_, range, it) = self.open(tree);
        make!(ExceptHandlerExceptHandler, range; type_: self.optional(&it[0]), name: optional_name(&it[1], range),
            body: self.body(&it[2]))
        .into()
    }

    fn alias(&mut self, tree: &Tree) -> ast::Alias {
        let (_, range, it) = self.open(tree);
        make!(Alias, range; name: name(&it[0], range), asname: optional_name(&it[1], range))
    }

    fn type_parameters(&mut self, list: &Tree, range: TextRange) -> Option<Box<ast::TypeParams>> {
        let type_params: Vec<TypeParam> = self.each(list, |this, tree| {
            let (kind, range, it) = this.open(tree);
            let (name, default) = (name(&it[0], range), this.optional(&it[it.len() - 1]));
            match kind {
                "TypeVar" => make!(TypeParamTypeVar, range; name, default, bound: this.optional(&it[1])).into(),
                "ParamSpec" => make!(TypeParamParamSpec, range; name, default).into(),
                _ => make!(TypeParamTypeVarTuple, range; name, default).into(),
            }
        });
        (!type_params.is_empty()).then(|| Box::new(make!(TypeParams, range; type_params)))
    }

    fn parameter(&mut self, tree: &Tree) -> ast::Parameter {
        let (_, range, it) = self.open(tree);
        make!(Parameter, range; name: name(&it[0], range), annotation: self.optional(&it[1]))
    }

    fn parameters(&mut self, tree: &Tree) -> Box<ast::Parameters> {
        let (_, range, it) = self.open(tree);
        let required = it[0].items().len() + it[1].items().len() - it[6].items().len();
        let defaults = it[6].items().iter().chain(it[4].items()).map(Some);
        let mut defaults = std::iter::repeat_n(None, required).chain(defaults);
        let [posonlyargs, args, kwonlyargs] = [0, 1, 3].map(|field| {
            self.each(&it[field], |this, item| {
                let default = defaults.next().flatten().and_then(|default| this.optional(default));
                make!(ParameterWithDefault, range; parameter: this.parameter(item), default)
            })
        });
        let [vararg, kwarg] = [2, 5].map(|field| it[field].node().map(|_| Box::new(self.parameter(&it[field]))));
        Box::new(make!(Parameters, range; posonlyargs, args, vararg, kwonlyargs, kwarg))
    }

    fn arguments(&mut self, positional: &Tree, keywords: &Tree, range: TextRange) -> ast::Arguments {
        let args = self.expressions(positional).into();
        let keywords = self.each(keywords, |this, tree| {
            let (_, range, it) = this.open(tree);
            make!(Keyword, range; arg: optional_name(&it[0], range), value: this.expression(&it[1]))
        });
        make!(Arguments, range; args, keywords)
    }

    fn clauses(&mut self, list: &Tree) -> Vec<ast::Comprehension> {
        self.each(list, |this, tree| {
            let (_, range, it) = this.open(tree);
            make!(Comprehension, range; target: this.expression(&it[0]), iter: this.expression(&it[1]),
                ifs: this.expressions(&it[2]), is_async: it[3].number() != 0)
        })
    }

    fn expression(&mut self, tree: &Tree) -> Expr {
        with_stack(|| self.expression_here(tree))
    }

    fn expression_here(&mut self, tree: &Tree) -> Expr {
        let (kind, range, it) = self.open(tree);
        let ctx = Leaf::from_tree(it.last().unwrap_or(&Tree::None));
        match kind {
            "BoolOp" => make!(ExprBoolOp, range; op: Leaf::from_tree(&it[0]), values: self.expressions(&it[1])).into(),
            "NamedExpr" => make!(ExprNamed, range; target: self.boxed(&it[0]), value: self.boxed(&it[1])).into(),
            "BinOp" => make!(ExprBinOp, range; left: self.boxed(&it[0]), op: Leaf::from_tree(&it[1]), right: self.boxed(&it[2])).into(),
            "UnaryOp" => make!(ExprUnaryOp, range; op: Leaf::from_tree(&it[0]), operand: self.boxed(&it[1])).into(),
            "Lambda" => make!(ExprLambda, range; parameters: Some(self.parameters(&it[0])), body: self.boxed(&it[1])).into(),
            "IfExp" => make!(ExprIf, range; test: self.boxed(&it[0]), body: self.boxed(&it[1]), orelse: self.boxed(&it[2])).into(),
            "Dict" => {
                let pairs = it[0].items().iter().zip(it[1].items());
                let items = pairs.map(|(key, value)| ast::DictItem { key: self.optional(key).map(|key| *key), value: self.expression(value) });
                make!(ExprDict, range; items: items.collect()).into()
            }
            "Set" => make!(ExprSet, range; elts: self.expressions(&it[0])).into(),
            "ListComp" => make!(ExprListComp, range; elt: self.boxed(&it[0]), generators: self.clauses(&it[1])).into(),
            "SetComp" => make!(ExprSetComp, range; elt: self.boxed(&it[0]), generators: self.clauses(&it[1])).into(),
            "DictComp" => make!(ExprDictComp, range; key: self.optional(&it[0]), value: self.boxed(&it[1]),
                generators: self.clauses(&it[2])).into(),
            "GeneratorExp" => make!(ExprGenerator, range; elt: self.boxed(&it[0]), generators: self.clauses(&it[1]),
                parenthesized: true).into(),
            "Await" => make!(ExprAwait, range; value: self.boxed(&it[0])).into(),
            "Yield" => make!(ExprYield, range; value: self.optional(&it[0])).into(),
            "YieldFrom" => make!(ExprYieldFrom, range; value: self.boxed(&it[0])).into(),
            "Compare" => make!(ExprCompare, range; left: self.boxed(&it[0]),
                ops: it[1].items().iter().map(Leaf::from_tree).collect(), comparators: self.expressions(&it[2]).into()).into(),
            "Call" => {
                let (func, arguments) = (self.boxed(&it[0]), self.arguments(&it[1], &it[2], range));
                ast::ExprCall { node_index: AtomicNodeIndex::NONE, range_start: range.start(), func, arguments }.into()
            }
            "JoinedStr" | "FormattedValue" => {
                make!(FString, range; elements: self.elements(tree), flags: ast::FStringFlags::empty()).into()
            }
            "TemplateStr" | "Interpolation" => {
                make!(TString, range; elements: self.elements(tree), flags: ast::TStringFlags::empty()).into()
            }
            "Attribute" => {
                // The name ends the node, so a call over several lines can be blamed on it.
                let whole = self.source.span(range);
                let length = it[1].identifier().map_or(0, str::len) as u32;
                let last = Span { line: whole.end_line, column: whole.end_column.saturating_sub(length), ..whole };
                let attr = name(&it[1], self.source.add_node(known(last), None));
                make!(ExprAttribute, range; value: self.boxed(&it[0]), attr, ctx).into()
            }
            "Subscript" => make!(ExprSubscript, range; value: self.boxed(&it[0]), slice: self.boxed(&it[1]), ctx).into(),
            "Starred" => make!(ExprStarred, range; value: self.boxed(&it[0]), ctx).into(),
            "Name" => make!(ExprName, range; id: name(&it[0], range).id, ctx).into(),
            "List" => make!(ExprList, range; elts: self.expressions(&it[0]), ctx).into(),
            "Tuple" => make!(ExprTuple, range; elts: self.expressions(&it[0]), ctx, parenthesized: true).into(),
            "Slice" => make!(ExprSlice, range; lower: self.optional(&it[0]), upper: self.optional(&it[1]), step: self.optional(&it[2])).into(),
            // The source holds the value of a constant. The node only says whether it can be a docstring.
            _ if matches!(tree.constant(), Some(Constant::Str(_))) => {
                make!(StringLiteral, range; value: "".into(), flags: ast::StringLiteralFlags::empty()).into()
            }
            _ => make!(ExprEllipsisLiteral, range;).into(),
        }
    }

    /// The parts of a `JoinedStr` or a `TemplateStr`. Anything else is its one part.
    fn elements(&mut self, tree: &Tree) -> ast::InterpolatedStringElements {
        let joined = tree.node().filter(|node| matches!(node.kind, "JoinedStr" | "TemplateStr"));
        let parts = joined.map_or(std::slice::from_ref(tree), |node| node.fields[0].items());
        parts.iter().map(|part| with_stack(|| self.element(part))).collect::<Vec<_>>().into()
    }

    fn element(&mut self, tree: &Tree) -> ast::InterpolatedStringElement {
        let (kind, range, it) = self.open(tree);
        let (value, conversion, specification) = match (kind, it) {
            ("FormattedValue" | "Interpolation", [value, .., conversion, specification]) => {
                (value, conversion.number(), specification)
            }
            _ if matches!(tree.constant(), Some(Constant::Str(_))) => {
                return make!(InterpolatedStringLiteralElement, range; value: "".into()).into();
            }
            _ => (tree, -1, &Tree::None),
        };
        let conversion = u32::try_from(conversion).ok().and_then(char::from_u32);
        let conversion = [ConversionFlag::Str, ConversionFlag::Repr, ConversionFlag::Ascii]
            .into_iter()
            .find(|flag| flag.to_char() == conversion);
        let format_spec = specification
            .node()
            .map(|_| Box::new(make!(InterpolatedStringFormatSpec, range; elements: self.elements(specification))));
        make!(InterpolatedElement, range; expression: self.boxed(value), debug_text: None,
            conversion: conversion.unwrap_or(ConversionFlag::None), format_spec)
        .into()
    }

    fn pattern(&mut self, tree: &Tree) -> Pattern {
        let (kind, range, it) = self.open(tree);
        with_stack(|| match kind {
            "MatchValue" => make!(PatternMatchValue, range; value: self.boxed(&it[0])).into(),
            "MatchSingleton" => make!(PatternMatchSingleton, range; value: match it[0].value() {
                Some(&Constant::Bool(truth)) => truth.into(),
                _ => Singleton::None,
            })
            .into(),
            "MatchSequence" => make!(PatternMatchSequence, range; patterns: self.each(&it[0], Self::pattern)).into(),
            "MatchMapping" => make!(PatternMatchMapping, range; keys: self.each(&it[0], Self::expression),
                patterns: self.each(&it[1], Self::pattern), rest: optional_name(&it[2], range))
            .into(),
            "MatchClass" => {
                let keywords = it[2].items().iter().zip(it[3].items());
                let keywords = keywords.map(|(attr, pattern)| make!(PatternKeyword, range; attr: name(attr, range), pattern: self.pattern(pattern)));
                let arguments = make!(PatternArguments, range; keywords: keywords.collect(), patterns: self.each(&it[1], Self::pattern));
                make!(PatternMatchClass, range; cls: self.boxed(&it[0]), arguments).into()
            }
            "MatchStar" => make!(PatternMatchStar, range; name: optional_name(&it[0], range)).into(),
            "MatchAs" => make!(PatternMatchAs, range; pattern: it[0].node().map(|_| Box::new(self.pattern(&it[0]))),
                name: optional_name(&it[1], range))
            .into(),
            _ => make!(PatternMatchOr, range; patterns: self.each(&it[0], Self::pattern)).into(),
        })
    }
}
