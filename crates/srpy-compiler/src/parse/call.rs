//! Attributes, subscripts and the arguments of calls.

use ruff_python_ast::{self as ast, Arguments, AtomicNodeIndex, Comprehension, Expr, ExprContext, Keyword};
use ruff_text_size::{Ranged, TextRange};

use super::parser::{Parser, Rule, require};
use super::{Result, Stop, make};

const LOAD: ExprContext = ExprContext::Load;
const NEEDS_PARENTHESES: &str = "Generator expression must be parenthesized";

/// The arguments that have been read.
#[derive(Default)]
struct Seen {
    args: Vec<Expr>,
    keywords: Vec<Keyword>,
    has_double_star: bool,
}

fn with_clauses(element: &Expr, clauses: &[Comprehension]) -> TextRange {
    let last = clauses.last().map_or(element, |clause| clause.ifs.last().unwrap_or(&clause.iter));
    element.range().cover(last.range())
}

impl Parser<'_> {
    pub fn primary(&mut self) -> Result<Expr> {
        self.hinting_once(Rule::Primary, |this| this.chain(Self::atom_and_trailers))
    }

    fn atom_and_trailers(&mut self) -> Result<Expr> {
        let (start, mut value) = (self.start(), self.atom()?);
        loop {
            value = match self.word() {
                "." if let Some(attr) = self.after(".", Self::name)? => {
                    make!(ExprAttribute, self.since(start); value: Box::new(value), attr, ctx: LOAD).into()
                }
                "(" if let Some(arguments) = self.attempt(|this| this.arguments(true))? => {
                    let (node_index, func) = (AtomicNodeIndex::NONE, Box::new(value));
                    ast::ExprCall { node_index, range_start: start, func, arguments }.into()
                }
                "[" if let Some(slice) = self.after("[", Self::slices)? => {
                    make!(ExprSubscript, self.since(start); value: Box::new(value), slice, ctx: LOAD).into()
                }
                _ => return Ok(value),
            };
            self.deepen()?;
        }
    }

    /// `*value`, in a call or a subscript.
    pub fn unpacked(&mut self) -> Result<Expr> {
        let Some(starred) = self.attempt(|this| this.starred(Self::expression))? else {
            return self.fail_at_furthest("Invalid star expression");
        };
        self.hint_assigned_unpacking(starred.range(), "iterable").map(|()| starred)
    }

    fn hint_assigned_unpacking(&mut self, unpacking: TextRange, noun: &str) -> Result {
        self.probe(|this| {
            let value = this.expect("=").and_then(|()| this.expression())?;
            this.fail::<()>(unpacking.cover(value.range()), format!("cannot assign to {noun} argument unpacking"))
        })
        .map(drop)
    }

    /// Up to and including the closing bracket.
    fn slices(&mut self) -> Result<Box<Expr>> {
        let mut index = self.bare_tuple(Self::slice)?;
        if let Expr::Starred(starred) = &index {
            let range = starred.range;
            index = make!(ExprTuple, range; elts: vec![index], ctx: LOAD, parenthesized: false).into();
        }
        self.expect("]").map(|()| Box::new(index))
    }

    fn slice(&mut self) -> Result<Expr> {
        let start = self.start();
        let lower = match self.word() {
            "*" => return self.unpacked(),
            ":" => None,
            _ if self.at_name_before(":=") => return self.named(),
            _ => match self.named()? {
                lower if self.at(":") => Some(Box::new(lower)),
                index => return Ok(index),
            },
        };
        self.take();
        let upper = self.attempt(Self::boxed_expression)?;
        let step = if self.eat(":") { self.attempt(Self::boxed_expression)? } else { None };
        Ok(make!(ExprSlice, self.since(start); lower, upper, step).into())
    }

    /// A lone generator expression needs no parentheses of its own in a call, but does in a class statement.
    pub fn arguments(&mut self, is_call: bool) -> Result<Arguments> {
        let (start, first, mut seen) = (self.take().start(), self.position, Seen::default());
        while self.attempt(|this| this.argument(&mut seen))?.is_some() && self.eat(",") {}
        let follows_comma = self.tokens[self.position - 1].word == ",";
        if !self.eat(")") {
            let is_alone = self.position > first && !follows_comma && seen.keywords.is_empty() && seen.args.len() == 1;
            match seen.args.pop_if(|only| is_alone && !only.is_starred_expr()) {
                Some(element) => {
                    let generators = self.generator_clauses(&element, is_call)?;
                    let elt = Box::new(element);
                    seen.args
                        .push(make!(ExprGenerator, self.since(start); elt, generators, parenthesized: false).into());
                }
                None if is_alone && is_call => return self.fail_for_starred_element(first),
                None => return self.probe(|this| this.hint_arguments(&seen, follows_comma)).and(Err(Stop::Invalid)),
            }
        }
        Ok(make!(Arguments, self.since(start); args: seen.args.into(), keywords: seen.keywords.into()))
    }

    /// Up to and including the closing parenthesis.
    fn generator_clauses(&mut self, element: &Expr, is_call: bool) -> Result<Vec<Comprehension>> {
        require(is_call || self.gives_hints)?;
        let clauses = self.clauses()?;
        if self.at(",") {
            // The lexer may find further on that the bracket is never closed, which is then the better message.
            self.probe(|this| {
                this.expect(",").and_then(|()| this.separated(|this| this.argument(&mut Seen::default())))
            })?;
            return self.fail(with_clauses(element, &clauses), NEEDS_PARENTHESES);
        }
        require(is_call && self.eat(")")).map(|()| clauses)
    }

    fn argument(&mut self, seen: &mut Seen) -> Result {
        let start = self.start();
        match self.word() {
            "*" => {
                require(!seen.has_double_star)?;
                seen.args.push(self.unpacked()?);
            }
            "**" => {
                let value = self.expect("**").and_then(|()| self.expression())?;
                self.hint_assigned_unpacking(self.since(start), "keyword")?;
                seen.keywords.push(make!(Keyword, self.since(start); arg: None, value));
                seen.has_double_star = true;
            }
            _ if self.at_name_before("=") => seen.keywords.push(self.keyword_argument()?),
            _ => {
                self.hint_keyword()?;
                require(seen.keywords.is_empty())?;
                let value = self.assignment_expression()?;
                require(!self.at("="))?;
                seen.args.push(value);
            }
        }
        Ok(())
    }

    fn keyword_argument(&mut self) -> Result<Keyword> {
        let name = self.name()?;
        let head = name.range.cover(self.take());
        if matches!(self.word(), "," | ")") {
            return self.fail(head, "expected argument value expression");
        }
        let value = self.expression()?;
        if self.probe(Self::clauses)?.is_some() {
            return self.fail(head, "invalid syntax. Maybe you meant '==' or ':=' instead of '='?");
        }
        Ok(make!(Keyword, self.since(head.start()); arg: Some(name), value))
    }

    /// For `=` after something that is not a name.
    fn hint_keyword(&mut self) -> Result {
        self.probe(|this| {
            let (first, word, keyword) = (this.position, this.word(), this.expression()?);
            require(this.at("="))?;
            let is_constant = matches!(word, "True" | "False" | "None") && this.position == first + 1;
            let range = keyword.range().cover(this.take());
            match is_constant {
                true => this.fail::<()>(range, format!("cannot assign to {word}")),
                false => this.fail(range, "expression cannot contain assignment, perhaps you meant \"==\"?"),
            }
        })
        .map(drop)
    }

    /// For what comes after the arguments that fit.
    fn hint_arguments(&mut self, seen: &Seen, follows_comma: bool) -> Result {
        if !follows_comma {
            let [_, .., last] = &seen.args[..] else { return Ok(()) };
            let clauses = self.clauses()?;
            return self.fail(with_clauses(last, &clauses), NEEDS_PARENTHESES);
        }
        if self.at("*") {
            let comma = self.tokens[self.position - 1].range.start();
            self.separated(|this| require(this.at("*")).and_then(|()| this.unpacked()))?;
            return self.fail_from(comma, "iterable argument unpacking follows keyword argument unpacking");
        }
        self.probe(|this| {
            let (element, clauses) = (this.expression()?, this.clauses()?);
            this.fail::<()>(with_clauses(&element, &clauses), NEEDS_PARENTHESES)
        })?;
        let mut later = Seen::default();
        self.separated(|this| this.argument(&mut later))?;
        let unpacking = if seen.has_double_star { " unpacking" } else { "" };
        self.fail_at_furthest(format!("positional argument follows keyword argument{unpacking}"))
    }
}
