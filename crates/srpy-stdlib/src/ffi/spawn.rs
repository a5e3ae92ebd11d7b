//! Starting processes and programs.
//!
//! Between its start and `exec` a child may share its parent's memory, so there it neither allocates nor locks.

use std::ffi::{CString, c_void};

use super::global_state::{changing_settings, reading_settings, with_tables};
use super::*;

const CHILD_STACK_BYTES: usize = 128 << 10;

/// C strings, and the null-terminated array of pointers to them.
pub struct Strings {
    pointers: Vec<*const c_char>,
    _owned: Vec<CString>,
}

impl Strings {
    pub fn new(owned: Vec<CString>) -> Strings {
        Strings { pointers: owned.iter().map(|text| text.as_ptr()).chain([std::ptr::null()]).collect(), _owned: owned }
    }

    fn as_ptr(&self) -> *const *const c_char {
        self.pointers.as_ptr()
    }
}

calls! {
    execv(path: &CStr, arguments: &Strings) => (path.raw(), arguments.as_ptr());
    execve(path: &CStr, arguments: &Strings, environment: &Strings)
        => (path.raw(), arguments.as_ptr(), environment.as_ptr());
    fexecve(fd: i32, arguments: &Strings, environment: &Strings) => (fd, arguments.as_ptr(), environment.as_ptr());
}

/// The child has this thread alone, and a lock that another held stays held. That can hang it, but not corrupt it.
fn fork() -> Outcome {
    // SAFETY: it takes no pointer.
    check(unsafe { libc::fork() }.into())
}

/// Forks while no other thread touches the heap, or the C library's global state.
pub fn fork_stopped(thread: &mut stackref::Thread) -> Outcome {
    // SAFETY: `fork` returns zero only in the child, which has no other thread.
    unsafe { thread.fork(|| with_tables(|| changing_settings(fork)), |child| matches!(child, Ok(0))) }
}

/// What the child of `subprocess` does. A descriptor of -1 stands for none.
pub struct Launch {
    /// The paths to try in turn.
    pub programs: Vec<CString>,
    pub arguments: Strings,
    pub environment: Option<Strings>,
    pub folder: Option<CString>,
    /// What become its standard input, output and error.
    pub streams: [i32; 3],
    /// The parent's ends of the pipes.
    pub to_close: [i32; 4],
    /// Sorted.
    pub to_keep: Vec<i32>,
    pub closes_others: bool,
    /// Where it reports a failure, as `Class:errno in hexadecimal:message`.
    pub report: i32,
    pub restores_signals: bool,
    pub starts_session: bool,
    pub process_group: Option<i32>,
    pub umask: Option<u32>,
    pub groups: Option<Vec<u32>>,
    pub group: Option<u32>,
    pub user: Option<u32>,
}

impl Launch {
    fn arrange_descriptors(&self) -> Outcome {
        for &fd in self.to_keep.iter().filter(|&&fd| fd != self.report) {
            set_inheritable(fd, true)?;
        }
        self.to_close.iter().filter(|&&fd| fd != -1).try_for_each(|&fd| close(fd).map(drop))?;
        let mut streams = self.streams;
        for (target, source) in (0..).zip(&mut streams) {
            // An earlier stream is about to take this number.
            if (0..target).contains(source) {
                // SAFETY: it takes no pointer.
                *source = check(unsafe { libc::fcntl(*source, libc::F_DUPFD_CLOEXEC, 3) }.into())? as i32;
            }
        }
        for (target, source) in (0..).zip(streams).filter(|&(_, source)| source != -1) {
            if source == target { set_inheritable(source, true) } else { dup2(source, target) }?;
        }
        Ok(0)
    }

    fn change_identity(&self) -> Outcome {
        self.umask.map(umask).transpose()?;
        for signal in [libc::SIGPIPE, libc::SIGXFSZ].into_iter().filter(|_| self.restores_signals) {
            set_disposition(signal, Disposition::Default)?;
        }
        self.starts_session.then(setsid).transpose()?;
        self.process_group.map(|group| setpgid(0, group)).transpose()?;
        self.groups.as_deref().map(setgroups).transpose()?;
        self.group.map(|group| setregid(group, group)).transpose()?;
        self.user.map_or(Ok(0), |user| setreuid(user, user))
    }

    fn close_others(&self) {
        let mut first = 3;
        for kept in self.to_keep.iter().map(|&fd| fd as u32).chain([u32::MAX]).filter(|&fd| fd >= 3) {
            if first < kept && close_range(first, kept - 1, 0).is_err() {
                let limit = sysconf(libc::_SC_OPEN_MAX).unwrap_or(256) as u32;
                (first..kept.min(limit)).for_each(|fd| drop(close(fd as i32)));
            }
            first = kept.saturating_add(1);
        }
    }

    /// Reports a failure to the parent, and ends the child.
    pub fn fail(&self, class: &str, error: Option<io::Error>, message: &str) -> ! {
        use std::io::Write;
        let mut report = io::Cursor::new([0; 128]);
        let _ = write!(report, "{class}:{:x}:{message}", error.and_then(|error| error.raw_os_error()).unwrap_or(0));
        let _ = write(self.report, &report.get_ref()[..report.position() as usize]);
        exit_now(255)
    }

