//! The preprocessing of a spectrum: the standard normal variate (SNV), and Savitzky and Golay's
//! filter. Both act on each row by itself, and are part of the model, so draws pass through them.

use crate::quantity::statistics;
use nalgebra::DMatrix;
use ndarray::{Array2, ArrayViewMut1, aview1, s};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Replaces each band by the value or a derivative of a polynomial that is fitted to the bands
/// around it. Bands near an end take it from the polynomial of the first or the last window.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SavitzkyGolay {
    /// A row of the window's weights for each place in the window.
    weights: Array2<f64>,
}

impl SavitzkyGolay {
    /// The window is odd and longer than `degree`. A derivative is per band.
    pub fn new(window: usize, degree: usize, derivative: usize) -> Option<Self> {
        // Positions from −1 to 1 keep the powers well conditioned.
        let half = (window / 2) as f64;
        let position = |place: usize| place as f64 / half - 1.0;
        let powers = DMatrix::from_fn(window, degree + 1, |place, power| {
            position(place).powi(power as i32)
        });
        let derivatives = DMatrix::from_fn(window, degree + 1, |place, power| {
            let Some(left) = power.checked_sub(derivative) else {
                return 0.0;
            };
            let factor: f64 = (left + 1..=power).map(|k| k as f64 / half).product();
            factor * position(place).powi(left as i32)
        });
        let weights = derivatives * powers.pseudo_inverse(f64::EPSILON).ok()?;
        Some(Self {
            weights: Array2::from_shape_fn((window, window), |at| weights[at]),
        })
    }

    fn apply(&self, bands: &[f64]) -> Vec<f64> {
        let window = self.weights.nrows();
        let filtered = |band: usize| {
            let start = band.saturating_sub(window / 2).min(bands.len() - window);
            let around = aview1(&bands[start..start + window]);
            self.weights.row(band - start).dot(&around)
        };
        (0..bands.len()).map(filtered).collect()
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Preprocessing {
    /// The inputs that form the spectrum. Others pass unchanged.
    pub bands: Range<usize>,
    /// Whether each spectrum first gets the mean 0 and the standard deviation 1.
    pub snv: bool,
    pub filter: Option<SavitzkyGolay>,
}

impl Preprocessing {
    pub fn apply(&self, mut rows: Array2<f64>) -> Array2<f64> {
        let mut spectra = rows.slice_mut(s![.., self.bands.clone()]);
        (spectra.rows_mut().into_iter()).for_each(|spectrum| self.apply_to(spectrum));
        rows
    }

    fn apply_to(&self, mut spectrum: ArrayViewMut1<f64>) {
        let mut bands = spectrum.to_vec();
        if self.snv {
            let mean = statistics::mean(&bands);
            let spread = statistics::standard_deviation(&bands);
            // Rounding may leave a flat spectrum a spread, but it has no variate.
            let is_flat = bands.iter().all(|&band| band == bands[0]);
            let weight = if is_flat { f64::NAN } else { spread.recip() };
            (bands.iter_mut()).for_each(|band| *band = (*band - mean) * weight);
        }
        if let Some(filter) = &self.filter {
            bands = filter.apply(&bands);
        }
        spectrum.assign(&aview1(&bands));
    }

    pub fn is_well_formed(&self, inputs: usize) -> bool {
        let fits = |filter: &SavitzkyGolay| {
            filter.weights.is_square() && (1..=self.bands.len()).contains(&filter.weights.nrows())
        };
        !self.bands.is_empty() && self.bands.end <= inputs && self.filter.as_ref().is_none_or(fits)
    }
}
