//! The adapter by itself, under smoltcp on the simulated medium, and against Wireshark.

mod bench;
mod chatter;
mod compression;
mod fragments;
mod network;
#[path = "../../examples/udp/node.rs"]
mod node;
mod packets;
mod queue;
mod scene;
mod wireshark;
