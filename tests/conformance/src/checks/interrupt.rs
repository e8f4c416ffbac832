//! The signal that wakes the host for a frame.

use core::cell::Cell;

use selfslot::{MAX_FRAME_LEN, MIN_FRAME_LEN};

use super::sleeping::after_many_sleeps;
use super::timing::expect_within_turnaround;
use crate::exchange::{Sent, USUAL};
use crate::node::{Node, Polled};
use crate::rig::Rig;
use crate::state::State;
use crate::stop::{Case, Step, ensure, stop};

pub(super) fn require_interrupt(rig: &Rig<'_>) -> Step {
    rig.node(0).take_interrupt().map(drop)
}

/// Does what a host does that is woken with nothing to expect, and returns whether it was woken.
fn serve(node: Node<'_>) -> Step<bool> {
    let woken = node.take_interrupt()?;
    if woken {
        node.drain()?;
    }
    Ok(woken)
}

/// Sends a frame to `node`, whose host reads only when it is woken.
fn announce<'a>(node: Node<'_>, peer: Node<'a>, len: usize) -> Step<(Sent<'a>, Polled<()>)> {
    serve(node)?;
    node.rig.settle();
    let sent = peer.send(len)?;
    let woken = Cell::new(false);
    let read = node.poll(sent.end(node).latest + node.rig.patience(), || {
        if !node.take_interrupt()? {
            return Ok(None);
        }
        woken.set(true);
        let heard = node.receive()?;
        heard
            .map(|heard| sent.expect_bytes(node, &heard))
            .transpose()
    })?;
    let Some(read) = read else {
        if node.receive()?.is_none() {
            return Err(sent.lost(node));
        }
        let seen = if woken.get() {
            "one only before receive had the frame"
        } else {
            "no interrupt, though receive had the frame"
        };
        return Err(stop!(Missed,
            expected "the radio of {node} to wake its host for a frame", seen "{seen}"));
    };
    node.drain()?;
    sent.finish()?;
    Ok((sent, read))
}

pub(super) fn expect_announced(node: Node<'_>, peer: Node<'_>) -> Step {
    announce(node, peer, USUAL).map(drop)
}

/// Expects the host to be left alone soon, though the radio may wake it needlessly a few times.
fn expect_released(node: Node<'_>) -> Step {
    const LOOKS: u32 = 8;
    let mut times = 0;
    for _ in 0..LOOKS {
        times += u32::from(serve(node)?);
        node.rig.wait(node.rig.poll_interval());
    }
    ensure!(times <= LOOKS / 2, Broken,
        expected "WouldBlock from receive to release the interrupt of {node}",
        seen "its host was woken again {times} times, with no new frame");
    Ok(())
}

pub(crate) fn the_interrupt_announces_a_frame(rig: &Rig<'_>) -> Step {
    require_interrupt(rig)?;
    [MIN_FRAME_LEN, MAX_FRAME_LEN]
        .into_iter()
        .try_for_each(|len| {
            rig.each_way(|a, b| {
                let (sent, read) = announce(b, a, len)?;
                expect_within_turnaround(
                    b,
                    "a receive after the interrupt",
                    sent.end(b).latest,
                    &read,
                )
            })
        })
}

pub(crate) fn receive_releases_the_interrupt(rig: &Rig<'_>) -> Step {
    require_interrupt(rig)?;
    rig.each_state(&State::ALL, |state, a, b| {
        // The signal is active as the radio enters the state.
        b.send_unread(USUAL)?;
        state.during(a, b, || {
            expect_released(a)?;
            a.recover()
        })
    })
}

pub(crate) fn the_interrupt_works_whatever_came_before(rig: &Rig<'_>) -> Step {
    require_interrupt(rig)?;
    rig.after_each_detour(|a, b| {
        expect_released(a)?;
        expect_announced(a, b)?;
        expect_announced(a, b).case(format_args!("the second frame"))
    })
}

pub(crate) fn the_interrupt_survives_many_sleeps(rig: &Rig<'_>) -> Step {
    require_interrupt(rig)?;
    after_many_sleeps(rig, expect_announced)
}
