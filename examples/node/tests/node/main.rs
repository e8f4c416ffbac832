//! The program as users run it. Every wait is for an outcome, with a limit that only a fault
//! reaches, and a broadcast is not acknowledged, so a line is repeated until it is heard.

#![cfg(unix)]

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod doctor;
mod features;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod hardware;
#[cfg(target_os = "linux")]
mod ipv6;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod own_loop;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod pi;
mod process;
mod sniff;
mod virtual_air;
