//! Hash functions. Numbers hash to their value modulo a prime, so equal numbers of any type hash alike.

use std::hash::{BuildHasher, Hasher};
use std::sync::OnceLock;

use foldhash::quality::SeedableRandomState;
use stackref::Ref;

pub const MODULUS: i64 = (1 << 61) - 1;

/// CPython's, so that a set with `None` in it has the same order on every run.
pub const OF_NONE: i64 = 0xFCA8_6420;

/// No hash is -1.
#[inline(always)]
pub fn avoid_minus_one(hash: i64) -> i64 {
    if hash == -1 { -2 } else { hash }
}

#[inline(always)]
pub fn of_int(value: i64) -> i64 {
    avoid_minus_one(if value.unsigned_abs() < MODULUS as u64 { value } else { value % MODULUS })
}

static SEED: OnceLock<SeedableRandomState> = OnceLock::new();

/// Makes the hashes of text the same in every run. It has no effect once anything has been hashed.
pub fn fix_seed(seed: u64) {
    SEED.get_or_init(|| SeedableRandomState::with_seed(seed, foldhash::SharedSeed::global_fixed()));
}

/// By default it differs from one process to the next, so that input cannot be chosen to collide.
#[inline]
pub fn of_bytes(bytes: &[u8]) -> i64 {
    if bytes.is_empty() {
        return 0;
    }
    let mut hasher = SEED.get_or_init(SeedableRandomState::random).build_hasher();
    hasher.write(bytes);
    // So that `hash()` gives an integer that fits in a word.
    avoid_minus_one(hasher.finish() as i64 >> 2)
}

#[inline]
pub fn of_identity(object: Ref<'_>) -> i64 {
    // Objects of one size lie a fixed distance apart, and would otherwise crowd into a few slots of a table.
    let bits = object.id().rotate_right(3);
    avoid_minus_one((bits ^ bits >> 4 ^ bits >> 9) as i64)
}
