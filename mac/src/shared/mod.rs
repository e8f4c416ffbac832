//! A handle through which the application reaches a MAC that is polled somewhere else.

#[cfg(feature = "acks")]
mod outcomes;
mod queue;
#[cfg(feature = "async")]
mod tasks;

use core::cell::Cell;
use core::fmt;

use critical_section::Mutex;
use heapless::Deque;
use queue::Queue;

use crate::delivery::{admits, remove_first};
use crate::journal::count;
use crate::message::Outgoing;
use crate::{
    Clock, Config, Counters, Destination, Event, Instant, Mac, Message, Radio, Rng, SendError,
    Status,
};

const EVENT_CAPACITY: usize = 8;

/// Lets an interrupt or a task poll a [`Mac`] while the application sends and receives.
///
/// The MAC stays with whoever polls it. Only queues are shared, of `QUEUE` payloads to send and
/// `INBOX` to read, so the radio is never called inside a critical section. The longest section
/// copies one payload, or with acknowledgements up to `QUEUE`. It needs no compare-and-swap, only an implementation of `critical-section`.
///
/// ```
/// use selfslot::{Address, Config, Destination, Mac, Shared};
/// # let node = selfslot_mock::Medium::new(1).add_node(selfslot_mock::NodeSettings::new());
/// # let (radio, clock, rng) = (node.radio(), node.clock(), node.rng());
/// # let set_alarm = |_| ();
///
/// static LINK: Shared = Shared::new();
///
/// let mut mac = Mac::new(Config::builder(Address::new(1)).build()?, radio, clock, rng)?;
///
/// // Once at the start, and then in the timer's and the radio's interrupt:
/// set_alarm(LINK.poll(&mut mac));
///
/// // Anywhere, at any priority:
/// LINK.send(Destination::Broadcast, b"hello")?;
/// while let Some(message) = LINK.receive() {
///     println!("{:?} from {}", message.payload(), message.source());
/// }
/// assert_eq!(LINK.queued(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Shared<const QUEUE: usize = 2, const INBOX: usize = QUEUE> {
    outbox: Queue<Outgoing, QUEUE>,
    inbox: Queue<Message, INBOX>,
    events: Queue<Event, EVENT_CAPACITY>,
    /// How many payloads have left `outbox` and wait inside the MAC.
    handed_over: Mutex<Cell<usize>>,
    view: Mutex<Cell<View>>,
    #[cfg(feature = "acks")]
    outcomes: outcomes::Outcomes<QUEUE>,
    #[cfg(feature = "async")]
    waiters: tasks::Waiters,
}

/// The MAC as of its last poll.
///
/// Unlike `None`, the first variant is all zeros, so a `static` takes no flash to initialise.
#[derive(Clone, Copy)]
#[repr(u8)]
enum View {
    Unpolled,
    Polled {
        config: Config,
        status: Status,
        is_settled: bool,
        counters: Counters,
        #[cfg(feature = "sleep")]
        radio_on_time: crate::Duration,
    },
}

impl<const QUEUE: usize, const INBOX: usize> Shared<QUEUE, INBOX> {
    /// A handle with empty queues.
    pub const fn new() -> Self {
        const { assert!(QUEUE > 0 && INBOX > 0, "QUEUE and INBOX must not be zero") };
        Self {
            outbox: Queue::new(),
            inbox: Queue::new(),
            events: Queue::new(),
            handed_over: Mutex::new(Cell::new(0)),
            view: Mutex::new(Cell::new(View::Unpolled)),
            #[cfg(feature = "acks")]
            outcomes: outcomes::Outcomes::new(),
            #[cfg(feature = "async")]
            waiters: tasks::Waiters::new(),
        }
    }

    /// [`Mac::poll`], with payloads and events passed between the MAC and this handle.
    ///
    /// Use one handle for one MAC. If you rebuild the MAC with other settings, a queued payload
    /// that it refuses is dropped, counted and reported as [`Event::PayloadUnconfirmed`].
    pub fn poll<
        R: Radio,
        C: Clock,
        G: Rng,
        const N: usize,
        const Q: usize,
        const B: usize,
        const I: usize,
    >(
        &self,
        mac: &mut Mac<R, C, G, N, Q, B, I>,
    ) -> Instant {
        if let Some(outgoing) = self.hand_over(&mac.delivery.outbox, mac.config())
            && outgoing
                .checked(mac.config())
                .and_then(|outgoing| mac.delivery.enqueue(outgoing))
                .is_err()
        {
            let journal = &mut mac.node.state.journal;
            count(&mut journal.counters.payloads_unconfirmed);
            journal.report(Event::PayloadUnconfirmed);
        }

        let deadline = mac.poll();

        // What the MAC has confirmed must not be dropped, so it waits there for room.
        let is_acknowledged = mac.config().is_acknowledged();
        while !(is_acknowledged && self.inbox.len() == INBOX)
            && let Some(message) = mac.receive()
        {
            if !self.inbox.push(message) {
                let journal = &mut mac.node.state.journal;
                let counters = &mut journal.counters;
                counters.payloads_received = counters.payloads_received.wrapping_sub(1);
                count(&mut counters.receive_overflows);
                journal.report(Event::ReceiveOverflow);
            }
        }
        // Before the events, so that whoever reads one finds the state that it tells of.
        self.publish(mac);
        while let Some(event) = mac.next_event() {
            if self.events.push_over(event).is_some() {
                count(&mut mac.node.state.journal.counters.events_lost);
                self.publish(mac);
            }
        }
        #[cfg(feature = "acks")]
        self.collect_outcomes(mac);
        #[cfg(feature = "async")]
        self.wake_tasks();
        deadline
    }

