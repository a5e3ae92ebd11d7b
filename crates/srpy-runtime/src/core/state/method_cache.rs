//! Each thread's cache of what a name means for the instances of a class.
//!
//! An entry keeps nothing alive. Its word is valid while the class has the entry's version: the class's MRO
//! then still holds the value, or has let go of it so recently that `stackref`'s grace period covers it.

use stackref::raw::Word;

use crate::core::object::class::{CHANGING, Type, instance};
use crate::core::object::native::NativeFn;
use crate::core::types::descriptor::Property;
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::native::{NativeFunction, NativeMethod, NativeProperty, SlotMember};
use crate::core::types::object::Instance;
use crate::prelude::*;

const ENTRIES: usize = 2048;
/// The bit in which an entry's second place differs from its first. Low bits tell classes apart.
const OTHER_PLACE: usize = ENTRIES / 2;

/// The shortcut, if any, that gets an attribute of an instance.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// The class has its own `__getattribute__`.
    Custom,
    /// It has that of `type`.
    OfClass,
    /// A named slot.
    Member,
    /// An inline attribute, if its slot is filled.
    Inline,
    /// A function or native method, unless the instance has a `dict`.
    Method,
    /// A value that is no descriptor, unless the instance has a `dict`.
    Plain,
    /// A `property`, in a class without `__getattr__`.
    Property,
    /// A native getter, in a class without `__getattr__`.
    Getter,
    /// Any other native data descriptor, in such a class.
    Native,
    General,
}

#[derive(Clone, Copy)]
pub(crate) struct Resolution {
    pub version: u64,
    name: usize,
    /// What the MRO has for the name, or null.
    pub value: Word,
    /// The code of a native `Method`, the `__get__` of a `Native` descriptor, or else a getter that applies.
    pub native: Option<NativeFn>,
    pub access: Access,
    /// The slot of a `Member`, or that of the inline attribute with this name, or zero.
    pub slot: u16,
    /// Whether the class has `object`'s `__setattr__` and `__delattr__`.
    pub stores_plainly: bool,
    pub is_data_descriptor: bool,
    /// Whether the value, asked for on the class itself, is just that value.
    pub is_inert: bool,
}

/// The entry after the last holds a resolution that cannot be kept.
pub(crate) struct AttributeCache(Box<[Resolution; ENTRIES + 1]>);

/// Lets the heap tell Python's classes from all others. It comes before the first is made.
pub(crate) fn register_class_type() {
    // SAFETY: the function is internal to this runtime, which calls it only here.
    unsafe { stackref::raw::set_primary_class_type::<Type>() }
}

