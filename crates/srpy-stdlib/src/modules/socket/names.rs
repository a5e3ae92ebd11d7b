//! The names of hosts, services, protocols and interfaces.

use std::ffi::CString;
use std::net::{IpAddr, Ipv4Addr};

use libc::{AF_INET, AF_INET6};
use srpy_runtime::prelude::*;

use super::Sockets;
use super::address::{field, flow_and_scope, host_name, host_of, ipv4, ipv6, ipv6_text, resolve, to_python};
use crate::ffi;
use crate::ffi::{Endpoint, HostEntry, LookupError};
use crate::support::path_args::{Text, Unsigned, c_string, to_int};
use crate::support::syscall::{SystemCalls, errno_error};

pub struct AddressError;

/// A name or an address could not be looked up.
#[class(name = "gaierror", module = "socket", base = exc::OSError, subclassable, shares_payload)]
impl AddressError {}

pub struct HostError;

/// An address has no name.
#[class(name = "herror", module = "socket", base = exc::OSError, subclassable, shares_payload)]
impl HostError {}

fn coded_error(vm: &mut Vm, class: Ref<'_, Type>, code: i32, message: &[u8]) -> PyErr {
    Str::fs_decode(message)
        .map_or_else(|error| error, |message| vm.raise(class, &[int(code.into()).view(), message.any()]))
}

pub fn lookup_error(vm: &mut Vm, error: LookupError) -> PyErr {
    match error {
        LookupError::System(error) => vm.os_error(error),
        LookupError::Name(code, message) => coded_error(vm, AddressError::class(), code, &message),
    }
}

fn c_text(text: &str) -> PyResult<CString> {
    CString::new(text).map_err(|_| error!(ValueError, "embedded null character"))
}

fn host_for_lookup(vm: &mut Vm, host: ValueRef<'_>) -> PyResult<Option<CString>> {
    /// Longer labels are for the codec to refuse.
    const LONGEST_LABEL: usize = 63;
    let is_plain = |text: &Str| {
        text.is_ascii()
            && text.as_bytes().split(|&byte| byte == b'.').all(|label| (1..=LONGEST_LABEL).contains(&label.len()))
    };
    let name = match (host.downcast::<Str>(), host.downcast::<Bytes>()) {
        (Some(text), _) if is_plain(&text) => text.as_bytes().to_vec(),
        (Some(text), _) => vm.encode(text, "idna", "strict")?.as_bytes().to_vec(),
        (_, Some(bytes)) => bytes.as_bytes().to_vec(),
        _ if host.is_none() => return Ok(None),
        _ => return Err(error!(TypeError, "getaddrinfo() argument 1 must be string or None")),
    };
    Ok(CString::new(name.split(|&byte| byte == 0).next().unwrap_or_default()).ok())
}

/// The name, the aliases and the addresses of a host.
fn host_triple(vm: &mut Vm, found: Result<HostEntry, (i32, Vec<u8>)>) -> PyResult {
    let entry = found.map_err(|(code, message)| coded_error(vm, HostError::class(), code, &message))?;
    let aliases: Vec<_> = entry.aliases.iter().map(|alias| Str::fs_decode(alias)).collect();
    let text =
        |bytes: &Vec<u8>| Sockets::inet_ntop(if bytes.len() == 4 { AF_INET } else { AF_INET6 }, bytes[..].into());
    (Str::fs_decode(&entry.name), aliases, entry.addresses.iter().map(text).collect::<Vec<_>>()).into_value()
}

fn swap_bytes<T: TryFrom<u64>>(number: Unsigned, c_name: &str, swap: fn(T) -> T) -> PyResult<T> {
    number.narrow(c_name).map(swap)
}

#[functions(NAMES)]
impl Sockets {
    /// Return the ways to reach a service on a host, each as (family, type, proto, canonname, sockaddr).
    fn getaddrinfo(
        vm: &mut Vm,
        #[named] host: ValueRef<'_>,
        #[named] port: ValueRef<'_>,
        #[named] family: Option<i32>,
        #[named] type_: Option<i32>,
        #[named] proto: Option<i32>,
        #[named] flags: Option<i32>,
    ) -> PyResult<Vec<Owned<Tuple>>> {
        let name = host_for_lookup(vm, host)?;
        let service = match vm.try_index(port)? {
            _ if port.is_none() => None,
            Some(number) => Some(c_text(&vm.format(number.view(), name!("d"))?.to_string())?),
            None if port.downcast::<Bytes>().is_some() => Some(c_string(vm, port)?),
            None => Some(c_text(
                port.downcast::<Str>().ok_or_else(|| error!(OSError, "Int or String expected"))?.to_str()?,
            )?),
        };
        let sort = [family, type_, proto].map(Option::unwrap_or_default);
        let [family, kind, protocol] = sort.map(|number| int(number.into()));
        vm.audit("socket.getaddrinfo", &[host, port, family.view(), kind.view(), protocol.view()])?;
        let found = vm.blocking(|| ffi::resolve(name.as_deref(), service.as_deref(), sort, flags.unwrap_or(0)));
        let entry = |Endpoint { sort, canonical_name, address }: Endpoint| {
            let [family, kind, protocol] = sort.map(|number| int(number.into()));
            Tuple::new([family, kind, protocol, Str::fs_decode(&canonical_name)?.into_any(), to_python(&address, 0)?])
        };
        found.map_err(|error| lookup_error(vm, error))?.into_iter().map(entry).collect()
    }

