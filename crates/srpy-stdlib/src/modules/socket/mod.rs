//! `_socket`, for the families `AF_INET`, `AF_INET6` and `AF_UNIX`.

mod address;
mod class;
mod names;
mod transfer;

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

pub(crate) use self::class::{Socket, wait_for};
use crate::ffi;
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::nanoseconds::nanoseconds;
use crate::support::syscall::SystemCalls;

const CONSTANTS: Constants = constants![
    AF_UNSPEC AF_INET AF_INET6 AF_UNIX SOCK_STREAM SOCK_DGRAM SOCK_RAW SOCK_SEQPACKET SOCK_RDM SOCK_CLOEXEC
    SOCK_NONBLOCK SOMAXCONN SHUT_RD SHUT_WR SHUT_RDWR SOL_SOCKET SOL_IP SOL_TCP SOL_UDP SCM_RIGHTS SCM_CREDENTIALS
    SO_DEBUG SO_ACCEPTCONN SO_REUSEADDR SO_REUSEPORT SO_KEEPALIVE SO_DONTROUTE SO_BROADCAST SO_LINGER SO_OOBINLINE
    SO_SNDBUF SO_RCVBUF SO_SNDLOWAT SO_RCVLOWAT SO_SNDTIMEO SO_RCVTIMEO SO_ERROR SO_TYPE SO_PASSCRED SO_PEERCRED
    SO_PASSSEC SO_PEERSEC SO_BINDTODEVICE SO_PRIORITY SO_MARK SO_DOMAIN SO_PROTOCOL
    MSG_OOB MSG_PEEK MSG_DONTROUTE MSG_DONTWAIT MSG_EOR MSG_TRUNC MSG_CTRUNC MSG_WAITALL MSG_NOSIGNAL MSG_CMSG_CLOEXEC
    MSG_ERRQUEUE MSG_CONFIRM MSG_MORE MSG_FASTOPEN
    IPPROTO_IP IPPROTO_HOPOPTS IPPROTO_ICMP IPPROTO_IGMP IPPROTO_IPIP IPPROTO_TCP IPPROTO_EGP IPPROTO_PUP IPPROTO_UDP
    IPPROTO_IDP IPPROTO_TP IPPROTO_IPV6 IPPROTO_ROUTING IPPROTO_FRAGMENT IPPROTO_RSVP IPPROTO_GRE IPPROTO_ESP IPPROTO_AH
    IPPROTO_ICMPV6 IPPROTO_NONE IPPROTO_DSTOPTS IPPROTO_PIM IPPROTO_SCTP IPPROTO_MPTCP IPPROTO_RAW
    INADDR_ANY INADDR_BROADCAST INADDR_LOOPBACK INADDR_NONE IPPORT_RESERVED = 1024 IPPORT_USERRESERVED = 5000
    IP_OPTIONS IP_HDRINCL IP_TOS IP_TTL IP_RECVTOS IP_RECVTTL IP_RECVERR IP_PKTINFO IP_MULTICAST_IF IP_MULTICAST_TTL
    IP_MULTICAST_LOOP IP_ADD_MEMBERSHIP IP_DROP_MEMBERSHIP IP_ADD_SOURCE_MEMBERSHIP IP_DROP_SOURCE_MEMBERSHIP
    IP_BLOCK_SOURCE IP_UNBLOCK_SOURCE IP_TRANSPARENT IP_FREEBIND IP_BIND_ADDRESS_NO_PORT
    IPV6_JOIN_GROUP = (libc::IPV6_ADD_MEMBERSHIP) IPV6_LEAVE_GROUP = (libc::IPV6_DROP_MEMBERSHIP) IPV6_MULTICAST_HOPS
    IPV6_MULTICAST_IF IPV6_MULTICAST_LOOP IPV6_UNICAST_HOPS IPV6_V6ONLY IPV6_CHECKSUM IPV6_DONTFRAG IPV6_DSTOPTS
    IPV6_HOPLIMIT IPV6_HOPOPTS IPV6_NEXTHOP IPV6_PATHMTU IPV6_PKTINFO IPV6_RECVDSTOPTS IPV6_RECVERR IPV6_RECVHOPLIMIT
    IPV6_RECVHOPOPTS IPV6_RECVPATHMTU IPV6_RECVPKTINFO IPV6_RECVRTHDR IPV6_RECVTCLASS IPV6_RTHDR IPV6_RTHDRDSTOPTS
    IPV6_RTHDR_TYPE_0 = 0 IPV6_TCLASS
    TCP_NODELAY TCP_MAXSEG TCP_CORK TCP_KEEPIDLE TCP_KEEPINTVL TCP_KEEPCNT TCP_SYNCNT TCP_LINGER2 TCP_DEFER_ACCEPT
    TCP_WINDOW_CLAMP TCP_INFO TCP_QUICKACK TCP_CONGESTION TCP_USER_TIMEOUT TCP_FASTOPEN TCP_FASTOPEN_CONNECT
    TCP_NOTSENT_LOWAT
    EAI_ADDRFAMILY = (-9) EAI_AGAIN EAI_BADFLAGS EAI_FAIL EAI_FAMILY EAI_MEMORY EAI_NODATA EAI_NONAME EAI_OVERFLOW
    EAI_SERVICE EAI_SOCKTYPE EAI_SYSTEM AI_PASSIVE AI_CANONNAME AI_NUMERICHOST AI_NUMERICSERV AI_ALL AI_ADDRCONFIG
    AI_V4MAPPED NI_MAXHOST NI_MAXSERV = 32 NI_NOFQDN NI_NUMERICHOST NI_NAMEREQD NI_NUMERICSERV NI_DGRAM
];

