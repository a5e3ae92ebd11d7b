//! The language's objects. Integers, truth values, strings and lists come with the crate.

use std::sync::Mutex;
use std::thread::JoinHandle;

use stackref::cell::Field;
use stackref::{Blueprint, Handle, Leaf, Object, Owned, Ref, Slice, Str, Tail};

use crate::Result;

const MAX_SHOWN_DEPTH: usize = 20;

#[derive(Object)]
#[repr(C)]
pub struct Closure {
    pub function: usize,
    pub captured: Tail<Owned>,
}

impl Closure {
    pub fn new(function: usize, captured: impl ExactSizeIterator<Item = Owned>) -> Result<Owned<Closure>> {
        Ok(Blueprint::default().build_with_tail(Closure { function, captured: Tail::default() }, captured)?)
    }
}

#[derive(Object)]
pub struct Mutable(pub Field);

#[derive(Object)]
pub struct Task(pub Leaf<Mutex<Option<JoinHandle<Result<Handle>>>>>);

/// It has a slot for each global.
#[derive(Object)]
pub struct Globals;

pub fn int(value: i64) -> Result<Owned> {
    Ok(Ref::int(value).ok_or("integer overflow")?.own())
}

pub fn show(value: Ref<'_>, depth: usize) -> String {
    if let Some(list) = value.downcast::<Slice>().filter(|_| depth < MAX_SHOWN_DEPTH) {
        format!("({})", list.iter().map(|item| show(item.view(), depth + 1)).collect::<Vec<_>>().join(" "))
    } else if let Some(text) = value.downcast::<Str>() {
        text.to_string()
    } else {
        value.as_bool().map_or_else(|| format!("{value:?}"), |truth| truth.to_string())
    }
}
