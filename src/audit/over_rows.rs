//! u_physical beside u_model at every calibration row, for inputs that have no value of their own.

use super::clusters::Clusters;
use super::components::place_of_median;
use super::readings::{Drawing, Reading, ReadingEvaluator, ReadingResult};
use super::{Criteria, Curve, InputComponent, InputCorrelations, MedianReading};
use crate::Result;
use crate::error::bail;
use crate::learn::{Dataset, pick};
use crate::model::Model;
use crate::quantity::statistics::{self, extent, mean, quotient};
use crate::quantity::{Joint, Sampling, Seed, Size, json};
use rayon::prelude::*;
use serde::Serialize;

/// This many rows, chosen at random, give a share to 1 %.
const MOST_ROWS: usize = 10_000;
/// For a row that is not linear, these give u_physical to a few per cent, which averages out in a share.
const DRAWS: usize = 256;
const ROWS_PER_TASK: usize = 64;
const SLICES: usize = 10;
/// A quantity tells where the assumption holds if it explains this much of the variance of that,
/// beyond what chance gives.
const LEAST_EXPLAINED: f64 = 0.1;
const MOST_QUANTITIES: usize = 3;
/// The quantiles that leave out the few most unusual rows.
const TAIL: f64 = 0.05;

/// How a figure varies over the rows: its 5 % quantile, median and 95 % quantile.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Quantiles {
    #[serde(serialize_with = "json::serialize")]
    pub low: f64,
    #[serde(serialize_with = "json::serialize")]
    pub median: f64,
    #[serde(serialize_with = "json::serialize")]
    pub high: f64,
}

