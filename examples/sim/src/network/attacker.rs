//! An adversary with a radio and no key, who hears every node and can speak to any one alone.
//!
//! It answers each packet with one frame, in the idle part of the same slot. So it does not jam a
//! network whose clocks agree, unless a slot is too short for two packets.

use selfslot::{Address, Config, Duration, MAX_FRAME_LEN, Timing};
use selfslot_mock::{Frame, Medium, NodeId, Transmission};

use super::forgery::Forger;
use crate::key::{Cipher, NetworkKey};
use crate::random::{Random, Stream};

/// How many frames it keeps, drawn evenly from the whole run.
const TAPE_LEN: usize = 1_024;
/// Time for a receiver to read out the packet before.
const PAUSE: Duration = Duration::from_millis(1);

pub(super) struct Attacker {
    config: Config,
    forger: Forger,
    /// The recordings, each with the node that is to get it.
    tape: Vec<(NodeId, Frame)>,
    heard: u64,
    pub(super) sent: u64,
    random: Random,
}

impl Attacker {
    /// It knows the network's settings, and guesses at the key if there is one.
    pub(super) fn new(config: Config, is_secured: bool, seed: u64) -> Self {
        let mut random = Random::new(seed, Stream::Attacker);
        let guess = is_secured.then(|| Cipher::new(NetworkKey::new(random.bytes())));
        Self {
            config,
            forger: Forger::new(guess),
            tape: Vec::new(),
            heard: 0,
            sent: 0,
            random,
        }
    }

    /// Reacts to a packet of the node with the address `sender`.
    pub(super) fn hear(&mut self, medium: &Medium, packet: &Transmission, sender: Address) {
        let hearers: Vec<_> = packet.outcomes().map(|(node, _)| node).collect();
        let Some(&hearer) = self.random.pick(&hearers) else {
            return;
        };
        let frame = packet.frame();
        self.record(hearer, frame);
        let (victim, frame) = match self.random.below(4) {
            0 => (hearer, frame.clone()),
            1 => self
                .random
                .pick(&self.tape)
                .expect("it has just recorded")
                .clone(),
            2 => (hearer, self.altered(frame)),
            _ => (
                hearer,
                self.forger
                    .frame(&self.config, &[sender], None, &mut self.random),
            ),
        };
        let longest = Timing::IEEE_802_15_4.airtime(MAX_FRAME_LEN);
        let sfd = packet.end().max(packet.sfd() + longest) + self.config.guard() + PAUSE;
        medium.node(victim).inject(frame, sfd);
        self.sent += 1;
    }

    fn record(&mut self, hearer: NodeId, frame: &Frame) {
        self.heard += 1;
        if self.tape.len() < TAPE_LEN {
            self.tape.push((hearer, frame.clone()));
        } else if let Some(place) = self.tape.get_mut(self.random.below(self.heard) as usize) {
            *place = (hearer, frame.clone());
        }
    }

    /// The frame with one bit flipped, and a good FCS.
    fn altered(&mut self, frame: &Frame) -> Frame {
        let mut bytes = frame.bytes().to_vec();
        let bit = self.random.below(8 * bytes.len() as u64) as usize;
        if let Some(byte) = bytes.get_mut(bit / 8) {
            *byte ^= 1 << (bit % 8);
        }
        Frame::new(&bytes).expect("its length is unchanged")
    }
}
