use crate::{Duration, Instant};

/// A node's own free-running clock.
///
/// The MAC never sets it; network time is an offset from it. The MAC and its [`Radio`] must read
/// the same clock, which is why reading takes `&self`: give each a reference or a copy.
///
/// # Contract
///
/// - It never runs backward, and it keeps counting while the host sleeps.
/// - It counts real microseconds to the accuracy of a crystal. It may tick more coarsely; the
///   radio then includes one tick in its [`uncertainty`](crate::Timing::uncertainty).
///
/// [`Radio`]: crate::Radio
pub trait Clock {
    /// The current time.
    fn now(&self) -> Instant;

    /// The longest time for which the clock may go unread.
    ///
    /// A clock that widens a short hardware counter must see every wrap. The MAC asks to be
    /// polled at least this often.
    fn max_unread(&self) -> Duration {
        Duration::MAX
    }
}

impl<T: Clock + ?Sized> Clock for &T {
    fn now(&self) -> Instant {
        T::now(self)
    }

    fn max_unread(&self) -> Duration {
        T::max_unread(self)
    }
}

impl<T: Clock + ?Sized> Clock for &mut T {
    fn now(&self) -> Instant {
        T::now(self)
    }

    fn max_unread(&self) -> Duration {
        T::max_unread(self)
    }
}
