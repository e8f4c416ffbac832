//! The medium's own cost: grids of nodes that each send once a frame, with no MAC.
//!
//! Run it with `cargo bench -p selfslot-mock`.

use std::error::Error;

use selfslot_mock::{Link, Medium, MockClock, MockRadio, Network, NodeId, NodeSettings, Outcome};
use selfslot_radio::{Clock, Duration, Instant, MAX_FRAME_LEN, Radio};

const SLOT: Duration = Duration::from_millis(20);
const SLOTS: u32 = 16;
const FRAMES: u32 = 100;
const PACKET: [u8; 24] = [0; 24];

enum Step {
    Load,
    Transmit,
    Finish,
}

/// Wakes as a MAC does: three times for each packet that it sends, and for each that it receives.
struct Beacon {
    radio: MockRadio,
    clock: MockClock,
    sfd: Instant,
    next: Step,
}

impl Beacon {
    fn deadline(&self) -> Instant {
        match self.next {
            Step::Load => self.sfd - Duration::from_millis(1),
            Step::Transmit => self.sfd - self.radio.timing().send_latency(),
            Step::Finish => self.sfd + self.radio.timing().airtime_after_sfd(PACKET.len()),
        }
    }

    fn poll(&mut self) -> Instant {
        while self.radio.receive(&mut [0; MAX_FRAME_LEN]).is_ok() {}
        if self.clock.now() >= self.deadline() {
            let (done, next) = match self.next {
                Step::Load => (self.radio.load(&PACKET).is_ok(), Step::Transmit),
                Step::Transmit => (self.radio.transmit(self.sfd).is_ok(), Step::Finish),
                Step::Finish => {
                    self.sfd += SLOT * SLOTS;
                    (self.radio.finish_transmit().is_ok(), Step::Load)
                }
            };
            assert!(done, "the radio refused a call");
            self.next = next;
        }
        self.deadline()
    }
}

fn grid(side: usize) -> Result<Network<Beacon>, Box<dyn Error>> {
    let medium = Medium::new(1);
    let mut network = Network::new(&medium, Beacon::poll);
    for (y, x) in (0..side).flat_map(|y| (0..side).map(move |x| (y, x))) {
        let node = medium.add_node(NodeSettings::new().with_drift_ppm((x + y) as i32 % 81 - 40));
        for step in [(x > 0).then_some(1), (y > 0).then_some(side)]
            .iter()
            .flatten()
        {
            medium.connect(
                node.id(),
                NodeId::new(node.id().index() - step),
                Link::PERFECT,
            );
        }
        let mut radio = node.radio();
        radio.listen()?;
        // No two nodes within two hops get the same slot.
        let slot = 1 + (x % 4 + y % 4 * 4) as u32;
        let beacon = Beacon {
            radio,
            clock: node.clock(),
            sfd: Instant::ZERO + SLOT * slot,
            next: Step::Load,
        };
        network.insert(node.id(), beacon);
    }
    Ok(network)
}

fn main() -> Result<(), Box<dyn Error>> {
    for side in [10, 32, 100] {
        let mut network = grid(side)?;
        let medium = network.medium().clone();
        medium.set_recording(true);
        let (mut sent, mut delivered) = (0, 0);
        let start = std::time::Instant::now();
        for _ in 0..FRAMES * SLOTS {
            network.run_for(SLOT)?;
            medium.drain(|transmission| {
                let outcomes = transmission.outcomes();
                delivered += outcomes.filter(|&(_, o)| o == Outcome::Delivered).count();
                sent += 1;
            });
        }
        let (elapsed, polls) = (start.elapsed(), network.polls());
        println!(
            "{} nodes: {sent} sent, {delivered} delivered, {polls} polls in {elapsed:.2?} ({} ns a poll)",
            side * side,
            elapsed.as_nanos() / u128::from(polls),
        );
    }
    Ok(())
}
