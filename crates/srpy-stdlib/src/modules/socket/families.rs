//! The addresses of Linux's own families, between Python's form and the kernel's.
//!
//! The comments give each `sockaddr` after its family, with the sizes of its fields. Numbers are in the machine's order
//! unless they say otherwise.

use std::ffi::CString;

use libc::{AF_ALG, AF_BLUETOOTH, AF_CAN, AF_NETLINK, AF_PACKET, AF_TIPC, AF_VSOCK};
use srpy_runtime::core::types::int::Index;
use srpy_runtime::prelude::*;

use super::address::field;
use crate::ffi;
use crate::ffi::Address;
use crate::support::path_args::{c_string, to_int};
use crate::support::syscall::errno_error;

pub const AF_QIPCRTR: i32 = 42;
pub const BTPROTO_L2CAP: i32 = 0;
pub const BTPROTO_HCI: i32 = 1;
pub const BTPROTO_SCO: i32 = 2;
pub const BTPROTO_RFCOMM: i32 = 3;
pub const TIPC_ADDR_NAMESEQ: u32 = 1;
pub const TIPC_ADDR_NAME: u32 = 2;
pub const TIPC_ADDR_ID: u32 = 3;
pub const TIPC_CLUSTER_SCOPE: u32 = 2;

/// The items of an address in Python's form.
struct Items<'a> {
    vm: &'a mut Vm,
    items: &'a [ValueRef<'a>],
    function: &'a str,
    family: &'static str,
}