/// The timeout of a socket that waits without a limit.
const NO_TIMEOUT: i64 = -1;

/// The timeout of new sockets, in nanoseconds.
#[derive(Object)]
struct DefaultTimeout(AtomicI64);

impl Default for DefaultTimeout {
    fn default() -> Self {
        DefaultTimeout(NO_TIMEOUT.into())
    }
}

fn default_timeout(vm: &mut Vm) -> i64 {
    vm.interpreter_state::<DefaultTimeout>().0.load(Relaxed)
}

fn timeout_from(vm: &mut Vm, seconds: ValueRef<'_>) -> PyResult<i64> {
    if seconds.is_none() {
        return Ok(NO_TIMEOUT);
    }
    Some(nanoseconds(vm, seconds)?)
        .filter(|&timeout| timeout >= 0)
        .ok_or_else(|| error!(ValueError, "Timeout value out of range"))
}

fn timeout_seconds(timeout: i64) -> Option<f64> {
    (timeout >= 0).then(|| timeout as f64 / 1e9)
}

pub struct Sockets;

/// Sockets and the names of hosts. Programs use them through the module socket.
#[module(
    name = "_socket",
    with(Sockets::NAMES, Sockets::ANCILLARY),
    classes(Socket, names::AddressError, names::HostError)
)]
impl Sockets {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "SocketType", Socket::class())?;
        module.add(vm, "error", exc::OSError::class())?;
        module.add(vm, "timeout", exc::TimeoutError::class())?;
        module.add(vm, "has_ipv6", true)?;
        add_constants(&module, vm, CONSTANTS)
    }

    /// Return the timeout of new sockets in seconds, or None.
    fn getdefaulttimeout(vm: &mut Vm) -> Option<f64> {
        timeout_seconds(default_timeout(vm))
    }

    /// Set the timeout of new sockets in seconds, or None.
    fn setdefaulttimeout(vm: &mut Vm, timeout: ValueRef<'_>) -> PyResult<()> {
        timeout_from(vm, timeout).map(|timeout| vm.interpreter_state::<DefaultTimeout>().0.store(timeout, Relaxed))
    }

    /// Return two sockets that are connected to each other.
    fn socketpair(
        vm: &mut Vm,
        #[default(libc::AF_UNIX)] family: i32,
        #[default(libc::SOCK_STREAM)] kind: i32,
        #[default(0)] proto: i32,
    ) -> PyResult {
        let mut ends = [0; 2];
        vm.system_call(|| ffi::socketpair(family, kind | libc::SOCK_CLOEXEC, proto, &mut ends))?;
        <(_, _)>::from(ends.map(|fd| {
            let socket = Socket::unopened(vm, Socket::class())?;
            socket.adopt(vm, fd, [family, kind, proto]).map(|()| socket)
        }))
        .into_value()
    }

    /// Return a new descriptor for the same socket.
    fn dup(vm: &mut Vm, fd: i32) -> PyResult<i64> {
        vm.check(ffi::duplicate(fd))
    }

    /// Close the descriptor of a socket.
    fn close(vm: &mut Vm, fd: i32) -> PyResult<()> {
        match vm.blocking(|| ffi::close(fd)) {
            // The peer has been quicker.
            Err(error) if error.raw_os_error() == Some(libc::ECONNRESET) => Ok(()),
            outcome => vm.check(outcome).map(drop),
        }
    }
}
