//! Asking the scheduler for prompt wake-ups.

use crate::Problem;

/// Below the kernel's interrupt threads, at 50, which deliver the radio's edges.
#[cfg(target_os = "linux")]
const PRIORITY: u8 = 40;

/// Gives the calling thread exact timers and real-time priority (`SCHED_FIFO`, 40), and
/// with it tries to [lock the process's memory](lock_memory). A [`Node`](crate::Node) does this for
/// its own thread.
///
/// # Errors
///
/// If the priority is not permitted. The thread then runs as before, but for its timers.
#[cfg(target_os = "linux")]
pub fn request_real_time() -> Result<(), Problem> {
    use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

    // If this is refused, timers keep their usual 50 µs of slack.
    nix::sys::prctl::set_timerslack(1).ok();

    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    let priority = ThreadPriority::try_from(PRIORITY).expect("a priority from 0 to 99");
    let thread = thread_priority::thread_native_id();
    thread_priority::set_thread_priority_and_policy(thread, priority, policy).map_err(|_| {
        Problem::new(
            "real-time priority is not permitted, so a busy host will miss slots",
            format!(
                "Run `echo \"$USER - rtprio {PRIORITY}\" | sudo tee -a \
                 /etc/security/limits.d/selfslot.conf` and log in again. For a systemd service, \
                 set LimitRTPRIO={PRIORITY}."
            ),
        )
    })?;
    // The priority is worth having without it.
    lock_memory().ok();
    Ok(())
}

/// Keeps the process's memory in RAM, so that no page fault delays a slot. It may be called again,
/// as after [`request_real_time`] to learn whether that succeeded.
///
/// Later allocations are locked too, unless locked memory has a limit: they would fail at it.
///
/// # Errors
///
/// If the process may not lock that much. It then runs as before.
#[cfg(target_os = "linux")]
pub fn lock_memory() -> Result<(), Problem> {
    use nix::sys::mman::{MlockAllFlags, mlockall};
    use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

    let mut flags = MlockAllFlags::MCL_CURRENT;
    if let Ok((RLIM_INFINITY, _)) = getrlimit(Resource::RLIMIT_MEMLOCK) {
        flags |= MlockAllFlags::MCL_FUTURE;
    }
    mlockall(flags).map_err(|_| {
        Problem::new(
            "memory cannot be locked, so a host that is short of it will miss slots",
            "Run `echo \"$USER - memlock unlimited\" | sudo tee -a \
             /etc/security/limits.d/selfslot.conf` and log in again. For a systemd service, set \
             LimitMEMLOCK=infinity.",
        )
    })
}

/// Gives the calling thread real-time priority, on Linux.
///
/// # Errors
///
/// Always, on this host.
#[cfg(not(target_os = "linux"))]
pub fn request_real_time() -> Result<(), Problem> {
    Err(Problem::new(
        "real-time priority needs Linux, so a busy host will miss slots",
        "If many are missed, give every node longer slots.",
    ))
}

/// Keeps the process's memory in RAM, on Linux.
///
/// # Errors
///
/// Always, on this host.
#[cfg(not(target_os = "linux"))]
pub fn lock_memory() -> Result<(), Problem> {
    Err(Problem::new(
        "locking memory needs Linux, so a host that is short of it will miss slots",
        "If many are missed, give every node longer slots.",
    ))
}
