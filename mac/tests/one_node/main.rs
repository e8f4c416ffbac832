//! One MAC through its public interface, against scripted radios and neighbours.

mod any_input;
mod bench;
mod config;
mod field_rules;
mod neighbours;
mod paper_rules;
mod payloads;
mod probes;
mod radio_calls;
mod referee;
mod timing;
