//! The instructions and the locals of a code object that a program puts together.

use srpy_compiler::tables::Unpacked;
use srpy_compiler::{Argument, Instruction, Local, LocalKind, Opcode};

const HIDDEN: &str = ".hidden";

pub(super) struct Body {
    pub instructions: Vec<Instruction>,
    pub is_class_body: bool,
    pub locals: Vec<Local>,
}

/// `co_varnames`, `co_cellvars` and `co_freevars`
pub(super) struct Names {
    pub plain: Vec<Box<str>>,
    pub cells: Vec<Box<str>>,
    pub frees: Vec<Box<str>>,
}

fn locals_of<'a>(names: impl IntoIterator<Item = &'a Box<str>>, kind: LocalKind) -> impl Iterator<Item = Local> {
    names.into_iter().map(move |name| Local { name: name.clone(), kind })
}

impl Names {
    /// Names the locals of some bytecode. The error says why the two do not belong together.
    pub fn fit(&self, unpacked: Unpacked) -> Result<Body, String> {
        let Unpacked { mut instructions, is_class_body, locals } = unpacked;
        let named = locals.into_iter().map(|(kind, index)| {
            let names = match kind {
                LocalKind::Plain => &self.plain,
                LocalKind::Cell => &self.cells,
                LocalKind::Free => &self.frees,
                LocalKind::Hidden => return Some(Local { name: HIDDEN.into(), kind }),
            };
            Some(Local { name: names.get(index as usize)?.clone(), kind })
        });
        let mut locals: Vec<_> = named.collect::<Option<_>>().ok_or("it has more variables than names")?;
        if locals.iter().filter(|local| local.kind == LocalKind::Free).count() != self.frees.len() {
            return Err("co_freevars does not match co_code".into());
        }
        // The names that the bytecode does not place come before the free variables.
        let is_laid_out = !locals.is_empty();
        let first_free = locals.len() - self.frees.len();
        let placed: hashbrown::HashSet<_> = locals[..first_free].iter().map(|local| local.name.clone()).collect();
        let others = locals_of(self.plain.iter().filter(|name| !placed.contains(*name)), LocalKind::Plain);
        let cells = locals_of(self.cells.iter().filter(|name| !placed.contains(*name)), LocalKind::Cell);
        let others: Vec<_> = others.chain(cells).collect();
        for instruction in instructions.iter_mut().filter(|it| is_laid_out && it.op.argument() == Argument::Local) {
            if instruction.arg as usize >= first_free {
                instruction.arg = instruction.arg.saturating_add(others.len() as u32);
            }
        }
        locals.splice(first_free..first_free, others);
        Ok(Body { instructions, is_class_body, locals })
    }

    /// Takes the place of bytecode that is not ours, as in the code that is made only to be shown in a traceback.
    /// It raises the class with the name at the index `class`, with the constant at the index `message`.
    pub fn raising(&self, has_namespace: bool, class: u32, message: u32) -> Body {
        let namespace = has_namespace.then(|| Local { name: HIDDEN.into(), kind: LocalKind::Hidden });
        let own = locals_of(&self.plain, LocalKind::Plain).chain(locals_of(&self.cells, LocalKind::Cell));
        let locals = namespace.into_iter().chain(own).chain(locals_of(&self.frees, LocalKind::Free)).collect();
        let closure = (!self.frees.is_empty()).then_some((Opcode::CopyFreeVars, self.frees.len() as u32));
        let raise = [
            (Opcode::Resume, 0),
            (Opcode::LoadGlobal, class),
            (Opcode::LoadConst, message),
            (Opcode::Call, 1),
            (Opcode::Raise, 1),
        ];
        let instructions = closure.into_iter().chain(raise).map(|(op, arg)| Instruction { op, arg }).collect();
        Body { instructions, is_class_body: false, locals }
    }
}
