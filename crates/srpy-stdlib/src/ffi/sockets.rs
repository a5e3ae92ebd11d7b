//! Sockets, names on the network, and waiting for descriptors.

use std::io::IoSlice;

use super::*;

/// A `sockaddr` of any family, as its bytes.
#[derive(Clone)]
#[repr(C, align(8))]
pub struct Address {
    bytes: [u8; size_of::<libc::sockaddr_storage>()],
    len: u32,
}

impl Default for Address {
    /// Room for the kernel to write any address.
    fn default() -> Address {
        Address { bytes: [0; _], len: size_of::<libc::sockaddr_storage>() as u32 }
    }
}

impl Address {
    /// `parts` follow the family, and are no longer in all than any address.
    pub fn new(family: i32, parts: &[&[u8]]) -> Address {
        let mut address = Address { len: 0, ..Address::default() };
        for part in [&(family as u16).to_ne_bytes()[..]].iter().chain(parts) {
            address.bytes[address.len as usize..][..part.len()].copy_from_slice(part);
            address.len += part.len() as u32;
        }
        address
    }

    /// The family and the bytes after it, unless the address is empty.
    pub fn split(&self) -> Option<(i32, &[u8])> {
        let (family, rest) = self.bytes[..self.size() as usize].split_first_chunk()?;
        Some((u16::from_ne_bytes(*family).into(), rest))
    }

    /// The kernel reports the full length of an address that it has cut short.
    fn size(&self) -> u32 {
        self.len.min(self.bytes.len() as u32)
    }

    fn as_ptr(&self) -> *const libc::sockaddr {
        self.bytes.as_ptr().cast()
    }

    fn for_writing(&mut self) -> (*mut libc::sockaddr, *mut u32) {
        *self = Address::default();
        (self.bytes.as_mut_ptr().cast(), &raw mut self.len)
    }
}

calls! {
    socket(family: i32, kind: i32, protocol: i32);
    socketpair(family: i32, kind: i32, protocol: i32, ends: &mut [i32; 2])
        => (family, kind, protocol, ends.as_mut_ptr());
    bind(fd: i32, address: &Address) => (fd, address.as_ptr(), address.size());
    connect(fd: i32, address: &Address) => (fd, address.as_ptr(), address.size());
    listen(fd: i32, backlog: i32);
    shutdown(fd: i32, how: i32);
    send(fd: i32, data: &[u8], flags: i32) => (fd, data.as_ptr().cast(), data.len(), flags);
    sendto(fd: i32, data: &[u8], flags: i32, to: &Address)
        => (fd, data.as_ptr().cast(), data.len(), flags, to.as_ptr(), to.size());
    setsockopt(fd: i32, level: i32, option: i32, value: &[u8])
        => (fd, level, option, value.as_ptr().cast(), value.len() as u32);
    set_empty_option(fd: i32, level: i32, option: i32, len: u32)
        => setsockopt(fd, level, option, std::ptr::null(), len);
    sethostname(name: &[u8]) => (name.as_ptr().cast(), name.len());
    if_nametoindex(name: &CStr);

    ppoll(fds: &mut [libc::pollfd], limit: Option<&libc::timespec>)
        => (fds.as_mut_ptr(), fds.len() as _, limit.raw(), std::ptr::null());
    epoll_create1(flags: i32);
    epoll_ctl(fd: i32, operation: i32, target: i32, event: &mut libc::epoll_event);
}

/// Waits for up to `limit` events, or for as many as `events` has spare capacity for.
pub fn epoll_wait(fd: i32, events: &mut Vec<libc::epoll_event>, limit: i32, milliseconds: i32) -> Outcome {
    events.clear();
    let room = events.capacity().min(limit as usize) as i32;
    // SAFETY: rule 1, and it returns how many events it wrote.
    unsafe {
        check(libc::epoll_wait(fd, events.as_mut_ptr(), room, milliseconds).into())
            .inspect(|&count| events.set_len(count as usize))
    }
}

pub fn accept(fd: i32, peer: &mut Address) -> Outcome {
    let (address, len) = peer.for_writing();
    // SAFETY: rule 1.
    check(unsafe { libc::accept4(fd, address, len, libc::SOCK_CLOEXEC) }.into())
}

/// The address of a socket, or of its peer.
pub fn socket_name(fd: i32, of_peer: bool) -> io::Result<Address> {
    let (mut name, call) = (Address::default(), if of_peer { libc::getpeername } else { libc::getsockname });
    let (address, len) = name.for_writing();
    // SAFETY: rule 1.
    check(unsafe { call(fd, address, len) }.into()).map(|_| name)
}

/// Returns the length of the value.
pub fn getsockopt(fd: i32, level: i32, option: i32, value: &mut [u8]) -> io::Result<usize> {
    let mut len = value.len() as u32;
    // SAFETY: rule 1.
    check(unsafe { libc::getsockopt(fd, level, option, value.as_mut_ptr().cast(), &mut len) }.into())?;
    Ok(value.len().min(len as usize))
}

