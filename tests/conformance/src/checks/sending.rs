//! The table of `Radio::transmit`, and sending while another node does.

use selfslot::{Duration, Instant, MAX_FRAME_LEN, MIN_FRAME_LEN, SendOutcome, nb};

use super::receiving::expect_some_of;
use crate::exchange::{Sent, USUAL};
use crate::frame::Frame;
use crate::node::Node;
use crate::rig::Rig;
use crate::span::fraction;
use crate::state::State;
use crate::stop::{Case, Step, Stop, ensure, stop};

/// Spans that vanish in a driver that keeps only 16 or 32 bits of an instant.
pub(super) const WRAP_16: Duration = Duration::from_micros(1 << 16);
const WRAP_32: Duration = Duration::from_micros(1 << 32);

pub(crate) fn transmit_works_throughout_the_window(rig: &Rig<'_>) -> Step {
    let leads: [fn(Node<'_>) -> Duration; 3] = [
        |node| node.timing().send_window(),
        |node| fraction(node.timing().send_window(), 2).max(node.least_lead()),
        |node| node.least_lead(),
    ];
    leads.into_iter().try_for_each(|lead| {
        rig.each_way(|a, b| {
            let (frame, lead) = (a.load_new(USUAL)?, lead(a));
            a.start_at(frame, a.instant_with_lead(lead))?
                .deliver_on_time(b)
                .case(format_args!("called {lead} before the last moment"))
        })
    })
}

/// Calls `transmit` before the window, and returns whether a timer took the frame.
fn transmit_early(node: Node<'_>, at: Instant) -> Step<bool> {
    let timing = node.timing();
    let called = node.now();
    let reply = node.transmit(at);
    let took = node.now() - called;
    let started = reply == Ok(SendOutcome::Started);
    let limit = timing.send_window() + timing.send_latency() + timing.uncertainty();
    if took > limit {
        node.rig.suspect_stall();
    }
    ensure!(started || reply == Err(nb::Error::WouldBlock), Missed,
        expected "WouldBlock or Started from transmit on {node}", seen "{reply:?}");
    ensure!(took <= limit + node.tick() * 2, Missed,
        expected "transmit on {node} to wait no longer than its window and latency, {limit}",
        seen "it took {took}");
    Ok(started)
}

pub(crate) fn an_early_transmit_waits_or_would_block(rig: &Rig<'_>) -> Step {
    for early in [Duration::from_micros(20), Duration::from_millis(2), WRAP_16] {
        rig.each_way(|from, b| {
            let frame = from.load_new(USUAL)?;
            let at = from.instant_with_lead(from.timing().send_window() + early);
            if transmit_early(from, at)? {
                return Sent { from, frame, at }.deliver_on_time(b);
            }
            b.expect_silence_until(b.translate(at, from).latest)?;
            from.start(frame)?.deliver_on_time(b)
        })
        .case(format_args!("called {early} before the window"))?;
    }
    rig.each_way(|a, b| {
        a.load_new(USUAL)?;
        transmit_early(a, a.instant_with_lead(a.timing().send_window() + WRAP_32))?;
        b.expect_silence()?;
        a.recover()
    })
    .case(format_args!("called {WRAP_32} before the window"))
}

/// Has `from` send its loaded `frame` at an instant that it may not be able to meet.
pub(super) fn expect_punctual_or_refused(
    from: Node<'_>,
    to: Node<'_>,
    frame: Frame,
    at: Instant,
) -> Step {
    match from.transmit(at) {
        Ok(SendOutcome::TooLate) => {
            to.expect_silence()?;
            from.start(frame)?.deliver_on_time(to)
        }
        // The radio may be quicker than it declares, but then it must keep its promise.
        Ok(SendOutcome::Started) => Sent { from, frame, at }.deliver_on_time(to),
        reply => Err(stop!(Broken, expected "TooLate from transmit on {from}", seen "{reply:?}")),
    }
}

pub(crate) fn a_late_transmit_sends_nothing(rig: &Rig<'_>) -> Step {
    let delays: [fn(Node<'_>) -> Duration; 7] = [
        |node| node.tick(),
        |node| node.timing().uncertainty() + node.tick() * 2,
        |node| node.timing().uncertainty() * 3 + node.tick() * 8,
        |node| node.timing().send_latency(),
        |node| node.timing().send_latency() + node.rig.patience(),
        |node| WRAP_16 - fraction(node.timing().send_window(), 2),
        |_| Duration::MAX,
    ];
    delays.into_iter().try_for_each(|delay| {
        rig.each_way(|from, b| {
            let frame = from.load_new(USUAL)?;
            let on_time = from.instant_with_lead(Duration::ZERO);
            let at = on_time - delay(from);
            expect_punctual_or_refused(from, b, frame, at).case(format_args!(
                "called {} after the last moment",
                on_time - at
            ))
        })
    })
}

pub(crate) fn transmit_needs_a_loaded_frame(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        a.expect_nothing_loaded()?;
        a.send(USUAL)?.deliver(b)?;
        a.expect_nothing_loaded()
            .case(format_args!("the loaded frame was already sent"))?;
        b.expect_silence()
    })
}

