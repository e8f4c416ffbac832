//! The checks. Each is a function named after what it shows; `catalogue.rs` lists them.

mod clock;
mod frames;
mod interrupt;
mod network;
mod receiving;
mod rng;
mod sending;
mod sleeping;
mod sniffed;
mod states;
mod timer;
mod timing;

pub(crate) use self::{
    clock::*, frames::*, interrupt::*, network::*, receiving::*, rng::*, sending::*, sleeping::*,
    sniffed::*, states::*, timer::*, timing::*,
};
