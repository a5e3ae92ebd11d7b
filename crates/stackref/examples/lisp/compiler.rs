//! From text to stack code. Nothing here touches the heap.

use crate::Result;

const MAX_NESTING: usize = 200;

#[derive(Clone, Copy)]
pub enum Builtin {
    Add,
    Subtract,
    Less,
    List,
    Box,
    Get,
    Set,
    Spawn,
    Join,
    Collect,
}

pub enum Op {
    Int(i64),
    Text(String),
    Argument(usize),
    Captured(usize),
    Global(usize),
    Define(usize),
    /// Makes a closure of the `captures` values on top of the stack.
    Closure {
        function: usize,
        captures: usize,
    },
    Call(usize),
    Builtin(Builtin, usize),
    Jump(usize),
    JumpIfFalse(usize),
    Pop,
    Return,
}

pub struct Function {
    pub arity: usize,
    pub code: Vec<Op>,
}

/// The last function is the top level.
#[derive(Default)]
pub struct Program {
    pub functions: Vec<Function>,
    pub globals: Vec<String>,
}

enum Form<'a> {
    Atom(&'a str),
    Text(&'a str),
    List(Vec<Form<'a>>),
}

/// Reads forms up to the end of the list that is `depth` deep, or of the program.
fn read<'a>(source: &mut &'a str, depth: usize) -> Result<Vec<Form<'a>>> {
    let mut forms = Vec::new();
    loop {
        let text = source.trim_start();
        let (form, rest) = match text.chars().next() {
            None if depth == 0 => return Ok(forms),
            None => return Err("unexpected end of the program".into()),
            Some(')') if depth == 0 => return Err("unexpected )".into()),
            Some('(') if depth == MAX_NESTING => return Err("too many nested forms".into()),
            Some(bracket @ ('(' | ')')) => {
                *source = &text[1..];
                if bracket == ')' {
                    return Ok(forms);
                }
                (Form::List(read(source, depth + 1)?), *source)
            }
            Some('"') => {
                text[1..].split_once('"').map(|(text, rest)| (Form::Text(text), rest)).ok_or("unclosed string")?
            }
            Some(_) => {
                let end = text.find(|next: char| next.is_whitespace() || "()".contains(next)).unwrap_or(text.len());
                (Form::Atom(&text[..end]), &text[end..])
            }
        };
        forms.push(form);
        *source = rest;
    }
}

/// A builtin, and its number of arguments if that is fixed.
fn builtin(name: &str) -> Option<(Builtin, Option<usize>)> {
    Some(match name {
        "+" => (Builtin::Add, Some(2)),
        "-" => (Builtin::Subtract, Some(2)),
        "<" => (Builtin::Less, Some(2)),
        "list" => (Builtin::List, None),
        "box" => (Builtin::Box, Some(1)),
        "get" => (Builtin::Get, Some(1)),
        "set" => (Builtin::Set, Some(2)),
        "spawn" => (Builtin::Spawn, Some(1)),
        "join" => (Builtin::Join, Some(1)),
        "collect" => (Builtin::Collect, Some(0)),
        _ => return None,
    })
}

fn index_of<T: PartialEq>(names: &mut Vec<T>, name: T) -> usize {
    names.iter().position(|known| *known == name).unwrap_or_else(|| {
        names.push(name);
        names.len() - 1
    })
}

/// A function that is being compiled.
#[derive(Default)]
struct Scope<'a> {
    arguments: Vec<&'a str>,
    /// The arguments of the functions around this one.
    outer: Vec<&'a str>,
    captured: Vec<&'a str>,
    code: Vec<Op>,
}

impl<'a> Scope<'a> {
    fn load(&mut self, program: &mut Program, name: &'a str) -> Op {
        match self.arguments.iter().position(|&argument| argument == name) {
            Some(index) => Op::Argument(index),
            None if self.outer.contains(&name) => Op::Captured(index_of(&mut self.captured, name)),
            None => Op::Global(index_of(&mut program.globals, name.into())),
        }
    }

    fn sequence(&mut self, program: &mut Program, forms: &[Form<'a>]) -> Result<()> {
        let (last, others) = forms.split_last().ok_or("a body cannot be empty")?;
        for form in others {
            self.form(program, form)?;
            self.code.push(Op::Pop);
        }
        self.form(program, last)
    }

    /// Adds the function to the program, and returns the names that it captures.
    fn finish(mut self, program: &mut Program, body: &[Form<'a>]) -> Result<Vec<&'a str>> {
        self.sequence(program, body)?;
        self.code.push(Op::Return);
        program.functions.push(Function { arity: self.arguments.len(), code: self.code });
        Ok(self.captured)
    }

    fn closure(&mut self, program: &mut Program, names: &[Form<'a>], body: &[Form<'a>]) -> Result<Op> {
        let name = |form: &Form<'a>| if let Form::Atom(name) = *form { Ok(name) } else { Err("expected a name") };
        let arguments = names.iter().map(name).collect::<std::result::Result<_, _>>()?;
        let inner = Scope { arguments, outer: [&self.outer[..], &self.arguments].concat(), ..Scope::default() };
        let captured = inner.finish(program, body)?;
        for name in &captured {
            let load = self.load(program, name);
            self.code.push(load);
        }
        Ok(Op::Closure { function: program.functions.len() - 1, captures: captured.len() })
    }

    /// Compiles `form`, and leaves room for a jump after it.
    fn form_and_jump(&mut self, program: &mut Program, form: &Form<'a>) -> Result<usize> {
        self.form(program, form)?;
        self.code.push(Op::Jump(0));
        Ok(self.code.len() - 1)
    }

    fn form(&mut self, program: &mut Program, form: &Form<'a>) -> Result<()> {
        let op = match form {
            Form::Text(text) => Op::Text(text.to_string()),
            Form::Atom(atom) => atom.parse().map_or_else(|_| self.load(program, atom), Op::Int),
            Form::List(forms) => match &forms[..] {
                [] => return Err("an empty form".into()),
                [Form::Atom("do"), body @ ..] => return self.sequence(program, body),
                [Form::Atom("fn"), Form::List(names), body @ ..] => self.closure(program, names, body)?,
                [Form::Atom("def"), Form::Atom(name), value] => {
                    self.form(program, value)?;
                    Op::Define(index_of(&mut program.globals, name.to_string()))
                }
                [Form::Atom("if"), test, then, otherwise] => {
                    let (branch, skip) = (self.form_and_jump(program, test)?, self.form_and_jump(program, then)?);
                    self.form(program, otherwise)?;
                    (self.code[branch], self.code[skip]) = (Op::JumpIfFalse(skip + 1), Op::Jump(self.code.len()));
                    return Ok(());
                }
                [Form::Atom(name), arguments @ ..] if let Some((builtin, arity)) = builtin(name) => {
                    if arity.is_some_and(|arity| arity != arguments.len()) {
                        return Err("wrong number of arguments".into());
                    }
                    arguments.iter().try_for_each(|argument| self.form(program, argument))?;
                    Op::Builtin(builtin, arguments.len())
                }
                call => {
                    call.iter().try_for_each(|part| self.form(program, part))?;
                    Op::Call(call.len() - 1)
                }
            },
        };
        self.code.push(op);
        Ok(())
    }
}

pub fn compile(mut source: &str) -> Result<Program> {
    let mut program = Program::default();
    Scope::default().finish(&mut program, &read(&mut source, 0)?)?;
    Ok(program)
}
