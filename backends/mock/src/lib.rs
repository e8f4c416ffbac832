//! A deterministic radio medium in virtual time, for testing selfslot applications.
