//! `listen`, `sleep` and `recover`.

use selfslot::{Duration, MAX_FRAME_LEN, Radio, SendOutcome};

use super::frames::send_with_header;
use super::interrupt::expect_announced;
use crate::exchange::USUAL;
use crate::node::Node;
use crate::rig::Rig;
use crate::state::State;
use crate::stop::{Case, Step, Stop, ensure, if_able};

/// The header of a frame for another node in another PAN.
pub(super) const FOREIGN: [u8; 7] = [0x41, 0x98, 1, 0x34, 0x12, 0x78, 0x56];

pub(crate) fn listening_again_loses_nothing(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let unread = a.send_unread(USUAL)?;
        b.listen()?;
        unread
            .expect_unread(b)
            .case(format_args!("listen with a frame unread"))?;
        rig.settle();
        let arriving = a.send(MAX_FRAME_LEN)?;
        arriving.wait_until_under_way()?;
        b.listen()?;
        arriving
            .deliver_on_time(b)
            .case(format_args!("listen in the middle of a reception"))
    })
}

pub(crate) fn listen_discards_the_loaded_frame(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        a.load_new(USUAL)?;
        a.listen()?;
        a.expect_nothing_loaded()?;
        b.expect_silence()
    })
}

pub(crate) fn listen_is_ready_within_the_turnaround(rig: &Rig<'_>) -> Step {
    rig.each_state(&[State::Asleep, State::Loaded], |state, a, b| {
        state.during(a, b, || Ok(()))?;
        let frame = b.load_new(USUAL)?;
        a.listen()?;
        let ready = b.translate(a.now() + a.tick() + a.timing().turnaround(), a);
        b.start_from(frame, ready.latest)?.deliver_on_time(a)
    })
}

pub(crate) fn a_sleeping_radio_receives_nothing(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        a.sleep()?;
        for _ in 0..2 {
            b.send_unread(USUAL)?;
            // Polling must not wake it either.
            a.expect_silence()?;
        }
        b.send_unread(USUAL)?;
        a.listen()?;
        a.expect_silence()
    })
}

pub(crate) fn sleep_drops_loaded_and_unread_frames(rig: &Rig<'_>) -> Step {
    rig.each_state(&[State::Unread, State::Receiving], |state, a, b| {
        state.during(a, b, || a.sleep())?;
        a.listen()?;
        a.expect_silence()
    })?;
    rig.each_state(&[State::Loaded], |state, a, b| {
        state.during(a, b, || a.sleep())?;
        a.expect_nothing_loaded()
    })
}

pub(crate) fn the_radio_wakes_with_its_settings(rig: &Rig<'_>) -> Step {
    rig.each_state(&State::ALL, |state, a, b| {
        state.during(a, b, || a.sleep())?;
        a.listen()?;
        expect_as_before(a, b)
    })
}

pub(crate) fn recover_drops_loaded_and_unread_frames(rig: &Rig<'_>) -> Step {
    rig.each_state(&[State::Unread, State::Loaded], |state, a, b| {
        state.during(a, b, || a.recover())?;
        a.expect_silence()?;
        a.expect_nothing_loaded()
    })
}

pub(crate) fn recover_works_from_any_state(rig: &Rig<'_>) -> Step {
    rig.each_state(&State::ALL, |state, a, b| {
        state.during(a, b, || a.recover())?;
        expect_as_before(a, b)
    })
}

/// Expects `node` to listen on the channel of `peer`, to wake its host and, as many chips filter
/// after a reset, to take a frame for someone else.
pub(super) fn expect_as_before(node: Node<'_>, peer: Node<'_>) -> Step {
    node.drain()?;
    node.rig.settle();
    node.expect_working(peer)?;
    send_with_header(peer, &FOREIGN)?.deliver_on_time(node)?;
    node.drain()?;
    if_able(expect_announced(node, peer))
}

pub(crate) fn recover_mends_a_fault(rig: &Rig<'_>) -> Step {
    rig.each_state(&State::ALL, |state, a, b| {
        state.during(a, b, || {
            a.provoke_fault()?;
            a.recover()
        })?;
        expect_as_before(a, b)
    })
}

pub(crate) fn the_radio_works_whatever_came_before(rig: &Rig<'_>) -> Step {
    rig.after_each_detour(|a, b| {
        a.drain()?;
        rig.settle();
        b.send(USUAL)?.deliver_on_time(a)?;
        let sent = a.send(USUAL)?;
        sent.finish_in_full()?;
        sent.expect_unread(b)
    })
}

/// A call's name, and the call. It returns whether the next in [`CYCLE`] may follow.
type Call = (&'static str, fn(Node<'_>) -> bool);

const CYCLE: [Call; 7] = [
    ("listen", |node| node.listen().is_ok()),
    ("receive", |node| node.receive().is_ok()),
    ("load", |node| node.load_new(USUAL).is_ok()),
    ("transmit", |node| {
        let at = node.instant_with_lead(node.timing().send_window());
        node.transmit(at) == Ok(SendOutcome::Started)
    }),
    ("finish_transmit", |node| {
        node.rig.wait(node.rig.patience());
        node.port().finish_transmit().is_ok()
    }),
    ("sleep", |node| node.sleep().is_ok()),
    ("listen", |node| node.listen().is_ok()),
];

/// A call that never returns hangs the suite; this finds those that give up far too late.
pub(crate) fn calls_return_despite_a_fault(rig: &Rig<'_>) -> Step {
    let limit = Duration::from_secs(1) + rig.patience();
    (0..CYCLE.len()).try_for_each(|fault_before| {
        rig.each_way(|a, _| {
            for (index, (name, call)) in CYCLE.into_iter().enumerate() {
                if index == fault_before {
                    a.provoke_fault()?;
                }
                let before = a.now();
                let go_on = call(a);
                let took = a.now() - before;
                ensure!(took <= limit, Missed,
                    expected "{name} on {a} to return within a second, with an error if need be",
                    seen "it took {took}");
                if !go_on && index < fault_before {
                    return Err(Stop::Late("get through a send before provoking the fault"));
                } else if !go_on {
                    break;
                }
            }
            rig.wait(rig.patience());
            a.recover()
        })
    })
}
