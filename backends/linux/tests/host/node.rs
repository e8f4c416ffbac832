use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixDatagram;
use std::sync::{Arc, Mutex};
use std::{io, thread};

use selfslot::{
    Address, Clock, Config, ConfigBuilder, ConfigError, Destination, Duration, Instant,
    MAX_FRAME_LEN, Radio, Reception, SendError, SendOutcome, Timing, nb,
};
use selfslot_linux::{Air, Error, HostRadio, MonotonicClock, Node};

use crate::eventually;

/// A radio with nobody in range, which keeps a record and can be made to misbehave.
struct Recorder {
    record: Arc<Mutex<Record>>,
    line: UnixDatagram,
    loaded: Vec<u8>,
}

#[derive(Default)]
struct Record {
    sent: Vec<Vec<u8>>,
    busy_until: Option<Instant>,
    cut_short: bool,
    is_on: bool,
    /// The host is held up during this many more loads.
    late_loads: u32,
    is_broken: bool,
    wake_ups: u32,
}

impl Recorder {
    fn call<T>(&self, work: impl FnOnce(&mut Record) -> T) -> Result<T, &'static str> {
        let mut record = self.record.lock().unwrap();
        (!record.is_broken)
            .then(|| work(&mut record))
            .ok_or("on fire")
    }
}

impl Radio for Recorder {
    type Error = &'static str;

    fn timing(&self) -> Timing {
        Timing::IEEE_802_15_4.with_send_window(Duration::from_millis(10))
    }

    fn listen(&mut self) -> Result<(), Self::Error> {
        self.call(|record| record.is_on = true)
    }

