//! The colours of figures.

use serde::{Deserialize, Serialize};

/// Red, green and blue.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Colour(pub [u8; 3]);

// Okabe and Ito's colours, which stay distinct with every kind of colour blindness.
pub const BLUE: Colour = Colour([0, 114, 178]);
pub const RED: Colour = Colour([213, 94, 0]);
pub const GREEN: Colour = Colour([0, 158, 115]);
pub const ORANGE: Colour = Colour([230, 159, 0]);
pub const SKY: Colour = Colour([86, 180, 233]);
pub const PALETTE: [Colour; 6] = [BLUE, RED, GREEN, ORANGE, Colour([204, 121, 167]), SKY];
/// For an area that lines are drawn over.
pub const PALE: Colour = Colour([160, 213, 243]);
pub const BLACK: Colour = Colour([0; 3]);
pub const GREY: Colour = Colour([130; 3]);
pub const FAINT: Colour = Colour([228; 3]);
pub const WHITE: Colour = Colour([255; 3]);

/// The share of each primary in the brightness that the eye sees (ITU-R BT.601).
const LUMA: [f64; 3] = [0.299, 0.587, 0.114];

impl Colour {
    /// The grey that is as bright.
    pub fn grey(self) -> Self {
        let parts = self.0.iter().zip(LUMA);
        let luma: f64 = parts.map(|(&part, share)| f64::from(part) * share).sum();
        Self([luma.round() as u8; 3])
    }

    /// From white at a `strength` of 0 to the colour itself at 1.
    pub fn tint(self, strength: f64) -> Self {
        let mix = |full: u8| (255.0 - strength * f64::from(255 - full)).round() as u8;
        Self(self.0.map(mix))
    }

    pub fn is_grey(self) -> bool {
        let [red, green, blue] = self.0;
        red == green && green == blue
    }
}
