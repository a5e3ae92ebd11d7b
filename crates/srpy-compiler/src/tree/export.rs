//! From the parser's trees to Python's.

use ruff_python_ast::{self as ast, Expr, Mod, Pattern, Singleton, Stmt, TypeParam};
use ruff_text_size::{Ranged, TextRange};

use super::{Leaf, Node, Tree};
use crate::literal::Piece;
use crate::parse::TypeComments;
use crate::source::Source;
use crate::{CompileError, Constant, Mode, Options, Span, flags, with_stack};

struct Exporter<'a> {
    source: &'a Source<'a>,
    comments: TypeComments<'a>,
}

trait Export {
    fn export(&self, to: &Exporter) -> Tree;
}

/// `node!(exporter, kind, range; fields…)`, where each field is anything that can be exported or is a tree already.
macro_rules! node {
    ($to:expr, $kind:expr, $range:expr; $($field:expr),*) => {
        $to.node($kind, $range, vec![$(IntoTree::into_tree($field, $to)),*])
    };
}

trait IntoTree {
    fn into_tree(self, to: &Exporter) -> Tree;
}

impl IntoTree for Tree {
    fn into_tree(self, _: &Exporter) -> Tree {
        self
    }
}

impl<T: Export + ?Sized> IntoTree for &T {
    fn into_tree(self, to: &Exporter) -> Tree {
        self.export(to)
    }
}

pub(super) fn export(parsed: &Mod, source: &Source, options: Options) -> Result<Tree, CompileError> {
    let comments = if options.has(flags::TYPE_COMMENTS) { TypeComments::find(source) } else { TypeComments::default() };
    let (to, nowhere) = (&Exporter { source, comments }, TextRange::default());
    let tree = match parsed {
        Mod::Module(module) if options.mode == Mode::FunctionType => {
            let (arguments, returns) = module.body.split_at(module.body.len() - 1);
            let value = |statement: &Stmt| statement.as_expr_stmt().map_or(Tree::None, |it| it.value.export(to));
            node!(to, "FunctionType", nowhere; to.list(arguments.iter().map(value)), value(&returns[0]))
        }
        Mod::Expression(expression) => node!(to, "Expression", nowhere; &expression.body),
        Mod::Module(module) if options.mode == Mode::Single => node!(to, "Interactive", nowhere; &*module.body),
        Mod::Module(module) => {
            let ignores = to.comments.ignores.iter().map(
                |&(line, tag)| node!(to, "TypeIgnore", nowhere; number(line.into()), Tree::Value(Constant::text(tag))),
            );
            node!(to, "Module", nowhere; &*module.body, Tree::List(ignores.collect()))
        }
    };
    to.comments.check_claimed(source).map(|()| tree)
}

fn number(value: i64) -> Tree {
    Tree::Value(Constant::Int(value))
}

fn comment(text: Option<&str>) -> Tree {
    text.map_or(Tree::None, |text| Tree::Value(Constant::text(text)))
}

fn leaf(leaf: impl Leaf) -> Tree {
    Tree::Node(Box::new(Node { kind: leaf.name(), span: Span::default(), fields: Vec::new() }))
}

