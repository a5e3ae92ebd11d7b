//! The statements that have blocks.

use ruff_python_ast::{DecoratorList, ExceptHandler, Expr, Stmt, Suite, WithItem};
use ruff_text_size::{Ranged, TextRange, TextSize};

use super::parser::{Parser, require};
use super::target::{Place, describe};
use super::{Result, Stop, make};
use crate::lexer::TokenKind;

impl Parser<'_> {
    /// Adds a line of simple statements, or one statement with a block. Returns whether it was the latter.
    pub fn statement(&mut self, body: &mut Suite) -> Result<bool> {
        let Some(compound) = self.compound_statement()? else { return self.simple_statements(body).map(|()| false) };
        if !compound.is_function_def_stmt() {
            self.last_compound = self.last_compound.max(Some(compound.start()));
        }
        body.push(compound);
        Ok(true)
    }

    fn compound_statement(&mut self) -> Result<Option<Stmt>> {
        let mut decorators = DecoratorList::new();
        while self.at("@") {
            let start = self.take().start();
            decorators.push(make!(Decorator, self.since(start); expression: self.named()?));
            self.expect_kind(TokenKind::Newline)?;
        }
        let (start, is_async) = (self.start(), self.eat("async"));
        match self.word() {
            "def" => self.function(start, is_async, decorators),
            "class" if !is_async => self.class(decorators),
            _ if !decorators.is_empty() => Err(Stop::Invalid),
            "for" => self.for_statement(start, is_async),
            "with" => self.with_statement(start, is_async),
            _ if is_async => Err(Stop::Invalid),
            "if" => self.if_statement(),
            "while" => self.while_statement(),
            "try" => self.try_statement(),
            "match" => return self.match_statement(),
            _ => return Ok(None),
        }
        .map(Some)
    }

    /// The colon that ends a header.
    pub fn colon(&mut self) -> Result {
        if self.at_newline() { self.fail_at_furthest("expected ':'") } else { self.expect(":") }
    }

    /// The indented items after the header that starts with `keyword`. Messages call that `title`, or by its keyword.
    pub fn indented(&mut self, keyword: TextRange, title: &str, mut item: impl FnMut(&mut Self) -> Result) -> Result {
        if !self.eat_kind(TokenKind::Indent) {
            let by_keyword = format!("'{}' statement", &self.text[keyword]);
            return self.fail_for_indent(keyword, if title.is_empty() { &by_keyword } else { title });
        }
        self.nested(|this| {
            item(this)?;
            while !this.eat_kind(TokenKind::Dedent) {
                item(this)?;
            }
            Ok(())
        })
    }

    fn titled_block(&mut self, keyword: TextRange, title: &str) -> Result<Suite> {
        let mut body = Suite::with_capacity(1);
        if self.eat_kind(TokenKind::Newline) {
            self.indented(keyword, title, |this| this.statement(&mut body).map(drop))?;
        } else {
            self.simple_statements(&mut body)?;
        }
        Ok(body)
    }

    pub fn block(&mut self, keyword: TextRange) -> Result<Suite> {
        self.colon().and_then(|()| self.titled_block(keyword, ""))
    }

    /// It is empty if the clause is absent.
    fn bare_clause(&mut self, word: &str) -> Result<Suite> {
        if !self.at(word) {
            return Ok(Suite::new());
        }
        let keyword = self.take();
        let body = self.insist(":").and_then(|()| self.titled_block(keyword, ""))?;
        if word == "else" && self.at("elif") {
            return self.fail_at_furthest("'elif' block follows an 'else' block");
        }
        Ok(body)
    }

    fn conditional_block(&mut self) -> Result<(Expr, Suite)> {
        let keyword = self.take();
        Ok((self.named()?, self.block(keyword)?))
    }

    fn if_statement(&mut self) -> Result<Stmt> {
        let (start, (test, body)) = (self.start(), self.conditional_block()?);
        let mut clauses = Vec::new();
        self.last_compound = self.last_compound.max(Some(start));
        while self.at("elif") {
            let (start, (test, body)) = (self.start(), self.conditional_block()?);
            clauses.push(make!(ElifElseClause, self.since(start); test: Some(test), body));
        }
        if self.at("else") {
            let (start, body) = (self.start(), self.bare_clause("else")?);
            clauses.push(make!(ElifElseClause, self.since(start); test: None, body));
        }
        Ok(make!(StmtIf, self.since(start); test: Box::new(test), body, elif_else_clauses: clauses).into())
    }

    fn while_statement(&mut self) -> Result<Stmt> {
        let (start, (test, body)) = (self.start(), self.conditional_block()?);
        Ok(make!(StmtWhile, self.since(start); test: Box::new(test), body, orelse: self.bare_clause("else")?).into())
    }

    fn for_statement(&mut self, start: TextSize, is_async: bool) -> Result<Stmt> {
        let keyword = self.take();
        let Some(target) = self.attempt(Self::loop_targets)? else { return self.fail_for_targets(Place::Loop) };
        let (iter, body, orelse) = (Box::new(self.expressions()?), self.block(keyword)?, self.bare_clause("else")?);
        if is_async {
            self.require_version(5, "Async for loops are")?;
        }
        Ok(make!(StmtFor, self.since(start); is_async, target: Box::new(target), iter, body, orelse).into())
    }

    fn with_item(&mut self) -> Result<WithItem> {
        let (start, context_expr) = (self.start(), self.expression()?);
        let at_end = |this: &mut Self| require(matches!(this.word(), "," | ")" | ":"));
        let optional_vars = self.after("as", |this| {
            let target = this.target()?;
            if !this.at_newline() {
                at_end(this)?;
            }
            Ok(Box::new(target))
        })?;
        self.probe(|this| {
            let target = this.expect("as").and_then(|()| this.expression())?;
            at_end(this).and_then(|()| this.hint_target(&target, Place::Assignment))
        })?;
        Ok(make!(WithItem, self.since(start); context_expr, optional_vars))
    }

    fn with_statement(&mut self, start: TextSize, is_async: bool) -> Result<Stmt> {
        let keyword = self.take();
        let parenthesized = self.after("(", |this| {
            let items = this.separated(Self::with_item)?;
            this.eat(",");
            this.expect(")")?;
            require(this.at(":") || this.at_newline()).map(|()| items)
        })?;
        let items = parenthesized.map_or_else(|| self.separated(Self::with_item), Ok)?;
        let body = self.block(keyword)?;
        if is_async {
            self.require_version(5, "Async with statements are")?;
        }
        Ok(make!(StmtWith, self.since(start); is_async, items, body).into())
    }

    fn try_statement(&mut self) -> Result<Stmt> {
        let (start, body) = (self.start(), self.bare_clause("try")?);
        if !matches!(self.word(), "except" | "finally") {
            return self.fail_at_furthest("expected 'except' or 'finally' block");
        }
        let (mut handlers, is_star) = (Vec::new(), self.at("except") && self.look(1).word == "*");
        while self.at("except") {
            handlers.push(self.handler(is_star)?);
        }
        let orelse = if handlers.is_empty() { Suite::new() } else { self.bare_clause("else")? };
        let finalbody = self.bare_clause("finally")?;
        if is_star {
            self.require_version(11, "Except* expressions are")?;
        }
        Ok(make!(StmtTry, self.since(start); body, handlers, orelse, finalbody, is_star).into())
    }

    fn handler(&mut self, wants_star: bool) -> Result<ExceptHandler> {
        let (keyword, is_star) = (self.take(), self.eat("*"));
        let (opening, title) = (self.since(keyword.start()), if is_star { "except*" } else { "except" });
        let is_bare = self.at(":") || self.at_newline();
        if is_bare && is_star {
            return self.fail_at_furthest("expected one or more exception types");
        }
        let first = self.position;
        let type_ = if is_bare { None } else { Some(Box::new(self.bare_tuple(Self::expression)?)) };
        let is_list = matches!(type_.as_deref(), Some(Expr::Tuple(tuple)) if !tuple.parenthesized);
        if is_list && !self.at(":") {
            self.probe_from(first, |this| {
                let classes = this.separated(Self::expression)?;
                require(classes.len() > 1)?;
                this.eat(",");
                this.expect("as").and_then(|()| this.name()).and_then(|_| this.expect(":"))?;
                this.fail_from::<()>(
                    classes[0].start(),
                    "multiple exception types must be parenthesized when using 'as'",
                )
            })?;
            return Err(Stop::Invalid);
        }
        let before_name = self.position;
        let name = if is_bare { None } else { self.after("as", Self::name)? };
        if !self.at(":") && !self.at_newline() {
            self.probe_from(before_name, |this| {
                let target = this.expect("as").and_then(|()| this.expression())?;
                this.expect(":").and_then(|()| this.titled_block(keyword, ""))?;
                this.fail::<()>(target.range(), format!("cannot use {title} statement with {}", describe(&target)))
            })?;
        }
        self.colon()?;
        if is_star != wants_star {
            return self.fail(opening, "cannot have both 'except' and 'except*' on the same 'try'");
        }
        let body = self.titled_block(keyword, if is_star { "'except*' statement" } else { "" })?;
        if is_list {
            self.require_version(14, "except expressions without parentheses are")?;
        }
        Ok(make!(ExceptHandlerExceptHandler, self.since(keyword.start()); type_, name, body).into())
    }

    fn function(&mut self, start: TextSize, is_async: bool, decorator_list: DecoratorList) -> Result<Stmt> {
        let (keyword, name, type_params) = (self.take(), self.name()?, self.type_parameters()?);
        self.insist("(")?;
        let (parameters, returns) = (self.parameters(")")?, self.after("->", Self::boxed_expression)?);
        let body = self.insist(":").and_then(|()| self.titled_block(keyword, "function definition"))?;
        if is_async {
            self.require_version(5, "Async functions are")?;
        }
        let range = self.since(start);
        Ok(make!(StmtFunctionDef, range; is_async, decorator_list, name, type_params, parameters, returns, body).into())
    }

    fn class(&mut self, decorator_list: DecoratorList) -> Result<Stmt> {
        let (keyword, name, type_params) = (self.take(), self.name()?, self.type_parameters()?);
        let arguments = if self.at("(") { Some(Box::new(self.arguments(false)?)) } else { None };
        let body = self.colon().and_then(|()| self.titled_block(keyword, "class definition"))?;
        Ok(make!(StmtClassDef, self.since(keyword.start()); decorator_list, name, type_params, arguments, body).into())
    }
}
