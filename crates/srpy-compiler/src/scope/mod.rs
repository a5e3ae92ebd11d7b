//! Which variable each name means.
//!
//! A variable is a name in the scope that binds it. List, set and dict comprehensions are scopes too, but they
//! run in the frame of the scope around them, where their variables get slots of their own. Annotations, type
//! parameters and the values of aliases are functions that can see into the class around them.

mod collect;
mod comprehension;
mod definition;
pub mod table;

use std::borrow::Cow;
use std::collections::BTreeSet;

use foldhash::HashMap;
use ruff_python_ast::{self as ast, Mod};
use ruff_text_size::TextRange;

use crate::source::Source;
use crate::{CompileError, Options};

pub(crate) type ScopeId = usize;

pub(crate) const MODULE: ScopeId = 0;
/// The variable through which methods see their class.
pub(crate) const CLASS_CELL: &str = "__class__";
/// The variable through which annotations see the namespace of their class.
pub(crate) const CLASS_NAMESPACE: &str = "__classdict__";
/// The set of the numbers of the conditional annotations whose statements have run.
pub(crate) const EXECUTED_ANNOTATIONS: &str = "__conditional_annotations__";
/// The variable through which a generic class gets its type parameters.
pub(crate) const TYPE_PARAMETERS: &str = ".type_params";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ScopeKind {
    Module,
    Class,
    Function,
    GeneratorExpression,
    InlineComprehension,
    Annotations,
    TypeParameters,
    /// The bound, constraints or default of a type parameter, as messages call it.
    TypeValue(&'static str),
    TypeAlias,
}

#[derive(Clone, Copy, Default)]
struct Symbol {
    /// The number of names that its scope had before it.
    order: u32,
    is_parameter: bool,
    is_type_parameter: bool,
    is_loop_variable: bool,
    /// In a comprehension, `:=` binds it further out.
    is_named_target: bool,
    is_annotated: bool,
    is_bound: bool,
    /// It is bound, and not only as a parameter or by an import.
    is_assigned: bool,
    is_imported: bool,
    is_used: bool,
    declared_global: Option<TextRange>,
    declared_nonlocal: Option<TextRange>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable {
    pub name: Box<str>,
    pub scope: ScopeId,
}

/// An annotated name of a module or class.
#[derive(Clone, Copy)]
pub(crate) struct Annotation<'a> {
    pub name: &'a str,
    pub statement: &'a ast::StmtAnnAssign,
    /// Its number in [`EXECUTED_ANNOTATIONS`], unless the statement is sure to run.
    pub condition: Option<u32>,
}

/// The class whose name mangles private names.
#[derive(Clone, Copy)]
struct Privacy<'a> {
    class: &'a str,
    /// In the header of a generic class, only its type parameters are mangled.
    only: Option<&'a [ast::TypeParam]>,
}

pub(crate) struct Scope<'a> {
    pub kind: ScopeKind,
    /// What `symtable` calls it.
    name: &'a str,
    range: TextRange,
    parent: Option<ScopeId>,
    privacy: Option<Privacy<'a>>,
    /// The class whose namespace is searched first.
    visible_class: Option<ScopeId>,
    /// It is checked, but never becomes code.
    is_discarded: bool,
    is_async: bool,
    has_keyword_defaults: bool,
    symbols: HashMap<Box<str>, Symbol>,
    /// The names bound here that inner functions use.
    pub cells: BTreeSet<Box<str>>,
    /// The variables of outer frames that this one, or one inside it, uses.
    pub frees: BTreeSet<Variable>,
    pub yields: bool,
    pub awaits: bool,
    /// For a class, the attributes that its methods assign to `self`.
    pub static_attributes: BTreeSet<Box<str>>,
    pub annotations: Vec<Annotation<'a>>,
    /// The scope that evaluates `annotations`.
    pub annotations_scope: Option<ScopeId>,
    /// Whether it has any annotated statement, of a name or not.
    pub is_annotated: bool,
}

/// How code reaches a name.
pub(crate) enum Binding {
    /// In the namespace of a module or class body.
    Namespace,
    Global,
    Local(Variable),
    Cell(Variable),
    /// In the namespace of a class body if it is there, or else in a cell.
    NamespaceOrCell(Variable),
    /// In the namespace that the first cell holds if it is there, or else in the second cell or the globals.
    ThroughClass(Variable, Option<Variable>),
}