impl Quantiles {
    fn of(rows: &[RowResult], figure: fn(&RowResult) -> f64) -> Self {
        let sorted = statistics::sorted(rows.iter().map(figure).collect());
        // No interpolation, since a ratio may be infinite.
        let at = |p: f64| sorted[(p * (sorted.len() - 1) as f64).round() as usize];
        Self {
            low: at(TAIL),
            median: at(0.5),
            high: at(1.0 - TAIL),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct RowResult {
    pub estimate: f64,
    pub u_physical: f64,
    pub u_model: f64,
    pub u_scatter: f64,
    pub u_combined: f64,
    /// That of u_model where noise was taken out, and otherwise u_model.
    pub upper_limit: f64,
    /// That limit over u_physical.
    pub ratio: f64,
    pub is_negligible: bool,
}

impl RowResult {
    fn new(result: &ReadingResult, criteria: &Criteria) -> Self {
        let upper_limit = result.budget.upper_limit();
        let ratio = quotient(upper_limit, result.u_physical);
        Self {
            upper_limit,
            u_scatter: result.budget.scatter.u,
            estimate: result.estimate,
            u_physical: result.u_physical,
            u_model: result.u_model,
            u_combined: result.u_combined,
            ratio,
            is_negligible: ratio <= criteria.negligible,
        }
    }
}

fn share(rows: &[RowResult], holds: impl Fn(&RowResult) -> bool) -> f64 {
    rows.iter().filter(|row| holds(row)).count() as f64 / rows.len() as f64
}

/// The rows in a tenth of a quantity's values, or in one category.
#[derive(Debug, Clone, Serialize)]
pub struct Slice {
    /// None for a category.
    pub range: Option<[f64; 2]>,
    pub category: Option<String>,
    pub rows: usize,
    /// The medians.
    pub u_physical: f64,
    pub u_model: f64,
    pub share_negligible: f64,
}

/// The slices along one input, or along the estimate.
#[derive(Debug, Clone, Serialize)]
pub struct Along {
    pub name: String,
    pub slices: Vec<Slice>,
    /// The quantity's value in each row.
    #[serde(skip)]
    pub values: Vec<f64>,
}

impl Along {
    /// `categories` is empty for a quantity. Rows in which the value is missing are in no slice.
    fn new(name: &str, values: Vec<f64>, categories: &[String], rows: &[RowResult]) -> Self {
        let known: Vec<_> = (0..rows.len())
            .filter(|&row| !values[row].is_nan())
            .collect();
        let clusters = if categories.is_empty() {
            Clusters::in_blocks(&pick(&values, &known), SLICES)
        } else {
            Clusters::of_labels(
                &known
                    .iter()
                    .map(|&row| values[row] as usize)
                    .collect::<Vec<_>>(),
            )
        };
        let slice = |places: Vec<usize>| {
            let members = pick(&known, &places);
            let own = pick(rows, &members);
            let range = statistics::extent(pick(&values, &members));
            Slice {
                range: categories.is_empty().then_some(range),
                category: categories.get(values[members[0]] as usize).cloned(),
                rows: own.len(),
                u_physical: Quantiles::of(&own, |row| row.u_physical).median,
                u_model: Quantiles::of(&own, |row| row.u_model).median,
                share_negligible: share(&own, |row| row.is_negligible),
            }
        };
        Self {
            name: name.into(),
            slices: clusters.members().into_iter().map(slice).collect(),
            values,
        }
    }

    /// The share of the variance of the verdict by row that lies between the slices, less what
    /// chance gives.
    fn explained(&self, overall: f64) -> f64 {
        let square = |slice: &Slice| slice.rows as f64 * (slice.share_negligible - overall).powi(2);
        let between: f64 = self.slices.iter().map(square).sum();
        let by_chance = self.slices.len() as f64 - 1.0;
        (quotient(between, overall * (1.0 - overall)) - by_chance) / self.values.len() as f64
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct OverRows {
    /// Those that were judged.
    pub rows: usize,
    /// Those for whose draws the model has no value.
    pub rows_undefined: usize,
    pub draws: usize,
    /// The share of the rows on which the GUM's assumption holds.
    pub share_negligible: f64,
    /// The share on which u_combined meets the target, if there is one.
    pub share_within_target: Option<f64>,
    pub u_physical: Quantiles,
    pub u_model: Quantiles,
    pub u_combined: Quantiles,
    pub ratio: Quantiles,
    pub median_reading: MedianReading,
    /// Of the inputs of that reading.
    pub components: Vec<InputComponent>,
    pub input_correlations: InputCorrelations,
    /// The quantities that tell where the assumption holds, the most telling first.
    pub along: Vec<Along>,
    #[serde(skip)]
    pub each: Vec<RowResult>,
}

/// A calibrated model, with the uncertainties of its inputs in their order.
#[derive(Debug)]
pub struct RowJudge<'a> {
    pub model: &'a dyn Model,
    pub curve: &'a Curve,
    pub inputs: &'a Joint,
    pub criteria: &'a Criteria,
    /// The coverage probability.
    pub probability: f64,
}

impl RowJudge<'_> {
    pub fn judge(&self, data: &Dataset, seed: Seed) -> Result<OverRows> {
        let mut chosen = seed.child("rows").permutation(data.len());
        chosen.truncate(MOST_ROWS);
        chosen.sort_unstable();
        let mut defined = Vec::new();
        let mut each = Vec::new();
        let mut readings = Vec::new();
        for (&row, result) in chosen.iter().zip(self.results(data, &chosen, seed)?) {
            if let Some(result) = result {
                defined.push(row);
                each.push(RowResult::new(&result, self.criteria));
                readings.push(MedianReading {
                    estimate: result.estimate,
                    u: result.u_combined,
                    expanded: result.expanded,
                    k: result.k,
                    dof: result.dof,
                });
            }
        }
        if each.is_empty() {
            bail!(
                "the model has no value for some draws of every calibration row; check the inputs' \
                 uncertainties"
            );
        }
        let share_negligible = share(&each, |row| row.is_negligible);
        let within_target =
            |target: Size| share(&each, |row| row.u_combined <= target.at(row.estimate));
        let sizes: Vec<_> = readings.iter().map(|reading| reading.u).collect();
        let median = place_of_median(&sizes);
        let values = data.inputs.row(defined[median]).to_vec();
        let inputs = self.inputs_at(&values)?;
        Ok(OverRows {
            rows: each.len(),
            rows_undefined: chosen.len() - each.len(),
            draws: DRAWS,
            share_negligible,
            share_within_target: self.criteria.target.map(within_target),
            u_physical: Quantiles::of(&each, |row| row.u_physical),
            u_model: Quantiles::of(&each, |row| row.u_model),
            u_combined: Quantiles::of(&each, |row| row.u_combined),
            ratio: Quantiles::of(&each, |row| row.ratio),
            median_reading: readings[median],
            components: self.components(&inputs, &values)?,
            input_correlations: InputCorrelations::of(&inputs),
            along: most_telling(&data.select(&defined), &each),
            each,
        })
    }

    /// The inputs as one row reads them, since a size may be relative.
    fn inputs_at(&self, values: &[f64]) -> Result<Joint> {
        let mut inputs = self.inputs.inputs.clone();
        for (input, &value) in inputs.iter_mut().zip(values) {
            input.value = if value.is_nan() { 0.0 } else { value };
        }
        Joint::new(inputs, &self.inputs.stated)
    }

    fn components(&self, joint: &Joint, values: &[f64]) -> Result<Vec<InputComponent>> {
        let slopes = self.model.sensitivities(values, &joint.uncertainties())?;
        let row = ndarray::aview1(values).insert_axis(ndarray::Axis(0));
        let of_correction = self.curve.slope_at(self.model.evaluate(row)?[[0, 0]]);
        let mut components = Vec::new();
        for (place, input) in joint.inputs.iter().enumerate() {
            let sensitivity = of_correction * slopes[[0, place]];
            components.extend(InputComponent::all_of(input, values[place], sensitivity));
        }
        Ok(components)
    }

    /// Without a time, drift is that at the greatest supported age, as in any audit.
    fn results(
        &self,
        data: &Dataset,
        rows: &[usize],
        seed: Seed,
    ) -> Result<Vec<Option<ReadingResult>>> {
        let columns = data.inputs.columns().into_iter();
        let ranges: Vec<_> = columns
            .map(|column| extent(column.iter().copied()))
            .collect();
        let drawing = Drawing {
            probed_within: Some(&ranges),
            count: Some(DRAWS),
            sampling: Sampling::Sobol,
            seed,
        };
        let evaluator = ReadingEvaluator::new(
            self.model,
            self.curve,
            self.inputs,
            drawing,
            self.probability,
        )?;
        let reading = |&row: &usize| Reading {
            values: data.inputs.row(row).to_vec(),
            uncertainties: vec![None; data.names.len()],
            time: None,
        };
        let task = |rows: &[usize]| {
            let readings: Vec<_> = rows.iter().map(reading).collect();
            evaluator.measure(&readings.iter().collect::<Vec<_>>())
        };
        let parts = rows.par_chunks(ROWS_PER_TASK).map(task);
        Ok(parts.collect::<Result<Vec<_>>>()?.concat())
    }
}

fn most_telling(data: &Dataset, rows: &[RowResult]) -> Vec<Along> {
    let verdicts: Vec<_> = rows
        .iter()
        .map(|row| f64::from(row.is_negligible))
        .collect();
    let overall = mean(&verdicts);
    let of_input = |(input, name): (usize, &String)| {
        let values = data.inputs.column(input).to_vec();
        Along::new(name, values, data.categories.of(input), rows)
    };
    let mut all: Vec<_> = data.names.par_iter().enumerate().map(of_input).collect();
    let estimates = rows.iter().map(|row| row.estimate).collect();
    all.push(Along::new("the estimate", estimates, &[], rows));
    all.retain(|along| along.explained(overall) >= LEAST_EXPLAINED);
    all.sort_by(|a, b| b.explained(overall).total_cmp(&a.explained(overall)));
    all.truncate(MOST_QUANTITIES);
    all
}