    fn receive(&mut self, _: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, Self::Error> {
        Err(nb::Error::WouldBlock)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        self.loaded = frame.to_vec();
        self.call(|record| {
            if record.late_loads > 0 {
                record.late_loads -= 1;
                thread::sleep(Duration::from_millis(20).into());
            }
        })
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, Self::Error> {
        self.call(|record| {
            record.sent.push(self.loaded.clone());
            record.busy_until = Some(at + self.timing().airtime_after_sfd(self.loaded.len()));
        })?;
        Ok(SendOutcome::Started)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), Self::Error> {
        let done = self.call(|record| record.busy_until <= Some(MonotonicClock.now()))?;
        done.then_some(()).ok_or(nb::Error::WouldBlock)
    }

    fn sleep(&mut self) -> Result<(), Self::Error> {
        self.call(|record| {
            record.cut_short = record.busy_until > Some(MonotonicClock.now());
            record.is_on = false;
        })
    }

    fn recover(&mut self) -> Result<(), Self::Error> {
        self.listen()
    }
}

impl HostRadio for Recorder {
    fn interrupt(&self) -> BorrowedFd<'_> {
        self.line.as_fd()
    }

    fn acknowledge(&mut self) -> io::Result<()> {
        self.record.lock().unwrap().wake_ups += 1;
        match self.line.recv(&mut [0; 8])? {
            1 => Ok(()),
            _ => Err(io::Error::other("unplugged")),
        }
    }
}

fn settings(address: u16) -> ConfigBuilder {
    Config::builder(Address::new(address)).slots(4)
}

/// A node, its radio's record, and the other end of its interrupt line.
fn start(config: ConfigBuilder, record: Record) -> (Node, Arc<Mutex<Record>>, UnixDatagram) {
    let (line, interrupter) = UnixDatagram::pair().unwrap();
    let record = Arc::new(Mutex::new(record));
    let radio = Recorder {
        record: Arc::clone(&record),
        line,
        loaded: Vec::new(),
    };
    (
        Node::start(config.build().unwrap(), radio).unwrap(),
        record,
        interrupter,
    )
}

/// It listens for minutes before it sends anything.
fn start_slow() -> (Node, Arc<Mutex<Record>>, UnixDatagram) {
    start(
        settings(1).slots(255).slot_length(Duration::from_secs(1)),
        Record::default(),
    )
}

#[test]
fn late_wake_ups_skip_slots_and_every_payload_of_every_thread_still_leaves_whole() {
    let (node, record, _line) = start(settings(1).slots(2), Record::default());
    eventually(|| (node.snapshot().counters.data_sent > 0).then_some(()));
    record.lock().unwrap().late_loads = 3;

    thread::scope(|scope| {
        for sender in [b'a', b'b'] {
            let node = &node;
            scope.spawn(move || {
                for count in 0..10 {
                    node.send(Destination::Broadcast, &[b'<', sender, count, b'>'])
                        .unwrap();
                }
            });
        }
    });
    node.flush().unwrap();
    node.stop().unwrap();

    let record = record.lock().unwrap();
    for sender in [b'a', b'b'] {
        let counts = record.sent.iter().filter_map(|frame| match frame[..] {
            [.., b'<', from, count, b'>'] if from == sender => Some(count),
            _ => None,
        });
        assert!(counts.eq(0..10));
    }
    assert!(node.snapshot().counters.missed_slots >= 3);
    assert!(!record.is_on && !record.cut_short);
}

#[test]
fn impossible_payloads_are_refused_though_the_queue_is_full_and_stopping_frees_every_caller() {
    let (node, _, _line) = start_slow();
    let limit = node.config().max_payload();
    for _ in 0..8 {
        node.send(Destination::Broadcast, &vec![0; limit]).unwrap();
    }
    let too_long = node.send(Destination::Broadcast, &vec![0; limit + 1]);
    assert!(matches!(
        too_long,
        Err(Error::Send(SendError::TooLong { .. }))
    ));
    let to_itself = node.send(Destination::Node(Address::new(1)), b"");
    assert!(matches!(
        to_itself,
        Err(Error::Send(SendError::InvalidDestination { .. }))
    ));
    assert!(
        node.receive_timeout(Duration::from_millis(1).into())
            .unwrap()
            .is_none()
    );

    thread::scope(|scope| {
        let blocked = [
            scope.spawn(|| node.send(Destination::Broadcast, b"ninth")),
            scope.spawn(|| node.flush()),
            scope.spawn(|| node.receive().map(drop)),
            scope.spawn(|| node.next_event(std::time::Duration::MAX).map(drop)),
        ];
        thread::sleep(Duration::from_millis(50).into());
        assert!(!blocked.iter().any(|call| call.is_finished()));
        node.stop().unwrap();
        for call in blocked {
            assert!(matches!(call.join().unwrap(), Err(Error::Stopped)));
        }
    });
    assert_eq!(node.snapshot().queued, 8);
}

#[test]
fn a_failed_radio_is_reported_and_its_interrupt_wakes_the_node_once() {
    let broken = Record {
        is_broken: true,
        ..Record::default()
    };
    let (node, record, line) = start(settings(1), broken);
    assert_eq!(eventually(|| node.snapshot().radio_error), "on fire");
    line.send(&[0]).unwrap();
    eventually(|| (record.lock().unwrap().wake_ups > 0).then_some(()));

    let error = node.stop().unwrap_err().to_string();
    assert_eq!(error, "the radio could not be turned off: on fire");
    assert_eq!(record.lock().unwrap().wake_ups, 1);
}

#[test]
fn a_lost_interrupt_line_stops_the_node_with_the_radio_off() {
    let (node, record, line) = start_slow();
    line.send(b"gone").unwrap();
    assert!(matches!(node.receive(), Err(Error::Stopped)));
    assert_eq!(node.stop().unwrap_err().to_string(), "unplugged");
    assert!(!record.lock().unwrap().is_on);
}

#[test]
fn a_slot_that_is_too_short_for_the_radio_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let config = settings(1)
        .slot_length(Duration::from_millis(5))
        .build()
        .unwrap();
    let started = Node::start(config, Air::new(folder.path()).open().unwrap());
    assert!(matches!(
        started,
        Err(Error::Config(ConfigError::SlotTooShort { .. }))
    ));
}
