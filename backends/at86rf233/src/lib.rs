//! AT86RF233 driver for the selfslot MAC, on embedded-hal.
