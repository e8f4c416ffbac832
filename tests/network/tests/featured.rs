//! The scenarios of `network/`, with a key, acknowledgements and sleep.

mod network {
    pub(crate) mod any_state;
    pub(crate) mod application;
    pub(crate) mod bad_nodes;
    pub(crate) mod busy_hosts;
    pub(crate) mod clock_faults;
    pub(crate) mod convergence;
    pub(crate) mod joining;
    pub(crate) mod motion;
    pub(crate) mod node_faults;
    pub(crate) mod noise;
    pub(crate) mod overload;
    pub(crate) mod quirks;
    pub(crate) mod scene;
    pub(crate) mod sites;
    pub(crate) mod strangers;
    pub(crate) mod weak_links;
}

use network::{quirks, scene, sites};

const HAS_FEATURES: bool = true;
