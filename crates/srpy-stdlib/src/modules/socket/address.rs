//! The addresses of Internet and Unix sockets, between Python's form and the kernel's.

use std::ffi::CString;
use std::net::{Ipv4Addr, Ipv6Addr};

use libc::{AF_INET, AF_INET6, AF_UNIX};
use srpy_runtime::prelude::*;

use super::families;
use super::names::lookup_error;
use crate::ffi;
use crate::ffi::Address;
use crate::support::path_args::{to_int, to_long};

/// The room for a path in `sockaddr_un`.
const PATH_ROOM: usize = 108;

pub fn ipv4(host: [u8; 4], port: u16) -> Address {
    Address::new(AF_INET, &[&port.to_be_bytes(), &host, &[0; 8]])
}

pub fn ipv6(host: [u8; 16], port: u16, flow: u32, scope: u32) -> Address {
    Address::new(AF_INET6, &[&port.to_be_bytes(), &flow.to_be_bytes(), &host, &scope.to_ne_bytes()])
}

pub fn field<const N: usize>(address: &Address, offset: usize) -> [u8; N] {
    address.split().and_then(|(_, bytes)| bytes.get(offset..)?.first_chunk().copied()).unwrap_or([0; N])
}

/// As the C library writes it, which unlike Rust keeps the dots of an IPv4-compatible address.
pub fn ipv6_text(bytes: [u8; 16]) -> String {
    match Ipv6Addr::from(bytes) {
        host if matches!(host.segments(), [0, 0, 0, 0, 0, 0, 1..=0xFFFF, _]) => {
            format!("::{}", Ipv4Addr::from_bits(host.to_bits() as u32))
        }
        host => host.to_string(),
    }
}

/// The numbers of an Internet address's host, as text.
pub fn host_of(address: &Address) -> String {
    match address.split() {
        Some((AF_INET6, _)) => ipv6_text(field(address, 6)),
        _ => Ipv4Addr::from(field::<4>(address, 2)).to_string(),
    }
}

/// `protocol` is the socket's, on which the form depends in some families.
pub fn to_python(address: &Address, protocol: i32) -> PyResult {
    let port = u32::from(u16::from_be_bytes(field(address, 0)));
    match address.split() {
        Some((AF_INET, _)) => (host_of(address), port).into_value(),
        Some((AF_INET6, _)) => {
            let numbers = [port, u32::from_be_bytes(field(address, 2)), u32::from_ne_bytes(field(address, 22))];
            let [port, flow, scope] = numbers.map(|number| int(number.into()));
            Tuple::new([host_of(address).into_value()?, port, flow, scope]).into_value()
        }
        Some((AF_UNIX, name @ [0, ..])) => name.into_value(),
        Some((AF_UNIX, path)) => Str::fs_decode(path.split(|&byte| byte == 0).next().unwrap_or_default()).into_value(),
        _ => families::to_python(address, protocol),
    }
}

/// The name of a host, in ASCII.
pub fn host_name(vm: &mut Vm, host: ValueRef<'_>) -> PyResult<CString> {
    let bytes = match host.downcast::<Str>() {
        Some(text) if text.is_ascii() => text.as_bytes().to_vec(),
        Some(text) => vm.encode(text, "idna", "strict")?.as_bytes().to_vec(),
        None => vm
            .try_bytes_like(host)?
            .ok_or_else(|| error!(TypeError, "str, bytes or bytearray expected, not {}", host.type_name()))?
            .to_vec(),
    };
    CString::new(bytes).map_err(|_| error!(TypeError, "host name must not contain null character"))
}

