//! Tests of the simulator from outside: its topologies, its network and its command.

mod command;
mod features;
mod files;
mod network;
mod process;
mod shapes;
mod traces;