    /// Return the names of the host and the service in a numeric address.
    fn getnameinfo(vm: &mut Vm, sockaddr: Ref<'_, Tuple>, flags: i32) -> PyResult {
        vm.audit("socket.getnameinfo", &[sockaddr.any()])?;
        let illegal = || error!(TypeError, "getnameinfo(): illegal sockaddr argument");
        let [host, port, extras @ ..] = sockaddr.payload().as_slice() else { return Err(illegal()) };
        let host = c_text(host.downcast::<Str>().filter(|_| extras.len() <= 2).ok_or_else(illegal)?.to_str()?)?;
        let (port, (flow, scope)) = (to_int(vm, *port)? as u16, flow_and_scope(vm, extras, "getnameinfo")?);
        let found = ffi::resolve(Some(&host), None, [0, libc::SOCK_DGRAM, 0], libc::AI_NUMERICHOST)
            .map_err(|error| lookup_error(vm, error))?;
        let address = match found.first().and_then(|endpoint| host_of(&endpoint.address).parse().ok()) {
            Some(IpAddr::V6(host)) => ipv6(host.octets(), port, flow, scope),
            Some(IpAddr::V4(host)) if extras.is_empty() => ipv4(host.octets(), port),
            _ => return Err(error!(OSError, "IPv4 sockaddr must be 2 tuple")),
        };
        let [host, service] =
            vm.blocking(|| ffi::describe(&address, flags)).map_err(|error| lookup_error(vm, error))?;
        (Str::fs_decode(&host), Str::fs_decode(&service)).into_value()
    }

    /// Return an IPv4 address of a host.
    fn gethostbyname(vm: &mut Vm, host: ValueRef<'_>) -> PyResult<String> {
        vm.audit("socket.gethostbyname", &[host])?;
        resolve(vm, host, AF_INET).map(|address| host_of(&address))
    }

    /// Return the true name of a host, its aliases, and its IPv4 addresses.
    fn gethostbyname_ex(vm: &mut Vm, host: ValueRef<'_>) -> PyResult {
        // For its exception: that of an unknown name is a `gaierror`.
        Sockets::gethostbyname(vm, host)?;
        let name = host_name(vm, host)?;
        let found = vm.blocking(|| ffi::host_by_name(&name));
        host_triple(vm, found)
    }

    /// Return the name of a host, its aliases, and its addresses.
    fn gethostbyaddr(vm: &mut Vm, host: ValueRef<'_>) -> PyResult {
        vm.audit("socket.gethostbyaddr", &[host])?;
        let address = resolve(vm, host, libc::AF_UNSPEC)?;
        let found = vm.blocking(|| match address.split() {
            Some((AF_INET6, _)) => ffi::host_by_address(AF_INET6, &field::<16>(&address, 6)),
            _ => ffi::host_by_address(AF_INET, &field::<4>(&address, 2)),
        });
        host_triple(vm, found)
    }

    /// Return the name of this machine.
    fn gethostname(vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.audit("socket.gethostname", &[])?;
        let mut names: libc::utsname = ffi::zeroed();
        vm.check(ffi::uname(&mut names))?;
        Str::fs_decode(&ffi::field_text(&names.nodename))
    }

    /// Set the name of this machine.
    fn sethostname(vm: &mut Vm, name: ValueRef<'_>) -> PyResult<()> {
        vm.audit("socket.sethostname", &[name])?;
        let name = c_string(vm, name)?;
        vm.check(ffi::sethostname(name.as_bytes())).map(drop)
    }

    /// Return the port of a service, for the protocol 'tcp', 'udp' or any.
    fn getservbyname(vm: &mut Vm, service: &str, protocol: Option<&str>) -> PyResult<u32> {
        vm.audit("socket.getservbyname", &[service.into_value()?.view(), protocol.into_value()?.view()])?;
        let (name, protocol) = (c_text(service)?, protocol.map(c_text).transpose()?);
        let found = vm.blocking(|| ffi::service(Some(&name), 0, protocol.as_deref()));
        found.map(|(_, port)| port.into()).ok_or_else(|| error!(OSError, "service/proto not found"))
    }

