//! The modules that expose the compiler.

mod opcode;
mod tokenize;
pub(crate) mod tree;

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[opcode::Opcode::MODULE, tokenize::Tokenize::MODULE, tree::Grammar::MODULE];