/// The class in an object's header. One that is no `Type`, whoever has put it there, counts as none.
#[inline(always)]
pub(crate) fn class_word<T>(object: Ref<'_, T>) -> Option<Ref<'_, Type>> {
    // SAFETY: see `register_class_type`.
    unsafe { object.primary_class() }
}

impl Default for AttributeCache {
    fn default() -> Self {
        let empty = Resolution {
            version: CHANGING,
            name: 0,
            value: Word::NULL,
            native: None,
            access: Access::General,
            slot: 0,
            stores_plainly: false,
            is_data_descriptor: false,
            is_inert: false,
        };
        // An array would first be made on the stack, and fault its pages in.
        AttributeCache(vec![empty; ENTRIES + 1].try_into().ok().expect("the length is right"))
    }
}

impl AttributeCache {
    /// The version is the last of several dependent loads, so only the name goes through the multiplication.
    #[inline(always)]
    fn index(version: u64, name: usize) -> usize {
        (((name as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - ENTRIES.ilog2())) + version) as usize
            % ENTRIES
    }

    /// Frees the first place of an entry. Only an entry in its own first place moves to its second. If one moved back,
    /// two whose places are each other's would push each other out for ever.
    fn make_place(&mut self, version: u64, name: usize) -> usize {
        let index = Self::index(version, name);
        let old = self.0[index];
        if old.is_stable() && Self::index(old.version, old.name) == index {
            self.0[index ^ OTHER_PLACE] = old;
        }
        index
    }

    /// `name` is the word of an interned string.
    #[inline(always)]
    pub fn get(&self, class: &Type, name: usize) -> Option<&Resolution> {
        let version = class.version();
        let index = Self::index(version, name);
        if self.0[index].version == version && self.0[index].name == name {
            return Some(&self.0[index]);
        }
        std::hint::cold_path();
        Some(&self.0[index ^ OTHER_PLACE]).filter(|entry| entry.version == version && entry.name == name)
    }
}

impl Resolution {
    /// Whether an inline cache may keep it.
    pub fn is_stable(&self) -> bool {
        self.version != CHANGING
    }
}

impl Type {
    /// Searches the MRO, without the cache.
    pub fn find<'a>(&'a self, thread: &'a Thread, name: Ref<'_, Str>) -> Option<ValueRef<'a>> {
        self.ancestors(thread).find_map(|class| class.payload().own_attribute(thread, name))
    }

    fn inherits_from(&self, thread: &Thread, owner: Ref<'_, Type>, name: Ref<'_, Str>) -> bool {
        let method = self.find(thread, name).and_then(Ref::downcast::<NativeMethod>);
        method.is_some_and(|method| method.owner.view().is(owner) && *name == *method.def.name)
    }

    fn resolve(&self, thread: &Thread, name: Ref<'_, Str>) -> Resolution {
        let version = self.version();
        let value = self.find(thread, name);
        let member =
            value.and_then(Ref::downcast::<SlotMember>).filter(|member| self.is_subclass(thread, member.owner.view()));
        let inline = self.inline_slot(thread, name);
        // A class that becomes a descriptor later changes the version of every class.
        let lacks = |special| value.is_none_or(|value| value.class().find(thread, special).is_none());
        let native_get = || {
            let class = Some(value?.class()).filter(|class| class.builtin_definition().is_some())?;
            Some(class.payload().find(thread, name!("__get__"))?.downcast::<NativeMethod>()?.def.call)
        };
        let has_fallback = || self.find(thread, name!("__getattr__")).is_some();
        let getter = value.and_then(Ref::downcast::<NativeProperty>);
        let getter = getter.filter(|getter| self.is_subclass(thread, getter.owner.view()) && !has_fallback());
        let gets_as = |owner| self.inherits_from(thread, owner, name!("__getattribute__"));
        let access = match value {
            _ if !gets_as(Instance::class()) => {
                if gets_as(Type::class()) {
                    Access::OfClass
                } else {
                    Access::Custom
                }
            }
            _ if member.is_some() => Access::Member,
            _ if inline.is_some() && lacks(name!("__set__")) => Access::Inline,
            _ if inline.is_some() => Access::General,
            Some(value) if value.downcast::<Function>().is_some() => Access::Method,
            Some(value)
                if value
                    .downcast::<NativeMethod>()
                    .is_some_and(|method| self.is_subclass(thread, method.owner.view())) =>
            {
                Access::Method
            }
            Some(_) if lacks(name!("__get__")) => Access::Plain,
            _ if has_fallback() => Access::General,
            _ if getter.is_some() => Access::Getter,
            Some(value) if value.is_exactly::<Property>() => Access::Property,
            Some(_) if native_get().is_some() && !lacks(name!("__set__")) => Access::Native,
            _ => Access::General,
        };
        let is_method = value
            .is_some_and(|value| value.downcast::<Function>().is_some() || value.downcast::<NativeMethod>().is_some());
        let is_inert = is_method || lacks(name!("__get__"));
        Resolution {
            version,
            name: name.word().bits(),
            value: value.map_or(Word::NULL, Ref::word),
            native: match access {
                Access::Method => value.and_then(Ref::downcast::<NativeMethod>).map(|method| method.def.call),
                Access::Native => native_get(),
                _ => getter.map(|getter| getter.getter.call),
            },
            access,
            slot: if access == Access::Member { member.map_or(0, |member| member.index) } else { inline.unwrap_or(0) },
            is_data_descriptor: !(is_inert || lacks(name!("__set__")) && lacks(name!("__delete__"))),
            is_inert,
            stores_plainly: [name!("__setattr__"), name!("__delattr__")]
                .into_iter()
                .all(|name| self.inherits_from(thread, Instance::class(), name)),
        }
    }
}

impl Vm {
    #[inline(always)]
    pub(crate) fn resolve(&mut self, class: &Type, name: Ref<'_, Str>) -> Resolution {
        let (version, key) = (class.version(), name.word().bits());
        let entry = &self.attributes.0[AttributeCache::index(version, key)];
        // One copy, from either place, so that only the fields that are used are read.
        let entry = if entry.version == version && entry.name == key {
            std::ptr::from_ref(entry)
        } else {
            self.resolve_and_cache(class, name)
        };
        // SAFETY: it has just been borrowed from the cache.
        unsafe { *entry }
    }

    #[cold]
    fn resolve_and_cache(&mut self, class: &Type, name: Ref<'_, Str>) -> &Resolution {
        // The other place keeps the entry that was last pushed out, in case two names take turns.
        let key = (class.version(), name.word().bits());
        let other = AttributeCache::index(key.0, key.1) ^ OTHER_PLACE;
        if (self.attributes.0[other].version, self.attributes.0[other].name) == key {
            return &self.attributes.0[other];
        }
        let resolution = class.resolve(self, name);
        let mut index = ENTRIES;
        if resolution.is_stable() && name.is_immortal() {
            index = self.attributes.make_place(resolution.version, resolution.name);
        }
        self.attributes.0[index] = resolution;
        &self.attributes.0[index]
    }

