//! The functions of the C library that this one stands in front of.
//!
//! `open64` and `ioctl` are variadic in C. On Linux's x86 and Arm ABIs, their optional argument is
//! passed like a fixed one.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int, c_uint, c_ulong, c_void};
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock};
use std::time::Duration;
use std::{env, fs, mem, ptr, slice, thread};

use libc::{DIR, mode_t, nfds_t, pollfd, pthread_t, sched_param, sigset_t, timespec};

use crate::clocks::Clocks;
use crate::kernel::{CLOCK_MONOTONIC, CLOCK_MONOTONIC_RAW};
use crate::machine::{FileId, Machine};
use crate::words::Words;

const STAND_INS: [&str; 4] = [
    "/dev/spidev",
    "/dev/gpiochip",
    "/sys/bus/spi",
    "/sys/firmware",
];

/// Calls the C library's function of this name and type.
macro_rules! real {
    ($name:ident($($argument:expr),*) as $type:ty) => {{
        static FUNCTION: OnceLock<$type> = OnceLock::new();
        let function = FUNCTION.get_or_init(|| {
            let name = concat!(stringify!($name), "\0").as_ptr().cast();
            mem::transmute::<*mut c_void, $type>(libc::dlsym(libc::RTLD_NEXT, name))
        });
        function($($argument),*)
    }};
}

/// Why a request fails.
pub(crate) enum Refusal {
    Errno(i32),
    /// The kernel would refuse it, a chip would not understand it, or it is not modelled.
    Misuse(&'static str),
}

/// An `ioctl`'s request code, with a pointer to as many bytes as the code states.
pub(crate) struct Argument {
    code: u32,
    data: *mut c_void,
}

impl Argument {
    pub(crate) fn code(&self) -> u32 {
        self.code
    }

    /// The bytes as integers, or as structures of integers.
    pub(crate) fn all<'a, T: Copy>(self) -> &'a mut [T] {
        let size = (self.code >> 16 & 0x3fff) as usize;
        assert!(size.is_multiple_of(size_of::<T>()) && self.data.cast::<T>().is_aligned());
        // SAFETY: the caller of `ioctl` lends `size` bytes until it returns, any bytes are valid
        // integers, and `self` is used up, so this is the only reference.
        unsafe { slice::from_raw_parts_mut(self.data.cast(), size / size_of::<T>()) }
    }

