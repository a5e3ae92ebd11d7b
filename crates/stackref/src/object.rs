//! How an object is laid out and made.
//!
//! ```text
//! header | payload | the tail's items, if it has a tail | slots
//! ```

use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{self, AtomicBool, AtomicPtr, AtomicU32};

use parking_lot::Mutex;

use crate::header::{Header, PRIMARY_CLASS, SINGLETON, flag};
use crate::heap::{self, AllocError};
use crate::reference::{Owned, Ref};
use crate::sync::AtomicUsize;
use crate::trace::{self, Trace, Tracer};
use crate::word::Word;
use crate::{count, thread};

const MAX_KINDS: usize = 1 << 14;
const UNREGISTERED: u32 = u32::MAX;

/// A type that can be the payload of a heap object. Derive it.
///
/// # Safety
/// `kind` always returns one `Kind::of::<Self>()`, and `tail_size` is the size of the items of the type's tail.
pub unsafe trait Object: Trace + Sized {
    #[doc(hidden)]
    const HAS_TAIL: bool;
    #[doc(hidden)]
    fn kind() -> &'static Kind;
    #[doc(hidden)]
    fn tail_size(&self) -> usize;
}

/// An [`Object`] whose last field is a [`Tail`]. Deriving `Object` implements it.
///
/// # Safety
/// `tail` returns the field that ends where `Self` ends.
pub unsafe trait Tailed: Object {
    /// What the tail holds.
    type Item: Trace;
    #[doc(hidden)]
    fn tail(&self) -> &Tail<Self::Item>;
}

/// Items stored inline after an object's other fields. It is empty until [`Blueprint::build_with_tail`] fills it.
///
/// ```
/// use stackref::{Blueprint, Object, Tail, Thread};
///
/// #[derive(Object)]
/// #[repr(C)]
/// struct BigInt {
///     is_negative: bool,
///     digits: Tail<u32>,
/// }
///
/// let thread = Thread::attach();
/// let empty = BigInt { is_negative: true, digits: Tail::default() };
/// let number = Blueprint::default().build_with_tail(empty, [7, 0, 1].into_iter())?;
/// assert_eq!(*number.digits, [7, 0, 1]);
/// # Ok::<(), stackref::AllocError>(())
/// ```
#[repr(C)]
pub struct Tail<I> {
    pub(crate) len: atomic::AtomicUsize,
    items: PhantomData<I>,
}

/// # Safety
/// Only [`Tail`] implements it. That is how the derive knows a tail from another type of that name.
#[doc(hidden)]
pub unsafe trait TailOf {
    type Item;
}

// SAFETY: it is the tail.
unsafe impl<I> TailOf for Tail<I> {
    type Item = I;
}

impl<I> Default for Tail<I> {
    #[inline]
    fn default() -> Self {
        const { assert!(align_of::<I>() <= 8, "the items of a tail are aligned to at most 8 bytes") };
        Tail { len: 0.into(), items: PhantomData }
    }
}

impl<I> Tail<I> {
    #[inline(always)]
    fn start(&self) -> *mut I {
        std::ptr::with_exposed_provenance_mut(std::ptr::from_ref(self).expose_provenance() + size_of::<Self>())
    }

    /// The items.
    #[inline(always)]
    pub fn as_slice(&self) -> &[I] {
        // SAFETY: rule 7: only a tail inside a heap object has a length, it is written before the object can be
        // shared, and that many items follow it.
        unsafe { std::slice::from_raw_parts(self.start(), *self.len.as_ptr()) }
    }
}

impl<I> Deref for Tail<I> {
    type Target = [I];
    #[inline(always)]
    fn deref(&self) -> &[I] {
        self.as_slice()
    }
}

impl<I> Drop for Tail<I> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the tail owns its items, and is dropped in place.
        unsafe { std::ptr::slice_from_raw_parts_mut(self.start(), *self.len.get_mut()).drop_in_place() }
    }
}

