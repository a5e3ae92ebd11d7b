//! The modules for numbers and binary data.

mod cmath;
mod hashes;
mod math;
mod random;
mod structs;
mod zlib;

use parking_lot::Mutex;
use srpy_runtime::native::ModuleDef;
use srpy_runtime::prelude::*;

pub(crate) const MODULES: &[ModuleDef] = &[
    cmath::Cmath::MODULE,
    hashes::Blake2Module::MODULE,
    hashes::Md5Module::MODULE,
    hashes::Sha1Module::MODULE,
    hashes::Sha2Module::MODULE,
    hashes::Sha3Module::MODULE,
    math::Math::MODULE,
    random::RandomModule::MODULE,
    structs::StructModule::MODULE,
    zlib::Zlib::MODULE,
];

/// From this many bytes on, work on them is worth detaching for.
const LONG_INPUT: usize = 2048;

/// Runs `work` on `len` bytes. Other threads do not wait for it if that takes long.
fn process<R>(vm: &mut Vm, len: usize, work: impl FnOnce() -> R) -> R {
    if len < LONG_INPUT { work() } else { vm.blocking(work) }
}

/// Like [`process`], with a state that one thread uses at a time. It waits for its turn only while detached.
fn process_with<T, R>(vm: &mut Vm, state: &Mutex<T>, len: usize, work: impl FnOnce(&mut T) -> R) -> R {
    match (len < LONG_INPUT).then(|| state.try_lock()).flatten() {
        Some(mut state) => work(&mut state),
        None => vm.blocking(|| work(&mut state.lock())),
    }
}