    /// Return the service on a port, for the protocol 'tcp', 'udp' or any.
    fn getservbyport(vm: &mut Vm, port: i32, protocol: Option<&str>) -> PyResult<Owned<Str>> {
        vm.audit("socket.getservbyport", &[int(port.into()).view(), protocol.into_value()?.view()])?;
        let port = port.try_into().map_err(|_| error!(OverflowError, "getservbyport: port must be 0-65535."))?;
        let protocol = protocol.map(c_text).transpose()?;
        let found = vm.blocking(|| ffi::service(None, port, protocol.as_deref()));
        Str::fs_decode(&found.ok_or_else(|| error!(OSError, "port/proto not found"))?.0)
    }

    /// Return the number of a protocol.
    fn getprotobyname(vm: &mut Vm, name: &str) -> PyResult<i32> {
        let name = c_text(name)?;
        vm.blocking(|| ffi::protocol_number(&name)).ok_or_else(|| error!(OSError, "protocol not found"))
    }

    /// Return pairs of the index and the name of each network interface.
    fn if_nameindex(vm: &mut Vm) -> PyResult {
        let interfaces = vm.check(ffi::interfaces())?;
        interfaces.iter().map(|(index, name)| (*index, Str::fs_decode(name))).collect::<Vec<_>>().into_value()
    }

    /// Return the index of a network interface.
    fn if_nametoindex(vm: &mut Vm, name: Text) -> PyResult<i64> {
        ffi::if_nametoindex(&name.0).ok().filter(|&index| index != 0).ok_or_else(|| errno_error(vm, libc::ENODEV))
    }

    /// Return the name of a network interface.
    fn if_indextoname(vm: &mut Vm, if_index: Unsigned) -> PyResult<Owned<Str>> {
        Str::fs_decode(&vm.check(ffi::interface_name(if_index.narrow("unsigned int")?))?)
    }

    /// Return the four bytes of an IPv4 address, which may be in a short form.
    fn inet_aton(ip_addr: &str) -> PyResult<Owned<Bytes>> {
        Bytes::new(
            &ffi::parse_loose_ipv4(&c_text(ip_addr)?)
                .ok_or_else(|| error!(OSError, "illegal IP address string passed to inet_aton"))?,
        )
    }

    /// Return the text of the four bytes of an IPv4 address.
    fn inet_ntoa(packed_ip: BytesLike<'_>) -> PyResult<String> {
        let bytes = <[u8; 4]>::try_from(&*packed_ip).map_err(|_| error!(OSError, "packed IP wrong length"))?;
        Ok(Ipv4Addr::from(bytes).to_string())
    }

    /// Return the bytes of an IPv4 or IPv6 address.
    fn inet_pton(vm: &mut Vm, af: i32, ip: &str) -> PyResult<Owned<Bytes>> {
        match (af, ip.parse()) {
            (AF_INET, Ok(IpAddr::V4(address))) => Bytes::new(&address.octets()),
            (AF_INET6, Ok(IpAddr::V6(address))) => Bytes::new(&address.octets()),
            (AF_INET | AF_INET6, _) => Err(error!(OSError, "illegal IP address string passed to inet_pton")),
            _ => Err(errno_error(vm, libc::EAFNOSUPPORT)),
        }
    }

    /// Return the text of the bytes of an IPv4 or IPv6 address.
    fn inet_ntop(af: i32, packed_ip: BytesLike<'_>) -> PyResult<String> {
        let text = match af {
            AF_INET => <[u8; 4]>::try_from(&*packed_ip).map(|bytes| Ipv4Addr::from(bytes).to_string()),
            AF_INET6 => <[u8; 16]>::try_from(&*packed_ip).map(ipv6_text),
            _ => return Err(error!(ValueError, "unknown address family {af}")),
        };
        text.map_err(|_| error!(ValueError, "invalid length of packed IP address string"))
    }

    /// Convert 16 bits between this machine's order of bytes and the network's.
    #[name = "htons"]
    #[name = "ntohs"]
    fn swap_short(integer: Unsigned) -> PyResult<u32> {
        swap_bytes(integer, "uint16_t", u16::to_be).map(u32::from)
    }

    /// Convert 32 bits between this machine's order of bytes and the network's.
    #[name = "htonl"]
    #[name = "ntohl"]
    fn swap_long(integer: Unsigned) -> PyResult<u32> {
        swap_bytes(integer, "uint32_t", u32::to_be)
    }
}
