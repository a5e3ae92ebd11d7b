//! The interpreter. A frame is a run of the stack: the closure, its arguments, then the operands.

use std::sync::{Arc, Mutex};

use stackref::cell::Field;
use stackref::{Blueprint, Handle, Leaf, Object, Owned, Ref, Slice, Stack, Str, Thread};

use crate::Result;
use crate::compiler::{Builtin, Op, Program};
use crate::values::{Closure, Globals, Mutable, Task, int, show};

const MAX_FRAMES: usize = 10_000;

/// What all the threads of a program have.
struct World {
    program: Program,
    globals: Handle<Globals>,
}

struct Frame<'a> {
    code: &'a [Op],
    next: usize,
    base: usize,
}

fn at(stack: &Stack, index: usize) -> Ref<'_> {
    stack.get(index).expect("this language pushes no null")
}

fn expect<'a, T: Object>(value: Ref<'a>, what: &str) -> Result<Ref<'a, T>> {
    value.downcast().ok_or_else(|| format!("expected {what}").into())
}

/// Starts a frame of the closure at `base`.
fn enter<'a>(world: &'a World, stack: &Stack, base: usize) -> Result<Frame<'a>> {
    let function = &world.program.functions[expect::<Closure>(at(stack, base), "a function")?.function];
    if function.arity != stack.len() - base - 1 {
        return Err("wrong number of arguments".into());
    }
    Ok(Frame { code: &function.code, next: 0, base })
}

fn call(thread: &mut Thread, world: &Arc<World>, closure: Ref<'_>) -> Result<Owned> {
    let (mut stack, mut callers) = (Stack::new(thread), Vec::new());
    stack.push(thread, closure);
    let mut frame = enter(world, &stack, 0)?;
    loop {
        let (op, len) = (&frame.code[frame.next], stack.len());
        frame.next += 1;
        match *op {
            Op::Int(value) => stack.push_owned(thread, int(value)?),
            Op::Text(ref text) => stack.push_owned(thread, Str::new(text)?),
            // The commonest load counts nothing.
            Op::Argument(index) => stack.push_borrow(thread, frame.base + 1 + index),
            Op::Captured(index) => {
                let value = expect::<Closure>(at(&stack, frame.base), "a function")?.captured[index].clone();
                stack.push_owned(thread, value);
            }
            Op::Global(index) => {
                let value = world.globals.view().slot(thread, index);
                stack.push(thread, value.ok_or_else(|| format!("{} is not defined", world.program.globals[index]))?);
            }
            Op::Define(index) => {
                let value = at(&stack, len - 1);
                // Every thread will load it, and none need count it.
                value.downcast::<Closure>().inspect(|function| _ = function.defer(thread));
                world.globals.view().edit_slots(thread, |slots| slots.replace(index, value.own()));
            }
            Op::Closure { function, captures } => {
                let closure = Closure::new(function, (len - captures..len).map(|index| at(&stack, index).own()))?;
                stack.truncate(thread, len - captures);
                stack.push_owned(thread, closure);
            }
            Op::Builtin(builtin, count) => {
                let result = apply(thread, world, builtin, &stack, len - count)?;
                stack.truncate(thread, len - count);
                stack.push_owned(thread, result);
            }
            Op::Call(count) => {
                // The language has no loops, so calls are all the safepoints that it needs.
                if thread.poll() {
                    thread.safepoint();
                }
                if callers.len() == MAX_FRAMES {
                    return Err("too many nested calls".into());
                }
                callers.push(std::mem::replace(&mut frame, enter(world, &stack, len - count - 1)?));
            }
            Op::Return => {
                stack.return_to(thread, frame.base);
                let Some(caller) = callers.pop() else { return Ok(at(&stack, 0).own()) };
                frame = caller;
            }
            Op::Jump(target) => frame.next = target,
            Op::JumpIfFalse(target) => {
                if at(&stack, len - 1).as_bool() == Some(false) {
                    frame.next = target;
                }
                stack.truncate(thread, len - 1);
            }
            Op::Pop => stack.truncate(thread, len - 1),
        }
    }
}

/// The arguments are the slots from `base` up.
fn apply(thread: &mut Thread, world: &Arc<World>, builtin: Builtin, stack: &Stack, base: usize) -> Result<Owned> {
    let argument = |index: usize| at(stack, base + index);
    let number = |index: usize| argument(index).as_int().ok_or("expected an integer");
    Ok(match builtin {
        Builtin::Add => match (argument(0).downcast::<Str>(), argument(1).downcast::<Str>()) {
            (Some(left), Some(right)) => Str::concat(&[&left, &right])?.into_any(),
            _ => int(number(0)? + number(1)?)?,
        },
        Builtin::Subtract => int(number(0)? - number(1)?)?,
        Builtin::Less => Ref::bool(number(0)? < number(1)?).own(),
        Builtin::List => Slice::new((0..stack.len() - base).map(|index| argument(index).own()))?.into_any(),
        Builtin::Box => Owned::new(Mutable(Field::new(argument(0).own()))).into_any(),
        Builtin::Get => expect::<Mutable>(argument(0), "a box")?.0.load(thread).expect("a box is never empty"),
        Builtin::Set => {
            expect::<Mutable>(argument(0), "a box")?.0.set(thread, argument(1).own());
            argument(1).own()
        }
        Builtin::Spawn => {
            let (world, function) = (Arc::clone(world), Handle::new(thread, argument(0).own()));
            let task = std::thread::Builder::new().spawn(move || {
                let mut thread = Thread::attach();
                call(&mut thread, &world, function.view()).map(|result| Handle::new(&mut thread, result))
            })?;
            Owned::new(Task(Leaf(Mutex::new(Some(task))))).into_any()
        }
        Builtin::Join => {
            let task = expect::<Task>(argument(0), "a task")?.0.lock().ok().and_then(|mut task| task.take());
            let task = task.ok_or("the task has been joined already")?;
            thread.detach(|| task.join()).map_err(|_| "the task has panicked")??.into_owned()
        }
        Builtin::Collect => int(thread.collect_all().freed as i64)?,
    })
}

/// Runs a program, and shows the value of its last form.
pub fn run(program: Program) -> Result<String> {
    let mut thread = Thread::attach();
    let slots = u16::try_from(program.globals.len()).map_err(|_| "too many globals")?;
    let globals = Handle::new(&mut thread, Blueprint::default().with_slots(slots).build(Globals));
    let top_level = Closure::new(program.functions.len() - 1, std::iter::empty())?;
    call(&mut thread, &Arc::new(World { program, globals }), top_level.any()).map(|result| show(result.view(), 0))
}
