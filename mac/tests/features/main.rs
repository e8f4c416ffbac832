//! Security, acknowledgements and sleep, on small networks in the mock medium.

mod acks;
mod cipher;
mod net;
mod replays;
mod security;
mod shared;
mod sleep;