// SAFETY: it reports the items, which it owns and never changes.
unsafe impl<I: Trace> Trace for Tail<I> {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        I::trace_all(self.as_slice(), tracer);
    }
}

/// What the heap knows of one payload type.
#[doc(hidden)]
pub struct Kind {
    id: AtomicU32,
    has_tail: bool,
    /// Whether a runtime has this type for its classes. See [`runtime`](crate::runtime).
    pub(crate) is_claimed: AtomicBool,
    slots_offset: unsafe fn(&Header) -> usize,
    trace: unsafe fn(&Header, &mut Tracer),
    drop: unsafe fn(&Header),
    #[cfg(feature = "checked")]
    name: fn() -> &'static str,
}

static KINDS: [AtomicPtr<Kind>; MAX_KINDS] = [const { AtomicPtr::new(std::ptr::null_mut()) }; MAX_KINDS];

impl Kind {
    pub const fn of<T: Object>() -> Kind {
        assert!(align_of::<T>() <= 8, "a heap object is aligned to at most 8 bytes");
        Kind {
            id: AtomicU32::new(UNREGISTERED),
            has_tail: T::HAS_TAIL,
            is_claimed: AtomicBool::new(false),
            slots_offset: slots_offset_of::<T>,
            trace: trace_contents_of::<T>,
            drop: drop_contents_of::<T>,
            #[cfg(feature = "checked")]
            name: std::any::type_name::<T>,
        }
    }

    /// Equal to no object's kind while no object of this kind has been made.
    #[inline(always)]
    pub(crate) fn id(&self) -> u32 {
        self.id.load(Relaxed)
    }

    #[inline(always)]
    pub(crate) fn registered_id(&'static self) -> u32 {
        match self.id.load(Acquire) {
            UNREGISTERED => self.register(false),
            id => id,
        }
    }

    /// Gives the kind an id, unless it has one: [`PRIMARY_CLASS`], if that is wanted and free. Returns the id.
    #[cold]
    pub(crate) fn register(&'static self, wants_primary: bool) -> u32 {
        static LAST: Mutex<u32> = Mutex::new(PRIMARY_CLASS as u32);
        let mut last = LAST.lock();
        if self.id() == UNREGISTERED {
            let is_primary = wants_primary && KINDS[usize::from(PRIMARY_CLASS)].load(Relaxed).is_null();
            *last += u32::from(!is_primary);
            let id = if is_primary { PRIMARY_CLASS.into() } else { *last };
            KINDS[id as usize].store(std::ptr::from_ref(self).cast_mut(), Release);
            self.id.store(id, Release);
        }
        self.id()
    }

    /// # Safety
    /// `object` is allocated, and is not a singleton.
    #[inline(always)]
    unsafe fn of_object(object: &Header) -> &'static Kind {
        // SAFETY: a kind is registered before its first object is made.
        unsafe { &*KINDS.get_unchecked(usize::from(object.kind())).load(Relaxed) }
    }
}

/// Whether a runtime has the payload type of a live object for its classes.
pub(crate) fn has_claimed_kind(object: &Header) -> bool {
    // SAFETY: the object is allocated.
    object.kind() != SINGLETON && unsafe { Kind::of_object(object) }.is_claimed.load(Acquire)
}

/// The Rust type of a live object's payload.
#[cfg(feature = "checked")]
pub(crate) fn payload_name(object: &Header) -> &'static str {
    // SAFETY: the object is allocated.
    if object.kind() <= SINGLETON { "singleton" } else { (unsafe { Kind::of_object(object) }.name)() }
}

#[inline(always)]
pub(crate) fn payload<T>(address: usize) -> *mut T {
    std::ptr::with_exposed_provenance_mut(address + size_of::<Header>())
}

#[inline(always)]
const fn end_of<T>(tail_size: usize) -> usize {
    (size_of::<Header>() + size_of::<T>() + tail_size).next_multiple_of(8)
}

