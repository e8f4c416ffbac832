//! Acknowledged payloads between two nodes on the virtual air.

use std::path::Path;
use std::thread;

use selfslot::{Address, Config, ConfigBuilder, Destination, Duration, Key, SendError};
use selfslot_linux::{Air, Error, Node};

use crate::{LIMIT, eventually};

const RECEIVER: Address = Address::new(2);
const ABSENT: Address = Address::new(9);

fn start(folder: &Path, settings: ConfigBuilder) -> Node {
    let settings = settings.slots(4).acknowledged(true).secured(true);
    let config = settings
        .cipher_time(Duration::from_micros(300))
        .build()
        .unwrap();
    Node::start_secured(config, Air::new(folder).open().unwrap(), Key::new([7; 16])).unwrap()
}

#[test]
fn every_outcome_comes_back_and_a_thread_that_waits_for_a_dead_node_holds_up_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let sender = start(folder.path(), Config::builder(Address::new(1)).tries(255));
    let receiver = start(folder.path(), Config::builder(RECEIVER));
    eventually(|| {
        sender
            .snapshot()
            .neighbours
            .iter()
            .find(|it| it.hears_us)
            .map(drop)
    });

    let refusal = (0..9).find_map(|_| sender.try_send(Destination::Node(ABSENT), b"lost").err());
    assert!(matches!(refusal, Some(Error::Send(SendError::QueueFull))));
    thread::scope(|scope| {
        let stuck = scope.spawn(|| sender.send_tracked(ABSENT, b"waits"));
        let tickets = [0, 1, 2].map(|count| sender.send_tracked(RECEIVER, &[count]).unwrap());
        let outcomes = tickets.map(|_| sender.next_outcome(LIMIT).unwrap().unwrap());
        let was_stuck = !stuck.is_finished();
        sender.stop().unwrap();
        assert!(was_stuck);
        assert_eq!(
            outcomes.map(|it| (it.ticket, it.confirmed)),
            tickets.map(|it| (it, true))
        );
    });
    for count in 0..3 {
        assert_eq!(receiver.receive().unwrap().payload(), [count]);
    }
}