    pub(crate) fn get<'a, T: Copy>(self) -> &'a mut T {
        let [only] = self.all() else {
            panic!("the request is for another type");
        };
        only
    }
}

struct Shim {
    root: PathBuf,
    words: Words,
    is_virtual: bool,
    clocks: Clocks,
    machine: Mutex<Machine>,
    /// Tells the thread that runs the medium in real time that its next event may have moved.
    touched: Condvar,
}

thread_local! {
    /// Calls that this library makes itself pass through.
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` if the call is the program's, and the program is to be shimmed.
fn shimmed<T>(work: impl FnOnce(&'static Shim) -> Option<T>) -> Option<T> {
    static SHIM: OnceLock<Option<Shim>> = OnceLock::new();
    if INSIDE.replace(true) {
        return None;
    }
    let result = SHIM.get_or_init(Shim::start).as_ref().and_then(work);
    INSIDE.set(false);
    result
}

impl Shim {
    fn start() -> Option<Self> {
        let root = PathBuf::from(env::var_os("SELFSLOT_SHIM_ROOT")?);
        let words = Words::read(&root.join("machine"));
        let is_virtual = words.has("virtual_time");
        if !is_virtual {
            spawn_without_signals(|| shimmed(Self::keep_time).unwrap_or_default());
        }
        // SAFETY: the function takes nothing, and this library is never unloaded.
        unsafe { libc::atexit(write_report) };
        let clocks = Clocks::new(&words);
        Some(Self {
            machine: Mutex::new(Machine::new(&root, &words, clocks)),
            clocks,
            root,
            words,
            is_virtual,
            touched: Condvar::new(),
        })
    }

    fn machine(&self) -> MutexGuard<'_, Machine> {
        self.machine.lock().expect("no model has panicked")
    }

    /// Stands for the hardware and the kernel's interrupt thread, so it has the latter's priority.
    fn keep_time(&self) -> Option<()> {
        let priority = sched_param { sched_priority: 50 };
        // SAFETY: the thread is this one, and the pointer is to a `sched_param`.
        unsafe { libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &priority) };
        let mut machine = self.machine();
        loop {
            let quiet = machine.tick().min(Duration::from_secs(1));
            machine = self.touched.wait_timeout(machine, quiet).ok()?.0;
        }
    }

    /// The file in the root that stands in for `path`, if one should.
    fn stand_in(&self, path: &CStr) -> Option<PathBuf> {
        let path = path.to_str().ok()?;
        let is_ours = path == "/dev" || STAND_INS.iter().any(|start| path.starts_with(start));
        is_ours.then(|| self.root.join(&path[1..]))
    }
}

/// The program's signals must reach its own threads.
fn spawn_without_signals(work: fn()) {
    // SAFETY: a `sigset_t` is plain data, and each pointer is to one, or null where allowed.
    unsafe {
        let (mut all, mut before) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const all, &raw mut before);
        thread::spawn(work);
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const before, ptr::null_mut());
    }
}

extern "C" fn write_report() {
    shimmed(|shim| fs::write(shim.root.join("report"), shim.machine().report()).ok());
}

pub(crate) fn host_nanos(clock: c_int) -> u64 {
    let mut time = timespec::default();
    // SAFETY: the pointer is to a `timespec`. We are `INSIDE`, so the call passes through.
    unsafe { clock_gettime(clock, &raw mut time) };
    to_duration(time).as_nanos() as u64
}

fn to_duration(time: timespec) -> Duration {
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

fn to_c(path: PathBuf) -> CString {
    CString::new(path.into_os_string().into_vec()).expect("a path has no NUL")
}

fn fail(errno: c_int) -> c_int {
    // SAFETY: the C library returns a pointer to this thread's `errno`.
    unsafe { *libc::__errno_location() = errno };
    -1
}

#[unsafe(no_mangle)]
unsafe extern "C" fn open64(path: *const c_char, flags: c_int, mode: mode_t) -> c_int {
    // SAFETY: the caller keeps the contract of `open64`, and a stand-in is a C string too.
    unsafe {
        let stand_in = shimmed(|shim| {
            let file = shim.stand_in(CStr::from_ptr(path))?;
            Some((Words::read(&file).has("denied"), to_c(file)))
        });
        let path = match &stand_in {
            // File modes would not stop a test that runs as root.
            Some((true, _)) => return fail(libc::EACCES),
            Some((false, file)) => file.as_ptr(),
            None => path,
        };
        real!(open64(path, flags, mode) as unsafe extern "C" fn(*const c_char, c_int, ...) -> c_int)
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn opendir(path: *const c_char) -> *mut DIR {
    // SAFETY: the caller keeps the contract of `opendir`, and a stand-in is a C string too.
    unsafe {
        let stand_in = shimmed(|shim| shim.stand_in(CStr::from_ptr(path)).map(to_c));
        let path = stand_in.as_deref().map_or(path, CStr::as_ptr);
        real!(opendir(path) as unsafe extern "C" fn(*const c_char) -> *mut DIR)
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn realpath(path: *const c_char, resolved: *mut c_char) -> *mut c_char {
    // SAFETY: the caller keeps the contract of `realpath`: with no buffer, it frees the result.
    unsafe {
        let name = CStr::from_ptr(path);
        match shimmed(|shim| Some(shim.stand_in(name)?.exists())) {
            Some(true) if resolved.is_null() => libc::strdup(path),
            Some(_) => {
                fail(libc::ENOENT);
                ptr::null_mut()
            }
            None => real!(realpath(path, resolved)
                as unsafe extern "C" fn(*const c_char, *mut c_char) -> *mut c_char),
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ioctl(fd: c_int, code: c_ulong, data: *mut c_void) -> c_int {
    let answer = shimmed(|shim| {
        let argument = Argument {
            code: code as u32,
            data,
        };
        let answer = shim.machine().ioctl(FileId::of(fd)?, argument);
        if !shim.is_virtual {
            shim.touched.notify_one();
        }
        answer
    });
    match answer {
        Some(answer) => answer.map_or_else(fail, |()| 0),
        // SAFETY: the caller keeps the contract of `ioctl`.
        None => unsafe {
            real!(ioctl(fd, code, data) as unsafe extern "C" fn(c_int, c_ulong, ...) -> c_int)
        },
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: c_int, time: *mut timespec) -> c_int {
    let now = shimmed(|shim| match clock {
        CLOCK_MONOTONIC | CLOCK_MONOTONIC_RAW if shim.is_virtual => {
            Some(shim.machine().read_clock(clock))
        }
        CLOCK_MONOTONIC_RAW => Some(Duration::from_nanos(
            shim.clocks.nanos(clock, shim.clocks.host_time()),
        )),
        _ => None,
    });
    // SAFETY: the caller keeps the contract of `clock_gettime`, so `time` can be written.
    unsafe {
        let Some(now) = now else {
            return real!(
                clock_gettime(clock, time) as unsafe extern "C" fn(c_int, *mut timespec) -> c_int
            );
        };
        ((*time).tv_sec, (*time).tv_nsec) = (now.as_secs() as _, now.subsec_nanos() as _);
    }
    0
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ppoll(
    files: *mut pollfd,
    count: nfds_t,
    timeout: *const timespec,
    signals: *const sigset_t,
) -> c_int {
    type Ppoll =
        unsafe extern "C" fn(*mut pollfd, nfds_t, *const timespec, *const sigset_t) -> c_int;
    // SAFETY: the caller keeps the contract of `ppoll`, and any other timeout is a `timespec` too.
    let poll = |timeout| unsafe { real!(ppoll(files, count, timeout, signals) as Ppoll) };
    let slept = shimmed(|shim| {
        // SAFETY: a timeout is null, or can be read.
        let span = to_duration(*unsafe { timeout.as_ref() }.filter(|_| shim.is_virtual)?);
        let (at_once, mut ready) = (timespec::default(), 0);
        shim.machine().sleep(span, || {
            ready = poll(&raw const at_once);
            ready != 0
        });
        Some(ready)
    });
    slept.unwrap_or_else(|| poll(timeout))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut c_void, len: usize, flags: c_uint) -> isize {
    let seeded = shimmed(|shim| shim.is_virtual.then(|| shim.machine().random_bytes(len)));
    type GetRandom = unsafe extern "C" fn(*mut c_void, usize, c_uint) -> isize;
    // SAFETY: the caller keeps the contract of `getrandom`, so `len` bytes can be written.
    unsafe {
        let Some(bytes) = seeded else {
            return real!(getrandom(buffer, len, flags) as GetRandom);
        };
        buffer.cast::<u8>().copy_from(bytes.as_ptr(), len);
    }
    len as isize
}

#[unsafe(no_mangle)]
unsafe extern "C" fn pthread_setschedparam(
    thread: pthread_t,
    policy: c_int,
    priority: *const sched_param,
) -> c_int {
    // Virtual time runs flat out, which at real-time priority would starve the host.
    let answer = shimmed(|shim| match shim.words.has("no_real_time") {
        true => Some(libc::EPERM),
        false => shim.is_virtual.then_some(0),
    });
    type Set = unsafe extern "C" fn(pthread_t, c_int, *const sched_param) -> c_int;
    // SAFETY: the caller keeps the contract of `pthread_setschedparam`.
    answer
        .unwrap_or_else(|| unsafe { real!(pthread_setschedparam(thread, policy, priority) as Set) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mlockall(flags: c_int) -> c_int {
    // The outcome must not depend on the limits of whoever runs the tests.
    let answer = shimmed(|shim| {
        if shim.words.has("no_memory_lock") {
            return Some(fail(libc::ENOMEM));
        }
        fs::write(shim.root.join("locked"), "").ok().map(|()| 0)
    });
    // SAFETY: `mlockall` takes any flags.
    answer.unwrap_or_else(|| unsafe {
        real!(mlockall(flags) as unsafe extern "C" fn(c_int) -> c_int)
    })
}
