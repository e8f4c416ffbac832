//! Polls that come early, late or after a leap of the clock.

use selfslot::{Clock, Destination, Duration, Event, Instant, LossCause, Mac, Timing};

use crate::bench::{Bench, DATA, FRAME, SLOT, Sent, TestClock, TestRadio, rng, settings};

const TICK: Duration = Duration::from_micros(1);

fn data_frames(sent: &[Sent]) -> Vec<u32> {
    sent.iter()
        .filter(|sent| sent.kind() == DATA)
        .map(Sent::frame)
        .collect()
}

#[test]
fn polling_a_tick_before_on_and_after_each_deadline_sends_once_a_frame() {
    for ticks in [&[0][..], &[1], &[2], &[0, 1], &[0, 2], &[0, 1, 2]] {
        let (mut bench, own) = Bench::settled();
        while data_frames(&bench.mac.radio().sent).len() < 40 {
            // With only the early poll, the deadline stands, and the next poll is on time.
            let early = (bench.mac.poll_at() - TICK).max(bench.clock.now() + TICK);
            for &tick in ticks {
                bench.clock.set(early + TICK * tick);
                bench.poll();
            }
        }
        let sent = bench.take_sent();
        assert!(
            data_frames(&sent)
                .windows(2)
                .all(|pair| pair[1] == pair[0] + 1),
            "{ticks:?}"
        );
        for packet in &sent {
            let boundary = u64::from(packet.frame()) * FRAME + u64::from(packet.slot()) * SLOT;
            assert_eq!(packet.at.as_micros(), boundary);
            assert_eq!(packet.kind() == DATA, packet.slot() == own);
        }
        assert_eq!(bench.mac.counters().missed_slots, 0);
    }
}

#[test]
fn a_late_poll_skips_and_counts_the_slot_and_keeps_the_payload() {
    // Asleep from before loading or from before sending; awake too late to load or to send, or
    // frames later.
    for (asleep_before, awake_after, missed) in [
        (SLOT, -100, 1),
        (1_000, -100, 1),
        (SLOT, 1, 1),
        (1_000, 1, 1),
        (SLOT, 3 * FRAME as i64 + 1, 4),
        (1_000, 3 * FRAME as i64 + 1, 4),
    ] {
        let (mut bench, own) = Bench::settled();
        bench.run(FRAME - bench.time() % FRAME + u64::from(own) * SLOT + SLOT / 2);
        let slot_begins = bench.clock.now().as_micros() + FRAME - SLOT / 2;
        bench.mac.send(Destination::Broadcast, b"kept").unwrap();
        bench.run(FRAME - SLOT / 2 - asleep_before);
        bench.take_sent();

        bench.clock.set(Instant::from_micros(
            slot_begins.checked_add_signed(awake_after).unwrap(),
        ));
        bench.poll();
        bench.run(SLOT / 2);
        assert!(bench.take_sent().is_empty());
        assert_eq!(bench.mac.counters().missed_slots, missed);
        assert!(bench.events.contains(&Event::SlotMissed));

        bench.run(3 * FRAME);
        assert_eq!(
            bench
                .take_sent()
                .iter()
                .filter_map(Sent::payload)
                .collect::<Vec<_>>(),
            [b"kept"]
        );
    }
}

/// Polls for `frames`, but not from just before the slot `busy` until `awake_after` it begins.
fn run_busy_in(bench: &mut Bench, busy: u8, awake_after: i64, frames: usize) {
    for _ in 0..frames {
        let asleep = (u64::from(busy) * SLOT + FRAME - SLOT / 2) % FRAME;
        bench.run((asleep + FRAME - bench.time() % FRAME) % FRAME);
        let span = (SLOT / 2).checked_add_signed(awake_after).unwrap();
        bench
            .clock
            .set(bench.clock.now() + Duration::from_micros(span));
        bench.poll();
    }
}

#[test]
fn a_claim_that_is_missed_is_reported_and_planned_anew() {
    let first_choice = Bench::new(settings(), 1).run_until_active();
    for awake_after in [-100, 1_000] {
        let mut bench = Bench::new(settings(), 1);
        run_busy_in(&mut bench, first_choice, awake_after, 6);
        assert!(bench.slot().is_some_and(|slot| slot != first_choice));
        assert!(bench.events.contains(&Event::SlotMissed));
    }
}

#[test]
fn a_slot_that_is_missed_five_times_running_is_left() {
    for awake_after in [-100, 1_000] {
        let (mut bench, own) = Bench::settled();
        run_busy_in(&mut bench, own, awake_after, 4);
        assert_eq!(bench.loss(), None);
        run_busy_in(&mut bench, own, awake_after, 1);
        assert_eq!(bench.loss(), Some(LossCause::Missed));
    }
}

#[test]
fn idle_slots_need_no_poll() {
    let (mut bench, _) = Bench::settled();
    bench.polls = 0;
    bench.run(64 * FRAME);
    // Load, send and finish, for each packet.
    assert_eq!(bench.polls as usize, 3 * bench.take_sent().len());
}

#[test]
fn a_clock_that_leaps_at_any_stage_costs_at_most_a_frame() {
    let minutes = Duration::from_secs(300);
    for polls in 0..6 {
        for leap in [|t, by| t + by, |t: Instant, by| t - by] {
            let (mut bench, own) = Bench::settled();
            for _ in 0..polls {
                bench.clock.set(bench.mac.poll_at());
                bench.poll();
            }
            bench.clock.set(leap(bench.clock.now(), minutes));
            assert!(bench.poll() - bench.clock.now() <= Duration::from_micros(FRAME));

            bench.take_sent();
            bench.run(5 * FRAME);
            assert!(data_frames(&bench.take_sent()).len() >= 4);
            assert_eq!(
                (bench.slot(), bench.mac.counters().radio_faults),
                (Some(own), 0)
            );
        }
    }
}

#[test]
fn a_short_counter_is_read_in_time() {
    struct Short;
    impl Clock for Short {
        fn now(&self) -> Instant {
            Instant::ZERO
        }
        fn max_unread(&self) -> Duration {
            Duration::from_micros(32_768)
        }
    }
    let radio = TestRadio::new(TestClock::default(), Timing::IEEE_802_15_4);
    let mut mac = Mac::new(settings().build().unwrap(), radio, Short, rng(1)).unwrap();
    assert_eq!(mac.poll(), Instant::from_micros(32_768));
}

#[test]
fn a_node_that_hears_nobody_says_so_and_resets_its_receiver() {
    let mut bench = Bench::new(settings(), 1);
    bench.run(15 * FRAME);
    assert!(!bench.events.contains(&Event::Isolated));
    bench.run(3 * FRAME);
    assert!(bench.events.contains(&Event::Isolated));
    assert_eq!(
        (bench.mac.neighbours().count(), bench.mac.radio().recoveries),
        (0, 1)
    );
}
