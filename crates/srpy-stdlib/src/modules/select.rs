//! `select`

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};

use srpy_runtime::core::object::error::key_error;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::ffi;
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::deadline::Deadline;
use crate::support::nanoseconds::nanoseconds;
use crate::support::path_args::{File, Unsigned};
use crate::support::syscall::{SystemCalls, errno_error};

const CONSTANTS: Constants = constants![
    PIPE_BUF POLLIN POLLPRI POLLOUT POLLERR POLLHUP POLLNVAL POLLRDNORM POLLRDBAND POLLWRNORM POLLWRBAND POLLMSG = 0x400
    POLLRDHUP EPOLLIN EPOLLOUT EPOLLPRI EPOLLERR EPOLLHUP EPOLLRDHUP EPOLLET = (1_u32 << 31) EPOLLONESHOT EPOLLEXCLUSIVE
    EPOLLWAKEUP EPOLLRDNORM EPOLLRDBAND EPOLLWRNORM EPOLLWRBAND EPOLLMSG EPOLL_CLOEXEC
];

const DEFAULT_EVENTS: u32 = (libc::POLLIN | libc::POLLPRI | libc::POLLOUT) as u32;
const LONGEST_MILLISECONDS: i64 = i32::MAX as i64;
const MILLION: i64 = 1_000_000;

/// A timeout in billionths of its unit, or -1 for none.
fn limit(vm: &mut Vm, timeout: Option<ValueRef<'_>>, expected: &str) -> PyResult<i64> {
    let limit = timeout.map_or(Ok(-1), |timeout| nanoseconds(vm, timeout));
    limit.catch::<exc::TypeError>(vm)?.ok_or_else(|| error!(TypeError, "timeout must be {expected} or None"))
}

fn wait(vm: &mut Vm, watched: &mut [libc::pollfd], deadline: Deadline) -> PyResult<i64> {
    vm.system_call(|| ffi::ppoll(watched, deadline.timespec().as_ref()))
}

#[derive(Object, Default)]
struct Poll {
    /// Descriptors and their events, in the order of their registration.
    registered: Guarded<Vec<(i32, u16)>>,
    is_running: AtomicBool,
}

#[class(name = "poll", module = "select")]
impl Poll {
    /// Watch a descriptor for the events in a mask, in place of any that it was watched for.
    fn register(&self, vm: &mut Vm, fd: File, eventmask: Option<Unsigned>) -> PyResult<()> {
        let events = eventmask.map_or(Ok(DEFAULT_EVENTS as u16), |mask| mask.narrow("unsigned short"))?;
        self.registered.with(vm, |registered, _| match registered.iter_mut().find(|(known, _)| *known == fd.0) {
            Some(entry) => entry.1 = events,
            None => registered.push((fd.0, events)),
        });
        Ok(())
    }

    /// Change the events that a descriptor is watched for.
    fn modify(&self, vm: &mut Vm, fd: File, eventmask: Unsigned) -> PyResult<()> {
        let events = eventmask.narrow("unsigned short")?;
        let changed = self.registered.with(vm, |registered, _| {
            registered.iter_mut().find(|(known, _)| *known == fd.0).map(|entry| entry.1 = events)
        });
        changed.ok_or_else(|| errno_error(vm, libc::ENOENT))
    }

    /// Stop watching a descriptor.
    fn unregister(&self, vm: &mut Vm, fd: File) -> PyResult<()> {
        let removed =
            self.registered.with(vm, |registered, _| registered.extract_if(.., |(known, _)| *known == fd.0).next());
        removed.map(drop).ok_or_else(|| key_error(int(fd.0.into()).view()))
    }

