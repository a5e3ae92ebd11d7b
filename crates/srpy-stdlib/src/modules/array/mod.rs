//! `array`

mod element;
mod iterator;
mod methods;

use element::{Element, Stored, TYPE_CODES, checked_code_point};
use srpy_runtime::base::text::BytesExt;
use srpy_runtime::core::types::bytearray::{ByteArray, Editor};
use srpy_runtime::core::types::bytes::try_to_vec;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

#[derive(Object)]
pub struct Array {
    element: Leaf<Element>,
    /// Whole elements.
    memory: Owned<ByteArray>,
}

impl Array {
    fn of(element: Element, bytes: Vec<u8>) -> Array {
        Array { element: Leaf(element), memory: ByteArray::from_vec(bytes) }
    }

    #[inline]
    fn len(&self, thread: &mut Thread) -> usize {
        self.memory.len(thread) / self.element.size()
    }

    #[inline]
    fn get(&self, thread: &mut Thread, index: usize) -> PyResult<Option<Value>> {
        let size = self.element.size();
        self.memory
            .read(thread, |bytes| bytes.chunks_exact(size).nth(index).map(|item| self.element.unpack(item)).transpose())
    }

    /// Runs an edit that may change the size.
    #[inline]
    fn resize<R>(&self, thread: &mut Thread, edit: impl FnOnce(&mut Editor<'_>) -> PyResult<R>) -> PyResult<R> {
        let outcome = self.memory.edit(thread, edit).catch::<exc::BufferError>(thread)?;
        outcome.ok_or_else(|| error!(BufferError, "cannot resize an array that is exporting buffers"))
    }

    fn push_bytes(&self, thread: &mut Thread, bytes: &[u8]) -> PyResult<()> {
        if !bytes.len().is_multiple_of(self.element.size()) {
            return Err(error!(ValueError, "bytes length not a multiple of item size"));
        }
        self.resize(thread, |memory| memory.extend(bytes))
    }

    fn push_all(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        let mut items = vm.iterate(iterable)?;
        while let Some(item) = items.next(vm)? {
            self.append(vm, item.view())?;
        }
        Ok(())
    }

    fn push_text(&self, thread: &mut Thread, text: &Str) -> PyResult<()> {
        let mut bytes = Vec::new();
        text.code_points().try_for_each(|code| bytes.try_extend(&code.to_ne_bytes()))?;
        self.push_bytes(thread, &bytes)
    }

    fn to_text(&self, thread: &mut Thread) -> PyResult<Owned<Str>> {
        let mut text = StrBuilder::default();
        self.memory
            .snapshot(thread)
            .chunks_exact(4)
            .try_for_each(|item| text.push_code_point(checked_code_point(item)?))?;
        text.finish()
    }

    /// Where `value` first is, in a range of positions.
    fn find(&self, vm: &mut Vm, value: ValueRef<'_>, range: std::ops::Range<usize>) -> PyResult<Option<usize>> {
        for index in range {
            let Some(item) = self.get(vm, index)? else { break };
            if vm.equals(item.view(), value)? {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    fn create(
        vm: &mut Vm,
        class: Ref<'_, Type>,
        element: Element,
        initial: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Array>> {
        let array = Array::of(element, Vec::new()).into_instance_of(vm, class)?;
        let Some(initial) = initial else { return Ok(array) };
        let refuse =
            |what| Err(error!(TypeError, "cannot use {what} to initialize an array with typecode '{}'", element.code));
        match (
            initial.downcast::<Str>(),
            initial.downcast::<Array>(),
            srpy_runtime::core::types::bytes::Subject::of(vm, initial),
        ) {
            (Some(_), ..) if !element.is_character => return refuse("a str"),
            (_, Some(other), _) if other.element.is_character && !element.is_character => {
                return refuse("a unicode array");
            }
            (Some(text), ..) => array.push_text(vm, &text),
            (_, Some(other), _) if other.element.code == element.code => array.extend(vm, initial),
            (.., Some(bytes)) => array.push_bytes(vm, &bytes),
            _ => array.push_all(vm, initial),
        }?;
        Ok(array)
    }
}

fn swap_bytes(bytes: &mut [u8], size: usize) {
    bytes.chunks_exact_mut(size).for_each(<[u8]>::reverse);
}

pub struct ArrayModule;

/// Compact sequences of numbers or characters of one machine type.
#[module(name = "array", classes(Array))]
impl ArrayModule {
    #[init]
    fn complete(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "ArrayType", Array::class())?;
        module.add(vm, "typecodes", TYPE_CODES)?;
        let sequence = vm.import_attr("_collections_abc", name!("MutableSequence"))?;
        vm.call_method(sequence.view(), name!("register"), &[Array::class().any()]).map(drop)
    }

    /// Rebuild a pickled array, which another kind of machine may have written.
    fn _array_reconstructor(
        vm: &mut Vm,
        class: ValueRef<'_>,
        typecode: ValueRef<'_>,
        format: i32,
        items: ValueRef<'_>,
    ) -> PyResult<Owned<Array>> {
        let not_class = || error!(TypeError, "first argument must be a type object, not {}", class.type_name());
        let class = class.downcast::<Type>().ok_or_else(not_class)?;
        if !class.is_subclass(vm, Array::class()) {
            return Err(error!(TypeError, "{} is not a subtype of array.array", class.display_name()));
        }
        let mut element = Element::named("_array_reconstructor", 2, typecode)?;
        let (stored, is_big_endian) = Stored::numbered(format as usize)
            .ok_or_else(|| error!(ValueError, "third argument must be a valid machine format code."))?;
        let not_bytes = || error!(TypeError, "fourth argument should be bytes, not {}", items.type_name());
        let bytes = items.downcast::<Bytes>().ok_or_else(not_bytes)?.payload().as_bytes();
        let item = match stored {
            Stored::Numbers(item) => item,
            Stored::Text(size) => {
                let encoding = format!("utf-{}-{}", 8 * size, if is_big_endian { "be" } else { "le" });
                let text = vm.decode(bytes, &encoding, "surrogatepass")?;
                return Array::create(vm, class, element, Some(text.any()));
            }
        };
        if bytes.len() % item.size() != 0 {
            return Err(error!(ValueError, "string length is not a multiple of itemsize"));
        }
        if element.item != item {
            let mut candidates = (0..TYPE_CODES.len()).filter_map(|at| Element::of(&TYPE_CODES[at..=at]));
            element = candidates.rfind(|other| other.item == item && !other.is_character).unwrap_or(element);
        }
        let mut bytes = try_to_vec(bytes)?;
        if is_big_endian != cfg!(target_endian = "big") {
            swap_bytes(&mut bytes, item.size());
        }
        Array::of(element, bytes).into_instance_of(vm, class)
    }
}
