//! What is behind `hashlib` and `hmac`: `_hashlib`, `_hmac`, `_md5`, `_sha1`, `_sha2`, `_sha3` and `_blake2`.

mod algorithms;
mod blake2;
mod by_name;
mod derivation;
mod hmac;
mod standard;

use parking_lot::Mutex;
use srpy_runtime::core::types::bytes::hex;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::algorithms::{Algorithm, State};
pub use self::blake2::Blake2Module;
pub use self::by_name::HashlibModule;
pub use self::hmac::HmacModule;
pub use self::standard::{Md5Module, Sha1Module, Sha2Module, Sha3Module};
use crate::support::buffers::zeros;
use crate::support::detach::{LONG_INPUT, detach_if_long, detach_if_long_with};

/// The payload of every class of hashes.
#[derive(Object)]
pub struct Hash {
    name: &'static str,
    /// Zero for an algorithm whose output has any length.
    digest_size: usize,
    block_size: usize,
    state: Leaf<Mutex<Box<dyn State>>>,
}

/// What a constructor was given to start with, under its name or its old name.
fn initial_data<'a>(data: Option<ValueRef<'a>>, string: Option<ValueRef<'a>>) -> PyResult<Option<ValueRef<'a>>> {
    if data.and(string).is_some() {
        return Err(error!(
            TypeError,
            "'data' and 'string' are mutually exclusive and support for 'string' keyword parameter \
             is slated for removal in a future version."
        ));
    }
    Ok(data.or(string))
}

impl Hash {
    fn of(&Algorithm { name, digest_size, block_size, start, .. }: &Algorithm) -> Hash {
        Hash { name, digest_size, block_size, state: Leaf(start().into()) }
    }

    fn start(self, vm: &mut Vm, class: Ref<'_, Type>, data: Option<ValueRef<'_>>) -> PyResult<Owned<Hash>> {
        data.map_or(Ok(()), |data| self.update(vm, data))?;
        Ok(class.instance_blueprint().build(self))
    }

    /// Gives `finish` a digest of `len` bytes.
    fn with_digest<R>(&self, vm: &mut Vm, len: usize, finish: fn(&mut Vm, &[u8]) -> PyResult<R>) -> PyResult<R> {
        if let Some(digest) = [0; 64].get_mut(..len) {
            detach_if_long_with(vm, &self.state, 0, |state| state.squeeze(digest));
            return finish(vm, digest);
        }
        let (state, mut digest) = (detach_if_long_with(vm, &self.state, 0, |state| state.duplicate()), zeros(len)?);
        detach_if_long(vm, len, || state.squeeze(&mut digest));
        finish(vm, &digest)
    }

    fn output(&self, vm: &mut Vm, len: usize) -> PyResult<Owned<Bytes>> {
        self.with_digest(vm, len, |_, digest| Bytes::new(digest))
    }

    fn hex_output(&self, vm: &mut Vm, len: usize) -> PyResult {
        self.with_digest(vm, len, |vm, digest| Str::fs_decode(&hex(vm, digest, None, 0)?).into_value())
    }
}

/// The base of the classes of hashes.
#[class(name = "hash", module = "hashlib")]
impl Hash {
    /// Add the bytes of a bytes-like object to those hashed so far.
    fn update(&self, vm: &mut Vm, data: ValueRef<'_>) -> PyResult<()> {
        if data.downcast::<Str>().is_some() {
            return Err(error!(TypeError, "Strings must be encoded before hashing"));
        }
        let bytes =
            vm.try_bytes_like(data)?.ok_or_else(|| error!(TypeError, "object supporting the buffer API required"))?;
        let bytes: &[u8] = &bytes;
        detach_if_long_with(vm, &self.state, bytes.len(), |state| state.absorb(bytes));
        Ok(())
    }

    /// Return a hash that goes on separately from the same bytes.
    fn copy(this: Ref<'_, Hash>, vm: &mut Vm) -> PyResult<Owned<Hash>> {
        let state = detach_if_long_with(vm, &this.state, 0, |state| state.duplicate());
        Hash { state: Leaf(state.into()), ..*this }.start(vm, this.class(), None)
    }

    /// Return the digest of the bytes so far.
    fn digest(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.output(vm, self.digest_size)
    }

    /// Return the digest of the bytes so far, in hexadecimal.
    fn hexdigest(&self, vm: &mut Vm) -> PyResult {
        self.hex_output(vm, self.digest_size)
    }

    #[getter]
    fn name(&self) -> &'static str {
        self.name
    }

    #[getter]
    fn digest_size(&self) -> usize {
        self.digest_size
    }

    #[getter]
    fn block_size(&self) -> usize {
        self.block_size
    }
}

#[functions(THRESHOLD)]
impl Hash {
    #[init]
    fn add_threshold(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "_GIL_MINSIZE", LONG_INPUT)
    }
}