pub(crate) struct Scopes<'a> {
    scopes: Vec<Scope<'a>>,
    by_node: HashMap<NodeKey, ScopeId>,
    conditions: HashMap<NodeKey, u32>,
}

/// Identifies a piece of syntax, by its address and type.
#[derive(PartialEq, Eq, Hash)]
struct NodeKey(usize, &'static str);

impl NodeKey {
    fn of<N>(node: &N) -> NodeKey {
        NodeKey(std::ptr::from_ref(node).addr(), std::any::type_name::<N>())
    }
}

impl<'a> std::ops::Index<ScopeId> for Scopes<'a> {
    type Output = Scope<'a>;
    fn index(&self, id: ScopeId) -> &Scope<'a> {
        &self.scopes[id]
    }
}

pub(crate) fn analyse<'a>(tree: &'a Mod, source: &'a Source, options: Options) -> Result<Scopes<'a>, CompileError> {
    let mut scopes = collect::collect(tree, source, options)?;
    for id in 0..scopes.scopes.len() {
        let mut symbols: Vec<_> = scopes[id].symbols.iter().map(|(name, symbol)| (name.clone(), *symbol)).collect();
        symbols.sort_by_key(|(_, symbol)| symbol.declared_nonlocal.map(TextRange::start));
        for (name, symbol) in symbols {
            if scopes[id].has_namespace() && &*name == EXECUTED_ANNOTATIONS {
                continue;
            }
            let defining = scopes.defining_scope(id, &name);
            if let Some(range) = symbol.declared_nonlocal {
                let Some(defining) = defining else {
                    return Err(source.error(range, format!("no binding for nonlocal '{name}' found")));
                };
                if scopes[defining].symbol(&name).is_type_parameter {
                    return Err(
                        source.error(range, format!("nonlocal binding not allowed for type parameter '{name}'"))
                    );
                }
            }
            if let Some(scope) = defining.filter(|_| !scopes[id].is_discarded) {
                scopes.capture(id, Variable { name, scope });
            }
        }
    }
    Ok(scopes)
}

impl Symbol {
    fn is_variable(self) -> bool {
        self.is_bound && self.declared_global.or(self.declared_nonlocal).is_none()
    }
}

impl ScopeKind {
    pub fn is_comprehension(self) -> bool {
        matches!(self, ScopeKind::InlineComprehension | ScopeKind::GeneratorExpression)
    }

    /// What messages call a scope that is part of a declaration of types.
    fn describe_typing(self) -> Option<&'static str> {
        match self {
            ScopeKind::Annotations => Some("an annotation"),
            ScopeKind::TypeParameters => Some("the definition of a generic"),
            ScopeKind::TypeValue(description) => Some(description),
            ScopeKind::TypeAlias => Some("a type alias"),
            _ => None,
        }
    }

    pub fn is_typing(self) -> bool {
        self.describe_typing().is_some()
    }
}

impl Scope<'_> {
    fn new(kind: ScopeKind) -> Self {
        Scope {
            kind,
            name: "top",
            range: TextRange::default(),
            parent: None,
            privacy: None,
            visible_class: None,
            is_discarded: false,
            is_async: false,
            has_keyword_defaults: false,
            symbols: HashMap::default(),
            cells: BTreeSet::new(),
            frees: BTreeSet::new(),
            yields: false,
            awaits: false,
            static_attributes: BTreeSet::new(),
            annotations: Vec::new(),
            annotations_scope: None,
            is_annotated: false,
        }
    }

    fn symbol(&self, name: &str) -> Symbol {
        self.symbols.get(name).copied().unwrap_or_default()
    }

    pub fn has_namespace(&self) -> bool {
        matches!(self.kind, ScopeKind::Module | ScopeKind::Class)
    }

    pub fn is_declared_global(&self, name: &str) -> bool {
        self.symbol(&self.mangle(name)).declared_global.is_some()
    }

    pub fn is_declared_outside(&self, name: &str) -> bool {
        self.is_declared_global(name) || self.symbol(&self.mangle(name)).declared_nonlocal.is_some()
    }

    /// The names that are variables of this scope, in a stable order.
    pub fn variables(&self) -> BTreeSet<&str> {
        self.symbols.iter().filter(|(_, symbol)| symbol.is_variable()).map(|(name, _)| &**name).collect()
    }

    /// Prefixes a private name with its class.
    pub fn mangle<'n>(&self, name: &'n str) -> Cow<'n, str> {
        let is_private = name.starts_with("__") && !name.ends_with("__") && !name.contains('.');
        let applies =
            |privacy: &Privacy| is_private && privacy.only.is_none_or(|only| only.iter().any(|it| it.name() == name));
        match self.privacy.filter(applies).map(|privacy| privacy.class.trim_start_matches('_')) {
            Some(class) if !class.is_empty() => format!("_{class}{name}").into(),
            _ => name.into(),
        }
    }
}

