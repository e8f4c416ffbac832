use selfslot_radio::{Lqi, MAX_FRAME_LEN, Rng, Rssi};

use crate::Frame;

/// The bytes on the air besides a frame's own: preamble, SFD, length and FCS.
const OVERHEAD: usize = 8;

/// How a frame's length bears on its chance to cross a [`Link`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LossModel {
    /// Every frame has the link's ratio.
    #[default]
    Flat,
    /// Bits go wrong independently, and the link's ratio is that of the longest frame. One that is
    /// half as long on the air has the square root of the ratio.
    Bits,
}

/// How one node hears another. A link has a direction.
///
/// Every frame on a link interferes at its receiver, whether or not it is delivered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    ratio: f64,
    pub(crate) rssi: Rssi,
    pub(crate) lqi: Lqi,
}

/// A delivery ratio outside 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("a delivery ratio must be from 0 to 1, not {0}")]
pub struct BadRatio(f64);

impl Link {
    /// Delivers every frame that does not collide, at −60 dBm and the best quality.
    pub const PERFECT: Self = Self {
        ratio: 1.0,
        rssi: Rssi::from_dbm(-60),
        lqi: Lqi::new(u8::MAX),
    };

    /// Delivers each frame with probability `ratio`. A ratio of 0 is the same as no link.
    ///
    /// Strength and quality fall with the ratio, to −90 dBm and 0.
    pub fn with_ratio(ratio: f64) -> Result<Self, BadRatio> {
        if !(0.0..=1.0).contains(&ratio) {
            return Err(BadRatio(ratio));
        }
        Ok(Self {
            ratio,
            rssi: Rssi::from_dbm(-90 + (30.0 * ratio) as i8),
            lqi: Lqi::new((255.0 * ratio) as u8),
        })
    }

    /// Sets what the receiver reports. The strength also decides under
    /// [`Collisions::Capture`](crate::Collisions::Capture).
    #[must_use]
    pub const fn with_signal(mut self, rssi: Rssi, lqi: Lqi) -> Self {
        self.rssi = rssi;
        self.lqi = lqi;
        self
    }

    /// The share of frames delivered when nothing collides.
    pub const fn ratio(&self) -> f64 {
        self.ratio
    }

    /// The strength that the receiver reports.
    pub const fn rssi(&self) -> Rssi {
        self.rssi
    }

    /// The quality that the receiver reports.
    pub const fn lqi(&self) -> Lqi {
        self.lqi
    }

    pub(crate) fn carries(&self, frame: &Frame, model: LossModel, rng: &mut impl Rng) -> bool {
        if self.ratio >= 1.0 {
            return true;
        }
        let chance = match model {
            LossModel::Flat => self.ratio,
            LossModel::Bits => {
                let on_air = |len: usize| (len + OVERHEAD) as f64;
                libm::pow(
                    self.ratio,
                    on_air(frame.bytes().len()) / on_air(MAX_FRAME_LEN),
                )
            }
        };
        f64::from(rng.next_u32()) < chance * f64::from(u32::MAX)
    }
}
