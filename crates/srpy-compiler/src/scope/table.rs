//! Scopes in the shape that the `symtable` module gives them, with CPython's numbers.

use super::{
    CLASS_NAMESPACE, EXECUTED_ANNOTATIONS, MODULE, Scope, ScopeId, ScopeKind, Scopes, Symbol, TYPE_PARAMETERS, Variable,
};
use crate::source::Source;
use crate::{CompileError, Options, flags, future, parse, with_stack};

macro_rules! constants {
    ($($name:ident = $value:expr;)*) => {
        $(const $name: u32 = $value;)*

        /// Those of the module `_symtable`.
        pub const CONSTANTS: &[(&str, u32)] = &[$((stringify!($name), $name)),*];
    };
}

constants! {
    DEF_GLOBAL = 1;
    DEF_LOCAL = 2;
    DEF_PARAM = 4;
    DEF_NONLOCAL = 8;
    USE = 0x10;
    DEF_FREE_CLASS = 0x40;
    DEF_IMPORT = 0x80;
    DEF_ANNOT = 0x100;
    DEF_COMP_ITER = 0x200;
    DEF_TYPE_PARAM = 0x400;
    DEF_COMP_CELL = 0x800;
    DEF_BOUND = DEF_LOCAL | DEF_PARAM | DEF_IMPORT;

    SCOPE_OFF = 12;
    SCOPE_MASK = 15;
    LOCAL = 1;
    GLOBAL_EXPLICIT = 2;
    GLOBAL_IMPLICIT = 3;
    FREE = 4;
    CELL = 5;

    TYPE_FUNCTION = 0;
    TYPE_CLASS = 1;
    TYPE_MODULE = 2;
    TYPE_ANNOTATION = 3;
    TYPE_TYPE_ALIAS = 4;
    TYPE_TYPE_PARAMETERS = 5;
    TYPE_TYPE_VARIABLE = 6;
}

pub struct Table {
    pub name: String,
    /// One of the constants that start with `TYPE_`.
    pub kind: u32,
    pub line: u32,
    /// Whether it is inside a function.
    pub is_nested: bool,
    /// Each name, with its flags and above them its scope.
    pub symbols: Vec<(String, u32)>,
    pub children: Vec<Table>,
}

impl Drop for Table {
    fn drop(&mut self) {
        with_stack(|| self.children.clear());
    }
}

impl Table {
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.symbols.iter().filter(|(_, flags)| flags & DEF_PARAM != 0).map(|(name, _)| name.as_str())
    }

    fn add(&mut self, name: &str, flags: u32, scope: u32) {
        self.symbols.push((name.into(), flags | scope << SCOPE_OFF));
    }
}

/// The table of a whole text.
pub fn build(text: &str, options: Options, warnings: &mut Vec<CompileError>) -> Result<Table, CompileError> {
    let mut source = Source::new(text, options.mode)?;
    let result = parse::parse(&mut source, options).and_then(|tree| {
        let table = future::features(&tree, &source).and_then(|features| {
            let options = Options { flags: options.flags | features, ..options };
            let scopes = super::analyse(&tree, &source, options)?;
            let mut children = vec![Vec::new(); scopes.scopes.len()];
            scopes
                .scopes
                .iter()
                .enumerate()
                .for_each(|(id, it)| it.parent.iter().for_each(|&up| children[up].push(id)));
            let lists_annotations = !options.has(flags::FUTURE_ANNOTATIONS);
            Ok(Builder { scopes: &scopes, source: &source, children, lists_annotations }.table(MODULE, false))
        });
        crate::drop_deep(tree);
        table
    });
    warnings.append(&mut source.take_warnings());
    result
}

struct Builder<'a> {
    scopes: &'a Scopes<'a>,
    source: &'a Source<'a>,
    children: Vec<Vec<ScopeId>>,
    lists_annotations: bool,
}

