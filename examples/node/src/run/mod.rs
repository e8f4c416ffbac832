//! The node itself. Each stream has a thread, so that none can hold up another, or the MAC.

mod capture;
mod input;
mod output;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use selfslot::Address;
use selfslot_linux::{HostRadio, Node, Snapshot};

use self::capture::Tap;
use crate::args::Args;
use crate::console::Console;
use crate::failure::Failure;
use crate::radio::Plan;
use crate::signals;

/// How long a stream that nobody reads may delay the exit.
const LAST_WORDS: Duration = Duration::from_secs(3);

/// Why the program ends: because it was asked to, or because something failed.
type Ending = Result<(), Failure>;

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
    match Plan::new(args.radio()?, &args.wiring, args)? {
        Plan::Virtual(air) => {
            let radio = air.open()?;
            serve(radio.free_address(), radio, args, console)
        }
        #[cfg(target_os = "linux")]
        Plan::Hardware(hat) => {
            let address = args
                .network
                .address()
                .map_or_else(crate::address::of_machine, Ok)?;
            serve(address, hat.open()?, args, console)
        }
    }
}

fn serve(
    address: Address,
    radio: impl HostRadio,
    args: &Args,
    console: Console,
) -> Result<ExitCode, Failure> {
    let config = args.network.config(address)?;
    // Before Ctrl-C is taken over, since opening a named pipe waits for its reader.
    let (tap, recorder) = args
        .pcap
        .as_deref()
        .map(capture::create)
        .transpose()?
        .unzip();

    let (end, endings) = mpsc::channel();
    let interrupted = end.clone();
    signals::on_interrupt(move || drop(interrupted.send(Ok(()))))?;

    let shared = Arc::new(Shared {
        node: Node::start(config, Tap::new(radio, tap))?,
        console,
        lines_in_hand: AtomicU32::new(0),
        messages_printed: AtomicU32::new(0),
    });
    let (channel, every) = (args.network.channel, args.status_every);
    let mut writers = vec![
        spawn(&shared, &end, output::print_messages)?,
        spawn(&shared, &end, move |shared| {
            output::print_status(shared, channel, every)
        })?,
    ];
    if let Some(recorder) = recorder {
        writers.push(spawn(&shared, &end, |shared| recorder.run(shared.console))?);
    }
    let reader = Arc::clone(&shared);
    // The end of input ends nothing, and nor need the exit wait for it.
    thread::Builder::new().spawn(move || input::send_lines(&reader))?;

    let ending = endings.recv().unwrap_or(Ok(()));
    let stopped = shared.node.stop().map_err(Failure::from);
    let drained = wait_for(&writers);
    report_losses(&shared);
    let later_ending: Ending = endings.try_iter().collect();
    stopped.and(ending).and(later_ending).and(drained)?;
    Ok(ExitCode::SUCCESS)
}

/// Starts a thread whose end is the end of the program.
fn spawn(
    shared: &Arc<Shared>,
    end: &Sender<Ending>,
    work: impl FnOnce(&Shared) -> Ending + Send + 'static,
) -> Result<JoinHandle<()>, Failure> {
    let (shared, end) = (Arc::clone(shared), end.clone());
    Ok(thread::Builder::new().spawn(move || drop(end.send(work(&shared))))?)
}

fn wait_for(writers: &[JoinHandle<()>]) -> Ending {
    let deadline = Instant::now() + LAST_WORDS;
    while !writers.iter().all(JoinHandle::is_finished) {
        if Instant::now() > deadline {
            return Err(Failure::new(
                "an output is not being read, and is incomplete",
            ));
        }
        thread::sleep(Duration::from_millis(5));
    }
    Ok(())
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
