use embedded_hal::delay::DelayNs;
use embedded_hal::spi::Operation;
use selfslot_chip_models::{At86rf233, BusFault};
use selfslot_mock::Network;
use selfslot_radio::{Clock, Instant};

use super::at86rf233::{in_trx_off, listening};
use super::*;

const READ_PART_NUM: [u8; 2] = [0x9c, 0];

#[test]
fn a_transaction_takes_its_bits_and_keeps_the_chip_selected_throughout() {
    let chip = in_trx_off();
    chip.host().set_spi_hz(1_000_000);
    chip.host().set_spi_setup_nanos(4_875);
    let (start, mut part) = (chip.host().node().now(), [0]);
    let operations = &mut [
        Operation::Write(&[0x9c]),
        Operation::DelayNs(3_000),
        Operation::Read(&mut part),
    ];
    chip.host().spi().transaction(operations).unwrap();
    assert_eq!(part, [0x0b]);
    assert_eq!(chip.host().node().now(), start + us(5 + 16 + 3));
}

#[test]
fn a_broken_bus_keeps_everything_from_the_chip() {
    let chip = in_trx_off();
    for (fault, miso) in [(BusFault::StuckLow, 0x00), (BusFault::StuckHigh, 0xff)] {
        chip.host().set_bus_fault(Some(fault));
        assert_eq!(chip.spi(&[0xc5, 7]), [miso; 2]);
    }
    let passes = |fault| {
        chip.host().set_bus_fault(Some(fault));
        [(); 4].map(|()| chip.host().spi().write(&READ_PART_NUM).is_ok())
    };
    assert_eq!(passes(BusFault::Failing), [false; 4]);
    assert_eq!(
        passes(BusFault::FailOnceAfter(2)),
        [true, true, false, true]
    );
    assert_eq!(chip.register(0x05), 0);
}

#[test]
#[should_panic(expected = "SPI at 8000000 Hz, over the limit of 7500000")]
fn a_violation_fails_the_test() {
    let chip = in_trx_off();
    chip.host().set_spi_hz(8_000_000);
    chip.spi(&READ_PART_NUM);
}

#[test]
fn busy_waits_end_and_run_side_by_side() {
    let medium = node().medium().clone();
    let mut network = Network::new(&medium, |(chip, done): &mut (At86rf233, u64)| {
        let (clock, mut delay) = (chip.host().clock(), chip.host().delay());
        while clock.now() < Instant::from_micros(100) {}
        while chip.spi(&READ_PART_NUM)[1] != 0x0b {
            delay.delay_ns(0);
        }
        *done = chip.now();
        Instant::MAX
    });
    for _ in 0..20 {
        let node = medium.add_node(NodeSettings::new());
        network.insert(node.id(), (At86rf233::new(&node), 0));
    }
    network.run_for(us(1)).unwrap();
    // Each has waited 330 µs for its own crystal, and for nobody else's.
    assert!(
        network
            .iter()
            .all(|(_, (_, done))| (330..340).contains(done))
    );
}

#[test]
fn the_medium_foretells_each_edge_and_a_network_wakes_on_it() {
    let chip = listening();
    let (medium, irq) = (chip.host().node().medium().clone(), chip.irq_pin());
    let sfd = chip.begin(frame(5, 1));
    while !irq.level() {
        medium.advance_to(medium.next_event().unwrap());
    }
    assert_eq!(edges(&irq, sfd), [(true, 201)]);
    assert_eq!(chip.now(), sfd + 201);

    let mut network = Network::new(&medium, |(chip, woken): &mut (At86rf233, u64)| {
        *woken = chip.now();
        chip.spi(&[0x8f, 0]);
        chip.spi(&[0x20]);
        Instant::MAX
    });
    let id = chip.host().node().id();
    network.insert(id, (chip.clone(), 0));
    network.run_for(us(100)).unwrap();
    let sfd = chip.begin(frame(5, 2));
    network.run_for(us(1_000)).unwrap();
    assert_eq!(network[id].1, sfd + 201);
}

#[test]
fn a_frame_that_passed_while_the_node_ran_ahead_has_its_true_edge() {
    let chip = listening();
    let node = chip.host().node();
    let sfd = node.now() + us(200);
    node.medium().in_parallel(|| {
        chip.host().delay().delay_ms(2);
        assert!(!chip.irq_pin().level());
    });
    node.inject(frame(5, 7), sfd);
    chip.wait(3_000);
    assert_eq!(edges(&chip.irq_pin(), sfd.as_micros()), [(true, 201)]);
    assert_eq!(chip.fetch(&[0x20], 4), [5, 7, 7, 7]);
}

#[test]
fn a_cut_wire_reads_low_and_a_dropped_chip_leaves_the_air() {
    let chip = listening();
    chip.irq_pin().set_cut(true);
    chip.arrive(frame(5, 1));
    assert_eq!(chip.irq_pin().take_last_edge(Slope::Rising), None);
    assert_eq!(chip.outcomes(), [Outcome::Delivered]);

    let node = chip.host().node().clone();
    drop(chip);
    node.inject(frame(5, 1), node.now() + us(160));
    node.medium().advance(us(1_000));
    let mut outcome = None;
    node.medium()
        .drain(|sent| outcome = sent.outcome_at(node.id()));
    assert_eq!(outcome, Some(Outcome::NotListening));
}