impl Items<'_> {
    fn require(&self, counts: std::ops::RangeInclusive<usize>, form: &str) -> PyResult<()> {
        match self.family {
            _ if counts.contains(&self.items.len()) => Ok(()),
            "AF_BLUETOOTH" => Err(error!(OSError, "{}(): wrong format", self.function)),
            family => Err(error!(TypeError, "{family} address must be {form}")),
        }
    }

    /// The low bits of an item, so that -1 is all ones. An absent one is zero.
    fn bits(&mut self, index: usize) -> PyResult<u64> {
        self.items.get(index).map_or(Ok(0), |&item| Ok(Index::new(self.vm, item)?.get().low_bits()))
    }

    fn word(&mut self, index: usize) -> PyResult<[u8; 4]> {
        Ok((self.bits(index)? as u32).to_ne_bytes())
    }

    /// The index of the interface that the first item names, or zero for any.
    fn interface(&mut self) -> PyResult<[u8; 4]> {
        let name: CString = c_string(self.vm, self.items[0])?;
        match ffi::if_nametoindex(&name).unwrap_or(0) as u32 {
            0 if !name.is_empty() => Err(errno_error(self.vm, libc::ENODEV)),
            index => Ok(index.to_ne_bytes()),
        }
    }

    /// An item as a C string that fills `N` bytes.
    fn text<const N: usize>(&mut self, index: usize, what: &str) -> PyResult<[u8; N]> {
        let text = c_string(self.vm, self.items[index])?.into_bytes();
        if text.len() >= N {
            return Err(error!(ValueError, "{} {what} too long.", self.family));
        }
        Ok(std::array::from_fn(|index| text.get(index).copied().unwrap_or(0)))
    }

    /// The first item, such as `01:23:45:67:89:AB`, last byte first.
    fn bluetooth_device(&mut self) -> PyResult<[u8; 6]> {
        let text = c_string(self.vm, self.items[0]).catch::<exc::TypeError>(self.vm)?;
        let text = text.ok_or_else(|| error!(OSError, "{}(): wrong format", self.function))?;
        let bytes: Option<Vec<_>> =
            text.to_string_lossy().rsplit(':').map(|it| u8::from_str_radix(it, 16).ok()).collect();
        bytes.and_then(|bytes| bytes.try_into().ok()).ok_or_else(|| error!(OSError, "bad bluetooth address"))
    }

    /// Protocol 2 (big-endian), interface 4, hardware type 2, packet type 1, length 1, hardware address 8.
    fn packet(&mut self) -> PyResult<Vec<u8>> {
        self.require(2..=5, "a tuple of two to five elements")?;
        let protocol = to_int(self.vm, self.items[1]).catch::<exc::OverflowError>(self.vm)?;
        let protocol = protocol.and_then(|protocol| u16::try_from(protocol).ok());
        let protocol = protocol.ok_or_else(|| error!(OverflowError, "{}(): proto must be 0-65535.", self.function))?;
        let mut hardware =
            self.items.get(4).map_or(Ok(Vec::new()), |&it| self.vm.bytes_like(it).map(|it| it.to_vec()))?;
        if hardware.len() > 8 {
            return Err(error!(ValueError, "Hardware address must be 8 bytes or less"));
        }
        let (kinds, hardware_type) =
            ([self.bits(2)? as u8, hardware.len() as u8], (self.bits(3)? as u16).to_ne_bytes());
        hardware.resize(8, 0);
        Ok([&protocol.to_be_bytes()[..], &self.interface()?, &hardware_type, &kinds, &hardware].concat())
    }

    /// Padding 2, interface 4, and 16 that depend on the protocol.
    fn can(&mut self, protocol: i32) -> PyResult<Vec<u8>> {
        let mut details = match protocol {
            libc::CAN_RAW | libc::CAN_BCM => self.require(1..=1, "a tuple (interface, )").map(|()| Vec::new())?,
            libc::CAN_ISOTP => {
                self.require(3..=3, "a tuple (interface, rx_addr, tx_addr)")?;
                [self.word(1)?, self.word(2)?].concat()
            }
            libc::CAN_J1939 => {
                self.require(4..=4, "a tuple (interface, name, pgn, addr)")?;
                [&self.bits(1)?.to_ne_bytes()[..], &self.word(2)?, &[self.bits(3)? as u8]].concat()
            }
            _ => return Err(error!(OSError, "{}(): unsupported CAN protocol", self.function)),
        };
        details.resize(16, 0);
        Ok([&[0; 2][..], &self.interface()?, &details].concat())
    }

    /// Kind 1, scope 1, and three numbers of 4.
    fn tipc(&mut self) -> PyResult<Vec<u8>> {
        self.require(4..=5, "a tuple (addr_type, v1, v2, v3[, scope])")?;
        let (kind, scope) =
            (self.bits(0)? as u32, if self.items.len() == 5 { self.bits(4)? as u32 } else { TIPC_CLUSTER_SCOPE });
        let numbers = match kind {
            TIPC_ADDR_NAMESEQ => [self.word(1)?, self.word(2)?, self.word(3)?],
            TIPC_ADDR_NAME => [self.word(1)?, self.word(2)?, [0; 4]],
            TIPC_ADDR_ID => [self.word(2)?, self.word(1)?, [0; 4]],
            _ => return Err(error!(TypeError, "Invalid address type")),
        };
        Ok([&[kind as u8, scope as u8], numbers.as_flattened()].concat())
    }

    fn bluetooth(&mut self, protocol: i32) -> PyResult<Vec<u8>> {
        let most = match protocol {
            BTPROTO_L2CAP => 4,
            BTPROTO_RFCOMM | BTPROTO_HCI => 2,
            BTPROTO_SCO => 1,
            _ => return Err(error!(OSError, "{}(): unknown Bluetooth protocol", self.function)),
        };
        self.require(if matches!(protocol, BTPROTO_L2CAP | BTPROTO_RFCOMM) { 2 } else { 1 }..=most, "")?;
        let (second, third) = (self.bits(1)? as u16, self.bits(2)? as u16);
        Ok(match protocol {
            // Service 2 (little-endian), device 6, channel 2 (little-endian), kind of device 1, padding 1.
            BTPROTO_L2CAP => {
                [&second.to_le_bytes()[..], &self.bluetooth_device()?, &third.to_le_bytes(), &[self.bits(3)? as u8, 0]]
                    .concat()
            }
            // Device 6, channel 1, padding 1.
            BTPROTO_RFCOMM => [&self.bluetooth_device()?[..], &[second as u8, 0]].concat(),
            // The adapter's number 2, channel 2.
            BTPROTO_HCI => [(self.bits(0)? as u16).to_ne_bytes(), second.to_ne_bytes()].concat(),
            _ => self.bluetooth_device()?.to_vec(),
        })
    }
}

