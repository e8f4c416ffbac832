//! Timestamps, unread frames and damaged frames.

use crc::{CRC_16_KERMIT, Crc};
use selfslot::{Clock, Duration, MAX_FRAME_LEN, MIN_FRAME_LEN};

use super::clock::long_time;
use crate::exchange::{Sent, USUAL};
use crate::frame::Frame;
use crate::node::Node;
use crate::rig::Rig;
use crate::span::fraction;
use crate::stop::{Case, Step, ensure, stop};

/// Expects whatever `node` has unread to be among `sent`, in order and with its own timestamp.
pub(super) fn expect_some_of(sent: &[Sent<'_>], node: Node<'_>) -> Step {
    let mut candidates = sent.iter();
    while let Some(heard) = node.receive()? {
        let Some(sent) = candidates.find(|sent| sent.frame == heard.frame) else {
            return Err(stop!(Broken,
                expected "{node} to return only whole frames, each once, oldest first",
                seen "{}", heard.frame));
        };
        sent.expect_timestamp(node, &heard)?;
    }
    node.rig.settle();
    Ok(())
}

pub(crate) fn timestamps_match_the_send_instant(rig: &Rig<'_>) -> Step {
    // Several of each, to meet a coarse clock at different phases.
    let lens = [MIN_FRAME_LEN, USUAL, MAX_FRAME_LEN].into_iter().cycle();
    lens.take(24)
        .try_for_each(|len| rig.each_way(|a, b| a.send(len)?.deliver_on_time(b)))
}

pub(crate) fn timestamps_do_not_depend_on_the_read(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let sent = a.send_unread(USUAL)?;
        // The MAC polls at least as often as the clock asks.
        let allowed = fraction(b.port().max_unread(), 2);
        rig.wait(allowed.min(Duration::from_millis(100)));
        sent.expect_unread(b)
    })
}

pub(crate) fn timestamps_hold_after_a_long_silence(rig: &Rig<'_>) -> Step {
    rig.attempt(|| {
        rig.prepare()?;
        rig.wait(long_time(rig));
        rig.node(0).expect_working(rig.node(1))
    })
}

pub(crate) fn an_unread_frame_survives_later_ones(rig: &Rig<'_>) -> Step {
    let lens = [MIN_FRAME_LEN, MAX_FRAME_LEN];
    for (first, later) in lens.into_iter().flat_map(|a| lens.map(|b| (a, b))) {
        rig.each_way(|a, b| {
            let sent = a.send_unread(first)?;
            a.send_unread(later)?;
            a.send_unread(later)?;
            sent.expect_unread(b)
        })
        .case(format_args!("read after two more frames"))?;
    }
    rig.each_way(|a, b| {
        let first = a.send_unread(USUAL)?;
        let second = a.send(MAX_FRAME_LEN)?;
        second.wait_until_under_way()?;
        first.expect_unread(b)?;
        second.finish()?;
        rig.settle();
        expect_some_of(&[second], b)
    })
    .case(format_args!("read while the next frame arrives"))
}

pub(crate) fn queued_frames_keep_their_order_and_timestamps(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let sent = [
            a.send_unread(USUAL)?,
            a.send_unread(MIN_FRAME_LEN)?,
            a.send_unread(USUAL + 1)?,
            a.send_unread(USUAL)?,
        ];
        let [first, later @ ..] = &sent;
        first.expect_unread(b)?;
        expect_some_of(later, b)?;
        a.send(USUAL)?.deliver_on_time(b)
    })
}

pub(crate) fn reception_resumes_after_an_overflow(rig: &Rig<'_>) -> Step {
    const FLOOD: u32 = 20;
    [MIN_FRAME_LEN, MAX_FRAME_LEN]
        .into_iter()
        .try_for_each(|len| {
            rig.each_way(|a, b| {
                for _ in 0..FLOOD {
                    a.send_unread(len)?;
                }
                b.drain()?;
                rig.settle();
                a.send(USUAL)?.deliver_on_time(b)
            })
            .case(format_args!("after {FLOOD} unread frames"))
        })
}