    /// [`Mac::send`]. The payload is in time for the next packet that the MAC loads, so there is
    /// no need to poll early.
    ///
    /// # Errors
    ///
    /// As for [`Mac::send`]. Until the first [`poll`](Self::poll) the handle does not know the
    /// MAC's limits, and answers [`SendError::NotStarted`].
    pub fn send(&self, destination: Destination, payload: &[u8]) -> Result<(), SendError> {
        self.enqueue(self.prepare(destination, payload)?)
    }

    fn prepare(&self, destination: Destination, payload: &[u8]) -> Result<Outgoing, SendError> {
        match self.view() {
            View::Polled { config, .. } => Outgoing::new(destination, payload, &config),
            View::Unpolled => Err(SendError::NotStarted),
        }
    }

    fn enqueue(&self, outgoing: Outgoing) -> Result<(), SendError> {
        let push =
            |queue: &mut _| admits(queue, &outgoing) && Deque::push_back(queue, outgoing).is_ok();
        self.outbox
            .with(push)
            .then_some(())
            .ok_or(SendError::QueueFull)
    }

    /// How many accepted payloads have yet to be sent: up to `QUEUE` here, and one in the MAC.
    /// With acknowledgements, the MAC holds all that its own queue has room for.
    pub fn queued(&self) -> usize {
        critical_section::with(|section| self.outbox.len() + self.handed_over.borrow(section).get())
    }

    /// Takes the oldest received payload. One that arrives while `INBOX` are waiting is dropped,
    /// counted and reported as [`Event::ReceiveOverflow`]. With acknowledgements it waits in the MAC.
    pub fn receive(&self) -> Option<Message> {
        self.inbox.pop()
    }

    /// Takes the oldest event. The last eight are kept.
    pub fn next_event(&self) -> Option<Event> {
        self.events.pop()
    }

    /// [`Mac::status`] as of the last poll.
    pub fn status(&self) -> Status {
        match self.view() {
            View::Unpolled => Status::Listening,
            View::Polled { status, .. } => status,
        }
    }

    /// [`Mac::is_settled`] as of the last poll.
    pub fn is_settled(&self) -> bool {
        matches!(
            self.view(),
            View::Polled {
                is_settled: true,
                ..
            }
        )
    }

    /// [`Mac::counters`] as of the last poll. They include what this handle had to drop.
    pub fn counters(&self) -> Counters {
        match self.view() {
            View::Unpolled => Counters::default(),
            View::Polled { counters, .. } => counters,
        }
    }

    /// [`Mac::radio_on_time`] as of the last poll. With the `sleep` feature.
    #[cfg(feature = "sleep")]
    pub fn radio_on_time(&self) -> crate::Duration {
        match self.view() {
            View::Unpolled => crate::Duration::ZERO,
            View::Polled { radio_on_time, .. } => radio_on_time,
        }
    }

    fn view(&self) -> View {
        critical_section::with(|section| self.view.borrow(section).get())
    }

    /// Takes the next payload that the MAC's queue has a use for, in one step with keeping
    /// [`Self::queued`] true.
    fn hand_over<const Q: usize>(
        &self,
        theirs: &Deque<Outgoing, Q>,
        config: &Config,
    ) -> Option<Outgoing> {
        critical_section::with(|section| {
            let outgoing = if config.is_acknowledged() {
                // Payloads for a dead node wait here, and others pass them.
                self.outbox
                    .with(|ours| remove_first(ours, |next| admits(theirs, next)))?
            } else {
                // The MAC sends one payload a frame, so one is all that it needs at a time.
                theirs.is_empty().then(|| self.outbox.pop())??
            };
            self.handed_over.borrow(section).set(theirs.len() + 1);
            Some(outgoing)
        })
    }

    fn publish<
        R: Radio,
        C: Clock,
        G: Rng,
        const N: usize,
        const Q: usize,
        const B: usize,
        const I: usize,
    >(
        &self,
        mac: &Mac<R, C, G, N, Q, B, I>,
    ) {
        let view = View::Polled {
            config: *mac.config(),
            status: mac.status(),
            is_settled: mac.is_settled(),
            counters: mac.counters(),
            #[cfg(feature = "sleep")]
            radio_on_time: mac.radio_on_time(),
        };
        critical_section::with(|section| {
            self.view.borrow(section).set(view);
            self.handed_over.borrow(section).set(mac.queued());
        });
    }
}

impl<const QUEUE: usize, const INBOX: usize> Default for Shared<QUEUE, INBOX> {
    fn default() -> Self {
        Self::new()
    }
}

impl<const QUEUE: usize, const INBOX: usize> fmt::Debug for Shared<QUEUE, INBOX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shared")
            .field("status", &self.status())
            .field("queued", &self.queued())
            .finish_non_exhaustive()
    }
}
