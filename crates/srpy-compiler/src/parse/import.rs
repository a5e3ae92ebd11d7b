//! `import` statements.

use ruff_python_ast::name::Name;
use ruff_python_ast::{Alias, Identifier, Stmt};
use ruff_text_size::Ranged;

use super::parser::{Parser, require};
use super::target::describe;
use super::{Result, make};
use crate::flags;
use crate::lexer::TokenKind;

impl Parser<'_> {
    pub fn import(&mut self) -> Result<Stmt> {
        let start = self.take().start();
        self.probe(|this| {
            this.separated(Self::dotted_name)?;
            this.expect("from").and_then(|()| this.dotted_name())?;
            this.fail_from::<()>(start, "Did you mean to use 'from ... import ...' instead?")
        })?;
        self.hint_missing_names()?;
        let names = self.separated(|this| this.alias(Self::dotted_name))?;
        Ok(make!(StmtImport, self.since(start); names, is_lazy: false).into())
    }

    pub fn import_from(&mut self) -> Result<Stmt> {
        let (start, mut level) = (self.take().start(), 0);
        while matches!(self.word(), "." | "...") {
            level += self.take().len().to_u32();
        }
        let module = if level > 0 && self.at("import") { None } else { Some(self.dotted_name()?) };
        self.expect("import")?;
        let names = self.imported_names()?;
        if level == 0
            && module.as_deref() == Some("__future__")
            && names.iter().any(|alias| alias.name.as_str() == "barry_as_FLUFL")
        {
            self.options.flags |= flags::BARRY_AS_FLUFL;
        }
        Ok(make!(StmtImportFrom, self.since(start); module, names, level, is_lazy: false).into())
    }

    fn imported_names(&mut self) -> Result<Vec<Alias>> {
        if self.at("*") {
            let range = self.take();
            return Ok(vec![make!(Alias, range; name: Identifier::new("*", range), asname: None)]);
        }
        self.hint_missing_names()?;
        let is_parenthesized = self.eat("(");
        let names = self.separated(|this| this.alias(Self::name))?;
        let has_comma = self.eat(",");
        if is_parenthesized {
            self.expect(")")?;
        } else if has_comma {
            require(self.at_newline())?;
            return self.fail_at_furthest("trailing comma not allowed without surrounding parentheses");
        }
        Ok(names)
    }

    fn hint_missing_names(&mut self) -> Result {
        if self.at_newline() { self.fail_from_next("Expected one or more names after 'import'") } else { Ok(()) }
    }

    fn dotted_name(&mut self) -> Result<Identifier> {
        let first = self.name()?;
        if !self.at(".") {
            return Ok(first);
        }
        let mut dotted = String::from(first.as_str());
        while let Some(part) = self.after(".", Self::name)? {
            dotted.extend([".", part.as_str()]);
        }
        Ok(Identifier::new(Name::new(dotted), self.since(first.start())))
    }

    fn alias(&mut self, name: fn(&mut Self) -> Result<Identifier>) -> Result<Alias> {
        let name = name(self)?;
        self.probe(|this| {
            this.expect("as")?;
            let is_plain = this.at_name()
                && (matches!(this.look(1).word, "," | ")" | ";") || this.look(1).kind == TokenKind::Newline);
            require(!is_plain)?;
            let target = this.expression()?;
            this.fail::<()>(target.range(), format!("cannot use {} as import target", describe(&target)))
        })?;
        let (start, asname) = (name.start(), self.after("as", Self::name)?);
        Ok(make!(Alias, self.since(start); name, asname))
    }
}
