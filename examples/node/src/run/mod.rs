//! The node itself. It carries lines, or with `--tap` IPv6.

mod lines;
mod status;
#[cfg(target_os = "linux")]
mod tap;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use selfslot::{Address, Key};
use selfslot_linux::{HostRadio, Node, Snapshot};

use crate::args::Args;
use crate::capture::Target;
use crate::console::Console;
use crate::crew::Crew;
use crate::failure::{Ending, Failure};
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

/// What is made ready before the radio is opened.
struct Start<'a> {
    args: &'a Args,
    key: Option<Key>,
    capture: Target<'a>,
    console: Console,
}

pub(crate) fn run(args: &Args, console: Console) -> Result<ExitCode, Failure> {
    let plan = Plan::new(args.radio()?, &args.wiring, args)?;
    let start = Start {
        args,
        key: args.network.key(console)?.map(|bytes| Key::new(*bytes)),
        capture: Target::prepare(args.pcap.as_deref(), console)?,
        console,
    };
    match plan {
        Plan::Virtual(air) => {
            let radio = air.open()?;
            serve(radio.free_address(), radio, start)
        }
        #[cfg(target_os = "linux")]
        Plan::Hardware(hat) => {
            let address = args
                .network
                .address()
                .map_or_else(crate::address::of_machine, Ok)?;
            serve(address, crate::radio::open(&hat, console)?, start)
        }
    }
    .map(|()| ExitCode::SUCCESS)
}

fn serve(address: Address, radio: impl HostRadio, start: Start<'_>) -> Ending {
    let Start { args, console, .. } = start;
    let config = args.network.config(address)?;
    let (radio, recorder) = start.capture.attach(radio)?;
    let mut crew = Crew::new()?;
    let shared = Arc::new(Shared {
        node: match start.key {
            Some(key) => Node::start_secured(config, radio, key)?,
            None => Node::start(config, radio)?,
        },
        console,
        lines_in_hand: AtomicU32::new(0),
        messages_printed: AtomicU32::new(0),
    });
    status::print_start(&shared, args.network.channel);

    match &args.tap {
        None => lines::start(&shared, &mut crew, args.send_anyway)?,
        #[cfg(target_os = "linux")]
        Some(name) => tap::start(name, &shared, &mut crew)?,
        #[cfg(not(target_os = "linux"))]
        Some(_) => return Err(Failure::usage("--tap needs Linux")),
    }
    let (reporter, every) = (Arc::clone(&shared), args.status_every);
    crew.spawn(move || status::print(&reporter, every))?;
    if let Some(recorder) = recorder {
        let clock = shared.node.clock();
        crew.spawn(move || recorder.run(clock, console))?;
    }

    let ending = crew.run(|| Ok(shared.node.stop()?));
    if args.tap.is_none() {
        lines::report_losses(&shared);
    }
    ending
}