/// # Safety
/// `object` has a payload of type `T`.
#[inline(always)]
unsafe fn slots_offset_of<T: Object>(object: &Header) -> usize {
    // SAFETY: the caller's promise.
    end_of::<T>(unsafe { (*payload::<T>(object.address())).tail_size() })
}

/// # Safety
/// The slots of `object` start at `offset`.
#[inline(always)]
unsafe fn slots_at(object: &Header, offset: usize) -> &[AtomicUsize] {
    // SAFETY: rule 7, and the caller's promise.
    unsafe {
        std::slice::from_raw_parts(std::ptr::with_exposed_provenance(object.address() + offset), object.slot_count())
    }
}

/// # Safety
/// `object` has a payload of type `T`.
#[inline(always)]
pub(crate) unsafe fn slots_of<T: Object>(object: &Header) -> &[AtomicUsize] {
    // SAFETY: the caller's promise.
    unsafe { slots_at(object, slots_offset_of::<T>(object)) }
}

/// `object` is alive, and has slots.
pub(crate) fn has_tail(object: &Header) -> bool {
    // SAFETY: an object with slots is no singleton.
    object.slot_count() == 0 || unsafe { Kind::of_object(object) }.has_tail
}

/// The slots of a live object.
#[inline]
pub(crate) fn slots(object: &Header) -> &[AtomicUsize] {
    if object.slot_count() == 0 {
        return &[];
    }
    // SAFETY: an object with slots is no singleton, and its kind knows its payload.
    unsafe { slots_at(object, (Kind::of_object(object).slots_offset)(object)) }
}

/// # Safety
/// `object` has a payload of type `T`.
unsafe fn trace_contents_of<T: Object>(object: &Header, tracer: &mut Tracer) {
    // SAFETY: the caller's promise.
    unsafe {
        (*payload::<T>(object.address())).trace(tracer);
        tracer.words(slots_of::<T>(object));
    }
}

/// # Safety
/// `object` has a payload of type `T`, which is never used again.
unsafe fn drop_contents_of<T: Object>(object: &Header) {
    // SAFETY: the caller's promise. Rule 2: each slot owns what its tag says.
    unsafe {
        let slots = slots_of::<T>(object);
        payload::<T>(object.address()).drop_in_place();
        slots.iter().for_each(|slot| count::close(Word(slot.load(Relaxed))));
    }
}

/// Reports the counted edges of `object`.
///
/// # Safety
/// `object` is alive and no singleton, and is local to this thread unless the world is stopped.
#[inline]
pub(crate) unsafe fn trace_contents(object: &Header, tracer: &mut Tracer) {
    // SAFETY: the caller's promise.
    unsafe { (Kind::of_object(object).trace)(object, tracer) }
}

/// # Safety
/// `object` is no singleton, and nothing uses its contents again.
#[inline(always)]
pub(crate) unsafe fn drop_contents(object: &Header) {
    // SAFETY: the caller's promise.
    unsafe { (Kind::of_object(object).drop)(object) }
}

/// A new object whose tail the caller's code is filling.
///
/// That code may detach the thread, or drop its token, so another thread may be tracing the object. The tail therefore
/// stays empty, and its items count as held from outside the heap, until this is finished, or dropped by a panic.
struct Filling<'a, T: Tailed> {
    object: Ref<'a, T>,
    /// How many items have been written.
    len: usize,
    /// How many slots there is room for, after a tail of at least that length.
    slots: u16,
}

impl<'a, T: Tailed> Filling<'a, T> {
    #[inline(always)]
    fn begin(object: &'a Owned<T>, slots: u16) -> Self {
        object.view().object_header().set_unfinished(true);
        Filling { object: object.view(), len: 0, slots }
    }

    #[inline(always)]
    fn finish(self) {
        let this = std::mem::ManuallyDrop::new(self);
        if thread::is_attached() {
            Self::publish(this.object, this.len, this.slots);
        } else {
            Self::publish_anyhow(this.object, this.len, this.slots);
        }
    }

