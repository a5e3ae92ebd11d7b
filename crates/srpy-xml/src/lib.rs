//! An incremental, non-validating XML 1.0 parser. **Internal to `srpy`: nothing here is stable.**
//!
//! Its events, error codes and positions are those of Expat, which Python's library is written against. But it is
//! pulled: [`Parser::feed`] takes bytes, and [`Parser::next_event`] gives events until it needs more. So no caller's
//! code runs inside it. Nothing in it recurses, and it opens no file: an external entity is an event.
//!
//! | module | job |
//! | --- | --- |
//! | `input` | bytes to UTF-8, and offsets to lines and columns |
//! | `lexer` | text to tokens |
//! | `declaration`, `dtd` | the grammar of a DTD, and what is remembered of one |
//! | `parser` | tokens to events |
//! | `limits` | the bounds on entity expansion |
#![forbid(unsafe_code)]

mod declaration;
mod dtd;
mod error;
mod event;
mod input;
mod lexer;
mod limits;
mod parser;

pub use error::Error;
pub use event::{Construct, Declaration, Event, ExternalId, Particle, ParticleKind, Quantifier, StartTag};
pub use input::Position;
pub use limits::{Limit, Resource};
pub use parser::{Options, ParameterEntities, Parser};
