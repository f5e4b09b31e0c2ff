//! Where a model was calibrated: each input's range, and the combinations that occurred.

use super::Dataset;
use super::census::Census;
use super::components::{Components, Departure};
use super::position::{Position, filled_with_means};
use crate::error::counted;
use crate::quantity::matrix::Whitening;
use crate::quantity::rounding::significant;
use crate::quantity::{Seed, statistics};
use ndarray::{Array2, ArrayView1, Axis};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// The calibration instances that are kept to stand for all of them.
const MOST_ANCHORS: usize = 2000;
/// Among more inputs than this, such as the samples of a signal, all points are far apart.
const MOST_INPUTS: usize = 100;
/// Up to this many inputs, the nearest instance is the test however few the rows are.
const FEW_INPUTS: usize = 10;
/// With more inputs, it takes this many rows for each to know their covariance.
const LEAST_ROWS_PER_INPUT: usize = 10;
/// A point between the levels of a designed experiment is within one standard deviation of one.
const LEAST_REACH: f64 = 1.0;
/// The share of the instances that have another one within reach.
const SHARE_WITHIN_REACH: f64 = 0.995;
/// The least variance of a direction among standardised inputs. Below it, collinear inputs would
/// turn rounding into distance.
pub(super) const LEAST_VARIANCE: f64 = 1e-6;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Domain {
    /// The least and the greatest value of each input.
    pub ranges: Vec<[f64; 2]>,
    /// The categories and the missing inputs that occurred.
    #[serde(default, skip_serializing_if = "Census::is_empty")]
    pub census: Census,
    /// Of the quantities. None where the nearest instance is not the test.
    whitening: Option<Whitening>,
    anchors: Array2<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    anchor_categories: Vec<Vec<Option<usize>>>,
    /// The test where the inputs are many for their rows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    components: Option<Components>,
    /// The greatest `distance` at which a point is inside.
    pub reach: f64,
}

impl Domain {
    pub fn of(data: &Dataset, seed: Seed) -> Self {
        let range = |column: ArrayView1<f64>| match statistics::extent(column.iter().copied()) {
            [low, high] if low <= high => [low, high],
            // The input is missing in every row, and the census says so.
            _ => [0.0; 2],
        };
        let quantities = data.categories.quantities(data.inputs.ncols());
        let width = quantities.len();
        let mut domain = Self {
            ranges: data.inputs.columns().into_iter().map(range).collect(),
            census: Census::of(data),
            whitening: None,
            anchors: Array2::zeros((0, width)),
            anchor_categories: Vec::new(),
            components: None,
            reach: 1.0,
        };
        let filled = filled_with_means(data.inputs.select(Axis(1), &quantities).view());
        let is_enough = |rows: usize| rows >= LEAST_ROWS_PER_INPUT * width;
        if width > MOST_INPUTS || width > FEW_INPUTS && !is_enough(data.len()) {
            let rows = Dataset {
                inputs: filled,
                references: data.references.clone(),
                groups: data.groups.clone(),
                ..Dataset::default()
            };
            domain.components = Components::of(&rows, seed);
        } else if width > 0 && data.inputs.ncols() > 1 {
            // Means in place of missing values would hide how closely the inputs go together.
            let complete = data.complete_rows();
            let rows = if is_enough(complete.len()) {
                filled.select(Axis(0), &complete)
            } else {
                filled
            };
            domain.anchor(data, Whitening::of_rows(rows.view(), LEAST_VARIANCE), seed);
        }
        domain
    }

