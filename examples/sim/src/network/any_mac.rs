//! One type for MACs of every capacity, on every radio.

use selfslot::{
    Address, Clock, Config, ConfigError, Counters, DegreeBounds, Destination, Duration, Event,
    Instant, Key, Mac, Message, Neighbour, NetworkTime, Outcome, Profile, Radio, Rng, Security,
    SendError, Slot, Status, Ticket,
};
use selfslot_mock::{MockClock, MockRng, Node};

use crate::key::NetworkKey;

/// The methods of [`Mac`], without its type parameters.
#[expect(missing_docs, reason = "each is the method of `Mac` with that name")]
pub trait AnyMac {
    fn poll(&mut self) -> Instant;
    fn poll_at(&self) -> Instant;
    fn send(&mut self, destination: Destination, payload: &[u8]) -> Result<(), SendError>;
    fn send_tracked(&mut self, destination: Address, payload: &[u8]) -> Result<Ticket, SendError>;
    fn next_outcome(&mut self) -> Option<Outcome>;
    fn is_settled(&self) -> bool;
    fn radio_on_time(&self) -> Duration;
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

impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
    AnyMac for Mac<R, C, G, N, Q, B, I>
{
    forward! {
        fn poll(self: &mut Self) -> Instant;
        fn poll_at(self: &Self) -> Instant;
        fn send(self: &mut Self, to: Destination, payload: &[u8]) -> Result<(), SendError>;
        fn send_tracked(self: &mut Self, to: Address, payload: &[u8]) -> Result<Ticket, SendError>;
        fn next_outcome(self: &mut Self) -> Option<Outcome>;
        fn is_settled(self: &Self) -> bool;
        fn radio_on_time(self: &Self) -> Duration;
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
    key: Option<NetworkKey>,
    bounds: DegreeBounds,
    radio: impl Radio + 'static,
    node: &Node,
) -> Result<Box<dyn AnyMac>, ConfigError> {
    let entries = match config.profile() {
        Profile::Paper => bounds.two_hops().saturating_add(1),
        _ => bounds.one_hop(),
    };
    match (entries, config.slots()) {
        (..=16, ..=64) => build::<_, 16, 2, 8>(config, key, radio, node),
        (..=64, _) => build::<_, 64, 2, 32>(config, key, radio, node),
        _ => build::<_, 256, 2, 32>(config, key, radio, node),
    }
}

fn build<R: Radio + 'static, const N: usize, const Q: usize, const B: usize>(
    config: Config,
    key: Option<NetworkKey>,
    radio: R,
    node: &Node,
) -> Result<Box<dyn AnyMac>, ConfigError> {
    let (clock, rng) = (node.clock(), node.rng());
    let mac: Mac<R, MockClock, MockRng, N, Q, B> = match key {
        None => Mac::with_capacity(config, radio, clock, rng)?,
        Some(NetworkKey(bytes)) => {
            let security = Security::new(Key::new(bytes));
            Mac::secured_with_capacity(config, radio, clock, rng, security)?
        }
    };
    Ok(Box::new(mac))
}