    #[inline(always)]
    fn publish(object: Ref<'_, T>, len: usize, slots: u16) {
        object.tail().len.store(len, Relaxed);
        object.object_header().set_unfinished(false);
        add_slots(object, slots);
    }

    #[cold]
    #[inline(never)]
    fn publish_anyhow(object: Ref<'_, T>, len: usize, slots: u16) {
        thread::while_attached(|_| {
            Self::publish(object, len, slots);
            // A thread shares all its objects when it exits, and that has not seen the items.
            if object.is_shared() {
                trace::share_with(|tracer| object.tail().trace(tracer));
            }
        });
    }
}

impl<T: Tailed> Drop for Filling<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        Self::publish_anyhow(self.object, self.len, self.slots);
    }
}

/// The thread is attached, and has made the object with room for `count` slots after its longest tail.
#[inline(always)]
fn add_slots<T: Object>(object: Ref<'_, T>, count: u16) {
    if count != 0 {
        let header = object.object_header();
        header.shape.store(T::kind().id() | u32::from(count) << 16, Relaxed);
        // SAFETY: the payload is a `T`.
        unsafe { slots_of::<T>(header) }.iter().for_each(|slot| slot.store(Word::NULL.0, Relaxed));
    }
}

/// The class and the number of slots that a new object gets.
///
/// Building never collects and runs no other code, so it needs no token. It panics on a detached thread.
#[derive(Clone, Copy, Default)]
pub struct Blueprint<'a> {
    class: usize,
    slots: u16,
    lender: PhantomData<Ref<'a>>,
}

impl<'a> Blueprint<'a> {
    /// For objects of `class`. That edge is traced, and never counted.
    ///
    /// # Panics
    /// If `class` is not a deferred or immortal object.
    #[inline(always)]
    pub fn of_class<C>(class: Ref<'a, C>) -> Self {
        Blueprint { class: class.header_as_class().as_class_word(), slots: 0, lender: PhantomData }
    }

    /// Adds `count` empty slots, which [`Ref::slot`] reads.
    #[inline(always)]
    pub fn with_slots(self, count: u16) -> Self {
        Blueprint { slots: count, ..self }
    }

    /// The address of a block with room for the slots and for `tail_size` more bytes, and the header that it needs.
    #[inline(always)]
    fn allocate<T: Object>(self, tail_size: usize) -> Result<(usize, Header), AllocError> {
        let record = thread::current().expect("objects are made only on an attached thread");
        let kind = T::kind().registered_id();
        if tail_size > isize::MAX as usize {
            return Err(AllocError);
        }
        let (address, size_class) = heap::allocate(record, end_of::<T>(tail_size) + usize::from(self.slots) * 8)?;
        let header = Header {
            class: self.class.into(),
            local: thread::current_bias().with_one_count().into(),
            shared: 0.into(),
            shape: kind.into(),
            carried: 0.into(),
            flags: 0.into(),
            block: size_class.into(),
        };
        Ok((address, header))
    }

    /// Makes a local object without slots.
    ///
    /// # Safety
    /// [`Blueprint::allocate`] has just given the block for a `T`.
    #[inline(always)]
    unsafe fn place<T: Object>((address, header): (usize, Header), value: T) -> Owned<T> {
        // SAFETY: the block is ours and large enough. It then holds a whole object with one count.
        unsafe {
            std::ptr::with_exposed_provenance_mut::<Header>(address).write(header);
            payload::<T>(address).write(value);
            Owned::from_word(Word(address))
        }
    }

    #[inline(always)]
    fn start<T: Object>(self, value: T, tail_size: usize) -> Result<Owned<T>, AllocError> {
        let block = self.allocate::<T>(tail_size)?;
        // SAFETY: it has just been allocated.
        Ok(unsafe { Blueprint::place(block, value) })
    }

    #[inline(always)]
    fn finish<T: Object>(self, object: Owned<T>) -> Owned<T> {
        add_slots(object.view(), self.slots);
        object
    }

