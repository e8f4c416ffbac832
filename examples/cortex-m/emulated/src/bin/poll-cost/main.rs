//! Finds the worst single poll of a node with 16 neighbours and 64 slots, on the emulated
//! Cortex-M0. Each phase checks that what it is named for did happen.
//!
//! It prints `ram BYTES`, `handle BYTES`, then
//! `PROFILE PHASE INSTRUCTIONS STACK_BYTES CALL` for each phase.

#![no_std]
#![no_main]

mod crowd;

use core::hint::black_box;

use cortex_m_semihosting::{debug, hprintln};
use crowd::{Crowd, Mood, NEIGHBOURS, SLOTS, SUBJECT};
use emulated::meter::{self, Cost, Meter, Unmetered};
use emulated::{Loopback, Port, Xorshift};
use selfslot::{Address, Clock, Config, Destination, Duration, Instant, Mac, Profile, Shared};

const STACK_LIMIT: usize = 2_048;

const PHASES: [&str; 9] = [
    "construction",
    "start-up",
    "steady",
    "handle-poll",
    "handle-call",
    "contested",
    "clock-jumps",
    "late-polls",
    "expiry",
];

#[cortex_m_rt::entry]
fn main() -> ! {
    meter::start();
    // The radio, clock and generator here are four words, which are counted too.
    hprintln!("ram {}", size_of::<Mac<Unmetered, &Port, Xorshift>>());
    hprintln!("handle {}", size_of::<Shared>());
    report::<16>("field", Profile::Field, 12);
    report::<64>("paper", Profile::Paper, 1);
    emulated::exit(debug::EXIT_SUCCESS)
}

#[inline(never)]
fn report<const TABLE: usize>(name: &str, profile: Profile, seeds: u32) {
    let mut worst = [Cost::default(); PHASES.len()];
    for seed in 0..seeds {
        for (worst, cost) in worst.iter_mut().zip(run::<TABLE>(profile, seed)) {
            *worst = worst.max(cost);
        }
    }
    for (phase, cost) in PHASES.iter().zip(worst) {
        let Cost {
            instructions,
            stack_bytes,
            call,
        } = cost;
        hprintln!(
            "{} {} {} {} {}",
            name,
            phase,
            instructions,
            stack_bytes,
            call
        );
    }
}

fn run<const TABLE: usize>(profile: Profile, seed: u32) -> [Cost; PHASES.len()] {
    let (port, meter) = (Port::default(), Meter::default());
    let config = Config::builder(Address::new(SUBJECT.into()))
        .profile(profile)
        .slots(SLOTS.into())
        .build()
        .unwrap();
    let mut mac = None;
    let construction = meter.measure(8_192, &mut || {
        let radio = Unmetered(Loopback(&port), &meter);
        mac = Mac::with_capacity(config, radio, &port, Xorshift::new(!seed)).ok();
    });
    let shared = Shared::new();
    let mut bench = Bench::<TABLE> {
        mac: mac.as_mut().expect("the settings were refused"),
        port: &port,
        meter: &meter,
        crowd: Crowd::new(config, seed),
        shared: None,
        handle_call: Cost::default(),
        verdicts: 0,
    };
    [
        construction,
        bench.start_up(),
        bench.steady(),
        bench.handle_poll(&shared),
        bench.handle_call,
        bench.contested(),
        bench.clock_jumps(),
        bench.late_polls(),
        bench.expiry(),
    ]
}

/// When the host polls.
#[derive(Clone, Copy, PartialEq)]
enum Wake {
    /// At the deadline, and at the end of each frame.
    Promptly,
    /// Only at the deadline, so that frames pile up in the radio.
    AtDeadlines,
}

struct Bench<'a, 'b, const TABLE: usize> {
    mac: &'b mut Mac<Unmetered<'a>, &'a Port, Xorshift, TABLE>,
    port: &'a Port,
    meter: &'a Meter,
    crowd: Crowd,
    /// The handle to poll through, if any.
    shared: Option<&'b Shared>,
    /// The application's longest call on it, which bounds a critical section.
    handle_call: Cost,
    /// Packets with verdicts that the node has sent.
    verdicts: u32,
}

