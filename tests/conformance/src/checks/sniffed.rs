//! What only a witness can tell: two radios with the same mistake agree with each other.

use selfslot::{MAX_FRAME_LEN, MIN_FRAME_LEN};

use super::frames::{ACK_REQUESTS, send_with_header};
use super::sending::send_over;
use crate::exchange::{Sent, USUAL};
use crate::node::Node;
use crate::rig::Rig;
use crate::span::{MICROSECOND, drift, offset};
use crate::stop::{Step, Stop, ensure, stop};
use crate::{Ability, OnAir};

const LENS: [usize; 3] = [MIN_FRAME_LEN, USUAL, MAX_FRAME_LEN];

fn require_sniffer(rig: &Rig<'_>) -> Step {
    let answer = rig.bench.last_frame(0);
    answer.map(drop).map_err(|_| Stop::Lacks(Ability::Sniffer))
}

fn last_frame(node: Node<'_>) -> Step<OnAir> {
    let frame = node.rig.bench.last_frame(node.port().node).ok().flatten();
    frame.ok_or_else(|| stop!(Broken, expected "a frame on the air", seen "none"))
}

/// Runs `experiment` on frames of several lengths, often enough to meet a coarse clock at
/// different phases.
fn each_len(rig: &Rig<'_>, experiment: impl Fn(Sent<'_>, Node<'_>) -> Step) -> Step {
    require_sniffer(rig)?;
    let mut lens = LENS.into_iter().cycle().take(24);
    lens.try_for_each(|len| rig.each_way(|a, b| experiment(a.send(len)?, b)))
}

/// Expects `sent` to be the last frame on the air, at its instant.
fn expect_last_on_air(sent: &Sent<'_>) -> Step {
    let from = sent.from;
    let uncertainty = from.timing().uncertainty();
    let sfd = last_frame(from)?.sfd;
    let allowed = sent.at - from.tick()..=sent.at + uncertainty + from.tick();
    ensure!(allowed.contains(&sfd), Missed,
        expected "the last SFD on the air to end up to {uncertainty} after the instant given to {from}",
        seen "{:+} µs, for a frame of {} bytes", offset(sfd, sent.at), sent.frame.len());
    Ok(())
}

pub(crate) fn the_sfd_ends_at_the_stated_instant(rig: &Rig<'_>) -> Step {
    each_len(rig, |sent, b| {
        sent.deliver(b)?;
        expect_last_on_air(&sent)
    })
}

pub(crate) fn timestamps_mark_the_end_of_the_sfd(rig: &Rig<'_>) -> Step {
    each_len(rig, |sent, b| {
        let timestamp = sent.deliver(b)?.reception.timestamp;
        let (sfd, uncertainty) = (last_frame(b)?.sfd, b.timing().uncertainty());
        ensure!(timestamp.abs_diff(sfd) <= uncertainty + b.tick(), Missed,
            expected "a timestamp on {b} within {uncertainty} of the end of the SFD",
            seen "{:+} µs, for a frame of {} bytes", offset(timestamp, sfd), sent.frame.len());
        Ok(())
    })
}

pub(crate) fn airtime_is_as_declared(rig: &Rig<'_>) -> Step {
    each_len(rig, |sent, b| {
        sent.deliver(b)?;
        let (a, len) = (sent.from, sent.frame.len());
        let frame = last_frame(a)?;
        let tolerance = |span| a.tick() + drift(span) + MICROSECOND;

        let (declared, seen) = (a.timing().preamble(), frame.sfd - frame.start);
        ensure!((seen - declared).max(declared - seen) <= tolerance(declared), Broken,
            expected "the preamble and SFD of {a} to take {declared}", seen "{seen}");

        let ((least, most), seen) = (sent.airtime_after_sfd(), frame.end - frame.sfd);
        ensure!((least - tolerance(most)..=most + tolerance(most)).contains(&seen), Broken,
            expected "a frame of {len} bytes from {a} to end {least} to {most} after its SFD",
            seen "{seen}");
        Ok(())
    })
}

pub(crate) fn a_busy_channel_does_not_stop_a_frame(rig: &Rig<'_>) -> Step {
    require_sniffer(rig)?;
    rig.each_way(|a, b| {
        let sent = send_over(a, b)?;
        rig.wait(rig.patience());
        expect_last_on_air(&sent)
    })
}

pub(crate) fn no_acknowledgement_goes_on_the_air(rig: &Rig<'_>) -> Step {
    require_sniffer(rig)?;
    ACK_REQUESTS.into_iter().try_for_each(|header| {
        rig.each_way(|a, b| {
            let sent = send_with_header(a, header)?;
            sent.deliver(b)?;
            rig.wait(rig.patience());
            expect_last_on_air(&sent)
        })
    })
}
