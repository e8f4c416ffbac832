//! Scenario tests on networks of selfslot MACs.
