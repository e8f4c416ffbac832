//! The checks. Each is a function named after what it shows; `catalogue.rs` lists them.

mod clock;
mod frames;
mod network;
mod receiving;
mod rng;
mod sending;
mod sniffed;
mod states;
mod timing;

pub(crate) use self::{
    clock::*, frames::*, network::*, receiving::*, rng::*, sending::*, sniffed::*, states::*,
    timing::*,
};
