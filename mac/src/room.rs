//! The state of a feature that is chosen twice: by a Cargo feature, and by a network's settings.

pub(crate) const ACKS: usize = cfg!(feature = "acks") as usize;
pub(crate) const SECURITY: usize = cfg!(feature = "security") as usize;
pub(crate) const SLEEP: usize = cfg!(feature = "sleep") as usize;

/// An `Option<T>` if `LINKED` is 1. If it is 0, this takes no memory and is known to be empty, so
/// the compiler drops all code that uses `T`, and callers need no `cfg`.
#[derive(Clone, Debug)]
pub(crate) struct Room<T, const LINKED: usize>([Option<T>; LINKED]);

impl<T, const LINKED: usize> Room<T, LINKED> {
    pub(crate) fn new(content: Option<T>) -> Self {
        let mut room = Self([const { None }; LINKED]);
        if let Some(place) = room.0.first_mut() {
            *place = content;
        }
        room
    }

    pub(crate) fn get(&self) -> Option<&T> {
        self.0.first()?.as_ref()
    }

    pub(crate) fn get_mut(&mut self) -> Option<&mut T> {
        self.0.first_mut()?.as_mut()
    }
}
