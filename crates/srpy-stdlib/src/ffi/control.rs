//! Controlling descriptors, terminals and resources.

use super::*;

calls! {
    flock(fd: i32, operation: i32);
    lock_range(fd: i32, waits: bool, lock: &libc::flock)
        => fcntl(fd, if waits { libc::F_SETLKW } else { libc::F_SETLK }, lock.raw());
    tcgetattr(fd: i32, settings: &mut libc::termios);
    tcsetattr(fd: i32, when: i32, settings: &libc::termios);
    tcsendbreak(fd: i32, duration: i32);
    tcdrain(fd: i32);
    tcflush(fd: i32, queue: i32);
    tcflow(fd: i32, action: i32);
    cfgetispeed(settings: &libc::termios);
    cfgetospeed(settings: &libc::termios);
    cfsetispeed(settings: &mut libc::termios, speed: u32);
    cfsetospeed(settings: &mut libc::termios, speed: u32);
    set_window_size(fd: i32, size: &libc::winsize) => ioctl(fd, libc::TIOCSWINSZ, size.raw());
    getrusage(who: i32, usage: &mut libc::rusage);
    prlimit(process: i32, resource: i32, new: Option<&libc::rlimit>, old: &mut libc::rlimit)
        => (process, resource as _, new.raw(), old);
}

/// The last argument of `fcntl` or `ioctl`.
pub enum Operand<'a> {
    Number(i32),
    Memory(&'a mut [u8]),
}

/// `ioctl` or `fcntl` with any request. This is the exception to rule 1: as in any Python, it is for the program to
/// give as much memory as its request writes. A number is too small to be an address of ours.
pub fn control(is_ioctl: bool, fd: i32, request: u64, operand: Operand<'_>) -> Outcome {
    let operand = match operand {
        Operand::Number(number) => number as usize,
        Operand::Memory(memory) => memory.as_mut_ptr().expose_provenance(),
    };
    // SAFETY: see above.
    check(
        unsafe {
            if is_ioctl { libc::ioctl(fd, request as _, operand) } else { libc::fcntl(fd, request as i32, operand) }
        }
        .into(),
    )
}
