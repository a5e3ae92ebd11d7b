//! The arguments of a `__new__` whose class may be a subclass with an `__init__` of its own.

use crate::prelude::*;

impl Vm {
    /// The `N` positional arguments for the `__new__` of a `native` class that takes no keywords.
    #[inline]
    pub fn constructor_arguments<'a, const N: usize>(
        &mut self,
        class: Ref<'_, Type>,
        native: Ref<'_, Type>,
        args: Args<'a>,
    ) -> PyResult<[ValueRef<'a>; N]> {
        self.refuse_keywords(class, native, args.keywords())?;
        let (given, plural) = (args.positional(), if N == 1 { "" } else { "s" });
        given
            .try_into()
            .map_err(|_| error!(TypeError, "{} expected {N} argument{plural}, got {}", native.name(), given.len()))
    }

    /// For the `__new__` of a `native` class that takes no keywords. A subclass's `__init__` may take them.
    #[inline]
    pub fn refuse_keywords(
        &mut self,
        class: Ref<'_, Type>,
        native: Ref<'_, Type>,
        keywords: Keywords<'_>,
    ) -> PyResult<()> {
        if keywords.is_empty() || !self.inherits(&class, native, name!("__init__")) {
            Ok(())
        } else {
            Err(error!(TypeError, "{}() takes no keyword arguments", native.name()))
        }
    }
}
