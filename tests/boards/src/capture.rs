use std::convert::Infallible;

use selfslot_chip_models::{Input, Slope};
use selfslot_mock::{MockRng, Node};
use selfslot_radio::spi::EdgeSource;
use selfslot_radio::{Duration, Instant};

/// Timestamps a chip's interrupt line, each edge up to `latency` late.
#[derive(Debug)]
pub(crate) struct EdgeCapture {
    pin: Input,
    node: Node,
    latency: Duration,
    rng: MockRng,
}

impl EdgeCapture {
    pub(crate) fn new(pin: Input, node: &Node, latency: Duration) -> Self {
        Self {
            pin,
            node: node.clone(),
            latency,
            rng: node.rng(),
        }
    }
}

impl EdgeSource for EdgeCapture {
    type Error = Infallible;

    fn take_edge(&mut self) -> Result<Option<Instant>, Infallible> {
        Ok(self.pin.take_last_edge(Slope::Rising).map(|edge| {
            let choices = self.latency.as_micros().saturating_add(1);
            let noticed = edge.time + Duration::from_micros(self.rng.below(choices));
            // The host cannot act on an edge before its handler has run.
            let wait = noticed
                .as_nanos()
                .saturating_sub(self.node.now().as_nanos());
            self.node.spend_nanos(wait);
            self.node.clock_at(noticed)
        }))
    }

    fn latency(&self) -> Duration {
        self.latency
    }
}
