//! Tests of the simulator from outside: its topologies, its network and its command.

mod command;
mod files;
mod network;
mod shapes;
mod traces;