    /// What `class` or an ancestor has for `name`, and how instances get it.
    #[inline(always)]
    pub(crate) fn lookup_with_access(&mut self, class: &Type, name: Ref<'_, Str>) -> (Option<Value>, Resolution) {
        let resolution = self.resolve(class, name);
        // SAFETY: the version has just been checked, as the module's comment requires.
        let value = (resolution.value != Word::NULL).then(|| unsafe { ValueRef::from_word(resolution.value) }.own());
        (value, resolution)
    }

    /// What `class` or an ancestor has for `name`. No descriptor is run.
    #[inline]
    pub fn lookup(&mut self, class: &Type, name: Ref<'_, Str>) -> Option<Value> {
        self.lookup_with_access(class, name).0
    }

    /// Calls a special method of the first argument, if its class has it.
    #[inline]
    pub fn call_special(&mut self, name: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult<Option<Value>> {
        match self.resolve(&args[0].class(), name) {
            Resolution { value: Word::NULL, .. } => Ok(None),
            Resolution { access: Access::Method, native: Some(call), .. } => {
                self.check_stack()?;
                call(self, args, None).map(Some)
            }
            // SAFETY: the version has just been checked, as the module's comment requires.
            Resolution { value, .. } => self.call_found(unsafe { ValueRef::from_word(value) }, args).map(Some),
        }
    }

    /// `method` is alive only until the next safepoint.
    #[inline(never)]
    fn call_found(&mut self, method: ValueRef<'_>, args: &[ValueRef<'_>]) -> PyResult {
        // A frame is a root for its function, so a deferred one needs no count.
        match method.downcast::<Function>().filter(|function| function.is_deferred()) {
            Some(function) => self.check_stack().and_then(|()| self.call_function(function, Args::new(args))),
            None => self.call_unbound(method.own().view(), args),
        }
    }

    /// `object.name`, in the common cases that the cache settles.
    #[inline(always)]
    pub(crate) fn try_attr_fast(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> Option<PyResult> {
        let class = object.class();
        let resolution = self.resolve(&class, name);
        // SAFETY: as in `call_special`.
        let inherited = (resolution.value != Word::NULL).then(|| unsafe { ValueRef::from_word(resolution.value) });
        let own = |vm: &Vm| instance::get(vm, object, name, resolution.slot).map(Ref::own);
        let found = match (resolution.access, inherited) {
            (Access::Member, _) => object.slot(self, resolution.slot.into()).map(Ref::own),
            (Access::Inline, _) | (Access::General, None) => class.layout.has_dict.then(|| own(self))?,
            (Access::Plain, _) => {
                class.layout.has_dict.then(|| own(self)).flatten().or_else(|| inherited.map(Ref::own))
            }
            (Access::Getter, _) => return Some(resolution.native?(self, &[object], None)),
            (Access::OfClass, _) if resolution.is_data_descriptor => {
                return Some(resolution.native?(self, &[object], None));
            }
            (Access::OfClass, _) => {
                let own = self.resolve(&*object.downcast::<Type>()?, name);
                // SAFETY: as in `call_special`.
                (own.value != Word::NULL && own.is_inert).then(|| unsafe { ValueRef::from_word(own.value) }.own())
            }
            (Access::Method, Some(method)) if method.downcast::<Function>().is_some() => {
                class.layout.has_dict.then(|| own(self)).flatten().or_else(|| Some(BoundMethod::bind(method, object)))
            }
            (Access::Method, Some(method)) if !class.layout.has_dict && method.is_exactly::<NativeMethod>() => {
                Some(NativeFunction::bound(method.downcast::<NativeMethod>()?.def, object).into_any())
            }
            (Access::Native, Some(descriptor)) if !object.is_none() => {
                return Some(resolution.native?(self, &[descriptor.own().view(), object], None));
            }
            _ => None,
        };
        found.map(Ok)
    }

    #[inline]
    pub fn has_special(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> bool {
        self.resolve(&object.class(), name).value != Word::NULL
    }

    /// A special method of `object`, for [`Vm::call_unbound`].
    #[inline]
    pub fn special(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> Option<Value> {
        self.lookup(&object.class(), name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_entries_that_compete_for_places_come_to_rest() {
        const NAME: usize = 0x1000;
        for distance in [OTHER_PLACE as u64, ENTRIES as u64] {
            let mut cache = AttributeCache::default();
            let mut misses = |version| {
                let first = AttributeCache::index(version, NAME);
                let is_kept = [first, first ^ OTHER_PLACE].iter().any(|&place| cache.0[place].version == version);
                if !is_kept {
                    let place = cache.make_place(version, NAME);
                    cache.0[place] = Resolution { version, name: NAME, ..cache.0[ENTRIES] };
                }
                !is_kept
            };
            // Older entries lie in both places.
            (2..6).for_each(|age| _ = misses(1 + age * distance));
            let rounds = [(); 3].map(|()| [misses(1), misses(1 + distance)]);
            assert_eq!((rounds[0], rounds[2]), ([true; 2], [false; 2]));
        }
    }
}
