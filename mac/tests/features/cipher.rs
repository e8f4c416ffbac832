//! A chip's AES in place of the software, and hardware that fails.

use std::cell::Cell;
use std::rc::Rc;

use aes::cipher::{BlockEncrypt, KeyInit};
use selfslot::{
    Aes, Config, ConfigError, CryptoFault, Destination, Duration, Entropy, Event, Instant, Key,
    Mac, Rng, Security,
};
use selfslot_mock::{MockClock, MockRadio, MockRng, Network, Node};

use crate::net::*;

/// A generator with an AES engine that takes time, and can be broken.
struct Chip {
    rng: MockRng,
    node: Node,
    block_micros: u64,
    is_broken: Rc<Cell<bool>>,
}

impl Chip {
    fn check(&self) -> Result<(), CryptoFault> {
        if self.is_broken.get() {
            Err(CryptoFault)
        } else {
            Ok(())
        }
    }
}

impl Rng for Chip {
    fn next_u32(&mut self) -> u32 {
        self.rng.next_u32()
    }
}

impl Entropy for Chip {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), CryptoFault> {
        self.check().and_then(|()| self.rng.fill(bytes))
    }
}

impl Aes for Chip {
    fn encrypt(&mut self, key: &[u8; 16], block: &mut [u8; 16]) -> Result<(), CryptoFault> {
        self.node.spend_nanos(1_000 * self.block_micros);
        self.check()
            .map(|()| aes::Aes128::new(key.into()).encrypt_block(block.into()))
    }
}

type ChipMac = Mac<MockRadio, MockClock, Chip>;

fn chip_mac(
    node: &Node,
    config: Config,
    block_micros: u64,
    is_broken: &Rc<Cell<bool>>,
) -> Result<ChipMac, ConfigError> {
    let chip = Chip {
        rng: node.rng(),
        node: node.clone(),
        block_micros,
        is_broken: is_broken.clone(),
    };
    Mac::secured(
        config,
        node.radio(),
        node.clock(),
        chip,
        Security::with_chip_aes(Key::new(KEY)),
    )
}

fn with_slot(node: usize, length: Duration) -> Config {
    SECURED(Config::builder(address(node)))
        .slot_length(length)
        .build()
        .unwrap()
}

fn shortest_slot(config: Config, block_micros: u64) -> Duration {
    let node = &Net::new(1, 1, SECURED).nodes[0];
    match chip_mac(node, config, block_micros, &Rc::default()) {
        Err(ConfigError::SlotTooShort { needed, .. }) => needed,
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_slot_must_hold_the_ciphers_time_as_stated_or_as_measured() {
    let settings = SECURED(Config::builder(address(0)))
        .slot_length(Duration::from_millis(4))
        .guard(Duration::from_micros(100));
    let needs =
        |settings: selfslot::ConfigBuilder, block| shortest_slot(settings.build().unwrap(), block);
    let base = needs(settings, 0);
    assert_eq!(
        needs(settings.cipher_time(Duration::from_millis(3)), 0),
        base + Duration::from_millis(6)
    );
    // The longest frame takes 18 blocks, twice, and a quarter is added.
    let added = needs(settings, 100) - base;
    assert!(added.as_micros().abs_diff(4_500) <= 10, "{added}");
}

/// A program that sends all the time and counts `CryptoFailed`, and how many payloads it has read.
fn talker<G: Rng + 'static>(
    mut mac: Mac<MockRadio, MockClock, G>,
    events: Rc<Cell<u32>>,
) -> (Box<dyn FnMut() -> Instant>, Rc<Cell<u32>>) {
    let received = Rc::new(Cell::new(0));
    let count = received.clone();
    let program = move || {
        mac.send(Destination::Broadcast, &[7; 72]).ok();
        let deadline = mac.poll();
        while let Some(message) = mac.receive() {
            assert_eq!(message.payload(), [7; 72]);
            count.set(count.get() + 1);
        }
        while let Some(event) = mac.next_event() {
            events.set(events.get() + u32::from(event == Event::CryptoFailed));
        }
        deadline
    };
    (Box::new(program), received)
}

#[test]
fn slow_chips_and_software_share_the_shortest_slots_and_a_broken_chip_fails_closed() {
    let slot =
        shortest_slot(with_slot(0, Duration::from_millis(4)), 150) + Duration::from_micros(10);
    let frame = slot * 16;
    let net = Net::new(1, 8, SECURED);
    let all: Vec<_> = (0..8).flat_map(|a| (0..a).map(move |b| (a, b))).collect();
    net.connect(&all, 1.0);
    let mut network = Network::new(&net.medium, |program: &mut Box<dyn FnMut() -> Instant>| {
        program()
    });
    let (is_broken, failures) = (Rc::new(Cell::new(false)), Rc::new(Cell::new(0)));
    let mut received = Vec::new();
    for (index, node) in net.nodes.iter().enumerate() {
        let config = with_slot(index, slot);
        let (program, count) = match index {
            0 => talker(mac(node, config, KEY), failures.clone()),
            _ => talker(
                chip_mac(node, config, 150, &is_broken).unwrap(),
                failures.clone(),
            ),
        };
        network.insert(node.id(), program);
        received.push(count);
    }
    let mut run = |frames: u32| {
        network.run_for(frame * frames).unwrap();
        received
            .iter()
            .map(|count| count.take())
            .collect::<Vec<_>>()
    };
    run(60);
    assert!(run(100).iter().all(|&count| count >= 7 * 99));

    is_broken.set(true);
    run(1);
    assert_eq!(run(20), [0; 8]);
    assert!(failures.get() >= 7);
    is_broken.set(false);
    run(60);
    assert!(run(100).iter().all(|&count| count >= 7 * 99));
}

#[test]
fn without_entropy_there_is_no_mac() {
    let node = &Net::new(1, 1, SECURED).nodes[0];
    let config = SECURED(Config::builder(address(0)))
        .cipher_time(Duration::ZERO)
        .build()
        .unwrap();
    let built = chip_mac(node, config, 0, &Rc::new(Cell::new(true)));
    assert_eq!(built.err(), Some(ConfigError::CryptoFailed));
}