/// What comes with a message.
#[derive(Default)]
pub struct Envelope {
    pub sender: Address,
    /// Its length is the room for ancillary data before the call, and the length of that after.
    pub control: Vec<u8>,
    pub flags: i32,
}

/// Receives up to `limit` bytes into the spare capacity of `data`.
pub fn receive(fd: i32, data: &mut Vec<u8>, limit: usize, flags: i32, envelope: Option<&mut Envelope>) -> Outcome {
    if flags & libc::MSG_TRUNC != 0 {
        // A stream then discards the bytes that it counts.
        data.spare_capacity_mut().iter_mut().take(limit).for_each(|byte| _ = byte.write(0));
    }
    let Some(envelope) = envelope else {
        // SAFETY: rule 1, and it returns how much it wrote, or that has been written above.
        return unsafe { append(data, limit, |to, room| libc::recv(fd, to, room, flags)) };
    };
    let mut message: libc::msghdr = zeroed();
    (message.msg_name, message.msg_namelen) = (envelope.sender.for_writing().0.cast(), envelope.sender.len);
    (message.msg_control, message.msg_controllen) = (envelope.control.as_mut_ptr().cast(), envelope.control.len() as _);
    // SAFETY: as above.
    let count = unsafe {
        append(data, limit, |iov_base, iov_len| {
            let mut part = libc::iovec { iov_base, iov_len };
            (message.msg_iov, message.msg_iovlen) = (&raw mut part, 1);
            libc::recvmsg(fd, &mut message, flags)
        })
    }?;
    (envelope.sender.len, envelope.flags) = (message.msg_namelen, message.msg_flags);
    envelope.control.truncate(message.msg_controllen as _);
    Ok(count)
}

