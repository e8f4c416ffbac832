//! A transmission, and the datagram that announces it.

use selfslot::{Duration, Instant, MAX_FRAME_LEN};

/// The last byte is the format's version.
const MAGIC: [u8; 4] = *b"air1";
const HEADER_LEN: usize = MAGIC.len() + 2 + 1 + 1 + 8 + 8;
/// No slot is longer, so an announcement that reaches further ahead is from another clock.
const HORIZON: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Burst {
    pub(super) sender: u16,
    pub(super) channel: u8,
    pub(super) power_dbm: i8,
    pub(super) start: Instant,
    pub(super) end: Instant,
    /// Empty if the burst can only disturb others.
    pub(super) frame: Vec<u8>,
}

impl Burst {
    pub(super) const MAX_ENCODED_LEN: usize = HEADER_LEN + MAX_FRAME_LEN;

    pub(super) fn without_frame(mut self) -> Self {
        self.frame.clear();
        self
    }

    pub(super) fn cut_at(mut self, end: Instant) -> Self {
        self.end = end;
        self.without_frame()
    }

    /// Whether both announce one transmission.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        (self.sender, self.start) == (other.sender, other.start)
    }

    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.start.max(other.start) < self.end.min(other.end)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        [
            &MAGIC[..],
            &self.sender.to_le_bytes(),
            &[self.channel, self.power_dbm.cast_unsigned()],
            &self.start.as_micros().to_le_bytes(),
            &self.end.as_micros().to_le_bytes(),
            &self.frame,
        ]
        .concat()
    }

    pub(super) fn decode(datagram: &[u8], now: Instant) -> Option<Self> {
        let (&sender, rest) = datagram.strip_prefix(&MAGIC)?.split_first_chunk()?;
        let (&[channel, power], rest) = rest.split_first_chunk()?;
        let (&start, rest) = rest.split_first_chunk()?;
        let (&end, frame) = rest.split_first_chunk()?;
        let [start, end] =
            [start, end].map(|bytes| Instant::from_micros(u64::from_le_bytes(bytes)));
        (frame.len() <= MAX_FRAME_LEN && end - now <= HORIZON).then(|| Self {
            sender: u16::from_le_bytes(sender),
            channel,
            power_dbm: power.cast_signed(),
            start,
            end,
            frame: frame.to_vec(),
        })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub(in crate::air) fn burst(sender: u16, start: u64, end: u64) -> Burst {
        Burst {
            sender,
            channel: 26,
            power_dbm: -7,
            start: Instant::from_micros(start),
            end: Instant::from_micros(end),
            frame: vec![0xab; MAX_FRAME_LEN],
        }
    }

    #[test]
    fn only_a_whole_and_timely_announcement_is_read() {
        let decode = |datagram: &[u8]| Burst::decode(datagram, Instant::ZERO);
        let good = burst(300, 1_000, 2_000);
        let datagram = good.encode();
        assert_eq!(datagram.len(), Burst::MAX_ENCODED_LEN);
        assert_eq!(decode(&datagram), Some(good));

        assert_eq!(decode(&datagram[..HEADER_LEN - 1]), None);
        assert_eq!(decode(&datagram[1..]), None);
        assert_eq!(decode(&[&datagram[..], &[0]].concat()), None);
        assert_eq!(decode(&burst(1, 0, u64::MAX).encode()), None);
    }
}