/// `function` is for the complaints.
pub fn from_python(
    vm: &mut Vm,
    family: i32,
    protocol: i32,
    address: ValueRef<'_>,
    function: &str,
) -> PyResult<Address> {
    let name = match family {
        AF_ALG => "AF_ALG",
        AF_BLUETOOTH => "AF_BLUETOOTH",
        AF_CAN => "AF_CAN",
        AF_NETLINK => "AF_NETLINK",
        AF_PACKET => "AF_PACKET",
        AF_QIPCRTR => "AF_QIPCRTR",
        AF_TIPC => "AF_TIPC",
        AF_VSOCK => "AF_VSOCK",
        _ => return Err(error!(OSError, "{function}(): bad family")),
    };
    let items = match address.downcast::<Tuple>() {
        Some(tuple) => tuple.payload().as_slice(),
        None if family == AF_BLUETOOTH => std::slice::from_ref(&address),
        None => {
            return Err(error!(TypeError, "{function}(): {name} address must be tuple, not {}", address.type_name()));
        }
    };
    let mut items = Items { vm, items, function, family: name };
    let bytes = match family {
        // Padding 2, and two numbers of 4.
        AF_NETLINK | AF_QIPCRTR => {
            items.require(2..=2, if family == AF_NETLINK { "a pair (pid, groups)" } else { "a pair (node, port)" })?;
            [&[0; 2][..], &items.word(0)?, &items.word(1)?].concat()
        }
        // Padding 2, port 4, context 4, padding 4.
        AF_VSOCK => {
            items.require(2..=2, "a pair (cid, port)")?;
            [&[0; 2][..], &items.word(1)?, &items.word(0)?, &[0; 4]].concat()
        }
        // Type 14, features 4, mask 4, name 64.
        AF_ALG => {
            items.require(2..=4, "a tuple (type, name[, feat[, mask]])")?;
            [&items.text::<14>(0, "type")?[..], &items.word(2)?, &items.word(3)?, &items.text::<64>(1, "name")?]
                .concat()
        }
        AF_PACKET => items.packet()?,
        AF_CAN => items.can(protocol)?,
        AF_TIPC => items.tipc()?,
        _ => items.bluetooth(protocol)?,
    };
    Ok(Address::new(family, &[&bytes]))
}

/// A family that Python has no form for gives its number and its bytes.
pub fn to_python(address: &Address, protocol: i32) -> PyResult {
    let Some((family, bytes)) = address.split() else { return Ok(none()) };
    let byte = |offset| u8::from_ne_bytes(field(address, offset));
    let word = |offset| u32::from_ne_bytes(field(address, offset));
    let short = |offset, read: fn([u8; 2]) -> u16| u32::from(read(field(address, offset)));
    let number = |number: u32| number.into_value();
    let interface = || Str::fs_decode(&ffi::interface_name(word(2)).unwrap_or_default()).into_value();
    let text = |bytes: &[u8]| Str::fs_decode(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_value();
    let device = |offset| {
        let pairs: Vec<_> = field::<6>(address, offset).iter().rev().map(|byte| format!("{byte:02X}")).collect();
        pairs.join(":").into_value()
    };
    let items = match (family, protocol) {
        (AF_NETLINK | AF_QIPCRTR, _) => vec![number(word(2)), number(word(6))],
        (AF_VSOCK, _) => vec![number(word(6)), number(word(2))],
        (AF_ALG, _) => {
            vec![text(&field::<14>(address, 0)), text(&field::<64>(address, 22)), number(word(14)), number(word(18))]
        }
        (AF_PACKET, _) => {
            let hardware = bytes.get(10..10 + usize::from(byte(9))).unwrap_or_default();
            let (protocol, hardware_type) = (short(0, u16::from_be_bytes), short(6, u16::from_ne_bytes));
            vec![interface(), number(protocol), byte(8).into_value(), number(hardware_type), hardware.into_value()]
        }
        (AF_CAN, libc::CAN_ISOTP) => vec![interface(), number(word(6)), number(word(10))],
        (AF_CAN, libc::CAN_J1939) => {
            vec![
                interface(),
                u64::from_ne_bytes(field(address, 6)).into_value(),
                number(word(14)),
                byte(18).into_value(),
            ]
        }
        (AF_CAN, _) => vec![interface()],
        (AF_TIPC, _) => {
            let [first, second, third] = match byte(0).into() {
                TIPC_ADDR_NAMESEQ => [word(2), word(6), word(10)],
                TIPC_ADDR_NAME => [word(2), word(6), word(6)],
                _ => [word(6), word(2), 0],
            };
            [byte(0).into(), first, second, third, byte(1).into()].map(number).into()
        }
        (AF_BLUETOOTH, BTPROTO_L2CAP) => {
            let (service, channel) = (number(short(0, u16::from_le_bytes)), short(8, u16::from_le_bytes));
            match (channel, byte(10)) {
                (0, 0) => vec![device(2), service],
                (_, 0) => vec![device(2), service, number(channel)],
                (_, kind) => vec![device(2), service, number(channel), kind.into_value()],
            }
        }
        (AF_BLUETOOTH, BTPROTO_RFCOMM) => vec![device(0), byte(6).into_value()],
        (AF_BLUETOOTH, BTPROTO_HCI) => match [0, 2].map(|offset| short(offset, u16::from_ne_bytes)) {
            [adapter, 0] => return number(adapter),
            pair => pair.map(number).into(),
        },
        (AF_BLUETOOTH, BTPROTO_SCO) => return device(0),
        _ => vec![family.into_value(), bytes.into_value()],
    };
    Tuple::new(items.into_iter().collect::<PyResult<Vec<_>>>()?).into_value()
}
