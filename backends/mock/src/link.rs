use selfslot_radio::{Lqi, Rng, Rssi};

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

    /// Sets what the receiver reports. It has no effect on delivery.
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

    pub(crate) fn carries(&self, rng: &mut impl Rng) -> bool {
        self.ratio >= 1.0 || f64::from(rng.next_u32()) < self.ratio * f64::from(u32::MAX)
    }
}