pub(crate) fn sending_does_not_block(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let sent = a.send(MAX_FRAME_LEN)?;
        let limit = sent.end(a).earliest.max(sent.sfd(a).latest);
        let expect_returned = |call| {
            let now = a.now();
            rig.suspect_stall();
            ensure!(now < limit, Missed,
                expected "{call} on {a} to return while the frame is on the air",
                seen "it returned {} after the SFD, when the frame was over", now - sent.at);
            Ok(())
        };
        expect_returned("transmit")?;
        let finished = a.finish_transmit()?.is_some();
        expect_returned("finish_transmit")?;
        if !finished {
            sent.finish()?;
        }
        sent.arrive(b).map(drop)
    })
}

pub(crate) fn finish_transmit_waits_for_the_end(rig: &Rig<'_>) -> Step {
    [MIN_FRAME_LEN, MAX_FRAME_LEN]
        .into_iter()
        .try_for_each(|len| rig.each_way(|a, _| a.send(len)?.finish_in_full()))
}

pub(crate) fn load_works_during_a_reception(rig: &Rig<'_>) -> Step {
    rig.each_state(&[State::Receiving, State::Unread], |state, a, b| {
        let frame = state.during(a, b, || a.load_new(USUAL))?;
        a.start(frame)?.deliver_on_time(b)?;
        a.drain()?;
        rig.settle();
        a.expect_working(b)
    })
}

pub(crate) fn a_loaded_frame_survives_a_reception(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let frame = a.load_new(USUAL)?;
        let other = b.send_unread(MAX_FRAME_LEN)?;
        a.start(frame)?.deliver_on_time(b)?;
        expect_some_of(&[other], a)
    })
}

/// Has `node` start a frame in the middle of one from `peer`, and sees both to their end.
pub(super) fn send_over<'a>(node: Node<'a>, peer: Node<'a>) -> Step<Sent<'a>> {
    let frame = node.load_new(MAX_FRAME_LEN)?;
    let other = peer.send(MAX_FRAME_LEN)?;
    let (sfd, end) = (other.sfd(node).latest, other.end(node).earliest);
    let sent = node.start_from(frame, sfd + fraction(end - sfd, 4))?;
    let listening = other.finish()?;
    sent.finish()?;
    let pause = listening.returned - other.end(peer).latest;
    if peer.rig.bench.is_real_time() && pause > peer.timing().turnaround() * 2 {
        return Err(Stop::Late("listen for a frame that was put off"));
    }
    if sent.at + node.timing().uncertainty() >= end {
        return Err(Stop::Late("start a frame before another had ended"));
    }
    Ok(sent)
}

pub(crate) fn transmit_cuts_a_reception_short(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        send_over(a, b)?;
        // Each was sending when the other's frame began or ended. A frame that arrives all the same
        // was put off until the channel was clear, or is a fragment.
        for node in [a, b] {
            node.expect_silence().map_err(|stop| match stop {
                // A stall can keep the frames apart.
                Stop::Broken(finding) => Stop::Missed(finding),
                other => other,
            })?;
        }
        a.expect_working(b)
    })
}
