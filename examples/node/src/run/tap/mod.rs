//! `--tap`: IPv6 between the kernel and the air.

mod interface;

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use selfslot::{Address, Clock, Destination, Duration, Instant, SendError};
use selfslot_ipv6::{Counters, Dropped, MAX_ETHERNET_FRAME_LEN, link_local_address};
use selfslot_linux::{Error, MonotonicClock, Node};
use serde_json::json;

use super::Shared;
use crate::console::Console;
use crate::crew::Crew;
use crate::failure::{Ending, Failure};

/// Room to send three of the largest packets, since a queue is latency, and to receive sixteen.
type Adapter = selfslot_ipv6::Adapter<4_096, { 16 * MAX_ETHERNET_FRAME_LEN }>;

/// How many payloads for one destination the MAC is given: the one on the air and the next. More
/// would undo the adapter's taking of turns.
const IN_MAC: usize = 2;
/// How often the MAC is offered payloads while some wait, and while none does.
const BUSY_CHECK: Duration = Duration::from_millis(20);
const IDLE_CHECK: Duration = Duration::from_millis(250);
const DROPS_EVERY: Duration = Duration::from_secs(10);

struct Tap {
    name: String,
    file: File,
    adapter: Mutex<Box<Adapter>>,
    console: Console,
}

pub(super) fn start(name: &str, shared: &Arc<Shared>, crew: &mut Crew) -> Ending {
    let (config, console) = (shared.node.config(), shared.console);
    let adapter = Adapter::with_capacity(config).map_err(Failure::usage)?;
    let tap = Arc::new(Tap {
        name: name.into(),
        file: interface::create(name, config.address(), console)?,
        adapter: Mutex::new(Box::new(adapter)),
        console,
    });
    let address = link_local_address(config.address());
    console.tell(
        format_args!("interface {name} is up as {address}%{name}; standard input is not read"),
        json!({"type": "interface", "name": name, "address": address.to_string()}),
    );
    for carry in [Tap::carry_inward, Tap::carry_outward] {
        let (tap, shared) = (Arc::clone(&tap), Arc::clone(shared));
        crew.spawn(move || carry(&tap, &shared.node))?;
    }
    Ok(())
}

impl Tap {
    /// Returns when the node stops.
    fn carry_inward(&self, node: &Node) -> Ending {
        while let Ok(message) = node.receive() {
            let (from, to, now) = (
                message.source(),
                message.destination(),
                MonotonicClock.now(),
            );
            if let Ok(Some(frame)) = self.adapter().receive(from, to, message.payload(), now) {
                self.give_to_kernel(frame)?;
            }
        }
        Ok(())
    }

    /// Returns when the node stops.
    fn carry_outward(&self, node: &Node) -> Ending {
        let mut feeder = Feeder {
            node,
            awaited: Vec::new(),
        };
        let (mut told, mut tell_at) = (Counters::default(), Instant::ZERO);
        while feeder.feed(&mut self.adapter()).is_ok() {
            self.take_from_kernel()?;
            if MonotonicClock.now() >= tell_at {
                self.tell_drops(&mut told);
                tell_at = MonotonicClock.now() + DROPS_EVERY;
            }
        }
        self.tell_drops(&mut told);
        let unsent = self.adapter().queued();
        if unsent > 0 {
            self.console
                .warn(&Failure::new(format!("IPv6 packets not sent: {unsent}")));
        }
        Ok(())
    }

    /// Waits a little for a frame, and hands it to the adapter.
    fn take_from_kernel(&self) -> Ending {
        let patience = if self.adapter().queued() > 0 {
            BUSY_CHECK
        } else {
            IDLE_CHECK
        };
        let mut source = [PollFd::new(self.file.as_fd(), PollFlags::POLLIN)];
        if let Ok(0) | Err(Errno::EINTR) = poll(&mut source, (patience.as_micros() / 1_000) as u16)
        {
            return Ok(());
        }
        // With a byte to spare, a frame that is too long is seen to be.
        let mut frame = [0; MAX_ETHERNET_FRAME_LEN + 1];
        let len = (&self.file)
            .read(&mut frame)
            .map_err(|error| self.gone(&error))?;
        let answer = self.adapter().send(&frame[..len], MonotonicClock.now());
        match answer {
            Ok(Some(advertisement)) => self.give_to_kernel(advertisement.frame()),
            // The adapter has counted a drop.
            Ok(None) | Err(_) => Ok(()),
        }
    }

    fn give_to_kernel(&self, frame: &[u8]) -> Ending {
        match (&self.file).write(frame) {
            // The user has taken the interface down, and the kernel counts the drop.
            Err(error) if error.raw_os_error() == Some(Errno::EIO as i32) => Ok(()),
            outcome => outcome.map(drop).map_err(|error| self.gone(&error)),
        }
    }

    fn tell_drops(&self, told: &mut Counters) {
        let counters = self.adapter().counters();
        for (cause, total) in counters.drops() {
            let count = total.wrapping_sub(told.dropped(cause));
            if count > 0 && cause != Dropped::Chatter {
                let what = format!("dropped on {}, because {cause}: {count}", self.name);
                self.console.warn(&Failure::new(what));
            }
        }
        *told = counters;
    }

    fn gone(&self, error: &std::io::Error) -> Failure {
        Failure::new(format!("the interface {} has gone: {error}", self.name))
    }

    fn adapter(&self) -> MutexGuard<'_, Box<Adapter>> {
        self.adapter.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Keeps the MAC's queue short, and never empty while a packet waits.
struct Feeder<'a> {
    node: &'a Node,
    /// The destination of each payload whose outcome is still to come.
    awaited: Vec<Address>,
}

impl Feeder<'_> {
    /// It fails once the node has stopped.
    fn feed(&mut self, adapter: &mut Adapter) -> Result<(), Error> {
        while let Some(outcome) = self.node.next_outcome(std::time::Duration::ZERO)? {
            let to = outcome.destination;
            if let Some(place) = self.awaited.iter().position(|&it| it == to) {
                self.awaited.swap_remove(place);
            }
            adapter.note(outcome.into());
        }
        adapter.transmit(MonotonicClock.now(), |to, payload| {
            match self.offer(to, payload) {
                Ok(true) => Ok(()),
                Err(Error::Send(refusal)) => Err(refusal),
                Ok(false) | Err(_) => Err(SendError::QueueFull),
            }
        });
        Ok(())
    }

    /// Returns whether the payload was wanted yet.
    fn offer(&mut self, destination: Destination, payload: &[u8]) -> Result<bool, Error> {
        match destination {
            Destination::Node(to) if self.node.config().is_acknowledged() => {
                if self.awaited.iter().filter(|&&it| it == to).count() >= IN_MAC {
                    return Ok(false);
                }
                self.node.try_send_tracked(to, payload)?;
                self.awaited.push(to);
            }
            _ if self.node.snapshot().queued >= self.awaited.len() + IN_MAC => return Ok(false),
            _ => self.node.try_send(destination, payload)?,
        }
        Ok(true)
    }
}
