//! `isinstance` and `issubclass`.

use crate::core::object::class::TypeFlag;
use crate::core::state::method_cache::class_word;
use crate::core::types::union::Union;
use crate::core::types::weakref::WeakRef;
use crate::prelude::*;

/// The members of a tuple or a union.
fn alternatives(classes: ValueRef<'_>) -> Option<&Tuple> {
    classes.downcast::<Tuple>().map(Ref::payload).or_else(|| Some(classes.downcast::<Union>()?.payload().members()))
}

#[inline(always)]
fn is_honest_builtin(class: &Type, object: ValueRef<'_>) -> bool {
    class.builtin_definition().is_some() && object.downcast::<WeakRef>().is_none()
}

impl Vm {
    /// `isinstance(object, classes)`
    #[inline(always)]
    pub fn is_instance(&mut self, object: ValueRef<'_>, classes: ValueRef<'_>) -> PyResult<bool> {
        let own = object.class();
        if own.is(classes) {
            return Ok(true);
        }
        match classes.downcast::<Type>().filter(|class| class.class().has_type_flag(self, TypeFlag::ChecksAsType)) {
            Some(class) => self.is_plain_instance(object, class),
            None => self.is_instance_of_other(object, classes),
        }
    }

    /// `isinstance(object, class)`, if what is known of the two classes settles it.
    #[inline(always)]
    pub(crate) fn try_isinstance_fast(&self, object: ValueRef<'_>, class: ValueRef<'_>) -> Option<bool> {
        let (own, class) = (class_word(object)?, class.downcast::<Type>()?);
        if own.is(class) {
            return Some(true);
        }
        class_word(class).filter(|metaclass| metaclass.has_known_type_flag(TypeFlag::ChecksAsType))?;
        let is_subclass = own.try_is_subclass_fast(self, class)?;
        (is_subclass || is_honest_builtin(&own, object) || own.has_known_type_flag(TypeFlag::AdmitsItsClass))
            .then_some(is_subclass)
    }

    #[inline(never)]
    fn is_instance_of_other(&mut self, object: ValueRef<'_>, classes: ValueRef<'_>) -> PyResult<bool> {
        if let Some(classes) = alternatives(classes) {
            return self.holds_for_any(classes, |vm, class| vm.is_instance(object, class));
        }
        if let Some(answer) = self.call_special(name!("__instancecheck__"), &[classes, object])? {
            return self.is_true(answer.view());
        }
        self.check_class(classes, "isinstance() arg 2 must be a type, a tuple of types, or a union")?;
        let claimed = self.find_attr(object, name!("__class__"))?;
        claimed.map_or(Ok(false), |claimed| self.derives_by_bases(claimed.view(), classes))
    }

    /// Whether `object.__class__` could be anything but the object's class.
    #[inline]
    pub fn may_claim_class(&mut self, object: ValueRef<'_>) -> bool {
        let class = object.class();
        !is_honest_builtin(&class, object) && !class.has_type_flag(self, TypeFlag::AdmitsItsClass)
    }

    /// `type.__instancecheck__`
    #[inline(always)]
    pub fn is_plain_instance(&mut self, object: ValueRef<'_>, class: Ref<'_, Type>) -> PyResult<bool> {
        if object.class().is_subclass(self, class) {
            return Ok(true);
        }
        if self.may_claim_class(object) { self.claims_to_be(object, class) } else { Ok(false) }
    }

    #[inline(never)]
    fn claims_to_be(&mut self, object: ValueRef<'_>, class: Ref<'_, Type>) -> PyResult<bool> {
        let claimed = self.find_attr(object, name!("__class__"))?.and_then(|claimed| claimed.downcast::<Type>().ok());
        Ok(claimed.is_some_and(|claimed| claimed.is_subclass(self, class)))
    }

    /// `issubclass(class, classes)`
    pub fn is_subclass(&mut self, class: ValueRef<'_>, classes: ValueRef<'_>) -> PyResult<bool> {
        if classes.is_exactly::<Type>() {
            return self.is_plain_subclass(class, classes);
        }
        if let Some(classes) = alternatives(classes) {
            return self.holds_for_any(classes, |vm, other| vm.is_subclass(class, other));
        }
        match self.call_special(name!("__subclasscheck__"), &[classes, class])? {
            Some(answer) => self.is_true(answer.view()),
            None => self.is_plain_subclass(class, classes),
        }
    }

    /// `type.__subclasscheck__`
    pub fn is_plain_subclass(&mut self, class: ValueRef<'_>, ancestor: ValueRef<'_>) -> PyResult<bool> {
        if let (Some(class), Some(ancestor)) = (class.downcast::<Type>(), ancestor.downcast::<Type>()) {
            return Ok(class.is_subclass(self, ancestor));
        }
        self.check_class(class, "issubclass() arg 1 must be a class")?;
        self.check_class(ancestor, "issubclass() arg 2 must be a class, a tuple of classes, or a union")?;
        self.derives_by_bases(class, ancestor)
    }

    fn holds_for_any(
        &mut self,
        classes: &Tuple,
        check: impl Fn(&mut Vm, ValueRef<'_>) -> PyResult<bool>,
    ) -> PyResult<bool> {
        self.check_stack()?;
        self.check_interrupts()?;
        for class in classes.iter() {
            if check(self, class)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Anything with a tuple for `__bases__` counts as a class.
    fn claimed_bases(&mut self, class: ValueRef<'_>) -> PyResult<Option<Owned<Tuple>>> {
        Ok(self.find_attr(class, name!("__bases__"))?.and_then(|bases| bases.downcast().ok()))
    }

    fn check_class(&mut self, class: ValueRef<'_>, complaint: &str) -> PyResult<()> {
        self.claimed_bases(class)?.map(drop).ok_or_else(|| error!(TypeError, "{complaint}"))
    }

    fn derives_by_bases(&mut self, class: ValueRef<'_>, ancestor: ValueRef<'_>) -> PyResult<bool> {
        let mut class = class.own();
        while !class.view().is(ancestor) {
            let Some(bases) = self.claimed_bases(class.view())? else { return Ok(false) };
            match bases.as_slice() {
                [only] => class = only.own(),
                _ => return self.holds_for_any(&bases, |vm, base| vm.derives_by_bases(base, ancestor)),
            }
            self.check_interrupts()?;
        }
        Ok(true)
    }
}
