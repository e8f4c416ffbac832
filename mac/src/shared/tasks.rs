//! The `async` side of [`Shared`]: a runner, and futures that wait on its queues.

use core::future::poll_fn;
use core::pin::pin;
use core::task::{Poll, Waker};

use super::{Queue, Shared};
use crate::{Clock, Destination, Event, Instant, Mac, Message, Radio, Rng, SendError};

/// How many tasks can sleep on each queue.
const WAITERS: usize = 4;

/// The tasks that wait for one thing, longest first.
type Line = Queue<Waker, WAITERS>;

pub(super) struct Waiters {
    room: Line,
    message: Line,
    event: Line,
    #[cfg(feature = "acks")]
    outcome: Line,
}

impl Waiters {
    pub(super) const fn new() -> Self {
        Self {
            room: Line::new(),
            message: Line::new(),
            event: Line::new(),
            #[cfg(feature = "acks")]
            outcome: Line::new(),
        }
    }
}

impl Line {
    /// Resolves once `attempt` succeeds. It holds nothing between attempts, so it can be dropped.
    fn wait_for<T>(&self, mut attempt: impl FnMut() -> Option<T>) -> impl Future<Output = T> {
        poll_fn(move |context| {
            let outcome = attempt().or_else(|| {
                self.join(context.waker());
                // The MAC may have been polled just before the waker was in line.
                attempt()
            });
            outcome.map_or(Poll::Pending, Poll::Ready)
        })
    }

    fn join(&self, waker: &Waker) {
        if !self.with(|line| line.iter().any(|other| other.will_wake(waker)))
            && let Some(displaced) = self.push_over(waker.clone())
        {
            // If it still waits, it will join again.
            displaced.wake();
        }
    }

    /// Wakers run the executor's code, so they are called outside the critical section.
    fn wake_first(&self, count: usize) {
        core::iter::from_fn(|| self.pop())
            .take(count)
            .for_each(Waker::wake);
    }
}

/// With the `async` feature. These work with any executor, and the futures are served as well by
/// an interrupt that calls [`poll`](Self::poll) as by [`run`](Self::run).
///
/// Any number of tasks may wait. Four can sleep on each method; more than that keep
/// waking each other, which costs power and loses nothing.
impl<const QUEUE: usize, const INBOX: usize> Shared<QUEUE, INBOX> {
    /// Polls `mac` for ever, and sleeps in between.
    ///
    /// - `sleep_until` resolves when the MAC's [`Clock`] reaches the instant.
    /// - `radio_interrupt` resolves while the radio's interrupt line is high. One that waits for
    ///   an edge must remember an edge that came before it was called.
    ///
    /// Whichever resolves first, the other is dropped. A wake-up that comes more than the radio's
    /// [`send_window`](crate::Timing::send_window) late can cost a slot, so give this task
    /// priority over any that runs for longer. Drop the future to get at `mac`; nothing is lost.
    ///
    /// ```
    /// # use selfslot::{Clock, Instant, Mac, Radio, Rng, Shared};
    /// # struct Input;
    /// # impl Input { async fn wait_for_high(&mut self) {} }
    /// # async fn timer_at(_: u64) {}
    /// static LINK: Shared = Shared::new();
    ///
    /// async fn radio_task(mut mac: Mac<impl Radio, impl Clock, impl Rng>, mut irq: Input) -> ! {
    ///     let sleep_until = async |at: Instant| timer_at(at.as_micros()).await;
    ///     LINK.run(&mut mac, sleep_until, async || irq.wait_for_high().await).await
    /// }
    /// ```
    pub async fn run<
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
        mut sleep_until: impl AsyncFnMut(Instant),
        mut radio_interrupt: impl AsyncFnMut(),
    ) -> ! {
        loop {
            let mut timer = pin!(sleep_until(self.poll(mac)));
            let mut radio = pin!(radio_interrupt());
            let (mut due, mut yielded) = (false, false);
            poll_fn(|context| {
                due = due
                    || timer.as_mut().poll(context).is_ready()
                    || radio.as_mut().poll(context).is_ready();
                // Always yield once, or a line that is stuck high would starve every other task.
                match (due, core::mem::replace(&mut yielded, true)) {
                    (true, true) => return Poll::Ready(()),
                    (true, false) => context.waker().wake_by_ref(),
                    (false, _) => {}
                }
                Poll::Pending
            })
            .await;
        }
    }

    /// [`send`](Self::send), waiting for room in the queue. Waiting tasks take turns.
    ///
    /// If the future is dropped before it resolves, nothing is sent.
    ///
    /// # Errors
    ///
    /// Any but [`SendError::QueueFull`] and [`SendError::NotStarted`], without waiting for room.
    pub fn send_async(
        &self,
        destination: Destination,
        payload: &[u8],
    ) -> impl Future<Output = Result<(), SendError>> {
        self.when_there_is_room(move || self.send(destination, payload))
    }

    fn when_there_is_room<T>(
        &self,
        mut send: impl FnMut() -> Result<T, SendError>,
    ) -> impl Future<Output = Result<T, SendError>> {
        self.waiters.room.wait_for(move || {
            Some(send())
                .filter(|sent| !matches!(sent, Err(SendError::QueueFull | SendError::NotStarted)))
        })
    }

    /// [`receive`](Self::receive), waiting for a payload. Each goes to one task.
    ///
    /// If the future is dropped before it resolves, nothing is taken.
    pub fn receive_async(&self) -> impl Future<Output = Message> {
        self.waiters.message.wait_for(|| self.receive())
    }

    /// [`next_event`](Self::next_event), waiting for an event. Each goes to one task.
    ///
    /// If the future is dropped before it resolves, nothing is taken.
    pub fn next_event_async(&self) -> impl Future<Output = Event> {
        self.waiters.event.wait_for(|| self.next_event())
    }

    pub(super) fn wake_tasks(&self) {
        // One sender a poll, or the one that the executor runs first would win every time. If that
        // one has stopped waiting, the room is still there for the next poll to offer.
        if self.outbox.len() < QUEUE {
            self.waiters.room.wake_first(1);
        }
        if self.inbox.len() > 0 {
            self.waiters.message.wake_first(WAITERS);
        }
        if self.events.len() > 0 {
            self.waiters.event.wake_first(WAITERS);
        }
        #[cfg(feature = "acks")]
        self.wake_deliverers();
    }
}

