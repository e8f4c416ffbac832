//! What an acknowledged network puts in front of each payload.
//!
//! ```text
//! | flag, count | answers | number, age (unicast only) | payload |
//! ```

use crate::Address;
use crate::message::Payload;

const HAS_PAYLOAD: u8 = 1 << 7;
const BUSY: u8 = 1 << 7;

/// What the largest payload leaves room for: the count, one answer, and an attempt.
pub(crate) const OVERHEAD: usize = 1 + Answer::LEN + Attempt::LEN;

/// Tells a sender's payloads apart. It has seven bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Number(u8);

impl Number {
    pub(super) const fn new(bits: u8) -> Self {
        Self(bits & !BUSY)
    }

    pub(super) fn next(self) -> Self {
        Self::new(self.0.wrapping_add(1))
    }
}

/// One try of a unicast payload.
#[derive(Clone, Copy, Debug)]
pub(super) struct Attempt {
    pub(super) number: Number,
    /// Frames since the first try, to the nearest. Only the first try has 0.
    pub(super) age: u8,
}

impl Attempt {
    const LEN: usize = 2;
}

/// Tells a sender what became of its payload.
#[derive(Clone, Copy, Debug)]
pub(super) struct Answer {
    pub(super) sender: Address,
    pub(super) number: Number,
    /// If not, the receive queue was full.
    pub(super) is_taken: bool,
}

impl Answer {
    const LEN: usize = 3;
}

pub(super) struct Section<'a> {
    answers: &'a [[u8; Answer::LEN]],
    pub(super) attempt: Option<Attempt>,
    pub(super) payload: Option<&'a [u8]>,
}

impl<'a> Section<'a> {
    pub(super) fn parse(bytes: &'a [u8], is_unicast: bool) -> Option<Self> {
        let (&first, rest) = bytes.split_first()?;
        let (answers, rest) =
            rest.split_at_checked(usize::from(first & !HAS_PAYLOAD) * Answer::LEN)?;
        let (attempt, payload) = if first & HAS_PAYLOAD == 0 {
            (None, None)
        } else if is_unicast {
            let (&[number, age], payload) = rest.split_first_chunk()?;
            let number = Number::new(number);
            (Some(Attempt { number, age }), Some(payload))
        } else {
            (None, Some(rest))
        };
        Some(Self {
            answers: answers.as_chunks().0,
            attempt,
            payload,
        })
    }

    pub(super) fn answers(&self) -> impl Iterator<Item = Answer> {
        self.answers.iter().map(|&[low, high, number]| Answer {
            sender: Address::new(u16::from_le_bytes([low, high])),
            number: Number::new(number),
            is_taken: number & BUSY == 0,
        })
    }

    /// How many answers fit into `room` beside the rest.
    pub(super) fn room_for_answers(
        attempt: Option<Attempt>,
        payload: Option<&[u8]>,
        room: usize,
    ) -> usize {
        let taken = 1 + attempt.map_or(0, |_| Attempt::LEN) + payload.map_or(0, <[u8]>::len);
        room.saturating_sub(taken) / Answer::LEN
    }
}

/// Writes a section: answers first, then the rest.
pub(super) struct Writer<'a>(&'a mut Payload);

impl<'a> Writer<'a> {
    pub(super) fn new(out: &'a mut Payload, has_payload: bool) -> Self {
        out.append(&[if has_payload { HAS_PAYLOAD } else { 0 }]);
        Self(out)
    }

    pub(super) fn answer(&mut self, answer: Answer) {
        let [low, high] = answer.sender.get().to_le_bytes();
        let busy = if answer.is_taken { 0 } else { BUSY };
        self.0.append(&[low, high, answer.number.0 | busy]);
        if let Some(count) = self.0.first_mut() {
            *count += 1;
        }
    }

    pub(super) fn finish(self, attempt: Option<Attempt>, payload: Option<&[u8]>) {
        if let Some(Attempt { number, age }) = attempt {
            self.0.append(&[number.0, age]);
        }
        self.0.append(payload.unwrap_or_default());
    }
}
