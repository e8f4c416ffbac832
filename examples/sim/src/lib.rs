//! Simulates networks of selfslot MACs.
