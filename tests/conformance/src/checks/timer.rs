//! The traps of a hardware timer: arming it, disarming it, and its wrap.

use selfslot::{Duration, Instant};

use super::clock::long_time;
use super::sending::{WRAP_16, expect_punctual_or_refused};
use crate::Ability;
use crate::exchange::USUAL;
use crate::node::Node;
use crate::rig::Rig;
use crate::span::{MICROSECOND, fraction, offset};
use crate::stop::{Case, Step, Stop};

pub(crate) fn a_send_at_the_last_moment_is_punctual_or_refused(rig: &Rig<'_>) -> Step {
    const STEPS: u32 = 16;
    (0..=STEPS).try_for_each(|step| {
        rig.each_way(|a, b| {
            let stride = fraction(a.least_lead(), STEPS.into()).max(MICROSECOND);
            let lead = (stride * step).min(a.timing().send_window());
            let frame = a.load_new(USUAL)?;
            expect_punctual_or_refused(a, b, frame, a.instant_with_lead(lead))
                .case(format_args!("called {lead} before the last moment"))
        })
    })
}

/// Waits until a timer that is still armed has come round again.
fn wait_for_a_wrap(rig: &Rig<'_>) {
    rig.wait(if rig.bench.is_real_time() {
        WRAP_16
    } else {
        long_time(rig)
    });
}

/// Expects the frame that `node` has loaded to stay there.
fn expect_no_stray_send(node: Node<'_>, peer: Node<'_>) -> Step {
    wait_for_a_wrap(node.rig);
    peer.expect_silence()?;
    node.listen()
}

pub(crate) fn a_refused_send_never_starts(rig: &Rig<'_>) -> Step {
    // What an earlier check left armed is not to be blamed on `TooLate`.
    wait_for_a_wrap(rig);
    rig.each_way(|a, b| {
        a.miss_the_last_moment(b)?;
        expect_no_stray_send(a, b)
    })
}

pub(crate) fn a_cancelled_send_never_starts(rig: &Rig<'_>) -> Step {
    type Cancel = fn(Node<'_>) -> Step;
    let calls: [(&str, Cancel); 2] = [
        ("sleep", |node| node.sleep()),
        ("recover", |node| node.recover()),
    ];
    calls.into_iter().try_for_each(|(name, cancel)| {
        rig.each_way(|a, b| {
            let last_moment = a.send(USUAL)?.at - a.timing().send_latency();
            cancel(a)?;
            if a.now() + a.tick() >= last_moment {
                // The frame had begun, as it always has without a timer, and it may arrive.
                rig.wait(rig.patience());
                b.drain()?;
            }
            b.expect_silence()?;
            a.listen()?;
            a.load_new(USUAL)?;
            expect_no_stray_send(a, b)
        })
        .case(format_args!("{name} straight after transmit"))
    })
}

fn next_wrap(node: Node<'_>) -> Step<Instant> {
    let wrap = node.rig.bench.next_timer_wrap(node.port().node);
    wrap.map_err(|_| Stop::Lacks(Ability::TimerWrap))
}

/// Waits until a wrap of the timer of `node` is just far enough away to send a frame that ends
/// before it, and returns the wrap.
fn approach_wrap(node: Node<'_>) -> Step<Instant> {
    let lead = node.rig.slowest(|timing| {
        let send = timing.load() + timing.send_window() + timing.send_latency();
        send + timing.airtime(USUAL) + timing.turnaround() * 4
    });
    let mut wrap = next_wrap(node)?;
    if wrap - node.now() < lead {
        node.wait_until(wrap + node.tick())?;
        wrap = next_wrap(node)?;
    }
    // In halves, as a clock that is fast would overshoot a long wait.
    for _ in 0..u64::BITS {
        node.rig.wait(fraction(wrap - lead - node.now(), 2));
    }
    Ok(wrap)
}

pub(crate) fn sends_cross_the_timer_wrap(rig: &Rig<'_>) -> Step {
    let instants: [fn(Node<'_>, Instant) -> Instant; 5] = [
        |node, wrap| wrap + node.timing().send_latency() + fraction(node.timing().send_window(), 2),
        |node, wrap| wrap + node.timing().send_latency(),
        |node, wrap| wrap + fraction(node.timing().preamble(), 2),
        |_, wrap| wrap,
        |node, wrap| wrap - fraction(node.timing().airtime_after_sfd(USUAL), 2),
    ];
    next_wrap(rig.node(0))?;
    instants.into_iter().try_for_each(|instant| {
        rig.each_way(|a, b| {
            let wrap = approach_wrap(a)?;
            let at = instant(a, wrap);
            a.start_at(a.load_new(USUAL)?, at)
                .and_then(|sent| sent.deliver_on_time(b))
                .case(format_args!(
                    "an SFD {:+} µs from the wrap",
                    offset(at, wrap)
                ))
        })
    })
}

pub(crate) fn timestamps_cross_the_timer_wrap(rig: &Rig<'_>) -> Step {
    next_wrap(rig.node(0))?;
    let airtime = rig.slowest(|timing| timing.airtime_after_sfd(USUAL));
    let cases = [
        ("at the SFD", Duration::ZERO),
        ("during the frame", fraction(airtime, 2)),
        (
            "before the frame was read",
            airtime + rig.poll_interval() * 4,
        ),
    ];
    cases.into_iter().try_for_each(|(when, after_sfd)| {
        rig.each_way(|a, b| {
            let wrap = approach_wrap(b)?;
            let at = a.translate(wrap - after_sfd, b).earliest;
            let sent = a.start_at(a.load_new(USUAL)?, at)?;
            sent.finish()?;
            b.wait_until(wrap + b.tick())?;
            sent.expect_unread(b)
        })
        .case(format_args!("the receiver's timer wrapped {when}"))
    })
}
