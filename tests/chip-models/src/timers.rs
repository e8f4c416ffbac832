use selfslot_mock::TrueTime;

/// What a chip will do by itself, and when. Each kind of timer runs at most once at a time.
pub(crate) struct Timers<K>(Vec<(TrueTime, K)>);

impl<K: Copy + PartialEq> Timers<K> {
    pub(crate) fn new() -> Self {
        Self(Vec::new())
    }

    pub(crate) fn set(&mut self, kind: K, at: TrueTime) {
        self.cancel(kind);
        let place = self.0.partition_point(|&(time, _)| time <= at);
        self.0.insert(place, (at, kind));
    }

    pub(crate) fn cancel(&mut self, kind: K) {
        self.0.retain(|&(_, other)| other != kind);
    }

    pub(crate) fn is_set(&self, kind: K) -> bool {
        self.0.iter().any(|&(_, other)| other == kind)
    }

    pub(crate) fn next(&self) -> TrueTime {
        self.0.first().map_or(TrueTime::NEVER, |&(time, _)| time)
    }

    pub(crate) fn take_due(&mut self, now: TrueTime) -> Option<K> {
        (!self.0.is_empty() && self.next() <= now).then(|| self.0.remove(0).1)
    }
}