    /// Makes an object.
    #[inline(always)]
    pub fn build<T: Object>(self, value: T) -> Owned<T> {
        // No path drops the value, so it can go from registers straight to its place.
        let Ok(block) = self.allocate::<T>(0) else { std::alloc::handle_alloc_error(std::alloc::Layout::new::<T>()) };
        // SAFETY: it has just been allocated.
        self.finish(unsafe { Blueprint::place(block, value) })
    }

    /// Makes an object whose tail holds `items`.
    #[inline(always)]
    pub fn build_with_tail<T: Tailed>(
        self,
        value: T,
        items: impl ExactSizeIterator<Item = T::Item>,
    ) -> Result<Owned<T>, AllocError> {
        let len = items.len();
        let object = self.start(value, len.checked_mul(size_of::<T::Item>()).ok_or(AllocError)?)?;
        let (start, mut filling) = (object.tail().start(), Filling::begin(&object, self.slots));
        for item in items.take(len) {
            // SAFETY: there is room for `len` items.
            unsafe { start.add(filling.len).write(item) };
            filling.len += 1;
        }
        filling.finish();
        Ok(object)
    }

    /// Makes an object whose tail is a copy of `bytes`.
    #[inline(always)]
    pub fn build_with_copy<T: Tailed<Item = u8>>(self, value: T, bytes: &[u8]) -> Result<Owned<T>, AllocError> {
        let object = self.start(value, bytes.len())?;
        // SAFETY: there is room for the bytes, in a block that nothing else refers to.
        unsafe { object.tail().start().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
        object.tail().len.store(bytes.len(), Relaxed);
        Ok(self.finish(object))
    }

    /// Makes an object whose tail is `len` bytes, zero until `fill` writes them.
    #[inline(always)]
    pub fn build_with_bytes<T: Tailed<Item = u8>>(
        self,
        value: T,
        len: usize,
        fill: impl FnOnce(&mut [u8]),
    ) -> Result<Owned<T>, AllocError> {
        let object = self.start(value, len)?;
        let (start, mut filling) = (object.tail().start(), Filling::begin(&object, self.slots));
        // SAFETY: there is room for `len` bytes, and nothing else sees them while the length is zero.
        fill(unsafe {
            start.write_bytes(0, len);
            std::slice::from_raw_parts_mut(start, len)
        });
        filling.len = len;
        filling.finish();
        Ok(object)
    }
}

impl<T: Tailed<Item = u8>> Owned<T> {
    /// Replaces the payload with `value` and lengthens the tail to `len` bytes, in place. `edit` gets the old bytes,
    /// followed by zeros. Room is kept for more, so growing again and again takes linear time in all.
    ///
    /// # Errors
    /// It gives the object back unchanged if that is small, or anything else knows of it, or memory has run out.
    pub fn grow_tail(self, value: T, len: usize, edit: impl FnOnce(&mut [u8])) -> Result<Self, Self> {
        let (header, old_len) = (self.view().object_header(), self.tail().len());
        let is_unique = !header.has(!flag::OLD) && header.count() == 1 && header.slot_count() == 0;
        let is_growable = is_unique && heap::is_large(header) && (old_len..=isize::MAX as usize).contains(&len);
        let Some(record) = thread::current().filter(|_| is_growable) else { return Err(self) };
        // SAFETY: we own the only reference, so no view of the object exists.
        let Ok(address) = (unsafe { heap::grow_large(record, header, end_of::<T>(len)) }) else { return Err(self) };
        std::mem::forget(self);
        // SAFETY: the object has moved whole, and has room for `len` bytes. The new tail is empty while they are lent.
        unsafe {
            let (object, old) = (Owned::<T>::from_word(Word(address)), payload::<T>(address).replace(value));
            old.tail().len.store(0, Relaxed);
            let (start, mut filling) = (object.tail().start(), Filling::begin(&object, 0));
            start.add(old_len).write_bytes(0, len - old_len);
            edit(std::slice::from_raw_parts_mut(start, len));
            filling.len = len;
            filling.finish();
            drop(old);
            Ok(object)
        }
    }
}