    /// The child's steps before `preexec_fn`.
    pub fn prepare(&self) {
        let insist =
            |outcome: Outcome, message| outcome.unwrap_or_else(|error| self.fail("OSError", Some(error), message));
        insist(self.arrange_descriptors(), "noexec");
        insist(self.folder.as_deref().map_or(Ok(0), chdir), "noexec:chdir");
        insist(self.change_identity(), "noexec");
    }

    /// The child's steps after `preexec_fn`.
    pub fn execute(&self) -> ! {
        if self.closes_others {
            self.close_others();
        }
        let is_absence = |error: &io::Error| matches!(error.raw_os_error(), Some(libc::ENOENT | libc::ENOTDIR));
        let mut complaint = None;
        for program in &self.programs {
            let outcome = match &self.environment {
                Some(environment) => execve(program, &self.arguments, environment),
                None => execv(program, &self.arguments),
            };
            if complaint.as_ref().is_none_or(is_absence) {
                complaint = outcome.err();
            }
        }
        self.fail("OSError", complaint, "")
    }

    /// Starts the child, and returns its number. It does not copy the address space where it need not.
    pub fn start(&self) -> Outcome {
        extern "C" fn run_child(context: *mut c_void) -> i32 {
            // SAFETY: it is the pair below, which this child has a copy of, or for which its parent waits.
            let (launch, mask) = unsafe { *context.cast::<(&Launch, &libc::sigset_t)>() };
            for signal in (1..SIGNAL_COUNT).filter(|&signal| disposition(signal) != Some(Disposition::Ignore)) {
                let _ = set_disposition(signal, Disposition::Default);
            }
            let _ = change_mask(libc::SIG_SETMASK, mask);
            launch.prepare();
            launch.execute()
        }

        let (mut all, mut stack) = (zeroed(), Vec::<u128>::with_capacity(CHILD_STACK_BYTES / 16));
        sigfillset(&mut all)?;
        // No handler of ours may run in the child.
        let mask = change_mask(libc::SIG_SETMASK, &all)?;
        let mut context = (self, &mask);
        let context = (&raw mut context).cast();
        // The C library changes the user of every thread that it knows of, so that needs memory of its own.
        let child = if self.groups.is_some() || self.group.is_some() || self.user.is_some() {
            reading_settings(fork).inspect(|&child| _ = (child == 0).then(|| run_child(context)))
        } else {
            let (top, flags) = (stack.spare_capacity_mut().as_mut_ptr_range().end, libc::CLONE_VM | libc::CLONE_VFORK);
            reading_settings(|| {
                // SAFETY: this thread waits until the child has left its memory, where it writes only `stack` and
                // `errno`.
                check(unsafe { libc::clone(run_child, top.cast(), flags | libc::SIGCHLD, context) }.into())
            })
        };
        change_mask(libc::SIG_SETMASK, &mask).and(child)
    }
}

pub enum FileAction {
    Open { fd: i32, path: CString, flags: i32, mode: u32 },
    Close(i32),
    Duplicate(i32, i32),
}

/// The arguments of `posix_spawn`.
pub struct Spawn {
    pub searches_path: bool,
    pub actions: Vec<FileAction>,
    pub flags: i16,
    pub process_group: i32,
    pub policy: i32,
    pub priority: libc::sched_param,
    pub blocked_signals: libc::sigset_t,
    pub default_signals: libc::sigset_t,
}

impl Spawn {
    pub fn start(&self, program: &CStr, arguments: &Strings, environment: &Strings) -> Outcome {
        let (mut actions, mut attributes, mut child) = (zeroed(), zeroed(), 0);
        // SAFETY: rule 1, but for the paths that `actions` may keep, which outlive it. Both structures are initialized
        // before their use, which cannot fail on Linux, and destroyed once.
        unsafe {
            libc::posix_spawn_file_actions_init(&mut actions);
            libc::posix_spawnattr_init(&mut attributes);
            libc::posix_spawnattr_setflags(&mut attributes, self.flags);
            libc::posix_spawnattr_setpgroup(&mut attributes, self.process_group);
            libc::posix_spawnattr_setschedparam(&mut attributes, &self.priority);
            libc::posix_spawnattr_setsigmask(&mut attributes, &self.blocked_signals);
            libc::posix_spawnattr_setsigdefault(&mut attributes, &self.default_signals);
            let policy = check_number(libc::posix_spawnattr_setschedpolicy(&mut attributes, self.policy));
            let added = self.actions.iter().try_fold(0, |_, action| {
                check_number(match *action {
                    FileAction::Open { fd, ref path, flags, mode } => {
                        libc::posix_spawn_file_actions_addopen(&mut actions, fd, path.as_ptr(), flags, mode)
                    }
                    FileAction::Close(fd) => libc::posix_spawn_file_actions_addclose(&mut actions, fd),
                    FileAction::Duplicate(fd, target) => {
                        libc::posix_spawn_file_actions_adddup2(&mut actions, fd, target)
                    }
                })
            });
            let spawn = if self.searches_path { libc::posix_spawnp } else { libc::posix_spawn };
            let (arguments, environment) = (arguments.as_ptr().cast(), environment.as_ptr().cast());
            let outcome = policy.and(added).and_then(|_| {
                check_number(spawn(&mut child, program.as_ptr(), &actions, &attributes, arguments, environment))
            });
            libc::posix_spawn_file_actions_destroy(&mut actions);
            libc::posix_spawnattr_destroy(&mut attributes);
            outcome.map(|_| child.into())
        }
    }
}
