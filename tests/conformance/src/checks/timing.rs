//! The declared `Timing` against the measured one.

use selfslot::{Duration, Instant, MAX_FRAME_LEN, MIN_FRAME_LEN};

use crate::Ability;
use crate::exchange::Sent;
use crate::frame::Frame;
use crate::node::{Node, Polled};
use crate::rig::Rig;
use crate::span::fraction;
use crate::state::State;
use crate::stop::{Case, Step, Stop, ensure};

const SHORT_AND_LONG: [usize; 2] = [MIN_FRAME_LEN, MAX_FRAME_LEN];

pub(crate) fn timing_is_consistent(rig: &Rig<'_>) -> Step {
    rig.each_node(|node| {
        let timing = node.timing();
        let (preamble, latency) = (timing.preamble(), timing.send_latency());
        ensure!(latency >= preamble, Broken,
            expected "a send_latency that includes the preamble of {preamble}", seen "{latency}");
        ensure!(timing.byte() > Duration::ZERO, Broken,
            expected "a byte to take time on the air", seen "{}", timing.byte());
        ensure!(timing.max_frame_len() >= MIN_FRAME_LEN, Broken,
            expected "a max_frame_len of at least {MIN_FRAME_LEN}",
            seen "{}", timing.max_frame_len());
        let tick = node.tick();
        ensure!(timing.send_window() >= tick, Broken,
            expected "a send_window of at least one clock tick, {tick}, so that a host can hit it",
            seen "{}", timing.send_window());
        Ok(())
    })
}

pub(crate) fn timing_never_changes(rig: &Rig<'_>) -> Step {
    let declared = [rig.node(0).timing(), rig.node(1).timing()];
    rig.each_state(&State::ALL, |state, a, b| {
        let expect_same = || {
            let same = declared.get(a.port().node) == Some(&a.timing());
            ensure!(same, Broken,
                expected "the timing that {a} declared at first", seen "{:?}", a.timing());
            Ok(())
        };
        state.during(a, b, || {
            expect_same()?;
            a.recover()
        })?;
        expect_same()
    })
}

pub(crate) fn load_is_as_quick_as_declared(rig: &Rig<'_>) -> Step {
    let states = [
        State::Listening,
        State::Loaded,
        State::Unread,
        State::Receiving,
    ];
    rig.each_state(&states, |state, a, b| {
        let (declared, len) = (a.timing().load(), a.timing().max_frame_len());
        let frame = Frame::numbered(0, len);
        let took = state.during(a, b, || {
            let before = a.now();
            a.load(&frame)?;
            Ok(a.now() - before)
        })?;
        rig.suspect_stall();
        ensure!(took <= declared + a.tick() * 2, Missed,
            expected "load to take at most the declared {declared}",
            seen "{took} for {len} bytes");
        Ok(())
    })
}

/// Expects `call` to have succeeded within the turnaround after `end`, had it been made at the
/// best moment: the suite's own pauses are not the radio's.
pub(super) fn expect_within_turnaround<T>(
    node: Node<'_>,
    call: &str,
    end: Instant,
    poll: &Polled<T>,
) -> Step {
    let at_best = poll.refused.max(end) + (poll.returned - poll.called);
    let took = at_best.min(poll.returned) - end;
    let declared = node.timing().turnaround();
    node.rig.suspect_stall();
    ensure!(took <= declared + node.tick() * 2, Missed,
        expected "{call} on {node} to succeed within the turnaround of {declared} after a frame",
        seen "it took at least {took}");
    // After a long pause even a slow radio is ready at once.
    let pause = poll.called - poll.refused.max(end);
    let unproven = poll.returned - end > declared && pause > fraction(declared, 2);
    if unproven && node.rig.bench.is_real_time() {
        return Err(Stop::Late("poll promptly at the end of a frame"));
    }
    Ok(())
}

pub(crate) fn frames_are_read_within_the_turnaround(rig: &Rig<'_>) -> Step {
    SHORT_AND_LONG.into_iter().try_for_each(|len| {
        rig.each_way(|a, b| {
            let sent = a.send(len)?;
            let heard = sent.arrive(b)?;
            sent.finish()?;
            expect_within_turnaround(b, "receive", sent.end(b).latest, &heard)
                .case(format_args!("{} bytes", sent.frame.len()))
        })
    })
}

pub(crate) fn sending_finishes_within_the_turnaround(rig: &Rig<'_>) -> Step {
    SHORT_AND_LONG.into_iter().try_for_each(|len| {
        rig.each_way(|a, _| {
            let sent = a.send(len)?;
            let finished = sent.finish()?;
            expect_within_turnaround(a, "finish_transmit", sent.end(a).latest, &finished)
                .case(format_args!("{} bytes", sent.frame.len()))
        })
    })
}

/// When `node` can receive again after `sent`, which it was told of by a call at `called`, by the
/// clock of `next`. The turnaround is promised only to a prompt caller.
fn ready_after(sent: &Sent<'_>, node: Node<'_>, called: Instant, next: Node<'_>) -> Instant {
    let ready = sent.end(node).latest.max(called) + node.timing().turnaround();
    next.translate(ready, node).latest
}

pub(crate) fn a_sender_hears_a_prompt_answer(rig: &Rig<'_>) -> Step {
    SHORT_AND_LONG.into_iter().try_for_each(|len| {
        rig.each_way(|a, b| {
            let answer = b.load_new(len)?;
            let sent = a.send(len)?;
            let ready = ready_after(&sent, a, sent.finish()?.called, b);
            b.start_from(answer, ready)?.deliver_on_time(a)
        })
    })
}

pub(crate) fn back_to_back_frames_arrive(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let mut ready = Instant::ZERO;
        for len in SHORT_AND_LONG
            .into_iter()
            .flat_map(|len| [len; 2])
            .cycle()
            .take(5)
        {
            let sent = a.start_from(a.load_new(len)?, ready)?;
            let heard = sent.arrive(b)?;
            sent.finish()?;
            sent.expect_timestamp(b, &heard.value)?;
            ready = ready_after(&sent, b, heard.called, a);
        }
        Ok(())
    })
}

/// One sender must load between its frames; with two, only the receiver sets the pace.
pub(crate) fn frames_of_two_senders_arrive_a_turnaround_apart(rig: &Rig<'_>) -> Step {
    if !rig.bench.has_third_radio() {
        return Err(Stop::Lacks(Ability::ThirdRadio));
    }
    let c = rig.node(2);
    SHORT_AND_LONG.into_iter().try_for_each(|len| {
        rig.each_way(|a, b| {
            let frame = c.load_new(len)?;
            let first = a.send(len)?;
            let heard = first.arrive(b)?;
            let second = c.start_from(frame, ready_after(&first, b, heard.called, c))?;
            second.deliver_on_time(b)?;
            first.finish().map(drop)
        })
    })
}