    /// Wait for events, for at most timeout milliseconds. Return pairs of a descriptor and its events.
    fn poll(&self, vm: &mut Vm, #[or_none] timeout: Option<ValueRef<'_>>) -> PyResult<Vec<(i32, u32)>> {
        let limit = limit(vm, timeout, "an integer")?.div_euclid(1000);
        if limit.abs() / MILLION > LONGEST_MILLISECONDS {
            return Err(error!(OverflowError, "timeout is too large"));
        }
        if self.is_running.swap(true, Relaxed) {
            return Err(error!(RuntimeError, "concurrent poll() invocation"));
        }
        let entry = |&(fd, events): &(i32, u16)| libc::pollfd { fd, events: events as i16, revents: 0 };
        let mut watched: Vec<_> = self.registered.with(vm, |registered, _| registered.iter().map(entry).collect());
        let outcome = wait(vm, &mut watched, Deadline::after(limit));
        self.is_running.store(false, Relaxed);
        outcome?;
        Ok(watched
            .iter()
            .filter(|entry| entry.revents != 0)
            .map(|entry| (entry.fd, (entry.revents as u16).into()))
            .collect())
    }
}

#[derive(Object)]
struct Epoll {
    /// Negative once it is closed.
    fd: AtomicI32,
}

impl Epoll {
    fn change(&self, vm: &mut Vm, operation: i32, target: File, events: u32) -> PyResult<()> {
        let mut event = libc::epoll_event { events, u64: target.0 as u64 };
        vm.check(ffi::epoll_ctl(self.fileno()?, operation, target.0, &mut event)).map(drop)
    }
}

/// Watches many descriptors for events, at a cost that does not grow with their number.
#[class(name = "epoll", module = "select")]
impl Epoll {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] sizehint: Option<i32>,
        #[named] flags: Option<i32>,
    ) -> PyResult<Owned<Epoll>> {
        if sizehint.is_some_and(|hint| hint <= 0 && hint != -1) {
            return Err(error!(ValueError, "negative sizehint"));
        }
        if flags.is_some_and(|flags| flags != 0 && flags != libc::EPOLL_CLOEXEC) {
            return Err(error!(OSError, "invalid flags"));
        }
        let fd = vm.system_call(|| ffi::epoll_create1(libc::EPOLL_CLOEXEC))?;
        Epoll::fromfd(class, vm, fd as i32)
    }

    /// Take over the descriptor of an epoll object.
    #[classmethod]
    fn fromfd(class: Ref<'_, Type>, vm: &Vm, fd: i32) -> PyResult<Owned<Epoll>> {
        Epoll { fd: fd.into() }.into_instance_of(vm, class).inspect(|epoll| epoll.view().request_finalizer(vm))
    }

    fn __enter__(this: Ref<'_, Epoll>) -> PyResult<Owned<Epoll>> {
        this.fileno().map(|_| this.own())
    }

    fn __exit__(&self, _exception: &[ValueRef<'_>]) {
        self.close();
    }

    /// Close the descriptor.
    #[name = "close"]
    #[name = "__del__"]
    fn close(&self) {
        let _ = Some(self.fd.swap(-1, Relaxed)).filter(|&fd| fd >= 0).map(ffi::close);
    }

    /// Whether close() has been called.
    #[getter]
    fn closed(&self) -> bool {
        self.fd.load(Relaxed) < 0
    }

    /// Return the descriptor.
    fn fileno(&self) -> PyResult<i32> {
        Some(self.fd.load(Relaxed))
            .filter(|&fd| fd >= 0)
            .ok_or_else(|| error!(ValueError, "I/O operation on closed epoll object"))
    }

    /// Watch a descriptor for the events in a mask.
    fn register(&self, vm: &mut Vm, #[named] fd: File, #[named] eventmask: Option<i64>) -> PyResult<()> {
        self.change(vm, libc::EPOLL_CTL_ADD, fd, eventmask.map_or(DEFAULT_EVENTS, |mask| mask as u32))
    }

    /// Change the events that a descriptor is watched for.
    fn modify(&self, vm: &mut Vm, #[named] fd: File, #[named] eventmask: i64) -> PyResult<()> {
        self.change(vm, libc::EPOLL_CTL_MOD, fd, eventmask as u32)
    }

    /// Stop watching a descriptor.
    fn unregister(&self, vm: &mut Vm, #[named] fd: File) -> PyResult<()> {
        self.change(vm, libc::EPOLL_CTL_DEL, fd, 0)
    }

    /// Wait for events, for at most timeout seconds. Return up to maxevents pairs of a descriptor and its events.
    fn poll(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        timeout: Option<ValueRef<'_>>,
        #[named] maxevents: Option<i32>,
    ) -> PyResult<Vec<(i32, u32)>> {
        let (fd, limit) = (self.fileno()?, limit(vm, timeout, "an integer")?);
        if limit.abs() / MILLION > LONGEST_MILLISECONDS {
            return Err(error!(OverflowError, "timeout is too large"));
        }
        let most = match maxevents.unwrap_or(-1) {
            -1 => libc::FD_SETSIZE as i32 - 1,
            most @ ..=0 => return Err(error!(ValueError, "maxevents must be greater than 0, got {most}")),
            most => most,
        };
        let (deadline, mut events) = (Deadline::after(limit), Vec::new());
        events.make_exact_room(most as usize)?;
        vm.system_call(|| {
            let milliseconds = deadline
                .left()
                .map_or(-1, |left| left.as_nanos().div_ceil(MILLION as u128).min(i32::MAX as u128) as i32);
            ffi::epoll_wait(fd, &mut events, most, milliseconds)
        })?;
        Ok(events.iter().map(|event| (event.u64 as i32, event.events)).collect())
    }
}

