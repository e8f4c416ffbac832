//! Decides which of the announced frames a radio receives.

use std::collections::VecDeque;

use selfslot::Instant;

use super::burst::Burst;

/// How many bursts are remembered: those to come, and past ones that a latecomer may overlap.
const MEMORY: usize = 512;

#[derive(Debug, Default)]
pub(super) struct Antenna {
    /// In order of announcement. A burst loses its frame once it has been judged. The radio's own
    /// are among them, which makes it deaf while it sends.
    bursts: VecDeque<Burst>,
    on_since: Option<Instant>,
}

impl Antenna {
    pub(super) fn turn_on(&mut self, now: Instant) {
        self.on_since.get_or_insert(now);
    }

    pub(super) fn turn_off(&mut self) {
        self.on_since = None;
    }

    /// Notes a burst, in place of an earlier announcement of it.
    pub(super) fn add(&mut self, burst: Burst) {
        self.bursts.retain(|known| !known.is_same(&burst));
        if self.bursts.len() == MEMORY {
            self.bursts.pop_front();
        }
        self.bursts.push_back(burst);
    }

    /// When [`take`](Self::take) next has a frame to judge.
    pub(super) fn next_end(&self) -> Option<Instant> {
        self.next().map(|(_, burst)| burst.end)
    }

    /// Whether a frame has begun that [`take`](Self::take) has yet to judge.
    pub(super) fn is_busy(&self, now: Instant) -> bool {
        self.audible().any(|(_, burst)| burst.start <= now)
    }

    /// The oldest frame that has ended, and had the air to itself.
    pub(super) fn take(&mut self, now: Instant) -> Option<Burst> {
        loop {
            let (place, burst) = self.next().filter(|(_, burst)| burst.end <= now)?;
            let disturbs = |other: &Burst| other.overlaps(burst) && !other.is_same(burst);
            let received = (!self.bursts.iter().any(disturbs)).then(|| burst.clone());
            self.bursts[place].frame.clear();
            if received.is_some() {
                return received;
            }
        }
    }

    fn next(&self) -> Option<(usize, &Burst)> {
        self.audible().min_by_key(|(_, burst)| burst.end)
    }

    /// The frames that begin while the radio is on and have not been judged, with their places.
    fn audible(&self) -> impl Iterator<Item = (usize, &Burst)> {
        let is_on_for = |burst: &Burst| self.on_since.is_some_and(|since| burst.start >= since);
        (self.bursts.iter().enumerate())
            .filter(move |(_, burst)| !burst.frame.is_empty() && is_on_for(burst))
    }
}

#[cfg(test)]
mod tests {
    use super::super::burst::tests::burst;
    use super::*;

    fn hearing(bursts: impl IntoIterator<Item = Burst>) -> Antenna {
        let mut antenna = Antenna::default();
        antenna.turn_on(Instant::from_micros(100));
        bursts.into_iter().for_each(|burst| antenna.add(burst));
        antenna
    }

    fn senders(antenna: &mut Antenna, now: u64) -> Vec<u16> {
        let received = std::iter::from_fn(|| antenna.take(Instant::from_micros(now)));
        received.map(|burst| burst.sender).collect()
    }

    #[test]
    fn frames_arrive_once_as_they_end_whatever_the_order_of_announcement() {
        let mut antenna = hearing([burst(3, 300, 400), burst(2, 200, 300), burst(1, 100, 200)]);
        assert_eq!(antenna.next_end(), Some(Instant::from_micros(200)));
        assert_eq!(senders(&mut antenna, 199), []);
        assert_eq!(senders(&mut antenna, 399), [1, 2]);
        assert_eq!(senders(&mut antenna, 400), [3]);
        assert_eq!(antenna.next_end(), None);
    }

    #[test]
    fn a_radio_is_busy_from_the_start_of_a_frame_until_it_is_taken() {
        let mut antenna = hearing([burst(1, 50, 150), burst(2, 200, 300)]);
        let is_busy = |antenna: &Antenna, now| antenna.is_busy(Instant::from_micros(now));
        assert_eq!(
            [120, 199, 200, 400].map(|now| is_busy(&antenna, now)),
            [false, false, true, true]
        );
        assert_eq!(senders(&mut antenna, 400), [2]);
        assert!(!is_busy(&antenna, 400));
    }

    #[test]
    fn an_overlap_of_a_microsecond_loses_both_frames() {
        let mut antenna = hearing([burst(1, 100, 201), burst(2, 200, 300), burst(3, 300, 400)]);
        assert_eq!(senders(&mut antenna, 250), []);
        assert_eq!(senders(&mut antenna, 400), [3]);
    }

    #[test]
    fn a_radio_is_deaf_while_it_sends_and_before_it_listens() {
        let own = burst(9, 250, 260).without_frame();
        let mut antenna = hearing([burst(1, 99, 150), burst(2, 200, 300), own]);
        assert_eq!(senders(&mut antenna, 400), []);
    }

    #[test]
    fn a_frame_cut_short_is_lost_and_frees_the_air() {
        let cut = burst(1, 100, 300).cut_at(Instant::from_micros(150));
        let mut antenna = hearing([burst(1, 100, 300), burst(2, 200, 400), cut]);
        assert_eq!(senders(&mut antenna, 400), [2]);
    }

    #[test]
    fn a_radio_that_is_off_asks_for_no_poll_and_keeps_little() {
        let mut antenna = hearing((1..2_000).map(|n| burst(1, n * 100, n * 100 + 50)));
        antenna.turn_off();
        assert_eq!((antenna.next_end(), antenna.bursts.len()), (None, MEMORY));
    }
}
