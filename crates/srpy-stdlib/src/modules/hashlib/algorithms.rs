//! The table of algorithms, and their states.

use hmac::{Hmac, KeyInit, SimpleHmac};
use sha2::digest::common::BlockSizeUser;
use sha2::digest::{ExtendableOutput, FixedOutput, HashMarker, Output, OutputSizeUser, Update, consts};

/// The state of one algorithm.
pub trait State: Send {
    fn absorb(&mut self, bytes: &[u8]);
    /// Writes the digest of the bytes so far. `digest` has the right length, if the algorithm has one.
    fn squeeze(&self, digest: &mut [u8]);
    fn duplicate(&self) -> Box<dyn State>;
}

#[derive(Clone, Default)]
struct Fixed<D>(D);

impl<D: FixedOutput + Clone + Send + 'static> State for Fixed<D> {
    fn absorb(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn squeeze(&self, digest: &mut [u8]) {
        digest.copy_from_slice(&self.0.clone().finalize_fixed());
    }

    fn duplicate(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }
}

#[derive(Clone, Default)]
struct Extendable<D>(D);

impl<D: ExtendableOutput + Clone + Send + 'static> State for Extendable<D> {
    fn absorb(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn squeeze(&self, digest: &mut [u8]) {
        self.0.clone().finalize_xof_into(digest);
    }

    fn duplicate(&self) -> Box<dyn State> {
        Box::new(self.clone())
    }
}

/// Gives BLAKE2, with its default parameters, the traits that HMAC is built on.
macro_rules! blake2_digest {
    ($name:ident, $library:ident, $digest_size:ident, $block_size:ident) => {
        #[derive(Clone, Default)]
        struct $name($library::State);

        impl HashMarker for $name {}

        impl OutputSizeUser for $name {
            type OutputSize = consts::$digest_size;
        }

        impl BlockSizeUser for $name {
            type BlockSize = consts::$block_size;
        }

        impl Update for $name {
            fn update(&mut self, bytes: &[u8]) {
                self.0.update(bytes);
            }
        }

        impl FixedOutput for $name {
            fn finalize_into(self, digest: &mut Output<Self>) {
                digest.copy_from_slice(self.0.finalize().as_bytes());
            }
        }
    };
}

blake2_digest!(Blake2b512, blake2b_simd, U64, U128);
blake2_digest!(Blake2s256, blake2s_simd, U32, U64);

pub struct Algorithm {
    pub name: &'static str,
    /// What OpenSSL also calls it, in any case.
    aliases: &'static [&'static str],
    /// Zero for an algorithm whose output has any length.
    pub digest_size: usize,
    pub block_size: usize,
    pub start: fn() -> Box<dyn State>,
    /// HMAC needs a digest of a fixed length.
    pub keyed: Option<Keyed>,
}

/// What is built on an algorithm's HMAC.
pub struct Keyed {
    pub name: &'static str,
    pub start: fn(key: &[u8]) -> Box<dyn State>,
    pub pbkdf2: fn(password: &[u8], salt: &[u8], rounds: u32, key: &mut [u8]),
}

const ANY_KEY: &str = "HMAC takes a key of any length";

const fn keyed<M: KeyInit + FixedOutput + Clone + Send + 'static>(name: &'static str) -> Keyed {
    Keyed {
        name,
        start: |key| Box::new(Fixed(M::new_from_slice(key).expect(ANY_KEY))),
        pbkdf2: |password, salt, rounds, key| pbkdf2::pbkdf2::<M>(password, salt, rounds, key).expect(ANY_KEY),
    }
}

macro_rules! algorithms {
    (@keyed $name:literal $digest:ty) => { None };
    (@keyed $name:literal $digest:ty, $mac:ident) => { Some(keyed::<$mac<$digest>>(concat!("hmac-", $name))) };
    ($($constant:ident $name:literal $aliases:expr, $digest_size:literal $block_size:literal
        $state:ident($digest:ty) $($mac:ident)?;)*) => {
        $(pub static $constant: Algorithm = Algorithm {
            name: $name,
            aliases: &$aliases,
            digest_size: $digest_size,
            block_size: $block_size,
            start: || Box::<$state<$digest>>::default(),
            keyed: algorithms!(@keyed $name $digest $(, $mac)?),
        };)*

        pub static ALGORITHMS: &[&Algorithm] = &[$(&$constant),*];
    };
}

algorithms! {
    SHA256 "sha256" ["sha256", "sha-256", "sha2-256"], 32 64 Fixed(sha2::Sha256) Hmac;
    SHA1 "sha1" ["sha1", "sha-1", "ssl3-sha1"], 20 64 Fixed(sha1::Sha1) Hmac;
    MD5 "md5" ["md5", "ssl3-md5"], 16 64 Fixed(md5::Md5) Hmac;
    SHA224 "sha224" ["sha224", "sha-224", "sha2-224"], 28 64 Fixed(sha2::Sha224) Hmac;
    SHA384 "sha384" ["sha384", "sha-384", "sha2-384"], 48 128 Fixed(sha2::Sha384) Hmac;
    SHA512 "sha512" ["sha512", "sha-512", "sha2-512"], 64 128 Fixed(sha2::Sha512) Hmac;
    SHA512_224 "sha512_224" ["sha512-224", "sha-512/224", "sha2-512/224"], 28 128 Fixed(sha2::Sha512_224) Hmac;
    SHA512_256 "sha512_256" ["sha512-256", "sha-512/256", "sha2-512/256"], 32 128 Fixed(sha2::Sha512_256) Hmac;
    SHA3_224 "sha3_224" ["sha3-224"], 28 144 Fixed(sha3::Sha3_224) SimpleHmac;
    SHA3_256 "sha3_256" ["sha3-256"], 32 136 Fixed(sha3::Sha3_256) SimpleHmac;
    SHA3_384 "sha3_384" ["sha3-384"], 48 104 Fixed(sha3::Sha3_384) SimpleHmac;
    SHA3_512 "sha3_512" ["sha3-512"], 64 72 Fixed(sha3::Sha3_512) SimpleHmac;
    SHAKE128 "shake_128" ["shake128", "shake-128"], 0 168 Extendable(shake::Shake128);
    SHAKE256 "shake_256" ["shake256", "shake-256"], 0 136 Extendable(shake::Shake256);
    BLAKE2B "blake2b" ["blake2b512", "blake2b-512"], 64 128 Fixed(Blake2b512) SimpleHmac;
    BLAKE2S "blake2s" ["blake2s256", "blake2s-256"], 32 64 Fixed(Blake2s256) SimpleHmac;
    RIPEMD160 "ripemd160" ["ripemd160", "ripemd-160", "ripemd", "rmd160"], 20 64 Fixed(ripemd::Ripemd160) Hmac;
    SM3 "sm3" ["sm3"], 32 64 Fixed(sm3::Sm3) Hmac;
}

impl Algorithm {
    pub fn named(name: &str) -> Option<&'static Algorithm> {
        let is_alias = |alias: &&str| alias.eq_ignore_ascii_case(name);
        ALGORITHMS.iter().copied().find(|algorithm| algorithm.name == name || algorithm.aliases.iter().any(is_alias))
    }
}
