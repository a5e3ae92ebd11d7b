//! Growing a Rust collection by an amount that the program chooses. It can fail, and counts towards a memory limit.

use stackref::{AllocError, quota};

pub trait Room {
    /// As `try_reserve`.
    fn make_room(&mut self, additional: usize) -> Result<(), AllocError>;
    /// As `try_reserve_exact`.
    fn make_exact_room(&mut self, additional: usize) -> Result<(), AllocError>;
}

macro_rules! room {
    ($([$($generics:tt)*] $collection:ty, $item:ty;)*) => {$(
        impl<$($generics)*> Room for $collection {
            #[inline]
            fn make_room(&mut self, additional: usize) -> Result<(), AllocError> {
                if self.capacity() - self.len() >= additional {
                    return Ok(());
                }
                quota::admit(self.len().saturating_add(additional).saturating_mul(size_of::<$item>()))?;
                self.try_reserve(additional).map_err(|_| AllocError)
            }

            #[inline]
            fn make_exact_room(&mut self, additional: usize) -> Result<(), AllocError> {
                quota::admit(additional.saturating_mul(size_of::<$item>()))?;
                self.try_reserve_exact(additional).map_err(|_| AllocError)?;
                // The optimiser takes an allocation that nothing uses to succeed, and a caller may only be asking.
                std::hint::black_box(self);
                Ok(())
            }
        }
    )*};
}

room! {
    [T] Vec<T>, T;
    [T] std::collections::BinaryHeap<T>, T;
    [A: smallvec::Array] smallvec::SmallVec<A>, A::Item;
    [] String, u8;
}
