//! Calibration instances grouped by reference value.

use super::Instances;
use crate::learn::pick;
use crate::quantity::rounding::up_to;
use crate::quantity::statistics;
use serde::Serialize;

/// A line through fewer levels has no degree of freedom.
const FEWEST_LEVELS: usize = 3;
/// Where the levels are of our own making, fewer than this would waste the rows' degrees of freedom.
const FEWEST_CHOSEN_LEVELS: usize = 8;
/// A chosen width gives each level about this many instances, within `CHOSEN_LEVELS`.
const INSTANCES_PER_LEVEL: usize = 30;
const CHOSEN_LEVELS: std::ops::RangeInclusive<usize> = 5..=100;
/// References this close, relatively, are one level, as 0.1 + 0.2 and 0.3 are.
const SAME_REFERENCE: f64 = 1e-14;
/// A level is resolved if it scatters by less than this share of the gap to the next. Beyond it,
/// neighbouring levels merge into one smooth distribution.
const RESOLVED_SCATTER: f64 = 0.5;

#[derive(Debug, Clone, Serialize)]
pub struct Level {
    /// The mean of the instances' reference values.
    pub reference: f64,
    pub count: usize,
    /// The mean prediction.
    pub mean: f64,
    /// Mean minus reference, the sign of VIM 2.16.
    pub bias: f64,
    /// The bias that the correction leaves.
    pub corrected_bias: f64,
    /// The standard deviation of prediction minus own reference.
    pub s: Option<f64>,
    /// s/√M (JCGM 100, 4.2.3).
    pub u_mean: Option<f64>,
    /// Whether the level has enough instances to take part in a line through the levels.
    pub in_line: bool,
    #[serde(skip)]
    pub rows: Vec<usize>,
}

impl Level {
    /// `fewest` is the least number of instances that take part in the line.
    pub(super) fn of(instances: &Instances, rows: &[usize], fewest: usize) -> Self {
        let error = |&row: &usize| instances.predictions[row] - instances.references[row];
        let errors: Vec<_> = rows.iter().map(error).collect();
        let reference = statistics::mean(&pick(&instances.references, rows));
        let bias = statistics::mean(&errors);
        let s = (rows.len() > 1).then(|| statistics::standard_deviation(&errors));
        Self {
            reference,
            count: rows.len(),
            mean: reference + bias,
            bias,
            corrected_bias: bias,
            s,
            u_mean: s.map(|s| s / (rows.len() as f64).sqrt()),
            in_line: rows.len() >= fewest,
            rows: rows.to_vec(),
        }
    }
}

/// The levels in ascending order, and how they came about.
#[derive(Debug, Clone)]
pub struct Levels {
    pub all: Vec<Level>,
    /// None where each level is one repeated reference value.
    pub width: Option<f64>,
    /// Whether the line goes through the levels' means. Otherwise it is fitted to the rows.
    pub carry_the_line: bool,
}

impl Levels {
    /// Without a `width`, repeated references are the levels, and others get a width that suits.
    pub fn of(instances: &Instances, width: Option<f64>, fewest: usize) -> Self {
        let stated = Self::with_width(instances, width, fewest, FEWEST_LEVELS);
        if stated.carry_the_line || width.is_some() {
            return stated;
        }
        if stated.all.len() < FEWEST_LEVELS {
            return stated;
        }
        let chosen = suitable_width(&instances.references).parse().ok();
        Self::with_width(instances, chosen, fewest, FEWEST_CHOSEN_LEVELS)
    }

    /// Levels of a `width` are centred on its multiples.
    fn with_width(instances: &Instances, width: Option<f64>, fewest: usize, needed: usize) -> Self {
        let references = &instances.references;
        let same_level = |&a: &usize, &b: &usize| match width {
            Some(width) => {
                (references[a] / width + 0.5).floor() == (references[b] / width + 0.5).floor()
            }
            None => (references[a] - references[b]).abs() <= SAME_REFERENCE * references[a].abs(),
        };
        let all: Vec<_> = statistics::ascending(references)
            .chunk_by(same_level)
            .map(|rows| Level::of(instances, rows, fewest))
            .collect();
        let usable = || all.iter().filter(|level| level.in_line);
        let held: usize = usable().map(|level| level.count).sum();
        Self {
            carry_the_line: usable().count() >= needed && 2 * held >= instances.len(),
            width,
            all,
        }
    }

    /// Whether most instances repeat a few reference values, as in a designed experiment.
    pub fn are_designed(&self) -> bool {
        let repeated = self.all.iter().filter(|level| level.in_line);
        let held: usize = repeated.map(|level| level.count).sum();
        let total: usize = self.all.iter().map(|level| level.count).sum();
        self.width.is_none() && 2 * held >= total
    }

    /// For each level, the mean of `values` there if they set the level apart from the others.
    fn resolved_means(&self, values: &[f64]) -> Vec<Option<f64>> {
        let of_level = |level: &Level| pick(values, &level.rows);
        let means: Vec<_> = (self.all.iter())
            .map(|level| statistics::mean(&of_level(level)))
            .collect();
        let sorted = statistics::sorted(means.clone());
        let resolved = |(level, &mean): (&Level, &f64)| {
            let place = sorted.partition_point(|&other| other < mean);
            let neighbours = [place.checked_sub(1), Some(place + 1)];
            let gaps = neighbours.into_iter().flatten();
            let gaps = gaps.filter_map(|other| Some((sorted.get(other)? - mean).abs()));
            let gap = gaps.fold(f64::INFINITY, f64::min);
            let scatter = statistics::standard_deviation(&of_level(level));
            (scatter < RESOLVED_SCATTER * gap).then_some(mean)
        };
        self.all.iter().zip(&means).map(resolved).collect()
    }

    /// At a designed level, the distance of the estimate from the level is the error itself. Whatever
    /// looks for large errors would find them between the levels, and small ones at each. So values
    /// that tell the level are replaced by their mean there.
    pub fn snapped(&self, values: &[f64]) -> Vec<f64> {
        let mut snapped = values.to_vec();
        if self.are_designed() {
            for (level, mean) in self.all.iter().zip(self.resolved_means(values)) {
                for &row in &level.rows {
                    snapped[row] = mean.unwrap_or(values[row]);
                }
            }
        }
        snapped
    }

    /// Whether the levels are designed, and the predictions leave gaps between most of them.
    pub fn are_resolved(&self, predictions: &[f64]) -> bool {
        if !self.are_designed() {
            return false;
        }
        let means = self.resolved_means(predictions);
        let resolved = self
            .all
            .iter()
            .zip(means)
            .filter(|(_, mean)| mean.is_some());
        2 * resolved.map(|(level, _)| level.count).sum::<usize>() >= predictions.len()
    }
}

/// A round level width that gives each level about 30 instances.
pub fn suitable_width(references: &[f64]) -> String {
    let [low, high] = statistics::extent(references.iter().copied());
    let levels = (references.len() / INSTANCES_PER_LEVEL)
        .clamp(*CHOSEN_LEVELS.start(), *CHOSEN_LEVELS.end());
    up_to((high - low) / levels as f64, 1)
}
