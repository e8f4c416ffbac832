//! A bounded queue that any context may use. Each call is one short critical section.

use core::cell::RefCell;

use critical_section::Mutex;
use heapless::Deque;

pub(super) struct Queue<T, const N: usize>(Mutex<RefCell<Deque<T, N>>>);

impl<T, const N: usize> Queue<T, N> {
    pub(super) const fn new() -> Self {
        Self(Mutex::new(RefCell::new(Deque::new())))
    }

    /// Appends `item`, and returns whether there was room.
    pub(super) fn push(&self, item: T) -> bool {
        self.with(|items| items.push_back(item).is_ok())
    }

    /// Appends `item`, and returns the oldest if that had to make way.
    pub(super) fn push_over(&self, item: T) -> Option<T> {
        self.with(|items| {
            let oldest = items.is_full().then(|| items.pop_front()).flatten();
            items.push_back(item).ok();
            oldest
        })
    }

    pub(super) fn pop(&self) -> Option<T> {
        self.with(Deque::pop_front)
    }

    pub(super) fn len(&self) -> usize {
        self.with(|items| items.len())
    }

    /// No `action` calls back into its queue, so the borrow always succeeds. The default stands in
    /// for the panic that `borrow_mut` would link.
    pub(super) fn with<U: Default>(&self, action: impl FnOnce(&mut Deque<T, N>) -> U) -> U {
        critical_section::with(|section| match self.0.borrow(section).try_borrow_mut() {
            Ok(mut items) => action(&mut items),
            Err(_) => U::default(),
        })
    }
}
