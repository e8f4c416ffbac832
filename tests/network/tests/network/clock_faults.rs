//! Clocks that wrap, leap and part.

use selfslot::{
    Clock, Duration, HardwareCounter, Instant, MAX_FRAME_LEN, Profile, Radio, Reception,
    SendOutcome, Timing, WrappingClock, nb,
};
use selfslot_mock::{MockClock, MockRadio, RadioError};
use selfslot_sim::network::{Network, Settings};
use selfslot_sim::topology::Topology;

use crate::scene::{
    FRAME, Random, SCAN, assert_undisturbed, boot_on, by_features, converge, realistic, settle,
    settled, total, without_key,
};

/// A 1 MHz hardware timer: the low bits of the node's clock.
struct Timer<const BITS: u32>(MockClock);

impl<const BITS: u32> HardwareCounter for Timer<BITS> {
    const BITS: u32 = BITS;
    const HZ: u32 = 1_000_000;

    fn read(&self) -> u32 {
        self.0.now().as_micros() as u32 & u32::MAX >> (32 - BITS)
    }
}

/// A radio whose timestamps are raw captures of that timer.
struct Capturing<const BITS: u32>(MockRadio, &'static WrappingClock<Timer<BITS>>);

impl<const BITS: u32> Radio for Capturing<BITS> {
    type Error = RadioError;

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, RadioError> {
        let mut reception = self.0.receive(buffer)?;
        let capture = reception.timestamp.as_micros() as u32 & u32::MAX >> (32 - BITS);
        reception.timestamp = self.1.instant_of(capture);
        Ok(reception)
    }

    fn timing(&self) -> Timing {
        self.0.timing()
    }
    fn listen(&mut self) -> Result<(), RadioError> {
        self.0.listen()
    }
    fn load(&mut self, frame: &[u8]) -> Result<(), RadioError> {
        self.0.load(frame)
    }
    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, RadioError> {
        self.0.transmit(at)
    }
    fn finish_transmit(&mut self) -> nb::Result<(), RadioError> {
        self.0.finish_transmit()
    }
    fn sleep(&mut self) -> Result<(), RadioError> {
        self.0.sleep()
    }
    fn recover(&mut self) -> Result<(), RadioError> {
        self.0.recover()
    }
    fn wake(&mut self) -> Result<Option<Instant>, RadioError> {
        self.0.wake()
    }
    fn may_be_receiving(&mut self) -> Result<bool, RadioError> {
        self.0.may_be_receiving()
    }
}

fn survives_timer_wraps<const BITS: u32>() {
    const NODES: usize = 4;
    let mut network = Network::new(Topology::clique(NODES), realistic(1)).unwrap();
    for node in 0..NODES {
        let hardware = network.hardware(node).clone();
        // A 32-bit timer wraps once, between frames 75 and 85; shorter ones wrap all the time.
        let until_wrap = 24_000_000 + 1_000_003 * node as u64;
        hardware.set_clock(Instant::from_micros(((1 << 32) - until_wrap) % (1 << BITS)));
        let clock = &*Box::leak(Box::new(WrappingClock::new(Timer::<BITS>(
            hardware.clock(),
        ))));
        let radio = Capturing(hardware.radio(), clock);
        boot_on(&mut network, node, radio, clock, hardware.rng());
    }
    settle(&mut network);
    let jumps = total(&network, NODES, |counters| counters.clock_jumps);

    // A frame is read when it ends, 4 ms after its timestamp.
    let mut wraps_before_reading = 0;
    for _ in 0..200 {
        let reader = network.hardware(0).clone();
        let frame = network.step_watching(|packet| {
            let lap = |time| reader.clock_at(time).as_micros() >> BITS;
            wraps_before_reading += u32::from(lap(packet.sfd()) != lap(packet.end()));
        });
        let frame = frame.unwrap();
        assert_eq!(
            (frame.violation, frame.slot_changes, frame.data_collisions),
            (None, 0, 0)
        );
    }
    assert!(BITS > 16 || wraps_before_reading > 0);
    assert!(network.hardware(0).clock().now().as_micros() >> BITS > 0);
    assert_eq!(
        total(&network, NODES, |counters| counters.clock_jumps),
        jumps
    );
}

#[test]
fn a_hardware_timer_that_wraps_changes_nothing() {
    survives_timer_wraps::<16>();
    survives_timer_wraps::<24>();
    survives_timer_wraps::<32>();
}

pub(crate) fn survives_the_wrap_of_network_time(profile: Profile, slots: u16, seed: u64) {
    let mut random = Random::new(seed);
    let settings = Settings {
        profile,
        slots,
        drift_ppm: 100,
        // With a key, time starts at random and never wraps.
        ..without_key(realistic(seed))
    };
    let mut network = Network::new(Topology::grid(4, 4), settings).unwrap();
    let config = *network.mac(0).config();
    let before_wrap = Instant::ZERO + config.clock_modulus() - config.frame_length() * 300;
    for node in 0..16 {
        network
            .hardware(node)
            .set_clock(before_wrap + random.within(FRAME));
        network.boot(node).unwrap();
    }
    assert!(converge(&mut network, 250).is_some());
    let jumps = total(&network, 16, |counters| counters.clock_jumps);
    assert!(network.mac(0).network_time().as_micros() > before_wrap.as_micros());

    assert_undisturbed(&mut network, 300);
    assert!(network.mac(0).network_time().as_micros() < 300 * config.frame_length().as_micros());
    assert_eq!(total(&network, 16, |counters| counters.clock_jumps), jumps);
}

#[test]
fn network_time_wraps_without_a_slot_change_or_collision() {
    survives_the_wrap_of_network_time(Profile::Field, 16, 1);
    survives_the_wrap_of_network_time(Profile::Field, 17, 2);
}

#[test]
fn a_local_clock_that_leaps_by_minutes_unsettles_the_network_only_briefly() {
    let mut random = Random::new(1);
    let mut network = settled(Topology::grid(5, 5), realistic(1));
    for round in 0..12 {
        network.run_for(random.within(FRAME)).unwrap();
        let hardware = network.hardware(random.below(25));
        let (now, leap) = (
            hardware.clock().now(),
            Duration::from_secs(120) + random.within(FRAME * 100),
        );
        hardware.set_clock(if round % 2 == 0 {
            now + leap
        } else {
            now - leap
        });
        assert!(
            converge(&mut network, by_features(15, 15 + SCAN)).is_some(),
            "round {round}"
        );
    }
}

/// How fast network time runs at `node` over `frames` undisturbed frames, in ppm off true time.
fn rate_ppm(network: &mut Network, node: usize, frames: u32) -> f64 {
    let before = network.mac(node).network_time().as_micros();
    assert_undisturbed(network, frames as usize);
    let elapsed = network.mac(node).network_time().as_micros() - before;
    (elapsed as f64 / (FRAME * frames).as_micros() as f64 - 1.0) * 1e6
}

/// The true rate of a node's crystal, in ppm off true time.
fn crystal_ppm(network: &Network, node: usize) -> f64 {
    let (hardware, now) = (network.hardware(node), network.medium().now());
    let span = Duration::from_secs(1_000);
    (hardware.clock_at(now + span) - hardware.clock_at(now)).as_micros() as f64 / 1e3 - 1e6
}

#[test]
fn time_runs_with_the_fastest_crystal_left_and_no_faster() {
    let mut network = settled(Topology::clique(5), realistic(1));
    let mut by_speed: Vec<_> = (0..5).collect();
    by_speed.sort_by(|&a, &b| crystal_ppm(&network, a).total_cmp(&crystal_ppm(&network, b)));

    while let [slowest, .., fastest] = by_speed[..] {
        let error = rate_ppm(&mut network, slowest, 1_000) - crystal_ppm(&network, fastest);
        assert!(error.abs() < 1.0, "{error} ppm");
        network.switch_off(fastest);
        by_speed.pop();
    }
}

#[test]
fn a_network_that_splits_for_an_hour_keeps_its_schedules_and_merges_again() {
    let mut network = settled(Topology::grid(4, 2), realistic(2));
    let slots = network.slots();
    let set_bridge = |network: &mut Network, ratio| {
        network.connect(1, 2, ratio);
        network.connect(5, 6, ratio);
    };

    set_bridge(&mut network, 0.0);
    assert_undisturbed(&mut network, 3_600_000 / 320);
    let [left, right] = [0, 3].map(|node| network.mac(node).network_time().as_micros());
    assert!(
        left.abs_diff(right) > 10_000,
        "the halves have drifted apart"
    );

    set_bridge(&mut network, 1.0);
    assert!(converge(&mut network, 30).is_some());
    assert_eq!(network.slots(), slots);
}
