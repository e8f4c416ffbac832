//! The selfslot MAC on Linux: spidev, GPIO, a run loop and a virtual air.
