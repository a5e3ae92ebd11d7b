//! `_uuid`: identifiers of version 1, as RFC 9562 lays them out.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{SystemTime, UNIX_EPOCH};

use srpy_runtime::prelude::*;

use crate::ffi;
use crate::support::syscall::SystemCalls;

/// From the start of the Gregorian calendar to 1970, in units of 100 ns.
const UNIX_EPOCH_TICKS: u64 = 0x01B2_1DD2_1381_4000;
/// `SafeUUID.unsafe`: only chance keeps other processes from making the same one.
const NOT_SYNCHRONIZED: i32 = -1;

const MULTICAST: u64 = 1 << 40;
const LOCALLY_ADMINISTERED: u64 = 1 << 41;

/// The address of the first network interface that has one, where those that a maker has assigned come first.
fn hardware_address() -> Option<u64> {
    let interfaces = std::fs::read_dir("/sys/class/net").ok()?.filter_map(|entry| {
        let folder = entry.ok()?.path();
        let read = |file| std::fs::read_to_string(folder.join(file)).ok();
        let digits = Some(read("address")?.trim().replace(':', "")).filter(|digits| digits.len() == 12)?;
        let address = u64::from_str_radix(&digits, 16).ok().filter(|&address| address != 0)?;
        Some((address & LOCALLY_ADMINISTERED, read("ifindex")?.trim().parse::<u32>().ok()?, address))
    });
    interfaces.min().map(|(.., address)| address)
}

/// It is read attached, so that a fork never finds it half read.
fn stable_node() -> Option<u64> {
    static NODE: OnceLock<Option<u64>> = OnceLock::new();
    *NODE.get_or_init(hardware_address)
}

/// The time, which is later at each call.
fn next_tick() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(0);
    let now =
        UNIX_EPOCH_TICKS + (SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() / 100) as u64;
    now.max(LAST.update(Relaxed, Relaxed, |last| now.max(last + 1)) + 1)
}

pub struct Uuid;

/// The native parts of `uuid`.
#[module(name = "_uuid")]
impl Uuid {
    #[constant]
    fn has_uuid_generate_time_safe() -> i32 {
        1
    }

    /// Whether the node of an identifier is the same in every process.
    #[constant]
    fn has_stable_extractable_node() -> i32 {
        stable_node().is_some().into()
    }

    /// Return the bytes of a new identifier of version 1, and how safe it is from those of other processes.
    fn generate_time_safe(vm: &mut Vm) -> PyResult<(Owned<Bytes>, i32)> {
        static RANDOM_NODE: OnceLock<u64> = OnceLock::new();
        let mut random = [0; 8];
        vm.system_call(|| ffi::getrandom(&mut random, 0))?;
        let (random, time) = (u64::from_ne_bytes(random), next_tick());
        let node = stable_node().unwrap_or_else(|| *RANDOM_NODE.get_or_init(|| random >> 16 | MULTICAST));
        let high = time << 32 | (time >> 32 & 0xFFFF) << 16 | 0x1000 | time >> 48 & 0xFFF;
        let low = (0x8000 | random & 0x3FFF) << 48 | node;
        Ok((Bytes::concat(&[&high.to_be_bytes(), &low.to_be_bytes()])?, NOT_SYNCHRONIZED))
    }
}
