//! The methods that Cargo features add to the MAC.

#[cfg(feature = "security")]
mod security {
    use crate::{Clock, Config, ConfigError, Mac, Radio, Rng, Security};

    /// With the `security` feature.
    impl<R: Radio, C: Clock, G: Rng> Mac<R, C, G> {
        /// Like [`new`](Self::new), for [secured](crate::ConfigBuilder::secured) settings.
        ///
        /// ```
        /// use selfslot::{Address, Config, Key, Mac, Security};
        /// # let node = selfslot_mock::Medium::new(1).add_node(selfslot_mock::NodeSettings::new());
        /// # let (radio, clock, rng, key_bytes) = (node.radio(), node.clock(), node.rng(), [7; 16]);
        ///
        /// let config = Config::builder(Address::new(1)).secured(true).build()?;
        /// let mac = Mac::secured(config, radio, clock, rng, Security::new(Key::new(key_bytes)))?;
        /// assert_eq!(mac.config().max_payload(), 72);
        /// # Ok::<(), selfslot::ConfigError>(())
        /// ```
        ///
        /// # Errors
        ///
        /// As for [`new`](Self::new), with the slot holding the time to seal and to open as well.
        /// Also if the settings are not secured, or the source of entropy fails.
        pub fn secured(
            config: Config,
            radio: R,
            clock: C,
            rng: G,
            security: Security<G>,
        ) -> Result<Self, ConfigError> {
            Self::secured_with_capacity(config, radio, clock, rng, security)
        }
    }

    /// With the `security` feature.
    impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
        Mac<R, C, G, N, Q, B, I>
    {
        /// Like [`secured`](Mac::secured), with the capacities of your choice.
        ///
        /// # Errors
        ///
        /// As for [`secured`](Mac::secured).
        pub fn secured_with_capacity(
            config: Config,
            radio: R,
            clock: C,
            rng: G,
            security: Security<G>,
        ) -> Result<Self, ConfigError> {
            Self::build(config, radio, clock, rng, Some(security))
        }
    }
}

#[cfg(feature = "acks")]
mod acks {
    use crate::message::Outgoing;
    use crate::{Address, Clock, Destination, Mac, Outcome, Radio, Rng, SendError, Ticket};

    /// With the `acks` feature.
    impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
        Mac<R, C, G, N, Q, B, I>
    {
        /// Like [`send`](Self::send), and [`next_outcome`](Self::next_outcome) tells what became of
        /// the payload.
        ///
        /// No outcome is ever dropped. Instead, each counts against `QUEUE` until you take it.
        ///
        /// # Errors
        ///
        /// As for [`send`](Self::send), or if the network is not
        /// [acknowledged](crate::ConfigBuilder::acknowledged).
        pub fn send_tracked(
            &mut self,
            destination: Address,
            payload: &[u8],
        ) -> Result<Ticket, SendError> {
            let mut outgoing =
                Outgoing::new(Destination::Node(destination), payload, self.config())?;
            let ticket = self
                .delivery
                .ledger()
                .ok_or(SendError::NotAcknowledged)?
                .new_ticket();
            outgoing.track(ticket)?;
            self.delivery.enqueue(outgoing)?;
            Ok(ticket)
        }

        /// Takes the oldest outcome of [`send_tracked`](Self::send_tracked).
        pub fn next_outcome(&mut self) -> Option<Outcome> {
            self.delivery.ledger()?.next_outcome()
        }
    }
}

#[cfg(feature = "sleep")]
mod sleep {
    use crate::{Clock, Duration, Mac, Radio, Rng};

    /// With the `sleep` feature.
    impl<R: Radio, C: Clock, G: Rng, const N: usize, const Q: usize, const B: usize, const I: usize>
        Mac<R, C, G, N, Q, B, I>
    {
        /// For how long the radio has not been asleep, from when the MAC was built to the last
        /// poll. It includes waking and sending.
        pub fn radio_on_time(&self) -> Duration {
            self.radio_on_time.get().copied().unwrap_or_default()
        }
    }
}
