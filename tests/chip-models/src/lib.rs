//! Register-level models of the AT86RF233 and the CC2520.
