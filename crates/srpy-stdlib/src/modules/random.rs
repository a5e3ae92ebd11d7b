//! `_random`: the Mersenne Twister MT19937 of Matsumoto and Nishimura. A seed gives the numbers that CPython gives.

use num_bigint::{BigInt, Sign};
use srpy_runtime::core::types::int::{Index, Int, IntRef};
use srpy_runtime::prelude::*;

const WORDS: usize = 624;
/// The distance to the word that each one is mixed with.
const MIDDLE: usize = 397;

#[derive(Clone)]
struct Twister {
    words: [u32; WORDS],
    next: usize,
}

impl Twister {
    /// `key` is not empty.
    fn seeded(key: &[u32]) -> Twister {
        let spread = |word: u32, factor: u32| (word ^ word >> 30).wrapping_mul(factor);
        let mut words = [19_650_218; WORDS];
        (1..WORDS).for_each(|at| words[at] = spread(words[at - 1], 1_812_433_253).wrapping_add(at as u32));
        let keyed_rounds = WORDS.max(key.len());
        for (round, at) in (0..keyed_rounds + WORDS - 1).zip((1..WORDS).cycle()) {
            let part = round % key.len();
            words[at] = if round < keyed_rounds {
                (words[at] ^ spread(words[at - 1], 1_664_525)).wrapping_add(key[part]).wrapping_add(part as u32)
            } else {
                (words[at] ^ spread(words[at - 1], 1_566_083_941)).wrapping_sub(at as u32)
            };
            if at == WORDS - 1 {
                words[0] = words[at];
            }
        }
        words[0] = 1 << 31;
        Twister { words, next: WORDS }
    }

    #[inline(never)]
    fn twist(&mut self) {
        let words = &mut self.words;
        let mut mix = |at: usize, following: usize, far: usize| {
            let joined = words[at] & 1 << 31 | words[following] & !(1 << 31);
            words[at] = words[far] ^ joined >> 1 ^ ((joined & 1) * 0x9908_B0DF);
        };
        (0..WORDS - MIDDLE).for_each(|at| mix(at, at + 1, at + MIDDLE));
        (WORDS - MIDDLE..WORDS - 1).for_each(|at| mix(at, at + 1, at + MIDDLE - WORDS));
        mix(WORDS - 1, 0, MIDDLE - 1);
        self.next = 0;
    }

    /// From 1 to 32 random bits.
    #[inline]
    fn bits(&mut self, count: u64) -> u32 {
        if self.next >= WORDS {
            self.twist();
        }
        let mut word = self.words[self.next];
        self.next += 1;
        word ^= word >> 11;
        word ^= word << 7 & 0x9D2C_5680;
        word ^= word << 15 & 0xEFC6_0000;
        (word ^ word >> 18) >> (32 - count)
    }
}

#[derive(Object)]
pub struct Random(Guarded<Leaf<Box<Twister>>>);

impl Random {
    #[inline]
    fn with<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Twister) -> R) -> R {
        self.0.with(vm, |twister, _| work(twister))
    }
}

fn key_for(vm: &mut Vm, seed: Option<ValueRef<'_>>) -> PyResult<Vec<u32>> {
    let Some(seed) = seed else {
        let urandom = vm.import_attr("posix", name!("urandom"))?;
        let entropy = vm.call(urandom.view(), &[int(4 * WORDS as i64).view()])?;
        let mut key: Vec<u32> =
            vm.bytes_like(entropy.view())?.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect();
        key.resize(WORDS, 0);
        return Ok(key);
    };
    let number = match IntRef::of(seed) {
        Some(number) => number.to_big().into_owned(),
        None => (vm.hash(seed)? as u64).into(),
    };
    Ok(Some(number.to_u32_digits().1).filter(|key| !key.is_empty()).unwrap_or(vec![0]))
}

/// A generator of random numbers, with a state of its own.
#[class(name = "Random", module = "_random", subclassable)]
impl Random {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Random>> {
        Random(Guarded::new(Leaf(Box::new(Twister { words: [0; WORDS], next: 0 })))).into_instance_of(vm, class)
    }

    fn __init__(this: Ref<'_, Random>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        vm.refuse_keywords(this.class(), Random::class(), args.keywords())?;
        match *args.positional() {
            [] => this.seed(vm, None),
            [seed] => this.seed(vm, Some(seed).filter(|seed| !seed.is_none())),
            _ => Err(error!(TypeError, "Random() requires 0 or 1 argument")),
        }
    }

    /// Start again from an integer, from the hash of another object, or by default from the system's randomness.
    fn seed(&self, vm: &mut Vm, #[or_none] n: Option<ValueRef<'_>>) -> PyResult<()> {
        let seeded = Twister::seeded(&key_for(vm, n)?);
        self.with(vm, |twister| *twister = seeded);
        Ok(())
    }

    /// Return a float from 0 up to but not including 1.
    fn random(&self, vm: &mut Vm) -> f64 {
        let bits = self.with(vm, |twister| i64::from(twister.bits(27)) << 26 | i64::from(twister.bits(26)));
        bits as f64 / (1_u64 << 53) as f64
    }

    /// Return an integer of k random bits.
    fn getrandbits(&self, vm: &mut Vm, k: Index) -> PyResult {
        let count = match k.get() {
            IntRef::Small(0) => return Ok(int(0)),
            IntRef::Small(count @ 1..=32) => return self.with(vm, |twister| twister.bits(count as u64)).into_value(),
            count if count.is_negative() => return Err(error!(ValueError, "Cannot convert negative int")),
            count if count.bits() > 64 => return Err(error!(OverflowError, "Python int too large for C uint64_t")),
            count => count.low_bits(),
        };
        Int::reserve(count)?;
        let words: Vec<u32> = self.with(vm, |twister| {
            (0..count.div_ceil(32)).map(|index| twister.bits((count - 32 * index).min(32))).collect()
        });
        BigInt::new(Sign::Plus, words).into_value()
    }

    /// Return the state, as a tuple of integers.
    fn getstate(&self, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        let Twister { words, next } = self.with(vm, |twister| twister.clone());
        Tuple::new((0..WORDS + 1).map(|at| int(words.get(at).map_or(next as i64, |&word| word.into()))))
    }

    /// Go back to a state from getstate().
    fn setstate(&self, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        let state = state.downcast::<Tuple>().ok_or_else(|| error!(TypeError, "state vector must be a tuple"))?;
        let Some((&next, given)) = state.as_slice().split_last().filter(|(_, words)| words.len() == WORDS) else {
            return Err(error!(ValueError, "state vector is the wrong size"));
        };
        let mut words = [0; WORDS];
        for (word, &given) in words.iter_mut().zip(given) {
            *word = vm.to_integer::<u64>(given, "unsigned long")? as u32;
        }
        let next = usize::try_from(vm.to_integer::<i64>(next, "long")?).ok().filter(|&next| next <= WORDS);
        let next = next.ok_or_else(|| error!(ValueError, "invalid state"))?;
        self.with(vm, |twister| *twister = Twister { words, next });
        Ok(())
    }
}

pub struct RandomModule;

/// The generator under the module random.
#[module(name = "_random", classes(Random))]
impl RandomModule {}