impl Scopes<'_> {
    /// The scope that `node` opens. That of a function's annotations goes by its parameters.
    pub fn opened_by<N>(&self, node: &N) -> ScopeId {
        self.by_node[&NodeKey::of(node)]
    }

    /// The scope of a type parameter's bound or default.
    pub fn evaluating(&self, value: &ast::Expr) -> ScopeId {
        self.by_node[&NodeKey(NodeKey::of(value).0, "")]
    }

    pub fn condition_of(&self, statement: &ast::StmtAnnAssign) -> Option<u32> {
        self.conditions.get(&NodeKey::of(statement)).copied()
    }

    fn outwards(&self, from: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(from), |&id| self[id].parent)
    }

    /// The scope whose frame runs `id`.
    pub fn frame_of(&self, id: ScopeId) -> ScopeId {
        self.outwards(id).find(|&id| self[id].kind != ScopeKind::InlineComprehension).unwrap_or(MODULE)
    }

    /// The scope whose variable `name` is, unless it lives in a namespace.
    fn defining_scope(&self, user: ScopeId, name: &str) -> Option<ScopeId> {
        let in_class = self[user].visible_class.map(|class| self[class].symbol(name)).unwrap_or_default();
        let is_implicit = matches!(name, CLASS_CELL | CLASS_NAMESPACE | EXECUTED_ANNOTATIONS);
        if (in_class.is_variable() || in_class.declared_global.is_some())
            && !is_implicit
            && !self[user].symbol(name).is_bound
        {
            return None;
        }
        for id in self.outwards(user) {
            let (scope, symbol) = (&self[id], self[id].symbol(name));
            if scope.kind == ScopeKind::Class && id != user {
                if is_implicit && self.frame_of(user) != id {
                    return Some(id);
                }
            } else if symbol.declared_global.is_some() {
                return None;
            } else if symbol.is_variable() {
                return (!scope.has_namespace()).then_some(id);
            }
        }
        None
    }

    /// Threads a variable through the closures between its frame and its user's.
    fn capture(&mut self, user: ScopeId, variable: Variable) {
        let home = self.frame_of(variable.scope);
        let mut frame = self.frame_of(user);
        while frame != home {
            self.scopes[variable.scope].cells.insert(variable.name.clone());
            self.scopes[frame].frees.insert(variable.clone());
            frame = self.frame_of(self[frame].parent.unwrap_or(MODULE));
        }
    }

    /// `name` is mangled already.
    pub fn resolve(&self, user: ScopeId, name: &str) -> Binding {
        let (symbol, defining) = (self[user].symbol(name), self.defining_scope(user, name));
        let variable = defining.map(|scope| Variable { name: name.into(), scope });
        if let Some(class) = self[user].visible_class
            && defining != Some(user)
            && self[class].symbol(name).declared_global.is_none()
        {
            return Binding::ThroughClass(Variable { name: CLASS_NAMESPACE.into(), scope: class }, variable);
        }
        match variable {
            None if symbol.declared_global.is_some() => Binding::Global,
            None if self[user].has_namespace() || self.frame_of(user) == MODULE => Binding::Namespace,
            None => Binding::Global,
            Some(variable) if self[user].kind == ScopeKind::Class => Binding::NamespaceOrCell(variable),
            Some(variable) if self[variable.scope].cells.contains(name) => Binding::Cell(variable),
            Some(variable) => Binding::Local(variable),
        }
    }
}
