//! The models, driven with raw SPI. Times are in microseconds of true time.

mod at86rf233;
mod cc2520;
mod host;

use embedded_hal::spi::SpiDevice;
use selfslot_chip_models::{Host, Input, Slope};
use selfslot_mock::{Frame, Medium, Node, NodeSettings, Outcome, Transmission};
use selfslot_radio::Duration;

const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

fn node() -> Node {
    let medium = Medium::new(1);
    medium.set_recording(true);
    medium.add_node(NodeSettings::new())
}

/// A frame of `len` bytes with its FCS, all others being `fill`.
fn frame(len: usize, fill: u8) -> Frame {
    Frame::new(&vec![fill; len - 2]).unwrap()
}

/// What a test does as the host.
trait Bench {
    fn host(&self) -> &Host;

    fn spi(&self, mosi: &[u8]) -> Vec<u8> {
        let mut bytes = mosi.to_vec();
        self.host().spi().transfer_in_place(&mut bytes).unwrap();
        bytes
    }

    /// Sends `header`, and returns the `len` bytes that come back after it.
    fn fetch(&self, header: &[u8], len: usize) -> Vec<u8> {
        self.spi(&[header, &vec![0; len]].concat())
            .split_off(header.len())
    }

    fn now(&self) -> u64 {
        self.host().node().now().as_micros()
    }

    fn wait(&self, micros: u64) {
        self.host().node().medium().advance(us(micros));
    }

    /// Starts a frame's preamble now, and returns when its SFD will end.
    fn begin(&self, frame: Frame) -> u64 {
        let node = self.host().node();
        node.inject(frame, node.now() + us(160));
        self.now() + 160
    }

    /// Lets a frame arrive, with a turnaround after it. Returns when its SFD ended.
    fn arrive(&self, frame: Frame) -> u64 {
        let len = frame.psdu().len() as u64;
        let sfd = self.begin(frame);
        self.wait(160 + 32 * (len + 1) + 192);
        sfd
    }

    fn air(&self) -> Vec<Transmission> {
        let mut all = Vec::new();
        let medium = self.host().node().medium();
        medium.drain(|transmission| all.push(transmission.clone()));
        all
    }

    fn outcomes(&self) -> Vec<Outcome> {
        let id = self.host().node().id();
        self.air().iter().filter_map(|t| t.outcome_at(id)).collect()
    }

    #[track_caller]
    fn assert_forbids(&self, words: &str, misuse: impl FnOnce(&Self)) {
        self.host().collect_violations();
        misuse(self);
        let seen = self.host().take_violations();
        let named = seen.iter().any(|v| v.to_string().contains(words));
        assert!(named, "expected {words:?}, saw {seen:?}");
    }
}

/// The pin's edges since the last call: whether each rose, and when, counted from `origin`.
fn edges(pin: &Input, origin: u64) -> Vec<(bool, u64)> {
    std::iter::from_fn(|| pin.take_edge())
        .map(|e| {
            (
                e.slope == Slope::Rising,
                e.time.as_micros().saturating_sub(origin),
            )
        })
        .collect()
}
