//! The kinds of node in Python's syntax trees, from which `_ast` makes its classes.

use std::sync::LazyLock;

/// A line is `family = Kind(type field, …) | …`, or one `kind(…)` that is its own family. A type with `?` may be
/// `None`, and one with `*` is a list. A family that ends in `@` has positions.
const GRAMMAR: &str = "\
mod = Module(stmt* body, type_ignore* type_ignores) | Interactive(stmt* body) | Expression(expr body) \
    | FunctionType(expr* argtypes, expr returns)
stmt = FunctionDef(identifier name, arguments args, stmt* body, expr* decorator_list, expr? returns, \
        string? type_comment, type_param* type_params) \
    | AsyncFunctionDef(identifier name, arguments args, stmt* body, expr* decorator_list, expr? returns, \
        string? type_comment, type_param* type_params) \
    | ClassDef(identifier name, expr* bases, keyword* keywords, stmt* body, expr* decorator_list, \
        type_param* type_params) \
    | Return(expr? value) | Delete(expr* targets) | Assign(expr* targets, expr value, string? type_comment) \
    | TypeAlias(expr name, type_param* type_params, expr value) | AugAssign(expr target, operator op, expr value) \
    | AnnAssign(expr target, expr annotation, expr? value, int simple) \
    | For(expr target, expr iter, stmt* body, stmt* orelse, string? type_comment) \
    | AsyncFor(expr target, expr iter, stmt* body, stmt* orelse, string? type_comment) \
    | While(expr test, stmt* body, stmt* orelse) | If(expr test, stmt* body, stmt* orelse) \
    | With(withitem* items, stmt* body, string? type_comment) \
    | AsyncWith(withitem* items, stmt* body, string? type_comment) \
    | Match(expr subject, match_case* cases) | Raise(expr? exc, expr? cause) \
    | Try(stmt* body, excepthandler* handlers, stmt* orelse, stmt* finalbody) \
    | TryStar(stmt* body, excepthandler* handlers, stmt* orelse, stmt* finalbody) \
    | Assert(expr test, expr? msg) | Import(alias* names) | ImportFrom(identifier? module, alias* names, int? level) \
    | Global(identifier* names) | Nonlocal(identifier* names) | Expr(expr value) | Pass | Break | Continue @
expr = BoolOp(boolop op, expr* values) | NamedExpr(expr target, expr value) \
    | BinOp(expr left, operator op, expr right) | UnaryOp(unaryop op, expr operand) \
    | Lambda(arguments args, expr body) | IfExp(expr test, expr body, expr orelse) \
    | Dict(expr?* keys, expr* values) | Set(expr* elts) | ListComp(expr elt, comprehension* generators) \
    | SetComp(expr elt, comprehension* generators) | DictComp(expr key, expr value, comprehension* generators) \
    | GeneratorExp(expr elt, comprehension* generators) | Await(expr value) | Yield(expr? value) \
    | YieldFrom(expr value) | Compare(expr left, cmpop* ops, expr* comparators) \
    | Call(expr func, expr* args, keyword* keywords) \
    | FormattedValue(expr value, int conversion, expr? format_spec) \
    | Interpolation(expr value, constant str, int conversion, expr? format_spec) \
    | JoinedStr(expr* values) | TemplateStr(expr* values) | Constant(constant value, string? kind) \
    | Attribute(expr value, identifier attr, expr_context ctx) | Subscript(expr value, expr slice, expr_context ctx) \
    | Starred(expr value, expr_context ctx) | Name(identifier id, expr_context ctx) \
    | List(expr* elts, expr_context ctx) | Tuple(expr* elts, expr_context ctx) \
    | Slice(expr? lower, expr? upper, expr? step) @
expr_context = Load | Store | Del
boolop = And | Or
operator = Add | Sub | Mult | MatMult | Div | Mod | Pow | LShift | RShift | BitOr | BitXor | BitAnd | FloorDiv
unaryop = Invert | Not | UAdd | USub
cmpop = Eq | NotEq | Lt | LtE | Gt | GtE | Is | IsNot | In | NotIn
comprehension(expr target, expr iter, expr* ifs, int is_async)
excepthandler = ExceptHandler(expr? type, identifier? name, stmt* body) @
arguments(arg* posonlyargs, arg* args, arg? vararg, arg* kwonlyargs, expr?* kw_defaults, arg? kwarg, expr* defaults)
arg(identifier arg, expr? annotation, string? type_comment) @
keyword(identifier? arg, expr value) @
alias(identifier name, identifier? asname) @
withitem(expr context_expr, expr? optional_vars)
match_case(pattern pattern, expr? guard, stmt* body)
pattern = MatchValue(expr value) | MatchSingleton(constant value) | MatchSequence(pattern* patterns) \
    | MatchMapping(expr* keys, pattern* patterns, identifier? rest) \
    | MatchClass(expr cls, pattern* patterns, identifier* kwd_attrs, pattern* kwd_patterns) \
    | MatchStar(identifier? name) | MatchAs(pattern? pattern, identifier? name) | MatchOr(pattern* patterns) @
type_ignore = TypeIgnore(int lineno, string tag)
type_param = TypeVar(identifier name, expr? bound, expr? default_value) \
    | ParamSpec(identifier name, expr? default_value) | TypeVarTuple(identifier name, expr? default_value) @";

pub struct Field {
    pub name: &'static str,
    /// A family, or `identifier`, `string`, `int` or `constant`.
    pub sort: &'static str,
    pub is_optional: bool,
    pub is_list: bool,
}

pub struct Kind {
    pub name: &'static str,
    pub family: &'static str,
    /// Its part of the grammar.
    pub signature: &'static str,
    pub fields: Vec<Field>,
    pub has_position: bool,
}

/// The kinds of one family are next to each other.
pub static KINDS: LazyLock<Vec<Kind>> = LazyLock::new(|| GRAMMAR.lines().flat_map(family).collect());

fn family(line: &'static str) -> impl Iterator<Item = Kind> {
    let (has_position, line) = (line.ends_with('@'), line.trim_end_matches(" @"));
    let (family, kinds) = line.split_once(" = ").map_or((None, line), |(family, kinds)| (Some(family), kinds));
    kinds.split(" | ").map(move |signature| {
        let (name, fields) = signature.trim_end_matches(')').split_once('(').unwrap_or((signature, ""));
        let fields = fields.split(", ").filter_map(|field| field.split_once(' ')).map(|(sort, name)| Field {
            name,
            sort: sort.trim_end_matches(['?', '*']),
            is_optional: sort.contains('?'),
            is_list: sort.contains('*'),
        });
        Kind { name, family: family.unwrap_or(name), signature, fields: fields.collect(), has_position }
    })
}
