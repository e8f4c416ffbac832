//! What goes in comes out: once, unchanged, and whatever it says.

use core::iter;

use selfslot::{MAX_FRAME_LEN, MIN_FRAME_LEN, Radio};

use crate::exchange::{Sent, USUAL};
use crate::frame::Frame;
use crate::node::Node;
use crate::rig::Rig;
use crate::stop::{Case, Step, ensure};

/// Headers that ask for an acknowledgement, from the addresses that chips have after a reset and
/// that drivers like to set.
pub(super) const ACK_REQUESTS: [&[u8]; 4] = [
    &[0x61, 0x98, 1, 0xff, 0xff, 0xff, 0xff],
    &[0x61, 0x98, 2, 0x00, 0x00, 0x00, 0x00],
    &[0x61, 0x98, 3, 0xff, 0xff, 0x00, 0x00],
    &[0x61, 0x98, 4, 0xff, 0xff, 0x01, 0x00],
];

pub(super) fn send_with_header<'a>(node: Node<'a>, header: &[u8]) -> Step<Sent<'a>> {
    let frame = node.rig.frame(USUAL).starting_with(header);
    node.load(&frame)?;
    node.start(frame)
}

pub(crate) fn a_frame_arrives(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| a.send(USUAL)?.deliver(b).map(drop))
}

pub(crate) fn hundreds_of_frames_arrive(rig: &Rig<'_>) -> Step {
    // More than a byte can count.
    (1..=300).try_for_each(|count| a_frame_arrives(rig).case(format_args!("frame {count}")))
}

pub(crate) fn every_length_arrives_intact(rig: &Rig<'_>) -> Step {
    (MIN_FRAME_LEN..=rig.max_len().max(MIN_FRAME_LEN))
        .try_for_each(|len| rig.each_way(|a, b| a.send(len)?.deliver(b).map(drop)))
}

pub(crate) fn bad_lengths_are_refused(rig: &Rig<'_>) -> Step {
    // The last two pass for good lengths once cut to the 7 or 8 bits of a length byte.
    const BYTES: [u8; 256 + USUAL] = [0x41; 256 + USUAL];
    rig.each_way(|a, b| {
        let max = a.timing().max_frame_len();
        for len in [0, 1, 2, max + 1, max + 2, 128 + USUAL, 256 + USUAL] {
            let result = a.port().load(BYTES.get(..len).unwrap_or_default());
            ensure!(result.is_err(), Broken,
                expected "an error from load on {a}, which takes {MIN_FRAME_LEN} to {max} bytes",
                seen "Ok for {len} bytes");
            a.recover()?;
        }
        rig.settle();
        a.expect_working(b)
    })
}

pub(crate) fn load_replaces_the_loaded_frame(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        for (first, second) in [(MAX_FRAME_LEN, MIN_FRAME_LEN), (USUAL, MAX_FRAME_LEN)] {
            a.load_new(first)?;
            a.send(second)?.deliver(b)?;
        }
        b.expect_silence()
    })
}

pub(crate) fn each_frame_is_returned_once(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        // Equal frames are still two frames.
        let frame = rig.frame(USUAL);
        for _ in 0..2 {
            a.load(&frame)?;
            a.start(frame.clone())?.deliver(b)?;
            b.expect_silence()?;
        }
        Ok(())
    })
}

pub(crate) fn own_frames_are_not_received(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        for len in [MIN_FRAME_LEN, MAX_FRAME_LEN] {
            // The second sender has just received, which may leave an interrupt behind.
            for (from, to) in [(a, b), (b, a)] {
                from.send(len)?.deliver(to)?;
                from.expect_silence()?;
            }
        }
        Ok(())
    })
}

pub(crate) fn nothing_is_filtered(rig: &Rig<'_>) -> Step {
    const HEADERS: [(&str, &[u8]); 9] = [
        ("another PAN", &[0x41, 0x98, 1, 0x34, 0x12, 0xff, 0xff]),
        ("another address", &[0x41, 0x98, 2, 0xff, 0xff, 0x78, 0x56]),
        ("a long address", &[0x41, 0xdc, 3, 0x34, 0x12]),
        ("a beacon", &[0x00, 0x80, 4, 0x34, 0x12]),
        ("an acknowledgement", &[0x02, 0x00, 5]),
        ("a command", &[0x43, 0x98, 6]),
        ("a reserved frame type", &[0x44, 0x98, 7]),
        ("a secured frame", &[0x49, 0x98, 8]),
        ("a reserved version", &[0x41, 0xb8, 9]),
    ];
    for (what, header) in HEADERS {
        rig.each_way(|a, b| send_with_header(a, header)?.deliver(b).map(drop))
            .case(format_args!("{what}"))?;
    }
    // What a dead bus reads as, and the SFD.
    [0x00, 0xff, 0xa7].into_iter().try_for_each(|byte| {
        rig.each_way(|a, b| {
            let frame = Frame::from_bytes(iter::repeat_n(byte, rig.max_len()));
            a.load(&frame)?;
            a.start(frame)?.deliver(b).map(drop)
        })
    })
}

pub(crate) fn no_acknowledgement_comes_back(rig: &Rig<'_>) -> Step {
    ACK_REQUESTS.into_iter().try_for_each(|header| {
        rig.each_way(|a, _| {
            // The sender comes first, so that it listens again as early as it can.
            send_with_header(a, header)?.finish()?;
            a.expect_silence()
        })
    })
}

pub(crate) fn unacknowledged_frames_are_not_repeated(rig: &Rig<'_>) -> Step {
    rig.each_way(|a, b| {
        let sent = send_with_header(a, &[0x61, 0x98, 1, 0x34, 0x12, 0x78, 0x56])?;
        sent.arrive(b)?;
        b.expect_silence()?;
        sent.finish()?;
        b.expect_silence()
    })
}

pub(crate) fn signal_strength_is_in_dbm(rig: &Rig<'_>) -> Step {
    const WEAKEST: i8 = -127;
    const STRONGEST: i8 = 10;
    rig.each_way(|a, b| {
        let rssi = a.send(USUAL)?.deliver(b)?.reception.rssi;
        ensure!((WEAKEST..=STRONGEST).contains(&rssi.as_dbm()), Broken,
            expected "{WEAKEST} to {STRONGEST} dBm on {b}", seen "{rssi}");
        Ok(())
    })
}
