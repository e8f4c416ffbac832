//! Radios that bend the contract, and noise.

use selfslot::{Duration, Instant, MAX_FRAME_LEN, Radio, Reception, SendOutcome, Timing, nb};
use selfslot_mock::{Frame, MockRadio, Node, RadioError};
use selfslot_sim::network::Network;

use crate::scene::{BYTE, boot_on};

type OnReceive = Box<dyn FnMut(&mut [u8], &mut Instant)>;

/// A mock radio with a fault of its driver.
struct Quirky {
    radio: MockRadio,
    hardware: Node,
    on_receive: OnReceive,
    /// How long after its end each frame is sent again.
    repeat_after: Option<Duration>,
    loaded: Vec<u8>,
}

/// Reboots a node on a radio that lets `tamper` at each frame received, and at its timestamp.
pub(crate) fn boot_tampering(
    network: &mut Network,
    node: usize,
    tamper: impl FnMut(&mut [u8], &mut Instant) + 'static,
) {
    boot(network, node, Box::new(tamper), None);
}

/// Reboots a node on a radio that sends each frame again, `pause` after its end.
pub(crate) fn boot_repeating(network: &mut Network, node: usize, pause: Duration) {
    boot(network, node, Box::new(|_, _| {}), Some(pause));
}

fn boot(network: &mut Network, node: usize, on_receive: OnReceive, repeat_after: Option<Duration>) {
    let hardware = network.hardware(node).clone();
    let (clock, rng) = (hardware.clock(), hardware.rng());
    let radio = Quirky {
        radio: hardware.radio(),
        hardware,
        on_receive,
        repeat_after,
        loaded: Vec::new(),
    };
    boot_on(network, node, radio, clock, rng);
}

impl Radio for Quirky {
    type Error = RadioError;

    fn receive(&mut self, buffer: &mut [u8; MAX_FRAME_LEN]) -> nb::Result<Reception, RadioError> {
        let mut reception = self.radio.receive(buffer)?;
        (self.on_receive)(&mut buffer[..reception.len], &mut reception.timestamp);
        Ok(reception)
    }

    fn load(&mut self, frame: &[u8]) -> Result<(), RadioError> {
        self.loaded = frame.to_vec();
        self.radio.load(frame)
    }

    fn transmit(&mut self, at: Instant) -> nb::Result<SendOutcome, RadioError> {
        let outcome = self.radio.transmit(at)?;
        if let (SendOutcome::Started, Some(pause)) = (outcome, self.repeat_after) {
            let again = at + self.timing().airtime(self.loaded.len()) + pause;
            let frame = Frame::new(&self.loaded).unwrap();
            self.hardware
                .send_raw(frame, self.hardware.true_time_of(again));
        }
        Ok(outcome)
    }

    fn timing(&self) -> Timing {
        self.radio.timing()
    }
    fn listen(&mut self) -> Result<(), RadioError> {
        self.radio.listen()
    }
    fn finish_transmit(&mut self) -> nb::Result<(), RadioError> {
        self.radio.finish_transmit()
    }
    fn sleep(&mut self) -> Result<(), RadioError> {
        self.radio.sleep()
    }
    fn recover(&mut self) -> Result<(), RadioError> {
        self.radio.recover()
    }
    fn wake(&mut self) -> Result<Option<Instant>, RadioError> {
        self.radio.wake()
    }
    fn may_be_receiving(&mut self) -> Result<bool, RadioError> {
        self.radio.may_be_receiving()
    }
}

/// Energy that lasts for `span`, up to the airtime of the longest frame, and that no radio decodes.
pub(crate) fn burst(span: Duration) -> Frame {
    // Preamble, SFD, length and FCS take eight bytes.
    let len = span.as_micros() / BYTE.as_micros() - 8;
    Frame::new(&vec![0; len as usize]).unwrap().with_bad_fcs()
}
