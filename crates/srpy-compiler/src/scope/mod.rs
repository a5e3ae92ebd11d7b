//! Which variable each name means.
//!
//! A variable is a name in the scope that binds it. List, set and dict comprehensions are scopes too, but they
//! run in the frame of the scope around them, where their variables get slots of their own.

mod collect;

use std::borrow::Cow;
use std::collections::BTreeSet;

use foldhash::HashMap;
use ruff_python_ast::Mod;
use ruff_text_size::TextRange;

use crate::CompileError;
use crate::source::Source;

pub(crate) type ScopeId = usize;

pub(crate) const MODULE: ScopeId = 0;
/// The variable through which methods see their class.
pub(crate) const CLASS_CELL: &str = "__class__";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ScopeKind {
    Module,
    Class,
    Function,
    GeneratorExpression,
    InlineComprehension,
}

#[derive(Clone, Copy, Default)]
struct Symbol {
    is_parameter: bool,
    is_bound: bool,
    is_used: bool,
    declared_global: Option<TextRange>,
    declared_nonlocal: Option<TextRange>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable {
    pub name: Box<str>,
    pub scope: ScopeId,
}

pub(crate) struct Scope {
    pub kind: ScopeKind,
    parent: Option<ScopeId>,
    /// The class whose name mangles private names here.
    private_to: Option<Box<str>>,
    symbols: HashMap<Box<str>, Symbol>,
    /// The names bound here that inner functions use.
    pub cells: BTreeSet<Box<str>>,
    /// The variables of outer frames that this one, or one inside it, uses.
    pub frees: BTreeSet<Variable>,
    pub yields: bool,
    pub awaits: bool,
    /// For a class, the attributes that its methods assign to `self`.
    pub static_attributes: BTreeSet<Box<str>>,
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
}

pub(crate) struct Scopes {
    scopes: Vec<Scope>,
    by_node: HashMap<NodeKey, ScopeId>,
}

/// Identifies the piece of syntax that opens a scope, by its address and type.
#[derive(PartialEq, Eq, Hash)]
struct NodeKey(usize, &'static str);

impl NodeKey {
    fn of<N>(node: &N) -> NodeKey {
        NodeKey(std::ptr::from_ref(node).addr(), std::any::type_name::<N>())
    }
}

impl std::ops::Index<ScopeId> for Scopes {
    type Output = Scope;
    fn index(&self, id: ScopeId) -> &Scope {
        &self.scopes[id]
    }
}

pub(crate) fn analyse(tree: &Mod, source: &Source) -> Result<Scopes, CompileError> {
    let mut scopes = collect::collect(tree, source)?;
    for id in 0..scopes.scopes.len() {
        let symbols: Vec<_> = scopes[id].symbols.iter().map(|(name, symbol)| (name.clone(), *symbol)).collect();
        for (name, symbol) in symbols {
            match (scopes.defining_scope(id, &name), symbol.declared_nonlocal) {
                (Some(scope), _) => scopes.capture(id, Variable { name, scope }),
                (None, Some(range)) => {
                    return Err(source.error(range, format!("no binding for nonlocal '{name}' found")));
                }
                (None, None) => {}
            }
        }
    }
    Ok(scopes)
}

impl Scope {
    fn symbol(&self, name: &str) -> Symbol {
        self.symbols.get(name).copied().unwrap_or_default()
    }

    fn has_namespace(&self) -> bool {
        matches!(self.kind, ScopeKind::Module | ScopeKind::Class)
    }

    pub fn is_declared_global(&self, name: &str) -> bool {
        self.symbol(name).declared_global.is_some()
    }

    /// The names that are variables of this scope, in a stable order.
    pub fn variables(&self) -> BTreeSet<&str> {
        let own = |symbol: &Symbol| symbol.is_bound && symbol.declared_global.or(symbol.declared_nonlocal).is_none();
        self.symbols.iter().filter(|(_, symbol)| own(symbol)).map(|(name, _)| &**name).collect()
    }

    /// Prefixes a private name with its class.
    pub fn mangle<'a>(&self, name: &'a str) -> Cow<'a, str> {
        let is_private = name.starts_with("__") && !name.ends_with("__") && !name.contains('.');
        match self.private_to.as_deref().map(|class| class.trim_start_matches('_')) {
            Some(class) if is_private && !class.is_empty() => format!("_{class}{name}").into(),
            _ => name.into(),
        }
    }
}

impl Scopes {
    /// The scope that `node` opens.
    pub fn opened_by<N>(&self, node: &N) -> ScopeId {
        self.by_node[&NodeKey::of(node)]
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
        for id in self.outwards(user) {
            let (scope, symbol) = (&self[id], self[id].symbol(name));
            if scope.kind == ScopeKind::Class && id != user {
                if name == CLASS_CELL && self.frame_of(user) != id {
                    return Some(id);
                }
            } else if symbol.declared_global.is_some() {
                return None;
            } else if symbol.is_bound && symbol.declared_nonlocal.is_none() {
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
        let symbol = self[user].symbol(name);
        let Some(scope) = self.defining_scope(user, name) else {
            let in_namespace = self[user].has_namespace() || self.frame_of(user) == MODULE;
            return if in_namespace && symbol.declared_global.is_none() { Binding::Namespace } else { Binding::Global };
        };
        let variable = Variable { name: name.into(), scope };
        if self[user].kind == ScopeKind::Class {
            Binding::NamespaceOrCell(variable)
        } else if self[scope].cells.contains(name) {
            Binding::Cell(variable)
        } else {
            Binding::Local(variable)
        }
    }
}
