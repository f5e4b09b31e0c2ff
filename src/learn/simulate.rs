//! Generates data from a forward model: the measurand is set, other quantities are drawn, and
//! equations give the readings.

use super::Dataset;
use crate::Result;
use crate::error::bail;
use crate::model::{Equations, Model};
use crate::quantity::rounding::number;
use crate::quantity::{Joint, Sampler, Seed};

#[derive(Debug)]
pub struct Simulation {
    /// The drawn quantities. The first input stands for the measurand.
    pub draws: Joint,
    /// From those to the inputs of the model under audit.
    pub readings: Equations,
}

impl Simulation {
    /// `instances` rows for each of `levels`.
    pub fn generate(
        &self,
        levels: &[f64],
        instances: usize,
        origin: &str,
        seed: Seed,
    ) -> Result<Dataset> {
        let references: Vec<_> = levels
            .iter()
            .flat_map(|&level| std::iter::repeat_n(level, instances))
            .collect();
        let mut drawn = Sampler::new(&self.draws, Default::default())
            .draw(references.len(), &mut seed.generator())?;
        drawn.column_mut(0).assign(&ndarray::aview1(&references));
        let readings = self.readings.evaluate(drawn.view())?;
        let inputs = readings.as_standard_layout().into_owned();
        let names = self.readings.outputs().to_vec();
        let measurand = self.draws.inputs[0].name.clone();
        let undefined = inputs.indexed_iter().find(|(_, value)| !value.is_finite());
        if let Some(((row, column), _)) = undefined {
            bail!(
                "the simulation gives no finite `{}` at {measurand} = {}; \
                 check its equations and ranges",
                names[column],
                number(references[row])
            );
        }
        let lines = (1..=references.len() as u64).collect();
        Ok(Dataset {
            names,
            measurand,
            inputs,
            references,
            origin: origin.into(),
            lines,
            ..Dataset::default()
        })
    }
}
