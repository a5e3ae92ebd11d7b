//! `termios`

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::ffi;
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::path_args::{File, to_long};
use crate::support::syscall::error_of_class;

const CONSTANTS: Constants = constants![
    B0 B50 B75 B110 B134 B150 B200 B300 B600 B1200 B1800 B2400 B4800 B9600 B19200 B38400 B57600 B115200 B230400 B460800
    B500000 B576000 B921600 B1000000 B1152000 B1500000 B2000000 B2500000 B3000000 B3500000 B4000000 CBAUD CBAUDEX
    TCSANOW TCSADRAIN TCSAFLUSH TCIFLUSH TCOFLUSH TCIOFLUSH TCOOFF TCOON TCIOFF TCION
    IGNBRK BRKINT IGNPAR PARMRK INPCK ISTRIP INLCR IGNCR ICRNL IXON IXANY IXOFF IMAXBEL IUTF8
    OPOST OLCUC ONLCR OCRNL ONOCR ONLRET OFILL OFDEL NLDLY CRDLY TABDLY BSDLY VTDLY FFDLY NL0 NL1 CR0 CR1 CR2 CR3 TAB0
    TAB1 TAB2 TAB3 XTABS BS0 BS1 VT0 VT1 FF0 FF1 CSIZE CSTOPB CREAD PARENB PARODD HUPCL CLOCAL CRTSCTS CS5 CS6 CS7 CS8
    ISIG ICANON ECHO ECHOE ECHOK ECHONL ECHOCTL ECHOPRT ECHOKE FLUSHO NOFLSH TOSTOP PENDIN IEXTEN
    VINTR VQUIT VERASE VKILL VEOF VTIME VMIN VSWTC VSTART VSTOP VSUSP VEOL VREPRINT VDISCARD VWERASE VLNEXT VEOL2 NCCS
    _POSIX_VDISABLE FIOASYNC FIOCLEX FIONBIO FIONCLEX FIONREAD TCFLSH TCGETS TCSBRK TCSETS TCSETSF TCSETSW TCXONC
    TIOCCONS TIOCEXCL TIOCGETD TIOCGPGRP TIOCGWINSZ TIOCINQ TIOCMBIC TIOCMBIS TIOCMGET TIOCMSET TIOCM_CAR TIOCM_CD
    TIOCM_CTS TIOCM_DSR TIOCM_DTR TIOCM_RI TIOCM_RNG TIOCM_RTS TIOCNOTTY TIOCNXCL TIOCOUTQ TIOCPKT TIOCSCTTY TIOCSETD
    TIOCSPGRP TIOCSTI TIOCSWINSZ
    IUCLC CIBAUD XCASE EXTPROC VSWTCH = 7 CDSUSP = 25 CEOF = 4 CEOL = 0 CEOT = 4 CERASE = 127 CFLUSH = 15 CINTR = 3
    CKILL = 21 CLNEXT = 22 CQUIT = 28 CRPRNT = 18 CSTART = 17 CSTOP = 19 CSUSP = 26 CWERASE = 23 IBSHIFT
    IOCSIZE_MASK = 0x3FFF_0000 IOCSIZE_SHIFT = 16 N_MOUSE = 2 N_PPP = 3 N_SLIP = 1 N_STRIP = 4 N_TTY = 0 TCSBRKP
    TIOCGICOUNT TIOCGLCKTRMIOS TIOCGSERIAL TIOCGSOFTCAR TIOCLINUX TIOCMIWAIT TIOCM_LE TIOCM_SR TIOCM_ST TIOCPKT_DATA = 0
    TIOCPKT_DOSTOP = 32 TIOCPKT_FLUSHREAD = 1 TIOCPKT_FLUSHWRITE = 2 TIOCPKT_NOSTOP = 16 TIOCPKT_START = 8
    TIOCPKT_STOP = 4 TIOCSERCONFIG TIOCSERGETLSR TIOCSERGETMULTI TIOCSERGSTRUCT TIOCSERGWILD TIOCSERSETMULTI
    TIOCSERSWILD TIOCSER_TEMT = 1 TIOCSLCKTRMIOS TIOCSSERIAL TIOCSSOFTCAR
    EXTA EXTB
];

struct TerminalError;

/// A terminal could not be read or set. The arguments are the error number and its description.
#[class(name = "error", module = "termios", base = exc::OrdinaryException, subclassable, shares_payload)]
impl TerminalError {}

fn call(vm: &mut Vm, call: &mut dyn FnMut() -> ffi::Outcome) -> PyResult<i64> {
    vm.blocking(call).map_err(|error| error_of_class(vm, TerminalError::class(), error))
}

fn settings_of(vm: &mut Vm, fd: File) -> PyResult<libc::termios> {
    let mut settings = ffi::zeroed();
    call(vm, &mut || ffi::tcgetattr(fd.0, &mut settings)).map(|_| settings)
}

fn size_of_window(vm: &mut Vm, fd: File) -> PyResult<libc::winsize> {
    let mut size = ffi::zeroed();
    call(vm, &mut || ffi::window_size(fd.0, &mut size)).map(|_| size)
}

