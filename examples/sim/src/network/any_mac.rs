//! One type for MACs of every capacity, on every radio.

use selfslot::{
    Clock, Config, ConfigError, Counters, DegreeBounds, Destination, Event, Instant, Mac, Message,
    Neighbour, NetworkTime, Profile, Radio, Rng, SendError, Slot, Status,
};
use selfslot_mock::Node;

/// The methods of [`Mac`], without its type parameters.
#[expect(missing_docs, reason = "each is the method of `Mac` with that name")]
pub trait AnyMac {
    fn poll(&mut self) -> Instant;
    fn poll_at(&self) -> Instant;
    fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError>;
    fn queued(&self) -> usize;
    fn receive(&mut self) -> Option<Message>;
    fn next_event(&mut self) -> Option<Event>;
    fn take_radio_error(&mut self) -> Option<String>;
    fn status(&self) -> Status;
    fn slot(&self) -> Option<Slot>;
    fn neighbours(&self) -> Vec<Neighbour>;
    fn network_time(&self) -> NetworkTime;
    fn counters(&self) -> Counters;
    fn config(&self) -> &Config;
    fn corrupt(&mut self, rng: &mut dyn Rng);
}

macro_rules! forward {
    ($(fn $name:ident(self: $receiver:ty $(, $argument:ident: $type:ty)*) -> $result:ty;)*) => {
        $(fn $name(self: $receiver $(, $argument: $type)*) -> $result {
            Mac::$name(self $(, $argument)*)
        })*
    };
}

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize> AnyMac
    for Mac<R, C, G, N, Q, B>
{
    forward! {
        fn poll(self: &mut Self) -> Instant;
        fn poll_at(self: &Self) -> Instant;
        fn send(self: &mut Self, to: Destination, payload: &[u8]) -> Result<(), SendError>;
        fn queued(self: &Self) -> usize;
        fn receive(self: &mut Self) -> Option<Message>;
        fn next_event(self: &mut Self) -> Option<Event>;
        fn status(self: &Self) -> Status;
        fn slot(self: &Self) -> Option<Slot>;
        fn network_time(self: &Self) -> NetworkTime;
        fn counters(self: &Self) -> Counters;
        fn config(self: &Self) -> &Config;
    }

    fn take_radio_error(&mut self) -> Option<String> {
        Mac::take_radio_error(self).map(|error| format!("{error:?}"))
    }

    fn neighbours(&self) -> Vec<Neighbour> {
        Mac::neighbours(self).collect()
    }

    fn corrupt(&mut self, mut rng: &mut dyn Rng) {
        Mac::corrupt(self, &mut rng);
    }
}

/// A MAC of the smallest of three sizes that suits the settings: large sparse networks stay small.
pub(super) fn sized(
    config: Config,
    bounds: DegreeBounds,
    radio: impl Radio + 'static,
    node: &Node,
) -> Result<Box<dyn AnyMac>, ConfigError> {
    let (clock, rng) = (node.clock(), node.rng());
    let entries = match config.profile() {
        Profile::Paper => bounds.two_hops().saturating_add(1),
        _ => bounds.one_hop(),
    };
    Ok(match (entries, config.slots()) {
        (..=16, ..=64) => Box::new(Mac::new(config, radio, clock, rng)?),
        (..=64, _) => Box::new(Mac::<_, _, _, 64, 2, 32>::with_capacity(
            config, radio, clock, rng,
        )?),
        _ => Box::new(Mac::<_, _, _, 256, 2, 32>::with_capacity(
            config, radio, clock, rng,
        )?),
    })
}
