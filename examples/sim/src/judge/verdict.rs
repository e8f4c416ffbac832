//! What the judge finds: frame by frame, and over a whole run.

use selfslot::{Address, Slot};

/// How many legal frames in a row make a network converged.
pub const LEGAL_STRETCH: usize = 30;
/// How many frames after convergence data collisions and receptions start to count.
pub const GRACE_FRAMES: usize = 5;

/// Why a frame is not legal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    /// A node was not active throughout.
    #[error("node {} had no slot", .0.get())]
    NoSlot(Address),
    /// Two nodes within two hops held one slot.
    #[error("nodes {} and {} both held slot {}", .0.get(), .1.get(), .2.get())]
    SharedSlot(Address, Address, Slot),
    /// The clocks of two nodes within two hops differed by this many microseconds.
    #[error("the clocks of nodes {} and {} were {} µs apart", .0.get(), .1.get(), .2)]
    ClocksApart(Address, Address, u64),
    /// A node's data packet was on the air at a time that is not its slot on its clock.
    #[error("node {} sent data outside its slot", .0.get())]
    OutsideSlot(Address),
    /// A node let its slot pass without sending a data packet.
    #[error("node {} sent nothing in its slot", .0.get())]
    Silent(Address),
}

/// What happened in one frame of true time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    /// The first thing that made it illegal.
    pub violation: Option<Violation>,
    /// How often a node lost its slot or moved straight to another.
    pub slot_changes: u32,
    /// Data packets lost to a collision, once for each receiver on a good link.
    pub data_collisions: u32,
    /// Data packets received, once for each receiver on a good link.
    pub data_receptions: u32,
    /// At its end, the nodes with a slot that nobody within two hops shares.
    pub sole_holders: u32,
    /// At its end, the most microseconds between two clocks within two hops.
    pub clock_spread: u64,
}

/// The judgement of a run of frames.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    /// The frame, from 0, that starts the first [`LEGAL_STRETCH`]. Without one the counts are 0.
    pub converged_frame: Option<usize>,
    /// Slot changes from that frame on.
    pub slot_changes_after: u64,
    /// Data collisions from [`GRACE_FRAMES`] later.
    pub data_collisions_after: u64,
    /// Data receptions from [`GRACE_FRAMES`] later.
    pub data_receptions_after: u64,
}

impl Verdict {
    /// Judges these frames. Pass the frames since a fault to measure the recovery from it.
    pub fn of(frames: &[Frame]) -> Self {
        let mut stretch = 0;
        let Some(last) = frames.iter().position(|frame| {
            stretch = if frame.violation.is_none() {
                stretch + 1
            } else {
                0
            };
            stretch == LEGAL_STRETCH
        }) else {
            return Self::default();
        };
        let first = last + 1 - LEGAL_STRETCH;
        let total = |from: usize, count: fn(&Frame) -> u32| {
            frames[from..]
                .iter()
                .map(|frame| u64::from(count(frame)))
                .sum()
        };
        Self {
            converged_frame: Some(first),
            slot_changes_after: total(first, |frame| frame.slot_changes),
            data_collisions_after: total(first + GRACE_FRAMES, |frame| frame.data_collisions),
            data_receptions_after: total(first + GRACE_FRAMES, |frame| frame.data_receptions),
        }
    }
}

/// Several verdicts together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// How many there are.
    pub runs: u64,
    /// How many of the runs converged. The rest is about those alone.
    pub converged: u64,
    /// The latest frame of convergence.
    pub latest_frame: usize,
    /// The total of [`Verdict::slot_changes_after`].
    pub slot_changes: u64,
    /// The total of [`Verdict::data_collisions_after`].
    pub data_collisions: u64,
    /// The total of [`Verdict::data_receptions_after`].
    pub data_receptions: u64,
    frame_sum: u64,
}

impl Summary {
    /// Includes one more run.
    pub fn add(&mut self, verdict: Verdict) {
        self.runs += 1;
        let Some(frame) = verdict.converged_frame else {
            return;
        };
        self.converged += 1;
        self.frame_sum += frame as u64;
        self.latest_frame = self.latest_frame.max(frame);
        self.slot_changes += verdict.slot_changes_after;
        self.data_collisions += verdict.data_collisions_after;
        self.data_receptions += verdict.data_receptions_after;
    }

    /// The mean frame of convergence, if any run converged.
    pub fn mean_frame(&self) -> Option<f64> {
        (self.converged > 0).then(|| self.frame_sum as f64 / self.converged as f64)
    }
}
