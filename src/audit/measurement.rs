//! A measurement with a calibrated model: the inputs' uncertainty beside the model's own
//! (Angrisani et al., III-C).

use super::{Coverage, Curve};
use crate::Result;
use crate::error::{bail, error};
use crate::learn::Domain;
use crate::model::{Model, evaluate_checked};
use crate::progress::Progress;
use crate::propagate::{
    Conformity, Histogram, Limits, Method, MonteCarlo, OrderStatistics, Propagation, ReportedResult,
};
use crate::quantity::statistics;
use crate::quantity::{Distribution, Joint, Sampler, Seed, json};
use ndarray::{Array2, ArrayView2, Axis};
use serde::Serialize;

/// A reference value of the measurand, with its standard uncertainty.
#[derive(Debug, Clone, Copy)]
pub struct Reference {
    pub value: f64,
    pub u: f64,
}

/// The inputs of one measurement.
pub struct MeasurementInputs {
    pub name: String,
    pub inputs: Joint,
    pub reference: Option<Reference>,
}

/// A model with all that its calibration found.
pub struct Instrument<'a> {
    pub model: &'a dyn Model,
    pub curve: &'a Curve,
    pub coverage: &'a Coverage,
    pub domain: &'a Domain,
    pub conventional: Option<&'a dyn Model>,
    pub limits: Option<&'a Limits>,
}

/// The result set beside one obtained another way.
#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub estimate: f64,
    pub u: f64,
    pub difference: f64,
    pub u_difference: f64,
    /// |difference| over its expanded uncertainty; up to 1 is compatible (VIM 2.47).
    #[serde(serialize_with = "json::serialize")]
    pub normalised_error: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct InputRow {
    pub name: String,
    pub unit: String,
    pub value: f64,
    pub u: f64,
    /// |c|·u, by differences through model and correction.
    pub contribution: f64,
    pub calibrated_range: [f64; 2],
    pub in_range: bool,
    /// The share of its draws that lie beyond that range by more than a tenth of its width.
    pub share_extrapolated: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Measurement {
    pub name: String,
    pub estimate: f64,
    pub u_physical: f64,
    pub u_model: f64,
    pub u_model_of_mean: f64,
    pub u_combined: f64,
    /// The parts of u_model, which add in quadrature.
    pub u_scatter: f64,
    pub u_line: f64,
    pub u_references: f64,
    /// For an ensemble, the spread of its members.
    pub u_epistemic: Option<f64>,
    /// u_model/u_physical
    #[serde(serialize_with = "json::serialize")]
    pub ratio: f64,
    /// From the inputs and the model together.
    pub interval: [f64; 2],
    pub physical_interval: [f64; 2],
    /// From the calibration's errors alone.
    #[serde(serialize_with = "json::interval")]
    pub conformal_interval: [f64; 2],
    pub draws: usize,
    /// The standard error of u_physical, from the finite number of draws.
    pub se_u_physical: Option<f64>,
    pub conventional: Option<Comparison>,
    pub reference: Option<Comparison>,
    /// With the tolerance limits, from the inputs and the model together.
    pub conformity: Option<Conformity>,
    pub inputs: Vec<InputRow>,
    /// How far the inputs together are from those of the calibration; see [`Domain::distance`].
    pub domain_distance: f64,
    #[serde(skip)]
    pub domain_finding: String,
    pub histogram: Option<Histogram>,
    pub combined_histogram: Option<Histogram>,
}

/// The corrected model and the conventional one as a single model, so both see the same draws.
struct SideBySide<'a> {
    curve: &'a Curve,
    /// Each model, with the columns of its inputs.
    models: Vec<(&'a dyn Model, Vec<usize>)>,
    inputs: Vec<String>,
    outputs: Vec<String>,
}

impl Model for SideBySide<'_> {
    fn inputs(&self) -> &[String] {
        &self.inputs
    }

    fn outputs(&self) -> &[String] {
        &self.outputs
    }

    fn evaluate(&self, rows: ArrayView2<f64>) -> Result<Array2<f64>> {
        let mut values = Array2::zeros((rows.nrows(), self.models.len()));
        for (mut output, (model, columns)) in values.columns_mut().into_iter().zip(&self.models) {
            output
                .assign(&evaluate_checked(*model, rows.select(Axis(1), columns).view())?.column(0));
        }
        values
            .column_mut(0)
            .mapv_inplace(|prediction| self.curve.correct(prediction));
        Ok(values)
    }
}