impl Exporter<'_> {
    fn node(&self, kind: &'static str, range: TextRange, fields: Vec<Tree>) -> Tree {
        Tree::Node(Box::new(Node { kind, span: self.source.span(range), fields }))
    }

    fn list<T: IntoTree>(&self, items: impl IntoIterator<Item = T>) -> Tree {
        Tree::List(items.into_iter().map(|item| item.into_tree(self)).collect())
    }

    fn type_parameters(&self, parameters: &Option<Box<ast::TypeParams>>) -> Tree {
        self.list(parameters.iter().flat_map(|parameters| parameters.iter()))
    }

    fn decorators(&self, decorators: &[ast::Decorator]) -> Tree {
        self.list(decorators.iter().map(|decorator| &decorator.expression))
    }

    fn header_comment(&self, body: &[Stmt]) -> Tree {
        comment(body.first().and_then(|first| self.comments.before(first)))
    }

    /// Each `elif` becomes an `If` inside the `else` of the one before.
    fn if_statement(&self, statement: &ast::StmtIf) -> Tree {
        let otherwise = statement.elif_else_clauses.iter().rev().fold(Tree::List(Vec::new()), |otherwise, clause| {
            let Some(test) = &clause.test else { return clause.body.export(self) };
            let range = clause.range.cover_offset(statement.range.end());
            Tree::List(vec![node!(self, "If", range; test, &*clause.body, otherwise)])
        });
        node!(self, "If", statement.range; &statement.test, &*statement.body, otherwise)
    }

    fn statement(&self, statement: &Stmt) -> Tree {
        let range = statement.range();
        match statement {
            Stmt::FunctionDef(it) => node!(self, if it.is_async { "AsyncFunctionDef" } else { "FunctionDef" }, range;
                &it.name, &it.parameters, &*it.body, self.decorators(&it.decorator_list), &it.returns,
                self.header_comment(&it.body), self.type_parameters(&it.type_params)),
            Stmt::ClassDef(it) => node!(self, "ClassDef", range; &it.name, it.bases(), it.keywords(), &*it.body,
                self.decorators(&it.decorator_list), self.type_parameters(&it.type_params)),
            Stmt::Return(it) => node!(self, "Return", range; &it.value),
            Stmt::Delete(it) => node!(self, "Delete", range; &*it.targets),
            Stmt::Assign(it) => {
                node!(self, "Assign", range; &*it.targets, &it.value, comment(self.comments.after(range)))
            }
            Stmt::TypeAlias(it) => {
                node!(self, "TypeAlias", range; &it.name, self.type_parameters(&it.type_params), &it.value)
            }
            Stmt::AugAssign(it) => node!(self, "AugAssign", range; &it.target, leaf(it.op), &it.value),
            Stmt::AnnAssign(it) => {
                node!(self, "AnnAssign", range; &it.target, &it.annotation, &it.value, number(it.simple.into()))
            }
            Stmt::For(it) => node!(self, if it.is_async { "AsyncFor" } else { "For" }, range;
                &it.target, &it.iter, &*it.body, &*it.orelse, self.header_comment(&it.body)),
            Stmt::While(it) => node!(self, "While", range; &it.test, &*it.body, &*it.orelse),
            Stmt::If(it) => self.if_statement(it),
            Stmt::With(it) => node!(self, if it.is_async { "AsyncWith" } else { "With" }, range;
                &*it.items, &*it.body, self.header_comment(&it.body)),
            Stmt::Match(it) => node!(self, "Match", range; &it.subject, &*it.cases),
            Stmt::Raise(it) => node!(self, "Raise", range; &it.exc, &it.cause),
            Stmt::Try(it) => node!(self, if it.is_star { "TryStar" } else { "Try" }, range;
                &*it.body, &*it.handlers, &*it.orelse, &*it.finalbody),
            Stmt::Assert(it) => node!(self, "Assert", range; &it.test, &it.msg),
            Stmt::Import(it) => node!(self, "Import", range; &*it.names),
            Stmt::ImportFrom(it) => node!(self, "ImportFrom", range; &it.module, &*it.names, number(it.level.into())),
            Stmt::Global(it) => node!(self, "Global", range; &*it.names),
            Stmt::Nonlocal(it) => node!(self, "Nonlocal", range; &*it.names),
            Stmt::Expr(it) => node!(self, "Expr", range; &it.value),
            Stmt::Break(_) => node!(self, "Break", range;),
            Stmt::Continue(_) => node!(self, "Continue", range;),
            Stmt::Pass(_) | Stmt::IpyEscapeCommand(_) => node!(self, "Pass", range;),
        }
    }

    fn expression(&self, expression: &Expr) -> Tree {
        let range = expression.range();
        match expression {
            Expr::BoolOp(it) => node!(self, "BoolOp", range; leaf(it.op), &*it.values),
            Expr::Named(it) => node!(self, "NamedExpr", range; &it.target, &it.value),
            Expr::BinOp(it) => node!(self, "BinOp", range; &it.left, leaf(it.op), &it.right),
            Expr::UnaryOp(it) => node!(self, "UnaryOp", range; leaf(it.op), &it.operand),
            Expr::Lambda(it) => {
                node!(self, "Lambda", range; it.parameters.as_deref().unwrap_or(&ast::Parameters::default()), &it.body)
            }
            Expr::If(it) => node!(self, "IfExp", range; &it.test, &it.body, &it.orelse),
            Expr::Dict(it) => {
                node!(self, "Dict", range; self.list(it.iter().map(|item| &item.key)), self.list(it.iter_values()))
            }
            Expr::Set(it) => node!(self, "Set", range; &*it.elts),
            Expr::ListComp(it) => node!(self, "ListComp", range; &it.elt, &*it.generators),
            Expr::SetComp(it) => node!(self, "SetComp", range; &it.elt, &*it.generators),
            Expr::DictComp(it) => node!(self, "DictComp", range; &it.key, &it.value, &*it.generators),
            Expr::Generator(it) => node!(self, "GeneratorExp", range; &it.elt, &*it.generators),
            Expr::Await(it) => node!(self, "Await", range; &it.value),
            Expr::Yield(it) => node!(self, "Yield", range; &it.value),
            Expr::YieldFrom(it) => node!(self, "YieldFrom", range; &it.value),
            Expr::Compare(it) => {
                node!(self, "Compare", range; &it.left, self.list(it.ops.iter().copied().map(leaf)), &*it.comparators)
            }
            Expr::Call(it) => node!(self, "Call", range; &it.func, &*it.arguments.args, &*it.arguments.keywords),
            Expr::FString(it) => node!(self, "JoinedStr", range; self.pieces(self.source.formatted_pieces(it), false)),
            Expr::TString(it) => node!(self, "TemplateStr", range; self.pieces(self.source.template_pieces(it), true)),
            Expr::Attribute(it) => node!(self, "Attribute", range; &it.value, &it.attr, leaf(it.ctx)),
            Expr::Subscript(it) => node!(self, "Subscript", range; &it.value, &it.slice, leaf(it.ctx)),
            Expr::Starred(it) => node!(self, "Starred", range; &it.value, leaf(it.ctx)),
            Expr::Name(it) => node!(self, "Name", range; Tree::Identifier(it.id.as_str().into()), leaf(it.ctx)),
            Expr::List(it) => node!(self, "List", range; &*it.elts, leaf(it.ctx)),
            Expr::Tuple(it) => node!(self, "Tuple", range; &*it.elts, leaf(it.ctx)),
            Expr::Slice(it) => node!(self, "Slice", range; &it.lower, &it.upper, &it.step),
            _ => self.constant(self.source.literal(expression).unwrap_or(Constant::None), range),
        }
    }

    fn constant(&self, value: Constant, range: TextRange) -> Tree {
        let is_unicode = self.source.text()[range].starts_with("u'") || self.source.text()[range].starts_with("u\"");
        node!(self, "Constant", range; Tree::Value(value), comment(is_unicode.then_some("u")))
    }

    fn pieces(&self, pieces: Vec<Piece>, is_template: bool) -> Tree {
        self.list(pieces.into_iter().map(|piece| {
            let field = match piece {
                Piece::Text(text, range) => return self.constant(Constant::Str(text.into()), range),
                Piece::Field(field) => field,
            };
            let conversion = number(field.conversion.to_char().map_or(-1, |letter| letter as i64));
            let specification = field.format_spec.as_ref().map_or(Tree::None, |specification| {
                let pieces = self.pieces(self.source.specification_pieces(specification), false);
                node!(self, "JoinedStr", specification.range; pieces)
            });
            if !is_template {
                return node!(self, "FormattedValue", field.range; &field.expression, conversion, specification);
            }
            let text = Tree::Value(self.source.interpolation_text(field));
            node!(self, "Interpolation", field.range; &field.expression, text, conversion, specification)
        }))
    }

    fn pattern(&self, pattern: &Pattern) -> Tree {
        let range = pattern.range();
        match pattern {
            Pattern::MatchValue(it) => node!(self, "MatchValue", range; &it.value),
            Pattern::MatchSingleton(it) => node!(self, "MatchSingleton", range; Tree::Value(match it.value {
                Singleton::None => Constant::None,
                value => Constant::Bool(value == Singleton::True),
            })),
            Pattern::MatchSequence(it) => node!(self, "MatchSequence", range; &*it.patterns),
            Pattern::MatchMapping(it) => node!(self, "MatchMapping", range; &*it.keys, &*it.patterns, &it.rest),
            Pattern::MatchClass(ast::PatternMatchClass { cls, arguments, .. }) => node!(self, "MatchClass", range;
                cls, &*arguments.patterns, self.list(arguments.keywords.iter().map(|keyword| &keyword.attr)),
                self.list(arguments.keywords.iter().map(|keyword| &keyword.pattern))),
            Pattern::MatchStar(it) => node!(self, "MatchStar", range; &it.name),
            Pattern::MatchAs(it) => node!(self, "MatchAs", range; &it.pattern, &it.name),
            Pattern::MatchOr(it) => node!(self, "MatchOr", range; &*it.patterns),
        }
    }

    /// `whole` takes in the default.
    fn parameter(&self, parameter: &ast::Parameter, whole: TextRange) -> Tree {
        node!(self, "arg", parameter.range; &parameter.name, &parameter.annotation, comment(self.comments.after(whole)))
    }
}

