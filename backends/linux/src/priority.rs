//! Asking the scheduler for prompt wake-ups.

use crate::Problem;

/// Below the kernel's interrupt threads, at 50, which deliver the radio's edges.
#[cfg(target_os = "linux")]
const PRIORITY: u8 = 40;

/// Gives the calling thread exact timers and real-time priority (`SCHED_FIFO`, 40). A
/// [`Node`](crate::Node) does this for its own thread.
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
                "Run `echo \"$USER - rtprio {PRIORITY}\" | sudo tee \
                 /etc/security/limits.d/selfslot.conf` and log in again. For a systemd service, \
                 set LimitRTPRIO={PRIORITY}."
            ),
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