    /// Makes the nearest instance the test.
    fn anchor(&mut self, data: &Dataset, whitening: Whitening, seed: Seed) {
        let mut rows = seed.permutation(data.len());
        rows.truncate(MOST_ANCHORS);
        let position =
            |row: usize| Position::of(&data.inputs.row(row).to_vec(), &data.categories, &whitening);
        let positions: Vec<_> = rows.into_iter().map(position).collect();
        let shape = (positions.len(), self.anchors.ncols());
        self.anchors = Array2::from_shape_fn(shape, |(row, axis)| positions[row].point[axis]);
        if !data.categories.is_empty() {
            let categories = positions.iter().map(|anchor| anchor.categories.clone());
            self.anchor_categories = categories.collect();
        }
        self.whitening = Some(whitening);
        let gaps = (positions.par_iter().enumerate())
            .map(|(i, position)| self.nearest(position, Some(i), 0.0))
            .collect();
        self.reach =
            statistics::quantile(&statistics::sorted(gaps), SHARE_WITHIN_REACH).max(LEAST_REACH);
    }

    /// For a model that may be given any values of its `width` inputs.
    pub fn unbounded(width: usize) -> Self {
        Self {
            ranges: vec![[f64::MIN, f64::MAX]; width],
            whitening: None,
            anchors: Array2::zeros((0, width)),
            components: None,
            anchor_categories: Vec::new(),
            census: Default::default(),
            reach: 1.0,
        }
    }

    /// The distance to the nearest anchor, or to the first one found within `enough`.
    fn nearest(&self, position: &Position, except: Option<usize>, enough: f64) -> f64 {
        let mut least = f64::INFINITY;
        for (i, anchor) in self.anchors.rows().into_iter().enumerate() {
            if Some(i) != except {
                let categories = self.anchor_categories.get(i).map_or(&[][..], Vec::as_slice);
                least = least.min(position.squared_distance(anchor, categories));
            }
            if least <= enough * enough {
                break;
            }
        }
        least.sqrt()
    }

    fn departure(&self, components: &Components, values: &[f64]) -> Departure {
        let quantities = self.census.categories.quantities(values.len());
        let value = |(place, input): (usize, usize)| match values[input] {
            missing if missing.is_nan() => components.centre(place),
            value => value,
        };
        let filled: Vec<_> = quantities.into_iter().enumerate().map(value).collect();
        components.departure(&filled)
    }

    /// The Mahalanobis distance from these input values to the nearest instance. A single input
    /// has no combinations, and so no distance. With principal components, it is the distance
    /// within them or the residual from them, whichever is the larger multiple of its limit.
    pub fn distance(&self, values: &[f64], enough: f64) -> f64 {
        if let Some(components) = &self.components {
            let found = self.departure(components, values);
            let limits = components.limits;
            return (found.within / limits.within).max(found.residual / limits.residual);
        }
        self.whitening.as_ref().map_or(0.0, |whitening| {
            let position = Position::of(values, &self.census.categories, whitening);
            self.nearest(&position, None, enough)
        })
    }

    pub fn contains(&self, values: &[f64]) -> bool {
        self.out_of_range(values).is_empty()
            && !self.census.lacks_too_many(values)
            && self.distance(values, self.reach) <= self.reach
    }

    /// What is not calibrated among the categories and the missing values of the inputs `names`.
    pub fn objections(&self, names: &[String], values: &[f64]) -> Vec<String> {
        let objection = |input: usize| self.census.objection(input, &names[input], values[input]);
        let mut found: Vec<_> = (0..values.len()).filter_map(objection).collect();
        if found.is_empty() && self.census.lacks_too_many(values) {
            found.push("more inputs are missing than in any calibration row".into());
        }
        found
    }

    /// What the test of the inputs together finds, as a clause for the check's text.
    pub fn finding(&self, values: &[f64]) -> String {
        let rounded = |figure| significant(figure, 2);
        if let Some(components) = &self.components {
            let found = self.departure(components, values);
            let limits = components.limits;
            return format!(
                "the inputs are {} standard deviations from the centre of the calibration's {} \
                 (limit {}), and leave a residual of {} (limit {})",
                rounded(found.within),
                counted(components.count(), "principal component"),
                rounded(limits.within),
                rounded(found.residual),
                rounded(limits.residual)
            );
        }
        if self.whitening.is_none() {
            return "the inputs are not tested".into();
        }
        format!(
            "the nearest calibration instance is {} standard deviations away (limit {})",
            rounded(self.distance(values, 0.0)),
            rounded(self.reach)
        )
    }