fn items_of<const N: usize>(vm: &mut Vm, list: ValueRef<'_>) -> Option<[Value; N]> {
    list.downcast::<List>()?.to_vec(vm).ok()?.try_into().ok()
}

pub struct Termios;

/// The settings of terminals.
#[module(name = "termios", classes(TerminalError))]
impl Termios {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)
    }

    /// Return the settings of a terminal: [iflag, oflag, cflag, lflag, ispeed, ospeed, cc].
    fn tcgetattr(vm: &mut Vm, fd: File) -> PyResult<Vec<PyResult>> {
        let settings = settings_of(vm, fd)?;
        let is_count = |index| settings.c_lflag & libc::ICANON == 0 && matches!(index, libc::VMIN | libc::VTIME);
        let character =
            |(index, &byte): (usize, &u8)| if is_count(index) { byte.into_value() } else { [byte][..].into_value() };
        let characters: Vec<_> = settings.c_cc.iter().enumerate().map(character).collect();
        let flags = [settings.c_iflag, settings.c_oflag, settings.c_cflag, settings.c_lflag].map(u32::into_value);
        let speeds = [ffi::cfgetispeed, ffi::cfgetospeed].map(|speed| call(vm, &mut || speed(&settings)).into_value());
        Ok(flags.into_iter().chain(speeds).chain([characters.into_value()]).collect())
    }

    /// Set what tcgetattr() returns: now, after the output has been sent, or also discarding the input, as when says.
    fn tcsetattr(vm: &mut Vm, fd: File, when: i32, attributes: ValueRef<'_>) -> PyResult<()> {
        let [numbers @ .., characters] = items_of::<7>(vm, attributes)
            .ok_or_else(|| error!(TypeError, "tcsetattr, arg 3: must be 7 element list"))?;
        let (mut settings, mut speeds) = (settings_of(vm, fd)?, (0, 0));
        let libc::termios { c_iflag, c_oflag, c_cflag, c_lflag, c_cc, .. } = &mut settings;
        for (field, number) in
            [c_iflag, c_oflag, c_cflag, c_lflag, &mut speeds.0, &mut speeds.1].into_iter().zip(numbers)
        {
            *field = to_long(vm, number.view())? as u32;
        }
        let characters = items_of::<{ libc::NCCS }>(vm, characters.view());
        let characters = characters
            .ok_or_else(|| error!(TypeError, "tcsetattr: attributes[6] must be {} element list", libc::NCCS))?;
        for (field, character) in c_cc.iter_mut().zip(characters) {
            *field = match character.view().downcast::<Bytes>().map(|bytes| bytes.payload().as_bytes()) {
                Some(&[byte]) => byte,
                _ if IntRef::of(character.view()).is_some() => to_long(vm, character.view())? as u8,
                _ => return Err(error!(TypeError, "tcsetattr: elements of attributes must be characters or integers")),
            };
        }
        call(vm, &mut || {
            ffi::cfsetispeed(&mut settings, speeds.0)?;
            ffi::cfsetospeed(&mut settings, speeds.1)?;
            ffi::tcsetattr(fd.0, when, &settings)
        })
        .map(drop)
    }

    /// Send a break.
    fn tcsendbreak(vm: &mut Vm, fd: File, duration: i32) -> PyResult<()> {
        call(vm, &mut || ffi::tcsendbreak(fd.0, duration)).map(drop)
    }

    /// Wait until all output has been sent.
    fn tcdrain(vm: &mut Vm, fd: File) -> PyResult<()> {
        call(vm, &mut || ffi::tcdrain(fd.0)).map(drop)
    }

    /// Discard the input that is waiting, the output, or both.
    fn tcflush(vm: &mut Vm, fd: File, queue: i32) -> PyResult<()> {
        call(vm, &mut || ffi::tcflush(fd.0, queue)).map(drop)
    }

    /// Suspend or resume input or output.
    fn tcflow(vm: &mut Vm, fd: File, action: i32) -> PyResult<()> {
        call(vm, &mut || ffi::tcflow(fd.0, action)).map(drop)
    }

    /// Return the rows and the columns of a terminal.
    fn tcgetwinsize(vm: &mut Vm, fd: File) -> PyResult<(u32, u32)> {
        size_of_window(vm, fd).map(|size| (size.ws_row.into(), size.ws_col.into()))
    }

    /// Set the rows and the columns of a terminal.
    fn tcsetwinsize(vm: &mut Vm, fd: File, winsize: ValueRef<'_>) -> PyResult<()> {
        let given =
            vm.unpack(winsize, 2).map_err(|_| error!(TypeError, "tcsetwinsize, arg 2: must be a two-item sequence"))?;
        let mut size = size_of_window(vm, fd)?;
        for (field, number) in [&mut size.ws_row, &mut size.ws_col].into_iter().zip(given) {
            *field = to_long(vm, number.view())?
                .try_into()
                .map_err(|_| error!(OverflowError, "winsize value(s) out of range."))?;
        }
        call(vm, &mut || ffi::set_window_size(fd.0, &size)).map(drop)
    }
}
