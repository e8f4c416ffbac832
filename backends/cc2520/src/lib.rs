//! CC2520 driver for the selfslot MAC, on embedded-hal.