    /// The values of one input that count as calibrated. With principal components they reach
    /// beyond its range, since an ordinary new row sets a record in some of its many inputs.
    pub fn accepted_range(&self, input: usize) -> [f64; 2] {
        let range = self.ranges[input];
        let categories = &self.census.categories;
        let Some(components) = self.components.as_ref().filter(|_| !categories.has(input)) else {
            return range;
        };
        let place = input - categories.inputs().filter(|&other| other < input).count();
        statistics::extent(range.into_iter().chain(components.usual_range(place)))
    }

    /// The inputs whose values lie outside their accepted ranges, or that the census does not cover.
    pub fn out_of_range(&self, values: &[f64]) -> Vec<usize> {
        let is_outside = |&input: &usize| {
            if self.census.judges(input, values[input]) {
                return !self.census.covers(input, values[input]);
            }
            let [low, high] = self.accepted_range(input);
            !(low..=high).contains(&values[input])
        };
        (0..values.len()).filter(is_outside).collect()
    }

    /// Whether this is a domain of `width` inputs, as one read from a file may not be.
    pub fn has_width(&self, width: usize) -> bool {
        let quantities = self.census.categories.quantities(width).len();
        self.ranges.len() == width
            && self.census.fits(width)
            && self.anchors.ncols() == quantities
            && self
                .whitening
                .as_ref()
                .is_none_or(|whitening| whitening.has_width(quantities))
            && self
                .components
                .as_ref()
                .is_none_or(|components| components.has_width(quantities))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    const CHANNELS: usize = 150;

    fn band(centre: f64, width: f64, channel: usize) -> f64 {
        (-0.5 * ((channel as f64 - centre) / width).powi(2)).exp()
    }

    fn dataset(inputs: Array2<f64>) -> Dataset {
        Dataset {
            references: vec![0.0; inputs.nrows()],
            inputs,
            ..Dataset::default()
        }
    }

    /// Three bands of height 1 ± 0.1 on a background of 0.5, with a noise of 0.002.
    fn spectra(count: usize, seed: u64) -> Array2<f64> {
        let centres = [30.0, 60.0, 110.0];
        let heights = noise(count * centres.len(), 2 * seed);
        let errors = noise(count * CHANNELS, 2 * seed + 1);
        Array2::from_shape_fn((count, CHANNELS), |(row, channel)| {
            let bands = centres.iter().zip(&heights[row * centres.len()..]);
            let absorbed: f64 = bands
                .map(|(&centre, height)| (1.0 + 0.1 * height) * band(centre, 15.0, channel))
                .sum();
            0.5 + absorbed + 0.002 * errors[row * CHANNELS + channel]
        })
    }

    fn independent(count: usize, width: usize, seed: u64) -> Array2<f64> {
        Array2::from_shape_vec((count, width), noise(count * width, seed)).unwrap()
    }

    fn share_flagged(domain: &Domain, rows: &Array2<f64>) -> f64 {
        let is_flagged = |row: &ArrayView1<f64>| !domain.contains(&row.to_vec());
        rows.rows().into_iter().filter(is_flagged).count() as f64 / rows.nrows() as f64
    }

    /// Over twenty calibrations, each on `count` rows that `rows` makes from a count and a seed.
    fn mean_share_flagged(count: usize, rows: impl Fn(usize, u64) -> Array2<f64>) -> f64 {
        let share = |seed: u64| {
            let domain = Domain::of(&dataset(rows(count, seed)), Seed(seed));
            share_flagged(&domain, &rows(300, 100 + seed))
        };
        statistics::mean(&(0..20).map(share).collect::<Vec<_>>())
    }

    #[test]
    fn about_one_ordinary_row_in_a_hundred_is_flagged() {
        for count in [20, 60, 400] {
            let share = mean_share_flagged(count, spectra);
            assert!((0.002..0.02).contains(&share), "{count} spectra: {share}");
        }
        for width in [15, 120] {
            let share = mean_share_flagged(30, |count, seed| independent(count, width, seed));
            assert!((0.002..0.02).contains(&share), "{width} inputs: {share}");
        }
    }

    #[test]
    fn a_spectrum_with_a_fault_is_flagged() {
        type Fault = fn(usize, f64) -> f64;
        let faults: [(&str, Fault); 5] = [
            ("a new band", |channel, value| {
                value + 0.05 * band(85.0, 4.0, channel)
            }),
            ("a baseline", |channel, value| {
                value + 0.0002 * channel as f64
            }),
            ("a gain", |_, value| 1.05 * value),
            (
                "a dead channel",
                |channel, value| if channel == 70 { 0.0 } else { value },
            ),
            ("too much of a known band", |channel, value| {
                value + 2.0 * band(60.0, 15.0, channel)
            }),
        ];
        for count in [20, 60] {
            let domain = Domain::of(&dataset(spectra(count, 1)), Seed(1));
            for (name, fault) in faults {
                let mut rows = spectra(100, 2);
                for ((_, channel), value) in rows.indexed_iter_mut() {
                    *value = fault(channel, *value);
                }
                let share = share_flagged(&domain, &rows);
                assert!(share >= 0.95, "{name}, {count} rows: {share}");
            }
        }
    }

    #[test]
    fn replicates_in_a_group_do_not_tighten_the_limits() {
        let rows: Vec<_> = (0..60).map(|row| row / 3).collect();
        let data = Dataset {
            groups: rows.iter().map(usize::to_string).collect(),
            ..dataset(spectra(20, 1).select(Axis(0), &rows))
        };
        let share = share_flagged(&Domain::of(&data, Seed(1)), &spectra(300, 2));
        assert!(share < 0.05, "{share}");
    }

    #[test]
    fn the_nearest_instance_stays_the_test_where_the_rows_allow() {
        let has_components = |count, width| {
            let domain = Domain::of(&dataset(independent(count, width, 1)), Seed(1));
            domain.components.is_some()
        };
        assert!(!has_components(12, 10) && !has_components(110, 11));
        assert!(has_components(109, 11) && has_components(1100, 101));
    }

    #[test]
    fn constant_and_collinear_inputs_are_judged_without_their_rounding() {
        let row =
            |level: f64| -> Vec<_> { (0..40).map(|input| level * f64::from(input)).collect() };
        let rows = (0..20).flat_map(|level| row(f64::from(level))).collect();
        let data = dataset(Array2::from_shape_vec((20, 40), rows).unwrap());
        let domain = Domain::of(&data, Seed(1));
        assert!(domain.contains(&row(7.3)) && !domain.contains(&row(500.0)));
        let mut moved = row(7.3);
        moved[0] = 0.1;
        assert_eq!(domain.out_of_range(&moved), [0]);

        let constant = Domain::of(&dataset(Array2::ones((20, 40))), Seed(1));
        assert!(constant.contains(&[1.0; 40]) && !constant.contains(&[2.0; 40]));
    }

    #[test]
    fn a_saved_domain_judges_as_it_did() {
        let domain = Domain::of(&dataset(spectra(20, 1)), Seed(1));
        let new = spectra(1, 2).row(0).to_vec();
        let mut saved = serde_json::to_value(&domain).unwrap();
        let read: Domain = serde_json::from_value(saved.clone()).unwrap();
        assert!(read.has_width(CHANNELS) && read.contains(&new));
        assert_eq!(read.distance(&new, 0.0), domain.distance(&new, 0.0));
        assert!(read.finding(&new).contains("5 principal components"));

        // Format 1 had no components, and judged so many inputs by their ranges alone.
        saved.as_object_mut().unwrap().remove("components");
        let old: Domain = serde_json::from_value(saved).unwrap();
        assert_eq!(old.distance(&new, 0.0), 0.0);
        assert_eq!(old.accepted_range(0), domain.ranges[0]);
        assert!(!old.contains(&new));
    }
}
