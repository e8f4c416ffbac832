//! A selfslot node for the Raspberry Pi.
