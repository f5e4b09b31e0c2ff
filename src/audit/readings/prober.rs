//! Runs the model on the probes of many readings at a time, and on a few draws where those may do.

use super::cubic::{self, Cubics, Fitted, STAGES};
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
    cubics: Option<Cubics>,
}

/// One reading after its probes.
#[derive(Debug)]
pub struct Probed {
    pub spread: Spread,
    pub linear: Linear,
    /// The result, if the probes or a few more draws gave it.
    pub fitted: Option<Fitted>,
    /// The height of the largest step that may lie in the tails.
    pub step: f64,
    /// The model's values at the common probes, and then at the draws so far.
    values: Vec<f64>,
    /// The probes along the linear part, and the model's values there.
    along: Array2<f64>,
    values_along: Vec<f64>,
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
            cubics: None,
        })
    }

    /// Lets a cubic stand for the model, if the sources are few and their moments tame. It would
    /// take a small step for a curve, so the model must be known to be continuous.
    pub fn with_cubics(self, sources: &Sources, seed: Seed) -> Result<Self> {
        let is_suited = (1..=cubic::MOST_SOURCES).contains(&sources.len())
            && sources.are_symmetric()
            && !self.probes.has_heavy_tails();
        let cubics = is_suited.then(|| Cubics::new(sources, &self.probes, seed));
        Ok(Self {
            cubics: cubics.transpose()?,
            ..self
        })
    }

    pub fn probe(
        &self,
        model: Corrected,
        sources: &Sources,
        readings: &[&Reading],
    ) -> Result<Vec<Probed>> {
        let spreads: Vec<_> = readings.iter().map(|own| sources.spread(own)).collect();
        let common = |spread| (spread, self.probes.common.view());
        let values = values_at(model, &spreads.iter().map(common).collect::<Vec<_>>())?;
        let mut all = Vec::with_capacity(readings.len());
        for (spread, values) in spreads.into_iter().zip(values) {
            let linear = match &self.slopes {
                Some(slopes) => slopes.linear(model.model, sources, &spread)?,
                None => self.probes.linear(sources, &values),
            };
            all.push(Probed {
                along: Probes::along(sources, &linear),
                values_along: Vec::new(),
                spread,
                linear,
                fitted: None,
                step: 0.0,
                values,
            });
        }
        let along = all.iter().map(|own| (&own.spread, own.along.view()));
        let values = values_at(model, &along.collect::<Vec<_>>())?;
        for (probed, values) in all.iter_mut().zip(values) {
            probed.values_along = values;
            match self.judge(probed) {
                Finding::Curved { step } => probed.step = step,
                Finding::Linear(summary) => {
                    probed.fitted = Some(Fitted {
                        summary,
                        third_moment: 0.0,
                        draws: 0,
                    });
                }
            }
        }
        if let Some(cubics) = &self.cubics {
            fit_cubics(cubics, model, &mut all)?;
        }
        Ok(all)
    }

    fn judge(&self, probed: &Probed) -> Finding {
        if probed.spread.effects.is_empty() {
            return Finding::Linear(ReplicateSummary {
                mean: probed.values[0],
                u: 0.0,
                error: 0.0,
            });
        }
        let values = [&probed.values[..], &probed.values_along].concat();
        self.probes.judge(&probed.linear, &probed.along, &values)
    }
}

fn fit_cubics(cubics: &Cubics, model: Corrected, all: &mut [Probed]) -> Result<()> {
    let is_open = |probed: &&mut Probed| {
        probed.fitted.is_none() && probed.values.iter().all(|value| value.is_finite())
    };
    for stage in 0..STAGES.len() {
        let open: Vec<_> = all.iter_mut().filter(is_open).collect();
        let draws = open.iter().map(|own| (&own.spread, cubics.draws(stage)));
        let values = values_at(model, &draws.collect::<Vec<_>>())?;
        for (probed, values) in open.into_iter().zip(values) {
            probed.values.extend(values);
            probed.fitted =
                cubics.judge(stage, &probed.values, &probed.along, &probed.values_along);
        }
    }
    Ok(())
}

/// The model's values for each reading at its points. All have equally many.
fn values_at(model: Corrected, readings: &[(&Spread, ArrayView2<f64>)]) -> Result<Vec<Vec<f64>>> {
    let Some((spread, points)) = readings.first() else {
        return Ok(Vec::new());
    };
    let count = points.nrows();
    if count == 0 {
        return Ok(vec![Vec::new(); readings.len()]);
    }
    let width = spread.centre.len();
    let mut values = Vec::with_capacity(readings.len());
    for batch in readings.chunks((MOST_VALUES / (count * width).max(1)).max(1)) {
        let mut rows = Array2::zeros((count * batch.len(), width));
        for ((spread, points), own) in batch.iter().zip(rows.axis_chunks_iter_mut(Axis(0), count)) {
            spread.place(points.view(), own);
        }
        values.extend(model.values(rows.view())?.chunks(count).map(Vec::from));
    }
    Ok(values)
}