#[cfg(feature = "acks")]
mod acks {
    use core::future::poll_fn;
    use core::pin::pin;
    use core::task::ready;

    use super::{Shared, WAITERS};
    use crate::delivery::Entry;
    use crate::{Address, Outcome, SendError, Ticket};

    /// Frees a ticket's place if the future that awaits its outcome is dropped.
    struct Claim<'a, const QUEUE: usize, const INBOX: usize>(&'a Shared<QUEUE, INBOX>, Ticket);

    impl<const QUEUE: usize, const INBOX: usize> Drop for Claim<'_, QUEUE, INBOX> {
        fn drop(&mut self) {
            self.0.outcomes.with(|ledger| ledger.discard(self.1));
        }
    }

    /// With the `async` and `acks` features.
    impl<const QUEUE: usize, const INBOX: usize> Shared<QUEUE, INBOX> {
        /// [`send_tracked`](Self::send_tracked), waiting for room and then for the outcome.
        ///
        /// If the future is dropped once the payload is queued, that is still sent, and its outcome
        /// is forgotten.
        ///
        /// # Errors
        ///
        /// As for [`send_async`](Self::send_async), or if the network has no acknowledgements.
        pub fn deliver(
            &self,
            destination: Address,
            payload: &[u8],
        ) -> impl Future<Output = Result<Outcome, SendError>> {
            // Not an `async fn`, which would link a panic for being polled after its end.
            let mut claim = None;
            poll_fn(move |context| {
                let Claim(_, ticket) = *match claim {
                    Some(ref claim) => claim,
                    None => {
                        let queueing =
                            self.when_there_is_room(|| self.track(destination, payload, true));
                        claim.insert(Claim(self, ready!(pin!(queueing).poll(context))?))
                    }
                };
                let is_ours = |entry: &Entry| entry.is_final && entry.outcome.ticket == ticket;
                let take = || self.outcomes.with(|ledger| ledger.take(is_ours))?;
                pin!(self.waiters.outcome.wait_for(take))
                    .poll(context)
                    .map(Ok)
            })
        }

        pub(super) fn wake_deliverers(&self) {
            let is_ready = self.outcomes.with(|ledger| {
                ledger
                    .entries()
                    .any(|entry| entry.is_final && entry.is_awaited)
            });
            if is_ready == Some(true) {
                self.waiters.outcome.wake_first(WAITERS);
            }
        }
    }
}
