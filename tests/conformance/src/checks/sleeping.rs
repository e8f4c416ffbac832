//! What a MAC that sleeps relies on: `wake` and `may_be_receiving`.

use selfslot::{Duration, MAX_FRAME_LEN, MIN_FRAME_LEN};

use super::frames::send_with_header;
use super::states::{FOREIGN, expect_as_before};
use crate::Ability;
use crate::exchange::USUAL;
use crate::node::Node;
use crate::rig::Rig;
use crate::span::fraction;
use crate::stop::{Case, Step, Stop, ensure, stop};

/// Puts `node` to sleep for long enough that its crystal stops.
fn sleep_soundly(node: Node<'_>) -> Step {
    node.sleep()?;
    node.rig.wait(node.rig.patience());
    Ok(())
}

pub(crate) fn wake_ends_in_listening(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        sleep_soundly(a)?;
        let frame = b.load_new(USUAL)?;
        let ready = a.wake_fully()?.ended + a.tick() + a.timing().turnaround();
        b.start_from(frame, b.translate(ready, a).latest)?
            .deliver_on_time(a)?;
        expect_as_before(a, b)
    })?;
    rig.each_way(|a, b| {
        sleep_soundly(a)?;
        a.wake_fully()?;
        a.send(USUAL)?.deliver_on_time(b)
    })
    .case(format_args!("a send straight after waking"))
}

pub(crate) fn wake_may_be_called_early_or_late(rig: &Rig<'_>) -> Step {
    for (name, pause) in [("early", rig.poll_interval()), ("late", rig.patience())] {
        rig.each_way(|a, b| {
            sleep_soundly(a)?;
            a.wake_calling_at(|_| a.now() + pause)?;
            rig.settle();
            a.expect_working(b)
        })
        .case(format_args!("called {name}"))?;
    }
    rig.each_way(|a, b| {
        let arriving = b.send(MAX_FRAME_LEN)?;
        arriving.wait_until_under_way()?;
        let asked = a.wake()?;
        ensure!(asked.is_none(), Broken, expected "None from wake on {a}", seen "{asked:?}");
        arriving.deliver_on_time(a)
    })
    .case(format_args!("the radio was already listening"))
}

/// A call on a radio that is waking, and whatever then takes it to listening.
type Interruption = fn(Node<'_>, Node<'_>) -> Step;

const INTERRUPTIONS: [(&str, Interruption); 5] = [
    ("listen", |node, _| node.listen()),
    ("recover", |node, _| node.recover()),
    ("receive", |node, _| {
        node.expect_nothing_unread()?;
        node.wake_fully().map(drop)
    }),
    ("sleep, then wake at once", |node, _| {
        node.sleep()?;
        node.wake_fully().map(drop)
    }),
    ("sleep", |node, peer| {
        sleep_soundly(node)?;
        peer.send_unread(USUAL)?;
        node.expect_silence()?;
        node.wake_fully().map(drop)
    }),
];

pub(crate) fn other_calls_may_come_between_steps_of_wake(rig: &Rig<'_>) -> Step {
    for (name, interrupt) in INTERRUPTIONS {
        // While the crystal starts, and once it runs.
        for pause in [Duration::ZERO, rig.patience()] {
            rig.each_way(|a, b| {
                sleep_soundly(a)?;
                a.wake()?;
                rig.wait(pause);
                interrupt(a, b)?;
                expect_as_before(a, b)
            })
            .case(format_args!("{name} came {pause} after the first step"))?;
        }
    }
    Ok(())
}

/// Like [`Rig::each_way`], for a first node that sleeps and declares the given wake-up time.
fn each_declared_wake_up(
    rig: &Rig<'_>,
    experiment: impl Fn(Node<'_>, Node<'_>, Duration) -> Step,
) -> Step {
    let declared = |node: Node<'_>| node.timing().wake_up();
    declared(rig.node(0))
        .or(declared(rig.node(1)))
        .ok_or(Stop::Lacks(Ability::WakeUp))?;
    rig.each_way(|a, b| {
        declared(a).map_or(Ok(()), |wake_up| {
            sleep_soundly(a)?;
            experiment(a.with_present_tick(), b, wake_up)
        })
    })
}