pub struct Select;

/// Waiting until descriptors are ready.
#[module(name = "select", classes(Epoll))]
impl Select {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "error", exc::OSError::class())?;
        add_constants(&module, vm, CONSTANTS)
    }

    /// Return an object that watches descriptors for events.
    fn poll() -> Owned<Poll> {
        Poll::default().into_object()
    }

    /// Wait until some files can be read, can be written or have an urgent condition. Return three lists of those.
    fn select(
        vm: &mut Vm,
        rlist: ValueRef<'_>,
        wlist: ValueRef<'_>,
        xlist: ValueRef<'_>,
        #[or_none] timeout: Option<ValueRef<'_>>,
    ) -> PyResult {
        /// For each list, the event to wait for, and the others that count as that.
        const EVENTS: [(i16, i16); 3] =
            [(libc::POLLIN, libc::POLLHUP | libc::POLLERR), (libc::POLLOUT, libc::POLLERR), (libc::POLLPRI, 0)];
        let limit = limit(vm, timeout, "a float")?;
        if limit < 0 && timeout.is_some() {
            return Err(error!(ValueError, "timeout must be non-negative"));
        }
        let mut files = Vec::new();
        for (list, source) in [rlist, wlist, xlist].into_iter().enumerate() {
            if !vm.is_iterable(source) {
                return Err(error!(TypeError, "arguments 1-3 must be sequences"));
            }
            let mut source = vm.iterate(source)?;
            while let Some(file) = source.next(vm)? {
                files.make_room(1)?;
                files.push((list, File::of(vm, file.view())?.0, file));
            }
        }
        // One entry for each descriptor, since `poll` takes no more of them than a process may open.
        let mut watched: Vec<_> =
            files.iter().map(|&(list, fd, _)| libc::pollfd { fd, events: EVENTS[list].0, revents: 0 }).collect();
        watched.sort_unstable_by_key(|entry| entry.fd);
        watched.dedup_by(|later, first| {
            first.events |= if later.fd == first.fd { later.events } else { 0 };
            later.fd == first.fd
        });
        let (deadline, mut ready) = (Deadline::after(limit), [const { Vec::new() }; 3]);
        while ready.iter().all(Vec::is_empty) && wait(vm, &mut watched, deadline)? > 0 {
            for (list, fd, file) in &files {
                match watched.binary_search_by_key(fd, |entry| entry.fd).map_or(0, |index| watched[index].revents) {
                    libc::POLLNVAL => return Err(errno_error(vm, libc::EBADF)),
                    events if events & (EVENTS[*list].0 | EVENTS[*list].1) != 0 => ready[*list].push(file.clone()),
                    _ => {}
                }
            }
            // If none is ready, these have hung up, which `poll` reports whether or not it is asked.
            watched.retain(|entry| entry.revents == 0);
        }
        <(_, _, _)>::from(ready).into_value()
    }
}