pub fn send_message(fd: i32, parts: &[IoSlice<'_>], control: &[u8], flags: i32, to: Option<&Address>) -> Outcome {
    let mut message: libc::msghdr = zeroed();
    (message.msg_iov, message.msg_iovlen) = (parts.as_ptr().cast_mut().cast(), parts.len() as _);
    (message.msg_control, message.msg_controllen) = (control.as_ptr().cast_mut().cast(), control.len() as _);
    if let Some(to) = to {
        (message.msg_name, message.msg_namelen) = (to.as_ptr().cast_mut().cast(), to.size());
    }
    // SAFETY: rule 1, and it writes through none of the pointers.
    check(unsafe { libc::sendmsg(fd, &message, flags) } as i64)
}

/// Why a name could not be looked up.
pub enum LookupError {
    System(io::Error),
    /// One of the `EAI_` numbers, and its description.
    Name(i32, Vec<u8>),
}

fn check_lookup(code: i32) -> Result<(), LookupError> {
    match code {
        0 => Ok(()),
        libc::EAI_SYSTEM => Err(LookupError::System(io::Error::last_os_error())),
        // SAFETY: the text is static.
        _ => Err(LookupError::Name(code, unsafe { copy_text(libc::gai_strerror(code)) })),
    }
}

pub struct Endpoint {
    /// The family, the kind of socket and the protocol.
    pub sort: [i32; 3],
    pub canonical_name: Vec<u8>,
    pub address: Address,
}

/// `getaddrinfo`. `sort` is as in [`Endpoint`], with zeros for any.
pub fn resolve(
    host: Option<&CStr>,
    service: Option<&CStr>,
    sort: [i32; 3],
    flags: i32,
) -> Result<Vec<Endpoint>, LookupError> {
    let [ai_family, ai_socktype, ai_protocol] = sort;
    let hints = libc::addrinfo { ai_family, ai_socktype, ai_protocol, ai_flags: flags, ..zeroed() };
    let ([host, service], mut list) =
        ([host, service].map(|text| text.map_or(std::ptr::null(), CStr::as_ptr)), std::ptr::null_mut());
    // SAFETY: rule 1. The list is valid until it is freed, and each address has the length that it says.
    unsafe {
        check_lookup(libc::getaddrinfo(host, service, &hints, &mut list))?;
        let endpoints = std::iter::successors(list.as_ref(), |entry| entry.ai_next.as_ref()).map(|entry| Endpoint {
            sort: [entry.ai_family, entry.ai_socktype, entry.ai_protocol],
            canonical_name: copy_text(entry.ai_canonname),
            address: Address::new(
                entry.ai_family,
                &[&std::slice::from_raw_parts(entry.ai_addr.cast(), entry.ai_addrlen as usize)[2..]],
            ),
        });
        let endpoints = endpoints.collect();
        libc::freeaddrinfo(list);
        Ok(endpoints)
    }
}

/// `getnameinfo`: the host and the service.
pub fn describe(address: &Address, flags: i32) -> Result<[Vec<u8>; 2], LookupError> {
    const ROOM: u32 = libc::NI_MAXHOST;
    let [mut host, mut service] = [[0; ROOM as usize]; 2];
    // SAFETY: rule 1.
    check_lookup(unsafe {
        libc::getnameinfo(address.as_ptr(), address.size(), host.as_mut_ptr(), ROOM, service.as_mut_ptr(), ROOM, flags)
    })?;
    Ok([field_text(&host), field_text(&service)])
}

pub struct HostEntry {
    pub name: Vec<u8>,
    pub aliases: Vec<Vec<u8>>,
    pub addresses: Vec<Vec<u8>>,
}

type Host = *mut libc::hostent;

unsafe extern "C" {
    fn gethostbyname_r(
        name: *const c_char,
        entry: Host,
        room: *mut u8,
        len: usize,
        found: *mut Host,
        code: *mut i32,
    ) -> i32;
    fn gethostbyaddr_r(
        address: *const u8,
        address_len: u32,
        family: i32,
        entry: Host,
        room: *mut u8,
        len: usize,
        found: *mut Host,
        code: *mut i32,
    ) -> i32;
}

/// Runs `look_up` with as much room as it needs. An error is an `h_errno` and its description.
///
/// # Safety
/// `look_up` passes its arguments on to one of the two functions above.
unsafe fn host_entry(
    look_up: impl Fn(Host, &mut [u8], &mut Host, &mut i32) -> i32,
) -> Result<HostEntry, (i32, Vec<u8>)> {
    let (mut entry, mut room, mut found, mut code) =
        (zeroed::<libc::hostent>(), vec![0; 4096], std::ptr::null_mut(), 0);
    while look_up(&raw mut entry, &mut room, &mut found, &mut code) == libc::ERANGE {
        room.resize(2 * room.len(), 0);
    }
    // SAFETY: an entry that was found points into `room`, and each of its lists ends in a null.
    unsafe {
        if found.is_null() {
            return Err((code, copy_text(libc::hstrerror(code))));
        }
        let items = |list: *mut *mut c_char| {
            (0..).map(move |index| list.add(index).read_unaligned()).take_while(|item| !item.is_null())
        };
        let address = |start: *mut c_char| std::slice::from_raw_parts(start.cast(), entry.h_length as usize).to_vec();
        Ok(HostEntry {
            name: copy_text(entry.h_name),
            aliases: items(entry.h_aliases).map(|alias| copy_text(alias)).collect(),
            addresses: items(entry.h_addr_list).map(address).collect(),
        })
    }
}

pub fn host_by_name(name: &CStr) -> Result<HostEntry, (i32, Vec<u8>)> {
    // SAFETY: rule 1.
    unsafe {
        host_entry(|entry, room, found, code| {
            gethostbyname_r(name.as_ptr(), entry, room.as_mut_ptr(), room.len(), found, code)
        })
    }
}

pub fn host_by_address(family: i32, address: &[u8]) -> Result<HostEntry, (i32, Vec<u8>)> {
    let (address, len) = (address.as_ptr(), address.len() as u32);
    // SAFETY: rule 1.
    unsafe {
        host_entry(|entry, room, found, code| {
            gethostbyaddr_r(address, len, family, entry, room.as_mut_ptr(), room.len(), found, code)
        })
    }
}

pub fn interface_name(index: u32) -> io::Result<Vec<u8>> {
    let mut name = [0; libc::IF_NAMESIZE];
    // SAFETY: rule 1: that is the size that it expects.
    let is_found = !unsafe { libc::if_indextoname(index, name.as_mut_ptr()) }.is_null();
    if is_found { Ok(field_text(&name)) } else { Err(io::Error::last_os_error()) }
}

pub fn interfaces() -> io::Result<Vec<(u32, Vec<u8>)>> {
    // SAFETY: the array ends with an index of zero, and is valid until it is freed.
    unsafe {
        let list = std::ptr::NonNull::new(libc::if_nameindex()).ok_or_else(io::Error::last_os_error)?;
        let entries = (0..).map(|index| list.add(index).as_ref()).take_while(|entry| entry.if_index != 0);
        let entries = entries.map(|entry| (entry.if_index, copy_text(entry.if_name))).collect();
        libc::if_freenameindex(list.as_ptr());
        Ok(entries)
    }
}

/// An IPv4 address in any of the old forms, such as `127.1`.
pub fn parse_loose_ipv4(text: &CStr) -> Option<[u8; 4]> {
    unsafe extern "C" {
        fn inet_aton(text: *const c_char, address: *mut u32) -> i32;
    }
    let mut address = 0;
    // SAFETY: rule 1.
    (unsafe { inet_aton(text.as_ptr(), &mut address) } != 0).then(|| address.to_ne_bytes())
}
