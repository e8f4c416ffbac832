//! UDP between two nodes on the simulated medium: `cargo run -p selfslot-ipv6 --example udp`.
//!
//! Only this file needs `std`.

#![no_std]

extern crate std;

mod node;

use std::boxed::Box;
use std::error::Error;
use std::println;

use selfslot::{Address, Clock, Config, Duration, Mac};
use selfslot_ipv6::{Adapter, link_local_address};
use selfslot_mock::{Link, Medium, MockClock, Network, NodeSettings};

use node::{Memory, Node, PORT};

fn main() -> Result<(), Box<dyn Error>> {
    let medium = Medium::new(1);
    let [a, b] = [(); 2].map(|()| medium.add_node(NodeSettings::new()));
    medium.connect(a.id(), b.id(), Link::PERFECT);

    // The firmware's loop: the MAC first, since it has deadlines, and then the stack.
    let mut network = Network::new(&medium, |node: &mut Node<Mac<_, MockClock, _>>| {
        let wake_at = node.device.link_mut().poll();
        node.poll(node.device.link().clock().now());
        wake_at
    });
    for (address, board) in [(1, &a), (2, &b)] {
        let config = Config::builder(Address::new(address))
            .acknowledged(true)
            .build()?;
        let mac = Mac::new(config, board.radio(), board.clock(), board.rng())?;
        let memory = Box::leak(Box::new(Memory::EMPTY));
        network.insert(board.id(), Node::new(Adapter::new(&config)?, mac, memory));
    }
    network.run_for(Duration::from_secs(10))?;

    let letter = [b'x'; 1000];
    let recipient = (link_local_address(Address::new(2)), PORT);
    network[a.id()].socket().send_slice(&letter, recipient)?;
    network.run_for(Duration::from_secs(5))?;

    let (received, sender) = network[b.id()].socket().recv()?;
    println!("{} bytes from {sender}", received.len());
    assert_eq!(received, letter);
    network[b.id()].socket().send_slice(b"thanks", sender)?;
    network.run_for(Duration::from_secs(1))?;

    let (reply, sender) = network[a.id()].socket().recv()?;
    println!("{} from {sender}", reply.escape_ascii());
    assert_eq!(reply, b"thanks");
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn Error>> {
    main()
}
