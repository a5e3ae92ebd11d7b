//! Frames, and the ways into and out of them. It knows no handler.

#[forbid(unsafe_code)]
mod bind;
mod data_stack;
pub mod entering;
pub mod events;
mod instrument;
pub mod introspect;
pub mod line_jump;
mod point;
mod raw_frame;
mod scan;
pub mod suspend;
pub mod unwind;

pub use data_stack::{EntryPoint, FrameStack, Tier};
pub use point::Point;
pub use raw_frame::{RawFrame, flag, step_on};
pub use scan::{STACKS, with_frames_scanned};
