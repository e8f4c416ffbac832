//! The node itself.

mod input;
mod output;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;

use selfslot::Address;
use selfslot_linux::{HostRadio, Node, Snapshot};

use crate::args::Args;
use crate::capture::Target;
use crate::console::Console;
use crate::crew::Crew;
use crate::failure::Failure;
use crate::radio::Plan;

/// What the threads share.
struct Shared {
    node: Node,
    console: Console,
    /// Whether a line has been read that the node has yet to accept: 0 or 1.
    lines_in_hand: AtomicU32,
    messages_printed: AtomicU32,
}

impl Shared {
    fn unsent(&self, snapshot: &Snapshot) -> u32 {
        snapshot.queued as u32 + self.lines_in_hand.load(Ordering::Relaxed)
    }
}

pub(crate) fn run(args: &Args, console: Console) -> Result<ExitCode, Failure> {
    let plan = Plan::new(args.radio()?, &args.wiring, args)?;
    let capture = Target::prepare(args.pcap.as_deref(), console)?;
    match plan {
        Plan::Virtual(air) => {
            let radio = air.open()?;
            serve(radio.free_address(), radio, capture, args, console)
        }
        #[cfg(target_os = "linux")]
        Plan::Hardware(hat) => {
            let address = args
                .network
                .address()
                .map_or_else(crate::address::of_machine, Ok)?;
            serve(
                address,
                crate::radio::open(&hat, console)?,
                capture,
                args,
                console,
            )
        }
    }
}

fn serve(
    address: Address,
    radio: impl HostRadio,
    capture: Target<'_>,
    args: &Args,
    console: Console,
) -> Result<ExitCode, Failure> {
    let config = args.network.config(address)?;
    let (radio, recorder) = capture.attach(radio)?;
    let mut crew = Crew::new()?;
    let shared = Arc::new(Shared {
        node: Node::start(config, radio)?,
        console,
        lines_in_hand: AtomicU32::new(0),
        messages_printed: AtomicU32::new(0),
    });
    output::print_start(&shared, args.network.channel);

    let [printer, reporter, reader] = [(); 3].map(|()| Arc::clone(&shared));
    let (every, send_anyway) = (args.status_every, args.send_anyway);
    crew.spawn(move || output::print_messages(&printer))?;
    crew.spawn(move || output::print_status(&reporter, every))?;
    if let Some(recorder) = recorder {
        let clock = shared.node.clock();
        crew.spawn(move || recorder.run(clock, console))?;
    }
    // The end of input ends nothing, and nor need the exit wait for it.
    thread::Builder::new().spawn(move || input::send_lines(&reader, send_anyway))?;

    let ending = crew.run(|| Ok(shared.node.stop()?));
    report_losses(&shared);
    ending.map(|()| ExitCode::SUCCESS)
}

fn report_losses(shared: &Shared) {
    let snapshot = shared.node.snapshot();
    let counters = snapshot.counters;
    let unsent = shared.unsent(&snapshot);
    let arrived = counters
        .payloads_received
        .wrapping_add(counters.receive_overflows);
    let unprinted = arrived.wrapping_sub(shared.messages_printed.load(Ordering::Relaxed));
    for (count, fate) in [
        (unsent, "not sent, besides any input still unread"),
        (unprinted, "received but not printed"),
    ] {
        if count > 0 {
            shared
                .console
                .warn(&Failure::new(format!("lines {fate}: {count}")));
        }
    }
}
