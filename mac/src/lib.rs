//! Self-stabilizing TDMA for IEEE 802.15.4, with no coordinator and no time source.