macro_rules! exports {
    ($($from:ty $(where $generic:ident)? => |$it:ident, $to:pat_param| $tree:expr;)*) => {$(
        impl$(<$generic: Export>)? Export for $from {
            fn export(&self, $to: &Exporter) -> Tree {
                let $it = self;
                $tree
            }
        }
    )*};
}

exports! {
    Box<T> where T => |it, to| T::export(it, to);
    Option<T> where T => |it, to| it.as_ref().map_or(Tree::None, |it| it.export(to));
    [T] where T => |it, to| to.list(it);
    Stmt => |it, to| with_stack(|| to.statement(it));
    Expr => |it, to| with_stack(|| to.expression(it));
    Pattern => |it, to| with_stack(|| to.pattern(it));
    ast::Identifier => |it, _| Tree::Identifier(it.as_str().into());
    ast::Keyword => |it, to| node!(to, "keyword", it.range; &it.arg, &it.value);
    ast::Alias => |it, to| node!(to, "alias", it.range; &it.name, &it.asname);
    ast::WithItem => |it, to| node!(to, "withitem", it.range; &it.context_expr, &it.optional_vars);
    ast::MatchCase => |it, to| node!(to, "match_case", it.range; &it.pattern, &it.guard, &*it.body);
    ast::Comprehension => |it, to| node!(to, "comprehension", it.range; &it.target, &it.iter, &*it.ifs, number(it.is_async.into()));
    ast::ExceptHandler => |it, to| {
        let ast::ExceptHandler::ExceptHandler(it) = it;
        node!(to, "ExceptHandler", it.range; &it.type_, &it.name, &*it.body)
    };
    ast::Parameter => |it, to| to.parameter(it, it.range);
    ast::ParameterWithDefault => |it, to| to.parameter(&it.parameter, it.range);
    ast::Parameters => |it, to| node!(to, "arguments", it.range;
        &*it.posonlyargs, &*it.args, &it.vararg, &*it.kwonlyargs, to.list(it.kwonlyargs.iter().map(|it| &it.default)),
        &it.kwarg, to.list(it.posonlyargs.iter().chain(&it.args).filter_map(|it| it.default())));
    TypeParam => |it, to| match it {
        TypeParam::TypeVar(it) => node!(to, "TypeVar", it.range; &it.name, &it.bound, &it.default),
        TypeParam::ParamSpec(it) => node!(to, "ParamSpec", it.range; &it.name, &it.default),
        TypeParam::TypeVarTuple(it) => node!(to, "TypeVarTuple", it.range; &it.name, &it.default),
    };
}
