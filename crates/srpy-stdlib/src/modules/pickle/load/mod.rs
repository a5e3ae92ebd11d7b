//! A pickle to objects: the loop of the pickle machine. It never recurses, however deep the data is.

mod input;
mod memo;
mod objects;
mod stack;
mod text;

use std::sync::atomic::Ordering::Relaxed;

use num_bigint::BigInt;
use srpy_runtime::core::protocol::codec::utf8;
use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::memoryview::MemoryView;
use srpy_runtime::core::types::set::{FrozenSet, Set};
use srpy_runtime::prelude::*;

pub use self::input::{File, Input};
pub use self::memo::Memo;
use self::stack::Stack;
use super::buffer::view_of;
use super::{HIGHEST_PROTOCOL, Unpickler, names, opcode as op, unpickling_error};

pub struct Options<'a> {
    pub fix_imports: bool,
    /// How Python 2's strings are decoded.
    pub encoding: &'a str,
    pub errors: &'a str,
    /// An iterator over the buffers that are out of band.
    pub buffers: Option<ValueRef<'a>>,
}

/// Reads one pickle. `owner` is the object whose `find_class` and `persistent_load` are to be used.
pub fn load(
    vm: &mut Vm,
    input: Input<'_>,
    options: Options<'_>,
    owner: Option<Ref<'_, Unpickler>>,
    memo: &mut Memo,
) -> PyResult {
    let mut loader = Loader { input, stack: Stack::new(), memo, protocol: 0, options, owner };
    loader.run(vm)?;
    loader.input.finish(vm)?;
    loader.stack.pop()
}

pub fn no_persistent_load() -> PyErr {
    unpickling_error("A load persistent id instruction was encountered, but no persistent_load function was specified.")
}

struct Loader<'a> {
    input: Input<'a>,
    stack: Stack,
    memo: &'a mut Memo,
    protocol: u8,
    options: Options<'a>,
    owner: Option<Ref<'a, Unpickler>>,
}

/// A number in two's complement.
fn long(bytes: &[u8]) -> PyResult {
    let mut word = [if bytes.last().is_some_and(|last| *last >= 0x80) { 0xFF } else { 0 }; 8];
    match word.get_mut(..bytes.len()) {
        Some(low) => low.copy_from_slice(bytes),
        None => {
            return Int::reserve(bytes.len() as u64 * 8).map(|()| Int::from_big(BigInt::from_signed_bytes_le(bytes)));
        }
    }
    Ok(int(i64::from_le_bytes(word)))
}

