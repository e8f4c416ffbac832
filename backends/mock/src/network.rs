use std::fmt;
use std::ops::{Index, IndexMut};

use selfslot_radio::{Duration, Instant};

use crate::{Medium, NodeId, TrueTime};

/// How often in a row a node may return a deadline that has passed and is no later than before.
const MAX_POLLS_AT_ONCE: u32 = 1_000;

/// A node kept asking to be polled at once, and never advanced its deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{node} stalled at {time}: polled {MAX_POLLS_AT_ONCE} times with no later deadline")]
#[non_exhaustive]
pub struct Stall {
    /// The node.
    pub node: NodeId,
    /// When it stalled.
    pub time: TrueTime,
}

/// Runs a program of type `T` on each node of a [`Medium`], jumping from event to event.
///
/// A program is polled when it is inserted, when its clock reaches the deadline that it last
/// returned, when its radio has a frame, and after you have had mutable access to it. Use one
/// network per medium.
pub struct Network<T> {
    medium: Medium,
    poll: Box<dyn FnMut(&mut T) -> Instant>,
    residents: Vec<Option<Resident<T>>>,
    polls: u64,
}

struct Resident<T> {
    program: T,
    /// The latest deadline returned since the program last slept.
    overdue: Option<Instant>,
    /// How many polls have failed to get past it.
    repeats: u32,
}

impl<T> Network<T> {
    /// A network with no programs. `poll` does a program's work, and returns the reading of the
    /// node's clock at which to call it again; `Mac::poll` fits.
    pub fn new(medium: &Medium, poll: impl FnMut(&mut T) -> Instant + 'static) -> Self {
        Self {
            medium: medium.clone(),
            poll: Box::new(poll),
            residents: Vec::new(),
            polls: 0,
        }
    }

    /// The medium.
    pub fn medium(&self) -> &Medium {
        &self.medium
    }

    /// Starts `program` on `node`, and returns the one that it replaces.
    ///
    /// # Panics
    ///
    /// If the medium has no such node.
    #[track_caller]
    pub fn insert(&mut self, node: NodeId, program: T) -> Option<T> {
        self.medium.check(node);
        if self.residents.len() <= node.index() {
            self.residents.resize_with(node.index() + 1, || None);
        }
        self.medium.world().make_due(node);
        let old = self.residents[node.index()].replace(Resident {
            program,
            overdue: None,
            repeats: 0,
        });
        old.map(|resident| resident.program)
    }

    /// Stops the program on `node`. Dropping it, and so its radio, switches the node off.
    pub fn remove(&mut self, node: NodeId) -> Option<T> {
        Some(self.residents.get_mut(node.index())?.take()?.program)
    }

    /// The program on `node`.
    pub fn get(&self, node: NodeId) -> Option<&T> {
        Some(&self.residents.get(node.index())?.as_ref()?.program)
    }

    /// The program on `node`, which is polled before more time passes.
    pub fn get_mut(&mut self, node: NodeId) -> Option<&mut T> {
        let resident = self.residents.get_mut(node.index())?.as_mut()?;
        self.medium.world().make_due(node);
        Some(&mut resident.program)
    }

    /// Every program, in the order of the nodes.
    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &T)> {
        let places = self.residents.iter().enumerate();
        places.filter_map(|(index, place)| Some((NodeId::new(index), &place.as_ref()?.program)))
    }

    /// Every program, in the order of the nodes. Each is polled before more time passes.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (NodeId, &mut T)> {
        let places = self.residents.iter_mut().enumerate();
        places.filter_map(|(index, place)| {
            let (node, resident) = (NodeId::new(index), place.as_mut()?);
            self.medium.world().make_due(node);
            Some((node, &mut resident.program))
        })
    }

    /// How many polls there have been, of all programs together.
    pub fn polls(&self) -> u64 {
        self.polls
    }

    /// Runs for `span` of true time.
    pub fn run_for(&mut self, span: Duration) -> Result<(), Stall> {
        self.run_until(self.medium.now() + span)
    }

    /// Runs until `time`, with everything that happens at `time` included.
    pub fn run_until(&mut self, time: TrueTime) -> Result<(), Stall> {
        while self.step(time)?.is_some() {}
        Ok(())
    }

    /// Runs until one program has been polled and returns its node, or until `limit`.
    pub fn step(&mut self, limit: TrueTime) -> Result<Option<NodeId>, Stall> {
        while let Some(node) = self.medium.run(limit, true) {
            let Some(Some(resident)) = self.residents.get_mut(node.index()) else {
                continue;
            };
            let deadline = self
                .medium
                .in_parallel(|| (self.poll)(&mut resident.program));
            self.polls += 1;

            let mut world = self.medium.world();
            let time = world.node_now(node);
            if world.set_deadline(node, deadline) > time {
                (resident.overdue, resident.repeats) = (None, 0);
            } else if resident.overdue < Some(deadline) {
                (resident.overdue, resident.repeats) = (Some(deadline), 0);
            } else {
                resident.repeats += 1;
            }
            if resident.repeats >= MAX_POLLS_AT_ONCE {
                return Err(Stall { node, time });
            }
            return Ok(Some(node));
        }
        Ok(None)
    }
}

impl<T> Index<NodeId> for Network<T> {
    type Output = T;

    #[track_caller]
    fn index(&self, node: NodeId) -> &T {
        self.get(node).unwrap_or_else(|| no_program(node))
    }
}

impl<T> IndexMut<NodeId> for Network<T> {
    #[track_caller]
    fn index_mut(&mut self, node: NodeId) -> &mut T {
        self.get_mut(node).unwrap_or_else(|| no_program(node))
    }
}

fn no_program(node: NodeId) -> ! {
    panic!("no program runs on {node}")
}

impl<T> fmt::Debug for Network<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Network")
            .field("medium", &self.medium)
            .field("polls", &self.polls)
            .finish_non_exhaustive()
    }
}