pub(crate) fn waking_is_as_quick_as_declared(rig: &Rig<'_>) -> Step {
    each_declared_wake_up(rig, |a, b, declared| {
        let frame = b.load_new(USUAL)?;
        let waking = a.wake_fully()?;
        let took = waking.ended - waking.began;
        rig.suspect_stall();
        ensure!(took <= declared + a.tick() * 2, Missed,
            expected "{a} to wake within the declared {declared}", seen "it took {took}");
        let ready = waking.began + a.tick() + declared;
        b.start_from(frame, b.translate(ready, a).latest)?
            .deliver_on_time(a)
            .case(format_args!(
                "a frame {declared} after the first call of wake"
            ))
    })
}

pub(crate) fn wake_leaves_the_host_free(rig: &Rig<'_>) -> Step {
    /// With more, the host is busy-waiting on the driver's behalf.
    const MOST_CALLS: u32 = 32;
    each_declared_wake_up(rig, |a, _, _| {
        let waking = a.wake_fully()?;
        let (busy, calls, took) = (waking.busy, waking.calls, waking.ended - waking.began);
        ensure!(calls <= MOST_CALLS, Broken,
            expected "{a} to wake in at most {MOST_CALLS} steps", seen "{calls} calls in {took}");
        // From outside, work on a bus looks like waiting. The turnaround shows how slow the bus is.
        let allowed = fraction(took, 2).max(a.timing().turnaround());
        rig.suspect_stall();
        ensure!(busy <= allowed + a.tick() * calls, Missed,
            expected "wake on {a} to return while the crystal starts, and so to take at most {allowed}",
            seen "its calls took {busy} of the {took} until it listened");
        Ok(())
    })
}

/// Runs `experiment` after each of more sleeps than a byte can count.
pub(super) fn after_many_sleeps(
    rig: &Rig<'_>,
    experiment: impl Fn(Node<'_>, Node<'_>) -> Step,
) -> Step {
    (1..=300).try_for_each(|count| {
        rig.each_way(|a, b| {
            a.sleep()?;
            // Some sleeps end before the radio has finished falling asleep.
            rig.wait(rig.poll_interval() * (count % 32));
            a.wake_fully()?;
            rig.settle();
            experiment(a, b)
        })
        .case(format_args!("after {count} sleeps"))
    })
}

pub(crate) fn settings_survive_many_sleeps(rig: &Rig<'_>) -> Step {
    after_many_sleeps(rig, |a, b| {
        send_with_header(b, &FOREIGN)?.deliver_on_time(a)
    })
}

pub(crate) fn an_arriving_frame_is_sensed(rig: &Rig<'_>) -> Step {
    [MIN_FRAME_LEN, MAX_FRAME_LEN].into_iter().try_for_each(|len| {
        rig.each_way(|a, b| {
            let sent = a.send(len)?;
            let sfd = sent.sfd(b).latest;
            b.wait_until(sfd + b.timing().uncertainty())?;
            let unread = sent.end(b).latest + b.timing().turnaround() * 2;
            if let Some(denied) = b.poll(unread, || Ok((!b.may_be_receiving()?).then_some(())))? {
                return Err(stop!(Missed,
                    expected "true from may_be_receiving on {b} until the frame has been read",
                    seen "false {} after the SFD of {} bytes", denied.called - sfd, sent.frame.len()));
            }
            sent.deliver_on_time(b)
        })
    })
}

pub(crate) fn a_quiet_channel_is_sensed(rig: &Rig<'_>) -> Step {
    rig.attempt(|| rig.prepare())?;
    let can_tell = |node| rig.node(node).may_be_receiving().map(|maybe| !maybe);
    let can_tell = [can_tell(0)?, can_tell(1)?];
    if !can_tell.contains(&true) {
        return Err(Stop::Lacks(Ability::MayBeReceiving));
    }
    rig.after_each_detour(|a, _| {
        a.drain()?;
        ensure!(can_tell.get(a.port().node) != Some(&true) || !a.may_be_receiving()?, Broken,
            expected "false from may_be_receiving on {a}, with the air quiet and nothing unread",
            seen "true");
        Ok(())
    })
}
