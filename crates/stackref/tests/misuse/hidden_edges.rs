use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Mutex;

use stackref::{Object, Owned};

#[derive(Object)]
struct Unsynchronised(RefCell<Owned>);

#[derive(Object)]
struct BehindALock(Mutex<Owned>);

#[derive(Object)]
struct TracedTwice(Rc<Owned>);

fn main() {}
