//! Keys from passwords: PBKDF2 and scrypt.

use srpy_runtime::prelude::*;

use super::by_name::{HashlibModule, UnsupportedDigest, algorithm_named};
use super::hmac::keyed;
use crate::support::buffers::{room_for, zeros};
use crate::support::path_args::Unsigned;

const LARGEST: i64 = i32::MAX as i64;

/// `what` names the number in a complaint.
fn positive(number: i64, what: &str) -> PyResult<u32> {
    match number {
        ..=0 => Err(error!(ValueError, "{what} must be greater than 0.")),
        1..=LARGEST => Ok(number as u32),
        _ => Err(error!(OverflowError, "{what} is too great.")),
    }
}

/// The parameters of scrypt and the bytes that it works in, if RFC 7914 allows them.
fn scrypt_plan(n: u64, r: u64, p: u64) -> Option<(scrypt::Params, u64)> {
    if r.checked_mul(p)? >= 1 << 30 || u64::from(n.ilog2()) >= r.saturating_mul(16) {
        return None;
    }
    let parameters = scrypt::Params::new(n.ilog2() as u8, r.try_into().ok()?, p.try_into().ok()?).ok()?;
    Some((parameters, (n + 2 + p).checked_mul(128 * r)?))
}

#[functions(DERIVATION)]
impl HashlibModule {
    /// Return a key of dklen bytes, by default as many as a digest has, by PBKDF2 with HMAC.
    fn pbkdf2_hmac(
        vm: &mut Vm,
        #[named] hash_name: &str,
        #[named] password: BytesLike<'_>,
        #[named] salt: BytesLike<'_>,
        #[named] iterations: i64,
        #[named]
        #[or_none]
        dklen: Option<i64>,
    ) -> PyResult<Owned<Bytes>> {
        let algorithm = algorithm_named(hash_name)?;
        let derive = keyed(algorithm, UnsupportedDigest::class())?.pbkdf2;
        let rounds = positive(iterations, "iteration value")?;
        let mut key = zeros(positive(dklen.unwrap_or(algorithm.digest_size as i64), "key length")? as usize)?;
        let (password, salt): (&[u8], &[u8]) = (&password, &salt);
        vm.blocking(|| derive(password, salt, rounds, &mut key));
        Bytes::new(&key)
    }

    /// Return a key of dklen bytes by scrypt, which may work in maxmem bytes, or for 0 in 32 MiB.
    #[expect(clippy::too_many_arguments, reason = "they are the parameters of the algorithm")]
    fn scrypt(
        vm: &mut Vm,
        #[named] password: BytesLike<'_>,
        #[keyword] salt: BytesLike<'_>,
        #[keyword] n: Unsigned,
        #[keyword] r: Unsigned,
        #[keyword] p: Unsigned,
        #[keyword]
        #[default(0)]
        maxmem: i64,
        #[keyword]
        #[default(64)]
        dklen: i64,
    ) -> PyResult<Owned<Bytes>> {
        if n.0 < 2 || !n.0.is_power_of_two() {
            return Err(error!(ValueError, "n must be a power of 2."));
        }
        let most_memory = match maxmem {
            0 => 32 << 20,
            1..=LARGEST => maxmem as u64,
            _ => return Err(error!(ValueError, "maxmem must be positive and smaller than {LARGEST}")),
        };
        if !(1..=LARGEST).contains(&dklen) {
            return Err(error!(ValueError, "dklen must be greater than 0 and smaller than {LARGEST}"));
        }
        let (parameters, memory) = scrypt_plan(n.0, r.0, p.0)
            .ok_or_else(|| error!(ValueError, "Invalid parameter combination for n, r, p, maxmem."))?;
        if memory > most_memory {
            return Err(error!(ValueError, "[digital envelope routines] memory limit exceeded"));
        }
        let mut key = zeros(dklen as usize)?;
        // The crate would abort if it were refused its memory, so we ask for that first.
        drop(room_for(memory as usize)?);
        let (password, salt): (&[u8], &[u8]) = (&password, &salt);
        vm.blocking(|| scrypt::scrypt(password, salt, &parameters, &mut key))
            .map_err(|error| error!(ValueError, "{error}"))?;
        Bytes::new(&key)
    }
}