impl Instrument<'_> {
    fn side_by_side(&self, joint: &Joint) -> Result<SideBySide<'_>> {
        let inputs: Vec<_> = joint
            .inputs
            .iter()
            .map(|input| input.name.clone())
            .collect();
        let column = |name: &String| {
            inputs
                .iter()
                .position(|known| known == name)
                .ok_or_else(|| {
                    error!("the measurement has no value for `{name}`; add [inputs.{name}]")
                })
        };
        let models = [Some(self.model), self.conventional]
            .into_iter()
            .flatten()
            .map(|model| {
                Ok((
                    model,
                    model.inputs().iter().map(column).collect::<Result<_>>()?,
                ))
            });
        let models = models.collect::<Result<Vec<_>>>()?;
        let outputs = models
            .iter()
            .zip(["", " (conventional)"])
            .map(|((model, _), mark)| format!("{}{mark}", model.outputs()[0]))
            .collect();
        Ok(SideBySide {
            curve: self.curve,
            models,
            inputs,
            outputs,
        })
    }

    pub fn measure(
        &self,
        stated: &MeasurementInputs,
        propagation: &Propagation,
        seed: Seed,
        progress: &dyn Progress,
        warnings: &mut Vec<String>,
    ) -> Result<Measurement> {
        let joint = &stated.inputs;
        let both = self.side_by_side(joint)?;
        let sample = propagation.run(&both, joint, seed, progress)?;
        let physical = MonteCarlo::of(&sample, 0, propagation.coverage);
        let (Some(estimate), Some(u_physical), true) = (
            physical.mean,
            physical.u,
            sample.fewest_dof.iter().all(|&dof| dof > 2.0),
        ) else {
            bail!(
                "the audit needs a standard uncertainty from the inputs, but {}",
                sample.warnings.last().map_or("", String::as_str)
            );
        };
        let (u_model, [u_scatter, u_line, u_references]) = (
            self.curve.u_model(estimate),
            self.curve.u_model_parts(estimate),
        );
        let u_combined = u_physical.hypot(u_model);

        let corrected = &sample.outputs[0];
        let mut combined = vec![0.0; corrected.len()];
        Distribution::t(self.curve.dof())
            .fill(&mut combined, &mut seed.child("model error").generator())?;
        combined
            .iter_mut()
            .zip(corrected)
            .for_each(|(error, y)| *error = y + u_model * *error);
        let ranked = OrderStatistics::new(&combined, propagation.coverage);
        let interval = ranked.symmetric_interval();
        let result = ReportedResult {
            method: Method::MonteCarlo,
            value: estimate,
            u: Some(u_combined),
            interval,
        };

        let k = self.curve.coverage_factor(propagation.coverage);
        let compare = |other: f64, u: f64, u_difference: f64| {
            let difference = estimate - other;
            Comparison {
                estimate: other,
                u,
                difference,
                u_difference,
                normalised_error: quotient(difference.abs(), k * u_difference),
            }
        };
        // The inputs' errors are common to both models, and cancel in the difference.
        let conventional = sample.outputs.get(1).map(|other| {
            let differences: Vec<_> = corrected.iter().zip(other).map(|(a, b)| a - b).collect();
            compare(
                statistics::mean(other),
                statistics::standard_deviation(other),
                u_model.hypot(statistics::standard_deviation(&differences)),
            )
        });

        let inputs = self.input_rows(&both, joint, seed)?;
        let (values, uncertainties): (Vec<_>, Vec<_>) =
            inputs.iter().map(|input| (input.value, input.u)).unzip();
        warnings.extend(
            sample
                .warnings
                .iter()
                .cloned()
                .chain(physical.instability(&both.outputs[0]))
                .chain(self.model.cautions(&values, &uncertainties)),
        );
        let reach = if self.coverage.conformal_factor.is_finite() {
            self.coverage.conformal_factor * u_model
        } else {
            f64::INFINITY
        };
        let members = self
            .model
            .members(ndarray::aview1(&values).insert_axis(Axis(0)))?;
        let members: Vec<_> = members
            .iter()
            .filter_map(|member| member.first().copied())
            .collect();
        Ok(Measurement {
            name: stated.name.clone(),
            estimate,
            u_physical,
            u_model,
            u_model_of_mean: self.curve.u_model_of_mean(estimate),
            u_combined,
            u_scatter,
            u_line,
            u_references,
            u_epistemic: (members.len() > 1)
                .then(|| statistics::standard_deviation(&members) / self.curve.gain()),
            ratio: quotient(u_model, u_physical),
            interval,
            physical_interval: physical.interval,
            conformal_interval: [estimate - reach, estimate + reach],
            draws: physical.draws,
            se_u_physical: physical.standard_errors.u,
            conventional,
            reference: stated.reference.map(|reference| {
                compare(reference.value, reference.u, u_combined.hypot(reference.u))
            }),
            domain_distance: self.domain.distance(&values, 0.0),
            domain_finding: self.domain.finding(&values),
            conformity: self
                .limits
                .map(|limits| limits.assess(&combined, None, &result)),
            inputs,
            histogram: physical.histogram,
            combined_histogram: ranked.histogram(),
        })
    }

    fn input_rows(&self, both: &SideBySide, joint: &Joint, seed: Seed) -> Result<Vec<InputRow>> {
        let draws = Sampler::new(joint, Default::default()).draw(10_000, &mut seed.generator())?;
        let uncertainties = joint.uncertainties();
        let slopes = both.sensitivities(&joint.estimates(), &uncertainties)?;
        let row = |(place, &column): (usize, &usize)| {
            let [low, high] = self.domain.accepted_range(place);
            let (input, u) = (&joint.inputs[column], uncertainties[column]);
            let (name, unit, contribution) = (
                input.name.clone(),
                input.unit.clone(),
                (slopes[[0, column]] * u).abs(),
            );
            let is_beyond =
                |x: &&f64| high > low && (**x - low.midpoint(high)).abs() > 0.6 * (high - low);
            InputRow {
                share_extrapolated: draws.column(column).iter().filter(is_beyond).count() as f64
                    / draws.nrows() as f64,
                name,
                unit,
                value: input.value,
                u,
                contribution,
                calibrated_range: self.domain.ranges[place],
                in_range: (low..=high).contains(&input.value),
            }
        };
        Ok(both.models[0].1.iter().enumerate().map(row).collect())
    }
}

/// A ratio in which nothing over nothing is 0.
fn quotient(numerator: f64, denominator: f64) -> f64 {
    if numerator == 0.0 {
        0.0
    } else {
        numerator / denominator
    }
}