impl Builder<'_> {
    /// A table with only the names that its kind of scope always has.
    fn empty_table(&self, name: &str, kind: u32, scope: &Scope, is_nested: bool) -> Table {
        let line = if kind == TYPE_MODULE { 0 } else { self.source.span(scope.range).line };
        let mut table = Table { name: name.into(), kind, line, is_nested, symbols: Vec::new(), children: Vec::new() };
        match kind {
            TYPE_ANNOTATION | TYPE_TYPE_ALIAS | TYPE_TYPE_VARIABLE => table.add(".format", DEF_PARAM | USE, LOCAL),
            TYPE_FUNCTION if scope.kind == ScopeKind::GeneratorExpression => table.add(".0", DEF_PARAM, LOCAL),
            _ => {}
        }
        table
    }

    fn table(&self, id: ScopeId, is_nested: bool) -> Table {
        let scope = &self.scopes[id];
        let kind = match scope.kind {
            ScopeKind::Module => TYPE_MODULE,
            ScopeKind::Class => TYPE_CLASS,
            ScopeKind::Annotations => TYPE_ANNOTATION,
            ScopeKind::TypeParameters => TYPE_TYPE_PARAMETERS,
            ScopeKind::TypeValue(_) => TYPE_TYPE_VARIABLE,
            ScopeKind::TypeAlias => TYPE_TYPE_ALIAS,
            _ => TYPE_FUNCTION,
        };
        let mut table = self.empty_table(scope.name, kind, scope, is_nested);
        if scope.is_discarded && kind == TYPE_ANNOTATION {
            return table;
        }
        self.add_implicit_names(&mut table, id);
        self.add_contents(&mut table, id, is_nested || !scope.has_namespace());
        // A comprehension's variable is not listed beside another of the same name.
        let mut seen = foldhash::HashSet::default();
        table.symbols.retain(|(name, _)| seen.insert(name.clone()));
        for variable in scope.frees.iter().filter(|it| &*it.name != EXECUTED_ANNOTATIONS) {
            if seen.insert(variable.name.to_string()) {
                table.add(&variable.name, 0, FREE);
            } else if (kind == TYPE_CLASS || scope.visible_class.is_some()) && self.is_passed_on(id, variable) {
                table.symbols.iter_mut().filter(|it| *it.0 == *variable.name).for_each(|it| it.1 |= DEF_FREE_CLASS);
            }
        }
        table
    }

    fn is_passed_on(&self, id: ScopeId, variable: &Variable) -> bool {
        self.children[id].iter().any(|&child| self.scopes[child].frees.contains(variable))
    }

    fn add_implicit_names(&self, table: &mut Table, id: ScopeId) {
        let scope = &self.scopes[id];
        let defined = self.children[id].last().map(|&last| &self.scopes[last]);
        match (scope.kind, defined.map(|it| it.kind)) {
            (ScopeKind::TypeParameters, Some(ScopeKind::Class)) => {
                table.add(TYPE_PARAMETERS, DEF_LOCAL | USE, CELL);
                table.add(".generic_base", DEF_LOCAL | USE, LOCAL);
            }
            (ScopeKind::TypeParameters, Some(ScopeKind::Function)) => {
                table.add(".defaults", DEF_PARAM, LOCAL);
                if defined.is_some_and(|function| function.has_keyword_defaults) {
                    table.add(".kwdefaults", DEF_PARAM, LOCAL);
                }
            }
            (ScopeKind::Class, _) if scope.symbol(TYPE_PARAMETERS).is_used => {
                table.add("__type_params__", DEF_LOCAL, LOCAL)
            }
            _ => {}
        }
    }

    /// Adds the names and the children of `id`, and those of the comprehensions that run inline in it.
    fn add_contents(&self, table: &mut Table, id: ScopeId, is_nested: bool) {
        let scope = &self.scopes[id];
        let mut symbols: Vec<_> = scope.symbols.iter().collect();
        symbols.sort_by_key(|(_, symbol)| symbol.order);
        for (name, &symbol) in symbols {
            if scope.kind != ScopeKind::Annotations || &**name != EXECUTED_ANNOTATIONS {
                table.add(name, self.flags(id, name, symbol), self.scope_of(id, name, symbol));
            }
        }
        let (mut has_statement_annotations, mut previous) = (false, None::<&Scope>);
        for (index, &child) in self.children[id].iter().enumerate() {
            let inner = &self.scopes[child];
            let next = self.children[id].get(index + 1).map(|&next| &self.scopes[next]);
            let is_listed = match inner.kind {
                ScopeKind::InlineComprehension => {
                    with_stack(|| self.add_contents(table, child, true));
                    false
                }
                ScopeKind::Annotations if next.is_some_and(|next| next.range == inner.range) => self.lists_annotations,
                // The annotated statements of a scope share one table.
                ScopeKind::Annotations => {
                    self.lists_annotations
                        && scope.annotations_scope.is_none_or(|evaluating| evaluating == child)
                        && !std::mem::replace(&mut has_statement_annotations, true)
                }
                ScopeKind::Function if inner.name != "lambda" && self.lists_annotations => {
                    if previous.is_none_or(|previous| previous.range != inner.range) {
                        let mut annotations = self.empty_table("__annotate__", TYPE_ANNOTATION, inner, is_nested);
                        if scope.kind == ScopeKind::Class || scope.visible_class.is_some() {
                            annotations.add(CLASS_NAMESPACE, USE, FREE);
                        }
                        table.children.push(annotations);
                    }
                    true
                }
                _ => true,
            };
            if is_listed {
                table.children.push(with_stack(|| self.table(child, is_nested)));
            }
            previous = Some(inner).filter(|it| it.kind == ScopeKind::Annotations);
        }
    }

    fn flags(&self, id: ScopeId, name: &str, symbol: Symbol) -> u32 {
        let scope = &self.scopes[id];
        let is_global = symbol.declared_global.is_some();
        let all = [
            (DEF_GLOBAL, is_global),
            (DEF_LOCAL, symbol.is_assigned || symbol.is_named_target),
            (DEF_PARAM, symbol.is_parameter),
            (DEF_NONLOCAL, symbol.declared_nonlocal.is_some() || (symbol.is_named_target && !is_global)),
            (USE, symbol.is_used),
            (DEF_IMPORT, symbol.is_imported),
            (DEF_ANNOT, symbol.is_annotated),
            (DEF_COMP_ITER, symbol.is_loop_variable),
            (DEF_TYPE_PARAM, symbol.is_type_parameter),
            (DEF_COMP_CELL, scope.kind == ScopeKind::InlineComprehension && scope.cells.contains(name)),
        ];
        all.into_iter().filter(|&(_, is_set)| is_set).fold(0, |flags, (bit, _)| flags | bit)
    }

    fn scope_of(&self, id: ScopeId, name: &str, symbol: Symbol) -> u32 {
        let scope = &self.scopes[id];
        match () {
            () if symbol.declared_global.is_some() => GLOBAL_EXPLICIT,
            () if symbol.is_variable() && !scope.has_namespace() && scope.cells.contains(name) => CELL,
            () if symbol.is_variable() => LOCAL,
            () if name != EXECUTED_ANNOTATIONS && self.scopes.defining_scope(id, name).is_some() => FREE,
            () => GLOBAL_IMPLICIT,
        }
    }
}