impl Loader<'_> {
    /// Runs up to `STOP`. The instructions of ordinary data are here, and the others out of line.
    fn run(&mut self, vm: &mut Vm) -> PyResult<()> {
        loop {
            vm.check_interrupts()?;
            let value = match self.input.opcode(vm)? {
                op::BININT1 => int(self.input.number::<1>(vm)? as i64),
                op::BININT2 => int(self.input.number::<2>(vm)? as i64),
                op::BININT => int(i32::from_le_bytes(self.input.array(vm)?).into()),
                op::BINFLOAT => float(f64::from_be_bytes(self.input.array(vm)?)),
                op::NONE => none(),
                op::NEWTRUE => boolean(true),
                op::NEWFALSE => boolean(false),
                op::SHORT_BINUNICODE => self.string::<1>(vm)?,
                op::BINUNICODE => self.string::<4>(vm)?,
                op::BINGET => self.input.number::<1>(vm).and_then(|index| self.recall(vm, index))?,
                op::LONG_BINGET => self.input.number::<4>(vm).and_then(|index| self.recall(vm, index))?,
                op::EMPTY_LIST => List::default().into_object().into_any(),
                op::EMPTY_DICT => Dict::new().into_any(),
                op::EMPTY_TUPLE => Tuple::empty().into_any(),
                opcode @ op::TUPLE1..=op::TUPLE3 => {
                    let start = self.stack.last(usize::from(opcode - op::TUPLE1) + 1)?;
                    Tuple::new(self.stack.drain(start))?.into_any()
                }
                op::STOP => return Ok(()),
                op::MEMOIZE => {
                    self.memo.push(vm, self.stack.top()?)?;
                    continue;
                }
                op::MARK => {
                    self.stack.mark()?;
                    continue;
                }
                opcode => match self.act(vm, opcode)? {
                    true => continue,
                    false => self.make(vm, opcode)?,
                },
            };
            self.stack.push(value)?;
        }
    }

    /// Runs an instruction that pushes nothing, and returns whether `opcode` is one.
    #[inline(never)]
    fn act(&mut self, vm: &mut Vm, opcode: u8) -> PyResult<bool> {
        match opcode {
            op::APPEND | op::APPENDS => {
                let start = if opcode == op::APPEND { self.stack.last(1) } else { self.stack.pop_mark() }?;
                let (sequence, items) = self.stack.container_and_items(start)?;
                objects::extend(vm, sequence.view(), items)?;
            }
            op::SETITEM | op::SETITEMS => {
                let start = if opcode == op::SETITEM { self.stack.last(2) } else { self.stack.pop_mark() }?;
                let (mapping, items) = self.stack.container_and_items(start)?;
                objects::set_items(vm, mapping.view(), items, "SETITEMS")?;
            }
            op::ADDITEMS => {
                let start = self.stack.pop_mark()?;
                let (set, items) = self.stack.container_and_items(start)?;
                objects::add_members(vm, set.view(), items)?;
            }
            op::BINPUT | op::LONG_BINPUT => {
                let index = if opcode == op::BINPUT { self.input.number::<1>(vm) } else { self.input.number::<4>(vm) }?;
                self.memo.put(vm, index, self.stack.top()?)?;
            }
            op::PUT => {
                let (line, object) = (text::non_empty(self.input.line(vm)?)?, self.stack.top()?);
                let index =
                    usize::try_from(text::index(vm, line)?).map_err(|_| error!(ValueError, "negative PUT argument"))?;
                self.memo.put(vm, index, object)?;
            }
            op::BUILD => {
                let state = self.stack.last(2).and_then(|_| self.stack.pop())?;
                objects::set_state(vm, self.stack.top()?.view(), state.view())?;
            }
            op::POP => self.stack.discard()?,
            op::POP_MARK => drop(self.marked()?),
            op::PROTO => {
                [self.protocol] = self.input.array(vm)?;
                if self.protocol > HIGHEST_PROTOCOL {
                    return Err(error!(ValueError, "unsupported pickle protocol: {}", self.protocol));
                }
                self.owner.inspect(|owner| owner.protocol.store(self.protocol, Relaxed));
            }
            op::FRAME => {
                let len = self.length::<8>(vm, "FRAME length exceeds system's maximum")?;
                self.input.enter_frame(vm, len)?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Runs an instruction that pushes a value, and returns that.
    #[inline(never)]
    fn make(&mut self, vm: &mut Vm, opcode: u8) -> PyResult {
        match opcode {
            op::INT => self.input.line(vm).and_then(|line| text::integer_or_bool(vm, line)),
            op::LONG => {
                let line = text::non_empty(self.input.line(vm)?)?;
                text::integer(vm, line.strip_suffix(b"L").unwrap_or(line))
            }
            op::LONG1 => long(self.counted::<1>(vm, "")?),
            op::LONG4 => long(self.counted_by_signed(vm, "LONG")?),
            op::FLOAT => text::real(self.input.line(vm)?).map(float),

            op::UNICODE => self.input.line(vm).and_then(|line| text::escaped(vm, line)),
            op::BINUNICODE8 => self.string::<8>(vm),
            op::SHORT_BINBYTES => self.counted::<1>(vm, "")?.into_value(),
            op::BINBYTES => self.counted::<4>(vm, "")?.into_value(),
            op::BINBYTES8 => self.counted::<8>(vm, "BINBYTES exceeds system's maximum size")?.into_value(),
            op::BYTEARRAY8 => {
                ByteArray::new(self.counted::<8>(vm, "BYTEARRAY8 exceeds system's maximum size")?).into_value()
            }
            op::STRING | op::BINSTRING | op::SHORT_BINSTRING => self.string_of_python_2(vm, opcode),
            op::NEXT_BUFFER => {
                let complaint = "pickle stream refers to out-of-band data but no *buffers* argument was given";
                let buffers = self.options.buffers.ok_or_else(|| unpickling_error(complaint))?;
                vm.next(buffers)?.ok_or_else(|| unpickling_error("not enough out-of-band buffers"))
            }
            op::READONLY_BUFFER => {
                let buffer = self.stack.pop()?;
                let mut view = view_of(vm, buffer.view())?;
                Ok(if std::mem::replace(&mut view.is_readonly, true) {
                    buffer
                } else {
                    MemoryView::new(view).into_any()
                })
            }

            op::TUPLE => Tuple::new(self.marked()?).into_value(),
            op::LIST => List::new(self.marked()?).into_value(),
            op::DICT => {
                let dict = Dict::new().into_any();
                objects::set_items(vm, dict.view(), self.marked()?, "DICT").map(|()| dict)
            }
            op::EMPTY_SET => Set::new().into_value(),
            op::FROZENSET => FrozenSet::from_items(vm, Owned::view_all(self.marked()?.as_slice())).into_value(),
            op::DUP => self.stack.top(),
            op::GET => {
                let index = self.input.line(vm).and_then(|line| text::index(vm, line))?;
                usize::try_from(index).map_or_else(|_| Err(not_in_memo(index)), |index| self.recall(vm, index))
            }

            op::GLOBAL => self.global_by_lines(vm, "utf-8"),
            op::STACK_GLOBAL => {
                let (name, module) = (self.stack.pop()?, self.stack.pop()?);
                if !name.view().is_exactly::<Str>() || !module.view().is_exactly::<Str>() {
                    return Err(unpickling_error("STACK_GLOBAL requires str"));
                }
                self.find_class(vm, [module.view(), name.view()])
            }
            op::EXT1 | op::EXT2 | op::EXT4 => {
                let code = match opcode {
                    op::EXT1 => self.input.number::<1>(vm)? as i64,
                    op::EXT2 => self.input.number::<2>(vm)? as i64,
                    _ => i32::from_le_bytes(self.input.array(vm)?).into(),
                };
                names::find_extension(vm, code, |vm, global| self.find_class(vm, global))
            }
            op::REDUCE => {
                let (arguments, callable) = (self.stack.pop()?, self.stack.pop()?);
                let arguments =
                    arguments.downcast::<Tuple>().map_err(|_| error!(TypeError, "argument list must be a tuple"))?;
                vm.call(callable.view(), arguments.as_slice())
            }
            op::NEWOBJ | op::NEWOBJ_EX => {
                let keywords = (opcode == op::NEWOBJ_EX).then(|| self.stack.pop()).transpose()?;
                let (arguments, class) = (self.stack.pop()?, self.stack.pop()?);
                objects::new_object(vm, class.view(), arguments.view(), keywords.as_ref().map(Owned::view))
            }
            op::INST => {
                let arguments = Tuple::new(self.marked()?)?;
                let class = self.global_by_lines(vm, "ascii")?;
                objects::instantiate(vm, class.view(), arguments.as_slice())
            }
            op::OBJ => {
                let values = self.marked()?;
                match Owned::view_all(values.as_slice()) {
                    [class, arguments @ ..] => objects::instantiate(vm, *class, arguments),
                    [] => Err(unpickling_error("unpickling stack underflow")),
                }
            }
            op::PERSID | op::BINPERSID => self.persistent(vm, opcode),

            b' '..=b'~' if opcode != b'\'' && opcode != b'\\' => {
                Err(unpickling_error(format_args!("invalid load key, '{}'.", char::from(opcode))))
            }
            _ => Err(unpickling_error(format_args!("invalid load key, '\\x{opcode:02x}'."))),
        }
    }

    /// Takes the last mark and the values after it.
    fn marked(&mut self) -> PyResult<std::vec::Drain<'_, Value>> {
        let start = self.stack.pop_mark()?;
        Ok(self.stack.drain(start))
    }

    #[inline(always)]
    fn recall(&self, vm: &mut Vm, index: usize) -> PyResult {
        self.memo.get(vm, index)?.ok_or_else(|| not_in_memo(index as isize))
    }

    /// A length of `N` bytes. `excess` starts the message for one that no object can have.
    #[inline(always)]
    fn length<const N: usize>(&mut self, vm: &mut Vm, excess: &str) -> PyResult<usize> {
        match self.input.number::<N>(vm)? {
            len if len > isize::MAX as usize => Err(error!(OverflowError, "{excess} of {} bytes", isize::MAX)),
            len => Ok(len),
        }
    }

    /// The bytes that follow their length.
    #[inline(always)]
    fn counted<const N: usize>(&mut self, vm: &mut Vm, excess: &str) -> PyResult<&[u8]> {
        let len = self.length::<N>(vm, excess)?;
        self.input.bytes(vm, len)
    }

    fn counted_by_signed(&mut self, vm: &mut Vm, opcode: &str) -> PyResult<&[u8]> {
        let len = usize::try_from(i32::from_le_bytes(self.input.array(vm)?));
        self.input
            .bytes(vm, len.map_err(|_| unpickling_error(format_args!("{opcode} pickle has negative byte count")))?)
    }

    #[inline(always)]
    fn string<const N: usize>(&mut self, vm: &mut Vm) -> PyResult {
        let bytes = self.counted::<N>(vm, "BINUNICODE exceeds system's maximum size")?;
        if bytes.is_ascii() {
            Str::from_ascii(bytes).into_value()
        } else {
            utf8::decode(vm, bytes, "surrogatepass", true)?.0.into_value()
        }
    }

    fn string_of_python_2(&mut self, vm: &mut Vm, opcode: u8) -> PyResult {
        let bytes = match opcode {
            op::STRING => self.input.line(vm).and_then(|line| text::quoted(vm, line)),
            op::BINSTRING => self.counted_by_signed(vm, "BINSTRING")?.into_value(),
            _ => self.counted::<1>(vm, "")?.into_value(),
        }?;
        if self.options.encoding == "bytes" {
            return Ok(bytes);
        }
        let bytes = vm.bytes_like(bytes.view())?;
        vm.decode(&bytes, self.options.encoding, self.options.errors).into_value()
    }

    fn find_class(&self, vm: &mut Vm, global: [ValueRef<'_>; 2]) -> PyResult {
        match self.owner {
            Some(owner) => vm.call_method(owner.any(), name!("find_class"), &global),
            None => names::find_class(vm, global, self.protocol, self.options.fix_imports),
        }
    }

    /// The object whose module and name are on the next two lines.
    fn global_by_lines(&mut self, vm: &mut Vm, encoding: &str) -> PyResult {
        let mut identifier = || {
            let line = text::non_empty(self.input.line(vm)?)?;
            vm.decode(line, encoding, "strict")
        };
        let (module, name) = (identifier()?, identifier()?);
        self.find_class(vm, [module.any(), name.any()])
    }

    fn persistent(&mut self, vm: &mut Vm, opcode: u8) -> PyResult {
        let id = match opcode {
            op::BINPERSID => self.stack.pop()?,
            _ => match self.input.line(vm)? {
                line if line.is_ascii() => Str::from_ascii(line)?.into_any(),
                _ => return Err(unpickling_error("persistent IDs in protocol 0 must be ASCII strings")),
            },
        };
        vm.call_method(self.owner.ok_or_else(no_persistent_load)?.any(), name!("persistent_load"), &[id.view()])
    }
}

#[cold]
fn not_in_memo(index: isize) -> PyErr {
    unpickling_error(format_args!("Memo value not found at index {index}"))
}
