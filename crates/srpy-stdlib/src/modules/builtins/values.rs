//! The built-in functions that say something of one value, and the built-in constants.

use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::singleton::Ellipsis;
use srpy_runtime::prelude::*;

use super::Builtins;

#[functions(VALUES)]
impl Builtins {
    #[constant]
    #[name = "None"]
    fn none() {}

    #[constant]
    #[name = "True"]
    fn truth() -> bool {
        true
    }

    #[constant]
    #[name = "False"]
    fn falsehood() -> bool {
        false
    }

    #[constant]
    #[name = "Ellipsis"]
    fn ellipsis() -> ValueRef<'static> {
        Ellipsis::get()
    }

    #[constant]
    #[name = "NotImplemented"]
    fn not_implemented() -> Value {
        not_implemented()
    }

    #[init]
    fn add_debug(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let is_debug = crate::support::config::config(vm).optimize == 0;
        module.add(vm, "__debug__", is_debug)
    }

    /// Return the number of items in a container.
    fn len(vm: &mut Vm, container: ValueRef<'_>) -> PyResult<usize> {
        vm.len(container)
    }

    /// Return an integer that is the same for all equal objects.
    fn hash(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<i64> {
        vm.hash(object)
    }

    /// Return an integer that no other live object has.
    fn id(object: ValueRef<'_>) -> usize {
        object.id()
    }

    /// Return the text that describes an object to a programmer.
    fn repr(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        vm.repr(object)
    }

    /// Return repr(object), with escapes for the characters beyond ASCII.
    fn ascii(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        vm.ascii(object)
    }

    /// Return a value as text, in the way that a format specification asks for.
    fn format(
        vm: &mut Vm,
        value: ValueRef<'_>,
        #[default(name!(""))] specification: Ref<'_, Str>,
    ) -> PyResult<Owned<Str>> {
        vm.format(value, specification)
    }

    /// Return the character that has a code point.
    fn chr(vm: &mut Vm, code: ValueRef<'_>) -> PyResult<Owned<Str>> {
        match vm.index(code).and_then(|code| vm.try_saturated_index(code.view()))? {
            Some(code @ 0..=0x10_FFFF) => Str::from_code_point(code as u32),
            _ => Err(error!(ValueError, "chr() arg not in range(0x110000)")),
        }
    }

    /// Return the code point of a character, or the value of a single byte.
    fn ord(vm: &mut Vm, character: ValueRef<'_>) -> PyResult<u32> {
        let of_bytes = |bytes: &[u8]| (bytes.len(), bytes.first().copied().map(u32::from));
        let (len, first) = if let Some(text) = character.downcast::<Str>() {
            if text.is_ascii() { of_bytes(text.as_bytes()) } else { (text.len(), text.code_points().next()) }
        } else if let Some(bytes) = character.downcast::<Bytes>() {
            of_bytes(bytes.as_bytes())
        } else if let Some(array) = character.downcast::<ByteArray>() {
            array.read(vm, of_bytes)
        } else {
            return Err(error!(TypeError, "ord() expected string of length 1, but {} found", character.type_name()));
        };
        first
            .filter(|_| len == 1)
            .ok_or_else(|| error!(TypeError, "ord() expected a character, but string of length {len} found"))
    }

    /// Call sys.breakpointhook, which by default starts the debugger.
    fn breakpoint(vm: &mut Vm, args: Args<'_>) -> PyResult {
        let hook = vm.interpreter().sys.get_str(vm, name!("breakpointhook")).map(Ref::own);
        let hook = hook.ok_or_else(|| error!(RuntimeError, "lost sys.breakpointhook"))?;
        vm.audit("builtins.breakpoint", &[hook.view()])?;
        vm.call_with(hook.view(), args)
    }
}
