//! `selfslot-node sniff`: a radio that only listens.

mod frame;
mod packet;
mod printer;
mod slot_lengths;

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use selfslot::{Address, Clock, Duration, MAX_FRAME_LEN, Reception, nb};
use selfslot_linux::{HostClock, HostRadio, request_real_time};

use self::printer::Printer;
use crate::args::Args;
use crate::capture::Target;
use crate::console::Console;
use crate::crew::Crew;
use crate::failure::{Ending, Failure};
use crate::key::KeyBytes;
use crate::radio::{Plan, await_interrupt};

/// How many frames can wait for a slow reader.
const BACKLOG: usize = 4_096;
/// How often the radio's thread looks whether it is to stop.
const STOP_CHECK: Duration = Duration::from_millis(100);
/// A chip can fail without a sign, so it is reset after this long without a frame.
const SILENCE: Duration = Duration::from_secs(10);
/// On the virtual air, it leaves the low addresses to the nodes.
const SEAT: Address = Address::new(0xfffd);

type Heard = (Reception, [u8; MAX_FRAME_LEN]);

#[derive(Default)]
struct Shared {
    is_stopping: AtomicBool,
    /// Frames that have been heard, and not printed.
    unprinted: AtomicU32,
}

pub(crate) fn run(args: &Args, console: Console) -> Result<ExitCode, Failure> {
    let plan = Plan::new(args.radio()?, &args.wiring, args)?;
    let key = args.network.key(console)?;
    let capture = Target::prepare(args.pcap.as_deref(), console)?;
    match plan {
        Plan::Virtual(air) => sniff(air.with_address(SEAT).open()?, key, capture, args, console),
        #[cfg(target_os = "linux")]
        Plan::Hardware(hat) => sniff(
            crate::radio::open(&hat, console)?,
            key,
            capture,
            args,
            console,
        ),
    }
    .map(|()| ExitCode::SUCCESS)
}

fn sniff(
    radio: impl HostRadio,
    key: Option<KeyBytes>,
    capture: Target<'_>,
    args: &Args,
    console: Console,
) -> Ending {
    let (mut radio, recorder) = capture.attach(radio)?;
    let clock = radio.choose_clock();
    let mut printer = Printer::new(args, key, clock.now(), console)?;
    let mut crew = Crew::new()?;
    let shared = Arc::new(Shared::default());
    let (sender, frames) = mpsc::sync_channel(BACKLOG);

    let mut listener = Listener {
        radio,
        clock,
        frames: sender,
        shared: Arc::clone(&shared),
        console,
    };
    listener.start()?;
    let channel = args.network.channel.get();
    console.event(&format!(
        "listening on channel {channel}, and sending nothing"
    ));
    crew.spawn(move || listener.run())?;
    let progress = Arc::clone(&shared);
    crew.spawn(move || {
        for (reception, bytes) in frames {
            if !printer.print(&reception, &bytes[..reception.len])? {
                break;
            }
            progress.unprinted.fetch_sub(1, Ordering::Relaxed);
        }
        Ok(())
    })?;
    if let Some(recorder) = recorder {
        crew.spawn(move || recorder.run(clock, console))?;
    }

    let ending = crew.run(|| {
        shared.is_stopping.store(true, Ordering::Relaxed);
        Ok(())
    });
    let unprinted = shared.unprinted.load(Ordering::Relaxed);
    if unprinted > 0 {
        console.warn(&Failure::new(format!(
            "frames heard but not printed: {unprinted}"
        )));
    }
    ending
}

struct Listener<R> {
    radio: R,
    clock: HostClock,
    frames: SyncSender<Heard>,
    shared: Arc<Shared>,
    console: Console,
}

impl<R: HostRadio> Listener<R> {
    fn start(&mut self) -> Ending {
        self.radio.listen().map_err(failure)
    }

    fn run(mut self) -> Ending {
        // Without it, a frame is only more likely to be overwritten before it is read.
        request_real_time().ok();
        let listened = self.listen();
        listened.and(self.radio.sleep().map_err(failure))
    }

    fn listen(&mut self) -> Ending {
        let mut reset_at = self.clock.now() + SILENCE;
        while !self.shared.is_stopping.load(Ordering::Relaxed) {
            let mut bytes = [0; MAX_FRAME_LEN];
            match self.radio.receive(&mut bytes) {
                Ok(reception) => {
                    self.shared.unprinted.fetch_add(1, Ordering::Relaxed);
                    // One that finds no room stays counted.
                    self.frames.try_send((reception, bytes)).ok();
                }
                Err(nb::Error::WouldBlock) if self.clock.now() < reset_at => {
                    await_interrupt(&mut self.radio, self.clock, STOP_CHECK)?;
                    continue;
                }
                Err(nb::Error::WouldBlock) => self.radio.recover().map_err(failure)?,
                Err(nb::Error::Other(error)) => {
                    self.console.warn(&failure(error));
                    thread::sleep(STOP_CHECK.into());
                    self.radio.recover().map_err(failure)?;
                }
            }
            reset_at = self.clock.now() + SILENCE;
        }
        Ok(())
    }
}

fn failure(error: impl std::fmt::Display) -> Failure {
    Failure::new(format!("the radio failed: {error}"))
        .advise("If this repeats, run `selfslot-node doctor`.")
}
