//! Draws for readings of many inputs. The linear part is a control variate: its variance is known,
//! so the draws only have to find that of the rest. Matched draws would have to outnumber the
//! sources sixteen times.

use super::spread::{Linear, Sources};
use crate::Result;
use crate::quantity::statistics::mean;
use crate::quantity::{Moments, ReplicateSummary, Sampler, Seed};
use ndarray::{Array2, ArrayView2};
use std::sync::OnceLock;

/// The draws that are made, and handed to the model, at a time.
pub const BLOCK: usize = 250;

/// The same draws for every reading. A block is made when a reading first needs it.
#[derive(Debug)]
pub struct Blocks<'a> {
    sampler: Sampler<'a>,
    seed: Seed,
    /// A row for each draw. Single precision halves their memory.
    made: Vec<OnceLock<Array2<f32>>>,
}

impl<'a> Blocks<'a> {
    pub fn new(sampler: Sampler<'a>, most_draws: usize, seed: Seed) -> Self {
        Self {
            sampler,
            seed,
            made: vec![OnceLock::new(); most_draws.div_ceil(BLOCK)],
        }
    }

    pub fn get(&self, sources: &Sources, number: usize) -> Result<ArrayView2<'_, f32>> {
        if let Some(block) = self.made[number].get() {
            return Ok(block.view());
        }
        let mut generator = self.seed.nth(number).generator();
        let drawn = self.sampler.sources(BLOCK, &mut generator)?;
        let block = Array2::from_shape_fn((BLOCK, sources.len()), |(draw, source)| {
            sources.within_limits(source, drawn[source][draw] / sources.scales[source]) as f32
        });
        Ok(self.made[number].get_or_init(|| block).view())
    }
}

/// The model's values and those of its linear part, draw by draw.
#[derive(Debug)]
pub struct Controlled {
    loadings: ndarray::Array1<f32>,
    controls: Vec<f64>,
    pub values: Vec<f64>,
}

impl Controlled {
    pub fn new(linear: &Linear) -> Self {
        Self {
            loadings: linear.loadings.mapv(|loading| loading as f32),
            controls: Vec::new(),
            values: Vec::new(),
        }
    }

    pub fn add(&mut self, block: ArrayView2<f32>, values: Vec<f64>) {
        let controls = block.rows().into_iter().map(|z| z.dot(&self.loadings));
        self.controls.extend(controls.map(f64::from));
        self.values.extend(values);
    }

    /// The values are regressed on the control, whose true mean is 0 and whose true variance is 1.
    pub fn summary(&self) -> ReplicateSummary {
        let values = Moments::of(&self.values);
        let controls = Moments::of(&self.controls);
        let centred = || {
            let pairs = self.controls.iter().zip(&self.values);
            pairs.map(|(x, y)| (x - controls.mean, y - values.mean))
        };
        let products: f64 = centred().map(|(x, y)| x * y).sum();
        let squares: f64 = centred().map(|(x, _)| x * x).sum();
        let gain = if squares > 0.0 {
            products / squares
        } else {
            0.0
        };
        // What each draw adds to the variance beyond the linear part.
        let excess = |(x, y): (f64, f64)| y * y - (gain * x).powi(2);
        let excesses: Vec<_> = centred().map(excess).collect();
        let variance = gain * gain + mean(&excesses).max(0.0);
        let u = variance.sqrt();
        ReplicateSummary {
            mean: values.mean - gain * controls.mean,
            u,
            error: (variance + Moments::of(&excesses).standard_error()).sqrt() - u,
        }
    }
}
