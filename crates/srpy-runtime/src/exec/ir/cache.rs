//! Inline caches. An op's handler says which of those that [`isa`](super::isa) allows it has.
//!
//! A cache is plain data, and keeps nothing alive. Its words and addresses may be followed only straight after its
//! versions or stamps have been found unchanged.

use stackref::raw::Word;

use super::Fields;
pub use super::op::U48;
use super::op::{bytes_of, fit_together};

pub trait Cache: Copy {
    /// A bit for each byte of [`Fields`] that it takes.
    const BYTES: u32;
    fn read(fields: &Fields) -> Self;
    fn write(self, fields: &mut Fields);
}

macro_rules! caches {
    ($($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident: $type:ty = $at:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name { $($(#[$field_doc])* pub $field: $type,)* }

        const _: () = assert!(fit_together(&[$(bytes_of::<$type>($at)),*]));

        impl Cache for $name {
            const BYTES: u32 = $(bytes_of::<$type>($at))|*;

            #[inline(always)]
            fn read(fields: &Fields) -> Self {
                $name { $($field: fields.get($at),)* }
            }

            #[inline(always)]
            fn write(self, fields: &mut Fields) {
                $(fields.set($at, self.$field);)*
            }
        }
    )*};
}

// Each field is followed by the byte of the op at which it starts.
caches! {
    /// A global or a builtin, or an attribute of a module.
    NamespaceCache {
        stamp: u32 = 8,
        /// That of the builtins, if the value is there.
        builtins_stamp: u32 = 12,
        /// The address of the value in its table.
        place: usize = 16,
    }
    /// An attribute of the objects that have one class and one shape.
    InstanceCache {
        shape: u32 = 8,
        version: u32 = 12,
        /// Of the attribute's slot, or else of the slot that would hold the object's `dict`.
        offset: u16 = 4,
        /// What the class has for the name, or the name itself if the attribute is in that `dict`.
        value: Word = 16,
    }
    /// A slot that a store writes, in the instances that have one class and one shape.
    SlotCache {
        shape: u32 = 8,
        version: u32 = 12,
        index: u16 = 4,
    }
    /// An attribute of one class.
    ClassAttributeCache {
        version: u32 = 8,
        metaclass_version: u32 = 12,
        value: Word = 16,
    }
    /// For an op that sees many classes: the key to the thread's method cache.
    NameCache {
        name: Word = 8,
    }
    /// The same, for an op whose name is that of a special method.
    SpecialNameCache {
        name: Word = 16,
    }
    /// A call that has seen one code object.
    CodeCache {
        code_id: U48 = 10,
        /// The address of this thread's lowering.
        lowered: usize = 16,
    }
    /// A call of a class that only allocates, and calls `__init__`.
    InitializerCache {
        version: U48 = 10,
        /// Deferred.
        initializer: Word = 16,
    }
    NativeCache {
        /// The address of a `NativeDef`.
        definition: usize = 16,
    }
    /// A call of a built-in class.
    ConstructorCache {
        /// The address of the class, which is immortal.
        class: U48 = 10,
        /// The address of the `NativeDef` of its `__new__`.
        definition: usize = 16,
    }
    /// `type(x)`
    TypeCache {
        class: Word = 16,
    }
    /// `super().method`. The site has the class that the search started after.
    SuperCache {
        /// The local that has the `__class__` cell.
        cell: u16 = 10,
        /// Of the receiver's class.
        version: u32 = 12,
        /// Deferred or immortal.
        method: Word = 16,
    }
}
