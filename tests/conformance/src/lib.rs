//! Checks a radio backend against the contracts of the selfslot MAC.
