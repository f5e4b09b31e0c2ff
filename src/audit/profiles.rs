//! A sample of the errors beside their stated intervals, along the quantities that they depend on.

use super::Instances;
use super::clusters::Clusters;
use super::components::{MedianReading, place_of_median};
use super::factors::CoverageFactors;
use super::fit::Fit;
use super::folds::BLOCKS;
use super::scatter::{Driver, Feature};
use crate::learn::pick;
use crate::quantity::Seed;
use crate::quantity::statistics::{self, mean, root_mean_square};

/// More points would hide each other in a figure.
const MOST_SAMPLED: usize = 1500;
/// The interval is averaged over runs of this many points, or a fortieth of them.
const FEWEST_IN_A_RUN: usize = 10;
const MOST_RUNS: usize = 40;
/// Categories are 1 apart, so this leaves a gap between them.
const CATEGORY_WIDTH: f64 = 0.7;

#[derive(Debug, Clone, Copy)]
pub struct Point {
    pub at: f64,
    pub value: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub name: String,
    /// What the places 0, 1, … stand for; nothing for a quantity.
    pub categories: Vec<String>,
    pub errors: Vec<Point>,
    /// The half-width of the interval, with the stated noise put back.
    pub expanded: Vec<Point>,
}

#[derive(Debug, Clone)]
pub struct Profiles {
    pub by_estimate: Profile,
    /// One for each driver but the estimate.
    pub by_driver: Vec<Profile>,
    pub by_time: Option<Profile>,
    /// The mean error of each block of time.
    pub block_means: Vec<Point>,
    /// u_model of each sampled instance, against its estimate.
    pub u_models: Vec<Point>,
    /// The median of the estimates.
    pub typical_estimate: f64,
    pub median_reading: MedianReading,
}

/// One instance as a reading whose inputs are exact.
fn reading_at(
    row: usize,
    instances: &Instances,
    fit: &Fit,
    factors: &CoverageFactors,
) -> MedianReading {
    let estimate = fit.residuals.estimates[row];
    let budget = instances.under_conditions(row, |given| fit.curve.budget(estimate, given));
    let expansion = factors.expansion(&budget, 0.0);
    MedianReading {
        estimate,
        u: budget.u(),
        expanded: expansion.k * budget.u(),
        k: expansion.k,
        dof: expansion.dof,
    }
}

impl Profiles {
    pub(super) fn of(instances: &Instances, fit: &Fit, probability: f64, seed: Seed) -> Self {
        let mut rows = seed.permutation(instances.len());
        rows.truncate(MOST_SAMPLED);
        let estimates = &fit.residuals.estimates;
        let factors = CoverageFactors::new(&fit.curve, probability);
        let mut u_models = Vec::new();
        let mut expanded = Vec::new();
        for &row in &rows {
            let at = estimates[row];
            let budget = instances.under_conditions(row, |given| fit.curve.budget(at, given));
            let noise = fit.residuals.noise[row];
            let value = budget.u();
            u_models.push(Point { at, value });
            expanded.push(factors.expansion(&budget, noise).k * value.hypot(noise));
        }
        let sizes: Vec<_> = u_models.iter().map(|point| point.value).collect();
        let median_row = rows[place_of_median(&sizes)];
        let errors = pick(&fit.residuals.errors, &rows);
        let along = |name: &str, values: &[f64]| {
            let places = pick(values, &rows);
            let given: Vec<_> = (0..rows.len()).filter(|&i| !places[i].is_nan()).collect();
            let of_given = |all: &[f64]| pick(all, &given);
            Profile::new(
                name,
                &of_given(&places),
                &of_given(&errors),
                &of_given(&expanded),
            )
        };
        let along_driver = |driver: &Driver| {
            let values = driver.feature.column(instances, estimates);
            match driver.feature.categories(instances) {
                categories if categories.is_empty() => along(&driver.name, &values),
                categories => Profile {
                    name: driver.name.clone(),
                    categories,
                    ..Profile::of_categories(&pick(&values, &rows), &errors, &expanded)
                },
            }
        };
        let drivers = (fit.drivers.iter()).filter(|driver| driver.feature != Feature::Estimate);
        let blocks = Clusters::in_blocks(&instances.times, BLOCKS).members();
        let block_mean = |block: &Vec<usize>| Point {
            at: mean(&pick(&instances.times, block)),
            value: mean(&pick(&fit.residuals.errors, block)),
        };
        Self {
            by_estimate: along("estimate", estimates),
            by_driver: drivers.map(along_driver).collect(),
            by_time: (fit.curve.drift.as_ref()).map(|_| along("time", &instances.times)),
            block_means: blocks.iter().map(block_mean).collect(),
            median_reading: reading_at(median_row, instances, fit, &factors),
            u_models,
            typical_estimate: statistics::quantile(&statistics::sorted(estimates.clone()), 0.5),
        }
    }
}

impl Profile {
    /// Each category's errors lie side by side about its code, under a level part of the band.
    fn of_categories(codes: &[f64], errors: &[f64], expanded: &[f64]) -> Self {
        let mut profile = Self::default();
        let order = statistics::ascending(codes);
        let runs = order.chunk_by(|&a, &b| codes[a] == codes[b]);
        for rows in runs.filter(|rows| !codes[rows[0]].is_nan()) {
            let place = |share: f64| codes[rows[0]] + CATEGORY_WIDTH * (share - 0.5);
            let error = |(number, &row): (usize, &usize)| Point {
                at: place((number as f64 + 0.5) / rows.len() as f64),
                value: errors[row],
            };
            profile.errors.extend(rows.iter().enumerate().map(error));
            let value = root_mean_square(pick(expanded, rows));
            let ends = [place(0.0), place(1.0)];
            profile.expanded.extend(ends.map(|at| Point { at, value }));
        }
        profile
    }

    fn new(name: &str, places: &[f64], errors: &[f64], expanded: &[f64]) -> Self {
        let run = FEWEST_IN_A_RUN.max(places.len() / MOST_RUNS);
        let order = statistics::ascending(places);
        let typical = |rows: &[usize]| root_mean_square(pick(expanded, rows));
        let of_run = |rows: &[usize]| Point {
            at: mean(&pick(places, rows)),
            value: typical(rows),
        };
        let mut band: Vec<_> = order.chunks(run).map(of_run).collect();
        // The band reaches the outermost points.
        let [low, high] = statistics::extent(places.iter().copied());
        if let (Some(&first), Some(&last)) = (band.first(), band.last()) {
            band.insert(0, Point { at: low, ..first });
            band.push(Point { at: high, ..last });
        }
        let point = |(&at, &value): (&f64, &f64)| Point { at, value };
        Self {
            name: name.into(),
            categories: Vec::new(),
            errors: places.iter().zip(errors).map(point).collect(),
            expanded: band,
        }
    }
}
