//! Runs the model on the probes of many readings at a time.

use super::probes::{Finding, Probes};
use super::slopes::Slopes;
use super::spread::{Linear, Sources, Spread};
use super::{Corrected, Reading};
use crate::Result;
use crate::model::Model;
use crate::quantity::{ReplicateSummary, Sampler, Seed};
use ndarray::{Array2, ArrayView2, Axis};

/// The most input values that the model is handed at a time, unless one reading has more.
const MOST_VALUES: usize = 350_000;

#[derive(Debug)]
pub struct Prober {
    probes: Probes,
    /// None where the probes along each source give them.
    slopes: Option<Slopes>,
}

/// One reading after its probes.
#[derive(Debug)]
pub struct Probed {
    pub spread: Spread,
    pub linear: Linear,
    pub finding: Finding,
}

impl Prober {
    /// `wide` holds the calibrated range of each input, if they are too many to probe singly.
    pub fn new(
        model: &dyn Model,
        sources: &Sources,
        sampler: &Sampler,
        wide: Option<&[[f64; 2]]>,
        seed: Seed,
    ) -> Result<Self> {
        Ok(Self {
            probes: Probes::new(sources, sampler, wide.is_none(), seed)?,
            slopes: wide.map(|ranges| Slopes::of(model, ranges, seed.child("slopes"))),
        })
    }

    pub fn probe(
        &self,
        model: Corrected,
        sources: &Sources,
        readings: &[&Reading],
    ) -> Result<Vec<Probed>> {
        let each = (self.probes.common.nrows() * sources.width).max(1);
        let mut probed = Vec::with_capacity(readings.len());
        let spreads: Vec<_> = readings.iter().map(|own| sources.spread(own)).collect();
        let mut common = Vec::new();
        for batch in spreads.chunks((MOST_VALUES / each).max(1)) {
            common.extend(values_at(model, batch, |_| self.probes.common.view())?);
        }
        let common = common.chunks(self.probes.common.nrows());
        let linear = |(spread, values)| match &self.slopes {
            Some(slopes) => slopes.linear(model.model, sources, spread),
            None => Ok(self.probes.linear(sources, values)),
        };
        let linears = spreads.iter().zip(common.clone()).map(linear);
        let linears = linears.collect::<Result<Vec<_>>>()?;
        let along = |linear| Probes::along(sources, linear);
        let along: Vec<_> = linears.iter().map(along).collect();
        let further = values_at(model, &spreads, |place| along[place].view())?;
        let values = common.zip(further.chunks(Probes::ALONG));
        let parts = spreads.into_iter().zip(linears).zip(&along);
        for (((spread, linear), along), (common, further)) in parts.zip(values) {
            let finding = if spread.effects.is_empty() {
                exact(common[0])
            } else {
                let values = [common, further].concat();
                self.probes.judge(&linear, along, &values)
            };
            probed.push(Probed {
                spread,
                linear,
                finding,
            });
        }
        Ok(probed)
    }
}

/// Where no input is uncertain.
fn exact(value: f64) -> Finding {
    Finding::Linear(ReplicateSummary {
        mean: value,
        u: 0.0,
        error: 0.0,
    })
}

/// The values at each reading's `points`, reading after reading. All have equally many.
fn values_at<'a>(
    model: Corrected,
    spreads: &[Spread],
    points: impl Fn(usize) -> ArrayView2<'a, f64>,
) -> Result<Vec<f64>> {
    let Some(first) = spreads.first() else {
        return Ok(Vec::new());
    };
    let count = points(0).nrows();
    let mut rows = Array2::zeros((count * spreads.len(), first.centre.len()));
    for (place, own) in rows.axis_chunks_iter_mut(Axis(0), count).enumerate() {
        spreads[place].place(points(place), own);
    }
    model.values(rows.view())
}