impl<'b, const TABLE: usize> Bench<'_, 'b, TABLE> {
    fn start_up(&mut self) -> Cost {
        // The paper's back-off takes up to 3Δ unused slots.
        let cost = self.run_frames(12, Wake::Promptly);
        assert!(self.mac.slot().is_some(), "the node found no slot");
        cost
    }

    fn steady(&mut self) -> Cost {
        let before = self.mac.counters();
        let cost = self.run_frames(10, Wake::Promptly);
        let after = self.mac.counters();
        assert_eq!(self.mac.neighbours().count(), NEIGHBOURS.into());
        assert!(after.payloads_sent >= before.payloads_sent + 9);
        assert!(after.payloads_received >= before.payloads_received + 9 * u32::from(NEIGHBOURS));
        cost
    }

    /// As `steady`, with `Shared::poll` in place of `Mac::poll`.
    fn handle_poll(&mut self, shared: &'b Shared) -> Cost {
        self.shared = Some(shared);
        let cost = self.steady();
        self.shared = None;
        cost
    }

    fn contested(&mut self) -> Cost {
        self.crowd.mood = Mood::Quarrelsome;
        let cost = self.run_frames(30, Wake::Promptly);
        assert!(
            self.mac.counters().slots_lost > 0,
            "the node never had to yield"
        );
        assert!(self.verdicts > 0 || self.is_paper(), "no verdict was sent");
        cost
    }

    /// The crowd's clock leaps, and then the node's own, by milliseconds to weeks.
    fn clock_jumps(&mut self) -> Cost {
        let before = self.mac.counters().clock_jumps;
        let mut cost = Cost::default();
        for bits in (0..24).step_by(3) {
            let leap = Duration::from_micros(u64::from(self.crowd.below(1 << 20) + 5_000) << bits);
            self.crowd.lead += leap;
            cost = cost.max(self.run_frames(1, Wake::Promptly));
            self.port.set_time(self.port.now() + leap);
            cost = cost.max(self.run_frames(1, Wake::Promptly));
        }
        assert!(self.mac.counters().clock_jumps >= before + 8);
        cost
    }

    fn late_polls(&mut self) -> Cost {
        let before = self.mac.counters().packets_received;
        let mut cost = Cost::default();
        for mood in [Mood::Calm, Mood::Quarrelsome] {
            self.crowd.mood = mood;
            cost = cost.max(self.run_frames(6, Wake::Promptly));
            cost = cost.max(self.run_frames(6, Wake::AtDeadlines));
        }
        // The last of the backlog belongs to this phase too.
        cost = cost.max(self.run_frames(1, Wake::Promptly));
        let received = self.mac.counters().packets_received - before;
        // A passive node of the paper profile has a deadline in every slot.
        assert!(
            received < 23 * u32::from(NEIGHBOURS) || self.is_paper(),
            "the radio never filled up"
        );
        cost
    }

    fn expiry(&mut self) -> Cost {
        // All must be heard in one frame, the last, to expire in one poll.
        self.crowd.mood = Mood::Calm;
        let mut cost = self.run_frames(2, Wake::Promptly);
        while !self
            .mac
            .neighbours()
            .all(|neighbour| neighbour.silent_frames == 0)
        {
            cost = cost.max(self.run_for(self.mac.config().slot_length(), Wake::Promptly));
        }
        assert_eq!(self.mac.neighbours().count(), NEIGHBOURS.into());
        self.crowd.mood = Mood::Gone;
        cost = cost.max(self.run_frames(40, Wake::Promptly));
        assert_eq!(self.mac.neighbours().count(), 0);

        let counters = self.mac.counters();
        let rejected = [
            counters.foreign_frames,
            counters.malformed_frames,
            counters.mismatched_frames,
        ];
        assert_eq!(
            rejected, [0; 3],
            "the script does not match the wire format"
        );
        cost
    }

    fn is_paper(&self) -> bool {
        self.mac.config().profile() == Profile::Paper
    }

    fn run_frames(&mut self, frames: u32, wake: Wake) -> Cost {
        self.run_for(self.mac.config().frame_length() * frames, wake)
    }

    /// Runs for `span`, or to the end of a frame that began in it, and returns the worst poll.
    fn run_for(&mut self, span: Duration, wake: Wake) -> Cost {
        let end = self.port.now() + span;
        let mut cost = Cost::default();
        loop {
            let now = self.port.now();
            let packet = self.crowd.next_packet(now, self.mac.slot());
            let packet = packet.filter(|packet| packet.at <= end);
            let until = packet.as_ref().map_or(end.max(now), |packet| packet.end());
            while self.mac.poll_at() < until {
                self.port.set_time(self.mac.poll_at().max(self.port.now()));
                cost = cost.max(self.poll());
            }
            self.port.set_time(until);
            let Some(packet) = packet else { return cost };
            self.port.deliver(packet);
            if wake == Wake::Promptly {
                cost = cost.max(self.poll());
            }
        }
    }

    /// One measured poll, with a full send queue and an empty receive queue. Nobody takes the
    /// events, because a full queue of those is the slower case.
    fn poll(&mut self) -> Cost {
        let payload = &[0; selfslot::MAX_FRAME_LEN][..self.mac.config().max_payload()];
        if let Some(shared) = self.shared {
            let mut send = || _ = black_box(shared.send(Destination::Broadcast, payload));
            let mut receive = || _ = black_box(shared.receive());
            for call in [&mut send as &mut dyn FnMut(), &mut receive] {
                self.handle_call = self.handle_call.max(self.meter.measure(STACK_LIMIT, call));
            }
        } else {
            while self.mac.send(Destination::Broadcast, payload).is_ok() {}
            while self.mac.receive().is_some() {}
        }

        let cost = self.meter.measure(STACK_LIMIT, &mut || match self.shared {
            Some(shared) => poll_once(|| shared.poll(self.mac)),
            None => poll_once(|| self.mac.poll()),
        });
        let sent = self.port.take_sent();
        self.verdicts += u32::from(sent.is_some_and(|sent| crowd::has_verdict(&sent.frame)));
        cost
    }
}

/// Never inlined, so that `profile.py` can find the start and the end of a poll.
#[inline(never)]
fn poll_once(poll: impl FnOnce() -> Instant) {
    poll();
}
