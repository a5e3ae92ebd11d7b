//! Whole texts, and the statements that fit on a line.

use ruff_python_ast::{Expr, ExprContext, Mod, Stmt, Suite};
use ruff_text_size::{Ranged, TextRange, TextSize};

use super::operator::augmented_operator;
use super::parser::{Parser, require};
use super::target::{Place, describe, into_target, is_single_target};
use super::{Result, Stop, make};
use crate::Mode;
use crate::lexer::TokenKind;

impl Parser<'_> {
    pub fn input(&mut self) -> Result<Mod> {
        let (start, mut body) = (TextSize::new(0), Suite::new());
        match self.options.mode {
            Mode::Exec => {
                while self.kind() != TokenKind::End {
                    // A stray indent may show that the line before it was meant as a header.
                    if self.kind() != TokenKind::Indent {
                        self.outer_statement = self.position;
                    }
                    self.statement(&mut body)?;
                }
                self.end_of_input()?;
            }
            Mode::Single => {
                if self.statement(&mut body)? {
                    self.expect_kind(TokenKind::Newline)?;
                }
                self.check_nothing_follows()?;
            }
            Mode::Eval => {
                let body = Box::new(self.bare_tuple(Self::expression)?);
                return self.end_of_input().map(|()| make!(ModExpression, self.since(start); body).into());
            }
            Mode::FunctionType => body = self.function_type()?,
        }
        Ok(make!(ModModule, self.since(start); body).into())
    }

    fn end_of_input(&mut self) -> Result {
        while self.eat_kind(TokenKind::Newline) {}
        require(self.kind() == TokenKind::End && self.problem.is_none())
    }

    /// A signature such as `(int, *str) -> bool`, as one statement for each type. The last is that of the result.
    fn function_type(&mut self) -> Result<Suite> {
        self.expect("(")?;
        // Plain types come first, then one with `*`, then one with `**`.
        let mut last_stars = 0;
        let types = self.attempt(|this| {
            this.separated(|this| {
                let stars = if matches!(this.word(), "*" | "**") { this.take().len().to_u32() } else { 0 };
                require(last_stars == 0 || stars > last_stars)?;
                last_stars = stars;
                this.expression()
            })
        })?;
        self.expect(")").and_then(|()| self.expect("->"))?;
        let result = self.expression()?;
        self.end_of_input()?;
        let types = types.into_iter().flatten().chain([result]);
        Ok(types.map(|value| make!(StmtExpr, TextRange::default(); value: Box::new(value)).into()).collect())
    }

    pub fn simple_statements(&mut self, body: &mut Suite) -> Result {
        loop {
            body.push(self.simple_statement()?);
            let has_semicolon = self.eat(";");
            if self.eat_kind(TokenKind::Newline) {
                return Ok(());
            }
            require(has_semicolon)?;
        }
    }

    pub fn simple_statement(&mut self) -> Result<Stmt> {
        let (keyword, start) = (self.word(), self.start());
        if keyword == "type"
            && let Some(alias) = self.attempt(Self::type_alias)?
        {
            return Ok(alias);
        }
        match keyword {
            "import" => return self.import(),
            "from" => return self.import_from(),
            "pass" | "break" | "continue" => self.hint_statement_before_if()?,
            "return" | "raise" | "assert" | "global" | "nonlocal" | "del" => {}
            _ => return self.assignment_or_expression(),
        }
        self.take();
        Ok(match keyword {
            "pass" => make!(StmtPass, self.since(start);).into(),
            "break" => make!(StmtBreak, self.since(start);).into(),
            "continue" => make!(StmtContinue, self.since(start);).into(),
            "return" => {
                make!(StmtReturn, self.since(start); value: self.attempt(Self::expressions)?.map(Box::new)).into()
            }
            "raise" => {
                let exc = self.attempt(Self::boxed_expression)?;
                let cause = if exc.is_some() { self.after("from", Self::boxed_expression)? } else { None };
                make!(StmtRaise, self.since(start); exc, cause).into()
            }
            "assert" => make!(StmtAssert, self.since(start); test: self.boxed_expression()?,
                msg: self.after(",", Self::boxed_expression)?)
            .into(),
            "global" => make!(StmtGlobal, self.since(start); names: self.separated(Self::name)?).into(),
            "nonlocal" => make!(StmtNonlocal, self.since(start); names: self.separated(Self::name)?).into(),
            _ => make!(StmtDelete, self.since(start); targets: self.deleted_targets()?).into(),
        })
    }

    pub fn at_end_of_statement(&mut self) -> bool {
        self.at(";") || self.at_newline()
    }

    fn type_alias(&mut self) -> Result<Stmt> {
        let (start, name) = (self.take().start(), self.name()?);
        let name = Box::new(make!(ExprName, name.range; id: name.id, ctx: ExprContext::Store).into());
        let type_params = self.type_parameters()?;
        let value = self.expect("=").and_then(|()| self.boxed_expression())?;
        self.require_version(12, "Type statement is")?;
        Ok(make!(StmtTypeAlias, self.since(start); name, type_params, value).into())
    }

    fn assignment_or_expression(&mut self) -> Result<Stmt> {
        let (first, start) = (self.position, self.start());
        let left = self.attempt(Self::yield_or_expressions)?;
        let statement = match (left, self.word()) {
            (None, _) => None,
            (Some(target), ":") => self.attempt(|this| this.annotated_assignment(target, first))?,
            (Some(target), "=") => self.attempt(|this| this.assignment(target, start))?,
            (Some(target), word) if let Some(op) = augmented_operator(word) => match is_single_target(&target) {
                true => {
                    self.take();
                    if word == "@=" {
                        self.require_version(5, "The '@' operator is")?;
                    }
                    let (target, value) = (into_target(target, ExprContext::Store)?, self.yield_or_expressions()?);
                    Some(make!(StmtAugAssign, self.since(start); target: target.into(), op, value: value.into()).into())
                }
                false => None,
            },
            (Some(value), _) => {
                self.hint_assignment(first)?;
                return Ok(make!(StmtExpr, self.since(start); value: Box::new(value)).into());
            }
        };
        statement.map_or_else(|| self.hint_assignment(first).and(Err(Stop::Invalid)), Ok)
    }

    fn assignment(&mut self, mut value: Expr, start: TextSize) -> Result<Stmt> {
        let mut targets = Vec::with_capacity(1);
        while self.at("=") {
            targets.push(into_target(value, ExprContext::Store)?);
            self.take();
            value = self.yield_or_expressions()?;
        }
        Ok(make!(StmtAssign, self.since(start); targets, value: Box::new(value)).into())
    }

    fn annotated_assignment(&mut self, target: Expr, first: usize) -> Result<Stmt> {
        let (colon, start) = (self.position, self.tokens[first].range.start());
        require(is_single_target(&target))?;
        if self.tokens[first].word == "(" {
            // As in CPython, `(a).b` is taken for the target `(a)`, which no colon follows.
            self.position = first;
            require(!is_single_target(&self.without_hints(Self::atom)?) || self.position == colon)?;
        }
        self.position = colon + 1;
        let simple = colon == first + 1;
        let (annotation, value) =
            (self.boxed_expression()?, self.after("=", Self::yield_or_expressions)?.map(Box::new));
        self.require_version(
            6,
            if simple { "Variable annotation syntax is" } else { "Variable annotations syntax is" },
        )?;
        let target = Box::new(into_target(target, ExprContext::Store)?);
        Ok(make!(StmtAnnAssign, self.since(start); target, annotation, value, simple).into())
    }

    /// For a statement at `first` that is no valid assignment, but may be meant as one.
    fn hint_assignment(&mut self, first: usize) -> Result {
        if !self.gives_hints {
            return Ok(());
        }
        self.hint_annotation(first)?;
        self.probe_from(first, |this| {
            while this.attempt(|this| this.targets().and_then(|_| this.expect("=")))?.is_some() {}
            let (is_yield, target) = (this.at("yield"), this.yield_or_expressions()?);
            this.expect("=")?;
            if is_yield {
                return this.fail(target.range(), "assignment to yield expression not possible");
            }
            this.hint_target(&target, Place::Assignment)
        })?;
        self.probe_from(first, |this| {
            let target = this.expressions()?;
            require(augmented_operator(this.word()).is_some())?;
            this.take();
            this.yield_or_expressions()?;
            let message = format!("'{}' is an illegal expression for augmented assignment", describe(&target));
            this.fail::<()>(target.range(), message)
        })
        .map(drop)
    }

    fn hint_annotation(&mut self, first: usize) -> Result {
        let annotated = |this: &mut Self, target: &Expr, message: String| {
            this.expect(":").and_then(|()| this.expression())?;
            this.fail::<()>(target.range(), message)
        };
        let several = |noun: &str| format!("only single target (not {noun}) can be annotated");
        self.probe_from(first, |this| {
            let target = this.atom()?;
            require(target.is_list_expr() || target.is_tuple_expr())?;
            annotated(this, &target, several(describe(&target)))
        })?;
        self.probe_from(first, |this| {
            let target = this.starred_or_named()?;
            this.expect(",")?;
            while this.attempt(Self::starred_or_named)?.is_some() {
                this.eat(",");
            }
            annotated(this, &target, several("tuple"))
        })?;
        self.probe_from(first, |this| {
            let target = this.expression()?;
            annotated(this, &target, "illegal target for annotation".into())
        })
        .map(drop)
    }
}
