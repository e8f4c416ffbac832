use std::{fmt, io};

use selfslot::{ConfigError, SendError};

/// Why a radio could not be opened, or a [`Node`](crate::Node) could not do as asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The host, the wiring or a radio setting needs mending.
    #[error(transparent)]
    Setup(#[from] Problem),

    /// The MAC's settings are impossible, or do not suit the radio.
    #[error(transparent)]
    Config(#[from] ConfigError),

    /// A payload is too long, or its destination cannot exist.
    #[error(transparent)]
    Send(#[from] SendError),

    /// The node has stopped. If it did so by itself, [`Node::stop`](crate::Node::stop) tells why.
    #[error("the node has stopped")]
    Stopped,

    /// The operating system or the radio failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Something wrong with the set-up, and what to do about it. It prints as what is wrong.
///
/// Both texts are for people, and may change between releases. File names in them are escaped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{what}")]
pub struct Problem {
    what: String,
    advice: String,
    pub(crate) subject: Option<Subject>,
}

impl Problem {
    pub(crate) fn new(what: impl Into<String>, advice: impl Into<String>) -> Self {
        Self {
            what: what.into(),
            advice: advice.into(),
            subject: None,
        }
    }

    /// What to do about it.
    pub fn advice(&self) -> &str {
        &self.advice
    }

    /// Which check of a radio's hardware found it, if one did.
    pub fn subject(&self) -> Option<Subject> {
        self.subject
    }
}

/// Something that must be in order before a radio on spidev works.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// The settings suit the chip.
    Settings,
    /// No overlay has given the chip to a kernel driver.
    Overlay,
    /// The SPI device exists, and may be used.
    SpiDevice,
    /// The GPIO chip exists, and may be used.
    GpioChip,
    /// The pins are free.
    Pins,
    /// The right chip answers.
    Identity,
    /// The interrupt line rises, and is timestamped on the right clock.
    InterruptLine,
    /// A whole frame crosses the bus intact, and in time.
    FrameBuffer,
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Settings => "settings",
            Self::Overlay => "kernel overlay",
            Self::SpiDevice => "SPI device",
            Self::GpioChip => "GPIO chip",
            Self::Pins => "pins",
            Self::Identity => "chip identity",
            Self::InterruptLine => "interrupt line",
            Self::FrameBuffer => "frame buffer",
        })
    }
}