pub(crate) fn a_frame_cut_short_is_dropped(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let sent = a.send(MAX_FRAME_LEN)?;
        sent.wait_until_under_way()?;
        // A radio may also let the frame finish, and then it may arrive.
        a.recover()?;
        rig.wait(rig.patience());
        expect_some_of(&[sent], b)?;
        a.send(USUAL)?.deliver_on_time(b)
    })
}

pub(crate) fn a_bad_fcs_is_dropped(rig: &Rig<'_>) -> Step {
    let send_bad_unread = |len| {
        rig.send_bad_fcs(len)?;
        rig.wait(rig.slowest(|timing| timing.airtime(len)));
        rig.settle();
        Step::Ok(())
    };
    for len in [MIN_FRAME_LEN, MAX_FRAME_LEN] {
        rig.each_way(|a, b| {
            rig.send_bad_fcs(len)?;
            b.expect_silence()?;
            a.expect_silence()?;
            a.send(USUAL)?.deliver_on_time(b)
        })?;
        rig.each_way(|a, b| {
            let good = a.send_unread(USUAL)?;
            send_bad_unread(len)?;
            good.expect_unread(b)?;
            b.expect_silence()
        })
        .case(format_args!("a good frame, then a bad one, both unread"))?;
        rig.each_way(|a, b| {
            send_bad_unread(len)?;
            let good = a.send_unread(USUAL)?;
            // The bad frame may fill the only buffer, or have raised the only interrupt edge, so
            // neither the arrival of the good one nor its timestamp is required.
            if let Some(heard) = b.receive()? {
                good.expect_bytes(b, &heard)?;
            }
            b.expect_silence()
        })
        .case(format_args!("a bad frame, then a good one, both unread"))?;
    }
    Ok(())
}

pub(crate) fn no_length_byte_does_harm(rig: &Rig<'_>) -> Step {
    const FCS: Crc<u16> = Crc::<u16>::new(&CRC_16_KERMIT);
    const FCS_LEN: usize = 2;
    const RESERVED_BIT: u8 = 0x80;

    let lens = [0, 1, 2, 3, 4, 22, 127].into_iter();
    let mut length_bytes = lens.clone().chain(lens.map(|len| len | RESERVED_BIT));
    length_bytes.try_for_each(|length_byte| {
        let len = usize::from(length_byte & !RESERVED_BIT);
        let frame = Frame::numbered(length_byte, len.saturating_sub(FCS_LEN));
        let bytes = frame
            .iter()
            .copied()
            .chain(FCS.checksum(&frame).to_le_bytes());
        let psdu: heapless::Vec<u8, { MAX_FRAME_LEN + FCS_LEN }> = bytes.take(len).collect();
        rig.each_way(|a, b| {
            rig.send_raw(length_byte, &psdu)?;
            let over = b.now() + b.timing().airtime(len) + rig.patience();
            if let Some(heard) = b.poll(over, || b.receive())? {
                ensure!(len >= FCS_LEN && heard.value.frame == frame, Broken,
                    expected "{b} to drop the frame, or to receive it as it was sent",
                    seen "{}", heard.value.frame);
            }
            b.expect_silence()?;
            a.drain()?;
            a.send(USUAL)?.deliver_on_time(b)
        })
        .case(format_args!("a length byte of {length_byte:#04x}"))
    })
}

pub(crate) fn receive_is_harmless_in_any_state(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let unread = b.send_unread(USUAL)?;
        let frame = a.load_new(MAX_FRAME_LEN)?;
        expect_some_of(&[unread], a).case(format_args!("{a} was loaded"))?;
        let sent = a.start(frame)?;
        let heard = b.poll(sent.end(b).latest + rig.patience(), || {
            a.expect_nothing_unread()?;
            b.receive()
        });
        match heard.case(format_args!("{a} was sending"))? {
            Some(heard) => sent.expect_bytes(b, &heard.value)?,
            None => return Err(sent.lost(b)),
        }
        sent.finish()?;
        a.sleep()?;
        a.expect_nothing_unread()
            .case(format_args!("{a} was asleep"))?;
        a.listen()?;
        rig.settle();
        a.expect_working(b)
    })
}