/// An address of `host`, with no port. `family` may be `AF_UNSPEC`.
pub fn resolve(vm: &mut Vm, host: ValueRef<'_>, family: i32) -> PyResult<Address> {
    let name = host_name(vm, host)?;
    let text = name.to_str().unwrap_or("?");
    match (text, family, text.parse::<Ipv4Addr>(), text.parse::<Ipv6Addr>()) {
        ("", AF_INET6, ..) => Ok(ipv6([0; 16], 0, 0, 0)),
        ("", ..) => Ok(ipv4([0; 4], 0)),
        ("<broadcast>", AF_INET6, ..) => Err(error!(OSError, "address family mismatched")),
        ("<broadcast>", ..) => Ok(ipv4([255; 4], 0)),
        (_, AF_INET | libc::AF_UNSPEC, Ok(host), _) => Ok(ipv4(host.octets(), 0)),
        (_, AF_INET6 | libc::AF_UNSPEC, _, Ok(host)) => Ok(ipv6(host.octets(), 0, 0, 0)),
        _ => {
            let found = vm
                .blocking(|| ffi::resolve(Some(&name), None, [family, 0, 0], 0))
                .map_err(|error| lookup_error(vm, error))?;
            found
                .into_iter()
                .next()
                .map(|endpoint| endpoint.address)
                .ok_or_else(|| error!(OSError, "unknown address family"))
        }
    }
}

/// The flow and the scope that may follow an IPv6 address's port.
pub fn flow_and_scope(vm: &mut Vm, extras: &[ValueRef<'_>], function: &str) -> PyResult<(u32, u32)> {
    let mut extra = |index| extras.get(index).map_or(Ok(0), |&number: &ValueRef<'_>| to_long(vm, number));
    match (extra(0)?, extra(1)?) {
        (flow @ 0..=0xF_FFFF, scope) => Ok((flow as u32, scope as u32)),
        _ => Err(error!(OverflowError, "{function}(): flowinfo must be 0-1048575.")),
    }
}

fn internet_address(vm: &mut Vm, family: i32, address: ValueRef<'_>, function: &str) -> PyResult<Address> {
    let (name, form, most_extras) = if family == AF_INET {
        ("AF_INET", "a pair (host, port)", 0)
    } else {
        ("AF_INET6", "a tuple (host, port[, flowinfo[, scopeid]])", 2)
    };
    let (host, port, extras) = match address.downcast::<Tuple>().map(|address| address.payload().as_slice()) {
        None => {
            return Err(error!(TypeError, "{function}(): {name} address must be tuple, not {}", address.type_name()));
        }
        Some([host, port, extras @ ..]) if extras.len() <= most_extras => (*host, *port, extras),
        Some(_) => return Err(error!(TypeError, "{name} address must be {form}")),
    };
    let port = to_int(vm, port).catch::<exc::OverflowError>(vm)?.and_then(|port| u16::try_from(port).ok());
    let port = port.ok_or_else(|| error!(OverflowError, "{function}(): port must be 0-65535."))?;
    let ((flow, scope), host) = (flow_and_scope(vm, extras, function)?, resolve(vm, host, family)?);
    Ok(if family == AF_INET { ipv4(field(&host, 2), port) } else { ipv6(field(&host, 6), port, flow, scope) })
}

/// `function` is for the complaints.
pub fn from_python(
    vm: &mut Vm,
    family: i32,
    protocol: i32,
    address: ValueRef<'_>,
    function: &str,
) -> PyResult<Address> {
    match family {
        libc::AF_RDS => internet_address(vm, AF_INET, address, function),
        AF_INET | AF_INET6 => internet_address(vm, family, address, function),
        AF_UNIX => {
            let mut path = match address.downcast::<Str>() {
                Some(text) => text.fs_encode()?.into_owned(),
                None => vm.bytes_like(address)?.to_vec(),
            };
            // A name that starts with a NUL is not in the file system, and is not ended by another.
            path.extend(path.first().is_some_and(|&first| first != 0).then_some(0));
            if path.len() > PATH_ROOM {
                Err(error!(OSError, "AF_UNIX path too long"))
            } else {
                Ok(Address::new(AF_UNIX, &[&path]))
            }
        }
        _ => families::from_python(vm, family, protocol, address, function),
    }
}
