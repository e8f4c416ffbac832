//! `--pcap`: the radio's thread hands frames over, and another writes them.

use std::fs::File;
use std::io::{self, BufWriter};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::SystemTime;

use selfslot::{Clock, Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb};
use selfslot_linux::{HostClock, HostRadio};
use selfslot_mock::{Capture, Frame};

use crate::console::Console;
use crate::failure::{Ending, Failure};

/// Over a minute of a full network at the default slot length.
const BACKLOG: usize = 4_096;

struct Sink {
    frames: SyncSender<(Instant, Frame)>,
    dropped: Arc<AtomicU32>,
}

pub(crate) struct Recorder {
    path: PathBuf,
    capture: Capture<BufWriter<File>>,
    frames: Receiver<(Instant, Frame)>,
    dropped: Arc<AtomicU32>,
}

/// Where the capture is to go, if anywhere.
pub(crate) struct Target<'a> {
    path: Option<&'a Path>,
    pipe: Option<File>,
}

impl<'a> Target<'a> {
    /// Waits for the reader of a named pipe, so call it while Ctrl-C has nothing to clean up. A
    /// file is left alone until the radio is known to work.
    pub(crate) fn prepare(path: Option<&'a Path>, console: Console) -> Result<Self, Failure> {
        let is_pipe = |path: &&Path| path.metadata().is_ok_and(|it| it.file_type().is_fifo());
        let pipe = path.filter(is_pipe).map(|path| {
            console.event(&format!("waiting for a reader of the pipe {path:?}"));
            File::create(path).map_err(|error| unwritable(path, &error))
        });
        Ok(Self {
            path,
            pipe: pipe.transpose()?,
        })
    }

    pub(crate) fn attach<R>(self, radio: R) -> Result<(Recorded<R>, Option<Recorder>), Failure> {
        let (sink, recorder) = (self.path.map(|path| create(path, self.pipe)))
            .transpose()?
            .unzip();
        let loaded = Vec::with_capacity(MAX_FRAME_LEN);
        Ok((
            Recorded {
                radio,
                sink,
                loaded,
            },
            recorder,
        ))
    }
}

fn create(path: &Path, pipe: Option<File>) -> Result<(Sink, Recorder), Failure> {
    let capture = (pipe.map_or_else(|| File::create(path), Ok))
        .and_then(|file| Capture::new(BufWriter::new(file)))
        .and_then(|mut capture| capture.flush().map(|()| capture))
        .map_err(|error| unwritable(path, &error))?;
    let (sender, frames) = mpsc::sync_channel(BACKLOG);
    let dropped = Arc::default();
    let sink = Sink {
        frames: sender,
        dropped: Arc::clone(&dropped),
    };
    let path = path.into();
    Ok((
        sink,
        Recorder {
            path,
            capture,
            frames,
            dropped,
        },
    ))
}

fn unwritable(path: &Path, error: &io::Error) -> Failure {
    Failure::new(format!("the capture {path:?} cannot be written: {error}"))
}

impl Recorder {
    /// Writes until the radio is closed. Each frame is one write, so the file is always whole.
    pub(crate) fn run(mut self, clock: HostClock, console: Console) -> Ending {
        // Taken once, so that a step of the wall clock does not bend the spacing of frames.
        let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let origin = wall.saturating_sub((clock.now() - Instant::ZERO).into());

        for (sfd, frame) in self.frames {
            let time = origin + (sfd - Instant::ZERO).into();
            (self.capture.write(time, &frame))
                .and_then(|()| self.capture.flush())
                .map_err(|error| unwritable(&self.path, &error))?;
            let dropped = self.dropped.swap(0, Ordering::Relaxed);
            if dropped > 0 {
                let what = format!("frames left out of the capture, which is too slow: {dropped}");
                console.warn(&Failure::new(what));
            }
        }
        Ok(())
    }
}

/// A radio that shows a [`Recorder`] every frame that it sends or receives.
pub(crate) struct Recorded<R> {
    radio: R,
    sink: Option<Sink>,
    loaded: Vec<u8>,
}

impl<R> Recorded<R> {
    fn record(&self, sfd: Instant, bytes: &[u8]) {
        if let (Some(sink), Ok(frame)) = (&self.sink, Frame::new(bytes))
            && sink.frames.try_send((sfd, frame)).is_err()
        {
            sink.dropped.fetch_add(1, Ordering::Relaxed);
        }
    }
}

impl<R: Radio> Radio for Recorded<R> {
    type Error = R::Error;

    fn timing(&self) -> Timing {
        self.radio.timing()
    }

    fn listen(&mut self) -> Result<(), R::Error> {
        self.radio.listen()
    }

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, R::Error> {
        let reception = self.radio.receive(buffer)?;
        self.record(reception.timestamp, &buffer[..reception.len]);
        Ok(reception)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), R::Error> {
        frame.clone_into(&mut self.loaded);
        self.radio.load(frame)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, R::Error> {
        let outcome = self.radio.transmit(at)?;
        if outcome == SendOutcome::Started {
            self.record(at, &self.loaded);
        }
        Ok(outcome)
    }

    fn finish_transmit(&mut self) -> nb::Result<(), R::Error> {
        self.radio.finish_transmit()
    }

    fn sleep(&mut self) -> Result<(), R::Error> {
        self.radio.sleep()
    }

    fn recover(&mut self) -> Result<(), R::Error> {
        self.radio.recover()
    }

    fn wake(&mut self) -> Result<Option<Instant>, R::Error> {
        self.radio.wake()
    }

    fn may_be_receiving(&mut self) -> Result<bool, R::Error> {
        self.radio.may_be_receiving()
    }
}

impl<R: HostRadio> HostRadio for Recorded<R> {
    fn interrupt(&self) -> BorrowedFd<'_> {
        self.radio.interrupt()
    }

    fn acknowledge(&mut self) -> io::Result<()> {
        self.radio.acknowledge()
    }

    fn poll_at(&self) -> Option<Instant> {
        self.radio.poll_at()
    }

    fn choose_clock(&mut self) -> HostClock {
        self.radio.choose_clock()
    }
}
